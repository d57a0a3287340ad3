package jmt

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

const (
	// maxSteps is far more steps than JMT allows in a what-if analysis.
	maxSteps = 10_000
	// maxTotal is the most jobs up to which a what-if analysis of all closed classes looks for whole numbers.
	maxTotal = 1_000_000
)

// analysis is the settings of one of the simulator's what-if analyses.
type analysis struct {
	*jsimReader
	from          string // "" if the analysis starts from the model's own value
	to            float64
	steps         int
	class         int // or allClasses
	station, dest *node
}

// readWhatIf turns a what-if analysis into a sweep of var.x, whose outputs are the file's measures.
func (s *jsimReader) readWhatIf(e *element) {
	if e == nil || e.Attr("enabled") == "false" {
		return
	}
	vary := map[string]func(*analysis) *whatIf{
		"ArrivalRateParametricAnalysis":          (*analysis).arrivalRates,
		"ServiceTimesParametricAnalysis":         (*analysis).serviceTimes,
		"NumberOfCustomerParametricAnalysis":     (*analysis).populations,
		"PopulationMixParametricAnalysis":        (*analysis).populationMix,
		"NumberOfServersParametricAnalysis":      (*analysis).servers,
		"TotalStationCapacityParametricAnalysis": (*analysis).capacity,
		"RoutingProbabilitiesParametricAnalysis": (*analysis).routingProbability,
	}[javaClass(e)]
	if javaClass(e) == "SeedParametricAnalysis" {
		s.notes = append(s.notes, "The file's what-if analysis of the seed needs no sweep: every simulated result has an interval from independent runs.")
		return
	}
	if vary != nil {
		if a := s.readAnalysis(e); a != nil {
			s.whatIf = vary(a)
		}
	}
	if s.whatIf == nil {
		s.notes = append(s.notes, fmt.Sprintf("The file's what-if analysis (%s) does not fit the imported model, and is not translated: write it as a sweep.", javaClass(e)))
		return
	}
	s.whatIf.outputs = s.sweepOutputs()
}

// readAnalysis gives nil for settings that are incomplete or name something that is gone. JMT keeps those, and mends them
// when it runs.
func (s *jsimReader) readAnalysis(e *element) *analysis {
	a := &analysis{jsimReader: s, class: allClasses, to: math.NaN()}
	oneClass, sound := true, true
	nodeCalled := func(name string) *node {
		if k, known := s.nodeNames[normalizeName(name)]; known && k < len(s.nodes) {
			return s.nodes[k]
		}
		sound = false
		return nil
	}
	for _, field := range e.All("field") {
		switch name, text := strings.ToLower(field.Attr("name")), field.Attr("value"); {
		case name == "from":
			a.from = decimal(s.nonNegative(field, "the start of the what-if analysis", text))
		case name == "to":
			a.to = s.nonNegative(field, "the end of the what-if analysis", text)
		case name == "steps":
			a.steps = s.count(field, "the steps of the what-if analysis", text)
		case strings.Contains(name, "single"):
			oneClass = text == "true"
		case strings.Contains(name, "class"):
			var known bool
			a.class, known = s.classNames[normalizeName(text)]
			sound = sound && known
		case strings.Contains(name, "dest"):
			a.dest = nodeCalled(text)
		case strings.Contains(name, "station"):
			a.station = nodeCalled(text)
		}
	}
	if !oneClass {
		a.class = allClasses
	}
	if !sound || math.IsNaN(a.to) || a.steps < 2 || a.steps > maxSteps {
		return nil
	}
	return a
}

// sweepOutputs lists the measures that have a result. One of a class that the sweep may leave without jobs is then 0, as in JMT.
func (s *jsimReader) sweepOutputs() (outputs []string) {
	seen := map[string]bool{"x": true, "status": true, "": true}
	for _, m := range s.measures {
		name, expression := normalizeName(m.name), m.expression
		if expression == "" || seen[name] {
			continue
		}
		seen[name] = true
		if m.class != allClasses && s.whatIf.mayEmpty && s.closed[m.class] {
			expression = s.address(nil, m.class, "in_system_mean") + " == 0 ? 0 : " + expression
		}
		outputs = append(outputs, entry(name, expression))
	}
	return outputs
}

