package markov

import (
	"errors"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/internal/dense"
)

// MeanPassage is the mean time from the distribution start until the chain first is in a state
// marked in target. It is +Inf if that may never happen, or if it is past the range of a float64.
func (g *Generator) MeanPassage(env *solve.Env, start []float64, target []bool) (float64, error) {
	spent, err := g.timeBefore(env, start, target)
	if spent == nil {
		return math.Inf(1), err
	}
	return dense.Sum(spent), nil
}

// timeBefore gives the mean time in each state before a target is reached, or nil if the total is infinite.
func (g *Generator) timeBefore(env *solve.Env, start []float64, target []bool) ([]float64, error) {
	c, err := g.Classes(env, target)
	if err != nil {
		return nil, err
	}
	for class, reached := range g.reachableClasses(c, start, target) {
		if reached && c.Closed(class) && !target[c.Members(class)[0]] {
			return nil, nil
		}
	}
	spent, _, err := g.absorb(env, c, start)
	if errors.Is(err, errTimeOverflow) {
		return nil, nil
	}
	return spent, err
}

// Passage is the distribution of the first passage time T to a set of target states, which may be
// infinite. Each method solves the chain anew, and gives NaN if that fails.
type Passage struct {
	Sides
	env      *solve.Env
	g        *Generator
	start    []float64
	target   []bool
	discrete bool
}

// Passage gives the distribution of the time, or in discrete time the number of steps, from the
// distribution start to the states marked in target.
func (g *Generator) Passage(env *solve.Env, start []float64, target []bool, discrete bool) *Passage {
	// The passage gets a chain of its own: the states before a target, and one more for all the targets.
	before := g.statesBefore(start, target)
	end, index := len(before), make([]int32, g.Len())
	for i := range index {
		index[i] = int32(end)
	}
	for k, i := range before {
		index[i] = int32(k)
	}
	d := &Passage{env: env, start: make([]float64, end+1), target: make([]bool, end+1), discrete: discrete}
	for i, mass := range start {
		d.start[index[i]] += mass
	}
	d.target[end] = true
	d.Sides = func(t float64) (cdf, tail float64) {
		cdf, tail, _ = d.evaluate(t)
		return cdf, tail
	}
	d.g = Build(end+1, func(from int, add func(int, float64)) {
		if from < end {
			for to, rate := range g.Moves(before[from]) {
				add(int(index[to]), rate)
			}
		}
	})
	return d
}

// statesBefore lists, in ascending order, the states that the chain can visit before its first target.
func (g *Generator) statesBefore(start []float64, target []bool) (states []int) {
	seen := slices.Clone(target)
	for i, mass := range start {
		if mass > 0 && !seen[i] {
			seen[i] = true
			states = append(states, i)
		}
	}
	for k := 0; k < len(states); k++ {
		for _, e := range g.row(states[k]) {
			if !seen[e.to] {
				seen[e.to] = true
				states = append(states, int(e.to))
			}
		}
	}
	slices.Sort(states)
	return states
}

// Mean is E[T].
func (d *Passage) Mean() float64 {
	mean, err := d.g.MeanPassage(d.env, d.start, d.target)
	if err != nil {
		return math.NaN()
	}
	return mean
}

// Variance follows from E[T²] = 2 α N² 1, less E[T] in discrete time. Here α is the initial distribution,
// and N(i,j) the mean time in state j before the target, starting from i. So E[T²] is 2 E[T] times
// the mean passage time from the distribution α N / E[T].
func (d *Passage) Variance() float64 {
	spent, err := d.g.timeBefore(d.env, d.start, d.target)
	switch {
	case err != nil:
		return math.NaN()
	case spent == nil:
		return math.Inf(1)
	}
	mean := dense.Sum(spent)
	if mean == 0 {
		return 0
	}
	normalize(spent)
	residual, err := d.g.MeanPassage(d.env, spent, d.target)
	if err != nil {
		return math.NaN()
	}
	if d.discrete {
		residual -= 0.5
	}
	return mean * max(0, 2*residual-mean)
}

// evaluate gives P(T ≤ t), P(T > t) and the flow into the target at the time t. The flow is the density,
// or in discrete time P(T = t + 1). Each is summed on its own, so a small one keeps its digits.
func (d *Passage) evaluate(t float64) (cdf, tail, flow float64) {
	sum := func(p []float64) {
		for i, mass := range p {
			if d.target[i] {
				cdf += mass
				continue
			}
			tail += mass
			for to, r := range d.g.Moves(i) {
				if d.target[to] {
					flow += mass * r
				}
			}
		}
	}
	var err error
	switch {
	case t < 0:
		return 0, 1, 0
	case math.IsInf(t, 1):
		var p []float64
		p, err = d.g.Steady(d.env, d.start)
		sum(p)
	case d.discrete:
		err = d.g.Steps(d.env, d.start, []float64{math.Floor(t)}, func(_ int, p []float64) { sum(p) })
	default:
		err = d.g.Transient(d.env, d.start, []float64{t}, func(_ int, p []float64) { sum(p) })
	}
	if err != nil {
		return math.NaN(), math.NaN(), math.NaN()
	}
	return min(1, cdf), min(1, tail), flow
}

// PMF is P(T = t).
func (d *Passage) PMF(t float64) float64 {
	if d.discrete && t != 0 && !math.IsInf(t, 1) && t == math.Floor(t) {
		_, _, flow := d.evaluate(t - 1)
		return flow
	}
	return d.Sides.PMF(t)
}

// PDF is the density; there is none in discrete time.
func (d *Passage) PDF(t float64) float64 {
	if d.discrete {
		return 0
	}
	_, _, flow := d.evaluate(t)
	return flow
}
