package system

import (
	"math"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/sim/event"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/sim/waiting"
)

// call is a call step in a run.
type call struct {
	target  *entry
	latency *input.Sampler // nil if there is none, as for backoff
	// first holds each try from its sending. With a hedge, second holds it from then until its timeout. Either may be nil.
	first, second *alarm
	guard         int // among those of the caller's replica, or none
	backoff       *input.Sampler
	orbit         *backlog // nil unless it tries without end
	*model.CallOptions
	traffic
	from, to int  // the entries of the caller and of the target
	sent     bool // it stands for a send step, and has no options
}

// traffic counts the uses of a call or a send step.
type traffic struct {
	Calls, Tries, Hedges float64
	// Succeeded and Failed count the tries that have ended. One that a breaker refuses has failed.
	Succeeded, Failed float64
}

func (t *traffic) add(weight float64, other traffic) {
	t.Calls += weight * other.Calls
	t.Tries += weight * other.Tries
	t.Hedges += weight * other.Hedges
	t.Succeeded += weight * other.Succeeded
	t.Failed += weight * other.Failed
}

// retries is the tries beyond one for each call. The calls that a breaker refuses have none, and hide as many.
func (t *traffic) retries() float64 { return max(0, t.Tries-t.Calls) }

// attempt is the state of a task's call.
type attempt struct {
	copies   [2]*request // of the present try, that have not been answered
	alarm    *alarm      // that holds the task, or nil
	orbit    *backlog    // that counts the task, or nil
	tries    int
	failures int  // that the orbit has counted
	probe    bool // this try is the one that an open breaker lets through
}

func (a *attempt) replace(old, with *request) {
	if a.copies[0] == old {
		a.copies[0] = with
	} else {
		a.copies[1] = with
	}
}

// answerable says whether some copy of the try can still be answered.
func (a *attempt) answerable() bool { return a.copies[0] != nil || a.copies[1] != nil }

// connect adds a call with some options to those of the run.
func (c *compiler) connect(target model.Target, options *model.CallOptions) *call {
	to := c.sim.plan.entryOf(target)
	made := &call{CallOptions: options, target: &c.sim.entries[to], guard: none, from: c.number, to: to}
	c.sim.calls = append(c.sim.calls, made)
	return made
}

func (c *compiler) newSend(step model.SendStep) *call {
	made := c.connect(step.Target, &model.CallOptions{})
	made.sent = true
	return made
}

func (c *compiler) newCall(step model.CallStep, position string) *call {
	s, made := c.sim, c.connect(step.Target, &step.CallOptions)
	made.latency = c.sampler(step.Latency, position, "latency")
	made.backoff = c.sampler(step.Backoff, position, "backoff")
	timeout := inf
	if step.Timeout > 0 {
		timeout = step.Timeout
	}
	made.first = s.newAlarm(timeout, (*task).timeOut)
	if step.Hedge != nil && step.Hedge.After < timeout {
		made.first = s.newAlarm(step.Hedge.After, (*task).hedge)
		made.second = s.newAlarm(timeout-step.Hedge.After, (*task).timeOut)
	}
	if step.Budget != nil || step.Breaker != nil {
		made.guard = c.entry.service.guards
		c.entry.service.guards++
	}
	if triesWithoutEnd(&step.CallOptions) {
		made.orbit = &s.backlogs[s.plan.entries[made.to].orbit]
	}
	return made
}

func (c *call) drawLatency() float64 {
	if c.latency == nil {
		return 0
	}
	return c.latency.Next()
}

// try makes a try of the call at an instruction, unless its breaker is open.
func (t *task) try(in *instruction) {
	c := in.call
	if c.guard != none && !t.guardOf(c).allowsTry(t, c) {
		c.Failed++
		t.giveUp(in)
		return
	}
	c.Tries++
	t.attempt.tries++
	t.at = in
	t.state = awaitingAnswer
	if c.first != nil {
		c.first.add(t)
	}
	t.sendCopy(0)
}

// sendCopy sends the first copy of a try, or the second.
func (t *task) sendCopy(number int) {
	c := t.at.call
	r := t.request.beget(c.target)
	r.caller = t
	t.attempt.copies[number] = r
	if latency := c.drawLatency(); latency > 0 {
		r.state = inTransit
		t.sim.calendar.After(latency, event.Transfer, (*requestLanded)(r), &r.timer)
	} else {
		r.approach()
	}
}

