package match

import (
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/report/internal/page"
	"github.com/kendall-queueing/kendall/report/internal/sheet"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

// text reports the first line that differs, since the CSV files say better what has moved.
func (d *differences) text(svg bool, saved, fresh io.Reader) error {
	var lines [2][]string
	for i, r := range []io.Reader{saved, fresh} {
		text, err := io.ReadAll(r)
		if err != nil {
			return err
		}
		lines[i] = strings.Split(strings.TrimRight(strings.ReplaceAll(strings.TrimPrefix(string(text), "\ufeff"), "\r\n", "\n"), "\n"), "\n")
	}
	var at place
	for i := range max(len(lines[0]), len(lines[1])) {
		was, is := lineAt(lines[0], i), lineAt(lines[1], i)
		at.advance(is)
		switch {
		case was == is:
		case svg && !sameDrawing(was, is):
			d.add("the chart has changed")
			return nil
		case !svg && !at.sameMarkdown(was, is):
			was, is = excerpts(was, is)
			d.add("line %d was “%s”, is now “%s”", i+1, was, is)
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

// excerpts cuts two lines down to where they part.
func excerpts(a, b string) (string, string) {
	const lead, length = 20, 60
	ra, rb := []rune(a), []rune(b)
	same := 0
	for same < min(len(ra), len(rb)) && ra[same] == rb[same] {
		same++
	}
	if same > length-lead {
		a, b = "…"+string(ra[same-lead:]), "…"+string(rb[same-lead:])
	}
	return show.Clip(a, length), show.Clip(b, length)
}

var numeral = regexp.MustCompile(`-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?`)

// sameBut reports whether two lines are the same but for numbers that near accepts.
// It is also given the text around them.
func sameBut(a, b string, near func(before, after, x, y string) bool) bool {
	if numeral.ReplaceAllString(a, "0") != numeral.ReplaceAllString(b, "0") {
		return false
	}
	inA, inB := numeral.FindAllStringIndex(a, -1), numeral.FindAllString(b, -1)
	for i, span := range inA {
		if x := a[span[0]:span[1]]; x != inB[i] && !near(a[:span[0]], a[span[1]:], x, inB[i]) {
			return false
		}
	}
	return true
}

func value(numeral string) float64 {
	x, _ := strconv.ParseFloat(numeral, 64)
	return x
}

// sameDrawing lets a coordinate round the other way. Labels must be the same.
func sameDrawing(a, b string) bool {
	return sameBut(a, b, func(before, _, x, y string) bool {
		inTag := strings.LastIndexByte(before, '<') > strings.LastIndexByte(before, '>')
		return inTag && math.Abs(value(x)-value(y)) < 0.15
	})
}

// place is where in a report a line stands.
type place struct{ fenced, variables bool }

func (p *place) advance(line string) {
	if strings.HasPrefix(line, "```") {
		p.fenced = !p.fenced
	} else if heading, ok := strings.CutPrefix(line, "## "); ok {
		p.variables = heading == page.VariablesHeading
	}
}

// sameMarkdown lets a computed number round the other way. Those stand in blocks of code, or
// without words in a table's cell. Elsewhere are the user's own numbers, and 99.98 is not 99.99.
func (p place) sameMarkdown(a, b string) bool {
	return sameBut(a, b, func(before, after, x, y string) bool {
		start, end := strings.LastIndex(before, "| "), strings.Index(after, " |")
		alone := start >= 0 && end >= 0 && !strings.ContainsAny(before[start+2:]+after[:end], " `")
		computed := p.fenced || alone && !p.variables
		step := min(lastPlace(x), lastPlace(y))
		// What a check reads may be all rounding error. The CSV files tell tiny results apart.
		residue := strings.HasPrefix(a, "|") && !p.variables && strings.Count(before, "`")%2 == 0 && max(math.Abs(value(x)), math.Abs(value(y))) < 1e-12
		return residue || sheet.Near(value(x), value(y)) ||
			computed && strings.Contains(x+y, ".") && step < math.Abs(value(x))/999 && math.Abs(value(x)-value(y)) < 1.5*step
	})
}

// lastPlace is what a numeral's last digit counts.
func lastPlace(numeral string) float64 {
	mantissa, exponent, _ := strings.Cut(numeral, "e")
	_, decimals, _ := strings.Cut(mantissa, ".")
	power, _ := strconv.Atoi(exponent)
	return math.Pow10(power - len(decimals))
}
