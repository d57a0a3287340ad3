package layered

import (
	"math"

	"github.com/kendall-queueing/kendall/engine/internal/replicate"
)

// view is the birth-death queue of one copy of a resource, as one source of visits sees it.
//
// It has n batches present, of which j are waited for and the others have replied. The sources give the weight Q(j) j!,
// and the resource 1 / Π μ(i) for i up to n.
type view struct {
	*layers
	resource        *resource
	own, background weights
	factor          weights   // the resource's factor in the weight of j, with j!
	waiting, gone   []float64 // by j, as in a level

	present     []float64 // the distribution of n
	carried     float64   // the throughput of all sources
	meanService float64   // the service of all sources
	share       float64   // the source's part of the load
	experience            // of the source
}

// experience is what some visits get from a queue. Its times are for each unit of their work.
type experience struct {
	throughput  float64 // work a second
	wait        timed
	service     float64 // the time in service until the reply
	tail        float64 // from the end of the average visit of a batch to that of the batch
	slowdownSCV float64 // of the sojourn, over the states that a visit finds
}

// newView solves the queue. Its holding times are pace times the resource's mean.
func (l *layers) newView(r *resource, noise noise, own, background weights, pace float64) *view {
	v := &view{layers: l, resource: r, own: own, background: background}
	all := l.convolve(own, background, math.MaxInt)
	replies := l.newReplies(r, all, pace)
	present := make(weights, len(all)+replies.most)
	for n := 0; n < len(present) && l.afford(replies.most+stateWork); n++ {
		present[n] = replies.present(all, n, 0)
	}
	service := noise.serviceWeights(r, present, pace)
	for n := range present {
		present[n] += service[n]
	}
	v.present = present.probabilities()
	v.findFactor(len(all), service, replies)
	total := logSum(present)
	v.experience = v.experienceOf(counted(all), total)
	v.carried = v.throughput * pace
	v.meanService = v.service
	if len(background) > 1 {
		v.experience = v.experienceOf(l.convolve(counted(own), background, math.MaxInt), total)
	}
	if replies.most > 0 {
		v.moveWaitToService(pace)
	}
	return v
}

// moveWaitToService gives the visits the time in service until their reply that Little's law asks for. The weights of
// those that have replied make the sojourn right, but count too much of it as a wait.
func (v *view) moveWaitToService(pace float64) {
	r, busy := v.resource, 0.0
	for n, p := range v.present {
		busy += p * (float64(n) - r.level(n).waiting - r.level(n).gone)
	}
	moved := min(v.wait.first, (1-r.afterReply)*busy*pace/v.carried-v.meanService)
	if moved > 0 {
		v.wait = v.wait.stretched(lasting(1-moved/v.wait.first, 0))
		v.service += moved
		v.meanService += moved
	}
}

// counted multiplies each weight by its count.
func counted(w weights) weights {
	product := make(weights, len(w))
	for j := range w {
		product[j] = w[j] + math.Log(float64(j))
	}
	return product
}

// stateWork is what one state of a view costs, in terms of a convolution.
const stateWork = 30

// findFactor sets the factor and the number that wait for each j below a count, from the resource's weights for n.
func (v *view) findFactor(count int, service weights, replies replies) {
	v.factor = make(weights, count)
	v.waiting = make([]float64, count)
	v.gone = make([]float64, count)
	for j := 0; j < count && v.afford(replies.most); j++ {
		v.terms = v.terms[:0]
		for i := range replies.most + 1 {
			v.terms = append(v.terms, replies.weight(j+i, i)+service[j+i])
		}
		total := logSum(v.terms)
		v.factor[j] = total + v.logFactorial(j)
		for i, term := range v.terms {
			p, level := math.Exp(term-total), v.resource.level(j+i)
			v.waiting[j] += p * min(float64(j), level.waiting)
			v.gone[j] += p * level.gone * replicate.Ratio(float64(j), float64(j+i))
		}
	}
}

// experienceOf averages over the arrivals of some visits. It takes the sources' weights for j, each times the number of
// those visits among the j, and the logarithm of the sum of all states' weights.
//
// A visit that makes the count j has the sojourn factor(j) / factor(j−1), of which it waits the share waiting(j) / j.
func (v *view) experienceOf(visits weights, total float64) (e experience) {
	arrivals := make(weights, len(visits)-1)
	for j := range arrivals {
		arrivals[j] = visits[j+1] + v.factor[j]
	}
	e.throughput = math.Exp(logSum(arrivals) - total)
	var sojourns timed
	for found, p := range arrivals.probabilities() {
		j := found + 1
		sojourn := math.Exp(v.factor[j] - v.factor[j-1])
		wait := sojourn * v.waiting[j] / float64(j)
		e.wait = e.wait.or(lasting(wait, wait*wait/max(1, v.waiting[j]*v.resource.batch)).weighted(p))
		tail := sojourn * v.gone[j] / float64(j)
		e.tail += p * tail
		e.service += p * max(tiny*sojourn, sojourn-wait-tail)
		sojourns = sojourns.or(lasting(sojourn, 0).weighted(p))
	}
	e.slowdownSCV = replicate.Ratio(sojourns.variance(), sojourns.first*sojourns.first)
	return e
}

// accepted gives the resource's factor in the weight of each number of the source's own visits.
func (v *view) accepted() weights {
	w := v.sumOut(v.background, v.factor, len(v.own)-1)
	empty := w[0]
	for j := range w {
		w[j] -= empty + v.logFactorial(j)
	}
	return w
}
