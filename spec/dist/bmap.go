package dist

import (
	"errors"
	"fmt"
	"slices"
)

// BMAP is a batch Markovian arrival process. A hidden phase changes at the rates D0 without an arrival, and
// at the rates Dₖ with a batch of k jobs. Each Dₖ is kept as the sum of Sizes[k−1] × Rates over the kinds of
// batch, so that large batches take little memory.
type BMAP struct {
	D0         Matrix // its diagonal makes each row of D0 + Σ Dₖ sum to 0
	Batches    []BatchKind
	Stationary []float64 // the share of the time in each phase
	Initial    []float64 // the distribution of the phase at time 0
}

// BatchKind is one kind of batch: the rates of the transitions that may bring it, and the probabilities that
// it holds 1, 2, … jobs. Where those sum to less than 1 the rest is empty batches, which D0 already counts.
type BatchKind struct {
	Rates Matrix
	Sizes []float64
}

// maxBatchMatrices limits the list D₁, D₂, ….
const maxBatchMatrices = 4096

// NewBMAP makes a batch Markovian arrival process, in which bySize[k−1] brings k jobs. Without batches that is
// a MAP, and with one phase a batched Poisson process.
func NewBMAP(d0 Matrix, bySize []Matrix) (Process, error) {
	if len(bySize) == 0 || len(bySize) > maxBatchMatrices {
		return nil, fmt.Errorf("there are %d arrival matrices; give from 1 to %d, the k-th for batches of k jobs", len(bySize), maxBatchMatrices)
	}
	if err := d0.checkShape("d0", len(d0), true); err != nil {
		return nil, err
	}
	var kinds []BatchKind
	anySize := NewMatrix(len(d0))
	for k, rates := range bySize {
		if err := rates.checkShape(fmt.Sprintf("d%d", k+1), len(d0), false); err != nil {
			return nil, err
		}
		if sum(rates.RowSums()) > 0 {
			anySize = anySize.Plus(rates, 1)
			kinds = append(kinds, BatchKind{rates, append(make([]float64, k), 1)})
		}
	}
	batches, err := checkedMAP(d0, anySize, "d0 + d1 + d2 + …")
	if err != nil {
		return nil, err
	}
	p := &BMAP{D0: batches.D0, Batches: kinds, Stationary: batches.Stationary, Initial: batches.Stationary}
	switch {
	case p.largestBatch() == 1:
		return NewMAP(d0, anySize)
	case len(d0) == 1:
		weights := make([]float64, len(bySize))
		for k, rates := range bySize {
			weights[k] = rates[0][0]
		}
		return Batch(Poisson{anySize[0][0]}, Lattice(1, weights))
	}
	return p, nil
}

// largestBatch is the most jobs that arrive at once.
func (p *BMAP) largestBatch() int {
	largest := 1
	for _, kind := range p.Batches {
		largest = max(largest, len(kind.Sizes))
	}
	return largest
}

// ratesOfSize gives Dₖ, for k ≥ 1.
func (p *BMAP) ratesOfSize(k int) Matrix {
	rates := NewMatrix(len(p.D0))
	for _, kind := range p.Batches {
		if k <= len(kind.Sizes) && kind.Sizes[k-1] > 0 {
			rates = rates.Plus(kind.Rates, kind.Sizes[k-1])
		}
	}
	return rates
}

// ratesUpTo lists D₁, D₂, … up to the given size, or to the largest if that is less.
func (p *BMAP) ratesUpTo(size int) []Matrix {
	bySize := make([]Matrix, min(size, p.largestBatch()))
	for k := range bySize {
		bySize[k] = p.ratesOfSize(k + 1)
	}
	return bySize
}

// batchRates gives Σ Dₖ, the rates of the transitions that bring at least one job.
func (p *BMAP) batchRates() Matrix {
	rates := NewMatrix(len(p.D0))
	for _, kind := range p.Batches {
		rates = rates.Plus(kind.Rates, sum(kind.Sizes))
	}
	return rates
}

