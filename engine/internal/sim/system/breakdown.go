package system

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/engine/internal/callgraph"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/dist"
	"github.com/kendall-queueing/kendall/spec/unit"
)

const (
	// The traced run ends once each band has enoughRequests, or at maxTracedSteps steps or maxTracedTasks tasks under way.
	enoughRequests, maxTracedSteps, maxTracedTasks = 500, 4_000_000, 200_000
	// A band with fewer than fewRequests yields to a wider one.
	fewRequests = 20
	// The requests are dealt into tracedGroups jackknife groups, tracedStride at a time.
	tracedGroups, tracedStride = 10, 250
)

// addExhibits puts the call graph and the breakdown of the responses before a solution's other exhibits.
// They are made only if it is reported.
func (l *longRun) addExhibits(env *solve.Env, solution *solve.Solution, t totals) {
	flows, others := l.flows(t), solution.Exhibits
	jobs := 0.0
	for client := range l.Clients {
		jobs += countsOf(t, client).Arrivals
	}
	solution.Exhibits = func() []result.Exhibit {
		return slices.Concat(callgraph.Draw(l.System, &solution.Node, flows), callgraph.Times(l.breakdowns(env, &solution.Node, int(jobs))), others())
	}
}

// flows gives the rates of each call and send step.
func (p *plan) flows(t totals) (flows []callgraph.Flow) {
	node := func(entry int) int {
		if service := p.entries[entry].service; service != none {
			return len(p.Clients) + service
		}
		return entry
	}
	var all []callSample
	t.Each(func(s *sample) { all = addCalls(all, s.Calls) })
	perTime := replicate.Ratio(1, durationOf(t))
	for _, c := range all {
		flows = append(flows, callgraph.Flow{
			From: node(c.From), To: node(c.To), Sent: c.Sent, Calls: perTime * c.Traffic.Calls,
			Tries: perTime * c.Traffic.Tries, Hedges: perTime * c.Traffic.Hedges, Failing: perTime * c.Traffic.Tries * replicate.Share(c.Traffic.Failed, c.Traffic.Failed+c.Traffic.Succeeded),
		})
	}
	return flows
}

// band sums the requests whose response lies in a range. Each counts by the shares of its response.
type band struct {
	low, high float64
	requests  [tracedGroups]float64
	shares    map[int]*[tracedGroups]float64 // by label
}

// percentile gathers the requests near one percentile of a client's response: in a narrow band, and in a wide one.
type percentile struct {
	response float64
	bands    [2]band
}

// newPercentile bounds each band both in rank and in time, so that it keeps to one kind of request where the distribution has a gap.
func newPercentile(responses dist.Distribution, level float64) *percentile {
	const resolution = 0.01 // twice that of a histogram
	p := &percentile{response: responses.Quantile(level)}
	if p.response == 0 || p.response == inf {
		return nil
	}
	reach := min(0.1, 1-level)
	for i, width := range []struct{ rank, time float64 }{{0.5, 0.05}, {0.9, 0.3}} {
		p.bands[i] = band{
			low:    max(responses.Quantile(level-width.rank*reach)*(1-resolution), p.response*(1-width.time)),
			high:   min(responses.Quantile(level+width.rank*reach)*(1+resolution), p.response*(1+width.time)),
			shares: map[int]*[tracedGroups]float64{},
		}
	}
	return p
}

func (b *band) add(group int, response float64, path []lapse) {
	if response < b.low || response > b.high {
		return
	}
	b.requests[group]++
	for _, l := range path {
		if b.shares[l.label] == nil {
			b.shares[l.label] = &[tracedGroups]float64{}
		}
		b.shares[l.label][group] += l.time / response
	}
}

func (b *band) count() float64 { return floats.Sum(b.requests[:]) }

// parts divides the percentile as the requests near it divide their responses on average. It is nil if there was none.
// The intervals are those of that division, and leave out the percentile's own.
func (p *percentile) parts(l *longRun, labels []callgraph.Spent) map[callgraph.Spent]result.Cell {
	if p == nil || p.bands[1].count() == 0 {
		return nil
	}
	b := &p.bands[0]
	if b.count() < fewRequests && (l.random || b.count() == 0) {
		b = &p.bands[1]
	}
	parts := map[callgraph.Spent]result.Cell{}
	for label, shares := range b.shares {
		all := floats.Sum(shares[:])
		cell := result.Quantity(p.response*all/b.count(), unit.Time)
		if l.random {
			without := make([]float64, tracedGroups)
			for k := range without {
				without[k] = p.response * replicate.Ratio(all-shares[k], b.count()-b.requests[k])
			}
			cell.Simulated = true
			cell.CI = solve.HalfWidth(without, l.Simulation.Confidence)
		}
		parts[labels[label]] = cell
	}
	return parts
}

// tracedClient holds the median and the p99 of a client. Either is nil if it is not a positive and finite time.
type tracedClient struct {
	name        string
	throughput  float64
	percentiles [2]*percentile
}

// breakdowns traces a run of its own, of at most so many jobs, to divide the percentiles that the results give.
// The busiest client comes first. A run that fails or is cancelled gives what it has seen.
func (l *longRun) breakdowns(env *solve.Env, results *solve.Node, jobs int) (found []callgraph.Breakdown) {
	clients, byName := make([]tracedClient, len(l.Clients)), map[string]*tracedClient{}
	for i := range clients {
		member := results.Members[i]
		throughput, _ := member.Node.Get(metric.Throughput)
		clients[i] = tracedClient{name: member.Name, throughput: throughput.Number}
		byName[member.Name] = &clients[i]
		entry, _ := member.Node.Get(metric.Response)
		if responses, ok := entry.Other.(solve.Distribution); ok {
			clients[i].percentiles = [2]*percentile{newPercentile(responses, 0.5), newPercentile(responses, 0.99)}
		}
	}
	if !lacksRequests(clients) {
		return nil
	}
	s := newSimulator(l.plan, input.NewReplication(env, l.Simulation.Seed, 0, l.horizon), l.newSheet(dropped), l.replicas)
	s.startTracing(func(c *client, response float64, path []lapse) {
		for _, p := range byName[c.Name].percentiles {
			for i := 0; p != nil && i < len(p.bands); i++ {
				p.bands[i].add(s.jobs/tracedStride%tracedGroups, response, path)
			}
		}
	})
	l.applyOverloads(s)
	// A recording or a cycle is followed to its end, as its parts may differ.
	wholeInput := func() bool { return l.recorded() || s.jobs < l.cycle.Swing()/2 }
	for before := -1; s.jobs > before && s.Err == nil && s.steps < maxTracedSteps && s.tasks < maxTracedTasks; {
		if !wholeInput() && (s.jobs >= jobs || !lacksRequests(clients)) {
			break
		}
		before = s.jobs
		s.run(s.jobs+tracedStride/10, inf)
	}
	slices.SortStableFunc(clients, func(a, b tracedClient) int { return cmp.Compare(b.throughput, a.throughput) })
	for _, c := range clients {
		found = append(found, callgraph.Breakdown{Client: c.name, Median: c.percentiles[0].parts(l, s.tracer.labels), Tail: c.percentiles[1].parts(l, s.tracer.labels)})
	}
	return found
}

// lacksRequests says whether the narrow band of some percentile needs more.
func lacksRequests(clients []tracedClient) bool {
	return slices.ContainsFunc(clients, func(c tracedClient) bool {
		return slices.ContainsFunc(c.percentiles[:], func(p *percentile) bool { return p != nil && p.bands[0].count() < enoughRequests })
	})
}
