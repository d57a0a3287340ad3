package station

import (
	"cmp"
	"math"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/delay"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/distmath"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/occupancy"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// maxRenewalServers bounds the terms of Takács's sums, each of which may take an integral.
const maxRenewalServers = 1_000_000

// renewalArrivals is G/M/c with unlimited room, or with no waiting room, by Takács's formulas. With φ the LST
// of the gaps, σ is the root in (0, 1) of
//
//	σ = φ(cμ (1 − σ))
//
// and under FIFO a job that waits does so for an exponential time of rate cμ (1 − σ).
var renewalArrivals = solver{
	Name: "Takács", Kind: solve.Exact,
	Supports: generalArrivals.Union(nonIdlingOrders).With(
		feature.SeveralServers, feature.UnlimitedServers, feature.LimitedRoom, feature.FixedDelays),
	Check: checkRenewal,
	Solve: solveRenewal,
}

// renewalGaps gives the gaps of a renewal process, and the share of its arrivals that thinning keeps. The gaps
// are nil for any other process.
func renewalGaps(p dist.Process) (gaps dist.IID, keep float64) {
	if thinned, ok := p.(*dist.Thinned); ok {
		gaps, keep = renewalGaps(thinned.Process)
		return gaps, keep * thinned.Keep
	}
	return model.IndependentGaps(p), 1
}

func checkRenewal(q *model.Queue) string {
	gaps, _ := renewalGaps(q.Classes[0].Arrival)
	switch {
	case gaps == nil || math.IsInf(gaps.Mean(), 1):
		return "the gaps between arrivals are not independent with a finite mean"
	case commonExponentialMean(q) == 0:
		return "service times are not exponential"
	case q.Room() != model.Unlimited && !neverWaits(q):
		return "the waiting room is limited, but above 0"
	case min(q.Servers, q.Room()) > maxRenewalServers:
		return "there are over a million servers"
	}
	return cmp.Or(
		reasonIf(!departuresAreMarkovian(q), "the order of service depends on the jobs"),
		distmath.WhyUnspecified(gaps),
		reasonIf(q.Overloaded(), overloaded),
	)
}

// takacs holds what Takács's formulas need of a G/M/c queue. Its Transform is that of the gaps.
type takacs struct {
	distmath.Transform
	meanGap, serviceRate float64
	servers              int
	busyFound            float64 // the mean number of busy servers that an arrival finds, once the system is solved
}

// lst gives φ(s) and 1 − φ(s), each with a small relative error.
func (g *takacs) lst(s float64) (phi, complement float64) {
	phi = g.LST(s)
	if phi < 0.5 {
		return phi, 1 - phi
	}
	t, _ := g.At(complex(s, 0))
	return phi, s * real(t)
}

// characteristic is cμ (1 − φ(s)) / s − 1. It falls through 0 at s = cμ (1 − σ). For a small s it uses the
// second transform of Transform.At, which avoids cancellation in heavy traffic.
func (g *takacs) characteristic(s float64) float64 {
	fullServiceRate := float64(g.servers) * g.serviceRate
	if s*g.meanGap < 0.5 {
		_, u := g.At(complex(s, 0))
		return fullServiceRate*g.meanGap - 1 - fullServiceRate*s*real(u)
	}
	_, complement := g.lst(s)
	return fullServiceRate*complement/s - 1
}

// decayRate finds the root cμ (1 − σ) of the characteristic function by bisection.
func (g *takacs) decayRate() float64 {
	lo := float64(g.servers) * g.serviceRate / 2
	hi := float64(g.servers) * g.serviceRate
	for g.characteristic(lo) < 0 && lo > 0 {
		hi = lo
		lo /= 2
	}
	for hi-lo > 1e-15*hi {
		if middle := (lo + hi) / 2; g.characteristic(middle) >= 0 {
			lo = middle
		} else {
			hi = middle
		}
	}
	return hi
}

// binomialSum gives the following sum of positive terms, or +Inf as soon as they overflow:
//
//	Σ binomial(c, j) weight(jμ, 1 − φ(jμ)) Π (1 − φ(iμ)) / φ(iμ), for 1 ≤ i ≤ j ≤ c
func (g *takacs) binomialSum(env *solve.Env, weight func(s, complement float64) float64) (float64, error) {
	term, total := 1.0, 0.0
	for j := 1; j <= g.servers; j++ {
		negligible := term < 1e-30*total && term < 1e-290
		if negligible || math.IsInf(total, 1) {
			break
		}
		if err := env.Err(); err != nil {
			return 0, err
		}
		s := float64(j) * g.serviceRate
		phi, complement := g.lst(s)
		term *= float64(g.servers-j+1) / float64(j) * complement / phi
		total += term * weight(s, complement)
	}
	return total, nil
}

// dividedDifference is characteristic(s) / (root − s). Near the root, where both vanish, it is interpolated by
// a cubic through four points further off.
func (g *takacs) dividedDifference(s, root float64) float64 {
	direct := func(s float64) float64 { return g.characteristic(s) / (root - s) }
	step := 2e-3 * root
	t := (s - root) / step
	if math.Abs(t) >= 1 {
		return direct(s)
	}
	inner := direct(root-step)*(1-t) + direct(root+step)*(1+t)
	outer := direct(root-2*step)*(2-t) + direct(root+2*step)*(2+t)
	return inner*(4-t*t)/6 - outer*(1-t*t)/12
}

func solveRenewal(env *solve.Env, q *model.Queue) (*solve.Solution, error) {
	const noConvergence = "the transform of the gaps does not converge"
	gaps, keep := renewalGaps(q.Classes[0].Arrival)
	transform, ok := distmath.Of(gaps)
	if !ok {
		return nil, solve.Decline(noConvergence)
	}
	if keep < 1 {
		transform = distmath.Thinned(transform, gaps.Mean(), keep)
	}
	mean := commonExponentialMean(q)
	g := &takacs{Transform: transform, meanGap: gaps.Mean() / keep, serviceRate: 1 / mean, servers: min(q.Servers, q.Room())}
	solveSystem := g.delaySystem
	if q.Room() != model.Unlimited {
		solveSystem = g.lossSystem
	}
	f, err := solveSystem(env, q)
	if err != nil {
		return nil, err
	}
	if math.IsNaN(f.inSystemMean) {
		return nil, solve.Decline(noConvergence)
	}
	s := newSolution(q, &f, nil)
	if neverWaits(q) || q.Discipline != model.PS {
		s.Set(metric.ResidualMean, g.busyFound*mean)
	}
	return s, nil
}

// lossSystem solves G/M/c/c by Palm's formula: the loss probability is 1 / (1 + binomialSum), with weights of
// 1.
func (g *takacs) lossSystem(env *solve.Env, q *model.Queue) (measures, error) {
	sum, err := g.binomialSum(env, func(_, _ float64) float64 { return 1 })
	f := losslessMeasures(1/g.meanGap/(1+1/sum), 1/g.serviceRate, 0, q.Servers)
	f.offeredLoad = 1 / (g.meanGap * g.serviceRate)
	f.lossProbability = 1 / (1 + sum)
	// Each job that is present after an arrival is still there at the next with probability φ(μ).
	phi, complement := g.lst(g.serviceRate)
	g.busyFound = phi / complement / (1 + 1/sum)
	f.wait = alwaysZero
	f.response = serviceOf(q, 0)
	return f, err
}

// delaySystem solves G/M/c with unlimited room. With one server P(W > 0) = σ, and there are n ≥ 1 jobs
// with probability ρ (1 − σ) σⁿ⁻¹. With more servers, P(W > 0) = 1 / (1 + (1 − σ) binomialSum).
func (g *takacs) delaySystem(env *solve.Env, q *model.Queue) (measures, error) {
	root := g.decayRate()
	sigma, _ := g.lst(root)
	delays := &delay.ExponentialResponse{Wait: delay.ExponentialWait{Probability: sigma, Rate: root}, Service: g.serviceRate}
	oneMinusSigma := root / (float64(g.servers) * g.serviceRate)
	g.busyFound = sigma
	if g.servers > 1 {
		weight := func(s, complement float64) float64 { return s / complement * g.dividedDifference(s, root) }
		sum, err := g.binomialSum(env, weight)
		if err != nil {
			return measures{}, err
		}
		waits := 1 / (1 + oneMinusSigma*sum)
		delays.Wait.Probability = waits
		// The arrivals that find a server free add the first binomial moment of what they find.
		phi, complement := g.lst(g.serviceRate)
		g.busyFound = float64(g.servers)*waits*(1-oneMinusSigma*weight(g.serviceRate, complement)) + (1-waits)*phi/complement
	}
	f := losslessMeasures(1/g.meanGap, 1/g.serviceRate, delays.Wait.Mean(), g.servers)
	if !q.ServesOnArrival() {
		f.waitProbability = delays.Wait.Probability
	}
	if isFIFO(q) {
		f.wait = &delays.Wait
		f.response = delays
	}
	if g.servers == 1 {
		logRatio := math.Log1p(-oneMinusSigma)
		if sigma < 0.5 {
			logRatio = math.Log(max(sigma, math.SmallestNonzeroFloat64))
		}
		f.inSystem = occupancy.NewTable(0, []float64{1 - f.offeredLoad, f.offeredLoad * oneMinusSigma}, math.Inf(1), logRatio)
	}
	return f, nil
}
