package jmt

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// maxChoices is the most nodes that the translation adds to express one choice.
const maxChoices = 256

// routing describes where a class goes when it leaves a node.
type routing struct {
	targets []weighted[*node]
	rule    string      // the value of Kendall's routing attribute; "" for probabilities
	tasks   []taskCount // for each target of a fork; nil elsewhere
}

func towards(targets ...*node) *routing {
	step := &routing{}
	for _, to := range targets {
		step.targets = append(step.targets, weighted[*node]{to, 1})
	}
	return step
}

// reachesSink reports whether one of the targets is a sink.
func (s *routing) reachesSink() bool {
	return slices.ContainsFunc(s.targets, func(t weighted[*node]) bool { return t.to.isSink() })
}

// routingRules gives Kendall's rule for those of JMT that have no parameters. Where JMT's program departs from its
// manual, the rule follows the manual, and the caveat says what the program does.
var routingRules = map[string]struct{ rule, caveat string }{
	"RandomStrategy":                      {},
	"RoundRobinStrategy":                  {"round_robin", ""},
	"ShortestQueueLengthRoutingStrategy":  {"shortest_queue", ""},
	"ShortestResponseTimeRoutingStrategy": {"empty_then_shortest_response", "Shortest Response Time compares means here. Recent versions of JMT compare the last job's response, and can give other results."},
	"FastestServiceRoutingStrategy":       {"empty_then_fastest", "Fastest Service compares means here. Recent versions of JMT compare the last job's service time, and can give other results."},
	"LeastUtilizationRoutingStrategy":     {"least_utilized", "Least Utilization compares means here. Recent versions of JMT look at the servers that are busy now, and can give other results."},
}

// formerRules are those that JMT had until lastOldYear.
var formerRules = map[string]string{"empty_then_shortest_response": "shortest_response", "empty_then_fastest": "fastest_service"}

const lastOldYear = 2017

// hasOldEstimates reports whether a file holds results, and was saved while JMT had the formerRules.
func hasOldEstimates(archive *element) bool {
	stamp := archive.Attr("timestamp") // such as Tue Sep 19 03:12:58 BST 2017
	year, err := strconv.Atoi(stamp[strings.LastIndex(stamp, " ")+1:])
	return err == nil && year <= lastOldYear && archive.Child("results") != nil
}

func (s *jsimReader) classAt(n *node, c int) string {
	return fmt.Sprintf("class %q at %s", s.classes[c].name, n.where)
}

// routingOf returns the routing of class c out of a node, and reads it on first use.
func (s *jsimReader) routingOf(n *node, c int) *routing {
	switch {
	case n.routings[c] != nil:
	case n.isFork():
		n.routings[c] = s.readFork(n, c)
	case n.strategies == nil: // The section has been refused, but the nodes behind it may have more to refuse.
		n.routings[c] = towards(s.targetsOf(n, c)...)
	default:
		n.routings[c] = s.readRouting(n, c)
	}
	return n.routings[c]
}

// targetsOf lists the nodes to which a node is connected, without the sinks if the class is closed.
func (s *jsimReader) targetsOf(n *node, c int) []*node {
	return slices.DeleteFunc(slices.Clone(n.targets), func(to *node) bool { return to.isSink() && s.closed[c] })
}

func (s *jsimReader) readRouting(n *node, c int) (step *routing) {
	strategy, where, targets := n.strategies[c], s.classAt(n, c), s.targetsOf(n, c)
	kind := javaClass(strategy)
	plain, known := routingRules[kind]
	switch {
	case kind == "EmpiricalStrategy":
		step = s.readProbabilities(strategy)
	case kind == "ClassSwitchRoutingStrategy":
		step = s.readSwitchingRoutes(n, c)
	case kind == "" || kind == "DisabledRoutingStrategy":
		s.refuse(n.output, "jobs of %s have no routing, yet they come there, and JMT would keep them for ever; give them a routing", where)
		return towards(targets...)
	case len(targets) < 2:
		step = towards(targets...)
	case known:
		if former, changed := formerRules[plain.rule]; changed && s.oldEstimates {
			plain.caveat = fmt.Sprintf("The file's estimates come from a JMT that did not yet choose among empty stations first. For today's rule, write %s in place of %s.", plain.rule, former)
			plain.rule = former
		}
		step = s.byRule(n, c, plain.rule, targets)
		s.note(plain.caveat)
	case kind == "WeightedRoundRobinStrategy":
		step = s.readWeightedTurns(n, c)
	case kind == "PowerOfKRoutingStrategy":
		step = s.readPowerOfK(n, c, targets)
	default:
		s.unsupported(strategy, where, "the routing "+strconv.Quote(kind))
		return towards(targets...)
	}
	switch {
	case len(step.targets) == 0:
		s.fail(n.at, "jobs of %s have nowhere to go; connect it to another node", where)
	case step.reachesSink() && s.closed[c]:
		s.fail(strategy, "jobs of %s are routed to a sink, but the class is closed", where)
	}
	return step
}

