package system

import "github.com/kendall-queueing/kendall/engine/internal/sim/event"

// entry is a client or an endpoint in a run.
type entry struct {
	first   *instruction
	service *service // a client has one of its own, without limits
	client  *client  // nil for an endpoint
	meter
	name string // of the client or the service
}

// request is one arrival at a client or an endpoint. An answer that is on the network is one too, without an entry.
type request struct {
	entry *entry
	// caller awaits the answer. It is nil once that is given or abandoned, and if the request was sent.
	caller  *task
	replica *replica // nil until it has a thread, or waits for one of a certain replica
	fates   *page    // of the window in which it arrived; nil until then
	arrived instant

	priority float64 // the least goes first
	tag      float64 // of the client's arrival, which recorded times are read by

	answered  bool
	abandoned bool
	hasThread bool
	success   bool // of an answer on the network
	followed  bool // it was present at the end of the last window

	place int32 // in its line, counted from the line's start; with twins, that of the last
	twins int32 // the abandoned requests behind it that it stands for

	task
}

func (s *simulator) newRequest(e *entry, priority, tag float64) *request {
	var r *request
	if last := len(s.freeRequests) - 1; last >= 0 {
		r = s.freeRequests[last]
		s.freeRequests = s.freeRequests[:last]
	} else {
		r = &request{}
		r.request = r
		s.register(&r.task)
	}
	s.tasks++
	r.entry = e
	r.priority = priority
	r.tag = tag
	if s.tracer != nil {
		s.tracer.begin(&r.task)
	}
	return r
}

// beget gives a new request that carries the same priority and row.
func (r *request) beget(e *entry) *request { return r.sim.newRequest(e, r.priority, r.tag) }

func (r *request) free() {
	s := r.sim
	if r.followed {
		r.stopFollowing()
	}
	r.state = unused
	r.replica = nil
	r.fates = nil
	r.endless = false
	r.answered = false
	r.abandoned = false
	s.tasks--
	s.freeRequests = append(s.freeRequests, r)
}

// approach brings a request to its service. Where times can tie, it first lets all work end that ends at this instant,
// so that it finds the room which that makes.
func (r *request) approach() {
	if r.sim.plan.ties {
		r.state = arriving
		r.sim.arriving.Append(&r.node)
	} else {
		r.entry.service.admit(r)
	}
}

// requestLanded is the event that a request has crossed the network.
type requestLanded request

func (e *requestLanded) Handle() { (*request)(e).approach() }

// arrive counts a request at its entry.
func (r *request) arrive() {
	r.arrived = r.sim.now()
	r.at = r.entry.first
	r.fates = r.entry.page
	r.fates.Arrivals++
}

// reject turns away a request that has just arrived.
func (r *request) reject() {
	r.fates.Rejected++
	r.tellCaller(false)
	r.free()
}

// answer gives the request's answer, unless that is done. It is endless if it had to wait at an overloaded resource.
func (r *request) answer(success, endless bool) {
	if r.answered {
		return
	}
	r.answered = true
	c := r.entry.client
	switch {
	case c != nil && !success:
	case endless:
		r.fates.EndlessResponses++
	default:
		r.fates.response.add(r.sim.timeSince(r.arrived))
	}
	if success {
		r.fates.Successes++
	} else {
		r.fates.Errors++
	}
	if c != nil {
		if x := r.sim.tracer; x != nil && success && !endless {
			x.observe(c, r.sim.timeSince(r.arrived), x.path())
		}
		c.answered(success, endless)
		return
	}
	if endless && r.caller != nil {
		if r.caller.attempt.alarm != nil { // it would not have waited for so long
			r.keepSilent()
			return
		}
		r.caller.endless = true
	}
	r.tellCaller(success)
}

// keepSilent leaves the caller without this request's answer, and says whether it will then wait for ever.
func (r *request) keepSilent() (forEver bool) {
	a := &r.caller.attempt
	a.replace(r, nil)
	r.caller = nil
	if a.alarm == nil && !a.answerable() {
		return true
	}
	r.fates.Wasted++
	return false
}

// tellCaller sends the answer to the caller, if one still listens.
func (r *request) tellCaller(success bool) {
	caller := r.caller
	if caller == nil {
		return
	}
	r.caller = nil
	latency := caller.at.call.drawLatency()
	x := r.sim.tracer
	if latency <= 0 {
		if x != nil && success {
			x.hear(caller, x.path(), r.trail.born, r.sim.calendar.Elapsed())
		}
		caller.attempt.replace(r, nil)
		caller.hear(success)
		return
	}
	message := r.beget(nil)
	message.caller = caller
	message.success = success
	message.state = inTransit
	if x != nil && success {
		x.carry(r, message)
	}
	caller.attempt.replace(r, message)
	r.sim.calendar.After(latency, event.ServiceEnd, (*answerLanded)(message), &message.timer)
}

// answerLanded is the event that an answer has crossed the network.
type answerLanded request

func (e *answerLanded) Handle() {
	message := (*request)(e)
	caller, success := message.caller, message.success
	if x := message.sim.tracer; x != nil && success {
		x.hear(caller, message.trail.lapses, message.trail.born, message.trail.until)
	}
	caller.attempt.replace(message, nil)
	message.caller = nil
	message.free()
	caller.hear(success)
}

// end ends a request that has run through its steps, or failed.
func (r *request) end(success bool) {
	r.answer(success, r.endless)
	if r.entry.client == nil {
		r.entry.total.Ended++
		r.leave()
	}
	r.free()
}

// leave takes a request that is in no line out of its service, and frees its thread if it has one.
func (r *request) leave() {
	e := r.entry
	if r.endless {
		e.endless++
	}
	if r.hasThread {
		e.change(r.sim.calendar.Now, -1, -1)
		r.hasThread = false
		e.service.freeThread(r.replica)
	} else {
		e.change(r.sim.calendar.Now, -1, 0)
	}
}

// abandon leaves a request without a caller. It runs on as wasted work, unless it is cancelled.
func (r *request) abandon(cancel bool) {
	r.caller = nil
	r.abandoned = true
	admitted := r.fates != nil
	if admitted {
		r.fates.Wasted++
	}
	if !cancel && r.entry != nil {
		if r.sim.following {
			r.joinTwin()
		}
		return
	}
	r.stop(true)
	if admitted {
		r.fates.Cancelled++
		r.leave()
	}
	r.free()
}
