package expr

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/spec/unit"
)

// Describe names a value in a message: `"30/h", a rate`.
func (v Value) Describe() string {
	switch v.Kind {
	case Number:
		if v.Dim == unit.None {
			return "the number " + formatNumber(v.Num, v.Dim)
		}
		return unit.Format(v.Num, v.Dim) + ", " + v.Dim.Noun()
	case Text:
		if v.numeric && v.Dim != unit.None {
			return fmt.Sprintf("%q, %s", v.text(), v.Dim.Noun())
		}
		return fmt.Sprintf("the text %.60q", v.text())
	case Bool:
		return strconv.FormatBool(v.Num != 0)
	case Results:
		return v.Record().Address() + ", which holds several results"
	case Pending:
		return v.Dim.Noun()
	}
	return [...]string{
		Null: "null", List: "a list", Object: "an object", Series: "a distribution", Outcome: "a distribution that is a result",
		Process: "an arrival process", Interval: "a between() range", Schedule: "a schedule", ScheduledSeries: "a distribution scaled by a schedule",
		Step: "a step",
	}[v.Kind]
}

// Expected gives the error for a value of the wrong kind. For a pending value that is ErrPending, and for a Missing one
// its reason.
func (v Value) Expected(what string) error {
	switch {
	case v.Kind == Pending:
		return ErrPending
	case v.Kind == Null && v.MissingReason() != nil:
		return v.MissingReason()
	case v.isBlankCell():
		return ErrNoJobs
	case isColumn(v):
		return Mismatch("expected %s, but found a column, which has a value for each arrival", what)
	case v.Kind == Schedule:
		return Mismatch("expected %s, but found a schedule%s", what, scheduleUses)
	case v.Kind == ScheduledSeries:
		return Mismatch("expected %s, but found %s, which only service, work and delay take", what, v.Describe())
	}
	return Mismatch("expected %s, but found %s", what, v.Describe())
}

// Quantity reads the value as a number with its dimension.
func (v Value) Quantity() (float64, unit.Dim, error) {
	if v.Kind == Number || v.Kind == Text && v.numeric {
		return v.Num, v.Dim, nil
	}
	if cell, ok := v.ref.(*nonNumericCell); ok {
		return 0, unit.None, cell.cellError
	}
	if v.Kind == Process {
		return 0, unit.None, Mismatch("expected a number, but found an arrival process; rate(process) gives its rate, and scale(process, 0.5) halves its gaps, for twice the traffic")
	}
	if _, ok := v.timeOfDay(); ok {
		return 0, unit.None, Mismatch(`%q is read as a time of day only among the times of a schedule; write it with units, as in "8h 30min" or "4min 30s". `+
			`In a table, end the column's name with (h:mm) or (mm:ss)`, v.text())
	}
	if v.Kind == Text && !v.isBlankCell() {
		if _, _, err := unit.Parse(v.text()); !errors.Is(err, unit.ErrNotQuantity) && err != nil {
			return 0, unit.None, mismatchError{err}
		}
	}
	return 0, unit.None, v.Expected(`a number, or a quantity such as "2min"`)
}

// needsUnit says whether a bare number would leave open whether it counts bits or bytes.
func needsUnit(dim unit.Dim, x float64) bool { return dim == unit.Size && x != 0 && !math.IsInf(x, 0) }

// bareSizeError refuses a size without a unit.
func bareSizeError(x float64) error {
	return Mismatch(`a size must carry its unit, since bits and bytes are easily confused; write "%[1]gB" or "%[1]gbit"`, x)
}

// In reads the value as a number of the given dimension. A bare number fits any but a size.
func (v Value) In(dim unit.Dim) (float64, error) {
	if v.Kind == Number && v.suffix == 0 && (v.Dim == dim || v.Dim == unit.None && dim != unit.Size) {
		return v.Num, nil // as at nearly every point of a sweep
	}
	v = v.ApplySuffix(dim)
	x, have, err := v.Quantity()
	switch {
	case v.Kind == Pending && v.numeric && v.Dim != dim && v.Dim != unit.None, err == nil && have != dim && have != unit.None:
		return 0, Mismatch("expected %s, but found %s%s", dim.Noun(), v.Describe(), conversionHint(v.Dim, dim))
	case err == nil && have != dim && needsUnit(dim, x):
		return 0, bareSizeError(x)
	}
	return x, err
}

