package chart

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/show"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// axis maps values in base units to positions from 0 to 1.
type axis struct {
	label       string
	low, high   float64
	unit        float64 // of the ticks' labels, in base units
	log         bool
	ticks       []plot.Tick
	categorical bool
	slanted     bool // the labels are too long to stand side by side, so they are rotated
}

func (a axis) position(v float64) float64 {
	if !a.log {
		return (v - a.low) / (a.high - a.low)
	}
	if v <= 0 {
		return 0
	}
	return (math.Log(v) - math.Log(a.low)) / (math.Log(a.high) - math.Log(a.low))
}

// clamped is the position, or the nearer end for a value beyond the axis.
func (a axis) clamped(v float64) float64 { return min(max(a.position(v), 0), 1) }

// extent is the range of a set of values, and whether any of them is not a whole number.
type extent struct {
	low, high  float64
	fractional bool
}

func (e *extent) add(v float64) {
	e.low = min(e.low, v)
	e.high = max(e.high, v)
	e.fractional = e.fractional || v != math.Trunc(v)
}

// newAxes chooses the range and the ticks of both axes. A linear axis starts at zero unless that would flatten the
// data.
func newAxes(c result.Chart, curves []curve) (x, y axis) {
	xs, ys := extent{low: math.Inf(1), high: math.Inf(-1)}, extent{low: math.Inf(1), high: math.Inf(-1)}
	var bars, negative bool
	var highest float64
	for _, cv := range curves {
		bars = bars || cv.style == result.Bars
		for _, p := range cv.points {
			xs.add(p.x)
			if p.isGap() {
				continue
			}
			negative = negative || p.y < 0
			highest = max(highest, p.y)
			ys.add(p.y)
			ys.add(p.high)
			if !c.Y.Log || p.low > p.y/10 {
				ys.add(p.low)
			}
		}
	}
	if !negative {
		ys.low = max(ys.low, 0)
	}
	if c.Y.Share && highest <= 1+tickTolerance { // An interval may reach past the whole, but a share cannot.
		ys.high = min(ys.high, 1)
	}
	if c.Threshold != nil && plottable(*c.Threshold, c.Y.Log) {
		ys.add(*c.Threshold)
	}
	switch {
	case c.Y.Log && bars:
		ys.low /= 2 // so that the lowest bar has a height
	case !c.Y.Log && (bars || ys.low < ys.high/2 || ys.high-ys.low < 1e-7*ys.high):
		ys.add(0)
	}
	if !c.X.Log && 0 < xs.low && xs.low < xs.high/20 {
		xs.low = 0
	}
	if bars {
		half := barSpacing(curves) / 2
		xs.low -= half
		xs.high += half
	}
	return newAxis(c.X, xs, true), newAxis(c.Y, ys, false)
}

// newAxis makes an axis that covers e, with ticks that are round in a readable unit.
func newAxis(spec result.Axis, e extent, horizontal bool) axis {
	if len(spec.Names) > 0 {
		return categoryAxis(spec, horizontal)
	}
	if spec.Clock && e.high > e.low {
		return clockAxis(spec, e)
	}
	magnitude := max(math.Abs(e.low), math.Abs(e.high))
	if spec.Log && spec.Dim == unit.Time && e.low <= 1 && 1 <= e.high {
		magnitude = 1 // powers of ten read better in seconds than in minutes
	}
	scale := show.ScaleFor(result.Cell{Number: magnitude, Dim: spec.Dim, Share: spec.Share && !spec.Log})
	a := axis{label: spec.Label, unit: scale.Size, log: spec.Log}
	if scale.Name != "" {
		suffix := " (" + scale.Label() + ")"
		a.label = strings.TrimSuffix(a.label, suffix) + suffix
		e.fractional = true
	}
	e.low, e.high = widenRange(e.low/scale.Size, e.high/scale.Size)
	if spec.Log {
		a.logTicks(e, horizontal)
	} else {
		a.linearTicks(e, horizontal)
	}
	a.low *= scale.Size
	a.high *= scale.Size
	for i := range a.ticks {
		a.ticks[i].Value *= scale.Size
	}
	return a
}

// widenRange widens a range that is too narrow to divide into ticks.
func widenRange(low, high float64) (float64, float64) {
	switch {
	case math.Abs(low) < minMagnitude && math.Abs(high) < minMagnitude:
		return 0, 1
	case high-low <= 1e-11*math.Abs(high):
		return low - math.Abs(low)/2, high + math.Abs(high)/2
	}
	return low, high
}

