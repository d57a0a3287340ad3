package sim

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/sim/meter"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

const (
	// A replication should last so many times the jobs in which a line forgets its past.
	minRelaxationTimes = 20
	// A gain of the backlog by so many standard errors, and so many jobs, is no accident.
	significantErrors, significantJobs = 4, 10
	// heavyTailIndex is the order of infinite moments up to which a mean converges too slowly for its interval.
	heavyTailIndex = 2
)

// warner adds to a solution what a reader must know before trusting its numbers.
type warner struct {
	*plan
	totals   totals
	solution *solve.Solution
}

// warn adds the warnings. The observed stops were found overloaded by watching them.
func (p *plan) warn(solution *solve.Solution, t totals, observed []int) {
	solution.Unstable = p.overloadedStops() != nil
	w := warner{p, t, solution}
	w.ofInfiniteMeans(observed)
	w.ofRules()
	w.ofCoDel()
	if p.random {
		w.ofShortRuns()
		w.ofRareEvents()
		w.ofPromises()
	}
}

// at adds one warning for all the stops that pass a test. The format takes their names.
func (w warner) at(test func(s int, at *stopPlan) bool, format string) {
	if stops := w.Select(func(s int) bool { return test(s, &w.stopPlans[s]) }); stops != nil {
		w.solution.Warnings = append(w.solution.Warnings, fmt.Sprintf(format, w.names(stops)))
	}
}

func (w warner) ofInfiniteMeans(observed []int) {
	w.at(func(s int, at *stopPlan) bool {
		return at.stability == model.Overloaded && !slices.Contains(observed, s) && !w.floods(s)
	}, "Overload at %s: work comes at least as fast as it can be done, so the line grows without end and its waits are infinite.")
	w.at(func(s int, _ *stopPlan) bool {
		return slices.Contains(observed, s) && !w.floods(s)
	}, "Overload at %s: the line grew steadily in the simulation, so its waits are taken to be infinite.")
	w.at(func(_ int, at *stopPlan) bool {
		return at.starved
	}, "Closed jobs get stuck behind the overload at %s, so their throughput is 0.")
	w.at(func(_ int, at *stopPlan) bool {
		return at.stability != model.Overloaded && at.waitTailIndex <= 1
	}, "The mean wait at %s is infinite, because the time that a job or a vacation holds a server has an infinite variance. The percentiles are finite.")
	w.at(func(s int, at *stopPlan) bool {
		return at.stability == model.Undecided && GrowsSignificantly(w.totals.backlogGrowth(s))
	}, "The line at %s was still growing when the simulation ended, so it may be overloaded and its waits understated. Raise jobs in the simulation block.")
	w.at(func(s int, at *stopPlan) bool {
		return at.stability == model.Undecided && !GrowsSignificantly(w.totals.backlogGrowth(s)) && w.nearlyOverloaded(w.totals, s)
	}, "The line at %s so seldom emptied that these runs cannot tell it from one that is overloaded, and its waits may be infinite. Raise jobs in the simulation block at least tenfold.")
	for s, at := range w.stopPlans {
		// A growing orbit hides all of an overload: the room stays finite, and no job has failed yet.
		if at.stability == model.Undecided && (w.nearlyOverloaded(w.totals, s) || w.backsUpInOrbit(s) && GrowsSignificantly(w.totals.backlogGrowth(s))) {
			w.solution.Unrepresentative = true
		}
	}
}

func (w warner) ofShortRuns() {
	stationMeter := func(s int) int { return w.stationMeter[w.Stops[s].Station] }
	w.at(func(s int, at *stopPlan) bool {
		return !at.infiniteMeanWait() && min(at.waitTailIndex, input.TailIndex(w.Stops[s].Work)) <= heavyTailIndex
	}, "Times at %s have so heavy a tail that simulated means tend to fall short, with intervals that are too narrow. The percentiles are more reliable.")
	w.at(func(s int, at *stopPlan) bool {
		_, longest := dist.Range(w.Stops[s].Work)
		return at.stability == model.Undecided && longest == inf && w.station(w.Stops[s].Station).Preemption == model.Restart
	}, "At %s a long job may start again very many times, so the true mean wait may be infinite although the simulated one is not.")
	w.at(func(s int, at *stopPlan) bool {
		jobs := w.totals.counts(stationMeter(s)).Arrivals / float64(w.Network.Simulation.Replications)
		return at.stability == model.Stable && jobs < minRelaxationTimes*w.relaxationJobs(s)
	}, "The load at %s is so near 1, for the variability of its jobs, that these runs are too short to reach the long run, and the waits are likely understated. Raise jobs in the simulation block.")
	w.at(func(_ int, at *stopPlan) bool {
		return !at.infiniteMeanWait() && w.breaksLittlesLaw(w.totals, at.meter)
	}, "Jobs stay at %s for longer than these runs can follow, so its mean wait and response come from Little's law, and percentiles and end-to-end times understate the long run. Raise jobs in the simulation block.")
	w.at(func(s int, at *stopPlan) bool {
		return !at.infiniteMeanWait() && w.totals.neverServed(at.meter) && w.totals.Count(waitsAt(stationMeter(s))) > 0
	}, "A class waited at %s and was never served. It may wait for ever, and the waits and responses count only the other classes.")
}

