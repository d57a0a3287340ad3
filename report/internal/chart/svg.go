package chart

import (
	"fmt"
	"html"
	"image"
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// paint is a colour given as the CSS classes that hold it, so that it follows the reader's theme.
type paint string

func (paint) RGBA() (r, g, b, a uint32) { return 0, 0, 0, 0xffff }

const (
	ink   paint = "ink"
	faint paint = "faint"
	rule  paint = "rule"
)

// colours is how many series have a colour of their own.
const colours = 8

func colour(series int) paint { return paint("c" + strconv.Itoa(series%colours)) }

// The chart brings its own paper, so it is legible even where the page's theme is not the system's.
// The series take the Okabe-Ito colours, which colour-blind readers tell apart, less the yellow.
const styleSheet = `text{font-family:Helvetica,Arial,"Liberation Sans",sans-serif;fill:currentColor}
path{fill:currentColor}.line{fill:none;stroke:currentColor;stroke-linejoin:round}.band{opacity:.2}
.paper{fill:#fff}.ink{color:#1f2328}.faint{color:#59636e}.rule{color:#e1e5ea}
.c0{color:#0072b2}.c1{color:#d55e00}.c2{color:#009e73}.c3{color:#cc79a7}.c4{color:#e69f00}.c5{color:#56b4e9}.c6{color:#7b5fc0}.c7{color:#777}
@media(prefers-color-scheme:dark){.paper{fill:#0d1117}.ink{color:#e6edf3}.faint{color:#9198a1}.rule{color:#2a313c}.c0{color:#3d8fe0}.c5{color:#8fd4f5}.c6{color:#a48be6}.c7{color:#aaa}}`

// svg is a vg.Canvas for charts. Unlike vgsvg it writes themed colours, anchored text, which stays
// aligned in any font, and coordinates to a tenth of a pixel, which keeps files small and stable.
type svg struct {
	out    []byte
	height vg.Length
	paint  paint
	width  vg.Length
	dashes []vg.Length
}

func newSVG(title string, width, height vg.Length) *svg {
	return &svg{height: height, out: fmt.Appendf(nil,
		`<svg xmlns="http://www.w3.org/2000/svg" width="%g" height="%g" viewBox="0 0 %[1]g %[2]g" role="img">
<title>%s</title>
<style>%s</style>
<rect class="paper" width="100%%" height="100%%" rx="6"/>
`, width, height, html.EscapeString(title), styleSheet)}
}

func (s *svg) close() []byte { return append(s.out, "</svg>\n"...) }

func (s *svg) SetLineWidth(w vg.Length)                    { s.width = w }
func (s *svg) SetLineDash(dashes []vg.Length, _ vg.Length) { s.dashes = dashes }
func (s *svg) SetColor(c color.Color)                      { s.paint, _ = c.(paint) }

// Charts hold no images and no transformed shapes, and anchored draws their text.
func (*svg) Rotate(float64)                         {}
func (*svg) Translate(vg.Point)                     {}
func (*svg) Scale(_, _ float64)                     {}
func (*svg) Push()                                  {}
func (*svg) Pop()                                   {}
func (*svg) FillString(font.Face, vg.Point, string) {}
func (*svg) DrawImage(vg.Rectangle, image.Image)    {}

func (s *svg) Stroke(path vg.Path) {
	if len(path) == 0 || s.width <= 0 {
		return
	}
	s.out = fmt.Appendf(s.out, `<path class="line %s"`, s.paint)
	if s.width != 1 {
		s.out = fmt.Appendf(s.out, ` stroke-width="%g"`, s.width)
	}
	if len(s.dashes) == 2 {
		s.out = fmt.Appendf(s.out, ` stroke-dasharray="%g %g"`, s.dashes[0], s.dashes[1])
	}
	if len(path) > 1 && path[0].Pos == path[1].Pos {
		s.out = append(s.out, ` stroke-linecap="round"`...) // lines of no length are dots
	}
	s.finish(path)
}

func (s *svg) Fill(path vg.Path) {
	if len(path) > 0 {
		s.out = fmt.Appendf(s.out, `<path class="%s"`, s.paint)
		s.finish(path)
	}
}

func (s *svg) finish(path vg.Path) {
	s.out = append(s.out, ` d="`...)
	for i, step := range path {
		switch {
		case step.Type == vg.CloseComp:
			s.out = append(s.out, 'Z')
		case step.Type == vg.MoveComp:
			s.out = s.appendPoint(append(s.out, 'M'), step.Pos)
		case step.Pos == path[i-1].Pos:
			s.out = append(s.out, "h0"...)
		case path[i-1].Type == vg.MoveComp || i > 1 && path[i-1].Pos != path[i-2].Pos:
			s.out = s.appendPoint(append(s.out, ' '), step.Pos)
		default:
			s.out = s.appendPoint(append(s.out, 'L'), step.Pos)
		}
	}
	s.out = append(s.out, "\"/>\n"...)
}

func (s *svg) appendPoint(b []byte, p vg.Point) []byte {
	b = strconv.AppendFloat(b, tenth(p.X), 'f', -1, 64)
	return strconv.AppendFloat(append(b, ','), tenth(s.height-p.Y), 'f', -1, 64)
}

// tenth rounds a little off the tie, where round numbers would land by the accident of their last bit.
func tenth(l vg.Length) float64 { return math.Floor(float64(l)*10+0.5001) / 10 }

// anchored is a text handler that measures as gonum does and draws on an svg.
type anchored struct {
	text.Plain
	svg *svg
}

// Box counts a whole em for each character of a wide script, which the measuring font lacks.
func (a anchored) Box(s string, f font.Font) (width, height, depth vg.Length) {
	width, height, depth = a.Plain.Box(s, f)
	for _, r := range s {
		if r >= 0x2e80 {
			width += f.Size / 3
		}
	}
	return width, height, depth
}

func (a anchored) Draw(_ vg.Canvas, s string, style text.Style, at vg.Point) {
	if s == "" {
		return
	}
	// The baseline lies where text.Plain would put it, in the frame of the rotated text.
	rise := style.Height(s)*vg.Length(style.YAlign) - style.FontExtents().Ascent + style.Font.Size
	sin, cos := math.Sincos(style.Rotation)
	x, y := tenth(at.X-rise*vg.Length(sin)), tenth(a.svg.height-at.Y-rise*vg.Length(cos))
	out := fmt.Appendf(a.svg.out, `<text class="%s" x="%g" y="%g" font-size="%g"`, style.Color, x, y, style.Font.Size)
	switch style.XAlign {
	case text.XCenter:
		out = append(out, ` text-anchor="middle"`...)
	case text.XRight:
		out = append(out, ` text-anchor="end"`...)
	}
	if style.Font.Weight != 0 {
		out = append(out, ` font-weight="bold"`...)
	}
	if style.Rotation != 0 {
		out = fmt.Appendf(out, ` transform="rotate(%.0f %g %g)"`, -style.Rotation*180/math.Pi, x, y)
	}
	a.svg.out = fmt.Appendf(out, ">%s</text>\n", html.EscapeString(s))
}
