package model

import (
	"fmt"
	"math"

	"github.com/kendall-queueing/kendall/internal/words"
)

// rowTolerance is how far a state's probabilities may be from summing to 1, as when typed with six digits.
const rowTolerance = 5e-6

// Notation names the kind of chain in a few words.
func (c *Chain) Notation() string {
	kind := "continuous"
	if c.Discrete {
		kind = "discrete"
	}
	return kind + "-time chain, " + words.Count(len(c.States), "state")
}

// Check finds what is wrong with the chain as a whole.
func (c *Chain) Check() []Problem {
	var p problems
	if len(c.States) == 0 {
		p.refuse("transitions", "No transitions", `List at least one, as in { from = "up", to = "down", rate = "1/30d" }.`)
		return p
	}
	if c.Discrete {
		c.checkRows(&p)
	}
	c.checkStart(&p)
	c.checkReach(&p)
	for _, g := range c.Groups {
		if len(g.States) == 0 {
			p.warn("groups", "Empty group", fmt.Sprintf("The group %q has no states, so its probability is 0. List some, or remove it.", g.Name))
		}
	}
	if c.Up != nil && len(c.Up) == 0 {
		p.refuse("up", "No working state", "List the states in which the system works, or remove up.")
	}
	return p
}

// checkRows checks that the probabilities from each state sum to 1. A state without transitions is absorbing, which is
// allowed.
func (c *Chain) checkRows(p *problems) {
	const shown = 5
	sums, hasTransitions := make([]float64, len(c.States)), make([]bool, len(c.States))
	for _, m := range c.Moves {
		sums[m.From] += m.Weight
		hasTransitions[m.From] = true
	}
	for i, sum := range sums {
		if !hasTransitions[i] || math.Abs(sum-1) <= rowTolerance || len(*p) == shown {
			continue
		}
		remedy := "Lower one of them."
		if sum < 1 {
			remedy = fmt.Sprintf("If the chain otherwise stays, add { from = %q, to = %[1]q, probability = %.9g }.", c.States[i], 1-sum)
		}
		p.refuse("transitions", "Probabilities do not sum to 1",
			fmt.Sprintf("The probabilities from %q sum to %.9g; they must sum to 1. %s", c.States[i], sum, remedy))
	}
}

func (c *Chain) checkStart(p *problems) {
	sum := 0.0
	for _, probability := range c.Start {
		sum += probability
	}
	if c.Start != nil && math.Abs(sum-1) > rowTolerance {
		p.refuse("initial", "Probabilities do not sum to 1", fmt.Sprintf(
			"The initial probabilities sum to %.9g. Make them sum to 1; a state that is left out has 0.", sum))
	}
}

// checkReach warns of a state that no transition enters, the usual sign of a misspelt name.
func (c *Chain) checkReach(p *problems) {
	entered := make([]bool, len(c.States))
	entered[c.Initial] = c.Start == nil
	start := fmt.Sprintf("starts in %q", c.States[c.Initial])
	for i, probability := range c.Start {
		entered[i] = probability > 0
		start = "never starts there"
	}
	for _, m := range c.Moves {
		entered[m.To] = entered[m.To] || m.To != m.From
	}
	for i, name := range c.States {
		if !entered[i] {
			p.warn("transitions", "State is never entered", fmt.Sprintf(
				"No transition leads to %q and the chain %s, so its probability is 0. Check its spelling, or set initial.", name, start))
			return
		}
	}
}
