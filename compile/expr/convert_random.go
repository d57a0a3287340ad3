package expr

import (
	"math"

	"github.com/kendall-queueing/kendall/spec/dist"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// Amounts reads the value as a series of times or of sizes.
func (v Value) Amounts(dim unit.Dim) (dist.Series, error) {
	v = v.ApplySuffix(dim)
	series, ok := v.ref.(dist.Series)
	switch {
	case v.Kind == Number || v.Kind == Text && v.numeric:
		if v.Dim == unit.Rate {
			return nil, Mismatch("expected a distribution of times, but found %s; for that rate write exponential(1 / %q)", v.Describe(), v.textOrEmpty())
		}
		if math.IsInf(v.Num, 1) {
			return nil, Mismatch("expected a distribution, but found inf; for no limit, leave the attribute out or set it to null")
		}
		return nil, Mismatch("expected a distribution, but found %s; write deterministic(%[2]q) if it is constant, or exponential(%[2]q) if that is its mean", v.Describe(), v.textOrEmpty())
	case v.Kind == Outcome:
		return nil, Mismatch("a distribution that is a result cannot be an input; general(mean(d), scv(d)) keeps its first two moments")
	case v.Kind == Process && dim == unit.Time:
		return nil, Mismatch("expected a distribution of times, but found an arrival process; write exponential(mean) for exponential times")
	case v.Kind != Series || !ok:
		return nil, v.Expected(`a distribution, such as exponential("2min")`)
	case v.Dim == unit.None && dim == unit.Size:
		return nil, Mismatch(`a size must carry its unit, since bits and bytes are easily confused; write it as in exponential("1500B"), or scale(x, "1B")`)
	case v.Dim == unit.Size && dim == unit.Time:
		return nil, Mismatch("expected a distribution of times, but found one of sizes; set size and bandwidth instead")
	case v.Dim != dim && v.Dim != unit.None:
		return nil, Mismatch("expected a distribution in which each value is %s, but here each is %s", dim.Noun(), v.Dim.Noun())
	}
	return dist.AsAmount(series)
}

// Marginal reads the value as a distribution of any dimension and sign. A series gives that of one of its values.
func (v Value) Marginal() (dist.IID, error) {
	series, ok := v.ref.(dist.Series)
	if v.Kind != Series || !ok {
		return nil, v.Expected("a distribution, such as uniform(lo, hi)")
	}
	return series.Marginal(), nil
}

// ListedAmounts reads a list of times or of sizes as a recorded series.
func (v Value) ListedAmounts(dim unit.Dim) (dist.Series, error) {
	values, err := v.ApplySuffix(dim).NumbersIn(dim)
	if err != nil {
		return nil, err
	}
	if len(values) == 0 {
		return nil, Mismatch("the list is empty; give one value for each arrival")
	}
	for i, x := range values {
		if !(x >= 0) || math.IsInf(x, 1) {
			return nil, Mismatch("item %d of the list is %s; each must be finite, and 0 or more", i+1, unit.Format(x, dim))
		}
	}
	return dist.NewRecorded(values), nil
}

// Process reads the value as an arrival process; a distribution gives the gaps.
func (v Value) Process() (dist.Process, error) {
	switch v.Kind {
	case Process:
		if marked, ok := v.ref.(markedProcess); ok {
			return marked.Marked, nil
		}
		p, _ := v.ref.(dist.Process)
		return p, nil
	case Series, Outcome:
		gaps, err := v.Amounts(unit.Time)
		if err != nil {
			return nil, err
		}
		return dist.FromGaps(gaps)
	case Results:
		return nil, v.Expected("an arrival process, such as a trace's arrival or a queue's departures")
	}
	return nil, v.Expected(`an arrival process such as poisson("135/h"), or a distribution of the gaps`)
}
