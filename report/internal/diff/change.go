package diff

import (
	"cmp"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/engine/result"
	md "github.com/kendall-queueing/kendall/report/internal/markdown"
	"github.com/kendall-queueing/kendall/report/internal/sheet"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

// change is a value in two runs.
type change struct {
	name          md.Inline
	before, after result.Cell
}

func (c change) numeric() bool {
	return c.before.Kind == result.Number && c.after.Kind == result.Number && c.before.Dim == c.after.Dim
}

// moved ignores an interval that changes alone, and the last digits.
func (c change) moved() bool {
	if c.numeric() {
		return !sheet.Near(c.before.Number, c.after.Number)
	}
	return c.before != c.after
}

// noise reports whether the two intervals overlap; an exact value is an interval of no width.
func (c change) noise() bool {
	distance := math.Abs(c.after.Number - c.before.Number)
	return c.numeric() && distance <= c.before.CI+c.after.CI && !math.IsInf(distance, 0)
}

// size is the change as a share of the earlier value, and infinite where that has no meaning.
func (c change) size() float64 {
	if !c.numeric() || c.before.Number == 0 || math.IsInf(c.before.Number, 0) {
		return math.Inf(1)
	}
	return math.Abs((c.after.Number - c.before.Number) / c.before.Number)
}

// amount words the change: +12%, ×40, or the difference from zero.
func (c change) amount() string {
	from, to := c.before.Number, c.after.Number
	if !c.numeric() || math.IsInf(from, 0) || math.IsInf(to, 0) {
		return ""
	}
	sign := "+"
	if to < from {
		sign = "-"
	}
	plain := func(x float64) string { return show.Scale{Size: 1}.Value(result.Plain(x), 3) }
	switch {
	case from == 0:
		return sign + show.Value(result.Cell{Kind: result.Number, Number: math.Abs(to), Dim: c.after.Dim, Share: c.after.Share})
	case to/from >= 3:
		return "×" + plain(to/from)
	case to/from > 0 && to/from <= 0.1:
		return "÷" + plain(from/to)
	}
	return sign + plain(100*c.size()) + "%"
}

// largest gives the n largest changes, largest first.
func largest(changes []change, n int) []change {
	slices.SortStableFunc(changes, func(a, b change) int { return cmp.Compare(b.size(), a.size()) })
	return changes[:min(len(changes), n)]
}

func writeChanges(d *md.Document, header md.Inline, changes []change) {
	names, before, after := md.Column{Header: header}, md.Column{Header: "Before", Numeric: true}, md.Column{Header: "After", Numeric: true}
	amounts := md.Column{Header: "Change", Numeric: true}
	for _, c := range changes {
		from, to := show.Apart(c.before, c.after)
		amount := md.Number(c.amount())
		if c.noise() {
			amount += " (noise)"
		}
		names.Add(c.name)
		before.Add(md.Cell(c.before, from))
		after.Add(md.Cell(c.after, to))
		amounts.Add(amount)
	}
	d.Table(names, before, after, amounts)
}
