package trace

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/dist"
)

func flags(pattern string) (out []bool) {
	for _, c := range pattern {
		out = append(out, c == 'x')
	}
	return out
}

func runs(patterns ...string) *model.LossComparison {
	m := &model.LossComparison{Queue: &model.Queue{Address: "queue.q"}, Confidence: 0.95}
	for _, pattern := range patterns {
		m.Observed = append(m.Observed, &model.Packets{Address: "trace.t", Times: make([]float64, len(pattern)), Dropped: flags(pattern)})
	}
	return m
}

func TestLossFunctions(t *testing.T) {
	// The runs have lost 0 1 1 2 2, 1 1 1 1 2 and 0 0 0 1 2 packets, and the model 1 2 3 3 3.
	s, err := compare(runs(".x.x.", "x...x", "...xx"), flags("xxx.."))
	must(t, err)
	differences := []float64{1.0/3 - 1, 2.0/3 - 2, 2.0/3 - 3, 4.0/3 - 3, 2 - 3}
	_, slope := stat.LinearRegression([]float64{1, 2, 3, 4, 5}, differences, nil, false)
	for m, want := range map[*metric.Metric]float64{metric.LossModel: 0.6, metric.LossObserved: 0.4, metric.ErrorMax: 7.0 / 3, metric.ErrorSlope: slope} {
		if got, _ := s.Get(m); math.Abs(got.Number-want) > 1e-12 {
			t.Errorf("%s: got %v, want %v", m.Name, got.Number, want)
		}
	}
	exhibits := s.Exhibits()
	rows := exhibits[len(exhibits)-1].(result.Table)
	const student = 4.302652729749464 // 97.5% point at 2 degrees of freedom
	for i, half := range []float64{student / 3, student / 3, student / 3, student / 3, 0} {
		if got := rows.Row(i)[4]; math.Abs(got.Number-differences[i]) > 1e-12 || math.Abs(got.CI-half) > 1e-9 {
			t.Errorf("packet %d: got %v ± %v", i+1, got.Number, got.CI)
		}
	}
}

func TestReplayedLosses(t *testing.T) {
	// Each job takes 2 s, and there is no room to wait, so those at 1, 3 and 3.5 are lost.
	m := runs(".x..x.")
	m.Queue.Facility, m.Queue.Simulation = model.NewFacility(), model.DefaultSimulation()
	m.Queue.Capacity = 1
	m.Queue.Classes = []model.Class{{Arrival: dist.NewInstants([]float64{0, 1, 2, 3, 3.5, 5}), Service: dist.Deterministic{Value: 2}}}
	s, err := Compare(solve.NewEnv(t.Context(), 1), m)
	must(t, err)
	lost, _ := s.Get(metric.LossModel)
	if largest, _ := s.Get(metric.ErrorMax); lost.Number != 0.5 || largest.Number != 1 {
		t.Errorf("got %v and %v", lost.Number, largest.Number)
	}
}

func TestRunsMustMatchTheModel(t *testing.T) {
	for want, m := range map[string]*model.LossComparison{"has 3 packets": runs("..", "..."), "dropped_column": runs(""), "empty": runs()} {
		if _, err := compare(m, flags("..")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %s, got %v", want, err)
		}
	}
}
