package model

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/spec/dist"
)

// Stability says whether a line stays finite in the long run.
type Stability uint8

// The verdicts, from best to worst.
const (
	Stable    Stability = iota
	Undecided           // the rates alone do not tell; only a simulation can show whether the line grows
	Overloaded
)

const (
	// simulatedRateError is the relative error allowed for in a rate that is itself a simulated result.
	simulatedRateError = 0.02
	// slotTolerance is the share of a slot by which a packet may overrun it through rounding.
	slotTolerance = 1e-9
	// slotTerms is how many terms of the mean number of slots are summed one by one.
	slotTerms = 10_000
)

// Flow is one stream of jobs that reaches a facility.
type Flow struct {
	Rate     float64  // jobs a second
	Work     dist.IID // service time at speed 1
	Priority int
	// Poisson says that the arrivals are Poisson and the service times independent.
	Poisson bool
	// Regular says that the gaps and the service times are both deterministic.
	Regular bool
	// Smoothed says that a block upstream spaces the jobs, so that a load of exactly 1 may be stable.
	Smoothed bool
	// Rough says that Rate is an estimate from a simulation.
	Rough bool
	// Sifted says that Work may be wrong, because losses upstream depend on size. See [Class.SizesBiasedByLoss].
	Sifted bool
	// correlated says that a service time may depend on other service times, or on the gaps.
	correlated bool
	// Varies says that Rate × Work is not the load, because of schedules, balking, retries or the class's own limits.
	Varies bool
	// Retries says that jobs which are turned away come again, so that their number can grow outside the facility.
	Retries bool

	// Weight is that of each job under processor sharing, and 1 under any other discipline.
	Weight float64
	// Pace is set under fair queueing, where it is the class's weight over the mean cost of a job. The flows of one
	// priority that always have jobs waiting complete them in proportion to it.
	Pace float64

	rules flowRules
}

// Lines is the number of separate lines: one for each server or channel, or one that all share.
func (f *Facility) Lines() int {
	switch {
	case f.Multiplexing != Statistical:
		return f.Channels
	case f.Dispatch != Shared:
		return f.Servers
	}
	return 1
}

// ServiceCapacity is the most work that the facility can do in a second, which it does when the line is long. With a
// line for each server, Speed applies to each line.
func (f *Facility) ServiceCapacity() float64 {
	switch {
	case len(f.Speed) > 0 && f.Dispatch != Shared:
		return f.Speed[len(f.Speed)-1] * float64(f.Servers)
	case len(f.Speed) > 0:
		return f.Speed[len(f.Speed)-1]
	case f.Servers == Unlimited:
		return math.Inf(1)
	}
	return float64(f.Servers)
}

// SelfLimiting says whether a capacity, a finite population, early drops or abandonment keep the line finite at any load.
// Patience and CoDel do not where a long line has all its jobs in service.
func (f *Facility) SelfLimiting() bool {
	return f.Room() != Unlimited || f.CapacitySize > 0 || f.Population > 0 || f.RED != nil || (f.Patience != nil || f.CoDel != nil) && !f.ServesAllAtOnce()
}

// SlotFor is the length of a tdm slot: as given, or else the mean work of the flows' jobs.
func (f *Facility) SlotFor(flows []Flow) float64 {
	if f.Slot > 0 || f.Multiplexing != TDM {
		return f.Slot
	}
	var rate, work float64
	for _, flow := range flows {
		rate += flow.Rate
		work += flow.Rate * flow.Work.Mean()
	}
	if len(flows) > 0 && (len(flows) == 1 || rate == 0 || math.IsInf(rate, 1)) {
		return flows[0].Work.Mean()
	}
	return work / rate
}

// Slots is the number of whole slots that a packet takes, at least one.
func Slots(work, slot float64) float64 { return max(1, math.Ceil(work/slot-slotTolerance)) }

// meanSlots gives the mean of Slots, 1 + Σ P(X > k slot) over k ≥ 1. If the tail has not vanished after slotTerms terms,
// X is so long beside a slot that rounding it up adds half a slot on average.
func meanSlots(work dist.IID, slot float64) float64 {
	sum := 1.0
	for k := 1; k <= slotTerms; k++ {
		tail := work.Tail((float64(k) + slotTolerance) * slot)
		sum += tail
		if tail < 1e-16 {
			return sum
		}
	}
	if lo, hi := work.Support(); lo == hi {
		return Slots(lo, slot)
	}
	return max(sum, work.Mean()/slot+0.5)
}

// ServerTime is the mean time for which a job of flows[i] holds a server. That is its service time, rounded up to whole
// slots under TDM, plus the work that preemption wastes. The waste has a formula only for Poisson interruptions;
// otherwise known is false, and the mean service time is given instead.
func (f *Facility) ServerTime(flows []Flow, i int) (mean float64, known bool) {
	work := flows[i].Work
	if f.Multiplexing == TDM {
		slot := f.SlotFor(flows)
		return slot * meanSlots(work, slot), true
	}
	if f.Preemption != Restart && f.Preemption != Resample || f.Servers == Unlimited {
		return work.Mean(), true
	}
	if f.Preemption == Resample && isExponential(work) {
		return work.Mean(), true
	}
	rate, poisson := f.Interruptions(flows, i)
	switch {
	case rate == 0:
		return work.Mean(), true
	case f.Preemption == Restart && heavyTailed(work):
		return math.Inf(1), true
	case !poisson:
		return work.Mean(), false
	case f.Preemption == Restart:
		return ExpMoment(work, rate) / rate, true
	}
	return resampledServerTime(work, rate), true
}

