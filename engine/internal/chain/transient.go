package chain

import (
	"math"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// maxTransientValues bounds states × times.
const maxTransientValues = 20_000_000

// Transient lists the methods for a chain over time, in order of preference.
var Transient = []solve.Solver[*model.Transient]{
	{Name: "uniformization", Kind: solve.Exact, Unfit: notAChain, Solve: solveOverTime},
}

func notAChain(m *model.Transient) string {
	if m.Chain == nil {
		return "the model is not a chain"
	}
	return ""
}

func checkTimes(m *model.Transient) error {
	if len(m.Times)*len(m.Chain.States) > maxTransientValues {
		return invalidTimes("%d times for %d states are more than %d values; ask for fewer times", len(m.Times), len(m.Chain.States), maxTransientValues)
	}
	for _, t := range m.Times {
		if m.Chain.Discrete && t != math.Floor(t) {
			return invalidTimes("the chain is in discrete time, so times count steps and %g is not a whole number", t)
		}
	}
	return nil
}

func invalidTimes(format string, args ...any) error {
	return &solve.InvalidError{Path: []string{"times"}, Message: solve.Invalid(format, args...).Error()}
}

func solveOverTime(env *solve.Env, m *model.Transient) (*solve.Solution, error) {
	if err := checkTimes(m); err != nil {
		return nil, err
	}
	c := newChain(m.Chain)
	follow := c.g.Transient
	if c.Discrete {
		follow = c.g.Steps
	}
	at := make([][]float64, len(m.Times))
	if err := follow(env, c.start(), m.Times, func(k int, p []float64) { at[k] = append(at[k], p...) }); err != nil {
		return nil, err
	}
	return &solve.Solution{Node: *c.overTime(at), Steps: c.Discrete}, nil
}

// overTime gives the results for the distributions at each time.
func (c *chain) overTime(at [][]float64) *solve.Node {
	series := func(states ...int) solve.List {
		list, states := make(solve.List, len(at)), distinct(states)
		for k, p := range at {
			for _, i := range states {
				list[k] = min(1, list[k]+p[i])
			}
		}
		return list
	}
	n := &solve.Node{}
	if c.down != nil {
		n.Put(metric.Availability, series(c.Up...))
	}
	for _, g := range c.groups {
		n.Add("group", g.Name).Put(metric.Probability, series(g.States...))
	}
	for i, name := range c.States {
		n.Add("state", name).Put(metric.Probability, series(i))
	}
	return n
}
