package jmt

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/kendall-queueing/kendall/spec/internal/quote"
)

// split is the way in which one stop of a fork turns its jobs into tasks.
type split struct {
	stop         // of the fork
	join  *node  // nil if the tasks never meet
	need  int    // the tasks that the join waits for; 0 for all
	stops []stop // of the tasks
	leaks bool   // some tasks reach a sink
}

// origin is the node of the file that a split belongs to.
func (p *split) origin() *node { return cmp.Or(p.node.owner, p.node) }

// leastTasks is the fewest tasks that a job gets.
func (p *split) leastTasks() (tasks int) {
	for _, count := range p.node.routings[p.class].tasks {
		tasks += count.least()
	}
	return tasks
}

// forkCapacity is the most jobs that may be between a fork of the file and its join, or 0 for no limit.
func (s *jsimReader) forkCapacity(n *node) int {
	limit := parameterCalled(n.output, "block")
	if limit == nil {
		return 0
	}
	return max(0, s.count(limit, "the capacity of "+n.where, value(limit)))
}

// arrangeForks makes every split one that Kendall has: its station forks all its classes, has one join, and has no limit.
func (s *jsimReader) arrangeForks() {
	for _, n := range s.nodes {
		if n.isFork() && !s.forksAlone(n) {
			s.delegateSplits(n)
		}
	}
	for _, p := range s.splits {
		s.readJoin(p)
	}
}

// forksAlone reports whether a fork of the file needs no other station.
func (s *jsimReader) forksAlone(n *node) bool {
	own := slices.DeleteFunc(slices.Clone(s.splits), func(p *split) bool { return p.node != n })
	return s.forkCapacity(n) == 0 &&
		!slices.ContainsFunc(n.classes(), func(c int) bool { return n.routings[c].tasks == nil }) &&
		!slices.ContainsFunc(own, func(p *split) bool { return p.join != own[0].join })
}

// delegateSplits hands the splits of a node to forks that are added, one for each join.
func (s *jsimReader) delegateSplits(n *node) {
	forks, steps := map[*node]*node{}, slices.Clone(n.routings)
	for _, p := range s.splits {
		if p.node != n {
			continue
		}
		if forks[p.join] == nil {
			forks[p.join] = s.addNode(n, "fork", "it sends the tasks.")
		}
		p.node = forks[p.join]
		p.node.routings[p.class] = steps[p.class]
		p.node.visited[p.class] = true
		if last := n.routings[p.class]; last.tasks == nil && last.targets[0].to != p.node {
			s.unsupported(n.output, s.classAt(n, p.class), "tasks that go to several joins")
		}
		n.routings[p.class] = towards(p.node)
	}
}

// readJoin reads what a split's join waits for. JMT keeps a job for ever if that never comes.
func (s *jsimReader) readJoin(p *split) {
	where := s.classAt(p.node, p.class)
	if p.join == nil {
		if s.closed[p.class] {
			s.unsupported(p.node.at, where, "tasks of a closed class that never come to a join")
		}
		return
	}
	if p.within != nil && p.within.join == p.join {
		s.unsupported(p.node.at, where, "the same join as the fork around it")
	}
	strategy := s.byClass(p.join.input.Child("parameter"))[p.class]
	switch kind := javaClass(strategy); kind {
	case "", "NormalJoin":
		if p.leaks {
			s.unsupported(p.node.at, where, "tasks that can reach a sink, although their join waits for them")
		}
	case "PartialJoin":
		p.need = s.count(strategy, "the quorum of "+p.join.where, value(subParameter(strategy, 0)))
		if p.need < 1 || p.need > p.leastTasks() {
			s.unsupported(strategy, s.classAt(p.join, p.class), "a quorum that a job may never reach")
		}
	case "GuardJoin":
		s.readGuard(p, strategy)
	default:
		s.unsupported(strategy, s.classAt(p.join, p.class), "the join strategy "+strconv.Quote(kind))
	}
}

