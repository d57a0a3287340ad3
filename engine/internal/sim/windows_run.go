package sim

import (
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/sim/meter"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

const (
	// After the last window, the jobs of a run are followed for followEvents events, and followFactor times those so far.
	followEvents, followFactor = 500_000, 50
	// followStride is the arrivals between two looks at that limit.
	followStride = 1024
)

// networkWindows is a queue or a network by windows.
type networkWindows struct {
	*transientPlan
	Windowing
	// selfContained says that no job's fate depends on a later arrival, so that arrivals may end with the last window.
	selfContained bool
}

func solveNetworkWindows(env *solve.Env, p *transientPlan, w Windowing) (*solve.Solution, error) {
	m := &networkWindows{p, w, p.queue != nil && inOrderFeatures.Covers(p.features)}
	// What theory says of the long run does not hold for a window.
	p.byWindows = true
	p.startsWithJobs = w.Start > 0
	p.overloadShares = nil
	for s := range p.stopPlans {
		p.stopPlans[s].prediction = prediction{waitTailIndex: inf}
	}
	return SolveWindows(env, &m.Windowing, m, WindowCost{p.meterCount() + p.endToEndMeters, p.arrivalsUntil(w.Until)}, transientIsRandom(w.Transient))
}

// networkTrials is the runs of one replication of a queue or network by windows.
type networkTrials struct {
	trials
	model     *networkWindows
	ledger    *meter.Ledger
	residuals []residualSum // by window
	gaveUp    bool
}

func (m *networkWindows) StartTrials(env *solve.Env, number int) WindowTrials[*sample] {
	replication := input.NewReplication(env, m.Simulation.Seed, number, m.horizon)
	replication.StartOverTime(m.Warmup)
	return &networkTrials{
		trials: trials{Replication: replication, plan: m.plan, initial: m.initial}, model: m,
		ledger:    meter.NewLedger(m.Edges, m.tolerance, m.meterCount(), m.endToEndMeters, m.detail),
		residuals: make([]residualSum, len(m.windows)),
	}
}

func (t *networkTrials) RunOnce() (jobs int, err error) {
	s, edges := t.next(), t.model.Edges
	s.meters.PostTo(t.ledger)
	if t.model.selfContained {
		s.lastArrival = edges[len(edges)-1]
	}
	s.open(t.initial)
	s.addWeightedProbe()
	for k := 0; k < len(edges) && s.Step(); k++ {
		s.runBefore(edges[k])
		s.meters.Turn(s.calendar.Now, meter.Cohort((k+1)%len(edges)))
		t.takeResidual(s, k-1)
		t.Reached(t.model.Share(k))
	}
	s.probe = nil
	jobs = s.jobs
	s.followToEnd()
	if s.followed > 0 {
		jobs = max(s.jobs, s.steps/2) // so that few such runs are made
		t.gaveUp = t.gaveUp || !s.calendar.Empty()
		s.strandFollowed()
	}
	s.meters.Turn(s.calendar.Now, meter.NoCohort)
	t.end(s)
	return jobs, t.Err
}

func (t *networkTrials) GaveUp() bool { return t.gaveUp }

// takeResidual moves what the probe has found to window k. That of the warm-up, for −1, is dropped.
func (t *networkTrials) takeResidual(s *simulator, k int) {
	if s.probe == nil {
		return
	}
	if k >= 0 {
		t.residuals[k].add(s.probe.sum)
	}
	s.probe.sum = residualSum{}
}

func (t *networkTrials) Samples(runs float64) []*sample {
	samples, windows := make([]*sample, len(t.residuals)), make([]*meter.Window, len(t.residuals))
	total := &sample{}
	for k, residual := range t.residuals {
		samples[k] = &sample{Window: t.ledger.Window(k, runs), Residual: residual}
		windows[k] = &samples[k].Window
		total.Residual.add(residual)
	}
	total.Window = meter.Join(windows)
	return append(samples, total)
}

// runBefore handles the events before a time since the start, and none of that instant.
func (s *simulator) runBefore(time float64) {
	if before := time - 2*s.calendar.Tolerance.At(time); before > s.calendar.Elapsed() {
		s.run(NoJobLimit, before)
	}
	s.calendar.SkipTo(time)
}

// followToEnd goes on until the jobs now present have ended, or closed ones their cycles. It gives up when nothing
// more can happen, or when they have taken so long that they may never.
func (s *simulator) followToEnd() {
	for _, r := range s.requests.all {
		r.followed = true
	}
	for _, r := range s.requests.free {
		r.followed = false
	}
	s.followed = s.requests.live()
	maxSteps, maxLive := FollowLimit(s.steps), s.plan.jobLimit()*9/10
	goesOn := func() bool {
		return s.followed > 0 && s.Err == nil && !s.calendar.Empty() && s.steps <= maxSteps && s.requests.live() <= max(maxLive, s.followed)
	}
	advance := func(jobs int, time float64) (arrived int) {
		before := s.jobs
		s.run(before+jobs, s.calendar.Elapsed()+time)
		return s.jobs - before
	}
	Follow(s.plan.tolerance.Scale, goesOn, advance)
}

// FollowLimit is the count of events up to which a run that has had so many follows its jobs past the last window.
func FollowLimit(events int) int { return followEvents + (1+followFactor)*events }

// Follow advances a run in strides while goesOn holds. A stride ends after some arrivals or some time, whichever comes first.
// Runs that have no arrivals to count are stopped by the clock, so the time doubles whenever it ended a stride.
func Follow(firstTime float64, goesOn func() bool, advance func(jobs int, time float64) (arrived int)) {
	for time := firstTime; goesOn(); {
		if arrived := advance(followStride, time); arrived < followStride {
			time *= 2
		}
	}
}

// stopFollowing notes that a job which was present at the end of the last window has met its fate.
func (r *request) stopFollowing() {
	s := r.visit.stop.sim
	r.followed = false
	s.followed--
	if s.followed == 0 {
		s.limit.jobs = 0
	}
}

// strandFollowed counts the jobs that are still followed as staying for ever.
func (s *simulator) strandFollowed() {
	for _, r := range s.requests.all {
		if !r.followed || r.paused != nil {
			continue
		}
		v := &r.visit
		if v.group != nil {
			v.fates().Strand()
		}
		if v.stop.orbit != nil {
			v.stop.meter.Of(r.firstTry).Count(meter.RuleCounts{StillTrying: 1, Failed: 1})
		}
		r.endToEnd().Strand()
		s.meters.EndTrail(&r.trail, inf)
	}
}

// fates gives the meter that counts what becomes of a visit.
func (v *visit) fates() *meter.Station { return v.stop.meter.Of(v.cohort) }

// cohortOfArrival gives the cohort of a job that has just come through a station's processing delay.
func (st *station) cohortOfArrival() meter.Cohort {
	meters := &st.sim.meters
	if meters.Ledger == nil || st.inbound.time == 0 {
		return meters.Open
	}
	return meters.Ledger.CohortAt(st.calendar.Elapsed() - st.inbound.time)
}
