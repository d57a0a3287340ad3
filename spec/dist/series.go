package dist

import (
	"errors"
	"fmt"
	"math"
	"sync"
)

// SemiMarkov is a series in which a hidden state picks the distribution of each value and then takes one step.
type SemiMarkov struct {
	Transitions Matrix    // irreducible, of order 2 or more
	Laws        []IID     // the distribution of a value in each state
	Stationary  []float64 // the long-run share of the values in each state
	Initial     []float64 // the distribution of the first value's state; nil stands for Stationary
}

// NewSemiMarkov makes a semi-Markov series; with one state that is its distribution.
func NewSemiMarkov(transitions Matrix, dists []IID) (Series, error) {
	if err := transitions.checkShape("the transition matrix", len(dists), false); err != nil {
		return nil, err
	}
	s := &SemiMarkov{Laws: dists}
	for i, row := range transitions {
		row, err := normalized(fmt.Sprintf("the probabilities in row %d of the transition matrix", i+1), row)
		if err != nil {
			return nil, err
		}
		s.Transitions = append(s.Transitions, row)
	}
	if err := s.Transitions.checkIrreducible("the transition matrix"); err != nil {
		return nil, err
	}
	if len(dists) == 1 {
		return dists[0], nil
	}
	s.Stationary = s.Transitions.Stationary()
	return s, nil
}

// NewSemiMarkovFrom is NewSemiMarkov with the probabilities of the first value's state.
func NewSemiMarkovFrom(transitions Matrix, dists []IID, initial []float64) (Series, error) {
	series, err := NewSemiMarkov(transitions, dists)
	if err != nil {
		return nil, err
	}
	if len(initial) != len(dists) {
		return nil, fmt.Errorf("there are %d states and %d starting probabilities; give one probability for each state", len(dists), len(initial))
	}
	initial, err = normalized("the starting probabilities", initial)
	if s, ok := series.(*SemiMarkov); ok {
		s.Initial = initial
	}
	return series, err
}

// FirstState is the distribution of the first value's state.
func (s *SemiMarkov) FirstState() []float64 {
	if s.Initial == nil {
		return s.Stationary
	}
	return s.Initial
}

func (s *SemiMarkov) Marginal() IID { return Mix(s.Stationary, s.Laws) }

// Values starts from a state drawn from FirstState.
func (s *SemiMarkov) Values(r *Rand) Stream {
	return s.ValuesFrom(r, r.Pick(Cumulative(s.FirstState())))
}

// ValuesFrom starts from the given state.
func (s *SemiMarkov) ValuesFrom(r *Rand, state int) Stream {
	run := &semiMarkovRun{dists: s.Laws, r: r, state: state}
	for _, row := range s.Transitions {
		run.steps = append(run.steps, Cumulative(row))
	}
	return run
}

type semiMarkovRun struct {
	dists []IID
	steps [][]float64
	r     *Rand
	state int
}

func (s *semiMarkovRun) Next() float64 {
	x := s.dists[s.state].Sample(s.r)
	s.state = s.r.Pick(s.steps[s.state])
	return x
}

// Recorded is a series of measured values, such as a trace's sizes. Value i is Data[i] × Factor,
// so that scaling copies nothing. It belongs to arrival i of the trace, admitted or not.
type Recorded struct {
	Data   []float64
	Factor float64
	// Source is the address of the trace whose rows the values belong to, if there is one.
	Source string `key:"-"`
	// Residuals holds what rounding took off each item of Data, for numbers as long as date stamps. It may be nil.
	Residuals []float32        `key:"-"`
	summary   *recordedSummary `key:"-"`
}

// Minus is value i less that of another series with the same Factor. It keeps the digits in the Residuals.
func (s *Recorded) Minus(other *Recorded, i int) float64 {
	// The residuals are good to 1e-14, so a difference of date stamps that is rounded to 1e-12 is as it would be written.
	const steps, mostRounded = 1e12, 9000
	difference := s.Data[i] - other.Data[i]
	if s.Residuals != nil && other.Residuals != nil {
		difference += float64(s.Residuals[i]) - float64(other.Residuals[i])
		if math.Abs(difference) < mostRounded {
			difference = math.Round(difference*steps) / steps
		}
	}
	return difference * s.Factor
}

