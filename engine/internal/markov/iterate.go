package markov

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// An iteration is tested on each probability relative to its own size, down to negligible.
const (
	negligible = 1e-40
	settled    = 1e-10 // the largest change in one cycle
	agreement  = 1e-7  // the largest difference between two runs
)

var errUnconverged = errors.New("the iteration for the steady state did not converge")

// A Cycle moves a positive vector towards a multiple of the stationary distribution.
type Cycle func(x []float64) error

// gaussSeidel solves an irreducible chain in about that many sweeps, or gives its last
// iterate with errUnconverged.
func (g *Generator) gaussSeidel(env *solve.Env, sweeps int) ([]float64, error) {
	const sweepsPerCycle = 6
	x, inflow := make([]float64, g.Len()), make([]float64, g.Len())
	for i := range x {
		x[i] = 1 / g.out[i]
	}
	return x, Iterate(env, x, sweeps/sweepsPerCycle, func(x []float64) error {
		return g.relax(env, x, inflow, sweepsPerCycle)
	})
}

// relax makes Gauss-Seidel sweeps. Each state takes the inflow gathered since its last turn and
// pushes its own outflow on, so the generator need not be transposed. The last sweep is damped,
// which breaks periodic orbits.
func (g *Generator) relax(env *solve.Env, x, inflow []float64, sweeps int) error {
	const damping = 0.125
	clear(inflow)
	for i, p := range x {
		for _, e := range g.row(i) {
			// Only moves to earlier states are pending; the sign bit says which, without a branch.
			pending := math.Float64frombits(math.Float64bits(p) & uint64((int(e.to)-i)>>63))
			inflow[e.to] += pending * g.rates[e.rate]
		}
	}
	for sweep := range sweeps {
		if err := env.Err(); err != nil {
			return err
		}
		kept := 0.0
		if sweep == sweeps-1 {
			kept = damping
		}
		for k, page := range g.pages {
			first := k * pageRows
			page.sweep(g.rates, g.out[first:min(first+pageRows, len(x))], x[first:], inflow[first:], inflow, kept)
		}
	}
	return nil
}

// sweep is kept out of line so that its loop has the registers to itself.
//
//go:noinline
func (p page) sweep(rates, out, x, own, inflow []float64, kept float64) {
	x, own = x[:len(out)], own[:len(out)]
	for i, leaving := range out {
		weight := own[i]/leaving + tiny
		own[i] = 0
		x[i] = weight + kept*(x[i]-weight)
		for _, e := range p.edges[p.start[i]:p.start[i+1]] {
			inflow[e.to] += weight * rates[e.rate]
		}
	}
}

// Iterate repeats a cycle, within a budget, until x has settled. A small step proves nothing when
// parts of the chain are loosely joined, so a second run starts from a disturbed copy and must
// come back to the same answer: any slow mode keeps the two apart.
func Iterate(env *solve.Env, x []float64, budget int, step Cycle) error {
	run := &runner{env: env, step: step, budget: budget, mixer: newMixer(len(x)), before: make([]float64, len(x))}
	normalize(x)
	var other []float64
	for _, tolerance := range []float64{settled, settled / 1000} {
		if err := run.until(x, func(change float64) bool { return change <= tolerance }); err != nil {
			return err
		}
		if other == nil {
			other = disturbed(x)
		}
		err := run.until(other, func(change float64) bool { return change <= tolerance || apart(x, other) <= agreement })
		if err != nil || apart(x, other) <= agreement {
			return err
		}
	}
	return fmt.Errorf("%w: two runs differ by %.2g", errUnconverged, apart(x, other))
}

type runner struct {
	env    *solve.Env
	step   Cycle
	budget int // cycles left
	done   int
	mixer  *mixer
	before []float64
}

// until cycles, with acceleration, until enough is true of the last change.
func (r *runner) until(x []float64, enough func(change float64) bool) error {
	r.mixer.reset()
	for {
		copy(r.before, x)
		if err := r.step(x); err != nil {
			return err
		}
		floats.Scale(1/floats.Sum(x), x)
		change := apart(x, r.before)
		if enough(change) {
			return nil
		}
		if r.done++; r.done >= r.budget || math.IsNaN(change) {
			return fmt.Errorf("%w: after %d cycles a probability still changes by %.2g of itself", errUnconverged, r.done, change)
		}
		r.env.Progress("solving for the steady state", float64(r.done), 0)
		r.mixer.mix(r.before, x)
	}
}

// apart is the largest relative difference.
func apart(x, y []float64) float64 {
	worst := 0.0
	for i, p := range x {
		if gap, size := math.Abs(p-y[i]), p+negligible; !(gap <= worst*size) {
			worst = max(worst, gap/size)
		}
	}
	return worst
}

// disturbed tilts x along the order of the states and adds noise, so that no set of them keeps its share.
func disturbed(x []float64) []float64 {
	noise := rand.New(rand.NewPCG(1, 1))
	y := slices.Clone(x)
	for i := range y {
		y[i] *= 1 + 0.1*noise.Float64() + 0.02*float64(i)/float64(len(y))
	}
	normalize(y)
	return y
}
