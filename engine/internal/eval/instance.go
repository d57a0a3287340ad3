package eval

import (
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/kendall-queueing/kendall/compile"
	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/engine/internal/blocktype"
	"github.com/kendall-queueing/kendall/engine/internal/choice"
	"github.com/kendall-queueing/kendall/engine/internal/exhibit"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec"
	"github.com/kendall-queueing/kendall/spec/address"
)

// Instance is one model block, or one key of its for_each, in one scenario and sample.
// It is solved when one of its results is first read.
type Instance struct {
	scenario   *Scenario
	task       *compile.Task
	taskIndex  int
	descriptor *blocktype.Descriptor
	key        string // in for_each
	position   int    // in for_each
	address    string
	memory     *instanceMemory

	model         feature.Model
	request       choice.Request
	description   string
	modelWarnings []string
	inputs        Provenance // of the block's attributes
	// pending marks an instance without a model: its inputs need solving, and the pass only validates.
	pending bool
	// windowsNeeded is the attributes of the transient to write, if the model has no long run.
	windowsNeeded string
	// unsimulated marks an instance that is solved only for the report, and gets no simulation beside it.
	unsimulated bool
	// reported marks an instance whose exhibits the report is sure to show.
	reported bool

	solved     atomic.Bool
	mu         sync.Mutex // held while the main solver is chosen and run
	choice     choice.Choice
	main       answer
	lazyExtras atomic.Pointer[instanceExtras]
}

// instanceMemory holds an instance with its model and its solution. A sweep uses it again for the next point.
type instanceMemory struct {
	instance Instance
	storage  compile.Storage
	scratch  solve.Scratch
	env      solve.Env // for a cheap main solver
}

func (e *Evaluator) newInstanceMemory() *instanceMemory {
	m := &instanceMemory{}
	m.env = solve.Env{Context: e.Context, Pool: e.Pool, Scratch: &m.scratch}
	return m
}

// Instances lists the instances in a task's value. It gives nil unless the task is a model.
func Instances(v expr.Value) []*Instance {
	switch record := v.Record().(type) {
	case *Instance:
		return []*Instance{record}
	case *instanceSet:
		return record.instances
	}
	return nil
}

// replaceInstances gives the value of a model block with each of its instances replaced. Any other value stays as it is.
func replaceInstances(block expr.Value, replace func(*Instance) expr.Value) expr.Value {
	switch record := block.Record().(type) {
	case *Instance:
		return replace(record)
	case *instanceSet:
		replaced := &instanceSet{address: record.address}
		for _, in := range record.instances {
			replaced.byKey.Set(in.key, replace(in))
		}
		return expr.NewResults(replaced)
	}
	return block
}

// instantiate evaluates a model block's attributes. It solves nothing of the block itself.
func (r *Reader) instantiate(task int, t *compile.Task) (expr.Value, error) {
	if t.Repeated() {
		return r.instantiateEach(task, t)
	}
	if r.memory == nil || r.scenario.point.modelsRetained.Load() {
		r.memory = r.Evaluator().newInstanceMemory()
	}
	in, err := r.decode(task, t, r.scenario.AddressOf(t), r.memory)
	return expr.NewResults(in), err
}

func (r *Reader) instantiateEach(task int, t *compile.Task) (expr.Value, error) {
	keys, err := t.Instances(&r.Scope)
	if err == nil {
		err = r.scenario.checkCopies(t, len(keys))
	}
	if err != nil {
		return expr.Value{}, err
	}
	set := &instanceSet{address: r.scenario.AddressOf(t)}
	for i, each := range keys {
		r.Bind(each.Value)
		in, err := r.decode(task, t, set.address+address.Key(each.Key).String(), r.Evaluator().newInstanceMemory())
		r.Unbind()
		if err != nil {
			return expr.Value{}, nameInstance(in.address, err)
		}
		in.key = each.Key
		in.position = i
		set.instances = append(set.instances, in)
		set.byKey.Set(each.Key, expr.NewResults(in))
	}
	return expr.NewResults(set), nil
}

// nameInstance says in each diagnostic which instance of a for_each it is about.
func nameInstance(instance string, err error) error {
	if !IsDiagnostic(err) {
		return err
	}
	var named spec.Diagnostics
	for _, d := range spec.Findings(err) {
		renamed := *d
		renamed.Summary += " in " + instance
		named = append(named, &renamed)
	}
	return named
}

// decode makes an instance in the given memory.
func (r *Reader) decode(task int, t *compile.Task, instance string, memory *instanceMemory) (*Instance, error) {
	e := r.Evaluator()
	memory.scratch.Release()
	// Setting the fields in place spares a sweep the copying of a whole instance at each point.
	in := &memory.instance
	*in = Instance{}
	in.scenario = r.scenario
	in.task = t
	in.taskIndex = task
	in.descriptor = e.descriptors[task]
	in.address = instance
	in.memory = memory
	memory.storage.FindIdle = e.idle[task].open()
	decoded, err := t.Decode(&r.Scope, instance, &memory.storage)
	in.inputs = r.Provenance.AsWhole()
	in.modelWarnings = decoded.Warnings
	if err != nil {
		if errors.Is(err, expr.ErrPending) {
			in.pending = true
			return in, nil
		}
		return in, err
	}
	if memory.storage.FindIdle {
		e.idle[task].narrow(decoded.Idle, r.scenario == e.Base && r.sample.IsFull())
	}
	in.model = decoded.Model
	in.description = decoded.Description
	in.windowsNeeded = in.descriptor.WindowsNeeded(in.model)
	in.request = choice.Request{Method: choice.Method(decoded.Method), Solver: decoded.Solver, Override: e.Method}
	in.initChoice()
	return in, nil
}