// hear takes the answer to one copy. The try has failed only once no copy is left.
func (t *task) hear(success bool) {
	if success || !t.attempt.answerable() {
		t.endTry(success)
	}
}

func (t *task) hedge() {
	if second := t.at.call.second; second != nil {
		second.add(t)
	}
	t.at.call.Hedges++
	t.sendCopy(1)
}

func (t *task) timeOut() { t.endTry(false) }

func (t *task) endTry(success bool) {
	in := t.at
	if in.call.guard != none {
		t.guardOf(in.call).record(t, in.call, success)
	}
	if t.attempt.alarm != nil || t.attempt.answerable() {
		t.abandonTry(false)
	}
	if success {
		in.call.Succeeded++
		t.leaveOrbit()
		t.at = in.next
	} else {
		in.call.Failed++
		t.at = in.other
	}
	t.wake()
}

// abandonTry stops listening to the copies that are still open.
func (t *task) abandonTry(cancel bool) {
	a, c := &t.attempt, t.at.call
	if a.alarm != nil {
		a.alarm.remove(t)
	}
	if a.probe {
		t.guardOf(c).dropProbe(t)
	}
	for i, r := range a.copies {
		if r != nil {
			a.copies[i] = nil
			r.abandon(cancel || c.Cancel)
		}
	}
}

// retry goes on after a failed try: with a pause and another try, if the call has one left and its budget pays for it.
func (t *task) retry(in *instruction) {
	a, c := &t.attempt, in.call
	if a.tries > c.Retries || c.Budget != nil && !t.guardOf(c).takeToken() {
		t.giveUp(in)
		return
	}
	if c.orbit != nil {
		t.circle(c.orbit)
	}
	pause := 0.0
	if c.backoff != nil {
		pause = c.backoff.Next()
	}
	if pause > 0 && a.tries > 1 {
		pause *= math.Pow(c.BackoffFactor, float64(a.tries-1))
	}
	t.at = in.other
	if !t.sleep(pause, event.Transfer) {
		t.wake()
	}
}

// giveUp ends a call that has failed.
func (t *task) giveUp(in *instruction) {
	t.leaveOrbit()
	if in.call.Optional {
		t.at = in.next
		t.wake()
	} else {
		t.end(false)
	}
}

// circle counts one more failed try of a call that tries without end.
func (t *task) circle(orbit *backlog) {
	a := &t.attempt
	if a.orbit == nil {
		a.orbit = orbit
		orbit.waiting++
	}
	orbit.failures += a.tries - a.failures
	a.failures = a.tries
}

func (t *task) leaveOrbit() {
	if a := &t.attempt; a.orbit != nil {
		a.orbit.failures -= a.failures
		a.failures = 0
		a.orbit.pass(t)
		a.orbit = nil
	}
}

// alarm rings for each of its tasks a fixed time after that was added. Tasks are due in the order in which they came,
// so one timer serves them all. Most leave before they are due, and the timer is not moved for that: it fires in vain,
// about once in the alarm's time, and is then set for the first task.
type alarm struct {
	sim   *simulator
	time  float64
	ring  func(*task)
	tasks waiting.List[*task]
	timer event.Timer
}

// newAlarm gives nil for a time that never comes.
func (s *simulator) newAlarm(time float64, ring func(*task)) *alarm {
	if time == inf {
		return nil
	}
	return &alarm{sim: s, time: time, ring: ring}
}

func (a *alarm) add(t *task) {
	clock := &a.sim.calendar.Clock
	t.attempt.alarm = a
	t.since.at, t.since.carry = event.Add(clock.Now, clock.Carry, a.time)
	a.tasks.Append(&t.node)
	if !a.timer.Pending() {
		a.scheduleFirst()
	}
}

func (a *alarm) remove(t *task) {
	t.attempt.alarm = nil
	a.tasks.Remove(&t.node)
}

func (a *alarm) scheduleFirst() {
	if first := a.tasks.First(); first != nil {
		a.sim.calendar.Schedule(first.Value.since.at, first.Value.since.carry, event.Timeout, a, &a.timer)
	}
}

// Handle rings for the first task, if that is due.
func (a *alarm) Handle() {
	first, clock := a.tasks.First(), &a.sim.calendar.Clock
	if first == nil || first.Value.since.at-clock.Now > clock.Slack {
		a.scheduleFirst()
		return
	}
	a.remove(first.Value)
	a.scheduleFirst()
	a.ring(first.Value)
}
