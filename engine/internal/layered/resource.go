package layered

import (
	"cmp"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
)

// resource is a limited set of threads, cores or places. It has a copy in each replica that has a line of its own.
type resource struct {
	name     string // such as `the threads of service "db"`
	service  int    // the service whose replicas have the copies, or -1
	copies   int
	capacity float64 // of one copy; at least 1
	order    model.Discipline
	// dispatch and choices say how requests are spread over the copies, where they come from outside the service.
	dispatch model.Dispatch
	choices  int
	holder   *holder // nil for cores
	links    []*link

	// The traffic of all copies together.
	rate       float64
	hold       timed   // how long a visit keeps the resource, weighted by the rate
	afterReply float64 // the share of that time which follows a reply
	batch      float64 // the mean number of visits that come to a copy together with a visit, itself included
	siblings   float64 // the same, with those that the holders above sent off together
	byPriority []priorityLoad

	levels      []level
	overloaded  bool
	served      float64   // the share of the open visits that get their turn
	utilization float64   // as the queue has it
	busy        []float64 // the distribution of the number of holders in one copy
	reach       int       // the most other visitors that the queue's sums take in
}

// priorityLoad is the load that the visits of one priority put on a resource, as a mean number of holders.
type priorityLoad struct {
	priority int
	load     float64
	factor   float64 // their wait over the mean wait
}

func (r *resource) resetTraffic() {
	for _, k := range r.links {
		k.flow = flow{}
		k.pairs = 0
		k.hold = timed{}
		k.untilAnswer = 0
	}
	for i := range r.byPriority {
		r.byPriority[i].load = 0
	}
}

func (r *resource) sumTraffic() {
	r.rate = 0
	r.hold = timed{}
	untilAnswer, companions := 0.0, 0.0
	for _, k := range r.links {
		r.rate += k.rate
		r.hold = r.hold.or(k.hold)
		untilAnswer += k.untilAnswer
		companions += k.pairs / float64(k.fanOut())
	}
	r.afterReply = max(0, replicate.Ratio(r.hold.first-untilAnswer, r.hold.first))
	r.batch = 1 + replicate.Ratio(companions, r.rate)
	if r.dispatch == model.InTurn || r.dispatch == model.Shortest {
		r.batch = max(1, r.batch-1+1/float64(r.copies))
	}
	for _, k := range r.links {
		if r.order == model.PS {
			k.held = k.hold.mean()
		}
		k.residence = k.wait.first + k.batchTail + k.stretch.first*k.held
	}
	if r.holder != nil {
		r.holder.rate = r.rate
		if r.overloaded {
			r.holder.rate = 0
			for _, k := range r.links {
				r.holder.rate += k.rate * k.served()
			}
		}
		r.holder.cycle = max(tiny, r.hold.mean())
	}
}

// notePriority makes room for the visits of a priority, if the resource heeds it.
func (r *resource) notePriority(priority int) {
	known := slices.ContainsFunc(r.byPriority, func(p priorityLoad) bool { return p.priority == priority })
	if r.order == model.Priority && !known {
		r.byPriority = append(r.byPriority, priorityLoad{priority: priority, factor: 1})
		slices.SortFunc(r.byPriority, func(a, b priorityLoad) int { return cmp.Compare(a.priority, b.priority) })
	}
}

func (r *resource) priorityFactor(priority int) float64 {
	for _, p := range r.byPriority {
		if p.priority == priority {
			return p.factor
		}
	}
	return 1
}

// sharePriorityWaits splits the mean wait by Cobham's formula. With σ the utilization by a priority and all before it, and
// σ' that by those before it, its wait is (1 − ρ) / ((1 − σ)(1 − σ')) times the wait in order of arrival.
func (r *resource) sharePriorityWaits() {
	before := 0.0
	for i := range r.byPriority {
		p := &r.byPriority[i]
		with := before + r.utilization*replicate.Ratio(p.load, r.hold.first)
		p.factor = 1
		if !r.overloaded {
			p.factor = (1 - r.utilization) / (1 - with) / (1 - before)
		}
		before = with
	}
}

// priorityOf gives a client's priority as a rank: the least goes first.
func priorityOf(c *model.Client) int { return cmp.Or(c.Priority, math.MaxInt) }