func (in *Instance) initChoice() { in.choice.Init(in.descriptor.Solvers, in.model, in.request) }

// ID gives the instance's address as a value.
func (in *Instance) ID() address.Block {
	if in.task.Repeated() {
		return in.scenario.IDOf(in.task).Instance(in.key)
	}
	return in.scenario.IDOf(in.task)
}

// Solved reports whether the main solver has run.
func (in *Instance) Solved() bool { return in.solved.Load() }

// Validate checks that some solver takes the model. A block that reads data reads it now.
func (in *Instance) Validate() error {
	switch {
	case in.pending:
		return nil
	case in.descriptor.ReadsData:
		_, err := in.mainAnswer(in.scenario.NewReader(FullSample))
		return err
	case in.choice.First() == nil:
		return in.choice.Failure(in.address, in.task.Place)
	}
	if refuse := in.descriptor.RefuseRareLosses; refuse != nil && (in.choice.First().Kind == solve.Simulated || in.simulator() != nil) {
		if err := refuse(in.model); err != nil {
			return in.placeError(err)
		}
	}
	return in.readPlotted(in.scenario.NewReader(FullSample))
}

// inSampleOf gives the same instance in the reader's sample. That is another one if its inputs are simulated.
func (in *Instance) inSampleOf(r *Reader) (*Instance, error) {
	if !r.sample.Affects(in.inputs) {
		r.Provenance |= in.inputs
		return in, nil
	}
	v, err := r.Read(in.taskIndex)
	if all := Instances(v); err == nil && in.position < len(all) {
		return all[in.position], nil
	}
	return nil, errors.Join(err, errors.New("the instance does not exist in every replication"))
}

// Warnings lists those of the model's own check and of the solvers used so far. With brief, an
// overloaded solution gives none, since a sweep's status column already says so.
func (in *Instance) Warnings(brief bool) []string {
	warnings := slices.Clip(in.modelWarnings)
	add := func(a *answer) {
		if a.Solution == nil || brief && a.Unstable {
			return
		}
		warnings = append(warnings, a.Warnings...)
		if a.WarnLazily != nil {
			warnings = append(warnings, a.WarnLazily()...)
		}
		if in.ignoresRare(a) {
			warnings = append(warnings, rareIgnored)
		}
	}
	if in.solved.Load() {
		add(&in.main)
	}
	for _, extra := range in.extraAnswers() {
		add(extra)
	}
	if !in.reported { // Otherwise its section says so.
		warnings = append(warnings, in.explainWorstCases()...)
	}
	return warnings
}

// eachWarning visits the warnings of an instance at a point of a sweep or a search.
func (in *Instance) eachWarning(visit func(block, text string)) {
	for _, text := range in.Warnings(true) {
		visit(in.address, text)
	}
	if _, warning := in.compareWithReplay(); warning != "" {
		visit(in.address, warning)
	}
}

// instanceExtras holds what few instances need. It is kept apart because a sweep makes millions.
type instanceExtras struct {
	mu      sync.Mutex
	answers map[*choice.Solver]*extraAnswer
	// filledIn marks the results that expressions got from another solver, because the main one lacks them.
	filledIn map[resultKey]bool
	members  map[string]*memberNames // by kind

	// These are for worst cases.
	remarks    map[string][]string // those that expressions have read, by the remark that they need
	shaped     bool
	shapedOnce sync.Once

	// These are for a transient with windows.
	lists       sync.Map // listKey → keptList
	annotations exhibit.Annotations
}

type resultKey struct {
	part   string
	metric *metric.Metric
}

func (in *Instance) extras() *instanceExtras {
	if in.lazyExtras.Load() == nil {
		in.lazyExtras.CompareAndSwap(nil, &instanceExtras{
			answers:  map[*choice.Solver]*extraAnswer{},
			filledIn: map[resultKey]bool{},
			members:  map[string]*memberNames{},
		})
	}
	return in.lazyExtras.Load()
}

func (x *instanceExtras) answerOf(s *choice.Solver) *extraAnswer {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.answers[s] == nil {
		x.answers[s] = &extraAnswer{}
	}
	return x.answers[s]
}

func (x *instanceExtras) markFilledIn(key resultKey) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.filledIn[key] = true
}

func (x *instanceExtras) isFilledIn(key resultKey) bool {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.filledIn[key]
}

// instanceSet is the value of a block with for_each.
type instanceSet struct {
	address   string
	byKey     expr.Fields
	instances []*Instance
}

func (s *instanceSet) Address() string { return s.address }

// Keys never gives nil, which would mean that the value cannot be iterated.
func (s *instanceSet) Keys(*expr.Scope) ([]string, error) {
	return append([]string{}, s.byKey.Keys...), nil
}

func (s *instanceSet) Attr(_ *expr.Scope, key string) (expr.Value, error) {
	if v, ok := s.byKey.Find(key); ok {
		return v, nil
	}
	return expr.Value{}, noSuchKey(s.address, key, s.byKey.Keys)
}
