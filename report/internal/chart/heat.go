package chart

import (
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

// offScale lists the kinds of tile that have no place on the scale of colours.
var offScale = [...]struct {
	name string
	look look
	is   func(result.Tile) bool
}{
	{"failed", look{color: "c7", hatching: rising | falling}, func(t result.Tile) bool { return t.Failed }},
	{"no value", look{color: gridColor}, func(t result.Tile) bool { return !t.Failed && math.IsNaN(t.Value) }},
	{"infinite", look{color: "c1", hatching: rising}, func(t result.Tile) bool { return t.Value > maxMagnitude }},
	{"minus infinite", look{color: "c3", hatching: falling}, func(t result.Tile) bool { return t.Value < -maxMagnitude }},
}

// layOutHeatMaps prepares a chart whose facets hold tiles. It returns nil if there are none.
func layOutHeatMaps(c result.Chart, style styler) layout {
	var tiles []result.Tile
	for _, facet := range c.Facets {
		tiles = append(tiles, facet.Tiles...)
	}
	if tiles == nil {
		return nil
	}
	bar := &colorBar{style: style, scale: colorScale(c, tiles), threshold: c.Threshold}
	g := &facetGrid{style: style, bar: bar, legend: layOutLegend(heatLegend(c, tiles), style, innerWidthOf(c))}
	g.arrange(c, categoryAxis(c.X, true), categoryAxis(c.Y, false))
	for _, facet := range c.Facets {
		g.plots = append(g.plots, heatMap{tiles: facet.Tiles, columns: len(c.X.Names), rows: len(c.Y.Names), bar: bar})
	}
	return g
}

// colorScale makes the axis of the colours, which covers the threshold too.
func colorScale(c result.Chart, tiles []result.Tile) axis {
	spec := *c.Z
	spec.Log = spec.Log && slices.ContainsFunc(tiles, func(t result.Tile) bool { return positive(t.Value) })
	e := extent{low: math.Inf(1), high: math.Inf(-1)}
	for _, t := range tiles {
		if plottable(t.Value, spec.Log) {
			e.add(roundMantissa(t.Value))
		}
	}
	if c.Threshold != nil && plottable(*c.Threshold, spec.Log) {
		e.add(*c.Threshold)
	}
	if e.low > e.high {
		e = extent{}
	}
	return newAxis(spec, e, false)
}

func heatLegend(c result.Chart, tiles []result.Tile) (keys []curve) {
	if c.Threshold != nil {
		key := thresholdKey(*c.Threshold, *c.Z)
		key.fine = false
		keys = append(keys, key)
		if slices.ContainsFunc(tiles, func(t result.Tile) bool { return straddles(t, *c.Threshold) }) {
			keys = append(keys, legendKey("the interval spans the threshold", result.Dots, look{color: textColor}))
		}
	}
	for _, kind := range offScale {
		if slices.ContainsFunc(tiles, kind.is) {
			keys = append(keys, legendKey(kind.name, result.Bars, kind.look))
		}
	}
	return keys
}

func straddles(t result.Tile, threshold float64) bool { return math.Abs(t.Value-threshold) < t.CI }

// heatMap draws tiles. It implements plot.Plotter.
type heatMap struct {
	tiles         []result.Tile // row by row, from left to right
	columns, rows int
	bar           *colorBar
}

// area gives a tile's rectangle. Its edges lie on whole pixels, so that neighbours meet without a seam.
func (h heatMap) area(c draw.Canvas, t result.Tile) vg.Rectangle {
	corner := func(column, row int) vg.Point {
		return c.Min.Add(at(float64(column*pixelIndex(float64(c.Size().X))/h.columns), float64(row*pixelIndex(float64(c.Size().Y))/h.rows)))
	}
	return vg.Rectangle{Min: corner(t.Column, t.Row), Max: corner(t.Column+1, t.Row+1)}
}

func (h heatMap) shade(t result.Tile) int {
	return shadeAt(h.bar.scale.position(roundMantissa(t.Value)))
}

func (h heatMap) Plot(c draw.Canvas, _ *plot.Plot) {
	var areas [shades + len(offScale)][]vg.Rectangle
	var finite []result.Tile
	for _, t := range h.tiles {
		fill := -1
		for i, kind := range offScale {
			if kind.is(t) {
				fill = shades + i
			}
		}
		if fill < 0 {
			fill = h.shade(t)
			finite = append(finite, t)
		}
		areas[fill] = appendMerged(areas[fill], h.area(c, t))
	}
	for shade := range shades {
		fillAreas(c, look{color: shadeColor(shade)}, areas[shade])
	}
	for i, kind := range offScale {
		fillAreas(c, kind.look, areas[shades+i])
	}
	if h.bar.threshold != nil {
		h.drawContour(c, *h.bar.threshold)
	}
	h.writeValues(c, finite)
}

// appendMerged adds a rectangle to a list, or widens the last one if the two stand side by side.
func appendMerged(areas []vg.Rectangle, next vg.Rectangle) []vg.Rectangle {
	if last := len(areas) - 1; last >= 0 && areas[last].Min.Y == next.Min.Y && areas[last].Max.X == next.Min.X {
		areas[last].Max = next.Max
		return areas
	}
	return append(areas, next)
}

// drawContour draws the edges between the tiles above the threshold and the others. It does not interpolate, since a
// delay is far from linear between two points of a grid. A dot marks each tile that may lie on either side.
func (h heatMap) drawContour(c draw.Canvas, threshold float64) {
	above := map[[2]int]bool{}
	for _, t := range h.tiles {
		if !math.IsNaN(t.Value) {
			above[[2]int{t.Column, t.Row}] = roundMantissa(t.Value) > roundMantissa(threshold)
		}
	}
	var contour vg.Path
	var doubtful []point
	for _, t := range h.tiles {
		here, known := above[[2]int{t.Column, t.Row}]
		area := h.area(c, t)
		if right, ok := above[[2]int{t.Column + 1, t.Row}]; known && ok && right != here {
			addSegment(&contour, vg.Point{X: area.Max.X, Y: area.Min.Y}, area.Max)
		}
		if upper, ok := above[[2]int{t.Column, t.Row + 1}]; known && ok && upper != here {
			addSegment(&contour, vg.Point{X: area.Min.X, Y: area.Max.Y}, area.Max)
		}
		if straddles(t, threshold) {
			doubtful = append(doubtful, point{x: float64(area.Max.X - min(area.Size().X/2, 7)), y: float64(area.Max.Y - min(area.Size().Y/2, 7))})
		}
	}
	strokeContour(c, contour)
	drawMarkers(c, look{color: white}, doubtful, 6.5)
	drawMarkers(c, look{color: black}, doubtful, 4.5)
}

// strokeContour draws a black line on a white one, which shows on every shade.
func strokeContour(c draw.Canvas, path vg.Path) {
	stroke(c, path, draw.LineStyle{Color: white, Width: 4})
	stroke(c, path, draw.LineStyle{Color: black, Width: 2})
}

// writeValues writes each tile's value on it, in the unit of the colour bar, if all have room.
func (h heatMap) writeValues(c draw.Canvas, tiles []result.Tile) {
	style := aligned(h.bar.style(10, black), text.XCenter, text.YCenter)
	labels := make([]string, len(tiles))
	for i, t := range tiles {
		labels[i] = show.Scale{Size: h.bar.scale.unit}.Value(result.Plain(t.Value), 3)
		if size := h.area(c, t).Size(); size.Y < 14 || size.X < style.Width(labels[i])+6 {
			return
		}
	}
	for i, t := range tiles {
		style.Color = black
		if h.shade(t) < shades/2 {
			style.Color = white
		}
		area := h.area(c, t)
		c.FillText(style, area.Min.Add(area.Size().Scale(0.5)).Add(vg.Point{Y: 1}), labels[i])
	}
}

// colorBar shows which value each shade stands for.
type colorBar struct {
	style     styler
	scale     axis
	threshold *float64
}

const (
	colorBarGap   = 16
	colorBarWidth = 14
)

func (b *colorBar) width() vg.Length {
	return colorBarGap + colorBarWidth + widestLabel(b.scale, b.style(11, axisColor)) + axisLabelSpace
}

// draw puts the bar to the right of an area.
func (b *colorBar) draw(page draw.Canvas, beside vg.Rectangle) {
	left, right := beside.Max.X+colorBarGap, beside.Max.X+colorBarGap+colorBarWidth
	y := func(position float64) vg.Length { return beside.Min.Y + vg.Length(position)*beside.Size().Y }
	for shade := range shades {
		// Each shade reaches the top and the next covers it, which leaves no seams.
		fillAreas(page, look{color: shadeColor(shade)}, []vg.Rectangle{{Min: vg.Point{X: left, Y: y(float64(shade) / shades)}, Max: vg.Point{X: right, Y: y(1)}}})
	}
	style := aligned(b.style(11, axisColor), text.XLeft, text.YCenter)
	var ticks, mark vg.Path
	for _, t := range b.scale.fitted(nil, beside.Size().Y, func(string) vg.Length { return 14 }).ticks {
		height := y(b.scale.position(t.Value))
		addSegment(&ticks, vg.Point{X: right, Y: height}, vg.Point{X: right + 3, Y: height})
		page.FillText(style, vg.Point{X: right + 6, Y: height + 1}, t.Label)
	}
	stroke(page, ticks, draw.LineStyle{Color: axisColor, Width: 1})
	if b.threshold != nil {
		height := y(b.scale.clamped(*b.threshold))
		addSegment(&mark, vg.Point{X: left - 3, Y: height}, vg.Point{X: right, Y: height})
		strokeContour(page, mark)
	}
	drawUprightLabel(page, b.style, b.scale.label, beside.Max.X+b.width()-8, beside)
}
