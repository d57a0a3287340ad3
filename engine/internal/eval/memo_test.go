package eval

import (
	"testing"

	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// The solution of a run holds its model, so a sweep must not keep one for each of its large computed columns.
func TestTheMemoForgetsRunsWithLargeInputs(t *testing.T) {
	_, column := solve.KeyAndSizeOf(make([]float64, 1000))
	for _, c := range []struct {
		kind                       solve.Kind
		inputBytes, others, solves int
	}{
		{solve.Replayed, column, 0, 1},
		{solve.Replayed, 10_000 * column, 0, 2},
		{solve.Exact, 10_000 * column, 0, 1},
		{solve.Simulated, column, 20, 1},
		{solve.Simulated, 1000 * column, 20, 2},
	} {
		var m memo
		solved := map[int]int{}
		ask := func(point int) {
			_, _ = m.do(solve.KeyOf(point), c.kind, c.inputBytes, nil, func() (*solve.Solution, error) {
				solved[point]++
				return &solve.Solution{}, nil
			})
		}
		for point := range 1 + c.others {
			ask(point)
		}
		ask(0)
		if solved[0] != c.solves {
			t.Errorf("%+v: the first point was solved %d times", c, solved[0])
		}
	}
}
