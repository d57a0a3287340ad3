package sim

import (
	"cmp"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/sim/event"
	"github.com/kendall-queueing/kendall/engine/internal/sim/waiting"
)

// weightedRate is discriminatory or generalized processor sharing: each job has a part of the servers in proportion to its
// weight, but never more than one server. The jobs of one stop are served alike, so each stop has a virtual time as
// in variableRate, whose timer and link it uses.
type weightedRate struct {
	*variableRate
	stops    []weightedStop  // by position
	heaviest []*weightedStop // the same, by falling weight
	next     *weightedStop   // has the job that finishes first

	jobsOfClass []int // nil unless the sharing is generalized
}

// weightedStop is the jobs of one stop that are in service.
type weightedStop struct {
	jobs  waiting.Heap[*visit] // by the virtual time at which they finish
	class int
	// weight is that of each job. It is classWeight, which under generalized sharing the jobs of the class divide.
	weight, classWeight float64
	// weightFromHere is that of all the jobs of this stop and the lighter ones.
	weightFromHere float64

	rate, share            float64 // of each job
	virtualTime, shareLoss float64
	busy                   float64 // the servers that its meter has been told of
}

func newWeightedRate(common *variableRate) *weightedRate {
	st := common.group.station
	w := &weightedRate{variableRate: common, stops: make([]weightedStop, len(st.stops))}
	for k, s := range st.sim.plan.At[st.index] {
		weight := st.sim.plan.stopPlans[s].class.WeightOrOne()
		w.stops[k] = weightedStop{class: st.sim.plan.Stops[s].Class, weight: weight, classWeight: weight}
		w.heaviest = append(w.heaviest, &w.stops[k])
	}
	w.sortByWeight()
	if st.Discipline == model.GPS {
		w.jobsOfClass = make([]int, len(st.sim.plan.Network.Classes))
	}
	return w
}

func (w *weightedRate) sortByWeight() {
	slices.SortStableFunc(w.heaviest, func(a, b *weightedStop) int { return cmp.Compare(b.weight, a.weight) })
}

// divideClassWeights gives each job an equal part of its class's weight.
func (w *weightedRate) divideClassWeights() {
	clear(w.jobsOfClass)
	for _, s := range w.heaviest {
		w.jobsOfClass[s.class] += s.jobs.Len()
	}
	for _, s := range w.heaviest {
		s.weight = s.classWeight / float64(max(1, w.jobsOfClass[s.class]))
	}
	w.sortByWeight()
}

// atFullSpeed is the work that one server at speed 1 does in a span.
func (w *weightedRate) atFullSpeed(from, span float64) float64 {
	if w.link != nil {
		return w.link.workIn(from, span)
	}
	return span
}

// integrateSpan counts the service given in a span.
func (w *weightedRate) integrateSpan(from, span float64) {
	work := w.atFullSpeed(from, span)
	for i := range w.stops {
		s := &w.stops[i]
		if s.jobs.Len() == 0 {
			s.virtualTime = 0
			s.shareLoss = 0
			continue
		}
		s.virtualTime += work * s.rate
		s.shareLoss += span * (1 - s.share)
	}
}

func (w *weightedRate) start(v *visit) {
	s := &w.stops[v.stop.position]
	v.shareLossAtStart = s.shareLoss
	w.group.serving.Insert(&v.node, 0, v.sequence)
	s.jobs.Insert(v.extraNode(&v.sharingNode), s.virtualTime+v.turn, v.sequence)
}

func (w *weightedRate) finish(v *visit) {
	s := &w.stops[v.stop.position]
	w.group.serving.Remove(&v.node)
	s.jobs.Remove(v.sharingNode)
	v.splitTurn(s.shareLoss)
}

func (w *weightedRate) interrupt(v *visit) { w.finish(v) }

func (w *weightedRate) workLeft(v *visit) float64 {
	return max(0, v.sharingNode.Key()-w.stops[v.stop.position].virtualTime)
}

// workInService is the work that is left now of all the jobs in service.
func (w *weightedRate) workInService() (work float64) {
	done := w.atFullSpeed(w.updated, w.group.station.calendar.Now-w.updated)
	for _, node := range w.group.serving.Nodes() {
		work += max(0, w.workLeft(node.Value)-done*w.stops[node.Value.stop.position].rate)
	}
	return work
}

// divide sets the shares and the rates. What the heavier jobs cannot use, having a whole server each, goes to the others.
func (w *weightedRate) divide() {
	g := w.group
	if w.jobsOfClass != nil {
		w.divideClassWeights()
	}
	weight := 0.0
	for _, s := range slices.Backward(w.heaviest) {
		weight += s.weight * float64(s.jobs.Len())
		s.weightFromHere = weight
	}
	servers, speed := float64(g.active), 1.0
	if speeds := g.station.Speed; speeds != nil && g.active > 0 {
		speed = speeds[min(g.present, len(speeds))-1] / servers
	}
	for _, s := range w.heaviest {
		s.share = 0
		if s.jobs.Len() > 0 {
			s.share = min(1, servers*s.weight/s.weightFromHere)
			servers = max(0, servers-s.share*float64(s.jobs.Len()))
		}
		s.rate = s.share * speed
	}
}

// rescheduleStops sets the rates and the timer after a change in the group.
func (w *weightedRate) rescheduleStops() {
	st := w.group.station
	w.divide()
	soonest := inf
	for i := range w.stops {
		s := &w.stops[i]
		if s.rate > 0 {
			if time := w.workLeft(s.jobs.Nodes()[0].Value) / s.rate; time < soonest {
				soonest = time
				w.next = s
			}
		}
		if busy := float64(s.jobs.Len()) * s.share; busy != s.busy {
			st.stops[i].meter.Change(st.calendar.Now, 0, busy-s.busy)
			s.busy = busy
		}
	}
	st.clearBusyIfEmpty()
	if soonest == inf {
		return
	}
	if w.link != nil {
		soonest = w.link.timeFor(soonest)
	}
	st.calendar.After(soonest, event.ServiceEnd, w, &w.timer)
}

// Handle ends the turn of the job that finishes first.
func (w *weightedRate) Handle() { w.group.endTurn(w.next.jobs.Nodes()[0].Value) }
