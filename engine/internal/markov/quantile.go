package markov

import (
	"math"
	"slices"
)

// Quantile is the least t with CDF(t) ≥ p.
func (d *Passage) Quantile(p float64) float64 {
	switch {
	case p <= d.CDF(0):
		return 0
	case d.discrete && p >= 1 && d.Tail(float64(d.g.Len())) == 0:
		return d.discreteQuantile(1)
	}
	switch finite := d.CDF(math.Inf(1)); {
	case p >= 1, p > finite, p == finite && !d.discrete:
		return math.Inf(1)
	case d.discrete:
		return d.discreteQuantile(p)
	}
	// Bracket the quantile, starting from the shortest mean holding time.
	for lo, hi := 0.0, 1/slices.Max(d.g.exitRates); hi < 1/tiny; lo, hi = hi, 16*hi {
		reached := d.CDF(hi)
		if math.IsNaN(reached) {
			return reached
		}
		if reached >= p {
			return d.newton(p, lo, hi)
		}
	}
	return math.Inf(1)
}

// discreteQuantile finds a quantile in discrete time by exponential search: the stride doubles until
// it overshoots, and then halves. Each trial continues from the last distribution that fell short,
// so all of them together cost only a few times as much as stepping to the answer.
func (d *Passage) discreteQuantile(p float64) float64 {
	current, taken, doubling := *d, 0.0, true
	for stride := 1.0; stride >= 1 && taken+stride > taken; {
		if stride > 1/tiny {
			return math.Inf(1)
		}
		trial := current
		err := d.g.Steps(d.env, current.start, []float64{stride}, func(_ int, at []float64) { trial.start = slices.Clone(at) })
		if err != nil {
			return math.NaN()
		}
		cdf, tail, _ := trial.evaluate(0)
		if BelowQuantile(cdf, tail, p) {
			current = trial
			taken += stride
		} else {
			doubling = false
		}
		if doubling {
			stride *= 2
		} else {
			stride /= 2
		}
	}
	return taken + 1
}

// newton finds the quantile between lo and hi by Newton's method: on log CDF against log t for p ≤ 1/2,
// and on the log of the tail against t above that. Both are nearly straight lines. It bisects instead
// where a step would leave the bracket, or is not under half of the step before last.
func (d *Passage) newton(p, lo, hi float64) float64 {
	const tolerance = 1e-10
	t, lastStep, stepBeforeLast := (lo+hi)/2, hi, hi
	for hi-lo > tolerance*hi {
		cdf, tail, density := d.evaluate(t)
		if math.IsNaN(cdf) {
			return cdf
		}
		next := t * math.Pow(p/cdf, cdf/(density*t))
		if p > 0.5 {
			next = t + math.Log(tail/(1-p))*tail/density
		}
		if BelowQuantile(cdf, tail, p) {
			lo = t
		} else {
			hi = t
		}
		step := math.Abs(next - t)
		if step <= tolerance*t && min(cdf, tail) > 0 {
			return next
		}
		if useful := lo < next && next < hi && step < stepBeforeLast/2; !useful {
			next = (lo + hi) / 2
		}
		stepBeforeLast = lastStep
		lastStep = math.Abs(next - t)
		t = next
	}
	return hi
}