// writeForks sets the attributes of the forks and the joins.
func (s *jsimReader) writeForks() {
	forksOf := map[*node][]*node{}
	for _, p := range s.splits {
		p.node.set("fork", "true")
		s.checkRegionAround(p)
		if p.join == nil {
			continue
		}
		if !slices.Contains(forksOf[p.join], p.node) {
			forksOf[p.join] = append(forksOf[p.join], p.node)
		}
		if p.need > 0 {
			p.join.visits[p.class].need = strconv.Itoa(p.need)
		}
		s.checkLostTasks(p)
	}
	for _, n := range s.nodes {
		if forks := forksOf[n]; len(forks) == 1 {
			n.set("join", quote.String(forks[0].name))
		} else if len(forks) > 1 {
			n.set("join", list(quotedNames(forks)...))
		}
		if n.isFork() && s.forkCapacity(n) > 0 && len(n.classes()) > 0 {
			s.limitFork(n, forksOf)
		}
	}
}

func quotedNames(nodes []*node) (quoted []string) {
	for _, n := range nodes {
		quoted = append(quoted, quote.String(n.name))
	}
	return quoted
}

// checkRegionAround refuses a region that has only a part of a split with its fork or its join. JMT then takes a place for
// each job, and gives one back for each task.
func (s *jsimReader) checkRegionAround(p *split) {
	region := p.node.limit.region
	elsewhere := func(at stop) bool { return at.node.limit.region != region }
	joinRegion := 0
	if p.join != nil {
		joinRegion = p.join.limit.region
	}
	if joinRegion != region || region != 0 && slices.ContainsFunc(p.stops, elsewhere) {
		s.unsupported(p.node.at, p.node.where, "a region that holds a fork or a join, but not both and all that lies between them")
	}
}

// checkLostTasks looks for tasks that may be lost on their way. JMT keeps their job at the join for ever, and Kendall loses it.
// The jobs that complete fare alike, unless the kept ones are missed in a closed class or fill a fork's capacity.
func (s *jsimReader) checkLostTasks(p *split) {
	switch {
	case !slices.ContainsFunc(p.stops, func(at stop) bool { return at.node.losesJobs() }):
	case s.closed[p.class] || s.forkCapacity(p.origin()) > 0:
		s.unsupported(p.node.at, s.classAt(p.node, p.class), "tasks that can be lost before their join, in a closed class or under a capacity")
	default:
		s.note(fmt.Sprintf("A job that loses too many tasks of %s is lost here. JMT counts it as present for ever.", p.node.where))
	}
}

// limitFork translates a fork's capacity into a region of its added forks and their joins. Jobs wait for it at the node
// itself, in order of arrival.
func (s *jsimReader) limitFork(n *node, forksOf map[*node][]*node) {
	var members []*node
	for _, p := range s.splits {
		if p.origin() != n || p.join != nil && p.join.owner != nil {
			continue
		}
		shared := slices.ContainsFunc(forksOf[p.join], func(fork *node) bool { return fork.owner != n })
		if p.join == nil || shared || p.join.passed || p.join.isFork() || n.isJoin() || n.limit.region != 0 {
			s.unsupported(n.output, n.where, "a capacity, with no join of its own, a scaler, or a region around it")
			return
		}
		p.node.set("when_full", quote.String(block))
		for _, member := range []*node{p.node, p.join} {
			if !slices.Contains(members, member) {
				members = append(members, member)
			}
		}
	}
	if !s.inOrderOfArrival(n) {
		s.unsupported(n.input, n.where, "a capacity, for which jobs wait in another order than that of their arrival")
	}
	taken := nameIndex{}
	for _, r := range s.regions {
		taken[r.name] = len(taken)
	}
	n.note = fmt.Sprintf("Jobs wait here while %d others are between the fork and its join.", s.forkCapacity(n))
	s.regions = append(s.regions, region{name: taken.addUnique(n.name), stations: quotedNames(members), capacity: s.forkCapacity(n)})
}

// inOrderOfArrival reports whether the queue of a node is first in, first out for all its classes.
func (s *jsimReader) inOrderOfArrival(n *node) bool {
	for _, p := range n.input.All("parameter") {
		if javaClass(p) != "QueuePutStrategy" {
			continue
		}
		strategies := s.byClass(p)
		for _, c := range n.classes() {
			if kind := javaClass(strategies[c]); kind != "TailStrategy" && (kind != "TailStrategyPriority" || len(s.priorityLevels(n)) > 1) {
				return false
			}
		}
	}
	return true
}