type recordedSummary struct {
	marginal     func() IID
	mean, lo, hi float64
}

// NewRecorded makes a series of one or more finite values. It keeps the slice, which must not be changed
// afterwards.
func NewRecorded(values []float64) *Recorded {
	summary := &recordedSummary{
		marginal: sync.OnceValue(func() IID { return empirical(scaledBy(values, 1)) }),
		mean:     sum(values) / float64(len(values)), lo: math.Inf(1), hi: math.Inf(-1),
	}
	for _, x := range values {
		summary.lo = min(summary.lo, x)
		summary.hi = max(summary.hi, x)
	}
	return &Recorded{Data: values, Factor: 1, summary: summary}
}

// Marginal sorts a copy of the data when first called; Mean and Range are cheap.
func (s *Recorded) Marginal() IID       { return s.summary.marginal().Scaled(s.Factor) }
func (s *Recorded) Values(*Rand) Stream { return &replay{s.Data, s.Factor} }

type replay struct {
	left   []float64
	factor float64
}

func (s *replay) Next() float64 {
	if len(s.left) == 0 {
		return math.Inf(1)
	}
	x := s.left[0]
	s.left = s.left[1:]
	return x * s.factor
}

// Mean is the long-run mean of a series.
func Mean(s Series) float64 {
	if recorded := recordingOf(s); recorded != nil {
		return recorded.summary.mean * recorded.Factor
	}
	return s.Marginal().Mean()
}

// Range gives the least and the greatest value of a series.
func Range(s Series) (lo, hi float64) {
	if recorded := recordingOf(s); recorded != nil {
		return recorded.summary.lo * recorded.Factor, recorded.summary.hi * recorded.Factor
	}
	return s.Marginal().Support()
}

// Scale multiplies every value by a factor above 0.
func Scale(s Series, factor float64) Series {
	switch s := s.(type) {
	case IID:
		return s.Scaled(factor)
	case *SemiMarkov:
		return &SemiMarkov{s.Transitions, scaledAll(s.Laws, factor), s.Stationary, s.Initial}
	case *Recorded:
		scaled := *s
		scaled.Factor *= factor
		return &scaled
	case *Cycle:
		scaled := *s.Of
		scaled.Factor *= factor
		return &Cycle{&scaled}
	case *Marks:
		return &Marks{s.Of, s.Factor * factor}
	}
	panic(fmt.Sprintf("dist.Scale: unknown series %T", s))
}

// ScaleOrZero is Scale for a factor that may be 0.
func ScaleOrZero(s Series, factor float64) Series {
	if factor == 0 {
		return Deterministic{}
	}
	return Scale(s, factor)
}

// AsAmount prepares a series for use as amounts, which are times or sizes and so cannot be negative. A
// normal distribution is conditioned on being positive, and any other that can be negative is refused.
func AsAmount(s Series) (Series, error) {
	switch d := s.(type) {
	case Exponential:
		return s, nil
	case Normal:
		return NewNormal(d.Mu, d.Sigma, true)
	case *SemiMarkov:
		dists, err := asAmounts(d.Laws)
		return &SemiMarkov{d.Transitions, dists, d.Stationary, d.Initial}, err
	case *Mixture:
		dists, err := asAmounts(d.Laws)
		return &Mixture{d.Weights, dists, d.cumulative}, err
	case *Sum:
		if lo, _ := d.Support(); math.IsInf(lo, -1) { // A term is normal.
			terms, err := asAmounts(d.Terms)
			if err != nil {
				return nil, err
			}
			return newSum(terms), nil
		}
	}
	if lo, _ := Range(s); lo < 0 {
		return nil, errors.New("it can take negative values; a time or a size must be 0 or more")
	}
	return s, nil
}

func asAmounts(dists []IID) ([]IID, error) {
	amounts := make([]IID, len(dists))
	for i, iid := range dists {
		s, err := AsAmount(iid)
		if err != nil {
			return nil, err
		}
		amounts[i] = s.Marginal()
	}
	return amounts, nil
}
