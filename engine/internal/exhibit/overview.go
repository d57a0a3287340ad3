package exhibit

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// arrivalRate names the curve of the arrivals divided by the length of their window.
const arrivalRate = "arrival rate"

// overviewPanels lists the panels of the overview from the top. Each takes the named inputs, and the named results of the
// whole model or of each member of one kind. A panel with nothing to show is left out.
var overviewPanels = []struct {
	label, kind string
	names       []string
}{
	{"load", "", []string{arrivalRate, metric.Throughput.Name, "rate"}},
	{"bandwidth", "", []string{"bandwidth", "rate"}},
	{"servers", "", []string{"servers", metric.OfferedLoad.Name}},
	{"jobs", "", []string{"population", metric.InSystemMean.Name, metric.InQueueMean.Name}},
	{"utilization", "station", []string{metric.Utilization.Name}},
	{"delay", "", []string{metric.WaitMean.Name, metric.WaitP95.Name, metric.ResponseMean.Name}},
	{"not served", "", []string{metric.LossProbability.Name, metric.AbandonProbability.Name, metric.FailureProbability.Name}},
	{"users", "", []string{"users"}},
	{"requests", "client", []string{metric.ArrivalRate.Name, metric.Throughput.Name}},
	{"response", "client", []string{metric.ResponseMean.Name, metric.ResponseP99.Name}},
	{"errors", "client", []string{metric.ErrorProbability.Name}},
	{"tries", "service", []string{metric.ArrivalRate.Name}},
	{"wait_p99", "service", []string{metric.WaitP99.Name}},
	{"utilization", "service", []string{metric.Utilization.Name, metric.CPUUtilization.Name}},
	{"replicas", "service", []string{metric.ReplicasMean.Name}},
	{"availability", "", []string{metric.Availability.Name}},
	{"reward", "", []string{metric.RewardMean.Name}},
	{"probability", "group", []string{metric.Probability.Name}},
	{"probability", "state", []string{metric.Probability.Name}},
	{"tokens", "place", []string{metric.TokensMean.Name}},
	{"throughput", "transition", []string{metric.Throughput.Name}},
}

// overview draws the load, the servers, the main results and some outputs above one time axis.
// It reports false if there is nothing to draw.
func (t Timeline) overview(results []curve, outputs []result.Output) (result.Chart, bool) {
	const mostOutputs = 4
	curves := slices.Concat(t.inputCurves(results), results)
	opening := firstBusyWindow(results)
	if opening >= len(t.Windows)-1 {
		opening = 0
	}
	var panels []result.Chart
	for _, layout := range overviewPanels {
		var chosen []curve
		for _, name := range layout.names {
			for _, c := range curves {
				if c.metric == name && c.kind() == layout.kind && !c.isZero() && fitsPanel(layout.label, c) {
					chosen = append(chosen, c)
				}
			}
		}
		if chosen != nil {
			panels = append(panels, t.panel(layout.label, chosen, opening))
		}
	}
	for _, output := range outputs[:min(len(outputs), mostOutputs)] {
		c := curve{metric: output.Name}
		for _, row := range output.Rows {
			c.cells = append(c.cells, row.Cell)
		}
		panels = append(panels, t.panel(output.Name, []curve{c}, opening))
	}
	if panels == nil || len(t.Windows) < 2 {
		return result.Chart{}, false
	}
	chart := result.Chart{Name: "windows", Title: "Load and results by window", X: t.axis(), Y: panels[0].Y, Series: panels[0].Series}
	for i, panel := range panels {
		chart.Omitted = strings.TrimSpace(chart.Omitted + " " + panel.Omitted)
		if i > 0 {
			chart.Below = append(chart.Below, result.Panel{Y: panel.Y, Series: panel.Series})
		}
	}
	if len(outputs) > mostOutputs {
		chart.Omitted = strings.TrimSpace(fmt.Sprintf("%s Shows the first %d of the %d outputs.", chart.Omitted, mostOutputs, len(outputs)))
	}
	return chart, true
}

// firstBusyWindow gives the first window in which jobs arrive or are present, so that a chart can leave out the hours
// before a desk opens. It is 0 for a model without jobs.
func firstBusyWindow(results []curve) int {
	var firsts []int
	for _, c := range results {
		if c.metric != metric.ArrivalCount.Name && c.metric != metric.InSystemMean.Name {
			continue
		}
		if k := slices.IndexFunc(c.cells, func(cell result.Cell) bool { return cell.Number > 0 }); k >= 0 {
			firsts = append(firsts, k)
		}
	}
	if firsts == nil {
		return 0
	}
	return slices.Min(firsts)
}

// fitsPanel keeps a shaper's rate to the panel of its unit, and leaves out replicas that do not change.
func fitsPanel(label string, c curve) bool {
	if c.metric == metric.ReplicasMean.Name {
		const rounding = 1e-9
		return slices.ContainsFunc(c.cells, func(cell result.Cell) bool { return math.Abs(cell.Number-c.cells[0].Number) > rounding*cell.Number })
	}
	return (label == "bandwidth") == (c.sample().Dim == unit.Bandwidth) || c.metric != "rate"
}

// kind is the kind of member that the curve belongs to, or empty for the whole model.
func (c curve) kind() string {
	if len(c.part) == 0 {
		return ""
	}
	return c.part[len(c.part)-2].Name
}

// inputCurves gives the mean of each input in each window, and the rate of the arrivals among the results.
func (t Timeline) inputCurves(results []curve) (curves []curve) {
	for _, input := range t.Inputs {
		c := curve{metric: input.Name, owner: input.Owner}
		for _, w := range t.Windows {
			c.cells = append(c.cells, result.Quantity(input.Schedule.Integral(w.Start, w.End)/(w.End-w.Start), input.Dim))
		}
		curves = append(curves, c)
	}
	for _, arrivals := range results {
		if arrivals.metric != metric.ArrivalCount.Name || len(arrivals.part) > 0 {
			continue
		}
		c := curve{metric: arrivalRate, cells: slices.Clone(arrivals.cells)}
		for k, w := range t.Windows {
			c.cells[k].Dim = unit.Rate
			c.cells[k].Number /= w.End - w.Start
			c.cells[k].CI /= w.End - w.Start
		}
		curves = append(curves, c)
	}
	return curves
}

// panel draws curves of one unit, from a window on.
func (t Timeline) panel(label string, curves []curve, first int) result.Chart {
	sample := curves[0].sample()
	severalResults := slices.ContainsFunc(curves, func(c curve) bool { return c.metric != curves[0].metric })
	chart := result.Chart{Y: result.Axis{Label: label, Dim: sample.Dim, Share: sample.Share}}
	for _, c := range curves {
		c.cells = c.cells[first:]
		series := c.stairs(t.edges()[first:])
		series.Name = strings.TrimSpace(c.owner + " " + series.Name)
		if severalResults && c.kind() != "" {
			series.Name += " " + c.metric // A member's curve is otherwise named by the member alone.
		}
		chart.Series = append(chart.Series, series)
	}
	keepHighest(&chart)
	return chart
}

// stairs draws each of the curve's values across its window, given the edges of the windows.
func (c curve) stairs(edges []float64) result.Series {
	c.cells = append(slices.Clip(c.cells), c.cells[len(c.cells)-1])
	series := c.series(edges, earliestFirst(edges))
	series.Style = result.Steps
	return series
}
