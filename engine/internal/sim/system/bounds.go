package system

import (
	"slices"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/sim"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// bounder finds the bounds of the results whose events can happen, but were seen seldom or never.
type bounder struct{ *estimator }

// bounds gives the bounds that go with some estimates.
func (e *estimator) bounds(estimates *solve.Node) *solve.Node {
	b := bounder{e}
	n := e.shape(partVisitor{b.setClient, b.setRequests, b.setResource})
	dropInfinite(n, estimates)
	return n
}

// dropInfinite removes the bounds of the results that are known, or that are infinite in part.
func dropInfinite(bounds, estimates *solve.Node) {
	isKnown := func(m *metric.Metric) bool {
		e, _ := estimates.Get(m)
		_, known := e.Other.(solve.Known)
		return known
	}
	bounds.Entries = slices.DeleteFunc(bounds.Entries, func(e solve.Entry) bool {
		return isKnown(e.Metric) || e.Metric == metric.Wait && isKnown(metric.WaitMean) || e.Metric == metric.Response && isKnown(metric.ResponseMean)
	})
	for i, member := range bounds.Members {
		dropInfinite(member.Node, estimates.Members[i].Node)
	}
}

// possible is what can befall the requests of a part.
type possible struct {
	arrival, rejection, failure, waste, wait bool
}

func (b bounder) setClient(n *solve.Node, client int) {
	e := &b.entries[client]
	b.setFates(n, client, possible{arrival: b.mayBeReached(e), failure: e.mayFail})
}

func (b bounder) setRequests(n *solve.Node, service, part int) {
	b.setFates(n, part, b.possibleAt(service, part))
}

// possibleAt tells what can befall the requests of a service, or of one of its endpoints.
func (e *estimator) possibleAt(service, part int) possible {
	s, planned := &e.Services[service], &e.services[service]
	may := possible{rejection: mayReject(s), wait: mayWait(s)}
	for k := range s.Endpoints {
		if endpoint := &e.entries[planned.first+k]; (part == planned.whole || part == planned.first+k) && e.mayBeReached(endpoint) {
			may.arrival = true
			may.failure = may.failure || endpoint.mayFail
			may.waste = may.waste || endpoint.mayBeAbandoned
		}
	}
	return may
}

// mayBeReached says whether a request can come to an entry, from a client that is active in the window.
func (e *estimator) mayBeReached(entry *entryPlan) bool {
	return slices.ContainsFunc(entry.clients, func(client int) bool {
		switch c := &e.Clients[client]; {
		case c.Arrival == nil:
			return e.span == nil || c.UsersSchedule == nil || c.UsersSchedule.Integral(e.span.Start, e.span.End) > 0
		case e.span == nil:
			return c.Arrival.Rate() > 0 || model.UsesRecording(c.Arrival)
		default:
			return sim.MayArriveIn(c.Arrival, *e.span)
		}
	})
}

func (b bounder) seen(part int, count func(*partSample) float64) []float64 {
	return b.totals.ByGroup(func(s *sample) float64 { return count(&s.Parts[part]) })
}

func (b bounder) upper(seen []float64, burst float64) float64 {
	return replicate.Upper(seen, max(1, burst), b.Simulation.Confidence)
}

// setFates sets the bounds of a client, a service or an endpoint.
func (b bounder) setFates(n *solve.Node, part int, may possible) {
	c := countsOf(b.totals, part)
	if !may.arrival && c.Arrivals == 0 {
		return
	}
	b.setRates(n, part)
	if c.Arrivals == 0 {
		b.setWorst(n, may)
		return
	}
	// Errors and rejections come in the congested spells that also make the longest responses.
	burst := func() float64 { return 1 }
	if b.totals.Count(responsesAt(part)) > 0 {
		responses := b.totals.BoundedDistribution(responsesAt(part), replicate.Support{Hi: inf, Atoms: b.ties || b.timeout > 0}, b.Simulation.Confidence)
		n.Put(metric.Response, solve.Distribution{Distribution: responses})
		burst = func() float64 { return responses.Burst() * b.totals.Count(responsesAt(part)) }
		if may.wait {
			b.setWait(n, part, responses.Distribution.Mean())
		}
	}
	set := func(m *metric.Metric, may bool, trials, events func(*fates) float64) {
		happened := b.seen(part, func(s *partSample) float64 { return events(&s.Fates) })
		others := b.seen(part, func(s *partSample) float64 { return trials(&s.Fates) - events(&s.Fates) })
		switch all := trials(&c.fates); {
		case !may || all == 0:
		case replicate.Rare(happened):
			n.Set(m, replicate.Share(b.upper(happened, burst()), all))
		case replicate.Rare(others):
			n.Set(m, 1-replicate.Share(b.upper(others, burst()), all))
		}
	}
	arrivals := func(f *fates) float64 { return f.Arrivals }
	answers := arrivals
	if part < len(b.Clients) {
		answers = func(f *fates) float64 { return f.Errors + f.Successes }
	}
	set(metric.ErrorProbability, may.failure, answers, func(f *fates) float64 { return f.Errors })
	set(metric.LossProbability, may.rejection, arrivals, func(f *fates) float64 { return f.Rejected })
	set(metric.WastedProbability, may.waste, func(f *fates) float64 { return f.Arrivals - f.Rejected }, func(f *fates) float64 { return f.Wasted })
}

// setRates bounds the rates of a part that few requests reached, or left.
func (b bounder) setRates(n *solve.Node, part int) {
	if seen := b.seen(part, func(s *partSample) float64 { return s.Fates.Arrivals }); replicate.Rare(seen) {
		b.setArrivals(n, b.upper(seen, 1))
	}
	if seen := b.seen(part, func(s *partSample) float64 { return s.Usage.Ended }); replicate.Rare(seen) {
		n.Set(metric.Throughput, b.perTime(b.upper(seen, 1)))
	}
}

// setWorst bounds the fates of requests that can arrive, where no run saw one, by the worst that can befall them.
func (b bounder) setWorst(n *solve.Node, may possible) {
	setShare := func(m *metric.Metric, possible bool) {
		if possible {
			n.Set(m, 1)
		}
	}
	setShare(metric.ErrorProbability, may.failure)
	setShare(metric.LossProbability, may.rejection)
	setShare(metric.WastedProbability, may.waste)
	never := solve.Distribution{Distribution: sim.PartlyInfinite(nil, 0)}
	n.Set(metric.ResponseMean, inf)
	n.Put(metric.Response, never)
	if may.wait {
		n.Set(metric.WaitMean, inf)
		n.Put(metric.Wait, never)
	}
}

// setWait bounds a wait that can be above 0. One that nearly never is lasts for a typical time when it is.
func (b bounder) setWait(n *solve.Node, part int, typical float64) {
	if b.totals.Count(waitsAt(part)) == 0 {
		return
	}
	waits := b.totals.BoundedDistribution(waitsAt(part), replicate.Support{Hi: inf, Atoms: b.ties || b.timeout > 0, Typical: typical}, b.Simulation.Confidence)
	n.Put(metric.Wait, solve.Distribution{Distribution: waits})
	if replicate.Rare(b.seen(part, func(s *partSample) float64 { return s.Wait.Hi })) {
		n.Set(metric.WaitMean, waits.Mean())
	}
}

func (b bounder) setResource(n *solve.Node, resource int) {
	if r := &b.resources[resource]; r.capacity < inf {
		b.setWait(n, r.part, replicate.Ratio(countsOf(b.totals, r.part).BusyTime, b.totals.Count(waitsAt(r.part))))
	}
}
