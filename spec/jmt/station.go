package jmt

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/spec/internal/quote"
)

// disciplines maps each of JMT's strategies for putting a job in the queue to Kendall's discipline and preemption.
var disciplines = map[string]struct{ discipline, preemption string }{
	"TailStrategy": {"fifo", ""}, "FCFSPRStrategy": {"fifo", ""}, "HeadStrategy": {"lifo", ""}, "LCFSPRStrategy": {"lifo", "resume"},
	"RandStrategy": {"siro", ""}, "SJFStrategy": {"sjf", ""}, "SRPTStrategy": {"srpt", ""},
	"LJFStrategy": {"ljf", ""}, "SEPTStrategy": {"sept", ""}, "LEPTStrategy": {"lept", ""},
	"TailStrategyPriority": {"priority", ""}, "FCFSPRStrategyPriority": {"priority", "resume"},
}

// readStations reads the arrivals, servers and waiting line of every node.
func (s *jsimReader) readStations() {
	for _, n := range s.nodes {
		for _, c := range n.classes() {
			n.visits[c] = &visit{service: zeroTime}
			if n.drops {
				n.visits[c].balk = "[1]"
			}
		}
		switch kind := sectionKind(n.service); {
		case n.isSink() || s.err != nil:
		case n.owner != nil || n.isJoin():
			n.set("servers", "inf")
		case n.isSource():
			n.set("servers", "inf")
			s.readSource(n)
		case kind == "Server" || kind == "PSServer" || kind == "PreemptiveServer" || kind == "Delay":
			s.readQueue(n, s.readServer(n))
		default:
			n.set("servers", "inf")
			if kind == "LogTunnel" {
				n.note = "A logger in JMT; here it takes no time and writes no log."
			}
			if sectionKind(n.input) == "Queue" {
				s.readQueue(n, false)
			}
		}
	}
}

func (s *jsimReader) readSource(n *node) {
	parameters := n.input.All("parameter")
	for k, p := range parameters {
		if k > 0 && !isUnset(p) {
			s.unsupported(p, n.where, "the parameter "+strconv.Quote(p.Attr("name")))
		}
	}
	strategies := s.byClass(n.input.Child("parameter"))
	for _, c := range n.classes() {
		if s.closed[c] {
			s.fail(strategies[c], "%s has arrivals, but the class is closed", s.classAt(n, c))
		}
		n.visits[c].arrival = s.readTimes(strategies[c], s.classAt(n, c), true)
	}
}

// readTimes translates a service strategy, which JMT also uses for interarrival times.
func (s *jsimReader) readTimes(strategy *element, where string, arrivals bool) string {
	switch kind := javaClass(strategy); kind {
	case "ServiceTimeStrategy":
		return s.distribution(strategy, where, arrivals)
	case "ZeroServiceTimeStrategy":
	case "DisabledServiceTimeStrategy":
		if !arrivals {
			s.note("The service of " + where + " is disabled, yet its jobs come there. They take no time, as in JMT.")
		}
	case "":
		s.refuse(strategy, "jobs of %s have no service time, yet they come there", where)
	case "LoadDependentStrategy":
		s.refuse(strategy, "%s has a load-dependent service time (LoadDependentStrategy). JMT's simulator fixes it when a service starts, "+
			"whereas Kendall's speed follows the load throughout, so the results would differ; import the model with a plain time, then add speed", where)
	default:
		s.unsupported(strategy, where, "the service strategy "+strconv.Quote(kind))
	}
	return zeroTime
}

// commonValue reads a per-class parameter for every class that visits a node, and returns the value. It fails if the
// classes differ.
func (s *jsimReader) commonValue(n *node, array *element, what string, read func(item *element, c int) string) (found string) {
	items := s.byClass(array)
	for k, c := range n.classes() {
		if own := read(items[c], c); k == 0 {
			found = own
		} else if own != found {
			s.unsupported(array, n.where, "a different "+what+" for each class")
		}
	}
	return found
}

