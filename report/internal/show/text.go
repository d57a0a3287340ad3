// Package show formats values and users' text as short, plain strings for people to read.
package show

import (
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/kendall-queueing/kendall/internal/words"
)

// Lines removes or replaces the characters that could control a terminal, reorder a line or break an XML file. It
// keeps line feeds and tabs.
func Lines(s string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '\n' || r == '\t':
			return r
		case r == '\r' || unicode.Is(unicode.Bidi_Control, r):
			return -1
		case unicode.IsControl(r) || r == 0xfffe || r == 0xffff:
			return unicode.ReplacementChar
		}
		return r
	}, s)
}

// Line is Lines with each run of white space made one space, and none at the ends.
func Line(s string) string { return Lines(strings.Join(strings.Fields(s), " ")) }

// Width is the number of columns that s takes in a terminal.
func Width(s string) int {
	total := 0
	for _, r := range s {
		total += runeWidth(r)
	}
	return total
}

func runeWidth(r rune) int {
	if r < 0x300 {
		return 1
	}
	if unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf) {
		return 0
	}
	if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
		return 2
	}
	return 1
}

// Clip shortens s to at most the given number of columns, and marks a cut with an ellipsis.
func Clip(s string, columns int) string {
	if Width(s) <= columns {
		return s
	}
	for i, r := range s {
		columns -= runeWidth(r)
		if columns < 1 {
			return s[:i] + "…"
		}
	}
	return s
}

// Count returns a number of things, such as "1 check" or "27,716 points".
func Count(n int, noun string) string { return Whole(n) + " " + words.Noun(n, noun) }

// Whole writes an integer with its thousands grouped.
func Whole(n int) string { return Grouped(strconv.Itoa(n)) }
