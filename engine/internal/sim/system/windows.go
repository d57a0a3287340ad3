package system

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/sim"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

const (
	// maxDensePages is the most pages in all windows whose times are kept in bins.
	maxDensePages = 128
)

// byWindows is a system that a transient follows.
type byWindows struct {
	*plan
	windowing sim.Windowing
}

func solveWindows(env *solve.Env, t *model.Transient) (*solve.Solution, error) {
	m := *t.System
	m.Simulation = t.Simulation
	p, err := newPlan(&m)
	if err != nil {
		return nil, err
	}
	w, cost := &byWindows{p, sim.NewWindowing(t)}, sim.WindowCost{Meters: p.parts}
	for _, c := range m.Clients {
		arrivals, _ := sim.ExpectedArrivals(c.Arrival, model.Window{Start: -t.Warmup, End: t.Until})
		cost.Arrivals += arrivals
	}
	return sim.SolveWindows(env, &w.windowing, w, cost, p.random)
}

// trials is the runs of one replication.
type trials struct {
	*input.Replication
	model   *byWindows
	started int
	gaveUp  bool
	sheets  []*sheet // by window
	outside *sheet   // of the warm-up, and of the time after the last window
}

// StartTrials starts a replication.
func (w *byWindows) StartTrials(env *solve.Env, number int) sim.WindowTrials[*sample] {
	t := &trials{Replication: input.NewReplication(env, w.Simulation.Seed, number, w.horizon), model: w, outside: w.newSheet(dropped)}
	t.StartOverTime(w.windowing.Warmup)
	windows, times := len(w.windowing.Edges)-1, dense
	if windows*w.meters > maxDensePages {
		times = sparse
	}
	for range windows {
		t.sheets = append(t.sheets, w.newSheet(times))
	}
	return t
}

// RunOnce makes another run, and says for how many jobs it counts.
func (t *trials) RunOnce() (jobs int, err error) {
	t.started++
	t.Trial = strconv.Itoa(t.started)
	s := newSimulator(t.model.plan, t.Replication, t.outside, t.model.givenReplicas())
	for k, edge := range t.model.windowing.Edges {
		if !t.Step() {
			return 0, t.Err
		}
		s.runBefore(edge)
		t.Reached(t.model.windowing.Share(k))
		if k < len(t.sheets) {
			s.turnTo(t.sheets[k])
		} else {
			s.turnTo(t.outside)
		}
	}
	jobs = s.jobs
	s.followToEnd()
	s.Fail(s.findDeadlock())
	if s.followed > 0 {
		jobs = max(s.jobs, s.steps/2) // so that few such runs are made
		t.gaveUp = t.gaveUp || !s.calendar.Empty()
		s.strandFollowed()
	}
	s.countEvents()
	t.Poll()
	return jobs, t.Err
}

// GaveUp says whether some run followed its requests up to the limit.
func (t *trials) GaveUp() bool { return t.gaveUp }

// Samples gives one for each window, and one for the whole span.
func (t *trials) Samples(runs float64) (samples []*sample) {
	edges := t.model.windowing.Edges
	for k, s := range t.sheets {
		samples = append(samples, t.model.sampleOf(s, runs, edges[k+1]-edges[k]))
		t.sheets[k] = nil
	}
	return append(samples, joinWindows(samples))
}

// runBefore handles the events before a time since the start, and none of that instant.
func (s *simulator) runBefore(time float64) {
	if before := time - 2*s.calendar.Tolerance.At(time); before > s.calendar.Elapsed() {
		s.run(sim.NoJobLimit, before)
	}
	s.calendar.SkipTo(time)
}

// followToEnd goes on until the requests now present have ended. It gives up when nothing more can happen, or when
// they have taken so long that they may never.
func (s *simulator) followToEnd() {
	s.following = true
	for _, t := range s.all {
		if t.state != unused && t.isRequest() && t.request.fates != nil {
			t.request.followed = true
			s.followed++
		}
	}
	maxSteps := sim.FollowLimit(s.steps)
	goesOn := func() bool {
		return s.followed > 0 && s.Err == nil && !s.calendar.Empty() && s.steps <= maxSteps && s.tasks <= 2*maxTransientTasks
	}
	advance := func(jobs int, time float64) (arrived int) {
		before := s.jobs
		s.run(before+jobs, s.calendar.Elapsed()+time)
		return s.jobs - before
	}
	sim.Follow(s.plan.tolerance.Scale, goesOn, advance)
}

// stopFollowing notes that a request which was present at the end of the last window has ended.
func (r *request) stopFollowing() {
	r.followed = false
	r.sim.followed--
	if r.sim.followed == 0 {
		r.sim.limit.jobs = 0
	}
}

// strandFollowed counts the requests that are still followed as staying for ever.
func (s *simulator) strandFollowed() {
	for _, t := range s.all {
		if t.state == unused || !t.request.followed {
			continue
		}
		t.countEndlessWait()
		if r := t.request; t.isRequest() && !r.answered {
			r.fates.EndlessResponses++
		}
	}
}

func (w *byWindows) estimator(t totals, span model.Window) *estimator {
	return &estimator{plan: w.plan, totals: t, time: durationOf(t), span: &span, isOverloaded: func(int) bool { return false }}
}

// EstimateWindow gives the results of one window, or of the whole span.
func (w *byWindows) EstimateWindow(t totals, span model.Window) *solve.Node {
	return w.estimator(t, span).system()
}

// BoundWindow gives the bounds that go with those.
func (w *byWindows) BoundWindow(t totals, span model.Window, estimates *solve.Node) *solve.Node {
	return w.estimator(t, span).bounds(estimates)
}

// Goals lists those of the total.
func (w *byWindows) Goals(n *solve.Node) []replicate.Goal { return goals(n) }

// WarnOfTotal adds the warnings.
func (w *byWindows) WarnOfTotal(solution *solve.Solution, t totals) {
	var names []string
	discarded := false
	for i, e := range w.entries {
		c := countsOf(t, i)
		discarded = discarded || c.EndlessStays > 0
		if c.EndlessResponses+c.EndlessStays > 0 {
			names = append(names, fmt.Sprintf("%s %q", e.role[0], e.role[1]))
		}
	}
	switch {
	case discarded:
		solution.Unrepresentative = true
		solution.Warnings = append(solution.Warnings, fmt.Sprintf(
			"Overload at %s: over %d requests were under way at once, which is more than a simulation follows. From then on the times and the requests present there are taken to be infinite, "+
				"a recovery would come too early, and this simulation decides no check. Give the service a waiting_room, or shorten until.", listInWords(slices.Compact(names)), maxTransientTasks))
	case names != nil:
		solution.Warnings = append(solution.Warnings, fmt.Sprintf(
			"Some requests were still at %s when nothing more could happen, or long after until. They are taken to stay for ever, which makes the mean times of their windows infinite.",
			listInWords(slices.Compact(names))))
	}
	if !w.random {
		return
	}
	w.estimator(t, model.Window{End: w.windowing.Until}).noteRareEvents(solution)
	w.warnOfHeavyTails(solution)
	if w.recorded() {
		return
	}
	promises := w.timePromises(t)
	for _, c := range w.Clients {
		promises = append(promises, sim.StatePromises(c.Arrival, durationOf(t), runsOf(t))...)
	}
	sim.WarnOfPromises(solution, promises)
}
