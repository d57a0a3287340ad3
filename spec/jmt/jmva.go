package jmt

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// jmvaReader reads a JMVA model, which gives visit counts instead of routes.
type jmvaReader struct {
	*reader
	classNames, stationNames nameIndex
	sizes                    []float64 // population or arrival rate, by class
	closed                   []bool
	rates                    []string    // the arrival rate as an HCL expression, by class
	times, visits            [][]float64 // by station and class
	means                    [][]string  // the service times as HCL expressions, by station and class
	hub                      *station
}

func (r *reader) readJMVA(root *element) {
	r.title = "JMVA"
	r.description = strings.Join(strings.Fields(root.Child("description").Content()), " ")
	a := &jmvaReader{reader: r, classNames: nameIndex{}, stationNames: nameIndex{}}
	parameters := root.Child("parameters")
	classes, stations := parameters.Child("classes"), parameters.Child("stations")
	if classes == nil || stations == nil || len(classes.Children) == 0 || len(stations.Children) == 0 {
		r.fail(root, "the model has no classes or no stations")
		return
	}
	if len(classes.Children)*len(stations.Children) > maxCells {
		r.fail(root, "classes × stations is more than %d", maxCells)
		return
	}
	if region := root.Child("blockingRegion"); region != nil {
		r.unsupported(region, "the JMVA model", "a finite capacity region")
	}
	for _, e := range classes.Children {
		a.readClass(e, classes.Children[0])
	}
	for k := 0; k < len(stations.Children) && r.err == nil; k++ {
		a.readStation(stations.Children[k])
	}
	references := make([]string, len(r.classes))
	for _, e := range parameters.Child("ReferenceStation").All("Class") {
		references[r.find(a.classNames, e, "class", e.Attr("name"))] = normalizeName(e.Attr("refStation"))
	}
	if e := root.Child("whatIf"); e != nil && r.err == nil {
		a.readWhatIf(e)
	}
	for c := 0; c < len(r.classes) && r.err == nil; c++ {
		a.route(c, references[c], classes.Children[c])
	}
}

func (a *jmvaReader) readClass(e, first *element) {
	c, size := class{name: a.declare(a.classNames, e, "classes")}, 0.0
	where := fmt.Sprintf("class %q", c.name)
	switch e.Name {
	case "closedclass":
		size = a.nonNegative(e, "the population of "+where, e.Attr("population"))
		if a.count(e, "the population of "+where, e.Attr("population")) > 0 {
			c.population = decimal(size)
		}
	case "openclass":
		size = a.nonNegative(e, "the rate of "+where, e.Attr("rate"))
	default:
		a.unsupported(e, "the model", "a <"+e.Name+">")
	}
	if cmp.Or(e.Attr("priority"), "0") != cmp.Or(first.Attr("priority"), "0") {
		a.refuse(e, "%s has a priority, which JMVA only approximates; remove it, import, and then set discipline = \"priority\" where it applies", where)
	}
	a.classes = append(a.classes, c)
	a.sizes = append(a.sizes, size)
	a.closed = append(a.closed, e.Name == "closedclass")
	a.rates = append(a.rates, decimal(size))
}

func (a *jmvaReader) readStation(e *element) {
	s := &station{name: a.declare(a.stationNames, e, "stations"), visits: make([]*visit, len(a.classes))}
	where := fmt.Sprintf("station %q", s.name)
	times, visits, means := make([]float64, len(a.classes)), make([]float64, len(a.classes)), make([]string, len(a.classes))
	for _, v := range e.Child("visits").All("visit") {
		visits[a.find(a.classNames, v, "class", v.Attr("customerclass"))] = a.nonNegative(v, "a number of visits", v.Text)
	}
	var speeds []string
	for _, t := range slices.Concat(e.Child("servicetimes").All("servicetime"), e.Child("servicetimes").All("servicetimes")) {
		c, texts := a.find(a.classNames, t, "class", t.Attr("customerclass")), strings.Split(strings.TrimSuffix(t.Text, ";"), ";")
		times[c] = a.nonNegative(t, "a service time", texts[0])
		means[c] = decimal(times[c])
		if visits[c] > 0 {
			speeds = a.speeds(t, where, texts, speeds)
		}
	}
	for c, mean := range means {
		if mean == "" && visits[c] > 0 {
			a.fail(e, "%s has no service time for class %q", where, a.classes[c].name)
		}
	}
	servers := a.count(e, "the servers of "+where, cmp.Or(e.Attr("servers"), "1"))
	switch {
	case e.Name == "delaystation":
		s.set("servers", "inf")
	case e.Name != "listation" && e.Name != "ldstation":
		a.unsupported(e, "the model", "a <"+e.Name+">")
	case servers < 1 || servers > 1 && e.Name == "ldstation":
		a.fail(e, "%s has %d servers; it needs at least one, and just one if it is load dependent", where, servers)
	case servers > 1:
		s.set("servers", strconv.Itoa(servers))
	}
	// JMVA assumes a product form. With class-dependent service times, that needs processor sharing.
	if len(a.classes) > 1 && e.Name != "delaystation" {
		s.set("discipline", `"ps"`)
	}
	if len(speeds) > 1 {
		s.set("speed", list(speeds...))
	}
	a.stations = append(a.stations, s)
	a.times = append(a.times, times)
	a.visits = append(a.visits, visits)
	a.means = append(a.means, means)
}

