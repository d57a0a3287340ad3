package chart

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image/png"
	"io"
	"math"
	"slices"

	"git.sr.ht/~sbinet/gg"
)

// pngScale is the number of a PNG's dots along a pixel of the drawing, which makes 300 to the inch.
const pngScale = 3

// PNG writes the drawing in the light theme.
func (d *Drawing) PNG(w io.Writer) error {
	c := gg.NewContext(int(d.width)*pngScale, int(math.Ceil(float64(d.height)))*pngScale)
	c.SetColor(paperColor)
	c.Clear()
	c.SetLineCapButt()
	for _, s := range d.shapes {
		c.SetColor(s.color.onLight())
		switch s.kind {
		case filledPath:
			d.trace(c, s.path, pngScale)
			c.Fill()
		case strokedPath:
			c.SetLineWidth(float64(s.width) * pngScale)
			c.SetDash(s.scaledDashes(pngScale)...)
			d.trace(c, s.path, pngScale)
			c.Stroke()
		case dottedPath:
			for step := range slices.Chunk(s.path, 2) {
				x, y := d.place(step[0].Pos)
				c.DrawCircle(x*pngScale, y*pngScale, float64(s.width)/2*pngScale)
			}
			c.Fill()
		case textLine:
			d.setPNGText(c, s.label)
		}
	}
	var file bytes.Buffer
	if err := png.Encode(&file, c.Image()); err != nil {
		return err
	}
	_, err := w.Write(withResolution(file.Bytes()))
	return err
}

func (d *Drawing) setPNGText(c *gg.Context, l *label) {
	const pointsPerInch = 72 // at which a point of the font is a dot
	face, text := l.face(pngScale), l.settable()
	x, y := d.place(l.at)
	c.SetFontFace(face.FontFace(pointsPerInch))
	c.RotateAbout(gg.Radians(-l.degrees), x*pngScale, y*pngScale)
	c.DrawString(text, x*pngScale+float64(l.align)*float64(face.Width(text)), y*pngScale)
	c.Identity()
}

// withResolution adds the pHYs chunk, from which LaTeX and word processors take the size on paper.
func withResolution(file []byte) []byte {
	const headerEnd = 33 // the signature and the IHDR chunk
	const dotsPerMetre = pixelsPerInch * pngScale * 10_000 / 254
	body := binary.BigEndian.AppendUint32([]byte("pHYs"), dotsPerMetre)
	body = append(binary.BigEndian.AppendUint32(body, dotsPerMetre), 1)
	length := binary.BigEndian.AppendUint32(nil, uint32(len(body)-len("pHYs")))
	sum := binary.BigEndian.AppendUint32(nil, crc32.ChecksumIEEE(body))
	return slices.Concat(file[:headerEnd], length, body, sum, file[headerEnd:])
}
