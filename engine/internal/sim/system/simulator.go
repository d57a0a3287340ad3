package system

import (
	"errors"
	"fmt"

	"github.com/kendall-queueing/kendall/engine/internal/sim"
	"github.com/kendall-queueing/kendall/engine/internal/sim/event"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/sim/waiting"
)

const (
	// setupEvents is what setting up a step or a replica costs, in events.
	setupEvents = 20
	// maxStepsAtOneInstant is the most steps that may be taken while no time passes, and maxStepsForOneJob while no client makes a request.
	maxStepsAtOneInstant, maxStepsForOneJob = 50_000_000, 300_000_000
	// maxClockScales is the number of the shortest mean times after which the clock's origin moves, so that short times keep eight digits.
	maxClockScales = 1 << 26
)

// simulator is one run of a system.
type simulator struct {
	calendar        event.Calendar
	ready, arriving waiting.List[*task]
	*input.Replication
	plan *plan

	jobs     int // the clients' requests so far
	steps    int // events, and tasks resumed, so far
	tasks    int // under way
	sources  int // arrival processes that have not ended, and users who think
	sequence int // numbers the tasks that join a line or start work
	limit    runLimit
	upkeep   upkeep

	freeRequests []*request
	freeBranches []*task
	all          []*task // in use or not

	entries  []entry
	services []service
	hosts    []*processor
	pools    []*pool
	calls    []*call   // with the sends
	backlogs []backlog // by resource
	end      instruction

	meters    []*meter // by part
	sheet     *sheet
	tracer    *tracer // nil unless the run follows critical paths
	paused    bool    // an overloaded resource is held, so that its line fills
	following bool    // the last window has ended
	followed  int     // requests that are followed past the last window
}

// runLimit says where the present call of run stops.
type runLimit struct {
	jobs int
	time float64 // on the clock
}

// upkeep is the state of what a simulator does only now and then. It counts in steps.
type upkeep struct {
	due, counted       int
	deadlockStep       int // when to look for a deadlock next
	originStep         int // when the clock's origin last moved
	maxClock           float64
	timeStep, jobsStep int // when time and jobs were last seen to have changed
	time               float64
	jobs               int
}

// instant is a reading of the clock, with what rounding has cut off it.
type instant struct{ at, carry float64 }

func (s *simulator) now() instant { return instant{s.calendar.Now, s.calendar.Carry} }

func (s *simulator) timeSince(then instant) float64 {
	if then.at == s.calendar.Now {
		return 0
	}
	return s.calendar.Now - then.at + (s.calendar.Carry - then.carry)
}

// newSimulator builds an empty system that measures on a sheet. Each service starts with the given replicas, unless they follow a schedule.
func newSimulator(p *plan, r *input.Replication, first *sheet, replicas []int) *simulator {
	s := &simulator{
		calendar: event.NewCalendar(p.tolerance), Replication: r, plan: p, sheet: first,
		entries: make([]entry, len(p.entries)), services: make([]service, len(p.Services)), backlogs: make([]backlog, len(p.resources)),
		upkeep: upkeep{due: input.PollEvery, maxClock: maxClockScales * p.tolerance.Scale},
	}
	s.buildResources()
	s.buildEntries()
	for i := range s.services {
		v := &s.services[i]
		v.setDispatch()
		s.follow(replicas[i], s.Timetable(v.ReplicasSchedule), v.resize)
		if v.Autoscale != nil {
			v.startAutoscaler()
		}
	}
	for i := range p.Clients {
		s.entries[i].client.start(i)
	}
	return s
}

func (s *simulator) buildResources() {
	p := s.plan
	for i := range p.meters {
		m := &meter{}
		if i < len(s.entries) {
			m = &s.entries[i].meter
		}
		m.page = &s.sheet.pages[i]
		s.meters = append(s.meters, m)
	}
	for i := range s.backlogs {
		s.backlogs[i] = newBacklog(p, i)
	}
	for _, resource := range p.hosts {
		s.hosts = append(s.hosts, s.newProcessor(resource))
	}
	for _, resource := range p.pools {
		s.pools = append(s.pools, s.newPool(resource))
	}
	for i := range s.services {
		m, planned := &p.Services[i], &p.services[i]
		s.services[i] = service{
			sim: s, Service: m, planned: planned, threads: m.Threads, backlog: &s.backlogs[planned.threads],
			endpoints: s.entries[planned.first:][:len(m.Endpoints)],
		}
	}
}

