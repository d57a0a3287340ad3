package eval

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/engine/internal/choice"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/address"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// read gives one result of the part to an expression.
func (p *part) read(r *Reader, m *metric.Metric) (expr.Value, error) {
	if m.IsWorstCase() {
		return p.readWorstCase(r, m)
	}
	in := p.instance
	if err := in.LongRunError(); err != nil && m != metric.Departures {
		return expr.Value{}, err
	}
	theory, byTheory := asTheoretical(m)
	in.noteRead(byTheory)
	// The departures of a shaper are known apart from their rate, so the blocks behind it can be validated too.
	known := in.descriptor.ReadsData || m == metric.Departures && in.ID().Type == address.Shaper
	if in.scenario.evaluator.validating && (in.pending || !known) {
		return p.placeholder(m), nil
	}
	if m == metric.Departures {
		return p.departures(r)
	}
	extract := func(a *answer) (expr.Value, bool, error) { return p.valueIn(r, a, m) }
	if byTheory {
		return in.readTheoretical(r, m.Name, theory, extract)
	}
	if p.byWindow() {
		return p.readList(r, m)
	}
	v, _, err := p.lookUp(r, m, extract)
	return v, err
}

// placeholder stands for a result during validation. Where the result is sure to be one number with
// a unit, it has that unit, so that mistakes of dimension are found before anything is solved.
func (p part) placeholder(m *metric.Metric) expr.Value {
	noNumber := m.Object || m == metric.Bottleneck || m == metric.SizeValues
	if noNumber || m.Dim == unit.None || p.instance.descriptor.ShapeFromSolution {
		return expr.Unknown
	}
	return expr.UnknownNumber(m.Dim)
}

// zeroIfUnvisited lists the results that are 0 for a class at a station which it never visits. Solvers leave them out.
var zeroIfUnvisited = []*metric.Metric{
	metric.OfferedLoad, metric.Utilization, metric.Throughput, metric.InSystemMean, metric.InQueueMean,
	metric.Visits, metric.Demand, metric.ResidenceMean, metric.ArrivalCount,
}

// extractor takes a value from an answer. It reports false if the answer lacks it.
type extractor func(*answer) (v expr.Value, ok bool, err error)

// lookUp asks the main solver for a result, and if that lacks it, the others that the method permits.
// It also gives the answer that had the result.
func (p *part) lookUp(r *Reader, m *metric.Metric, extract extractor) (expr.Value, *answer, error) {
	main, err := p.instance.mainAnswer(r)
	if err != nil {
		r.Provenance |= Failed
		return expr.Value{}, nil, err
	}
	if v, ok, err := extract(main); ok || err != nil {
		return v, main, err
	}
	if p.isUnvisited(main) && slices.Contains(zeroIfUnvisited, m) {
		r.Provenance |= main.provenance(false)
		return p.zero(main, m), main, nil
	}
	if v, a, err := p.fillIn(r, main, m, extract); a != nil || err != nil {
		return v, a, err
	}
	r.Provenance |= main.provenance(false) & Overloaded
	return expr.Value{}, nil, p.missingResult(main, m)
}

// isUnvisited reports whether the part is a class at a station that has results, but none for this class.
func (p part) isUnvisited(a *answer) bool {
	return len(p.path) == 2 && a.find(&a.Node, p.path) == nil && a.find(&a.Node, p.path[:1]) != nil
}

// fillIn gets a result that the main answer lacks from the first other solver that has it. The answer is nil if none has.
func (p part) fillIn(r *Reader, main *answer, m *metric.Metric, extract extractor) (expr.Value, *answer, error) {
	in := p.instance
	if p.lacks(m) != "" {
		return expr.Value{}, nil, nil
	}
	for _, s := range in.descriptor.Solvers {
		if !in.choice.CanFillIn(main.solver, s) {
			continue
		}
		a, err := in.answerBy(r, s)
		if err != nil {
			return expr.Value{}, nil, err
		}
		if a.Solution == nil {
			continue
		}
		if v, ok, err := extract(a); ok || err != nil {
			in.extras().markFilledIn(resultKey{p.steps().String(), m})
			return v, a, err
		}
	}
	return expr.Value{}, nil, nil
}

