// Package petri analyses Petri nets: their reachable markings, bounds, deadlocks, liveness and
// invariants, and, when they are timed, their long run and behaviour over time, exactly or by simulation.
//
// A marking is vanishing if it enables an immediate transition, and tangible otherwise.
package petri

import (
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/chain"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

var (
	// markovian lists the features of a generalized stochastic Petri net, whose markings form a Markov chain.
	markovian = feature.NewSet(
		feature.ExponentialTransitions, feature.DelayedTransitions, feature.ImmediateTransitions,
		feature.InhibitorArcs, feature.TransitionServers, feature.TransitionPriorities, feature.UpStates, feature.StateGroups,
	)
	// simulated lists the features that the token game implements.
	simulated = feature.NewSet(
		feature.ExponentialTransitions, feature.DelayedTransitions, feature.NonExponentialDelays, feature.ImmediateTransitions,
		feature.InhibitorArcs, feature.TransitionServers, feature.TransitionPriorities, feature.UpStates, feature.StateGroups,
		feature.ScheduledRates, feature.Ramps,
	)
	// scheduledMarkovian lists the features of a net whose markings form a Markov chain with rates that change with time.
	scheduledMarkovian = markovian.With(feature.ScheduledRates, feature.Ramps)
)

// Solvers lists the methods for a net, in order of preference.
var Solvers = []solve.Solver[*model.Net]{
	{Name: "reachability", Kind: solve.Exact, Scope: onlyUntimed, Supports: feature.NewSet(feature.InhibitorArcs), Solve: solveUntimed},
	{Name: "ctmc", Kind: solve.Exact, Scope: onlyTimed, Supports: scheduledMarkovian, Check: checkCycle, Solve: solveMarkovian},
	{Name: "aggregation", Kind: solve.Exact, Scope: onlyDecomposed, Supports: markovian, Solve: solveByAggregation},
	{Name: "ncd", Kind: solve.Approximate, Scope: onlyDecomposed, Supports: markovian, Solve: solveByDecomposition},
	{Kind: solve.Simulated, Scope: onlyTimed, Supports: simulated, Check: checkCycle, Solve: simulate},
	{
		Name: "reachability", Kind: solve.Exact, Supplement: true, Scope: onlyTimed, Solve: solveStructure,
		Supports: scheduledMarkovian.With(feature.NonExponentialDelays), Check: checkCycle,
	},
}

// Transient lists the methods for a net over time, in order of preference.
var Transient = []solve.Solver[*model.Transient]{
	{Name: "uniformization", Kind: solve.Exact, Scope: onlyTimedNets, Supports: scheduledMarkovian.With(feature.Windows, feature.Warmup), Solve: solveOverTime},
	{Kind: solve.Simulated, Scope: onlyTimedNets, Supports: simulated.With(feature.Windows, feature.Warmup), Solve: simulateOverTime},
}

func checkCycle(m *model.Net) string { return chain.CheckCycle(m.Schedules()) }

func onlyTimedNets(m *model.Transient) string {
	if m.Net == nil {
		return "the model is not a net"
	}
	return onlyTimed(m.Net)
}

func onlyUntimed(m *model.Net) string {
	if m.Timed() {
		return "the net is timed"
	}
	return ""
}

func onlyTimed(m *model.Net) string {
	if !m.Timed() {
		return "the net is untimed"
	}
	return ""
}

// onlyDecomposed keeps a net that is too large for ctmc from being explored again by each solver that works on groups.
func onlyDecomposed(m *model.Net) string {
	if !m.Decomposed {
		return "no solver is asked for"
	}
	return onlyTimed(m)
}

// generalDelay reports whether a transition has a delay that is not exponential.
func generalDelay(t *model.Transition) bool {
	_, memoryless := t.Delay.(dist.Exponential)
	return t.Delay != nil && !memoryless || t.DelaySeries != nil
}

// restrictedDelay reports whether a transition's delay has a least value above 0, a greatest value,
// or an atom at its median, or comes from a series. Such a delay may be unable to end before, or after, another.
func restrictedDelay(t *model.Transition) bool {
	if !generalDelay(t) {
		return false
	}
	lo, hi := t.Delay.Support()
	return t.DelaySeries != nil || lo > 0 || hi < maxTime || t.Delay.PMF(t.Delay.Quantile(0.5)) > 0
}

// pauses reports whether a transition's scheduled rate is 0 at some time.
func pauses(t *model.Transition) bool {
	if t.RateSchedule == nil {
		return false
	}
	least, _ := t.RateSchedule.Range()
	return least == 0
}