func (a *analysis) covers(c int) bool { return a.class == allClasses || a.class == c }

// start is the first value of the analysis, given the model's own.
func (a *analysis) start(own float64) float64 {
	if from, err := strconv.ParseFloat(a.from, 64); err == nil {
		return from
	}
	return own
}

// evenly sweeps from the model's own value, which is an expression, unless the analysis has another start.
func (a *analysis) evenly(description, own string) *whatIf {
	from := own
	if a.from != "" {
		from = a.from
	}
	return &whatIf{description: description, defaultValue: own, values: call("linspace", from, decimal(a.to), strconv.Itoa(a.steps))}
}

// byFactor sweeps a factor, which JMT gives as a percentage.
func (a *analysis) byFactor(description string) *whatIf {
	return &whatIf{description: description, defaultValue: "1", values: call("linspace", ratio(a.start(100), 100), ratio(a.to, 100), strconv.Itoa(a.steps))}
}

// wholeNumbers lists the steps from one number to another, rounded, each once.
func (a *analysis) wholeNumbers(from, to float64, round func(float64) float64) string {
	var values []string
	for k := range a.steps {
		values = append(values, decimal(round(from+(to-from)*float64(k)/float64(a.steps-1))))
	}
	return list(slices.Compact(values)...)
}

func (a *analysis) arrivalRates() (w *whatIf) {
	for _, st := range a.stations {
		for c, v := range st.visits {
			if v == nil || v.arrival == "" || !a.covers(c) {
				continue
			}
			rate := "var.x"
			if a.class == allClasses {
				w = a.byFactor("factor on every arrival rate")
				rate = rateOf(v.arrival) + " * var.x"
			} else {
				w = a.evenly(fmt.Sprintf("class %s's arrival rate", a.classes[c].name), rateOf(v.arrival))
			}
			if _, isPoisson := argumentOf("poisson", v.arrival); isPoisson {
				v.arrival = call("poisson", rate)
			} else {
				v.arrival = call("with_rate", v.arrival, rate)
			}
		}
	}
	return w
}

func (a *analysis) serviceTimes() (w *whatIf) {
	if a.station == nil {
		return nil
	}
	for _, c := range a.station.classes() {
		v := a.station.visits[c]
		if !a.covers(c) || v.service == zeroTime || v.loadDependent {
			continue
		}
		mean, isExponential := argumentOf("exponential", v.service)
		if !isExponential {
			mean = call("mean", v.service)
		}
		if a.class == allClasses {
			w = a.byFactor("factor on every service time at " + a.station.name)
			v.service = call("scale", v.service, "var.x")
			continue
		}
		w = a.evenly(fmt.Sprintf("class %s's mean service time at %s", a.classes[c].name, a.station.name), mean)
		if isExponential {
			v.service = call("exponential", "var.x")
		} else {
			v.service = call("scale", v.service, "var.x / "+mean)
		}
	}
	return w
}

// closedJobs gives the closed classes that have jobs, and the number of those.
func (a *analysis) closedJobs() (classes []int, jobs int) {
	for c := range a.classes {
		if a.population(c) > 0 {
			classes = append(classes, c)
			jobs += a.population(c)
		}
	}
	return classes, jobs
}

