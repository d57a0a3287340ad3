package closed

// wide is the number m × 2^(512 e) ≥ 0, with m between 2^−256 and 2^256 unless it is 0. Normalizing
// constants hold powers and factorials of the population, far beyond the range of a float64.
type wide struct {
	m float64
	e int
}

const (
	wideHigh, wideLow = 0x1p256, 0x1p-256
	wideUp, wideDown  = 0x1p512, 0x1p-512
)

var one = wide{m: 1}

func (a wide) tidy() wide {
	if a.m < wideHigh && a.m >= wideLow {
		return a
	}
	return a.rescaled()
}

func (a wide) rescaled() wide {
	// Two steps span every float64.
	for range 2 {
		if a.m >= wideHigh {
			a = wide{a.m * wideDown, a.e + 1}
		} else if a.m < wideLow && a.m > 0 {
			a = wide{a.m * wideUp, a.e - 1}
		}
	}
	return a
}

// scaled is a × x, for x below 2^768.
func (a wide) scaled(x float64) wide { return wide{a.m * x, a.e}.tidy() }

func (a wide) times(b wide) wide { return wide{a.m * b.m, a.e + b.e}.tidy() }

// plus is a + b × x.
func (a wide) plus(b wide, x float64) wide {
	if sum := a.m + b.m*x; a.e == b.e && sum < wideHigh && sum >= wideLow {
		return wide{sum, a.e}
	}
	b = b.scaled(x)
	if a.m == 0 || b.m != 0 && b.e > a.e {
		a, b = b, a
	}
	switch a.e - b.e {
	case 0:
		a.m += b.m
	case 1:
		a.m += b.m * wideDown
	}
	return a.tidy()
}

// over is a / b, for b > 0.
func (a wide) over(b wide) float64 {
	ratio := a.m / b.m
	for range min(a.e-b.e, 4) {
		ratio *= wideUp
	}
	for range min(b.e-a.e, 4) {
		ratio *= wideDown
	}
	return ratio
}