// readServer reads a node's service section. It reports whether the order of the waiting line matters, which it does
// not with unlimited servers or processor sharing.
func (s *jsimReader) readServer(n *node) (ordered bool) {
	servers, timed, parameters := -1, false, n.service.All("parameter")
	var sharing, weights *element
	for k := 0; k < len(parameters); k++ {
		p, ignorable := parameters[k], true
		switch name := p.Attr("name"); name {
		case "maxJobs":
			servers = s.count(p, "the servers of "+n.where, value(p))
		case "ServiceStrategy", "ServerStrategy":
			strategies := s.byClass(p)
			for _, c := range n.classes() {
				s.readService(n, c, strategies[c])
			}
			timed = true
		case "PSStrategy":
			sharing = p
		case "serviceWeights":
			weights = p
		case "advancedFeatures":
			parameters = append(parameters, subParameters(p)...)
		case "numberOfVisits":
			ignorable = allValuesIn(p, "1")
		case "classParallelism":
			if !allValuesIn(p, "1") {
				s.unsupported(p, n.where, "jobs that take several servers at once (classParallelism)")
			}
		case "serverNames", "serversPerServerType", "serverCompatibilities":
			if len(subParameters(p)) > 1 || name == "serverCompatibilities" && !allValuesIn(p, "true") {
				s.unsupported(n.service, n.where, "servers of several types, or for some classes only")
			}
		case "maxRunning":
			ignorable = allValuesIn(p, "-1")
		default:
			ignorable = name == "schedulingPolicy" || isUnset(p)
		}
		if !ignorable {
			s.unsupported(p, n.where, "the parameter "+strconv.Quote(p.Attr("name")))
		}
	}
	unlimited := servers < 0 || servers == math.MaxInt32
	n.servers = servers
	switch {
	case !timed || servers == 0:
		s.fail(n.service, "%s has no service times, or no server", n.where)
	case unlimited:
		n.set("servers", "inf")
	case servers > 1:
		n.set("servers", strconv.Itoa(servers))
	}
	if sectionKind(n.service) == "PSServer" && !unlimited {
		s.readSharing(n, sharing, weights)
		return false
	}
	return !unlimited
}

// readSharing reads a processor-sharing station. It accepts JMT's prioritized variants only where the priorities are equal.
func (s *jsimReader) readSharing(n *node, sharing, weights *element) {
	onePriority := len(s.priorityLevels(n)) == 1
	kind := s.commonValue(n, sharing, "kind of processor sharing", func(e *element, _ int) string {
		if onePriority {
			return strings.TrimSuffix(javaClass(e), "Priority")
		}
		return javaClass(e)
	})
	n.set("discipline", `"ps"`)
	switch {
	case kind == "" || kind == "EPSStrategy":
	case kind != "DPSStrategy" && kind != "GPSStrategy":
		s.unsupported(sharing, n.where, "the discipline "+strconv.Quote(kind))
	case len(n.classes()) > 1:
		if kind == "GPSStrategy" {
			n.set("discipline", `"gps"`)
		}
		s.readWeights(n, s.byClass(weights))
	}
}

func (s *jsimReader) readWeights(n *node, weights []*element) {
	for _, c := range n.classes() {
		if weights[c] == nil {
			continue
		}
		weight := s.nonNegative(weights[c], "the weight of "+s.classAt(n, c), value(weights[c]))
		if weight == 0 {
			s.unsupported(weights[c], s.classAt(n, c), "a weight of 0 in processor sharing")
		}
		n.visits[c].weight = decimal(weight)
	}
}

// priorityLevels returns the distinct priorities of the classes that visit a node, or of all classes if n is nil. They
// are negated and sorted, so the highest comes first.
func (s *jsimReader) priorityLevels(n *node) []int {
	var levels []int
	for c, priority := range s.priorities {
		if n == nil || n.visited[c] {
			levels = append(levels, -priority)
		}
	}
	slices.Sort(levels)
	return slices.Compact(levels)
}

// readDiscipline reads a node's discipline, and reports whether it is first in, first out.
func (s *jsimReader) readDiscipline(n *node, array *element) bool {
	levels := s.priorityLevels(n)
	items := s.byClass(array)
	ranked := slices.ContainsFunc(n.classes(), func(c int) bool { return javaClass(items[c]) == "TailStrategyPriority" })
	kind := s.commonValue(n, array, "discipline", func(e *element, c int) string {
		switch own := javaClass(e); {
		case len(levels) == 1:
			return strings.TrimSuffix(own, "Priority")
		case ranked && own == "TailStrategy" && -s.priorities[c] == levels[len(levels)-1]:
			return "TailStrategyPriority" // The lowest priority joins the tail either way.
		default:
			return own
		}
	})
	order, known := disciplines[kind]
	if kind == "" || order.discipline == "fifo" || (order.discipline == "sept" || order.discipline == "lept") && len(n.classes()) == 1 {
		return true
	} else if !known {
		s.unsupported(array, n.where, "the discipline "+strconv.Quote(kind))
	}
	if (order.discipline == "sept" || order.discipline == "lept") && n.some(func(v *visit) bool { return v.loadDependent }) {
		s.unsupported(array, n.where, "an order by the mean service time, which JMT takes as 0 for a load-dependent one")
	}
	n.set("discipline", quote.String(order.discipline))
	if order.preemption != "" {
		n.set("preemption", quote.String(order.preemption))
	}
	if order.discipline == "priority" {
		s.rankClasses()
	}
	return false
}

// rankClasses gives the classes their priorities. JMT serves the largest number first, whereas Kendall serves priority 1 first.
func (s *jsimReader) rankClasses() {
	levels := s.priorityLevels(nil)
	for c, priority := range s.priorities {
		rank, _ := slices.BinarySearch(levels, -priority)
		s.classes[c].priority = strconv.Itoa(rank + 1)
	}
}
