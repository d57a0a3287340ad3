// Package digest gathers, in one pass and in bounded memory, what a report shows of a sweep:
// its first rows, the range of each column, its failures and its charts.
package digest

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/sheet"
)

const (
	// MostRows is the length up to which a sweep's rows are all kept.
	MostRows = 60
	// mostFaults is how many different errors are kept.
	mostFaults = 5
)

// Range summarises the cells of a column.
type Range struct {
	Least, Most      result.Cell // of the finite numbers
	Finite, Infinite int
	sum              float64
}

// Mean is the mean of the finite numbers.
func (r Range) Mean() result.Cell {
	mean := r.Least
	mean.Number, mean.Simulated = r.sum/float64(r.Finite), false
	return mean
}

// Add counts a cell if it is a number.
func (r *Range) Add(c *result.Cell) {
	switch {
	case c.Kind != result.Number:
	case math.IsInf(c.Number, 0):
		r.Infinite++
	default:
		if r.Finite == 0 || c.Number < r.Least.Number {
			r.Least = *c
		}
		if r.Finite == 0 || c.Number > r.Most.Number {
			r.Most = *c
		}
		r.Finite++
		r.sum += c.Number
	}
}

// Fault is an error that some points met.
type Fault struct {
	Status     string
	First, Len int // the first such row, counted from 1, and how many there are
}

// Digest is what is known of a sweep so far.
type Digest struct {
	Sweep  *result.Sweep
	Rows   []result.Point // the first MostRows
	Ranges []Range        // of each column
	Faults []Fault

	seen     int
	sketches []*sketch
}

// New starts a digest.
func New(sweep *result.Sweep) *Digest {
	return &Digest{Sweep: sweep, Ranges: make([]Range, len(sweep.Columns))}
}

// Add takes the next points in order.
func (d *Digest) Add(points []result.Point) {
	if d.seen == 0 && len(points) > 0 {
		d.sketches = plan(d.Sweep, points[0])
	}
	for i := range points {
		p := &points[i]
		if len(d.Rows) < MostRows {
			d.Rows = append(d.Rows, result.Point{Cells: slices.Clone(p.Cells), Status: p.Status})
		}
		for j := range p.Cells {
			d.Ranges[j].Add(&p.Cells[j])
		}
		if p.Failed() {
			d.addFault(p.Status, d.seen+i+1)
		}
	}
	for _, s := range d.sketches {
		s.add(d.seen, points)
	}
	d.seen += len(points)
}

func (d *Digest) addFault(status string, row int) {
	i := slices.IndexFunc(d.Faults, func(f Fault) bool { return f.Status == status })
	switch {
	case i >= 0:
		d.Faults[i].Len++
	case len(d.Faults) < mostFaults:
		d.Faults = append(d.Faults, Fault{Status: status, First: row, Len: 1})
	}
}

// Figure is a chart, and a sentence on what it leaves out.
type Figure struct {
	Chart   result.Chart
	Caption string
}

// Figures gives the sweep's charts, once all its points are added.
func (d *Digest) Figures() []Figure {
	var figures []Figure
	for _, s := range d.sketches {
		r := d.Ranges[s.ys[0]]
		if varies := r.Finite > 0 && (r.Infinite > 0 || !sheet.Near(r.Least.Number, r.Most.Number)); s.asked || varies {
			figures = append(figures, s.figure())
		}
	}
	return figures
}
