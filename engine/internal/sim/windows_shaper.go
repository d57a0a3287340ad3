package sim

import (
	"strconv"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// shaperWindows is a shaper by windows.
type shaperWindows struct {
	*shaperSolver
	windowing Windowing
	replayed  bool
}

func solveShaperWindows(env *solve.Env, t *model.Transient) (*solve.Solution, error) {
	s := *t.Shaper
	s.Simulation = t.Simulation
	p, err := newShaperPlan(&s)
	if err != nil {
		return nil, err
	}
	m := &shaperWindows{&shaperSolver{shaperPlan: p, byWindows: true}, NewWindowing(t), !transientIsRandom(t)}
	arrivals, _ := ExpectedArrivals(s.Arrival, model.Window{Start: -t.Warmup, End: t.Until})
	return SolveWindows(env, &m.windowing, m, WindowCost{1, arrivals}, !m.replayed)
}

// shaperTrials is the runs of one replication of a shaper by windows.
type shaperTrials struct {
	*input.Replication
	model   *shaperWindows
	started int
	detail  replicate.Detail
	counts  []shaperCounts // by window, as are the waits
	waits   []replicate.SparseTally
}

func (m *shaperWindows) StartTrials(env *solve.Env, number int) WindowTrials[*shaperSample] {
	windows := len(m.windowing.windows)
	t := &shaperTrials{
		Replication: input.NewReplication(env, m.Simulation.Seed, number, m.arrivals.Horizon), model: m,
		detail: replicate.FrequentValues, counts: make([]shaperCounts, windows), waits: make([]replicate.SparseTally, windows),
	}
	t.StartOverTime(m.windowing.Warmup)
	if m.replayed {
		t.detail = replicate.AllValues
	}
	return t
}

func (*shaperTrials) GaveUp() bool { return false }

// RunOnce needs no arrival after the last window, since a job's departure is known when it arrives.
func (t *shaperTrials) RunOnce() (jobs int, err error) {
	t.started++
	t.Trial = strconv.Itoa(t.started)
	t.EventCount += setupEvents
	b, line := newBucket(t.model.shaperPlan, t.Replication), shaperLine{}
	next, edges := b.feed.Next(), t.model.windowing.Edges
	for k := 0; k < len(edges) && t.Step(); k++ {
		t.Reached(t.model.windowing.Share(max(0, k-1)))
		// The stretch before the first edge is the warm-up, whose counts are dropped.
		counts, waits := &shaperCounts{}, &replicate.SparseTally{}
		if k > 0 {
			counts = &t.counts[k-1]
			waits = &t.waits[k-1]
		}
		end := edges[k] - b.tolerance.At(edges[k])
		line.advance(line.now, line.now+b.tolerance.At(line.now), counts)
		for ; next.At < end && t.Step(); next = b.feed.Next() {
			job := b.offer(next)
			line.add(job, b.tolerance.At(job.At), counts)
			if !job.lost {
				waits.Add(job.wait, t.detail)
			}
			if line.departures.len() > maxReplayedJobs {
				t.Fail(tooManyJobs(maxReplayedJobs))
			}
			jobs++
		}
		line.advance(edges[k], end, counts)
	}
	return jobs, t.Err
}

// shaperLine follows the jobs that wait in a shaper.
type shaperLine struct {
	departures ring
	now        float64
}

// advance counts the time up to now, and the departures up to a limit that differs from it by rounding.
func (l *shaperLine) advance(now, limit float64, c *shaperCounts) {
	for l.departures.len() > 0 && l.departures.first() <= limit {
		l.waitUntil(l.departures.first(), c)
		l.departures.dropFirst()
		c.Departed++
	}
	l.waitUntil(now, c)
	c.MostWaiting = max(c.MostWaiting, float64(l.departures.len()))
}

func (l *shaperLine) waitUntil(time float64, c *shaperCounts) {
	c.QueuedTime += float64(l.departures.len()) * max(0, time-l.now)
	l.now = max(l.now, time)
}

func (l *shaperLine) add(job shapedJob, slack float64, c *shaperCounts) {
	l.advance(job.At, job.At+slack, c)
	c.Arrivals++
	c.Lost += float64(indicator(job.lost))
	c.TooLarge += float64(indicator(job.tooLarge))
	if !job.lost {
		l.departures.push(job.At + job.wait)
		l.advance(job.At, job.At+slack, c)
	}
}

func (t *shaperTrials) Samples(runs float64) []*shaperSample {
	samples, waits := make([]*shaperSample, len(t.counts)), make([]*replicate.Histogram, len(t.counts))
	total := &shaperSample{}
	for k, window := range t.model.windowing.windows {
		samples[k] = &shaperSample{t.counts[k], t.waits[k].Histogram(t.detail)}
		samples[k].Counts.ArrivalSpan = runs * (window.End - window.Start)
		waits[k] = &samples[k].Wait
		total.Counts.add(samples[k])
	}
	total.Wait = replicate.Merged(waits)
	return append(samples, total)
}

func (m *shaperWindows) EstimateWindow(t *shaperTotals, span model.Window) *solve.Node {
	n, c, all := m.estimate(t), sumShaperCounts(t), sumShaperCounts(t.All)
	replace(n, solve.Entry{Metric: metric.Throughput, Number: c.Departed / c.ArrivalSpan})
	replace(n, solve.Entry{Metric: metric.InQueueMean, Number: c.QueuedTime / c.ArrivalSpan})
	if jobs, exact := ExpectedArrivals(m.Arrival, span); exact {
		n.Put(metric.ArrivalCount, solve.Known(jobs))
	} else {
		n.Set(metric.ArrivalCount, c.Arrivals/c.ArrivalSpan*(span.End-span.Start))
	}
	if m.replayed {
		n.Set(metric.Dropped, c.Lost)
		n.Set(metric.InQueueMax, c.MostWaiting)
		n.Set(metric.WaitMax, t.Sum(func(s *shaperSample) float64 { return s.Wait.Hi }))
	}
	if all.Arrivals == 0 {
		leaveOut(n, metric.LossProbability)
	}
	if all.Arrivals == all.Lost {
		leaveOut(n, metric.WaitProbability, metric.WaitMean, metric.Wait, metric.WaitMax)
	}
	return n
}

func (m *shaperWindows) BoundWindow(t *shaperTotals, span model.Window, estimates *solve.Node) *solve.Node {
	window := solve.Solution{Node: *estimates, Bounds: &solve.Node{}}
	m.addBounds(&window, t)
	keepEstimated(window.Bounds, estimates)
	if sumShaperCounts(t).Arrivals == 0 && MayArriveIn(m.Arrival, span) {
		setWorstShare(window.Bounds, metric.LossProbability, m.WaitingRoom != model.Unlimited)
		setWorstShare(window.Bounds, metric.WaitProbability, m.WaitingRoom > 0)
		if m.WaitingRoom > 0 {
			setWorstTime(window.Bounds, metric.WaitMean, metric.Wait, inf)
		}
	}
	return window.Bounds
}

func (m *shaperWindows) WarnOfTotal(solution *solve.Solution, t *shaperTotals) {
	m.warn(solution, t)
	if time := sumShaperCounts(t).ArrivalSpan; solution.Without != nil && !model.UsesRecording(m.Arrival) {
		WarnOfPromises(solution, StatePromises(m.Arrival, time, time/m.windowing.Until))
	}
}
