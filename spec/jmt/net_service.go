package jmt

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/spec/internal/nettext"
)

const (
	// maxSlots bounds positions × classes for a waiting line whose order the net keeps.
	maxSlots = 1000
	// maxOutOfOrder is the mean number of jobs without a position at which the model's check fails.
	maxOutOfOrder = "0.01"
	// linePrecision is JMT's default. A simulation holds every position to it, so the sums over them are more precise.
	linePrecision = "0.03"
)

// addParts adds the transitions of all the nodes that are not transitions themselves.
func (r *netReader) addParts() {
	for _, n := range r.nodes {
		switch order := r.parts[n].order; order {
		case apart:
			for _, c := range n.classes() {
				r.addClassApart(n, c)
			}
		case shared:
			r.addSharing(n)
		case atRandom, inTurn:
			r.addServers(n)
		default:
			r.fail(n.at, "%s has the unknown order of service %d", n.where, order)
		}
	}
}

func (r *netReader) addClassApart(n *node, c int) {
	r.addGate(n, c, "")
	inside := r.cellOf(n, c).inside
	switch {
	case n.isPlace() || n.isSink():
	case n.isSource():
		if n.visits[c].arrival == zeroTime {
			r.refuse(n.input, "jobs of %s arrive without end at one instant", r.classAt(n, c))
		}
		r.addDeparture(n, c, arrivalTiming(n.visits[c].arrival), func(*transition) {})
	case n.visits[c].service == zeroTime:
		r.addRouting(n, c, inside, func(t *transition) { r.removes(t, jobsAt{n, c}, 1) })
	default:
		r.addDeparture(n, c, timing(n.visits[c].service, n.get("servers")), func(t *transition) { takes(t, inside) })
	}
}

// addSharing adds processor sharing among classes with exponential times, by uniformization. Each busy server ticks at
// the sum of the classes' rates. A tick picks a job by its share of the processor, and ends it with the probability
// that its own rate has in that sum.
func (r *netReader) addSharing(n *node) {
	classes, total := n.classes(), r.parts[n].total
	var rates []string
	for _, c := range classes {
		rates = append(rates, timing(n.visits[c].service, "").Rate)
	}
	servers := r.addPlace(n.name+" servers", strconv.Itoa(n.servers))
	r.addTransition(n.name+" ticks", nettext.Timing{Rate: strings.Join(rates, " + "), Servers: n.get("servers")}, func(t *transition) {
		takes(t, servers, total)
		gives(t, total)
	})
	for k, c := range classes {
		r.addGate(n, c, "")
		inside := r.cellOf(n, c).inside
		pick := func(rate string) nettext.Timing {
			choice := nettext.Timing{Weight: rate, Precedence: whenStarting, Servers: "inf"}
			if weight := cmp.Or(n.visits[c].weight, "1"); weight != "1" {
				choice.Weight = weight + " * (" + rate + ")"
			}
			if n.discipline() == "gps" { // A class's share does not grow with its jobs.
				choice.Servers = ""
			}
			return choice
		}
		afterTick := func(t *transition) {
			takes(t, inside)
			gives(t, servers)
			t.Inhibit = withArc(t.Inhibit, servers, n.servers)
		}
		r.addDeparture(n, c, pick(rates[k]), afterTick)
		r.addTransition(r.nameOf(n, c)+" goes on", pick(strings.Join(slices.Concat(rates[:k], rates[k+1:]), " + ")), func(t *transition) {
			afterTick(t)
			gives(t, inside)
		})
	}
}

// addServers adds a queue of several classes, whose servers each take a job and keep it to its end.
func (r *netReader) addServers(n *node) {
	busy := r.addPlace(n.name+" busy", "0")
	serving := map[int]string{}
	for _, c := range n.classes() {
		own := r.cellOf(n, c)
		serving[c] = r.addPlace(r.nameOf(n, c)+" in service", "0")
		own.holders = append(own.holders, serving[c])
		r.addDeparture(n, c, timing(n.visits[c].service, n.get("servers")), func(t *transition) { takes(t, serving[c], busy) })
	}
	starts := func(t *transition, c int) {
		takes(t, r.cellOf(n, c).inside)
		gives(t, serving[c], busy)
		t.Inhibit = withArc(t.Inhibit, busy, n.servers)
	}
	rank := func(c int) int {
		if n.discipline() == "priority" {
			return r.priorities[c]
		}
		return 0
	}
	for _, c := range n.classes() {
		peers := slices.DeleteFunc(n.classes(), func(other int) bool { return rank(other) != rank(c) })
		start := immediate(whenStarting + rank(c))
		if r.parts[n].order == atRandom {
			start.Servers = "inf"
		} else if len(peers) > 1 {
			if c == peers[0] {
				r.addLine(n, peers, start, starts)
			}
			continue
		}
		r.addGate(n, c, "")
		r.addTransition(r.nameOf(n, c)+" starts", start, func(t *transition) { starts(t, c) })
	}
}

// addLine keeps the order in which jobs of several classes wait, in a circular buffer. Each position has a place for each
// class; one token marks the head of the line, and one the free position behind its tail. Jobs that find
// every position taken get the next ones in random order, and a check tells if that happens often enough to matter.
func (r *netReader) addLine(n *node, classes []int, start nettext.Timing, starts func(t *transition, c int)) {
	longest := max(1, r.mostJobsAt(n, classes)-n.servers)
	size := min(longest, max(1, maxSlots/len(classes)))
	taken := ""
	if size < longest {
		taken = r.addPlace(n.name+" positions", "0")
	}
	r.text.Precision = linePrecision
	var withoutPosition []string
	heads, tails := r.addRing(n.name+" head", size), r.addRing(n.name+" tail", size)
	for _, c := range classes {
		name := r.nameOf(n, c)
		admitted := r.addPlace(name+" admitted", "0")
		r.addGate(n, c, admitted)
		if size < longest {
			withoutPosition = append(withoutPosition, tokensIn(admitted))
			admitted = r.addPositionLimit(name, admitted, taken, size, start)
		}
		for k := range size {
			slot := r.addPlace(fmt.Sprintf("%s at %d", name, k+1), "0")
			r.addTransition(fmt.Sprintf("%s lines up at %d", name, k+1), start, func(t *transition) {
				takes(t, admitted)
				gives(t, slot)
				advances(t, tails, k)
			})
			r.addTransition(fmt.Sprintf("%s starts from %d", name, k+1), start, func(t *transition) {
				takes(t, slot, taken)
				starts(t, c)
				advances(t, heads, k)
			})
		}
	}
	if size < longest {
		r.shortLines = append(r.shortLines, attribute{taken + " suffice", total(withoutPosition)})
		r.note(fmt.Sprintf("The net keeps the order of the first %d jobs that wait at %q. A check fails if the line is often longer.", size, n.name))
	}
}

// addPositionLimit lets the jobs in the place from go on while fewer than size positions are taken, and gives the place
// to which they go. Each job has the same chance, so that no class escapes an overload.
func (r *netReader) addPositionLimit(name, from, taken string, size int, choice nettext.Timing) string {
	placed := r.addPlace(name+" placed", "0")
	choice.Servers = "inf"
	r.addTransition(name+" gets a position", choice, func(t *transition) {
		takes(t, from)
		gives(t, placed, taken)
		t.Inhibit = withArc(t.Inhibit, taken, size)
	})
	return placed
}
