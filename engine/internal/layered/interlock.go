package layered

import (
	"slices"

	"github.com/kendall-queueing/kendall/engine/internal/replicate"
)

// findInterlocks sets the freedom of every link, and the siblings of every resource.
//
// Two holders' visits to a resource are not independent if both serve a third holder, since each request of that one
// is in only one place at a time. With c requests in the third, a visit meets (c − 1) / c of the other's traffic.
func (l *layers) findInterlocks() {
	for _, c := range l.clients {
		c.holder.under = map[*holder]float64{c.holder: 1}
	}
	for _, r := range slices.Backward(l.resources) {
		if r.holder != nil {
			r.holder.under = map[*holder]float64{r.holder: 1}
			for _, k := range r.links {
				for above, share := range k.holder.under {
					r.holder.under[above] += share * replicate.Ratio(k.serial, r.rate) * (1 - r.afterReply)
				}
			}
		}
		l.setFreedom(r)
		r.siblings = 0
		for _, k := range r.links {
			r.siblings += k.siblings() * replicate.Ratio(k.rate, r.rate)
		}
		r.siblings = max(1, r.siblings)
	}
}

func (l *layers) setFreedom(r *resource) {
	total, under := 0.0, map[*holder]float64{}
	for _, k := range r.links {
		if k.holder.open() {
			continue
		}
		total += k.load()
		for above, share := range k.holder.under {
			under[above] += k.load() * share * replicate.Ratio(k.serial, k.rate)
		}
	}
	for _, k := range r.links {
		own := k.load() / float64(k.fanIn())
		k.freedom = 1
		if k.holder.open() || total-own <= 1e-12*total {
			continue
		}
		excluded := func(above *holder) float64 {
			share := k.holder.under[above] * replicate.Ratio(k.serial, k.rate)
			others := under[above] - own*share
			if above == k.holder {
				others = under[above] - k.load()*share
			}
			return share * others / (total - own) * above.exclusion()
		}
		// Clients' requests are distinct, so their parts add up. Resources may be nested, so the tightest counts.
		byClients, byResources := 0.0, 0.0
		for _, c := range l.clients {
			byClients += excluded(c.holder)
		}
		for above := range k.holder.under {
			byResources = max(byResources, excluded(above))
		}
		k.freedom = max(0, 1-max(byClients, byResources))
	}
}

// exclusion is the share of a holder's traffic that cannot happen while one request stands still. For threads or a pool
// it is 1 / c for the share of the holding time during which all c are in use.
func (h *holder) exclusion() float64 {
	r := h.resource
	if r == nil {
		return replicate.Ratio(1, float64(h.users))
	}
	if len(r.busy) <= int(r.capacity) {
		return 0
	}
	mean := 0.0
	for k, p := range r.busy {
		mean += float64(k) * p
	}
	return replicate.Ratio(r.busy[len(r.busy)-1], mean) / float64(r.copies)
}
