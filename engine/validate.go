package engine

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"

	"github.com/kendall-queueing/kendall/compile"
	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec"
)

var nowhere hcl.Range

// Plan validates the graph without solving anything, and lists its tasks in an order of evaluation, each
// with the method that it would take. Its error is the context's, or a *spec.Error with every mistake found.
func Plan(ctx context.Context, g *compile.Graph, options Options) (steps []result.Step, warnings []result.Warning, err error) {
	r := newRun(ctx, g, options)
	defer r.finish(&err)
	wanted, err := r.targets()
	if err == nil {
		err = r.validate(wanted)
	}
	if err != nil {
		return nil, nil, err
	}
	stepsOf := make([][]int, len(g.Tasks))
	for _, i := range g.Order {
		t := g.Tasks[i]
		if !wanted[i] || t.Kind == compile.Heading || t.Kind == compile.Settings {
			continue
		}
		var reads []int
		for _, read := range t.Reads {
			reads = append(reads, stepsOf[read]...)
		}
		for _, step := range r.plan(i, t) {
			step.Reads = reads
			stepsOf[i], steps = append(stepsOf[i], len(steps)), append(steps, step)
		}
		warnings = append(warnings, r.root.warningsOf(i, t)...)
	}
	return steps, append(warnings, warningsOf("", g.Tables.Warnings()...)...), nil
}

func (r *run) plan(task int, t *compile.Task) (steps []result.Step) {
	const waits = "it reads results that are not known yet"
	value := r.root.slots[task].value
	switch t.Kind {
	case compile.Model:
		for _, in := range instancesOf(value) {
			step := result.Step{Address: in.address, Method: "chosen later", Reason: waits}
			if !in.pending {
				step.Notation = notation(in)
				_ = in.choose(func(s *solver) string { step.Method, step.Reason = s.label, in.reason(s); return "" }) // validated
				if s := in.simulator(); s != nil && s.label != step.Method {
					step.Method += ", and " + s.label
				}
			}
			steps = append(steps, step)
		}
	case compile.Sweep, compile.Search:
		if outline, ok := value.Record().(*outline); ok && outline.design != nil {
			steps = []result.Step{{Address: t.Address, Method: outline.size(), Reason: outline.repeats()}}
		}
	}
	if steps == nil {
		steps = []result.Step{{Address: t.Address}}
	}
	return steps
}

// graphFaults gives the mistakes that compiling found, and passes on its warnings.
func (r *run) graphFaults() (mistakes spec.Diagnostics) {
	for _, d := range r.graph.Faults {
		if d.Severity != spec.Warning {
			mistakes = append(mistakes, d)
		} else if r.options.Notice != nil {
			r.options.Notice(d.Detail)
		}
	}
	return mistakes
}

// validate evaluates all that needs no solving, and gathers every mistake.
func (r *run) validate(wanted []bool) error {
	r.start(true)
	r.faults = r.graphFaults()
	r.root.note(r.readSettings())
	for _, i := range r.graph.Order {
		if t := r.graph.Tasks[i]; wanted[i] && !t.Broken {
			r.root.note(r.root.validate(i, t))
		}
	}
	r.root.note(r.checkTargetKeys())
	if r.faults != nil {
		return r.faults
	}
	return r.ctx.Err()
}

// checkTargetKeys refuses a target such as queue.api["eu"] whose key the block lacks.
func (r *run) checkTargetKeys() error {
	for _, target := range r.options.Targets {
		for i, t := range r.graph.Tasks {
			each, ok := r.root.slots[i].value.Record().(*family)
			if ok && strings.HasPrefix(target, t.Address+"[") && !slices.ContainsFunc(each.instances, func(in *instance) bool { return in.address == target }) {
				addresses := namesOf(each.instances, func(in **instance) string { return (*in).address })
				return spec.Mistake.At(nowhere, "Unknown target", "There is no %s. %s", target, spec.Suggest(target, addresses))
			}
		}
	}
	return nil
}

