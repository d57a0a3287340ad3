package system

import (
	"fmt"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/sim"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/result"
)

const (
	// A line at the load ρ forgets its past in about 1 / (1 − ρ)² requests. A replication should have ampleRelaxations
	// times as many, and with fewer than minRelaxations times it cannot tell the line from an overloaded one.
	minRelaxations, ampleRelaxations = 4, 20
	// minDecisions is the number of an autoscaler's intervals that a replication must last, besides its lag.
	minDecisions = 4
	// heavyTailIndex is the order of infinite moments up to which a mean converges too slowly for its interval.
	heavyTailIndex = 2
)

// warn adds to a solution what a reader must know before trusting its numbers.
func (l *longRun) warn(solution *solve.Solution, t totals) {
	at := func(test func(resource int) bool, format string) bool {
		resources := l.selectResources(test)
		if resources != nil {
			solution.Warnings = append(solution.Warnings, fmt.Sprintf(format, l.wordResources(resources)))
		}
		return resources != nil
	}
	isOrbit := func(i int) bool { return l.resources[i].kind == orbitOfEndpoint }
	isSaturated := func(i int) bool { return slices.Contains(l.saturated, i) }
	solution.Unstable = len(l.overloads) > 0
	at(func(i int) bool { return l.isOverloaded(i) && isSaturated(i) },
		"Overload at %s: work comes at least as fast as it can be done, so the line grows without end and its waits are infinite.")
	at(func(i int) bool { return l.isOverloaded(i) && !isSaturated(i) && !isOrbit(i) },
		"Overload at %s: the line grew steadily in the simulation, so its waits are taken to be infinite.")
	at(func(i int) bool { return l.isOverloaded(i) && isOrbit(i) },
		"Overload by %s: they pile up without end, so the rate of tries is infinite, and the other results of that service are approximate. Limit attempts, or set a retry_budget.")
	if !solution.Unstable && at(isSaturated,
		"Work comes to %s at least as fast as it can be done, but these runs are too short to show which line grows. The waits are understated. Raise jobs in the simulation block.") {
		solution.Unstable = true
		solution.Unrepresentative = true
	}
	e := l.estimator(t)
	e.warnOfNoSuccess(solution)
	at(func(i int) bool {
		r := &l.resources[i]
		return r.kind == threadsOfService && e.buriesRequests(r.service, r.part)
	}, "Some requests wait for %s for longer than these runs can follow. The service's mean wait and response come from Little's law, "+
		"but its percentiles, and the times of callers without a timeout, understate the long run.")
	if !l.random {
		return
	}
	watched := func(i int) bool { return l.resources[i].unlimitedLine && !l.isOverloaded(i) && !l.recorded() }
	grows := func(i int) bool { return watched(i) && sim.GrowsSignificantly(gainsAt(t, i)) }
	stillGrowing := at(grows,
		"The line at %s was still growing when the simulation ended, so it may be overloaded and its waits understated. Raise jobs in the simulation block.")
	nearlyOverloaded := at(func(i int) bool { return watched(i) && !grows(i) && e.relaxations(i) < minRelaxations },
		"The line at %s so seldom emptied that these runs cannot tell it from one that is overloaded, and its waits may be infinite. Raise jobs in the simulation block at least tenfold.")
	if stillGrowing || nearlyOverloaded {
		solution.Unrepresentative = true
	} else {
		at(func(i int) bool { return watched(i) && e.relaxations(i) < ampleRelaxations },
			"The load at %s is so near 1 that these runs are too short to reach the long run, and the waits are likely understated. Raise jobs in the simulation block.")
	}
	e.noteRareEvents(solution)
	e.warnOfHeavyTails(solution)
	sim.WarnOfPromises(solution, l.promises(t))
}

// relaxations is how many times over a replication lets the line of a resource forget its past. It is +Inf for a line
// that is short for its load, since something else then limits it.
func (e *estimator) relaxations(resource int) float64 {
	const minLoad, shortLine = 0.6, 0.1
	r := &e.resources[resource]
	load, runs := e.utilization(resource, r.part), runsOf(e.totals)
	left := e.totals.Sum(func(s *sample) float64 { return s.Backlogs[resource].Left }) / runs
	if load < minLoad || left < 1 || left*(1-load) < shortLine && left < longBacklog/4 {
		return inf
	}
	return e.totals.Count(waitsAt(r.part)) / runs * max((1-load)*(1-load), 1/(left*left)/4)
}

