package model

import (
	"fmt"
	"slices"

	"github.com/kendall-queueing/kendall/internal/words"
)

const (
	// MaxTokens bounds the initial tokens of a place and the weight of an arc.
	MaxTokens = 1_000_000_000
	// MaxMarkings bounds max_states.
	MaxMarkings = 100_000_000
)

// Immediate says whether the transition fires in no time.
func (t *Transition) Immediate() bool { return t.Weight > 0 }

// Timed says whether the transition has a rate, a delay or a weight.
func (t *Transition) Timed() bool { return t.Rate > 0 || t.Delay != nil || t.Weight > 0 || t.Off }

// Timed says whether the net's transitions take time.
func (n *Net) Timed() bool {
	return slices.ContainsFunc(n.Transitions, func(t Transition) bool { return t.Timed() })
}

// Notation names the kind of net in a few words.
func (n *Net) Notation() string {
	kind := "untimed"
	if n.Timed() {
		kind = "stochastic"
	}
	return kind + " Petri net, " + words.Count(len(n.Places), "place") + ", " + words.Count(len(n.Transitions), "transition")
}

// Check finds what is wrong with the net as a whole.
func (n *Net) Check() []Problem {
	var p problems
	if len(n.Places) == 0 {
		p.refuse("place", "No places", `Add at least one, as in place "idle" { tokens = 1 }.`)
	}
	if n.MaxStates > MaxMarkings {
		p.refuse("max_states", "Too many states", fmt.Sprintf("At most %d markings can be explored. Lower max_states.", MaxMarkings))
	}
	for _, place := range n.Places {
		if place.Tokens > MaxTokens {
			p = append(p, Problem{Path: []string{"place", place.Name, "tokens"}, Summary: "Too many tokens",
				Detail: fmt.Sprintf("A place starts with at most %d tokens. For an endless supply, leave the place out.", MaxTokens)})
		}
	}
	n.checkUpAndGroups(&p)
	timed := n.Timed()
	prioritized := slices.ContainsFunc(n.Transitions, func(t Transition) bool { return t.Priority != 0 })
	for i := range n.Transitions {
		t := &n.Transitions[i]
		for _, found := range t.check(timed, prioritized) {
			found.Path = append([]string{"transition", t.Name}, found.Path...)
			p = append(p, found)
		}
	}
	return p
}

func (n *Net) checkUpAndGroups(p *problems) {
	needsTime := func(attribute string, set bool) {
		if set && !n.Timed() {
			p.refuse(attribute, "The net is untimed", fmt.Sprintf(
				"An untimed net has no probabilities. Give every transition a rate, a delay or a weight, or remove %s.", attribute))
		}
	}
	needsTime("up", n.Up != nil)
	needsTime("groups", n.Groups != nil)
	needsTime("solver", n.Decomposed)
	for k, place := range n.Groups {
		if slices.Contains(n.Groups[:k], place) {
			p.refuse("groups", "Place listed twice", fmt.Sprintf("groups lists %q twice. Remove one.", n.Places[place].Name))
		}
	}
}

func (t *Transition) check(timed, prioritized bool) (p problems) {
	switch {
	case timed && !t.Timed():
		p.refuse("rate", "Missing timing", fmt.Sprintf(
			"Other transitions are timed, so %q needs a rate, a delay, or a weight if it fires at once. An untimed net has none of these.", t.Name))
	case t.Immediate() && len(t.Input) == 0 && len(t.Inhibit) == 0:
		p.refuse("weight", "Immediate transition never stops", fmt.Sprintf(
			"Nothing can disable %q, so it fires for ever and no time passes. Give it an input, or a rate.", t.Name))
	case t.Servers == Unlimited && len(t.Input) == 0:
		p.refuse("servers", "Infinite rate", fmt.Sprintf(
			"With no input, all the servers of %q work at once. Give it an input, or a finite number of servers.", t.Name))
	case t.Immediate() && prioritized && t.Priority == 0:
		p.warn("weight", "Priority is unset", fmt.Sprintf(
			"Other immediate transitions have a priority, and %q counts as priority 1, which fires first. Give it one.", t.Name))
	}
	for k, arcs := range [][]Arc{t.Input, t.Output, t.Inhibit} {
		if slices.ContainsFunc(arcs, func(a Arc) bool { return a.Weight > MaxTokens }) {
			p.refuse([]string{"input", "output", "inhibit"}[k], "Weight too large", fmt.Sprintf("An arc's weight is at most %d. Count tokens in larger units.", MaxTokens))
		}
	}
	return p
}
