package petri

import "slices"

// A compiledNet holds the tables that all simulations of one net share.
type compiledNet struct {
	*net
	slots    []slot    // for each transition
	affected [][]int32 // the transitions whose enabling each firing may change, but see crowds
	crowds   *crowds   // nil if no place has many readers
	// The transitions that are chosen at random by weight or rate: one set for each priority of
	// immediate transitions, in order, and then one of all the exponential transitions with constant rates.
	choiceSets [][]int
	delayed    []int // the transitions with a timer
	// The groups that a simulation measures, and the index of each by its name. See listGroups.
	groupNames []string
	groupIndex map[string]int
	warmup     float64 // how long before time 0 a path starts
	cycle      float64 // of the schedules, or 0
}

// A slot says where a transition is scheduled: at an index in one of the choice sets, or among the timers.
type slot struct{ set, index int }

// withTimer stands in place of a choice set for a transition that has a timer.
const withTimer = -1

// compile assigns the slots, and finds which transitions each firing affects.
func (n *net) compile() *compiledNet {
	compiled := &compiledNet{net: n, slots: make([]slot, len(n.rules)), affected: make([][]int32, len(n.rules))}
	compiled.cycle = n.Schedules().Cycle()
	rank := 0
	for _, t := range n.byRank {
		if n.rules[t].rank != rank {
			rank = n.rules[t].rank
			compiled.choiceSets = append(compiled.choiceSets, nil)
		}
		if last := len(compiled.choiceSets) - 1; generalDelay(&n.Transitions[t]) || n.rules[t].scheduled {
			compiled.slots[t] = slot{withTimer, len(compiled.delayed)}
			compiled.delayed = append(compiled.delayed, t)
		} else {
			compiled.slots[t] = slot{last, len(compiled.choiceSets[last])}
			compiled.choiceSets[last] = append(compiled.choiceSets[last], t)
		}
	}
	if rank != timedRank {
		compiled.choiceSets = append(compiled.choiceSets, nil)
	}
	readers := make([][]int32, len(n.Places))
	for t, r := range n.rules {
		for _, a := range slices.Concat(r.input, r.inhibit) {
			readers[a.Place] = append(readers[a.Place], int32(t))
		}
	}
	compiled.crowds = compiled.takeCrowds(readers)
	for t, r := range n.rules {
		affected := []int32{int32(t)}
		for _, c := range r.changes {
			affected = append(affected, readers[c.At]...)
		}
		slices.Sort(affected)
		compiled.affected[t] = slices.Compact(affected)
	}
	return compiled
}
