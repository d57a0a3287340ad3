// Package sheet writes the CSV files of a results folder, and reads them back.
package sheet

import (
	"strings"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/internal/lazy"
)

// intervalSuffix ends the name of a column that holds the half-widths of the column before it.
const intervalSuffix = "_ci"

// line builds CSV text. Each field is followed by a comma, and end turns the last into a line end.
type line []byte

func (l line) end() line {
	l[len(l)-1] = '\n'
	return l
}

// text appends a text field. Text that a spreadsheet would evaluate gets a leading apostrophe.
func (l line) text(s string) line {
	if startsFormula(s) {
		s = "'" + s
	}
	if !needsQuotes(s) {
		return append(append(l, s...), ',')
	}
	s = strings.ReplaceAll(strings.ReplaceAll(s, "\x00", "\uFFFD"), `"`, `""`)
	return append(append(append(l, '"'), s...), '"', ',')
}

func (l line) value(c *result.Cell) line {
	switch c.Kind {
	case result.Number:
		l = appendNumber(l, c.Number)
	case result.Flag:
		if c.Number != 0 {
			return append(l, "true,"...)
		}
		return append(l, "false,"...)
	case result.Text:
		return l.text(c.Text)
	}
	return append(l, ',')
}

func (l line) interval(c *result.Cell) line {
	if c.Simulated && (c.Kind == result.Number || c.Kind == result.Flag) {
		l = appendNumber(l, c.CI)
	}
	return append(l, ',')
}

// header appends column names; simulated says which are followed by their intervals.
func (l line) header(names []string, simulated []bool) line {
	for i, name := range names {
		l = l.text(name)
		if simulated[i] {
			l = l.text(name + intervalSuffix)
		}
	}
	return l
}

func (l line) cells(cells []result.Cell, simulated []bool) line {
	for i := range cells {
		l = l.value(&cells[i])
		if simulated[i] {
			l = l.interval(&cells[i])
		}
	}
	return l
}

func needsQuotes(s string) bool {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c == ',' || c == '"' || c == ';' {
			return true
		}
	}
	return false
}

var signedNumber = lazy.Regexp(`^[-+]([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?%?$`)

// startsFormula reports whether a spreadsheet might evaluate s as a formula.
func startsFormula(s string) bool {
	if s == "" || s[0] >= 'A' && s[0] <= 'z' {
		return false
	}
	for _, r := range strings.TrimSpace(s) {
		return strings.ContainsRune("=+-@＝＋－＠", r) && !signedNumber().MatchString(s)
	}
	return false
}
