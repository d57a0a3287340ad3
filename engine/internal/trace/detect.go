package trace

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/spec/table"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// detectTime finds the time column. It tries timestamps, then the usual names, then names with a word for time,
// and last any column whose first cells are monotonic. Guessed says that it came to that last step.
func detectTime(r *table.Reader, gaps bool) (column int, guessed bool, err error) {
	columns := r.Columns
	canBeTime := func(c table.Column) bool { return c.Holds != table.Words && canHold(c, unit.Time) }
	if gaps {
		if j := columnNamed(columns, gapNames, canBeTime); j != absent {
			return j, false, nil
		}
	} else if j := detectTimestamps(r); j != absent {
		return j, false, nil
	}
	if j := columnNamed(columns, timeNames, canBeTime); j != absent {
		return j, false, nil
	}
	if j := columnNamed(columns, gapNames, canBeTime); j != absent {
		return absent, false, fmt.Errorf(`%s seems to hold the gaps between packets; set times = "gaps", or else name it in time_column`, r.Label(j))
	}
	// A column with the name of a time that holds no times is taken too, so that reading it reports its first cell.
	if j := columnNamed(columns, timeNames, func(c table.Column) bool { return canHold(c, unit.Time) }); j != absent {
		return j, false, nil
	}
	likely := columnsWhere(columns, func(c table.Column) bool { return canBeTime(c) && hasWord(c, timeWords) && !hasWord(c, durationWords) })
	if len(likely) == 1 {
		return likely[0], false, nil
	}
	likely = columnsWhere(columns, func(c table.Column) bool {
		return canBeTime(c) && !hasWord(c, durationWords) && !hasWord(c, sizeWords) && (gaps || c.Holds != table.Numbers || isMonotonic(c))
	})
	if i := slices.IndexFunc(likely, func(j int) bool { return columns[j].Holds == table.TimesOfDay }); i > 0 {
		r.Warnf("%s is taken as the time; set time_column to confirm it or to pick another", r.Label(likely[i]))
		return likely[i], true, nil
	}
	if len(likely) > 1 && countsRows(columns[likely[0]]) && (r.Headed || len(columns) > 2) {
		likely = likely[1:]
	}
	switch {
	case len(likely) > 0:
		if j := likely[0]; len(columns) > 1 && columns[j].Holds == table.Numbers && (r.Headed || j > 0 || len(columns) > 2) {
			r.Warnf("%s is taken as the time; set time_column to confirm it or to pick another", r.Label(j))
		}
		return likely[0], true, nil
	case !r.Headed && columns[0].Holds == table.Numbers:
		return 0, true, nil
	}
	return absent, false, errors.New("no column is recognisably the time; set time_column to one of " + listColumns(columns))
}

// detectTimestamps finds a column of dates with times, or the time of day that goes with a column of dates.
func detectTimestamps(r *table.Reader) int {
	content := table.Timestamps
	if !slices.ContainsFunc(r.Columns, holding(content)) && slices.ContainsFunc(r.Columns, holding(table.Dates)) {
		content = table.TimesOfDay
	}
	isStart := func(c table.Column) bool { return c.Holds == content && !hasWord(c, durationWords) }
	if j := columnNamed(r.Columns, timeNames, isStart); j != absent {
		return j
	}
	found := columnsWhere(r.Columns, isStart)
	// Beside a timestamp, a column of numbers named "time" is more often how long a request took.
	// So it is preferred only if it is monotonic.
	if numbers := columnNamed(r.Columns, timeNames, holding(table.Numbers)); len(found) == 0 {
		return absent
	} else if numbers != absent && isMonotonic(r.Columns[numbers]) {
		return numbers
	}
	if len(found) > 1 {
		r.Warnf("%s is taken as the time, not %s; set time_column to confirm it or to pick another", r.Label(found[0]), r.Label(found[1]))
	}
	return found[0]
}

// detectSize finds the size column among those not taken, or gives absent. It tries the usual names, then units
// and words for size. Where the names tell nothing, it takes the only column of numbers that is left.
func detectSize(r *table.Reader, taken []int, timeGuessed bool) int {
	columns := slices.Clone(r.Columns)
	for _, j := range taken {
		if j != absent {
			columns[j] = table.Column{}
		}
	}
	canBeSize := func(c table.Column) bool { return c.Holds == table.Numbers && canHold(c, unit.Size) }
	if j := columnNamed(columns, sizeNames, canBeSize); j != absent {
		return j
	}
	// A column with the name of a size whose cells only begin as numbers holds faulty sizes. Reading it reports the first.
	if j := columnNamed(columns, sizeNames, func(c table.Column) bool {
		return c.Holds == table.Words && slices.ContainsFunc(c.Examples, startsWithDigit)
	}); j != absent {
		return j
	}
	likely := columnsWhere(columns, func(c table.Column) bool {
		_, u := splitUnit(c)
		return canBeSize(c) && (u.Dim == unit.Size || hasWord(c, sizeWords) && !hasWord(c, durationWords) && !hasWord(c, otherSizeWords))
	})
	if len(likely) == 0 && (!r.Headed || timeGuessed && len(columns) == 2) {
		likely = columnsWhere(columns, func(c table.Column) bool { return canBeSize(c) && (len(columns) <= 2 || !countsRows(c)) })
		if len(likely) == 1 && (r.Headed || len(columns) > 2) {
			r.Warnf(`%s is taken as the size; set size_column to confirm it, or to "none"`, r.Label(likely[0]))
		}
	}
	switch len(likely) {
	case 0:
		return absent
	case 1:
		return likely[0]
	}
	if slices.ContainsFunc(likely, func(j int) bool { return !countsTokens(columns[j]) }) {
		r.Warnf("%s and %s could each be the size, so none is read; set size_column", r.Label(likely[0]), r.Label(likely[1]))
	}
	return absent
}

// countsTokens reports whether a column is named like the length of a language model's prompt or answer.
func countsTokens(c table.Column) bool {
	_, u := splitUnit(c)
	return u.Dim != unit.Size && hasWord(c, tokenWords)
}

var tokenWords = strings.Fields("input output prompt context completion token tokens")

// otherSizeWords mark a size that is not that of a packet.
var otherSizeWords = strings.Fields("window batch buffer call header")

func startsWithDigit(cell string) bool { return cell != "" && cell[0] >= '0' && cell[0] <= '9' }

// sampleValues reads the first cells of a column well enough to see their trend.
func sampleValues(c table.Column) []float64 {
	var values []float64
	for _, cell := range c.Examples {
		if x, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64); err == nil {
			values = append(values, x)
		}
	}
	return values
}

// isMonotonic reports whether the first cells nearly always rise, or nearly always fall.
func isMonotonic(c table.Column) bool {
	values := sampleValues(c)
	rises, falls := 0, 0
	for i := 1; i < len(values); i++ {
		if values[i] > values[i-1] {
			rises++
		} else if values[i] < values[i-1] {
			falls++
		}
	}
	return len(values) < 2 || rises+falls > 0 && (2*falls <= rises && rises < 8 || 4*falls <= rises || 4*rises <= falls)
}

// countsRows reports whether the first cells are row numbers, from 0 or from 1.
func countsRows(c table.Column) bool {
	values := sampleValues(c)
	for i, x := range values {
		if x != values[0]+float64(i) {
			return false
		}
	}
	return len(values) > 1 && (values[0] == 0 || values[0] == 1)
}
