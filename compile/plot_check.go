package compile

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// The kinds of plot that have rules of their own.
const (
	linePlot    = "line"
	barPlot     = "bar"
	scatterPlot = "scatter"
	heatMap     = "heatmap"
)

// mistake places an error at one of the plot's attributes.
func (p *Plot) mistake(attribute string, err error) error {
	place := p.body.Range
	if a := p.body.Attribute(attribute); a != nil {
		place = a.Expr.Range()
	}
	return expr.Place(err, place, "Invalid "+attribute)
}

// checkCombination refuses attributes that have no meaning together. drawn says that the points are a sample's draws.
func (p *Plot) checkCombination(drawn bool) error {
	heat := p.Kind == heatMap
	for _, rule := range []struct {
		broken             bool
		attribute, message string
	}{
		{p.Kinds != nil && len(p.Kinds) != len(p.Y), "kind", "a list of kinds needs one for each column of y"},
		{slices.Contains(p.Kinds, barPlot) || slices.Contains(p.Kinds, heatMap), "kind", `only "line" and "scatter" can share a plot; give bars or a heat map a plot of their own`},
		{drawn && (p.Kind != "" && p.Kind != scatterPlot || slices.Contains(p.Kinds, linePlot)), "kind", `the draws of a sample have no order and no grid, so only kind = "scatter" can show them`},
		{!heat && p.Z != "", "z", `only a heat map has a z; set kind = "heatmap", or use series for a curve for each value`},
		{!heat && p.LogZ, "log_z", `only a heat map has a scale of colours; set kind = "heatmap", or use log_y`},
		{heat && (p.X == "" || len(p.Y) == 0 || p.Z == ""), "kind", "a heat map needs x and y, which name two inputs, and z, which names the output to colour"},
		{heat && len(p.Y) > 1, "y", "a heat map has one column on its vertical axis; name one input, and put the output in z"},
		{heat && slices.Contains(p.Y, p.X), "y", "x and y name the same column; a heat map needs two different inputs"},
		{heat && p.Series != "", "series", "a heat map has no curves; use facet for a map for each value"},
		{heat && p.LogX, "log_x", "a heat map gives each value a cell of one size; remove log_x, or use log_z for the colours"},
		{heat && p.LogY, "log_y", "a heat map gives each value a cell of one size; remove log_y, or use log_z for the colours"},
		{p.Kind == barPlot && p.LogX, "log_x", `bars have no width on a logarithmic axis; remove log_x, or set kind = "line"`},
		{p.Facet != "" && (p.Facet == p.X || p.Facet == p.Series || p.Facet == p.Z || slices.Contains(p.Y, p.Facet)), "facet",
			"this column has another part in the plot, and would have one value in each panel; name another"},
	} {
		if rule.broken {
			return p.mistake(rule.attribute, expr.Mismatch("%s", rule.message))
		}
	}
	return nil
}

// CheckInputs refuses a heat map whose axes are not among the inputs of its sweep.
func (p *Plot) CheckInputs(inputs []string) error {
	const message = "%s is an output, and the cells of a heat map stand for inputs; name a column of vary or rows, and put the output in z"
	switch {
	case p.Kind != heatMap:
	case !slices.Contains(inputs, p.X):
		return p.mistake("x", expr.Mismatch(message, p.X))
	case !slices.Contains(inputs, p.Y[0]):
		return p.mistake("y", expr.Mismatch(message, p.Y[0]))
	}
	return nil
}

// Threshold gives the plot's threshold in base units, or nil. dims holds the dimension of each result that it is for.
func (p *Plot) Threshold(dims []unit.Dim) (*float64, error) {
	if p.threshold == nil || len(dims) == 0 {
		return nil, nil
	}
	x, err := p.threshold.In(dims[0])
	switch {
	case slices.ContainsFunc(dims, func(dim unit.Dim) bool { return dim != dims[0] }):
		err = expr.Mismatch("the plot shows results of different units, and a threshold has one; list in y only those that it is for")
	case err != nil:
	case math.IsInf(x, 0):
		err = expr.Mismatch("expected a finite number, but found inf")
	case x <= 0 && (p.LogY || p.LogZ):
		err = expr.Mismatch("a logarithmic scale has no place for %s; use a threshold above 0, or a linear scale", unit.Format(x, dims[0]))
	}
	if err != nil {
		return nil, p.mistake("threshold", err)
	}
	return &x, nil
}
