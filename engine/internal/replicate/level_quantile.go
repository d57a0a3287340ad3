package replicate

import (
	"math"

	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// levelsLeftOut is the distribution of a level in all groups but one, which serves only to make intervals.
//
// The jackknife fails for a quantile of whole numbers: leaving out a group seldom moves it, however uncertain it
// is. Its interval is therefore found from that of the tail, by Woodruff's method. The group with the most
// unusual tail moves the quantile by the whole number that gives this interval, and the others leave it.
type levelsLeftOut struct {
	*levelDistribution
	pooled     func() *levelDistribution // of all groups
	omitted    int
	confidence float64
}

func (l levelsLeftOut) Quantile(p float64) float64 {
	all := l.pooled()
	x := all.Quantile(p)
	if math.IsNaN(x) {
		return x
	}
	above, _ := l.tailError(all, x)
	below, unusual := l.tailError(all, x-1)
	if l.omitted != unusual {
		return x
	}
	// As for times, a tail that is known to a relative error e may be 1 / (1 − e) times as large.
	tail := all.Tail(x)
	grown := 1 - min(Ratio(above, tail), maxTailError)
	hi := all.Quantile(1 - (1-p)*grown)
	if p < 0.5 {
		hi = all.Quantile(min(1, p+above))
	}
	lo := all.Quantile(max(0, p-below))
	return x + math.Ceil(shiftFor(max(hi-x, x-lo), len(all.parts), l.confidence))
}

// shiftFor is the d by which one of n leave-one-out estimates must differ for a half-width, which is t d (n − 1) / n.
func shiftFor(halfWidth float64, n int, confidence float64) float64 {
	return Ratio(halfWidth, solve.StudentT(n-1, confidence)*float64(n-1)/float64(n))
}

// farthest gives the position of the first of the moves that are farthest from 0.
func farthest(moves []float64) (position int) {
	for k, move := range moves {
		if math.Abs(move) > math.Abs(moves[position]) {
			position = k
		}
	}
	return position
}

// tailError gives the jackknife half-width of P(level > x), and the group that moves it most.
func (l levelsLeftOut) tailError(all *levelDistribution, x float64) (halfWidth float64, unusual int) {
	tail, total := all.Tail(x), all.moments.Count
	moves := make([]float64, len(all.parts))
	for k, part := range all.parts {
		if part.Count > 0 {
			moves[k] = Ratio((tail-part.distribution().Tail(x))*part.Count, total-part.Count)
		}
	}
	return solve.HalfWidth(moves, l.confidence), farthest(moves)
}
