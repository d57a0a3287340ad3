package expr

import (
	"fmt"
	"math"

	"github.com/kendall-queueing/kendall/spec/dist"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// Samples reads a list or a trace's column as measured amounts in base units, without the Absent ones. They must not be changed.
func (v Value) Samples() (values []float64, dim unit.Dim, err error) {
	v = v.mapItems(func(item Value) Value { return item.ApplySuffix(item.namedDim()) })
	recorded, isColumn := v.ref.(*dist.Recorded)
	switch {
	case isColumn && recorded.Factor == 1:
		values, dim = recorded.Data, v.Dim
	case isColumn:
		values, dim = make([]float64, len(recorded.Data)), v.Dim
		for i, x := range recorded.Data {
			values[i] = x * recorded.Factor
		}
	case v.Kind == List:
		values, dim, err = NewList(v.presentItems()).Numbers()
	default:
		err = v.Expected("a list of numbers, or a trace's column")
	}
	if err != nil {
		return nil, dim, err
	}
	if len(values) < 2 {
		return nil, dim, fmt.Errorf("a fit needs at least 2 samples, and there are %d", len(values))
	}
	for i, x := range values {
		if !(x >= 0) || math.IsInf(x, 1) {
			return nil, dim, fmt.Errorf("sample %d is %s; each must be finite, and 0 or more, so leave out those that stand for unknown", i+1, unit.Format(x, dim))
		}
	}
	return values, dim, nil
}
