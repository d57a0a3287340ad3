package station

import (
	"cmp"
	"math"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/distmath"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// machineInterference gives the means of M/G/1 with N finite sources, each idle for an exponential time of
// rate λ (Takács). If a busy period serves B jobs in the mean, then
//
//	P(W > 0) = 1 − 1 / B
//	E[W] = (N − 1) E[S] − P(W > 0) / λ
//
// In very light traffic that difference cancels, and the solver declines.
var machineInterference = solver{
	Name: "machine interference", Kind: solve.Exact,
	Scope:    func(q *model.Queue) string { return reasonIf(q.Population == 0, "the sources are not finite") },
	Supports: generalService.Union(priorityOrders).With(feature.FiniteSources, feature.LIFO, feature.SIRO),
	Check:    checkMachineInterference,
	Solve:    solveMachineInterference,
}

func checkMachineInterference(q *model.Queue) string {
	return cmp.Or(
		reasonIf(q.Population > maxRenewalServers, "there are over a million sources"),
		checkServiceMeans(q),
		reasonIf(!obliviousNonPreemptive(q), notOblivious),
		checkServiceSpecified(q),
		reasonIf(q.Classes[0].Arrival.Rate() == 0, "no job arrives"),
	)
}

func solveMachineInterference(env *solve.Env, q *model.Queue) (*solve.Solution, error) {
	rate := q.Classes[0].Arrival.(dist.Poisson).PerSecond
	work := serviceOf(q, 0)
	transform, ok := distmath.Of(work)
	if !ok {
		return nil, solve.Decline("the transform of the service time does not converge")
	}
	// B − 1 is the sum of Palm's loss formula, with the roles of gaps and service times exchanged.
	g := &takacs{Transform: transform, serviceRate: rate, servers: q.Population - 1}
	extraJobs, err := g.binomialSum(env, func(_, _ float64) float64 { return 1 })
	if err != nil {
		return nil, err
	}
	sources := float64(q.Population)
	mean := work.Mean()
	waitProbability := 1 / (1 + 1/extraJobs)
	wait := (sources-1)*mean - waitProbability/rate
	if math.IsNaN(wait) || wait < 1e-8*(sources-1)*mean {
		return nil, solve.Decline("the wait is lost in rounding")
	}
	f := losslessMeasures(1/(mean+1/(sources*rate*(1+extraJobs))), mean, wait, 1)
	f.waitProbability = waitProbability
	s := newSolution(q, &f, nil)
	// A source that is idle when a service starts returns during it with probability λ T, and then finds U / T
	// of it left. T and U are the transforms of Transform.At.
	tail, excess := transform.At(complex(rate, 0))
	s.Set(metric.ResidualMean, waitProbability*real(excess)/real(tail))
	return s, nil
}