func (e *estimator) warnOfNoSuccess(solution *solve.Solution) {
	var clients []string
	for i, client := range e.Clients {
		if c := countsOf(e.totals, i); c.Successes == 0 && (c.Arrivals > 0 || c.PresentTime > 0) {
			clients = append(clients, fmt.Sprintf("client %q", client.Name))
		}
	}
	if clients != nil {
		solution.Warnings = append(solution.Warnings, fmt.Sprintf("No request of %s succeeded, so the response is taken to be infinite.", listInWords(clients)))
	}
}

// noteRareEvents tells the report of the clients' errors and the services' rejections, if they can happen but were seldom seen.
// That is how a healthy system behaves, so it is no warning. Their bounds go with every value that reads them, and a check
// or a search that they leave undecided has a warning of its own.
func (e *estimator) noteRareEvents(solution *solve.Solution) {
	var notes []result.Exhibit
	var names []string
	fewest := inf
	count := func(kind, name string, seen float64) {
		if replicate.RareWarning("", "", seen) != "" {
			names = append(names, fmt.Sprintf("%s %q", kind, name))
			fewest = min(fewest, seen)
		}
	}
	note := func(event, estimate string) {
		if names != nil {
			notes = append(notes, result.Note(replicate.RareWarning(event+" at "+listInWords(names), "`"+estimate+"`", fewest)))
		}
		names = nil
		fewest = inf
	}
	for i, client := range e.Clients {
		if c := countsOf(e.totals, i); e.entries[i].mayFail && c.Arrivals > 0 {
			count("client", client.Name, c.Errors)
		}
	}
	note("errors", "error_probability")
	for i := range e.Services {
		if c := countsOf(e.totals, e.services[i].whole); mayReject(&e.Services[i]) && c.Arrivals > 0 {
			count("service", e.Services[i].Name, c.Rejected)
		}
	}
	note("rejections", "loss_probability")
	others := solution.Exhibits
	solution.Exhibits = func() []result.Exhibit { return append(others(), notes...) }
}

func (p *plan) warnOfHeavyTails(solution *solve.Solution) {
	var names []string
	for _, e := range p.entries {
		for step := range possibleSteps(e.steps) {
			if time, ok := model.TimeOf(step); ok && e.clients != nil && input.TailIndex(time.Values) <= heavyTailIndex {
				names = append(names, fmt.Sprintf("%s %q", e.role[0], e.role[1]))
			}
		}
	}
	if names != nil {
		solution.Warnings = append(solution.Warnings, fmt.Sprintf(
			"Times at %s have an infinite variance, so simulated means tend to fall short, with intervals that are too narrow, and a true mean wait may be infinite. The percentiles are more reliable.",
			listInWords(slices.Compact(names))))
	}
}

// promises holds the runs against the inputs, and against the pace of the autoscalers. A recording is its own whole truth.
func (l *longRun) promises(t totals) (promises []sim.Promise) {
	if l.recorded() {
		return nil
	}
	time := durationOf(t)
	for _, c := range l.Clients {
		promises = append(promises, sim.ArrivalPromises(c.Arrival, time)...)
	}
	length := time / runsOf(t)
	for _, s := range l.Services {
		if a := s.Autoscale; a != nil && a.Min < a.Max && length > 0 && length < minDecisions*a.Interval+a.Lag+a.Cooldown {
			promises = append(promises, sim.Promise{
				What:      fmt.Sprintf("a replication lasts only %.3g s, which is short for the autoscaler of service %q", length, s.Name),
				Shortfall: (minDecisions*a.Interval + a.Lag) / length,
			})
		}
	}
	return append(promises, l.timePromises(t)...)
}

// timePromises holds the runs against the mean of the steps' times. It takes each step to be drawn once for each request of its entry.
func (p *plan) timePromises(t totals) []sim.Promise {
	var draws []sim.Draw
	for i, e := range p.entries {
		c := countsOf(t, i)
		for step := range possibleSteps(e.steps) {
			if time, ok := model.TimeOf(step); ok && sim.SeriesIsRandom(time.Values) {
				draws = append(draws, sim.Draw{From: time.Values.Marginal(), Count: c.Arrivals - c.Rejected})
			}
		}
	}
	return sim.MomentPromises("times of the steps", draws, 1)
}
