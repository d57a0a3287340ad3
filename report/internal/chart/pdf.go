package chart

import (
	"io"
	"slices"
	"time"

	"codeberg.org/go-fonts/liberation/liberationsansbold"
	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-pdf/fpdf"
)

// pixelsPerInch sets the size of a PDF or a PNG on paper. The usual width is then 7.2 inches, about that of a page's text.
const pixelsPerInch = 100

// pdfScale is the number of PDF points in a pixel.
const pdfScale = 72.0 / pixelsPerInch

// PDF writes the drawing as one page in the light theme, with its fonts embedded. The same drawing gives the same
// bytes.
func (d *Drawing) PDF(w io.Writer) error {
	const family = "LiberationSans"
	doc := fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: fpdf.SizeType{Wd: float64(d.width) * pdfScale, Ht: float64(d.height) * pdfScale}})
	doc.SetCatalogSort(true)
	doc.SetCreationDate(time.Unix(0, 0).UTC())
	doc.SetModificationDate(time.Unix(0, 0).UTC())
	doc.SetCreator("Kendall", false)
	// The library works on the bytes that it is given, which the measuring font shares.
	doc.AddUTF8FontFromBytes(family, "", slices.Clone(liberationsansregular.TTF))
	doc.AddUTF8FontFromBytes(family, "B", slices.Clone(liberationsansbold.TTF))
	doc.AddPage()
	doc.SetLineJoinStyle("round")
	for _, s := range d.shapes {
		setPDFColor(doc, s.color)
		switch s.kind {
		case filledPath:
			d.fillPDFPath(doc, s)
		case strokedPath:
			doc.SetLineWidth(float64(s.width) * pdfScale)
			doc.SetDashPattern(s.scaledDashes(pdfScale), 0)
			d.trace(doc, s.path, pdfScale)
			doc.DrawPath("D")
		case dottedPath:
			for step := range slices.Chunk(s.path, 2) {
				x, y := d.place(step[0].Pos)
				doc.Circle(x*pdfScale, y*pdfScale, float64(s.width)/2*pdfScale, "F")
			}
		case textLine:
			d.setPDFText(doc, family, s.label)
		}
	}
	return doc.Output(w)
}

// fillPDFPath outlines the cells of a heat map too, since a viewer's smoothing would leave seams between them.
func (d *Drawing) fillPDFPath(doc *fpdf.Fpdf, s shape) {
	operation := "F"
	if s.color.fixed() {
		doc.SetLineWidth(0.4)
		doc.SetDashPattern(nil, 0)
		operation = "FD"
	}
	d.trace(doc, s.path, pdfScale)
	doc.DrawPath(operation)
}

func setPDFColor(doc *fpdf.Fpdf, class colorClass) {
	c := class.onLight()
	doc.SetDrawColor(int(c.R), int(c.G), int(c.B))
	doc.SetFillColor(int(c.R), int(c.G), int(c.B))
	doc.SetTextColor(int(c.R), int(c.G), int(c.B))
	if now, _ := doc.GetAlpha(); now != float64(c.A)/255 {
		doc.SetAlpha(float64(c.A)/255, "Normal")
	}
}

func (d *Drawing) setPDFText(doc *fpdf.Fpdf, family string, l *label) {
	style := ""
	if l.bold {
		style = "B"
	}
	doc.SetFont(family, style, l.size*pdfScale)
	x, y := d.place(l.at)
	text := l.settable()
	doc.TransformBegin()
	doc.TransformRotate(l.degrees, x*pdfScale, y*pdfScale)
	doc.Text(x*pdfScale+float64(l.align)*doc.GetStringWidth(text), y*pdfScale, text)
	doc.TransformEnd()
}

func (s shape) scaledDashes(scale float64) []float64 {
	lengths := make([]float64, len(s.dashes))
	for i, length := range s.dashes {
		lengths[i] = float64(length) * scale
	}
	return lengths
}
