package system

import (
	"cmp"
	"fmt"

	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

const (
	// A spike goes on for spikeTimeouts times the longest timeout. The successes then have recoverySpikes times its length
	// to come back to recoveredShare of their usual rate.
	spikeTimeouts, recoverySpikes, recoveredShare = 10, 100, 0.9
	// failingShare stands for "every try", since a full line still serves some.
	failingShare = 0.9
	// maxFactor is the most by which a load is multiplied.
	maxFactor = 1 << 20
	// A trial looks at stretches of stretchRequests at least, and takes the usual rates from usualRequests at least.
	stretchRequests, usualRequests = 200, 2000
	// A backlog is steady while it gains at most steadyGain for each request.
	steadyGain = 0.02
	// Once every try fails, a spike is cut short after cutSteps steps, or when it has added cutTasks tasks.
	cutSteps, cutTasks = 2_000_000, 50_000
	// A trial gives up at maxTrialSteps steps, or with maxTrialTasks tasks under way.
	maxTrialSteps, maxTrialTasks = 60_000_000, 1_500_000
	// fullSizeTasks takes the place of maxTrialTasks where a miniature can be tried instead.
	fullSizeTasks = 250_000
	// spikeStreams tells the random streams of these trials from those of the long run.
	spikeStreams = "spike"
)

// spikeTrial is one run that takes a system from its usual state through a spike.
type spikeTrial struct {
	*simulator
	load     *loadProfile
	maxTasks int
	retried  []*call
	surges   []surge // by client
	// timeout is the longest. Without any, the longest of the clients' usual mean responses takes its place.
	timeout float64
	// usual is the successes for each request of an open client, and for each second of a closed client's user.
	usual     []float64
	usualRate float64   // of all successes
	before    *snapshot // at the start of the spike
	latest    *snapshot
	outcome   spikeOutcome
}

// snapshot is what a trial has counted up to some time.
type snapshot struct {
	time               float64
	steps, jobs, tasks int
	failed             float64 // tries of all calls
	clients            []clientCounts
	traffic            []traffic // of the retried calls
	lines              []int     // by resource
	replicas           int       // of the autoscaled services
}

// clientCounts is a client's part of a snapshot.
type clientCounts struct{ requests, successes, errors, userTime, presentTime float64 }

func newSpikeTrial(env *solve.Env, load *loadProfile, number, maxTasks int) *spikeTrial {
	r := input.NewReplication(env, load.Simulation.Seed, number, input.NoHorizon)
	r.Trial = spikeStreams
	r.Warmup = -load.start() // which sets the schedules' clock forward
	p := load.endless(env, number)
	t := &spikeTrial{simulator: newSimulator(p, r, p.newSheet(dropped), load.replicas), load: load, maxTasks: maxTasks, surges: make([]surge, len(p.Clients))}
	for i := range t.backlogs {
		t.backlogs[i].trusted = true // The trial judges its lines itself.
	}
	for _, c := range t.calls {
		if c.Retries > 0 {
			t.retried = append(t.retried, c)
		}
	}
	t.latest = &snapshot{clients: make([]clientCounts, len(p.Clients))}
	t.takeSnapshot()
	return t
}

func (t *spikeTrial) takeSnapshot() {
	s := &snapshot{time: t.calendar.Elapsed(), steps: t.steps, jobs: t.jobs, tasks: t.tasks}
	for i, before := range t.latest.clients {
		e := &t.entries[i]
		userTime := before.userTime + float64(e.client.scheduled)*(s.time-t.latest.time)
		s.clients = append(s.clients, clientCounts{e.page.Arrivals, e.page.Successes, e.page.Errors, userTime, e.total.PresentTime})
	}
	for _, c := range t.calls {
		s.failed += c.Failed
	}
	for _, c := range t.retried {
		s.traffic = append(s.traffic, c.traffic)
	}
	for i := range t.backlogs {
		s.lines = append(s.lines, t.backlogs[i].waiting)
	}
	for i := range t.services {
		if v := &t.services[i]; v.Autoscale != nil {
			s.replicas += len(v.ready)
		}
	}
	t.latest = s
}

func (s *snapshot) trafficSince(earlier *snapshot, call int) traffic {
	made := s.traffic[call]
	made.add(-1, earlier.traffic[call])
	return made
}

func (s *snapshot) countsSince(earlier *snapshot, client int) clientCounts {
	a, b := earlier.clients[client], s.clients[client]
	return clientCounts{b.requests - a.requests, b.successes - a.successes, b.errors - a.errors, b.userTime - a.userTime, b.presentTime - a.presentTime}
}

// grewSince says whether the tasks under way have grown by more than a steady backlog does.
func (s *snapshot) grewSince(earlier *snapshot) bool {
	return float64(s.tasks-earlier.tasks) > steadyGain*float64(s.jobs-earlier.jobs)
}

// exposure is what the successes of a client usually are in proportion to.
func (t *spikeTrial) exposure(client int, c clientCounts) float64 {
	if t.plan.Clients[client].Arrival == nil {
		return c.userTime
	}
	return c.requests
}

// successes gives those of all clients between two snapshots, and those that are usual for the same requests and users.
func (t *spikeTrial) successes(from, to *snapshot) (seen, usual float64) {
	for i := range t.usual {
		c := to.countsSince(from, i)
		seen += c.successes
		usual += t.usual[i] * t.exposure(i, c)
	}
	return seen, usual
}

// advance goes on for so many requests or so much time, whichever ends first. It says whether the trial is within its limits.
func (t *spikeTrial) advance(jobs int, time float64) bool {
	const stride = 64
	last, until := t.jobs+jobs, t.calendar.Elapsed()+time
	for more := true; more && t.jobs < last && t.withinLimits(); {
		next := min(t.jobs+stride, last)
		t.simulator.run(next, until)
		more = t.jobs >= next
	}
	t.takeSnapshot()
	return t.withinLimits()
}

func (t *spikeTrial) withinLimits() bool {
	return t.Err == nil && t.steps < maxTrialSteps && t.tasks < t.maxTasks
}

// stretch goes on for half a timeout, or for longer if that has too few requests, and adds a point to the curve.
func (t *spikeTrial) stretch() bool { return t.stretchOf(max(t.timeout/2, t.timeFor(stretchRequests))) }

func (t *spikeTrial) stretchOf(time float64) bool {
	from := t.latest
	within := t.advance(maxTrialSteps, time)
	t.plot(from)
	return within
}

// timeFor is the time in which the clients now make so many requests.
func (t *spikeTrial) timeFor(requests float64) float64 {
	rate := 0.0
	for i := range t.surges {
		rate += t.surges[i].usual * t.surges[i].factor
	}
	return requests / rate
}

// plot adds the stretch since a snapshot to the curve.
func (t *spikeTrial) plot(from *snapshot) {
	time := t.latest.time - from.time
	if time <= 0 {
		return
	}
	seen, usual := t.successes(from, t.latest)
	if t.load.period == 0 || t.outcome.Length == 0 {
		usual = t.usualRate * time
	}
	retries := 0.0
	for i := range t.retried {
		made := t.latest.trafficSince(from, i)
		retries += made.retries()
	}
	t.outcome.Curve = append(t.outcome.Curve, spikePoint{
		From: from.time - t.before.time, To: t.latest.time - t.before.time,
		Successes: seen / time, Usual: usual / time, Requests: float64(t.latest.jobs-from.jobs) / time, Retries: retries / time,
	})
}

// run makes the trial.
func (t *spikeTrial) run() spikeOutcome {
	o := &t.outcome
	if t.measureUsual() && t.raiseLoad() {
		if spike, ok := t.holdSpike(); ok {
			t.awaitRecovery(spike)
		}
	}
	o.Steps = t.steps
	if o.Verdict != doubtful || o.Reason != "" {
		return *o
	}
	switch deadlock := t.findDeadlock(); {
	case deadlock != nil:
		o.Verdict = stormed
		o.Reason = "it ends in a " + deadlock.Error()
	case t.Err != nil:
		o.Reason = "in the spike " + t.Err.Error()
	case t.tasks >= t.maxTasks:
		o.TooLarge = true
		o.Reason = fmt.Sprintf("a trial had over %d requests under way at once. Shorten the longest timeout, give the services a waiting_room, or scale the rates and the capacities down together", t.maxTasks)
	default:
		o.TooLarge = true
		o.Reason = fmt.Sprintf("a trial took over %d events. Shorten the longest timeout, or scale the rates and the capacities down together", maxTrialSteps)
	}
	return *o
}

// measureUsual runs under the usual load, for stretches that double until the backlog is steady, and takes the rates of the last.
func (t *spikeTrial) measureUsual() bool {
	const maxRequests, patience = 64 * usualRequests, 100
	earlier, from := t.latest, t.latest
	for jobs := usualRequests / 2; jobs <= maxRequests; jobs *= 2 {
		earlier = from
		from = t.latest
		if !t.advance(jobs, patience*t.plan.strideTime(float64(jobs))) {
			return false
		}
		time := t.latest.time - from.time
		// A cycle that is short enough is measured as a whole.
		partOfCycle := time < t.load.period && t.load.period*float64(jobs) < time*maxRequests/2
		if jobs >= usualRequests && time > 0 && !partOfCycle && (!t.latest.grewSince(from) || t.tasks > cutTasks) {
			break
		}
	}
	t.before = t.latest
	time := t.before.time - from.time
	if time == 0 || t.before.jobs == from.jobs {
		t.outcome.Reason = "the clients have no steady load that a spike could multiply"
		return false
	}
	response := t.plan.tolerance.Scale
	for i := range t.surges {
		c := t.before.countsSince(from, i)
		t.surges[i] = surge{client: t.entries[i].client, usual: c.requests / time, factor: 1, rising: true}
		t.usual = append(t.usual, replicate.Ratio(c.successes, t.exposure(i, c)))
		t.usualRate += c.successes / time
		response = max(response, replicate.Ratio(c.presentTime, c.requests))
	}
	t.timeout = cmp.Or(t.plan.timeout, response)
	if t.usualRate == 0 || successesFade(earlier, from, t.before) {
		t.outcome.Verdict = stormed
		t.outcome.Reason = "the successes end even under the usual load"
		return false
	}
	t.plot(from)
	return true
}

// successesFade says whether the successes are dying out over two stretches: the backlog grows, nearly every request fails,
// and fewer succeed than before. Shared cores in overload still finish the shortest requests in time, so they never quite end.
func successesFade(first, middle, last *snapshot) bool {
	var before, after float64
	for i := range last.clients {
		before += middle.countsSince(first, i).successes
		after += last.countsSince(middle, i).successes
	}
	mostFail := after < (1-failingShare)*float64(last.jobs-middle.jobs)
	fewer := after*(middle.time-first.time) < stormShare*before*(last.time-middle.time)
	return last.grewSince(middle) && mostFail && fewer
}
