package sim

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/sim/event"
	"github.com/kendall-queueing/kendall/engine/internal/sim/meter"
	"github.com/kendall-queueing/kendall/engine/internal/sim/waiting"
)

const (
	// recentIntervals is how many intervals after its last drop CoDel resumes at the rate that it had reached.
	recentIntervals = 16
	// A replication should last so many times as long as CoDel takes to catch up with an overload.
	minCatchUps = 10
)

// controlledLine is a line with CoDel on each of its queues (Nichols, Jacobson, McGregor and Iyengar, "Controlled Delay
// Active Queue Management", RFC 8289, 2018).
type controlledLine struct {
	*waiting.Scheduler[*visit]
	group  *serverGroup
	port   *portPlan
	queues []controlledQueue
}

// controlledQueue is what waits in one queue, and the state of its CoDel.
type controlledQueue struct {
	jobs int
	bits float64
	codel
}

// Push adds a job.
func (l *controlledLine) Push(n *waiting.Node[*visit], job waiting.Job) {
	q := &l.queues[l.port.QueueOf(n.Value)]
	q.jobs++
	q.bits += n.Value.bufferBits
	l.Scheduler.Push(n, job)
}

// Remove takes out a job that leaves without service.
func (l *controlledLine) Remove(n *waiting.Node[*visit]) {
	l.Scheduler.Remove(n)
	if q := l.countOut(n.Value); q.jobs == 0 {
		q.noteEmpty()
	}
}

func (l *controlledLine) countOut(v *visit) *controlledQueue {
	q := &l.queues[l.port.QueueOf(v)]
	q.jobs--
	q.bits -= v.bufferBits
	if q.jobs == 0 {
		q.bits = 0 // drops the rounding errors
	}
	return q
}

// Pop drops jobs until it finds one to serve. There always is one, since the last job of a queue is never dropped.
func (l *controlledLine) Pop() *waiting.Node[*visit] {
	st := l.group.station
	clock := &st.calendar.Clock
	for {
		v := l.First().Value
		q := l.countOut(v)
		standing := clock.Now-v.entered+clock.Slack >= st.CoDel.Target && l.holdsOverOnePacket(q)
		if !q.drops(st.CoDel, clock.Elapsed(), clock.Slack, standing) {
			return l.Scheduler.Pop()
		}
		l.Scheduler.Remove(&v.node)
		l.group.dropFromLine(v)
	}
}

func (l *controlledLine) holdsOverOnePacket(q *controlledQueue) bool {
	const rounding = 1e-9
	return q.jobs > 1 && (l.port.largestPacket == 0 || q.bits > l.port.largestPacket*(1+rounding))
}

// dropFromLine loses a job that has been taken out of the line. What becomes of it is an event of its own, since the
// group is in the middle of choosing its next job.
func (g *serverGroup) dropFromLine(v *visit) {
	calendar := g.station.calendar
	g.waiting--
	calendar.Cancel(&v.patienceTimer)
	v.fates().Lose()
	v.fates().Count(meter.RuleCounts{Displaced: 1})
	g.remove(v)
	calendar.After(0, event.Timeout, (*droppedFromLine)(v), nil)
}

// droppedFromLine is the event that a job which CoDel has dropped leaves, or goes to try again.
type droppedFromLine visit

func (e *droppedFromLine) Handle() { e.stop.leaveUnserved((*visit)(e), lost) }

// codel is the state of the algorithm, which judges each job as it comes to the head of its queue.
type codel struct {
	above      bool    // the waits have been at the target or above without a break
	aboveUntil float64 // when that will have lasted for an interval
	dropping   bool
	nextDrop   float64
	count      int // gives the rate of drops
	firstCount int // the count with which dropping last began
	previous   verdict
}

// verdict is what CoDel did with a job.
type verdict uint8

const (
	passed verdict = iota
	droppedFirst
	droppedAgain
)

// noteEmpty ends a standing queue.
func (c *codel) noteEmpty() {
	c.above = false
	c.dropping = false
	c.previous = passed
}

