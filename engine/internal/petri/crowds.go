package petri

import (
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
)

// maxReaders is the most transitions that may read a place before it counts as crowded.
const maxReaders = 24

// crowds spares a simulation from looking at every reader of a crowded place whenever that changes. A reader's gate is
// its input arcs from places that are not crowded. While the gate lacks a token, the reader is disabled whatever the
// crowded places hold, and it sleeps. Transitions with timers have no gate, so timers are set in one order.
type crowds struct {
	gates [][]model.Arc // for each transition; nil if it never sleeps
	reads [][]int       // for each transition with a gate, its crowded places
}

// takeCrowds removes the transitions that have a gate from the readers of the crowded places. It gives nil if there are none.
func (n *compiledNet) takeCrowds(readers [][]int32) *crowds {
	isCrowded := func(a model.Arc) bool { return len(readers[a.Place]) > maxReaders }
	c := &crowds{gates: make([][]model.Arc, len(n.rules)), reads: make([][]int, len(n.rules))}
	found := false
	for t, r := range n.rules {
		arcs := slices.Concat(r.input, r.inhibit)
		if n.slots[t].set == withTimer || !slices.ContainsFunc(arcs, isCrowded) {
			continue
		}
		if gate := slices.DeleteFunc(slices.Clone(r.input), isCrowded); len(gate) > 0 {
			c.gates[t] = gate
			found = true
			for _, a := range arcs {
				if isCrowded(a) {
					c.reads[t] = append(c.reads[t], a.Place)
				}
			}
		}
	}
	if !found {
		return nil
	}
	for p, all := range readers {
		if len(all) > maxReaders {
			readers[p] = slices.DeleteFunc(all, func(t int32) bool { return c.gates[t] != nil })
		}
	}
	return c
}

func (sim *simulator) restartCrowds() {
	sim.awake = make([][]int32, len(sim.Places))
	sim.isAwake = make([]bool, len(sim.rules))
	for t := range sim.rules {
		sim.checkGate(int32(t))
	}
}

// checkGate wakes a transition whose gate has opened, and lets one sleep whose gate has shut.
func (sim *simulator) checkGate(t int32) {
	gate := sim.crowds.gates[t]
	open := gate != nil && !slices.ContainsFunc(gate, func(a model.Arc) bool { return sim.marking[a.Place] < a.Weight })
	if open == sim.isAwake[t] {
		return
	}
	sim.isAwake[t] = open
	for _, p := range sim.crowds.reads[t] {
		if open {
			sim.awake[p] = append(sim.awake[p], t)
		} else {
			k := slices.Index(sim.awake[p], t)
			sim.awake[p] = slices.Delete(sim.awake[p], k, k+1)
		}
	}
}

// rescheduleCrowds follows a firing of t, and reschedules the readers of the crowded places that it changed, if they are awake.
func (sim *simulator) rescheduleCrowds(t int) {
	for _, other := range sim.affected[t] {
		sim.checkGate(other)
	}
	for _, c := range sim.rules[t].changes {
		for _, other := range sim.awake[c.At] {
			sim.reschedule(int(other))
		}
	}
}
