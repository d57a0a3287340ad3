package exhibit

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/compile"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/address"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// Transient is a solved transient, to be drawn in a plot.
type Transient struct {
	ID    address.Block
	Times []float64
	Steps bool // the times count steps
	Rows  []result.Row
	// Timeline has the windows of a transient without Times.
	Timeline Timeline
}

// label names the transient in a legend.
func (t *Transient) label() string {
	if t.ID.HasKey {
		return t.ID.Name + " " + t.ID.Key
	}
	return t.ID.Name
}

// series draws one of the transient's results.
// Unless it is drawn as steps, the value of a window stands at its middle.
func (t *Transient) series(c curve, kind result.PlotKind) result.Series {
	times := t.Times
	if times == nil && kind == "" {
		return c.stairs(t.Timeline.edges())
	}
	if times == nil {
		for _, w := range t.Timeline.Windows {
			times = append(times, (w.Start+w.End)/2)
		}
	}
	series := c.series(times, earliestFirst(times))
	switch {
	case kind == result.BarPlot:
		series.Style = result.Bars
	case kind == result.ScatterPlot || len(times) == 1:
		series.Style = result.Dots
	}
	return series
}

// A plotter draws one plot block.
type plotter struct {
	compile.Plot
	transients []Transient
	curves     [][]curve // of each transient
}

// TimePlot draws a plot block of the first transient, with the others on the same axes.
// Results that have different units get a chart each.
func TimePlot(plot compile.Plot, transients []Transient) ([]result.Chart, error) {
	p := plotter{Plot: plot, transients: transients}
	for _, t := range transients {
		if t.Steps != transients[0].Steps {
			return nil, fmt.Errorf("one of %s and %s counts steps and the other time, so they cannot share an axis; plot them apart", transients[0].ID, t.ID)
		}
		p.curves = append(p.curves, curvesOf(t.Rows))
	}
	panels, err := p.panels()
	if err != nil {
		return nil, err
	}
	var dims []unit.Dim
	for _, columns := range panels {
		dims = append(dims, columns[0].sample().Dim)
	}
	threshold, err := p.Threshold(dims)
	if err != nil {
		return nil, err
	}
	if p.YLabel != "" && len(panels) > 1 {
		return nil, fmt.Errorf("the results need %d charts, and y_label names one axis; list results of one unit in y", len(panels))
	}
	var charts []result.Chart
	for _, columns := range panels {
		chart, err := p.chart(columns)
		if err != nil {
			return nil, err
		}
		chart.Threshold = threshold
		if p.Facet != "" {
			p.splitIntoFacets(&chart, columns)
		} else if p.Y == nil && len(columns) > 1 {
			keepHighest(&chart)
		}
		charts = append(charts, chart)
	}
	return charts, nil
}

// find gives the curve of transient k that has the given name in its table.
func (p *plotter) find(k int, column string) (curve, error) {
	i := slices.IndexFunc(p.curves[k], func(c curve) bool { return c.column() == column })
	if i < 0 {
		return curve{}, fmt.Errorf("%s has no %s for each of its times; take that out of y, or the transient out of the plot", p.transients[k].ID, column)
	}
	return p.curves[k][i], nil
}

// panels sorts the curves of the first transient that are to be drawn into charts.
func (p *plotter) panels() (panels [][]curve, _ error) {
	add := func(c curve, belongs func(first curve) bool) {
		i := slices.IndexFunc(panels, func(panel []curve) bool { return belongs(panel[0]) })
		if i < 0 {
			panels = append(panels, []curve{c})
		} else {
			panels[i] = append(panels[i], c)
		}
	}
	for _, column := range p.Y {
		c, err := p.find(0, column)
		if err != nil {
			return nil, err
		}
		add(c, func(first curve) bool { return first.sample().Dim == c.sample().Dim })
	}
	if p.Y != nil {
		return panels, nil
	}
	for _, c := range p.curves[0] {
		if p.sharedAndNotZero(c.column()) {
			add(c, func(first curve) bool { return first.chartWords() == c.chartWords() })
		}
	}
	if panels == nil && len(p.transients) > 1 {
		return nil, fmt.Errorf("%s shares no result with all the others, apart from any that is always 0; list other transients in with", p.transients[0].ID)
	}
	return panels, nil
}

// sharedAndNotZero reports whether every transient has a result, and some value of it is not 0.
func (p *plotter) sharedAndNotZero(column string) bool {
	notZero := false
	for k := range p.transients {
		c, err := p.find(k, column)
		if err != nil {
			return false
		}
		notZero = notZero || !c.isZero()
	}
	return notZero
}

// chart draws some results of every transient. Where there are several of each, a transient has a colour and a result a pattern of dashes.
func (p *plotter) chart(columns []curve) (result.Chart, error) {
	var names []string
	for _, c := range columns {
		names = append(names, c.column())
	}
	chart := columns[0].emptyChart(axisOfTime(p.transients[0].Steps))
	if p.Y != nil {
		chart.Name = strings.Join(names, "-")
		chart.Title = strings.Join(names, ", ") + " over time"
	}
	chart.Title = cmp.Or(p.Title, chart.Title)
	chart.X.Log = p.LogX
	chart.X.Clock = !p.LogX && p.transients[0].Times == nil && p.transients[0].Timeline.onClock()
	chart.Y.Log = p.LogY
	for k, t := range p.transients {
		for j, name := range names {
			c, err := p.find(k, name)
			if err != nil {
				return chart, err
			}
			if dim := c.sample().Dim; dim != chart.Y.Dim {
				return chart, fmt.Errorf("the %s of %s is %s, and that of %s is %s; plot them apart", name, t.ID, dim.Noun(), p.transients[0].ID, chart.Y.Dim.Noun())
			}
			if c.metric != columns[0].metric {
				chart.Y.Label = "value"
			}
			chart.Y.Share = chart.Y.Share && c.sample().Share
			series := t.series(c, result.PlotKind(p.Kind))
			if len(p.transients) > 1 {
				series.Name = legend(t.label(), series.Name, len(names) > 1)
				series.Joins = j > 0
			}
			chart.Series = append(chart.Series, series)
		}
	}
	chart.X.Label = cmp.Or(p.XLabel, chart.X.Label)
	chart.Y.Label = cmp.Or(p.YLabel, chart.Y.Label)
	chart.Width = p.Width
	chart.Requested = true
	return chart, nil
}

// splitIntoFacets moves a chart's series into a facet for each transient, or for each result.
func (p *plotter) splitIntoFacets(chart *result.Chart, columns []curve) {
	const maxFacets = 12
	for i, series := range chart.Series {
		k, j := i/len(columns), i%len(columns)
		facet, name := k, p.transients[k].label()
		series.Name = columns[j].column()
		if p.Facet == "result" {
			facet = j
			name, series.Name = series.Name, name
		}
		if facet == len(chart.Facets) {
			chart.Facets = append(chart.Facets, result.Facet{Name: name})
		}
		series.Joins = false
		chart.Facets[facet].Series = append(chart.Facets[facet].Series, series)
	}
	chart.Series = nil
	if len(chart.Facets) > maxFacets {
		chart.Omitted = fmt.Sprintf("Shows the first %d of the %d panels.", maxFacets, len(chart.Facets))
		chart.Facets = chart.Facets[:maxFacets]
	}
}

func legend(transient, curve string, severalCurves bool) string {
	if severalCurves {
		return transient + ", " + curve
	}
	return transient
}
