package sim

import (
	"slices"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// estimator turns the totals of one window into results.
type estimator struct {
	*plan
	totals
	time float64       // the duration of the totals
	span *model.Window // of a transient; nil in the long run
}

func (p *plan) estimate(t *replicate.Totals[*sample]) *solve.Node {
	e := estimator{plan: p, totals: totals{t}, time: totals{t}.duration()}
	n := &solve.Node{}
	switch {
	case p.growingStops(e.all()) != nil: // the runs will be made again, so no precision is sought
	case p.queue == nil:
		e.setNetwork(n)
	default:
		e.setQueue(n)
	}
	return n
}

func (e *estimator) setQueue(n *solve.Node) {
	e.setMeter(n, e.stationMeter[0])
	for _, m := range e.classMeters(e.stationMeter[0]) {
		if name := e.Network.Classes[e.meters[m].class].Name; name != "" {
			e.setMeter(n.Add("class", name), m)
		}
	}
	e.setResidual(n)
}

func (e *estimator) perTime(x float64) float64 { return replicate.Ratio(x, e.time) }

// setMeter sets the results of a queue, a station or one of their classes.
func (e *estimator) setMeter(n *solve.Node, m int) {
	planned := &e.meters[m]
	c, predicted := e.counts(m), e.worstOf(planned.stops)
	n.Set(metric.OfferedLoad, e.perTime(e.offeredWork(m)))
	n.Set(metric.Utilization, e.utilization(planned.station, c.BusyTime))
	n.Set(metric.Throughput, e.perTime(c.Departed))
	n.Set(metric.LossProbability, replicate.Share(c.Lost, c.Arrivals))
	n.Set(metric.AbandonProbability, replicate.Share(c.Abandoned, c.Arrivals))
	n.Set(metric.WaitProbability, replicate.Share(c.Delayed, c.Admitted()))
	e.replaceKnown(n, planned)

	present, queued := e.Levels(presentAt(m)), e.perTime(c.QueuedTime)
	switch {
	case predicted.stability == model.Overloaded && e.overloadedOnlyOutside(planned.stops):
		predicted.stability = model.Stable
	case predicted.stability == model.Overloaded || predicted.gathersForEver:
		present = unbounded{}
		queued = inf
	case predicted.waitTailIndex <= 1:
		present = unbounded{present, 1, 1}
		queued = inf
	}
	setMean(n, metric.InSystemMean, present.Mean())
	setMean(n, metric.InQueueMean, queued)
	n.Put(metric.InSystem, solve.Distribution{Distribution: present})

	predicted.starved = predicted.starved || slices.ContainsFunc(planned.stops, e.waitsBehindOverload)
	if e.all().counts(m).Completed > 0 || predicted.infiniteMeanWait() {
		e.setTimes(n, m, c.Completed, predicted)
	}
	e.setTimeToStart(n, m)
	e.setRules(n, m)
	e.adaptMeter(n, m)
}

// setTimes sets the wait and the response of a meter.
func (e *estimator) setTimes(n *solve.Node, m int, completions float64, predicted prediction) {
	station := e.station(e.meters[m].station)
	// An overloaded queue has infinite waits, even if its higher priorities are served.
	predicted.starved = predicted.starved || predicted.stability == model.Overloaded
	e.setTime(n, metric.WaitMean, metric.Wait, waitsAt(m), completions, predicted)
	// The response also has the tail of the job's own work.
	for _, s := range e.meters[m].stops {
		if station.Preemption != model.Resample && !e.stopPlans[s].class.SizesBiasedByLoss() {
			predicted.waitTailIndex = min(predicted.waitTailIndex, input.TailIndex(e.Stops[s].Work))
		}
	}
	e.setTime(n, metric.ResponseMean, metric.Response, responsesAt(m), completions, predicted)
	if !predicted.infiniteMeanWait() && e.breaksLittlesLaw(e.all(), m) {
		// The jobs that completed are the quick ones. Little's law also counts those that still wait.
		queued, present := e.jobTime(e.servedClasses(e.totals, m))
		replace(n, solve.Entry{Metric: metric.WaitMean, Number: replicate.Ratio(queued, completions)})
		replace(n, solve.Entry{Metric: metric.ResponseMean, Number: replicate.Ratio(present, completions) + station.Processing + station.Propagation})
	}
}

// setTime sets a mean and a distribution from a histogram, which lacks the jobs of overloaded lines.
func (e *estimator) setTime(n *solve.Node, mean, distribution *metric.Metric, times histogramField, completions float64, predicted prediction) {
	d := e.Distribution(times)
	switch {
	case predicted.starved:
		d = unbounded{}
	case predicted.stability == model.Overloaded:
		d = unbounded{d, replicate.Share(e.Count(times), completions), 1}
	case predicted.waitTailIndex <= 2:
		d = unbounded{d, 1, predicted.waitTailIndex}
	}
	setMean(n, mean, d.Mean())
	n.Put(distribution, solve.Distribution{Distribution: d})
}

// servers is what a station's busy time is shared over.
func (p *plan) servers(i int) float64 {
	station := p.station(i)
	switch {
	case station.Servers == model.Unlimited:
		return inf
	case station.Multiplexing == model.FDM:
		return float64(station.Channels)
	default:
		return float64(station.Servers)
	}
}

// offeredWork is the work of the jobs that arrived: at their class's mean, or by the sizes that they brought.
func (e *estimator) offeredWork(m int) (work float64) {
	planned := &e.meters[m]
	if planned.class == allClasses {
		for _, class := range slices.Backward(e.classMeters(m)) {
			work += e.offeredWork(class)
		}
		return work
	}
	bringsSize := func(s int) bool { return e.stopPlans[s].class.Service == nil && e.stopPlans[s].class.Size == nil }
	c, first := e.counts(m), planned.stops[0]
	work = c.OfferedWork
	// The rows of one window need not have the mean of the whole recording.
	_, recorded := e.Stops[first].Work.(*dist.Recorded)
	ownRows := recorded && e.byWindows
	if c.Arrivals > 0 && !ownRows && !slices.ContainsFunc(planned.stops, bringsSize) && e.stopPlans[first].class.ServiceFactor == nil {
		work = c.Arrivals * e.Stops[first].Mean
	}
	if e.servedBySize(first) {
		work = product(work, e.linkSlowdown(planned.station))
	}
	return work
}

// replaceKnown replaces estimates by the values that need no run.
func (p *plan) replaceKnown(n *solve.Node, m *meterPlan) {
	known := func(what *metric.Metric, x float64) { replace(n, solve.Entry{Metric: what, Other: solve.Known(x)}) }
	load, ratesGiven := p.givenLoad(m)
	if ratesGiven {
		known(metric.OfferedLoad, load)
	}
	if slices.ContainsFunc(m.stops, p.hasOverloadedOrbit) {
		known(metric.OfferedLoad, inf)
	}
	if slices.ContainsFunc(m.stops, p.floods) {
		known(metric.LossProbability, 1)
		known(metric.AbandonProbability, 0)
	}
	if p.worstOf(m.stops).stability != model.Overloaded || slices.ContainsFunc(m.stops, p.hasOverloadedOrbit) {
		return
	}
	station := p.station(m.station)
	wholeStation := len(m.stops) == len(p.At[m.station])
	if wholeStation && station.Servers != model.Unlimited && !p.blockable(m.station) {
		known(metric.Utilization, 1)
	}
	allOverloaded := !slices.ContainsFunc(m.stops, func(s int) bool { return p.stopPlans[s].stability != model.Overloaded })
	arrivalsQueue := station.Discipline == model.FIFO || station.Discipline == model.SIRO ||
		(station.Ranks() || station.RanksByMean()) && station.Preemption == model.NoPreemption
	if allOverloaded && arrivalsQueue {
		known(metric.WaitProbability, 1)
	}
	if throughput, ok := p.overloadedThroughput(m); ok && ratesGiven {
		known(metric.Throughput, throughput)
	}
}

// givenLoad is the offered load of a lone queue's meter, if the model states its arrival rates.
func (p *plan) givenLoad(m *meterPlan) (load float64, given bool) {
	if p.queue == nil || p.queue.Population > 0 || p.byWindows || p.queue.BandwidthSchedule != nil {
		return 0, false
	}
	for _, s := range m.stops {
		arrival := p.Stops[s].Arrival
		switch {
		case model.HasUpstream(arrival), p.stopPlans[s].class.ServiceFactor != nil, p.stopPlans[s].class.Retry != nil:
			return 0, false
		case arrival.Rate() > 0:
			load += arrival.Rate() * p.Stops[s].Mean
		case model.UsesRecording(arrival):
			return 0, false
		}
	}
	return load, true
}

// overloadedThroughput is the throughput of some classes of an overloaded queue, if theory has it.
func (p *plan) overloadedThroughput(m *meterPlan) (total float64, known bool) {
	if p.overloadShares == nil {
		return 0, false
	}
	for _, s := range m.stops {
		total += p.overloadShares[p.Stops[s].Class].Throughput
	}
	return total, true
}

// product is a × b, where 0 × ∞ is 0.
func product(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return a * b
}

// setMean adds a number, which has no interval if theory makes it infinite.
func setMean(n *solve.Node, m *metric.Metric, x float64) {
	if x == inf {
		n.Put(m, solve.Known(x))
	} else {
		n.Set(m, x)
	}
}

// replace changes a result that was set.
func replace(n *solve.Node, e solve.Entry) {
	n.Entries[slices.IndexFunc(n.Entries, func(old solve.Entry) bool { return old.Metric == e.Metric })] = e
}

// number reads a result that was estimated; it is 0 if the node has none.
func number(n *solve.Node, m *metric.Metric) float64 {
	e, _ := n.Get(m)
	return e.Number
}
