package sim

import (
	"slices"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/delay"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/sim/meter"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// talliesStarts says whether a station needs a tally of its times to start. Elsewhere every job that starts
// completes, and waits only before it starts, so they are its waits.
func (p *plan) talliesStarts(i int) bool {
	f := p.station(i)
	interrupts := f.Preemption != model.NoPreemption || f.Interleaves()
	worst := p.worstOf(p.At[i])
	return interrupts || f.PushesOut || p.blockable(i) || worst.stability == model.Overloaded || worst.gathersForEver
}

// startsInFiniteTime says whether the jobs that start at a stop would do so as soon if its line had no end.
func (p *plan) startsInFiniteTime(s int) bool {
	f, at := p.station(p.Stops[s].Station), &p.stopPlans[s]
	overtakes := f.Discipline == model.LIFO || f.RanksByLength() || f.ServesAllAtOnce()
	return !at.gathersForEver && (overtakes || at.stability != model.Overloaded && !at.starved && !p.waitsBehindOverload(s))
}

// startsAt selects the times to start of a meter's jobs that were served.
func (p *plan) startsAt(m int) histogramField {
	if !p.talliesStarts(p.meters[m].station) {
		return waitsAt(m)
	}
	return func(s *sample) *replicate.Histogram { return &s.Window.Stations[m].Starts }
}

// startedShare is the share of a meter's arrivals that ever start. Jobs that stay to the end of a recording, or in
// an overloaded line, meet no fate that is counted.
func (e *estimator) startedShare(t totals, m int) float64 {
	c, stops := t.counts(m), e.meters[m].stops
	if slices.ContainsFunc(stops, e.hasOverloadedOrbit) {
		return 0
	}
	started := t.Count(e.startsAt(m))
	if predicted := e.worstOf(stops); e.recorded() || e.byWindows || predicted.stability == model.Overloaded || predicted.starved || started == 0 {
		return replicate.Share(started, c.Arrivals)
	}
	return 1 - replicate.Share(c.Unstarted(), c.Arrivals)
}

// setTimeToStart sets the distribution of the time to start, over all the arrivals of a meter.
func (e *estimator) setTimeToStart(n *solve.Node, m int) {
	if e.all().counts(m).Arrivals == 0 {
		return
	}
	planned := &e.meters[m]
	f := e.station(planned.station)
	d := delay.Shift(e.Distribution(e.startsAt(m)), f.Processing)
	if e.startedShare(e.all(), m) < 1 {
		d = unbounded{d, e.startedShare(e.totals, m), 1}
	} else if index := e.worstOf(planned.stops).waitTailIndex; index <= 2 && (!f.ServesOnArrival() || f.Vacation != nil) {
		d = unbounded{d, 1, index}
	}
	n.Put(metric.TimeToStart, solve.Distribution{Distribution: d})
}

// setRules sets the results that a meter has only if its station has retries, batches or overflow.
func (e *estimator) setRules(n *solve.Node, m int) {
	planned, c := &e.meters[m], e.counts(m)
	uses := e.stationFeatures[planned.station]
	if uses.Has(feature.Retries) && (!e.byWindows || e.all().counts(m).FirstTries > 0) {
		jobs := c.FirstTries
		failed := c.Failed
		tries := 1 + replicate.Ratio(c.Retries, jobs)
		if slices.ContainsFunc(planned.stops, e.hasOverloadedOrbit) || e.all().counts(m).StillTrying > 0 {
			tries = inf
			failed = max(0, jobs-c.Completed-c.Overflowed) // the rest stay in the orbit
		}
		setMean(n, metric.TriesMean, tries)
		n.Set(metric.FailureProbability, replicate.Share(failed, jobs))
	}
	if uses.Has(feature.BatchService) && e.all().counts(m).Batched > 0 {
		n.Set(metric.BatchSizeMean, replicate.Ratio(c.Batched, c.Batches))
	}
	if uses.Has(feature.Overflow) {
		n.Set(metric.OverflowShare, replicate.Share(c.Overflowed, c.Arrivals))
	}
}

// regionMeter is the index of a region's meter. It counts only the arrivals from outside the region, and their losses.
// In a network with forks it also counts the jobs present.
func (p *plan) regionMeter(k int) int { return len(p.meters) + k }

// meterCount is the number of the meters of stations, their classes and regions, and of the jobs of a network with forks.
func (p *plan) meterCount() int {
	if p.Splits != nil {
		return p.jobMeter(len(p.Network.Classes))
	}
	return p.regionMeter(len(p.Network.Regions))
}

// setRegion sets the results of region k.
func (e *estimator) setRegion(n *solve.Node, k int) {
	present := 0.0
	region := &e.Network.Regions[k]
	for m, planned := range e.meters {
		counted := m == e.stationMeter[planned.station]
		if region.Places != nil {
			counted = planned.class != allClasses && region.Places[planned.class] > 0
		}
		if counted && slices.Contains(region.Stations, planned.station) {
			present += e.Levels(presentAt(m)).Mean()
		}
	}
	if e.Splits != nil {
		present = e.Levels(presentAt(e.regionMeter(k))).Mean()
	}
	c := e.counts(e.regionMeter(k))
	n.Set(metric.InSystemMean, present)
	if e.span != nil {
		n.Set(metric.ArrivalCount, e.perRun(c.Arrivals))
	}
	if e.span == nil || e.all().counts(e.regionMeter(k)).Arrivals > 0 {
		n.Set(metric.LossProbability, replicate.Share(c.Lost, c.Arrivals))
	}
}

// setRules bounds the results of a meter's rules whose events were seldom seen.
func (b *bounder) setRules(n, estimates *solve.Node, m int) {
	i, c := b.meters[m].station, b.totals.counts(m)
	bound := func(what *metric.Metric, trials float64, count func(*meter.StationCounts) float64) (upper float64, rare bool) {
		seen := b.seen(m, count)
		_, given := estimates.Get(what)
		return upperShare(seen, b.lossBurst(i), trials, b.confidence), given && replicate.Rare(seen)
	}
	persists := func(s int) bool { return b.stopPlans[s].class.Retry.Endless() }
	mayFail := b.mayTurnAway(i) || b.hasPatience(i)
	if upper, rare := bound(metric.OverflowShare, c.Arrivals, func(c *meter.StationCounts) float64 { return c.Overflowed }); rare {
		n.Set(metric.OverflowShare, upper)
	}
	if upper, rare := bound(metric.TriesMean, c.Arrivals, func(c *meter.StationCounts) float64 { return c.Retries }); rare && mayFail {
		n.Set(metric.TriesMean, 1+upper)
	}
	upper, rare := bound(metric.FailureProbability, c.FirstTries, func(c *meter.StationCounts) float64 { return c.Failed })
	if rare && mayFail && slices.ContainsFunc(b.meters[m].stops, func(s int) bool { return !persists(s) }) {
		n.Set(metric.FailureProbability, upper)
	}
}

// setTimeToStart bounds the time to start, with the jobs that may go unserved although few were seen to.
// The bounds of the meter's shares have been set.
func (b *bounder) setTimeToStart(n, estimates *solve.Node, m int, wait replicate.Support, typical float64) {
	e, given := estimates.Get(metric.TimeToStart)
	if !given || b.totals.Count(b.startsAt(m)) == 0 {
		return
	}
	bounded := b.totals.BoundedDistribution(b.startsAt(m), wait, b.confidence)
	bounded.Typical = typical
	u, adjusted := e.Other.(solve.Distribution).Distribution.(unbounded)
	if !adjusted {
		u = unbounded{share: 1}
	}
	bounded.HeavyTail = b.worstOf(b.meters[m].stops).waitTailIndex <= heavyTailIndex
	d := delay.Shift(bounded, b.station(b.meters[m].station).Processing)
	for _, what := range []*metric.Metric{metric.LossProbability, metric.AbandonProbability, metric.OverflowShare} {
		if unseen := number(n, what) - number(estimates, what); unseen > 0 {
			u.share = max(0, u.share-unseen)
			u.order = 1
		}
	}
	if u.order > 0 {
		u.finite = d
		d = u
	}
	n.Put(metric.TimeToStart, solve.Distribution{Distribution: d})
}

// setRegion bounds the losses of region k, if few were seen.
func (b *bounder) setRegion(n *solve.Node, k int) {
	m, burst := b.regionMeter(k), 0.0
	for _, i := range b.Network.Regions[k].Stations {
		if slices.ContainsFunc(b.At[i], b.mayLose) {
			burst = max(burst, b.lossBurst(i))
		}
	}
	if seen := b.seen(m, func(c *meter.StationCounts) float64 { return c.Lost }); burst > 0 && replicate.Rare(seen) {
		n.Set(metric.LossProbability, upperShare(seen, burst, b.totals.counts(m).Arrivals, b.confidence))
	}
}

// setAbandonment bounds the share of a network's jobs that give up, if few were seen to. They pass the given stops.
func (b *bounder) setAbandonment(n *solve.Node, m int, stops []int) {
	seen, burst := b.totals.ByGroup(func(s *sample) float64 { return s.Window.EndToEnd[m].Abandoned }), 0.0
	for _, s := range stops {
		if i := b.Stops[s].Station; b.mayAbandon(i) && !b.Closed(s) && b.Stops[s].Within == nil && !b.stopPlans[s].class.Retry.Endless() {
			burst = max(burst, 1, b.levels[i].Burst()*b.totals.counts(b.stationMeter[i]).Arrivals)
		}
	}
	if c := b.totals.endToEndCounts(m); burst > 0 && replicate.Rare(seen) {
		n.Set(metric.AbandonProbability, upperShare(seen, burst, max(c.Entered, c.Left), b.confidence))
	}
}

// ofRules warns of what the rules of admission and service leave in doubt.
func (w warner) ofRules() {
	w.at(func(_ int, at *stopPlan) bool { return at.gathersForEver },
		"Jobs wait at %s for tasks from an overloaded line, so their waits there are infinite. The throughput from there on is approximate, unless every task is needed and that line serves only those, in order.")
	w.at(func(s int, _ *stopPlan) bool { return w.hasOverloadedOrbit(s) },
		"Overload at %s: the jobs that try again grow in number without end, and so do their tries. The simulation keeps a limited number of them, so its other results there may be slightly off. Limit the tries with attempts.")
	w.at(func(s int, at *stopPlan) bool {
		c, batch := w.totals.counts(at.meter), w.station(w.Stops[s].Station).Batch
		return w.recorded() && batch != nil && batch.Wait == inf && c.Arrivals > c.Completed+c.Lost+c.Abandoned+c.Overflowed
	}, "The last jobs at %s never fill a batch, so they are not served, and the waits and responses leave them out. Give the batch a wait.")
}
