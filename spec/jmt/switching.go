package jmt

import (
	"fmt"
	"slices"
)

// classesAfter returns the classes that a job of class c may have when it leaves a node, with their weights.
func (s *jsimReader) classesAfter(n *node, c int) []weighted[int] {
	switch {
	case n.switches[c] != nil:
	case n.matrix != nil:
		s.readSwitch(n, c)
	default:
		s.routingOf(n, c) // It may switch classes too.
	}
	if n.switches[c] == nil {
		return []weighted[int]{{c, 1}}
	}
	return n.switches[c]
}

// readSwitch reads the row of class c in the matrix of a class switch.
func (s *jsimReader) readSwitch(n *node, c int) {
	var row []weighted[int]
	for to, cell := range s.byClass(n.matrix[c]) {
		if cell != nil {
			row = append(row, weighted[int]{to, s.nonNegative(cell, "a probability of switching", value(cell))})
		}
	}
	n.switches[c] = s.possibleSwitches(n, c, row)
}

// possibleSwitches leaves out the classes that class c cannot take at a node, and checks the others.
func (s *jsimReader) possibleSwitches(n *node, c int, row []weighted[int]) []weighted[int] {
	row = slices.DeleteFunc(row, func(to weighted[int]) bool { return to.weight == 0 })
	if len(row) == 0 {
		s.fail(n.at, "the switching probabilities of %s are all 0", s.classAt(n, c))
	}
	if slices.ContainsFunc(row, func(to weighted[int]) bool { return s.closed[to.to] != s.closed[c] }) {
		s.unsupported(n.at, n.where, "a switch between an open and a closed class")
	}
	return row
}

// readSwitchingRoutes translates a routing that draws a target, and then a new class for that target. Kendall draws the two
// independently, so each target gets a node that switches, unless they all switch alike.
func (s *jsimReader) readSwitchingRoutes(n *node, c int) *routing {
	step := &routing{}
	var rows [][]weighted[int]
	for _, e := range subParameters(subParameter(n.strategies[c], 0)) {
		to, p := s.target(e, value(subParameter(e, 0))), s.nonNegative(e, "a routing probability", value(subParameter(e, 1)))
		if p == 0 {
			continue
		}
		var row []weighted[int]
		for _, cell := range subParameters(subParameter(e, 2)) {
			class := s.find(s.classNames, cell, "class", value(subParameter(cell, 0)))
			row = append(row, weighted[int]{class, s.nonNegative(cell, "a probability of switching", value(subParameter(cell, 1)))})
		}
		rows = append(rows, s.possibleSwitches(n, c, row))
		step.targets = append(step.targets, weighted[*node]{to, p})
	}
	alike := !slices.ContainsFunc(rows, func(row []weighted[int]) bool { return !slices.Equal(row, rows[0]) })
	if len(rows) > 0 && alike && !step.reachesSink() && n.matrix == nil {
		n.switches[c] = rows[0]
		return step
	}
	for k, row := range rows {
		step.targets[k].to = s.addSwitchingHop(n, c, row, step.targets[k].to)
	}
	return step
}

// addSwitchingHop adds a node that gives class c new classes on its way to another node. It gives that other node itself
// if the class stays the same.
func (s *jsimReader) addSwitchingHop(from *node, c int, row []weighted[int], to *node) *node {
	if len(row) == 1 && row[0].to == c {
		return to
	}
	if to.isSink() && s.closed[c] {
		s.fail(from.at, "jobs of %s are routed to a sink, but the class is closed", s.classAt(from, c))
	}
	hop := s.addNode(from, "to "+to.name, fmt.Sprintf("it switches the class on the way to %q.", to.name))
	hop.switches[c] = row
	hop.routings[c] = towards(to)
	if to.isSink() { // A job must leave in its new class to be counted in it.
		exit := s.addHop(from, c, to)
		hop.routings[c] = towards(exit)
		for _, class := range row {
			exit.routings[class.to] = towards(to)
		}
	}
	return hop
}

// switchEntries writes the classes that class c takes at a node, or "" if it keeps its own.
func (s *jsimReader) switchEntries(n *node, c int) string {
	var entries []string
	for k, p := range probabilities(n.switches[c]) {
		if to := n.switches[c][k].to; to != c {
			entries = append(entries, entry(s.classes[to].name, p))
		}
	}
	if entries == nil {
		return ""
	}
	return object(entries...)
}

// chains gives each class the first of the classes that switch into one another with it.
func (s *jsimReader) chains() []int {
	first := make([]int, len(s.classes))
	for c := range first {
		first[c] = c
	}
	root := func(c int) int {
		for first[c] != c {
			first[c] = first[first[c]]
			c = first[c]
		}
		return c
	}
	for _, n := range s.nodes {
		for c, row := range n.switches {
			for _, to := range row {
				a, b := root(c), root(to.to)
				first[max(a, b)] = min(a, b)
			}
		}
	}
	for c := range first {
		first[c] = root(c)
	}
	return first
}
