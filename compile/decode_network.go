package compile

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec"
	"github.com/kendall-queueing/kendall/spec/dist"
	"github.com/kendall-queueing/kendall/spec/unit"
)

type networkDecoder struct {
	*blockDecoder
	stations, classes *nameIndex
	closed            map[string]bool // the classes that have a population, even one of 0
}

func (d *blockDecoder) network() *model.Network {
	b, n := d.task.body, &model.Network{Address: d.address}
	nd := networkDecoder{d, d.declared(b, "station"), d.declared(b, "class"), map[string]bool{}}
	if cells := len(nd.stations.list) * len(nd.classes.list); cells > spec.MaxItems/4 {
		d.failAt(b.Range, "Network too large", expr.Mismatch("stations × classes is %d, and the limit is %d", cells, spec.MaxItems/4))
		return n
	}
	var implicit model.JobClass // made of the network's own attributes; the only class if none is declared
	for name := range d.attributes(b) {
		if !nd.jobClass(name, &implicit) {
			d.common(name)
		}
		if name == "population" && len(nd.classes.list) > 0 {
			d.fail(expr.Mismatch("the network declares classes, so each closed class has its own population; move this into a class block"))
		}
	}
	d.children(b, "class", func(name string, b *body) {
		class := model.JobClass{Name: name, Reference: implicit.Reference}
		for name := range d.attributes(b) {
			if !nd.jobClass(name, &class) {
				d.notDecoded()
			}
		}
		n.Classes = append(n.Classes, class)
	})
	if n.Classes == nil {
		n.Classes = []model.JobClass{implicit}
	}
	d.children(b, "station", func(name string, b *body) { n.Stations = append(n.Stations, nd.station(name, b, n.Classes)) })
	if n.Stations == nil && !nd.stations.pending {
		d.failAt(b.Range, "Network without stations", expr.Mismatch(`add at least one station "NAME" { … } block`))
	}
	d.declared(b, "region")
	d.children(b, "region", func(name string, b *body) {
		region := model.Region{Name: name}
		for name := range d.attributes(b) {
			switch name {
			case "stations":
				region.Stations = d.members(nd.stations, d.value)
			case "capacity":
				region.Capacity = d.count()
			case "classes":
				region.Places = nd.places(len(n.Classes))
			case "discipline":
				region.ByPriority = model.Discipline(d.word()) == model.Priority
			default:
				d.notDecoded()
			}
		}
		n.Regions = append(n.Regions, region)
	})
	n.Simulation = d.simulation()
	return n
}

// places reads the classes that a region counts, and gives the places that a job of each of the network's takes.
func (d networkDecoder) places(classes int) []int {
	places := make([]int, classes)
	if d.value.Kind == expr.List {
		for _, k := range d.members(d.classes, d.value) {
			places[k] = 1
		}
		return places
	}
	fields := d.fields()
	for i, name := range fields.Keys {
		k, err := d.classes.find(name)
		d.fail(err)
		places[k] = d.wholeIn(fields.Values[i], 0, math.MaxInt32)
	}
	return places
}

// jobClass reads the attribute if it is one of a network's class, and says whether it was.
func (d networkDecoder) jobClass(name string, c *model.JobClass) bool {
	switch name {
	case "population":
		c.Population, c.PopulationSchedule = d.countOverTime()
		d.closed[c.Name] = true
	case "reference":
		c.Reference = d.member(d.stations, d.value)
	case "priority":
		c.Priority = d.count()
	case "weight":
		c.Weight = d.amount()
	case "arrival":
		c.Arrival = d.process()
	case "size":
		c.Size = d.seriesOrList()
	case "path":
		c.Path = d.members(d.stations, d.value)
	default:
		return false
	}
	return true
}

