package solve

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/stat/distuv"
)

// HalfWidth is the jackknife confidence half-width from n leave-one-out estimates:
// t(n−1) × sqrt((n−1)/n × Σ (xᵢ − x̄)²). It is 0 if they are all equal, else +Inf if one is not finite.
func HalfWidth(without []float64, confidence float64) float64 {
	n := float64(len(without))
	var mean, squares float64
	equal := true
	for _, x := range without {
		equal = equal && x == without[0]
		mean += x / n
	}
	if equal {
		return 0
	}
	if math.IsInf(mean, 0) || math.IsNaN(mean) {
		return math.Inf(1)
	}
	for _, x := range without {
		squares += (x - mean) * (x - mean)
	}
	return StudentT(len(without)-1, confidence) * math.Sqrt(squares*(n-1)/n)
}

type studentKey struct {
	freedom    int
	confidence float64
}

var studentMemo sync.Map // studentKey → float64; the quantile takes tens of microseconds

// StudentT is the two-sided critical value of Student's t.
func StudentT(freedom int, confidence float64) float64 {
	key := studentKey{freedom, confidence}
	if found, ok := studentMemo.Load(key); ok {
		if t, ok := found.(float64); ok {
			return t
		}
	}
	t := distuv.StudentsT{Sigma: 1, Nu: float64(freedom)}.Quantile((1 + confidence) / 2)
	studentMemo.Store(key, t)
	return t
}
