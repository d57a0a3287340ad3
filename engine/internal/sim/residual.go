package sim

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/sim/event"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

const (
	// A simulation looks at the jobs in service for one arrival in probeGap, or in as many as one look takes steps.
	probeGap = 16
	// maxProbeSteps bounds the work of a replay, which looks at every arrival.
	maxProbeSteps = 1 << 28
)

// residualSum is the service left that some arrivals found.
type residualSum struct{ Arrivals, Work float64 }

// residualProbe measures the service left that the arrivals to a lone queue find.
type residualProbe struct {
	weight float64 // the arrivals that the next look stands for, if it is weighted; else 0
	sum    residualSum
	random *dist.Rand // picks the arrivals; nil if all are measured
	skip   int        // arrivals before the next that is measured
	steps  int        // of all looks so far
	// mostSteps is the most that one look has taken. It paces the looks, since the present number would
	// favour the times when few jobs are present.
	mostSteps int
}

// probesResidual says whether runs measure the residual service. A recording is replayed again for that
// if it is read, so that sweeps do not pay for it.
func (p *plan) probesResidual() bool {
	return p.queue != nil && p.queue.Multiplexing != model.TDM && (p.random || !p.recorded() || p.forResidual)
}

func (s *simulator) addResidualProbe() {
	s.probe = &residualProbe{}
	if s.plan.random {
		s.probe.random = s.stations[0].stream("residual")
	}
}

// addWeightedProbe adds a probe for a run by windows, in which no arrival may be likelier to count than another.
func (s *simulator) addWeightedProbe() {
	if s.Err != nil || s.plan.queue == nil || s.plan.queue.Multiplexing == model.TDM {
		return
	}
	s.addResidualProbe()
	if s.probe.random != nil {
		s.probe.skipAtRandom()
	}
}

// skipAtRandom gives each arrival the same chance to be the next that is looked at, and weighs it by the inverse.
func (p *residualProbe) skipAtRandom() {
	mean := float64(max(1, p.mostSteps))
	p.skip = int(mean * p.random.Exp())
	p.weight = -1 / math.Expm1(-1/mean)
}

func (r *residualSum) add(other residualSum) {
	r.Arrivals += other.Arrivals
	r.Work += other.Work
}

// look measures what an arrival finds, before it joins.
func (p *residualProbe) look(st *station) {
	if p.random == nil && p.steps > maxProbeSteps {
		p.sum.Work = math.NaN()
		return
	}
	work, steps := st.workInService()
	weight := cmp.Or(p.weight, 1)
	p.sum.add(residualSum{Arrivals: weight, Work: weight * work})
	p.steps += steps
	p.mostSteps = max(p.mostSteps, steps)
	if p.weight > 0 {
		p.skipAtRandom()
	} else if p.random != nil {
		p.skip = p.random.IntN(2 * max(probeGap, p.mostSteps))
	}
}

// workInService is the work that is left of a lone queue's jobs in service, and the steps that finding it took.
func (st *station) workInService() (work float64, steps int) {
	calendar := st.calendar
	if st.groups[0].variable != nil {
		for i := range st.groups {
			g := &st.groups[i]
			steps += 1 + g.serving.Len()
			if weighted := g.variable.weighted; weighted != nil {
				work += weighted.workInService()
				continue
			}
			virtualTime := g.variable.virtualTime + g.variable.workIn(g.variable.updated, calendar.Now-g.variable.updated)
			for _, node := range g.serving.Nodes() {
				work += max(0, node.Key()-virtualTime) + node.Value.work - node.Value.turn
			}
		}
		return work, steps
	}
	calendar.Each(func(e *event.Event) {
		left := max(0, e.At-calendar.Now)
		switch v := e.Handler.(type) {
		case *turnEnded:
			work += left + v.work - v.turn
		case *batch:
			work += left
		case *directDeparture:
			if v.waited == 0 || left < v.served { // it has started
				work += left
			}
		}
	})
	return work, calendar.Size()
}

