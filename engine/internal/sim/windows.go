package sim

import (
	"fmt"
	"slices"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

const (
	// Each jackknife group keeps a sample of every meter in every window. With more than maxKeptSamples in all there
	// are fewer groups, down to minGroups.
	maxKeptSamples, minGroups = 50_000, 4
	// maxSamplesInGroup is the most that one group may keep. With its estimates, each takes up to about 45 kB.
	maxSamplesInGroup = 40_000
	// maxWindowGoals is the most windows that are each held to the precision. With more, only the total is.
	maxWindowGoals = 1000
)

// Windowing is how a transient cuts its runs into windows.
type Windowing struct {
	*model.Transient
	windows []model.Window
	Edges   []float64 // of the windows, as times since the start of the warm-up
}

// NewWindowing gives the windows of a transient that has them.
func NewWindowing(t *model.Transient) Windowing {
	w := Windowing{Transient: t, windows: t.Windows()}
	for _, window := range w.windows {
		w.Edges = append(w.Edges, t.Warmup+window.Start)
	}
	w.Edges = append(w.Edges, t.Warmup+t.Until)
	return w
}

// span gives window k, or the whole span for the k that follows the last.
func (w *Windowing) span(k int) model.Window {
	if k == len(w.windows) {
		return model.Window{End: w.Until}
	}
	return w.windows[k]
}

// byWindow is what some runs from time 0 measured: a sample for each window, and a last one for the whole span.
type byWindow[S replicate.Sample[S]] struct {
	Samples []S
	GaveUp  bool // some run did
}

// Merge adds another replication.
func (b *byWindow[S]) Merge(other *byWindow[S]) {
	b.GaveUp = b.GaveUp || other.GaveUp
	for k, sample := range b.Samples {
		sample.Merge(other.Samples[k])
	}
}

// anyGaveUp says whether a run of any replication gave up following its jobs.
func anyGaveUp[S replicate.Sample[S]](t *replicate.Totals[*byWindow[S]]) bool {
	return t.Sum(func(b *byWindow[S]) float64 {
		if b.GaveUp {
			return 1
		}
		return 0
	}) > 0
}

// inWindow gives the totals of window k, or of the whole span.
func inWindow[S replicate.Sample[S]](t *replicate.Totals[*byWindow[S]], k int) *replicate.Totals[S] {
	return replicate.Project(t, func(b *byWindow[S]) S { return b.Samples[k] })
}

// Windowed is a kind of model as a transient by windows sees it. S is its sample of one window.
type Windowed[S any] interface {
	// StartTrials starts a replication.
	StartTrials(env *solve.Env, number int) WindowTrials[S]
	EstimateWindow(t *replicate.Totals[S], span model.Window) *solve.Node
	// BoundWindow gives the bounds that go with some estimates.
	BoundWindow(t *replicate.Totals[S], span model.Window, estimates *solve.Node) *solve.Node
	// Goals lists those of the total.
	Goals(n *solve.Node) []replicate.Goal
	WarnOfTotal(solution *solve.Solution, t *replicate.Totals[S])
}

// WindowTrials is the runs of one replication.
type WindowTrials[S any] interface {
	// RunOnce makes another run, and says for how many jobs it counts.
	RunOnce() (jobs int, err error)
	// Samples gives one for each window, and one for the whole span.
	Samples(runs float64) []S
	Events() int
	// GaveUp says whether some run followed its jobs past the last window up to the limit, and did not see them all end.
	GaveUp() bool
}

// WindowCost is what one run of a model by windows takes.
type WindowCost struct {
	Meters   int
	Arrivals float64 // expected, with the warm-up; 0 if unknown
}

// SolveWindows runs a model from time 0 again and again, and gives its results by window. One that is not random runs once.
func SolveWindows[S replicate.Sample[S]](env *solve.Env, w *Windowing, m Windowed[S], cost WindowCost, random bool) (*solve.Solution, error) {
	samples := len(w.windows) * cost.Meters
	switch {
	case samples > maxSamplesInGroup:
		return nil, solve.Decline("%d windows of %d parts, such as stations and classes, are too many to simulate, as their product is limited to %d; lengthen every or shorten until",
			len(w.windows), cost.Meters, maxSamplesInGroup)
	case cost.Arrivals > maxTransientArrivals:
		return nil, solve.Decline("about %.3g jobs arrive by %g s, and a simulated run is limited to %g", cost.Arrivals, w.Until, maxTransientArrivals)
	}
	e := &replicate.Experiment[*byWindow[S]]{
		Settings: w.Simulation, Unit: "jobs", NoWarmup: true,
		MaxGroups: max(minGroups, maxKeptSamples/samples), MinLength: max(int(cost.Arrivals), len(w.windows)),
		Start: func(env *solve.Env, number int) (replicate.Run[*byWindow[S]], error) {
			progress := &trialProgress{env: env}
			return &windowsRun[S]{WindowTrials: m.StartTrials(progress.forTrials(), number), windowing: w, arrivals: cost.Arrivals, progress: progress}, nil
		},
		Estimate: func(t *replicate.Totals[*byWindow[S]]) *solve.Node {
			return w.nodes(func(k int) *solve.Node { return m.EstimateWindow(inWindow(t, k), w.span(k)) })
		},
		Goals:  func(n *solve.Node) []replicate.Goal { return append(totalGoals(m.Goals(n)), windowGoals(n.Windows)...) },
		Futile: anyGaveUp[S],
	}
	run := replicate.Replay[*byWindow[S]]
	e.RunsToEnd = !random
	if !e.RunsToEnd {
		e.Key = solve.KeyOf("simulation by windows", w.Transient)
		run = replicate.Simulate[*byWindow[S]]
	}
	solution, t, err := run(env, e)
	if err != nil {
		return nil, err
	}
	if solution.Without != nil {
		estimates := append(slices.Clip(solution.Windows), &solution.Node)
		solution.Bounds = w.nodes(func(k int) *solve.Node { return m.BoundWindow(inWindow(t, k), w.span(k), estimates[k]) })
	}
	m.WarnOfTotal(solution, inWindow(t, len(w.windows)))
	return solution, nil
}

// Share is the part of a run's time that has passed at edge k.
func (w *Windowing) Share(k int) float64 { return w.Edges[k] / w.Edges[len(w.Edges)-1] }

// nodes gives the node of the whole span, with that of each window in it.
func (w *Windowing) nodes(node func(k int) *solve.Node) *solve.Node {
	root := node(len(w.windows))
	root.Windows = make([]*solve.Node, len(w.windows))
	for k := range root.Windows {
		root.Windows[k] = node(k)
		trim(root.Windows[k])
	}
	return root
}

// trim frees the spare capacity of a node, since very many are kept.
func trim(n *solve.Node) {
	n.Entries = slices.Clone(n.Entries)
	for _, member := range n.Members {
		trim(member.Node)
	}
}

func totalGoals(goals []replicate.Goal) []replicate.Goal {
	for i := range goals {
		goals[i].Name = metric.TotalName + "." + goals[i].Name
	}
	return goals
}

// windowGoals asks for the jobs present and the throughput in each window: those of the model, or of a system's clients.
func windowGoals(windows []*solve.Node) (goals []replicate.Goal) {
	if len(windows) > maxWindowGoals {
		return nil
	}
	goals = curveGoals(windows, "")
	for i, member := range windows[0].Members {
		if member.Kind != "client" {
			continue
		}
		nodes := make([]*solve.Node, len(windows))
		for k, window := range windows {
			nodes[k] = window.Members[i].Node
		}
		goals = append(goals, curveGoals(nodes, "client."+member.Name+".")...)
	}
	return goals
}

func curveGoals(windows []*solve.Node, prefix string) (goals []replicate.Goal) {
	for _, m := range []*metric.Metric{metric.InSystemMean, metric.Throughput} {
		floor := 0.0
		if m == metric.InSystemMean {
			floor = absoluteFloor
		}
		for _, n := range windows {
			floor = max(floor, curveFloor*number(n, m))
		}
		for k, n := range windows {
			goals = append(goals, replicate.Goal{Name: fmt.Sprintf("%s%s[%d]", prefix, m.Name, k), Value: number(n, m), Floor: floor})
		}
	}
	return goals
}

// windowsRun is a replication that runs through the windows again and again.
type windowsRun[S replicate.Sample[S]] struct {
	WindowTrials[S]
	windowing *Windowing
	runs      float64
	arrivals  float64 // expected in one run; 0 if unknown
	progress  *trialProgress
}

// Advance makes runs until they have seen the span's jobs, or lasted its time. It makes at least one.
func (r *windowsRun[S]) Advance(span replicate.Span) error {
	r.progress.begin(span.Share(int(r.arrivals), r.windowing.Until))
	for jobs := 0; ; {
		seen, err := r.RunOnce()
		r.runs++
		jobs += max(seen, len(r.windowing.windows))
		r.progress.endTrial(span.Share(jobs, r.runs*r.windowing.Until))
		done := span.Count > 0 && jobs >= span.Count || span.Time > 0 && r.runs*r.windowing.Until >= span.Time
		if err != nil || done || span == (replicate.Span{}) {
			return err
		}
	}
}

// Level is never asked for, as no warm-up is detected.
func (*windowsRun[S]) Level() float64 { return 0 }

// Begin is never called, as each run has its own warm-up.
func (*windowsRun[S]) Begin() {}

// Finish gives the measurements.
func (r *windowsRun[S]) Finish() (*byWindow[S], error) {
	return &byWindow[S]{r.Samples(r.runs), r.GaveUp()}, nil
}

// ExpectedArrivals is the mean number of jobs that a process, which may be nil, brings in a span. It is exact only for
// Poisson arrivals, and 0 for a recording.
func ExpectedArrivals(process dist.Process, span model.Window) (jobs float64, exact bool) {
	switch p := process.(type) {
	case nil:
		return 0, true
	case dist.Poisson:
		return p.PerSecond * (span.End - span.Start), true
	case dist.ScheduledPoisson:
		return p.PerSecond.Integral(span.Start, span.End), true
	}
	if model.UsesRecording(process) {
		return 0, false
	}
	return process.Rate() * (span.End - span.Start), false
}

// expectedArrivals is the mean number of jobs from outside in a span, as far as the rates tell.
func (p *plan) expectedArrivals(span model.Window) (jobs float64) {
	for _, stop := range p.Stops {
		own, _ := ExpectedArrivals(stop.Arrival, span)
		jobs += own
	}
	return jobs
}

// leaveOut removes some results from a node.
func leaveOut(n *solve.Node, metrics ...*metric.Metric) {
	n.Entries = slices.DeleteFunc(n.Entries, func(e solve.Entry) bool { return slices.Contains(metrics, e.Metric) })
}

// keepEstimated removes the bounds of the results that a window leaves out.
func keepEstimated(bounds, estimates *solve.Node) {
	bounds.Entries = slices.DeleteFunc(bounds.Entries, func(e solve.Entry) bool {
		estimate, ok := estimates.Get(e.Metric)
		_, known := estimate.Other.(solve.Known)
		return !ok || known
	})
	for _, member := range bounds.Members {
		keepEstimated(member.Node, estimates.Member(member.Kind, member.Name))
	}
}
