package layered

import (
	"math"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
)

const (
	// maxReach bounds the number of visitors that a queue's sums take in.
	maxReach = 1 << 21
	// starved is the wait at an overloaded resource, in holding times. It stands for inf in the sums.
	starved = 1e9
)

// solveQueue solves one copy of a resource as a birth-death queue, once as each of its limited holders sees it and once
// for all open ones. It sets the waits and weights of the links, and the distribution of the number of holders.
func (l *layers) solveQueue(r *resource) {
	var open, limited []*link
	var offered []weights
	var copies []int
	openLoad, load := 0.0, 0.0
	for _, k := range r.links {
		load += k.load()
		if k.holder.open() {
			open = append(open, k)
			openLoad += k.load()
			continue
		}
		limited = append(limited, k)
		offered = append(offered, k.offered.tilted(k.size()))
		copies = append(copies, k.fanIn())
	}
	r.levels = r.levels[:0]
	capacity := r.speed(r.capacity) / r.batch
	r.utilization = min(1, load/capacity)
	r.overloaded = model.Saturating(openLoad / capacity)
	r.sharePriorityWaits()
	if r.overloaded {
		l.starve(r, capacity/openLoad)
		return
	}
	arriving := nobody
	if len(open) > 0 {
		arriving = l.poisson(openLoad, r.reach)
	}
	var views []*view
	others := l.allButOne(offered, copies, r.reach)
	for i, k := range limited {
		background := l.convolve(others[i].tilted(k.freedom), arriving, r.reach)
		met := k.met()
		// In a line, a visit waits for those that it meets. Their times must not overload the view with open visits.
		pace := min(replicate.Ratio(met.mean(), r.hold.mean()), (1+capacity/openLoad)/2)
		if r.order == model.PS || pace == 0 {
			pace = 1
		}
		v := l.newView(r, r.noise(load, met), offered[i], background, pace)
		v.throughput *= float64(k.fanIn())
		v.share = k.load() / load
		k.accepted = shifted(v.accepted().tilted(k.size()), k.ownExcess(pace))
		k.held = pace*r.hold.mean()*(1-r.afterReply) + k.ownExcess(pace)
		l.setWait(k, v, load)
		views = append(views, v)
	}
	if len(open) > 0 {
		background := nobody
		if len(limited) > 0 {
			background = l.convolve(others[0], offered[0], r.reach)
		}
		v := l.newView(r, r.noise(load, r.hold), arriving, background, 1)
		v.share = openLoad / load
		for _, k := range open {
			l.setWait(k, v, load)
		}
		views = append(views, v)
	}
	present := mixViews(views)
	r.reach = l.fitReach(r.reach, math.MaxInt, present)
	if r.reach > maxReach {
		l.work = math.Inf(1)
	}
	r.setBusy(present)
}

// starve gives every visitor of an overloaded resource an all but endless wait.
func (l *layers) starve(r *resource, served float64) {
	l.note(r.served, served)
	r.served = served
	wait := starved * max(tiny, r.hold.mean())
	for _, k := range r.links {
		l.note(k.wait.first, wait)
		k.wait = lasting(wait, 0)
		k.stretch = lasting(1, 0)
		k.batchTail = 0
		k.held = 0
		k.accepted = l.poisson(wait, 1)
	}
	if r.holder != nil {
		r.busy = make([]float64, r.holder.reach+1)
		r.busy[r.holder.reach] = 1
	}
}

// mixViews gives one distribution of the number of batches present. The views may disagree, so their mean is scaled to
// carry the sum of the throughputs that each finds for its own visitors.
func mixViews(views []*view) (present []float64) {
	wanted, carried := 0.0, 0.0
	for _, v := range views {
		wanted += v.throughput
		carried += v.share * v.carried
		for n, p := range v.present {
			if n == len(present) {
				present = append(present, 0)
			}
			present[n] += v.share * p
		}
	}
	scale := replicate.Ratio(wanted, carried)
	present[0] = max(0, 1-scale+scale*present[0])
	for n := 1; n < len(present); n++ {
		present[n] *= scale
	}
	return present
}

// setBusy turns the distribution of the batches present into that of the holders.
func (r *resource) setBusy(present []float64) {
	if r.holder == nil {
		return
	}
	r.busy = make([]float64, r.holder.reach+1)
	for n, p := range present {
		r.eachCount(n, func(visits, span float64) {
			r.busy[min(int(math.Ceil(visits)), r.holder.reach)] += p * span * r.level(n).speed
		})
	}
	r.busy[0] = present[0]
}

// forkCorrelation is the correlation of the waits at two queues that get the same arrivals. This value gives the exact
// mean response of two M/M/1 queues in parallel, (1.5 − ρ/8) / (μ − λ), to within 1%.
const forkCorrelation = 0.42

// setWait sets the wait and the stretch of a link's visits from the view that they have of the queue.
func (l *layers) setWait(k *link, v *view, load float64) {
	r := k.resource
	before := k.wait.first + k.stretch.first*k.hold.mean()
	wait, stretch := v.wait, lasting(1, 0)
	k.batchTail = v.tail * k.size()
	// Siblings start evenly over a time, so what they lose to one another varies among them, and is not shared.
	lost := min(wait.first, r.hold.mean()*r.crowding(k.siblings()))
	switch {
	case r.order == model.PS:
		// Other requests slow a visit in proportion to its work. Siblings do not: all their work is done in the end.
		slowdown := v.wait.first + v.service
		bySiblings := min(slowdown, 1+r.crowding(k.siblings()))
		byOthers := slowdown / bySiblings
		stretch = lasting(byOthers, byOthers*byOthers*v.slowdownSCV/(2-min(1, v.slowdownSCV)))
		lost = k.size() * max(0, slowdown-byOthers)
		wait = lasting(lost, 0)
	case r.holder != nil:
		stretch = lasting(v.service/v.meanService, 0)
	}
	sameQueue := min(1, k.siblings()-1)
	correlation := sameQueue + (1-sameQueue)*forkCorrelation*k.load()/load
	k.wait = lasting(wait.first, wait.variance()+lost*lost/3)
	k.wait.shared = correlation * wait.variance()
	k.stretch = stretch
	k.stretch.shared = correlation * stretch.variance()
	l.note(before, k.wait.first+k.stretch.first*k.hold.mean())
}
