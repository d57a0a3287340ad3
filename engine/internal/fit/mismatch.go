package fit

import (
	"context"
	"math"
)

var (
	lengthWeight     = 0.4
	dispersionWeight = 0.35
	faintWeight      = 0.4
	smallWeight      = 0.5
	lossFloor        = 1e-4
	underWeight      = 1.0
	cubic            = 1.0
)

const (
	// dispersionFloor keeps nearly periodic traffic, whose index no small model reaches, from ruling the fit.
	dispersionFloor = 0.5
	// nudge is the step of a numerical derivative.
	nudge = 1e-5
)

// edge is a transition of the arrival process that has a rate of its own.
type edge struct {
	from, to int
	arrives  bool
}

// candidate is a model on its way to matching a profile.
type candidate struct {
	states int
	edges  []edge
	sizes  sizeChain // of mean 1
	stages int
	// logs holds the logarithms of the edges' rates and, last, of the probability of renewing the size state.
	logs []float64
	// bias is the exact backlog over the staged one, as last measured; nil before that.
	bias    [][]backlog
	damping float64
}

// model gives the process, at whatever rate it has, and the sizes.
func (c *candidate) model(logs []float64) (process, sizeChain) {
	p := newProcess(c.states)
	for e, edge := range c.edges {
		rates := p.Silent
		if edge.arrives {
			rates = p.Arriving
		}
		rates[edge.from*c.states+edge.to] += math.Exp(logs[e])
	}
	return p, c.sizes.renewed(c.sizes.shares(), math.Exp(logs[len(c.edges)]))
}

// mismatch lists the weighted differences between a model's statistics and a trace's.
type mismatch struct {
	residuals []float64
	slopes    []float64 // by each logarithm: a row for each residual
}

func (p profile) floor() float64 { return max(lossFloor, 2/float64(p.count)) }

// dispersionResiduals compares the indexes of dispersion.
func (p profile) dispersionResiduals(arrival process, sizes sizeChain) []float64 {
	var residuals []float64
	compare := func(trace []float64, sizes sizeChain) {
		for k, index := range dispersion(arrival, sizes, len(trace)) {
			residuals = append(residuals, dispersionWeight*math.Log((index+dispersionFloor)/(trace[k]+dispersionFloor)))
		}
	}
	compare(p.packets, equalSizes)
	if p.bytes != nil {
		compare(p.bytes, sizes)
	}
	return residuals
}

func (p profile) lossResidual(model, trace float64) (residual, slope float64) {
	floor := p.floor()
	x := math.Log((model + floor) / (trace + floor))
	weight := underWeight
	if x > 0 {
		weight = faintWeight + (1-faintWeight)*trace/(trace+3*floor)
	}
	x *= weight
	// Beyond a factor of about e, a miss counts more than its square.
	stretch := math.Sqrt(1 + cubic*x*x/(1+x*x/4))
	dstretch := cubic * x / ((1 + x*x/4) * (1 + x*x/4)) / stretch
	return x * stretch, weight * (stretch + x*dstretch) / (model + floor)
}

// compare measures the mismatch at logs, which give a process of rate 1. The slopes allow for the
// rescaling that keeps it so.
func (c *candidate) compare(ctx context.Context, target profile, logs []float64, buffer *staged) (mismatch, error) {
	arrival, sizes := c.model(logs)
	count := len(logs)
	r := mismatch{residuals: target.dispersionResiduals(arrival, sizes)}
	r.slopes = make([]float64, len(r.residuals)*count)
	rateSlopes := make([]float64, count)
	for e := range logs {
		if err := ctx.Err(); err != nil {
			return r, err
		}
		moved := append([]float64(nil), logs...)
		moved[e] -= nudge
		p, s := c.model(moved)
		rateSlopes[e] = -math.Log(p.rate()) / nudge
		for k, x := range target.dispersionResiduals(p.withRate(1), s) {
			r.slopes[k*count+e] = (r.residuals[k] - x) / nudge
		}
	}
	add := func(residual, factor float64, slopes []float64) {
		all := 0.0
		for e := range slopes {
			if slopes[e] *= factor * math.Exp(logs[e]); e < len(c.edges) {
				all += slopes[e]
			}
		}
		for e := range slopes {
			slopes[e] -= all * rateSlopes[e]
		}
		r.residuals, r.slopes = append(r.residuals, residual), append(r.slopes, slopes...)
	}
	for l, row := range target.backlogs {
		if err := ctx.Err(); err != nil {
			return r, err
		}
		if row == nil {
			continue
		}
		buffer.solve(arrival, sizes, referenceLoads[l], referenceCapacities[len(row)-1])
		for b, trace := range row {
			cycle, bias := buffer.cycle(referenceCapacities[b]), backlog{1, 1}
			if c.bias != nil {
				bias = c.bias[l][b]
			}
			model, probabilities := cycle.backlog(), cycle.probabilities()
			residual, slope := target.lossResidual(model.loss*bias.loss, trace.loss)
			add(residual, slope*bias.loss, cycle.slopes(lossColumn, probabilities, c.edges))
			if b%2 == 0 && b >= 4 {
				add(lengthWeight*math.Log(model.length*bias.length/trace.length), -lengthWeight/model.length, cycle.slopes(roomColumn, probabilities, c.edges))
			}
		}
	}
	return r, nil
}
