package sim

import (
	"fmt"

	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/sim/meter"
)

const (
	// maxJobs is the most jobs in one run at once. They take about 1 GB, and four pilots run together.
	// It also bounds the sources of a queue and the servers that take vacations, which each have an event.
	maxJobs = 2_000_000
	// maxReplayedJobs is the same for a deterministic model, which has only one run.
	maxReplayedJobs = 8_000_000
)

func tooManyJobs(limit int) error {
	return fmt.Errorf("the simulation holds over %d jobs at once, which is its limit; limit the queues or lower the load", limit)
}

// request is a job from its entry into the model to its end. It makes one visit at a time.
// Each task into which a fork splits it is a request of its own.
type request struct {
	// visit is the present visit, or the last one while the request travels.
	visit visit
	trail meter.Trail

	started        float64      // when it came from outside, or began its cycle
	size           float64      // bits, at the stop that it is at or bound for
	tag            float64      // see input.Arrival
	passedOverload bool         // so its true response is infinite
	followed       bool         // it was present at the end of the last window
	cohort         meter.Cohort // of the window in which it started

	reservation  *serverGroup // where it has a place at the station that it is bound for, or nil
	reservedRoom *classRoom   // its class's limits there, or nil
	regionsOf    *stop        // the stop whose regions count it, or nil

	attempt

	owner  owner          // may be nil
	paused *pausingSource // that waits for it to be let in, or nil

	family        *family // in which it is a task, or nil
	sends         *family // whose blocked tasks keep it at a fork, or nil
	firstGathered float64 // when its first task came to the join
	gatheringTime float64 // from then until it had enough; 0 once its visit there has begun
}

// owner is the sender of a request, which wants to learn of its end.
type owner interface {
	requestEnded(how outcome)
}

// outcome is how a request ended.
type outcome uint8

const (
	completed outcome = iota // it left after its last service
	lost                     // a station had no room for it
	abandoned                // its patience ran out
	gathered                 // it is a task, and came to its join
	discarded                // it would have stayed in an overloaded line for ever
)

// requestPool reuses requests, so a run allocates only as many as are present at once.
type requestPool struct {
	all, free    []*request
	freeFamilies []*family
}

// live is the number of requests that have not ended.
func (p *requestPool) live() int { return len(p.all) - len(p.free) }

// newRequest makes a request that is bound for its first stop.
func (s *stop) newRequest(a input.Arrival) *request {
	r := s.sim.allocateRequest()
	r.visit.stop = s
	r.started = s.sim.calendar.Now
	r.cohort = s.sim.meters.Open
	r.size = a.Size
	r.tag = a.Tag
	r.size = s.sizeOf(r)
	return r
}

func (s *simulator) allocateRequest() *request {
	pool := &s.requests
	if last := len(pool.free) - 1; last >= 0 {
		r := pool.free[last]
		pool.free = pool.free[:last]
		return r
	}
	if limit := s.plan.jobLimit(); len(pool.all) >= limit {
		s.Fail(tooManyJobs(limit))
	}
	s.PollIfLong(len(pool.all))
	r := &request{}
	r.visit.request = r
	r.visit.node.Value = &r.visit
	pool.all = append(pool.all, r)
	return r
}

func (p *requestPool) allocateFamily() *family {
	last := len(p.freeFamilies) - 1
	if last < 0 {
		return &family{}
	}
	f := p.freeFamilies[last]
	p.freeFamilies = p.freeFamilies[:last]
	return f
}

// endToEnd gives the meter that follows the request from entry to exit, or nil for a task or in a lone queue.
func (r *request) endToEnd() *meter.EndToEnd {
	if r.visit.stop.isTask {
		return nil
	}
	return r.visit.stop.endToEnd.Of(r.cohort)
}

// end takes a request that is at no station out of the model.
func (r *request) end(how outcome) {
	sim, f := r.visit.stop.sim, r.family
	if f != nil {
		f.countEnd(r, how)
		r.family = nil
	}
	if r.trail.Len() > 0 {
		sim.meters.EndTrail(&r.trail, sim.calendar.Now)
	}
	if r.regionsOf != nil {
		r.moveToRegions(nil)
	}
	if r.followed {
		r.stopFollowing()
	}
	o := r.owner
	r.owner = nil
	r.passedOverload = false
	r.gatheringTime = 0
	r.attempt = attempt{refusers: r.refusers[:0]}
	sim.requests.free = append(sim.requests.free, r)
	if o != nil {
		o.requestEnded(how)
	}
	if f != nil {
		f.settle()
	}
	if sim.shifts != nil {
		sim.endShiftsIfOver()
	}
}

// shift makes every time earlier, when the clock's origin moves.
func (r *request) shift(by float64) {
	r.started -= by
	r.firstGathered -= by
	r.trail.Shift(by)
	r.visit.entered -= by
	r.visit.since -= by
	r.visit.dueAt -= by
}
