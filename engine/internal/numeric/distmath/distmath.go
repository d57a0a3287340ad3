// Package distmath takes from the distribution of a time what the formulas of queueing theory need
// beyond its moments: its Laplace transforms and the integrals of its tail.
package distmath

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/spec/dist"
)

const (
	// negligibleShare is the share of the mean that may lie beyond the last break.
	negligibleShare = 1e-18
	// minGeometricP keeps the list of a geometric distribution's values to about 15,000.
	minGeometricP = 0.004
	// maxBreakInMeans bounds the breaks, as a multiple of the mean. Only a Pareto shape below 1.12 reaches it.
	maxBreakInMeans = 1e150
)

// FullySpecified reports whether solvers can use the whole distribution, and not its moments alone.
func FullySpecified(d dist.IID) bool { return WhyUnspecified(d) == "" }

// WhyUnspecified gives the reason why solvers cannot use the whole of a distribution, or "".
func WhyUnspecified(d dist.IID) string {
	switch {
	case dist.OnlyMoments(d):
		return "general() gives two moments, and the results depend on more"
	case hidesAtoms(d):
		return "a sum of distributions has too many separate values to list, and the results depend on them"
	}
	return ""
}

// EachComponent visits the components of a mixture with their weights, or else the distribution itself.
func EachComponent(d dist.IID, visit func(weight float64, part dist.IID)) {
	mixture, ok := d.(*dist.Mixture)
	if !ok {
		visit(1, d)
		return
	}
	for i, inner := range mixture.Laws {
		EachComponent(inner, func(weight float64, part dist.IID) { visit(mixture.Weights[i]*weight, part) })
	}
}

// Atoms is dist.Atoms, but also lists a geometric distribution with P ≥ minGeometricP, up to where the rest is
// negligible.
func Atoms(d dist.IID) (values, probabilities []float64, ok bool) {
	geometric, isGeometric := d.(dist.Geometric)
	if !isGeometric || geometric.P < minGeometricP {
		return dist.Atoms(d)
	}
	for k, tail := 1.0, 1.0; k*k*tail > negligibleShare; k++ {
		values = append(values, k*geometric.Step)
		probabilities = append(probabilities, tail*geometric.P)
		tail *= 1 - geometric.P
	}
	return values, probabilities, true
}

// Breaks lists ascending points from 0 between which the distributions' tails are smooth and of one scale, as
// curve.Fit needs. Complete reports that a negligible share of each mean lies beyond the last. There are no
// points if one of them is a geometric distribution that Atoms does not list.
func Breaks(distributions ...dist.IID) (points []float64, complete bool) {
	points = []float64{0}
	complete = true
	unlisted := false
	for _, d := range distributions {
		EachComponent(d, func(_ float64, part dist.IID) {
			if atoms, _, ok := Atoms(part); ok {
				points = append(points, atoms...)
			} else if _, ok := part.(dist.Geometric); ok {
				unlisted = true
			} else {
				more, all := smoothBreaks(part)
				points = append(points, more...)
				points = append(points, dist.Kinks(part)...)
				complete = complete && all
			}
		})
	}
	if unlisted {
		return nil, false
	}
	slices.Sort(points)
	return slices.Compact(points), complete
}

// smoothBreaks gives the breaks of a continuous distribution: the ends of its support if it is of one scale
// between them, or else steps that grow geometrically from the median.
func smoothBreaks(d dist.IID) (points []float64, complete bool) {
	lo, hi := d.Support()
	if !math.IsInf(hi, 1) && (dist.Parts(d) == nil || hi < 4*d.Mean()) {
		return []float64{lo, hi}, true
	}
	median, mean := d.Quantile(0.5), d.Mean()
	if math.IsInf(mean, 1) {
		mean = median
	}
	points = []float64{lo, median}
	if d.CDF(median/2) < negligibleShare {
		points = append(points, d.Quantile(negligibleShare))
	}
	for step := max(d.Quantile(0.8)-median, 1e-15*mean); step < maxBreakInMeans*mean; step *= 2.5 {
		x := min(hi, median+step)
		points = append(points, x)
		if x > mean && x*d.Tail(x) < negligibleShare*mean {
			return points, true
		}
	}
	return points, false
}

// Truncated is a discrete distribution whose last atom stands for a negligible, unbounded tail. Nothing may be
// derived from it that depends on that tail.
type Truncated struct{ dist.IID }

// HasAtoms reports whether some value has a probability of its own.
func HasAtoms(d dist.IID) (atomic bool) {
	EachComponent(d, func(_ float64, part dist.IID) {
		_, cut := part.(Truncated)
		atomic = atomic || cut || dist.HasAtoms(part)
	})
	return atomic
}