// drops says whether a job is dropped. Standing says that it has waited for the target or longer, and leaves more than
// a packet behind. Instants within the slack are the same.
func (c *codel) drops(settings *model.CoDel, now, slack float64, standing bool) bool {
	mayDrop := standing && c.above && now+slack >= c.aboveUntil
	if standing && !c.above {
		c.aboveUntil = now + settings.Interval
	}
	c.above = standing
	if c.previous == droppedAgain && mayDrop {
		c.nextDrop += c.gap(settings)
	}
	switch {
	case c.previous == droppedFirst: // The job behind the first drop is always sent.
		c.previous = passed
	case !mayDrop:
		c.dropping = false
		c.previous = passed
	case !c.dropping:
		c.beginDropping(settings, now)
		c.previous = droppedFirst
	case now+slack >= c.nextDrop:
		c.count++
		c.previous = droppedAgain
	default:
		c.previous = passed
	}
	return c.previous != passed
}

func (c *codel) beginDropping(settings *model.CoDel, now float64) {
	gained := c.count - c.firstCount
	c.count = 1
	if gained > 1 && now-c.nextDrop < recentIntervals*settings.Interval {
		c.count = gained
	}
	c.firstCount = c.count
	c.dropping = true
	c.nextDrop = now + c.gap(settings)
}

// gap is the time between drops.
func (c *codel) gap(settings *model.CoDel) float64 {
	return settings.Interval / math.Sqrt(float64(c.count))
}

// doubtStarvedByCoDel withdraws the prediction of the stops that rely on CoDel to stay finite, where higher priorities
// can keep every server. CoDel drops only from a queue that is served.
func (p *plan) doubtStarvedByCoDel(i int) {
	f := p.station(i).Facility
	if f.CoDel == nil || !f.Ranks() || !slices.ContainsFunc(p.At[i], func(s int) bool { return !p.hasSharedLimit(s) }) {
		return
	}
	f.CoDel = nil
	flows := p.flowsAt(i)
	ratesTell := !p.scheduled && (p.queue != nil || p.fedFromOutside(i))
	for k, s := range p.At[i] {
		ahead, outranked := 0.0, false
		for _, flow := range flows {
			if flow.Priority < flows[k].Priority {
				ahead += product(flow.Rate, flow.Work.Mean())
				outranked = true
			}
		}
		if outranked && !p.Closed(s) && !f.Limits(&p.stopPlans[s].class) && (!ratesTell || ahead >= f.ServiceCapacity()) {
			p.stopPlans[s].stability = model.Undecided
		}
	}
}

// outrunsCoDel says whether the runs are short beside the time that CoDel takes to catch up with an overload at a station.
// After the time t it drops t / (2 interval²) jobs a second, so it has cleared an excess of e jobs a second after 4 e interval².
func (p *plan) outrunsCoDel(t totals, i int) bool {
	f := p.station(i)
	if f.CoDel == nil || p.recorded() || p.stationMeter[i] < 0 {
		return false
	}
	rate := t.counts(p.stationMeter[i]).Arrivals / t.duration()
	excess := rate * (1 - f.ServiceCapacity()/p.offeredLoad(t, i))
	length := t.duration()
	if p.random {
		length /= float64(p.Network.Simulation.Replications)
	}
	return length < minCatchUps*4*excess*f.CoDel.Interval*f.CoDel.Interval
}

// ofCoDel warns of the stations whose runs were too short for CoDel.
func (w warner) ofCoDel() {
	for i := range w.At {
		if w.outrunsCoDel(w.totals, i) {
			w.solution.Unrepresentative = true
			w.at(func(s int, _ *stopPlan) bool { return w.Stops[s].Station == i },
				"At %s work comes faster than it can be done, and these runs are too short for CoDel to catch up, as sources do not slow down. "+
					"The waits and losses may not be those of the long run. Raise jobs in the simulation block, or follow it with a transient.")
		}
	}
}
