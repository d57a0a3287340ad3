package mapqueue

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/kendall-queueing/kendall/engine/internal/dense"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/delay"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// orByTransform gives the wait (0) or the response (1) of an unlimited buffer by two routes, each
// of which answers where the other cannot. Large finite buffers follow kinks and far tails;
// the workload's transform does not mind heavy tails, heavy load or stiff arrivals.
func (s *system) orByTransform(env *solve.Env, result waiting, which int, byBuffers dist.Distribution) dist.Distribution {
	if result.Idle == nil || result.Probability < 1e-5 || s.waitHasAtoms() {
		return byBuffers
	}
	byTransform := delay.Lazy(func() dist.Distribution { return s.fromWorkload(env, result, which) })
	if distinctValues(s.laws) != nil && s.load() < 0.99 {
		return either{byBuffers, byTransform}
	}
	return either{byTransform, byBuffers}
}

// fromWorkload gives nil if the transform is too dear.
func (s *system) fromWorkload(env *solve.Env, result waiting, which int) dist.Distribution {
	states, rate := len(s.laws), s.jobRate()
	prompt := dense.Shape(states, result.Idle).Apply(s.rates(1).from(1).RowSums())
	cost := 4*productCost(2*s.order(), 2*s.order(), 2*s.order()) + 20*callCost + 40*float64(s.largestBatch()*states*states*states)
	queued := s.newInverted(env, result.Probability, cost, func(z complex128, service []complex128) complex128 {
		sum := s.delayTransform(result.Idle, z, service, which)
		for j, jobs := range prompt {
			sum -= complex(jobs, 0) * [2]complex128{1, service[j]}[which]
		}
		return sum / complex(rate, 0)
	})
	if queued == nil {
		return nil
	}
	own := [2]dist.Law{dist.Deterministic{}, mixOf(prompt, s.laws)}[which]
	mean := result.Mean + float64(which)*s.meanService() - (1-result.Probability)*own.Mean()
	return &computed{1 - result.Probability, own, queued, [3]float64{result.Probability, mean, math.NaN()}, s.meanService(), math.Inf(1)}
}

// delayTransform gives E e^(−zX) of the wait or the response, times the rate of jobs. The workload's
// transform φ solves φ (zI + M(z)) = z × idle, and each job adds those ahead of it in its batch.
func (s *system) delayTransform(idle []float64, z complex128, service []complex128, which int) complex128 {
	order := s.order()
	m, meets := make([]complex128, order*order), make([]complex128, order)
	place := func(between []complex128, moves dense.Matrix) {
		for from := range order {
			for to := range order {
				m[from*order+to] += between[from/s.phases*len(service)+to/s.phases] * complex(moves.Row(from % s.phases)[to%s.phases], 0)
			}
		}
	}
	still := s.silent.Clone()
	for i, leaving := range s.rates(1).RowSums() {
		still.Row(i)[i] = -leaving
	}
	same, _ := s.batchTransform(service, nil, which)
	place(same, still)
	for _, from := range s.sources {
		batch, jobs := s.batchTransform(service, from.sizes, which)
		place(batch, from.moves)
		for i, rate := range slices.Repeat(from.moves.RowSums(), len(service)) {
			meets[i] += jobs[i/s.phases] * complex(rate, 0)
		}
	}
	// The matrix is not diagonally dominant, so it takes a solver that pivots, on its real form.
	split, right := mat.NewDense(2*order, 2*order, nil), mat.NewVecDense(2*order, nil)
	for i := range order {
		m[i*order+i] += z
		for j, x := range m[i*order : (i+1)*order] {
			split.Set(i, j, real(x))
			split.Set(i, order+j, -imag(x))
			split.Set(order+i, j, imag(x))
			split.Set(order+i, order+j, real(x))
		}
		right.SetVec(i, real(meets[i]))
		right.SetVec(order+i, imag(meets[i]))
	}
	if right.SolveVec(split, right) != nil {
		return cmplx.NaN()
	}
	var sum complex128
	for i, p := range idle {
		sum += complex(p*right.AtVec(i), p*right.AtVec(order+i))
	}
	return z * sum
}

// batchTransform gives, by the state of its first service, the transform of a batch's work with the
// state after it, and the sum over its jobs of that of the work ahead (0) or up to their own end (1).
// Without sizes the batch is empty.
func (s *system) batchTransform(service []complex128, sizes []float64, which int) (batch, jobs []complex128) {
	n := len(service)
	batch, jobs = make([]complex128, n*n), make([]complex128, n)
	for j := range n {
		if sizes == nil {
			batch[j*n+j] = 1
		}
		sofar, totals := make([]complex128, n), [2]complex128{0, 0}
		sofar[j] = 1
		for _, p := range sizes {
			next := make([]complex128, n)
			for from, x := range sofar {
				totals[0], totals[1] = totals[0]+x, totals[1]+x*service[from]
				for to, step := range s.steps.Row(from) {
					next[to] += x * service[from] * complex(step, 0)
				}
			}
			for to, x := range next {
				batch[j*n+to] += complex(p, 0) * x
			}
			sofar, jobs[j] = next, jobs[j]+complex(p, 0)*totals[which]
		}
	}
	return batch, jobs
}

// either asks the second of two forms of a distribution where the first gives NaN.
type either [2]dist.Distribution

func (e either) ask(question func(d dist.Distribution, x float64) float64, x float64) float64 {
	if answer := question(e[0], x); !math.IsNaN(answer) {
		return answer
	}
	return question(e[1], x)
}

func (e either) Mean() float64 {
	return e.ask(func(d dist.Distribution, _ float64) float64 { return d.Mean() }, 0)
}

func (e either) Variance() float64 {
	return e.ask(func(d dist.Distribution, _ float64) float64 { return d.Variance() }, 0)
}

func (e either) CDF(x float64) float64      { return e.ask(dist.Distribution.CDF, x) }
func (e either) Tail(x float64) float64     { return e.ask(dist.Distribution.Tail, x) }
func (e either) PMF(x float64) float64      { return e.ask(dist.Distribution.PMF, x) }
func (e either) PDF(x float64) float64      { return e.ask(dist.Distribution.PDF, x) }
func (e either) Quantile(p float64) float64 { return e.ask(dist.Distribution.Quantile, p) }
