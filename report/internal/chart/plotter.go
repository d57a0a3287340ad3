package chart

import (
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/kendall-queueing/kendall/engine/result"
)

// markerSize is the diameter of a marker, in pixels.
const markerSize = 6

// plotter draws the grid and the curves. It implements plot.Plotter.
type plotter struct {
	curves    []curve
	x, y      axis
	marked    []result.Stretch
	threshold *float64
}

func (m plotter) Plot(c draw.Canvas, _ *plot.Plot) {
	m.shadeMarked(c)
	var grid vg.Path
	for _, t := range m.y.ticks {
		y := c.Y(m.y.position(t.Value))
		addSegment(&grid, vg.Point{X: c.Min.X, Y: y}, vg.Point{X: c.Max.X, Y: y})
	}
	for _, t := range m.x.ticks {
		if x := c.X(m.x.position(t.Value)); !m.x.categorical {
			addSegment(&grid, vg.Point{X: x, Y: c.Min.Y + 0.5}, vg.Point{X: x, Y: c.Max.Y})
		}
	}
	stroke(c, grid, draw.LineStyle{Color: gridColor, Width: 1})

	bars := slices.DeleteFunc(slices.Clone(m.curves), func(cv curve) bool { return cv.style != result.Bars })
	for i, cv := range bars {
		slot := 0.8 * barSpacing(bars) / (m.x.high - m.x.low) * float64(c.Size().X) / float64(len(bars))
		slot = min(slot, 80)
		points := m.toPixels(c, cv.points)
		for j := range points {
			points[j].x += (float64(i) - float64(len(bars)-1)/2) * slot
		}
		drawBars(c, cv.look, points, slot, c.Y(max(m.y.position(0), 0)))
	}
	if m.threshold != nil {
		var line vg.Path
		y := c.Y(m.y.clamped(*m.threshold))
		addSegment(&line, vg.Point{X: c.Min.X, Y: y}, vg.Point{X: c.Max.X, Y: y})
		stroke(c, line, lineStyle(thresholdLook))
	}
	for _, cv := range m.curves {
		switch cv.style {
		case result.Bars:
		case result.Dots:
			drawDots(c, cv.look, m.toPixels(c, cv.points))
		default:
			drawLine(c, cv, m.toPixels(c, cv.points))
		}
	}
}

func (m plotter) shadeMarked(c draw.Canvas) {
	x := func(v float64) vg.Length { return c.X(m.x.clamped(v)) }
	var path vg.Path
	for _, s := range m.marked {
		from := x(s.From)
		path = append(path, vg.Rectangle{Min: vg.Point{X: from, Y: c.Min.Y}, Max: vg.Point{X: max(x(s.To), from+1), Y: c.Max.Y}}.Path()...)
	}
	c.SetColor(markColor)
	c.Fill(path)
}

// toPixels converts points from values to pixels.
func (m plotter) toPixels(c draw.Canvas, points []point) []point {
	y := func(v float64) float64 { return float64(c.Y(m.y.clamped(v))) }
	placed := make([]point, len(points))
	for i, p := range points {
		placed[i] = point{x: float64(c.X(m.x.position(p.x))), y: p.y}
		if !p.isGap() {
			placed[i].y = y(p.y)
			placed[i].low = y(p.low)
			placed[i].high = y(p.high)
		}
	}
	return placed
}

// barSpacing returns the smallest distance along x between neighbouring bars of a curve, or 1 if no curve has two.
func barSpacing(curves []curve) float64 {
	least := math.Inf(1)
	for _, cv := range curves {
		for i := 1; i < len(cv.points) && cv.style == result.Bars; i++ {
			if d := math.Abs(cv.points[i].x - cv.points[i-1].x); d > 0 {
				least = min(least, d)
			}
		}
	}
	if math.IsInf(least, 1) {
		return 1
	}
	return least
}

func at(x, y float64) vg.Point { return vg.Point{X: vg.Length(x), Y: vg.Length(y)} }

func addSegment(path *vg.Path, from, to vg.Point) {
	path.Move(from)
	path.Line(to)
}

