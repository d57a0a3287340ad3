package closed

import (
	"context"
	"math"
	"slices"
)

// Fixed is a center that holds a given number of jobs, of all classes together.
type Fixed struct {
	Center
	Jobs int
}

// LogConstant gives the logarithm of the normalizing constant: the sum of the weights of all states. With
// further centers, it sums the states in which these hold their given jobs. It gives NaN if that is too much work.
func (m *Model) LogConstant(ctx context.Context, fixed ...Fixed) (float64, error) {
	jobs := m.totalJobs()
	for _, f := range fixed {
		if f.Jobs > jobs && f.OpenLoad == 0 {
			return math.Inf(-1), nil
		}
	}
	if !m.fitsLogConstant(fixed...) {
		return math.NaN(), nil
	}
	l := newLattice(ctx, m.Population)
	g := l.convolveAll(l.delayConstants(m.Think), m.Centers, jobs)
	for _, f := range fixed {
		l.fix(g, &f)
	}
	return g[len(g)-1].log(), ctx.Err()
}

// fix multiplies the generating function of g by the one term uᵏ / (α₁ ⋯ αₖ) of those that convolve sums.
func (l *lattice) fix(g []extended, f *Fixed) {
	step := make([]float64, len(f.Demand))
	for k := 1; k <= f.Jobs && l.ctx.Err() == nil; k++ {
		for r, d := range f.Demand {
			step[r] = d / f.SpeedAt(k)
		}
		for vector := len(g) - 1; vector >= 0; vector-- {
			g[vector] = l.addPredecessors(g[vector].scaled(f.OpenLoad/f.SpeedAt(k)), g, vector, step)
		}
	}
}

func (a extended) log() float64 { return math.Log(a.mantissa) + float64(a.exponent)*512*math.Ln2 }

// Complements takes one chain of jobs at centers whose weights are f(0) = 1 and f(n + 1) = f(n) steps[i][n], and
// which hold at most len(steps[i]) jobs. It gives the rate at which the others send jobs to center i while that
// holds n, for each unit of its visits: G(jobs − n − 1) / G(jobs − n), with the constants G of the others. The
// rate is infinite where the others cannot hold the remaining jobs.
func Complements(steps [][]float64, jobs int) [][]float64 {
	weights := make([][]extended, len(steps))
	for i := range steps {
		weights[i] = []extended{one}
		for n, step := range steps[i] {
			weights[i] = append(weights[i], weights[i][n].scaled(step))
		}
	}
	after := make([][]extended, len(steps)) // the constants of the centers after each
	after[len(steps)-1] = []extended{one}
	for i := len(steps) - 1; i > 0; i-- {
		after[i-1] = product(after[i], weights[i], 0, jobs)
	}
	rates, before := make([][]float64, len(steps)), []extended{one}
	for i := range steps {
		g := product(before, after[i], max(0, jobs-len(steps[i])-1), jobs)
		rates[i] = slices.Repeat([]float64{math.Inf(1)}, len(steps[i])+1)
		for n := range rates[i] {
			if n == jobs {
				rates[i][n] = 0
			} else if jobs-n < len(g) {
				rates[i][n] = g[jobs-n-1].dividedBy(g[jobs-n])
			}
		}
		before = product(before, weights[i], 0, jobs)
	}
	return rates
}

// product multiplies two polynomials. It works out only the coefficients from first to last.
func product(a, b []extended, first, last int) []extended {
	c := make([]extended, min(last+1, len(a)+len(b)-1))
	for n := first; n < len(c); n++ {
		for k := max(0, n-len(b)+1); k <= min(n, len(a)-1); k++ {
			c[n] = c[n].plus(a[k].times(b[n-k]), 1)
		}
	}
	return c
}

// fitsLogConstant says whether LogConstant is affordable.
func (m *Model) fitsLogConstant(fixed ...Fixed) bool {
	jobs, passes := m.totalJobs(), 1.0
	for i := range m.Centers {
		passes += float64(m.Centers[i].constantFrom(jobs))
	}
	for _, f := range fixed {
		passes += float64(f.Jobs)
	}
	return 3*m.vectorCount() <= maxConstants && m.vectorCount()*float64(len(m.Population))*passes <= quickConvolutionWork
}
