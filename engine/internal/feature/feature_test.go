package feature

import (
	"math"
	"slices"
	"testing"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
)

var (
	poisson     = dist.Poisson{PerSecond: 1}
	exponential = dist.Exponential{Scale: 0.5}
	erlang      = dist.Gamma{Shape: 2, Scale: 0.25}
	constant    = dist.Deterministic{Value: 0.5}

	steps, _ = dist.NewSchedule([]float64{0, 1}, []float64{1, 0}, false, 2)
	ramp, _  = dist.NewSchedule([]float64{0, 1}, []float64{1, 0}, true, 2)
)

func plainQueue() *model.Queue {
	return &model.Queue{Facility: model.NewFacility(), Classes: []model.Class{{Arrival: poisson, Service: exponential}}}
}

// plainNetwork is a Jackson network in which station a feeds b and c. No job reaches d.
func plainNetwork() *model.Network {
	n := &model.Network{Classes: []model.JobClass{{}}}
	for _, name := range []string{"a", "b", "c", "d"} {
		visit := model.Visit{Class: model.Class{Service: exponential}, Routing: model.ByProbability}
		n.Stations = append(n.Stations, model.Station{Name: name, Facility: model.NewFacility(), WhenFull: model.Drop, Visits: []model.Visit{visit}})
	}
	n.Stations[0].Visits[0].Arrival = poisson
	n.Stations[0].Visits[0].Route = []model.Share{{To: 1, Probability: 0.5}, {To: 2, Probability: 0.5}}
	return n
}

func changed[M any](m M, change func(M)) M {
	change(m)
	return m
}

func queue(change func(*model.Queue)) *model.Queue       { return changed(plainQueue(), change) }
func network(change func(*model.Network)) *model.Network { return changed(plainNetwork(), change) }

func net(t model.Transition) *model.Net { return &model.Net{Transitions: []model.Transition{t}} }

func shaper(change func(*model.Shaper)) *model.Shaper {
	return changed(&model.Shaper{Arrival: poisson, Rate: 2, WaitingRoom: model.Unlimited}, change)
}

func transient(change func(*model.Transient)) *model.Transient {
	return changed(&model.Transient{Queue: plainQueue(), ArrivalState: -1, ServiceState: -1}, change)
}

func addClass(n *model.Network) {
	n.Classes = append(n.Classes, model.JobClass{Name: "second"})
	for i := range n.Stations {
		n.Stations[i].Visits = append(n.Stations[i].Visits, model.Visit{Class: model.Class{Service: exponential}})
	}
}

// uses sets one field of a plain model in each row, and lists all the features that the model then has.
var uses = append(usesBesideSystems, systemUses...)

type use struct {
	field string
	model Model
	want  Set
}

