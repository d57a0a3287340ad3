package dist

import (
	"errors"
	"fmt"
)

// maxGapPhases is the most phases of a MAP whose gaps become a series, which has a state for each pair of them.
const maxGapPhases = 16

// GapSeries gives the successive gaps of a process, with their correlation.
func GapSeries(process Process) (Series, error) {
	if process.Rate() == 0 {
		return nil, errors.New("the process has no arrivals, and so no gaps")
	}
	switch p := process.(type) {
	case Poisson:
		return NewExponential(1 / p.PerSecond)
	case Renewal:
		return p.Gap, nil
	case cyclicProcess:
		return p.Cycle, nil
	case *Instants:
		return NewRecorded(p.Differences()), nil
	case *MAP:
		return p.gapSeries()
	}
	return nil, errors.New("only Poisson, renewal, Markovian and recorded processes have a series of gaps; independent(x) keeps their distribution alone")
}

// gapSeries is a semi-Markov series whose state is the pair of phases in which a gap begins and ends. Given that pair,
// the gap is independent of the others. From phase i it ends in phase j with the probability ends[i][j] of (−D0)⁻¹ D1.
func (p *MAP) gapSeries() (Series, error) {
	phases := len(p.D0)
	if phases > maxGapPhases {
		return nil, fmt.Errorf("the process has %d phases, and the limit is %d; fit it with fewer", phases, maxGapPhases)
	}
	ends := make(Matrix, phases)
	for i, times := range p.D0.Sojourns(p.D1.RowSums()) {
		ends[i] = p.D1.VecMul(times)
	}
	type pair struct{ from, to int }
	var pairs []pair
	var gaps []IID
	for from, share := range p.AfterArrival() {
		for to, probability := range ends[from] {
			if share > 0 && probability > 0 {
				pairs = append(pairs, pair{from, to})
				gaps = append(gaps, p.gapBetween(from, to, ends))
			}
		}
	}
	transitions := make(Matrix, len(pairs))
	for a, last := range pairs {
		transitions[a] = make([]float64, len(pairs))
		for b, next := range pairs {
			if next.from == last.to {
				transitions[a][b] = ends[next.from][next.to]
			}
		}
	}
	return NewSemiMarkov(transitions, gaps)
}

// gapBetween is the distribution of a gap that begins in one phase, given that it ends in another. With h the probability
// of that end from each phase, the condition turns the rate from k to l into D0[k][l] h[l] / h[k].
func (p *MAP) gapBetween(from, to int, ends Matrix) IID {
	var possible []int
	for k := range ends {
		if ends[k][to] > 0 {
			possible = append(possible, k)
		}
	}
	alpha, exit, rates := make([]float64, len(possible)), make([]float64, len(possible)), make(Matrix, len(possible))
	for a, k := range possible {
		if k == from {
			alpha[a] = 1
		}
		exit[a] = p.D1[k][to] / ends[k][to]
		for _, l := range possible {
			rates[a] = append(rates[a], p.D0[k][l]*ends[l][to]/ends[k][to])
		}
	}
	if len(possible) == 1 {
		return Exponential{Scale: 1 / exit[0]}
	}
	return phaseType(alpha, rates, exit)
}