// Rate is π Σ k Dₖ 1.
func (p *BMAP) Rate() (total float64) {
	for _, kind := range p.Batches {
		batches := dot(p.Stationary, kind.Rates.RowSums())
		for k, share := range kind.Sizes {
			total += batches * share * float64(k+1)
		}
	}
	return total
}

// Gaps mixes zeros, within a batch, with the gaps between batches.
func (p *BMAP) Gaps() Distribution {
	batches := &MAP{p.D0, p.batchRates(), p.Stationary}
	between, _ := batches.Gaps().(IID)
	last := min(1, batches.Rate()/p.Rate())
	return Mix([]float64{1 - last, last}, []IID{Deterministic{0}, between})
}

func (p *BMAP) stretched(factor float64) *BMAP {
	kinds := slices.Clone(p.Batches)
	for i := range kinds {
		kinds[i].Rates = kinds[i].Rates.Scaled(1 / factor)
	}
	return &BMAP{p.D0.Scaled(1 / factor), kinds, p.Stationary, p.Initial}
}

// Instants starts from the initial distribution.
func (p *BMAP) Instants(r *Rand) Stream { return p.InstantsFrom(r, r.Pick(Cumulative(p.Initial))) }

// InstantsFrom starts from the given phase. Single arrivals take the same random numbers as those of a MAP.
func (p *BMAP) InstantsFrom(r *Rand, phase int) Stream {
	if p.largestBatch() == 1 {
		return newPhaseRun(r, phase, p.D0, []Matrix{p.batchRates()})
	}
	run := &bmapRun{}
	var arrivals []Matrix
	for _, kind := range p.Batches {
		arrivals = append(arrivals, kind.Rates.Scaled(sum(kind.Sizes)))
		run.sizes = append(run.sizes, Lattice(1, kind.Sizes))
	}
	run.batches = newPhaseRun(r, phase, p.D0, arrivals)
	return run
}

type bmapRun struct {
	batches *phaseRun
	sizes   []IID   // of each kind of batch
	left    float64 // jobs of the last batch that are still to be given
}

func (b *bmapRun) Next() float64 {
	if b.left < 1 {
		b.batches.Next()
		b.left = b.sizes[b.batches.kind].Sample(b.batches.r)
	}
	b.left--
	return b.batches.now
}

// acf is the autocorrelation of the gaps. Gaps within a batch are 0, so two gaps contribute only if the jobs
// between them make up whole batches. With M = (−D₀)⁻¹ and λ the rate,
//
//	E[X₀ Xₙ] = uₙ M 1,    u₀ = π / λ,    uₙ = Σₖ uₙ₋ₖ M Dₖ.
func (p *BMAP) acf(lag int) (float64, error) {
	if lag == 0 {
		return 1, nil
	}
	phases, sizes := float64(len(p.D0)), float64(min(lag, p.largestBatch()))
	if lag > maxLag || float64(lag)*sizes*(phases*phases+50) > maxCountWork || sizes*phases*phases > maxBatchEntries {
		return 0, errors.New("the lag is too long for batches of these sizes; use a shorter one")
	}
	sojourns, bySize := p.D0.Sojourns(p.batchRates().RowSums()), p.ratesUpTo(lag)
	recent := [][]float64{sojourns.VecMul(scaledBy(p.Stationary, 1/p.Rate()))} // uₙ M, the latest first
	for range lag {
		u := make([]float64, len(p.D0))
		for k, earlier := range recent {
			addScaled(u, bySize[k].VecMul(earlier), 1)
		}
		recent = slices.Insert(recent[:min(len(recent), len(bySize)-1)], 0, sojourns.VecMul(u))
	}
	gaps := p.Gaps()
	return (sum(recent[0]) - gaps.Mean()*gaps.Mean()) / gaps.Variance(), nil
}
