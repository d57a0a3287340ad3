package table

import (
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/kendall-queueing/kendall/internal/lazy"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// readCompound reads a time in several units, such as 1h 30min, 2m 30s or PT2M30S.
func readCompound(cell string) (seconds float64, ok bool) {
	if strings.HasPrefix(cell, "P") {
		return readISODuration(cell)
	}
	if n, ok := scanNumeral(cell); !ok || !strings.ContainsFunc(n.suffix, unicode.IsDigit) {
		return 0, false
	}
	seconds, dim, err := unit.Parse(cell)
	return seconds, err == nil && dim == unit.Time
}

// isoDuration matches a duration of ISO 8601. Years and months have no fixed length, so they must be 0.
var isoDuration = lazy.Regexp(strings.ReplaceAll(`^P(?:0+Y)?(?:0+M)?(?:#W)?(?:#D)?(?:T(?:#H)?(?:#M)?(?:#S)?)?$`, "#", `(\d+(?:[.,]\d+)?)`))

func readISODuration(cell string) (seconds float64, ok bool) {
	match := isoDuration().FindStringSubmatch(cell)
	if match == nil || len(cell) > maxValueBytes {
		return 0, false
	}
	for i, length := range []float64{7 * secondsInDay, secondsInDay, 3600, 60, 1} {
		if x, err := strconv.ParseFloat(strings.Replace(match[i+1], ",", ".", 1), 64); err == nil {
			seconds += x * length
			ok = true
		}
	}
	return seconds, ok
}

// minutesInCompound matches the m of 2m 30s and 1h 5m, which shows what a lone 5m in the same column means.
var minutesInCompound = lazy.Regexp(`^\d+m ?\d|^\d+[dh].*\dm\b`)

// daysAndClock matches a duration that starts with days: 1-02:00:00, 1.02:00:00, 1+02:00:00, 1:02:00:00 or
// 1 day, 2:00:00.
var daysAndClock = lazy.Regexp(`^(\d{1,5})(?:[-.+:]| ?d(?:ays?)?,? )(\d\d?:\d\d:\d\d(?:[.,]\d+)?)$`)

func scanDaysAndClock(cell string) (clock, bool) {
	if len(cell) < len("1-2:00:00") || strings.Count(cell, ":") < 2 {
		return clock{}, false
	}
	match := daysAndClock().FindStringSubmatch(cell)
	if match == nil {
		return clock{}, false
	}
	c, ok := scanClock(match[2])
	ok = ok && c.seconds.Whole < secondsInDay
	days, _ := readDecimal(match[1], 0)
	c.seconds.Whole += int64(days.whole) * secondsInDay
	return c, ok
}

// learnDurations notes what a column's first cells show about the short forms of its durations.
func (f *columnFormat) learnDurations(examples []string) {
	f.loneMinutes = slices.ContainsFunc(examples, minutesInCompound().MatchString)
	// Slurm and ps write days before a dash, and leave out hours that are 0.
	f.omitsHours = slices.ContainsFunc(examples, func(cell string) bool {
		_, ok := scanDaysAndClock(cell)
		return ok && strings.Contains(cell, "-")
	})
}

// Duration reads a cell such as 0:02:30 or 1-02:00:00 as seconds. For a cell of two parts, the column's name must say
// whether they are h:mm or mm:ss.
func (r *Reader) Duration(column int) (float64, error) {
	c, ok := scanClock(r.Text(column))
	if !ok {
		c, ok = scanDaysAndClock(r.Text(column))
	}
	switch {
	case !ok:
		return 0, r.Expected(column, "a duration such as 0:02:30")
	case c.twoParts && r.inMinutes(column):
		c.seconds.Whole /= 60
	case c.twoParts && !r.inHours(column):
		return 0, r.Errorf(column, "%s may be hours and minutes, or minutes and seconds; add (h:mm) or (mm:ss) to the column's name", quoted(r.Text(column)))
	}
	return c.seconds.Float(), nil
}

// inMinutes reports whether a cell of two parts is known to be mm:ss.
func (r *Reader) inMinutes(column int) bool {
	f := &r.formats[column]
	named := f.remark != "" && (f.remark[0] == 'm' || f.remark[0] == 'M') && strings.Contains(f.remark, ":")
	return named || f.omitsHours && !r.inHours(column)
}

// inHours reports whether a column's name says h:mm.
func (r *Reader) inHours(column int) bool {
	return strings.Contains(strings.ToLower(r.formats[column].remark), "h:m")
}
