package jmt

import (
	"slices"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/spec/internal/nettext"
)

// The precedences of the immediate transitions that the translation adds. JMT moves jobs between and within nodes before it
// fires any mode, so all are above the priorities of the modes, which are 32-bit numbers.
const (
	whenRouting = 1<<32 + iota
	whenDropping
	whenAdmitting
	whenStarting = 1 << 34 // plus the priority of a class
)

type transition = nettext.Transition

func (r *netReader) addPlace(name, tokens string) string {
	name = r.placeNames.addUnique(name)
	r.text.Places = append(r.text.Places, nettext.Place{Name: name, Tokens: tokens})
	return name
}

// addRing adds places round which one token goes.
func (r *netReader) addRing(name string, size int) []string {
	ring := []string{r.addPlace(name+" 1", "1")}
	for k := 2; k <= size; k++ {
		ring = append(ring, r.addPlace(name+" "+strconv.Itoa(k), "0"))
	}
	return ring
}

// addTransition adds a transition, whose arcs a function draws.
func (r *netReader) addTransition(name string, timing nettext.Timing, arcs func(t *transition)) string {
	t := transition{Name: r.transitionNames.addUnique(name), Timing: timing}
	arcs(&t)
	r.text.Transitions = append(r.text.Transitions, t)
	return t.Name
}

// withArc adds an arc, or adds to the weight of one that is there. The place "" stands for none.
func withArc(arcs []nettext.Arc, place string, weight int) []nettext.Arc {
	if k := slices.IndexFunc(arcs, func(a nettext.Arc) bool { return a.Place == place }); k >= 0 {
		arcs[k].Weight += weight
	} else if place != "" {
		arcs = append(arcs, nettext.Arc{Place: place, Weight: weight})
	}
	return arcs
}

// takes gives a transition an input of one token from each place.
func takes(t *transition, places ...string) {
	for _, place := range places {
		t.Input = withArc(t.Input, place, 1)
	}
}

// gives gives a transition an output of one token to each place.
func gives(t *transition, places ...string) {
	for _, place := range places {
		t.Output = withArc(t.Output, place, 1)
	}
}

// advances lets a transition move the token of a ring on from its k-th place.
func advances(t *transition, ring []string, k int) {
	takes(t, ring[k])
	gives(t, ring[(k+1)%len(ring)])
}

func immediate(precedence int) nettext.Timing {
	return nettext.Timing{Weight: "1", Precedence: precedence}
}

// timing gives that of a transition which takes a service time at each of some servers.
func timing(service, servers string) nettext.Timing {
	if rate, isExponential := serviceRate(service); isExponential {
		return nettext.Timing{Rate: rate, Servers: servers}
	} else if service == zeroTime {
		return immediate(whenRouting)
	}
	return nettext.Timing{Delay: service, Servers: servers}
}

// serviceRate gives the rate of an exponential time, which a what-if analysis may have scaled.
func serviceRate(service string) (rate string, isExponential bool) {
	if scaled, isScaled := argumentOf("scale", service); isScaled {
		rate, isExponential = serviceRate(strings.TrimSuffix(scaled, ", var.x"))
		return rate + " / var.x", isExponential
	}
	mean, isExponential := argumentOf("exponential", service)
	if x, err := strconv.ParseFloat(mean, 64); err == nil {
		return ratio(1, x), isExponential
	} else if rate, isInverse := strings.CutPrefix(mean, "1 / "); isInverse {
		return rate, isExponential
	}
	return "1 / " + mean, isExponential
}

// arrivalTiming gives that of a source.
func arrivalTiming(process string) nettext.Timing {
	switch function, _, _ := strings.Cut(process, "("); function {
	case "poisson":
		return nettext.Timing{Rate: rateOf(process)}
	case "mmpp", "markovian", "with_rate":
		return nettext.Timing{Delay: call("gaps", process)}
	}
	return nettext.Timing{Delay: process}
}

// nameOf names class c at a node. The class is left out if no other visits it.
func (r *netReader) nameOf(n *node, c int) string {
	if len(n.classes()) > 1 {
		return n.name + "/" + r.classes[c].name
	}
	return n.name
}

// sends lets each firing of a transition bring jobs to a node.
func (r *netReader) sends(t *transition, to jobsAt, jobs int) {
	own := r.cellOf(to.node, to.class)
	t.Output = withArc(t.Output, own.entry, jobs)
	own.arrivals = append(own.arrivals, flow{t.Name, jobs})
}

// removes counts jobs as leaving a node with each firing of a transition.
func (r *netReader) removes(t *transition, from jobsAt, jobs int) {
	own := r.cellOf(from.node, from.class)
	t.Input = withArc(t.Input, r.parts[from.node].total, jobs)
	own.departures = append(own.departures, flow{t.Name, jobs})
}

// way is one of the ways in which a job may leave a node.
type way struct {
	to     jobsAt
	weight string
	ring   *routing // a round robin, of which this is the turn with the index turn; nil for a random choice
	turn   int
}

func (r *netReader) waysOut(n *node, c int) (ways []way) {
	classes := r.classesAfter(n, c)
	for k, share := range probabilities(classes) {
		// A class switch routes a job by its new class, and any other node by the old one.
		routedAs := c
		if n.matrix != nil {
			routedAs = classes[k].to
		}
		step := r.routingOf(n, routedAs)
		if step.rule != "" && step.rule != "round_robin" {
			r.unsupported(n.output, r.classAt(n, routedAs), "a routing by the state of its targets, in a model with places and transitions")
		}
		for turn, p := range probabilities(step.targets) {
			next := way{to: jobsAt{step.targets[turn].to, classes[k].to}, weight: share, turn: turn}
			switch {
			case step.rule != "":
				next.ring = step
			case share == "1":
				next.weight = p
			case p != "1":
				next.weight += " * " + p
			}
			ways = append(ways, next)
		}
	}
	return ways
}

// addRouting adds the transitions that send the tokens of a place on, as jobs of class c that leave a node. A function
// draws their other arcs.
func (r *netReader) addRouting(n *node, c int, from string, arcs func(t *transition)) {
	for _, way := range r.waysOut(n, c) {
		choice := nettext.Timing{Weight: way.weight, Precedence: whenRouting}
		r.addTransition(r.nameOf(n, c)+" to "+r.nameOf(way.to.node, way.to.class), choice, func(t *transition) {
			takes(t, from)
			arcs(t)
			r.sends(t, way.to, 1)
			if way.ring == nil {
				return
			}
			if r.turns[way.ring] == nil {
				r.turns[way.ring] = r.addRing(r.nameOf(n, c)+" turn", len(way.ring.targets))
			}
			advances(t, r.turns[way.ring], way.turn)
		})
	}
}

// addDeparture adds the transition with which a job of class c leaves a node, and those that route it if it has a choice.
func (r *netReader) addDeparture(n *node, c int, timing nettext.Timing, arcs func(t *transition)) {
	ways, leaving := r.waysOut(n, c), ""
	if len(ways) != 1 {
		leaving = r.addPlace(r.nameOf(n, c)+" leaving", "0")
	}
	r.addTransition(r.nameOf(n, c), timing, func(t *transition) {
		arcs(t)
		r.removes(t, jobsAt{n, c}, 1)
		if leaving == "" {
			r.sends(t, ways[0].to, 1)
		}
		gives(t, leaving)
	})
	if leaving != "" {
		r.addRouting(n, c, leaving, func(*transition) {})
	}
}
