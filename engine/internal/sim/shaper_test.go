package sim

import (
	"slices"
	"testing"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// shaper is a leaky bucket if burst is 0.
func shaper(arrival dist.Process, rate, burst float64, room int) *model.Shaper {
	return &model.Shaper{Address: "shaper.s", Leaky: burst == 0, Arrival: arrival, Rate: rate, Burst: burst, WaitingRoom: room, Simulation: settings(30_000)}
}

func ticking(s *model.Shaper, tick, offset float64) *model.Shaper {
	s.Tick, s.TickOffset = tick, offset
	return s
}

func inBits(s *model.Shaper, size dist.Series) *model.Shaper {
	s.CountsBits, s.Size = true, size
	return s
}

func TestTimelines(t *testing.T) {
	times := []float64{0, 1, 2, 3, 4, 5, 6, 8, 10, 11, 12, 14, 15, 16}
	for _, unit := range []float64{1, 0.1, 1e-7, 3e5} {
		scaled := func(xs ...float64) []float64 {
			xs = slices.Clone(xs)
			for i := range xs {
				xs[i] *= unit
			}
			return xs
		}
		all := at(scaled(times...)...)
		for name, c := range map[string]struct {
			s    *model.Shaper
			want []float64
		}{
			"leaky":   {shaper(all, 1/(3*unit), 0, 4), scaled(0, 3, 6, 9, 12, 15, 18, 21, 24, 27)},
			"pairs":   {ticking(shaper(all, 2/(3*unit), 0, 3), 3*unit, 0), scaled(0, 3, 3, 6, 6, 9, 9, 12, 12, 15, 15, 18, 18, 21)},
			"ticking": {ticking(shaper(all, 0.5/unit, 2, model.Unlimited), 2*unit, unit), scaled(0, 1, 2, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23)},
			"policer": {shaper(all, 0.5/unit, 3, 0), scaled(0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16)},
			"bits":    {inBits(shaper(at(scaled(0, 0, 1, 2)...), 1/unit, 4, 5), recorded(3, 3, 5, 1)), scaled(0, 2, 3)},
		} {
			e, _ := solved(t, Shaper, c.s).Get(metric.DepartureTimes)
			if got := e.Other.(solve.List); !slices.EqualFunc(got, c.want, near) {
				t.Errorf("%s in units of %g: jobs leave at %v, want %v", name, unit, got, c.want)
			}
		}
	}
}

func TestTimelineTable(t *testing.T) {
	s := solved(t, Shaper, shaper(at(0, 1, 2, 3, 3, 9), 0.5, 2, 1))
	expect(t, s, wants{"dropped": 1, "in_queue_max": 1, "wait_max": 1})
	want := [][]float64{{0, 1, 1, 0, 0, 1}, {1, 1, 1, 0, 0, 0.5}, {2, 1, 1, 0, 0, 0}, {3, 2, 0, 1, 1, 0.5}, {4, 0, 1, 0, 0, 0}, {9, 1, 1, 0, 0, 1}}
	exhibits := s.Exhibits()
	table := exhibits[len(exhibits)-1].(result.Table)
	if table.Len != len(want) {
		t.Fatalf("%d rows, want %d", table.Len, len(want))
	}
	for i, row := range want {
		if !slices.EqualFunc(table.Row(i), row, func(c result.Cell, x float64) bool { return near(c.Number, x) }) {
			t.Errorf("row %d is %v, want %v", i, table.Row(i), row)
		}
	}
}

func TestShapersAgreeWithTheory(t *testing.T) {
	leaky := shaper(rate(0.9), 1, 0, 3)
	expect(t, solved(t, Shaper, shaper(rate(0.9), 1, 4, 3)), wants{"loss_probability": 0.0355461467469, "wait_mean": 0.427319337658})
	expect(t, solved(t, Shaper, leaky), wants{"loss_probability": 0.0913561757095})
	// A leaky bucket that counts bits makes jobs wait as M/G/1 does.
	expect(t, solved(t, Shaper, inBits(shaper(rate(0.5), 2, 0, model.Unlimited), exp(2))), wants{"wait_mean": 1, "in_queue_mean": 0.5})
	behind := queue(&model.Departures{Shaper: leaky, Throughput: 0.8178}, fixed(1))
	expect(t, solved(t, Queue, behind), wants{"wait_probability": 0, "throughput": 0.817779441861})
}

func TestShapersWarn(t *testing.T) {
	sizes := must(dist.NewDiscrete([]float64{6, 20}, []float64{0.5, 0.5}))
	s := solved(t, Shaper, inBits(shaper(rate(0.1), 10, 10, model.Unlimited), sizes))
	expect(t, s, wants{"loss_probability": 0.5})
	expectWarning(t, s, "can never pass")

	// One packet fits in a tick's credit of 10, though the rate would let 1.54 through.
	s = solved(t, Shaper, ticking(inBits(shaper(rate(1.3), 10, 0, model.Unlimited), must(dist.NewUniform(6, 7))), 1, 0))
	expect(t, s, wants{"wait_mean": inf, "throughput": 1})
	expectWarning(t, s, "overloaded")
}

// Half the packets never reach the link, and those that do make it an M/D/1 at load 0.5.
func TestALinkBehindAPolicerIsJudgedByTheSizesThatPass(t *testing.T) {
	sizes := must(dist.NewDiscrete([]float64{1, 20}, []float64{0.5, 0.5}))
	policer := &model.Shaper{Address: "shaper.p", Arrival: rate(2), Size: sizes, CountsBits: true, Rate: 1e6, Burst: 15}
	q := link(&model.Departures{Shaper: policer, Throughput: 1}, nil, bandwidth(2))
	expect(t, solved(t, Queue, q), wants{"utilization": 0.5, "wait_mean": 0.25})

	q.Bandwidth = 0.5
	expect(t, solved(t, Queue, q), wants{"throughput": 0.5, "wait_mean": inf})

	// Sizes of an infinite variance are cut off at the burst.
	policer.Size, q.Bandwidth = must(dist.NewPareto(1.5, 1)), 20
	if wait := lookup(t, &solved(t, Queue, q).Node, "wait_mean"); wait == inf {
		t.Error("the mean wait is infinite")
	}
}
