package dist

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/kendall-queueing/kendall/internal/dense"
)

// maxCountWork limits the multiplications of one Count, to about a second.
const maxCountWork = 1e9

var errCountWork = errors.New("the period holds too many arrivals for their distribution to be tabulated; use a shorter period")

// Count is the distribution of the number of arrivals in a period that starts at a random time.
// For a recorded process it is that of the consecutive whole periods from its first arrival.
func Count(process Process, period float64) (IID, error) {
	if err := notNegative("the period", period); err != nil || period == 0 {
		return Deterministic{0}, err
	}
	if p, ok := process.(Poisson); ok {
		return NewPoissonCount(p.PerSecond * period)
	}
	if process.Rate()*period > 1e7 {
		return nil, errCountWork
	}
	weights, err := countWeights(process, period)
	if err != nil {
		return nil, err
	}
	return Lattice(0, weights), nil
}

// countWeights gives P(N = 0), P(N = 1), ….
func countWeights(process Process, period float64) ([]float64, error) {
	if m, ok := AsMAP(process); ok {
		return markovianCount(m.D0, []Matrix{m.D1}, m.Stationary, period)
	}
	switch p := process.(type) {
	case *BMAP:
		return markovianCount(p.D0, p.ratesUpTo(p.largestBatch()), p.Stationary, period)
	case *Instants:
		return recordedCount(p.Times, period)
	case Renewal:
		return renewalCount(p.Gap, period)
	case *Thinned:
		return compoundCount(p.Process, period, []float64{1 - p.Keep, p.Keep})
	case *Batched:
		sizes := make([]float64, int(p.Counts.Quantile(1-1e-16))+1)
		for n := range sizes {
			sizes[n] = p.Counts.PMF(float64(n))
		}
		return compoundCount(p.Process, period, sizes)
	case *Merged:
		total := []float64{1}
		for _, part := range p.Parts {
			weights, err := countWeights(part, period)
			if err != nil {
				return nil, err
			}
			if float64(len(total))*float64(len(weights)) > maxCountWork {
				return nil, errCountWork
			}
			total = Convolve(total, weights)
		}
		return total, nil
	}
	return nil, errors.New("the number of another block's departures in a period has no exact form")
}

// markovianCount finds the count of a MAP or BMAP by uniformization. With q the largest rate of leaving a phase,
// the process takes a Poisson(q × period) number of steps, each by I + D0/q without an arrival or by Dₖ/q
// with k. byCount[n] is the distribution of the phase after first + n arrivals.
func markovianCount(d0 Matrix, bySize []Matrix, stationary []float64, period float64) ([]float64, error) {
	var maxRate float64
	for i, row := range d0 {
		maxRate = max(maxRate, -row[i])
	}
	if maxRate*period > 1e6 {
		return nil, errCountWork
	}
	jumps, _ := NewPoissonCount(maxRate * period)
	_, most := jumps.Support()
	steps := []Matrix{d0.Scaled(1 / maxRate)}
	for i, row := range steps[0] {
		row[i] = max(0, 1+row[i])
	}
	for _, rates := range bySize {
		steps = append(steps, rates.Scaled(1/maxRate))
	}
	var weights []float64
	byCount, first, work := [][]float64{stationary}, 0, 0.0
	for k := range int(most) + 1 {
		work += float64(len(byCount) * len(steps) * (len(d0)*len(d0) + 25))
		if work > maxCountWork {
			return nil, errCountWork
		}
		weights = append(weights, make([]float64, max(0, first+len(byCount)-len(weights)))...)
		weight := jumps.PMF(float64(k))
		next := dense.New(len(byCount)+len(bySize), len(d0)).ToRows()
		for n, v := range byCount {
			weights[first+n] += weight * sum(v)
			for size, step := range steps {
				addScaled(next[n+size], step.VecMul(v), 1)
			}
		}
		for sum(next[0]) < 1e-300 {
			next = next[1:]
			first++
		}
		for sum(next[len(next)-1]) < 1e-300 {
			next = next[:len(next)-1]
		}
		byCount = next
	}
	return weights, nil
}

