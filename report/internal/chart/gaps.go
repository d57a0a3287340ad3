package chart

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/engine/result"
)

// Gaps is what the axes of a chart cannot show.
type Gaps struct {
	// Notes holds a sentence for each reason why points are left out or drawn in another way.
	Notes []string
	// Curves names the series of which no point is shown.
	Curves []string
}

func (g *Gaps) note(applies bool, sentence string) {
	if applies && !slices.Contains(g.Notes, sentence) {
		g.Notes = append(g.Notes, sentence)
	}
}

// GapsOf finds what a drawing of the chart leaves out.
func GapsOf(c result.Chart) (gaps Gaps) {
	c.Series = slices.Clone(c.Series)
	for _, facet := range c.Facets {
		c.Series = append(c.Series, facet.Series...)
		for _, t := range facet.Tiles {
			gaps.note(c.Z.Log && t.Value <= 0, "Values of zero or less have the lowest colour.")
		}
	}
	for _, part := range panelsOf(c) {
		c.Y = part.Y
		c.Series = part.Series
		gaps.addPanel(c)
	}
	return gaps
}

func (g *Gaps) addPanel(c result.Chart) {
	keepUsableLogs(&c)
	for _, s := range c.Series {
		shown := false
		for i := range min(len(s.X), len(s.Y)) {
			x, y := s.X[i], s.Y[i]
			shown = shown || plottable(x, c.X.Log) && plottable(y, c.Y.Log)
			g.note(math.Abs(x) > maxMagnitude || math.Abs(y) > maxMagnitude, "Infinite values are left out.")
			g.note(c.X.Log && x < minMagnitude || c.Y.Log && y < minMagnitude, "A log scale leaves out values of zero or less.")
		}
		// A facet has an empty series for each curve that only others have.
		if name := fullName(s.Name, s.Group); !shown && (len(s.X) > 0 || c.Facets == nil) && !slices.Contains(g.Curves, name) {
			g.Curves = append(g.Curves, name)
		}
	}
	g.note(tooManyBars(c), "There are too many bars to tell apart, so they are drawn as lines.")
}
