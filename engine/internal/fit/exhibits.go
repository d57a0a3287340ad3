package fit

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/dist"
	"github.com/kendall-queueing/kendall/spec/unit"
)

const (
	chartPoints = 60
	longestLag  = 1000
)

// comparison holds a fitted model and its trace, for the report.
type comparison struct {
	fitted
	trace   *model.Packets
	arrival dist.Process
	size    dist.Series // nil if the trace has no sizes
}

func (v comparison) rate() float64 {
	times := v.trace.Times
	return float64(len(times)-1) / (times[len(times)-1] - times[0])
}

func (v comparison) warnings() []string {
	packets, states := len(v.trace.Times), max(v.Arrival.States, v.Sizes.States)
	if packets-1 >= packetsPerParameter*max(states*states, defaultStates*defaultStates) {
		return nil
	}
	return []string{fmt.Sprintf("%s has only %d packets, so the fit follows its accidents as well as its pattern. Use a longer trace.",
		v.trace.Address, packets)}
}

func (v comparison) exhibits() []result.Exhibit {
	gaps := dist.NewInstants(v.trace.Times).Differences()
	all := []result.Exhibit{v.summary(), v.moments(gaps)}
	if v.Ties > 0 {
		all = append(all, result.Note(fmt.Sprintf("%d of the gaps lie between equal time stamps. The fit takes them to last %.3g s on average, "+
			"and the log-likelihood depends on that choice.", v.Ties, v.Tie)))
	}
	all = append(all, v.gapChart())
	if chart := v.correlationChart(gaps); len(chart.Series) > 0 {
		all = append(all, chart)
	}
	return append(all, v.dispersionChart(), result.Code{Title: "The fitted model, to paste", Language: "hcl", Text: v.hcl()})
}

func (v comparison) summary() result.Note {
	text := fmt.Sprintf("Arrival states: %d.", v.Arrival.States)
	if v.size != nil {
		text += fmt.Sprintf(" Size states: %d.", v.Sizes.States)
	}
	if len(v.LossRatios) > 0 {
		text += fmt.Sprintf(" In the %d reference buffers where the trace loses %g%% or more, the model loses about %.2g to %.2g times as much.",
			len(v.LossRatios), 100*minReportedLoss, slices.Min(v.LossRatios), slices.Max(v.LossRatios))
	}
	return result.Note(text)
}

func (v comparison) moments(gaps []float64) result.Table {
	var rows [][]result.Cell
	add := func(name string, dim unit.Dim, trace, fit float64) {
		if !math.IsNaN(trace + fit) {
			rows = append(rows, []result.Cell{result.Words(name), result.Quantity(trace, dim), result.Quantity(fit, dim)})
		}
	}
	describe := func(what string, dim unit.Dim, values []float64, distribution dist.Distribution, acf func(lag int) (float64, error)) {
		mean, variance := stat.PopMeanVariance(values, nil)
		add("mean "+what, dim, mean, distribution.Mean())
		add("squared coefficient of variation of "+what+"s", unit.None, variance/(mean*mean), dist.SCV(distribution))
		if fit, err := acf(1); err == nil && len(values) > 1 {
			add("correlation of successive "+what+"s", unit.None, dist.ACF(values, 1), fit)
		}
	}
	add("rate", unit.Rate, v.rate(), v.arrival.Rate())
	describe("gap", unit.Time, gaps, v.arrival.Gaps(), v.gapACF)
	if v.size != nil {
		describe("size", unit.Size, v.trace.Sizes, v.size.Marginal(), v.sizeACF)
	}
	return result.NewTable("The fit against the trace", []string{"statistic", "trace", "fit"}, rows)
}

func (v comparison) gapACF(lag int) (float64, error)  { return dist.ProcessACF(v.arrival, lag) }
func (v comparison) sizeACF(lag int) (float64, error) { return dist.SeriesACF(v.size, lag) }

// traceAndFit gives a curve of the trace and the same curve of the fit.
func traceAndFit(what string, x, trace, fit []float64) []result.Series {
	return []result.Series{
		{Name: what + "trace", Style: result.Line, X: x, Y: trace},
		{Name: what + "fit", Style: result.Dashed, X: x, Y: fit},
	}
}

func (v comparison) gapChart() result.Chart {
	g, distribution := gapsOf(v.trace.Times), v.arrival.Gaps()
	lo, hi := g.quantile(0.001)/2, 2*g.quantile(0.999)
	x, trace, fit := make([]float64, chartPoints), make([]float64, chartPoints), make([]float64, chartPoints)
	bin, below := 0, 0.0
	for i := range x {
		gap := lo * math.Pow(hi/lo, float64(i)/(chartPoints-1))
		for ; bin < len(g.value) && g.value[bin] <= gap; bin++ {
			below += g.count[bin]
		}
		x[i] = gap * g.unit
		trace[i] = below / float64(len(g.symbols))
		fit[i] = distribution.CDF(x[i])
	}
	return result.Chart{
		Name: "gaps", Title: "Distribution of the gaps", Series: traceAndFit("", x, trace, fit),
		X: result.Axis{Label: "gap", Dim: unit.Time, Log: true}, Y: result.Axis{Label: "share of gaps no longer"},
	}
}

func (v comparison) correlationChart(gaps []float64) result.Chart {
	chart := result.Chart{
		Name: "autocorrelation", Title: "Autocorrelation",
		X: result.Axis{Label: "lag, in arrivals", Log: true}, Y: result.Axis{Label: "correlation"},
	}
	add := func(what string, values []float64, acf func(lag int) (float64, error)) {
		var x, trace, fit []float64
		for lag := 1; lag <= min(longestLag, len(values)/4); lag += 1 + lag/3 {
			if y, err := acf(lag); err == nil {
				x = append(x, float64(lag))
				trace = append(trace, dist.ACF(values, lag))
				fit = append(fit, y)
			}
		}
		if len(x) > 1 {
			chart.Series = append(chart.Series, traceAndFit(what, x, trace, fit)...)
		}
	}
	add("gaps: ", gaps, v.gapACF)
	if len(v.Sizes.Values) > 1 {
		add("sizes: ", v.trace.Sizes, v.sizeACF)
	}
	return chart
}

func (v comparison) dispersionChart() result.Chart {
	x := make([]float64, len(v.Dispersion.Packets))
	for k := range x {
		x[k] = math.Ldexp(shortestScale, k) / v.rate()
	}
	series := traceAndFit("packets: ", x, v.Dispersion.Packets, dispersion(v.Arrival, equalSizes, len(x)))
	if v.Dispersion.Bytes != nil {
		series = append(series, traceAndFit("bytes: ", x, v.Dispersion.Bytes, dispersion(v.Arrival, v.Sizes.withMean(1), len(x)))...)
	}
	return result.Chart{
		Name: "dispersion", Title: "Index of dispersion against time scale", Series: series,
		X: result.Axis{Label: "window", Dim: unit.Time, Log: true}, Y: result.Axis{Label: "variance over mean, in mean packets", Log: true},
	}
}
