package layered

import (
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// tiny stands for a rate or a time of 0 where one is divided by, or its logarithm taken.
const tiny = 1e-30

// timed is an event A with a time T, as P(A), E[T; A] and E[T²; A]. Those of exclusive events add up.
type timed struct {
	p, first, second float64
	// shared is P(A) times the part of T's variance that parallel branches have in common, as they meet the same crowd.
	shared float64
}

// instant is a certain event that takes no time.
var instant = timed{p: 1}

// lasting is a certain event with a time that has this mean and variance.
func lasting(mean, variance float64) timed {
	return timed{p: 1, first: mean, second: mean*mean + variance}
}

// timeOf is a certain event with a time from a distribution, or with none for nil.
func timeOf(d dist.IID) timed {
	if d == nil {
		return instant
	}
	return lasting(d.Mean(), d.Variance())
}

// mean is E[T | A], or 0 if A is impossible.
func (a timed) mean() float64 { return replicate.Ratio(a.first, a.p) }

func (a timed) variance() float64 { return max(0, replicate.Ratio(a.second, a.p)-a.mean()*a.mean()) }

// then is a followed by b, which is independent of it.
func (a timed) then(b timed) timed {
	return timed{
		p:      a.p * b.p,
		first:  a.first*b.p + a.p*b.first,
		second: a.second*b.p + 2*a.first*b.first + a.p*b.second,
		shared: a.shared*b.p + a.p*b.shared,
	}
}

// or is a or b, which exclude each other.
func (a timed) or(b timed) timed {
	return timed{a.p + b.p, a.first + b.first, a.second + b.second, a.shared + b.shared}
}

// weighted multiplies the probability.
func (a timed) weighted(w float64) timed {
	return timed{w * a.p, w * a.first, w * a.second, w * a.shared}
}

// stretched multiplies the time by an independent factor, which is the time of a certain event.
func (a timed) stretched(factor timed) timed {
	return timed{a.p, a.first * factor.first, a.second * factor.second, a.shared*factor.second + a.second*factor.shared}
}

// outcome is how some steps end.
type outcome struct {
	passed, failed timed
	// unbounded says that they may wait at an overloaded resource. Then stuck is the share of requests that never
	// come back, and passed and failed describe the others.
	unbounded bool
	stuck     float64
}

func (o outcome) ended() timed { return o.passed.or(o.failed) }

// passing is the share of requests that go on to the next step.
func (o outcome) passing() float64 { return o.passed.p * (1 - o.stuck) }

// then is o followed by next, unless o fails.
func (o outcome) then(next outcome) outcome {
	return outcome{
		passed:    o.passed.then(next.passed),
		failed:    o.failed.or(o.passed.then(next.failed)),
		unbounded: o.unbounded || next.unbounded && o.passed.p > 0,
		stuck:     o.stuck + o.passing()*next.stuck,
	}
}

// or adds an outcome that excludes the ones so far, and has a probability.
func (o outcome) or(p float64, other outcome) outcome {
	return outcome{
		passed:    o.passed.or(other.passed.weighted(p)),
		failed:    o.failed.or(other.failed.weighted(p)),
		unbounded: o.unbounded || other.unbounded && p > 0,
		stuck:     o.stuck + p*other.stuck,
	}
}
