package jmt

import (
	"slices"
	"strconv"
)

// isPlaceOrTransition reports whether a node has one of the sections of a Petri net.
func isPlaceOrTransition(e *element) bool {
	return slices.ContainsFunc(e.All("section"), func(section *element) bool {
		return slices.Contains([]string{"Storage", "Linkage", "Enabling", "Timing", "Firing"}, sectionKind(section))
	})
}

// readNet reads a model that has places or transitions.
func (s *jsimReader) readNet(sim *element) {
	for _, e := range sim.All("node") {
		if isPlaceOrTransition(e) {
			s.unsupported(e, "the model", "the place or transition "+strconv.Quote(e.Attr("name")))
		}
	}
}
