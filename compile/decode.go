package compile

import (
	"errors"
	"fmt"
	"slices"

	"github.com/hashicorp/hcl/v2"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec"
)

// leastResampled is the shortest list that is unlikely to have an item for each recorded arrival by chance.
const leastResampled = 10

const resampledWarning = "`empirical` draws at random from a list that has one item for each recorded arrival. That parts each value from its arrival, " +
	"and can change the waits severalfold. To keep them in step, give the list itself, or calculate with the columns, " +
	"as in `service = \"2ms\" * trace.NAME.column.a + trace.NAME.column.b`. `independent(column)` draws at random without this warning."

// Decoded is one instance of a model block in plain numbers.
type Decoded struct {
	// Model is a pointer to one of the types of package model.
	Model                       any
	Method, Solver, Description string // empty if unset
	Warnings                    []string
	Idle                        []IdleSetting // only under Storage.FindIdle
}

// Subject is a record that stands for a whole model block. Other blocks take one as their model or trace.
type Subject interface {
	// Subject gives the block's type, and what Decoded.Model holds; for a trace, its *model.Packets.
	Subject(s *expr.Scope) (blockType string, m any, err error)
}

// Storage is the memory for decoding one block. A sweep reuses it at each point to avoid allocation, so a decoded model
// is valid only until the next Decode with the same Storage.
type Storage struct {
	// FindIdle makes Decode look for the settings that have no effect.
	FindIdle bool

	decoder blockDecoder
	queue   model.Queue
	first   [1]model.Class // the class made of the queue's own attributes
}

// Decode evaluates a model block. For an instance of for_each, the caller must first bind its Each.Value in the scope.
// The address is the instance's as text; random streams are seeded from it.
func (t *Task) Decode(s *expr.Scope, address string, storage *Storage) (Decoded, error) {
	d := &storage.decoder
	*d = blockDecoder{} // A literal with fields would be built elsewhere, and then copied.
	d.scope = s
	d.task = t
	d.address = address
	d.storage = storage
	if t.incomplete {
		d.err = expr.ErrPending
	}
	if t.Kind != Model {
		return d.Decoded, d.err
	}
	if storage.FindIdle {
		d.written = &writtenSettings{}
	}
	d.Model = t.blockType.decode(d)
	var problems []model.Problem
	// Values are checked in combination only once each is valid alone.
	if m, ok := d.Model.(interface{ Check() []model.Problem }); ok && d.err == nil {
		problems = m.Check()
		if warning := d.unitWarning(problems); warning != "" {
			d.Warnings = append(d.Warnings, warning)
		}
		if d.resampled >= leastResampled && d.resampled == d.recorded {
			d.Warnings = append(d.Warnings, resampledWarning)
		}
	}
	if t.servesLatency {
		d.Warnings = append(d.Warnings, latencyWarning)
	}
	if d.Solver != "" && d.Method == "simulate" {
		problems = append(problems, model.Problem{Path: []string{"solver"}, Summary: "Solver with simulation", Detail: `A solver is an analytic method. Remove it, or set method = "both".`})
	}
	for _, p := range problems {
		if p.Warning {
			d.Warnings = append(d.Warnings, p.Detail)
		} else {
			d.err = expr.Join(d.err, spec.BadValue.At(d.placeOf(p), p.Summary, "%s", p.Detail))
		}
	}
	if storage.FindIdle && d.err == nil {
		d.Idle = d.written.idleIn(d.Model)
		if s, ok := d.Model.(*model.System); ok {
			d.Idle = slices.Concat(d.uncalled(s), d.Idle, d.idleOptions())
		}
	}
	return d.Decoded, d.err
}

// blockDecoder decodes one instance of a model block.
type blockDecoder struct {
	decoder
	Decoded
	task    *Task
	address string
	storage *Storage
	steps   []*expr.WrittenStep // of a system, in the order of its AllSteps
}

// placeOf gives the source of a problem.
func (d *blockDecoder) placeOf(p model.Problem) hcl.Range {
	if p.Step > 0 {
		return d.steps[p.Step-1].Range
	}
	return d.task.Place(p.Path...)
}

