package digest

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/show"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// maxBars is the most categories on an x axis that are drawn as bars. More are drawn as a line.
const maxBars = 16

// dimensionNames label an axis that several columns share.
var dimensionNames = map[unit.Dim]string{unit.Time: "time", unit.Rate: "rate", unit.Size: "size", unit.Bandwidth: "bandwidth"}

func (b *chartBuilder) columnName(column int) string {
	if column == noColumn {
		return "row"
	}
	return b.sweep.Columns[column].Name
}

func (b *chartBuilder) axis(columns ...int) result.Axis {
	if columns[0] == noColumn {
		return result.Axis{Label: b.columnName(noColumn)}
	}
	first := b.sweep.Columns[columns[0]]
	axis := result.Axis{Dim: first.Dim, Share: first.Share}
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = b.label(column)
		axis.Share = axis.Share && b.sweep.Columns[column].Share
	}
	if slices.ContainsFunc(columns, func(i int) bool { return b.sweep.Columns[i].Dim != first.Dim }) {
		// The columns differ in dimension, so each is plotted in its base unit, which is added to its name.
		axis.Dim = unit.None
		for i, column := range columns {
			if base := b.sweep.Columns[column].Dim.Base(); base != "" {
				names[i] += " (" + base + ")"
			}
		}
	}
	axis.Label = strings.Join(names, ", ")
	// With several columns the legend names them, and the axis names what they have in common.
	switch {
	case len(columns) == 1:
	case axis.Share:
		axis.Label = "share"
	case axis.Dim != unit.None:
		axis.Label = cmp.Or(dimensionNames[axis.Dim], "quantity")
	}
	return axis
}

func (b *chartBuilder) figure() Figure {
	var chart result.Chart
	var notes []string // sentences on how the chart was simplified
	if b.plot.Kind == result.HeatMap {
		chart = b.heatMap()
	} else {
		chart = b.curveChart()
	}
	if b.xFactor.levels > maxSamples {
		notes = append(notes, "Of neighbouring points, the lowest and the highest are shown.")
	}
	if !b.explicit && len(chart.Series) > 0 {
		chart.X.Log = chart.X.Names == nil && isGeometric(chart.Series[0].X)
		chart.Y.Log = needsLog(chart.Series)
		notes = append(notes, mergeEqualCurves(&chart), dropTinyValues(&chart))
	}
	chart.Title = cmp.Or(b.plot.Title, chart.Title)
	chart.Threshold = b.plot.Threshold
	chart.Width = b.plot.Width
	chart.Requested = b.explicit
	chart.Omitted = b.omitted()
	return Figure{Chart: chart, UnusedLegend: b.unusedLegend(), Caption: strings.Join(strings.Fields(chart.Omitted+" "+strings.Join(notes, " ")), " ")}
}

func (b *chartBuilder) curveChart() result.Chart {
	chart := result.Chart{X: b.axis(b.x), Y: b.axis(b.ys...)}
	var names, labels []string
	for _, y := range b.ys {
		names = append(names, b.columnName(y))
		labels = append(labels, b.label(y))
	}
	chart.Name = strings.Join(names, "-")
	chart.Title = strings.Join(labels, ", ") + " by " + b.label(b.x)
	chart.X.Names = b.rewordAll(b.categories)
	chart.X.Label = cmp.Or(b.plot.XLabel, chart.X.Label)
	chart.Y.Label = cmp.Or(b.plot.YLabel, chart.Y.Label)
	var facetOf []int // of each series
	for _, c := range b.curves {
		for k, samples := range c.samples {
			series := b.toSeries(samples, b.kindOf(k))
			series.Name = strings.Join(b.curveNames(c), ", ")
			if len(labels) > 1 {
				series.Group = series.Name
				series.Name = labels[k]
			}
			series.Joins = k > 0 && (series.Group != "" || b.kindOf(k) == result.ScatterPlot && b.kindOf(k-1) == result.LinePlot)
			chart.Series = append(chart.Series, series)
			facetOf = append(facetOf, c.key.facet)
		}
	}
	chart.X.Log = b.plot.LogX
	chart.Y.Log = b.plot.LogY
	xs := distinctXs(chart.Series)
	// An infinite input, such as an unlimited buffer, has a place only among categories.
	unlimited := b.x != noColumn && b.sweep.Columns[b.x].Role != result.Computed && b.xFactor.levels <= maxBars && slices.ContainsFunc(xs, func(x float64) bool { return !finite(x) })
	if b.categories == nil && (unlimited || b.plot.Kind == result.BarPlot && len(xs) <= maxCategories) {
		spaceEvenly(&chart, xs)
	}
	if b.facet != noColumn && chart.Series != nil {
		chart.Facets = b.facets(chart.Series, facetOf)
		chart.Series = nil
	}
	return chart
}

// kindOf gives the kind of plot for the k-th of the y columns.
func (b *chartBuilder) kindOf(k int) result.PlotKind {
	if k < len(b.plot.Kinds) {
		return b.plot.Kinds[k]
	}
	return b.plot.Kind
}

// emptyFacets makes a facet for each value of the facet column, or one without a name if there is no such column.
func (b *chartBuilder) emptyFacets() (facets []result.Facet) {
	if b.facet == noColumn {
		return make([]result.Facet, 1)
	}
	for _, value := range show.Inputs(b.facetValues) {
		facets = append(facets, result.Facet{Name: b.setting(b.facet, value)})
	}
	return facets
}

