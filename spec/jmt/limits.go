package jmt

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// The values of Kendall's when_full.
const drop, block, pause = "drop", "block", "pause"

// dropRule is JMT's rule for a job that finds a node full.
type dropRule string

const (
	dropped   dropRule = "drop"
	blocked   dropRule = "BAS blocking"  // it holds the server that sent it
	postponed dropRule = "waiting queue" // it waits in front, and holds nothing
	retried   dropRule = "retrial"
)

// limit describes what happens to a job that finds a node, or its region, full.
type limit struct {
	rule   string     // the station's when_full; "" if it is never full
	own    []dropRule // by class, for the node's own capacity; nil if it has none
	region int        // 1 + the index of its region, or 0
	// merged says that the jobs which JMT keeps in front of the node are in its own line instead.
	merged  bool
	widened bool // the station's capacity is one more than the node's

	// The routers that the translation adds in front of the node, in the order in which a job passes them. Each may be nil.
	regionGate *station // outside the region, where jobs wait for that
	door       *station // inside the region, so that the node's own rules can differ from the region's
	gate       *station // where jobs wait for the node's own capacity

	isExit bool       // of an added node: its owner's jobs are blocked here
	front  []*station // others whose jobs JMT counts at this node
	// miscounted says that JMT counts a blocked job here or elsewhere, where no result of Kendall's tells it from the rest.
	miscounted bool
}

// ownRule is the rule of the node's own capacity for class c, or "".
func (l *limit) ownRule(c int) dropRule {
	if l.own == nil {
		return ""
	}
	return l.own[c]
}

// queueSettings are the parameters of a node's input section that bear on admission.
type queueSettings struct {
	size                        int      // negative for no limit
	rule                        dropRule // of all classes, in the oldest files
	rules, retrials, impatience *element
	ordered                     bool // jobs wait for a server
	fifo                        bool // and get it in order of arrival
}

// readQueue reads a node's input section: its capacity, discipline and impatience. ordered is the result of readServer.
func (s *jsimReader) readQueue(n *node, ordered bool) {
	q := queueSettings{size: -1, rule: dropped, ordered: ordered, fifo: ordered}
	for _, p := range n.input.All("parameter") {
		switch name := p.Attr("name"); {
		case name == "size":
			q.size = s.count(p, "the capacity of "+n.where, value(p))
		case name == "dropStrategies":
			q.rules = p
		case name == "drop":
			if value(p) != "true" {
				q.rule = postponed
			}
		case javaClass(p) == "QueuePutStrategy":
			q.fifo = ordered && s.readDiscipline(n, p)
		case name == "Impatience":
			q.impatience = p
		case name == "retrialDistributions":
			q.retrials = p
		case strings.Contains(p.Attr("classPath"), "QueueGetStrateg"):
			if javaClass(p) != "FCFSstrategy" {
				s.unsupported(p, n.where, "the discipline "+strconv.Quote(javaClass(p)))
			}
		case !isUnset(p) && (name != "maxRunning" || !allValuesIn(p, "-1")):
			s.unsupported(p, n.where, "the parameter "+strconv.Quote(name))
		}
	}
	if q.size == 0 && len(n.classes()) > 0 {
		s.fail(n.input, "%s has a capacity of 0", n.where)
	} else if q.size > 0 && len(n.classes()) > 0 {
		s.limitStation(n, q, s.readDropRules(n, q))
	}
	s.readImpatience(n, q)
}

// readDropRules gives the rule of each class that visits a node with a capacity.
func (s *jsimReader) readDropRules(n *node, q queueSettings) []dropRule {
	rules, items, retrials := make([]dropRule, len(s.classes)), s.byClass(q.rules), s.byClass(q.retrials)
	for _, c := range n.classes() {
		rules[c] = q.rule
		if q.rules != nil {
			rules[c] = dropRule(value(items[c]))
		}
		switch rules[c] {
		case blocked, postponed:
		case dropped:
			s.checkDrops(n.input, n.where, c, q.size, onePlaceEach(n.visited))
		case retried:
			n.visits[c].retry = s.retrialDelay(n, c, retrials[c])
		default:
			s.unsupported(n.input, n.where, "the drop rule "+strconv.Quote(string(rules[c])))
		}
	}
	return rules
}

func onePlaceEach(counted []bool) []int {
	places := make([]int, len(counted))
	for c := range places {
		if counted[c] {
			places[c] = 1
		}
	}
	return places
}

// checkDrops refuses a limit that could drop a job of class c, if that is closed. A job of each class takes so many places.
func (s *jsimReader) checkDrops(at *element, where string, c, capacity int, places []int) {
	if !s.closed[c] || places[c] == 0 {
		return
	}
	jobs, open := 0, false
	for k := range s.classes {
		jobs += s.population(k)
		open = open || places[k] > 0 && !s.closed[k]
	}
	if open || capacity/slices.Max(places) < jobs {
		s.unsupported(at, where, "a limit that drops jobs of a closed class")
	}
}

// limitStation translates a node's capacity, and its rules for the jobs that find it full.
func (s *jsimReader) limitStation(n *node, q queueSettings, rules []dropRule) {
	allWait := !slices.ContainsFunc(n.classes(), func(c int) bool { return rules[c] != postponed })
	someWait := slices.Contains(rules, postponed) || slices.Contains(rules, blocked)
	hasLine := q.ordered && q.size >= n.servers
	capacity := q.size
	switch {
	case allWait && hasLine && q.fifo:
		n.note = fmt.Sprintf("JMT holds %d jobs here and lets the rest wait in front, which is one unlimited line.", q.size)
		n.limit.merged = true
		return
	case allWait && hasLine && !n.preempts():
		n.note = fmt.Sprintf("JMT holds %d jobs here, but lets one more in before a freed server chooses its next.", q.size)
		capacity++
		n.limit.widened = true
	case someWait && (!hasLine || !q.fifo):
		s.note("The capacity of " + n.where + " follows JMT's manual: a job that waits for room gets it when another has left. " +
			"JMT's program lets it in when a server asks for a job, and can give other results.")
	}
	n.set("capacity", strconv.Itoa(capacity))
	n.limit.own = rules
	n.limit.rule = drop
	if !someWait {
		return
	}
	n.limit.rule = block
	for _, c := range n.classes() {
		if rules[c] == dropped || rules[c] == retried {
			n.visits[c].whenFull = strconv.Quote(drop)
		}
	}
}

func (n *node) preempts() bool { return n.get("preemption") != "" || n.get("discipline") == `"srpt"` }

// dependsOnServers reports whether the translation of a node's admission holds only for its present number of servers.
func (n *node) dependsOnServers() bool {
	return n.limit.merged || n.limit.widened || n.some((*visit).balks)
}
