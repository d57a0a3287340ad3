package feature

import (
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// OfChain gives the features that a Markov chain uses.
func OfChain(c *model.Chain) Set {
	var s Set
	for i := range c.Moves {
		s.noteSchedule(ScheduledRates, c.Moves[i].RateSchedule)
	}
	s.note(DiscreteTime, c.Discrete)
	s.note(UpStates, c.Up != nil)
	s.note(StateGroups, len(c.Groups) > 0)
	s.note(RandomStart, c.Start != nil)
	s.note(Rewards, c.Rewards != nil)
	return s
}

// OfNet gives the features that a Petri net uses.
func OfNet(n *model.Net) Set {
	var s Set
	s.note(UpStates, n.Up != nil)
	s.note(StateGroups, n.Groups != nil)
	for i := range n.Transitions {
		s = s.Union(ofTransition(&n.Transitions[i]))
	}
	return s
}

func ofTransition(t *model.Transition) Set {
	var s Set
	s.note(ExponentialTransitions, t.Rate > 0)
	s.noteSchedule(ScheduledRates, t.RateSchedule)
	s.note(DelayedTransitions, t.Delay != nil)
	_, exponential := t.Delay.(dist.Exponential)
	s.note(NonExponentialDelays, t.Delay != nil && !exponential || t.DelaySeries != nil)
	s.note(ImmediateTransitions, t.Weight > 0)
	s.note(InhibitorArcs, len(t.Inhibit) > 0)
	s.note(TransitionServers, t.Servers > 1)
	s.note(TransitionPriorities, t.Priority > 0)
	return s
}
