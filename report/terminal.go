package report

import (
	"fmt"
	"io"
	"strings"

	"github.com/kendall-queueing/kendall/report/internal/show"
)

// columns is the width that the summary fits.
const columns = 80

// The graphic renditions of ECMA-48 that the summary uses.
const (
	bold   = "1"
	red    = "1;31"
	green  = "32"
	yellow = "33"
)

// terminal writes lines, in colour or not. Users' text reaches it only through show.Line.
type terminal struct {
	w       io.Writer
	color   bool
	written bool
}

func (t *terminal) paint(rendition, text string) string {
	if !t.color {
		return text
	}
	return "\x1b[" + rendition + "m" + text + "\x1b[0m"
}

func (t *terminal) line(text string) {
	fmt.Fprintln(t.w, strings.TrimRight(text, " "))
	t.written = true
}

// gap sets what follows apart from what came before.
func (t *terminal) gap() {
	if t.written {
		t.line("")
	}
}

// clip makes one line of at most that many columns.
func clip(text string, room int) string { return show.Clip(show.Line(text), room) }

// pairs writes indented names and values in two columns.
func (t *terminal) pairs(pairs [][2]string) {
	const longestName = 44
	widest := 0
	for _, pair := range pairs {
		widest = max(widest, show.Width(clip(pair[0], longestName)))
	}
	for _, pair := range pairs {
		name := clip(pair[0], longestName)
		t.line("  " + name + strings.Repeat(" ", widest-show.Width(name)+2) + clip(pair[1], columns-widest-4))
	}
}

// flow writes indented items, as many to a line as fit.
func (t *terminal) flow(items []string) {
	line := ""
	for _, item := range items {
		item = clip(item, columns-2)
		if line != "" && show.Width(line+item)+3 > columns {
			t.line(line)
			line = ""
		}
		if line != "" {
			line += " "
		}
		line += "  " + item
	}
	if line != "" {
		t.line(line)
	}
}