// byRule chooses among targets by one of Kendall's rules. Those choose among stations, so a sink gets one in front.
func (s *jsimReader) byRule(n *node, c int, rule string, targets []*node) *routing {
	step := towards(targets...)
	step.rule = rule
	for k, to := range targets {
		if rule != "" && to.isSink() {
			step.targets[k].to = s.addHop(n, c, to)
		}
	}
	return step
}

// addHop adds a node that passes class c on from one node to another.
func (s *jsimReader) addHop(from *node, c int, to *node) *node {
	hop := s.addNode(from, "to "+to.name, fmt.Sprintf("it passes jobs on to %q.", to.name))
	hop.routings[c] = towards(to)
	return hop
}

func (s *jsimReader) readProbabilities(strategy *element) *routing {
	step, listed := &routing{}, map[*node]bool{}
	for _, e := range subParameters(subParameter(strategy, 0)) {
		to, p := s.target(e, value(subParameter(e, 0))), s.nonNegative(e, "a routing probability", value(subParameter(e, 1)))
		if listed[to] {
			s.fail(e, "%s is listed twice in one route", to.where)
		}
		listed[to] = true
		if p > 0 {
			step.targets = append(step.targets, weighted[*node]{to, p})
		}
	}
	return step
}

// target finds a node that a strategy names.
func (s *jsimReader) target(at *element, name string) *node {
	to := s.node(at, name)
	if to.isSource() {
		s.fail(at, "a route leads to %s, which is a source", to.where)
	}
	return to
}

// readWeightedTurns translates a weighted round robin. JMT makes one round of its connections for each level of weight,
// from the greatest down, and takes those that reach the level. A target's later turns each get a node.
func (s *jsimReader) readWeightedTurns(n *node, c int) *routing {
	strategy, weights := n.strategies[c], map[*node]int{}
	step, greatest, total := 0, 0, 0
	for _, e := range subParameters(subParameter(strategy, 0)) {
		weight := max(0, s.count(e, "a weight of a round robin", value(subParameter(e, 1))))
		weights[s.target(e, value(subParameter(e, 0)))] = weight
		step = gcd(step, weight)
		greatest = max(greatest, weight)
		total += weight
	}
	if total > maxChoices*step {
		s.unsupported(strategy, s.classAt(n, c), fmt.Sprintf("a weighted round robin of more than %d turns", maxChoices))
		return towards(n.targets...)
	}
	var turns []*node
	for level := greatest; level > 0; level -= step {
		for _, to := range n.targets {
			switch {
			case weights[to] < level:
			case to.isSink() && s.closed[c]:
				return towards(to)
			case slices.Contains(turns, to):
				turns = append(turns, s.addHop(n, c, to))
			default:
				turns = append(turns, to)
			}
		}
	}
	return s.byRule(n, c, "round_robin", turns)
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// readPowerOfK translates the choice of the shortest of k queues drawn at random: each set of k gets a node.
func (s *jsimReader) readPowerOfK(n *node, c int, targets []*node) *routing {
	strategy := n.strategies[c]
	k := s.count(strategy, "the k of a routing by the power of k", value(subParameter(strategy, 0)))
	sets := subsets(targets, min(k, len(targets)))
	if k < 1 || sets == nil || value(subParameter(strategy, 1)) == "true" {
		s.unsupported(strategy, s.classAt(n, c), fmt.Sprintf("a routing by the power of k with memory, or with more than %d sets to draw from", maxChoices))
		return towards(targets...)
	}
	if k == 1 {
		return towards(targets...)
	} else if len(sets) == 1 {
		return s.byRule(n, c, "shortest_queue", targets)
	}
	var choosers []*node
	for _, set := range sets {
		chooser := s.addNode(n, "among "+names(set), "it takes the shortest queue of these.")
		chooser.routings[c] = s.byRule(n, c, "shortest_queue", set)
		choosers = append(choosers, chooser)
	}
	return towards(choosers...)
}

func names(nodes []*node) string {
	var all []string
	for _, n := range nodes {
		all = append(all, n.name)
	}
	return strings.Join(all, ", ")
}

// subsets lists the sets of k of the nodes, or gives nil if there are more than maxChoices.
func subsets(nodes []*node, k int) [][]*node {
	count := 1.0
	for i := range min(k, len(nodes)-k) {
		count *= float64(len(nodes)-i) / float64(i+1)
	}
	if k < 0 || k > len(nodes) || count > maxChoices+0.5 {
		return nil
	}
	if k == 0 || k == len(nodes) {
		return [][]*node{slices.Clone(nodes[:k])}
	}
	last := len(nodes) - 1
	sets := subsets(nodes[:last], k)
	for _, set := range subsets(nodes[:last], k-1) {
		sets = append(sets, append(set, nodes[last]))
	}
	return sets
}
