package jmt

// stop is one class at one node, as whole jobs or as the tasks of a split.
type stop struct {
	node   *node
	class  int
	within *split // nil for whole jobs
}

// search follows the routes from where jobs enter or start.
type search struct {
	*jsimReader
	todo []stop
	seen map[stop]bool
}

// markVisited finds the nodes that each class visits, and the splits of the forks. Settings for a class that never reaches
// a node need no translation.
func (s *jsimReader) markVisited(classes []*element) {
	w := &search{jsimReader: s, seen: map[stop]bool{}}
	s.references = make([]*node, len(classes))
	for c, e := range classes {
		if k, known := s.nodeNames[normalizeName(e.Attr("referenceSource"))]; known && s.closed[c] {
			s.references[c] = s.nodes[k]
		}
		if s.classes[c].population != "" {
			reference := s.node(e, e.Attr("referenceSource"))
			if reference.isSource() || reference.isSink() {
				s.fail(e, "the reference station of the closed class %q is a source or a sink", s.classes[c].name)
			}
			s.classes[c].reference = reference.name
			w.reach(stop{reference, c, nil})
		}
	}
	for _, n := range s.nodes {
		if !n.isSource() {
			continue
		}
		for c, strategy := range s.byClass(n.input.Child("parameter")) {
			if !isUnset(strategy) {
				w.reach(stop{n, c, nil})
			}
		}
	}
	if len(w.todo) == 0 {
		s.fail(classes[0], "no class has jobs: give an open one a source, or a closed one a population")
	}
	for ; len(w.todo) > 0 && s.err == nil; w.todo = w.todo[1:] {
		w.leave(w.todo[0])
	}
}

func (w *search) reach(at stop) {
	if at.node.isSink() || w.seen[at] {
		return
	}
	if len(w.seen) > maxCells {
		w.fail(at.node.at, "classes × nodes × nested forks is more than %d", maxCells)
	}
	w.seen[at] = true
	at.node.visited[at.class] = true
	if at.within != nil {
		at.within.stops = append(at.within.stops, at)
	}
	w.todo = append(w.todo, at)
}

// leave follows the routes out of a stop.
func (w *search) leave(from stop) {
	for _, becomes := range w.classesAfter(from.node, from.class) {
		// A class switch routes a job by its new class, and any other node by the old one.
		routedAs := from.class
		if from.node.matrix != nil {
			routedAs = becomes.to
		}
		step, within := w.routingOf(from.node, routedAs), from.within
		if step.tasks != nil {
			within = w.addSplit(from)
			if within == nil {
				return
			}
		}
		for _, next := range step.targets {
			w.arrive(stop{next.to, becomes.to, within})
		}
	}
}

// arrive brings jobs or tasks to a node. Tasks end at a join, and their job goes on from there.
func (w *search) arrive(at stop) {
	switch split := at.within; {
	case split == nil:
		if at.node.isJoin() {
			at.node.passed = true
		}
		w.reach(at)
	case at.node.isSink():
		split.leaks = true
	case !at.node.isJoin():
		w.reach(at)
	case split.join == nil || split.join == at.node:
		split.join = at.node
		w.reach(stop{at.node, split.class, split.within})
	default:
		w.unsupported(split.node.output, w.classAt(split.node, split.class), "tasks that go to several joins")
	}
}

// addSplit notes that a stop forks its jobs. It gives nil for tasks that have come back to their own fork.
func (w *search) addSplit(at stop) *split {
	for outer := at.within; outer != nil; outer = outer.within {
		if outer.node == at.node {
			w.unsupported(at.node.at, w.classAt(at.node, at.class), "tasks that come back to it before they are joined")
			return nil
		}
	}
	added := &split{stop: at}
	w.splits = append(w.splits, added)
	return added
}
