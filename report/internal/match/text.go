package match

import (
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/internal/lazy"
	"github.com/kendall-queueing/kendall/report/internal/page"
	"github.com/kendall-queueing/kendall/report/internal/sheet"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

// compareText compares a report or a chart. It notes only the first line that differs, because the CSV files show
// better what has moved.
func (d *differences) compareText(svg bool, saved, fresh io.Reader) error {
	var lines [2][]string
	for i, r := range []io.Reader{saved, fresh} {
		text, err := io.ReadAll(r)
		if err != nil {
			return err
		}
		lines[i] = strings.Split(strings.TrimRight(strings.ReplaceAll(strings.TrimPrefix(string(text), "\ufeff"), "\r\n", "\n"), "\n"), "\n")
	}
	var at reportPosition
	for i := range max(len(lines[0]), len(lines[1])) {
		older, newer := lineAt(lines[0], i), lineAt(lines[1], i)
		at.advance(newer)
		switch {
		case older == newer:
		case svg && !sameSVGLine(older, newer):
			d.add("the chart has changed")
			return nil
		case !svg && !at.sameMarkdownLine(older, newer):
			older, newer = excerpts(older, newer)
			d.add("line %d was “%s”, is now “%s”", i+1, older, newer)
			return nil
		}
	}
	return nil
}

func lineAt(lines []string, i int) string {
	if i < len(lines) {
		return lines[i]
	}
	return ""
}

// excerpts shortens two lines to the part around their first difference.
func excerpts(a, b string) (string, string) {
	const lead, length = 20, 60
	ra, rb := []rune(a), []rune(b)
	same := 0
	for same < min(len(ra), len(rb)) && ra[same] == rb[same] {
		same++
	}
	if same > length-lead {
		a = "…" + string(ra[same-lead:])
		b = "…" + string(rb[same-lead:])
	}
	return show.Clip(a, length), show.Clip(b, length)
}

var numeral = lazy.Regexp(`-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?`)

// equalExceptNumbers reports whether two lines differ only in numbers that near accepts. near receives the text of a
// before and after the number, and the number in each line.
func equalExceptNumbers(a, b string, near func(before, after, x, y string) bool) bool {
	if numeral().ReplaceAllString(a, "0") != numeral().ReplaceAllString(b, "0") {
		return false
	}
	inA, inB := numeral().FindAllStringIndex(a, -1), numeral().FindAllString(b, -1)
	for i, span := range inA {
		if x := a[span[0]:span[1]]; x != inB[i] && !near(a[:span[0]], a[span[1]:], x, inB[i]) {
			return false
		}
	}
	return true
}

func parseNumber(numeral string) float64 {
	x, _ := strconv.ParseFloat(numeral, 64)
	return x
}

// sameSVGLine reports whether two lines of SVG are equal, except for coordinates that were rounded the other way.
// Numbers in labels must be identical.
func sameSVGLine(a, b string) bool {
	return equalExceptNumbers(a, b, func(before, _, x, y string) bool {
		inTag := strings.LastIndexByte(before, '<') > strings.LastIndexByte(before, '>')
		return inTag && math.Abs(parseNumber(x)-parseNumber(y)) < 0.15
	})
}

// reportPosition tracks whether a line of a report is inside a code fence, or in the section of variables.
type reportPosition struct{ fenced, variables bool }

func (p *reportPosition) advance(line string) {
	if strings.HasPrefix(line, "```") {
		p.fenced = !p.fenced
	} else if heading, ok := strings.CutPrefix(line, "## "); ok {
		p.variables = heading == page.VariablesHeading
	}
}

// sameMarkdownLine reports whether two lines are equal, except for computed numbers that were rounded the other way. A
// number counts as computed if it is in a code fence or alone in a table cell. Any other number may be the user's own,
// and must not change: 99.98 is not 99.99.
func (p reportPosition) sameMarkdownLine(a, b string) bool {
	return equalExceptNumbers(a, b, func(before, after, x, y string) bool {
		start, end := strings.LastIndex(before, "| "), strings.Index(after, " |")
		alone := start >= 0 && end >= 0 && !strings.ContainsAny(before[start+2:]+after[:end], " `")
		computed := p.fenced || alone && !p.variables
		step := min(lastPlace(x), lastPlace(y))
		// A tiny value that a check read may be nothing but rounding error. Real changes to tiny results still show in
		// the CSV files.
		roundingNoise := strings.HasPrefix(a, "|") && !p.variables && strings.Count(before, "`")%2 == 0 && max(math.Abs(parseNumber(x)), math.Abs(parseNumber(y))) < 1e-12
		return roundingNoise || sheet.Near(parseNumber(x), parseNumber(y)) ||
			computed && strings.Contains(x+y, ".") && step < math.Abs(parseNumber(x))/999 && math.Abs(parseNumber(x)-parseNumber(y)) < 1.5*step
	})
}

// lastPlace returns the place value of a numeral's last digit: 0.01 for 3.25.
func lastPlace(numeral string) float64 {
	mantissa, exponent, _ := strings.Cut(numeral, "e")
	_, decimals, _ := strings.Cut(mantissa, ".")
	power, _ := strconv.Atoi(exponent)
	return math.Pow10(power - len(decimals))
}
