package table

import (
	"math"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/kendall-queueing/kendall/internal/lazy"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// Content is what a column mostly holds.
type Content uint8

// The kinds of content.
const (
	Words      Content = iota
	Numbers            // with or without units
	Timestamps         // dates with a time of day
	Dates              // dates alone
	TimesOfDay         // times of day alone, or durations written like them
)

// Unit is a unit of measure. Its zero value stands for none given.
type Unit struct {
	Scale float64 // base units in one
	Dim   unit.Dim
}

// Column describes one column.
type Column struct {
	Name string // as written, trimmed; empty if the column has none
	Key  string // the name without its unit, as Key gives it: "Calls (per h)" is calls
	Unit Unit   // from the name, or from a row of units
	// Suffix is the unit that ends the name of a column without a Unit, and Stem is the key without it.
	Suffix Suffix
	Stem   string
	// DoubtfulUnit is text in the place of a unit that is ambiguous or unknown, such as Mb in "size (Mb)".
	DoubtfulUnit string
	// Numeric reports whether most cells are numbers, in which case a cell of text is probably a mistake.
	Numeric bool
	Holds   Content // judged by the first rows
	// Examples are the column's cells in the first rows.
	Examples []string
}

// Key returns the form in which column names are compared: lower case, with _ for each run of characters other than
// letters and digits.
func Key(name string) string {
	words := strings.FieldsFunc(strings.ToLower(norm.NFC.String(name)), func(c rune) bool {
		return !unicode.IsLetter(c) && !unicode.IsDigit(c) && !unicode.IsMark(c)
	})
	return strings.Join(words, "_")
}

// The ways in which a name carries a unit: wait (ms), calls per hour, calls/h, time in ms, time / s.
var (
	unitInBrackets = lazy.Regexp(`^(.*?)\s*[(\[（]([^()\[\]]*)[)\]）]$`)
	unitAtTheEnd   = lazy.Regexp(`(?i)^(.+?)(?:\s+in\s+(\S+)|\s+/\s+(\S+)|,\s*(\S+)|\s*(%)|\s+(\S+/\S+)|\s*(/\s*\S+)|\s+(per\s+.+))$`)
)

// splitName separates a column's name from its unit. remark is any text in brackets that is not a unit, or a unit
// that does not convert the column.
func splitName(name string) (bare string, u Unit, remark string) {
	if match := unitInBrackets().FindStringSubmatch(name); match != nil && match[1] != "" {
		if u, ok := readUnit(match[2]); ok && converts(match[2], u) {
			return match[1], u, ""
		}
		return match[1], Unit{}, match[2]
	}
	if match := unitAtTheEnd().FindStringSubmatch(name); match != nil {
		unitText := strings.Join(match[2:], "")
		if thing, period, found := strings.Cut(name, "/"); found && !strings.Contains(trim(thing), " ") {
			if u, ok := readUnit(thing + "/" + period); ok && u.Dim == unit.Bandwidth {
				return name, u, ""
			}
		}
		switch u, ok := readUnit(unitText); {
		case ok && converts(unitText, u):
			return match[1], u, ""
		case ok:
			return name, Unit{}, unitText
		}
	}
	return name, Unit{}, ""
}

// abbreviatedRate matches rps, kpps, rpm and their like, op/s and tx/min.
var abbreviatedRate = lazy.Regexp(`(?i)^(in )?([a-z]+p[smh]|(op|tx)\b.*)$`)

// converts reports whether a unit in a header converts the column's numbers. An abbreviated rate does not, because
// released models convert such columns by hand. It is the column's Suffix instead.
func converts(unitText string, u Unit) bool {
	return u.Dim != unit.Rate || !abbreviatedRate().MatchString(trim(unitText))
}

func unbracketed(s string) string {
	if len(s) > 2 && (s[0] == '(' && s[len(s)-1] == ')' || s[0] == '[' && s[len(s)-1] == ']') {
		return trim(s[1 : len(s)-1])
	}
	return s
}

var perPeriod = lazy.Regexp(`(?i)^(.*?)\s*(?:/|\bper\b)\s*(.+)$`)

// readUnit reads a unit as headers spell it: ms, in seconds, per h, calls/h, 1/s, %.
func readUnit(unitText string) (Unit, bool) {
	unitText = strings.TrimPrefix(trim(unitText), "in ")
	if unitText == "" || len(unitText) > maxValueBytes {
		return Unit{}, false
	}
	if u, ok := UnitNamed(unitText); ok {
		return u, true
	}
	match := perPeriod().FindStringSubmatch(unitText)
	if match == nil {
		return Unit{}, false
	}
	if u, ok := UnitNamed(match[1] + "/" + match[2]); ok {
		return u, true
	}
	// A thing that is counted, such as calls or requests, has no dimension. A short word is more probably an unknown
	// unit.
	if thing := strings.ToLower(match[1]); thing == "1" || thing == "#" || len(thing) >= 3 && !strings.HasSuffix(thing, "b") || thing == "job" {
		return UnitNamed("/" + match[2])
	}
	return Unit{}, false
}

// UnitNamed looks up a unit of the language by name. Spelled-out names may have capitals.
func UnitNamed(name string) (Unit, bool) {
	// A number may appear only in the denominator, as in /5min.
	if numerator, _, _ := strings.Cut(strings.Replace(name, "per ", "/", 1), "/"); name == "" || strings.ContainsAny(numerator, "0123456789.,+-") {
		return Unit{}, false
	}
	scale, dim, err := unit.Parse("1 " + name)
	if lower := strings.ToLower(name); err != nil && lower != name {
		// Try lower case, as for MS or SECONDS. That is unsafe for a size symbol, where case tells bits from bytes.
		scale, dim, err = unit.Parse("1 " + lower)
		if dim.Size != 0 && !strings.Contains(lower, "byte") && !strings.Contains(lower, "bit") {
			return Unit{}, false
		}
	}
	return Unit{scale, dim}, err == nil && scale > 0
}

// readSuffix reads what follows the number in a cell, which may be nothing.
func readSuffix(suffix string) (Unit, bool) {
	if suffix == "" {
		return Unit{}, true
	}
	return UnitNamed(suffix)
}

// Apply converts a number in this unit to base units. Where the scale is 1/n it divides by n,
// so that 7% is the float64 nearest to 0.07.
func (u Unit) Apply(x float64) float64 {
	if u.Scale == 0 {
		return x
	}
	if u.Scale < 1 {
		if n := math.RoundToEven(1 / u.Scale); 1/n == u.Scale {
			return x / n
		}
	}
	return x * u.Scale
}

// unitLike matches text that is meant as a unit but is ambiguous or unknown: m, Mb, KB/s, per month.
var unitLike = lazy.Regexp(`(?i)^(m|[kmgt]?i?b(ps)?|months?|years?|std\.?|sek\.?|.*(/|\bper ).*)$`)
