package result

import "github.com/kendall-queueing/kendall/spec/unit"

// Exhibit is something that the report shows beside a block's numbers:
// a Note, Table, Chart, Diagram or Code.
type Exhibit interface{ exhibit() }

// Note is a sentence or two, in which `names` may stand between backticks.
type Note string

// Table is a table. The report shortens one that is long or wide.
type Table struct {
	Title   string
	Columns []string
	Len     int
	// Row gives row i; a long table need not be held in memory.
	Row func(i int) []Cell
	// File marks the block's own CSV file, ADDRESS.csv; a block has at most one. Columns are then
	// its header, and a column X that holds a simulated cell is followed by X_ci.
	File bool
	// Name, if set, makes the file ADDRESS.NAME.csv.
	Name string
	// Keys is how many leading columns identify a row of the file. If it is 0, a row is known by its position.
	Keys int
	// Clock says that those columns are times, which the report shows as hours and minutes.
	Clock bool
	// Ranked says that the rows which matter most come first, so the report shortens the table from its end.
	Ranked bool
}

// NewTable makes a table of rows that are at hand.
func NewTable(title string, columns []string, rows [][]Cell) Table {
	return Table{Title: title, Columns: columns, Len: len(rows), Row: func(i int) []Cell { return rows[i] }}
}

// Style is how a series is drawn.
type Style uint8

// The styles of series.
const (
	Line Style = iota
	Dashed
	Steps // holds each value until the next x
	Dots
	Bars
)

// Axis describes one axis. The report picks a readable unit for Dim and adds it to the label.
type Axis struct {
	Label string
	Dim   unit.Dim
	Share bool // shown as a percentage, unless Log
	Log   bool
	Names []string // if set, the values 0, 1, … stand for these
	Clock bool     // times are shown as hours and minutes
}

// Series is one curve. Points that are not finite, or not positive on a log axis, are left out.
type Series struct {
	Name  string
	Style Style
	// Joins gives it the colour of the series before it, and a pattern of dashes of its own. Dots join only a line.
	Joins bool
	// Group, if set, names what it has in common with the series that it joins or that join it. Name says the rest.
	Group string
	X, Y  []float64
	CI    []float64 // half-widths; nil if there are none
}

// Chart is written as an SVG file.
type Chart struct {
	Name   string // short and unique in its block; part of the file's name
	Title  string
	X, Y   Axis
	Series []Series
	// Below holds more panels, which share the horizontal axis.
	Below []Panel
	// Marked lists stretches of the horizontal axis to shade, and MarkedName says what they are.
	Marked     []Stretch
	MarkedName string
	// Facets, if set, takes the place of Series and Below: plots side by side, which share all their axes.
	Facets []Facet
	// Z makes the chart a heat map, and describes its colours. X and Y then have Names, and the facets have Tiles.
	Z *Axis
	// Threshold is a value of Z, or else of Y, to be marked.
	Threshold *float64
	// Omitted says in sentences which curves, facets or tiles had no room.
	Omitted string
	// Requested marks the chart of a plot block. What it omits gets a warning as well as a caption.
	Requested bool
	// Width is that on paper, in inches, or 0 for the usual.
	Width float64
}

// Facet is one of a chart's plots. All of them list the same series in the same order, some perhaps without points.
type Facet struct {
	Name   string
	Series []Series
	Tiles  []Tile // row by row
}

// Tile is a cell of a heat map.
type Tile struct {
	Column, Row int     // indexes into the Names of X and Y
	Value, CI   float64 // the value is NaN if there is none
	Failed      bool
}

// Panel is a part of a chart with a vertical axis of its own.
type Panel struct {
	Y      Axis
	Series []Series
}

// Stretch is a part of an axis.
type Stretch struct{ From, To float64 }

// Shape is the outline of a diagram's node.
type Shape uint8

// The shapes of nodes.
const (
	Box Shape = iota
	Rounded
	Circle
)

// Node is a node of a diagram.
type Node struct {
	Lines    []string
	Shape    Shape
	Stressed bool // a bottleneck, a failed state, a deadlock
}

// Edge joins two nodes, by index.
type Edge struct {
	From, To int
	Label    string
	Inhibits bool
}

// Diagram is a directed graph, written as Mermaid.
type Diagram struct {
	Title string
	Nodes []Node
	Edges []Edge
}

// Code is text shown as it is.
type Code struct{ Title, Language, Text string }

func (Note) exhibit()    {}
func (Table) exhibit()   {}
func (Chart) exhibit()   {}
func (Diagram) exhibit() {}
func (Code) exhibit()    {}
