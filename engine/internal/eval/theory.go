package eval

import (
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// theoretical describes a result that only an exact solver has. Reading it never starts a simulation.
type theoretical struct {
	bySupplement bool
	needs        string // what a model must be like to have it
}

// asTheoretical reports whether only an exact solver has the result, and describes it if so.
func asTheoretical(m *metric.Metric) (theoretical, bool) {
	switch m {
	case metric.ThroughputLower, metric.ThroughputUpper:
		return theoretical{true, "no bound is known to hold for this model; read throughput instead"}, true
	case metric.NormalizingConstant:
		return theoretical{false, "that needs a closed network with a product form, and a constant between 1e-308 and 1e308; " +
			"log_normalizing_constant has no such range"}, true
	case metric.LogNormalizingConstant:
		return theoretical{false, "that needs a closed network with a product form, small enough for convolution"}, true
	}
	return theoretical{}, false
}

// readers says which kinds of result validation has seen expressions read of a block.
type readers struct{ theoretical, other atomic.Bool }

func (in *Instance) noteRead(byTheory bool) {
	switch e := in.scenario.evaluator; {
	case !e.validating:
	case byTheory:
		e.readers[in.taskIndex].theoretical.Store(true)
	default:
		e.readers[in.taskIndex].other.Store(true)
	}
}

// ReadOnlyForTheory says whether, as far as validation can tell, a block is read only for results that need no simulation.
func (e *Evaluator) ReadOnlyForTheory(task int) bool {
	return e.readers[task].theoretical.Load() && !e.readers[task].other.Load()
}

// readTheoretical gives a value from the first exact solver that has it, whatever the block's method.
func (in *Instance) readTheoretical(r *Reader, name string, t theoretical, extract extractor) (expr.Value, error) {
	for _, s := range in.descriptor.Solvers {
		if s.Kind != solve.Exact || s.Supplement != t.bySupplement || !in.choice.Applies(s) {
			continue
		}
		var a *answer
		var err error
		if in.solved.Load() && s == in.main.solver {
			a, err = in.mainAnswer(r)
		} else {
			a, err = in.answerBy(r, s)
		}
		if err != nil {
			return expr.Value{}, err
		}
		if a.Solution == nil {
			continue
		}
		if v, ok, err := extract(a); ok || err != nil {
			return v, err
		}
	}
	return expr.Value{}, fmt.Errorf("%s has no %s: %s", in.address, name, t.needs)
}

// Probability gives the probability that the named stations hold the given jobs. It implements expr.Joint.
func (in *Instance) Probability(s *expr.Scope, stations []string, jobs []int) (expr.Value, error) {
	if in.task.Scope != metric.Network {
		return expr.Value{}, expr.Mismatch("%s is not a network; for the jobs in a queue, use pmf of its in_system", in.address)
	}
	r := ReaderOf(s)
	names, err := in.memberNames(r, "station")
	if err != nil {
		return expr.Value{}, err
	}
	byIndex := map[int]int{}
	for k, name := range stations {
		if !names.has[name] {
			return expr.Value{}, fmt.Errorf("%s has no station %q. %s", in.address, name, spec.Suggest(name, names.ordered))
		}
		byIndex[slices.Index(names.ordered, name)] = jobs[k]
	}
	in.noteRead(true)
	if in.scenario.evaluator.validating {
		return expr.Unknown, nil
	}
	joint := theoretical{needs: "those need a product form or a Markov chain that is small enough to solve, and no schedules; pmf of one station's in_system can be simulated"}
	return in.readTheoretical(r, "joint probabilities", joint, func(a *answer) (expr.Value, bool, error) {
		if a.Joint == nil {
			return expr.Value{}, false, nil
		}
		p, err := a.Joint(byIndex)
		if err != nil || math.IsNaN(p) {
			return expr.Value{}, false, err
		}
		r.Provenance |= a.provenance(false)
		return expr.Measured(min(1, p), unit.None, true, false), true, nil
	})
}
