package petri

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/markov"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// saturationSupports lists the features under which the proof in saturated holds.
var saturationSupports = feature.NewSet(
	feature.ExponentialTransitions, feature.DelayedTransitions, feature.NonExponentialDelays, feature.ImmediateTransitions,
	feature.InhibitorArcs, feature.TransitionServers, feature.TransitionPriorities, feature.UpStates, feature.StateGroups,
	feature.ScheduledRates, feature.Ramps,
)

// saturated marks the places that sources fill at least as fast as tokens can ever be taken out.
// A source is a timed transition that is always enabled, because no firing changes the places that it tests.
//
// This is a proof from the rates alone, so it also finds a load of exactly 1, which no run can tell from
// 0.9999. At that load the tokens have no finite mean if they come or go at random. Fixed delays alone keep them level.
func (n *net) saturated() []bool {
	const tolerance = 1e-12
	places := len(n.Places)
	if !saturationSupports.Covers(feature.OfNet(n.Net)) {
		return make([]bool, places)
	}
	consumers, changed := make([]int, places), make([]bool, places)
	for _, r := range n.rules {
		for _, c := range r.changes {
			changed[c.At] = true
			if c.By < 0 {
				consumers[c.At]++
			}
		}
	}
	inflow := make([]float64, places) // tokens per second from sources
	random := make([]bool, places)    // whether a source of the place has a random delay
	maxThroughput := make([]float64, len(n.rules))
	marking, anyFixed := n.initial(), false
	for t := range n.rules {
		r := &n.rules[t]
		changing := func(a model.Arc) bool { return changed[a.Place] }
		source := !r.immediate() && r.enabled(marking) && !slices.ContainsFunc(slices.Concat(r.input, r.inhibit), changing)
		if !source {
			maxThroughput[t] = n.capacity(t, consumers)
			anyFixed = anyFixed || n.deterministic(t)
			continue
		}
		// A source's rate is not used as a bound: tokens that it sends along two branches may join again in step.
		maxThroughput[t] = math.Inf(1)
		for _, c := range r.changes {
			inflow[c.At] += float64(c.By) * n.serverRate(t) * r.firingRate(marking) / r.rate
			random[c.At] = random[c.At] || !n.deterministic(t)
		}
	}
	n.limitBySupply(maxThroughput)
	saturated := make([]bool, places)
	for p, outflow := range n.flows(maxThroughput, -1) {
		overloaded := inflow[p] > outflow*(1+tolerance)
		fullyLoaded := inflow[p] > 0 && inflow[p] >= outflow*(1-tolerance)
		saturated[p] = overloaded || fullyLoaded && (random[p] || !anyFixed)
	}
	return saturated
}

// deterministic reports whether a transition's delays are fixed, or repeat in a fixed order.
func (n *net) deterministic(t int) bool {
	delay := n.Transitions[t].Delay
	_, repeats := n.Transitions[t].DelaySeries.(*dist.Cycle)
	return repeats || delay != nil && delay.Variance() == 0
}

// serverRate is the long-run firing rate of one server of a timed transition that stays enabled.
func (n *net) serverRate(t int) float64 {
	if delay := n.Transitions[t].Delay; delay != nil {
		return 1 / delay.Mean()
	}
	if rate := n.Transitions[t].RateSchedule; rate != nil {
		return rate.Mean()
	}
	return n.rules[t].rate
}

// capacity is an upper bound on a transition's throughput; consumers counts the transitions that take from each place.
// There is no bound for a timer that can be disabled: by losing its long delays, it may fire faster than their mean suggests.
func (n *net) capacity(t int, consumers []int) float64 {
	r := &n.rules[t]
	contested := func(a model.Arc) bool {
		takes := slices.ContainsFunc(r.changes, func(c markov.Change) bool { return c.At == a.Place && c.By < 0 })
		return consumers[a.Place] > 1 || consumers[a.Place] == 1 && !takes
	}
	switch {
	case r.off:
		return 0
	case r.immediate(), r.servers == model.Unlimited,
		generalDelay(&n.Transitions[t]) && (len(r.inhibit) > 0 || slices.ContainsFunc(r.input, contested)):
		return math.Inf(1)
	}
	return float64(r.servers) * n.serverRate(t)
}

// limitBySupply lowers the bounds on the throughputs, since no transition takes tokens from a place faster
// than they can arrive there. The bounds are valid after every round, so they need not converge.
func (n *net) limitBySupply(maxThroughput []float64) {
	const rounds = 16
	for range rounds {
		supply := n.flows(maxThroughput, 1)
		for t, r := range n.rules {
			for _, c := range r.changes {
				if c.By < 0 {
					maxThroughput[t] = min(maxThroughput[t], supply[c.At]/float64(-c.By))
				}
			}
		}
	}
}

// flows gives the tokens per second that these throughputs put into each place, or with sign −1 take out of it.
func (n *net) flows(throughputs []float64, sign int) []float64 {
	flows := make([]float64, len(n.Places))
	for t, r := range n.rules {
		for _, c := range r.changes {
			if c.By*sign > 0 {
				flows[c.At] += float64(c.By*sign) * throughputs[t]
			}
		}
	}
	return flows
}
