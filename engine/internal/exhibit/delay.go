package exhibit

import (
	"fmt"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/dist"
	"github.com/kendall-queueing/kendall/spec/unit"
)

const (
	// minTail is the share of jobs at which the curve of a delay ends.
	minTail = 1e-3
	// tailFloor is the least share that is drawn. It leaves room for the last point, which lies just past minTail.
	tailFloor = minTail / 2
)

// DelayChart draws P(delay > t) against t: for the response of each class or client, or without those for
// the wait and the response. It gives nothing if the solution has no such distribution.
func (s Source) DelayChart() []result.Exhibit {
	const maxClasses = 6
	chart := result.Chart{Name: "delay", X: result.Axis{Label: "t", Dim: unit.Time}, Y: result.Axis{Label: "share of jobs", Log: true, Share: true}}
	var kind string
	for _, member := range s.Solution.Members {
		switch {
		case member.Kind != "class" && member.Kind != "client":
		case len(chart.Series) == maxClasses:
			chart.Omitted = fmt.Sprintf("Shows the first %d curves. From %s on, there is no room.", maxClasses, member.Name)
		default:
			kind = member.Kind
			s.addTail(&chart, member.Name, delay{kind, member.Name, metric.Response})
		}
		if chart.Omitted != "" {
			break
		}
	}
	classes := len(chart.Series)
	if classes == 0 {
		s.addTail(&chart, "wait", delay{metric: metric.Wait})
		s.addTail(&chart, "response", delay{metric: metric.Response})
	}
	switch {
	case chart.Series == nil:
		return nil
	case kind == "client":
		chart.Title = "Share of successful requests whose response takes longer than t"
		chart.Y.Label = "share of requests"
	case classes == 1:
		chart.Title = "Share of class " + chart.Series[0].Name + " whose response takes longer than t"
	case classes > 1:
		chart.Title = "Share of jobs whose response takes longer than t"
	case len(chart.Series) == 1:
		chart.Title = "Share of jobs whose " + chart.Series[0].Name + " takes longer than t"
	default:
		chart.Title = "Share of jobs delayed longer than t"
		if wait, response := chart.Series[0], chart.Series[1]; isDwarfed(wait, response) {
			return []result.Exhibit{chart, result.Chart{
				Name: "wait", Title: "Share of jobs whose wait takes longer than t", X: chart.X, Y: chart.Y, Series: []result.Series{wait},
			}}
		}
	}
	return []result.Exhibit{chart}
}

// isDwarfed says whether many jobs wait, but for too short a time to be read on the axis of the response.
func isDwarfed(wait, response result.Series) bool {
	const manyJobs, readableShare = 0.05, 0.125
	return wait.Y[0] > manyJobs && slices.Max(wait.X) < readableShare*slices.Max(response.X)
}

// delay names the wait or the response of one member, or of all jobs if its name is empty.
type delay struct {
	kind, name string
	metric     *metric.Metric
}

// in gives the delay's distribution among a block's results, or nil.
func (d delay) in(node *solve.Node) dist.Distribution {
	if d.name != "" {
		node = node.Member(d.kind, d.name)
		if node == nil {
			return nil
		}
	}
	e, _ := node.Get(d.metric)
	if found, ok := e.Other.(solve.Distribution); ok {
		return found
	}
	return nil
}

// addTail adds a delay's curve to the chart, if it has one worth drawing.
func (s Source) addTail(chart *result.Chart, name string, d delay) {
	// A replay of under about 50 jobs has too few for a tail, and its timeline shows them all.
	const coarsestReplay = 0.02
	series := tailCurve(d.in(&s.Solution.Node))
	if len(series.X) < 2 || s.Kind == solve.Replayed && slices.Min(series.Y) > coarsestReplay {
		return
	}
	series.Name = name
	series.CI = s.tailHalfWidths(d, series.X)
	chart.Series = append(chart.Series, series)
}

// tailHalfWidths gives the jackknife half-width of a simulated tail at each time, or nil.
func (s Source) tailHalfWidths(d delay, times []float64) (halfWidths []float64) {
	var leaveOneOut []dist.Distribution
	for _, node := range s.Solution.Without {
		leaveOneOut = append(leaveOneOut, d.in(node))
	}
	if leaveOneOut == nil || slices.Contains(leaveOneOut, nil) {
		return nil
	}
	tails := make([]float64, len(leaveOneOut))
	for _, t := range times {
		for k, estimate := range leaveOneOut {
			tails[k] = estimate.Tail(t)
		}
		halfWidths = append(halfWidths, solve.HalfWidth(tails, s.Confidence))
	}
	return halfWidths
}

// tailPoint is P(delay > t).
type tailPoint struct{ t, tail float64 }

func tailAt(d dist.Distribution, t float64) tailPoint { return tailPoint{t, d.Tail(t)} }

// logDrop is how far the curve falls from a to b on a logarithmic axis.
func logDrop(a, b tailPoint) float64 {
	return math.Log(max(a.tail, tailFloor) / max(b.tail, tailFloor))
}

// tailCurve samples a tail at even steps down to minTail, and closely on both sides of each jump.
// A delay that varies by less than 1% has no curve.
func tailCurve(d dist.Distribution) (series result.Series) {
	const steps = 40
	if d == nil {
		return series
	}
	end := d.Quantile(1 - minTail)
	if !(end > 0) || math.IsInf(end, 1) || !(d.Quantile(minTail) < end*0.99) {
		return series
	}
	add := func(p tailPoint) {
		if p.tail >= tailFloor && !slices.Contains(series.X, p.t) {
			series.X = append(series.X, p.t)
			series.Y = append(series.Y, p.tail)
		}
	}
	grid := make([]tailPoint, steps+1)
	for k := range grid {
		// Each point lies just past a round time, so that rounding does not choose the side of a jump.
		grid[k] = tailAt(d, end*(1+1e-7)*float64(k)/steps)
	}
	drop := func(step int) float64 {
		step = min(max(step, 0), steps-1)
		return logDrop(grid[step], grid[step+1])
	}
	add(grid[0])
	for k := range steps {
		// A step holds a jump if the curve falls much more in it than in one of its neighbours.
		if drop(k) > 0.02+3*min(drop(k-1), drop(k+1)) {
			before, after := bracketJump(d, grid[k], grid[k+1])
			add(before)
			add(after)
		}
		add(grid[k+1])
	}
	return series
}

// bracketJump narrows an interval around its jump by bisection, keeping the half that falls more.
func bracketJump(d dist.Distribution, before, after tailPoint) (tailPoint, tailPoint) {
	const halvings = 6
	for range halvings {
		middle := tailAt(d, (before.t+after.t)/2)
		if logDrop(before, middle) > logDrop(middle, after) {
			after = middle
		} else {
			before = middle
		}
	}
	return before, after
}
