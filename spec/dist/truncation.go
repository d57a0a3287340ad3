package dist

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mathext"
)

const (
	// leastKept is the least probability of a range that a distribution can be conditioned on.
	leastKept = 1e-250
	// leastForRejection is the least probability of a range at which sampling draws until a value falls in it.
	leastForRejection = 0.01
	// momentAccuracy is the relative tolerance of a moment that is integrated.
	momentAccuracy = 1e-11
)

// truncation is the distribution Of, conditioned on lying in [Lo, Hi], which is within its support. Of is no mixture,
// and is not discrete.
type truncation struct {
	Of     IID
	Lo, Hi float64
	// below, kept and above are the probabilities, under Of, of the values before, in and after the range.
	below, kept, above float64
	mean, variance     float64
}

// Truncate conditions a distribution on lying in [lo, hi]. Either end may be infinite.
func Truncate(d IID, lo, hi float64) (IID, error) {
	switch {
	case lo > hi:
		return nil, fmt.Errorf("the lower end %g is above the upper end %g; swap them", lo, hi)
	case OnlyMoments(d):
		return nil, errors.New("general has only two moments, so it cannot be truncated; use gamma or lognormal")
	case !(within(d, lo, hi) > leastKept):
		return nil, fmt.Errorf("the distribution has no probability between %g and %g; widen the range", lo, hi)
	}
	return truncated(d, lo, hi)
}

// within is P(lo ≤ X ≤ hi).
func within(d IID, lo, hi float64) float64 {
	if math.IsInf(lo, -1) {
		return d.CDF(hi)
	}
	if below := d.CDF(lo); below <= 0.5 {
		return d.PMF(lo) + max(0, d.CDF(hi)-below)
	}
	return d.PMF(lo) + max(0, d.Tail(lo)-d.Tail(hi))
}

// truncated is Truncate for a range that has some probability. It keeps the family where it can.
func truncated(iid IID, lo, hi float64) (IID, error) {
	least, most := iid.Support()
	if lo <= least && hi >= most {
		return iid, nil
	}
	lo, hi = max(lo, least), min(hi, most)
	iid, err := listed(iid)
	if err != nil {
		return nil, err
	}
	switch d := iid.(type) {
	case Deterministic:
		return d, nil
	case *Discrete:
		return tabulate(len(d.Atoms), func(i int) (float64, float64) {
			return d.Atoms[i], d.Probabilities[i] * indicator(atLeast(d.Atoms[i], lo) && atLeast(hi, d.Atoms[i]))
		}), nil
	case Uniform:
		return NewUniform(lo, hi)
	case Pareto:
		if math.IsInf(hi, 1) {
			return NewPareto(d.Shape, lo)
		}
	case *truncation:
		return truncated(d.Of, lo, hi)
	case *Mixture:
		weights := make([]float64, len(d.Laws))
		for i, part := range d.Laws {
			kept := within(part, lo, hi)
			weights[i] = d.Weights[i] * kept * indicator(kept > leastKept)
		}
		return mixEach(scaledBy(weights, 1/sum(weights)), func(i int) (IID, error) { return truncated(d.Laws[i], lo, hi) })
	}
	return newTruncation(iid, lo, hi)
}

func newTruncation(of IID, lo, hi float64) (IID, error) {
	if lo == hi {
		return Deterministic{lo}, nil
	}
	d := &truncation{Of: of, Lo: lo, Hi: hi, kept: within(of, lo, hi), above: of.Tail(hi)}
	if !math.IsInf(lo, -1) {
		d.below = max(0, of.CDF(lo)-of.PMF(lo))
	}
	d.mean = d.Moment(1)
	d.variance = d.Moment(2)
	if !math.IsInf(d.variance, 1) {
		d.variance -= d.mean * d.mean
	}
	if d.variance < 1e-4*d.mean*d.mean { // The difference has lost its digits.
		d.variance = d.expect(func(x float64) float64 { return (x - d.mean) * (x - d.mean) })
	}
	if math.IsNaN(d.mean + d.variance) {
		return nil, fmt.Errorf("the moments between %g and %g cannot be computed accurately; widen the range", lo, hi)
	}
	return d, nil
}

func (d *truncation) Mean() float64             { return d.mean }
func (d *truncation) Variance() float64         { return d.variance }
func (d *truncation) Support() (lo, hi float64) { return d.Lo, d.Hi }
func (d *truncation) Marginal() IID             { return d }
func (d *truncation) Values(r *Rand) Stream     { return &iidStream[*truncation]{d, r} }
func (d *truncation) PMF(x float64) float64     { return d.inside(d.Of.PMF, x) }
func (d *truncation) PDF(x float64) float64     { return d.inside(d.Of.PDF, x) }

