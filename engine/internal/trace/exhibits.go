package trace

import (
	"fmt"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/dist"
	"github.com/kendall-queueing/kendall/spec/unit"
)

const (
	// leastCharted is the fewest packets of which a chart says anything.
	minChartedPackets = 20
	maxBins           = 50
	maxPeriods        = 100
)

var chartedLags = []int{1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 50, 70, 100, 200, 500, 1000}

// exhibits gives what the report shows of a trace: where its values come from, and charts of its rate, gaps and
// sizes.
func exhibits(p *model.Packets, provenance string) []result.Exhibit {
	if p.Dropped != nil {
		lost := countTrue(p.Dropped)
		provenance += fmt.Sprintf(" Of %d packets, %d were dropped (%.4g%%).", len(p.Dropped), lost, 100*float64(lost)/float64(len(p.Dropped)))
	}
	shown := []result.Exhibit{result.Note(provenance)}
	if len(p.Times) < minChartedPackets || p.Times[len(p.Times)-1] == 0 {
		return shown
	}
	shown = append(shown, rateChart(p.Times))
	correlations := result.Chart{
		Name: "autocorrelation", Title: "Autocorrelation",
		X: result.Axis{Label: "lag, in arrivals", Log: true}, Y: result.Axis{Label: "correlation"},
	}
	add := func(what string, dim unit.Dim, values []float64) {
		shown = append(shown, histogram(what, dim, values))
		correlations.Series = append(correlations.Series, autocorrelation(what+"s", values))
	}
	if scv, _ := gapMoments(p); scv > 0 {
		releaseMemory(len(p.Times))
		add("gap", unit.Time, dist.NewInstants(p.Times).Differences())
	}
	if slices.ContainsFunc(p.Sizes, func(x float64) bool { return x != p.Sizes[0] }) {
		add("size", unit.Size, p.Sizes)
	}
	if correlations.Series != nil {
		// The sample autocorrelation of independent values stays below 1.96/√n at 39 lags in 40.
		lags, chance := correlations.Series[0].X, 1.96/math.Sqrt(float64(len(p.Times)))
		correlations.Series = append(correlations.Series, result.Series{
			Name: "level of chance", Style: result.Dashed, X: []float64{1, lags[len(lags)-1]}, Y: []float64{chance, chance},
		})
		shown = append(shown, correlations)
	}
	return shown
}

func countTrue(flags []bool) (n int) {
	for _, flag := range flags {
		if flag {
			n++
		}
	}
	return n
}

// rateChart shows whether the load holds steady, which every model fitted to the trace assumes.
func rateChart(times []float64) result.Chart {
	periods := min(maxPeriods, int(math.Sqrt(float64(len(times)))))
	period := times[len(times)-1] / float64(periods)
	s := result.Series{Style: result.Steps, X: make([]float64, periods+1), Y: make([]float64, periods+1)}
	for _, t := range times[1:] {
		s.Y[min(int(t/period), periods-1)]++
	}
	s.Y[periods] = s.Y[periods-1]
	for i := range s.X {
		s.X[i] = float64(i) * period
		s.Y[i] /= period
	}
	return result.Chart{
		Name: "rate", Title: "Arrival rate over time", Series: []result.Series{s},
		X: result.Axis{Label: "time", Dim: unit.Time}, Y: result.Axis{Label: "arrival rate", Dim: unit.Rate},
	}
}

// histogram has equal bins. They end at about the 99th percentile if a long tail would otherwise squeeze the rest
// into one bar. The values must not all be equal.
func histogram(what string, dim unit.Dim, values []float64) result.Chart {
	const sampled = 2000
	var sample []float64
	for i := 0; i < len(values); i += 1 + len(values)/sampled {
		sample = append(sample, values[i])
	}
	slices.Sort(sample)
	low, high := slices.Min(values), slices.Max(values)
	if percentile99 := sample[len(sample)*99/100]; percentile99 > low && high-low > 1.5*(percentile99-low) {
		high = percentile99
	}
	bins := min(maxBins, int(math.Sqrt(float64(len(values))))+1)
	width := (high - low) / float64(bins)
	s := result.Series{Style: result.Bars, X: make([]float64, bins), Y: make([]float64, bins)}
	beyond := 0
	for _, x := range values {
		if x > high {
			beyond++
		} else {
			s.Y[min(int((x-low)/(high-low)*float64(bins)), bins-1)]++
		}
	}
	n := float64(len(values))
	for i := range s.X {
		s.X[i] = low + (float64(i)+0.5)*width
		s.Y[i] /= n
	}
	title := "Histogram of " + what + "s"
	if beyond > 0 {
		title += fmt.Sprintf(", without the largest %.2g%%", 100*float64(beyond)/n)
	}
	return result.Chart{
		Name: what + "s", Title: title, Series: []result.Series{s},
		X: result.Axis{Label: what, Dim: dim}, Y: result.Axis{Label: "share of arrivals"},
	}
}

// autocorrelation gives the sample autocorrelation at the charted lags, up to a quarter of the number of values.
func autocorrelation(name string, values []float64) result.Series {
	s := result.Series{Name: name}
	for _, lag := range chartedLags {
		if lag <= len(values)/4 {
			s.X = append(s.X, float64(lag))
			s.Y = append(s.Y, dist.ACF(values, lag))
		}
	}
	return s
}
