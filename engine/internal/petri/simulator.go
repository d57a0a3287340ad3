package petri

import (
	"container/heap"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/internal/tournament"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// maxInstantFirings is the number of firings at one instant that are taken for an endless loop.
const maxInstantFirings = 20_000_000

// sameInstant is the relative difference within which two timers end together.
const sameInstant = 1e-13

// A simulator plays the token game with random times. The exponential transitions race as one: the
// next fires after an exponential time at their total rate, and is chosen in proportion to its rate
// (Gillespie's direct method). Every other delay, and every scheduled rate, has a timer, which is lost if its
// transition is disabled.
type simulator struct {
	*compiledNet
	env            *solve.Env
	marking        []int
	choices        []sumTree       // the current weights or rates of each choice set
	timers         tournament.Tree // when each timer ends, by the clock; +Inf if it is not running
	awake          [][]int32       // for each crowded place, its gated readers whose gates are open
	isAwake        []bool          // for each transition
	random         *dist.Rand
	delayStreams   []*dist.Rand  // a stream for each timer
	delaySeries    []dist.Stream // for each timer, if its delays are not independent
	serverTimers   []dueTimes    // for each timer, if its transition has a delay and several servers; it is the first of these
	failure        error         // why the simulation cannot go on
	cursors        []dist.Cursor // for each timer, if it is that of a scheduled rate
	stopsBeforeEnd bool          // whether what is due at the end of an advance is left to the next, as windows need
	deadlocked     bool          // whether nothing can fire any more
	events         int           // firings since the simulator was made
	instantFirings int           // firings since time last passed
	looping        []int         // the last transitions that fired as instantFirings neared its limit

	// The time is epoch + clock. The clock is reset to 0 whenever a step would be lost in its rounding.
	clock, epoch float64
	origin       float64 // what the schedules call the time 0 of the epoch

	lastChange []float64          // the clock when each place last changed
	levels     []replicate.Levels // the time that each place has spent at each number of tokens
	measured   []bool             // the places whose levels are measured
	fired      []float64          // the firings of each transition
	stays      *stays             // nil unless up and the groups are measured
	groupName  []byte             // reused by currentGroup
}

func (n *compiledNet) newSimulator(env *solve.Env, s model.Simulation, address string, replication int) *simulator {
	sim := &simulator{
		compiledNet: n, env: env, timers: tournament.New(len(n.delayed)), random: replicate.Stream(s.Seed, address, replication, "firing"),
		lastChange: make([]float64, len(n.Places)), measured: make([]bool, len(n.Places)), fired: make([]float64, len(n.rules)),
	}
	for _, transitions := range n.choiceSets {
		sim.choices = append(sim.choices, newSumTree(len(transitions)))
	}
	sim.delaySeries = make([]dist.Stream, len(n.delayed))
	sim.serverTimers = make([]dueTimes, len(n.delayed))
	sim.cursors = make([]dist.Cursor, len(n.delayed))
	for timer, t := range n.delayed {
		if rate := n.Transitions[t].RateSchedule; rate != nil {
			sim.cursors[timer] = rate.Cursor(0)
		}
		sim.delayStreams = append(sim.delayStreams, replicate.Stream(s.Seed, address, replication, "delay", n.Transitions[t].Name))
	}
	sim.restart()
	return sim
}

// restart goes back to the initial marking at time 0.
func (sim *simulator) restart() {
	sim.marking = sim.initial()
	sim.clock = 0
	sim.epoch = 0
	sim.origin = -sim.warmup
	sim.deadlocked = false
	sim.instantFirings = 0
	if sim.stays != nil {
		sim.stays.wasUp = false
	}
	for i, t := range sim.delayed {
		sim.setTimer(i, math.Inf(1))
		sim.serverTimers[i] = sim.serverTimers[i][:0]
		if series := sim.Transitions[t].DelaySeries; series != nil {
			sim.delaySeries[i] = series.Values(sim.delayStreams[i])
		}
	}
	for t := range sim.rules {
		sim.reschedule(t)
	}
	if sim.crowds != nil {
		sim.restartCrowds()
	}
}

// reschedule brings a transition's rate or timer up to date with the marking.
func (sim *simulator) reschedule(t int) {
	r, at := &sim.rules[t], sim.slots[t]
	enabled := r.enabled(sim.marking)
	switch {
	case at.set != withTimer:
		rate := 0.0
		if enabled {
			rate = r.firingRate(sim.marking)
		}
		sim.choices[at.set].set(at.index, rate)
	case enabled && r.scheduled:
		sim.setScheduledTimer(t, at.index)
	case r.servers > 1 && !r.scheduled:
		sim.setServerTimers(t, at.index, enabled)
	case enabled == (sim.timers.Time(at.index) < maxTime): // a running timer keeps its time
	case enabled:
		delay := sim.drawDelay(t, at.index)
		sim.setTimer(at.index, sim.clock+delay)
	default:
		sim.setTimer(at.index, math.Inf(1))
	}
}

// setTimer sets when a timer ends. Of the timers that end at one instant, the lowest index fires first.
func (sim *simulator) setTimer(timer int, due float64) {
	sim.timers.SetOrdered(timer, due, sameInstant)
}

// keepPrecision resets the clock if a step is so much shorter that adding it would lose most of its digits.
func (sim *simulator) keepPrecision(step float64) {
	if step < 1e-9*sim.clock && step > 0 {
		sim.resetClock()
	}
}

// resetClock moves the clock's time into the epoch, after measuring every place up to now.
func (sim *simulator) resetClock() {
	for p := range sim.lastChange {
		sim.record(p)
		sim.lastChange[p] = 0
	}
	sim.timers.Shift(sim.clock)
	for _, running := range sim.serverTimers {
		for k, due := range running {
			running[k] = max(0, due-sim.clock)
		}
	}
	sim.epoch += sim.clock
	sim.clock = 0
}

// record measures a place's tokens from their last change until now.
func (sim *simulator) record(p int) {
	if sim.measured[p] {
		sim.levels[p].Add(sim.marking[p], sim.clock-sim.lastChange[p])
		sim.lastChange[p] = sim.clock
	}
}

func (sim *simulator) fire(t int) {
	for _, c := range sim.rules[t].changes {
		sim.record(c.At)
		sim.marking[c.At] += c.By
	}
	for _, other := range sim.affected[t] {
		sim.reschedule(int(other))
	}
	if sim.crowds != nil {
		sim.rescheduleCrowds(t)
	}
	sim.fired[t]++
	sim.events++
}

// advance simulates count firings or until the time end, whichever comes first. What is due at the end
// still fires, unless stopsBeforeEnd is set, and it stops only when nothing more fires at the current instant.
// In a deadlock, time passes only if the end is finite.
func (sim *simulator) advance(count int, end float64) error {
	for first := sim.events; sim.failure == nil; {
		t := sim.nextImmediate()
		if t < 0 {
			if _, due := sim.timers.First(); sim.events-first >= count && due > sim.clock {
				return nil
			}
			t = sim.nextTimed(end)
			if t < 0 {
				return nil
			}
		}
		sim.fire(t)
		if sim.events%4096 == 0 && sim.env.Err() != nil {
			return sim.env.Err()
		}
		sim.instantFirings++
		if sim.instantFirings > maxInstantFirings-10_000 {
			sim.looping = append(sim.looping, t)
			if sim.instantFirings > maxInstantFirings {
				slices.Sort(sim.looping)
				return sim.immediateLoopError(slices.Compact(sim.looping))
			}
		}
	}
	return sim.failure
}

// nextImmediate draws the immediate transition that fires now, or gives −1 if none is enabled.
func (sim *simulator) nextImmediate() int {
	for k, choice := range sim.choices[:len(sim.choices)-1] {
		if choice.total() > 0 {
			return sim.choiceSets[k][choice.draw(sim.random)]
		}
	}
	return -1
}

// passTime moves the clock on, while the marking stays.
func (sim *simulator) passTime(clock float64) {
	if sim.stays != nil && clock > sim.clock {
		sim.recordStay(clock - sim.clock)
	}
	sim.clock = clock
}

// nextTimed advances the clock to the next timed firing and gives its transition.
// If there is none by the time end, it advances to the end and gives −1.
func (sim *simulator) nextTimed(end float64) int {
	last := len(sim.choices) - 1
	wait := math.Inf(1)
	if total := sim.choices[last].total(); total > 0 {
		wait = sim.random.Exp() / total
		sim.keepPrecision(wait)
	}
	timer, due := sim.timers.First()
	next := min(due, sim.clock+wait)
	sim.deadlocked = next > maxTime
	latest := end * (1 + sameInstant)
	if sim.stopsBeforeEnd {
		latest = end * (1 - sameInstant)
	}
	if sim.deadlocked || sim.epoch+next > latest {
		if end < maxTime {
			sim.passTime(max(sim.clock, end-sim.epoch))
		}
		return -1
	}
	if next > sim.clock {
		sim.passTime(next)
		sim.instantFirings = 0
		sim.looping = sim.looping[:0]
	}
	if next < due {
		return sim.choiceSets[last][sim.choices[last].draw(sim.random)]
	}
	sim.setTimer(timer, math.Inf(1))
	if running := &sim.serverTimers[timer]; running.Len() > 0 {
		heap.Pop(running)
	}
	return sim.delayed[timer]
}
