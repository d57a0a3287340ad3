package sim

import (
	"slices"
	"sync"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/sim/meter"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// lossBurstMargin multiplies the overshoot that a run saw, to give the size of a burst of losses that it did not see.
const lossBurstMargin = 2

// bounder finds the bounds of the results whose events can happen, but were seen seldom or never.
type bounder struct {
	*extents
	totals     totals
	confidence float64
	// levels holds the jobs present at each whole station, or nil. They show how long its bursts last.
	levels []*replicate.Bounded
	// lossBursts holds the lossBurst of each station, or 0 until it is needed. Every class asks for it.
	lossBursts []float64
}

// addBounds gives a simulated solution its bounds.
func (p *plan) addBounds(solution *solve.Solution, t totals) {
	b := &bounder{p.extents(), t, p.Network.Simulation.Confidence, make([]*replicate.Bounded, len(p.At)), make([]float64, len(p.At))}
	for i, m := range p.stationMeter {
		if m >= 0 {
			b.levels[i] = b.boundedLevels(m, 0)
		}
	}
	solution.Bounds = &solve.Node{}
	if p.queue != nil {
		b.setStation(solution.Bounds, &solution.Node, 0)
		b.setResidual(solution.Bounds, &solution.Node)
		return
	}
	b.setNetwork(solution.Bounds, &solution.Node)
}

func (b *bounder) boundedLevels(m int, minBurst float64) *replicate.Bounded {
	planned := &b.meters[m]
	support := replicate.Support{Hi: b.at(planned.station).present, Typical: 1}
	support.MinBurst = max(minBurst, 1/max(1, b.totals.counts(b.stationMeter[planned.station]).Arrivals))
	if first := planned.stops[0]; planned.class != allClasses && b.Closed(first) && b.Splits == nil {
		support.Hi = min(support.Hi, float64(b.Chains[b.Stops[first].Chain].Population))
	}
	if !b.mayEmpty(planned.station) {
		support.Lo = b.totals.Levels(presentAt(m)).Quantile(0)
	}
	return b.totals.BoundedLevels(presentAt(m), support, b.confidence)
}

// lossBurst is the number of jobs that a station loses when it overflows. A line that had been limited to one of
// its high percentiles would have lost what it rose beyond that. Jobs too long for the runs to meet may cost more.
func (b *bounder) lossBurst(i int) float64 {
	if b.lossBursts[i] == 0 {
		b.lossBursts[i] = b.findLossBurst(i)
	}
	return b.lossBursts[i]
}

func (b *bounder) findLossBurst(i int) float64 {
	burst := max(b.overshoot(i), b.lostToLongJobs(b.totals, i))
	if !slices.ContainsFunc(b.At[i], b.mayLackTasks) {
		return burst
	}
	for s, stop := range b.Stops { // Jobs are lost in the bursts in which their tasks are.
		if stop.Within != nil && (b.mayTurnAwayAt(s) || b.mayAbandon(stop.Station)) {
			burst = max(burst, b.overshoot(stop.Station), b.lostToLongJobs(b.totals, stop.Station))
		}
	}
	return burst
}

func (b *bounder) overshoot(i int) float64 { return max(1, lossBurstMargin*b.levels[i].Overshoot()) }

// setStation sets the bounds of a station and its classes. The estimates are the node that it has in the solution.
func (b *bounder) setStation(n, estimates *solve.Node, i int) {
	whole := b.stationMeter[i]
	if whole < 0 {
		return
	}
	b.setMeter(n, estimates, whole)
	for _, m := range b.classMeters(whole) {
		if name := b.Network.Classes[b.meters[m].class].Name; name != "" {
			b.setMeter(n.Add("class", name), estimates.Member("class", name), m)
		}
	}
}

// seen lists what each group counted at a meter.
func (b *bounder) seen(m int, count func(*meter.StationCounts) float64) []float64 {
	return b.totals.ByGroup(func(s *sample) float64 { return count(&s.Window.Stations[m].StationCounts) })
}

// upperShare bounds the share of some trials that a rare event takes, in bursts of so many.
func upperShare(seen []float64, burst, trials, confidence float64) float64 {
	return min(1, replicate.Upper(seen, max(1, burst), confidence)/trials)
}

func (b *bounder) setMeter(n, estimates *solve.Node, m int) {
	i, c := b.meters[m].station, b.totals.counts(m)
	if c.Arrivals == 0 && !slices.ContainsFunc(b.meters[m].stops, b.isReached) {
		return
	}
	b.setShares(n, m, c)
	b.setRules(n, estimates, m)
	b.setRareVisits(n, estimates, m)
	predicted := b.worstOf(b.meters[m].stops)
	if predicted.stability == model.Overloaded || predicted.starved {
		return
	}
	present := b.levels[i]
	if m != b.stationMeter[i] {
		present = b.boundedLevels(m, b.levels[i].Burst())
	}
	putBounded(n, estimates, metric.InSystem, present)
	if number(estimates, metric.Utilization) > 1-1e-9 && b.mayEmpty(i) {
		n.Set(metric.Utilization, 1-present.Unseen())
	}
	if b.totals.Count(waitsAt(m)) > 0 {
		b.setTimes(n, estimates, m)
	}
}

// setShares bounds the shares of the arrivals that are lost, give up or wait, and the shares that do not.
func (b *bounder) setShares(n *solve.Node, m int, c meter.StationCounts) {
	i := b.meters[m].station
	set := func(what *metric.Metric, trials float64, burst func() float64, happened, failed func(*meter.StationCounts) float64) {
		if seen := b.seen(m, happened); replicate.Rare(seen) {
			n.Set(what, upperShare(seen, burst(), trials, b.confidence))
		} else if seen := b.seen(m, failed); replicate.Rare(seen) && b.mayEmpty(i) && b.servedAtOnce(i) > 0 {
			n.Set(what, 1-upperShare(seen, burst(), trials, b.confidence))
		}
	}
	congested := func() float64 { return b.levels[i].Burst() * c.Arrivals }
	if slices.ContainsFunc(b.meters[m].stops, b.mayLose) {
		set(metric.LossProbability, c.Arrivals, func() float64 {
			return b.lossBurst(i) * replicate.Ratio(c.Arrivals, b.totals.counts(b.stationMeter[i]).Arrivals)
		},
			func(c *meter.StationCounts) float64 { return c.Lost }, func(c *meter.StationCounts) float64 { return c.Arrivals - c.Lost })
	}
	if b.mayAbandon(i) {
		set(metric.AbandonProbability, c.Arrivals, congested,
			func(c *meter.StationCounts) float64 { return c.Abandoned }, func(c *meter.StationCounts) float64 { return c.Completed })
	}
	if b.mayDelay(i) {
		set(metric.WaitProbability, c.Admitted(), congested,
			func(c *meter.StationCounts) float64 { return c.Delayed }, func(c *meter.StationCounts) float64 { return c.Admitted() - c.Delayed })
	}
}

// setRareVisits bounds the rates of a class or a station that few jobs reached.
func (b *bounder) setRareVisits(n, estimates *solve.Node, m int) {
	planned := &b.meters[m]
	seen := b.seen(m, func(c *meter.StationCounts) float64 { return c.Departed })
	if !replicate.Rare(seen) || b.worstOf(planned.stops).infiniteMeanWait() {
		return
	}
	count, work := replicate.Upper(seen, 1, b.confidence), 0.0
	for _, s := range planned.stops {
		work = max(work, b.Stops[s].Mean)
	}
	rate, response := replicate.Ratio(count, b.totals.duration()), max(work, number(estimates, metric.ResponseMean))
	set := func(what *metric.Metric, bound float64) { n.Set(what, max(bound, number(estimates, what))) }
	set(metric.Throughput, rate)
	set(metric.OfferedLoad, rate*work)
	set(metric.Utilization, replicate.Share(rate*work, b.servers(planned.station)))
	set(metric.InSystemMean, rate*response)
	if b.queue == nil {
		visits := count / max(1, b.totals.endToEndCounts(b.endToEndMeters-1).Left)
		set(metric.Visits, visits)
		set(metric.Demand, visits*work)
		set(metric.ResidenceMean, visits*response)
	}
}

// isReached says whether jobs come to a stop. None does where the rate of arrivals is 0.
func (p *plan) isReached(s int) bool {
	if p.queue != nil {
		return envelopeOf(p.Stops[s].Arrival) != envelope{}
	}
	return p.traffic.Failed || p.Chains[p.Stops[s].Chain].Population > 0 || p.recorded() || p.features.Has(feature.Overflow) || p.traffic.In[s] > 0
}

// setTimes bounds the wait and the response of a meter, and the means of a wait that is nearly always 0.
func (b *bounder) setTimes(n, estimates *solve.Node, m int) {
	i, stops := b.meters[m].station, b.meters[m].stops
	response := replicate.Support{Atoms: b.hasAtoms(stops), MinBurst: b.levels[i].Burst()}
	response.Lo, response.Hi = b.responseRange(stops)
	response.AboveZero = !response.Atoms
	response.UnseenSquare = sync.OnceValue(func() float64 { return b.squareBeyondReach(b.totals, stops) })
	putBounded(n, estimates, metric.Response, b.totals.BoundedDistribution(responsesAt(m), response, b.confidence))

	// A rare wait lasts for at most the service of the jobs that overshoot.
	wait := replicate.Support{Hi: b.at(i).longestWait, Atoms: response.Atoms, MinBurst: response.MinBurst}
	waits := b.totals.BoundedDistribution(waitsAt(m), wait, b.confidence)
	if wait.Hi > 0 && replicate.Rare(b.totals.ByGroup(func(s *sample) float64 { return waitsAt(m)(s).Hi })) {
		stay := b.totals.Distribution(responsesAt(b.stationMeter[i])).Mean()
		waits.Typical = stay * max(1, b.overshoot(i)/b.servers(i))
		n.Set(metric.WaitMean, max(waits.Mean(), number(estimates, metric.WaitMean)))
		n.Set(metric.InQueueMean, max(waits.Mean()*number(estimates, metric.Throughput), number(estimates, metric.InQueueMean)))
	}
	putBounded(n, estimates, metric.Wait, waits)
	b.setTimeToStart(n, estimates, m, wait, waits.Typical)
}

func (p *plan) hasAtoms(stops []int) bool {
	return slices.ContainsFunc(stops, func(s int) bool { return input.HasAtoms(p.Stops[s].Work) || p.hasBatchTimer(p.Stops[s].Station) })
}

// putBounded adds the bounds of a distribution among the estimates, with what theory has added to that.
func putBounded(n, estimates *solve.Node, m *metric.Metric, bounded *replicate.Bounded) {
	e, _ := estimates.Get(m)
	estimate, ok := e.Other.(solve.Distribution)
	if !ok {
		return
	}
	var d dist.Distribution = bounded
	if u, adjusted := estimate.Distribution.(unbounded); adjusted {
		bounded.HeavyTail = true
		u.finite = bounded
		d = u
	}
	n.Put(m, solve.Distribution{Distribution: d})
}

func (b *bounder) setNetwork(n, estimates *solve.Node) {
	stations := estimates.Members[len(estimates.Members)-len(b.Network.Regions)-len(b.At):][:len(b.At)]
	for i, station := range stations {
		b.setStation(n.Add(station.Kind, station.Name), station.Node, i)
	}
	for k, region := range b.Network.Regions {
		b.setRegion(n.Add("region", region.Name), k)
	}
	lo, hi := b.timesToExit()
	b.setEndToEnd(n, estimates, b.endToEndMeters-1, b.Select(func(int) bool { return true }), lo, hi)
	for c, class := range b.Network.Classes {
		if class.Name != "" {
			stops := b.Select(func(s int) bool { return b.Stops[s].Chain == b.ChainOf[c] })
			b.setEndToEnd(n.Add("class", class.Name), estimates.Member("class", class.Name), c, stops, lo, hi)
		}
	}
}

// setEndToEnd sets the bounds of the jobs that pass some stops, which the end-to-end meter m measures.
// The times from each stop to the exit lie between lo and hi.
func (b *bounder) setEndToEnd(n, estimates *solve.Node, m int, stops []int, lo, hi []float64) {
	c := b.totals.endToEndCounts(m)
	dropped := b.totals.ByGroup(func(s *sample) float64 { return s.Window.EndToEnd[m].Dropped })
	support, lossBurst := replicate.Support{Lo: inf, Atoms: b.hasAtoms(stops)}, 0.0
	support.AboveZero = !support.Atoms
	for _, s := range stops {
		i := b.Stops[s].Station
		if replicate.Rare(dropped) && b.mayLose(s) && !b.Closed(s) && b.Stops[s].Within == nil && !b.stopPlans[s].class.Retry.Endless() {
			lossBurst = max(lossBurst, b.lossBurst(i))
		}
		switch {
		case b.Closed(s):
			support.Lo = 0
			support.Hi = inf
		case b.Stops[s].Arrival != nil:
			support.Lo = min(support.Lo, lo[s])
			support.Hi = max(support.Hi, hi[s])
		}
	}
	b.setAbandonment(n, m, stops)
	if lossBurst > 0 {
		n.Set(metric.LossProbability, upperShare(dropped, lossBurst, max(c.Entered, c.Left), b.confidence))
	}
	left := b.totals.ByGroup(func(s *sample) float64 { return s.Window.EndToEnd[m].Departed })
	if replicate.Rare(left) && slices.ContainsFunc(stops, b.isReached) && !b.worstOf(stops).infiniteMeanWait() {
		n.Set(metric.Throughput, max(number(estimates, metric.Throughput), replicate.Ratio(replicate.Upper(left, 1, b.confidence), b.totals.duration())))
	}
	if b.totals.Count(endToEndResponses(m)) > 0 {
		putBounded(n, estimates, metric.Response, b.totals.BoundedDistribution(endToEndResponses(m), support, b.confidence))
	}
}
