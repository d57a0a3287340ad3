package eval

import (
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/engine/internal/choice"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec"
)

// answer is what one solver made of an instance. Its Solution is nil if the solver declined or failed.
type answer struct {
	solver *choice.Solver
	*solve.Solution
	err         error
	memberIndex sync.Map // *solve.Node → map[memberKey]*solve.Node, for nodes with many members
}

// extraAnswer is the answer of a solver other than the main one. It is computed when first needed.
type extraAnswer struct {
	answer
	mu   sync.Mutex
	done atomic.Bool
}

// mainAnswer solves the instance by the solver that its method chooses.
func (in *Instance) mainAnswer(r *Reader) (*answer, error) {
	if in.solved.Load() {
		return &in.main, in.main.err
	}
	in.scenario.evaluator.Lock(&in.mu)
	defer in.mu.Unlock()
	if in.solved.Load() {
		return &in.main, in.main.err
	}
	if err := in.LongRunError(); err != nil {
		return &in.main, err
	}
	found := in.choice.Choose(func(s *choice.Solver) *solve.DeclinedError { return in.attempt(r, s, &in.main) })
	if !found {
		in.main.err = in.choice.Failure(in.address, in.task.Place)
	}
	err := in.main.err
	in.solved.Store(err == nil || !errors.Is(err, solve.ErrElsewhere))
	return &in.main, err
}

// answerBy solves the instance by another solver that takes its model.
func (in *Instance) answerBy(r *Reader, s *choice.Solver) (*answer, error) {
	extra := in.extras().answerOf(s)
	in.scenario.evaluator.Lock(&extra.mu)
	defer extra.mu.Unlock()
	if !extra.done.Load() {
		_ = in.attempt(r, s, &extra.answer) // A solver that declines leaves no solution, which the caller sees.
		extra.done.Store(!errors.Is(extra.err, solve.ErrElsewhere))
	}
	return &extra.answer, extra.err
}

// Solve solves the instance by its main solver and, under the method both, by the simulator too.
// Work that belongs to another shard is left to it.
func (in *Instance) Solve() error {
	r := in.scenario.NewReader(FullSample)
	r.Deferrable = true
	main, err := in.mainAnswer(r)
	if s := in.simulator(); err == nil && s != nil && s != main.solver {
		_, err = in.answerBy(r, s)
	}
	if err == nil {
		err = in.readPlotted(r)
	}
	if err == nil || errors.Is(err, solve.ErrElsewhere) {
		err = in.simulateSupplements(r)
	}
	if errors.Is(err, solve.ErrElsewhere) {
		return nil
	}
	return err
}

// simulateSupplements runs the simulations that the report will add to the main results, so that shards share them too.
func (in *Instance) simulateSupplements(r *Reader) error {
	for _, s := range in.descriptor.Solvers {
		if s.Supplement && s.Kind != solve.Exact && in.choice.CanFillIn(in.choice.First(), s) {
			if _, err := in.answerBy(r, s); err != nil {
				return err
			}
		}
	}
	return nil
}

// simulator gives the solver to set beside the analytic one under the method both, or nil.
func (in *Instance) simulator() *choice.Solver {
	if in.solved.Load() && (in.unsimulated || in.main.solver != nil && in.main.solver.AnyMethod) {
		return nil
	}
	return in.choice.Simulator()
}

// attempt runs a solver, and leaves its solution or error in the answer. It gives nil unless the solver declined.
func (in *Instance) attempt(r *Reader, s *choice.Solver, into *answer) *solve.DeclinedError {
	e := in.scenario.evaluator
	var err error
	into.solver = s
	into.err = nil
	switch {
	case e.InsteadOfSimulating != nil && (s.Kind == solve.Simulated || s.Kind == solve.Replayed):
		err = e.InsteadOfSimulating()
	case s.Cheap && into == &in.main:
		into.Solution, err = in.solveSafely(s, &in.memory.env)
	case s.Cheap: // The instance's scratch memory is taken by the main answer.
		into.Solution, err = in.solveSafely(s, &solve.Env{Context: e.Context, Pool: e.Pool})
	default:
		into.Solution, err = in.solveOnce(r, s)
	}
	if err == nil {
		return nil
	}
	into.Solution = nil
	if declined, ok := errors.AsType[*solve.DeclinedError](err); ok {
		return declined
	}
	into.err = in.placeError(err)
	return nil
}

