package input

import (
	"slices"

	"github.com/kendall-queueing/kendall/engine/internal/numeric/distmath"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// HasAtoms says whether a series takes some single value with a probability above 0.
func HasAtoms(series dist.Series) bool {
	switch series.(type) {
	case *dist.Recorded, *dist.Cycle:
		return true
	}
	return slices.ContainsFunc(components(series), distmath.HasAtoms)
}

// TailIndex is the least order of an infinite moment of a series, or +Inf if all are finite.
func TailIndex(series dist.Series) float64 {
	index := inf
	for _, part := range components(series) {
		for _, tail := range dist.Unbounded(part) {
			if pareto, ok := tail.(dist.Pareto); ok {
				index = min(index, pareto.Shape)
			}
		}
	}
	return index
}

// components lists the distributions of which a series is mixed. A recording has none.
func components(series dist.Series) []dist.IID {
	var parts []dist.IID
	switch s := series.(type) {
	case *dist.Mixture:
		parts = s.Laws
	case dist.IID:
		return []dist.IID{s}
	case *dist.SemiMarkov:
		parts = s.Laws
	case *dist.Marks:
		parts = s.Of.Sizes
	}
	var all []dist.IID
	for _, part := range parts {
		all = append(all, components(part)...)
	}
	return all
}