var usesBesideSystems = []use{
	{"Facility.Servers", queue(func(q *model.Queue) { q.Servers = 2 }), NewSet(SeveralServers)},
	{"Facility.Servers", queue(func(q *model.Queue) { q.Servers = model.Unlimited }), NewSet(UnlimitedServers)},
	{"Facility.Capacity", queue(func(q *model.Queue) { q.Capacity = 3 }), NewSet(LimitedRoom)},
	{"Facility.WaitingRoom", queue(func(q *model.Queue) { q.WaitingRoom = 0 }), NewSet(LimitedRoom)},
	{"Facility.CapacitySize", queue(func(q *model.Queue) { q.CapacitySize = 8000 }), NewSet(LimitedSize)},
	{"Facility.Population", queue(func(q *model.Queue) { q.Population = 4 }), NewSet(FiniteSources)},
	{"Facility.Discipline", queue(func(q *model.Queue) { q.Discipline = model.PS }), NewSet(ProcessorSharing)},
	{"Facility.Preemption", queue(func(q *model.Queue) { q.Preemption = model.Restart }), NewSet(PreemptRestart)},
	{"Facility.Vacation", queue(func(q *model.Queue) { q.Vacation = constant }), NewSet(Vacations)},
	{"Facility.SingleVacation", queue(func(q *model.Queue) { q.Vacation, q.SingleVacation = constant, true }), NewSet(Vacations, SingleVacations)},
	{"Facility.Patience", queue(func(q *model.Queue) { q.Patience = constant }), NewSet(Patience)},
	{"Facility.Speed", queue(func(q *model.Queue) { q.Speed = []float64{1, 2} }), NewSet(VaryingSpeed)},
	{"Facility.Dispatch", queue(func(q *model.Queue) { q.Dispatch, q.Servers = model.Shortest, 2 }), NewSet(SeveralServers, ShortestDispatch)},
	{"Facility.Dispatch", queue(func(q *model.Queue) { q.Dispatch = model.Shortest }), Set{}},
	{"Facility.Multiplexing", queue(func(q *model.Queue) { q.Multiplexing = model.TDM }), NewSet(TDM)},
	{"Facility.Processing", queue(func(q *model.Queue) { q.Processing = 1 }), NewSet(FixedDelays)},
	{"Facility.Propagation", queue(func(q *model.Queue) { q.Propagation = 1 }), NewSet(FixedDelays)},

	{"Queue.Classes", queue(func(q *model.Queue) { q.Classes = append(q.Classes, q.Classes[0]) }), NewSet(SeveralClasses)},
	{"Class.Arrival", queue(func(q *model.Queue) { q.Classes[0].Arrival = dist.Renewal{Gap: erlang} }), NewSet(NonPoissonArrivals)},
	{"Class.Arrival", queue(func(q *model.Queue) { q.Classes[0].Arrival = dist.Renewal{Gap: constant} }), NewSet(NonPoissonArrivals, NonMarkovianArrivals)},
	{"Class.Arrival", queue(func(q *model.Queue) { q.Classes[0].Arrival = &dist.Instants{Times: []float64{0, 1}} }), NewSet(NonPoissonArrivals, NonRenewalArrivals, NonMarkovianArrivals)},
	{"Class.Service", queue(func(q *model.Queue) { q.Classes[0].Service = erlang }), NewSet(NonExponentialService)},
	{"Class.Service", queue(func(q *model.Queue) { q.Classes[0].Service = &dist.Recorded{Data: []float64{1}} }), NewSet(NonExponentialService, NonPhaseTypeService, CorrelatedService)},
	{"Class.Size", queue(func(q *model.Queue) { q.Classes[0], q.Bandwidth = model.Class{Arrival: poisson, Size: constant}, 1 }), NewSet(NonExponentialService, NonPhaseTypeService)},

	{"Shaper.Arrival", shaper(func(s *model.Shaper) { s.Arrival = dist.Renewal{Gap: erlang} }), NewSet(NonPoissonArrivals)},
	{"Shaper.Leaky", shaper(func(s *model.Shaper) { s.Leaky = true }), NewSet(LeakyBucket)},
	{"Shaper.CountsBits", shaper(func(s *model.Shaper) { s.CountsBits = true }), NewSet(CreditBySize)},
	{"Shaper.Tick", shaper(func(s *model.Shaper) { s.Tick = 1 }), NewSet(CreditInTicks)},
	{"Shaper.WaitingRoom", shaper(func(s *model.Shaper) { s.WaitingRoom = 2 }), NewSet(LimitedRoom)},

	{"Network.Classes", network(addClass), NewSet(SeveralClasses)},
	{"Network.Regions", network(func(n *model.Network) { n.Regions = []model.Region{{Stations: []int{1, 2}, Capacity: 3}} }), NewSet(Regions)},
	{"Region.Places", network(func(n *model.Network) {
		n.Regions = []model.Region{{Stations: []int{1}, Capacity: 3, Places: []int{2}}}
	}), NewSet(Regions, ClassRegions)},
	{"Region.ByPriority", network(func(n *model.Network) {
		n.Regions = []model.Region{{Stations: []int{1}, Capacity: 3, ByPriority: true}}
	}), NewSet(Regions, PriorityRegions)},
	{"Station.WhenFull", network(func(n *model.Network) { n.Stations[1].WhenFull, n.Stations[1].Capacity = model.Pause, 2 }), NewSet(LimitedRoom, Blocking, Pausing)},
	{"Visit.Drops", network(func(n *model.Network) {
		n.Stations[1].WhenFull, n.Stations[1].Capacity = model.Block, 2
		n.Stations[1].Visits[0].Drops = true
	}), NewSet(LimitedRoom, Blocking, ClassDrops)},
	{"JobClass.Population", network(func(n *model.Network) { n.Classes[0].Population = 2 }), NewSet(ClosedClasses)},
	{"JobClass.Path", network(func(n *model.Network) {
		n.Classes[0] = model.JobClass{Arrival: poisson, Size: exponential, Path: []int{1}}
	}), NewSet(PacketFlows)},
	{"Station.WhenFull", network(func(n *model.Network) { n.Stations[1].WhenFull, n.Stations[1].Capacity = model.Block, 2 }), NewSet(LimitedRoom, Blocking)},
	{"Station.WhenFull", network(func(n *model.Network) { n.Stations[1].WhenFull = model.Block }), Set{}},
	{"Station.Fork", network(func(n *model.Network) { n.Stations[0].Fork = true }), NewSet(Forks)},
	{"Station.Join", network(func(n *model.Network) { n.Stations[1].Join = &model.Join{} }), NewSet(Joins)},
	{"Visit.Routing", network(func(n *model.Network) { n.Stations[0].Visits[0].Routing = model.ShortestQueue }), NewSet(ShortestQueueRouting)},
	{"Visit.Switch", network(func(n *model.Network) {
		addClass(n)
		n.Stations[0].Visits[0].Switch = []model.Share{{To: 1, Probability: 1}}
	}), NewSet(SeveralClasses, ClassSwitching)},

	{"Class.Arrival", queue(func(q *model.Queue) { q.Classes[0].Arrival = dist.ScheduledPoisson{PerSecond: ramp} }), NewSet(ScheduledArrivals, Ramps)},
	{"Class.Arrival", queue(func(q *model.Queue) {
		q.Classes[0].Arrival = &model.Departures{Queue: queue(func(q *model.Queue) {
			q.Servers = 2
			q.Batch = &model.Batch{Size: 2}
		})}
	}), NewSet(NonPoissonArrivals, NonRenewalArrivals, NonMarkovianArrivals, BatchService)},
	{"Facility.ServersSchedule", queue(func(q *model.Queue) { q.ServersSchedule = steps }), NewSet(ScheduledServers)},
	{"Facility.BandwidthSchedule", queue(func(q *model.Queue) { q.BandwidthSchedule = steps }), NewSet(ScheduledBandwidth)},
	{"Class.ServiceFactor", queue(func(q *model.Queue) { q.Classes[0].ServiceFactor = steps }), NewSet(ScheduledService)},
	{"Shaper.RateSchedule", shaper(func(s *model.Shaper) { s.RateSchedule = steps }), NewSet(ScheduledCredit)},
	{"JobClass.PopulationSchedule", network(func(n *model.Network) { n.Classes[0].PopulationSchedule = steps }), NewSet(ScheduledPopulation)},
	{"Move.RateSchedule", &model.Chain{Moves: []model.Move{{RateSchedule: steps}}}, NewSet(ScheduledRates)},
	{"Transition.RateSchedule", net(model.Transition{Rate: 1, RateSchedule: ramp}), NewSet(ExponentialTransitions, ScheduledRates, Ramps)},
	{"Facility.Batch", queue(func(q *model.Queue) { q.Batch = &model.Batch{Size: 2} }), NewSet(BatchService)},
	{"Facility.PushesOut", queue(func(q *model.Queue) { q.PushesOut = true }), NewSet(PushOut)},
	{"Facility.RED", queue(func(q *model.Queue) { q.RED = &model.RED{Weight: 1} }), NewSet(RED)},
	{"RED.Weight", queue(func(q *model.Queue) { q.RED = &model.RED{Weight: 0.5} }), NewSet(RED, AveragedRED)},
	{"Facility.CoDel", queue(func(q *model.Queue) { q.CoDel = &model.CoDel{} }), NewSet(CoDel)},
	{"Shaper.PeakRate", shaper(func(s *model.Shaper) { s.PeakRate = 3 }), NewSet(PeakRate)},
	{"Class.Weight", queue(func(q *model.Queue) {
		q.Discipline = model.PS
		q.Classes = append(q.Classes, q.Classes[0])
		q.Classes[0].Weight = 2
	}), NewSet(ProcessorSharing, SeveralClasses, WeightedSharing)},
	{"Facility.Discipline", queue(func(q *model.Queue) { q.Discipline = model.LJF }), NewSet(LJF)},
	{"Facility.Discipline", queue(func(q *model.Queue) { q.Discipline = model.SEPT }), NewSet(SEPT)},
	{"Facility.Discipline", queue(func(q *model.Queue) { q.Discipline = model.LEPT }), NewSet(LEPT)},
	{"Facility.Discipline", queue(func(q *model.Queue) { q.Discipline = model.WFQ }), NewSet(WFQ)},
	{"Facility.Discipline", queue(func(q *model.Queue) { q.Discipline = model.DRR }), NewSet(DRR)},
	{"Class.Balk", queue(func(q *model.Queue) { q.Classes[0].Balk = &model.Balk{} }), NewSet(Balking)},
	{"Class.Retry", queue(func(q *model.Queue) { q.Classes[0].Retry = &model.Retry{} }), NewSet(Retries)},
	{"Class.Patience", queue(func(q *model.Queue) { q.Classes[0].Patience = constant }), NewSet(ClassPatience)},
	{"Class.Capacity", queue(func(q *model.Queue) { q.Classes[0].Capacity = 2 }), NewSet(ClassRoom)},
	{"Class.CapacitySize", queue(func(q *model.Queue) { q.Classes[0].CapacitySize = 8 }), NewSet(ClassSize)},
	{"Visit.Overflow", network(func(n *model.Network) { n.Stations[0].Visits[0].Overflow = &model.Overflow{To: 3, After: math.Inf(1)} }), NewSet(Overflow)},
	{"Overflow.After", network(func(n *model.Network) { n.Stations[0].Visits[0].Overflow = &model.Overflow{To: 3} }), NewSet(Overflow, TimedOverflow)},
	{"Transient.Until", transient(func(t *model.Transient) { t.Until = 1 }), NewSet(Windows)},
	{"Transient.Warmup", transient(func(t *model.Transient) { t.Warmup = 1 }), NewSet(Warmup)},

	{"Chain.Discrete", &model.Chain{Discrete: true}, NewSet(DiscreteTime)},
	{"Chain.Start", &model.Chain{Start: []float64{1}}, NewSet(RandomStart)},
	{"Chain.Rewards", &model.Chain{Rewards: []float64{1}}, NewSet(Rewards)},
	{"Net.Up", &model.Net{Up: []model.Arc{{Weight: 1}}}, NewSet(UpStates)},
	{"Net.Groups", &model.Net{Groups: []int{0}}, NewSet(StateGroups)},
	{"Chain.Up", &model.Chain{Up: []int{0}}, NewSet(UpStates)},
	{"Chain.Groups", &model.Chain{Groups: []model.StateGroup{{}}}, NewSet(StateGroups)},

	{"Transition.Rate", net(model.Transition{Rate: 1}), NewSet(ExponentialTransitions)},
	{"Transition.Delay", net(model.Transition{Delay: dist.Exponential{Scale: 1}}), NewSet(DelayedTransitions)},
	{"Transition.Delay", net(model.Transition{Delay: constant}), NewSet(DelayedTransitions, NonExponentialDelays)},
	{"Transition.DelaySeries", net(model.Transition{Delay: dist.Exponential{Scale: 1}, DelaySeries: &dist.Cycle{}}), NewSet(DelayedTransitions, NonExponentialDelays)},
	{"Transition.Weight", net(model.Transition{Weight: 1}), NewSet(ImmediateTransitions)},
	{"Transition.Inhibit", net(model.Transition{Inhibit: []model.Arc{{Weight: 1}}}), NewSet(InhibitorArcs)},
	{"Transition.Servers", net(model.Transition{Servers: 2}), NewSet(TransitionServers)},
	{"Transition.Priority", net(model.Transition{Priority: 1}), NewSet(TransitionPriorities)},

	{"Transient.Start", transient(func(t *model.Transient) { t.Start = 3 }), NewSet(InitialJobs)},
	{"Transient.ArrivalState", transient(func(t *model.Transient) { t.ArrivalState = 0 }), NewSet(InitialPhases)},
	{"Transient.ServiceState", transient(func(t *model.Transient) { t.ServiceState = 1 }), NewSet(InitialPhases)},
}

