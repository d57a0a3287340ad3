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

// Sizes of a grid of facets, in pixels.
const (
	leastFacetWidth = 240 // with its part of the margins and the axis
	facetGap        = 22
	facetNameSpace  = 26
	tickLabelSpace  = 20
	// A slanted label is at most maxSlantedWidth long, and stands at 60 degrees.
	maxSlantedWidth = 125
	slant           = math.Pi / 3
)

// facetGrid is rows of plots that share their axes and their legend. A heat map is always one, if only of one plot.
type facetGrid struct {
	style  styler
	names  []string
	plots  []plot.Plotter
	x, y   axis
	legend legend
	bar    *colorBar // nil unless the plots are heat maps

	columns   int
	size      vg.Point  // of one plot
	left      vg.Length // the room for the vertical axis
	nameSpace vg.Length // above each plot
}

// layOutFacets prepares a chart whose curves are in facets. It returns nil if no point can be shown.
func layOutFacets(c result.Chart, style styler) layout {
	c.Series = nil
	for _, facet := range c.Facets {
		c.Series = append(c.Series, facet.Series...)
	}
	keepUsableLogs(&c)
	// A curve has one look in every facet, so the looks are those of the curves that hold all the facets' points.
	all, merged := prepareCurves(c), slices.Clone(c.Facets[0].Series)
	if !slices.ContainsFunc(all, curve.visible) {
		return nil
	}
	keys := slices.Clone(all[:len(merged)])
	for i, cv := range all {
		if key := &keys[i%len(keys)]; cv.visible() && (!key.visible() || len(cv.points) > len(key.points)) {
			*key = cv
		}
	}
	assignLooks(keys, merged)
	g := &facetGrid{style: style, legend: layOutLegend(legendCurves(c, keys), style, innerWidthOf(c))}
	x, y := newAxes(c, all)
	g.arrange(c, x, y)
	for curves := range slices.Chunk(all, len(keys)) {
		for i := range curves {
			curves[i].look = keys[i].look
			curves[i].marking = keys[i].marking
		}
		g.plots = append(g.plots, plotter{curves: curves, x: g.x, y: g.y, marked: c.Marked, threshold: c.Threshold})
	}
	return g
}

// arrange chooses the number of columns, the size of a plot, and the ticks that fit along it.
func (g *facetGrid) arrange(c result.Chart, x, y axis) {
	for _, facet := range c.Facets {
		g.names = append(g.names, facet.Name)
	}
	g.columns = min(len(g.names), max(int(widthOf(c)/leastFacetWidth), 1))
	if len(g.names) == 4 && g.columns == 3 {
		g.columns = 2
	}
	if g.names[0] != "" {
		g.nameSpace = facetNameSpace
	}
	tick := g.style(11, axisColor)
	g.size.Y = facetHeight(widthOf(c) / vg.Length(g.columns))
	g.y = y.fitted(c.Y.Names, g.size.Y, func(string) vg.Length { return 14 })
	g.left = max(axisLabelSpace+widestLabel(g.y, tick)+8, 48)
	room := innerWidthOf(c) - g.left - 12 - vg.Length(g.columns-1)*facetGap
	if g.bar != nil {
		room -= g.bar.width()
	}
	g.size.X = vg.Length(math.Floor(float64(room) / float64(g.columns)))
	g.x = x.fitted(c.X.Names, g.size.X, func(s string) vg.Length { return tick.Width(s) + 8 })
	g.x.slanted = len(g.x.ticks) < len(c.X.Names) && vg.Length(len(c.X.Names))*14 < g.size.X
	if g.x.slanted {
		g.x = g.x.fitted(c.X.Names, g.size.X, func(string) vg.Length { return 14 })
	}
}

// facetHeight is the height of a plot that has so much of the chart's width.
func facetHeight(width vg.Length) vg.Length {
	switch {
	case width >= usualWidth:
		return 280
	case width >= usualWidth/2:
		return 200
	}
	return 150
}

// narrowed fits the horizontal axis of a lone panel to a length. Names stand at a slant if they can then all be shown.
func (a axis) narrowed(names []string, length vg.Length, tick text.Style) axis {
	const slantedRoom = 26
	upright := a.fitted(names, length, func(s string) vg.Length { return tick.Width(s) + 8 })
	upright.slanted = len(upright.ticks) < len(names) && vg.Length(len(names))*slantedRoom < length
	if upright.slanted {
		return upright.fitted(names, length, func(string) vg.Length { return slantedRoom })
	}
	return upright
}

