package chart

import (
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/kendall-queueing/kendall/engine/result"
)

// look tells a curve from the others. Besides its colour, a line has dashes and a marker, dots have a marker, and bars
// have a hatching, so that a chart can be read in grey.
type look struct {
	color    colorClass
	dashes   int // an index into dashPatterns
	marker   int // counts through markerOutlines, first solid and then hollow
	hatching hatching
	fine     bool // a thin line with short dashes, which no curve has
}

var dashPatterns = [...][]vg.Length{nil, {6, 4}, {1.5, 3}, {9, 3, 2, 3}, {14, 4}, {8, 3, 2, 3, 2, 3}}

// markerOutlines lists the corners of each marker, in units of its radius. The first is a circle.
var markerOutlines = [...][][2]float64{
	nil,
	{{-.9, -.9}, {.9, -.9}, {.9, .9}, {-.9, .9}},
	{{-1.25, -.8}, {1.25, -.8}, {0, 1.4}},
	{{-1.3, 0}, {0, -1.3}, {1.3, 0}, {0, 1.3}},
	{{-1.25, .8}, {0, -1.4}, {1.25, .8}},
	{{-.8, -1.25}, {1.4, 0}, {-.8, 1.25}},
	{{.8, -1.25}, {.8, 1.25}, {-1.4, 0}},
}

// hatching is a set of directions in which lines cross an area.
type hatching uint8

const (
	rising hatching = 1 << iota
	falling
	level
	upright
)

var barHatchings = [...]hatching{0, rising, falling, level, rising | falling, upright, level | upright, rising | level, falling | upright}

func isLine(style result.Style) bool { return style != result.Dots && style != result.Bars }

// assignLooks gives each curve its look. A line that joins the series before it shares its colour and marker, and so do
// dots that join a line.
func assignLooks(curves []curve, series []result.Series) {
	joins := make([]bool, len(curves))
	for i := 1; i < len(curves); i++ {
		joins[i] = series[i].Joins && (isLine(curves[i].style) || curves[i].style == result.Dots && isLine(curves[i-1].style))
	}
	joined := slices.Contains(joins, true)
	group, lines, dots, bars := -1, 0, 0, 0
	taken := map[[2]int]bool{} // by dashes and marker
	for i := range curves {
		cv := &curves[i]
		if !joins[i] {
			group++
			if joined {
				lines = 0
			}
		}
		cv.color = seriesColor(group)
		switch {
		case cv.style == result.Bars:
			cv.hatching = barHatchings[bars%len(barHatchings)]
			bars++
		case cv.style == result.Dots && joins[i]:
			// The dots of a second line in the group are hollow.
			cv.marker = curves[i-1].marker + curves[i-1].dashes%2*len(markerOutlines)
			dots = max(dots, curves[i-1].marker+1)
		case cv.style == result.Dots:
			cv.marker = dots
			dots++
		default:
			if cv.style == result.Dashed && lines == 0 {
				lines++
			}
			cv.dashes, cv.marker = firstFree(taken, lines, group)
			taken[[2]int{cv.dashes, cv.marker}] = true
			lines++
		}
	}
	assignMarking(curves)
	for i := 1; i < len(curves); i++ {
		if joins[i] && curves[i].style == result.Dots {
			curves[i-1].marking = noPoints // Its markers would pass for the dots.
		}
	}
}

// firstFree gives the wanted dashes and marker, or if another line has both, the next pair that none has.
func firstFree(taken map[[2]int]bool, dashes, marker int) (freeDashes, freeMarker int) {
	const markers = 2 * len(markerOutlines)
	for step := range markers * len(dashPatterns) {
		pair := [2]int{(dashes + step/markers) % len(dashPatterns), (marker + step) % markers}
		if !taken[pair] {
			return pair[0], pair[1]
		}
	}
	return dashes % len(dashPatterns), marker % markers
}

// marking says which points of a line have its marker.
type marking uint8

const (
	noPoints marking = iota
	somePoints
	everyPoint // and its interval is an error bar instead of a band
)

// maxMarkedPoints is the most points that a line may have for each to get a marker and an error bar.
const maxMarkedPoints = 25

// assignMarking marks every point if all lines are short, and otherwise some points of the lines that share their dashes.
func assignMarking(curves []curve) {
	short := true
	var users [len(dashPatterns)]int
	for _, cv := range curves {
		short = short && (cv.style != result.Line || len(cv.points) <= maxMarkedPoints)
		if isLine(cv.style) {
			users[cv.dashes]++
		}
	}
	for i, cv := range curves {
		switch {
		case short && cv.style == result.Line:
			curves[i].marking = everyPoint
		case isLine(cv.style) && users[cv.dashes] > 1:
			curves[i].marking = somePoints
		}
	}
}

// drawMarkers draws a look's marker at each point that is no gap.
func drawMarkers(c draw.Canvas, l look, points []point, size float64) {
	outline := markerOutlines[l.marker%len(markerOutlines)]
	if l.marker/len(markerOutlines)%2 == 0 {
		fillMarkers(c, l.color, outline, points, size)
		return
	}
	fillMarkers(c, l.color, outline, points, size*1.15)
	fillMarkers(c, paperColor, outline, points, size*0.6)
}

func fillMarkers(c draw.Canvas, fill colorClass, outline [][2]float64, points []point, size float64) {
	var path vg.Path
	for _, p := range points {
		switch {
		case p.isGap():
		case outline == nil:
			addSegment(&path, at(p.x, p.y), at(p.x, p.y))
		default:
			corners := make([]vg.Point, len(outline))
			for i, corner := range outline {
				corners[i] = at(p.x+corner[0]*size/2, p.y+corner[1]*size/2)
			}
			addPolyline(&path, corners)
			path.Close()
		}
	}
	if outline == nil {
		stroke(c, path, draw.LineStyle{Color: fill, Width: vg.Length(size)})
		return
	}
	c.SetColor(fill)
	c.Fill(path)
}

// fillAreas fills rectangles with a look's colour and hatching.
func fillAreas(c draw.Canvas, l look, areas []vg.Rectangle) {
	var path, lines vg.Path
	for _, area := range areas {
		path = append(path, area.Path()...)
		l.hatching.addLines(&lines, area)
	}
	c.SetColor(l.color)
	c.Fill(path)
	stroke(c, lines, draw.LineStyle{Color: paperColor, Width: 1})
}

// addLines hatches a rectangle. The lines lie on one grid for the whole page, so they run on across neighbours.
func (h hatching) addLines(path *vg.Path, r vg.Rectangle) {
	left, right := float64(r.Min.X), float64(r.Max.X)
	bottom, top := float64(min(r.Min.Y, r.Max.Y)), float64(max(r.Min.Y, r.Max.Y))
	each := func(direction hatching, from, to float64, add func(offset float64)) {
		const spacing, inset = 7, 0.3001
		for k := math.Ceil((from + inset) / spacing); h&direction != 0 && k*spacing < to-inset; k++ {
			add(k * spacing)
		}
	}
	each(level, bottom, top, func(y float64) { addSegment(path, at(left, y), at(right, y)) })
	each(upright, left, right, func(x float64) { addSegment(path, at(x, bottom), at(x, top)) })
	each(rising, bottom-right, top-left, func(k float64) { // y = x + k
		from, to := max(left, bottom-k), min(right, top-k)
		addSegment(path, at(from, from+k), at(to, to+k))
	})
	each(falling, bottom+left, top+right, func(k float64) { // y = k - x
		from, to := max(left, k-top), min(right, k-bottom)
		addSegment(path, at(from, k-from), at(to, k-to))
	})
}