// renewalCount finds the count of a stationary renewal process whose gaps are whole slots or gamma. For the latter,
//
//	P(N = n) = (G(n−1) − 2 G(n) + G(n+1)) / mean gap,    G(n) = E[(period − Sₙ)⁺],
//
// where Sₙ is a sum of n gaps. Below the mean count it uses E[(Sₙ − period)⁺] for G, which has the same
// second differences and is small there, so little cancels.
func renewalCount(gap IID, period float64) ([]float64, error) {
	expected := period / gap.Mean()
	var gamma Gamma
	switch d := gap.(type) {
	case Deterministic:
		whole, extra := wholeAndFraction(expected)
		return append(make([]float64, int(whole)), 1-extra, extra), nil
	case Geometric:
		return geometricCount(d, period)
	case *Discrete:
		return discreteCount(d, period)
	case Gamma:
		gamma = d
	default:
		return nil, errors.New("the count of a renewal process has an exact form only for gamma and phase-type gaps, and for those in whole slots, such as deterministic, geometric and discrete")
	}
	if expected > 1e5 {
		return nil, errCountWork
	}
	excess := func(n float64, below bool) float64 {
		if n <= 0 {
			return indicator(!below) * (expected - n)
		}
		total, biased := Gamma{Shape: n * gamma.Shape, Scale: gamma.Scale}, Gamma{Shape: n*gamma.Shape + 1, Scale: gamma.Scale}
		if below {
			return n*biased.Tail(period) - expected*total.Tail(period)
		}
		return expected*total.CDF(period) - n*biased.CDF(period)
	}
	var weights []float64
	for n := 0.0; n <= expected || excess(n-1, false) > 1e-300; n++ {
		if n > 1e6 {
			return nil, errCountWork
		}
		below := n < expected
		weights = append(weights, max(0, excess(n-1, below)-2*excess(n, below)+excess(n+1, below)))
	}
	return weights, nil
}

// recordedCount gives the relative frequencies of the counts in consecutive whole periods.
func recordedCount(instants []float64, period float64) ([]float64, error) {
	window := func(t float64) float64 { return math.Floor((t - instants[0]) / period * (1 + atomTolerance)) }
	windows := window(instants[len(instants)-1])
	if windows < 1 {
		return nil, errors.New("the period is longer than the recording; use a shorter one")
	}
	weights := []float64{windows}
	for i, j := 0, 0; window(instants[i]) < windows; i = j {
		for window(instants[j]) == window(instants[i]) {
			j++
		}
		for len(weights) <= j-i {
			weights = append(weights, 0)
		}
		weights[0]--
		weights[j-i]++
	}
	return scaledBy(weights, 1/windows), nil
}

// compoundCount replaces each arrival by a number of jobs drawn from sizes. It evaluates the generating
// function N(sizes(z)) by Horner's rule.
func compoundCount(p Process, period float64, sizes []float64) ([]float64, error) {
	weights, err := countWeights(p, period)
	if err != nil {
		return nil, err
	}
	if longest := float64(len(weights)) * float64(len(sizes)); longest*longest/2 > maxCountWork {
		return nil, errCountWork
	}
	total := []float64{0}
	for n := len(weights) - 1; n >= 0; n-- {
		total = Convolve(total, sizes)
		total[0] += weights[n]
	}
	return total, nil
}

// Convolve gives the probabilities of the sum of two independent counts, from theirs for 0, 1, ….
func Convolve(a, b []float64) []float64 {
	if len(a) < len(b) {
		a, b = b, a
	}
	total := make([]float64, len(a)+len(b)-1)
	for k, x := range b {
		floats.AddScaled(total[k:k+len(a)], x, a)
	}
	return total
}