// populations varies the jobs of one class, or those of all in the proportions of the model. Where the analysis has no
// start of its own, its end counts the jobs of all classes.
func (a *analysis) populations() *whatIf {
	classes, jobs := a.closedJobs()
	if a.class != allClasses {
		own := float64(a.population(a.class))
		to := a.to
		if a.from == "" {
			to -= float64(jobs) - own
		}
		if own == 0 || to < 1 {
			return nil
		}
		a.classes[a.class].population = "var.x"
		values := a.wholeNumbers(max(1, a.start(own)), to, func(x float64) float64 { return math.Floor(x + 1e-9) })
		return &whatIf{description: fmt.Sprintf("class %s's population", a.classes[a.class].name), defaultValue: decimal(own), values: values}
	}
	// Only multiples of one total give every class a whole number of jobs.
	common := 0
	for _, c := range classes {
		common = gcd(common, a.population(c))
	}
	if jobs == 0 || a.to > maxTotal {
		return nil
	}
	unit := float64(jobs / common)
	first, last := max(1, math.Ceil(a.start(float64(jobs))/unit)), math.Floor(a.to/unit)
	if last < first {
		return nil
	}
	for _, c := range classes {
		a.classes[c].population = fmt.Sprintf("round(var.x * %d / %d)", a.population(c), jobs)
	}
	values := a.wholeNumbers(first, last, func(x float64) float64 { return unit * math.Floor(x+1e-9) })
	return &whatIf{description: "jobs of all closed classes", defaultValue: strconv.Itoa(jobs), values: values}
}

func (a *analysis) populationMix() *whatIf {
	classes, jobs := a.closedJobs()
	if len(classes) != 2 || !slices.Contains(classes, a.class) || a.to > 1 || a.start(0) > 1 {
		return nil
	}
	w := a.evenly(fmt.Sprintf("class %s's share of the closed jobs", a.classes[a.class].name), ratio(float64(a.population(a.class)), float64(jobs)))
	w.mayEmpty = true
	a.mix(a.class, classes[0]+classes[1]-a.class, float64(jobs))
	return w
}

func (a *analysis) servers() *whatIf {
	if a.station == nil || a.station.servers < 1 || a.station.get("servers") == "inf" || a.station.dependsOnServers() {
		return nil
	}
	return a.wholeAttribute("servers", float64(a.station.servers))
}

func (a *analysis) capacity() *whatIf {
	if a.station == nil || a.station.limit.widened {
		return nil
	}
	own, err := strconv.ParseFloat(a.station.get("capacity"), 64)
	if err != nil {
		return nil
	}
	return a.wholeAttribute("capacity", own)
}

func (a *analysis) wholeAttribute(name string, own float64) *whatIf {
	a.station.set(name, "var.x")
	values := a.wholeNumbers(max(1, a.start(own)), max(1, a.to), math.Round)
	return &whatIf{description: name + " of " + a.station.name, defaultValue: decimal(own), values: values}
}

// routingProbability varies the probability of one target. The others share the rest in the proportions of the model.
func (a *analysis) routingProbability() (w *whatIf) {
	n := a.station
	if n == nil || a.dest == nil || n.strategies == nil || n.matrix != nil || a.to > 1 || a.start(0) > 1 {
		return nil
	}
	routes, own := map[int]string{}, ""
	for _, c := range n.classes() {
		if !a.covers(c) {
			continue
		}
		targets := n.routings[c].targets
		k := slices.IndexFunc(targets, func(t weighted[*node]) bool { return t.to == a.dest })
		if k < 0 || len(targets) < 2 || javaClass(n.strategies[c]) != "EmpiricalStrategy" || own != "" && own != probabilities(targets)[k] {
			return nil
		}
		own = probabilities(targets)[k]
		others := slices.Delete(slices.Clone(targets), k, k+1)
		var entries []string
		add := func(to *node, share string) {
			if !to.isSink() {
				entries = append(entries, entry(a.entrance(n, to, c).name, share))
			}
		}
		add(a.dest, "var.x")
		for i, share := range probabilities(others) {
			add(others[i].to, "(1 - var.x) * "+share)
		}
		routes[c] = object(entries...)
	}
	if len(routes) == 0 {
		return nil
	}
	for c, route := range routes {
		n.visits[c].route = route
	}
	return a.evenly(fmt.Sprintf("probability of going from %s to %s", n.name, a.dest.name), own)
}
