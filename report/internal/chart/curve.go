package chart

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/engine/result"
)

// point is a data point with the ends of its confidence interval. A y of NaN marks a gap in the line.
type point struct{ x, y, low, high float64 }

func (p point) isGap() bool { return math.IsNaN(p.y) }

// curve is a series that is ready to draw.
type curve struct {
	name, group string // as in result.Series
	style       result.Style
	look
	marking marking
	points  []point
}

func (c curve) visible() bool {
	return slices.ContainsFunc(c.points, func(p point) bool { return !p.isGap() })
}

// fullName tells a series from all the others of its chart.
func fullName(name, group string) string {
	if group == "" {
		return name
	}
	return name + ", " + group
}

// maxBars is the most bars that stay distinct in a chart's width. More are drawn as lines.
const maxBars = 200

// tooManyBars reports whether the bars of a chart are drawn as lines.
func tooManyBars(c result.Chart) bool {
	bars := 0
	for _, s := range c.Series {
		if s.Style == result.Bars {
			bars += len(s.X)
		}
	}
	return bars > maxBars*max(len(c.Facets)/3, 1) || bars > 0 && c.X.Log
}

// keepUsableLogs makes a log axis linear if there is no positive value for it.
func keepUsableLogs(c *result.Chart) {
	var positiveX, positiveY bool
	for _, s := range c.Series {
		positiveX = positiveX || slices.ContainsFunc(s.X, positive)
		positiveY = positiveY || slices.ContainsFunc(s.Y, positive)
	}
	c.X.Log = c.X.Log && positiveX && c.X.Names == nil
	c.Y.Log = c.Y.Log && positiveY && c.Y.Names == nil
}

// prepareCurves makes a curve of each series, with a gap for each value that an axis cannot show.
func prepareCurves(c result.Chart) []curve {
	curves, barsAsLines := make([]curve, len(c.Series)), tooManyBars(c)
	for i, s := range c.Series {
		next := curve{name: s.Name, group: s.Group, style: s.Style}
		if s.Style == result.Bars && barsAsLines {
			next.style = result.Line
		}
		next.points = make([]point, 0, len(s.X))
		for j := range min(len(s.X), len(s.Y)) {
			if !plottable(s.X[j], c.X.Log) {
				continue
			}
			y := roundMantissa(s.Y[j])
			if !plottable(y, c.Y.Log) {
				y = math.NaN()
			}
			p := point{x: s.X[j], y: y, low: y, high: y}
			if j < len(s.CI) && plottable(s.CI[j], true) {
				p.low = y - s.CI[j]
				p.high = y + s.CI[j]
			}
			next.points = append(next.points, p)
		}
		curves[i] = next
	}
	return curves
}

// Values beyond these magnitudes are not plotted, because the rounded ends of an axis could overflow or underflow.
const (
	maxMagnitude = 1e300
	minMagnitude = 1e-300
)

func positive(v float64) bool { return plottable(v, true) }

func plottable(v float64, log bool) bool {
	return math.Abs(v) <= maxMagnitude && (!log || v >= minMagnitude)
}

// roundMantissa keeps 32 bits of the mantissa, so that the drawing does not depend on last digits that vary between
// processors.
func roundMantissa(v float64) float64 {
	const dropped = 1<<20 - 1
	return math.Float64frombits((math.Float64bits(v) + dropped/2) &^ dropped)
}
