package curve

import (
	"math"
	"math/cmplx"
)

const (
	// powers is the number of terms of e^(−zt) that serve while |z| < seriesRadius.
	powers       = 32
	seriesRadius = 4
	// faded is the exponent beyond which e^(−sx) has left nothing to add.
	faded = 40
)

// moments[k][n] is ∫ tᵏ Pₙ(t) dt / k! over [−1, 1].
var moments = func() (m [powers][nodes + 1]float64) {
	var wide [powers][powers + 1]float64
	wide[0][0] = 2
	for k := range powers {
		for n := 0; k > 0 && n <= k; n++ {
			sum := float64(n+1) * wide[k-1][n+1]
			if n > 0 {
				sum += float64(n) * wide[k-1][n-1]
			}
			wide[k][n] = sum / float64((2*n+1)*k)
		}
		copy(m[k][:], wide[k][:])
	}
	return m
}()

// Transform gives the function s ↦ ∫ e^(−sx) c(x) dx of a curve that starts at 0 and does not rise.
// Each panel is integrated exactly, so the cost does not grow with the frequency.
func (c *Curve) Transform() func(s complex128) complex128 {
	series := make([][powers]float64, len(c.panels))
	for i := range c.panels {
		for k := range powers {
			for n := k % 2; n <= min(k, nodes); n += 2 {
				series[i][k] += moments[k][n] * c.panels[i].terms[n]
			}
		}
	}
	return func(s complex128) complex128 {
		var sum complex128
		size := cmplx.Abs(s)
		for i := range c.panels {
			p := &c.panels[i]
			if real(s)*p.lo > faded {
				break
			}
			half := (p.hi - p.lo) / 2
			if z := times(s, half); size*half < seriesRadius {
				sum += times(cmplx.Exp(times(s, -p.lo-half))*horner(series[i][:needed(size*half)], -z), half)
			} else {
				sum += times(cmplx.Exp(times(s, -p.lo))*p.bessel(z), half)
			}
		}
		return sum
	}
}

// needed is how many terms of the exponential series reach full precision at radius r.
func needed(r float64) int {
	if r < 1e-2 {
		return 8
	}
	return min(13+int(math.Ceil(5*r)), powers)
}

func horner(coefficients []float64, z complex128) complex128 {
	var sum complex128
	for k := len(coefficients) - 1; k >= 0; k-- {
		sum = sum*z + complex(coefficients[k], 0)
	}
	return sum
}

// bessel is ∫ e^(−z(1+t)) p(t) dt over [−1, 1], by the recurrence of the modified spherical Bessel
// functions. Its error grows with n more slowly than the panel's terms fall, given |z| ≥ seriesRadius.
func (p *panel) bessel(z complex128) complex128 {
	inverse, far := 1/z, cmplx.Exp(-2*z)
	before := (1 - far) * inverse
	now := (before - 1 - far) * inverse
	sum := times(before, p.terms[0])
	for n := 1; n <= nodes; n++ {
		sum += times(now, p.terms[n])
		before, now = now, before+times(inverse, float64(2*n+1))*now
	}
	return sum
}

func times(z complex128, x float64) complex128 { return complex(real(z)*x, imag(z)*x) }
