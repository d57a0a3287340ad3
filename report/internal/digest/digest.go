// Package digest collects what a report shows of a sweep: its first rows, the range of each column, its failures and
// its charts. It reads the points once, in bounded memory.
package digest

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/sheet"
)

const (
	// MaxRows is the number of leading rows that a digest keeps.
	MaxRows = 60
	// maxFailures is the number of distinct errors that a digest keeps.
	maxFailures = 5
)

// Range summarises the cells of a column.
type Range struct {
	Min, Max         result.Cell // of the finite numbers
	Finite, Infinite int
	sum              float64
}

// Mean is the mean of the finite numbers.
func (r Range) Mean() result.Cell {
	mean := r.Min
	mean.Number = r.sum / float64(r.Finite)
	mean.Simulated = false
	return mean
}

// Add counts a cell if it is a number.
func (r *Range) Add(c *result.Cell) {
	switch {
	case c.Kind != result.Number:
	case math.IsInf(c.Number, 0):
		r.Infinite++
	default:
		if r.Finite == 0 || c.Number < r.Min.Number {
			r.Min = *c
		}
		if r.Finite == 0 || c.Number > r.Max.Number {
			r.Max = *c
		}
		r.Finite++
		r.sum += c.Number
	}
}

// Failure is an error that one or more points ended with.
type Failure struct {
	Message    string
	First, Len int // the first such row, counted from 1, and the number of such rows
}

// Digest summarises the points of a sweep that have been added so far.
type Digest struct {
	Sweep    *result.Sweep
	Rows     []result.Point // the first MaxRows
	Ranges   []Range        // of each column
	Failures []Failure
	// Uncharted counts the outputs for whose automatic charts there is no room.
	Uncharted int

	seen    int
	charts  []*chartBuilder
	figures []Figure // once they are made
}

// New starts a digest.
func New(sweep *result.Sweep) *Digest {
	return &Digest{Sweep: sweep, Ranges: make([]Range, len(sweep.Columns))}
}

// Add takes the next points in order.
func (d *Digest) Add(points []result.Point) {
	if d.seen == 0 && len(points) > 0 {
		d.charts, d.Uncharted = planCharts(d.Sweep, points[0])
	}
	for i := range points {
		p := &points[i]
		if len(d.Rows) < MaxRows {
			d.Rows = append(d.Rows, result.Point{Cells: slices.Clone(p.Cells), Status: p.Status})
		}
		for j := range p.Cells {
			d.Ranges[j].Add(&p.Cells[j])
		}
		if p.Failed() {
			_, message := p.Outcome()
			d.addFailure(message, d.seen+i+1)
		}
	}
	for _, b := range d.charts {
		b.add(d.seen, points)
	}
	d.seen += len(points)
}

func (d *Digest) addFailure(message string, row int) {
	i := slices.IndexFunc(d.Failures, func(f Failure) bool { return f.Message == message })
	switch {
	case i >= 0:
		d.Failures[i].Len++
	case len(d.Failures) < maxFailures:
		d.Failures = append(d.Failures, Failure{Message: message, First: row, Len: 1})
	}
}

// Figure is a chart with a caption that says what was left out of it or simplified.
type Figure struct {
	Chart   result.Chart
	Caption string
	// UnusedLegend lists the keys of the plot's legend that name nothing in the chart.
	UnusedLegend []string
}

// Figures returns the sweep's charts. Call it after all points are added. An automatic chart of an output that never
// varies is left out.
func (d *Digest) Figures() []Figure {
	if d.figures != nil {
		return d.figures
	}
	for _, b := range d.charts {
		r := d.Ranges[b.ys[0]]
		if varies := r.Finite > 0 && (r.Infinite > 0 || !sheet.Near(r.Min.Number, r.Max.Number)); b.explicit || varies {
			d.figures = append(d.figures, b.figure())
		}
	}
	return d.figures
}