// solveOnce runs an expensive solver, unless the run remembers its solution of an equal model.
func (in *Instance) solveOnce(r *Reader, s *choice.Solver) (*solve.Solution, error) {
	e := in.scenario.evaluator
	for scenario := in.scenario; scenario != nil; scenario = scenario.point.parent {
		scenario.point.modelsRetained.Store(true)
	}
	inputs := in.model
	if s.Kind == solve.Exact || s.Kind == solve.Approximate {
		inputs = in.descriptor.AnalyticInputs(in.model)
	}
	key, inputBytes := solve.KeyAndSizeOf(in.task.Type, slices.Index(in.descriptor.Solvers, s), inputs)
	return e.memo.do(key, s.Kind, inputBytes, e.Pool, func() (*solve.Solution, error) {
		// With simulated inputs the block is solved again in each sample. Only a shard that has this
		// answer gets that far, so none may defer it.
		deferrable := r.Deferrable && !in.inputs.Simulated()
		env := &solve.Env{Context: e.Context, Pool: e.Pool, Store: e.store(deferrable)}
		if tracker := in.scenario.Track(in.address); tracker != nil {
			env.Report = tracker.Advance
			defer tracker.Finish()
		}
		return in.solveSafely(s, env)
	})
}

// solveSafely keeps a panic in a solver from ending the whole run with a stack trace.
func (in *Instance) solveSafely(s *choice.Solver, env *solve.Env) (solution *solve.Solution, err error) {
	defer func() {
		if recovered := recover(); recovered != nil {
			err = InternalError(recovered)
		}
	}()
	return s.Solve(env, in.model)
}

// placeError turns a solver's error into a diagnostic at the instance's block.
func (in *Instance) placeError(err error) error {
	if in.scenario.evaluator.Halts(err) {
		return expr.Pass(err)
	}
	if invalid, ok := errors.AsType[*solve.InvalidError](err); ok {
		return spec.BadValue.At(in.task.Place(invalid.Path...), "Invalid "+in.address, "%s", spec.Sentence(invalid.Message))
	}
	return spec.Failure.At(in.task.Range, "Cannot evaluate "+in.address, "%s", spec.Sentence(err.Error()))
}

// extraAnswers lists the solutions so far by other solvers than the main one, in order of preference.
func (in *Instance) extraAnswers() (found []*answer) {
	extras := in.lazyExtras.Load()
	if extras == nil {
		return nil
	}
	extras.mu.Lock()
	defer extras.mu.Unlock()
	for _, s := range in.descriptor.Solvers {
		if extra := extras.answers[s]; extra != nil && extra.done.Load() && extra.Solution != nil {
			found = append(found, &extra.answer)
		}
	}
	return found
}

// provenance is that of one of the answer's results. A simulation's result that is not sampled is known exactly.
func (a *answer) provenance(sampled bool) (p Provenance) {
	switch a.solver.Kind {
	case solve.Exact:
		p = FromExact
	case solve.Approximate:
		p = FromApproximation
	case solve.Replayed:
		p = FromReplay
	case solve.Simulated:
		p = KnownToSimulator
		if groups := len(a.Without); sampled && groups > 0 {
			p = 1 << groups
			if a.Unrepresentative {
				p |= Unrepresentative
			}
		}
	}
	if a.Unstable {
		p |= Overloaded
	}
	return p
}

// root gives the answer's results in a sample.
func (a *answer) root(sample Sample) *solve.Node {
	if !sample.IsFull() && int(sample.groups) == len(a.Without) {
		return a.Without[sample.omitted]
	}
	return &a.Node
}

// find follows a path of members from a node of the answer. It gives nil if one is missing.
func (a *answer) find(node *solve.Node, path []memberKey) *solve.Node {
	for i := 0; i < len(path) && node != nil; i++ {
		node = a.member(node, path[i])
	}
	return node
}

func (a *answer) member(node *solve.Node, key memberKey) *solve.Node {
	const maxScanned = 32
	if len(node.Members) <= maxScanned {
		return node.Member(key.kind, key.name)
	}
	index, ok := a.memberIndex.Load(node)
	if !ok {
		built := make(map[memberKey]*solve.Node, len(node.Members))
		for _, member := range node.Members {
			built[memberKey{member.Kind, member.Name}] = member.Node
		}
		index, _ = a.memberIndex.LoadOrStore(node, built)
	}
	return index.(map[memberKey]*solve.Node)[key]
}
