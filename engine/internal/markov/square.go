package markov

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A leap holds, row by row, where the chain is after the time t and the time that it spends in each state.
type leap struct {
	t            float64
	after, spent []float64
}

// fits allows for the rounding of evenly spaced times.
func (l *leap) fits(t float64) bool { return l != nil && math.Abs(l.t-t) <= 1e-13*t }

func (c *course) squaringWork(t float64) float64 {
	const seriesWork = 200 // for each state and edge, to start from
	n := float64(c.g.Len())
	switch {
	case n > maxDense:
		return math.Inf(1)
	case c.squared.fits(t) && !c.discrete:
		return n * n
	}
	work := n*n*n*math.Log2(2+c.rate*t) + seriesWork*n*c.g.size()
	if c.spent != nil {
		work *= 2
	}
	return work
}

// square advances by scaling and squaring a dense matrix, whose cost grows with log t. No term is
// negative, and rows are scaled to sum to 1 each time, so rounding errors are not doubled.
func (c *course) square(t float64) error {
	if c.discrete {
		return c.power(t)
	}
	if !c.squared.fits(t) {
		_, halvings := math.Frexp(c.rate * t)
		halvings = max(0, halvings)
		l, err := c.shortLeap(math.Ldexp(t, -halvings))
		for ; err == nil && halvings > 0; halvings-- {
			err = c.double(l)
		}
		if err != nil {
			return err
		}
		c.squared = l
	}
	if c.spent != nil {
		addProduct(c.spent, c.p, c.squared.spent)
	}
	c.apply(c.squared)
	return nil
}

// power takes a whole number of steps, by its binary digits.
func (c *course) power(steps float64) error {
	n := c.g.Len()
	l := &leap{t: 1, after: make([]float64, n*n)}
	for i := range n {
		c.step(c.g.Point(i), l.after[i*n:][:n])
	}
	for {
		if math.Mod(steps, 2) == 1 {
			c.apply(l)
		}
		if steps = math.Floor(steps / 2); steps == 0 {
			return nil
		}
		if err := c.double(l); err != nil {
			return err
		}
	}
}

func (c *course) apply(l *leap) {
	p := make([]float64, len(c.p))
	addProduct(p, c.p, l.after)
	c.p = p
}

// shortLeap sums the uniformized series for a time of at most one mean step.
func (c *course) shortLeap(t float64) (*leap, error) {
	n := c.g.Len()
	l := &leap{t: t, after: make([]float64, n*n)}
	if c.spent != nil {
		l.spent = make([]float64, n*n)
	}
	counts := poisson(c.rate*t, negligible)
	next := make([]float64, n)
	for i := range n {
		now := c.g.Point(i)
		for k := range counts.end() {
			weight, beyond := counts.at(k)
			floats.AddScaled(l.after[i*n:][:n], weight, now)
			if l.spent != nil {
				floats.AddScaled(l.spent[i*n:][:n], beyond/c.rate, now)
			}
			c.step(now, next)
			now, next = next, now
		}
		if err := c.env.Err(); err != nil {
			return nil, err
		}
	}
	return l, nil
}

// double makes a leap twice as long: A ← A·A and S ← S + A·S.
func (c *course) double(l *leap) error {
	n := c.g.Len()
	after, spent := make([]float64, n*n), append([]float64(nil), l.spent...)
	for i := range n {
		row := l.after[i*n:][:n]
		addProduct(after[i*n:][:n], row, l.after)
		normalize(after[i*n:][:n])
		if spent != nil {
			addProduct(spent[i*n:][:n], row, l.spent)
		}
		if err := c.env.Err(); err != nil {
			return err
		}
	}
	*l = leap{2 * l.t, after, spent}
	return nil
}

// addProduct adds to sum the product of the row x and the square matrix m.
func addProduct(sum, x, m []float64) {
	n, k := len(x), 0
	for ; k+4 <= n; k += 4 {
		if x[k]+x[k+1]+x[k+2]+x[k+3] > 0 {
			addFour(sum, m[k*n:], m[(k+1)*n:], m[(k+2)*n:], m[(k+3)*n:], x[k], x[k+1], x[k+2], x[k+3])
		}
	}
	for ; k < n; k++ {
		floats.AddScaled(sum, x[k], m[k*n:][:n])
	}
}
