package digest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/engine/result"
)

// cube has a = 0, 1, 2, b = 1, 0 and c = 0, 1. Its output spells them as digits.
func cube(t *testing.T, plot result.Plot) Figure {
	t.Helper()
	sweep := result.Sweep{Len: 12, Columns: []result.Column{varied("a", 3), varied("b", 2), varied("c", 2), output}, Plots: []result.Plot{plot}}
	return figureOf(t, sweep, func(i int) []result.Cell {
		a, b, c := float64(i/4), float64(1-i/2%2), float64(i%2)
		return numbers(a, b, c, 100*a+10*b+c)
	})
}

func TestEachTileHoldsItsOwnPoint(t *testing.T) {
	f := cube(t, result.Plot{Kind: result.HeatMap, X: "a", Y: []string{"b"}, Z: "y", Facet: "c"})
	for c, facet := range f.Chart.Facets {
		for _, tile := range facet.Tiles {
			if tile.Value != float64(100*tile.Column+10*tile.Row+c) || len(facet.Tiles) != 6 {
				t.Errorf("%s has %+v", facet.Name, facet.Tiles)
			}
		}
	}
	if len(f.Chart.Facets) != 2 || f.Caption != "" {
		t.Errorf("%d facets, and the caption %q", len(f.Chart.Facets), f.Caption)
	}
	if held := cube(t, result.Plot{Kind: result.HeatMap, X: "a", Y: []string{"b"}, Z: "y"}).Chart; held.Omitted != "At c = 1." || held.Facets[0].Tiles[0].Value != 1 {
		t.Errorf("without facets: %+v", held)
	}
}

func describeFacets(f Figure) string {
	var out strings.Builder
	for _, facet := range f.Chart.Facets {
		fmt.Fprint(&out, facet.Name, ": ", describe(Figure{Chart: result.Chart{Series: facet.Series}}))
	}
	return out.String() + f.Caption
}

func TestFacetsOfAGrid(t *testing.T) {
	got := describeFacets(cube(t, result.Plot{X: "a", Facet: "c"}))
	if want := "c = 0: b = 1[0 1 2] [10 110 210]; b = 0[0 1 2] [0 100 200]; c = 1: b = 1[0 1 2] [11 111 211]; b = 0[0 1 2] [1 101 201]; "; got != want {
		t.Errorf("got %s", got)
	}
}

func TestFacetsOfRowsListTheSameCurves(t *testing.T) {
	rows := [][2]string{{"eu", "web"}, {"us", "db"}, {"us", "web"}}
	sweep := result.Sweep{
		Len: 6, Columns: []result.Column{{Name: "site"}, {Name: "tier"}, varied("x", 2), output},
		Plots: []result.Plot{{X: "x", Series: "tier", Facet: "site"}},
	}
	got := describeFacets(figureOf(t, sweep, func(i int) []result.Cell {
		return append([]result.Cell{result.Words(rows[i/2][0]), result.Words(rows[i/2][1])}, numbers(float64(i%2), float64(i))...)
	}))
	if want := "site = eu: tier = web[0 1] [0 1]; tier = db[] []; site = us: tier = web[0 1] [4 5]; tier = db[0 1] [2 3]; "; got != want {
		t.Errorf("got %s", got)
	}
}

func TestALegendRewordsColumnsAndValues(t *testing.T) {
	sweep := result.Sweep{Len: 4, Columns: []result.Column{varied("policy", 2), varied("load", 2), {Name: "exact", Role: result.Computed}, {Name: "run", Role: result.Computed}}}
	sweep.Plots = []result.Plot{{
		X: "load", Y: []string{"exact", "run"}, Series: "policy", Kinds: []result.PlotKind{result.LinePlot, result.ScatterPlot},
		Legend: map[string]string{"ps": "Sharing", "policy": "Order", "run": "Simulation", "lifo": "Stack"},
	}}
	f := figureOf(t, sweep, func(i int) []result.Cell {
		return append([]result.Cell{result.Words([]string{"fifo", "ps"}[i/2])}, numbers(float64(i%2), 1, 2)...)
	})
	got := fmt.Sprint(f.Chart.Name, f.UnusedLegend)
	for _, s := range f.Chart.Series {
		got += fmt.Sprintf("; %s, %s, %v", s.Group, s.Name, s.Joins && s.Style == result.Dots)
	}
	const want = "exact-run[lifo]; Order = fifo, exact, false; Order = fifo, Simulation, true; Sharing, exact, false; Sharing, Simulation, true"
	if got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
