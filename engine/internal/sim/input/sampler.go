package input

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// Stationary stands in place of a phase, and asks for one drawn from the stationary distribution, or from a
// series' own starting probabilities.
const Stationary = -1

// Sampler is one run of a series of service times or sizes. A value can be drawn before its job is
// admitted, but the hidden chain of a semi-Markov series steps only once it is.
type Sampler struct {
	independent variates // its distribution is nil unless the values are independent

	random      dist.Rand
	chain       *dist.SemiMarkov
	transitions [][]float64 // cumulative, from each phase
	phase       int

	recorded []float64 // by row
	factor   float64   // of a recorded value, or of an arrival's mark
	stream   dist.Stream
}

// NewSampler starts a series for the jobs of an arrival process. A semi-Markov series starts in the given phase.
func NewSampler(series dist.Series, arrival dist.Process, r *dist.Rand, phase int) *Sampler {
	v := &Sampler{random: *r}
	switch s := series.(type) {
	case dist.IID:
		v.independent = variates{distribution: s, random: *r}
	case *dist.Recorded:
		v.recorded = s.Data
		v.factor = s.Factor
	case *dist.SemiMarkov:
		if phase < 0 {
			phase = v.random.Pick(dist.Cumulative(s.FirstState()))
		}
		v.chain = s
		v.phase = phase
		for _, row := range s.Transitions {
			v.transitions = append(v.transitions, dist.Cumulative(row))
		}
	case *dist.Marks:
		v.factor = s.Factor
		if !carries(arrival, s) {
			v.stream = s.Values(r)
		}
	default:
		v.stream = s.Values(r)
	}
	return v
}

// carries says whether all of a process's arrivals have these marks.
func carries(p dist.Process, marks *dist.Marks) bool {
	parts := model.Parts(p)
	lacks := func(part dist.Process) bool { return !carries(part, marks) }
	return marks.Follows(p) || len(parts) > 0 && !slices.ContainsFunc(parts, lacks)
}

// IgnoresArrivals says whether the values go to the admitted jobs in turn, so that they can be drawn ahead.
func (v *Sampler) IgnoresArrivals() bool { return v.independent.distribution != nil || v.chain != nil }

// IsRecorded says whether each arrival has the value of its row, so that Draw changes nothing.
func (v *Sampler) IsRecorded() bool { return v.recorded != nil }

// Draw gives the value for an arrival with that tag.
func (v *Sampler) Draw(tag float64) float64 {
	switch {
	case v.independent.distribution != nil:
		return v.independent.next()
	case v.chain != nil:
		return v.chain.Laws[v.phase].Sample(&v.random)
	case v.recorded != nil:
		return v.recorded[int(tag)] * v.factor
	case v.stream != nil:
		return v.stream.Next()
	default: // the tag is the arrival's mark
		return tag * v.factor
	}
}

// Admit moves on to the next job, and gives the phase of the one that was admitted.
func (v *Sampler) Admit() (phase int) {
	if v.chain == nil {
		return 0
	}
	return v.step()
}

func (v *Sampler) step() (left int) {
	left = v.phase
	v.phase = v.random.Pick(v.transitions[left])
	return left
}

// Next draws the value of the next job to be admitted, and admits it.
func (v *Sampler) Next() float64 {
	if v.independent.distribution != nil {
		return v.independent.next()
	}
	x := v.Draw(0)
	v.Admit()
	return x
}

// Fill is Next for many jobs at once. It multiplies the values by a factor.
func (v *Sampler) Fill(values []float64, factor float64) {
	if v.independent.distribution != nil {
		v.independent.fill(values)
	} else {
		for i := range values {
			values[i] = v.Next()
		}
	}
	if factor != 1 {
		floats.Scale(factor, values)
	}
}

// Redraw gives a fresh value for a job that was admitted in that phase, or false if its value belongs to its arrival.
func (v *Sampler) Redraw(phase int) (float64, bool) {
	switch {
	case v.chain != nil:
		return v.chain.Laws[phase].Sample(&v.random), true
	case v.independent.distribution != nil:
		return v.independent.next(), true
	default:
		return 0, false
	}
}
