package dist

import (
	"errors"
	"fmt"
)

const maxLag = 1_000_000

var errConstant = errors.New("the values do not vary, or vary without bound, so they have no autocorrelation")

// ACF is the sample autocorrelation Σ (xᵢ − m)(xᵢ₊ₖ − m) / Σ (xᵢ − m)² at a lag k below len(values), where
// m is the mean. It is 0 for values that do not vary.
func ACF(values []float64, lag int) float64 {
	mean := sum(values) / float64(len(values))
	var products, squares float64
	for i, x := range values {
		squares += (x - mean) * (x - mean)
		if i >= lag {
			products += (x - mean) * (values[i-lag] - mean)
		}
	}
	if squares == 0 {
		return 0
	}
	return products / squares
}

func recordedACF(values []float64, lag int) (float64, error) {
	if lag >= len(values) {
		return 0, fmt.Errorf("the lag must be below the number of values, %d", len(values))
	}
	return ACF(values, lag), nil
}

// SeriesACF is the correlation of two values of a series that are lag apart.
func SeriesACF(series Series, lag int) (float64, error) {
	switch s := series.(type) {
	case *Recorded:
		return recordedACF(s.Data, lag)
	case *Cycle:
		return recordedACF(s.Of.Data, lag)
	case *SemiMarkov:
		means := make([]float64, len(s.Laws))
		weighted := make([]float64, len(s.Laws))
		for i, iid := range s.Laws {
			means[i], weighted[i] = iid.Mean(), s.Stationary[i]*iid.Mean()
		}
		return chainACF(s.Marginal(), s.Transitions.VecMul(weighted), s.Transitions, means, lag)
	case *Marks:
		m := s.Of.Arrivals
		sojourns, sized := m.D0.Sojourns(m.D1.RowSums()), NewMatrix(len(m.D0))
		for k, kind := range s.Of.Kinds {
			sized = sized.Plus(kind, s.Of.Sizes[k].Mean()*s.Factor)
		}
		sized = sojourns.Times(sized)
		return chainACF(s.Marginal(), sized.VecMul(m.AfterArrival()), sojourns.Times(m.D1), sized.RowSums(), lag)
	}
	return indicator(lag == 0), nil
}

// ProcessACF is the correlation of two gaps of a process that are lag apart.
func ProcessACF(process Process, lag int) (float64, error) {
	switch p := process.(type) {
	case Poisson, Renewal:
		return indicator(lag == 0), nil
	case *Instants:
		return recordedACF(p.Differences(), lag)
	case cyclicProcess:
		return SeriesACF(p.Cycle, lag)
	case *Batched:
		return batchACF(p, lag)
	case *Thinned:
		if _, ok := p.Process.(Renewal); ok {
			return indicator(lag == 0), nil
		}
	}
	m, ok := AsMAP(process)
	if !ok {
		batches, err := AsBMAP(process)
		if err != nil {
			return 0, errors.New("the correlation of this process's gaps has no exact form; it has one for Markovian, renewal and recorded processes")
		}
		return batches.acf(lag)
	}
	sojourns := m.D0.Sojourns(m.D1.RowSums())
	embedded := sojourns.Times(m.D1)
	return chainACF(m.Gaps(), embedded.VecMul(sojourns.VecMul(m.AfterArrival())), embedded, sojourns.RowSums(), lag)
}

// chainACF is the autocorrelation of values that a Markov chain drives, by E[X₀ Xₖ] = after × steps^(k−1)
// × means. after[j] is E[X₀; the next state is j], and means[j] is the mean of a value that starts in
// state j. The power is taken by repeated squaring.
func chainACF(marginal Distribution, after []float64, steps Matrix, means []float64, lag int) (float64, error) {
	variance := marginal.Variance()
	if positive("", variance) != nil {
		return 0, errConstant
	}
	if lag > maxLag {
		return 0, fmt.Errorf("the lag must be at most %d", maxLag)
	}
	if lag == 0 {
		return 1, nil
	}
	for k := lag - 1; k > 0; k /= 2 {
		if k%2 == 1 {
			after = steps.VecMul(after)
		}
		if k > 1 {
			steps = steps.Times(steps)
		}
	}
	return (dot(after, means) - marginal.Mean()*marginal.Mean()) / variance, nil
}

// batchACF is the autocorrelation of the gaps between the jobs of batches. Gaps within a batch are 0, so
// two gaps contribute only if the jobs between them make up exactly j whole batches. They are then gaps of
// the batch process itself, j apart.
func batchACF(p *Batched, lag int) (float64, error) {
	const maxBatchLag = 500
	nonEmpty := p.Counts.Tail(0)
	batches, gaps := thinned(p.Process, nonEmpty), p.Gaps()
	if gaps == nil || lag > maxBatchLag {
		return 0, fmt.Errorf("the correlation of batched gaps is known for Markovian or renewal batches, up to lag %d", maxBatchLag)
	}
	if positive("", gaps.Variance()) != nil {
		return 0, errConstant
	}
	if lag == 0 {
		return 1, nil
	}
	sizes, between := make([]float64, lag+1), batches.Gaps()
	for n := 1; n <= lag; n++ {
		sizes[n] = p.Counts.PMF(float64(n)) / nonEmpty
	}
	var product float64
	jobs := sizes
	for j := 1; j <= lag; j, jobs = j+1, Convolve(jobs, sizes)[:lag+1] {
		correlation, err := ProcessACF(batches, j)
		if err != nil {
			return 0, err
		}
		product += jobs[lag] * (correlation*between.Variance() + between.Mean()*between.Mean())
	}
	return (product*nonEmpty/p.Counts.Mean() - gaps.Mean()*gaps.Mean()) / gaps.Variance(), nil
}
