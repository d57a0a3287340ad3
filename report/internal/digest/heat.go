package digest

import (
	"cmp"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/sheet"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

// heatGrid collects the tiles of a heat map.
type heatGrid struct {
	xs, ys []result.Cell // the values along each axis, in the order first met
	tiles  map[tileKey]result.Tile
}

// tileKey holds the indexes of a tile's facet, and of its values in xs and ys.
type tileKey struct{ facet, x, y int }

// assignHeatFactors thins out the variables that have too many values for their axis, and holds every factor without
// a part in the plot at one level.
func (b *chartBuilder) assignHeatFactors(all []factor, first result.Point) {
	b.xFactor = factor{levels: 1, stride: 1}
	b.heat.tiles = map[tileKey]result.Tile{}
	for _, f := range all {
		onAxis, inFacets := slices.Contains(f.columns, b.x) || slices.Contains(f.columns, b.ys[0]), slices.Contains(f.columns, b.facet)
		switch {
		case !onAxis && !inFacets:
			b.others = append(b.others, selectLevels(f, 1, b.labelColumns(f, first)))
		case len(f.columns) > 1: // The rows of a table may repeat values, so they are cut as they come.
		case onAxis:
			b.others = append(b.others, selectLevels(f, maxTilesAcross, nil))
		default:
			b.others = append(b.others, selectLevels(f, maxFacets, nil))
		}
	}
}

func (b *chartBuilder) addTile(facet int, p *result.Point) {
	x, hasX := b.valueIndex(&b.heat.xs, b.x, p.Cells, maxTilesAcross)
	y, hasY := b.valueIndex(&b.heat.ys, b.ys[0], p.Cells, maxTilesAcross)
	if !hasX || !hasY {
		return
	}
	tile, cell := result.Tile{Value: math.NaN(), Failed: p.Failed()}, p.Cells[b.z]
	if !tile.Failed && (cell.Kind == result.Number || cell.Kind == result.Flag) {
		tile.Value = cell.Number
		tile.CI = cell.CI
	}
	if cell.Kind == result.Text {
		b.omit("Values of " + b.columnName(b.z) + " that are text have no colour.")
	}
	key := tileKey{facet, x, y}
	if earlier, taken := b.heat.tiles[key]; !taken {
		b.heat.tiles[key] = tile
	} else if cmp.Compare(earlier.Value, tile.Value) != 0 && !sheet.Near(earlier.Value, tile.Value) {
		b.omit("Where several rows share a cell, the first is shown.")
	}
}

func (b *chartBuilder) heatMap() result.Chart {
	z := b.axis(b.z)
	z.Log = b.plot.LogZ
	x, xOrder := tileAxis(cmp.Or(b.plot.XLabel, b.label(b.x)), b.heat.xs)
	y, yOrder := tileAxis(cmp.Or(b.plot.YLabel, b.label(b.ys[0])), b.heat.ys)
	x.Names = b.rewordAll(x.Names)
	y.Names = b.rewordAll(y.Names)
	chart := result.Chart{
		Name: b.columnName(b.z), Title: z.Label + " by " + b.label(b.x) + " and " + b.label(b.ys[0]),
		X: x, Y: y, Z: &z, Facets: b.emptyFacets(),
	}
	for facet := range chart.Facets {
		for row, y := range yOrder {
			for column, x := range xOrder {
				if tile, ok := b.heat.tiles[tileKey{facet, x, y}]; ok {
					tile.Column = column
					tile.Row = row
					chart.Facets[facet].Tiles = append(chart.Facets[facet].Tiles, tile)
				}
			}
		}
	}
	return chart
}

// tileAxis names the values of an axis, with numbers in rising order. order gives the index of the value at each place.
func tileAxis(label string, values []result.Cell) (axis result.Axis, order []int) {
	for i := range values {
		order = append(order, i)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(values[a].Number, values[b].Number) })
	axis.Label = label
	names := show.Inputs(values)
	for _, i := range order {
		axis.Names = append(axis.Names, names[i])
	}
	return axis, order
}
