package sheet

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

// NewReader returns a reader for a CSV file of a results folder. It skips a byte-order mark, which an editor may have
// added.
func NewReader(r io.Reader) *csv.Reader {
	in := bufio.NewReaderSize(r, 1<<16)
	if start, _ := in.Peek(3); string(start) == "\ufeff" {
		_, _ = in.Discard(3)
	}
	reader := csv.NewReader(in)
	reader.FieldsPerRecord = -1
	reader.LazyQuotes = true
	return reader
}

// Value is a row of results.csv, read back.
type Value struct {
	Block, Part, Metric string
	// Repeat marks the simulated row that follows the analytic row of the same name when the method is "both".
	Repeat bool
	Cell   result.Cell
	Unit   string
	Method string
	// OnlyWarns marks a check that has not passed, and has the severity of a warning.
	OnlyWarns bool
}

// Name is the expression that reads the value.
func (v Value) Name() string {
	if v.Repeat {
		return show.Address(v.Block, v.Part, v.Metric) + " (simulated)"
	}
	return show.Address(v.Block, v.Part, v.Metric)
}

// key identifies a value across runs.
type key struct {
	block, part, metric string
	repeat              bool
}

func (v Value) key() key { return key{v.Block, v.Part, v.Metric, v.Repeat} }

// ErrNotResults says that a file is not laid out as results.csv is.
var ErrNotResults = errors.New("it does not have the columns " + resultsHeader)

// ReadResults reads results.csv.
func ReadResults(r io.Reader) ([]Value, error) {
	records, err := NewReader(r).ReadAll()
	if err != nil {
		return nil, err
	}
	if len(records) == 0 || strings.Join(records[0], ",") != resultsHeader {
		return nil, ErrNotResults
	}
	values, seen := make([]Value, len(records)-1), make(map[key]bool, len(records))
	for i, f := range records[1:] {
		if len(f) != len(records[0]) {
			return nil, fmt.Errorf("row %d: %w", i+1, ErrNotResults)
		}
		v := Value{Block: f[0], Part: f[1], Metric: f[2], Cell: parseCell(f[3], f[4], f[5]), Unit: f[5], Method: f[6]}
		v.Repeat = seen[v.key()]
		seen[v.key()] = true
		values[i] = v
	}
	return values, nil
}

const (
	// tolerance is the relative difference that may arise between processors: the last three of twelve digits.
	tolerance = 1e-9
	// roundingNoise is the magnitude below which a number may be a zero with rounding error.
	roundingNoise = 1e-14
)

// Near reports whether two numbers differ only as they might between processors. Tiny numbers of the same sign are
// compared by their ratio, so 1e-60 is not near 1e-50. Rounding noise that changes its sign or becomes zero counts as
// near.
func Near(a, b float64) bool {
	size := max(math.Abs(a), math.Abs(b))
	if a == b || math.IsInf(size, 0) {
		return a == b
	}
	return math.Abs(a-b) <= tolerance*size || size < roundingNoise && cmp.Compare(a, 0) != cmp.Compare(b, 0)
}

// Same is Near for cells. Intervals may differ by the tolerance relative to the value.
func Same(a, b result.Cell) bool {
	if a.Kind != result.Number || b.Kind != result.Number {
		return a == b
	}
	return Near(a.Number, b.Number) && a.Simulated == b.Simulated &&
		(Near(a.CI, b.CI) || math.Abs(a.CI-b.CI) <= tolerance*math.Abs(a.Number))
}

// Pair is a value in two runs. One side is nil if that run lacks it.
type Pair struct{ Before, After *Value }

// Pairs matches the values of two runs by name. It lists those of the later run in order, and then those that only the
// earlier run has.
func Pairs(before, after []Value) []Pair {
	left := make(map[key]*Value, len(before))
	for i := range before {
		left[before[i].key()] = &before[i]
	}
	pairs := make([]Pair, len(after))
	for i := range after {
		pairs[i] = Pair{left[after[i].key()], &after[i]}
		delete(left, after[i].key())
	}
	for i := range before {
		if left[before[i].key()] != nil {
			pairs = append(pairs, Pair{Before: &before[i]})
		}
	}
	return pairs
}

// Column is a column of a CSV file, together with the column of its intervals if it has one.
type Column struct {
	Name, Unit string
	index      int
	intervals  bool
}

// Columns reads a header.
func Columns(header []string) []Column {
	var columns []Column
	for i := 0; i < len(header); i++ {
		column := Column{Name: header[i], index: i, intervals: i+1 < len(header) && header[i+1] == header[i]+intervalSuffix}
		columns = append(columns, column)
		if column.intervals {
			i++
		}
	}
	return columns
}

// Text returns the column's field of a record, which must be as long as the header.
func (c Column) Text(record []string) string { return record[c.index] }

// Cell parses the column's field of a record, and its interval.
func (c Column) Cell(record []string) result.Cell {
	if c.intervals {
		return parseCell(record[c.index], record[c.index+1], c.Unit)
	}
	return parseCell(record[c.index], "", c.Unit)
}