// relaxationJobs is about the number of jobs in which a busy line forgets its past, or 0 for any other. By the
// diffusion approximation it is v / (1 − ρ)², where v is the mean of the scv of the gaps and of service. A waiting
// room of K places cuts that to about K² / 40 v.
func (w warner) relaxationJobs(s int) float64 {
	const minLoad, minVariability, roomScale = 0.6, 0.25, 40
	i := w.Stops[s].Station
	f, load := w.station(i), w.stopPlans[s].load
	limited := !w.hasRules(i) && f.Room() != model.Unlimited && f.Patience == nil && f.Population == 0 && !w.recorded() && !slices.ContainsFunc(w.At[i], w.Closed)
	if limited {
		load = w.offeredLoad(w.totals, i) / f.ServiceCapacity()
	}
	if !(load > minLoad) {
		return 0
	}
	gaps, service := 1.0, dist.SCV(w.Stops[s].Work.Marginal())
	if renewal, ok := w.Stops[s].Arrival.(dist.Renewal); ok {
		gaps = dist.SCV(renewal.Gap)
	}
	variability := max(minVariability, (gaps+service)/2)
	if !(variability < inf) { // such a tail has its own warning
		variability = 1
	}
	jobs := variability / (1 - load) / (1 - load)
	if limited {
		places := max(0, float64(f.Room())-w.servers(i))
		jobs = min(jobs, places*places/roomScale/variability)
	}
	return jobs
}

// lossesAt gives the losses that a station saw, and those of its stops that can have any.
func (w warner) lossesAt(i int, c meter.StationCounts) (seen float64, possibleAt []int) {
	return c.Lost, slices.DeleteFunc(slices.Clone(w.stopsIf(w.mayTurnAway(i), i)), func(s int) bool { return !w.extents().mayLose(s) })
}

// stopsIf gives the stops of a station if a condition holds, and otherwise none.
func (w warner) stopsIf(holds bool, station int) []int {
	if holds {
		return w.At[station]
	}
	return nil
}

func (w warner) ofRareEvents() {
	w.ofRareLosses()
	w.ofRareEvent("completions", "throughput", func(i int, c meter.StationCounts) (float64, []int) {
		return c.Completed, w.stopsIf(c.Arrivals >= manyJobs, i)
	})
	w.ofRareEvent("jobs that gave up", "abandon_probability", func(i int, c meter.StationCounts) (float64, []int) {
		return c.Abandoned, w.stopsIf(w.hasPatience(i) && w.extents().mayAbandon(i), i)
	})
}

// ofRareEvent adds one warning for all the stations at which an event is possible but was seldom seen.
func (w warner) ofRareEvent(event, estimate string, count func(station int, c meter.StationCounts) (seen float64, possibleAt []int)) {
	fewest := inf
	var stops []int
	for i, m := range w.stationMeter {
		if m < 0 {
			continue
		}
		c := w.totals.counts(m)
		seen, possibleAt := count(i, c)
		if len(possibleAt) > 0 && c.Arrivals > 0 && replicate.RareWarning(event, estimate, seen) != "" {
			fewest = min(fewest, seen)
			stops = append(stops, possibleAt...)
		}
	}
	if stops != nil {
		w.solution.Warnings = append(w.solution.Warnings, replicate.RareWarning(event+" at "+w.names(stops), estimate, fewest))
	}
}

// GrowsSignificantly says whether the gains of a backlog, one for each jackknife group, are too great to be an accident.
func GrowsSignificantly(gains []float64) bool {
	mean, deviation := stat.MeanStdDev(gains, nil)
	return mean > significantJobs && mean > significantErrors*deviation/math.Sqrt(float64(len(gains)))
}

// names words the stations of some stops, or the classes of a queue.
func (p *plan) names(stops []int) string {
	if p.queue == nil {
		var stations []int
		for _, s := range stops {
			stations = append(stations, p.Stops[s].Station)
		}
		return listNames(p.Network, stations, "station", "stations")
	}
	if len(stops) == len(p.Stops) {
		return "the queue"
	}
	// Network.Names lists stations, so a queue's classes stand in for them.
	classes := &model.Network{}
	for _, at := range p.stopPlans {
		classes.Stations = append(classes.Stations, model.Station{Name: at.class.Name})
	}
	return listNames(classes, stops, "class", "classes")
}

func listNames(n *model.Network, stations []int, singular, plural string) string {
	if slices.Min(stations) == slices.Max(stations) {
		return singular + " " + n.Names(stations)
	}
	return plural + " " + n.Names(stations)
}
