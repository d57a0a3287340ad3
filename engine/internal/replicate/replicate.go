// Package replicate turns independent runs of a simulator into estimates with intervals.
//
// It finds the warm-up, chooses the length of the replications and pools their samples. The
// replications are dealt into jackknife groups, and every interval comes from the estimates that
// leave out one group in turn.
package replicate

import (
	"cmp"
	"math"
	"strconv"
	"sync"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// maxGroups is the most jackknife groups. Replication r belongs to group r mod maxGroups.
const maxGroups = 32

// Span is a stretch of a run. It ends after Count jobs or firings, or after Time, whichever comes first;
// a field that is 0 sets no limit.
type Span struct {
	Count int
	Time  float64
}

// Run is one replication in progress, whose sample has the type S.
type Run[S any] interface {
	// Advance goes on for a span, or until nothing more can happen. With the zero Span it goes on to that end.
	Advance(Span) error
	// Level is a number that shows how far the state is from its start, such as the jobs present.
	// The warm-up lasts until it has settled.
	Level() float64
	// Events is the work done since the start, in steps of some tens of nanoseconds.
	Events() int
	// Begin ends the warm-up: it discards what was measured so far.
	Begin()
	// Finish gives what was measured since Begin, or since the start. The run is not used again, unless
	// the experiment can Extend a sample; it then goes on with another Begin.
	Finish() (S, error)
}

// Control measures a quantity whose true value is 0; see control.go.
type Control[S any] func(t *Totals[S]) float64

// Experiment describes a simulation.
type Experiment[S Sample[S]] struct {
	// Key identifies the experiment in the cache: the model, its settings and the simulator.
	Key      solve.Key
	Settings model.Simulation
	// Unit is what a Span counts, in the plural: "jobs" or "firings".
	Unit string
	// Start makes a replication; see Stream. Pilot runs have negative numbers.
	Start func(env *solve.Env, replication int) (Run[S], error)
	// Estimate computes the results. Which results there are may depend on t.All but not on the
	// group that t leaves out, because the jackknife pairs them by position.
	Estimate func(t *Totals[S]) *solve.Node
	// Goals lists the means that must reach the precision, in the same order for every estimate.
	Goals func(*solve.Node) []Goal
	// CheckPilots, if set, looks at pilots that have run long without settling. Its error ends the experiment.
	CheckPilots func(pilots []Run[S]) error
	// Shortfall, if set, gives how many times as long the runs must be to be representative of their inputs.
	// A run that seeks a precision goes on to that length, if its budget allows.
	Shortfall func(t *Totals[S]) float64
	// Futile, if set, says that longer runs would cost much and settle nothing. A run that seeks a precision then ends.
	Futile func(t *Totals[S]) bool
	// Controls, if set, correct the means of a run that seeks a precision.
	Controls []Control[S]
	// Extend, if set, adds to a sample what the same run measured later, so that runs can go on to a greater length.
	// All runs then stay in memory, so it is set only where they are small.
	Extend func(sample, later S)
	// MinLength is the least length that a run can have, such as the jobs of one cycle, or 0.
	MinLength int
	// MaxGroups, if not 0, limits the jackknife groups of an experiment whose samples are large.
	MaxGroups int
	// NoWarmup says that runs are measured from their start.
	NoWarmup bool
	// RunsToEnd says that runs are measured from their start to their own end, such as that of a recording.
	RunsToEnd bool

	groupsDone int            // in all rounds, for the progress
	trials     *roundProgress // of the current round, if there is no warm-up
}

// Stream gives the random numbers of one source of randomness, named by its role, in one replication.
func Stream(seed uint64, address string, replication int, role ...string) *dist.Rand {
	return dist.NewRand(seed, append([]string{address, strconv.Itoa(replication)}, role...)...)
}

// runLengths is how long each replication runs.
type runLengths struct {
	Warmup, Length Span
	Detected       bool // the warm-up comes from pilot runs
	Unsettled      bool // the pilots had not settled when their budget ended
}

// outcome is what the cache keeps of some groups of replications.
type outcome[S any] struct {
	Plan   runLengths
	Groups []S
	// Worst is the goal furthest from the precision, and Achieved its relative half-width.
	Worst    string
	Achieved float64
	Futile   bool // it ended for that reason
}

// Simulate runs an experiment. The solution has its Without, its warnings, and a note on the
// warm-up and the length as its exhibit. The totals are those of all replications.
func Simulate[S Sample[S]](env *solve.Env, e *Experiment[S]) (*solve.Solution, *Totals[S], error) {
	simulate := e.toFixedLength
	if e.seeksPrecision() {
		simulate = func(env *solve.Env) (outcome[S], error) { return solve.Once(env, e.Key, e.toPrecision) }
	}
	out, err := simulate(env)
	if err != nil {
		return nil, nil, err
	}
	all := Pool(out.Groups...)
	solution := e.estimates(all)
	solution.Length = out.Plan.Length.Count
	controlled := e.control(solution, all)
	e.describe(solution, &out, controlled)
	return solution, all, nil
}

// Replay makes the one run of a deterministic experiment, so its solution has no Without.
// Unless the run has its own end, or the settings give a length, it lasts replayLength or a quarter of the budget.
func Replay[S Sample[S]](env *solve.Env, e *Experiment[S]) (*solve.Solution, *Totals[S], error) {
	length := e.length()
	if e.seeksPrecision() {
		length.Count = firstLength
	}
	p, cost, err := e.lengthsFor(env, length, 1)
	if err != nil {
		return nil, nil, err
	}
	if e.seeksPrecision() {
		p.Length.Count = max(minLength, int(min(replayLength, eventBudget/4/cost)))
		p.ensureMinWarmup()
	}
	if e.NoWarmup {
		e.trials = newRoundProgress(env, 1)
	}
	sample, _, err := e.replicate(env, 0, p)
	if err != nil {
		return nil, nil, err
	}
	all := Pool(sample)
	solution := &solve.Solution{Node: *e.Estimate(all)}
	e.describeReplay(solution, p)
	return solution, all, nil
}

func (e *Experiment[S]) groups() int {
	return min(e.Settings.Replications, maxGroups, cmp.Or(e.MaxGroups, maxGroups))
}

func (e *Experiment[S]) length() Span {
	if e.RunsToEnd {
		return Span{}
	}
	return Span{e.Settings.Jobs, e.Settings.Duration}
}

func (e *Experiment[S]) seeksPrecision() bool { return !e.RunsToEnd && e.length() == Span{} }

// toFixedLength runs replications of a given length. Each shard finds the warm-up for itself, and
// only if one of its groups is not in the cache.
func (e *Experiment[S]) toFixedLength(env *solve.Env) (outcome[S], error) {
	planned := sync.OnceValues(func() (runLengths, error) {
		p, _, err := e.lengthsFor(env, e.length(), pilots)
		return p, err
	})
	progress := e.progress(env)
	parts, err := solve.Each(env, e.Key, e.groups(), func(env *solve.Env, group int) (outcome[S], error) {
		p, err := planned()
		if err != nil {
			return outcome[S]{}, err
		}
		sample, _, err := e.group(env, group, p)
		progress()
		return outcome[S]{Plan: p, Groups: []S{sample}}, err
	})
	if err != nil {
		return outcome[S]{}, err
	}
	out := outcome[S]{Plan: parts[0].Plan}
	for _, part := range parts {
		out.Groups = append(out.Groups, part.Groups...)
	}
	return out, nil
}

// progress gives a function that reports one more group done. A run that seeks a precision reports only a count,
// because any round may turn out to need a far longer one after it.
// The runs of a transient, which have no warm-up, instead report their own shares of each round.
func (e *Experiment[S]) progress(env *solve.Env) func() {
	if e.NoWarmup {
		e.trials = newRoundProgress(env, e.Settings.Replications)
		return func() {}
	}
	var mu sync.Mutex
	return func() {
		mu.Lock()
		defer mu.Unlock()
		e.groupsDone++
		if e.seeksPrecision() {
			env.Progress("simulating replications", float64(e.groupsDone*e.Settings.Replications/e.groups()), 0)
		} else {
			env.Progress("simulating", float64(e.groupsDone), float64(e.groups()))
		}
	}
}

// group runs the replications of one group, and counts their events.
func (e *Experiment[S]) group(env *solve.Env, group int, p runLengths) (sum S, events int, err error) {
	for r := group; r < e.Settings.Replications; r += e.groups() {
		sample, steps, err := e.replicate(env, r, p)
		if err != nil {
			return sum, 0, err
		}
		events += steps
		if r == group {
			sum = sample
		} else {
			sum.Merge(sample)
		}
	}
	return sum, events, nil
}

func (e *Experiment[S]) replicate(env *solve.Env, replication int, p runLengths) (sample S, events int, err error) {
	if err := env.Err(); err != nil {
		return sample, 0, err
	}
	env = e.trials.follow(env)
	defer env.Reached(1)
	run, err := e.warmedUp(env, replication, p.Warmup)
	if err != nil {
		return sample, 0, err
	}
	return measure(run, p.Length)
}

// warmedUp starts a replication, and takes it to the end of its warm-up.
func (e *Experiment[S]) warmedUp(env *solve.Env, replication int, warmup Span) (Run[S], error) {
	run, err := e.Start(env, replication)
	if err != nil || warmup == (Span{}) {
		return run, err
	}
	if err := run.Advance(warmup); err != nil {
		return nil, err
	}
	run.Begin()
	return run, nil
}

// measure goes on for a span, and gives its sample and the run's events since its start.
func measure[S any](run Run[S], length Span) (sample S, events int, err error) {
	if err := run.Advance(length); err != nil {
		return sample, 0, err
	}
	events = run.Events()
	sample, err = run.Finish()
	return sample, events, err
}

func (e *Experiment[S]) estimates(all *Totals[S]) *solve.Solution {
	all.confidence = e.Settings.Confidence
	solution := &solve.Solution{Node: *e.Estimate(all)}
	for k := range all.groups {
		solution.Without = append(solution.Without, e.Estimate(all.without(k)))
	}
	return solution
}

func (s Span) times(factor float64) Span {
	return Span{int(math.Ceil(float64(s.Count) * factor)), s.Time * factor}
}
