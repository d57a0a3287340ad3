package table

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/kendall-queueing/kendall/internal/lazy"
)

// part streams one XML file of a workbook. It uses raw tokens, so memory does not grow with depth.
type part struct {
	*xml.Decoder
	ctx  context.Context
	file io.ReadCloser
	// sinceToken counts the bytes read for the current token, which the decoder holds whole.
	sinceToken int
}

func (b *workbook) open(name string, maxBytes uint64) (*part, error) {
	entry := b.parts[name]
	if entry == nil {
		return nil, damaged(fmt.Errorf("%s is missing", quoted(name)))
	}
	if entry.UncompressedSize64 > maxBytes { // archive/zip fails if a part exceeds its declared size
		return nil, fmt.Errorf("its part %s unpacks to more than the limit of %d MiB; save the sheet as CSV", quoted(name), maxBytes>>20)
	}
	file, err := entry.Open()
	if err != nil {
		return nil, damaged(err)
	}
	p := &part{ctx: b.ctx, file: file}
	p.Decoder = xml.NewDecoder(p)
	return p, nil
}

func (p *part) Read(buffer []byte) (int, error) {
	if p.sinceToken > maxRowBytes {
		return 0, errors.New(longRowMessage)
	}
	if err := p.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := p.file.Read(buffer)
	p.sinceToken += n
	return n, err
}

func (p *part) close() { _ = p.file.Close() } // nothing was written

func (p *part) token() (xml.Token, error) {
	p.sinceToken = 0
	token, err := p.RawToken()
	if err != nil && !errors.Is(err, io.EOF) && p.ctx.Err() == nil {
		err = damaged(err)
	}
	return token, err
}

// walk visits the start of each element of a part.
func (b *workbook) walk(name string, maxBytes uint64, visit func(*part, xml.StartElement) error) error {
	p, err := b.open(name, maxBytes)
	if err != nil {
		return err
	}
	defer p.close()
	for {
		token, err := p.token()
		if start, ok := token.(xml.StartElement); ok {
			err = visit(p, start)
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// cellContent is what a cell or a shared string holds.
type cellContent struct {
	value, formula string
	hasValue       bool // the value is present, even if it is empty
	hasFormula     bool // a cell that shares another's formula has no text for it
}

// content reads to the end of a cell or a shared string. Phonetic guides (rPh) are left out of the value.
func (p *part) content() (cellContent, error) {
	var c cellContent
	var values, formulas strings.Builder
	var inside string
	phonetic := false
	for depth := 1; depth > 0; {
		token, err := p.token()
		if errors.Is(err, io.EOF) {
			err = damaged(errors.New("a cell does not end"))
		} else if values.Len()+formulas.Len() > maxRowBytes {
			err = errors.New(longRowMessage)
		}
		if err != nil {
			return c, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			depth++
			inside = token.Name.Local
			phonetic = phonetic || inside == "rPh"
			c.hasValue = c.hasValue || inside == "v"
			c.hasFormula = c.hasFormula || inside == "f"
		case xml.EndElement:
			depth--
			inside = ""
			phonetic = phonetic && token.Name.Local != "rPh"
		case xml.CharData:
			if inside == "f" {
				formulas.Write(token)
			} else if (inside == "v" || inside == "t") && !phonetic {
				values.Write(token)
			}
		}
	}
	c.value = trim(unescape(values.String()))
	c.formula = formulas.String()
	return c, nil
}

// escapes matches a run of UTF-16 code units, each written as _xHHHH_. A literal _x is written _x005F_x.
var escapes = lazy.Regexp(`(?:_x[0-9A-Fa-f]{4}_)+`)

// unescape decodes a workbook's text. It drops carriage returns, so that lines end as in any other table.
func unescape(s string) string {
	if !strings.Contains(s, "_x") {
		return s
	}
	return escapes().ReplaceAllStringFunc(s, func(run string) string {
		var units []uint16
		for ; run != ""; run = run[len("_xHHHH_"):] {
			if code, _ := strconv.ParseUint(run[2:6], 16, 16); code != '\r' {
				units = append(units, uint16(code))
			}
		}
		return string(utf16.Decode(units))
	})
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// isSet reports whether a boolean attribute is true.
func isSet(e xml.StartElement, name string) bool {
	value := attribute(e, name)
	return value == "1" || value == "true"
}
