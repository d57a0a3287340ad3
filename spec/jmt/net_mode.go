package jmt

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/spec/internal/nettext"
)

// mode is one way in which a transition of JMT fires.
type mode struct {
	node                   *node
	name, where            string
	label                  string // the name that it would like in the net
	input, inhibit, output []arc
	nettext.Timing
	firing string // its transition in the net
}

type arc struct {
	jobsAt
	weight int
}

// weightOfClass adds up the arcs of the classes that a function chooses.
func weightOfClass(arcs []arc, chosen func(c int) bool) (weight int) {
	for _, a := range arcs {
		if chosen(a.class) {
			weight += a.weight
		}
	}
	return weight
}

// overlap reports whether two lists have arcs for the same class at the same place.
func overlap(some, others []arc) bool {
	return slices.ContainsFunc(some, func(a arc) bool {
		return slices.ContainsFunc(others, func(other arc) bool { return a.jobsAt == other.jobsAt })
	})
}

// modeArrays are the parameters of a transition's three sections. Each has an item for each mode.
var modeArrays = []string{
	"modeNames", "enablingConditions", "inhibitingConditions", "numbersOfServers", "timingStrategies", "firingPriorities", "firingWeights", "firingOutcomes",
}

func (r *netReader) readModes() {
	for _, n := range r.nodes {
		if !n.isTransition() {
			continue
		}
		arrays := map[string][]*element{}
		for _, p := range slices.Concat(n.input.All("parameter"), n.service.All("parameter"), n.output.All("parameter")) {
			if name := p.Attr("name"); slices.Contains(modeArrays, name) {
				arrays[name] = subParameters(p)
			} else if !hasNoEffect(p) {
				r.unsupported(p, n.where, "the parameter "+strconv.Quote(name))
			}
		}
		count := len(arrays["modeNames"])
		if k := slices.IndexFunc(modeArrays, func(name string) bool { return count == 0 || len(arrays[name]) != count }); k >= 0 {
			r.refuse(n.at, "%s lacks the %s of its modes; open the model in JMT 1.0 or later, and save it again", n.where, modeArrays[k])
			continue
		}
		for k := range count {
			m := r.readMode(n, func(array string) *element { return arrays[array][k] })
			if count > 1 {
				m.label += "/" + m.name
			}
			r.modes = append(r.modes, m)
		}
	}
}

// hasNoEffect reports whether a parameter is unset, or holds arcs whose weights are all 0.
func hasNoEffect(p *element) bool {
	if javaClass(p) == "TransitionVector" && subParameter(p, 0).Attr("name") == "stationName" {
		return subParameter(p, 1) == nil || allValuesIn(subParameter(p, 1), "0")
	}
	if strings.HasPrefix(javaClass(p), "Transition") {
		return !slices.ContainsFunc(subParameters(p), func(e *element) bool { return !hasNoEffect(e) })
	}
	return isUnset(p)
}

func (r *netReader) readMode(n *node, item func(array string) *element) *mode {
	m := &mode{node: n, name: normalizeName(value(item("modeNames"))), label: n.name}
	m.where = fmt.Sprintf("mode %q of %s", m.name, n.where)
	feeds := func(from *node) bool { return from.isPlace() && slices.Contains(from.targets, n) }
	m.input = r.readArcs(m, item("enablingConditions"), feeds)
	m.inhibit = r.readArcs(m, item("inhibitingConditions"), feeds)
	m.output = r.readArcs(m, item("firingOutcomes"), func(to *node) bool { return !to.isSource() && !to.isTransition() })
	time := r.readTimes(item("timingStrategies"), m.where, false)
	m.Timing = timing(time, "")
	m.Precedence = r.count(item("firingPriorities"), "the priority of "+m.where, value(item("firingPriorities")))
	if time == zeroTime {
		m.Weight = decimal(r.nonNegative(item("firingWeights"), "the weight of "+m.where, value(item("firingWeights"))))
	}
	// JMT multiplies the weight of an immediate mode by its busy servers, as it does a rate.
	servers := r.count(item("numbersOfServers"), "the servers of "+m.where, value(item("numbersOfServers")))
	switch {
	case servers == 0:
		r.fail(item("numbersOfServers"), "%s has no server", m.where)
	case m.input == nil && (servers < 0 || time == zeroTime && m.inhibit == nil):
		r.refuse(n.at, "%s needs no token, so it would fire without end at one instant; give it an enabling condition, or a time and a finite number of servers", m.where)
	case servers < 0:
		m.Servers = "inf"
	case servers > 1:
		m.Servers = strconv.Itoa(servers)
	}
	return m
}

