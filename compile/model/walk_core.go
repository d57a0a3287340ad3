package model

import (
	"math"
	"slices"
)

// The stops that elimination leaves are many and densely joined, so a walk among them forgets its start
// within a few steps. Only the level of the solution settles slowly, and a conservation law sets that.
const (
	maxCoreSweeps = 1000
	coreResidual  = 1e-13
)

// coreFlows replaces the rates that enter the core's stops by the rates through them.
func (w *Walk) coreFlows(x []float64) bool {
	given, inflow := slices.Clone(x), make([]float64, len(x))
	entering := 0.0
	for _, k := range w.core {
		entering += given[k]
		x[k] = entering
	}
	if entering == 0 {
		return true
	}
	for range maxCoreSweeps {
		leaving := 0.0
		for _, k := range w.core {
			leaving += x[k] * w.exit[k]
		}
		copy(inflow, given)
		for _, k := range w.core {
			x[k] *= entering / leaving
			for _, e := range w.out[k] {
				inflow[e.To] += x[k] * e.Probability
			}
		}
		if w.settle(x, inflow) {
			return true
		}
	}
	return false
}

// coreTotals replaces the values of the core's stops by their sums over the rest of the walk.
func (w *Walk) coreTotals(y []float64) bool {
	given, ahead, weight := slices.Clone(y), make([]float64, len(y)), make([]float64, len(y))
	for _, k := range w.core {
		weight[k] = 1
	}
	if !w.coreFlows(weight) {
		return false
	}
	for range maxCoreSweeps {
		// With one job entering at each stop, the totals sum to the flows times the values.
		short := 0.0
		for _, k := range w.core {
			short += weight[k]*given[k] - y[k]
		}
		for _, k := range w.core {
			y[k] += short / float64(len(w.core))
		}
		for _, k := range w.core {
			ahead[k] = given[k]
			for _, e := range w.out[k] {
				ahead[k] += y[e.To] * e.Probability
			}
		}
		if w.settle(y, ahead) {
			return true
		}
	}
	return false
}

// settle takes a Jacobi step and says whether every equation already held.
func (w *Walk) settle(x, sum []float64) bool {
	settled := true
	for _, k := range w.core {
		next := sum[k] / w.leave[k]
		settled = settled && math.Abs(next-x[k]) <= coreResidual*next
		x[k] = next
	}
	return settled
}