// conversionHint gives the end of a message that says how to get the wanted dimension, or "".
func conversionHint(have, want unit.Dim) string {
	switch {
	case want == unit.None:
		return fmt.Sprintf(`; divide it by a unit, such as "1%s"`, strings.TrimPrefix(have.Base(), "1"))
	case have.Times(want) == unit.None:
		return "; its reciprocal, 1 / x, is " + want.Noun()
	case have == unit.Bandwidth && want == unit.Rate:
		return `; divide it by the mean size of a packet, as in "10Mbit/s" / "1500B"`
	case have == unit.Size && want == unit.Bandwidth:
		return `; write a bandwidth as "10Mbit/s"`
	}
	return ""
}

// Whole reads the value as a whole number, allowing for rounding.
func (v Value) Whole() (int, error) {
	x, err := v.In(unit.None)
	whole := math.Round(x)
	if err == nil && (math.Abs(x-whole) > 1e-12*max(1, math.Abs(x)) || math.Abs(x) > 1<<53) {
		err = fmt.Errorf("expected a whole number, but found %s; ceil(), floor() and round() give one", formatNumber(x, unit.None))
	}
	return int(whole), err
}

// Bool reads the value as true or false.
func (v Value) Bool() (bool, error) {
	if v.Kind == Text && (strings.EqualFold(v.text(), "true") || strings.EqualFold(v.text(), "false")) {
		return strings.EqualFold(v.text(), "true"), nil
	}
	if v.Kind != Bool {
		return false, v.Expected("true or false")
	}
	return v.Num != 0, nil
}

// Text reads the value as text. A number is written with its unit.
func (v Value) Text() (string, error) {
	switch v.Kind {
	case Text:
		return v.text(), nil
	case Number:
		if v.numeric || v.IsCode() {
			return v.text(), nil
		}
		return formatNumber(v.Num, v.Dim), nil
	case Bool:
		return strconv.FormatBool(v.Num != 0), nil
	}
	return "", v.Expected("text")
}

// IsCode says whether a number from a table is probably an identifier that must be shown as it was written: it has a
// leading zero, as 007 does, or more than 12 digits.
func (v Value) IsCode() bool {
	const mostDigits = 12
	written := v.CellText()
	for _, c := range []byte(written) {
		if c < '0' || c > '9' {
			return false
		}
	}
	return v.Dim == unit.None && (len(written) > mostDigits || len(written) > 1 && written[0] == '0')
}

func formatNumber(x float64, dim unit.Dim) string { return unit.FormatDigits(x, dim, 12) }

// Items reads the value as a list.
func (v Value) Items() ([]Value, error) {
	if v.Kind != List {
		return nil, v.Expected("a list")
	}
	return v.items(), nil
}

// Fields reads the value as an object. A collection of results, such as a network's stations, is one too.
func (v Value) Fields(s *Scope) (*Fields, error) {
	if v.Kind == Object {
		return v.fields(), nil
	}
	if v.Kind != Results {
		return nil, v.Expected("an object, { name = value }")
	}
	keys, err := v.Record().Keys(s)
	if err == nil && keys == nil {
		err = v.Expected("an object, { name = value }")
	}
	fields := &Fields{}
	for i := 0; i < len(keys) && err == nil; i++ {
		var member Value
		member, err = v.Record().Attr(s, keys[i])
		fields.Set(keys[i], member)
	}
	return fields, err
}

// Numbers reads the value as a list of numbers of one dimension. Bare numbers take that of the others.
func (v Value) Numbers() ([]float64, unit.Dim, error) {
	items, err := v.Items()
	if err != nil {
		return nil, unit.None, err
	}
	return numbers(items)
}

func numbers(items []Value) ([]float64, unit.Dim, error) {
	dim := unit.None
	for _, item := range items {
		if dim == unit.None && (item.Kind == Number || item.numeric) {
			dim = item.Dim
		}
	}
	list, err := numbersIn(items, dim)
	return list, dim, err
}

// NumbersIn reads the value as a list of numbers of the given dimension.
func (v Value) NumbersIn(dim unit.Dim) ([]float64, error) {
	items, err := v.Items()
	if err != nil {
		return nil, err
	}
	return numbersIn(items, dim)
}

func numbersIn(items []Value, dim unit.Dim) (list []float64, err error) {
	list = make([]float64, len(items))
	for i := 0; i < len(items) && err == nil; i++ {
		list[i], err = items[i].In(dim)
	}
	return list, err
}

// textOrEmpty is Text for messages, which can do without the error.
func (v Value) textOrEmpty() string {
	text, _ := v.Text()
	return text
}
