package model

import (
	"fmt"
	"math"
	"strconv"
)

// Transient asks for a model's behaviour over time. Exactly one of the six models is set.
type Transient struct {
	Address string
	Queue   *Queue
	Shaper  *Shaper
	Network *Network
	System  *System
	Chain   *Chain
	Net     *Net

	Times []float64 // finite and not negative, in the user's order; steps for a discrete chain
	// Every and Until cut the time into windows, in place of Times. They are 0 if unset, and steps for a discrete chain.
	Every, Until float64
	// Warmup is a time to run before time 0, under the values of time 0. The initial state is then that at its start.
	Warmup float64

	Start int // jobs in the queue at time 0
	// Hidden states at time 0, counted from 0; -1 for the stationary distribution.
	ArrivalState, ServiceState int
	Simulation                 Simulation
}

// maxWindows bounds the windows of a transient.
const maxWindows = 100_000

// Window is the stretch of time [Start, End).
type Window struct{ Start, End float64 }

// Windowed says whether the transient has windows instead of Times.
func (t *Transient) Windowed() bool { return t.Until > 0 }

// windowCount is the number of windows. What rounding leaves over makes no window of its own.
func (t *Transient) windowCount() float64 { return math.Ceil(t.Until / t.Every * (1 - 1e-12)) }

// Windows cuts [0, Until) into windows of length Every. The last may be shorter.
func (t *Transient) Windows() []Window {
	windows := make([]Window, int(t.windowCount()))
	for k := range windows {
		windows[k] = Window{t.windowStart(k), t.windowStart(k + 1)}
	}
	windows[len(windows)-1].End = t.Until
	return windows
}

// windowStart is k × Every to 15 digits, so that the fourth window of 0.1 starts at 0.3, as a schedule's point does.
func (t *Transient) windowStart(k int) float64 {
	start := float64(k) * t.Every
	if start == math.Trunc(start) {
		return start
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(start, 'e', 14, 64), 64)
	return rounded
}

// Check finds the combinations of attributes that have no meaning.
func (t *Transient) Check() []Problem {
	var p problems
	switch {
	case t.Times != nil && (t.Every > 0 || t.Until > 0):
		p.refuse("times", "Both times and windows", "A transient looks either at the listed times, or at the windows that every and until make. Remove one of the two.")
	case t.Every > 0 && t.Until == 0:
		p.refuse("every", "Missing until", `Say when the last window ends, as in until = "1d".`)
	case t.Times == nil && t.Until == 0:
		p.refuse("times", "Missing times", `Say when to look: by windows, as in every = "30min" and until = "1d", or at instants, as in times = ["1s", "10s"].`)
	case t.Times != nil && t.Shaper != nil:
		p.refuse("times", "A shaper is followed by windows", `Replace times by every and until, as in every = "1s" and until = "1min".`)
	case t.Times != nil && t.System != nil:
		p.refuse("times", "A system is followed by windows", `Replace times by every and until, as in every = "10s" and until = "10min".`)
	case t.Windowed() && t.windowCount() > maxWindows:
		p.refuse("every", "Too many windows", fmt.Sprintf("That makes %.6g windows, and the limit is %d. Lengthen every, or shorten until.", t.windowCount(), maxWindows))
	}
	return p
}
