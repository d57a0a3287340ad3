package system

import (
	"cmp"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/sim"
	"github.com/kendall-queueing/kendall/spec/dist"
)

const (
	// suspectBacklog is the backlog at which a long run takes a resource to be overloaded.
	suspectBacklog = 50_000
	// An overloaded resource keeps at least keptBacklog tasks, and keptPerReplica for each replica.
	keptBacklog, keptPerReplica = 5000, 100
	// An orbit of keptOrbit calls is suspect too if they have failed maxMeanFailures times on average, as its tries take all the run's time.
	keptOrbit, maxMeanFailures = 1000, 100
	// maxTransientTasks is the number of tasks from which a transient takes its longest line to be overloaded.
	maxTransientTasks = 500_000
	// longBacklog is the least backlog that can be a sign of overload.
	longBacklog = 200
)

// backlog counts the tasks at a resource. At an overloaded one it discards those beyond what keeps it busy,
// so that memory does not grow with the run.
type backlog struct {
	waiting    int // in its lines, or on its cores
	overloaded bool
	// priority is the best one whose tasks an overload holds up. Those that go before it pass in a finite time.
	priority float64

	*resource
	index     int
	failures  int  // of the calls in an orbit
	limit     int  // of waiting, past which the backlog is looked at
	trusted   bool // runs have shown that it is not overloaded
	paused    bool
	kept      int
	discarded int
	random    *dist.Rand // picks the tasks to discard; nil until the first
}

func newBacklog(p *plan, resource int) backlog {
	return backlog{resource: &p.resources[resource], index: resource, limit: suspectBacklog + p.allowance()}
}

// allowance is the backlog that users, or the swing within a cycle, can cause without an overload.
func (p *plan) allowance() int { return p.users + p.cycle.Swing() }

// capacity is that of each replica, or of the host or the pool.
func (b *backlog) capacity() float64 {
	if b.paused {
		return 0
	}
	return b.resource.capacity
}

// holdsForEver says whether a task's wait here grows without end in the long run. Under lifo those that are served at all are served soon.
func (b *backlog) holdsForEver(t *task) bool {
	return b.overloaded && b.discipline != model.LIFO && t.request.priority >= b.priority
}

// pass counts a task that has been served.
func (b *backlog) pass(t *task) {
	b.waiting--
	if b.overloaded && b.holdsForEver(t) {
		t.endless = true
	}
}

// backlog gives the one that counts a task, or nil.
func (t *task) backlog() *backlog {
	switch t.state {
	case awaitingThread:
		return t.request.entry.service.backlog
	case awaitingCore, onCore:
		return t.request.replica.cores.backlog
	case awaitingPlace:
		return t.wanted.backlog
	default:
		return t.attempt.orbit
	}
}

// isUnbounded says whether any number of tasks can wait as this one does. They cannot if a timeout will cancel
// them, or if each ties up something of which there are only so many: a thread, a place or a user.
func (t *task) isUnbounded() bool {
	abandoned := inf // the time from which the callers further up no longer wait for it
	for {
		if abandoned == inf && t.holdsLimited() {
			return false
		}
		if t.parent != nil {
			t = t.parent
			continue
		}
		t = t.request.caller
		if t == nil {
			return true
		}
		if c := t.at.call; c.Timeout > 0 && t.since.at <= abandoned {
			if c.Cancel {
				return false
			}
			abandoned = t.since.at
		}
	}
}

func (t *task) holdsLimited() bool {
	r := t.request
	switch c := r.entry.client; {
	case slices.ContainsFunc(t.held, func(p *pool) bool { return p.size < inf }):
		return true
	case c != nil:
		return c.feed == nil && !r.answered
	default:
		return r.hasThread && r.entry.service.Threads != model.Unlimited
	}
}

// unboundedTasks lists, for each resource with an unlimited line, the tasks there of which there can be any number.
func (s *simulator) unboundedTasks() [][]*task {
	tasks := make([][]*task, len(s.backlogs))
	for _, t := range s.all {
		if b := t.backlog(); b != nil && b.unlimitedLine && t.isUnbounded() {
			tasks[b.index] = append(tasks[b.index], t)
		}
	}
	return tasks
}

