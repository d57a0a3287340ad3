package jmt

import (
	"fmt"
	"slices"

	"github.com/kendall-queueing/kendall/spec/internal/quote"
)

// In JMT a job can wait for room and hold nothing. In Kendall it is then blocked at a router in front, called a gate.

// entrance returns the station that class c is routed to on its way from one node to another: the target itself, or a
// router in front of it.
func (s *jsimReader) entrance(from, to *node, c int) (entrance *station) {
	for _, arriving := range from.arrivesAs(c) {
		own := s.entranceOf(from, to, arriving, from.routings[c].looksAtTargets())
		if entrance != nil && own != entrance {
			s.unsupported(from.at, s.classAt(from, c), "a routing that switches to classes with different drop rules at "+to.where)
		}
		entrance = own
		if from.owner != nil && !from.limit.isExit && from.routings[c].tasks == nil && from.owner.canBeBlocked() && blocksSender(from, to, arriving) {
			s.unsupported(from.at, s.classAt(from, c), "a routing that Kendall needs further stations for, towards a station that blocks")
		}
	}
	return entrance
}

// arrivesAs lists the classes in which the jobs that a node routes as class c come to their next.
func (n *node) arrivesAs(c int) (classes []int) {
	if n.matrix != nil || len(n.switches[c]) == 0 {
		return []int{c}
	}
	for _, to := range n.switches[c] {
		classes = append(classes, to.to)
	}
	return classes
}

// looksAtTargets reports whether the choice depends on the stations that it is among.
func (r *routing) looksAtTargets() bool { return r.rule != "" && r.rule != "round_robin" }

// entranceOf is entrance for the class that arrives. A job that chooses among stations must be routed to the target itself.
func (s *jsimReader) entranceOf(from, to *node, c int, chooses bool) *station {
	r := s.regionOf(to)
	enters := r != nil && from.limit.region != to.limit.region
	switch {
	case chooses && (to.limit.ownRule(c) == postponed || enters && to.hasOwnRules()):
		s.unsupported(from.at, s.classAt(from, c), "a choice among stations in front of which jobs wait for room")
		return to.station
	case !enters:
		return s.ownEntrance(to, c)
	case !chooses:
		return s.regionEntrance(to, c)
	}
	r.bypassed = true
	if r.waits[c] { // The job goes to the gate only if it finds the region full.
		to.visits[c].overflow = quote.String(s.regionEntrance(to, c).name)
	}
	return to.station
}

// hasOwnRules reports whether a node turns jobs away for reasons of its own, which apply after those of its region.
func (n *node) hasOwnRules() bool { return n.limit.own != nil || n.some((*visit).balks) }

// ownEntrance is where a job of class c goes that needs no place in the node's region, or has one.
func (s *jsimReader) ownEntrance(to *node, c int) *station {
	l := &to.limit
	if l.ownRule(c) != postponed {
		return to.station
	}
	if l.gate == nil {
		suffix := "gate"
		if l.region != 0 {
			suffix = "line"
		}
		l.gate = s.addInFront(to, suffix, fmt.Sprintf("jobs wait here until there is room at %q.", to.name))
	}
	return passOn(l.gate, c, to.station)
}

// regionEntrance is where a job of class c goes that comes to a node from outside its region.
func (s *jsimReader) regionEntrance(to *node, c int) *station {
	l, r, inner := &to.limit, s.regionOf(to), to.station
	if to.hasOwnRules() || slices.ContainsFunc(s.routingsInto(to), (*routing).looksAtTargets) {
		if l.door == nil {
			l.door = s.addInFront(to, "door", fmt.Sprintf("jobs take their place in the region here, before they come to %q.", to.name))
			l.door.set("when_full", quote.String(r.rule))
		}
		inner = passOn(l.door, c, s.ownEntrance(to, c))
		inner.visits[c].whenFull = r.classRule(c)
	}
	if !r.gated {
		return inner
	}
	if l.regionGate == nil {
		l.regionGate = s.addRouter(s.nodeNames.addUnique(to.name+" gate"), fmt.Sprintf("Added: jobs for %q come here first, and wait if they need room in its region.", to.name))
	}
	return passOn(l.regionGate, c, inner)
}

// routingsInto lists the routings that lead to a member of a region from outside it.
func (s *jsimReader) routingsInto(member *node) (steps []*routing) {
	for _, from := range s.nodes {
		for _, step := range from.routings {
			if step != nil && from.limit.region != member.limit.region && step.leadsTo(member) {
				steps = append(steps, step)
			}
		}
	}
	return steps
}

func (r *routing) leadsTo(n *node) bool {
	return slices.ContainsFunc(r.targets, func(t weighted[*node]) bool { return t.to == n })
}

// addInFront adds a router whose jobs JMT counts at a node, and in its region.
func (s *jsimReader) addInFront(of *node, suffix, note string) *station {
	added := s.addRouter(s.nodeNames.addUnique(of.name+" "+suffix), "Added: "+note)
	of.limit.front = append(of.limit.front, added)
	if r := s.regionOf(of); r != nil {
		r.stations = append(r.stations, quote.String(added.name))
	}
	return added
}

// passOn has a router send class c to a station, and gives the router.
func passOn(router *station, c int, to *station) *station {
	router.visits[c] = &visit{service: zeroTime, route: object(entry(to.name, "1"))}
	return router
}

// bypassSource moves each class's arrivals from a source to its only target, where that changes nothing. An outside
// arrival that finds a station full is lost, whereas a job from a router can wait.
func (s *jsimReader) bypassSource(source *node) {
	for _, c := range source.classes() {
		targets := source.routings[c].targets
		if source.limit.rule == pause || len(targets) != 1 || source.switches[c] != nil {
			continue
		}
		to := targets[0].to
		r := s.regionOf(to)
		if to.isSink() || to.limit.rule == block || r != nil && (r.gated || to.hasOwnRules()) || to.visits[c].arrival != "" {
			continue
		}
		to.visits[c].arrival = source.visits[c].arrival
		source.visits[c] = nil
		source.visited[c] = false
	}
}
