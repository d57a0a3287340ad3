package worstcase

import (
	"context"
	"fmt"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

const (
	// Around a cycle of stations, the stays that are assumed exceed those that follow by this factor. The search for such
	// stays gives up on those that still grow after maxGuesses.
	guessMargin = 1.001
	maxGuesses  = 200
	// refinements is the most passes that then lower the bounds. Each gives valid ones.
	refinements = 30
)

const (
	loopReason  = "jobs can come back any number of times"
	cycleReason = "the bursts of flows that form a cycle feed one another, and no bound on them was found"
)

// supported lists the features that the bounds are proved for. Those of arrivals are left to trafficOf.
var supported = feature.NewSet(
	feature.SeveralServers, feature.UnlimitedServers, feature.VaryingSpeed, feature.FixedDelays, feature.SeveralClasses,
	feature.NonExponentialService, feature.NonPhaseTypeService, feature.CorrelatedService,
	feature.ScheduledBandwidth, feature.ScheduledService, feature.Ramps,
	feature.Priorities, feature.PreemptResume, feature.PreemptRestart, feature.PreemptResample, feature.WFQ, feature.DRR,
	feature.LIFO, feature.SIRO, feature.SJF, feature.SRPT, feature.LJF, feature.SEPT, feature.LEPT,
	feature.ProcessorSharing, feature.WeightedSharing, feature.RoundRobin,
	feature.RandomDispatch, feature.RoundRobinDispatch, feature.ShortestDispatch, feature.FDM, feature.TDM,
	// These only take jobs away.
	feature.LimitedRoom, feature.LimitedSize, feature.ClassRoom, feature.ClassSize, feature.Regions,
	feature.Patience, feature.ClassPatience, feature.Balking, feature.PushOut, feature.RED, feature.AveragedRED, feature.CoDel,
	// These bring jobs that count as unshaped.
	feature.FiniteSources, feature.ClosedClasses, feature.ScheduledPopulation,
	// Every job may take every step of a route, whatever the rule.
	feature.PacketFlows, feature.ClassSwitching, feature.RoundRobinRouting, feature.ShortestQueueRouting,
	feature.ShortestResponseRouting, feature.LeastUtilizedRouting, feature.FastestServiceRouting, feature.EmptyFirstRouting,
)

// analysis holds the bounds of a network.
type analysis struct {
	*model.Routes
	stations []*station
	flows    []flow // by stop

	entering [][]traffic // what comes to each stop from outside: one stream, or none
	before   [][]int     // the stops that lead to each
	order    []int       // of the stops, each after those that lead to it; it lacks those that are on or after a loop
	looped   []bool      // the stops that it lacks

	solution *solve.Solution // nil if only the departures are wanted

	sized       bool   // every job has a size
	unsupported string // the reason if no bound is known at all
}

// asNetwork gives a queue as a network of one station.
func asNetwork(q *model.Queue) *model.Network {
	n := &model.Network{Address: q.Address, Stations: []model.Station{{Facility: q.Facility, WhenFull: model.Drop}}}
	for _, class := range q.Classes {
		n.Stations[0].Visits = append(n.Stations[0].Visits, model.Visit{Class: class})
		n.Classes = append(n.Classes, model.JobClass{Name: class.Name})
	}
	return n
}

// analyse bounds every stop of a network. If the context ends, it stops early with bounds that must not be used.
func analyse(ctx context.Context, n *model.Network) *analysis {
	a := newAnalysis(ctx, n)
	if a.unsupported != "" {
		for s := range a.flows {
			a.flows[s].giveUp(a.unsupported)
		}
		return a
	}
	a.assume(make([]float64, len(a.flows))) // for the sizes
	order := sortTopologically(a.stationsBefore())
	if len(order) < len(a.stations) {
		a.boundCycles(ctx)
		return a
	}
	for _, i := range order {
		if ctx.Err() == nil {
			a.boundStation(i)
		}
	}
	return a
}

func newAnalysis(ctx context.Context, n *model.Network) *analysis {
	r := n.Routes()
	stops := len(r.Stops)
	a := &analysis{Routes: r, flows: make([]flow, stops), entering: make([][]traffic, stops), before: make([][]int, stops), sized: true}
	for i := range n.Stations {
		st := newStation(&n.Stations[i].Facility)
		for _, s := range r.At[i] {
			st.flows = append(st.flows, &a.flows[s])
		}
		a.stations = append(a.stations, st)
	}
	for s := range r.Stops {
		a.addStop(ctx, s)
	}
	a.order = sortTopologically(a.before)
	a.looped = slices.Repeat([]bool{true}, stops)
	for _, s := range a.order {
		a.looped[s] = false
	}
	if unknown := feature.OfRoutes(r).Minus(supported); unknown.Len() > 0 {
		a.unsupported = fmt.Sprintf("no bound is known for %s, in which %s", n.Address, feature.Explain(nil, unknown))
	}
	return a
}

// addStop notes a stop's class and what comes to it. It then takes the arrivals out of the routes, so that the features
// of the blocks upstream do not count as the network's.
func (a *analysis) addStop(ctx context.Context, s int) {
	stop := &a.Stops[s]
	class := a.Network.ClassAt(stop.Station, stop.Class)
	class.Arrival = stop.Arrival
	switch {
	case stop.Arrival != nil:
		a.entering[s] = []traffic{trafficOf(ctx, stop.Arrival)}
	case a.Start[stop.Class] == s:
		a.entering[s] = []traffic{unshaped(neverShaped, 0)}
	case len(a.Network.Classes[stop.Class].Path) > 0:
		class.Size = nil // A packet keeps its size.
	}
	if a.entering[s] != nil && class.Sizes() == nil {
		a.sized = false
	}
	stop.Arrival = nil
	a.flows[s] = flow{class: class, classIndex: stop.Class, station: a.stations[stop.Station]}
	for _, next := range stop.Next {
		a.before[next.To] = append(a.before[next.To], s)
	}
}

func (f *flow) giveUp(why string) {
	f.delays = noBounds()
	f.held = backlog{inf, inf}
	f.why = why
	f.in = unshaped(why, inf)
	f.out = f.in
}

// stationsBefore lists for each station those that send it jobs.
func (a *analysis) stationsBefore() [][]int {
	before := make([][]int, len(a.stations))
	for _, s := range a.order {
		for _, from := range a.before[s] {
			before[a.Stops[s].Station] = append(before[a.Stops[s].Station], a.Stops[from].Station)
		}
	}
	return before
}

// sortTopologically lists the nodes of a graph so that each follows those before it. It leaves out those on or after a cycle.
func sortTopologically(before [][]int) (order []int) {
	after, missing := make([][]int, len(before)), make([]int, len(before))
	for node, sources := range before {
		missing[node] = len(sources)
		for _, from := range sources {
			after[from] = append(after[from], node)
		}
		if len(sources) == 0 {
			order = append(order, node)
		}
	}
	for k := 0; k < len(order); k++ {
		for _, next := range after[order[k]] {
			missing[next]--
			if missing[next] == 0 {
				order = append(order, next)
			}
		}
	}
	return order
}

// onlySource gives the one stop from which all the jobs of stop s come, or false if there is none.
func (a *analysis) onlySource(s int) (int, bool) {
	if len(a.before[s]) != 1 || a.entering[s] != nil || a.looped[s] {
		return 0, false
	}
	return a.before[s][0], true
}

// arrive sets a stop's arrivals from the departures of those before it.
func (a *analysis) arrive(s int) {
	f := &a.flows[s]
	if a.looped[s] {
		f.admit(unshaped(loopReason, inf).resized(f.class.Size))
		return
	}
	streams := slices.Clone(a.entering[s])
	for _, from := range a.before[s] {
		streams = append(streams, a.flows[from].out)
	}
	f.admit(merge(streams).resized(f.class.Size))
	if from, ok := a.onlySource(s); ok {
		f.link = a.flows[from].outLink()
		if f.class.Size != nil {
			f.link.bandwidth = inf
		}
	}
}

// boundStation finds all the bounds of a station from the departures of those before it.
func (a *analysis) boundStation(i int) {
	st := a.stations[i]
	for _, s := range a.At[i] {
		a.arrive(s)
	}
	st.measure()
	st.boundDelays()
	for _, f := range st.flows {
		f.inheritGuarantees()
		f.boundOutput()
	}
}

// assume sets the arrivals and departures of every stop to what they are if no job stays longer than given.
func (a *analysis) assume(stays []float64) {
	for s, looped := range a.looped {
		if looped {
			a.arrive(s)
		}
	}
	for _, s := range a.order {
		f := &a.flows[s]
		a.arrive(s)
		f.measure()
		f.depart(max(stays[s], f.quickest))
	}
}

// boundCycles bounds a network whose stations depend on one another. It seeks stays which, if assumed, yield strictly
// shorter ones. They then hold: the first job to exceed one would have met only traffic that kept to the assumption.
func (a *analysis) boundCycles(ctx context.Context) {
	stays := make([]float64, len(a.flows))
	abandoned := make([]bool, len(a.flows))
	for guesses := 1; ctx.Err() == nil; guesses++ {
		exceeded := a.exceeding(stays)
		if len(exceeded) == 0 {
			break
		}
		for s := range stays {
			stays[s] = max(stays[s], a.flows[s].stay*guessMargin)
		}
		for _, s := range exceeded {
			if guesses >= maxGuesses {
				stays[s] = inf
				abandoned[s] = true
			}
		}
	}
	a.refine(ctx)
	for s := range a.flows {
		if f := &a.flows[s]; abandoned[s] && f.stay == inf {
			f.why = cycleReason
		}
	}
}

// exceeding assumes some stays, and lists the stops whose bound then fails to be below the assumption.
func (a *analysis) exceeding(stays []float64) []int {
	a.assume(stays)
	for _, st := range a.stations {
		st.measure()
		st.boundDelays()
	}
	return a.Select(func(s int) bool { return a.flows[s].stay >= stays[s] && a.flows[s].stay > 0 && stays[s] < inf })
}

// refine bounds each station again from valid departures, until the stays no longer fall.
func (a *analysis) refine(ctx context.Context) {
	for range refinements {
		previous := make([]float64, len(a.flows))
		for s := range a.flows {
			previous[s] = a.flows[s].stay
		}
		for i := 0; i < len(a.stations) && ctx.Err() == nil; i++ {
			a.boundStation(i)
		}
		if len(a.Select(func(s int) bool { return a.flows[s].stay*roundingSlack < previous[s] })) == 0 {
			return
		}
	}
}

// departures gives the traffic that leaves a station.
func (a *analysis) departures(i int) traffic { return a.stations[i].departures() }
