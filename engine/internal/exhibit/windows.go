package exhibit

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/dist"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// Timeline is the windows of a transient.
type Timeline struct {
	Windows []model.Window
	Steps   bool // time counts steps
	Inputs  []Input
}

// Input is a schedule of the model, to be drawn beside the results.
type Input struct {
	Owner    string // the station or class; empty for the whole model
	Name     string
	Dim      unit.Dim
	Schedule *dist.Schedule
}

// Annotations are what other blocks say about a transient's windows.
type Annotations struct {
	Failures []Failure
	Outputs  []result.Output // each has a row for each window
}

// Failure lists the windows that each make a check fail, in ascending order.
type Failure struct {
	Check   string
	Windows []int
}

// onClock says whether times read best as hours and minutes: the windows are whole minutes, and span two hours to a month.
func (t Timeline) onClock() bool {
	const minute, hour, day = 60, 3600, 86400
	until := t.Windows[len(t.Windows)-1].End
	return !t.Steps && until >= 2*hour && until <= 31*day && math.Mod(t.Windows[0].End, minute) == 0 && math.Mod(until, minute) == 0
}

func (t Timeline) axis() result.Axis {
	axis := axisOfTime(t.Steps)
	axis.Clock = t.onClock()
	return axis
}

// edges lists the start of each window, and the end of the last.
func (t Timeline) edges() []float64 {
	edges := make([]float64, 0, len(t.Windows)+1)
	for _, w := range t.Windows {
		edges = append(edges, w.Start)
	}
	return append(edges, t.Windows[len(t.Windows)-1].End)
}

// stretches joins those of the listed windows that follow one another.
func (t Timeline) stretches(windows []int) (joined []result.Stretch) {
	for i, k := range windows {
		if i == 0 || windows[i-1] != k-1 {
			joined = append(joined, result.Stretch{From: t.Windows[k].Start})
		}
		joined[len(joined)-1].To = t.Windows[k].End
	}
	return joined
}

// Describe words some of the windows, such as "3 of 48 windows: 08:00 to 09:00, 13:30 to 14:00".
func (t Timeline) Describe(windows []int) string {
	const mostNamed = 12
	stretches := t.stretches(windows)
	var names []string
	for _, s := range stretches[:min(len(stretches), mostNamed)] {
		names = append(names, t.formatSpan(s.From, s.To))
	}
	if len(stretches) > mostNamed {
		names = append(names, "…")
	}
	return fmt.Sprintf("%d of %d windows: %s", len(windows), len(t.Windows), strings.Join(names, ", "))
}

func (t Timeline) formatSpan(from, to float64) string {
	axis := t.axis()
	if axis.Clock {
		return unit.FormatClock(from) + " to " + unit.FormatClock(to)
	}
	return unit.Format(from, axis.Dim) + " to " + unit.Format(to, axis.Dim)
}

// worstTable gives the window in which each 99th percentile is highest, which a shortened table of all may lack.
func (t Timeline) worstTable(curves []curve) result.Table {
	// Of windows that differ only by rounding the first is named, so that every processor names the same.
	const rounding = 1e-6
	var rows [][]result.Cell
	for _, c := range curves {
		if c.metric != metric.WaitP99.Name && c.metric != metric.ResponseP99.Name || c.isZero() {
			continue
		}
		highest := 0.0
		for _, cell := range c.cells {
			highest = max(highest, cell.Number)
		}
		k := slices.IndexFunc(c.cells, func(cell result.Cell) bool { return cell.Number >= highest*(1-rounding) })
		rows = append(rows, []result.Cell{result.Words(c.column()), result.Words(t.formatSpan(t.Windows[k].Start, t.Windows[k].End)), c.cells[k]})
	}
	return result.NewTable("Worst windows", []string{"result", "window", "value"}, rows)
}

// ByWindow makes the exhibits of a transient with windows: where checks fail, the overview, its plots and its tables.
func (s Source) ByWindow(t Timeline) (exhibits []result.Exhibit) {
	curves := curvesOf(s.Rows)
	for _, failure := range s.Annotations.Failures {
		exhibits = append(exhibits, result.Note(fmt.Sprintf("The check `%s` fails in %s.", failure.Check, t.Describe(failure.Windows))))
	}
	if overview, ok := t.overview(curves, s.Annotations.Outputs); ok {
		exhibits = append(exhibits, t.marked(overview, s.Annotations.Failures))
	}
	for _, chart := range s.Plots {
		exhibits = append(exhibits, t.marked(chart, s.Annotations.Failures))
	}
	if worst := t.worstTable(curves); worst.Len > 0 && len(t.Windows) > 1 {
		exhibits = append(exhibits, worst)
	}
	if s.Annotations.Outputs != nil {
		exhibits = append(exhibits, t.outputTable(s.Annotations.Outputs))
	}
	table := result.Table{Title: "By window", Columns: []string{"start", "end"}, Len: len(t.Windows), File: true, Keys: 2, Clock: t.onClock()}
	for _, c := range curves {
		table.Columns = append(table.Columns, c.column())
	}
	dim := t.axis().Dim
	table.Row = func(k int) []result.Cell {
		row := []result.Cell{result.Quantity(t.Windows[k].Start, dim), result.Quantity(t.Windows[k].End, dim)}
		for _, c := range curves {
			row = append(row, c.cells[k])
		}
		return row
	}
	return append(exhibits, table)
}

// outputTable lists the outputs that have an item for each window, in the windows where any has a value.
func (t Timeline) outputTable(outputs []result.Output) result.Table {
	columns := []string{"start"}
	for _, output := range outputs {
		columns = append(columns, output.Name)
	}
	var rows [][]result.Cell
	for k, w := range t.Windows {
		row := []result.Cell{result.Quantity(w.Start, t.axis().Dim)}
		for _, output := range outputs {
			row = append(row, output.Rows[k].Cell)
		}
		if slices.ContainsFunc(row[1:], func(c result.Cell) bool { return c.Kind != result.Empty }) {
			rows = append(rows, row)
		}
	}
	table := result.NewTable("Outputs by window", columns, rows)
	table.Keys = 1
	table.Clock = t.onClock()
	return table
}

// marked gives a chart with the failing windows marked.
func (t Timeline) marked(chart result.Chart, failures []Failure) result.Chart {
	fails := make([]bool, len(t.Windows))
	var checks []string
	for _, failure := range failures {
		checks = append(checks, failure.Check)
		for _, k := range failure.Windows {
			fails[k] = true
		}
	}
	var windows []int
	for k := range fails {
		if fails[k] {
			windows = append(windows, k)
		}
	}
	chart.Marked = t.stretches(windows)
	if checks != nil {
		chart.MarkedName = "failing check: " + strings.Join(checks, ", ")
	}
	return chart
}
