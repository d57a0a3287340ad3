package dist

import (
	"math"
	"slices"
)

// maxKinks is the most kinks that are listed for a sum or a discrete distribution.
const maxKinks = 2048

// Parts lists the distributions that a mixture, a sum or a truncation is made of. Any other has none.
func Parts(iid IID) []IID {
	switch d := iid.(type) {
	case *Mixture:
		return d.Laws
	case *Sum:
		return d.Terms
	case *truncation:
		return []IID{d.Of}
	}
	return nil
}

// Size counts the distributions without parts that one is made of.
func Size(d IID) (n int) {
	for _, part := range Parts(d) {
		n += Size(part)
	}
	return max(n, 1)
}

// Unbounded lists the distributions without parts from which one has its far tail. A bounded one has none.
func Unbounded(d IID) (tails []IID) {
	if _, hi := d.Support(); !math.IsInf(hi, 1) {
		return nil
	}
	if Parts(d) == nil {
		return []IID{d}
	}
	for _, part := range Parts(d) {
		tails = append(tails, Unbounded(part)...)
	}
	return tails
}

// HasAtoms reports whether some value has a probability of its own.
func HasAtoms(iid IID) bool {
	switch d := iid.(type) {
	case Deterministic, *Discrete, Geometric:
		return true
	case *Sum:
		return !slices.ContainsFunc(d.Terms, func(term IID) bool { return !HasAtoms(term) })
	}
	return slices.ContainsFunc(Parts(iid), HasAtoms)
}

// OnlyMoments reports whether a distribution is General, or has such a part.
func OnlyMoments(d IID) bool {
	_, general := d.(General)
	return general || slices.ContainsFunc(Parts(d), OnlyMoments)
}

// Kinks lists, in ascending order, the points at which a cdf is not smooth: the finite ends of the support, atoms, and
// jumps and corners of the density. Of a sum or a discrete distribution with over maxKinks it lists only the ends.
func Kinks(iid IID) []float64 {
	lo, hi := iid.Support()
	points := []float64{lo, hi}
	switch d := iid.(type) {
	case *Discrete:
		if len(d.Atoms) <= maxKinks {
			points = append(points, d.Atoms...)
		}
	case *Sum:
		sums := []float64{0}
		for _, term := range d.Terms {
			sums = kinksOfSum(sums, Kinks(term))
		}
		points = append(points, sums...)
	default:
		for _, part := range Parts(iid) {
			points = append(points, Kinks(part)...)
		}
	}
	return distinct(slices.DeleteFunc(points, func(x float64) bool { return x < lo || x > hi || math.IsInf(x, 0) }))
}

// kinksOfSum adds each kink of one term to each of another. It gives none if that makes more than maxKinks.
func kinksOfSum(a, b []float64) (sums []float64) {
	if len(a)*len(b) > maxKinks {
		return nil
	}
	for _, x := range a {
		for _, y := range b {
			sums = append(sums, x+y)
		}
	}
	return distinct(sums)
}

// distinct sorts points in place, and leaves one of those that differ only by rounding.
func distinct(points []float64) []float64 {
	slices.Sort(points)
	return slices.CompactFunc(points, func(x, y float64) bool { return atLeast(x, y) && atLeast(y, x) })
}