func (d *truncation) inside(of func(float64) float64, x float64) float64 {
	if x < d.Lo || x > d.Hi {
		return 0
	}
	return of(x) / d.kept
}

func (d *truncation) Scaled(f float64) IID {
	return &truncation{d.Of.Scaled(f), d.Lo * f, d.Hi * f, d.below, d.kept, d.above, d.mean * f, d.variance * f * f}
}

func (d *truncation) CDF(x float64) float64 {
	switch {
	case x < d.Lo || x >= d.Hi:
		return indicator(x >= d.Hi)
	case d.below > 0.5:
		return min(1, within(d.Of, d.Lo, x)/d.kept)
	}
	return min(1, max(0, d.Of.CDF(x)-d.below)/d.kept)
}

func (d *truncation) Tail(x float64) float64 {
	switch {
	case x < d.Lo || x >= d.Hi:
		return indicator(x < d.Lo)
	case d.above > 0.5:
		return min(1, max(0, d.below+d.kept-d.Of.CDF(x))/d.kept)
	}
	return min(1, max(0, d.Of.Tail(x)-d.above)/d.kept)
}

// Quantile has a closed form for a lognormal distribution. Otherwise it bisects, below a bound that it finds first.
func (d *truncation) Quantile(p float64) float64 {
	if p <= 0 || p >= 1 {
		return Invert(d, p, d.Lo, d.Hi)
	}
	if l, ok := d.Of.(Lognormal); ok {
		var z float64
		if below := d.below + p*d.kept; below <= 0.5 {
			z = mathext.NormalQuantile(below)
		} else {
			z = -mathext.NormalQuantile(d.above + (1-p)*d.kept)
		}
		return min(d.Hi, max(d.Lo, math.Exp(l.Mu+l.Sigma*z)))
	}
	hi := d.Hi
	if d.Lo >= 0 && d.mean > 0 {
		hi = min(hi, d.mean/(1-p)) // Markov's inequality
	}
	return Invert(d, p, d.Lo, hi)
}

func (d *truncation) Sample(r *Rand) float64 {
	if _, closed := d.Of.(Lognormal); closed && d.kept < 0.75 || d.kept < leastForRejection {
		return d.Quantile(r.Float64())
	}
	for {
		if x := d.Of.Sample(r); d.Lo <= x && x <= d.Hi {
			return x
		}
	}
}

// Moment uses that weighting a lognormal density by xᵏ moves its Mu by k Sigma². Others are integrated.
func (d *truncation) Moment(k int) float64 {
	power := func(x float64) float64 { return math.Pow(x, float64(k)) }
	whole := d.Of.Moment(k)
	if l, ok := d.Of.(Lognormal); ok && !math.IsInf(whole, 1) {
		l.Mu += float64(k) * l.Sigma * l.Sigma
		if share := within(l, d.Lo, d.Hi); share > leastKept {
			return whole * share / d.kept
		}
	}
	switch {
	case k == 0:
		return 1
	case math.IsInf(d.Hi, 1) && math.IsInf(whole, 1):
		return whole
	case math.IsInf(d.Hi, 1) && d.kept > 1e-3 && math.IsInf(d.Of.Moment(2*k), 1):
		// An integral over so heavy a tail would converge slowly, so the part below the range is taken from the whole.
		least, _ := d.Of.Support()
		cut := &truncation{Of: d.Of, Lo: least, Hi: d.Lo, kept: d.below + d.Of.PMF(d.Lo), above: d.Of.Tail(d.Lo)}
		return (whole - cut.kept*cut.expect(power) + d.Of.PMF(d.Lo)*power(d.Lo)) / d.kept
	}
	return d.expect(power)
}

// expect is E[g(X)], over panels that double in width from the median on until the rest is negligible.
func (d *truncation) expect(g func(float64) float64) float64 {
	lo := d.Lo
	if math.IsInf(lo, -1) {
		lo = d.Quantile(1e-30)
	}
	median := d.Quantile(0.5)
	s := stieltjes{of: d, median: median, g: g, grain: resolution * math.Abs(median)}
	s.add(lo, median)
	largest := 0.0
	for x, step := median, max(d.Quantile(0.9)-lo, s.grain); x < d.Hi && step > 0; step *= 2 {
		end := min(d.Hi, x+step)
		s.add(x, end)
		x = end
		rest := math.Abs(g(x)) * d.Tail(x)
		largest = max(largest, rest)
		if !(rest > 1e-18*largest) {
			break
		}
	}
	return s.total(d.CDF(lo)*g(lo), momentAccuracy)
}
