package jmt

import (
	"fmt"
	"slices"
	"strconv"
)

// maxBalkingLength is the most jobs present for which a list of balking probabilities is written.
const maxBalkingLength = 10_000

// readImpatience translates the reneging and the balking of a node's classes. Its capacity has been read.
func (s *jsimReader) readImpatience(n *node, q queueSettings) {
	items := s.byClass(q.impatience)
	for _, c := range n.classes() {
		e, where, rule := items[c], s.classAt(n, c), n.limit.ownRule(c)
		kind := javaClass(e)
		othersWaitInFront := slices.Contains(n.limit.own, postponed) || slices.Contains(n.limit.own, blocked)
		switch {
		case isUnset(e):
		case kind != "Reneging" && kind != "Balking":
			s.unsupported(e, where, "the impatience "+strconv.Quote(kind))
		case s.closed[c]:
			s.unsupported(e, where, kind+" in a closed class")
		case rule == retried:
			s.unsupported(e, where, "both "+kind+" and retrials")
		case rule == postponed, rule == blocked, kind == "Balking" && othersWaitInFront:
			s.unsupported(e, where, kind+" at a node in front of which jobs wait for room")
		case kind == "Reneging" && (sectionKind(n.service) == "PSServer" || n.preempts()):
			s.unsupported(e, where, "Reneging under processor sharing or preemption")
		case !q.ordered: // No job is ever in the line.
		case kind == "Reneging":
			n.visits[c].patience = s.distribution(e, where, false)
		default:
			n.visits[c].balk = s.balking(n, c, e)
		}
	}
}

// balking writes the probabilities of not joining. JMT gives them for ranges of the jobs that wait, and nobody balks at
// an empty line. Kendall counts the jobs in service too.
func (s *jsimReader) balking(n *node, c int, e *element) string {
	where, levels := s.classAt(n, c), s.priorityLevels(n)
	if value(subParameter(e, 1)) == "true" && -s.priorities[c] != levels[len(levels)-1] {
		s.unsupported(e, where, "Balking that overlooks the jobs of lower priority")
	}
	probabilities := []string{"0"} // by the jobs present
	for _, step := range subParameters(subParameter(subParameter(e, 0), 0)) {
		parts := subParameters(step)
		if len(parts) < 2 {
			s.fail(step, "a range of the balking of %s lacks its start or its probability", where)
			return ""
		}
		from := n.servers + max(1, s.count(step, "the start of a range of balking", value(parts[0])))
		p := s.nonNegative(step, "a probability of balking", value(parts[len(parts)-1]))
		if from > maxBalkingLength {
			s.unsupported(step, where, fmt.Sprintf("Balking that changes beyond %d jobs", maxBalkingLength))
			return ""
		}
		for len(probabilities) <= from {
			probabilities = append(probabilities, probabilities[len(probabilities)-1])
		}
		probabilities[len(probabilities)-1] = decimal(min(1, p))
	}
	if !slices.ContainsFunc(probabilities, func(p string) bool { return p != "0" }) {
		return ""
	}
	return list(probabilities...)
}

// retrialDelay translates the time after which a job that has found a node full tries again.
func (s *jsimReader) retrialDelay(n *node, c int, strategy *element) string {
	if isUnset(strategy) {
		s.refuse(n.input, `%s has the drop rule "retrial", but no time between the tries; give it one in JMT`, s.classAt(n, c))
		return ""
	}
	if slices.Contains([]string{"MAPDistr", "MMPP2Distr", "Replayer", "Burst"}, javaClass(subParameter(strategy, 0))) {
		s.unsupported(strategy, s.classAt(n, c), "times between retrials that depend on one another")
		return ""
	}
	return s.readTimes(strategy, s.classAt(n, c), false)
}

// some reports whether the visit of any class to a station passes a test.
func (s *station) some(test func(v *visit) bool) bool {
	return slices.ContainsFunc(s.visits, func(v *visit) bool { return v != nil && test(v) })
}

func (v *visit) balks() bool   { return v.balk != "" }
func (v *visit) reneges() bool { return v.patience != "" }
func (v *visit) retries() bool { return v.retry != "" }
