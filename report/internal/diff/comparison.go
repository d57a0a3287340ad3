package diff

import (
	"cmp"
	"slices"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/sheet"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

// Compare lists how a later folder differs from an earlier one, as values for a program.
func Compare(oldDir, newDir string) (*result.Comparison, error) {
	before, after, tables, err := readAndCompareTables(oldDir, newDir)
	if err != nil {
		return nil, err
	}
	comparison := new(result.Comparison)
	for _, pair := range sheet.Pairs(before.values, after.values) {
		either := cmp.Or(pair.After, pair.Before)
		found := result.Change{Address: show.Address(either.Block, either.Part, either.Metric), Before: savedRow(pair.Before), After: savedRow(pair.After)}
		if pair.Before != nil && pair.After != nil {
			c := change{before: pair.Before.Cell, after: pair.After.Cell}
			if !c.moved() && found.Before.MethodKind() == found.After.MethodKind() && pair.Before.OnlyWarns == pair.After.OnlyWarns {
				continue
			}
			found.Noise = c.moved() && c.withinNoise()
		}
		if sheet.IsCheck(either.Block) {
			found.Warning = pair.After != nil && pair.After.OnlyWarns
			comparison.Checks = append(comparison.Checks, found)
		} else {
			comparison.Values = append(comparison.Values, found)
		}
	}
	for _, t := range tables {
		for _, c := range t.columns {
			t.summary.Columns = append(t.summary.Columns, result.ColumnChange{Name: c.after.Name, Up: c.up, Down: c.down, Other: c.other, Noise: c.noise})
		}
		comparison.Tables = append(comparison.Tables, t.summary)
	}
	return comparison, nil
}

// savedRow gives a value as a row, with true and false as flags. It gives nil for nil.
func savedRow(v *sheet.Value) *result.Row {
	if v == nil {
		return nil
	}
	row := &result.Row{Part: v.Part, Metric: v.Metric, Cell: v.Cell, Method: v.Method}
	if v.Cell.Kind == result.Text && slices.Contains([]string{"true", "false"}, v.Cell.Text) {
		row.Cell = result.Truth(v.Cell.Text == "true")
	}
	return row
}
