package layered

import (
	"math"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
)

// link is the visits of one holder to one resource. It counts requests of one copy at one copy, in batches.
type link struct {
	holder   *holder
	resource *resource
	// inParallel says that one request may have several visits under way, or leave one behind.
	inParallel bool
	// outlived says that a visit may keep the resource after its reply.
	outlived bool

	// The traffic of all copies together.
	flow
	pairs float64 // ordered pairs of visits that start together, a second
	hold  timed   // weighted by the rate
	// untilAnswer is the mean number of visits that hold the resource and have not been answered.
	untilAnswer float64
	// residence is the time that a visit takes, as the product form has it.
	residence float64
	held      float64 // its part in service, before the stretch
	// freedom is the share of other holders' visits that can be under way at the same time as one over this link.
	freedom float64

	// offered and accepted are the two factors of the weight of j requests at the resource. The holder gives
	// Π λ(i) / j!, with λ(i) its rate of visits while i are there. The resource gives Π t(i) / j!, with t(i) their sojourn.
	offered, accepted weights
	reach             int

	// A visit waits, and then runs for its routine's time multiplied by stretch.
	wait, stretch timed
	// batchTail is the time for which a batch stays after its average visit has ended.
	batchTail float64
}

// local says whether each copy of the holder has a copy of the resource to itself.
func (k *link) local() bool {
	return k.holder.resource != nil && k.resource.service >= 0 && k.holder.resource.service == k.resource.service
}

// fanOut is the number of the resource's copies that one copy of the holder visits.
func (k *link) fanOut() int {
	if k.local() {
		return 1
	}
	return k.resource.copies
}

// fanIn is the number of the holder's copies that visit one copy of the resource.
func (k *link) fanIn() int {
	if k.local() {
		return 1
	}
	return k.holder.copies()
}

// served is the share of the visits that get their turn. A limited population stays whole: it only slows down.
func (k *link) served() float64 {
	if k.holder.open() && k.resource.overloaded {
		return k.resource.served
	}
	return 1
}

// size is the work of a visit, in the units of the resource's speed. Only processor sharing tells visits apart.
func (k *link) size() float64 {
	if k.resource.order == model.PS {
		return max(tiny, k.hold.mean())
	}
	return 1
}

// load is the work that all copies of the holder bring to one copy of the resource each second, in batches.
func (k *link) load() float64 {
	return max(tiny, k.rate) * k.size() / k.resource.batch / float64(k.resource.copies)
}

func (k *link) add(f flow, v *visit) {
	length := v.body.length.ended()
	k.rate += f.rate
	k.serial += f.serial
	k.hold = k.hold.or(length.weighted(f.rate))
	k.untilAnswer += f.rate * v.body.answer.ended().first
	for i := range k.resource.byPriority {
		if p := &k.resource.byPriority[i]; p.priority == v.priority {
			p.load += f.rate * length.first
		}
	}
}

// exclusion is the share of a link's own traffic that its visits cannot meet.
func (k *link) exclusion() float64 {
	return min(1, k.holder.exclusion()*float64(k.holder.copies())/float64(k.fanIn())) * (1 - k.resource.afterReply)
}

// met is the holding time of the visits that one over this link can meet, weighted by their rates.
func (k *link) met() (met timed) {
	for _, other := range k.resource.links {
		switch {
		case other == k:
			met = met.or(k.hold.weighted(max(1e-9, 1-k.exclusion())))
		case other.holder.open():
			met = met.or(other.hold)
		default:
			met = met.or(other.hold.weighted(k.freedom))
		}
	}
	return met
}

// ownExcess is how much longer a link's visits are in service than those of its view, which have some pace.
// It counts as far as they cannot meet one another. The rest is left to the holder's delay.
func (k *link) ownExcess(pace float64) float64 {
	r := k.resource
	if r.order == model.PS {
		return 0
	}
	return k.exclusion() * (replicate.Ratio(k.untilAnswer, k.rate) - pace*r.hold.mean()*(1-r.afterReply))
}

// shifted adds a time to each sojourn of a resource's weights. No sojourn falls below a thousandth of itself.
func shifted(w weights, time float64) weights {
	longer := make(weights, len(w))
	for j := 1; j < len(w); j++ {
		sojourn := float64(j) * math.Exp(w[j]-w[j-1])
		longer[j] = longer[j-1] + w[j] - w[j-1] + math.Log(max(1e-3, 1+time/sojourn))
	}
	return longer
}
