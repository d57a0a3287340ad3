package calibrate

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kendall-queueing/kendall/compile"
	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/engine/internal/design"
	"github.com/kendall-queueing/kendall/engine/internal/eval"
	"github.com/kendall-queueing/kendall/engine/internal/study"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/internal/words"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// Outcome is a finished calibration, in one sample.
type Outcome struct {
	*calibrator
	fit        *study.Fit
	best       *comparison // of the full sample
	provenance eval.Provenance
}

// inSample gives the outcome in another sample, whose design is d. The fit is not sought again: it moves by the change
// of the residuals at the best candidate, which takes no further simulation.
func (o *Outcome) inSample(sample eval.Sample, d *compile.Design) (*Outcome, error) {
	if len(d.Rows) != len(o.grid.Rows) || len(d.Columns) != len(o.grid.Columns) {
		return nil, errors.New("the rows differ from one replication to another")
	}
	shifted, err := o.comparisonUnder(sample, d)
	if err != nil {
		return nil, err
	}
	pairs := slices.Clone(shifted.pairs)
	for i := range pairs {
		p := &pairs[i]
		p.modelled.Number = sample.NumberOf(&p.modelled)
		p.measured, err = measurement(d.Rows[p.row].Values[p.column], p.modelled.Dim)
		if err != nil {
			return nil, err
		}
	}
	setSizes(pairs, len(d.Columns))
	misfit := (&comparison{pairs: pairs}).misfit()
	if math.IsInf(misfit.Cost(), 0) || len(pairs) != len(o.best.pairs) {
		return nil, errors.New("a modelled value is not finite in every replication")
	}
	moved := *o
	moved.fit = o.fit.Moved(misfit.Residuals)
	return &moved, nil
}

// comparisonUnder gives the best candidate's comparison under another sample's design. It is evaluated again only if
// the rows give the variables other values there.
func (o *Outcome) comparisonUnder(sample eval.Sample, d *compile.Design) (*comparison, error) {
	for k, column := range d.Columns {
		for row := 0; row < len(d.Rows) && column.Variable >= 0; row++ {
			if d.Rows[row].Values[k].Num != o.grid.Rows[row].Values[k].Num {
				return newCalibrator(o.parent.NewReader(sample), o.taskIndex, d).compare(o.fit.X)
			}
		}
	}
	return o.best, nil
}

// Address gives the block's address. With Keys and Attr, it implements expr.Record.
func (o *Outcome) Address() string { return o.parent.AddressOf(o.task) }

// Keys gives nil, since a calibration cannot be iterated.
func (o *Outcome) Keys(*expr.Scope) ([]string, error) { return nil, nil }

// Attr gives one of compile.CalibrationMembers.
func (o *Outcome) Attr(_ *expr.Scope, name string) (expr.Value, error) {
	switch name {
	case "best":
		return o.byVariable(func(k int) expr.Value { return o.quantity(k, o.fit.X[k]) }), nil
	case "error_max":
		return expr.Measured(floats.Norm(o.fit.Residuals, math.Inf(1)), unit.None, true, o.provenance.Simulated()), nil
	case "standard_error":
		return o.byVariable(o.standardError), nil
	default:
		return expr.Value{}, eval.UnknownResult(o.Address(), name, compile.CalibrationMembers)
	}
}

func (o *Outcome) byVariable(value func(k int) expr.Value) expr.Value {
	fields := &expr.Fields{}
	for k, factor := range o.grid.Factors {
		fields.Set(factor.Name, value(k))
	}
	return expr.NewObject(fields)
}

// quantity gives a number the unit of variable k.
func (o *Outcome) quantity(k int, x float64) expr.Value {
	v := o.grid.Factors[k].Range.Inside(x)
	v.Sampled = o.provenance.Simulated() && !math.IsInf(x, 0)
	return v
}

func (o *Outcome) standardError(k int) expr.Value {
	x, known := o.fit.StandardError(k)
	if !known {
		return expr.Missing(&expr.NoAnswerError{Reason: fmt.Sprintf("`%s` has no more measurements than variables, so it has no standard errors", o.Address())})
	}
	return o.quantity(k, x)
}

// Report lists the results and exhibits of the calibration.
func (o *Outcome) Report() (block result.Block, err error) {
	r := o.parent.NewReader(eval.FullSample)
	block = result.Block{
		Type: o.task.Type, Address: o.Address(), ID: o.parent.IDOf(o.task),
		Notation: "fit to " + words.Count(len(o.best.pairs), "measurement"),
		Method:   string(o.provenance.Kind()), SolvedBy: result.MethodKind(o.provenance.Kind()),
		Exhibits: o.exhibits(),
	}
	block.Description, err = o.task.Text(&r.Scope, "description")
	if err != nil {
		return block, err
	}
	for _, member := range compile.CalibrationMembers {
		cells, err := design.MeasureMember(r, o.taskIndex, member)
		if err != nil {
			return block, err
		}
		if cells.Missing == nil {
			block.Rows = append(block.Rows, cells.Rows(nil, r.Provenance)...)
		}
	}
	return block, nil
}
