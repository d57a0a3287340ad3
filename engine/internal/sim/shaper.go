package sim

import (
	"errors"
	"fmt"
	"math"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/result"
)

// shaperSample is what one run of a shaper measured.
type shaperSample struct {
	Counts shaperCounts
	Wait   replicate.Histogram
}

// shaperCounts are the sums in a shaperSample.
type shaperCounts struct {
	ArrivalSpan, DepartureSpan float64 // the time over which the measured jobs came, and left
	Arrivals, Lost             float64
	TooLarge                   float64 // those of the lost that could never pass
	BacklogGrowth              float64
	// By windows: the jobs that left, the time that jobs waited, and the most that did at once.
	Departed, QueuedTime, MostWaiting float64
}

func (c *shaperCounts) add(other *shaperSample) {
	c.ArrivalSpan += other.Counts.ArrivalSpan
	c.DepartureSpan += other.Counts.DepartureSpan
	c.Arrivals += other.Counts.Arrivals
	c.Lost += other.Counts.Lost
	c.TooLarge += other.Counts.TooLarge
	c.BacklogGrowth += other.Counts.BacklogGrowth
	c.Departed += other.Counts.Departed
	c.QueuedTime += other.Counts.QueuedTime
	c.MostWaiting = max(c.MostWaiting, other.Counts.MostWaiting)
}

// Merge adds another replication.
func (s *shaperSample) Merge(other *shaperSample) {
	s.Counts.add(other)
	s.Wait.Merge(&other.Wait)
}

type shaperTotals = replicate.Totals[*shaperSample]

func sumShaperCounts(t *shaperTotals) (sum shaperCounts) {
	t.Each(sum.add)
	return sum
}

func shaperWaits(s *shaperSample) *replicate.Histogram { return &s.Wait }

func shaperBacklogGrowth(s *shaperSample) float64 { return s.Counts.BacklogGrowth }

// shaperSolver simulates or replays a shaper for its own results.
type shaperSolver struct {
	*shaperPlan
	stability model.Stability
	timeline  *timeline // of a replayed recording, or nil
	cycle     Cycle
	byWindows bool // its runs are those of a transient
}

func solveShaper(env *solve.Env, s *model.Shaper) (*solve.Solution, error) {
	p, err := newShaperPlan(s)
	if err != nil {
		return nil, err
	}
	solver := &shaperSolver{shaperPlan: p, stability: p.stabilityOverCycle(), cycle: CycleOf(s.Schedules(), s.Arrival.Rate())}
	if model.UsesRecording(s.Arrival) && !shaperIsRandom(s) {
		solver.timeline = &timeline{Shaper: s, tolerance: p.tolerance, departures: make([]float64, 0, model.RecordedRows(s.Arrival))}
	}
	solution, t, err := solver.experiment(env)
	if errors.As(err, new(*overloadError)) || err == nil && solver.growing(t) {
		solver.stability = model.Overloaded
		solution, t, err = solver.experiment(env)
	}
	if err != nil {
		return nil, err
	}
	solver.warn(solution, t)
	if solution.Without != nil {
		solver.addBounds(solution, t)
		WarnOfPromises(solution, solver.promises(t))
	}
	if line := solver.timeline; line != nil {
		solution.Set(metric.Dropped, sumShaperCounts(t).Lost)
		solution.Set(metric.InQueueMax, float64(line.mostWaiting))
		solution.Set(metric.WaitMax, line.longestWait)
		solution.Put(metric.DepartureTimes, solve.List(line.departures))
		note := solution.Exhibits
		solution.Exhibits = func() []result.Exhibit { return append(note(), line.exhibits()...) }
	}
	return solution, nil
}

func (s *shaperSolver) experiment(env *solve.Env) (*solve.Solution, *shaperTotals, error) {
	e := &replicate.Experiment[*shaperSample]{
		Settings: s.Simulation, Unit: "jobs", RunsToEnd: model.UsesRecording(s.Arrival),
		Start: s.startReplication, Estimate: s.estimate, Goals: s.Goals,
		Shortfall: func(t *shaperTotals) float64 { return Shortfall(s.promises(t)) },
	}
	if s.WaitingRoom <= MaxKeptSources || s.WaitingRoom == model.Unlimited { // only a limited line is stored
		e.Extend = (*shaperSample).Merge
	}
	if err := OverWholeCycles(e, s.cycle); err != nil {
		return nil, nil, err
	}
	if !shaperIsRandom(s.Shaper) {
		return replicate.Replay(env, e)
	}
	e.Key = solve.KeyOf("shaper simulation", s.Shaper, s.stability)
	return replicate.Simulate(env, e)
}

func (s *shaperSolver) startReplication(env *solve.Env, number int) (replicate.Run[*shaperSample], error) {
	replication := input.NewReplication(env, s.Simulation.Seed, number, s.arrivals.Horizon)
	r := &shaperRun{solver: s, bucket: newBucket(s.shaperPlan, replication)}
	r.next = r.feed.Next()
	r.waits.Detail = replicate.FrequentValues
	if s.timeline != nil {
		r.countsWaiting = true
		r.waits.Detail = replicate.AllValues
	}
	return r, nil
}

// growing says whether a line of undecided stability grew steadily.
func (s *shaperSolver) growing(t *shaperTotals) bool {
	return s.stability == model.Undecided && GrowsSteadily(t.ByGroup(shaperBacklogGrowth))
}

// heavyTailed says whether the mean wait is infinite because sizes have an infinite variance.
func (s *shaperSolver) heavyTailed() bool {
	allPass := s.maxCost == inf && s.WaitingRoom == model.Unlimited
	return !s.byWindows && s.CountsBits && allPass && !s.SizesBiasedByLoss() && !model.UsesRecording(s.Arrival) && input.TailIndex(s.Sizes()) <= 2
}

