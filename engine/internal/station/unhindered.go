package station

import (
	"math"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/delay"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// unhindered solves the queues in which every job finds a server free: G/G/∞, and those such as D/D/1
// in which the longest service is over before the shortest gaps bring more jobs than there are servers.
var unhindered = solver{Name: "no waiting", Kind: solve.Exact, Cheap: true, Unfit: unhinderedUnfit, Solve: solveUnhindered}

func unhinderedUnfit(q *model.Queue) string {
	const mayWait = "a job may find every server busy"
	if q.Servers != model.Unlimited || q.Room() != model.Unlimited {
		gaps, renewal := q.Classes[0].Arrival.(dist.Renewal)
		if !renewal || len(q.Classes) > 1 {
			return mayWait
		}
		shortest, _ := gaps.Gap.Support()
		if _, longest := dist.Range(q.Classes[0].Work(q.Bandwidth)); longest > shortest*float64(min(q.Servers, q.Room()))*(1+1e-13) {
			return mayWait
		}
	}
	for i := range q.Classes {
		if c := &q.Classes[i]; model.Ends(c.Arrival) || model.Fed(c.Arrival) {
			return "arrivals come from a recording or from another block"
		} else if math.IsInf(dist.Mean(c.Work(q.Bandwidth)), 1) {
			return overloaded
		}
	}
	return beyond(q, manyServers|endlessServers|limitedRoom|impatience|manyClasses)
}

func solveUnhindered(_ *solve.Env, q *model.Queue) (*solve.Solution, error) {
	classes := make([]figures, len(q.Classes))
	for i := range classes {
		c := &q.Classes[i]
		work := c.Work(q.Bandwidth).Marginal()
		f := lossless(c.Arrival.Rate(), work.Mean(), 0, q.Servers)
		f.wait, f.response = nobody, ownService(work)
		_, poisson := c.Arrival.(dist.Poisson)
		switch {
		case poisson && workOf(q, i) != nil:
			f.present = poissonCount(f.offered)
		case min(q.Servers, q.Room()) == 1 || q.Flows(nil)[i].Regular:
			f.present = nearestCounts(f.offered)
		}
		classes[i] = f
	}
	all := pool(classes)
	if irregular(q) == "" {
		all.present = poissonCount(all.offered)
	}
	return answer(q, &all, classes), nil
}

func poissonCount(mean float64) dist.Distribution {
	return delay.Lazy(ladder{birth: mean, service: 1, servers: model.Unlimited, room: model.Unlimited}.inFull)
}

// nearestCounts is the distribution on the two whole numbers around its mean.
func nearestCounts(mean float64) dist.Distribution {
	if whole := math.Round(mean); math.Abs(mean-whole) <= 1e-13*whole {
		return dist.Deterministic{Value: whole}
	}
	below := math.Floor(mean)
	return dist.Lattice(int(below), []float64{1 - (mean - below), mean - below})
}
