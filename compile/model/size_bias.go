package model

import (
	"slices"

	"github.com/kendall-queueing/kendall/spec/dist"
)

// SizesBiasedByLoss says whether a class's service times come from sizes that its jobs bring with them, and a block
// upstream may lose some sizes more often than others, as a policer does. Sizes describes the jobs before those losses,
// so it then gives neither the mean nor the tail of the sizes that arrive.
func (c *Class) SizesBiasedByLoss() bool {
	if c.Service != nil || c.Size != nil {
		return false
	}
	_, constant := c.Sizes().(dist.Deterministic)
	return !constant && biasedUpstream(c.origin())
}

// SizesBiasedByLoss is like [Class.SizesBiasedByLoss]. It is false for a shaper that counts jobs.
func (s *Shaper) SizesBiasedByLoss() bool {
	return s.CountsBits && (&Class{Arrival: s.Arrival, Size: s.Size}).SizesBiasedByLoss()
}

// biasedUpstream says whether the sizes that a process's jobs carry have passed a block that may lose jobs by size.
func biasedUpstream(p dist.Process) bool {
	d, departs := p.(*Departures)
	switch {
	case !departs:
		return slices.ContainsFunc(Parts(p), biasedUpstream)
	case d.Network != nil: // only its runs can tell
		return true
	case d.Shaper != nil:
		return d.Shaper.mayLoseBySize() || d.Shaper.Size == nil && biasedUpstream(d.Shaper.Arrival)
	}
	return d.Queue.mayLoseBySize() || slices.ContainsFunc(d.Queue.Classes, func(c Class) bool { return c.Size == nil && biasedUpstream(c.Arrival) })
}

// isIID says whether the sizes are independent. A correlated size says something about its neighbours, and so about how
// full its job finds the queue.
func isIID(sizes dist.Series) bool {
	_, ok := sizes.(dist.IID)
	return ok
}

// mayLoseBySize says whether a job's chance of passing the shaper may depend on its size: some packets are too large
// ever to pass, or the waiting room is finite and sizes affect how full it is.
func (s *Shaper) mayLoseBySize() bool {
	if s.CountsBits && s.Sizes().Marginal().Tail(s.MaxCost()) > 0 {
		return true
	}
	return s.WaitingRoom != Unlimited && (s.CountsBits || !isIID(s.Size))
}

// mayLoseBySize says whether a job's chance of passing the queue may depend on its size. It cannot if a FIFO queue of
// one class with independent sizes counts only jobs. Otherwise it may whenever some jobs are lost or never served.
func (q *Queue) mayLoseBySize() bool {
	if len(q.Classes) == 1 && isIID(q.Classes[0].Size) && q.CapacitySize == 0 && q.Classes[0].CapacitySize == 0 && q.Discipline == FIFO && q.CoDel == nil {
		return false
	}
	// Queue.Flows would examine every block upstream again, which doubles the work with each queue in a series.
	flows := make([]Flow, len(q.Classes))
	for i := range flows {
		flows[i] = q.flow(i)
	}
	for i := range flows {
		if q.Stability(flows, i) != Stable {
			return true
		}
	}
	return !q.Lossless()
}
