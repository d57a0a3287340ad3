package mapqueue

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

const (
	// maxNodes limits the nodes that stand for one law.
	maxNodes = 1 << 20
	// panelNodes is the order of the Gauss-Legendre rule on one panel.
	panelNodes = 16
	// panelFall is the most by which a tail may fall over one panel.
	panelFall = 400
)

var gaussNodes, gaussWeights = func() (x, w []float64) {
	x, w = make([]float64, panelNodes), make([]float64, panelNodes)
	quad.Legendre{}.FixedLocations(x, w, 0, 1)
	return x, w
}()

// rule replaces a law by values with positive weights. It serves for integrands like the Poisson
// probabilities of a clock, to a relative error near 1e-12 even far out in either tail.
type rule struct {
	rate       float64 // of the clock
	widest     float64 // of a panel, where the integrand oscillates
	horizon    float64 // beyond it, the integrand is linear
	negligible float64

	values, weights []float64
}

func (r *rule) put(x, weight float64) {
	if weight > 0 {
		r.values, r.weights = append(r.values, x), append(r.weights, weight)
	}
}

// add adds the nodes of a law, with weights that sum to share.
func (r *rule) add(law dist.Law, share float64) error {
	if values, probabilities, ok := dist.Atoms(law); ok {
		for i, x := range values {
			r.put(x, share*probabilities[i])
		}
		return nil
	}
	limit := len(r.values) + maxNodes
	switch d := law.(type) {
	case *dist.Mixture:
		for i, part := range d.Laws {
			if err := r.add(part, share*d.Weights[i]); err != nil {
				return err
			}
		}
		return nil
	case dist.Geometric:
		x := 0.0
		for k := 1.0; x < r.horizon && d.Tail(x) > r.negligible && len(r.values) < limit; k++ {
			r.put(k*d.Step, share*d.P*d.Tail(x))
			x = k * d.Step
		}
		r.put(x+d.Mean(), share*d.Tail(x))
	default:
		r.addBelowMean(law, share, limit)
		r.addAboveMean(law, share, limit)
	}
	if len(r.values) >= limit {
		return solve.Decline("the service time's distribution cannot be integrated accurately")
	}
	return nil
}

// reach is the widest panel at x: six standard deviations of the clock's count.
func (r *rule) reach(x float64) float64 {
	if x > r.horizon {
		return math.Inf(1)
	}
	return min(r.widest, 6*(math.Sqrt(x*r.rate)+1)/r.rate)
}

func (r *rule) addBelowMean(law dist.Law, share float64, limit int) {
	lo, _ := law.Support()
	x, scale := law.Mean(), min(law.Mean(), 1/r.rate, r.widest)
	for x > lo && len(r.values) < limit {
		left := law.CDF(x)
		if left < r.negligible || x < scale && x*left < 1e-15*scale*law.CDF(scale) {
			r.put((x+lo)/2, share*left)
			return
		}
		x = r.addPanel(law, share, law.CDF, x, max(lo, x/2, x-r.reach(x/2)))
	}
}

func (r *rule) addAboveMean(law dist.Law, share float64, limit int) {
	_, hi := law.Support()
	pareto, heavy := law.(dist.Pareto)
	for x := law.Mean(); x < hi && len(r.values) < limit; {
		left := law.Tail(x)
		if heavy && x > r.horizon {
			r.put(x*pareto.Shape/(pareto.Shape-1), share*left)
			return
		}
		if left*max(1, r.rate*x, x/law.Mean()) < r.negligible {
			r.put(x, share*left)
			return
		}
		x = r.addPanel(law, share, law.Tail, x, min(hi, 2*x, x+r.reach(x)))
	}
}

// addPanel adds the nodes of a panel from x towards end, and gives the end that it reached. The panel
// shrinks until the density adds up to the fall of the function outside, a tail or a CDF.
func (r *rule) addPanel(law dist.Law, share float64, outside func(float64) float64, x, end float64) float64 {
	var weights [panelNodes]float64
	lo, hi := law.Support()
	for before := outside(x); ; end = x + (end-x)/2 {
		after, sum := outside(end), 0.0
		narrow := math.Abs(end-x) < 1e-13*x
		if after*panelFall < before && end != lo && end != hi && !narrow {
			continue
		}
		for i, u := range gaussNodes {
			weights[i] = gaussWeights[i] * math.Abs(end-x) * law.PDF(x+u*(end-x))
			sum += weights[i]
		}
		mass := before - after
		switch {
		case math.Abs(sum-mass) <= 1e-10*before && sum > 0:
			floats.Scale(mass/sum, weights[:])
			for i, u := range gaussNodes {
				r.put(x+u*(end-x), share*weights[i])
			}
			return end
		case narrow:
			r.values, r.weights = append(r.values, x), append(r.weights, share*max(0, mass))
			return end
		}
	}
}
