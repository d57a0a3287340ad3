package chain

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/markov"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/internal/dense"
)

// maxSquaredStates is the size up to which many cycles are crossed by squaring the matrix of one.
const maxSquaredStates = 200

// A scheduledFailure is the distribution of the time from 0 to the first failure, under schedules that repeat.
// Its methods give NaN if they fail.
type scheduledFailure struct {
	markov.Sides
	c     *chain
	env   *solve.Env
	cycle float64

	mean        func() (float64, error)
	cycleMatrix func() (dense.Matrix, error)
	eventually  func() ([]float64, error)
}

func (c *chain) newScheduledFailure(env *solve.Env) *scheduledFailure {
	d := &scheduledFailure{c: c, env: env, cycle: c.scheduled.schedules.Cycle()}
	d.Sides = d.evaluate
	d.mean = sync.OnceValues(d.findMean)
	d.cycleMatrix = sync.OnceValues(d.findCycleMatrix)
	d.eventually = sync.OnceValues(d.findEnd)
	return d
}

// untilFailure is the timeline of the chain that stays down once it is.
func (d *scheduledFailure) untilFailure(t float64) (markov.Stretch, error) {
	return d.c.scheduled.stretch(t, d.c.down), nil
}

// renewed is the first cycle of untilFailure, at whose end a chain that has failed starts afresh.
func (d *scheduledFailure) renewed(t float64) (markov.Stretch, error) {
	s := d.c.scheduled.stretch(t, d.c.down)
	if s.End >= d.cycle {
		s.End = d.cycle
		s.Handover = func(p []float64) []float64 {
			failed, _ := d.split(p)
			for i, down := range d.c.down {
				if down {
					p[i] = 0
				}
			}
			floats.AddScaled(p, failed, d.c.start)
			return p
		}
	}
	return s, nil
}

// split sums the entries of the states that are down, and those of the others.
func (d *scheduledFailure) split(p []float64) (down, up float64) {
	for i, x := range p {
		if d.c.down[i] {
			down += x
		} else {
			up += x
		}
	}
	return down, up
}

// findMean applies the renewal-reward theorem to the renewed chain: in its long run, the mean time to failure is the time
// up in a cycle over the probability of failing in it.
func (d *scheduledFailure) findMean() (float64, error) {
	c := d.c
	// Whether it is 0 or infinite depends only on which moves there are.
	if typical, err := c.g.MeanPassage(d.env, c.start, c.down); err != nil || typical == 0 || math.IsInf(typical, 1) {
		return typical, err
	}
	guess, _, err := c.g.Occupancy(d.env, c.start, c.down)
	if err != nil {
		return 0, err
	}
	normalize(guess)
	p, err := markov.NewFollower(d.env, d.renewed).Periodic(guess, d.cycle)
	if err != nil {
		return 0, err
	}
	p, means, err := c.walkThrough(markov.NewFollower(d.env, d.untilFailure), p, model.Window{End: d.cycle}, nil)
	if err != nil {
		return 0, err
	}
	const leastProbability = 1e-28 // the follower keeps no digits of less
	failed, _ := d.split(p)
	if failed < leastProbability {
		return 0, solve.Decline("a failure is too rare in one cycle for its probability to be computed")
	}
	_, up := d.split(means.Shares)
	return d.cycle * up / failed, nil
}

// findCycleMatrix gives the probabilities of going from each state to each in one cycle.
func (d *scheduledFailure) findCycleMatrix() (dense.Matrix, error) {
	n, follower := d.c.g.Len(), markov.NewFollower(d.env, d.untilFailure)
	matrix := dense.New(n, n)
	for i := range n {
		row, err := follower.Walk(d.c.g.PointMass(i), 0, d.cycle, nil)
		if err != nil {
			return matrix, err
		}
		copy(matrix.Row(i), row)
	}
	return matrix, nil
}

// findEnd gives the distribution at the start of a cycle, after any number of them.
func (d *scheduledFailure) findEnd() ([]float64, error) {
	rates := *d.c.scheduled
	rates.moves = slices.DeleteFunc(slices.Clone(rates.moves), func(m model.Move) bool { return d.c.down[m.From] })
	return (&chain{g: rates.typical(), scheduled: &rates, start: d.c.start}).cycleStart(d.env)
}

// at gives the distribution of the chain at a time that is not negative.
func (d *scheduledFailure) at(t float64) ([]float64, error) {
	if math.IsInf(t, 1) {
		return d.eventually()
	}
	p, n := d.c.start, d.c.g.Len()
	if cycles := math.Floor(t / d.cycle); n <= maxSquaredStates && cycles > float64(n) {
		power, err := d.cycleMatrix()
		if err != nil {
			return nil, err
		}
		t = max(0, t-cycles*d.cycle)
		for ; cycles > 0; cycles = math.Floor(cycles / 2) {
			if math.Mod(cycles, 2) == 1 {
				p = power.VecMul(p)
			}
			power = dense.Mul(power, power)
			for i := range n {
				normalize(power.Row(i)) // or rounding errors would double each time
			}
		}
	}
	return markov.NewFollower(d.env, d.untilFailure).Walk(p, 0, t, nil)
}

// evaluate gives P(T ≤ t) and P(T > t).
func (d *scheduledFailure) evaluate(t float64) (cdf, tail float64) {
	if t < 0 {
		return 0, 1
	}
	p, err := d.at(t)
	if err != nil {
		return math.NaN(), math.NaN()
	}
	cdf, tail = d.split(p)
	return cdf / (cdf + tail), tail / (cdf + tail)
}

func (d *scheduledFailure) Mean() float64 {
	mean, err := d.mean()
	if err != nil {
		return math.NaN()
	}
	return mean
}

// Variance is known only where the mean is 0 or infinite.
func (d *scheduledFailure) Variance() float64 {
	if mean := d.Mean(); mean == 0 || math.IsInf(mean, 1) {
		return mean
	}
	return math.NaN()
}

func (d *scheduledFailure) PDF(t float64) float64 {
	if t < 0 || math.IsInf(t, 1) {
		return 0
	}
	p, err := d.at(t)
	if err != nil {
		return math.NaN()
	}
	return d.c.failuresAt(d.c.scheduled.stretch(t, nil), t, p)
}

// Quantile brackets the time by doubling, and then bisects.
func (d *scheduledFailure) Quantile(p float64) float64 {
	const tolerance = 1e-10
	if p <= d.CDF(0) {
		return 0
	}
	if p >= 1 || p >= d.CDF(math.Inf(1)) {
		return math.Inf(1)
	}
	lo, hi := 0.0, math.Inf(1)
	for t := d.cycle; lo < hi*(1-tolerance) && t < hi; t = min(2*t, (lo+hi)/2) {
		switch cdf, tail := d.evaluate(t); {
		case math.IsNaN(cdf):
			return cdf
		case markov.BelowQuantile(cdf, tail, p):
			lo = t
		default:
			hi = t
		}
	}
	return hi
}