// probeOne adds up what the arrivals of a block find at one server, once their departures are known. It is the time
// to the next departure, if that job has been admitted before them.
func (r *recursion) probeOne(arrivals []float64, admitted int, slack float64) (found float64) {
	next, end, seen := r.departed, len(r.departures)-1-admitted, 0
	for _, arrival := range arrivals {
		now := arrival - r.origin
		for next < end+seen && r.departures[next] <= now+slack {
			next++
		}
		if next < end+seen {
			found += r.departures[next] - now
		}
		if seen < admitted && r.admittedAt[seen] == now {
			seen++
		}
	}
	return found
}

// probeSeveral is probeOne for several servers. The ends of the jobs in service add up to those of the jobs
// that have started, less the departures that are past.
func (r *recursion) probeSeveral(arrivals []float64, admitted int, slack float64) (found float64) {
	departed, started, end, seen := r.departed, r.departed, len(r.byJob)-admitted, 0
	ends := 0.0 // counted from r.now
	for i := departed; i < len(r.byJob); i++ {
		ends += r.departures[i] - r.byJob[i] // both lists have the same sum, so this is their difference before departed
	}
	for _, arrival := range arrivals {
		now := arrival - r.origin
		for ; departed < end+seen && r.departures[departed] <= now+slack; departed++ {
			ends -= r.departures[departed] - r.now
		}
		for ; started < min(end+seen, departed+r.servers); started++ {
			ends += r.byJob[started] - r.now
		}
		if started > departed {
			found += ends - float64(started-departed)*(now-r.now)
		}
		if seen < admitted && r.admittedAt[seen] == now {
			seen++
		}
	}
	return found
}

// setResidual sets the mean residual service, which is infinite if the service times have an infinite variance.
func (e *estimator) setResidual(n *solve.Node) {
	arrivals := func(s *sample) float64 { return s.Residual.Arrivals }
	if e.All.Sum(arrivals) == 0 {
		return
	}
	q, overloaded := e.queue, e.overloadedStops() != nil
	heavy := func(s model.Stop) bool { return s.Arrival.Rate() > 0 && input.TailIndex(s.Work) <= heavyTailIndex }
	switch {
	case overloaded && q.ServesAllAtOnce():
		setMean(n, metric.ResidualMean, inf)
	case !slices.ContainsFunc(e.Stops, heavy):
		n.Set(metric.ResidualMean, replicate.Ratio(e.Sum(func(s *sample) float64 { return s.Residual.Work }), e.Sum(arrivals)))
	case !overloaded && q.Population == 0 && q.CapacitySize == 0 && q.Discipline == model.FIFO:
		setMean(n, metric.ResidualMean, inf) // elsewhere the long jobs may go unserved, or keep arrivals away
	}
}

// addReplayedResidual adds the residual service of a replayed recording, to be found only if it is read.
func (p *plan) addReplayedResidual(env *solve.Env, solution *solve.Solution) {
	solution.Put(metric.ResidualMean, solve.Lazy(sync.OnceValues(func() (float64, error) {
		probed := *p
		probed.forResidual = true
		probed.detail = replicate.Continuous
		again, _, err := probed.experiment(env, nil)
		if err != nil {
			return 0, err
		}
		if e, ok := again.Get(metric.ResidualMean); ok {
			return e.Number, nil
		}
		return math.NaN(), nil
	})))
}

// setResidual bounds the mean residual service. It lacks λ / 2 times the second moment of service that is beyond reach.
// And few of the arrivals that were looked at may have found a job in service; one that does finds E[S²] / 2 E[S] on average.
func (b *bounder) setResidual(n, estimates *solve.Node) {
	estimate, given := estimates.Get(metric.ResidualMean)
	if !given || estimate.Other != nil || b.at(0).offered <= 1 {
		return
	}
	m, bound := b.stationMeter[0], estimate.Number
	if seen := b.totals.ByGroup(func(s *sample) float64 { return s.Residual.Work }); replicate.Rare(seen) {
		found := 0.0
		for _, stop := range b.Stops {
			found = max(found, replicate.Ratio(stop.Work.Marginal().Moment(2), 2*stop.Mean))
		}
		bound = max(bound, replicate.Upper(seen, found, b.confidence)/b.totals.Sum(func(s *sample) float64 { return s.Residual.Arrivals }))
	}
	n.Set(metric.ResidualMean, bound+b.squareBeyondReach(b.totals, b.meters[m].stops)*b.totals.counts(m).Arrivals/b.totals.duration()/2)
}
