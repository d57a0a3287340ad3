package markov

import "math"

// Sides gives P(T ≤ t) and P(T > t) of a first passage time T, which may be 0 or infinite.
// Each is summed on its own, so a small one keeps its digits.
type Sides func(t float64) (cdf, tail float64)

// CDF is P(T ≤ t).
func (s Sides) CDF(t float64) float64 {
	cdf, _ := s(t)
	return cdf
}

// Tail is P(T > t).
func (s Sides) Tail(t float64) float64 {
	_, tail := s(t)
	return tail
}

// PMF is P(T = t), in continuous time.
func (s Sides) PMF(t float64) float64 {
	switch {
	case t == 0:
		return s.CDF(0)
	case math.IsInf(t, 1):
		return s.Tail(t)
	}
	return 0
}

// BelowQuantile says whether a time with these two sides comes before the quantile p. It goes by the smaller side, which has more digits.
func BelowQuantile(cdf, tail, p float64) bool {
	if p > 0.5 {
		return tail > 1-p
	}
	return cdf < p
}