// speeds converts the service times S(n) with n = 1, 2, … jobs present into the speeds S(1)/S(n). They must equal
// others, the speeds of the classes read before.
func (a *jmvaReader) speeds(at *element, where string, texts, others []string) []string {
	first, speeds := a.nonNegative(at, "a service time", texts[0]), []string{}
	for _, text := range texts {
		time := a.nonNegative(at, "a service time", text)
		if (time == 0) != (first == 0) {
			a.unsupported(at, where, "a service time of 0 at some loads only")
		}
		speeds = append(speeds, ratio(first, time))
	}
	if first == 0 {
		return others
	}
	if others != nil && !slices.Equal(speeds, others) {
		a.unsupported(at, where, "a load dependence that differs between classes")
	}
	return speeds
}

// route returns a class routes that reproduce its visit counts. If it visits each station once, they form a cycle for a
// closed class and a series for an open one. Otherwise an added router picks each station in proportion to its visits.
func (a *jmvaReader) route(c int, reference string, at *element) {
	class := &a.classes[c]
	if a.closed[c] && class.population == "" {
		return
	}
	var stations []int
	sum, once := 0.0, true
	for i := range a.visits {
		if v := a.visits[i][c]; v > 0 {
			stations = append(stations, i)
			sum += v
			once = once && v == 1
			a.stations[i].visits[c] = &visit{service: call("exponential", a.means[i][c])}
			if a.means[i][c] == "0" {
				a.stations[i].visits[c].service = zeroTime
			}
		}
	}
	if len(stations) == 0 || math.IsInf(sum, 1) {
		a.fail(at, "class %q must visit some station, a finite number of times", class.name)
		return
	}
	first := a.stations[stations[0]]
	if once {
		for k, i := range stations {
			if k+1 < len(stations) || a.closed[c] {
				a.stations[i].visits[c].route = object(entry(a.stations[stations[(k+1)%len(stations)]].name, "1"))
			}
		}
	} else {
		first = a.routeThroughHub(c, stations, sum)
	}
	if !a.closed[c] {
		first.visits[c].arrival = call("poisson", a.rates[c])
		return
	}
	// Throughput is counted at the reference station that the file names, or else at one that is visited once in a
	// cycle.
	k := slices.IndexFunc(stations, func(i int) bool { return a.stations[i].name == reference })
	if k < 0 {
		k = max(0, slices.IndexFunc(stations, func(i int) bool { return a.visits[i][c] == 1 }))
	}
	class.reference = a.stations[stations[k]].name
	if v := a.visits[stations[k]][c]; v != 1 {
		a.notes = append(a.notes, fmt.Sprintf("A cycle of class %q is one visit to %q, which the file gives %s visits.", class.name, class.reference, decimal(v)))
	}
}

// routeThroughHub routes class c from a shared router to each station, with the probability visits / sum, and back. It
// returns the router.
func (a *jmvaReader) routeThroughHub(c int, stations []int, sum float64) *station {
	if a.hub == nil {
		a.hub = a.addRouter(a.stationNames.addUnique("router"), "Added: it takes no time, and picks each station in proportion to its visits.")
	}
	if !a.closed[c] {
		sum++ // an open job leaves once
	}
	var entries []string
	for _, i := range stations {
		entries = append(entries, entry(a.stations[i].name, ratio(a.visits[i][c], sum)))
		a.stations[i].visits[c].route = object(entry(a.hub.name, "1"))
	}
	a.hub.visits[c] = &visit{service: zeroTime, route: object(entries...)}
	return a.hub
}