// readArcs reads a matrix, which has a vector of weights by class for each of some nodes.
func (r *netReader) readArcs(m *mode, matrix *element, allowed func(*node) bool) (arcs []arc) {
	listed := map[*node]bool{}
	for _, vector := range subParameters(subParameter(matrix, 0)) {
		n, first, sum := r.node(vector, value(subParameter(vector, 0))), len(arcs), 0
		for c, e := range r.byClass(subParameter(vector, 1)) {
			if e == nil {
				continue
			}
			weight := r.count(e, "the weight of an arc of "+m.where, value(e))
			sum += weight
			if weight > 0 {
				arcs = append(arcs, arc{jobsAt{n, c}, weight})
				r.cellOf(n, c)
			}
		}
		switch {
		case listed[n]:
			r.fail(vector, "%s lists %s twice", m.where, n.where)
		case len(arcs) == first:
		case !allowed(n):
			r.fail(vector, "%s has an arc with %s, which is not connected to it in that direction, or is of the wrong kind", m.where, n.where)
		case sum <= 0: // JMT would skip the whole vector.
			r.unsupported(vector, m.where, "negative weights beside positive ones")
		}
		listed[n] = true
	}
	return arcs
}

// fixedDelay gives a mode's delay if that is deterministic, and otherwise 0.
func (m *mode) fixedDelay() float64 {
	text, _ := argumentOf("deterministic", m.Delay)
	delay, _ := strconv.ParseFloat(text, 64)
	return delay
}

// addModes adds a transition for each mode. Of the timers that end at one instant, JMT fires those of stations first,
// then the shortest, then that of the highest priority. Kendall fires them in the order of writing.
func (r *netReader) addModes() {
	slices.SortStableFunc(r.modes, func(a, b *mode) int {
		if a.fixedDelay() == 0 && b.fixedDelay() == 0 {
			return 0
		}
		return cmp.Or(cmp.Compare(a.fixedDelay(), b.fixedDelay()), cmp.Compare(b.Precedence, a.Precedence))
	})
	delayed := slices.DeleteFunc(slices.Clone(r.modes), func(m *mode) bool { return m.Delay == "" })
	for _, m := range r.modes {
		// JMT takes a firing's tokens before it gives any, so one that puts a token back restarts the delays that need it.
		returned := slices.DeleteFunc(slices.Clone(m.input), func(a arc) bool { return !overlap([]arc{a}, m.output) })
		r.addMode(m, slices.ContainsFunc(delayed, func(other *mode) bool { return other != m && overlap(returned, other.input) }))
	}
	r.checkTies(delayed)
}

func (r *netReader) addMode(m *mode, inTwoSteps bool) {
	between := ""
	if inTwoSteps {
		between = r.addPlace(m.label+" firing", "0")
	}
	addOutputs := func(t *transition) {
		for _, a := range m.output {
			r.sends(t, a.jobsAt, a.weight)
		}
	}
	m.firing = r.addTransition(m.label, m.Timing, func(t *transition) {
		for _, a := range m.input {
			t.Input = withArc(t.Input, r.cells[a.jobsAt].inside, a.weight)
			r.removes(t, a.jobsAt, a.weight)
		}
		for _, a := range m.inhibit {
			t.Inhibit = withArc(t.Inhibit, r.cells[a.jobsAt].inside, a.weight)
		}
		gives(t, between)
		if !inTwoSteps {
			addOutputs(t)
		}
	})
	if inTwoSteps {
		r.addTransition(m.label+" gives", immediate(whenStarting), func(t *transition) {
			takes(t, between)
			addOutputs(t)
		})
	}
}

// checkTies refuses modes between which JMT draws lots when their timers end together, if the first disables the second.
// Of other timers that may end together it warns.
func (r *netReader) checkTies(delayed []*mode) {
	for k, m := range delayed {
		for _, other := range delayed[:k] {
			tied := m.fixedDelay() > 0 && m.fixedDelay() == other.fixedDelay() && m.Precedence == other.Precedence
			if tied && (overlap(m.input, other.input) || overlap(m.output, other.inhibit) || overlap(other.output, m.inhibit)) {
				r.refuse(m.node.at, "%s and %s compete with the same deterministic time, which Kendall cannot import; "+
					"choose between them with immediate transitions, and let the time follow", other.where, m.where)
			}
		}
	}
	fixed := 0
	for _, t := range r.text.Transitions {
		if strings.Contains(t.Delay, "deterministic(") || strings.Contains(t.Delay, "cycle(") {
			fixed++
		}
	}
	if fixed > 1 {
		r.note("Fixed delays that end at one instant fire in the order of writing. JMT may take another order, at random or by its rounding.")
	}
}
