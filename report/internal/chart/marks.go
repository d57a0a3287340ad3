package chart

import (
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/kendall-queueing/kendall/engine/result"
)

// fewPoints is the most points of a line that are each marked, and given a whisker rather than a band.
const fewPoints = 25

// marks is the plotter of the grid and the curves.
type marks struct {
	curves []curve
	x, y   axis
}

func (m marks) Plot(c draw.Canvas, _ *plot.Plot) {
	var grid vg.Path
	for _, t := range m.y.ticks {
		y := c.Y(m.y.position(t.Value))
		segment(&grid, vg.Point{X: c.Min.X, Y: y}, vg.Point{X: c.Max.X, Y: y})
	}
	for _, t := range m.x.ticks {
		if x := c.X(m.x.position(t.Value)); !m.x.named {
			segment(&grid, vg.Point{X: x, Y: c.Min.Y + 0.5}, vg.Point{X: x, Y: c.Max.Y})
		}
	}
	stroke(c, grid, draw.LineStyle{Color: rule, Width: 1})

	bars := slices.DeleteFunc(slices.Clone(m.curves), func(cv curve) bool { return cv.style != result.Bars })
	for i, cv := range bars {
		slot := 0.8 * barSpacing(bars) / (m.x.high - m.x.low) * float64(c.Size().X) / float64(len(bars))
		slot = min(slot, 80)
		points := m.place(c, cv.points)
		for j := range points {
			points[j].x += (float64(i) - float64(len(bars)-1)/2) * slot
		}
		drawBars(c, cv.paint, points, slot, c.Y(max(m.y.position(0), 0)))
	}
	few := !slices.ContainsFunc(m.curves, func(cv curve) bool { return cv.style == result.Line && len(cv.points) > fewPoints })
	for _, cv := range m.curves {
		switch cv.style {
		case result.Bars:
		case result.Dots:
			drawDots(c, cv.paint, m.place(c, cv.points))
		default:
			drawLine(c, cv, m.place(c, cv.points), few && len(cv.points) <= fewPoints && cv.style != result.Steps)
		}
	}
}

// place turns values into pixels.
func (m marks) place(c draw.Canvas, points []point) []point {
	y := func(v float64) float64 { return float64(c.Y(min(max(m.y.position(v), 0), 1))) }
	placed := make([]point, len(points))
	for i, p := range points {
		placed[i] = point{x: float64(c.X(m.x.position(p.x))), y: p.y}
		if !p.gap() {
			placed[i].y, placed[i].low, placed[i].high = y(p.y), y(p.low), y(p.high)
		}
	}
	return placed
}

// barSpacing is the least distance between two bars of a curve.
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

func segment(path *vg.Path, from, to vg.Point) {
	path.Move(from)
	path.Line(to)
}

func stroke(c draw.Canvas, path vg.Path, style draw.LineStyle) {
	c.SetLineStyle(style)
	c.Stroke(path)
}

func drawBars(c draw.Canvas, p paint, points []point, width float64, base vg.Length) {
	var path vg.Path
	for _, pt := range points {
		if !pt.gap() {
			path = append(path, vg.Rectangle{Min: at(pt.x-width/2, float64(base)), Max: at(pt.x+width/2, pt.y)}.Path()...)
		}
	}
	c.SetColor(p)
	c.Fill(path)
	drawWhiskers(c, ink, points)
}

func drawWhiskers(c draw.Canvas, p paint, points []point) {
	var path vg.Path
	for _, pt := range points {
		if !pt.gap() && pt.high-pt.low > 1 {
			segment(&path, at(pt.x, pt.low), at(pt.x, pt.high))
			segment(&path, at(pt.x-3, pt.low), at(pt.x+3, pt.low))
			segment(&path, at(pt.x-3, pt.high), at(pt.x+3, pt.high))
		}
	}
	stroke(c, path, draw.LineStyle{Color: p, Width: 1})
}

func drawDots(c draw.Canvas, p paint, points []point) {
	size := 6.0
	if len(points) > 4*fewPoints {
		size, points = 3.5, spread(points)
	} else {
		drawWhiskers(c, p, points)
	}
	dots(c, p, points, size)
}

func dots(c draw.Canvas, p paint, points []point, size float64) {
	var path vg.Path
	for _, pt := range points {
		if !pt.gap() {
			segment(&path, at(pt.x, pt.y), at(pt.x, pt.y))
		}
	}
	stroke(c, path, draw.LineStyle{Color: p, Width: vg.Length(size)})
}

func lineStyle(cv curve) draw.LineStyle {
	patterns := [][]vg.Length{nil, {6, 4}, {1.5, 3}, {12, 3}}
	return draw.LineStyle{Color: cv.paint, Width: 1.8, Dashes: patterns[cv.dashes%len(patterns)]}
}

// drawLine draws each stretch between gaps; a stretch of one point is a dot. Few points are each marked.
func drawLine(c draw.Canvas, cv curve, points []point, few bool) {
	if cv.style == result.Steps {
		points = stairs(points)
	}
	var line, band vg.Path
	var lone []point
	for _, stretch := range stretches(thin(points)) {
		if len(stretch) == 1 {
			lone = append(lone, stretch[0])
			continue
		}
		trace(&line, outline(stretch, func(p point) float64 { return p.y }))
		if !few && slices.ContainsFunc(stretch, func(p point) bool { return p.high-p.low > 1 }) {
			back := outline(stretch, func(p point) float64 { return p.low })
			slices.Reverse(back)
			trace(&band, append(outline(stretch, func(p point) float64 { return p.high }), back...))
			band.Close()
		}
	}
	c.SetColor(cv.paint + " band")
	c.Fill(band)
	style := lineStyle(cv)
	if len(line) > width {
		style.Width = 1 // or a jagged line is a blot
	}
	stroke(c, line, style)
	if few {
		drawWhiskers(c, cv.paint, points)
		if cv.style == result.Line {
			lone = points
		}
	}
	dots(c, cv.paint, lone, 5)
}

func trace(path *vg.Path, points []vg.Point) {
	path.Move(points[0])
	for _, p := range points[1:] {
		path.Line(p)
	}
}
