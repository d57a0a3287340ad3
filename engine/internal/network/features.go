package network

import (
	"fmt"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// Groups of features, from which each method lists those that it supports. Adding a feature to a
// group opts in every method that uses the group.
var (
	// basicFeatures leave a station an M/M/c queue whose jobs are routed at random.
	basicFeatures = feature.NewSet(feature.SeveralServers, feature.UnlimitedServers, feature.FixedDelays,
		feature.SeveralClasses, feature.ClassSwitching, feature.FastestServiceRouting)

	disciplines = feature.NewSet(feature.LIFO, feature.SIRO, feature.SJF, feature.SRPT, feature.ProcessorSharing,
		feature.RoundRobin, feature.Priorities)
	preemptions        = feature.NewSet(feature.PreemptResume, feature.PreemptRestart, feature.PreemptResample)
	independentService = feature.NewSet(feature.NonExponentialService, feature.NonPhaseTypeService)
	generalService     = independentService.With(feature.CorrelatedService)
	generalArrivals    = feature.NewSet(feature.NonPoissonArrivals, feature.NonRenewalArrivals, feature.NonMarkovianArrivals)
	separateLines      = feature.NewSet(feature.RandomDispatch, feature.RoundRobinDispatch, feature.ShortestDispatch)
	vacations          = feature.NewSet(feature.Vacations, feature.SingleVacations)
	limits             = feature.NewSet(feature.LimitedRoom, feature.LimitedSize, feature.Blocking, feature.Repeating)
	// routingRules choose the next station by something other than chance.
	routingRules = feature.NewSet(feature.RoundRobinRouting, feature.ShortestQueueRouting,
		feature.ShortestResponseRouting, feature.LeastUtilizedRouting, feature.EmptyFirstRouting)

	// possiblyIneffective are those that factored.effective leaves out where they have no effect.
	possiblyIneffective = preemptions.With(feature.LimitedRoom, feature.Regions, feature.Priorities)
)

func union(sets ...feature.Set) (all feature.Set) {
	for _, set := range sets {
		all = all.Union(set)
	}
	return all
}

// factored is a network taken apart into its stations, so that each can be judged and solved on its own.
type factored struct {
	*model.Routes
	// By station:
	uses    []feature.Set // its features, less the limits that no job can reach
	limited []bool        // whether a job can find it, or one of its regions, full
	fed     []bool        // whether a station sends jobs to it
	kinds   []stationKind // how it is solved; the method sets this

	keepsSizes bool // whether any packet keeps its size from hop to hop
}

func newFactored(r *model.Routes) *factored {
	f := &factored{
		Routes: r, uses: feature.OfStations(r), limited: r.Limited(),
		fed: make([]bool, len(r.At)), kinds: make([]stationKind, len(r.At)),
	}
	for s, stop := range r.Stops {
		f.keepsSizes = f.keepsSizes || r.KeepsSize(s)
		for _, next := range stop.Next {
			f.fed[r.Stops[next.To].Station] = true
		}
	}
	for i, stops := range r.At {
		limitsStation := func(region model.Region) bool {
			return region.Capacity != model.Unlimited && slices.Contains(region.Stations, i)
		}
		if !f.limited[i] {
			f.uses[i] = f.uses[i].Without(feature.LimitedRoom, feature.Regions)
		} else if !slices.ContainsFunc(r.Network.Regions, limitsStation) {
			f.uses[i] = f.uses[i].Without(feature.Regions)
		}
		// No method here takes a multiplexed link, even one that has a single channel.
		if len(stops) > 0 && r.Network.Stations[i].Multiplexing == model.FDM {
			f.uses[i] = f.uses[i].With(feature.FDM)
		}
	}
	return f
}

// effective gives the features that affect station i. Priorities that are all equal serve first in,
// first out, and never preempt.
func (f *factored) effective(i int) feature.Set {
	if !f.uses[i].Has(feature.Priorities) {
		return f.uses[i]
	}
	priority := func(s int) int { return f.Network.ClassAt(i, f.Stops[s].Class).Priority }
	if slices.ContainsFunc(f.At[i], func(s int) bool { return priority(s) != priority(f.At[i][0]) }) {
		return f.uses[i]
	}
	return f.uses[i].Without(feature.Priorities).Minus(preemptions)
}

// inspect gathers what a method cannot take at the stations that jobs visit. For each, judge gives the
// unsupported features, or else a failed check as a predicate, such as "has a speed of 0". Unsupported
// features anywhere come before a failed check, so that the refusal ranks truthfully.
func (f *factored) inspect(judge func(i int) (unsupported feature.Set, failed string)) solve.Refusal {
	var refusal, firstFailure solve.Refusal
	for i, stops := range f.At {
		if len(stops) == 0 {
			continue
		}
		station := &f.Network.Stations[i]
		unsupported, failed := judge(i)
		refusal.AddStation(station, unsupported.Broadest())
		if failed != "" && firstFailure.None() {
			firstFailure.Unmet = aboutStation(station, failed)
		}
	}
	if refusal.None() {
		return firstFailure
	}
	return refusal
}

func aboutStation(s *model.Station, predicate string) string {
	return fmt.Sprintf("station %q %s", s.Name, predicate)
}

func hasClosedClass(n *model.Network) bool {
	return slices.ContainsFunc(n.Classes, func(c model.JobClass) bool { return c.Population > 0 })
}

// openScope limits a solver to networks without a closed class.
func openScope(n *model.Network) string {
	if hasClosedClass(n) {
		return "it has a closed class"
	}
	return ""
}

// closedScope limits a solver to closed and mixed networks.
func closedScope(n *model.Network) string {
	if !hasClosedClass(n) {
		return "it has no closed class"
	}
	return ""
}

func (f *factored) hasClosedJobs(i int) bool { return slices.ContainsFunc(f.At[i], f.Closed) }

// hasServerForEachJob says whether station i has as many servers as there can be jobs.
func (f *factored) hasServerForEachJob(i int) bool {
	return f.Network.Stations[i].Servers >= f.MaxJobs(i)
}

// nobodyWaits says whether the jobs at station i never delay one another: each has a server of constant
// speed, or none takes any time.
func (f *factored) nobodyWaits(i int) bool {
	return !f.uses[i].Has(feature.VaryingSpeed) && f.hasServerForEachJob(i) ||
		!slices.ContainsFunc(f.At[i], func(s int) bool { return f.Stops[s].Mean > 0 })
}

// checkFiniteMeans fails if a mean service time at station i is infinite.
func (f *factored) checkFiniteMeans(i int) string {
	if slices.ContainsFunc(f.At[i], func(s int) bool { return math.IsInf(f.Stops[s].Mean, 1) }) {
		return "has an infinite mean service time"
	}
	return ""
}

// sameExponential says whether all jobs at station i have the same exponential service time, up to rounding.
func (f *factored) sameExponential(i int) bool {
	mean := f.Stops[f.At[i][0]].Mean
	return !slices.ContainsFunc(f.At[i], func(s int) bool {
		service, independent := f.Stops[s].Work.(dist.IID)
		return !independent || dist.Phases(service) != 1 || math.Abs(f.Stops[s].Mean-mean) > 1e-14*mean
	})
}

// isMMcFIFO says whether the jobs at station i all have the delays of one M/M/c queue that serves first in, first out.
func (f *factored) isMMcFIFO(i int) bool {
	uses := f.effective(i)
	if f.kinds[i] == delayStation {
		uses = uses.Minus(disciplines).Minus(preemptions)
	}
	return basicFeatures.Covers(uses) && f.sameExponential(i)
}

// immediateStartFeatures cannot keep an admitted job from a server that the discipline gives it.
var immediateStartFeatures = union(basicFeatures, disciplines, preemptions, generalService, generalArrivals,
	separateLines, limits, routingRules).With(feature.VaryingSpeed, feature.FiniteSources, feature.Patience)

// startsAtOnce says whether every job gets at least a share of a server as it arrives at station i.
func (f *factored) startsAtOnce(i int) bool {
	return f.Network.Stations[i].ServesOnArrival() && immediateStartFeatures.Covers(f.uses[i])
}