func TestPlainModelsUseNoFeature(t *testing.T) {
	unreached := network(func(n *model.Network) { n.Stations[3].Patience = constant })
	for _, m := range []Model{plainQueue(), plainNetwork(), plainSystem(), unreached, shaper(func(*model.Shaper) {}), transient(func(*model.Transient) {})} {
		if got := Of(m); got != (Set{}) {
			t.Errorf("%T has the features %v", m, slices.Collect(got.All()))
		}
	}
}

func TestEachFieldGivesItsFeatures(t *testing.T) {
	for _, use := range uses {
		if got := Of(use.model); got != use.want {
			t.Errorf("%s gives %q, want %q", use.field, slices.Collect(got.All()), slices.Collect(use.want.All()))
		}
	}
}

func TestAnUnknownModelHasTheUnknownFeature(t *testing.T) {
	for _, m := range []Model{"a system", &model.Transient{}} {
		if !Of(m).Has(Unknown) {
			t.Errorf("%T passes for a known model", m)
		}
	}
}

func TestEveryFeatureIsWorded(t *testing.T) {
	for f := range count {
		if f.String() == "" {
			t.Errorf("feature %d has no clause", f)
		}
	}
}

func TestExplainNamesStationsAndTheBroadestFeatures(t *testing.T) {
	n := network(func(n *model.Network) {
		addClass(n)
		n.Stations[1].Visits[0].Service = constant
		n.Stations[2].Patience = constant
		n.Stations[2].Capacity = 4
	})
	want := `at station "b" service times are not exponential, and ` +
		`at station "c" the room is limited and jobs run out of patience, and there are several classes`
	if got := Explain(n, Of(n)); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestExplainNamesTransitions(t *testing.T) {
	got := Explain(net(model.Transition{Name: "timeout", Delay: constant}), NewSet(NonExponentialDelays))
	if want := `at transition "timeout" the delay is not exponential`; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestSetsHoldFeaturesOfBothWords(t *testing.T) {
	low, high := Feature(3), Feature(100)
	both := NewSet(low, high)
	if both.Len() != 2 || !both.Covers(NewSet(high)) || NewSet(low).Covers(both) || both.Without(low) != NewSet(high) || NewSet(low).Union(NewSet(high)) != both {
		t.Errorf("the set %v breaks the laws of sets", both)
	}
}
