package compile

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec"
	"github.com/kendall-queueing/kendall/spec/dist"
	"github.com/kendall-queueing/kendall/spec/unit"
)

func (d *blockDecoder) chain() *model.Chain {
	c, states := &model.Chain{Address: d.address}, &nameIndex{noun: "state"}
	if d.loadNamed(d.task.body, "transitions") {
		items := d.itemsOf(d.value)
		if len(items) == 0 && d.value.Kind == expr.List {
			d.fail(errors.New("the list is empty; give at least one transition"))
		}
		for i := 0; i < len(items) && d.err == nil; i++ {
			d.chainTransition(c, states, i, d.fieldsOf(items[i]))
		}
	}
	c.States = states.list
	states.pending = d.err != nil
	for name := range d.attributes(d.task.body) {
		switch name {
		case "transitions": // read above, since it names the states
		case "initial":
			d.initial(c, states)
		case "rewards":
			d.rewards(c, states)
		case "up":
			c.Up = d.members(states, d.value)
		case "groups":
			groups := d.fields()
			for i, name := range groups.Keys {
				c.Groups = append(c.Groups, model.StateGroup{Name: name, States: d.members(states, groups.Values[i])})
			}
		default:
			d.common(name)
		}
	}
	c.Simulation = d.simulation()
	return c
}

// initial reads a state's name, or an object of probabilities by state.
func (d *decoder) initial(c *model.Chain, states *nameIndex) {
	switch d.value.Kind {
	case expr.Object:
		c.Start = d.byState(states, func(v expr.Value) float64 { return d.amountOf(v, unit.None, true) })
	case expr.List:
		d.fail(d.value.Expected("a state's name, or probabilities by state such as { up = 0.9, down = 0.1 }"))
	default:
		c.Initial = d.member(states, d.value)
	}
}

// rewards reads an object of numbers by state. They may be negative, and all but a bare 0 have the same dimension.
func (d *decoder) rewards(c *model.Chain, states *nameIndex) {
	dimKnown := false
	c.Rewards = d.byState(states, func(v expr.Value) float64 {
		x, dim, err := v.Quantity()
		switch {
		case err != nil:
			d.fail(err)
		case math.IsInf(x, 0):
			d.fail(errors.New("expected a finite number, but found inf"))
		case x == 0 && dim == unit.None:
		case dimKnown && dim != c.RewardDim:
			d.fail(expr.Mismatch("one reward is %s and another %s; give them all the same kind of unit", c.RewardDim.Noun(), dim.Noun()))
		default:
			c.RewardDim = dim
			dimKnown = true
		}
		return x
	})
}

// byState reads an object whose keys are states. It gives a number for each state, which is 0 for one that is left out.
func (d *decoder) byState(states *nameIndex, read func(expr.Value) float64) []float64 {
	values, fields := make([]float64, len(states.list)), d.fields()
	for i, name := range fields.Keys {
		x := read(fields.Values[i])
		state, err := states.find(name)
		d.fail(err)
		if err == nil {
			values[state] = x
		}
	}
	return values
}

var transitionKeys = []string{"from", "to", "rate", "probability"}

// chainTransition reads item i of a chain's transitions, and numbers the states that it names for the first time.
func (d *decoder) chainTransition(c *model.Chain, states *nameIndex, i int, fields *expr.Fields) {
	if d.err != nil {
		return
	}
	from, hasFrom := fields.Find("from")
	to, hasTo := fields.Find("to")
	rate, hasRate := fields.Find("rate")
	probability, discrete := fields.Find("probability")
	if !hasFrom || !hasTo || hasRate == discrete || len(fields.Keys) != 3 {
		hint := ""
		for _, key := range fields.Keys {
			if !slices.Contains(transitionKeys, key) {
				hint = fmt.Sprintf(" There is no key %q. %s", key, spec.Suggest(key, transitionKeys))
			}
		}
		d.fail(expr.Mismatch("item %d must be { from, to, rate } or { from, to, probability }.%s", i+1, hint))
		return
	}
	if i > 0 && discrete != c.Discrete {
		d.fail(expr.Mismatch("item %d mixes rates with probabilities; give every transition a rate, or every one a probability", i+1))
	}
	var move model.Move
	move.From, _ = states.add(d.textOf(from))
	move.To, _ = states.add(d.textOf(to))
	c.Discrete = discrete
	if discrete {
		move.Weight = d.amountOf(probability, unit.None, true)
	} else {
		move.Weight, move.RateSchedule = d.amountOverTime(rate, unit.Rate, true)
	}
	c.Moves = append(c.Moves, move)
}

