package sim

import (
	"fmt"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// sharesOfArrivals are the results that a window lacks if no job arrived in it.
var sharesOfArrivals = []*metric.Metric{
	metric.LossProbability, metric.AbandonProbability, metric.WaitProbability, metric.OverflowShare,
	metric.TimeToStart, metric.TriesMean, metric.FailureProbability,
}

// EstimateWindow gives the results of the long run's estimator, which adds those of a window where it has a span.
func (m *networkWindows) EstimateWindow(t *replicate.Totals[*sample], span model.Window) *solve.Node {
	e := estimator{plan: m.plan, totals: totals{t}, time: totals{t}.duration(), span: &span}
	n := &solve.Node{}
	if m.queue == nil {
		e.setNetwork(n)
	} else {
		e.setQueue(n)
	}
	return n
}

// perRun is the mean of a count over the runs through a window.
func (e *estimator) perRun(count float64) float64 {
	return e.perTime(count) * (e.span.End - e.span.Start)
}

// adaptMeter turns the results of a meter into those of a window, if the totals are one's.
func (e *estimator) adaptMeter(n *solve.Node, m int) {
	if e.span == nil {
		return
	}
	c, all := e.counts(m), e.all().counts(m)
	if jobs, known := e.knownArrivals(m); known {
		n.Put(metric.ArrivalCount, solve.Known(jobs))
	} else {
		n.Set(metric.ArrivalCount, e.perRun(c.Arrivals))
	}
	switch {
	case all.Arrivals == 0:
		leaveOut(n, sharesOfArrivals...)
	case all.Admitted() == 0:
		leaveOut(n, metric.WaitProbability)
	case all.Stranded > 0:
		e.setStranded(n, metric.WaitMean, metric.Wait, waitsAt(m), c.Stranded)
		e.setStranded(n, metric.ResponseMean, metric.Response, responsesAt(m), c.Stranded)
	}
	i := e.meters[m].station
	if e.station(i).ServersSchedule != nil && e.all().counts(e.stationMeter[i]).ServerTime == 0 {
		leaveOut(n, metric.Utilization)
	}
	if e.linkSlowdown(i) == inf && slices.ContainsFunc(e.meters[m].stops, e.servedBySize) {
		leaveOut(n, metric.OfferedLoad)
	}
}

// knownArrivals is the mean number of a meter's arrivals in the window, if the rates give it.
func (e *estimator) knownArrivals(m int) (jobs float64, known bool) {
	if e.queue == nil || e.queue.Population > 0 || e.recorded() {
		return 0, false
	}
	for _, s := range e.meters[m].stops {
		own, exact := ExpectedArrivals(e.Stops[s].Arrival, *e.span)
		if !exact || e.stopPlans[s].class.Retry != nil {
			return 0, false
		}
		jobs += own
	}
	return jobs, true
}

// setStranded sets a time that is infinite for some jobs.
func (e *estimator) setStranded(n *solve.Node, mean, distribution *metric.Metric, times histogramField, stranded float64) {
	leaveOut(n, mean, distribution)
	setMean(n, mean, inf)
	n.Put(distribution, solve.Distribution{Distribution: unbounded{e.Distribution(times), replicate.Share(e.Count(times), e.Count(times)+stranded), 1}})
}

// adaptEndToEnd is adaptMeter for the end-to-end meter of some classes.
func (e *estimator) adaptEndToEnd(n *solve.Node, m int, classes []int) {
	c, all := e.endToEndCounts(m), e.all().endToEndCounts(m)
	n.Set(metric.ArrivalCount, e.perRun(c.Entered))
	jobs := all.Left + all.Stranded
	for class := range e.Network.Classes {
		if len(classes) > 1 || e.ChainOf[class] == e.ChainOf[classes[0]] {
			jobs += e.all().endToEndCounts(class).Entered
		}
	}
	if jobs == 0 {
		leaveOut(n, sharesOfArrivals...)
	}
	if all.Stranded > 0 {
		e.setStranded(n, metric.ResponseMean, metric.Response, endToEndResponses(m), c.Stranded)
	}
}

// adaptVisits is adaptMeter for what a meter has in a network.
func (e *estimator) adaptVisits(n *solve.Node, m int) {
	if e.span == nil {
		return
	}
	all := e.all().counts(m)
	if all.RemainingTime == inf {
		leaveOut(n, metric.RemainingMean)
		setMean(n, metric.RemainingMean, inf)
	}
	if all.Stranded > 0 {
		leaveOut(n, metric.ResidenceMean)
		setMean(n, metric.ResidenceMean, inf)
	}
	meter := e.endToEndMeters - 1
	if class := e.meters[m].class; class != allClasses && len(e.Chains) == len(e.Network.Classes) {
		meter = class
	}
	if jobs := e.all().endToEndCounts(meter); jobs.Admitted+jobs.Left == 0 {
		leaveOut(n, metric.Visits, metric.Demand, metric.ResidenceMean)
	}
}

// linkSlowdown is a station's peak bandwidth over its mean one, in the window or over the cycle.
func (e *estimator) linkSlowdown(i int) float64 {
	f := e.station(i)
	switch {
	case f.BandwidthSchedule == nil:
		return 1
	case e.span == nil:
		return f.Bandwidth / f.BandwidthSchedule.Mean()
	}
	return f.Bandwidth * (e.span.End - e.span.Start) / f.BandwidthSchedule.Integral(e.span.Start, e.span.End)
}

// utilization is the share of its station's servers that some busy time took.
func (e *estimator) utilization(i int, busyTime float64) float64 {
	if e.station(i).ServersSchedule != nil {
		return replicate.Share(busyTime, e.counts(e.stationMeter[i]).ServerTime)
	}
	return replicate.Share(e.perTime(busyTime), e.servers(i))
}

func (m *networkWindows) BoundWindow(t *replicate.Totals[*sample], span model.Window, estimates *solve.Node) *solve.Node {
	window := solve.Solution{Node: *estimates}
	m.addBounds(&window, totals{t})
	keepEstimated(window.Bounds, estimates)
	unseenJobs{m.extents(), totals{t}, span}.setModel(window.Bounds)
	return window.Bounds
}

func (m *networkWindows) Goals(n *solve.Node) []replicate.Goal { return m.goals(n) }

func (m *networkWindows) WarnOfTotal(solution *solve.Solution, t *replicate.Totals[*sample]) {
	w := warner{m.plan, totals{t}, solution}
	w.at(func(_ int, at *stopPlan) bool {
		c := w.totals.counts(at.meter)
		return c.Stranded+c.StillTrying > 0
	}, fmt.Sprintf(
		"Some jobs were still at %%s when nothing more could happen, or long after until (%d times the events up to then, and %d more). "+
			"They are taken to stay for ever, which makes the mean times or tries of their windows infinite.", followFactor, followEvents))
	if solution.Without == nil {
		return
	}
	// A job of any earlier window can be left too, although no run showed it, so a finite mean there proves nothing.
	if slices.ContainsFunc(m.stopPlans, func(at stopPlan) bool { return w.totals.counts(at.meter).Stranded > 0 }) {
		solution.Unrepresentative = true
		solution.Warnings = append(solution.Warnings,
			"Since some jobs were never served, the other windows' means may be infinite too, and this simulation decides no check. Give those jobs a patience, or a server after until.")
	}
	w.at(func(s int, _ *stopPlan) bool { return input.TailIndex(m.Stops[s].Work) <= heavyTailIndex },
		"Times at %s have so heavy a tail that simulated means tend to fall short, with intervals that are too narrow. The percentiles are more reliable.")
	w.ofRareEvents()
	if m.initial.arrivalPhase == emptyState.arrivalPhase && !m.recorded() {
		WarnOfPromises(solution, m.windowPromises(w.totals))
	}
}

// windowPromises holds the runs against the hidden states of the arrivals, and against the mean of the service times.
func (m *networkWindows) windowPromises(t totals) (promises []Promise) {
	var draws []Draw
	runs := math.Round(t.duration() / m.Until)
	for s, stop := range m.Stops {
		promises = append(promises, m.at([]int{s}, StatePromises(stop.Arrival, t.duration(), runs))...)
		planned := &m.meters[m.stopPlans[s].meter]
		draws = append(draws, Draw{stop.Work.Marginal(), t.counts(m.stopPlans[s].meter).Arrivals / float64(len(planned.stops))})
	}
	return append(promises, MomentPromises("service times", draws, 1)...)
}

// rateAt is the rate of a process at a time.
func rateAt(process dist.Process, time float64) float64 { return model.ProcessAt(process, time).Rate() }