func stroke(c draw.Canvas, path vg.Path, style draw.LineStyle) {
	c.SetLineStyle(style)
	c.Stroke(path)
}

func drawBars(c draw.Canvas, l look, points []point, width float64, base vg.Length) {
	var bars []vg.Rectangle
	for _, pt := range points {
		if !pt.isGap() {
			bars = append(bars, vg.Rectangle{Min: at(pt.x-width/2, float64(base)), Max: at(pt.x+width/2, pt.y)})
		}
	}
	fillAreas(c, l, bars)
	drawErrorBars(c, textColor, points)
}

func drawErrorBars(c draw.Canvas, p colorClass, points []point) {
	var path vg.Path
	for _, pt := range points {
		if !pt.isGap() && pt.high-pt.low > 1 {
			addSegment(&path, at(pt.x, pt.low), at(pt.x, pt.high))
			addSegment(&path, at(pt.x-3, pt.low), at(pt.x+3, pt.low))
			addSegment(&path, at(pt.x-3, pt.high), at(pt.x+3, pt.high))
		}
	}
	stroke(c, path, draw.LineStyle{Color: p, Width: 1})
}

// drawDots draws markers with their intervals. Many are drawn smaller, and their intervals fainter.
func drawDots(c draw.Canvas, l look, points []point) {
	if len(points) <= 4*maxMarkedPoints {
		drawErrorBars(c, l.color, points)
		drawMarkers(c, l, points, markerSize)
		return
	}
	points = decimateDots(points)
	drawErrorBars(c, l.color+translucent, points)
	drawMarkers(c, l, points, 3.5)
}

func lineStyle(l look) draw.LineStyle {
	if l.fine {
		return draw.LineStyle{Color: l.color, Width: 1.1, Dashes: []vg.Length{3, 2}}
	}
	return draw.LineStyle{Color: l.color, Width: 1.8, Dashes: dashPatterns[l.dashes]}
}

// drawLine draws each run of points between gaps; a run of one point becomes a marker.
func drawLine(c draw.Canvas, cv curve, points []point) {
	if cv.style == result.Steps {
		points = stairs(points)
	}
	var line, band vg.Path
	var marked []point
	for _, run := range splitAtGaps(decimate(points)) {
		if len(run) == 1 {
			marked = append(marked, run[0])
			continue
		}
		if cv.marking == somePoints {
			marked = append(marked, spacedAlong(run, cv.marker)...)
		}
		addPolyline(&line, simplify(run, func(p point) float64 { return p.y }))
		if cv.marking != everyPoint && slices.ContainsFunc(run, func(p point) bool { return p.high-p.low > 1 }) {
			back := simplify(run, func(p point) float64 { return p.low })
			slices.Reverse(back)
			addPolyline(&band, append(simplify(run, func(p point) float64 { return p.high }), back...))
			band.Close()
		}
	}
	c.SetColor(cv.color + translucent)
	c.Fill(band)
	style := lineStyle(cv.look)
	if len(line) > usualWidth {
		style.Width = 1 // a thick, jagged line would be a solid blot
	}
	stroke(c, line, style)
	if cv.marking == everyPoint {
		drawErrorBars(c, cv.color, points)
		marked = points
	}
	drawMarkers(c, cv.look, marked, markerSize)
}

// spacedAlong gives places on a line at even steps of x. They shift with the marker, so that the markers of lines that
// coincide do not hide each other.
func spacedAlong(run []point, marker int) (places []point) {
	const spacing, shift = 90, 23
	next := run[0].x + float64((10+marker*shift)%spacing) + 0.01
	for i := 1; i < len(run); i++ {
		for a, b := run[i-1], run[i]; next < b.x; next += spacing {
			places = append(places, point{x: next, y: a.y + (b.y-a.y)*(next-a.x)/(b.x-a.x)})
		}
	}
	return places
}

func addPolyline(path *vg.Path, points []vg.Point) {
	path.Move(points[0])
	for _, p := range points[1:] {
		path.Line(p)
	}
}
