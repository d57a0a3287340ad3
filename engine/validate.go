package engine

import (
	"github.com/hashicorp/hcl/v2"

	"github.com/kendall-queueing/kendall/compile"
	"github.com/kendall-queueing/kendall/spec"
)

var nowhere hcl.Range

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
	case compile.Model:
		v, _ := r.Read(task) // the slot notes its own faults
		for _, in := range instancesOf(v) {
			f.note(in.validate(r))
		}
	default:
		_, _ = r.Read(task)
		_, err = t.Text(&r.Scope, "description")
	}
	return err
}

// validate reads a trace, and checks that any other model has a method.
func (in *instance) validate(r *reader) (err error) {
	switch {
	case in.pending:
	case in.task.Type == "trace":
		_, err = in.answer(r)
	default:
		err = in.choose(func(*solver) string { return "" })
	}
	return err
}
