package logs

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/kendall-queueing/kendall/internal/lazy"
	"github.com/kendall-queueing/kendall/spec/table"
)

// maxRecordBytes is the limit of a line, as in a table.
const maxRecordBytes = 4 << 20

// A lineParser fills in the cells of a line, and reports whether the line is a record.
type lineParser func(line string, cells []string) (isRecord bool, err error)

// byLine makes the parser of a log that has a record on each line. Blank lines are skipped.
func byLine(source io.Reader, parse lineParser) table.Parser {
	lines := bufio.NewScanner(source)
	lines.Buffer(make([]byte, 64<<10), maxRecordBytes)
	number := 0
	return func(cells []string) (int, error) {
		// After a failed read the scanner still yields the part of a line that it holds.
		for lines.Scan() && lines.Err() == nil {
			number++
			line := trimLine(lines.Text())
			if line == "" {
				continue
			}
			if isRecord, err := parse(line, cells); isRecord || err != nil {
				return number, err
			}
		}
		if errors.Is(lines.Err(), bufio.ErrTooLong) {
			return number + 1, fmt.Errorf("the line is longer than the limit of %d MiB", maxRecordBytes>>20)
		}
		return 0, cmp.Or(lines.Err(), io.EOF)
	}
}

// newParser makes the parser of a log whose lines do not depend on each other.
func (parse lineParser) newParser(source io.Reader) table.Parser { return byLine(source, parse) }

var colourCode = lazy.Regexp("\x1b\\[[0-9;]*[mK]")

// trimLine removes outer blanks, a terminal's colours, and the byte-order mark of a file that was appended to another.
// It also undoes the non-breaking spaces that pasting leaves.
func trimLine(line string) string {
	if strings.Contains(line, "\x1b") {
		line = colourCode().ReplaceAllString(line, "")
	}
	return strings.TrimSpace(strings.TrimPrefix(strings.ReplaceAll(line, "\u00a0", " "), "\ufeff"))
}

// badLine returns the error for a line that is not what it should be, such as "an entry of an access log".
func badLine(line, what string) error {
	return fmt.Errorf("%.60q is not %s; correct the line, or remove it", line, what)
}

// words takes a line apart at its blanks.
type words struct{ rest string }

// next takes the next word, or gives "". A word in double quotes may hold blanks and \", and loses its quotes. If its
// quote is not closed, it is the rest of the line.
func (w *words) next() string {
	s := strings.TrimLeft(w.rest, " \t")
	if !strings.HasPrefix(s, `"`) {
		end := 0
		for end < len(s) && s[end] != ' ' && s[end] != '\t' {
			end++
		}
		w.rest = s[end:]
		return s[:end]
	}
	for i := 1; i < len(s); i++ {
		if s[i] == '\\' {
			i++
		} else if s[i] == '"' && (i+1 == len(s) || s[i+1] == ' ' || s[i+1] == '\t') {
			w.rest = s[i+1:]
			return s[1:i]
		}
	}
	w.rest = ""
	return s[1:]
}

// fill takes a word for each cell, and returns how many there were.
func (w *words) fill(cells []string) int {
	n := 0
	for ; n < len(cells) && w.rest != ""; n++ {
		cells[n] = w.next()
	}
	return n
}

// splitRequest gives the method and the path of a request line such as "GET http://host/a?b=1 HTTP/1.1".
func splitRequest(line string) (method, path string) {
	method, path, _ = strings.Cut(line, " ")
	path, _, _ = strings.Cut(path, " ")
	path, _, _ = strings.Cut(path, "?")
	if _, address, found := strings.Cut(path, "://"); found && path[0] != '/' {
		path = "/"
		if i := strings.IndexByte(address, '/'); i >= 0 {
			path = address[i:]
		}
	}
	return method, path
}

func isDigits(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(c rune) bool { return c < '0' || c > '9' })
}

// isMilliseconds reports whether a word is a time since 1970 in milliseconds, from the year 2001 on.
func isMilliseconds(word string) bool { return len(word) == 13 && isDigits(word) }

// startsLike reports whether one of the first lines passes a test. A log may start with a title, or a part of a line.
func startsLike(head []string, test func(line string) bool) bool {
	for _, line := range head[:min(len(head), 5)] {
		if test(line) {
			return true
		}
	}
	return false
}
