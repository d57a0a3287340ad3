package trace

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// maxChartPoints bounds the points of a curve in a chart. The table has every packet.
const maxChartPoints = 1000

// lossCurves hold the loss function D(i), the number of packets lost up to each packet i.
type lossCurves struct {
	modelled []int32
	observed []float64 // the mean of the runs
	band     []float64 // its confidence half-width; nil for a single run
}

// lossCurves accumulates the losses of the model and of the runs. The band is Student's interval over the runs,
// for one packet at a time.
func (c comparison) lossCurves() lossCurves {
	n, runs := len(c.modelled), len(c.Observed)
	f := lossCurves{modelled: make([]int32, n), observed: make([]float64, n)}
	widthPerRoot := 0.0
	if runs > 1 {
		f.band, widthPerRoot = make([]float64, n), c.halfWidth(1)
	}
	var modelled int32
	var total float64
	lost := make([]float64, runs)
	for i := range n {
		if c.modelled[i] {
			modelled++
		}
		for k, run := range c.Observed {
			if run.Dropped[i] {
				lost[k]++
				total++
			}
		}
		f.modelled[i], f.observed[i] = modelled, total/float64(runs)
		if f.band != nil {
			squares := 0.0
			for _, x := range lost {
				squares += (x - f.observed[i]) * (x - f.observed[i])
			}
			f.band[i] = widthPerRoot * math.Sqrt(squares)
		}
	}
	return f
}

// difference is the error function: the observed losses up to packet i, less those of the model.
func (f lossCurves) difference(i int) float64 { return f.observed[i] - float64(f.modelled[i]) }

func (c comparison) exhibits(slopes []float64) []result.Exhibit {
	f := c.lossCurves()
	inside := 0
	for i, half := range f.band {
		if math.Abs(f.difference(i)) <= half {
			inside++
		}
	}
	times := c.Observed[0].Times
	rows := result.Table{
		Title: "Cumulative losses", Columns: []string{"packet", "time", "model", "observed", "difference"}, Len: len(times), File: true,
		Row: func(i int) []result.Cell {
			difference := result.Plain(f.difference(i))
			if f.band != nil {
				difference.Simulated, difference.CI = true, f.band[i]
			}
			return []result.Cell{
				result.Plain(float64(i + 1)), result.Quantity(times[i], unit.Time),
				result.Plain(float64(f.modelled[i])), result.Plain(f.observed[i]), difference,
			}
		},
	}
	losses, differences := f.charts()
	if !slices.ContainsFunc(slices.Concat(differences.Series[0].Y, differences.Series[0].CI), func(y float64) bool { return y != 0 }) {
		return []result.Exhibit{c.note(slopes, inside), losses, rows}
	}
	return []result.Exhibit{c.note(slopes, inside), losses, differences, rows}
}

func (f lossCurves) charts() (losses, differences result.Chart) {
	n := len(f.modelled)
	var x, modelled, observed, difference, band []float64
	for k := range min(n, maxChartPoints) {
		// Each stretch is drawn at its largest difference, so that the chart shows error_max.
		from, to := k*n/min(n, maxChartPoints), (k+1)*n/min(n, maxChartPoints)
		at := to - 1
		for i := from; i < to; i++ {
			if math.Abs(f.difference(i)) > math.Abs(f.difference(at)) {
				at = i
			}
		}
		x = append(x, float64(at+1))
		modelled = append(modelled, float64(f.modelled[at]))
		observed = append(observed, f.observed[at])
		difference = append(difference, f.difference(at))
		if f.band != nil {
			band = append(band, f.band[at])
		}
	}
	packets := result.Axis{Label: "packets offered"}
	losses = result.Chart{
		Name: "losses", Title: "Cumulative losses", X: packets, Y: result.Axis{Label: "packets lost"},
		Series: []result.Series{{Name: "observed", X: x, Y: observed}, {Name: "model", Style: result.Dashed, X: x, Y: modelled}},
	}
	differences = result.Chart{
		Name: "difference", Title: "Losses observed less those of the model", X: packets, Y: result.Axis{Label: "packets"},
		Series: []result.Series{{Name: "difference", X: x, Y: difference, CI: band}},
	}
	return losses, differences
}
