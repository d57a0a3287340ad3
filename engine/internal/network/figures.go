package network

import (
	"math"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/delay"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// figures are the long-run results of one stop, or of several together, without the station's fixed delays.
// A number that a solver lacks is NaN, and a distribution nil.
type figures struct {
	offered, done          float64 // arrivals a second, the lost included; completions a second
	loss, abandon, delayed float64 // probabilities
	work                   float64 // offered Erlangs
	busy, queued           float64 // mean numbers of jobs with and without a server
	wait, response         float64
	waitLaw, responseLaw   dist.Distribution
	count                  dist.Distribution
}

var never = dist.Deterministic{}

// flowing gives the figures of jobs that all complete, by Little's law.
func flowing(rate, work, serving, wait, delayed float64) figures {
	return figures{
		offered: rate, done: rate, delayed: delayed, work: rate * work,
		busy: rate * serving, queued: delay.Weighted(rate, wait), wait: wait, response: wait + serving,
	}
}

// passing gives the figures of a stop at which nobody waits.
func passing(rate float64, stop *model.Stop) figures {
	f := flowing(rate, stop.Mean, stop.Mean, 0, 0)
	f.waitLaw = never
	if _, rough := stop.Work.(dist.General); !rough {
		f.responseLaw = stop.Work.Marginal()
	}
	return f
}

// shares divides the first of the weights that are not all 0 by their sum; if none is left, all count alike.
func shares(n int, weights ...func(k int) float64) []float64 {
	all := make([]float64, n)
	for _, weight := range append(weights, func(int) float64 { return 1 }) {
		sum := 0.0
		for k := range all {
			all[k] = weight(k)
			sum += all[k]
		}
		if sum > 0 {
			for k := range all {
				all[k] /= sum
			}
			break
		}
	}
	return all
}

// completing gives each stop's share of the jobs that complete at the given stops.
func (o *outcome) completing(stops []int) []float64 {
	return shares(len(stops), func(k int) float64 { return o.stops[stops[k]].done }, func(k int) float64 { return o.Visits[stops[k]] })
}

// pool gives the figures of some stops of one station together. The distribution of their number does not follow.
func (o *outcome) pool(stops []int) figures {
	if len(stops) == 1 {
		return o.stops[stops[0]]
	}
	part := func(k int) *figures { return &o.stops[stops[k]] }
	visits := func(k int) float64 { return o.Visits[stops[k]] }
	offered := shares(len(stops), func(k int) float64 { return part(k).offered }, visits)
	admitted := shares(len(stops), func(k int) float64 { return part(k).offered * (1 - part(k).loss) }, visits)
	done := o.completing(stops)
	var all figures
	waits, responses := make([]dist.Distribution, len(stops)), make([]dist.Distribution, len(stops))
	for k := range stops {
		f := part(k)
		all.offered += f.offered
		all.done += f.done
		all.work += f.work
		all.busy += f.busy
		all.queued += f.queued
		all.loss += delay.Weighted(offered[k], f.loss)
		all.abandon += delay.Weighted(offered[k], f.abandon)
		all.delayed += delay.Weighted(admitted[k], f.delayed)
		all.wait += delay.Weighted(done[k], f.wait)
		all.response += delay.Weighted(done[k], f.response)
		waits[k], responses[k] = f.waitLaw, f.responseLaw
	}
	all.waitLaw, all.responseLaw = delay.Mix(done, waits), delay.Mix(done, responses)
	return all
}

// amount is a number that may be worked out only when it is read.
type amount struct {
	known float64
	lazy  func() (float64, error)
}

var lacking = amount{known: math.NaN()}

func (a amount) get() (float64, error) {
	if a.lazy != nil {
		return a.lazy()
	}
	return a.known, nil
}

// average is the weighted mean of amounts; it is lazy if any that counts is.
func average(weights []float64, of func(k int) amount) amount {
	mean := func() (sum float64, err error) {
		for k := 0; k < len(weights) && err == nil; k++ {
			if weights[k] > 0 {
				var x float64
				x, err = of(k).get()
				sum += weights[k] * x
			}
		}
		return sum, err
	}
	for k, weight := range weights {
		if weight > 0 && of(k).lazy != nil {
			return amount{lazy: mean}
		}
	}
	known, _ := mean()
	return amount{known: known}
}
