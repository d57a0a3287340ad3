package network

import (
	"slices"

	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// stationKind is the reason why a station can be solved on its own.
type stationKind uint8

const (
	unvisitedStation   stationKind = iota // no job comes to it
	delayStation                          // no job waits for another, or slows it
	symmetricStation                      // its speed is shared by all jobs or given to the newest, so only mean service times count
	exponentialStation                    // all classes have one exponential service time, and the order ignores its length
	standaloneStation                     // it may be any queue, because its departures affect no other station
)

// The features that each kind of station supports.
var (
	// unqueuedFeatures are those of a station at which no job is ever in line, so that the discipline has no effect.
	unqueuedFeatures = union(basicFeatures, independentService, disciplines, preemptions).With(feature.VaryingSpeed)

	symmetricFeatures = union(basicFeatures, independentService).With(feature.VaryingSpeed,
		feature.ProcessorSharing, feature.LIFO, feature.PreemptResume)

	exponentialFeatures = basicFeatures.With(feature.VaryingSpeed,
		feature.LIFO, feature.SIRO, feature.RoundRobin, feature.PreemptResume, feature.PreemptResample)

	// lastStationFeatures may be handed to the queue solvers at a station from which every job leaves the
	// network. None of them loses a job. The queue solvers then judge the station by their own lists.
	lastStationFeatures = union(basicFeatures, generalService, disciplines, preemptions, separateLines, vacations).
				With(feature.VaryingSpeed)

	// onlyStationFeatures are the same for a last station that is also its jobs' first.
	onlyStationFeatures = union(lastStationFeatures, generalArrivals, limits, routingRules).
				With(feature.FiniteSources, feature.Patience)

	// productFormFeatures are supported at some kind of station of an open network.
	productFormFeatures = union(unqueuedFeatures, symmetricFeatures, exponentialFeatures, onlyStationFeatures,
		possiblyIneffective).With(feature.PacketFlows)
)

// productForm gives each station its kind, or says why the network has no product form.
//
// The conditions are those of Baskett, Chandy, Muntz and Palacios (BCMP), as Kelly extends them. Under them
// the probability of a state is a product with one factor for each station. The jobs that leave such a
// network form Poisson streams, so a station from which all jobs leave may be any queue.
func (f *factored) productForm() solve.Refusal {
	return f.inspect(func(i int) (feature.Set, string) {
		unsupported, failed := f.tryBCMP(i)
		if (unsupported.Len() > 0 || failed != "") && f.isLast(i) {
			unsupported, failed = f.tryLast(i)
		}
		if failed != "" {
			failed += ", which rules out a product form"
		}
		return unsupported, failed
	})
}

// tryBCMP gives station i the kind that its servers and discipline suggest, and judges it as one of that kind.
func (f *factored) tryBCMP(i int) (unsupported feature.Set, failed string) {
	uses, supported := f.effective(i), exponentialFeatures
	preemptiveLIFO := uses.Has(feature.LIFO) && uses.Has(feature.PreemptResume) && f.Network.Stations[i].Servers == 1
	switch {
	case f.nobodyWaits(i):
		f.kinds[i], supported = delayStation, unqueuedFeatures
	case f.hasServerForEachJob(i):
		f.kinds[i], supported = symmetricStation, unqueuedFeatures
	case uses.Has(feature.ProcessorSharing) || preemptiveLIFO:
		f.kinds[i], supported = symmetricStation, symmetricFeatures
	default:
		f.kinds[i] = exponentialStation
	}
	if !supported.Covers(uses) {
		return uses.Minus(supported), ""
	}
	return feature.Set{}, f.checkBCMP(i)
}

// checkBCMP tests the conditions on station i that its features do not show.
func (f *factored) checkBCMP(i int) string {
	stacks := f.uses[i].Has(feature.LIFO) && f.kinds[i] != delayStation && !f.hasServerForEachJob(i)
	switch {
	case slices.Contains(f.Network.Stations[i].Speed, 0):
		return "has a speed of 0"
	case stacks && f.lifoOrderIsFixed(i):
		return "holds closed jobs under lifo in an order that never changes"
	case f.kinds[i] == exponentialStation && slices.ContainsFunc(f.At[i], f.KeepsSize):
		return "serves packets that keep their size from hop to hop"
	case f.kinds[i] == exponentialStation && !f.sameExponential(i):
		return "serves in order with a different mean for each class"
	case f.kinds[i] == exponentialStation && f.uses[i].Has(feature.RoundRobin) && len(f.At[i]) > 1 && f.isOnLoop(i):
		// The age of a turn tells when a job last left, and so where that job may be now. That ties the order of the
		// classes in the line to the rest of the network.
		return "serves several classes in turns, on a loop of the routes"
	}
	return f.checkFiniteMeans(i)
}

// isOnLoop says whether the routes of all classes together lead from station i back to it.
func (f *factored) isOnLoop(i int) bool {
	reached := make([]bool, len(f.At))
	for todo := []int{i}; len(todo) > 0 && !reached[i]; todo = todo[1:] {
		for _, s := range f.At[todo[0]] {
			for _, next := range f.Stops[s].Next {
				if to := f.Stops[next.To].Station; !reached[to] {
					reached[to] = true
					todo = append(todo, to)
				}
			}
		}
	}
	return reached[i]
}

// isLast says whether all jobs leave the network from station i, after service times that owe nothing to earlier hops.
func (f *factored) isLast(i int) bool {
	return !slices.ContainsFunc(f.At[i], func(s int) bool { return len(f.Stops[s].Next) > 0 || f.KeepsSize(s) })
}

// tryLast judges the last station i as a queue of its own. If other stations feed it, its arrivals must be
// Poisson and all be served.
func (f *factored) tryLast(i int) (unsupported feature.Set, failed string) {
	f.kinds[i] = standaloneStation
	uses := f.uses[i]
	if f.fed[i] {
		return uses.Minus(lastStationFeatures), f.checkFiniteMeans(i)
	}
	if uses.Has(feature.FiniteSources) && uses.Has(feature.FixedDelays) {
		failed = "has finite sources that stay busy during a fixed delay"
	}
	return uses.Minus(onlyStationFeatures), failed
}
