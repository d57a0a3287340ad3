package engine

import (
	"iter"

	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// basis records what a value rests on. Bit n, from 2 to 32, means a simulation with n jackknife groups.
type basis uint64

const (
	onSimulation basis = 1<<33 - 1
	onExact      basis = 1 << (33 + iota)
	onReplay
	onApproximation
	onOverload
	onInfeasible
	// onFault marks an error that no overload accounts for.
	onFault
)

func (b basis) simulated() bool { return b&onSimulation != 0 }

// method names the least certain kind of solver that the value rests on, or is empty if there is none.
func (b basis) method() string {
	switch {
	case b&onApproximation != 0:
		return string(solve.Approximate)
	case b.simulated():
		return string(solve.Simulated)
	case b&onReplay != 0:
		return string(solve.Replayed)
	case b&onExact != 0:
		return string(solve.Exact)
	}
	return ""
}

// world is one way to read simulated results: from all replications (the zero world), or leaving out
// one group of every simulation that has that many. An expression evaluated in each world of n groups gives
// the n values of the jackknife. Leaving out the same group everywhere keeps the pairing of common random numbers.
type world struct{ groups, without uint8 }

// changes says whether a value on that basis may differ in this world.
func (w world) changes(b basis) bool { return w.groups != 0 && b&(1<<w.groups) != 0 }

// groupCounts yields each number of groups that the basis has.
func (b basis) groupCounts() iter.Seq[uint8] {
	return func(yield func(uint8) bool) {
		for n := uint8(2); b&onSimulation>>n != 0; n++ {
			if b&(1<<n) != 0 && !yield(n) {
				return
			}
		}
	}
}