// lacks names what the model must be given before the result exists at all, or is empty.
func (p part) lacks(m *metric.Metric) string {
	return p.instance.descriptor.Lacks(p.instance.model, m, p.path == nil)
}

// missingResult is the error for a result that no permitted solver has.
func (p part) missingResult(main *answer, m *metric.Metric) error {
	switch lacking := p.lacks(m); {
	case lacking != "":
		return fmt.Errorf("%s has no %s, which needs %s", p.Address(), m.Name, lacking)
	case main.Unstable:
		return fmt.Errorf("%s has no %s, because it is overloaded", p.Address(), m.Name)
	case main.solver.Kind == solve.Simulated:
		return expr.OutOfReach("the simulation gives no %s.%s: it has no such result, or saw no job that it is about; the report lists what it has, and a longer run may help", p.Address(), m.Name)
	case p.instance.choice.Method() == choice.Analytic:
		return fmt.Errorf(`no analytic method gives %s.%s; the method "auto" simulates what is missing`, p.Address(), m.Name)
	}
	return expr.OutOfReach("no method gives %s.%s for this model, which is solved as %q; the report lists the results that it has", p.Address(), m.Name, main.solver.Label)
}

// entry finds a result of one answer in the reader's sample. It computes percentiles and lazy
// numbers. NaN counts as lacking.
func (p *part) entry(r *Reader, a *answer, m *metric.Metric) (e solve.Entry, ok bool, err error) {
	node := p.node(a, r.sample)
	if node == nil {
		return e, false, nil
	}
	e, ok = node.Get(m)
	if !ok && m.Of != nil {
		e.Number, ok = percentile(node, m)
	}
	if !ok && m == metric.TimeToStart {
		e, ok = p.timeToStart(r, a, node)
	}
	switch compute := e.Other.(type) {
	case solve.Lazy:
		e.Other = nil
		e.Number, err = compute()
	case solve.Deferred:
		e.Other, err = compute()
	}
	if err != nil {
		if _, declined := errors.AsType[*solve.DeclinedError](err); declined {
			return e, false, nil
		}
		return e, false, p.instance.placeError(err)
	}
	if math.IsNaN(e.Number) {
		// A computation that is cancelled gives NaN too.
		return e, false, r.Context.Err()
	}
	return e, ok, nil
}

// timeToStart derives that result from the others of an analytic answer.
func (p part) timeToStart(r *Reader, a *answer, node *solve.Node) (solve.Entry, bool) {
	if a.solver.Kind != solve.Exact && a.solver.Kind != solve.Approximate {
		return solve.Entry{}, false
	}
	env := &solve.Env{Context: r.Context, Pool: r.Evaluator().Pool}
	d := p.instance.descriptor.TimeToStart(env, p.instance.model, &a.Node, node)
	return solve.Entry{Metric: metric.TimeToStart, Other: solve.Distribution{Distribution: d}}, d != nil
}

// percentile computes a metric such as wait_p95 from its distribution, if the node has that.
func percentile(node *solve.Node, m *metric.Metric) (float64, bool) {
	whole, _ := node.Get(m.Of)
	d, ok := whole.Other.(solve.Distribution)
	if !ok {
		return 0, false
	}
	return d.Quantile(m.Level), true
}