// facets sorts series into facets, in each of which a name has the same place.
func (b *chartBuilder) facets(all []result.Series, facetOf []int) []result.Facet {
	facets := b.emptyFacets()
	for i, series := range all {
		own := &facets[facetOf[i]]
		place := slices.IndexFunc(own.Series, func(s result.Series) bool { return s.Name == series.Name && s.Group == series.Group && s.X == nil })
		if place < 0 && len(own.Series) >= max(maxCurves, 2*len(b.ys)) {
			b.omit("Shows only the first " + show.Count(len(own.Series), "curve") + ".")
			continue
		}
		if place < 0 {
			place = len(own.Series)
			for j := range facets {
				facets[j].Series = append(facets[j].Series, result.Series{Name: series.Name, Group: series.Group, Style: series.Style, Joins: series.Joins})
			}
		}
		own.Series[place] = series
	}
	return facets
}

// toSeries turns samples into a series. They are joined in order of x, or in the order of the sweep if x is itself an
// output. If one x has several values of y, they are drawn as dots, unless the plot has a kind.
func (b *chartBuilder) toSeries(samples []sample, kind result.PlotKind) result.Series {
	var series result.Series
	parametric := b.x != noColumn && b.sweep.Columns[b.x].Role == result.Computed
	if !parametric {
		slices.SortStableFunc(samples, func(a, b sample) int { return cmp.Compare(a.x, b.x) })
	}
	if len(b.categories) > 0 && len(b.categories) <= maxBars {
		series.Style = result.Bars
	}
	if b.xFactor.drawn || parametric && len(b.xFactor.columns) > 1 {
		series.Style = result.Dots
	}
	for i, p := range samples {
		if i > 0 && !parametric && p.x == samples[i-1].x && math.Abs(p.y-samples[i-1].y) > 1e-9*math.Abs(p.y) {
			series.Style = result.Dots
		}
		if i == 0 || p != samples[i-1] {
			series.X = append(series.X, p.x)
			series.Y = append(series.Y, p.y)
			series.CI = append(series.CI, p.ci)
		}
	}
	switch kind {
	case result.LinePlot:
		series.Style = result.Line
	case result.ScatterPlot:
		series.Style = result.Dots
	case result.BarPlot:
		series.Style = result.Bars
		if len(distinctXs([]result.Series{series})) < len(series.X) {
			b.omit("Bars with the same " + b.columnName(b.x) + " hide one another.")
		}
	}
	return series
}

// distinctXs lists the values of x in rising order.
func distinctXs(all []result.Series) (xs []float64) {
	for _, series := range all {
		xs = append(xs, series.X...)
	}
	slices.Sort(xs)
	return slices.Compact(xs)
}

// spaceEvenly turns the x axis into a category for each of its sorted values.
func spaceEvenly(chart *result.Chart, xs []float64) {
	cells := make([]result.Cell, len(xs))
	for i, x := range xs {
		cells[i] = result.Cell{Kind: result.Number, Number: x, Dim: chart.X.Dim, Share: chart.X.Share}
	}
	chart.X.Names = show.Inputs(cells)
	chart.X.Log = false
	for _, series := range chart.Series {
		for i, x := range series.X {
			place, _ := slices.BinarySearch(xs, x)
			series.X[i] = float64(place)
		}
	}
}

func (b *chartBuilder) curveNames(c *curve) []string {
	var names []string
	if b.splitBySeries {
		names = append(names, b.setting(b.series, show.Inputs(b.seriesValues)[c.key.series]))
	}
	for j, other := range b.others {
		if len(other.chosen) > 1 && !b.onlyNamesFacets(other) {
			names = append(names, b.levelName(other, c.chosen[j]))
		}
	}
	return names
}

// onlyNamesFacets reports whether each level of a factor has a facet to itself, whose name then says enough.
func (b *chartBuilder) onlyNamesFacets(c *selection) bool {
	return slices.Contains(c.columns, b.facet) && !slices.Contains(c.columns, b.series) && len(c.chosen) == len(b.facetValues)
}

func (b *chartBuilder) levelName(c *selection, chosen int) string {
	if len(c.labels) == 0 {
		return fmt.Sprint("row ", c.chosen[chosen]+1)
	}
	names := make([]string, len(c.labels))
	for k, column := range c.labels {
		names[k] = b.setting(column, show.Inputs(c.cells[k])[chosen])
	}
	return strings.Join(names, ", ")
}

// omitted says which of the sweep's points the chart has no room for.
func (b *chartBuilder) omitted() string {
	var sentences, fixed []string
	for _, c := range b.others {
		switch {
		case c.levels == 1:
		case len(c.chosen) == 1:
			fixed = append(fixed, b.levelName(c, 0))
		case len(c.chosen) < c.levels && len(c.columns) == 1:
			sentences = append(sentences, fmt.Sprintf("Shows %d of the %s of %s.", len(c.chosen), show.Count(c.levels, "value"), b.columnName(c.columns[0])))
		case len(c.chosen) < c.levels:
			sentences = append(sentences, fmt.Sprintf("Shows %d of the %s.", len(c.chosen), show.Count(c.levels, "row")))
		}
	}
	if len(fixed) > 0 {
		sentences = append(sentences, "At "+strings.Join(fixed, ", ")+".")
	}
	return strings.Join(append(sentences, b.omissions...), " ")
}
