package mapqueue

import (
	"math"

	"github.com/kendall-queueing/kendall/spec/dist"
)

// either asks the second of two forms of a distribution where the first gives NaN.
type either [2]dist.Distribution

func (e either) ask(question func(d dist.Distribution, x float64) float64, x float64) float64 {
	if answer := question(e[0], x); !math.IsNaN(answer) {
		return answer
	}
	return question(e[1], x)
}

func (e either) Mean() float64 {
	return e.ask(func(d dist.Distribution, _ float64) float64 { return d.Mean() }, 0)
}

func (e either) Variance() float64 {
	return e.ask(func(d dist.Distribution, _ float64) float64 { return d.Variance() }, 0)
}

func (e either) CDF(x float64) float64      { return e.ask(dist.Distribution.CDF, x) }
func (e either) Tail(x float64) float64     { return e.ask(dist.Distribution.Tail, x) }
func (e either) PMF(x float64) float64      { return e.ask(dist.Distribution.PMF, x) }
func (e either) PDF(x float64) float64      { return e.ask(dist.Distribution.PDF, x) }
func (e either) Quantile(p float64) float64 { return e.ask(dist.Distribution.Quantile, p) }
