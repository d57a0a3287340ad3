package mapqueue

import (
	"math"
	"math/cmplx"

	"github.com/kendall-queueing/kendall/engine/internal/numeric/laplace"
)

const (
	// The times that one series serves lie between these shares of its period.
	earliest, latest = 0.17, 0.5
	// coarser is the length of the series with which one is compared, as a share of its own.
	coarser = 0.75
	// jumpGain turns the difference of the two into half the height of a jump: π / (2 ln(1 / coarser)).
	jumpGain = 5.5
	// blur is the distance at which a jump no longer shows, in periods / terms.
	blur = 16 / coarser
	// rounding is the relative error of the first values of a transform. It grows with the frequency.
	rounding = 1e-15
)

// fourier recovers a function of time from its Laplace transform at (damping + 2πik) / period.
// A smooth filter makes the series converge fast everywhere but near a kink or a jump.
// Unlike the tail of a distribution, the function may grow, and may jump at the very time asked for.
type fourier struct {
	period, damping float64
	terms           []complex128
	later           float64 // about the function's size a period on, which leaks into the series
}

func (f fourier) point(k int) complex128 {
	return complex(f.damping/f.period, 2*math.Pi*float64(k)/f.period)
}

// leak is the error that only more damping can mend.
func (f fourier) leak() float64 { return f.later * math.Exp(-f.damping) }

// filter holds the weights of a series' terms, and how they differ from those of the coarser series.
type filter struct{ weights, difference []float64 }

func newFilter(terms int) filter {
	f := filter{make([]float64, terms), make([]float64, terms)}
	for k := range terms {
		share := float64(k) / float64(terms)
		f.weights[k] = math.Erfc(11*(share-0.5)) / 2
		f.difference[k] = f.weights[k] - math.Erfc(11*(share/coarser-0.5))/2
	}
	f.weights[0] /= 2
	return f
}

// sum gives the value at t, its complex difference from the coarser series, and its rounding error.
// The difference's imaginary part shows a jump at t, where the value would be the midpoint.
func (f fourier) sum(t float64, by filter) (value float64, change complex128, noise float64) {
	angle := 2 * math.Pi * t / f.period
	step, turn := cmplx.Rect(1, angle), complex(1, 0)
	for k, term := range f.terms {
		if k%16 == 0 {
			turn = cmplx.Rect(1, angle*float64(k))
		}
		term *= turn
		value += by.weights[k] * real(term)
		change += complex(by.difference[k]*real(term), by.difference[k]*imag(term))
		noise += by.weights[k] * (math.Abs(real(term)) + math.Abs(imag(term))) * (1 + math.Sqrt(float64(k))/2)
		turn *= step
	}
	gain := 2 / f.period * math.Exp(f.damping*t/f.period)
	return gain * value, complex(gain, 0) * change, gain * rounding * noise
}

// at estimates the function at t, and gives the part of the error that more terms cannot mend. If the
// function is smooth from t to t + smooth, a kink or a jump at t is passed by extrapolating from the right.
func (f fourier) at(t, smooth float64, by filter) (e laplace.Estimate, floor float64) {
	value, change, noise := f.sum(t, by)
	e, floor = laplace.Estimate{Value: value, Error: jumpGain*cmplx.Abs(change) + noise + f.leak()}, noise+f.leak()
	margin := blur * f.period / float64(len(f.terms))
	if 4*margin > smooth || e.Error < 2*floor {
		return e, floor
	}
	// Neville's scheme, from nodes between one and three margins to the right.
	const nodes, noiseGain = 7, 30
	var at, values [nodes]float64
	var changes [nodes]complex128
	for i := range nodes {
		at[i] = 2 - math.Cos(math.Pi*float64(i)/(nodes-1))
		values[i], changes[i], noise = f.sum(t+at[i]*margin, by)
	}
	lower := 0.0
	for width := 1; width < nodes; width++ {
		lower = values[0]
		for i := range nodes - width {
			reach := at[i] / (at[i+width] - at[i])
			values[i] += reach * (values[i] - values[i+1])
			changes[i] += complex(reach, 0) * (changes[i] - changes[i+1])
		}
	}
	least := noiseGain*noise + f.leak()
	if miss := math.Abs(values[0]-lower) + cmplx.Abs(changes[0]) + least; miss < e.Error {
		return laplace.Estimate{Value: values[0], Error: miss}, least
	}
	return e, floor
}