// targeted lists a model task's instances, less those that targets with keys leave out and that nothing has read.
func (r *run) targeted(t *compile.Task, v expr.Value) []*instance {
	all, targets := instancesOf(v), r.options.Targets
	if slices.Contains(targets, t.Address) || !slices.ContainsFunc(targets, func(target string) bool { return strings.HasPrefix(target, t.Address+"[") }) {
		return all
	}
	return slices.DeleteFunc(slices.Clone(all), func(in *instance) bool { return !in.solved.Load() && !slices.Contains(targets, in.address) })
}

func (f *frame) validate(task int, t *compile.Task) (err error) {
	r := f.reader(world{})
	switch t.Kind {
	case compile.Settings:
	case compile.Heading:
		_, _, err = f.heading(t)
	case compile.Check:
		_, _, err = f.check(t)
	case compile.Output:
		_, _, err = f.output(t)
	default:
		v, _ := r.Read(task) // the slot notes its own faults
		for _, in := range instancesOf(v) {
			switch {
			case t.Kind != compile.Model || in.pending:
			case t.Type == "trace":
				_, err = in.answer(r)
			default:
				err = in.choose(func(*solver) string { return "" })
			}
			f.note(err)
		}
		err = nil
		if t.Kind == compile.Variable || t.Kind == compile.Sweep || t.Kind == compile.Search {
			_, err = t.Text(&r.Scope, "description")
		}
	}
	return err
}

// outline stands for a sweep or a search during validation.
type outline struct {
	task   *compile.Task
	graph  *compile.Graph
	design *compile.Design // nil if it needs solving
	layout *layout
	// names holds, for each member such as column, the names that may follow it; nil if they are not known.
	names map[string][]string
}

func (o *outline) Address() string                    { return o.task.Address }
func (o *outline) Keys(*expr.Scope) ([]string, error) { return nil, nil }

func (o *outline) Attr(_ *expr.Scope, member string) (expr.Value, error) {
	if o.names[member] == nil {
		return expr.Unknown, nil
	}
	fields := &expr.Fields{}
	for _, name := range o.names[member] {
		fields.Set(name, expr.Unknown)
	}
	return expr.NewObject(fields), nil
}

func (o *outline) size() string {
	if slices.ContainsFunc(o.design.Factors, func(f compile.Factor) bool { return f.Levels == nil }) {
		return "scan and refine"
	}
	return fmt.Sprintf("%d points", o.design.Points)
}

func (o *outline) repeats() string {
	var again []string
	needed := o.graph.Needed(o.task.Study.Reads)
	for _, task := range o.layout.tasks {
		if t := o.graph.Tasks[task]; needed[task] && t.Kind >= compile.Model {
			again = append(again, t.Address)
		}
	}
	if again == nil {
		return "no model is solved again"
	}
	return "each point solves " + joinNames(again) + " again"
}

// outline validates a sweep or a search at its first point.
func (r *reader) outline(t *compile.Task, design *compile.Design) *outline {
	g := r.frame.run.graph
	o := &outline{task: t, graph: g, design: design, names: map[string][]string{}}
	var point *frame
	var inputs []string
	if design != nil {
		grid := newGrid(r.frame, design)
		o.layout, inputs = grid.layout, grid.names()
		point = r.frame.child(grid.layout)
		grid.assign(point, 0, nil)
	} else {
		point = r.frame.child(r.frame.below(nil))
	}
	at := point.reader(world{})
	for _, condition := range t.Study.Conditions {
		_, err := holds(at, condition)
		point.note(err)
	}
	if t.Kind == compile.Search {
		_, err := objective(at, t)
		point.note(err)
	}
	var out leaves
	err := at.outputs(t, &out)
	point.note(err)
	var outputs []string
	for _, output := range t.Study.Outputs {
		if outputs = append(outputs, output.Name); output.Name == "" || err != nil || !slices.Contains(out.names, output.Name) {
			return o
		}
	}
	for _, name := range outputs {
		if t.Kind == compile.Sweep && (name == "status" || slices.Contains(inputs, name)) {
			r.frame.note(expr.Place(expr.Mismatch("the table already has a column %q; rename the output", name), t.Place("outputs"), "Two columns of one name"))
		}
	}
	if o.names["outputs"] = outputs; design != nil {
		o.names["best"], o.names["column"] = inputs, slices.Concat(inputs, outputs, []string{"status"})
	}
	return o
}
