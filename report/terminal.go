package report

import (
	"fmt"
	"io"
	"slices"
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

// aligned sets names and values in two columns, indented.
func aligned(pairs [][2]string) []string {
	const longestName = 44
	widest := 0
	for _, pair := range pairs {
		widest = max(widest, show.Width(clip(pair[0], longestName)))
	}
	lines := make([]string, len(pairs))
	for i, pair := range pairs {
		lines[i] = "  " + pad(clip(pair[0], longestName), widest+2) + clip(pair[1], columns-widest-4)
	}
	return lines
}

func pad(text string, room int) string { return text + strings.Repeat(" ", room-show.Width(text)) }

// pairs writes names and values, a line each.
func (t *terminal) pairs(pairs [][2]string) {
	for _, line := range aligned(pairs) {
		t.line(line)
	}
}

// halves writes names and values in the two halves of the screen, if they fit there.
func (t *terminal) halves(pairs [][2]string) {
	middle := (len(pairs) + 1) / 2
	left, right := aligned(pairs[:middle]), append(aligned(pairs[middle:]), "")
	if slices.ContainsFunc(slices.Concat(left, right), func(line string) bool { return show.Width(line) > columns/2 }) {
		t.pairs(pairs)
		return
	}
	for i := range left {
		t.line(pad(left[i], columns/2) + right[i])
	}
}
