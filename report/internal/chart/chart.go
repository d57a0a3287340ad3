// Package chart draws a chart as SVG, PDF or PNG, with gonum/plot laying out the axes.
package chart

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

// Sizes, in pixels. The legend adds to the height.
const (
	usualWidth = 720
	margin     = 14
	titleSpace = 26
	// A lone panel has these heights at the usual width, and at the least.
	usualHeight, leastHeight = 310, 220
	panelSlant               = math.Pi / 6 // of names that are too long to stand side by side
	// Of a chart with several panels.
	stackedHeight  = 150
	panelGap       = 12
	axisLabelSpace = 20
)

// styler gives the style of text of a size and a colour.
type styler func(vg.Length, colorClass) text.Style

// widthOf gives a chart's width in whole pixels. Text keeps its size, so a narrow chart has fewer ticks and columns.
func widthOf(c result.Chart) vg.Length {
	if c.Width == 0 {
		return usualWidth
	}
	return vg.Length(math.Round(c.Width * pixelsPerInch))
}

// innerWidthOf is the width within the margins.
func innerWidthOf(c result.Chart) vg.Length { return widthOf(c) - 2*margin - 4 }

// layout is all of a chart below its title.
type layout interface {
	height() vg.Length
	draw(page draw.Canvas)
}

// Draw lays out a chart. It returns nil if no point can be shown.
func Draw(c result.Chart) *Drawing {
	canvas := new(recorder)
	handler := textHandler{Plain: text.Plain{Fonts: font.DefaultCache}, recorder: canvas}
	style := func(size vg.Length, p colorClass) text.Style {
		return text.Style{Color: p, Handler: handler, Font: sans(size, false)}
	}
	layOut := layOutPanels
	if c.Z != nil {
		layOut = layOutHeatMaps
	} else if c.Facets != nil {
		layOut = layOutFacets
	}
	body := layOut(c, style)
	if body == nil {
		return nil
	}
	d := &Drawing{title: show.Line(c.Title), width: widthOf(c), height: 2*margin - 4 + body.height()}
	titled := strings.TrimSpace(d.title) != ""
	if titled {
		d.height += titleSpace
	}
	page := draw.Crop(draw.NewCanvas(canvas, d.width, d.height), margin, -margin-4, margin-4, -margin)
	if titled {
		heading := aligned(style(14, textColor), text.XLeft, text.YTop)
		heading.Font = sans(14, true)
		page.FillText(heading, vg.Point{X: page.Min.X, Y: page.Max.Y}, clipToWidth(c.Title, heading, page.Size().X))
		page.Max.Y -= titleSpace
	}
	body.draw(page)
	d.shapes = canvas.shapes
	return d
}

// stack is panels above one horizontal axis.
type stack []panel

func (panels stack) height() (total vg.Length) {
	for _, p := range panels {
		total += p.legend.height() + p.height
	}
	return total
}

func panelsOf(c result.Chart) []result.Panel {
	return slices.Concat([]result.Panel{{Y: c.Y, Series: c.Series}}, c.Below)
}

// panel is a vertical axis with its curves and their legend.
type panel struct {
	plot   *plot.Plot
	legend legend
	height vg.Length // without the legend
}

// layOutPanels prepares those panels of a chart that have a point to show. Only the last labels the horizontal axis.
func layOutPanels(c result.Chart, style styler) layout {
	var panels stack
	var plotters []plotter
	for _, part := range panelsOf(c) {
		c.Y = part.Y
		c.Series = part.Series
		keepUsableLogs(&c)
		curves := prepareCurves(c)
		assignLooks(curves, c.Series)
		if !slices.ContainsFunc(curves, curve.visible) {
			continue
		}
		x, y := newAxes(c, curves)
		if widthOf(c) < usualWidth {
			x = x.narrowed(c.X.Names, innerWidthOf(c)-axisLabelSpace-widestLabel(y, style(11, axisColor))-20, style(11, axisColor))
		}
		plotters = append(plotters, plotter{curves: curves, x: x, y: y, marked: c.Marked, threshold: c.Threshold})
		panels = append(panels, panel{legend: layOutLegend(legendCurves(c, curves), style, innerWidthOf(c))})
		c.MarkedName = "" // The first legend has explained it.
	}
	if panels == nil {
		return nil
	}
	for i, content := range plotters {
		panels[i].height = vg.Length(max(usualHeight*int(widthOf(c))/usualWidth, leastHeight))
		if len(panels) > 1 {
			panels[i].height = stackedHeight
		}
		if i < len(panels)-1 {
			content.x.label = ""
		} else if i > 0 {
			panels[i].height += axisLabelSpace
		}
		panels[i].plot = newPlot(content, style, vg.Point{X: widthOf(c) - 100, Y: panels[i].height - axisLabelSpace - 10})
	}
	return panels
}