// common reads an attribute that several types of model block share. It is the last resort of every block's decoder.
func (d *blockDecoder) common(name string) {
	switch name {
	case "description":
		d.Description = d.text()
	case "method":
		d.Method = d.word()
	case "solver":
		d.Solver = d.word()
	default:
		d.notDecoded()
	}
}

// simulation gives a block's simulation settings. Each source overrides those before it: the defaults, the top-level
// blocks from the root's to that of the block's module, the block's own, and --seed.
func (d *blockDecoder) simulation() model.Simulation {
	return d.simulationOver(model.DefaultSimulation())
}

// simulationOver is simulation with other defaults.
func (d *blockDecoder) simulationOver(settings model.Simulation) model.Simulation {
	g, units := d.task.graph, d.units
	if len(d.task.Module.settings) > 0 {
		d.topLevelSettings(&settings)
	}
	if len(d.task.body.children) > 0 {
		d.children(d.task.body, "simulation", func(_ string, b *body) { d.settings(b, &settings) })
	}
	d.units = units // The length of a run does not change the load.
	if g.seed != nil {
		settings.Seed = *g.seed
	}
	return settings
}

// topLevelSettings reads the top-level simulation blocks. They were compiled with no name declared, so they need a scope in
// which this block's each is not bound.
func (d *blockDecoder) topLevelSettings(settings *model.Simulation) {
	written := d.written
	d.written = nil // These settings are not the block's own.
	defer func() { d.written = written }()
	if d.task.Repeated() {
		outer := d.scope
		d.scope = &expr.Scope{Context: outer.Context, Host: outer.Host}
		defer func() { d.scope = outer }()
	}
	for _, block := range d.task.Module.settings {
		d.settings(block.body, settings)
	}
}

// Settings evaluates the top-level simulation block.
func (t *Task) Settings(s *expr.Scope) (model.Simulation, error) {
	d, settings := decoder{scope: s}, model.DefaultSimulation()
	d.settings(t.body, &settings)
	return settings, d.err
}

// settings reads one simulation block over inherited settings. A run length replaces the inherited one, whether that was
// given in jobs or as a duration, and so does a warm-up.
func (d *decoder) settings(b *body, into *model.Simulation) {
	var length, warmup string
	exclusive := func(seen *string, name string) {
		if *seen != "" {
			d.fail(expr.Mismatch("%s and %s cannot both be set; remove one", *seen, name))
		}
		*seen = name
	}
	for name := range d.attributes(b) {
		switch name {
		case "seed":
			into.Seed = uint64(d.count())
		case "replications":
			into.Replications = d.count()
		case "jobs":
			exclusive(&length, name)
			into.Jobs = d.count()
			into.Duration = 0
		case "duration":
			exclusive(&length, name)
			into.Jobs = 0
			into.Duration = d.amount()
		case "precision":
			into.Precision = d.fraction("1%")
			if length == "" {
				into.Jobs = 0
				into.Duration = 0
			}
		case "warmup":
			exclusive(&warmup, name)
			into.Warmup = d.amount()
			into.WarmupJobs = -1
		case "warmup_jobs":
			exclusive(&warmup, name)
			into.Warmup = -1
			into.WarmupJobs = d.count()
		case "confidence":
			into.Confidence = d.fraction("95%")
		case "rare":
			into.Rare = d.flag()
		default:
			d.notDecoded()
		}
	}
}

// fraction reads a number between 0 and 1, both excluded.
func (d *decoder) fraction(example string) float64 {
	x := d.amount()
	if x >= 1 {
		d.fail(fmt.Errorf("expected a share below 1, such as %q, but found %g", example, x))
	}
	return x
}

// subject reads a reference to another block whose model has type M. If it is not one, subject records an error and
// gives the zero M.
func subject[M any](d *decoder, v expr.Value, what string) (m M) {
	block, ok := v.Record().(Subject)
	if !ok {
		d.fail(v.Expected(what))
		return m
	}
	kind, found, err := block.Subject(d.scope)
	m, ok = found.(M)
	if !ok && (err == nil || errors.Is(err, expr.ErrPending) && found != nil) {
		err = expr.Mismatch("expected %s, but found a %s block", what, kind)
	}
	d.fail(err)
	return m
}
