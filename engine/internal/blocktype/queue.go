package blocktype

import (
	"slices"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/choice"
	"github.com/kendall-queueing/kendall/engine/internal/mapqueue"
	"github.com/kendall-queueing/kendall/engine/internal/sim"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/internal/station"
	"github.com/kendall-queueing/kendall/engine/internal/worstcase"
)

// specialQueues lists the exact solvers that each take one family of queues.
var specialQueues = append(slices.Concat(station.Exact, mapqueue.Queue, perLine(mapqueue.Queue)), station.Embedded(mapqueue.PoissonEvents))

var queueBlock = Descriptor{
	Solvers: slices.Concat(
		// The first is Erlang C, which sweeps use most. It takes no overloaded queue, so it need not wait its turn.
		choice.Solvers(specialQueues[0]),
		choice.UnderAnyMethod(station.Overload),
		choice.UnderAnyMethod(station.OverloadOverCycle),
		choice.Solvers(specialQueues[1:]...),
		choice.Solvers(station.ByCount(specialQueues...)...),
		choice.Solvers(station.General),
		choice.Solvers(station.OverCycle...),
		choice.Solvers(station.Approximate...),
		choice.Solvers(sim.Queue...),
	),
	WorstCases:       choice.Solvers(worstcase.Queue)[0],
	CheckedByReplay:  true,
	RefuseRareLosses: sim.RefuseRareLosses,
	Inspector: &inspect[*model.Queue]{
		notation:   (*model.Queue).Notation,
		schedules:  (*model.Queue).Schedules,
		simulation: func(q *model.Queue) *model.Simulation { return &q.Simulation },
		members: func(q *model.Queue, _ string) []string {
			return namesOf(q.Classes, func(c *model.Class) string { return c.Name })
		},
		lacks: func(q *model.Queue, wanted *metric.Metric, _ bool) string {
			if (wanted == metric.TimeToOverflowMean || wanted == metric.TimeToOverflow) && q.Room() == model.Unlimited && q.CapacitySize == 0 {
				return "a limit; set capacity or waiting_room"
			}
			if wanted == metric.DepartureTimes && !q.UsesRecording() {
				return "a replay; take the arrivals from at(…) or a trace, with no random input"
			}
			return ""
		},
		timeToStart: station.TimeToStart,
		analyticInputs: func(q *model.Queue) *model.Queue {
			inputs := *q
			inputs.Address = ""
			inputs.Simulation = model.Simulation{}
			return &inputs
		},
		departures: func(q *model.Queue, _ string) *model.Departures { return &model.Departures{Queue: q} },
		exhibits:   withIntervals(station.DelayParts),
	},
}

var shaperBlock = Descriptor{
	Solvers: slices.Concat(
		choice.UnderAnyMethod(station.ShaperOverload),
		choice.Solvers(mapqueue.Shaper...),
		choice.Solvers(sim.Shaper...),
	),
	CheckedByReplay: true,
	Inspector: &inspect[*model.Shaper]{
		notation:   (*model.Shaper).Notation,
		schedules:  (*model.Shaper).Schedules,
		simulation: func(s *model.Shaper) *model.Simulation { return &s.Simulation },
		departures: func(s *model.Shaper, _ string) *model.Departures { return &model.Departures{Shaper: s} },
	},
}

// perLine applies solvers of a single waiting line to queues that are split into several.
func perLine(single []solve.Solver[*model.Queue]) (split []solve.Solver[*model.Queue]) {
	for _, s := range single {
		split = append(split, station.PerLine(s))
	}
	return split
}
