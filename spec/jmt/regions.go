package jmt

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/kendall-queueing/kendall/spec/internal/quote"
)

// region is some stations with limits in common. Each limit is written as a region of Kendall's.
type region struct {
	name        string
	stations    []string // quoted
	capacity    int      // in jobs of any class; 0 if there is no such limit
	classLimits []classLimit
	byPriority  bool

	// The rest is set only for a finite capacity region of the file.
	at             *element
	members        []*node
	rule           string    // the when_full of the stations by which jobs enter
	drops, waits   []bool    // by class
	weights, sizes []float64 // by class
	gated          bool      // jobs from outside pass a gate, to wait there or to be counted
	bypassed       bool      // but for those that choose among the members
}

// classLimit is a limit that treats the classes differently.
type classLimit struct {
	name     string
	capacity int
	places   []int // that a job takes, by class
}

func (r *region) where() string { return fmt.Sprintf("region %q", r.name) }

// regionOf gives the finite capacity region that a node is in, or nil.
func (s *jsimReader) regionOf(n *node) *region {
	if n.limit.region == 0 {
		return nil
	}
	return &s.regions[n.limit.region-1]
}

// readRegions translates the finite capacity regions, and then what blocking does to the nodes that send jobs.
func (s *jsimReader) readRegions(sim *element) {
	names, regions := nameIndex{}, sim.All("blockingRegion")
	for _, e := range regions {
		s.declare(names, e, "regions")
	}
	for _, e := range regions {
		r := region{name: normalizeName(e.Attr("name")), at: e, members: s.readMembers(e)}
		r.gated = slices.ContainsFunc(sim.All("measure"), func(m *element) bool {
			return m.Attr("nodeType") == "region" && normalizeName(m.Attr("referenceNode")) == r.name
		})
		limits := s.readLimits(&r)
		if limits == nil || s.err != nil {
			continue
		}
		s.readRegionRules(&r, limits)
		s.nameLimits(&r, limits, names)
		s.regions = append(s.regions, r)
		for _, n := range r.members {
			s.enclose(n, len(s.regions))
		}
		for _, n := range r.members {
			s.applyRegionRules(n)
		}
	}
	s.arrangeBlocking()
}

func (s *jsimReader) readMembers(e *element) (members []*node) {
	for _, member := range e.All("regionNode") {
		n := s.node(member, member.Attr("nodeName"))
		members = append(append(members, n), n.added...)
	}
	return slices.DeleteFunc(members, func(n *node) bool { return n.owner != nil && len(n.classes()) == 0 })
}

// visitedBy reports whether class c comes to a member, or leaves one that is a class switch.
func (r *region) visitedBy(c int) bool {
	return slices.ContainsFunc(r.members, func(n *node) bool { return n.visited[c] || n.routings[c] != nil })
}

// classOf finds the class that a setting of a region is for.
func (s *jsimReader) classOf(item *element) int {
	return s.find(s.classNames, item, "class", item.Attr("jobClass"))
}

// amounts reads the weight or the size of each class.
func (s *jsimReader) amounts(e *element, kind, attribute string) []float64 {
	amounts := slices.Repeat([]float64{1}, len(s.classes))
	for _, item := range e.All(kind) {
		amounts[s.classOf(item)] = s.nonNegative(item, "a class's "+attribute, item.Attr(attribute))
	}
	return amounts
}

// constraints gives, for each kind of constraint, the attribute with its limit and whether that counts sizes or weights.
var constraints = map[string]struct {
	attribute string
	ofMemory  bool
}{
	"globalConstraint": {"maxJobs", false}, "globalMemoryConstraint": {"maxMemory", true},
	"classConstraint": {"maxJobsPerClass", false}, "classMemoryConstraint": {"maxMemoryPerClass", true},
	"groupConstraint": {"maxJobsPerGroup", false}, "groupMemoryConstraint": {"maxMemoryPerGroup", true},
}

