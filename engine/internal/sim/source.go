package sim

import (
	"github.com/kendall-queueing/kendall/engine/internal/sim/event"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
)

// maxOrderedSources is the number of sources whose order at one instant is fixed.
const maxOrderedSources = 32

// arrive takes in a new request from outside.
func (s *stop) arrive(r *request) {
	s.sim.jobs++
	s.endToEnd.Of(r.cohort).Enter()
	s.send(r)
}

// openSource is an arrival process that sends jobs to one stop, whatever becomes of them.
type openSource struct {
	feed  input.Feed
	stop  *stop
	order event.Order
	next  input.Arrival
}

func (o *openSource) scheduleNext() {
	o.next = o.feed.Next()
	if o.next.At < o.stop.sim.lastArrival {
		calendar := &o.stop.sim.calendar
		calendar.Schedule(o.next.At-calendar.Origin, 0, o.order, o, nil)
	}
}

// Handle sends the job that is due.
func (o *openSource) Handle() {
	r := o.stop.newRequest(o.next)
	o.scheduleNext()
	o.stop.arrive(r)
}

// pausingSource is an arrival process that stands still while its latest job waits for room. That job is not yet in
// the network.
type pausingSource struct {
	openSource
	delay float64 // how far the pauses so far have put off the times of the feed
}

func (p *pausingSource) scheduleNext() {
	p.next = p.feed.Next()
	if at := p.next.At + p.delay; at < p.stop.sim.lastArrival {
		calendar := &p.stop.sim.calendar
		calendar.Schedule(max(at-calendar.Origin, calendar.Now), 0, p.order, p, nil)
	}
}

// Handle sends the job that is due, or has it wait.
func (p *pausingSource) Handle() {
	s := p.stop
	r := s.newRequest(p.next)
	reserved := s.station.admission.reserve(r, s)
	if !reserved {
		r.paused = p
		s.sim.blocking.hold(&r.visit, s)
		return
	}
	p.scheduleNext()
	s.arrive(r)
}

// resume sends the job that has got its place, and starts the gap to the next.
func (p *pausingSource) resume(r *request) {
	sim := p.stop.sim
	p.delay = sim.calendar.Elapsed() - p.next.At
	r.paused = nil
	r.visit.state = outside
	r.started = sim.calendar.Now
	r.cohort = sim.meters.Open
	p.scheduleNext()
	p.stop.arrive(r)
}

// finiteSources is the population of a station. Each source sends a job, waits for its end, and is
// then idle for a while.
type finiteSources station

func (f *finiteSources) requestEnded(outcome) { f.startIdling() }

// startIdling starts the idle time of one source. Each class draws a time, and the shortest decides
// the class of the next job.
func (f *finiteSources) startIdling() {
	var first *stop
	least := inf
	for _, s := range f.stops {
		if s.sourceGaps == nil {
			continue
		}
		if gap := s.sourceGaps.Draw(0); gap < least {
			first, least = s, gap
		}
	}
	if first != nil && f.calendar.Elapsed()+least <= f.sim.Horizon {
		f.calendar.After(least, event.SourceWake, (*sourceWoke)(first), nil)
	}
}

// sourceWoke is the event that a finite source sends a job to a stop.
type sourceWoke stop

func (e *sourceWoke) Handle() {
	s := (*stop)(e)
	r := s.newRequest(input.Arrival{})
	r.owner = (*finiteSources)(s.station)
	s.arrive(r)
}