// newPlot makes the axes of a panel. labelRoom is the most room for the label of each.
func newPlot(content plotter, style styler, labelRoom vg.Point) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	p.Legend.TextStyle = style(12, textColor)
	if content.x.slanted {
		content.x.ticks = clipSlanted(content, style(11, axisColor), labelRoom.X)
	}
	configureAxis(&p.X, content.x, style, labelRoom.X)
	configureAxis(&p.Y, content.y, style, labelRoom.Y)
	p.Y.Width = 0
	p.Y.Tick.Length = 0
	p.Y.Padding = 4
	p.Y.Label.Padding = 8
	p.X.Tick.Label.YAlign -= 0.2 // keeps the labels clear of the ticks
	if content.x.slanted {
		p.X.Tick.Label.Rotation = panelSlant
		p.X.Tick.Label.XAlign = text.XRight
		p.X.Tick.Label.YAlign = text.YTop
	}
	p.Add(content)
	return p
}

// clipSlanted shortens the labels of a horizontal axis that would run off the page, to the left of their ticks.
func clipSlanted(content plotter, tick text.Style, length vg.Length) []plot.Tick {
	left := margin + widestLabel(content.y, tick)
	if content.y.label != "" {
		left += axisLabelSpace
	}
	ticks := slices.Clone(content.x.ticks)
	for i, t := range ticks {
		room := left + vg.Length(content.x.position(t.Value))*length
		ticks[i].Label = clipToWidth(t.Label, tick, room/vg.Length(math.Cos(panelSlant)))
	}
	return ticks
}

// draw draws the panels from the top of the page down, with their horizontal axes aligned.
func (panels stack) draw(page draw.Canvas) {
	var left vg.Length
	for _, p := range panels {
		left = max(left, p.plot.DataCanvas(page).Min.X)
	}
	for i, p := range panels {
		if i > 0 {
			page.Max.Y -= panelGap
		}
		p.legend.draw(page)
		page.Max.Y -= p.legend.height()
		area := page
		if i < len(panels)-1 {
			area.Min.Y = area.Max.Y - p.height + panelGap
		}
		p.plot.Y.Label.Padding += left - p.plot.DataCanvas(page).Min.X
		p.plot.Draw(area)
		page.Max.Y = area.Min.Y
	}
}

// configureAxis sets up a gonum axis that runs from 0 to 1. Values are mapped to that range beforehand, so that no
// magnitude can overflow gonum's arithmetic.
func configureAxis(to *plot.Axis, from axis, style styler, length vg.Length) {
	restyle := func(s *text.Style, size vg.Length, p colorClass) {
		next := style(size, p)
		next.XAlign = s.XAlign
		next.YAlign = s.YAlign
		*s = next
	}
	restyle(&to.Label.TextStyle, 12, textColor)
	restyle(&to.Tick.Label, 11, axisColor)
	to.Min = 0
	to.Max = 1
	to.Padding = 0
	to.Label.Text = clipToWidth(from.label, to.Label.TextStyle, length)
	to.Label.Padding = 6
	to.LineStyle = draw.LineStyle{Color: axisColor, Width: 1}
	to.Tick.LineStyle = to.LineStyle
	to.Tick.Length = 4
	ticks := make(plot.ConstantTicks, len(from.ticks))
	for i, t := range from.ticks {
		ticks[i] = plot.Tick{Value: from.clamped(t.Value), Label: t.Label}
	}
	to.Tick.Marker = ticks
}

// clipToWidth reduces s to one line no wider than room.
func clipToWidth(s string, style text.Style, room vg.Length) string {
	s = show.Clip(show.Line(s), 200)
	for n := show.Width(s); n > 1 && style.Width(s) > room; n-- {
		s = show.Clip(s, n-1)
	}
	return s
}