// readLimits gives the constraints of a region that have an effect. A limit's name is that of its class or group, if any.
func (s *jsimReader) readLimits(r *region) (limits []classLimit) {
	r.weights = s.amounts(r.at, "classWeight", "weight")
	r.sizes = s.amounts(r.at, "classSize", "size")
	for _, item := range r.at.Children {
		kind, isConstraint := constraints[item.Name]
		if !isConstraint {
			if !slices.Contains([]string{"regionNode", "dropRules", "classWeight", "classSize", "classDeadline", "classSoftDeadline", "classDueDate", "groupClassList"}, item.Name) {
				s.unsupported(item, r.where(), "a <"+item.Name+">")
			}
			continue
		}
		most := s.number(item, "a limit of "+r.where(), item.Attr(kind.attribute))
		if most < 0 {
			continue
		}
		amounts, name := slices.Clone(r.weights), normalizeName(item.Attr("jobClass")+item.Attr("jobGroup"))
		if kind.ofMemory {
			amounts = slices.Clone(r.sizes)
		}
		for c, covered := range s.coveredBy(r, item) {
			if !covered || !r.visitedBy(c) {
				amounts[c] = 0
			}
		}
		if limit, binds := s.inPlaces(r, item, most, amounts); binds {
			limit.name = name
			limits = withLimit(limits, limit)
		}
	}
	return limits
}

// coveredBy says which classes a constraint is for. JMT counts a class in the first group that has it.
func (s *jsimReader) coveredBy(r *region, constraint *element) []bool {
	covered := make([]bool, len(s.classes))
	switch group := constraint.Attr("jobGroup"); {
	case constraint.Attr("jobClass") != "":
		covered[s.classOf(constraint)] = true
	case group != "":
		for _, listed := range slices.Backward(r.at.All("groupClassList")) {
			for _, item := range listed.All("groupClass") {
				covered[s.classOf(item)] = group == listed.Attr("jobGroup") || group == item.Attr("jobGroup")
			}
		}
	default:
		return slices.Repeat([]bool{true}, len(s.classes))
	}
	return covered
}

// inPlaces expresses a limit on a sum of amounts in whole places, and reports whether it can ever bind.
func (s *jsimReader) inPlaces(r *region, at *element, most float64, amounts []float64) (limit classLimit, binds bool) {
	const finest, rounding = 1e-6, 1e-9
	unit := 0.0 // the greatest common divisor of the amounts
	for _, amount := range amounts {
		for amount > finest/2 {
			unit, amount = amount, math.Abs(math.Remainder(unit, amount))
		}
	}
	if unit == 0 || most/unit >= math.MaxInt32 {
		return limit, false
	}
	limit.capacity = int(most / unit * (1 + rounding))
	for c, amount := range amounts {
		places := math.Round(amount / unit)
		if places > float64(limit.capacity) {
			s.unsupported(at, r.where(), fmt.Sprintf("room for no job of class %q", s.classes[c].name))
			return limit, false
		}
		limit.places = append(limit.places, int(places))
	}
	return limit, true
}

// withLimit adds a limit, or keeps the tighter of two that count the same.
func withLimit(limits []classLimit, added classLimit) []classLimit {
	k := slices.IndexFunc(limits, func(l classLimit) bool { return slices.Equal(l.places, added.places) })
	if k < 0 {
		return append(limits, added)
	}
	limits[k].capacity = min(limits[k].capacity, added.capacity)
	return limits
}

// readRegionRules reads which classes a full region drops, and refuses what Kendall's regions would do otherwise.
func (s *jsimReader) readRegionRules(r *region, limits []classLimit) {
	r.drops = make([]bool, len(s.classes))
	for _, item := range r.at.All("dropRules") {
		r.drops[s.classOf(item)] = item.Attr("dropThisClass") == "true"
	}
	r.waits = make([]bool, len(s.classes))
	var waiting []int
	r.rule = drop
	for c := range s.classes {
		counted := slices.ContainsFunc(limits, func(l classLimit) bool { return l.places[c] > 0 })
		r.drops[c] = r.drops[c] && counted
		switch {
		case r.drops[c]:
			for _, l := range limits {
				s.checkDrops(r.at, r.where(), c, l.capacity, l.places)
			}
		case counted:
			waiting = append(waiting, c)
			r.waits[c] = true
			r.rule = block
			r.gated = true
		case s.closed[c] && r.visitedBy(c):
			r.rule = block
		}
	}
	r.byPriority = slices.ContainsFunc(waiting, func(c int) bool { return s.priorities[c] != s.priorities[waiting[0]] })
	if r.byPriority {
		s.rankClasses()
	}
	for _, l := range limits {
		s.checkLimit(r, l, waiting)
	}
}

