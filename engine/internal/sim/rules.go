package sim

import (
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/sim/meter"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// ruleFeatures are the rules of admission and service.
var ruleFeatures = []feature.Feature{
	feature.Balking, feature.Retries, feature.BatchService, feature.PushOut, feature.Overflow, feature.TimedOverflow,
	feature.ClassPatience, feature.ClassRoom, feature.ClassSize, feature.RED, feature.AveragedRED, feature.CoDel, feature.ClassRegions,
}

// stopRules says who is served at a stop, and what becomes of the others. Each part is nil where it does not apply.
// An arrival first may balk, and then RED may drop it. If it then finds no room it pushes out, or else overflows, or else is lost. A job
// that is lost or gives up may try again.
type stopRules struct {
	balking  *balking
	room     *classRoom
	spillway *spillway
	orbit    *orbit

	patience       dist.IID
	patienceStream *dist.Rand
	pushesOut      bool // an arrival that finds no room may expel a job
	timesOut       bool // a waiting job may give up or overflow
}

// attempt is what a request remembers of its way to its next service.
type attempt struct {
	from     *station     // where it was last, or nil if it comes from outside or from an orbit
	stayed   *station     // the same, but for those that it overflowed from on arrival
	tries    int          // that have failed
	firstTry meter.Cohort // at its present stop
	refusers []*station   // have sent it on since it last waited
	decided  *stop        // where it has chosen whether to balk, before it came
	balks    bool         // that choice
	again    bool         // it comes from an orbit
	detoured bool         // it has overflowed or been in an orbit, so its visits do not add up to its response
}

// reset starts the way to another service.
func (a *attempt) reset() {
	a.tries = 0
	a.refusers = a.refusers[:0]
}

// buildRules makes the rules of a stop, after those before it at its station.
func (s *stop) buildRules() {
	p, st := s.sim.plan, s.station
	class := &p.stopPlans[s.index].class
	if class.Balk != nil {
		s.balking = &balking{class.Balk, s.stream("balk")}
	}
	if class.HasLimit() {
		s.room = &classRoom{class: class}
		st.admission.byClass = true
		if first := st.stops[slices.IndexFunc(st.stops, func(other *stop) bool { return other == s || other.room != nil && other.class == s.class })]; first != s {
			s.room = first.room // another hop of the same flow
		}
	}
	s.pushesOut = st.PushesOut && st.admission.limited
	if to := p.Stops[s.index].Overflow; to >= 0 {
		s.spillway = &spillway{to: &s.sim.stops[to], after: st.Visits[s.class].Overflow.After, circular: p.overflowsInCircle(s.index)}
	}
	if class.Retry != nil {
		s.orbit = &orbit{Retry: class.Retry, stop: s, choices: s.stream("retry"), delays: s.stream("retry delay")}
	}
	s.patience = st.PatienceOf(class)
	s.patienceStream = st.patienceStream
	if class.Patience != nil {
		s.patienceStream = s.stream("patience")
	}
	s.timesOut = s.patience != nil || s.spillway != nil && s.spillway.after < inf
}

// drawPatience sets how long an admitted job waits, and whether it then overflows or gives up.
func (s *stop) drawPatience(v *visit) {
	v.patience = inf
	if s.patience != nil {
		v.patience = s.patience.Sample(s.patienceStream)
	}
	v.overflows = s.spillway != nil && s.spillway.after <= v.patience
	if v.overflows {
		v.patience = s.spillway.after
	}
}

// enterByRules is the admission of an arrival that has been counted, at a station with rules or in a region.
func (s *stop) enterByRules(v *visit) {
	r, a := v.request, &s.station.admission
	if r.again {
		r.again = false
		s.meter.Of(r.firstTry).Count(meter.RuleCounts{Retries: 1})
	} else {
		r.firstTry = v.cohort
		v.fates().Count(meter.RuleCounts{FirstTries: 1})
	}
	s.countInRegions(v, r.from, func(m *meter.Station) { m.Arrive(0) })
	if s.balking != nil && s.balksOnArrival(r) || s.station.dropsOnArrival() {
		if r.reservation != nil {
			a.cancelReservation(r)
		}
		s.refuse(v)
		return
	}
	if s.pushesOut && r.reservation == nil && !a.reserve(r, s) {
		if !s.pushIn(v) {
			a.passTurn()
			s.turnAway(v)
		}
	} else if g := a.admit(r, s); g != nil {
		s.join(v, g)
	} else {
		s.turnAway(v)
	}
}

// turnAway deals with an arrival that has found no room.
func (s *stop) turnAway(v *visit) {
	s.station.noteOverflow()
	if s.spillway != nil && s.spillway.takes(v) {
		s.overflow(v)
	} else {
		s.refuse(v)
	}
}

// refuse loses an arrival that has not joined.
func (s *stop) refuse(v *visit) {
	s.countInRegions(v, v.request.stayed, (*meter.Station).Lose)
	v.fates().Lose()
	s.leaveUnserved(v, lost)
}

// leaveUnserved ends a try that was lost or abandoned. The job tries again or leaves, or if closed goes on along its route.
func (s *stop) leaveUnserved(v *visit, how outcome) {
	r := v.request
	if s.orbit != nil && s.orbit.takes(r) {
		s.orbit.enter(v)
		return
	}
	s.meter.Of(r.firstTry).Count(meter.RuleCounts{Failed: 1})
	switch {
	case s.closed:
		s.forward(v, s.route(r))
	case how == lost:
		r.endToEnd().Drop(r.trail.Len() == 0)
		r.end(how)
	default:
		r.endToEnd().Abandon()
		r.end(how)
	}
}

// countInRegions counts an arrival at the meters of the regions that it enters from a station outside them, or from nil.
func (s *stop) countInRegions(v *visit, from *station, count func(*meter.Station)) {
	for _, m := range s.regionMeters {
		if from == nil || !slices.Contains(from.regionMeters, m) {
			count(m.Of(v.cohort))
		}
	}
}

// balking decides whether the arrivals at a stop join.
type balking struct {
	*model.Balk
	random *dist.Rand
}

// balksOnArrival gives the choice that a job has made ahead, or else makes it.
func (s *stop) balksOnArrival(r *request) bool {
	if r.decided != s {
		s.decideBalking(r)
	}
	r.decided = nil
	return r.balks
}

func (s *stop) decideBalking(r *request) {
	r.decided = s
	r.balks = s.balking.random.Float64() < s.balking.At(s.station.meter.Present)
}

// balksAhead has a job that a full station would block choose before it asks for a place, and says whether it balks.
func (s *stop) balksAhead(r *request, from *stop) bool {
	if s.balking == nil || from.station == s.station {
		return false
	}
	s.decideBalking(r)
	return r.balks
}

// classRoom is the limits of one class at a station, with its jobs that are present or on their way.
// Its methods work on nil, which stands for no limit.
type classRoom struct {
	class *model.Class
	jobs  int
	bits  float64
}

func (c *classRoom) fits(bits float64) bool { return c == nil || c.fitsBeside(c.jobs, c.bits+bits) }

// fitsBeside says whether one more job fits beside so many, when all together have so many bits.
func (c *classRoom) fitsBeside(jobs int, bits float64) bool {
	return (c.class.Capacity == 0 || jobs < c.class.Capacity) && (c.class.CapacitySize == 0 || bits <= c.class.CapacitySize*sizeSlack)
}

func (c *classRoom) add(jobs int, bits float64) {
	if c == nil {
		return
	}
	c.jobs += jobs
	c.bits += bits
	if c.jobs == 0 {
		c.bits = 0 // drops the rounding errors
	}
}

// rulesAreRandom says whether the rules of a class draw random numbers.
func rulesAreRandom(c *model.Class) bool {
	uncertain := func(p float64) bool { return p > 0 && p < 1 }
	return SeriesIsRandom(c.Patience) || c.Balk != nil && slices.ContainsFunc(c.Balk.Probabilities, uncertain) ||
		c.Retry != nil && (uncertain(c.Retry.Probability) || SeriesIsRandom(c.Retry.Delay))
}

// hasRules says whether a station has any of the ruleFeatures.
func (p *plan) hasRules(i int) bool {
	return slices.ContainsFunc(ruleFeatures, p.stationFeatures[i].Has)
}

// hasPatience says whether some class gives up at a station.
func (p *plan) hasPatience(i int) bool {
	return p.station(i).Patience != nil || p.stationFeatures[i].Has(feature.ClassPatience)
}

// mayTurnAway says whether a station has a limit, drops jobs early, or jobs balk there.
func (p *plan) mayTurnAway(i int) bool {
	return p.limited[i] || p.station(i).DropsEarly() || p.stationFeatures[i].Has(feature.Balking)
}

// mayLoseUnderRules says whether a stop's rules let it lose a job. One that overflows is lost only at the end of a circle.
func (p *plan) mayLoseUnderRules(s int) bool {
	stop := &p.Stops[s]
	f, limited := p.station(stop.Station), p.limited[stop.Station]
	switch {
	case p.stopPlans[s].class.Balk != nil, f.DropsEarly(), limited && f.PushesOut:
		return true
	case stop.Overflow >= 0:
		return p.overflowsInCircle(s) && (limited || f.Visits[stop.Class].Overflow.After == 0)
	}
	return limited && !p.alwaysHeldBack(s)
}

// alwaysHeldBack says whether every job that finds no room at a stop waits for it. One that comes from outside, from an
// orbit or by overflow has no server to wait on.
func (p *plan) alwaysHeldBack(s int) bool {
	stop := &p.Stops[s]
	station := p.station(stop.Station)
	visit := &station.Visits[stop.Class]
	fromOutside := stop.Arrival != nil && station.WhenFull != model.Pause
	return p.blocks(stop.Station) && !visit.Drops && !fromOutside && visit.Retry == nil && !p.features.Has(feature.Overflow)
}

// cutsStaysShort says whether an admitted job can leave a station before the end of its service.
func (p *plan) cutsStaysShort(i int) bool {
	return p.hasPatience(i) || p.station(i).PushesOut || p.station(i).CoDel != nil || p.station(i).Join != nil || p.stationFeatures[i].Has(feature.TimedOverflow)
}
