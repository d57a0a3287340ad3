package markov

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// Limits of a transient solution.
const (
	maxDense     = 2500 // states of a matrix that is squared
	maxStepsWork = 2e11 // multiply-adds from one time to the next
)

var errTooLong = errors.New("too many steps")

// Transient calls visit with the distribution at each of the times, earliest first; i is the index
// of the time. The chain starts from the distribution start. Visit must not keep or change p.
func (g *Generator) Transient(env *solve.Env, start, times []float64, visit func(i int, p []float64)) error {
	c := g.newCourse(env, start, false)
	return c.run(times, func(i int) { visit(i, c.p) })
}

// Accumulate is Transient that also gives the mean time spent in each state up to each time.
// Its product with a vector of reward rates is the reward earned by then.
func (g *Generator) Accumulate(env *solve.Env, start, times []float64, visit func(i int, p, spent []float64)) error {
	c := g.newCourse(env, start, false)
	c.spent = make([]float64, g.Len())
	return c.run(times, func(i int) { visit(i, c.p, c.spent) })
}

// Steps is Transient for a chain in discrete time. The counts are whole numbers.
func (g *Generator) Steps(env *solve.Env, start, counts []float64, visit func(i int, p []float64)) error {
	c := g.newCourse(env, start, true)
	return c.run(counts, func(i int) { visit(i, c.p) })
}

// A course follows a distribution through time.
type course struct {
	env      *solve.Env
	g        *Generator
	discrete bool
	p        []float64
	spent    []float64 // nil unless wanted

	rate float64   // of the uniformized chain's steps
	stay []float64 // its probability of staying in each state

	limit    []float64 // the long run, once a long interval has needed it
	squared  *leap     // over the last interval that was squared
	implicit *plan
	planned  bool
}

func (g *Generator) newCourse(env *solve.Env, start []float64, discrete bool) *course {
	c := &course{env: env, g: g, discrete: discrete, p: slices.Clone(start), rate: 1, stay: make([]float64, g.Len())}
	if !discrete {
		// The margin keeps the steps aperiodic, and the subtraction below harmless.
		c.rate = 1.02 * slices.Max(g.out)
	}
	for i, out := range g.out {
		if stay := 1 - out/c.rate; stay > 1e-15 {
			c.stay[i] = stay
		}
	}
	return c
}

func (c *course) run(times []float64, visit func(i int)) error {
	order := make([]int, len(times))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(times[i], times[j]) })
	now := 0.0
	for k, i := range order {
		if err := c.env.Err(); err != nil {
			return err
		}
		if times[i] > now {
			if err := c.advance(times[i] - now); err != nil {
				return err
			}
			normalize(c.p)
		}
		now = times[i]
		visit(i)
		if c.g.size() > 1e5 {
			c.env.Progress("following the chain over time", float64(k+1), float64(len(times)))
		}
	}
	return nil
}

// advance moves on by the time t, in the way that costs least.
func (c *course) advance(t float64) error {
	const (
		quickWork   = 3e8 // below this, only the methods that never subtract are weighed
		workOfMoves = 3   // of a sparse multiply-add, in dense ones
	)
	if c.rate == 0 {
		c.rest(t)
		return nil
	}
	steps := c.rate * t
	if math.IsInf(steps, 0) {
		return fmt.Errorf("a time of %g at a rate of %g is past the range of the arithmetic; ask for an earlier time", t, c.rate)
	}
	stepping := workOfMoves * c.g.size() * (steps + 10*math.Sqrt(steps) + 20)
	squaring := c.squaringWork(t)
	if least := min(stepping, squaring); least > quickWork && !c.discrete {
		work, err := c.implicitWork()
		if err != nil {
			return err
		}
		if work < least {
			if err := c.extrapolate(t, min(least, maxStepsWork)); !errors.Is(err, errTooLong) {
				return err
			}
		}
	}
	if squaring < stepping {
		return c.square(t)
	}
	budget := maxStepsWork / workOfMoves / c.g.size()
	if steps > budget { // the only hope is that the chain settles early
		budget /= 8
	}
	err := c.uniformize(t, budget)
	if errors.Is(err, errTooLong) {
		return solve.Decline("the chain of %d states takes %.3g steps to get that far and does not settle sooner", c.g.Len(), steps)
	}
	return err
}

// rest lets time pass while the distribution stays as it is.
func (c *course) rest(t float64) {
	if c.spent != nil {
		floats.AddScaled(c.spent, t, c.p)
	}
}
