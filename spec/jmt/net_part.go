package jmt

import (
	"slices"
	"strconv"
	"strings"
)

// serviceOrder says how the classes at a node affect one another.
type serviceOrder int

const (
	apart    serviceOrder = iota // not at all: there is one class, or no job waits
	shared                       // they share the processor
	atRandom                     // a free server takes any waiting job
	inTurn                       // a free server takes the first to come of the highest priority
)

// part is a node other than a transition, as the net needs it.
type part struct {
	order      serviceOrder
	capacity   int      // of all classes together; negative if there is no limit
	capacities []int    // by class, likewise
	rules      []string // by class: what happens to a job that finds no room
	lifted     bool     // a limit was left out, since the populations are too small to exceed it
	lastFirst  bool     // of a place: it gives up its newest token first

	total string // the place that counts the jobs of all classes, if the net needs one
}

func (p *part) limits(c int) bool { return p.capacity >= 0 || p.capacities[c] >= 0 }

// holdsBack reports whether jobs of class c wait in front when there is no room.
func (p *part) holdsBack(c int) bool { return p.limits(c) && p.rules[c] != "drop" }

// hasGate reports whether the net lets jobs into a node one at a time, by transitions of their own.
func (p *part) hasGate(n *node) bool {
	return p.order != apart || slices.ContainsFunc(n.classes(), p.limits)
}

func (n *node) hasServers() bool {
	return slices.Contains([]string{"Server", "PSServer", "PreemptiveServer", "Delay"}, sectionKind(n.service))
}

// discipline gives Kendall's name for that of a station.
func (n *node) discipline() string { return strings.Trim(n.get("discipline"), `"`) }

func (r *netReader) readParts() {
	for _, n := range r.nodes {
		p := &part{capacity: -1, capacities: slices.Repeat([]int{-1}, len(r.classes)), rules: make([]string, len(r.classes))}
		r.parts[n] = p
		r.stations = append(r.stations, n.station)
		for _, c := range n.classes() {
			n.visits[c] = &visit{service: zeroTime}
		}
		switch {
		case len(n.classes()) == 0 || r.err != nil:
		case n.isSource():
			r.readSource(n)
		case n.isPlace():
			r.readInput(n, p, false)
		case sectionKind(n.input) == "Queue":
			r.readInput(n, p, n.hasServers() && r.readServer(n))
			p.order = r.orderAt(n)
		}
		r.liftIdleLimits(n, p)
		r.checkLimits(n, p)
	}
}

// readInput reads the input section of a place or a queue. ordered is the result of readServer.
func (r *netReader) readInput(n *node, p *part, ordered bool) {
	for _, e := range n.input.All("parameter") {
		switch name := e.Attr("name"); {
		case name == "size" || name == "totalCapacity":
			p.capacity = r.count(e, "the capacity of "+n.where, value(e))
		case name == "capacities" && n.isPlace():
			for c, item := range r.byClass(e) {
				if item != nil {
					p.capacities[c] = r.count(item, "the capacity for "+r.classAt(n, c), value(item))
				}
			}
		case name == "dropStrategies" || name == "dropRules":
			for c, item := range r.byClass(e) {
				p.rules[c] = value(item)
			}
		case javaClass(e) == "QueuePutStrategy" && n.isPlace():
			p.lastFirst = slices.ContainsFunc(subParameters(e), func(item *element) bool { return strings.HasPrefix(javaClass(item), "Head") })
		case javaClass(e) == "QueuePutStrategy":
			if ordered {
				r.readDiscipline(n, e)
			}
		case strings.Contains(e.Attr("classPath"), "QueueGetStrateg"):
			p.lastFirst = p.lastFirst || javaClass(e) != "FCFSstrategy"
			if javaClass(e) != "FCFSstrategy" && !n.isPlace() {
				r.unsupportedInNet(e, n, "the discipline "+strconv.Quote(javaClass(e)))
			}
		case name != "retrialDistributions" && !isUnset(e) && (name != "maxRunning" || !allValuesIn(e, "-1")):
			r.unsupportedInNet(e, n, "the parameter "+strconv.Quote(name))
		}
	}
}

func (r *netReader) unsupportedInNet(at *element, n *node, what string) {
	r.unsupported(at, n.where, what+" in a model with places and transitions")
}

