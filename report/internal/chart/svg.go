package chart

import (
	"fmt"
	"html"
	"strconv"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// SVG writes the drawing with colours that follow the reader's theme. It has its own background, so that it is legible
// where the page's theme differs from the system's.
func (d *Drawing) SVG() []byte {
	out := fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%g" height="%g" viewBox="0 0 %[1]g %[2]g" role="img">
<title>%s</title>
<style>%s</style>
<rect class="paper" width="100%%" height="100%%" rx="6"/>
`, d.width, d.height, html.EscapeString(d.title), styleSheet())
	for _, s := range d.shapes {
		if s.kind == textLine {
			out = d.appendText(out, s)
		} else {
			out = d.appendPath(out, s)
		}
	}
	return append(out, "</svg>\n"...)
}

func styleSheet() []byte {
	var light, dark []byte
	for _, entry := range theme {
		light = fmt.Appendf(light, ".%s{color:%s}", entry.class, entry.light)
		if entry.dark != "" {
			dark = fmt.Appendf(dark, ".%s{color:%s}", entry.class, entry.dark)
		}
	}
	return fmt.Appendf(nil, `text{font-family:Helvetica,Arial,"Liberation Sans",sans-serif;fill:currentColor}
path,rect{fill:currentColor}.line{fill:none;stroke:currentColor;stroke-linejoin:round}.band{opacity:%g}
%s
@media(prefers-color-scheme:dark){%s}`, bandOpacity, light, dark)
}

func (d *Drawing) appendPath(out []byte, s shape) []byte {
	switch {
	case s.kind == filledPath && s.color.fixed():
		// Smoothed edges would leave seams between the cells of a heat map.
		out = fmt.Appendf(out, `<path color="%s" shape-rendering="crispEdges"`, s.color)
	case s.kind == filledPath:
		out = fmt.Appendf(out, `<path class="%s"`, s.color)
	case s.color.fixed():
		out = fmt.Appendf(out, `<path class="line" color="%s"`, s.color)
	default:
		out = fmt.Appendf(out, `<path class="line %s"`, s.color)
	}
	if s.kind != filledPath && s.width != 1 {
		out = fmt.Appendf(out, ` stroke-width="%g"`, roundToTenth(s.width))
	}
	if len(s.dashes) > 0 {
		list := fmt.Sprint(s.dashes)
		out = fmt.Appendf(out, ` stroke-dasharray="%s"`, list[1:len(list)-1])
	}
	if s.kind == dottedPath {
		out = append(out, ` stroke-linecap="round"`...) // a line of zero length with round caps is a dot
	}
	return append(d.appendPathData(append(out, ` d="`...), s.path), "\"/>\n"...)
}

func (d *Drawing) appendPathData(out []byte, path vg.Path) []byte {
	for i, step := range path {
		switch {
		case step.Type == vg.CloseComp:
			out = append(out, 'Z')
		case step.Type == vg.MoveComp:
			out = d.appendPoint(append(out, 'M'), step.Pos)
		case step.Pos == path[i-1].Pos:
			out = append(out, "h0"...)
		case path[i-1].Type == vg.MoveComp || i > 1 && path[i-1].Pos != path[i-2].Pos:
			out = d.appendPoint(append(out, ' '), step.Pos)
		default:
			out = d.appendPoint(append(out, 'L'), step.Pos)
		}
	}
	return out
}

func (d *Drawing) appendPoint(out []byte, p vg.Point) []byte {
	x, y := d.place(p)
	out = strconv.AppendFloat(out, x, 'f', -1, 64)
	return strconv.AppendFloat(append(out, ','), y, 'f', -1, 64)
}

func (d *Drawing) appendText(out []byte, s shape) []byte {
	l, attribute := s.label, "class"
	if s.color.fixed() {
		attribute = "color"
	}
	x, y := d.place(l.at)
	out = fmt.Appendf(out, `<text %s="%s" x="%g" y="%g" font-size="%g"`, attribute, s.color, x, y, l.size)
	switch l.align {
	case text.XCenter:
		out = append(out, ` text-anchor="middle"`...)
	case text.XRight:
		out = append(out, ` text-anchor="end"`...)
	}
	if l.bold {
		out = append(out, ` font-weight="bold"`...)
	}
	if l.degrees != 0 {
		out = fmt.Appendf(out, ` transform="rotate(%g %g %g)"`, -l.degrees, x, y)
	}
	return fmt.Appendf(out, ">%s</text>\n", html.EscapeString(l.text))
}
