package model

import (
	"math"
	"slices"
)

// flowRules is what the rules of its class do to a flow when the line is long.
type flowRules struct {
	known     bool    // the flow has no schedule, so these rules are all that makes its load vary
	ownLimit  bool    // the class's own rules keep its jobs present finite
	endless   bool    // a job tries until it is served
	notJoined float64 // the share of jobs that balk at every try
}

// Of gives the flow with the priority and the rules of its class at a facility.
func (flow Flow) Of(f *Facility, c *Class) Flow {
	flow.Priority = f.PriorityOf(c)
	flow.Weight = 1
	if f.Discipline == PS && f.Servers != Unlimited {
		flow.Weight = c.WeightOrOne()
	}
	if f.QueuesFairly() || f.Discipline == GPS {
		flow.Pace = f.paceOf(c, flow.Work)
	}
	flow.Varies = c.loadVaries()
	flow.Retries = c.Retry != nil
	flow.rules = flowRules{
		known:    c.ServiceFactor == nil && len(SchedulesOf(c.Arrival)) == 0,
		ownLimit: f.hasOwnLimit(c), endless: c.Retry.Endless(), notJoined: c.shareNeverJoining(),
	}
	return flow
}

// Limits says whether the jobs of a class that are present stay finite at any load. Those that try again may not.
func (f *Facility) Limits(c *Class) bool { return f.SelfLimiting() || f.hasOwnLimit(c) }

func (f *Facility) hasOwnLimit(c *Class) bool {
	return c.HasLimit() || c.Balk.At(Unlimited) == 1 || c.Patience != nil && !f.ServesAllAtOnce()
}

// shareNeverJoining is the share of jobs that never join a long line. If they balk with probability b, and try again
// with probability q up to n tries, the others are (1 − b) Σ (bq)^k over k < n.
func (c *Class) shareNeverJoining() float64 {
	b := c.Balk.At(Unlimited)
	if c.Retry == nil || b == 1 {
		return b
	}
	again, beyondAttempts := b*c.Retry.Probability, 0.0
	if c.Retry.Attempts != Unlimited {
		beyondAttempts = math.Pow(again, float64(c.Retry.Attempts))
	}
	return 1 - (1-b)*(1-beyondAttempts)/(1-again)
}

// stabilityUnderRules is Stability for flows with balking, retries or limits of their own, or in batches. It takes the
// load of a long line: its batches are full, and its arrivals balk with the last probability.
func (f *Facility) stabilityUnderRules(flows []Flow, i int) Stability {
	own := flows[i].rules
	limited := f.SelfLimiting() || own.ownLimit
	switch {
	case !own.known:
		return Undecided
	case f.Population > 0 || limited && !own.endless:
		return Stable
	case f.ServersSchedule != nil || f.BandwidthSchedule != nil || slices.ContainsFunc(flows, func(flow Flow) bool { return !flow.rules.known }):
		return Undecided
	case limited:
		return f.orbitStability(flows, i)
	case f.Batch != nil && len(flows) > 1 && (f.Discipline != FIFO || !orderTellsNothing(flows)), f.RanksByLength(), !f.LinesAreAlike(flows):
		return Undecided // the job that gives a batch its time, or that is served at all, is no fair draw
	}
	plain, long := f.withoutRules(flows, func(k int) float64 {
		if flows[k].rules.ownLimit {
			return 0
		}
		return 1 - flows[k].rules.notJoined
	})
	verdict := plain.Stability(long, i)
	// A long line crowds out the classes that limit themselves, unless they can overtake it.
	overtakes := func(flow Flow) bool {
		return flow.rules.ownLimit && f.Discipline != FIFO && f.Competes(&flow, &flows[i])
	}
	if verdict == Stable && slices.ContainsFunc(flows, overtakes) && !f.isProtected(flows, i) {
		return Undecided
	}
	return verdict
}

// isProtected says whether fair queueing keeps flows[i] stable even if the other flows lose no job.
func (f *Facility) isProtected(flows []Flow, i int) bool {
	if !f.SharesByClass() {
		return false
	}
	plain, all := f.withoutRules(flows, func(int) float64 { return 1 })
	return plain.Stability(all, i) == Stable
}

// orbitStability judges a flow whose jobs try until they are served, while few can be present. All their work must be
// done, so too much of it is an overload. Less may be one too, since servers idle while jobs wait to try again.
func (f *Facility) orbitStability(flows []Flow, i int) Stability {
	if f.Batch != nil || f.Speed != nil || f.PushesOut && len(flows) > 1 || f.Preemption == Resample {
		return Undecided
	}
	plain, long := f.withoutRules(flows, func(k int) float64 {
		if k == i || flows[k].rules.endless && !flows[k].rules.ownLimit && f.SelfLimiting() && !f.RanksByLength() {
			return 1
		}
		return 0
	})
	return max(Undecided, plain.Stability(long, i))
}

// withoutRules gives a facility without limits or batches, and flows that load it as a share of each of these does.
func (f *Facility) withoutRules(flows []Flow, share func(k int) float64) (Facility, []Flow) {
	plain, perJob := *f, 1.0
	if f.Batch != nil {
		perJob = f.Batch.Factor(f.Batch.Size) / float64(f.Batch.Size)
	}
	plain.Batch = nil
	plain.Patience = nil
	plain.RED = nil
	plain.CoDel = nil
	plain.Capacity = Unlimited
	plain.WaitingRoom = Unlimited
	plain.CapacitySize = 0
	long := slices.Clone(flows)
	for k := range long {
		flow := &long[k]
		flow.Rate *= perJob * share(k)
		flow.Smoothed = flow.Smoothed || flow.Regular // a load of exactly 1 is left to the runs
		flow.Regular = false
		flow.Poisson = flow.Poisson && !flow.Varies
		flow.Varies = false
		flow.Retries = false
	}
	return plain, long
}