func (d networkDecoder) station(name string, b *body, classes []model.JobClass) model.Station {
	station := model.Station{Name: name, Facility: model.NewFacility(), WhenFull: model.Drop}
	if len(d.closed) > 0 {
		station.WhenFull = model.Block
	}
	shared := model.Visit{Routing: model.ByProbability}
	for name := range d.attributes(b) {
		switch name {
		case "when_full":
			station.WhenFull = model.WhenFull(d.word())
			station.PushesOut = station.WhenFull == model.PushOut
		case "fork":
			station.Fork = d.flag()
		case "join":
			station.Join = &model.Join{}
			for _, fork := range d.oneOrMore() {
				station.Join.Forks = append(station.Join.Forks, d.member(d.stations, fork))
			}
		default:
			if !d.visit(name, &shared) && !d.facility(name, b, &station.Facility) {
				d.notDecoded()
			}
		}
	}
	d.retry(b, &shared.Class)
	d.batch(b, &station.Facility)
	d.earlyDrops(b, &station.Facility)
	// The station's own arrival goes to the open classes. If there is none, every class gets it, so that Check reports it.
	open := func(c model.JobClass) bool { return !d.closed[c.Name] && c.Path == nil }
	anyOpen := slices.ContainsFunc(classes, open)
	for _, class := range classes {
		visit := shared
		visit.Name = class.Name
		visit.Priority = class.Priority
		visit.Weight = class.Weight
		if anyOpen && !open(class) {
			visit.Arrival = nil
		}
		station.Visits = append(station.Visits, visit)
	}
	d.declared(b, "class")
	d.children(b, "class", func(name string, b *body) {
		k, err := d.classes.find(name)
		if err != nil {
			d.failAt(b.Range, "Class not declared on the network", err)
			return
		}
		for name := range d.attributes(b) {
			if name == "when_full" {
				station.Visits[k].Drops = model.WhenFull(d.word()) == model.Drop
			} else if !d.visit(name, &station.Visits[k]) && !d.classOwn(name, &station.Visits[k].Class) {
				d.notDecoded()
			}
		}
		d.retry(b, &station.Visits[k].Class)
	})
	d.settleOverflows(&station)
	return station
}

// visit reads the attribute if it is one of a class at a station, and says whether it was.
func (d networkDecoder) visit(name string, v *model.Visit) bool {
	switch name {
	case "route":
		v.Route, v.Tasks = d.route()
	case "need":
		v.Need = d.count()
	case "switch":
		v.Switch = d.shares(d.classes)
	case "overflow":
		ownOverflow(v).To = d.member(d.stations, d.value)
	case "overflow_after":
		ownOverflow(v).After = d.timeOrInfinite()
	case "routing":
		v.Routing = model.Routing(d.word())
	default:
		return d.class(name, &v.Class)
	}
	return true
}

// route reads a route, and leaves out the entries that are 0. If any is a distribution, which a fork takes as a number of
// tasks, it also gives that of each entry, or nil for a plain number.
func (d networkDecoder) route() (route []model.Share, tasks []dist.IID) {
	fields := d.fields()
	for i, name := range fields.Keys {
		to, err := d.stations.find(name)
		d.fail(err)
		if mean, count := d.routeEntry(fields.Values[i]); mean > 0 {
			route = append(route, model.Share{To: to, Probability: mean})
			tasks = append(tasks, count)
		}
	}
	if !slices.ContainsFunc(tasks, func(count dist.IID) bool { return count != nil }) {
		return route, nil
	}
	return route, tasks
}

// routeEntry reads a number, or a distribution of counts and its mean.
func (d networkDecoder) routeEntry(v expr.Value) (mean float64, count dist.IID) {
	if v.Kind != expr.Series {
		return d.amountOf(v, unit.None, true), nil
	}
	count, err := v.Marginal()
	if err == nil && (v.Dim != unit.None || !dist.IsCount(count)) {
		err = expr.Mismatch("a number of tasks is a whole number, 0 or more; use a distribution such as discrete([1, 2], [0.5, 0.5]) or binomial(5, 0.5)")
	}
	if err != nil {
		d.fail(err)
		return 0, nil
	}
	return count.Mean(), count
}

// shares reads an object of probabilities by name, and leaves out those that are 0.
func (d networkDecoder) shares(targets *nameIndex) (shares []model.Share) {
	fields := d.fields()
	for i, name := range fields.Keys {
		to, err := targets.find(name)
		d.fail(err)
		if p := d.amountOf(fields.Values[i], unit.None, true); p > 0 {
			shares = append(shares, model.Share{To: to, Probability: p})
		}
	}
	return shares
}
