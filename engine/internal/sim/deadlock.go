package sim

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/sim/waiting"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// findDeadlock gives an error if some jobs can never move again, even if others still do.
//
// It starts by supposing that every job is stuck. It then strikes off those that could move if only
// the stuck ones kept their places, until no more can be struck off. Any that remain are deadlocked.
func findDeadlock(s *simulator) error {
	if s.purpose != forLongRun || !s.plan.anyBlocks() {
		return nil
	}
	var stuck []*visit
	for _, r := range s.requests.all {
		if r.visit.group != nil {
			stuck = append(stuck, &r.visit)
		}
	}
	var held holdings
	for before := -1; len(stuck) != before; {
		before = len(stuck)
		held = holdingsOf(stuck, s)
		stuck = slices.DeleteFunc(stuck, held.canMove)
	}
	var stations []int
	for i, jobs := range held.jobs {
		if jobs > 0 {
			stations = append(stations, i)
		}
	}
	if stations == nil {
		return nil
	}
	return fmt.Errorf(`deadlock at %s: jobs there wait for places that only they can free. Raise a capacity, admit fewer jobs with a region, or use when_full = "drop" in an open network`,
		s.plan.Network.Names(stations))
}

// holdings is the places and servers that some jobs hold.
type holdings struct {
	jobs     []int     // at each station
	bits     []float64 // at each station
	waiting  []int     // at each station, in its lines
	inClass  map[*classRoom]classRoom
	inRegion map[*region]int
	servers  map[*serverGroup]int // that no other job can take from them
	// outranked is the waiting jobs that never get a server, as enough of the others can preempt them.
	outranked map[*visit]bool
	// standstill says that these are all the jobs that there will ever be.
	standstill bool
}

func holdingsOf(visits []*visit, s *simulator) holdings {
	h := holdings{
		jobs: make([]int, len(s.stations)), bits: make([]float64, len(s.stations)),
		waiting: make([]int, len(s.stations)), inClass: map[*classRoom]classRoom{},
		inRegion: map[*region]int{}, servers: map[*serverGroup]int{}, outranked: map[*visit]bool{},
		standstill: len(visits) == s.requests.live() &&
			!slices.ContainsFunc(s.plan.Stops, func(stop model.Stop) bool { return stop.Arrival != nil }),
	}
	for _, v := range visits {
		st := v.group.station
		h.jobs[st.index]++
		h.bits[st.index] += v.bufferBits
		h.waiting[st.index] += indicator(v.state == inLine)
		if room := v.stop.room; room != nil {
			class := h.inClass[room]
			class.add(1, v.bufferBits)
			h.inClass[room] = class
		}
		for _, r := range st.admission.regions {
			h.inRegion[r] += r.placesAt(v.stop)
		}
	}
	for _, parent := range stuckParents(visits) {
		if parent.regionsOf != nil {
			for _, r := range parent.regionsOf.station.admission.regions {
				h.inRegion[r] += r.placesAt(parent.regionsOf)
			}
		}
	}
	contenders := map[*serverGroup][]*visit{}
	batches := map[*batch]bool{}
	for _, v := range visits {
		if st := v.group.station; v.waitsForPlace() || h.keepsServer(v) {
			h.servers[v.group] += indicator(v.batch == nil || !batches[v.batch])
			batches[v.batch] = true
		} else if st.preemptive && st.Discipline != model.SRPT {
			contenders[v.group] = append(contenders[v.group], v)
		}
	}
	for g, jobs := range contenders {
		h.markOutranked(g, jobs)
	}
	return h
}

// markOutranked notes the waiting jobs of a group that rank behind as many others as there are servers left.
// A job keeps its rank when it repeats its service.
func (h *holdings) markOutranked(g *serverGroup, jobs []*visit) {
	ranker, ok := g.line.(waiting.Ranker)
	if !ok {
		return
	}
	slices.SortFunc(jobs, func(a, b *visit) int {
		return cmp.Or(cmp.Compare(ranker.Rank(a.job()), ranker.Rank(b.job())), a.sequence-b.sequence)
	})
	for position, v := range jobs {
		h.outranked[v] = v.state == inLine && position >= g.station.serversPerGroup()-h.servers[g]
	}
}

// waitsForPlace says whether a job is blocked until its next station has room.
func (v *visit) waitsForPlace() bool { return v.state == blocked && !v.repeatTimer.Pending() }

// mayWaitAgain says whether a job can be in the line now or later.
func (v *visit) mayWaitAgain() bool {
	st := v.group.station
	return !v.begun || st.preemptive || st.quantum < inf
}

// keepsServer says whether a job has a server to itself until it departs.
// Only an arrival can preempt it, and only a service longer than the quantum can end its turn.
func (h *holdings) keepsServer(v *visit) bool {
	st := v.group.station
	if v.state == inLine || st.sharing {
		return false
	}
	_, longest := dist.Range(st.sim.plan.Stops[v.stop.index].Work)
	noArrivals := h.standstill || h.jobs[st.index] >= st.Room()
	return (!st.preemptive || noArrivals) && longest*st.stretch <= st.quantum*quantumSlack
}

// canMove says whether a job could leave its station if these holdings stayed as they are.
func (h *holdings) canMove(v *visit) bool {
	st := v.group.station
	switch {
	case v.stop.mayBePushedOut():
		return true
	case v.request.sends != nil:
		return !slices.ContainsFunc(v.request.sends.blocked, func(task *request) bool { return !h.hasRoom(&task.visit, task.visit.next, task.size) })
	case v.waitsForPlace() && v.next != nil:
		return h.hasRoom(v, v.next, v.request.size)
	case v.stop.timesOut && v.mayWaitAgain() && !v.waitsForPlace() && !h.keepsServer(v):
		return true
	case h.outranked[v], !v.waitsForPlace() && !h.keepsServer(v) && h.servers[v.group] >= st.serversPerGroup():
		return false
	default:
		// A job that repeats its service draws its route again, so it is stuck only if every target is full.
		return slices.ContainsFunc(v.stop.router.targets, func(to *stop) bool {
			return to == nil || to.station.WhenFull != model.Repeat || h.hasRoom(v, to, 0)
		})
	}
}

func (h *holdings) hasRoom(v *visit, to *stop, size float64) bool {
	st := to.station
	if !to.holdsBack() || to == v.stop.gathersAt {
		return true
	}
	if class := h.inClass[to.room]; to.room != nil && to.room != v.stop.room && !to.room.fitsBeside(class.jobs, class.bits+size) {
		return false
	}
	if slices.ContainsFunc(st.admission.regions, func(r *region) bool { return !r.admits(v.request.regionsOf, to, h.inRegion[r]) }) {
		return false
	}
	if st == v.stop.station {
		return true
	}
	if st.Batch != nil && len(st.groups) == 1 && h.waiting[st.index] >= st.WaitingRoom && h.servers[&st.groups[0]] >= st.Servers {
		return false
	}
	return h.jobs[st.index] < st.Room() && (st.CapacitySize == 0 || h.bits[st.index]+size <= st.CapacitySize*sizeSlack)
}
