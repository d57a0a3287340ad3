package show

import (
	"math"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/unit"
)

const (
	// Digits is how many significant digits an exact value shows.
	Digits = 4
	// AllDigits is the number of significant digits that are the same on every processor.
	AllDigits = 10
	// smallestPercentage is the probability below which scientific notation reads better than a percentage.
	smallestPercentage = 1e-4
)

// Scale is a unit: a value divided by Size is in that unit.
type Scale struct {
	Name string
	Size float64
}

var (
	percent = Scale{"%", 0.01}
	years   = Scale{"years", 365 * 24 * 3600}
)

// ScaleFor picks a readable unit for a number.
func ScaleFor(c result.Cell) Scale {
	if c.Number == 0 && c.Simulated && c.CI < math.Inf(1) { // The bound of an event that was not seen is all that there is to read.
		c.Number = c.CI
	}
	if c.Share && (c.Number == 0 || math.Abs(c.Number) >= smallestPercentage) {
		return percent
	}
	if c.Dim == unit.Time && math.Abs(c.Number) >= 2*years.Size && !math.IsInf(c.Number, 0) {
		return years
	}
	size, name := unit.Pick(c.Number, c.Dim)
	if math.Abs(c.Number)/size < 1e-4 && c.Number != 0 && (c.Dim == unit.Time || math.Abs(c.Number)/size < 1e-9) {
		size, name = 1, c.Dim.Base() // 1e-30 s, rather than 1e-21 ns
	}
	if strings.HasPrefix(name, "1/") {
		name = name[1:]
	}
	return Scale{name, size}
}

// Label returns the unit's name for use without a number: "per h" for "/h".
func (s Scale) Label() string {
	if period, ok := strings.CutPrefix(s.Name, "/"); ok {
		return "per " + period
	}
	return s.Name
}

// Value writes a cell in its own readable unit, with its interval if it has one.
func Value(c result.Cell) string { return ScaleFor(c).Value(c, Digits) }

// EmptyItem stands for an item of a list that has no value.
const EmptyItem = "–"

// Value formats a cell in this unit. A simulated value is rounded to the second significant digit of its interval.
func (s Scale) Value(c result.Cell, digits int) string {
	switch {
	case c.Kind == result.Text:
		return Line(c.Text)
	case c.Kind == result.Flag && c.CI > 0:
		return "undecided"
	case c.Kind == result.Flag:
		return strconv.FormatBool(c.Number != 0)
	case c.Kind == result.Empty || math.IsNaN(c.Number):
		return ""
	case math.IsInf(c.Number, 1):
		return "∞"
	case math.IsInf(c.Number, -1):
		return "-∞"
	}
	x, ci := c.Number/s.Size, c.CI/s.Size
	digits = digitsFor(c, digits)
	var text string
	switch {
	case !c.Simulated || ci <= 1e-9*math.Abs(x):
		text = formatNumber(x, digits)
	case math.IsInf(ci, 0) || math.IsNaN(ci):
		text = formatNumber(x, digits) + " ± ∞"
	case x == 0 || c.Share && x > 0 && x < ci/100: // The interval is the bound of a rare event, and would round the estimate away.
		text = formatNumber(x, 2) + " ± " + formatNumber(ci, 2)
	default:
		text = withInterval(x, ci)
	}
	return s.withName(text)
}

// digitsFor raises digits so that an availability such as 99.99987% does not round to 100%.
func digitsFor(c result.Cell, digits int) int {
	if c.Share && c.Number > 0.99 && c.Number < 1 {
		return max(digits, min(1-exponent(1-c.Number), AllDigits+2))
	}
	return digits
}

// withName puts the unit's name after a number.
func (s Scale) withName(text string) string {
	if s.Name == "" || s.Name == "%" || s.Name[0] == '/' {
		return text + s.Name
	}
	return text + " " + s.Name
}
