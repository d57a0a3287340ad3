package model

import (
	"math"
	"slices"
)

// ServesBySize says whether the shortest job goes first.
func (f *Facility) ServesBySize() bool { return f.Discipline == SJF || f.Discipline == SRPT }

// RanksByLength says whether a job's place in the line depends on its own service time.
func (f *Facility) RanksByLength() bool { return f.ServesBySize() || f.Discipline == LJF }

// RanksByMean says whether the classes are served in the order of their mean service times.
func (f *Facility) RanksByMean() bool { return f.Discipline == SEPT || f.Discipline == LEPT }

// RankOfMean places a class by its mean service time under SEPT or LEPT. The least rank goes first. It keeps 40 binary
// digits, so that means which differ only by rounding rank alike.
func (f *Facility) RankOfMean(mean float64) float64 {
	const digits = 40
	fraction, exponent := math.Frexp(mean)
	rank := math.Ldexp(math.Round(math.Ldexp(fraction, digits)), exponent-digits)
	if f.Discipline == LEPT {
		return -rank
	}
	return rank
}

// SharesProcessor says whether the discipline is a kind of processor sharing.
func (f *Facility) SharesProcessor() bool { return f.Discipline == PS || f.Discipline == GPS }

// Interleaves says whether the discipline itself mixes the service of several jobs, without a setting of preemption.
func (f *Facility) Interleaves() bool {
	return f.SharesProcessor() || f.Discipline == RoundRobin || f.Discipline == SRPT
}

// ServesAllAtOnce says whether all the jobs present are in service together.
func (f *Facility) ServesAllAtOnce() bool { return f.SharesProcessor() || f.Servers == Unlimited }

// LinesAreAlike says whether every line gets the same mix of jobs. Dispatch in turn can fall into step with a
// pattern in the classes or in the service times.
func (f *Facility) LinesAreAlike(flows []Flow) bool {
	return f.Dispatch != InTurn || f.Lines() == 1 || orderTellsNothing(flows)
}

// orderTellsNothing says whether a job's class and length are independent of its place among the arrivals.
func orderTellsNothing(flows []Flow) bool {
	if len(flows) == 1 {
		return !flows[0].correlated
	}
	return !slices.ContainsFunc(flows, func(flow Flow) bool { return !flow.Poisson })
}

// SharesByArrivals says whether an overloaded facility completes the same share of all the jobs of one priority,
// whatever their class and length. It does not if it favours short jobs, or spends work on jobs that never finish.
func (f *Facility) SharesByArrivals(flows []Flow) bool {
	if capacity := f.ServiceCapacity(); capacity == 0 || math.IsInf(capacity, 1) {
		return true
	}
	if !f.LinesAreAlike(flows) || f.Discipline == GPS && len(flows) > 1 {
		return false
	}
	// With one exponential service time for all, the work that a job has had says nothing about the rest.
	memoryless := !slices.ContainsFunc(flows, func(flow Flow) bool {
		return flow.correlated || !isExponential(flow.Work) || flow.Work.Mean() != flows[0].Work.Mean() || flow.Weight != flows[0].Weight
	})
	if f.ServesAllAtOnce() {
		return memoryless
	}
	switch f.Discipline {
	case FIFO, SIRO, Priority, SEPT, LEPT:
		return true
	case RoundRobin:
		return memoryless
	case LIFO:
		unbiased := f.Preemption == NoPreemption || f.Preemption == Resample && len(flows) == 1 || f.Preemption != Restart && memoryless
		return unbiased && orderTellsNothing(flows)
	default:
		return false
	}
}
