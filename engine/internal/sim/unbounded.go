package sim

import "github.com/kendall-queueing/kendall/spec/dist"

// unbounded is a distribution that theory corrects: only a share of the values follow finite, and the
// rest are infinite; and its moments are infinite from some order on. The zero value is always infinite.
type unbounded struct {
	finite       dist.Distribution
	share, order float64
}

func (u unbounded) scaled(f func(dist.Distribution, float64) float64, x float64) float64 {
	if u.share == 0 {
		return 0
	}
	return u.share * f(u.finite, x)
}

func (u unbounded) CDF(x float64) float64  { return u.scaled(dist.Distribution.CDF, x) }
func (u unbounded) Tail(x float64) float64 { return 1 - u.share + u.scaled(dist.Distribution.Tail, x) }
func (u unbounded) PMF(x float64) float64  { return u.scaled(dist.Distribution.PMF, x) }
func (u unbounded) PDF(x float64) float64  { return u.scaled(dist.Distribution.PDF, x) }
func (u unbounded) Variance() float64      { return inf }

func (u unbounded) Mean() float64 {
	if u.order <= 1 {
		return inf
	}
	return u.finite.Mean()
}

func (u unbounded) Quantile(p float64) float64 {
	if u.share == 0 || p > u.share {
		return inf
	}
	return u.finite.Quantile(p / u.share)
}
