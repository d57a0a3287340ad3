package petri

import (
	"container/heap"
	"fmt"
	"math"

	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// maxTimers is the most timers that one transition may have running.
const maxTimers = 1_000_000

// dueTimes is a heap of the times at which the timers of one transition end, by the clock.
type dueTimes []float64

func (h dueTimes) Len() int           { return len(h) }
func (h dueTimes) Less(i, j int) bool { return h[i] < h[j] }
func (h dueTimes) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }

// Push is part of heap.Interface.
func (h *dueTimes) Push(due any) { *h = append(*h, due.(float64)) }

// Pop is part of heap.Interface. It gives nothing, since no caller needs the time.
func (h *dueTimes) Pop() any {
	*h = (*h)[:len(*h)-1]
	return nil
}

// drawDelay gives the next delay of a transition with a timer, and makes the clock precise enough for it.
func (sim *simulator) drawDelay(t, timer int) (delay float64) {
	if series := sim.delaySeries[timer]; series != nil {
		delay = series.Next()
	} else {
		delay = sim.Transitions[t].Delay.Sample(sim.delayStreams[timer])
	}
	sim.keepPrecision(delay)
	return delay
}

// setServerTimers gives a transition with several servers one timer for each busy server. Those that run keep their
// times, and those that are too many are chosen at random.
func (sim *simulator) setServerTimers(t, timer int, enabled bool) {
	busy, running := 0, &sim.serverTimers[timer]
	if enabled {
		busy = sim.rules[t].busyServers(sim.marking)
	}
	if busy > maxTimers {
		sim.failure = &solve.InvalidError{
			Path: []string{"transition", sim.Transitions[t].Name, "servers"},
			Message: fmt.Sprintf("more than %d delays of %q run at once; give it fewer servers, or a rate in place of the delay",
				maxTimers, sim.Transitions[t].Name),
		}
		return
	}
	for running.Len() > busy {
		heap.Remove(running, sim.random.IntN(running.Len()))
	}
	for running.Len() < busy {
		delay := sim.drawDelay(t, timer)
		heap.Push(running, sim.clock+delay)
	}
	first := math.Inf(1)
	if busy > 0 {
		first = (*running)[0]
	}
	sim.setTimer(timer, first)
}
