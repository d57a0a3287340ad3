package table

import (
	"encoding/xml"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/kendall-queueing/kendall/internal/lazy"
)

// numberFormat is what a cell's format says about the meaning of its number.
type numberFormat struct {
	date, clock, seconds bool // the number counts days
	percent              bool
	digits               int // leading zeros fill up to this many
}

// formatLiterals are the parts of a format code that are shown as they are, or set a colour or locale.
var formatLiterals = lazy.Regexp(`"[^"]*"|[\\_*].|\[[^\]hms][^\]]*\]|\[magenta\]|general|am/pm|e[+-]`)

// formatMinutes matches an m that means minutes and not the month, because it follows hours or precedes seconds.
var formatMinutes = lazy.Regexp(`h[^a-z]*m+|m+[^a-z]*s`)

func readFormat(code string) numberFormat {
	code = formatLiterals().ReplaceAllString(strings.ToLower(code), "")
	f := numberFormat{percent: strings.Contains(code, "%"), seconds: strings.Contains(code, "s")}
	f.clock = f.seconds || strings.Contains(code, "h") || strings.Contains(code, "[m")
	f.date = strings.ContainsAny(code, "dy") || !f.clock && strings.Contains(code, "m")
	// Days without a month or a year, as in d.hh:mm:ss, count the days of a duration.
	if rest := formatMinutes().ReplaceAllString(code, ""); f.date && f.clock && !strings.ContainsAny(rest, "my") && !strings.Contains(rest, "ddd") {
		f.date = false
		f.seconds = true
	}
	if strings.Trim(code, "0") == "" {
		f.digits = min(len(code), maxDigits)
	}
	return f
}

// builtInFormat returns a code of the same kind as the format with that number in ECMA-376, 18.8.30.
func builtInFormat(id int) string {
	switch {
	case id == 9, id == 10:
		return "0%"
	case id == 18, id == 20, id == 32:
		return "h:mm"
	case id == 19, id == 21, id == 33, id >= 45 && id <= 47:
		return "h:mm:ss"
	case id == 22:
		return "y-m-d h:mm"
	case id >= 14 && id <= 17, id >= 27 && id <= 36, id >= 50 && id <= 58:
		return "y-m-d"
	}
	return ""
}

func (b *workbook) readFormats(name string) error {
	if b.parts[name] == nil {
		return nil
	}
	custom := map[int]numberFormat{}
	ofCells := false
	return b.walk(name, maxIndexBytes, func(_ *part, e xml.StartElement) error {
		id, _ := strconv.Atoi(attribute(e, "numFmtId"))
		switch e.Name.Local {
		case "numFmt":
			custom[id] = readFormat(attribute(e, "formatCode"))
		case "cellXfs", "cellStyleXfs":
			ofCells = e.Name.Local == "cellXfs"
		case "xf":
			if _, found := custom[id]; !found {
				custom[id] = readFormat(builtInFormat(id))
			}
			if ofCells {
				b.formats = append(b.formats, custom[id])
			}
		}
		return nil
	})
}

// lastDay is 31 December 9999, counted as a spreadsheet does.
const lastDay = 2958465

// formatNumber turns a stored number into text with the same meaning, such as a date or a percentage. It keeps the
// digits that the cell's format would round away.
func (b *workbook) formatNumber(stored string, style int) string {
	x, err := strconv.ParseFloat(stored, 64)
	if err != nil {
		return stored
	}
	var f numberFormat
	if style >= 0 && style < len(b.formats) {
		f = b.formats[style]
	}
	switch {
	case (f.date || f.clock) && x >= 0 && x <= lastDay:
		return b.formatDays(x, f)
	case f.date || f.clock:
		return "########" // as a spreadsheet shows a time that is out of range
	case f.percent:
		return strconv.FormatFloat(100*x, 'g', 15, 64) + "%"
	case allDigits(stored):
		return strings.Repeat("0", max(0, f.digits-len(stored))) + stored
	case x != 0 && (math.Abs(x) < 1e-9 || math.Abs(x) > 1e19):
		return strconv.FormatFloat(x, 'g', -1, 64)
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
}

// formatDays formats a number of days since the workbook's epoch as a date, a timestamp or a duration.
func (b *workbook) formatDays(x float64, f numberFormat) string {
	days, part := math.Modf(x)
	micros := math.Round(part * secondsInDay * 1e6)
	// Round to milliseconds if that is within the precision of a spreadsheet: 15 digits, or 9 µs for a current date.
	if millis := math.Round(micros/1e3) * 1e3; math.Abs(micros-millis) <= x*secondsInDay*1e6*1.5e-15 {
		micros = millis
	}
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if b.from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	t := epoch.AddDate(0, 0, int(days)).Add(time.Duration(micros) * time.Microsecond)
	rest := t.Format(":04:05.999999")
	if !f.seconds && t.Second() == 0 && t.Nanosecond() == 0 {
		rest = t.Format(":04")
	}
	const longestDuration = 3653 // days; a value beyond ten years is a date formatted as a time of day
	switch {
	case !f.date && days < longestDuration:
		return fmt.Sprintf("%02d%s", int(t.Sub(epoch).Hours()), rest)
	case !f.clock && micros == 0:
		return t.Format(time.DateOnly)
	}
	return t.Format("2006-01-02 15") + rest
}