func (s *shaperSolver) estimate(t *shaperTotals) *solve.Node {
	n := &solve.Node{}
	if s.growing(t.All) {
		return n // the runs will be made again, so no precision is sought
	}
	c, waits := sumShaperCounts(t), t.Distribution(shaperWaits)
	time, delayed := c.ArrivalSpan, waits.Tail(0)
	switch {
	case s.stability == model.Overloaded:
		time = c.DepartureSpan
		waits = unbounded{}
		delayed = 1
	case s.heavyTailed():
		waits = unbounded{waits, 1, 1}
	}
	throughput := replicate.Ratio(t.Count(shaperWaits), time)
	n.Set(metric.Throughput, throughput)
	n.Set(metric.LossProbability, replicate.Share(c.Lost, c.Arrivals))
	n.Set(metric.WaitProbability, delayed)
	setMean(n, metric.InQueueMean, product(throughput, waits.Mean())) // Little's law
	setMean(n, metric.WaitMean, waits.Mean())
	n.Put(metric.Wait, solve.Distribution{Distribution: waits})
	return n
}

func (s *shaperSolver) Goals(n *solve.Node) []replicate.Goal {
	return []replicate.Goal{
		{Name: metric.Throughput.Name, Value: number(n, metric.Throughput)},
		{Name: metric.LossProbability.Name, Value: number(n, metric.LossProbability), Floor: probabilityFloor},
		{Name: metric.WaitMean.Name, Value: number(n, metric.WaitMean), Floor: waitFloor * s.tolerance.Scale},
	}
}

func (s *shaperSolver) warn(solution *solve.Solution, t *shaperTotals) {
	add := func(applies bool, warning string) {
		if applies && warning != "" {
			solution.Warnings = append(solution.Warnings, warning)
		}
	}
	c := sumShaperCounts(t)
	solution.Unstable = s.stability == model.Overloaded
	add(solution.Unstable, "The shaper is overloaded: jobs come at least as fast as its credit lets them leave, so the line grows without end and its waits are infinite.")
	add(!solution.Unstable && s.heavyTailed(), "The mean wait is infinite, because the sizes have an infinite variance. The percentiles are finite.")
	add(s.stability == model.Undecided && GrowsSignificantly(t.ByGroup(shaperBacklogGrowth)),
		"The line was still growing when the simulation ended, so the shaper may be overloaded and its waits understated. Raise jobs in the simulation block.")
	limit := "burst"
	if s.Leaky {
		limit = "rate × tick"
	} else if s.PeakRate > 0 && s.PeakBurst < s.Burst {
		limit = "peak_burst"
	}
	add(c.TooLarge > 0, fmt.Sprintf("%.3g%% of the packets are larger than %s, so they can never pass and count as lost. Raise it to the largest packet.",
		100*replicate.Share(c.TooLarge, c.Arrivals), limit))
	add(solution.Without != nil && s.mayOverflow() && c.Arrivals > 0, replicate.RareWarning("losses", metric.LossProbability.Name, c.Lost))
}

// shaperRun is one measured run of a bucket.
type shaperRun struct {
	*bucket
	solver *shaperSolver
	next   input.Arrival
	waits  replicate.Tally
	counts shaperCounts

	now, lastDeparture float64
	// The same, and the backlog, when the measured window began.
	began, lastDepartureAtStart, backlogAtStart float64
}

// Advance goes on for a span.
func (r *shaperRun) Advance(span replicate.Span) error {
	jobs, until := SpanEnd(span, r.now)
	last := min(until+r.tolerance.At(until), math.MaxFloat64)
	for ; jobs > 0 && r.next.At <= last && r.Step(); jobs-- {
		job := r.offer(r.next)
		r.now = job.At
		r.next = r.feed.Next()
		r.counts.Arrivals++
		r.counts.Lost += float64(indicator(job.lost))
		r.counts.TooLarge += float64(indicator(job.tooLarge))
		if !job.lost {
			r.waits.Add(job.wait)
			r.lastDeparture = job.At + job.wait
		}
		if r.solver.timeline != nil {
			r.solver.timeline.add(job, r.waiting.len())
		}
		if r.solver.stability == model.Undecided && r.backlog() > float64(overloadBacklog+r.solver.cycle.Swing()) {
			r.Fail(&overloadError{})
		}
	}
	switch {
	case jobs == 0:
	case until < inf:
		r.now = until
	default:
		r.now = max(r.now, r.lastDeparture)
	}
	return r.Err
}

// backlog is about the number of jobs that wait.
func (r *shaperRun) backlog() float64 {
	return max(0, r.lastDeparture-r.now) / max(r.tolerance.Scale, 1/r.Arrival.Rate())
}

// Level is the time until the last job leaves, or 0 if that cannot settle.
func (r *shaperRun) Level() float64 {
	if r.solver.stability == model.Overloaded {
		return 0
	}
	return max(0, r.lastDeparture-r.now)
}

// Begin ends the warm-up, and begins the window that is measured.
func (r *shaperRun) Begin() {
	r.began = r.now
	r.lastDepartureAtStart = r.lastDeparture
	r.backlogAtStart = r.backlog()
	r.counts = shaperCounts{}
	r.waits.Reset()
}

// Finish closes the window that is measured.
func (r *shaperRun) Finish() (*shaperSample, error) {
	r.counts.ArrivalSpan = r.now - r.began
	r.counts.DepartureSpan = r.lastDeparture - r.lastDepartureAtStart
	r.counts.BacklogGrowth = r.backlog() - r.backlogAtStart
	return &shaperSample{Counts: r.counts, Wait: r.waits.Histogram()}, r.Err
}