// valueIn gives a result of one answer as a value of the language. It reports false if the answer lacks it.
func (p *part) valueIn(r *Reader, a *answer, m *metric.Metric) (v expr.Value, ok bool, err error) {
	if p.byWindow() {
		return p.listIn(r, a, m)
	}
	e, ok, err := p.entry(r, a, m)
	if !ok || err != nil {
		return v, false, err
	}
	if a.Bounds != nil {
		e = p.withBound(r, a, m, e)
	}
	sampled := len(a.Without) > 0
	dim := m.Dim
	if a.Steps {
		dim = unit.None
	}
	if own, ok := a.Dims[m]; ok {
		dim = own
	}
	number := func(x float64) expr.Value {
		if m.Share {
			x = min(1, max(0, x)) // Rounding may take a share just outside [0, 1].
		}
		return expr.Measured(x, dim, m.Share, sampled)
	}
	switch other := e.Other.(type) {
	case nil:
		v = number(e.Number)
	case solve.Known:
		sampled = false
		v = number(float64(other))
	case solve.Unbounded:
		v = number(math.Inf(1))
	case solve.Flag:
		v = expr.Truth(bool(other))
	case solve.Text:
		v = expr.String(string(other))
	case solve.Texts:
		texts, err := other()
		if err != nil {
			return v, false, p.instance.placeError(err)
		}
		items := make([]expr.Value, len(texts))
		for i, text := range texts {
			items[i] = expr.String(text)
		}
		sampled = false
		v = expr.NewList(items)
	case solve.List:
		if slices.ContainsFunc(other, math.IsNaN) {
			return v, false, nil
		}
		items := make([]expr.Value, len(other))
		for i, x := range other {
			items[i] = number(x)
		}
		v = expr.NewList(items)
	case solve.Distribution:
		// The provenance is added when the distribution is asked, since another solver may answer then.
		return expr.NewOutcome(&resultDistribution{*p, m, a}, dim), true, nil
	case solve.Process:
		v = expr.NewProcess(other.Process)
	case solve.Series:
		v = expr.NewSeries(other.Series, dim)
	case solve.Schedule:
		v = expr.NewSchedule(other.Schedule, dim)
	case solve.Columns:
		v = expr.NewResults(traceColumns{p.instance, other})
	default:
		return v, false, InternalError(fmt.Sprintf("a result of the unknown type %T", other))
	}
	r.Provenance |= a.provenance(sampled)
	return v, true, nil
}

// resultDistribution is a distribution among a part's results, such as a queue's wait.
type resultDistribution struct {
	part   part
	metric *metric.Metric
	first  *answer // the answer to ask first
}

// Simulated implements expr.Estimated.
func (d *resultDistribution) Simulated() bool {
	return d.first.solver.Kind == solve.Simulated || d.first.solver.Kind == solve.Replayed
}

// Sampled says whether it comes from random runs, unlike a replay.
func (d *resultDistribution) Sampled() bool { return d.first.solver.Kind == solve.Simulated }

// Ask implements expr.Distribution. Where one solver cannot reach its accuracy, the next is asked.
func (d *resultDistribution) Ask(s *expr.Scope, q expr.Question) (float64, error) {
	r := ReaderOf(s)
	extract := func(a *answer) (expr.Value, bool, error) {
		e, ok, err := d.part.entry(r, a, d.metric)
		found, isDistribution := e.Other.(solve.Distribution)
		if !ok || !isDistribution {
			return expr.Value{}, false, err
		}
		x := q.Of(found.Distribution, q.X)
		if math.IsNaN(x) {
			return expr.Value{}, false, r.Context.Err()
		}
		r.Provenance |= a.provenance(true)
		if a.Bounds != nil {
			x = d.part.answerWithBound(r, a, d.metric, q, x)
		}
		return expr.Plain(x), true, nil
	}
	if d.part.window > 0 && !holds(d.part.node(d.first, r.sample), d.metric) {
		return 0, expr.ErrNoJobs // The jobs of the window are all in the replications left out.
	}
	v, ok, err := extract(d.first)
	if !ok && err == nil {
		v, _, err = d.part.lookUp(r, d.metric, extract)
	}
	return v.Num, err
}

// traceColumns is trace.NAME.column: the columns of a trace's file, by name.
type traceColumns struct {
	instance *Instance
	solve.Columns
}

func (c traceColumns) Address() string                    { return c.instance.address + ".column" }
func (c traceColumns) Keys(*expr.Scope) ([]string, error) { return c.Names, nil }

func (c traceColumns) Attr(_ *expr.Scope, name string) (expr.Value, error) {
	column, err := c.Read(name)
	// A fault with a path lies in the file. One without lies in the name.
	if fault, ok := errors.AsType[*solve.InvalidError](err); ok && fault.Path != nil {
		err = expr.BadData(err)
	}
	return expr.NewColumn(column.Series, column.Dim, column.Suffix), err
}
