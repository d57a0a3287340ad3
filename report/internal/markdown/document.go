package markdown

import (
	"bytes"
	"strings"

	"github.com/kendall-queueing/kendall/internal/lazy"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

// Document collects blocks of Markdown. The zero value is ready to use.
type Document struct{ out bytes.Buffer }

// Bytes returns the text so far.
func (d *Document) Bytes() []byte { return d.out.Bytes() }

func (d *Document) block(text string) {
	if text == "" {
		return
	}
	if d.out.Len() > 0 {
		d.out.WriteByte('\n')
	}
	d.out.WriteString(text + "\n")
}

// Heading adds a heading of level 1 to 6.
func (d *Document) Heading(level int, text Inline) {
	d.block(strings.Repeat("#", level) + " " + string(text))
}

// Paragraph adds a paragraph, unless it is empty.
func (d *Document) Paragraph(text Inline) { d.block(string(text)) }

var blankLine = lazy.Regexp(`\n\s*\n`)

// Description adds plain text whose paragraphs are set apart by blank lines.
func (d *Document) Description(text string) {
	for _, paragraph := range blankLine().Split(text, -1) {
		d.Paragraph(Text(paragraph))
	}
}

// List adds a bulleted list.
func (d *Document) List(items []Inline) {
	if len(items) > 0 {
		d.block("- " + string(Join(items, "\n- ")))
	}
}

// Details adds a collapsed section with a plain-text summary. Its content is whatever body adds to the document.
func (d *Document) Details(summary string, body func()) {
	// Escape with numeric character references only, because some renderers interpret Markdown inside a summary and
	// others do not.
	d.block("<details><summary>" + escapeNumeric(summary, "&#") + "</summary>")
	body()
	d.block("</details>")
}

var languageName = lazy.Regexp(`^[a-z]*$`)

// Fence adds a block of code.
func (d *Document) Fence(language, text string) {
	if !languageName().MatchString(language) {
		language = ""
	}
	fence := fenceFor(text, 3)
	d.block(fence + language + "\n" + strings.TrimRight(show.Lines(text), "\n") + "\n" + fence)
}
