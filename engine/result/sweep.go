package result

import (
	"strings"

	"github.com/kendall-queueing/kendall/spec/address"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// Role says where a column of a sweep comes from.
type Role uint8

// The roles of columns, in the order they stand in a table.
const (
	Carried  Role = iota // a column of rows that sets no variable
	RowInput             // a column of rows that sets a variable
	Varied
	Computed
	Drawn // a variable of sample; it stands before the computed columns
)

// Column describes one column of a sweep.
type Column struct {
	Name      string
	Role      Role
	Dim       unit.Dim
	Share     bool
	Simulated bool // some cell has an interval
	Levels    int  // of a varied column; of a drawn one, the number of draws
}

// Point is one row of a sweep. The outputs of a point that failed are empty.
type Point struct {
	Cells  []Cell
	Status string // ok, unstable, infeasible, or "error: …"
}

// Plot is a plot block. X, Y, Z, Series and Facet name columns, and may be empty.
type Plot struct {
	X, Series, Title string
	Y                []string
	LogX, LogY, LogZ bool
	Kind             PlotKind
	Z, Facet         string
	XLabel, YLabel   string
	Threshold        *float64          // in the base unit of Z, or else of Y
	Kinds            []PlotKind        // one for each of Y, in place of Kind
	Legend           map[string]string // the words to show for names of columns and for text values
	Width            float64           // in inches; 0 for the usual
}

// PlotKind says how a plot draws its points. If it is empty, the columns decide.
type PlotKind string

// The kinds of plot.
const (
	LinePlot    PlotKind = "line"
	BarPlot     PlotKind = "bar"
	ScatterPlot PlotKind = "scatter"
	HeatMap     PlotKind = "heatmap"
)

// Points holds a sweep's rows in order, in chunks of bounded size, on disk if there are many.
type Points interface {
	Chunks() int
	// Chunk reads chunk i, reusing the memory of an earlier result if given one. It is safe for concurrent use.
	Chunk(i int, reuse []Point) ([]Point, error)
	Close() error
}

// Sweep is a sweep block.
type Sweep struct {
	Name, Description            string
	Module                       address.Path // the instance that holds it; empty at the top level
	Columns                      []Column
	Len                          int
	Unstable, Infeasible, Failed int
	Methods                      []string // every method that some point used, sorted
	Points                       Points
	Plots                        []Plot
	Rows                         []Row     // for results.csv: the effects
	Exhibits                     []Exhibit // the effects, and the distributions of outputs over the draws
}

// Address is the sweep's address in expressions.
func (s *Sweep) Address() string {
	if len(s.Module) > 0 {
		return s.Module.String() + ".sweep." + s.Name
	}
	return "sweep." + s.Name
}

// Failed reports whether the point has no answer.
func (p *Point) Failed() bool { return strings.HasPrefix(p.Status, string(PointFailed)) }

// Outcome says how the evaluation of a point ended.
type Outcome string

// The outcomes, spelt as in the status column of a sweep's file.
const (
	PointOK         Outcome = "ok"
	PointUnstable   Outcome = "unstable"
	PointInfeasible Outcome = "infeasible"
	PointFailed     Outcome = "error"
)

// Outcome returns the point's outcome and, if it failed, the error's message.
// Points are read back from disk, where Status stores both as one text.
func (p *Point) Outcome() (outcome Outcome, message string) {
	word, message, _ := strings.Cut(p.Status, ": ")
	return Outcome(word), message
}
