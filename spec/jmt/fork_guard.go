package jmt

import (
	"fmt"
	"slices"
)

// readGuard translates a join that waits for some tasks of each class. Each such class gets a fork and a join of its own
// inside the split, and the split waits for those.
func (s *jsimReader) readGuard(p *split, strategy *element) {
	needs := s.readNumbersByClass(subParameter(strategy, 0), subParameter(strategy, 1))
	branches, steady := s.branchesByClass(p)
	sent := func(c int) (tasks int) {
		for _, b := range branches[c] {
			tasks += b.tasks.least()
		}
		return tasks
	}
	where := s.classAt(p.join, p.class)
	switch {
	case !steady || p.leaks:
		s.unsupported(strategy, where, "a guard on tasks that can change their class, fork again or reach a sink")
	case needs == nil || slices.ContainsFunc(needs, func(n classNumber) bool { return n.number > sent(n.class) }):
		s.unsupported(strategy, where, "a guard that a job may never meet")
	case len(needs) == 1 && len(branches) == 1:
		p.need = needs[0].number
	case p.join.passed || slices.ContainsFunc(s.splits, func(other *split) bool { return other != p && other.join == p.join }):
		s.unsupported(strategy, where, "a guard on several classes, at a join that other jobs use too")
	default:
		s.nestGuard(p, needs, branches)
	}
}

// branchesByClass groups the branches of a split by the class of their tasks. steady says that the tasks keep that class
// and meet no other fork.
func (s *jsimReader) branchesByClass(p *split) (branches map[int][]branch, steady bool) {
	branches = map[int][]branch{}
	step := p.node.routings[p.class]
	var hops []*node
	for k, target := range step.targets {
		class := p.class
		if row := target.to.switches[p.class]; target.to.owner == p.origin() && row != nil {
			class = row[0].to
			hops = append(hops, target.to)
		}
		branches[class] = append(branches[class], branch{target.to, step.tasks[k]})
	}
	return branches, !slices.ContainsFunc(p.stops, func(at stop) bool {
		switches := slices.ContainsFunc(at.node.switches[at.class], func(to weighted[int]) bool { return to.to != at.class })
		return switches && !slices.Contains(hops, at.node) || at.node.isFork() || at.node.isJoin()
	})
}

func (s *jsimReader) nestGuard(p *split, needs []classNumber, branches map[int][]branch) {
	outer := &routing{}
	add := func(step *routing, b branch) {
		step.targets = append(step.targets, weighted[*node]{b.to, 1})
		step.tasks = append(step.tasks, b.tasks)
	}
	for class := range s.classes {
		if branches[class] == nil {
			continue
		}
		name, step := s.classes[class].name, outer
		var end *node
		if k := slices.IndexFunc(needs, func(n classNumber) bool { return n.class == class }); k >= 0 {
			fork := s.addNode(p.node, "for "+name, fmt.Sprintf("it sends the tasks of class %q.", name))
			end = s.addNode(p.join, "for "+name, fmt.Sprintf("it gathers the tasks of class %q.", name))
			step = &routing{}
			fork.serve(p.class, step)
			end.serve(p.class, towards(p.join))
			add(outer, branch{fork, exactly(1)})
			s.splits = append(s.splits, &split{stop: stop{fork, p.class, p}, join: end, need: needs[k].number})
			p.need++
		} else {
			end = s.addNode(p.join, "without "+name, fmt.Sprintf("nobody waits for the tasks of class %q, which end here.", name))
			end.serve(class, &routing{})
		}
		for _, b := range branches[class] {
			if b.to == p.join {
				b.to = end
			}
			add(step, b)
		}
		p.divert(class, end)
	}
	p.node.routings[p.class] = outer
}

// serve makes a class visit an added node.
func (n *node) serve(c int, step *routing) {
	n.visited[c] = true
	n.routings[c] = step
}

// divert sends the tasks of a class to another node than the split's join.
func (p *split) divert(class int, to *node) {
	for _, at := range p.stops {
		leavesAs := at.class
		if row := at.node.switches[at.class]; row != nil {
			leavesAs = row[0].to
		}
		if leavesAs != class {
			continue
		}
		targets := at.node.routings[at.class].targets
		if k := slices.IndexFunc(targets, func(t weighted[*node]) bool { return t.to == p.join }); k >= 0 {
			targets[k].to = to
		}
	}
}
