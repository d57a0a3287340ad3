package layered

import (
	"math"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// noise says how much a queue's length varies, as a factor R of what it would with Poisson arrivals and exponential times.
//
// Each state's rates up and down are both raised by (R − 1) min(λ, μ). That keeps the drift, and so the throughput and
// the utilization. With constant rates it multiplies the wait by R, which is the Pollaczek-Khinchine formula for M/G/1.
type noise struct {
	free, full float64 // while a place is free, and while none is
	// balance is a further factor for a dispatcher that looks at the lines. It holds from knee batches on,
	// where the resource or one below it is fully used.
	balance, knee float64
}

// leastNoise keeps the rates above 0 where nothing varies.
const leastNoise = 1e-6

// noise gives the noise of a resource with a total load, for visits that meet some holding times.
func (r *resource) noise(load float64, met timed) noise {
	utilization := r.ownUtilization()
	n := noise{balance: 1, knee: max(1, load/utilization/r.speed(1))}
	utilization = min(max(utilization, 1e-3), 1-1e-3)
	arrivals := r.arrivalSCV(load)
	service := 1.0
	if r.order != model.PS && met.first > 0 {
		service = met.variance() / (met.mean() * met.mean())
	}
	n.free = (arrivals + 1/r.batch) / 2
	n.full = (arrivals + service/r.batch) / 2 * severalServers(service, n.knee, utilization)
	if arrivals < 1 && n.full > 0 {
		// Regular arrivals seldom meet under a light load: the factor of Krämer and Langenbach-Belz.
		n.full *= math.Exp(-(1 - utilization) * (1 - arrivals) * (1 - arrivals) / (3 * utilization * n.full * n.knee))
	}
	if r.dispatch == model.Shortest {
		n.balance = shortestLine(r.copies, r.choices, n.knee, utilization)
	}
	return n
}

// ownUtilization is the highest utilization of a resource, and of those below it in the same replica.
func (r *resource) ownUtilization() float64 {
	utilization := r.utilization
	if r.holder != nil {
		for _, k := range r.holder.links {
			if k.local() {
				utilization = max(utilization, k.resource.ownUtilization())
			}
		}
	}
	return utilization
}

// arrivalSCV is the squared coefficient of variation of the gaps between arrivals at one copy. Visits from a limited
// population count as Poisson, since their rates already follow the queue.
func (r *resource) arrivalSCV(load float64) float64 {
	scv := 1.0
	for _, k := range r.links {
		if h := k.holder; h.open() {
			scv += k.load() / load * min(1, replicate.Ratio(k.rate, h.rate)) * (h.arrivalSCV - 1)
		}
	}
	if r.dispatch == model.InTurn {
		return scv / float64(r.copies)
	}
	return 1 + (scv-1)/float64(r.copies)
}

// severalServers corrects the factor (1 + scv) / 2 on the wait of M/M/c for more than one server. It is Kimura's
// harmonic interpolation between M/M/c and M/D/c, with Cosmetatos's wait for the latter.
func severalServers(scv, servers, utilization float64) float64 {
	excess := (1 - utilization) * (servers - 1) * (math.Sqrt(4+5*servers) - 2) / (16 * utilization * servers)
	deterministic := min((1+excess)/2, servers/(servers+1))
	return 2 / (2*scv + (1-scv)/deterministic)
}

// shortestLine is the wait when each request joins the shortest of some lines, over the wait when it joins any.
//
// A request waits when all that it compares are full. With many lines, if a share s of them has n or more requests,
// then ρ s^choices have n + 1 or more, for n ≥ servers. With few lines the wait is rather that of one shared line.
func shortestLine(lines, choices int, servers, utilization float64) float64 {
	wait := func(servers float64) float64 {
		return dist.FractionalErlangC(utilization*servers, servers) / (servers * (1 - utilization))
	}
	alone := wait(servers)
	if choices == 1 || alone < tiny {
		return 1
	}
	// Separate lines leave a server idle now and then while another has a line.
	const idling = 0.5
	shortest := wait(servers*float64(lines)) * (1 + idling*(1-1/float64(lines)))
	if choices > 0 && choices < lines {
		sampled := 0.0
		for s := dist.FractionalErlangC(utilization*servers, servers); s > 1e-9; s *= utilization {
			s = math.Pow(s, float64(choices))
			sampled += s / servers
		}
		shortest = math.Hypot(shortest, sampled*(1-float64(choices)/float64(lines)))
	}
	return min(1, shortest/alone)
}

// serviceWeights gives the resource's factor in the weight of each n, from the sources' factor Π λ(i).
func (n noise) serviceWeights(r *resource, arrivals weights, pace float64) weights {
	w := make(weights, len(arrivals))
	logUpFactor := 0.0 // of the state below: its rate up, over that without noise
	for count := 1; count < len(w); count++ {
		down, up := r.level(count).speed/pace, 0.0
		if count+1 < len(w) {
			up = math.Exp(arrivals[count+1] - arrivals[count])
		}
		extra := (n.at(float64(count), r.places()) - 1) * min(up, down)
		w[count] = w[count-1] + logUpFactor - math.Log(down+extra)
		logUpFactor = math.Log1p(replicate.Ratio(extra, up))
	}
	return w
}

// at gives R with count batches present. It changes over one count where a threshold is not whole.
func (n noise) at(count, places float64) float64 {
	past := func(threshold float64) float64 { return min(1, max(0, count+1-threshold)) }
	factor := n.free + past(places)*(n.full-n.free)
	return max(leastNoise, factor*(1+past(n.knee)*(n.balance-1)))
}
