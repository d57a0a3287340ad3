package station

import (
	"cmp"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// deserted is any queue at which nothing arrives, as in the quiet hours of a sweep. A simulation would
// see no job, so it gives the limits for light traffic: those of a job that has the queue to itself.
var deserted = solver{Name: "no arrivals", Kind: solve.Exact, Cheap: true, Unfit: desertedUnfit, Solve: solveDeserted}

func desertedUnfit(q *model.Queue) string {
	if slices.ContainsFunc(q.Classes, func(c model.Class) bool { return c.Arrival != dist.Poisson{} }) {
		return "jobs arrive"
	}
	for i := range q.Classes {
		if q.CapacitySize > 0 && q.Classes[i].Sizes().Marginal().Tail(q.CapacitySize) > 0 {
			return "a packet may be larger than the buffer"
		}
	}
	return cmp.Or(when(q.Multiplexing == model.TDM || q.Vacation != nil && !q.SingleVacation, "a job must wait for a slot or a vacation"),
		when(q.Speed != nil && q.Speed[0] == 0, "service stops at some numbers of jobs"))
}

func solveDeserted(_ *solve.Env, q *model.Queue) (*solve.Solution, error) {
	stretch := 1.0
	if q.Multiplexing == model.FDM {
		stretch = float64(q.Channels)
	}
	if q.Speed != nil {
		stretch /= q.Speed[0]
	}
	classes := make([]figures, len(q.Classes))
	for i := range classes {
		work := q.Classes[i].Work(q.Bandwidth).Marginal().Scaled(stretch)
		classes[i] = figures{responseMean: work.Mean(), wait: nobody, response: ownService(work), present: nobody}
	}
	all := pool(classes)
	all.present = nobody
	return answer(q, &all, classes), nil
}