func (s *simulator) buildEntries() {
	for i := range s.entries {
		e, planned := &s.entries[i], &s.plan.entries[i]
		e.name = planned.role[1]
		if planned.service == none {
			e.service = &service{}
			e.client = &client{Client: &s.plan.Clients[i], sim: s, entry: e}
		} else {
			e.service = &s.services[planned.service]
		}
		c := compiler{s, e, planned, i}
		e.first = c.sequence(planned.steps, "", &s.end)
	}
}

// run handles events until the count of jobs reaches a number, or the time since the start passes until.
// Without such a time it also ends when no request is left or can come.
func (s *simulator) run(jobs int, until float64) {
	c := &s.calendar
	s.limit = runLimit{jobs, until - c.Origin + c.Tolerance.At(until)}
	s.resumeReady()
	for s.jobs < s.limit.jobs && s.Err == nil && (s.tasks > 0 || s.sources > 0 || until < inf) {
		e, slot := c.Peek()
		if e == nil || e.At > s.limit.time {
			if until < inf {
				c.SkipTo(until)
			}
			return
		}
		if c.MoveTo(e) && c.Now > s.upkeep.maxClock {
			s.moveOrigin()
		}
		c.Take(slot).Handle()
		s.resumeReady()
	}
}

// resumeReady runs the tasks that are ready, and then admits the requests that have let them go first, until there are none.
func (s *simulator) resumeReady() {
	for {
		s.steps++
		if s.steps >= s.upkeep.due {
			s.doUpkeep()
			if s.Err != nil {
				return
			}
		}
		switch {
		case s.ready.First() != nil:
			s.ready.Pop().Value.run()
		case s.arriving.First() != nil && !s.calendar.ServerEventNow():
			r := s.arriving.Pop().Value.request
			r.entry.service.admit(r)
		default:
			return
		}
	}
}

// doUpkeep looks for what must end a run: cancellation, a deadlock, an overload or a stall.
func (s *simulator) doUpkeep() {
	u := &s.upkeep
	u.due = s.steps + input.PollEvery
	s.countEvents()
	s.Poll()
	s.calendar.Shrink()
	// A search takes time for every task, so the gaps between searches double.
	if s.steps >= u.deadlockStep {
		u.deadlockStep = 2 * s.steps
		s.Fail(s.findDeadlock())
	}
	s.watchBacklogs()
	if now := s.calendar.Elapsed(); now > u.time {
		u.time = now
		u.timeStep = s.steps
	}
	if s.jobs > u.jobs || s.limit.jobs >= sim.NoJobLimit {
		u.jobs = s.jobs
		u.jobsStep = s.steps
	}
	switch {
	case s.tasks > maxTasks:
		s.Fail(fmt.Errorf("over %d requests and branches are under way at once, which are too many to simulate; look for calls that multiply without end, or scale the system down", maxTasks))
	case s.steps-u.timeStep > maxStepsAtOneInstant:
		s.Fail(errors.New("the simulation goes on and on while no time passes; look for a call that is tried again without a backoff, or for repeated steps that take no time"))
	case s.steps-u.jobsStep > maxStepsForOneJob:
		s.Fail(fmt.Errorf("no client made a request in %d events; look for requests that never end", maxStepsForOneJob))
	}
}

// countEvents tells the replication of the steps that it does not know of.
func (s *simulator) countEvents() {
	s.EventCount += s.steps - s.upkeep.counted
	s.upkeep.counted = s.steps
}

// moveOrigin moves the clock's origin forward to now, unless that would cost more than the steps since it last did.
// Whatever keeps a reading of the clock is told here.
func (s *simulator) moveOrigin() {
	const timesPerStep = 16
	if timesPerStep*(s.steps-s.upkeep.originStep+1) < len(s.all)+len(s.meters)+s.calendar.Size() {
		return
	}
	s.upkeep.originStep = s.steps
	by := s.calendar.MoveOrigin()
	s.limit.time -= by
	for _, t := range s.all {
		t.since.at -= by
		if t.isRequest() {
			t.request.arrived.at -= by
		}
	}
	for _, m := range s.meters {
		m.updated -= by
	}
	for _, p := range s.hosts {
		p.updated -= by
	}
	for i := range s.services {
		s.services[i].staff.updated -= by
		for _, p := range s.services[i].ownProcessors() {
			p.updated -= by
		}
	}
}

// isRequest says whether a task is the main one of a request, and not a branch.
func (t *task) isRequest() bool { return t.parent == nil }
