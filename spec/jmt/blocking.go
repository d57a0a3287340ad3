package jmt

import (
	"slices"

	"github.com/kendall-queueing/kendall/spec/internal/quote"
)

// A node of JMT's blocks the one before it by not acknowledging a job. What that stops depends on the sender's sections.

// blocksSender reports whether a job of class c that finds a node full holds up the node that it came from. A region
// acknowledges the jobs from outside at once.
func blocksSender(from, to *node, c int) bool {
	return from != to && to.limit.ownRule(c) == blocked && (to.limit.region == 0 || to.limit.region == from.limit.region)
}

// canBeBlocked reports whether a node of the file waits for acknowledgements at all.
func (n *node) canBeBlocked() bool {
	kind := sectionKind(n.service)
	return kind != "PSServer" && kind != "ClassSwitch"
}

// blockers lists the nodes that can block one.
func (n *node) blockers() (blockers []*node) {
	for c, step := range n.routings {
		if step == nil {
			continue
		}
		for _, next := range step.targets {
			blocks := slices.ContainsFunc(n.arrivesAs(c), func(as int) bool { return blocksSender(n, next.to, as) })
			if blocks && !slices.Contains(blockers, next.to) {
				blockers = append(blockers, next.to)
			}
		}
	}
	return blockers
}

// sendsOnlyTo reports whether all the jobs of a node go to one other, and keep their class.
func (n *node) sendsOnlyTo(to *node) bool {
	elsewhere := func(step *routing) bool { return step != nil && (len(step.targets) > 1 || !step.leadsTo(to)) }
	return !slices.ContainsFunc(n.routings, elsewhere) && !slices.ContainsFunc(n.switches, func(row []weighted[int]) bool { return row != nil })
}

// arrangeBlocking makes each node that can be blocked stop what it stops in JMT.
func (s *jsimReader) arrangeBlocking() {
	for _, n := range slices.Clone(s.nodes) {
		blockers := n.blockers()
		if blockers == nil {
			continue
		}
		s.noteBlocking(n, blockers)
		switch kind := sectionKind(n.service); {
		case n.owner != nil || n.isFork() || n.isJoin():
		case n.isSource(): // It holds one job, and each class stops with its next.
			n.set("servers", "")
			n.set("capacity", "1")
			n.limit.rule = pause
			n.note = "As in JMT, a source that is blocked generates no more than one further job of each class."
		case kind == "PSServer":
			s.addExit(n, "inf", "jobs that have been served wait here for room, and slow no others.")
		case s.aloneFeeds(n, blockers[0]): // Its jobs get room in their order, however many of them are blocked.
		case kind == "ServiceTunnel" || kind == "LogTunnel": // The jobs pass one at a time.
			n.set("servers", "1")
		case kind == "Delay":
			s.addExit(n, "1", "jobs leave the delay one at a time, so one that is blocked holds up the rest.")
		}
	}
}

// aloneFeeds reports whether one node sends all its jobs to another, which gets no others.
func (s *jsimReader) aloneFeeds(from, to *node) bool {
	return from.sendsOnlyTo(to) && !slices.ContainsFunc(s.nodes, func(other *node) bool { return other != from && other.sendsTo(to) })
}

func (n *node) sendsTo(to *node) bool {
	return slices.ContainsFunc(n.routings, func(step *routing) bool { return step != nil && step.leadsTo(to) })
}

// noteBlocking records that JMT counts a blocked job at the node that it waits for, and Kendall where it is held.
func (s *jsimReader) noteBlocking(n *node, blockers []*node) {
	n.limit.miscounted = n.limit.miscounted || n.canBeBlocked()
	matters := n.limit.own != nil && n.canBeBlocked() ||
		slices.ContainsFunc(n.routings, func(step *routing) bool { return step != nil && step.looksAtTargets() })
	for _, to := range blockers {
		matters = matters || n.limit.region != to.limit.region
		if to.sendsTo(to) {
			s.note("A job that comes straight back to " + to.where + " keeps its place here. JMT's program puts it behind those that are blocked, and can give other results.")
		}
		if n.isSource() && n.sendsOnlyTo(to) {
			to.limit.front = append(to.limit.front, n.station)
		} else {
			to.limit.miscounted = true
		}
	}
	if matters {
		s.note("A job that is blocked at " + n.where + " keeps its place there, as JMT's manual has it. " +
			"JMT's program counts it at the node that it waits for, and can give other results.")
	}
}

// addExit hands the routing of a node to one that is added after it, with so many servers.
func (s *jsimReader) addExit(n *node, servers, note string) {
	exit := s.addNode(n, "exit", note)
	if exit == n {
		return
	}
	exit.set("servers", servers)
	exit.limit.isExit = true
	exit.routings, n.routings = n.routings, exit.routings
	exit.switches, n.switches = n.switches, exit.switches
	for _, c := range n.classes() {
		n.routings[c] = towards(exit)
		exit.visited[c] = true
		exit.visits[c] = &visit{service: zeroTime}
	}
	if r := s.regionOf(n); r != nil {
		exit.limit.region = n.limit.region
		r.members = append(r.members, exit)
		r.stations = append(r.stations, quote.String(exit.name))
	}
}
