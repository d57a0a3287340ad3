package jmt

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/spec/internal/quote"
)

const drop, block = "drop", "block"

// limit describes what happens to a job that finds a node, or its region, full.
type limit struct {
	rule   string // drop or block; "" if the node is never full
	region int    // 1 + the index of its region, or 0
	// Where JMT lets jobs wait outside a full node without holding a server, the translation adds a router in front of
	// the node, called its gate. gatesAll sends jobs from every other node through it, and gatesOutsiders only those
	// from outside the region.
	gatesAll, gatesOutsiders bool
	gate                     *station
	// merged says that the jobs which JMT keeps in front of the node are in its own line instead.
	merged bool
}

// limitStation translates a node's capacity and its rule for jobs that find it full.
func (s *jsimReader) limitStation(n *node, size int, rule string, inOrder bool) {
	switch {
	case size == 0:
		s.fail(n.input, "%s has a capacity of 0", n.where)
	case rule == "drop":
		s.checkDrops(n, n.input, size, n.classes())
		n.limit.rule = drop
	case rule == "BAS blocking":
		n.limit.rule = block
	case rule != "waiting queue":
		s.unsupported(n.input, n.where, "the drop rule "+strconv.Quote(rule))
	case inOrder && size >= n.servers:
		n.note = fmt.Sprintf("JMT holds %d jobs here and lets the rest wait in front, which is one unlimited line.", size)
		n.limit.merged = true
		return
	default:
		n.limit.rule = block
		n.limit.gatesAll = true
	}
	n.set("capacity", strconv.Itoa(size))
}

// checkDrops records an error if a limit could drop a job of a closed class.
func (s *jsimReader) checkDrops(n *node, at *element, size int, classes []int) {
	jobs := 0
	for c := range s.classes {
		jobs += s.population(c)
	}
	closed := slices.ContainsFunc(classes, func(c int) bool { return s.closed[c] })
	if closed && (size < jobs || slices.ContainsFunc(classes, func(c int) bool { return !s.closed[c] })) {
		s.unsupported(at, n.where, "a limit that drops jobs of a closed class")
	}
}

// entrance returns the station that a job of class c is routed to on its way from one node to another: the target
// itself, or its gate.
func (s *jsimReader) entrance(from, to *node, c int) *station {
	l := &to.limit
	if from == to || !l.gatesAll && (!l.gatesOutsiders || from.limit.region == l.region) {
		return to.station
	}
	if l.gate == nil {
		l.gate = s.addRouter(s.nodeNames.addUnique(to.name+" gate"), fmt.Sprintf("Added: jobs wait here until there is room at %q.", to.name))
	}
	l.gate.visits[c] = &visit{service: zeroTime, route: object(entry(to.name, "1"))}
	return l.gate
}

func (s *jsimReader) readRegions(regions []*element) {
	declared := nameIndex{}
	for _, e := range regions {
		r := region{name: s.declare(declared, e, "regions")}
		where, inside := fmt.Sprintf("region %q", r.name), &node{visited: make([]bool, len(s.classes))}
		var members []*node
		for _, member := range e.All("regionNode") {
			n := s.node(member, member.Attr("nodeName"))
			members = append(append(members, n), n.added...)
		}
		members = slices.DeleteFunc(members, func(n *node) bool { return n.owner != nil && len(n.classes()) == 0 })
		for _, n := range members {
			r.stations = append(r.stations, quote.String(n.name))
			for _, c := range n.classes() {
				inside.visited[c] = true
			}
		}
		var drops bool
		r.capacity, drops = s.regionLimit(e, where, inside.classes())
		if r.capacity < 0 || s.err != nil {
			continue
		}
		s.regions = append(s.regions, r)
		for _, n := range members {
			rule := block
			if drops {
				rule = drop
				s.checkDrops(n, e, r.capacity, inside.classes())
			}
			if l := &n.limit; l.region != 0 || n.isSource() || n.isSink() {
				s.unsupported(e, where, fmt.Sprintf("%s, which is a source, a sink or in a region already", n.where))
			} else if l.rule != "" && (!drops || l.rule != drop) {
				s.unsupported(e, where, fmt.Sprintf("%s, whose own capacity makes jobs wait or follows another rule", n.where))
			}
			n.limit = limit{rule: rule, region: len(s.regions), gatesOutsiders: !drops, merged: n.limit.merged}
		}
	}
}

