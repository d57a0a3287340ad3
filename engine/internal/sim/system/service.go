package system

import (
	"fmt"
	"math"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/sim"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/sim/waiting"
)

// service is a service in a run. It decides which replica takes a request, and when the request gets a thread.
type service struct {
	only    *replica   // nil unless exactly one is ready
	threads int        // of each replica; 0 while the service is paused
	ready   []*replica // those that take requests, the oldest first
	backlog *backlog
	shared  *line // nil unless all replicas have one line
	// ranked says that byLoad holds the ready replicas, by their requests and then by their age.
	ranked     bool
	byLoad     waiting.Heap[*replica]
	dispatched int
	sample     input.Shuffle

	*model.Service
	sim       *simulator
	planned   *servicePlan
	endpoints []entry
	guards    int // of each replica
	started   int // replicas so far
	draining  []*replica
	rejected  float64 // requests so far
	staff     staffMeter
}

// line is the requests that wait for a thread.
type line struct {
	length int
	pushed int32 // counts the requests, and may wrap around
	waiting.Line[*task]
	// first is a request that is out of Line but still waits, with twins. lastAbandoned may get more of them.
	first, lastAbandoned *request
}

func (s *simulator) newLine(discipline model.Discipline) *line {
	l, err := waiting.New[*task](discipline, nil)
	s.Fail(err)
	return &line{Line: l}
}

func (l *line) push(t *task) {
	l.length++
	l.pushed++
	t.sim.sequence++
	l.Push(&t.node, waiting.Job{Priority: t.request.priority, Sequence: t.sim.sequence})
}

func (l *line) pop() *task {
	l.length--
	return l.Pop().Value
}

func (l *line) remove(t *task) {
	l.length--
	l.Remove(&t.node)
}

// setDispatch readies what the dispatch rule needs.
func (v *service) setDispatch() {
	several := mostReplicas(v.Service) > 1
	switch v.Dispatch {
	case model.Shared:
		v.shared = v.sim.newLine(v.Discipline)
		v.ranked = several
	case model.Shortest:
		v.ranked = several && !samplesReplicas(v.Service)
	case model.AtRandom, model.InTurn:
	default:
		v.sim.Fail(fmt.Errorf("the simulator has no dispatch rule %q", v.Dispatch))
	}
	if several && !v.ranked && v.Dispatch != model.InTurn {
		v.sample.Random = v.sim.Stream(v.sim.plan.Address, "service", v.Name, "dispatch")
	}
}

// choose gives the replica for the next request, or nil if none is ready.
func (v *service) choose() *replica {
	n := len(v.ready)
	switch {
	case n <= 1:
		return v.only
	case v.ranked:
		return v.byLoad.Nodes()[0].Value
	case v.sample.Random == nil:
		v.dispatched++
		return v.ready[(v.dispatched-1)%n]
	case v.Choices == 0:
		return v.ready[v.sample.Random.IntN(n)]
	}
	var best *replica
	for i := range min(v.Choices, n) {
		if other := v.ready[v.sample.Draw(i, n)]; best == nil || other.present < best.present {
			best = other
		}
	}
	return best
}

// admit gives a request that arrives a thread or a place in a line, or rejects it.
func (v *service) admit(r *request) {
	r.arrive()
	chosen := v.choose()
	free := chosen != nil && chosen.busy < v.threads
	if !free && !v.hasRoom(chosen) {
		v.rejected++
		r.reject()
		return
	}
	if r.abandoned {
		r.fates.Wasted++
	}
	if free {
		r.entry.change(r.arrived.at, 1, 1)
		r.fates.wait.zeros++
		chosen.take(r)
		chosen.start(r)
		return
	}
	r.entry.change(r.arrived.at, 1, 0)
	if v.shared == nil {
		chosen.take(r)
	}
	r.state = awaitingThread
	l := r.line()
	l.push(&r.task)
	r.place = l.pushed
	v.backlog.waiting++
}

// hasRoom says whether a request may wait. A shared line has the rooms of the ready replicas, and at least one.
func (v *service) hasRoom(chosen *replica) bool {
	if v.shared == nil {
		return chosen != nil && chosen.line.length < v.WaitingRoom
	}
	return float64(v.shared.length) < sim.LimitOf(v.WaitingRoom)*math.Max(1, float64(len(v.ready)))
}

// line gives the line in which a request waits.
func (r *request) line() *line {
	if r.replica == nil {
		return r.entry.service.shared
	}
	return r.replica.line
}

// leaveLine takes out a request that will get no thread.
func (r *request) leaveLine() {
	r.line().remove(&r.task)
	r.entry.service.backlog.waiting--
	if r.replica != nil {
		r.replica.count(-1)
	}
}

// freeThread gives the thread of a request that has left to the next.
func (v *service) freeThread(of *replica) {
	of.busy--
	if of.line.length > 0 && (v.shared == nil || !of.removed) && of.busy < v.threads {
		v.startNext(of)
	}
	of.count(-1)
}

// startNext gives a free thread of a replica to the first request of its line.
func (v *service) startNext(at *replica) {
	r := at.line.popRequest()
	v.backlog.pass(&r.task)
	r.fates.addWait(v.sim.timeSince(r.arrived), r.endless)
	r.entry.change(v.sim.calendar.Now, 0, 1)
	if r.replica == nil {
		at.take(r)
	}
	at.start(r)
}

// startWaiting puts the threads to work that have come with new replicas, or with the end of a pause.
func (v *service) startWaiting() {
	if v.shared != nil {
		for at := v.choose(); at != nil && at.busy < v.threads && v.shared.length > 0; at = v.choose() {
			v.startNext(at)
		}
		return
	}
	for _, at := range v.replicas() {
		for at.busy < v.threads && at.line.length > 0 {
			v.startNext(at)
		}
	}
}
