package system

import (
	"math"
	"slices"
)

const (
	// significance is the number of standard deviations of a count that are taken to be no accident.
	significance = 3
	// A storm whose lines are steady is taken to last once it has for steadySteps steps, with under stormShare of the usual successes.
	steadySteps, stormShare = 1_000_000, 0.8
)

// awaitRecovery follows the system after the spike, until its successes are back or it is clear that they will not be in time.
func (t *spikeTrial) awaitRecovery(spike wholeSpike) {
	o, history := &t.outcome, []*snapshot{t.latest}
	end, allowed := t.latest.time, recoverySpikes*spike.length
	back := t.latest // the start of the stretches that have had enough successes
	for t.stretch() {
		previous := history[len(history)-1]
		history = append(history, t.latest)
		surplus, noise := t.surplus(back)
		recent, recentNoise := t.surplus(previous)
		switch elapsed := t.latest.time - end; {
		case surplus < 0 || recent < -recentNoise:
			back = t.latest
			if elapsed >= allowed || t.stormLasts(history, end+allowed) {
				t.concludeStorm(history[(len(history)-1)/2])
				return
			}
		case surplus > noise && t.hasSettled(back):
			o.Back = back.time - end
			if o.Back*spike.backlog <= allowed {
				o.Verdict = recovered
			} else {
				o.TooLarge = true
				o.Reason = "the whole spike is too large to simulate, and the backlog of a part of it drained too slowly to tell. Give the services a waiting_room, or add capacity"
			}
			return
		case elapsed >= 2*allowed && t.latest.jobs-back.jobs > 10*usualRequests:
			o.Reason = tooClose
			return
		}
	}
}

const tooClose = "the successes stayed too near 90% of their usual rate to tell"

// surplus is the successes since a snapshot beyond those that count as a recovery. The noise is what chance explains:
// some standard deviations of Poisson counts, which the successes of given requests seldom exceed.
func (t *spikeTrial) surplus(from *snapshot) (surplus, noise float64) {
	seen, usual := t.successes(from, t.latest)
	return seen - recoveredShare*usual, significance * math.Sqrt(usual)
}

// hasSettled says whether the successes since a snapshot are more than a lull: the backlog is as before the spike, or they
// have outlasted the retries that were still to come.
func (t *spikeTrial) hasSettled(from *snapshot) bool {
	const few = 10
	return t.tasks <= 2*t.before.tasks+few || t.latest.time-from.time >= max(spikeTimeouts*t.timeout, t.longestCall())
}

// concludeStorm gives the verdict on successes that have not come back, from those since a snapshot.
func (t *spikeTrial) concludeStorm(from *snapshot) {
	if surplus, noise := t.surplus(from); surplus > -noise {
		t.outcome.Reason = tooClose
		return
	}
	seen, usual := t.successes(from, t.latest)
	t.outcome.Verdict = stormed
	t.outcome.Left = seen / usual
	t.outcome.Reason = t.blame(from, t.latest)
}

// stormLasts says whether the successes can be told to stay away until a deadline, from the later half of the snapshots since
// the spike. The spike's own retries must be over by then, and nothing may be about to change: no line is on its way to empty,
// no replica comes, and the load does not ease. Then a line that grows only adds to the storm, and one that is steady keeps it up.
func (t *spikeTrial) stormLasts(history []*snapshot, deadline float64) bool {
	const fewestSnapshots = 4
	calm := history[0].time + t.longestCall()
	first := slices.IndexFunc(history, func(s *snapshot) bool { return s.time >= calm })
	if first < 0 {
		return false
	}
	recent := history[max(first, len(history)/2):]
	from, to := recent[0], t.latest
	if len(recent) < fewestSnapshots || to.replicas != from.replicas || to.time-from.time < t.slowestChange(deadline) {
		return false
	}
	seen, usual := t.successes(from, to)
	if seen >= stormShare*usual-significance*math.Sqrt(usual) {
		return false
	}
	steps, grows := float64(to.steps-from.steps), false
	for line := range to.lines {
		if mayEmpty(recent, line, deadline) {
			return false
		}
		grows = grows || float64(to.lines[line]-from.lines[line]) > significance*math.Sqrt(steps)
	}
	return grows || steps >= steadySteps
}

// mayEmpty says whether a line is falling, at a pace that would empty it in twice the time until a deadline.
func mayEmpty(recent []*snapshot, line int, deadline float64) bool {
	from, to := recent[0], recent[len(recent)-1]
	fall := float64(from.lines[line] - to.lines[line])
	steadily := true
	for i := 1; i < len(recent) && steadily; i++ {
		steadily = recent[i].lines[line] < recent[i-1].lines[line]
	}
	falling := steadily || fall > significance*math.Sqrt(float64(from.lines[line]))
	return falling && float64(to.lines[line])/fall*(to.time-from.time) < 2*(deadline-to.time)
}

// longestCall is about the longest time from the first try of a call to the end of its last. It counts at most ten tries.
func (t *spikeTrial) longestCall() (longest float64) {
	const mostRetries = 9
	for _, c := range t.retried {
		time := c.Timeout
		for retry := range min(c.Retries, mostRetries) {
			time += c.Timeout
			if c.Backoff != nil {
				time += c.Backoff.Mean() * math.Pow(c.BackoffFactor, float64(retry))
			}
		}
		longest = max(longest, time)
	}
	return longest
}

// slowestChange is how long a storm must be watched to have met all that could end it before a deadline: the breakers,
// the autoscalers that can still add replicas, and a load that eases.
func (t *spikeTrial) slowestChange(deadline float64) (time float64) {
	for _, c := range t.calls {
		if c.Breaker != nil {
			time = max(time, 2*c.Breaker.Open)
		}
	}
	for i := range t.services {
		if v := &t.services[i]; v.Autoscale != nil && len(v.ready) < v.Autoscale.Max {
			time = max(time, 2*v.Autoscale.Interval+v.Autoscale.Lag)
		}
	}
	if t.load.easesWithin(deadline) {
		time = max(time, 2*t.load.period)
	}
	return time
}
