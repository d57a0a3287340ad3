package chart

import (
	"slices"
	"strings"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

const (
	legendLine  = 18
	sampleWidth = 34
)

// legend is laid out in lines above the plot. Unlike gonum's legend, it never covers a curve.
type legend struct {
	entries []legendEntry
	lines   int
	style   text.Style
}

type legendEntry struct {
	curve curve
	label string
	x     vg.Length
	line  int
}

// legendCurves lists what a legend explains. It leaves out a single curve that the title or the y axis already names.
func legendCurves(c result.Chart, curves []curve) []curve {
	curves = byGroup(curves)
	if c.MarkedName != "" {
		curves = append(slices.Clip(curves), legendKey(c.MarkedName, result.Bars, look{color: markColor}))
	}
	if len(curves) == 1 && strings.Contains(strings.ToLower(c.Title+c.Y.Label), strings.ToLower(curves[0].name)) {
		curves = nil
	}
	if c.Threshold != nil {
		curves = append(slices.Clip(curves), thresholdKey(*c.Threshold, c.Y))
	}
	return curves
}

// byGroup shortens a legend whose groups all have the same members. It then explains the colour and marker of each
// group, and the line or the dots of each member. Other curves keep an entry each.
func byGroup(curves []curve) []curve {
	size := slices.IndexFunc(curves, func(cv curve) bool { return cv.group != curves[0].group })
	if size < 2 || len(curves)%size != 0 {
		return curves
	}
	var keys []curve
	for group := range slices.Chunk(curves, size) {
		for i, cv := range group {
			model := curves[i]
			if !cv.visible() || cv.group != group[0].group || cv.color != group[0].color || cv.name != model.name || cv.dashes != model.dashes {
				return curves
			}
		}
		key := legendKey(group[0].group, result.Line, look{color: group[0].color, marker: group[0].marker})
		key.marking = everyPoint
		keys = append(keys, key)
	}
	for _, member := range curves[:size] {
		keys = append(keys, legendKey(member.name, member.style, look{color: textColor, dashes: member.dashes, marker: member.marker}))
	}
	return keys
}

// legendKey makes a curve that only a legend shows.
func legendKey(name string, style result.Style, l look) curve {
	return curve{name: name, style: style, look: l, points: []point{{}}}
}

var thresholdLook = look{color: textColor, fine: true}

func thresholdKey(threshold float64, of result.Axis) curve {
	value := result.Cell{Kind: result.Number, Number: threshold, Dim: of.Dim, Share: of.Share && !of.Log}
	return legendKey("threshold "+show.Input(value), result.Line, thresholdLook)
}

// layOutLegend places an entry for each named curve.
func layOutLegend(curves []curve, styles styler, room vg.Length) legend {
	// An SVG file is shown in the reader's font, which may be this much wider than the one that measures it.
	const widerFont = 1.14
	style := aligned(styles(12, textColor), text.XLeft, text.YCenter)
	l := legend{style: style}
	var x vg.Length
	for _, cv := range curves {
		if cv.name == "" {
			continue
		}
		label := clipToWidth(fullName(cv.name, cv.group), style, min(room-sampleWidth-6, usualWidth/2))
		if !cv.visible() {
			label += " (no points)"
		}
		size := sampleWidth + 6 + widerFont*style.Width(label)
		if l.lines == 0 || x+size > room {
			x = 0
			l.lines++
		}
		l.entries = append(l.entries, legendEntry{curve: cv, label: label, x: x, line: l.lines - 1})
		x += size + 12
	}
	return l
}

func (l legend) height() vg.Length {
	if l.lines == 0 {
		return 0
	}
	return vg.Length(l.lines*legendLine + 4)
}

func (l legend) draw(c draw.Canvas) {
	for _, e := range l.entries {
		x, y := float64(c.Min.X+e.x), float64(c.Max.Y)-float64(e.line*legendLine)-5
		middle := []point{{x: x + sampleWidth/2, y: y}}
		switch e.curve.style {
		case result.Dots:
			drawMarkers(c, e.curve.look, middle, markerSize)
		case result.Bars:
			fillAreas(c, e.curve.look, []vg.Rectangle{{Min: at(x+8, y-6), Max: at(x+sampleWidth, y+6)}})
		default:
			var sample vg.Path
			addSegment(&sample, at(x, y), at(x+sampleWidth, y))
			stroke(c, sample, lineStyle(e.curve.look))
			if e.curve.marking != noPoints {
				drawMarkers(c, e.curve.look, middle, markerSize)
			}
		}
		c.FillText(l.style, at(x+sampleWidth+6, y+1), e.label)
	}
}