// orderAt finds how a queue serves its classes, and refuses the ways that counts of tokens cannot express.
func (r *netReader) orderAt(n *node) serviceOrder {
	for _, a := range n.attributes {
		if a.name != "servers" && a.name != "discipline" && a.name != "preemption" {
			r.unsupportedInNet(n.at, n, "what Kendall calls "+a.name)
		}
	}
	classes, discipline := n.classes(), n.discipline()
	for _, c := range classes {
		if v := n.visits[c]; *v != (visit{service: v.service, weight: v.weight}) {
			r.unsupportedInNet(n.at, n, "settings of a class other than its service time and weight")
		}
	}
	all := func(holds func(service string) bool) bool {
		return !slices.ContainsFunc(classes, func(c int) bool { return !holds(n.visits[c].service) })
	}
	exponential := all(func(service string) bool { return timing(service, "").Rate != "" })
	sharing := discipline == "ps" || discipline == "gps"
	weighted := slices.ContainsFunc(classes, func(c int) bool { return n.visits[c].weight != n.visits[classes[0]].weight })
	switch {
	case n.get("servers") == "inf" || all(func(service string) bool { return service == zeroTime }):
		return apart
	case (sharing || n.get("preemption") != "") && !exponential:
		r.unsupportedInNet(n.service, n, "processor sharing or preemption with times that are not exponential")
	case !sharing && !slices.Contains([]string{"", "lifo", "siro", "priority"}, discipline):
		r.unsupportedInNet(n.input, n, "the discipline "+discipline)
	case len(classes) == 1:
		return apart
	case sharing && n.servers > 1 && (weighted || discipline == "gps"):
		r.unsupportedInNet(n.service, n, "weighted sharing of several servers")
	case sharing:
		return shared
	case discipline == "lifo" || n.get("preemption") != "":
		r.unsupportedInNet(n.input, n, "several classes under LCFS or preemption")
	case discipline != "" && slices.Contains(n.targets, n):
		r.unsupportedInNet(n.output, n, "a connection to itself, and several classes that are not served in order,")
	case discipline == "siro":
		return atRandom
	default:
		return inTurn
	}
	return apart
}

// liftIdleLimits removes the limits that the model has too few jobs to exceed.
func (r *netReader) liftIdleLimits(n *node, p *part) {
	lift := func(capacity *int, classes []int) {
		if *capacity >= 0 && r.mostJobs(classes) <= *capacity {
			*capacity = -1
			p.lifted = true
		}
	}
	lift(&p.capacity, n.classes())
	for _, c := range n.classes() {
		lift(&p.capacities[c], []int{c})
	}
}

func (r *netReader) checkLimits(n *node, p *part) {
	initial := 0
	for _, c := range n.classes() {
		own := r.cellOf(n, c)
		initial += own.initial
		switch {
		case !p.holdsBack(c):
		case p.rules[c] != "waiting queue" && p.rules[c] != "BAS blocking":
			r.unsupportedInNet(n.input, n, "the drop rule "+strconv.Quote(p.rules[c]))
		case p.rules[c] == "BAS blocking" && own.fromStation: // A transition is never blocked: its tokens wait in front.
			r.unsupportedInNet(n.input, n, "a limit that blocks a station or a source (BAS blocking)")
		case p.capacity >= 0 && len(n.classes()) > 1:
			r.unsupportedInNet(n.input, n, "several classes that wait for room under one capacity")
		}
	}
	if !n.isPlace() && p.capacity >= 0 && initial > p.capacity {
		r.fail(n.at, "%s starts with %d jobs, but has room for %d", n.where, initial, p.capacity)
	}
}

// addEntries adds the places that the transitions of other nodes need to know.
func (r *netReader) addEntries() {
	for _, n := range r.nodes {
		if n.isSource() || n.isSink() {
			continue
		}
		p, initial := r.parts[n], 0
		for _, c := range n.classes() {
			own, inside, inFront := r.cellOf(n, c), r.initialTokens(n, c), "0"
			if p.hasGate(n) && !n.isPlace() {
				inside, inFront = inFront, inside
			} else {
				initial += own.initial
			}
			own.inside = r.addPlace(r.nameOf(n, c), inside)
			own.entry = own.inside
			own.holders = []string{own.inside}
			if p.limits(c) || p.order != apart {
				own.entry = r.addPlace(r.nameOf(n, c)+" arriving", inFront)
			}
		}
		if len(n.classes()) > 1 && (p.capacity >= 0 || p.order == shared) {
			p.total = r.addPlace(n.name+" total", strconv.Itoa(initial))
		}
	}
}

// addGate adds the transitions that let jobs of class c into a node or drop them. One that is let in also puts a token in
// the place told, unless that is "".
func (r *netReader) addGate(n *node, c int, told string) {
	p, own := r.parts[n], r.cellOf(n, c)
	if own.entry == own.inside {
		return
	}
	// Jobs that come together are taken in random order, so each class weighs as much as it has of them.
	admission := immediate(whenAdmitting)
	if len(n.classes()) > 1 {
		admission.Servers = "inf"
	}
	room := p.capacities[c]
	if p.total == "" && p.capacity >= 0 && (room < 0 || p.capacity < room) {
		room = p.capacity
	}
	if room != 0 && p.capacity != 0 {
		r.addTransition(r.nameOf(n, c)+" admits", admission, func(t *transition) {
			takes(t, own.entry)
			gives(t, own.inside, p.total, told)
			if room > 0 {
				t.Inhibit = withArc(t.Inhibit, own.inside, room)
			}
			if p.capacity > 0 {
				t.Inhibit = withArc(t.Inhibit, p.total, p.capacity)
			}
		})
	}
	if p.holdsBack(c) {
		own.holders = append(own.holders, own.entry)
	} else if p.limits(c) {
		dropping := r.addTransition(r.nameOf(n, c)+" drops", immediate(whenDropping), func(t *transition) { takes(t, own.entry) })
		own.drops = []flow{{dropping, 1}}
	}
}
