package petri

import (
	"fmt"
	"math"
	"testing"
)

// The oracle is the firing rule itself, applied to every transition after each step.
func TestSleepingTransitionsAreDisabled(t *testing.T) {
	const users = maxReaders + 6
	places := "pool=3 busy"
	var transitions []string
	for k := range users {
		places += fmt.Sprintf(" idle%d=2 in%[1]d", k)
		transitions = append(transitions,
			fmt.Sprintf("take%d rate=1 servers=2: idle%[1]d pool !busy*2 > in%[1]d busy", k),
			fmt.Sprintf("give%d rate=40: in%[1]d busy > idle%[1]d pool", k))
	}
	m := parse(places, transitions...)
	sim := newNet(m).compile().newSimulator(env, m.Simulation, "net", 0)
	if sim.crowds == nil {
		t.Fatal("no place is crowded")
	}
	for step := range 2000 {
		if step == 1001 {
			sim.restart()
		}
		if err := sim.advance(1, math.Inf(1)); err != nil {
			t.Fatal(err)
		}
		for k, r := range sim.rules {
			want, tree := 0.0, sim.choices[sim.slots[k].set]
			if r.enabled(sim.marking) {
				want = r.firingRate(sim.marking)
			}
			if got := tree[len(tree)/2+sim.slots[k].index]; got != want {
				t.Fatalf("after step %d, %s has the rate %v, want %v", step, m.Transitions[k].Name, got, want)
			}
		}
	}
}