// tickTolerance is the relative error within which a value counts as lying on a tick, so that rounding error does not
// add a whole step to an axis.
const tickTolerance = 1e-6

// linearTicks sets the range and puts ticks at a step of 1, 2 or 5 times a power of ten. A vertical axis is extended
// so that it ends on ticks.
func (a *axis) linearTicks(e extent, horizontal bool) {
	maxTicks := 6.0
	if horizontal {
		maxTicks = 10
		if max(-e.low, e.high) > 1e4*(e.high-e.low) {
			maxTicks = 6 // the labels are long
		}
	}
	step := roundUp((e.high - e.low) / maxTicks)
	if !e.fractional {
		step = max(step, 1)
	}
	first, last := math.Ceil(e.low/step-tickTolerance), math.Floor(e.high/step+tickTolerance)
	if !horizontal {
		first = math.Floor(e.low/step + tickTolerance)
		last = math.Ceil(e.high/step - tickTolerance)
	}
	a.low = min(e.low, first*step)
	a.high = max(e.high, last*step)
	for k := first; k <= last; k++ {
		a.ticks = append(a.ticks, plot.Tick{Value: k * step, Label: tickLabel(k*step, step < 1e-5 && e.high < 1e-3 || step >= 1e8)})
	}
}

// logTicks sets the range and puts ticks at powers of ten, and also at 2 and 5 times them if there are few.
func (a *axis) logTicks(e extent, horizontal bool) {
	low, high := math.Log10(e.low), math.Log10(e.high)
	// A range of less than a decade has too few round ticks, and needs no log scale.
	if high-low < 1 {
		a.log = false
		a.linearTicks(e, horizontal)
		return
	}
	stride := int(math.Ceil((high - low) / 8 * (1 - tickTolerance)))
	if stride > 2 {
		stride = (stride + 4) / 5 * 5
	}
	multiples := []float64{1}
	if high-low < 2.5 {
		multiples = []float64{1, 2, 5}
	}
	a.low = e.low
	a.high = e.high
	if !horizontal {
		a.low = min(e.low, 1/roundUp(1/e.low))
		a.high = max(e.high, roundUp(e.high))
	}
	for power := int(math.Floor(low/float64(stride))) * stride; float64(power) < high+1; power += stride {
		for _, m := range multiples {
			if v := m * math.Pow10(power); v >= a.low*(1-tickTolerance) && v <= a.high*(1+tickTolerance) {
				a.ticks = append(a.ticks, plot.Tick{Value: v, Label: tickLabel(v, a.low < 0.99e-5 && v < 0.9 || a.high > 1.1e7 && v > 11)})
			}
		}
	}
}

// roundUp returns the smallest number of the form 1, 2 or 5 times a power of ten that is at least x.
func roundUp(x float64) float64 {
	decade := math.Pow10(int(math.Floor(math.Log10(x))))
	for _, multiple := range []float64{1, 2, 5} {
		if multiple*decade >= x*(1-tickTolerance) {
			return multiple * decade
		}
	}
	return 10 * decade
}

func tickLabel(v float64, scientific bool) string {
	if v == 0 {
		return "0"
	}
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'e', 13, 64), 64)
	if scientific {
		return show.Scientific(v)
	}
	return show.Grouped(strconv.FormatFloat(v, 'f', -1, 64))
}

// categoryAxis makes an axis whose values 0, 1, … stand for names. It labels every k-th name, with k as small as fits.
func categoryAxis(spec result.Axis, horizontal bool) axis {
	const columns, maxSlanted, maxStacked = 100, 24, 16 // a width in characters, and two counts of labels
	n, widest, longest := len(spec.Names), 0, 26
	if horizontal {
		longest = max(longest, columns/n-2)
	}
	for _, name := range spec.Names {
		widest = max(widest, min(show.Width(name), longest)+2)
	}
	a := axis{label: spec.Label, low: -0.5, high: float64(n) - 0.5, categorical: true}
	room := maxStacked
	if horizontal {
		room = columns / widest
		if n > room && n <= maxSlanted {
			a.slanted = true
			room = maxSlanted
		}
	}
	for i := 0; i < n; i += (n + room - 1) / room {
		a.ticks = append(a.ticks, plot.Tick{Value: float64(i), Label: show.Clip(show.Line(spec.Names[i]), longest)})
	}
	return a
}
