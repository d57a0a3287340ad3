package mapqueue

import (
	"math"
	"sync"

	"github.com/kendall-queueing/kendall/spec/dist"
)

const (
	// firstRung is the smallest buffer that stands in for an unlimited one.
	firstRung = 32
	// rungTolerance is the relative error that cutting the buffer off may cause.
	rungTolerance = 1e-6
)

// The distributions of a rung.
const (
	jobsPresent = iota
	waitTime
	responseTime
)

// rung is a finite buffer's distributions, which may be nil, and how often it loses or is full.
type rung struct {
	full          float64
	distributions [3]dist.Distribution
}

// ladder holds ever larger finite buffers, each solved when first needed.
type ladder struct {
	slack float64 // 1 − load
	rungs []func() (rung, error)
}

func newLadder(slack float64, build func(capacity int) (rung, error)) *ladder {
	l := &ladder{slack: slack}
	for capacity := firstRung; capacity <= maxLevels; capacity *= 2 {
		l.rungs = append(l.rungs, sync.OnceValues(func() (rung, error) { return build(capacity) }))
	}
	return l
}

// truncation estimates, on the safe side, how far a probability in a buffer that is so often full
// is from that in an unlimited one, where the jobs that it loses would pile up and then drain.
func truncation(full float64, capacity int, slack float64) float64 {
	return full * max(float64(capacity), 1/slack)
}

// limit is a distribution of the unlimited buffer. Each question goes to the first rung that is
// large enough for it, so no answer depends on earlier questions.
type limit struct {
	*ladder
	which       int
	mean        float64
	hasVariance bool
}

// ask climbs until the cut is small beside the scale that the question gives with its answer.
func (l limit) ask(question func(d dist.Distribution, capacity float64) (answer, scale float64)) float64 {
	for i, next := range l.rungs {
		r, err := next()
		if err != nil || r.distributions[l.which] == nil {
			break
		}
		if cutOff := truncation(r.full, firstRung<<i, l.slack); cutOff <= rungTolerance {
			answer, scale := question(r.distributions[l.which], math.Ldexp(firstRung, i))
			if cutOff <= rungTolerance*scale || math.IsNaN(answer) {
				return answer
			}
		}
	}
	return math.NaN()
}

func (l limit) probability(f func(dist.Distribution, float64) float64, x float64) float64 {
	return l.ask(func(d dist.Distribution, _ float64) (float64, float64) {
		p := f(d, x)
		if p == 0 && d.Tail(x) > 0 {
			return 0, 1
		}
		return p, p
	})
}

func (l limit) Mean() float64 { return l.mean }

func (l limit) Variance() float64 {
	if !l.hasVariance {
		return math.Inf(1)
	}
	return l.ask(func(d dist.Distribution, capacity float64) (float64, float64) {
		return d.Variance(), min(1, d.Tail(0)) / (capacity * capacity)
	})
}

func (l limit) CDF(x float64) float64  { return l.probability(dist.Distribution.CDF, x) }
func (l limit) Tail(x float64) float64 { return l.probability(dist.Distribution.Tail, x) }
func (l limit) PMF(x float64) float64  { return l.probability(dist.Distribution.PMF, x) }

func (l limit) PDF(x float64) float64 {
	return l.ask(func(d dist.Distribution, _ float64) (float64, float64) { return d.PDF(x), d.Tail(x) })
}

func (l limit) Quantile(p float64) float64 {
	if p >= 1 {
		return math.Inf(1)
	}
	return l.ask(func(d dist.Distribution, _ float64) (float64, float64) { return d.Quantile(p), 1 - p })
}
