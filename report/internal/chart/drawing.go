package chart

import (
	"image"
	"image/color"
	"math"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// Drawing is a chart that has been laid out, and can be written as SVG, PDF or PNG.
type Drawing struct {
	title         string
	width, height vg.Length
	shapes        []shape // from back to front
}

// shape is a path or a line of text in one colour.
type shape struct {
	kind  shapeKind
	color colorClass
	// Of a path. The width is that of its line, or of its dots.
	path   vg.Path
	width  vg.Length
	dashes []vg.Length
	label  *label // of a text
}

type shapeKind uint8

const (
	filledPath shapeKind = iota
	strokedPath
	dottedPath // each segment has no length, and stands for a round dot
	textLine
)

// label is a line of text, anchored on its baseline.
type label struct {
	text    string
	at      vg.Point
	size    float64
	align   text.XAlignment
	bold    bool
	degrees float64 // anticlockwise
}

// place gives a point's coordinates from the top left, to a tenth of a pixel, which keeps files small and reproducible.
func (d *Drawing) place(p vg.Point) (x, y float64) {
	return roundToTenth(p.X), roundToTenth(d.height - p.Y)
}

// roundToTenth rounds to a tenth of a pixel. The threshold lies just off the tie, because round inputs land exactly on
// it and their last bit would decide.
func roundToTenth(l vg.Length) float64 { return math.Floor(float64(l)*10+0.5001) / 10 }

// pen is what PDF and PNG have in common for tracing a path.
type pen interface {
	MoveTo(x, y float64)
	LineTo(x, y float64)
	ClosePath()
}

// trace follows a path with a pen, magnified by scale.
func (d *Drawing) trace(p pen, path vg.Path, scale float64) {
	for _, step := range path {
		x, y := d.place(step.Pos)
		switch step.Type {
		case vg.MoveComp:
			p.MoveTo(x*scale, y*scale)
		case vg.CloseComp:
			p.ClosePath()
		default:
			p.LineTo(x*scale, y*scale)
		}
	}
}

// recorder is a vg.Canvas that keeps what is drawn on it.
type recorder struct {
	shapes []shape
	color  colorClass
	width  vg.Length
	dashes []vg.Length
}

func (r *recorder) SetLineWidth(w vg.Length)                    { r.width = w }
func (r *recorder) SetLineDash(dashes []vg.Length, _ vg.Length) { r.dashes = dashes }
func (r *recorder) SetColor(c color.Color)                      { r.color, _ = c.(colorClass) }

// The following methods of vg.Canvas do nothing: charts have no images or transformed shapes, and textHandler draws
// their text.
func (*recorder) Rotate(float64)                         {}
func (*recorder) Translate(vg.Point)                     {}
func (*recorder) Scale(_, _ float64)                     {}
func (*recorder) Push()                                  {}
func (*recorder) Pop()                                   {}
func (*recorder) FillString(font.Face, vg.Point, string) {}
func (*recorder) DrawImage(vg.Rectangle, image.Image)    {}

func (r *recorder) Stroke(path vg.Path) {
	if len(path) == 0 || r.width <= 0 {
		return
	}
	kind := dottedPath
	for i, step := range path {
		if step.Type != vg.MoveComp && step.Pos != path[i-1].Pos {
			kind = strokedPath
		}
	}
	r.shapes = append(r.shapes, shape{kind: kind, color: r.color, path: path, width: r.width, dashes: r.dashes})
}

func (r *recorder) Fill(path vg.Path) {
	if len(path) > 0 {
		r.shapes = append(r.shapes, shape{kind: filledPath, color: r.color, path: path})
	}
}

// textHandler measures text as gonum does, and records it with an anchor, so that it stays aligned in any font.
type textHandler struct {
	text.Plain
	recorder *recorder
}

// Box measures a string. It widens each East Asian character to about one em, because the measuring font lacks them.
func (h textHandler) Box(s string, f font.Font) (width, height, depth vg.Length) {
	width, height, depth = h.Plain.Box(s, f)
	for _, r := range s {
		if r >= 0x2e80 {
			width += f.Size / 3
		}
	}
	return width, height, depth
}

func (h textHandler) Draw(_ vg.Canvas, s string, style text.Style, at vg.Point) {
	if s == "" {
		return
	}
	// Put the baseline where text.Plain would, measured perpendicular to the rotated text.
	rise := style.Height(s)*vg.Length(style.YAlign) - style.FontExtents().Ascent + style.Font.Size
	sin, cos := math.Sincos(style.Rotation)
	ink, _ := style.Color.(colorClass)
	h.recorder.shapes = append(h.recorder.shapes, shape{kind: textLine, color: ink, label: &label{
		text: s, at: vg.Point{X: at.X - rise*vg.Length(sin), Y: at.Y + rise*vg.Length(cos)}, size: float64(style.Font.Size),
		align: style.XAlign, bold: style.Font.Weight != 0, degrees: math.Round(style.Rotation * 180 / math.Pi),
	}})
}
