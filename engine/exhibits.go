package engine

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/network"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/internal/station"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/dist"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// exhibits gathers what the report shows beside a block's rows. Of many siblings, none gets a chart of its own.
func (in *instance) exhibits(rows []result.Row, siblings int) (exhibits []result.Exhibit) {
	const mostCharted = 4
	main := &in.main
	if main.Exhibits != nil {
		exhibits = main.Exhibits()
	}
	for _, late := range in.lateAnswers() {
		if late.solver.supplement && late.Exhibits != nil {
			exhibits = append(exhibits, late.Exhibits()...)
		}
	}
	switch m := in.Model.(type) {
	case *model.Queue:
		exhibits = append(station.DelayParts(m, &main.Node), exhibits...)
	case *model.Network:
		exhibits = append(network.Diagram(m, &main.Node), exhibits...)
	case *model.Transient:
		exhibits = append(overTime(m, rows, main.Steps), exhibits...)
	}
	if siblings <= mostCharted {
		exhibits = append(exhibits, delayChart(&main.Node)...)
	}
	return exhibits
}

// delayChart draws the tails of the delays: for a queue its wait and response, and with classes the response of each.
func delayChart(node *solve.Node) []result.Exhibit {
	const points, rarest, mostClasses = 40, 1e-3, 6
	var names []string
	var tails []dist.Distribution
	var end float64
	add := func(name string, node *solve.Node, m *metric.Metric) {
		e, _ := node.Get(m)
		if d, ok := e.Other.(solve.Distribution); ok {
			if far := d.Quantile(1 - rarest); far > 0 && !math.IsInf(far, 1) && d.Quantile(rarest) < far*0.99 {
				names, tails, end = append(names, name), append(tails, d), max(end, far)
			}
		}
	}
	for _, member := range node.Members {
		if member.Kind == "class" && len(names) < mostClasses {
			add(member.Name, member.Node, metric.Response)
		}
	}
	chart := result.Chart{
		Name: "delay", Title: "Share of jobs whose response takes longer than t",
		X: result.Axis{Label: "t", Dim: unit.Time}, Y: result.Axis{Label: "share of jobs", Log: true, Share: true},
	}
	if len(names) == 1 {
		chart.Title = "Share of class " + names[0] + " whose response takes longer than t"
	}
	if names == nil {
		chart.Title = "Share of jobs delayed longer than t"
		add("wait", node, metric.Wait)
		add("response", node, metric.Response)
	}
	for i, d := range tails {
		series := result.Series{Name: names[i]}
		for k := range points + 1 {
			x := end * float64(k) / points
			if tail := d.Tail(x); tail >= rarest/2 {
				series.X, series.Y = append(series.X, x), append(series.Y, tail)
			}
		}
		if len(series.X) > 1 {
			chart.Series = append(chart.Series, series)
		}
	}
	switch {
	case chart.Series == nil:
		return nil
	case len(chart.Series) == 1 && (chart.Series[0].Name == "wait" || chart.Series[0].Name == "response"):
		chart.Title = "Share of jobs whose " + chart.Series[0].Name + " takes longer than t"
	}
	return []result.Exhibit{chart}
}

// curve is one list of a transient's results.
type curve struct {
	part, metric string
	cells        []result.Cell
}

// overTime makes a transient's table, and a chart for each of its metrics.
func overTime(m *model.Transient, rows []result.Row, steps bool) []result.Exhibit {
	var curves []curve
	for _, row := range rows {
		name, index, listed := strings.Cut(row.Metric, "[")
		if index == "0]" {
			curves = append(curves, curve{part: row.Part, metric: name})
		}
		if listed {
			curves[len(curves)-1].cells = append(curves[len(curves)-1].cells, row.Cell)
		}
	}
	clock := result.Axis{Label: "time", Dim: unit.Time}
	if steps {
		clock = result.Axis{Label: "step"}
	}
	columns := []string{"time"}
	for _, c := range curves {
		columns = append(columns, strings.TrimPrefix(c.part+"."+c.metric, "."))
	}
	exhibits := []result.Exhibit{result.Table{Title: "Over time", Columns: columns, Len: len(m.Times), File: true, Row: func(i int) []result.Cell {
		row := []result.Cell{result.Quantity(m.Times[i], clock.Dim)}
		for _, c := range curves {
			row = append(row, c.cells[i])
		}
		return row
	}}}
	const fewestDrawn = 3
	if len(m.Times) < fewestDrawn {
		return exhibits
	}
	return append(exhibits, curveCharts(m.Times, clock, curves)...)
}

func curveCharts(times []float64, clock result.Axis, curves []curve) (exhibits []result.Exhibit) {
	const mostCurves, decades = 8, 99
	order := make([]int, len(times))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
	first, middle, last := times[order[0]], times[order[len(order)/2]], times[order[len(order)-1]]
	clock.Log = first > 0 && last > decades*first && middle < last/5
	var charts []result.Chart
	for _, c := range curves {
		if !slices.ContainsFunc(c.cells, func(cell result.Cell) bool { return cell.Number != 0 }) {
			continue
		}
		kind, member := c.part, c.metric
		if cut := strings.IndexAny(c.part, ".["); cut >= 0 {
			kind, member = c.part[:cut]+"-", strings.Trim(c.part[cut:], `.["]`)
		}
		at := slices.IndexFunc(charts, func(chart result.Chart) bool { return chart.Name == kind+c.metric })
		if at < 0 {
			at, charts = len(charts), append(charts, result.Chart{
				Name: kind + c.metric, Title: strings.ReplaceAll(kind, "-", " ") + c.metric + " over time",
				X: clock, Y: result.Axis{Label: c.metric, Dim: c.cells[0].Dim, Share: c.cells[0].Share},
			})
		}
		series := result.Series{Name: member}
		for _, i := range order {
			if series.X, series.Y = append(series.X, times[i]), append(series.Y, c.cells[i].Number); c.cells[0].Simulated {
				series.CI = append(series.CI, c.cells[i].CI)
			}
		}
		charts[at].Series = append(charts[at].Series, series)
	}
	for _, chart := range charts {
		if len(chart.Series) > mostCurves {
			slices.SortStableFunc(chart.Series, func(a, b result.Series) int { return cmp.Compare(slices.Max(b.Y), slices.Max(a.Y)) })
			chart.Series, chart.Title = chart.Series[:mostCurves], chart.Title+": the highest curves"
		}
		exhibits = append(exhibits, chart)
	}
	return exhibits
}
