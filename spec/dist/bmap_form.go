package dist

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/internal/dense"
)

const (
	// maxBatchSizes limits the table of a batch's sizes.
	maxBatchSizes = 1 << 20
	// maxNestedBatch limits the size of a batch that is itself thinned or batched.
	maxNestedBatch = 1 << 13
	// maxBatchEntries limits the numbers in a list of the matrices Dₖ.
	maxBatchEntries = 1 << 24
	// minBatchProbability ends the table of a batch's sizes.
	minBatchProbability = 1e-290
)

// BatchPhases is the order of a process's BMAP form, or 0 if it has none of at most MaxPhases. For a process
// that has a MAP form it equals ProcessPhases.
func BatchPhases(process Process) int {
	switch p := process.(type) {
	case *BMAP:
		return len(p.D0)
	case *Batched:
		return BatchPhases(p.Process)
	case *Thinned:
		return BatchPhases(p.Process)
	case *Merged:
		return p.phases(BatchPhases)
	}
	return ProcessPhases(process)
}

// AsBMAP gives the BMAP form of a process for which BatchPhases is not 0. Phases are numbered as by AsMAP.
// The form must not be changed. An error is a clause that says why there is none, as for batches that are
// too large to tabulate.
func AsBMAP(process Process) (*BMAP, error) {
	if BatchPhases(process) == 0 {
		return nil, errors.New("arrivals are not a Markovian arrival process")
	}
	if m, ok := AsMAP(process); ok {
		return &BMAP{m.D0, []BatchKind{{m.D1, []float64{1}}}, m.Stationary, InitialPhases(process)}, nil
	}
	switch p := process.(type) {
	case *BMAP:
		return p, nil
	case *Batched:
		sizes, err := tabulateCounts(p.Counts)
		if err != nil {
			return nil, err
		}
		return compounded(p.Process, sizes)
	case *Thinned:
		return compounded(p.Process, []float64{1 - p.Keep, p.Keep})
	case *Merged:
		return superposed(p.Parts)
	}
	return nil, fmt.Errorf("a process of type %T has no known BMAP form", process)
}

// tabulateCounts gives the probabilities of 0, 1, … of a distribution of whole numbers.
func tabulateCounts(counts IID) ([]float64, error) {
	largest := counts.Mean()
	for counts.Tail(largest) > minBatchProbability && largest <= maxBatchSizes {
		largest *= 1.25
	}
	if largest > maxBatchSizes {
		return nil, fmt.Errorf("batches can hold more than %d jobs", maxBatchSizes)
	}
	sizes := make([]float64, int(math.Ceil(largest))+1)
	for k := range sizes {
		sizes[k] = counts.PMF(float64(k))
	}
	for sizes[len(sizes)-1] == 0 {
		sizes = sizes[:len(sizes)-1]
	}
	return sizes, nil
}

// compounded replaces each job of a process by 0, 1, … jobs, with the probabilities given.
func compounded(process Process, each []float64) (*BMAP, error) {
	inner, err := AsBMAP(process)
	if err != nil {
		return nil, err
	}
	p := &BMAP{D0: inner.D0, Stationary: inner.Stationary, Initial: inner.Initial}
	for _, kind := range inner.Batches {
		if len(kind.Sizes) > 1 && len(kind.Sizes)*(len(each)-1) > maxNestedBatch {
			return nil, fmt.Errorf("batches that are thinned or batched again can hold more than %d jobs", maxNestedBatch)
		}
		compound := []float64{0}
		for _, share := range slices.Backward(kind.Sizes) {
			compound[0] += share
			compound = Convolve(compound, each)
		}
		p.D0 = p.D0.Plus(kind.Rates, compound[0])
		p.Batches = append(p.Batches, BatchKind{kind.Rates, compound[1:]})
	}
	p.D0.setDiagonal(p.batchRates().RowSums())
	return p, nil
}

// superposed gives the merge of independent processes, whose matrices are the Kronecker sums of theirs.
func superposed(parts []Process) (*BMAP, error) {
	all := &BMAP{D0: NewMatrix(1), Stationary: []float64{1}, Initial: []float64{1}}
	for _, part := range parts {
		p, err := AsBMAP(part)
		if err != nil {
			return nil, err
		}
		before, after := dense.Identity(len(all.D0)), dense.Identity(len(p.D0))
		all.Stationary = joint(all.Stationary, p.Stationary)
		all.Initial = joint(all.Initial, p.Initial)
		all.D0 = dense.KroneckerSum(dense.FromRows(all.D0), dense.FromRows(p.D0)).ToRows()
		for i, kind := range all.Batches {
			all.Batches[i].Rates = dense.Kronecker(dense.FromRows(kind.Rates), after).ToRows()
		}
		for _, kind := range p.Batches {
			all.Batches = append(all.Batches, BatchKind{dense.Kronecker(before, dense.FromRows(kind.Rates)).ToRows(), kind.Sizes})
		}
	}
	return all, nil
}

// joint is the distribution of two independent phases, the second changing fastest.
func joint(first, second []float64) (both []float64) {
	for _, share := range first {
		both = append(both, scaledBy(second, share)...)
	}
	return both
}
