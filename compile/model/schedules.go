package model

import (
	"slices"

	"github.com/kendall-queueing/kendall/spec/dist"
)

// Schedules lists the schedules that a model follows. None of them is constant.
//
// Beside each field that holds a schedule stands a plain one, such as Servers beside ServersSchedule. That holds the
// schedule's peak, which is above 0.
type Schedules []*dist.Schedule

// Repeat says whether every schedule repeats, so that the model has a long run. It is true if there are none.
func (s Schedules) Repeat() bool {
	return !slices.ContainsFunc(s, func(one *dist.Schedule) bool { return !one.Repeats() })
}

// Cycle is the least time after which all that have a cycle start again together. See [dist.CommonCycle].
func (s Schedules) Cycle() float64 { return dist.CommonCycle(s...) }

// Changes lists the times in (0, until) at which a piece of some schedule starts, in order and each once.
// It gives false if there are more than limit.
func (s Schedules) Changes(until float64, limit int) (times []float64, ok bool) {
	for _, one := range s {
		for c := one.Cursor(0); c.End < until; c.Next() {
			if len(times) >= limit*len(s) {
				return nil, false
			}
			times = append(times, c.End)
		}
	}
	slices.Sort(times)
	times = slices.Compact(times)
	return times, len(times) <= limit
}

// with adds a schedule, if it is set and not yet listed.
func (s Schedules) with(one *dist.Schedule) Schedules {
	if one == nil || slices.Contains(s, one) {
		return s
	}
	return append(s, one)
}

// withProcess adds the schedules of an arrival process.
func (s Schedules) withProcess(process dist.Process) Schedules {
	for _, one := range SchedulesOf(process) {
		s = s.with(one)
	}
	return s
}

// SchedulesOf lists the schedules of an arrival process, with those of the blocks upstream.
func SchedulesOf(process dist.Process) (s Schedules) {
	switch p := process.(type) {
	case nil, dist.Poisson:
		return nil
	case dist.ScheduledPoisson:
		return Schedules{p.PerSecond}
	case *Departures:
		if p.Shaper != nil {
			return p.Shaper.Schedules()
		}
		if p.Network != nil {
			return p.Network.Schedules()
		}
		return p.Queue.Schedules()
	}
	for _, part := range Parts(process) {
		s = s.withProcess(part)
	}
	return s
}

func (s Schedules) withFacility(f *Facility) Schedules {
	return s.with(f.ServersSchedule).with(f.BandwidthSchedule)
}

func (s Schedules) withClass(c *Class) Schedules {
	return s.withProcess(c.Arrival).with(c.ServiceFactor)
}

// Schedules lists the queue's schedules, with those of the blocks upstream.
func (q *Queue) Schedules() (s Schedules) {
	for i := range q.Classes {
		s = s.withClass(&q.Classes[i])
	}
	return s.withFacility(&q.Facility)
}

// Schedules lists the shaper's schedules, with those of the blocks upstream.
func (s *Shaper) Schedules() Schedules { return SchedulesOf(s.Arrival).with(s.RateSchedule) }

// Schedules lists the network's schedules, with those of the blocks upstream.
func (n *Network) Schedules() (s Schedules) {
	for i := range n.Classes {
		s = s.withProcess(n.Classes[i].Arrival).with(n.Classes[i].PopulationSchedule)
	}
	for i := range n.Stations {
		station := &n.Stations[i]
		for k := range station.Visits {
			s = s.withClass(&station.Visits[k].Class)
		}
		s = s.withFacility(&station.Facility)
	}
	return s
}

// Schedules lists the schedules of the chain's rates, one for each move that has one.
func (c *Chain) Schedules() (s Schedules) {
	for i := range c.Moves {
		if rate := c.Moves[i].RateSchedule; rate != nil {
			s = append(s, rate)
		}
	}
	return s
}

// Schedules lists the schedules of the net's rates.
func (n *Net) Schedules() (s Schedules) {
	for i := range n.Transitions {
		s = s.with(n.Transitions[i].RateSchedule)
	}
	return s
}

// Schedules lists the schedules of the transient's model.
func (t *Transient) Schedules() Schedules {
	switch {
	case t.Queue != nil:
		return t.Queue.Schedules()
	case t.Shaper != nil:
		return t.Shaper.Schedules()
	case t.Network != nil:
		return t.Network.Schedules()
	case t.System != nil:
		return t.System.Schedules()
	case t.Chain != nil:
		return t.Chain.Schedules()
	}
	return t.Net.Schedules()
}