func (d *blockDecoder) net() *model.Net {
	b, n := d.task.body, &model.Net{Address: d.address}
	places := d.declared(b, "place")
	for name := range d.attributes(b) {
		switch name {
		case "max_states":
			n.MaxStates = d.count()
		case "up":
			n.Up = d.arcs(places)
			if n.Up == nil && d.value.Kind == expr.Object {
				d.fail(errors.New("the object is empty; give the least tokens of a place, as in { working = 1 }"))
			}
		case "groups":
			n.Groups = d.members(places, d.value)
			if len(n.Groups) == 0 && d.value.Kind == expr.List {
				d.fail(errors.New("the list is empty; name at least one place"))
			}
		default:
			d.common(name)
		}
	}
	n.Decomposed = d.Solver != ""
	d.children(b, "place", func(name string, b *body) {
		place := model.Place{Name: name}
		for name := range d.attributes(b) {
			if name == "tokens" {
				place.Tokens = d.count()
			} else {
				d.notDecoded()
			}
		}
		n.Places = append(n.Places, place)
	})
	d.declared(b, "transition")
	d.children(b, "transition", func(name string, b *body) { n.Transitions = append(n.Transitions, d.transition(name, b, places)) })
	n.Simulation = d.simulation()
	return n
}

func (d *decoder) transition(name string, b *body, places *nameIndex) model.Transition {
	t := model.Transition{Name: name, Servers: 1}
	timing := "" // the attribute that says when the transition fires
	setTiming := func(name string) {
		if timing != "" {
			d.fail(expr.Mismatch("%s and %s cannot both be set; a transition is exponential, delayed or immediate", timing, name))
		}
		timing = name
	}
	for name := range d.attributes(b) {
		switch name {
		case "input":
			t.Input = d.arcs(places)
		case "output":
			t.Output = d.arcs(places)
		case "inhibit":
			t.Inhibit = d.arcs(places)
		case "servers":
			t.Servers = d.count()
		case "priority":
			t.Priority = d.count()
		case "rate":
			t.Rate, t.RateSchedule = d.amountOverTime(d.value, unit.Rate, true)
			setTiming(name)
		case "delay":
			d.transitionDelay(&t)
			setTiming(name)
		case "weight":
			t.Weight = d.amount()
			setTiming(name)
		default:
			d.notDecoded()
		}
	}
	t.Off = (timing == "rate" || timing == "weight") && t.Rate+t.Weight == 0
	if timing == "" && d.err == nil && d.loadNamed(b, "servers") {
		d.fail(expr.Mismatch("servers applies only to a transition with a rate, a delay or a weight; remove it"))
	}
	if timing != "weight" && d.err == nil && d.loadNamed(b, "priority") {
		d.fail(expr.Mismatch("priority applies only to a transition with a weight; remove it"))
	}
	return t
}

// transitionDelay reads a distribution, or a series that never ends.
func (d *decoder) transitionDelay(t *model.Transition) {
	switch series := d.series().(type) {
	case nil:
	case dist.IID:
		t.Delay = series
	case *dist.Recorded:
		d.fail(expr.Mismatch("recorded delays would run out; cycle(x) repeats them, and independent(x) draws from them"))
	default:
		t.Delay = series.Marginal()
		t.DelaySeries = series
	}
}

func (d *decoder) arcs(places *nameIndex) (arcs []model.Arc) {
	fields := d.fields()
	for i, name := range fields.Keys {
		place, err := places.find(name)
		d.fail(err)
		arcs = append(arcs, model.Arc{Place: place, Weight: d.wholeIn(fields.Values[i], 1, spec.MaxCount)})
	}
	return arcs
}