// regionLimit reduces a region's constraints to one capacity in jobs, or −1 if they have no effect. That is possible
// only if all classes that enter the region are treated alike.
func (s *jsimReader) regionLimit(e *element, where string, classes []int) (capacity int, drops bool) {
	if len(classes) == 0 {
		return -1, false
	}
	commonAttribute := func(kind, attribute, defaultValue string) string {
		values := slices.Repeat([]string{defaultValue}, len(s.classes))
		for _, item := range e.All(kind) {
			values[s.find(s.classNames, item, "class", item.Attr("jobClass"))] = item.Attr(attribute)
		}
		if slices.ContainsFunc(classes, func(c int) bool { return values[c] != values[classes[0]] }) {
			s.unsupported(e, where, "a different <"+kind+"> for each class")
		}
		return values[classes[0]]
	}
	weight, size := s.nonNegative(e, "a class's weight", commonAttribute("classWeight", "weight", "1")), s.nonNegative(e, "a class's size", commonAttribute("classSize", "size", "1"))
	maxJobs := math.Inf(1)
	for _, item := range e.Children {
		attribute, each, ofClass := "", weight, false
		switch item.Name {
		case "globalConstraint":
			attribute = "maxJobs"
		case "globalMemoryConstraint":
			attribute = "maxMemory"
			each = size
		case "classConstraint":
			attribute = "maxJobsPerClass"
			ofClass = true
		case "classMemoryConstraint":
			attribute = "maxMemoryPerClass"
			each = size
			ofClass = true
		case "regionNode", "dropRules", "classWeight", "classSize", "classDeadline", "classSoftDeadline", "groupClassList":
			continue
		default:
			if item.Attr("maxJobsPerGroup") != "-1" && item.Attr("maxMemoryPerGroup") != "-1" {
				s.unsupported(item, where, "a <"+item.Name+">")
			}
			continue
		}
		limit := s.number(item, "a limit of "+where, item.Attr(attribute))
		if limit < 0 || each == 0 || ofClass && !slices.Contains(classes, s.find(s.classNames, item, "class", item.Attr("jobClass"))) {
			continue
		}
		if ofClass && len(classes) > 1 {
			s.unsupported(item, where, "a limit on one of its classes (<"+item.Name+">)")
		}
		maxJobs = min(maxJobs, math.Floor(limit/each))
	}
	if maxJobs >= math.MaxInt32 {
		return -1, false
	} else if maxJobs == 0 {
		s.fail(e, "%s has room for no job", where)
	}
	return int(maxJobs), commonAttribute("dropRules", "dropThisClass", "false") == "true"
}

// readQueue reads a node's input section: its capacity, discipline and patience. ordered is the result of readServer.
func (s *jsimReader) readQueue(n *node, ordered bool) {
	size, rule, inOrder := -1, "drop", true
	var rules *element
	for _, p := range n.input.All("parameter") {
		switch name := p.Attr("name"); {
		case name == "size":
			size = s.count(p, "the capacity of "+n.where, value(p))
		case name == "dropStrategies":
			rules = p
		case name == "drop":
			if value(p) != "true" {
				rule = "waiting queue"
			}
		case javaClass(p) == "QueuePutStrategy":
			inOrder = sectionKind(n.service) != "PSServer" && (!ordered || s.readDiscipline(n, p))
		case name == "Impatience":
			if patience := s.commonValue(n, p, "patience", func(e *element, c int) string { return s.patience(n, e, c) }); ordered {
				n.set("patience", patience)
			}
		case strings.Contains(p.Attr("classPath"), "QueueGetStrateg"):
			if javaClass(p) != "FCFSstrategy" {
				s.unsupported(p, n.where, "the discipline "+strconv.Quote(javaClass(p)))
			}
		case name != "retrialDistributions" && !isUnset(p) && (name != "maxRunning" || !allValuesIn(p, "-1")):
			s.unsupported(p, n.where, "the parameter "+strconv.Quote(name))
		}
	}
	if size < 0 || len(n.classes()) == 0 {
		return
	}
	if rules != nil {
		rule = s.commonValue(n, rules, "drop rule", func(e *element, _ int) string { return value(e) })
	}
	s.limitStation(n, size, rule, inOrder && ordered)
}

func (s *jsimReader) patience(n *node, e *element, c int) string {
	switch {
	case isUnset(e):
	case javaClass(e) != "Reneging":
		s.unsupported(e, s.classAt(n, c), "the impatience "+strconv.Quote(javaClass(e)))
	case s.closed[c] || sectionKind(n.service) == "PSServer":
		s.unsupported(e, s.classAt(n, c), "Reneging in a closed class or under processor sharing")
	default:
		return s.distribution(e, s.classAt(n, c), false)
	}
	return ""
}

// bypassSource moves each class's arrivals from a source to its only target, where that changes nothing.
func (s *jsimReader) bypassSource(source *node) {
	for _, c := range source.classes() {
		// Keep the source before a blocking station: an external arrival there would be lost, whereas a job from a
		// router can wait.
		if targets := source.routings[c].targets; len(targets) == 1 && source.switches[c] == nil && !targets[0].to.isSink() && targets[0].to.limit.rule != block {
			if first := targets[0].to.visits[c]; first.arrival == "" {
				first.arrival = source.visits[c].arrival
				source.visits[c] = nil
				source.visited[c] = false
			}
		}
	}
}