// Interruptions gives the rate of the arrivals that can preempt a job of flows[i], and says whether the job sees them as
// a Poisson process.
func (f *Facility) Interruptions(flows []Flow, i int) (rate float64, poisson bool) {
	poisson = f.Servers == 1 && f.Lines() == 1 && f.Speed == nil
	for _, flow := range flows {
		if f.Discipline == LIFO || flow.Priority < flows[i].Priority {
			rate += flow.Rate
			poisson = poisson && flow.Poisson
		}
	}
	return rate, poisson
}

// Competes says whether flow a can keep the servers from flow b, which it can unless its priority is lower.
// Priorities count for nothing where all jobs are in service at once.
func (f *Facility) Competes(a, b *Flow) bool {
	if f.RanksByMean() && !f.ServesAllAtOnce() {
		return f.RankOfMean(a.Work.Mean()) <= f.RankOfMean(b.Work.Mean())
	}
	return !f.Ranks() || f.ServesAllAtOnce() || a.Priority <= b.Priority
}

// Load is the offered load Σ rate × ServerTime / ServiceCapacity, summed over flows[i] and the flows that compete with
// it, each as far as it can. known is false if a ServerTime is not known, or if the load or the capacity varies.
func (f *Facility) Load(flows []Flow, i int) (load float64, known bool) {
	capacity := f.ServiceCapacity()
	known = !f.loadVaries(flows)
	for k := range flows {
		if flows[k].Rate == 0 || !f.Competes(&flows[k], &flows[i]) {
			continue
		}
		serverTime, exact := f.ServerTime(flows, k)
		if math.IsInf(serverTime, 1) {
			return serverTime, (exact || f.Preemption != Resample) && !f.loadVaries(flows)
		}
		load += f.competingRate(&flows[k], &flows[i]) * serverTime / capacity
		known = known && exact
	}
	return load, known
}

// loadVaries says whether the mean rates leave out something that changes the load.
func (f *Facility) loadVaries(flows []Flow) bool {
	return f.capacityVaries() || slices.ContainsFunc(flows, func(flow Flow) bool { return flow.Varies })
}

// Stability says whether the number of jobs of flows[i] stays finite.
func (f *Facility) Stability(flows []Flow, i int) Stability {
	if f.SelfLimiting() && !flows[i].Retries {
		return Stable
	}
	if f.loadVaries(flows) {
		return f.stabilityUnderRules(flows, i)
	}
	load, known := f.Load(flows, i)
	randomLine := f.Dispatch == AtRandom && f.Servers > 1 || f.Multiplexing != Statistical && f.Channels > 1
	verdict := stabilityAt(load, flows, randomLine)
	// An unknown load leaves out what preemption wastes. Restarting only adds work, so an overload is still certain.
	// Resampling can also shorten a job, so nothing is.
	if !known && (verdict == Stable || f.Preemption == Resample) {
		return Undecided
	}
	return verdict
}

// stabilityAt gives the verdict for a load. A load of exactly 1 is stable only if nothing is random, not even the choice
// of a line.
func stabilityAt(load float64, flows []Flow, randomLine bool) Stability {
	regular, smoothed, rough := !randomLine, false, false
	for _, flow := range flows {
		if flow.Sifted {
			return Undecided
		}
		regular = regular && flow.Regular
		smoothed = smoothed || flow.Smoothed
		rough = rough || flow.Rough
	}
	critical := load >= almostOne && load <= 1/almostOne
	switch {
	case critical && regular:
		return Stable
	case critical && smoothed, !critical && rough && math.Abs(load-1) < simulatedRateError:
		return Undecided
	case load >= almostOne:
		return Overloaded
	}
	return Stable
}

// Flows appends a flow for each class to buffer.
func (q *Queue) Flows(buffer []Flow) []Flow {
	for i := range q.Classes {
		flow := q.flow(i)
		flow.Sifted = q.Classes[i].SizesBiasedByLoss()
		buffer = append(buffer, flow)
	}
	return buffer
}

func (q *Queue) flow(i int) Flow {
	c := &q.Classes[i]
	return flowOf(c.Arrival, c.Work(q.Bandwidth), c.Service == nil && c.Size == nil).Of(&q.Facility, c)
}

// UsesRecording says whether some class's arrivals are recorded. A run then ends when the recording does.
func (q *Queue) UsesRecording() bool {
	for i := range q.Classes {
		if UsesRecording(q.Classes[i].Arrival) {
			return true
		}
	}
	return false
}

// Overloaded says whether the line of every priority is sure to grow without bound. With recorded arrivals it never does,
// since they end. Where the shortest job goes first, a class of short jobs may still be stable.
func (q *Queue) Overloaded() bool {
	if q.SelfLimiting() || q.UsesRecording() {
		return false
	}
	var buffer [8]Flow
	flows := q.Flows(buffer[:0])
	for i := range flows {
		if q.Stability(flows, i) != Overloaded {
			return false
		}
	}
	return true
}

// CompletionRate is the throughput of flows[i] at a facility without limits. Up to a load of 1 that is its arrival rate.
// Beyond it, the flows of one priority share the capacity that higher priorities leave, in proportion to their loads.
// known is false if the load is not known, or if the facility does not share so; see [Facility.SharesByArrivals].
func (f *Facility) CompletionRate(flows []Flow, i int) (rate float64, known bool) {
	load, known := f.Load(flows, i)
	if load <= 1 || math.IsInf(f.ServiceCapacity(), 1) {
		return flows[i].Rate, known
	}
	known = known && f.SharesByArrivals(flows)
	above := 0.0 // the load of the higher priorities
	for k := range flows {
		if !f.Competes(&flows[i], &flows[k]) {
			higher, _ := f.Load(flows, k)
			above = max(above, higher)
		}
	}
	if above >= almostOne {
		return 0, known
	}
	return flows[i].Rate * (1 - above) / (load - above), known
}
