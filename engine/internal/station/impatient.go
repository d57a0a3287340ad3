package station

import (
	"cmp"
	"math"
	"sync"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/delay"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/distmath"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// impatient is M/M/c+G under FIFO: patience has any distribution, and the room may be limited. It is stable at
// any load. delay.Impatient has the formulas.
var impatient = solver{
	Name: "M/M/c+G", Kind: solve.Exact,
	Scope: func(q *model.Queue) string {
		return reasonIf(q.Patience == nil || neverWaits(q), "no job runs out of patience")
	},
	Supports: priorityOrders.With(feature.Patience,
		feature.SeveralServers, feature.LimitedRoom, feature.SeveralClasses, feature.FixedDelays),
	Check: checkImpatient,
	Solve: solveImpatient,
}

func checkImpatient(q *model.Queue) string {
	return cmp.Or(
		checkServiceMeans(q),
		reasonIf(commonExponentialMean(q) == 0, notExponential),
		reasonIf(!isFIFO(q), notFIFO),
		distmath.WhyUnspecified(q.Patience),
	)
}

// impatient gives the same queue with the given patience, or nil if its integrals fail.
func (p *birthDeathProcess) impatient(patience dist.IID) *delay.Impatient {
	places := math.Inf(1)
	if p.room != model.Unlimited {
		places = float64(p.room - p.servers)
	}
	return delay.NewImpatient(p.arrivalRate, p.serviceRate, p.servers, places, patience)
}

// impatientDelays gives the wait and the response of the jobs that are served. Both are built on first use.
func impatientDelays(p birthDeathProcess, patience dist.IID) (wait, response dist.Distribution) {
	queue := sync.OnceValue(func() *delay.Impatient { return p.impatient(patience) })
	lazily := func(withService bool) dist.Distribution {
		return delay.Lazy(func() dist.Distribution {
			if queue() == nil {
				return nil
			}
			return queue().Delay(withService)
		})
	}
	return lazily(false), lazily(true)
}

func solveImpatient(_ *solve.Env, q *model.Queue) (*solve.Solution, error) {
	const noConvergence = "the integrals over the distribution of patience do not converge, or have over 2,000 pieces"
	rate, mean, weights := totalTraffic(q)
	all := losslessMeasures(rate, mean, 0, q.Servers)
	all.wait = alwaysZero
	all.response = dist.Exponential{Scale: mean}
	if p := newBirthDeath(q, rate, mean); rate > 0 {
		queue := p.impatient(q.Patience)
		if queue == nil {
			return nil, solve.Decline(noConvergence)
		}
		s := queue.Outcomes()
		all.wait = queue.Delay(false)
		all.response = queue.Delay(true)
		all.throughput = rate * (s.ServedAtOnce + s.ServedAfterWait)
		all.lossProbability = s.Lost
		all.abandonProbability = s.Abandoned
		all.waitProbability = (s.ServedAfterWait + s.Abandoned) / (s.ServedAtOnce + s.ServedAfterWait + s.Abandoned)
		all.utilization = utilizationOf(all.throughput*mean, q.Servers)
		all.inQueueMean = rate * s.TimeInQueue
		all.inSystemMean = rate*s.TimeInQueue + all.throughput*mean
		all.waitMean = all.wait.Mean()
		all.responseMean = all.waitMean + mean
	}
	if math.IsNaN(all.inSystemMean + all.waitMean + all.waitProbability) {
		return nil, solve.Decline(noConvergence)
	}
	return newSolution(q, &all, splitByClass(q, &all, mean, weights)), nil
}
