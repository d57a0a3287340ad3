package layered

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/engine/internal/replicate"
)

// holder is a population that visits resources: the requests of a client, those that nobody waits for,
// or those that hold one copy of a resource.
type holder struct {
	resource   *resource // that it holds, or nil
	users      int       // of a closed client
	arrivalSCV float64   // of an open population
	links      []*link

	rate  float64 // of requests, in all copies together
	cycle float64 // the mean time for which one holds the resource, or between a user's requests

	speeds []float64 // the requests that end each second in one copy, by the number of holders
	reach  int       // the most holders that the sums take in
	// under gives the share of the requests that some other holder is waiting for, and doing nothing else.
	under map[*holder]float64
}

// open says whether nothing limits the population, so that its visits are taken to arrive whatever the queues do.
func (h *holder) open() bool { return h.resource == nil && h.users == 0 }

func (h *holder) copies() int {
	if h.resource == nil {
		return 1
	}
	return h.resource.copies
}

// leadsTo says whether the requests of a holder, which may be nil, can wait for a resource at any depth.
func (h *holder) leadsTo(r *resource) bool {
	seen := map[*holder]bool{nil: true}
	var search func(h *holder) bool
	search = func(h *holder) bool {
		if seen[h] {
			return false
		}
		seen[h] = true
		return slices.ContainsFunc(h.links, func(k *link) bool { return k.resource == r || search(k.resource.holder) })
	}
	return search(h)
}

// speedAt interpolates the speeds. Beyond them it takes the holding time to stay as it is.
func (h *holder) speedAt(holders float64) float64 {
	last := len(h.speeds) - 1
	if holders >= float64(last) {
		return h.speeds[last] * holders / float64(last)
	}
	whole, part := math.Modf(holders)
	return h.speeds[int(whole)]*(1-part) + h.speeds[int(whole)+1]*part
}

// network is a holder's submodel: a closed product-form network of the resources that it visits, and one delay.
//
// The delay is what the resources' times leave of the cycle. If they add up to more, because visits overlap, there is no
// product form. Then each link has a network of its own, in which the other resources are sped up to fit the cycle.
type network struct {
	*layers
	holder   *holder
	visits   []float64 // by link: batches for each request, at one copy of the resource
	own      []weights // by link: of the requests at one copy of the resource
	others   []weights // by link: of the requests at all other resources and copies
	delay    weights
	overlaps bool
}

// solveHolder convolves the weights that the resources last gave.
func (l *layers) solveHolder(h *holder) *network {
	n := &network{layers: l, holder: h}
	var copies []int
	visiting := 0.0
	for _, k := range h.links {
		visits := replicate.Ratio(k.rate, h.rate) / k.resource.batch / float64(k.fanOut())
		n.visits = append(n.visits, visits)
		k.reach = min(k.reach, h.reach)
		n.own = append(n.own, resized(k.accepted, k.reach).tilted(visits))
		copies = append(copies, k.fanOut())
		visiting += visits * float64(k.fanOut()) * k.residence
	}
	n.others = l.allButOne(n.own, copies, h.reach)
	// A little delay is always kept, so that every number of holders has a weight.
	const leastDelay = 1e-10
	n.delay = l.poisson(max(h.cycle-visiting, leastDelay*h.cycle), h.reach)
	n.overlaps = visiting > h.cycle*(1+leastDelay)
	if n.overlaps {
		for i, k := range h.links {
			here := n.visits[i] * k.residence
			n.others[i] = spedUp(n.others[i], max(leastDelay, replicate.Ratio(h.cycle-here, visiting-here)))
			if here > h.cycle { // as when a quorum does not wait for all of them
				n.own[i] = spedUp(n.own[i], h.cycle/here)
			}
		}
	}
	return n
}

// resized cuts the weights of a resource to a reach, or extends them as if the sojourn stayed at its last value.
func resized(w weights, reach int) weights {
	w = w[:min(len(w), reach+1):min(len(w), reach+1)]
	for n := len(w); n <= reach; n++ {
		w = append(w, 2*w[n-1]-w[n-2]+math.Log(float64(n-1)/float64(n)))
	}
	return w
}

// spedUp gives the weights of resources that hold only a share of their usual number at any throughput. It takes
// (1 − share) t(1) off each sojourn t(n), which is exact for delays and for equal single servers.
func spedUp(w weights, share float64) weights {
	faster := make(weights, len(w))
	for n := 1; n < len(w); n++ {
		logSojourn := math.Log(float64(n)) + w[n] - w[n-1]
		kept := max(share, 1-(1-share)*math.Exp(w[1]-w[0]-logSojourn))
		faster[n] = faster[n-1] + w[n] - w[n-1] + math.Log(kept)
	}
	return faster
}

// constants gives the normalizing constants G(k) of link i's network, for each number k of holders.
func (n *network) constants(i int) weights {
	if len(n.own) == 0 {
		return n.delay
	}
	return n.convolve(n.convolve(n.own[i], n.others[i], n.holder.reach), n.delay, n.holder.reach)
}

// findSpeeds sets the throughput G(k−1) / G(k) with k holders, which makes them one flow-equivalent server.
// Where each link has its own network, the slowest counts, so that no resource is asked for more than it can do.
func (n *network) findSpeeds() {
	speeds := make([]float64, n.holder.reach+1)
	for i := 0; i == 0 || n.overlaps && i < len(n.own); i++ {
		g := n.constants(i)
		for k := 1; k < len(g); k++ {
			if speed := math.Exp(g[k-1] - g[k]); i == 0 || speed < speeds[k] {
				speeds[k] = speed
			}
		}
	}
	n.holder.speeds = speeds
}

// offer tells each resource how the holder's visits depend on the number that are there already.
func (n *network) offer() {
	h := n.holder
	var visiting weights // of the number at all resources together, without the resources' own factors
	for i, k := range h.links {
		if i == 0 || n.overlaps {
			visiting = n.sumOut(n.delay, n.population(i), h.reach)
		}
		elsewhere := n.sumOut(n.others[i], visiting, h.reach)
		here := make(weights, len(n.own[i]))
		for j := range here {
			here[j] = elsewhere[j] + n.own[i][j]
		}
		p := here.probabilities()
		offered := elsewhere[:len(here)].tilted(n.visits[i])
		for j := range offered {
			offered[j] -= elsewhere[0] + n.logFactorial(j)
		}
		k.offered = n.moved(k.offered, offered, p)
		k.reach = n.fitReach(k.reach, h.reach, p)
	}
	if r := h.resource; r != nil {
		h.reach = n.fitReach(h.reach, int(r.capacity), r.busy)
	}
}

// population gives the weights on the number of holders that make link i's network follow their distribution.
func (n *network) population(i int) weights {
	h := n.holder
	w := make(weights, h.reach+1)
	if h.resource == nil {
		for k := range h.users {
			w[k] = math.Inf(-1)
		}
		return w
	}
	g := n.constants(i)
	for k := range w {
		w[k] = logOf(h.resource.busy[k]) - g[k]
	}
	return w
}

// moved gives the weights a step of the way from before to after. The change of each ratio of neighbours counts for
// the residual by the probability p of that count.
func (l *layers) moved(before, after weights, p []float64) weights {
	moved, change := make(weights, len(after)), 0.0
	for j := 1; j < len(after); j++ {
		slope := after[j] - after[j-1]
		if j < len(before) {
			gap := slope - (before[j] - before[j-1])
			change += min(p[j], p[j-1]) * math.Abs(gap)
			slope -= (1 - l.step) * gap
		}
		moved[j] = moved[j-1] + slope
	}
	l.residual = max(l.residual, change)
	return moved
}
