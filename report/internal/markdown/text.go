// Package markdown writes GitHub-flavoured Markdown in which users' text stays text.
package markdown

import (
	"net/url"
	"strings"
	"unicode"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/internal/lazy"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

// Inline is one line of Markdown. Convert users' strings with Text or Code, which escape them; constants need no
// escaping.
type Inline string

// wordJoiner is an invisible character that keeps GitHub from recognizing a mention, a URL, an issue reference or an
// emoji.
const wordJoiner = "&#8288;"

var (
	listNumber = lazy.Regexp(`^[0-9]+[.)]( |$)`)
	emoji      = lazy.Regexp(`\B:[\w+-]+:`)
)

// Text escapes s so that it renders literally anywhere in a document.
func Text(s string) Inline {
	s = show.Line(s)
	var out strings.Builder
	runes, hasEmoji := []rune(s), emoji().MatchString(s)
	for i, r := range runes {
		before, after := ' ', ' '
		if i > 0 {
			before = runes[i-1]
		}
		if i+1 < len(runes) {
			after = runes[i+1]
		}
		switch {
		case r == '|':
			out.WriteString("&#124;")
		case r == '<':
			out.WriteString("&lt;")
		// GitHub would make a link or an emoji of @name, #12, http://, :smile: and www.
		case r == '@', r == '#' && unicode.IsDigit(after), r == ':' && (after == '/' || hasEmoji && after != ' '),
			r == '.' && i >= 3 && strings.EqualFold(string(runes[i-3:i]), "www"):
			out.WriteString(strings.Replace(string(r), ".", wordJoiner+".", 1) + wordJoiner)
		// Inline markup, and what would start a quotation, a heading's underline or a list.
		case strings.ContainsRune("\\`*[]~$&#", r), r == '_' && (!inWord(before) || !inWord(after)),
			i == 0 && strings.ContainsRune(">=", r), i == 0 && (r == '-' || r == '+') && !inWord(after),
			(r == '.' || r == ')') && after == ' ' && listNumber().MatchString(s) && !strings.Contains(string(runes[:i]), " "):
			out.WriteString(`\` + string(r))
		default:
			out.WriteRune(r)
		}
	}
	return Inline(out.String())
}

func inWord(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

var numberEscaper = strings.NewReplacer(" ", "\u00a0", "*", `\*`)

// Number replaces spaces with no-break spaces, to keep a value, its interval and its unit on one line.
func Number(s string) Inline { return Inline(numberEscaper.Replace(s)) }

// MaxCellWidth is the most columns of text that a table cell shows.
const MaxCellWidth = 200

// Cell escapes text, which is the formatted value of cell.
func Cell(cell result.Cell, text string) Inline {
	if cell.Kind == result.Number {
		return Number(text)
	}
	return Text(show.Clip(text, MaxCellWidth))
}

// Code sets s in a code span.
func Code(s string) Inline {
	s = show.Line(s)
	// Renderers disagree on what a backslash before a bar means in a code span inside a table.
	if s == "" || strings.Contains(s, `\|`) {
		return Text(s)
	}
	fence := fenceFor(s, 1)
	if strings.Contains(s, "`") {
		s = " " + s + " "
	}
	return Inline(fence + s + fence)
}

// Prose escapes one of Kendall's own sentences, and keeps `names` between backticks as code.
func Prose(s string) Inline {
	parts := strings.Split(show.Line(s), "`")
	if len(parts)%2 == 0 || strings.Contains(s, "``") {
		return Text(s)
	}
	var out Inline
	for i, part := range parts {
		if i%2 == 1 {
			out += Code(part)
			continue
		}
		words := strings.TrimSpace(part)
		before, after, _ := strings.Cut(part, words)
		out += Inline(before) + Text(words) + Inline(after)
	}
	return out
}

// fenceFor returns a run of at least shortest backticks that is longer than any run in s.
func fenceFor(s string, shortest int) string {
	run := 0
	for _, r := range s {
		run++
		if r != '`' {
			run = 0
		}
		shortest = max(shortest, run+1)
	}
	return strings.Repeat("`", shortest)
}

// Target returns the end of a link to a file in the document's folder: "](file)".
func Target(file string) Inline { return "](" + Inline(url.PathEscape(file)) + ")" }

// Link links to a file beside the document.
func Link(file string) Inline { return "[" + Text(file) + Target(file) }

// Image shows a file beside the document.
func Image(alt, file string) Inline { return "![" + Text(alt) + Target(file) }

// Join puts a separator between items.
func Join(items []Inline, separator Inline) Inline {
	var out strings.Builder
	for i, item := range items {
		if i > 0 {
			out.WriteString(string(separator))
		}
		out.WriteString(string(item))
	}
	return Inline(out.String())
}
