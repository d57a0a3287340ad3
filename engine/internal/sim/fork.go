package sim

import (
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/sim/meter"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// forkRole is the part that a stop has in forks and joins.
type forkRole struct {
	splits    []split // of a fork, in the order of its router's targets
	isTask    bool
	gathersAt *stop // the join of its tasks, or nil
	joins     bool  // tasks are gathered here
	// counters are the further meters that count its jobs as present, in a network with forks: that of their class
	// unless they are tasks, and those of its regions.
	counters []*meter.Station
}

// split is a model.Split in a run.
type split struct {
	*model.Split
	fork, join *stop            // the join may be nil
	counts     []*dist.Rand     // draw each branch's number of tasks; nil where that is fixed
	counters   []*meter.Station // count a job as present until its join
	overloaded []*stop          // of its tasks, if the job needs them all
}

// family is a job that has forked, with its tasks. Each task is a request of its own, and the job's is at no station.
type family struct {
	split  *split
	parent *request // nil once it has gone on, or ended

	running   int // tasks that have not ended
	lacking   int // tasks that the parent still needs
	discarded int // tasks that would have stayed in an overloaded line for ever

	sending bool       // the parent has not left the fork, or its tasks are leaving
	ready   []*request // the tasks that leave the fork at once
	blocked []*request // the tasks that wait there for a place
	// gathering says that the first task has come to the join, where the parent counts as waiting from then on.
	gathering bool
	surplus   bool // see backlog.keeps
}

// buildForks gives the stops their roles, once all are built.
func (s *simulator) buildForks() {
	p := s.plan
	for i := range s.stops {
		at, within := &s.stops[i], p.Stops[i].Within
		at.isTask = within != nil
		if !at.isTask {
			at.counters = append(at.counters, &s.meters.Stations[p.jobMeter(at.class)])
		} else if within.Join >= 0 {
			at.gathersAt = &s.stops[within.Join]
		}
		at.counters = append(at.counters, at.regionMeters...)
	}
	for _, planned := range p.Splits {
		s.stops[planned.Fork].addSplit(planned)
	}
}

func (s *stop) addSplit(planned *model.Split) {
	p, stops := s.sim.plan, s.sim.stops
	own := split{Split: planned, fork: s, counts: make([]*dist.Rand, len(planned.Branches))}
	if planned.Join >= 0 {
		own.join = &stops[planned.Join]
		own.join.joins = true
		own.counters = own.join.counters
	} else if !s.isTask {
		own.counters = s.counters[:1] // The job leaves the fork's regions.
	}
	for k, branch := range planned.Branches {
		if to := &stops[branch.To]; SeriesIsRandom(branch.Tasks) {
			own.counts[k] = s.stream("tasks for " + to.station.Name + " as " + p.Network.Classes[to.class].Name)
		}
	}
	for _, i := range p.overloadedStops() {
		if !planned.HasQuorum() && p.PartOf(i, planned) {
			own.overloaded = append(own.overloaded, &stops[i])
		}
	}
	s.splits = append(s.splits, own)
}

// forkRoute gives the route of the job itself from a fork: to the join of each split, or out of the network.
func forkRoute(fork *model.Stop, stops []stop) (targets []*stop, probabilities []float64) {
	for _, split := range fork.Splits {
		var join *stop
		if split.Join >= 0 {
			join = &stops[split.Join]
		}
		targets = append(targets, join)
		probabilities = append(probabilities, split.Probability)
	}
	return targets, probabilities
}

// fork splits a job whose service has ended. The job keeps its server while a full station blocks any of its tasks.
func (s *stop) fork(v *visit) {
	chosen := 0
	if len(s.splits) > 1 {
		chosen = s.router.random.Pick(s.router.cumulative)
	}
	f := s.splits[chosen].newFamily(v.request)
	if len(f.blocked) == 0 {
		f.leaveFork()
	} else {
		v.state = blocked
		v.request.sends = f
	}
	for _, task := range f.ready {
		s.forward(&task.visit, task.visit.next)
	}
	f.sending = len(f.blocked) > 0
	f.settle()
}

// newFamily makes the tasks of a job, and gets them the places that they need before they leave.
func (p *split) newFamily(parent *request) *family {
	sim := p.fork.sim
	f := sim.requests.allocateFamily()
	*f = family{split: p, parent: parent, sending: true, ready: f.ready[:0], blocked: f.blocked[:0], surplus: p.isSurplus(parent)}
	for k, branch := range p.Branches {
		for n := branch.Tasks.Sample(p.counts[k]); n > 0 && sim.Err == nil; n-- {
			f.addTask(&sim.stops[branch.To])
		}
	}
	f.lacking = f.running
	if p.Need > 0 {
		f.lacking = min(p.Need, f.running)
	}
	return f
}

func (f *family) addTask(to *stop) {
	fork := f.split.fork
	task := to.newRequest(input.Arrival{Size: f.parent.size, Tag: f.parent.tag})
	task.family = f
	task.visit.stop = fork
	task.visit.next = to
	f.running++
	needsPlace := to != f.split.join && to.reservesAhead(fork) && !to.balksAhead(task, fork)
	if needsPlace && !to.station.admission.reserve(task, to) {
		fork.sim.blocking.hold(&task.visit, to)
		f.blocked = append(f.blocked, task)
	} else {
		f.ready = append(f.ready, task)
	}
}

// unblock sends a task that has got its place. The job leaves the fork with the last.
func (f *family) unblock(task *request) {
	fork := f.split.fork
	i := slices.Index(f.blocked, task)
	f.blocked = slices.Delete(f.blocked, i, i+1)
	if len(f.blocked) == 0 {
		v := &f.parent.visit
		g := v.group
		g.beforeChange()
		v.waited += fork.sim.calendar.Now - v.since
		f.leaveFork()
		g.afterChange()
	}
	task.visit.state = outside
	fork.forward(&task.visit, task.visit.next)
	f.sending = len(f.blocked) > 0
	f.settle()
}

// leaveFork ends the parent's visit to the fork. It keeps its place in the regions that have the join too.
func (f *family) leaveFork() {
	fork, r := f.split.fork, f.parent
	sim := fork.sim
	fork.complete(&r.visit)
	r.sends = nil
	r.attempt = attempt{from: fork.station, stayed: fork.station, refusers: r.refusers[:0], detoured: true}
	r.moveToRegions(f.split.join)
	if fork.reference {
		sim.jobs++
	}
	if fork.thinking {
		r.beginCycle(sim.calendar.Now + fork.station.outbound.time)
	}
	changeAll(f.split.counters, sim.calendar.Now, 1)
}

// changeAll adds to the jobs present at some meters.
func changeAll(meters []*meter.Station, now float64, jobs int) {
	for _, m := range meters {
		m.Change(now, jobs, 0)
	}
}

// isSurplus says whether a job that forks now is one too many for an overloaded line of its tasks.
func (p *split) isSurplus(r *request) bool {
	if outer := r.family; outer != nil && outer.split.overloaded != nil {
		return outer.surplus
	}
	return slices.ContainsFunc(p.overloaded, func(s *stop) bool { return s.backlog != nil && s.backlog.size() >= s.backlog.limit })
}

// keeps says whether an arrival joins a line that may grow without end.
//
// If each line discarded tasks by itself, few jobs would keep all theirs, and the join would pass on too few. So the
// fork marks whole jobs as surplus. Their tasks only keep a line from running empty, and the others have room to spare.
func (b *backlog) keeps(r *request) bool {
	f := r.family
	switch {
	case f == nil || f.split.overloaded == nil || !b.stop.overloaded || b.evicts():
		return b.makeRoom()
	case f.surplus:
		return b.size() < b.limit/2
	}
	return b.size() < 2*b.limit+int(min(f.split.MaxTasks, maxJobs))
}

// stuckParents lists the jobs that have left their fork, and cannot go on without the task of one of some visits.
func stuckParents(visits []*visit) (parents []*request) {
	stuck := map[*family]int{}
	for _, v := range visits {
		for f := v.request.family; f != nil && f.parent != nil && !f.sending; f = f.parent.family {
			stuck[f]++
			if f.running-stuck[f] != f.lacking-1 { // The others are enough, or were too few already.
				break
			}
			parents = append(parents, f.parent)
		}
	}
	return parents
}

// wholeJobs gives the jobs that a network with forks has lost so far, and those in it now. Tasks do not count.
func (s *simulator) wholeJobs() (losses, present float64) {
	for class := range s.plan.Network.Classes {
		losses += float64(s.meters.EndToEnd[class].Dropped())
		present += float64(s.meters.Stations[s.plan.jobMeter(class)].Present)
	}
	return losses, present
}
