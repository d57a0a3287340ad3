package sweep

import (
	"slices"

	"github.com/kendall-queueing/kendall/compile"
	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/engine/internal/design"
	"github.com/kendall-queueing/kendall/engine/internal/eval"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// validatePlots finds the mistakes in a sweep's plot blocks that do not depend on its results.
func validatePlots(r *eval.Reader, t *compile.Task, outline *design.Outline) error {
	_, plots, err := t.Presentation(&r.Scope, outline.Columns())
	if err != nil || outline.Inputs() == nil {
		return err
	}
	for _, p := range plots {
		err = expr.Join(err, p.CheckInputs(outline.Inputs()))
	}
	return err
}

// addPlot adds a plot block to the result, with its threshold in the unit of its columns.
func (t *Table) addPlot(p compile.Plot) error {
	measured := p.Y
	if p.Z != "" {
		measured = []string{p.Z}
	}
	var dims []unit.Dim
	for _, column := range t.Result.Columns {
		// Without y, a plot shows the first output.
		if slices.Contains(measured, column.Name) || measured == nil && dims == nil && column.Role == result.Computed {
			dims = append(dims, column.Dim)
		}
	}
	threshold, err := p.Threshold(dims)
	var kinds []result.PlotKind
	for _, kind := range p.Kinds {
		kinds = append(kinds, result.PlotKind(kind))
	}
	t.Result.Plots = append(t.Result.Plots, result.Plot{
		Kind: result.PlotKind(p.Kind), X: p.X, Y: p.Y, Z: p.Z, Series: p.Series, Facet: p.Facet, Threshold: threshold,
		Title: p.Title, XLabel: p.XLabel, YLabel: p.YLabel, LogX: p.LogX, LogY: p.LogY, LogZ: p.LogZ,
		Kinds: kinds, Legend: p.Legend, Width: p.Width,
	})
	return expr.Join(p.CheckInputs(t.grid.Names()), err)
}
