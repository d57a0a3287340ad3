package table

import (
	"cmp"
	"math"
	"strconv"

	"github.com/kendall-queueing/kendall/spec/unit"
)

// Number reads a cell of the current row. The unit is the cell's own, else the column's, else none.
func (r *Reader) Number(column int) (float64, Unit, error) {
	x, u, ok, err := r.number(column)
	if !ok && err == nil {
		err = r.notNumber(column)
	}
	return x, u, err
}

func (r *Reader) number(column int) (x float64, u Unit, ok bool, err error) {
	if p, ok := readDecimal(r.Text(column), r.decimalOf(column)); ok {
		if x, ok := p.float(); ok {
			return x, r.Columns[column].Unit, true, nil
		}
	}
	plain, u, err := r.numeral(column)
	if plain == "" {
		return 0, u, false, err
	}
	x, rangeErr := strconv.ParseFloat(plain, 64)
	return x, u, rangeErr == nil && !math.IsInf(x*u.Scale, 0), nil
}

// Exact is Number for a cell with more digits than a float64 holds.
func (r *Reader) Exact(column int) (Exact, Unit, error) {
	if p, ok := readDecimal(r.Text(column), r.decimalOf(column)); ok {
		return p.exact(), r.Columns[column].Unit, nil
	}
	plain, u, err := r.numeral(column)
	x, ok := parseExact(plain)
	if !ok && err == nil {
		err = r.notNumber(column)
	}
	return x, u, err
}

func (r *Reader) decimalOf(column int) byte {
	if r.scanner.row.isNative(column) {
		return '.'
	}
	return r.formats[column].decimal
}

// numeral returns a cell's number in the form that strconv parses, and its unit. The text is "" if the cell is not a
// number.
func (r *Reader) numeral(column int) (string, Unit, error) {
	h := &r.formats[column]
	n, ok := scanNumeral(r.Text(column))
	if n.suffix == "m" && h.loneMinutes {
		n.suffix = "min"
	}
	if ok && n.suffix != h.suffix {
		var u Unit
		u, ok = readSuffix(n.suffix)
		if ok {
			h.suffix = n.suffix
			h.unit = u
		}
	}
	if !ok {
		if seconds, ok := readCompound(r.Text(column)); ok {
			return strconv.FormatFloat(seconds, 'f', -1, 64), Unit{1, unit.Time}, nil
		}
		return "", Unit{}, nil
	}
	if r.decimalOf(column) == 0 && n.hasMark() {
		h.decimal = n.impliedMark()
		if h.decimal == 0 {
			var err error
			h.decimal, err = r.resolveDecimalMark(column, n)
			if err != nil {
				return "", Unit{}, err
			}
		}
	}
	plain, _ := n.canonical(cmp.Or(r.decimalOf(column), '.'))
	return plain, cmp.Or(h.unit, r.Columns[column].Unit), nil
}

func (r *Reader) notNumber(column int) error {
	cell := r.Text(column)
	if n, ok := scanNumeral(cell); ok && n.impliedMark() != 0 && n.impliedMark() != r.decimalOf(column) && isValue(cell) {
		source := "as other cells of the column show"
		if r.decimal != 0 {
			source = "as the decimal option says"
		}
		return r.Errorf(column, "%s is not a number if the decimal mark is %q, %s; write all numbers one way",
			quoted(cell), string(r.decimalOf(column)), source)
	}
	if n, ok := scanNumeral(cell); ok && unitLike().MatchString(n.suffix) {
		if _, _, err := unit.Parse("1" + n.suffix); err != nil {
			return r.Errorf(column, "the unit of %s is not clear: %v", quoted(cell), err)
		}
	}
	if infinitySign(cell) != 0 {
		return r.Expected(column, "a finite number")
	}
	return r.Expected(column, "a number")
}

// timestampCache holds the last date and time zone of a column, which seldom change from one row to the next.
type timestampCache struct {
	date, rest string
	days       int64
	zone       zone
	seen       bool
}

// Timestamp reads a cell that holds a date, a time of day or both, as seconds from 1970 or from midnight.
func (r *Reader) Timestamp(column int) (Exact, error) {
	cell, holds := r.Text(column), r.Columns[column].Holds
	if holds == Numbers && len(cell) >= 14 { // 20240301100000
		cell = cell[:8] + "T" + cell[8:]
	}
	if holds == TimesOfDay && isCompactClock(cell) {
		cell = cell[:2] + ":" + cell[2:4] + ":" + cell[4:]
	}
	day, timeOfDay, rest := splitTimestamp(cell)
	c, timed := scanClock(timeOfDay)
	if holds == TimesOfDay && (day != "" || !timed) {
		if elapsed, ok := scanDaysAndClock(cell); ok {
			return elapsed.seconds, nil
		}
		return Exact{}, r.Expected(column, "a time of day")
	}
	// Spreadsheets write midnight as a bare date.
	if holds != TimesOfDay && (day == "" || timeOfDay != "" && (!timed || c.noHours || c.seconds.Whole > secondsInDay)) {
		return Exact{}, r.Expected(column, "a date and time")
	}
	m := &r.formats[column].timestamps
	if day != m.date {
		days, err := r.days(column, day)
		if err != nil {
			return Exact{}, err
		}
		m.date = day
		m.days = days
	}
	if !m.seen || rest != m.rest {
		z, ok := scanZone(rest)
		if !ok {
			return Exact{}, r.Expected(column, "a date and time")
		}
		if m.seen && z.name != m.zone.name && (!z.known || !m.zone.known) {
			return Exact{}, r.Errorf(column, "the time zone changes from %q to %q, and the step between them is not known; "+
				"give every time an offset such as +01:00", m.zone.name, z.name)
		}
		m.rest = rest
		m.zone = z
		m.seen = true
	}
	if c.twoParts && holds == TimesOfDay && r.inMinutes(column) {
		c.seconds.Whole /= 60
	}
	seconds, ok := m.zone.toUTC(c.seconds.Whole)
	if !ok {
		return Exact{}, r.Expected(column, "a time of day")
	}
	return Exact{m.days*secondsInDay + seconds, c.seconds.Billionths}, nil
}

// days reads the date of a cell as days since 1 January 1970.
func (r *Reader) days(column int, day string) (days int64, err error) {
	h := &r.formats[column]
	digits, compact := compactDate(day)
	d, separated := scanDate(day)
	switch {
	case !compact && !separated:
		return 0, r.Expected(column, "a date")
	case h.order != "" || d.order != "":
	case compact:
		h.order, err = r.resolveCompactOrder(column)
	case d.impliedOrder() != "":
		h.order = d.impliedOrder()
	default:
		h.order, err = r.resolveDateOrder(column)
	}
	if err != nil {
		return 0, err
	}
	days, exists := d.days(h.order)
	if compact {
		days, exists = compactDays(digits, h.order)
	}
	if !exists {
		return 0, r.Errorf(column, "%s is not a date in the order %q; correct it, or set date_order", quoted(r.Text(column)), h.order)
	}
	return days, nil
}
