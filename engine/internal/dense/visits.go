package dense

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// leastExit is added to every chance of leaving, which may be zero or have underflowed. It keeps
// every count of visits finite, and changes only probabilities about as small as itself.
const leastExit = 1e-280

// Visits gives (I − P)⁻¹ for a chain that moves among its states by p and leaves state i with
// probability exit[i]; for rates, it gives the expected times (−Q)⁻¹. The diagonal of p is not read:
// as in GTH elimination, each pivot is the sum of the ways out, so every entry has full relative accuracy.
func Visits(p Matrix, exit []float64) Matrix {
	v, exit := p.Clone(), slices.Clone(exit)
	floats.AddConst(leastExit, exit)
	visitsInPlace(v, exit)
	return v
}

// visitsInPlace is Gauss-Jordan elimination on a small matrix. On a large one it censors the
// first half of the states, so that the work falls to matrix products.
func visitsInPlace(p Matrix, exit []float64) {
	if p.Rows <= 8 {
		visitsOfFew(p, exit)
		return
	}
	h := (p.Rows/2 + 3) &^ 3
	r := p.Rows - h
	first, out, back, second := p.View(0, 0, h, h), p.View(0, h, h, r), p.View(h, 0, r, h), p.View(h, h, r, r)
	leave := out.RowSums()
	floats.Add(leave, exit[:h])
	visitsInPlace(first, leave)

	reach, stay := Mul(first, out), Mul(back, first)
	MulAdd(second, back, reach)
	floats.Add(exit[h:], stay.Apply(exit[:h]))
	visitsInPlace(second, exit[h:])

	out.Clear()
	MulAdd(out, reach, second)
	back.Clear()
	MulAdd(back, second, stay)
	MulAdd(first, reach, back)
}

func visitsOfFew(p Matrix, exit []float64) {
	for k := range p.Rows {
		pivot := p.Row(k)
		inverse := 1 / (exit[k] + Sum(pivot[k+1:]))
		pivot[k] = 1
		for j := range pivot {
			pivot[j] *= inverse
		}
		for i := range p.Rows {
			row := p.Row(i)
			if x := row[k]; i != k && x != 0 {
				row[k] = 0
				for j, y := range pivot {
					row[j] += x * y
				}
				exit[i] += x * (exit[k] * inverse)
			}
		}
	}
}

// Stationary gives the stationary distribution of a chain with one recurrent class, from its
// probabilities or its rates. The diagonal is not read.
func Stationary(p Matrix) []float64 {
	// With no way out, the visits before leaving by leastExit are in the stationary proportions.
	scaled, largest := p.Clone(), 0.0
	for i := range p.Rows {
		scaled.Row(i)[i] = 0
		largest = max(largest, floats.Max(scaled.Row(i)))
	}
	if largest > 0 {
		scaled.Scale(1 / largest)
	}
	pi := Visits(scaled, make([]float64, p.Rows)).Row(0)
	floats.Scale(1/Sum(pi), pi)
	return pi
}
