package station

import (
	"cmp"
	"math"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/delay"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/distmath"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// maxSlots bounds the slots of the longest packet that is not negligible.
const maxSlots = 200_000

// slotted is time-division multiplexing. A frame has one slot for each channel. A channel is an M/G/1 queue
// whose service is a whole number of frames, and whose empty slots are vacations of one frame. A packet leaves
// at the end of its last slot, which is frame − slot before that service ends.
var slotted = solver{
	Name: "slotted M/G/1", Kind: solve.Exact,
	Scope: func(q *model.Queue) string {
		return reasonIf(q.Multiplexing != model.TDM, "the link has no time slots")
	},
	Supports: generalService.With(feature.TDM,
		feature.LIFO, feature.SIRO, feature.Priorities, feature.SeveralClasses, feature.FixedDelays),
	Check: checkSlotted,
	Solve: solveSlotted,
}

func checkSlotted(q *model.Queue) string {
	return cmp.Or(checkServiceMeans(q), checkServiceSpecified(q), reasonIf(q.Overloaded(), overloaded))
}

// framedService gives the distribution of frame × ⌈work / slot⌉, or nil if it has too many values. An
// exponential time gives a geometric one. Any other unbounded time is truncated where the rest adds nothing to
// the first three moments.
func framedService(work dist.IID, slot, frame float64) dist.IID {
	if e, ok := work.(dist.Exponential); ok && slot < 30*e.Scale {
		return dist.Geometric{P: -math.Expm1(-slot / e.Scale), Step: frame}
	}
	if values, probabilities, ok := dist.Atoms(work); ok {
		times := make([]float64, len(values))
		for i, x := range values {
			times[i] = model.Slots(x, slot) * frame
		}
		frames, _ := dist.NewDiscrete(times, probabilities)
		return frames
	}
	var weights []float64
	for before := 1.0; len(weights) < maxSlots; {
		k := float64(len(weights) + 1)
		tail := work.Tail(k * slot * (1 + 1e-12))
		weights = append(weights, before-tail)
		before = tail
		if tail*k*k*k < 1e-14 {
			frames := dist.Lattice(1, weights).Scaled(frame)
			if _, longest := work.Support(); math.IsInf(longest, 1) {
				return distmath.Truncated{IID: frames}
			}
			return frames
		}
	}
	return nil
}

func solveSlotted(env *solve.Env, q *model.Queue) (*solve.Solution, error) {
	flows := q.Flows(nil)
	channels, slot := float64(q.Channels), q.SlotFor(flows)
	frame := channels * slot
	line, _ := lineOf(q)
	line.Vacation = dist.Deterministic{Value: frame}
	line.Processing = 0
	line.Propagation = 0
	for i := range flows {
		frames := framedService(flows[i].Work, slot, frame)
		if frames == nil {
			return nil, solve.Decline("a packet may take more than %d slots", maxSlots)
		}
		line.Classes[i].Service = frames
	}
	s, err := singleServer.Solve(env, line)
	if err != nil {
		return nil, err
	}
	shift := slot - frame + q.Processing + q.Propagation
	return convertEntries(s, func(class int, e solve.Entry) solve.Entry {
		var rate, offered float64
		for i, flow := range flows {
			if class < 0 || class == i {
				rate += flow.Rate
				offered += flow.Rate * flow.Work.Mean()
			}
		}
		e = sumOverLines(q, e)
		switch e.Metric {
		case metric.OfferedLoad:
			e.Number = offered
		case metric.WaitProbability:
			e.Number = 1
		case metric.InSystemMean:
			e.Number -= rate * (frame - slot)
		case metric.ResponseMean:
			e.Number += shift
		case metric.Response:
			e.Other = boxDistribution(delay.Shift(e.Other.(solve.Distribution).Distribution, shift))
		}
		return e
	}), nil
}
