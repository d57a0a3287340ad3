package eval

import (
	"iter"

	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/internal/spool"
)

// Provenance is a set of flags that says what a value was computed from.
// Bit n, for n from 2 to 32, stands for a simulation with n jackknife groups.
type Provenance uint64

// boundSamples is the number of bound samples. It is more than any number of jackknife groups, so it tells
// these samples, and their list of estimates, from those of the jackknife.
const boundSamples = spool.BoundSamples

// drawGroups is the number of jackknife groups of a sweep's draws. Like boundSamples, it tells their samples from all others.
const drawGroups = boundSamples + 1

// The flags of simulations.
const (
	// Unrepresentative marks a simulation that is too short to show what its inputs promise.
	Unrepresentative Provenance = 1
	// PartlyUnrepresentative marks a value that comes from a sweep with such a simulation at some points. The screened
	// sample tells whether it rests on those points.
	PartlyUnrepresentative Provenance = 1 << screenedGroups
	// Unseen marks a result that has a bound, because its event was seen seldom or never.
	Unseen Provenance = 1 << boundSamples
	// Drawn marks a value that comes from the draws of a sweep's sample.
	Drawn Provenance = 1 << drawGroups
	// FromSimulation has all of these, and the bit of every number of jackknife groups.
	FromSimulation = Drawn<<1 - 1
	// Doubtful has the flags that can leave a verdict undecided.
	Doubtful = Unrepresentative | PartlyUnrepresentative | Unseen
)

// The other flags. The first four are kinds of solver, and the last three are trouble met on the way.
const (
	FromExact        Provenance = Drawn << (1 + iota)
	KnownToSimulator            // A simulator gave it without an interval, such as the inf of an overload.
	FromReplay
	FromApproximation
	Overloaded // A model is overloaded.
	Infeasible // A search has no feasible point.
	Failed     // There was an error that no overload accounts for.
)

// Has reports whether p has any of the flags.
func (p Provenance) Has(flags Provenance) bool { return p&flags != 0 }

// Simulated reports whether the value comes from a simulation.
func (p Provenance) Simulated() bool { return p.Has(FromSimulation) }

// AsWhole gives the provenance of a value that is not followed into the screened sample, and so is taken to rest on every point.
func (p Provenance) AsWhole() Provenance {
	if p.Has(PartlyUnrepresentative) {
		return p&^PartlyUnrepresentative | Unrepresentative
	}
	return p
}

// Remedy says in a sentence how to narrow the interval of a simulated value.
func (p Provenance) Remedy() string {
	switch {
	case !p.Has(Drawn):
		return "Simulate longer, or set a finer `precision`."
	case (p &^ Drawn).Simulated():
		return "Draw more `points`, or simulate longer."
	}
	return "Draw more `points`."
}

// Kind gives the least certain kind of solver that the value comes from, or is empty if there is none.
func (p Provenance) Kind() solve.Kind {
	switch {
	case p.Has(FromApproximation):
		return solve.Approximate
	case p.Simulated():
		return solve.Simulated
	case p.Has(FromReplay):
		return solve.Replayed
	case p.Has(FromExact | KnownToSimulator):
		return solve.Exact
	}
	return ""
}

// groupCounts yields the number of jackknife groups of each simulation and of the draws behind the value, each number once.
func (p Provenance) groupCounts() iter.Seq[uint8] {
	return func(yield func(uint8) bool) {
		counts := p & FromSimulation &^ Doubtful
		for n := uint8(2); counts>>n != 0; n++ {
			if counts.Has(1<<n) && !yield(n) {
				return
			}
		}
	}
}

// Sample says which replications simulated results are read from: all of them, or all but one
// jackknife group of every simulation that has a given number of groups. An expression evaluated in
// the n samples of n groups gives the n values of the jackknife. Omitting the same group from every
// simulation keeps the pairing of common random numbers.
//
// A bound sample reads all replications, but puts some of the results that have a bound at that bound. The
// first puts all of them there. The others come in pairs, which divide the results by one bit of a hash of
// their names, so that two bounds cannot cancel in every sample.
type Sample struct {
	groups  uint8 // 0 in the full sample
	omitted uint8
}

// FullSample has every replication.
var FullSample = Sample{}

// screenedSample has every replication, but in it a sweep's unrepresentative values are pending. So is whatever rests on them.
var screenedSample = Sample{groups: screenedGroups}

// screenedGroups is no number of jackknife groups, so it marks the screened sample.
const screenedGroups = 1

// Screens reports whether this sample withholds an entry, because it is not representative.
func (s Sample) Screens(e *spool.Entry) bool { return s == screenedSample && e.Unrepresentative }

// IsFull reports whether no replication is omitted.
func (s Sample) IsFull() bool { return s.groups == 0 }

// AtBounds reports whether this is a bound sample.
func (s Sample) AtBounds() bool { return s.groups == boundSamples }

// moves reports whether a bound sample puts the result with that hash at its bound.
func (s Sample) moves(hash uint32) bool {
	if s.omitted == 0 {
		return true
	}
	bit, side := (s.omitted-1)/2, s.omitted%2
	return uint8(hash>>bit&1) == side
}

// Affects reports whether a value of that provenance may differ between this sample and the full one.
func (s Sample) Affects(p Provenance) bool { return !s.IsFull() && p.Has(1<<s.groups) }

// NumberOf gives a measured number as it was in this sample.
func (s Sample) NumberOf(e *spool.Entry) float64 {
	for _, estimates := range e.LeaveOneOut {
		if len(estimates) == int(s.groups) {
			return estimates[s.omitted]
		}
	}
	return e.Number
}