// heldPriority is the best priority that makes up a fair part of a backlog, or 0 if the resource knows no priorities.
func (b *backlog) heldPriority(tasks []*task) float64 {
	const fairPart = 50
	if b.discipline != model.Priority || len(tasks) == 0 {
		return 0
	}
	priorities := make([]float64, len(tasks))
	for i, t := range tasks {
		priorities[i] = t.request.priority
	}
	slices.Sort(priorities)
	return priorities[min(max(longBacklog/2, len(tasks)/fairPart), len(tasks)/2)]
}

// spins says whether the calls of an orbit make nearly all their tries in vain.
func (b *backlog) spins() bool {
	return b.waiting > keptOrbit && b.failures > maxMeanFailures*b.waiting
}

// watchBacklogs trims the lines of overloaded resources, and looks for others that have grown long.
// A recording has an end, so nothing in it is overloaded.
func (s *simulator) watchBacklogs() {
	if s.OverTime && s.tasks > maxTransientTasks && !s.following {
		s.overloadLongest()
	}
	for i := range s.backlogs {
		b := &s.backlogs[i]
		switch {
		case b.waiting <= b.limit && !b.spins() || b.paused:
		case b.overloaded:
			s.trim(b)
		case b.unlimitedLine && !b.trusted && !s.paused && !s.OverTime && !s.plan.recorded():
			s.suspect(b)
		}
	}
}

// overloadError ends a run in which some backlogs have grown long.
type overloadError struct{ overloads []overload }

func (*overloadError) Error() string { return "a line grows without end" }

// suspect ends the run if nothing bounds most of a long backlog. Otherwise it looks again when that has grown further.
func (s *simulator) suspect(b *backlog) {
	tasks := s.unboundedTasks()[b.index]
	if len(tasks) < b.waiting/2 {
		b.limit = b.waiting + b.waiting/4
		b.trusted = b.spins()
		return
	}
	s.Fail(cmp.Or(s.findDeadlock(), error(&overloadError{[]overload{{b.index, b.heldPriority(tasks)}}})))
}

// overloadLongest keeps a transient within its memory: from now on, the resource with the longest backlog counts as overloaded.
func (s *simulator) overloadLongest() {
	longest := &backlog{}
	for i := range s.backlogs {
		if b := &s.backlogs[i]; b.waiting > longest.waiting {
			longest = b
		}
	}
	if longest.overloaded || longest.trusted || longest.waiting < suspectBacklog {
		return
	}
	s.Fail(s.findDeadlock())
	if tasks := s.unboundedTasks()[longest.index]; len(tasks) > longest.waiting/2 {
		longest.overloaded = true
		longest.priority = longest.heldPriority(tasks)
		longest.kept = suspectBacklog
		s.trim(longest)
		s.releaseUnused()
	} else {
		longest.trusted = true
	}
}

// backlogSample is what some runs saw of the tasks at a resource of which there can be any number.
type backlogSample struct {
	Gain     float64 // while they measured, with those that were discarded
	Left     float64 // at their end
	Priority float64 // the best that was held up
}

func (b *backlogSample) add(other backlogSample) {
	if other.Left > b.Left {
		b.Priority = other.Priority
	}
	b.Gain += other.Gain
	b.Left += other.Left
}

func gainsAt(t totals, resource int) []float64 {
	return t.ByGroup(func(s *sample) float64 { return s.Backlogs[resource].Gain / s.Runs })
}

// staysLong says whether a line that was filled at the start of each run showed no sign of draining.
func (p *plan) staysLong(t totals, resource int) bool {
	gains := gainsAt(t, resource)
	if sim.GrowsSteadily(gains) || sim.GrowsSignificantly(gains) {
		return true
	}
	losses := t.ByGroup(func(s *sample) float64 { return -s.Backlogs[resource].Gain / s.Runs })
	left := t.Sum(func(s *sample) float64 { return s.Backlogs[resource].Left }) / runsOf(t)
	return p.random && left > float64(keptBacklog/4+p.users) && !sim.GrowsSignificantly(losses)
}
