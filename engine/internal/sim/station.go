package sim

import (
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/sim/event"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/sim/meter"
	"github.com/kendall-queueing/kendall/engine/internal/sim/waiting"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// station is the parts of one station in a run. A job passes them in this order: the inbound delay,
// admission, a server group with its waiting line, its stop's router, and the outbound delay.
type station struct {
	*model.Station
	sim      *simulator
	calendar *event.Calendar
	index    int
	stops    []*stop
	meter    *meter.Station // of all its classes; nil if no job can reach it

	inbound   fixedDelay // also puts an arrival behind the departures of its instant
	admission admission
	groups    []serverGroup // one, or one for each server or channel that has its own line
	outbound  fixedDelay

	stretch    float64 // multiplies every service time: the number of FDM channels, or 1
	fixedTime  float64 // processing and propagation
	quantum    float64 // the most work in one turn; may be +Inf
	sharing    bool    // processor sharing
	preemptive bool
	occupied   int // servers that hold a job, over all groups

	ruled        bool                 // it has rules of admission or service, or is in a region
	red          *earlyDetection      // nil unless it has RED
	expellable   waiting.Heap[*visit] // the jobs present, if they can be pushed out
	flood        *flood               // nil unless an overloaded orbit keeps it full
	regionMeters []*meter.Station

	feeds     bool // its departures are the arrivals of another block
	overflows overflows

	patienceStream *dist.Rand // nil unless its classes have a common patience
}

// stop is one class at one station, or one hop of a packet flow, in a run.
type stop struct {
	sim      *simulator
	station  *station
	meter    *meter.Station
	endToEnd *meter.EndToEnd  // nil in a lone queue
	service  *input.Sampler   // nil if the work comes from the size
	size     *input.Sampler   // nil if a job keeps its size
	factor   *input.Timetable // of the service times, or nil
	direct   directStop
	router   router
	backlog  *backlog // nil where the line is known to be stable

	index    int
	position int // among the station's stops
	class    int
	priority float64
	rank     float64 // in the waiting line; see plan.rankOf

	regionMeters []*meter.Station // of the regions that count its class

	drops      bool // its jobs are lost where the station holds others back
	closed     bool // its jobs circulate for ever
	reference  bool // a visit here ends a closed job's cycle
	thinking   bool // the time here is no part of a cycle's response
	keepsSize  bool // its jobs are the packets of a flow
	overloaded bool
	floods     bool // it is overloaded only in its orbit
	timesStart bool // its meter tallies the times to start

	stopRules
	forkRole

	sourceGaps *input.Sampler // the idle times of a finite source, or nil
}

// sizeOf is the size that a request will have at this stop.
func (s *stop) sizeOf(r *request) float64 {
	if s.size == nil {
		return r.size
	}
	return s.size.Draw(r.tag)
}

// send brings a new request to its first stop, through the processing delay if there is one.
func (s *stop) send(r *request) {
	if in := &s.station.inbound; in.time > 0 {
		in.add(&r.visit)
	} else {
		s.enter(&r.visit)
	}
}

// enter begins a visit to this stop. The job is lost, waits or starts its service.
func (s *stop) enter(v *visit) {
	if probe := s.sim.probe; probe != nil {
		probe.skip--
		if probe.skip < 0 {
			probe.look(s.station)
		}
	}
	if s.direct.enabled {
		s.enterDirectly(v)
		return
	}
	st, r := s.station, v.request
	v.cohort = st.cohortOfArrival()
	v.fates().Arrive(s.offeredWork(r))
	if st.ruled {
		s.enterByRules(v)
	} else if g := st.admission.admit(r, s); g != nil {
		s.join(v, g)
	} else {
		s.turnAway(v)
	}
}

// offeredWork is the work that an arrival brings, or 0 if the mean service time stands for it.
func (s *stop) offeredWork(r *request) float64 {
	switch {
	case s.service == nil:
		return r.size / s.station.Bandwidth
	case s.service.IsRecorded() && s.factor != nil:
		return product(s.serviceFactor(), s.service.Draw(r.tag))
	case s.service.IsRecorded():
		return s.service.Draw(r.tag)
	case s.factor != nil:
		return product(s.serviceFactor(), s.sim.plan.Stops[s.index].Mean)
	}
	return 0
}

// join brings an admitted job to its server group.
func (s *stop) join(v *visit, g *serverGroup) {
	st, r := s.station, v.request
	if s.backlog != nil && !s.backlog.keeps(r) {
		s.backlog.forget(r)
		return
	}
	s.begin(v)
	g.join(v)
	if st.admission.limited && st.admission.full() {
		st.noteOverflow()
	}
}

// begin draws the work of a job that has been admitted, and starts its accounts.
func (s *stop) begin(v *visit) {
	st, r, now := s.station, v.request, s.sim.calendar.Now
	if s.service != nil {
		v.work = s.service.Draw(r.tag) * st.stretch
		v.phase = s.service.Admit()
	} else {
		v.work = r.size / st.Bandwidth * st.stretch
	}
	if s.size != nil {
		phase := s.size.Admit()
		if s.service == nil {
			v.phase = phase
		}
	}
	if s.timesOut {
		s.drawPatience(v)
	}
	st.admission.admitted++
	v.sequence = st.admission.admitted
	v.bufferBits = r.size
	v.totalWork = v.work
	v.entered = now
	v.since = now
	v.waited = 0
	v.served = 0
	v.begun = false
	v.unscaled = s.factor != nil
	if s.joins {
		v.countGathering()
	}
	changeAll(s.counters, now, 1)
	if s.pushesOut {
		st.listExpellable(v)
	}
	if s.backlog != nil {
		s.backlog.add(r)
	}
	if s.endToEnd != nil {
		s.sim.meters.Record(&r.trail, s.meter, now-st.inbound.time-v.waited)
	}
}

// finishService routes a job whose service has ended. It departs, unless its next station is full and blocks it.
func (s *stop) finishService(v *visit) {
	if s.splits != nil {
		s.fork(v)
		return
	}
	to := s.route(v.request)
	if to != nil && to.reservesAhead(s) && !to.balksAhead(v.request, s) {
		reserved := to.station.admission.reserve(v.request, to)
		if !reserved {
			s.sim.blocking.block(v, to)
			return
		}
	}
	s.depart(v, to)
}

// depart moves a job on that has been served. The next job starts first.
func (s *stop) depart(v *visit, to *stop) {
	s.complete(v)
	s.forward(v, to)
}

// complete ends a visit that has been served, and frees its server.
func (s *stop) complete(v *visit) {
	g := v.group
	response := v.waited + v.served + s.station.fixedTime
	v.fates().Complete(v.waited, response, (!s.overloaded || s.floods) && s.sim.purpose == forLongRun || v.cohort != meter.NoCohort)
	if s.station.feeds {
		s.station.feed(v)
	}
	g.remove(v)
	g.vacate(v)
}

// forward starts a job on its way from this stop to another, or out of the model if that is nil.
// On its way between two stations of one region, it stays in its regions.
func (s *stop) forward(v *visit, to *stop) {
	r := v.request
	if s.reference && r.family == nil {
		s.sim.jobs++
	}
	r.stayed = s.station
	if r.detoured {
		r.reset()
	}
	if r.regionsOf != nil && r.reservation == nil && (to == nil || !r.regionsOf.sharesRegion(to)) {
		r.moveToRegions(nil)
	}
	if out := &s.station.outbound; out.time > 0 {
		v.next = to
		out.add(v)
	} else {
		s.handOver(v, to)
	}
}

// handOver ends a job's way from this stop: it comes to another, or leaves if that is nil.
func (s *stop) handOver(v *visit, to *stop) {
	if to == nil {
		s.exit(v)
		return
	}
	if to.joins && to.gathers(v.request, s) {
		v.request.end(gathered)
		return
	}
	if to.closed && !to.isTask {
		s.followCycle(v.request, to)
		if s.sim.surplusJobs != nil && s.retires(v, to) {
			return
		}
	}
	v.stop = to
	v.request.from = s.station
	// The servers that finish at this instant go first, so that the job finds the room that they make.
	in := &to.station.inbound
	if in.time > 0 || !to.direct.enabled && (!in.empty() || s.sim.calendar.ServerEventNow()) {
		in.add(v)
	} else {
		to.enter(v)
	}
}

// followCycle measures the cycles of a closed job that goes from this stop to another.
func (s *stop) followCycle(r *request, to *stop) {
	if s.thinking {
		r.beginCycle(s.sim.calendar.Now)
	}
	if to.reference {
		to.endCycle(r)
	}
}

// beginCycle starts the response of a closed job.
func (r *request) beginCycle(now float64) {
	r.started = now
	r.cohort = r.visit.stop.sim.meters.Open
}

// endCycle counts the cycle of a closed job that has come to this stop, and begins the next.
func (s *stop) endCycle(r *request) {
	now := s.sim.calendar.Now
	s.endToEnd.Of(r.cohort).Leave(now-r.started, true)
	s.sim.meters.EndTrail(&r.trail, now)
	r.beginCycle(now)
	if r.followed {
		r.stopFollowing()
	}
}

// exit ends a request whose last visit was to this stop.
func (s *stop) exit(v *visit) {
	st, r, clock := s.station, v.request, &s.sim.calendar.Clock
	if m := r.endToEnd(); m != nil {
		response := clock.Now - r.started
		if r.trail.Len() == 1 && !r.detoured {
			response = v.waited + v.served + st.fixedTime // without the clock's rounding
		}
		m.Leave(response, !r.passedOverload)
	} else if s.sim.keepsExits {
		skipped := st.fixedTime - st.inbound.time - st.outbound.time
		s.sim.exits = append(s.sim.exits, input.Arrival{At: clock.Elapsed() + (clock.Carry + skipped), Size: r.size, Tag: r.tag})
	}
	r.end(completed)
}