// checkLimit refuses a limit that JMT's program does not keep as Kendall would, given the classes that wait for room.
func (s *jsimReader) checkLimit(r *region, l classLimit, waiting []int) {
	largest := slices.Max(l.places)
	if slices.ContainsFunc(waiting, func(c int) bool { return l.places[c] > 0 && l.places[c] < largest }) {
		s.refuse(r.at, "in %s one job that leaves can make room for several that wait. JMT then lets only one in, and Kendall all that fit; "+
			"give the classes equal weights and sizes, or let the region drop the smaller ones", r.where())
	}
	for _, n := range r.members {
		for c, row := range n.switches {
			if slices.ContainsFunc(row, func(to weighted[int]) bool { return r.visitedBy(to.to) && l.places[to.to] != l.places[c] }) {
				s.unsupported(n.at, r.where(), "a switch between classes that it counts differently, after which JMT frees other places than the job took")
			}
		}
	}
}

// nameLimits sets the capacity of a region, and names the limits that need a block of their own.
func (s *jsimReader) nameLimits(r *region, limits []classLimit, names nameIndex) {
	for _, l := range limits {
		plain := true
		for c, places := range l.places {
			plain = plain && (places == 1 || !r.visitedBy(c))
		}
		switch {
		case plain:
			r.capacity = l.capacity
			continue
		case len(limits) == 1:
			l.name = r.name
		case l.name == "":
			l.name = names.addUnique(r.name + " places")
		default:
			l.name = names.addUnique(r.name + " " + l.name)
		}
		r.classLimits = append(r.classLimits, l)
	}
}

// enclose makes a node a member of a region, which is given as in limit.
func (s *jsimReader) enclose(n *node, region int) {
	r, l := &s.regions[region-1], &n.limit
	switch {
	case l.region != 0 || n.isSource() || n.isSink():
		s.unsupported(r.at, r.where(), fmt.Sprintf("%s, which is a source, a sink or in a region already", n.where))
	case n.some((*visit).retries):
		s.unsupported(r.at, r.where(), fmt.Sprintf("%s, whose jobs keep their places between retrials", n.where))
	case slices.ContainsFunc(n.classes(), func(c int) bool { return s.closed[c] && l.ownRule(c) == dropped }):
		s.unsupported(r.at, r.where(), fmt.Sprintf("%s, whose rule for a closed class is to drop", n.where))
	case n.owner == nil && (n.some((*visit).balks) || n.some((*visit).reneges)):
		s.note("A job that balks or reneges in " + r.where() + " frees its place here. JMT's program may keep it taken, and can give other results.")
	}
	l.region = region
	r.stations = append(r.stations, quote.String(n.name))
}

// applyRegionRules gives a member the rules of its region, unless it has a capacity with rules of its own.
func (s *jsimReader) applyRegionRules(n *node) {
	if n.limit.own != nil {
		return
	}
	r := s.regionOf(n)
	n.limit.rule = r.rule
	if s.routingsInto(n) == nil {
		return
	}
	for _, c := range n.classes() {
		n.visits[c].whenFull = r.classRule(c)
	}
}

// classRule is the when_full of class c at a station by which it enters, if that is not the station's.
func (r *region) classRule(c int) string {
	if r.drops[c] && r.rule != drop {
		return quote.String(drop)
	}
	return ""
}

// writeRegion writes a block for each limit.
func (n *network) writeRegion(w *writer, r region) {
	write := func(name string, capacity int, classes string) {
		w.WriteString("\n")
		w.block("region", name, func() {
			w.set("stations", list(r.stations...))
			w.set("capacity", strconv.Itoa(capacity))
			w.set("classes", classes)
			if r.byPriority {
				w.set("discipline", `"priority"`)
			}
		})
	}
	if r.capacity > 0 {
		write(r.name, r.capacity, "")
	}
	for _, l := range r.classLimits {
		var names, entries []string
		for c, places := range l.places {
			if places > 0 {
				names = append(names, quote.String(n.classes[c].name))
				entries = append(entries, entry(n.classes[c].name, strconv.Itoa(places)))
			}
		}
		if slices.Max(l.places) == 1 {
			write(l.name, l.capacity, list(names...))
		} else {
			write(l.name, l.capacity, object(entries...))
		}
	}
}
