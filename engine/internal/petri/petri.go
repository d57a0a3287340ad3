// Package petri analyses Petri nets: their reachable markings, bounds, deadlocks, liveness and
// invariants, and, when they are timed, their long run and behaviour over time, exactly or by simulation.
package petri

import (
	"fmt"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// Solvers lists the methods for a net, in order of preference.
var Solvers = []solve.Solver[*model.Net]{
	{Name: "reachability", Kind: solve.Exact, Unfit: timed, Solve: solveUntimed},
	{Name: "ctmc", Kind: solve.Exact, Unfit: notMarkovian, Solve: solveMarkovian},
	{Kind: solve.Simulated, Unfit: untimed, Solve: simulate},
	{Name: "reachability", Kind: solve.Exact, Supplement: true, Unfit: untimed, Solve: solveStructure},
}

// Transient lists the methods for a net over time, in order of preference.
var Transient = []solve.Solver[*model.Transient]{
	{Name: "uniformization", Kind: solve.Exact, Unfit: ofNet(notMarkovian), Solve: solveOverTime},
	{Kind: solve.Simulated, Unfit: ofNet(untimed), Solve: simulateOverTime},
}

func ofNet(unfit func(*model.Net) string) func(*model.Transient) string {
	return func(m *model.Transient) string {
		if m.Net == nil {
			return "the model is not a net"
		}
		return unfit(m.Net)
	}
}

func timed(m *model.Net) string {
	if m.Timed() {
		return "the net is timed"
	}
	return ""
}

func untimed(m *model.Net) string {
	if !m.Timed() {
		return "the net is untimed"
	}
	return ""
}

// general says whether a transition has a delay that is not exponential.
func general(t *model.Transition) bool {
	_, memoryless := t.Delay.(dist.Exponential)
	return t.Delay != nil && !memoryless
}

func notMarkovian(m *model.Net) string {
	for i := range m.Transitions {
		if t := &m.Transitions[i]; general(t) {
			return fmt.Sprintf("the delay of %q is not exponential", t.Name)
		}
	}
	return untimed(m)
}

// restricted says whether a transition's delay cannot be just any positive time.
func restricted(t *model.Transition) bool {
	if !general(t) {
		return false
	}
	lo, hi := t.Delay.Support()
	return lo > 0 || hi < unending || t.Delay.PMF(t.Delay.Quantile(0.5)) > 0
}