// fitted keeps every k-th tick, with k as small as leaves each label its room along an axis of the given length.
func (a axis) fitted(names []string, length vg.Length, room func(label string) vg.Length) axis {
	const longest = 26
	all := a.ticks
	if a.categorical {
		all = make([]plot.Tick, len(names))
		for i, name := range names {
			all[i] = plot.Tick{Value: float64(i), Label: show.Clip(show.Line(name), longest)}
		}
	}
	for stride := 1; ; stride++ {
		a.ticks = nil
		fits := true
		for i := 0; i < len(all) && fits; i += stride {
			if i > 0 {
				apart := vg.Length(a.position(all[i].Value)-a.position(all[i-stride].Value)) * length
				fits = apart >= (room(all[i].Label)+room(all[i-stride].Label))/2-1e-6
			}
			a.ticks = append(a.ticks, all[i])
		}
		if fits {
			return a
		}
	}
}

func widestLabel(a axis, style text.Style) (widest vg.Length) {
	for _, t := range a.ticks {
		widest = max(widest, style.Width(t.Label))
	}
	return vg.Length(math.Ceil(float64(widest)))
}

// rowHeight is that of a plot with its name and the labels of its ticks.
func (g *facetGrid) rowHeight() vg.Length {
	if g.x.slanted {
		longest := min(widestLabel(g.x, g.style(11, axisColor)), maxSlantedWidth)
		return g.nameSpace + g.size.Y + vg.Length(math.Ceil(float64(longest)*math.Sin(slant))) + 14
	}
	return g.nameSpace + g.size.Y + tickLabelSpace
}

func (g *facetGrid) height() vg.Length {
	rows := (len(g.plots) + g.columns - 1) / g.columns
	return g.legend.height() + vg.Length(rows)*g.rowHeight() + axisLabelSpace + 4
}

func (g *facetGrid) draw(page draw.Canvas) {
	g.legend.draw(page)
	top := page.Max.Y - g.legend.height() - g.nameSpace - 4
	name := aligned(g.style(12, textColor), text.XCenter, text.YBottom)
	whole := vg.Rectangle{Min: vg.Point{X: page.Min.X + g.left}, Max: vg.Point{Y: top}}
	for i, content := range g.plots {
		corner := vg.Point{X: whole.Min.X + vg.Length(i%g.columns)*(g.size.X+facetGap), Y: top - vg.Length(i/g.columns)*g.rowHeight() - g.size.Y}
		area := draw.Canvas{Canvas: page.Canvas, Rectangle: vg.Rectangle{Min: corner, Max: corner.Add(g.size)}}
		whole.Min.Y = corner.Y
		whole.Max.X = max(whole.Max.X, area.Max.X)
		page.FillText(name, vg.Point{X: area.Center().X, Y: area.Max.Y + 6}, clipToWidth(g.names[i], name, g.size.X))
		content.Plot(area, nil)
		g.drawTicks(area, i%g.columns == 0)
	}
	page.FillText(name, vg.Point{X: (whole.Min.X + whole.Max.X) / 2, Y: page.Min.Y}, clipToWidth(g.x.label, name, whole.Size().X))
	drawUprightLabel(page, g.style, g.y.label, page.Min.X, whole)
	if g.bar != nil {
		whole.Min.Y = max(whole.Min.Y, top-280)
		g.bar.draw(page, whole)
	}
}

// drawTicks draws a plot's horizontal axis, and in the first column the labels of the vertical one.
func (g *facetGrid) drawTicks(area draw.Canvas, firstColumn bool) {
	below := aligned(g.style(11, axisColor), text.XCenter, text.YTop)
	if g.x.slanted {
		below = aligned(below, text.XRight, text.YCenter)
		below.Rotation = slant
	}
	var lines vg.Path
	addSegment(&lines, area.Min, vg.Point{X: area.Max.X, Y: area.Min.Y})
	for _, t := range g.x.ticks {
		foot, label := vg.Point{X: area.X(g.x.position(t.Value)), Y: area.Min.Y}, t.Label
		addSegment(&lines, foot, foot.Sub(vg.Point{Y: 4}))
		if g.x.slanted {
			label = clipToWidth(label, below, maxSlantedWidth)
		}
		area.FillText(below, foot.Sub(vg.Point{Y: 7}), label)
	}
	stroke(area, lines, draw.LineStyle{Color: axisColor, Width: 1})
	if !firstColumn {
		return
	}
	beside := aligned(g.style(11, axisColor), text.XRight, text.YCenter)
	for _, t := range g.y.ticks {
		area.FillText(beside, vg.Point{X: area.Min.X - 6, Y: area.Y(g.y.position(t.Value)) + 1}, t.Label)
	}
}

// drawUprightLabel writes the label of a vertical axis to the right of x, centred on the height of an area.
func drawUprightLabel(page draw.Canvas, style styler, label string, x vg.Length, area vg.Rectangle) {
	upright := aligned(style(12, textColor), text.XCenter, text.YTop)
	upright.Rotation = math.Pi / 2
	page.FillText(upright, vg.Point{X: x, Y: (area.Min.Y + area.Max.Y) / 2}, clipToWidth(label, upright, area.Size().Y+2*axisLabelSpace))
}

func aligned(style text.Style, x text.XAlignment, y text.YAlignment) text.Style {
	style.XAlign = x
	style.YAlign = y
	return style
}
