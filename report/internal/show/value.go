package show

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/unit"
)

const (
	// Digits is how many significant digits an exact value shows.
	Digits = 4
	// AllDigits is how many survive from one processor to another.
	AllDigits = 10
	// smallestPercentage is the share below which a power of ten reads better.
	smallestPercentage = 1e-4
)

// Scale is a unit: a value divided by Size is in that unit.
type Scale struct {
	Name string
	Size float64
}

var percent = Scale{"%", 0.01}

// ScaleFor picks a readable unit for a number.
func ScaleFor(c result.Cell) Scale {
	if c.Share && (c.Number == 0 || math.Abs(c.Number) >= smallestPercentage) {
		return percent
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

// Alone is the unit's name where no number precedes it.
func (s Scale) Alone() string {
	if period, ok := strings.CutPrefix(s.Name, "/"); ok {
		return "per " + period
	}
	return s.Name
}

// Value writes a cell in its own readable unit, with its interval if it has one.
func Value(c result.Cell) string { return ScaleFor(c).Value(c, Digits) }

// Input writes a cell that a user chose, and so with all its digits unless they run on.
func Input(c result.Cell) string {
	scale := ScaleFor(c)
	if full := scale.Value(c, AllDigits); full == scale.Value(c, AllDigits-2) {
		return full
	}
	return Value(c)
}

// Value writes a cell in this unit. A simulated value ends at the second digit of its interval.
func (s Scale) Value(c result.Cell, digits int) string {
	switch {
	case c.Kind == result.Text:
		return Line(c.Text)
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
	if c.Share && c.Number > 0.99 && c.Number < 1 { // every nine counts
		digits = min(max(digits, 1-exponent(1-c.Number)), AllDigits+2)
	}
	var text string
	switch {
	case !c.Simulated || ci <= 1e-9*math.Abs(x):
		text = number(x, digits)
	case math.IsInf(ci, 0) || math.IsNaN(ci):
		text = number(x, digits) + " ± ∞"
	default:
		text = withInterval(x, ci)
	}
	if s.Name == "" || s.Name == "%" || s.Name[0] == '/' {
		return text + s.Name
	}
	return text + " " + s.Name
}

// Column writes cells that stand together: in one unit, if they are near enough in size for that.
func Column(cells []result.Cell, digits int) []string {
	var numbers []result.Cell
	for _, c := range cells {
		if c.Kind == result.Number && c.Number != 0 && !math.IsInf(c.Number, 0) {
			c.Number = math.Abs(c.Number)
			numbers = append(numbers, c)
		}
	}
	scaleFor := ScaleFor
	if shared, ok := sharedScale(numbers); ok {
		scaleFor = func(c result.Cell) Scale {
			if c.Dim != numbers[0].Dim || c.Share != numbers[0].Share {
				return ScaleFor(c)
			}
			return shared
		}
	}
	texts := make([]string, len(cells))
	for i, c := range cells {
		texts[i] = scaleFor(c).Value(c, digits)
	}
	return texts
}

// Inputs is Column for cells that a user chose: with enough digits to tell them apart.
func Inputs(cells []result.Cell) []string {
	distinct := func(texts []string) int { return len(slices.Compact(slices.Sorted(slices.Values(texts)))) }
	full := Column(cells, AllDigits)
	if slices.Equal(full, Column(cells, AllDigits-2)) {
		return full
	}
	for digits := Digits; digits < AllDigits; digits++ {
		if texts := Column(cells, digits); distinct(texts) == distinct(full) {
			return texts
		}
	}
	return full
}

func sharedScale(numbers []result.Cell) (Scale, bool) {
	if len(numbers) == 0 {
		return Scale{}, false
	}
	middle := numbers[0]
	low, high := middle.Number, middle.Number
	for _, c := range numbers {
		if c.Dim != middle.Dim || c.Share != middle.Share {
			return Scale{}, false
		}
		low, high = min(low, c.Number), max(high, c.Number)
	}
	if middle.Share && low < smallestPercentage {
		return Scale{Size: 1}, true
	}
	for _, middle.Number = range []float64{high, low} {
		if scale := ScaleFor(middle); low/scale.Size >= 0.0099 && high/scale.Size < 1e5 {
			return scale, true
		}
	}
	return Scale{}, false
}

// Apart writes two cells that differ, with the digits that it takes to see it.
func Apart(a, b result.Cell) (string, string) {
	var texts []string
	for digits := Digits; digits <= AllDigits+2; digits += 2 {
		if texts = Column([]result.Cell{a, b}, digits); texts[0] != texts[1] {
			break
		}
	}
	if texts[0] == texts[1] && a.Simulated && b.Simulated { // the intervals hide the difference
		if a.Number == b.Number {
			a.Number, b.Number = a.CI, b.CI
			a.Simulated, b.Simulated = false, false
			from, to := Apart(a, b)
			return "± " + from, "± " + to
		}
		a.Simulated, b.Simulated = false, false
		return Apart(a, b)
	}
	return cmp.Or(texts[0], "empty"), cmp.Or(texts[1], "empty")
}
