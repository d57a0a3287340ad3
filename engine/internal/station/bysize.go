package station

import (
	"cmp"
	"math"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/curve"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/delay"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/distmath"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// maxSizeBreaks bounds the distinct service times of a queue that serves by size.
const maxSizeBreaks = 20_000

// bySize gives the means of M/G/1 under SJF (Phipps) and SRPT (Schrage and Miller), with classes and
// vacations. Jobs of equal size are served in the order they came.
//
// In this file G is the tail of the service time of all jobs, ρ(x) is the load of the jobs no longer than x,
// and ρ(x−) that of the jobs shorter than x.
var bySize = solver{
	Name: "Schrage-Miller", Kind: solve.Exact,
	Scope: func(q *model.Queue) string {
		return reasonIf(q.Discipline != model.SJF && q.Discipline != model.SRPT, "the discipline does not look at the length of jobs")
	},
	Supports: generalService.With(feature.SJF, feature.SRPT,
		feature.Vacations, feature.SingleVacations, feature.SeveralClasses, feature.FixedDelays),
	Check: checkBySize,
	Solve: solveBySize,
}

func checkBySize(q *model.Queue) string {
	return cmp.Or(checkServiceMeans(q), checkServiceSpecified(q), checkVacation(q), reasonIf(q.Overloaded(), overloaded))
}

// sizeIntegrals holds integrals of the tail G of all jobs' service time.
type sizeIntegrals struct {
	service              dist.IID
	rate                 float64
	idle                 float64 // 1 − ρ
	breaks               []float64
	tailBelow, tailAbove *curve.Curve // ∫ G up to x, and beyond
	momentBelow          *curve.Curve // ∫ t G(t) dt up to x
}

// newSizeIntegrals takes the service time of all jobs and that of each class. It gives nil if the integrals
// cannot be had to full precision.
func newSizeIntegrals(work dist.IID, rate float64, classes []dist.IID) *sizeIntegrals {
	breaks, complete := distmath.Breaks(classes...)
	if !complete || len(breaks) > maxSizeBreaks {
		return nil
	}
	tail, ok := curve.Fit(work.Tail, breaks, 1e-16)
	moment, momentOK := curve.Fit(func(x float64) float64 { return x * work.Tail(x) }, breaks, 0)
	if !ok || !momentOK {
		return nil
	}
	return &sizeIntegrals{
		service: work, rate: rate, idle: 1 - rate*work.Mean(), breaks: breaks,
		tailBelow: tail.IntegralFromStart(), tailAbove: tail.IntegralToEnd(0), momentBelow: moment.IntegralFromStart(),
	}
}

// spareCapacity gives 1 − ρ(x) and 1 − ρ(x−). It adds the load of the longer jobs to 1 − ρ, so nothing cancels
// in heavy traffic.
func (s *sizeIntegrals) spareCapacity(x float64) (upTo, under float64) {
	upTo = s.idle + s.rate*(max(s.tailAbove.At(x), 0)+x*s.service.Tail(x))
	return upTo, upTo + s.rate*x*s.service.PMF(x)
}

// expect is E[f(X)] for X of the given distribution. It integrates f less its value at the least X, so that the
// integrand stays finite where the density is infinite there.
func (s *sizeIntegrals) expect(d dist.IID, f func(x float64) float64) (sum float64) {
	distmath.EachComponent(d, func(weight float64, part dist.IID) {
		values, probabilities, discrete := distmath.Atoms(part)
		for i, x := range values {
			sum += weight * probabilities[i] * f(x)
		}
		if !discrete {
			least, _ := part.Support()
			start := f(least)
			// Where f − start is only rounding noise, the quadrature would refine for ever. A multiple of
			// the tail, whose integral is the mean, is added to give it a scale, and subtracted again.
			offset := f(part.Mean()) / part.Mean()
			sum += weight * (start - offset*part.Mean() + curve.Integral(func(x float64) float64 {
				return (f(x)-start)*part.PDF(x) + offset*part.Tail(x)
			}, s.breaks))
		}
	})
	return sum
}

// sjfWait gives the mean wait of a class under SJF. With R the mean residual work that an arrival finds in
// service or on vacation, a job of size x waits
//
//	R / ((1 − ρ(x)) (1 − ρ(x−)))
func (s *sizeIntegrals) sjfWait(own dist.IID, residual float64) float64 {
	return residual * s.expect(own, func(x float64) float64 {
		upTo, under := s.spareCapacity(x)
		return 1 / (upTo * under)
	})
}

// srptWait gives the mean wait of a class under SRPT. With R the mean residual vacation, a job of size x waits
// for its first service and then through preemptions:
//
//	(R + λ ∫₀ˣ t G(t) dt) / ((1 − ρ(x)) (1 − ρ(x−))) + ∫₀ˣ ρ(t) / (1 − ρ(t)) dt
func (s *sizeIntegrals) srptWait(own dist.IID, residual float64) float64 {
	first := s.expect(own, func(x float64) float64 {
		upTo, under := s.spareCapacity(x)
		return (residual + s.rate*max(s.momentBelow.At(x), 0)) / (upTo * under)
	})
	// ρ(x) = λ (∫₀ˣ G − x G(x)). The two terms are integrated apart, since an integrand must keep one sign.
	preempted := func(load func(x float64) float64) float64 {
		return curve.Integral(func(x float64) float64 {
			upTo, _ := s.spareCapacity(x)
			return own.Tail(x) * s.rate * load(x) / upTo
		}, s.breaks)
	}
	return first + max(preempted(s.tailBelow.At)-preempted(func(x float64) float64 { return x * s.service.Tail(x) }), 0)
}

func solveBySize(_ *solve.Env, q *model.Queue) (*solve.Solution, error) {
	const noConvergence = "the integrals over the service times do not converge, or have over %d pieces"
	rate, mean, weights := totalTraffic(q)
	services := make([]dist.IID, len(q.Classes))
	for i := range services {
		services[i] = serviceOf(q, i)
	}
	s := newSizeIntegrals(dist.Mix(weights, services), rate, services)
	if s == nil {
		return nil, solve.Decline(noConvergence, maxSizeBreaks)
	}
	vacation, err := vacationFlow(q, rate, s.idle)
	if err != nil {
		return nil, err
	}
	var onVacation, residual float64
	if vacation.Rate > 0 {
		onVacation, residual = vacation.Rate*q.Vacation.Mean(), vacation.Rate*q.Vacation.Moment(2)/2
	}
	if q.Discipline == model.SJF {
		residual += delay.Weighted(rate, s.service.Moment(2)/2)
	}
	classes := make([]measures, len(services))
	for i, own := range services {
		wait, busy := residual, rate*mean
		if q.Discipline == model.SRPT {
			// A job of size x waits on arrival only if the job in service has less than x left.
			busy = rate * s.expect(own, s.tailBelow.At)
		}
		switch {
		case math.IsInf(residual, 1):
		case q.Discipline == model.SJF:
			wait = s.sjfWait(own, residual)
		default:
			wait = s.srptWait(own, residual)
		}
		if math.IsNaN(wait + busy) {
			return nil, solve.Decline(noConvergence, maxSizeBreaks)
		}
		classes[i] = losslessMeasures(q.Classes[i].Arrival.Rate(), own.Mean(), wait, 1)
		classes[i].waitProbability = max(busy, 0) + onVacation
	}
	all := combineClasses(classes)
	return newSolution(q, &all, classes), nil
}
