package sim

import (
	"cmp"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// A job that repeats a service of no time draws its route again and again within one instant. So it goes to
// one of the targets that do not send it back, or else waits for the first of them to have room.

// ruleTries is how often a routing rule is asked for each target. A tie that it has not broken in favour of a
// target with room by then has a probability below e^(−ruleTries).
const ruleTries = 32

// repeatsAtOnce says whether a job that a stop sends back to this one tries again in no time.
func (s *stop) repeatsAtOnce(to *stop) bool {
	return to.station.WhenFull == model.Repeat && s.sim.plan.Stops[s.index].Mean == 0
}

// sendsBack says whether a target, which may be nil, is sure to make a job from this stop repeat its service.
func (s *stop) sendsBack(r *request, to *stop) bool {
	if to == nil || to == s.gathersAt || to.station == s.station || to.station.WhenFull != model.Repeat || !to.holdsBack() {
		return false
	}
	a := &to.station.admission
	return !a.fits(r, to, a.roomiestGroup())
}

// roomiestGroup gives a server group that has room if any has.
func (a *admission) roomiestGroup() *serverGroup {
	return cmp.Or(a.station.firstIdleGroup(), &a.station.groups[0])
}

// reroute repeats a job's routing until a target does not send it back, and says whether there was one.
// The job has its place there, if it needs one, unless that target blocks it.
func (s *stop) reroute(r *request) (to *stop, found bool) {
	for s.sim.Step() {
		to, found = s.drawOpenTarget(r)
		if !found || to == nil {
			return nil, found
		}
		r.size = to.sizeOf(r)
		a := &to.station.admission
		if !to.reservesAhead(s) || a.reserve(r, to) || !s.repeatsAtOnce(to) {
			return to, true
		}
		a.passTurn()
	}
	return nil, false
}

// drawOpenTarget draws a route, given that the target does not send the job back.
func (s *stop) drawOpenTarget(r *request) (to *stop, found bool) {
	router := &s.router
	weights := make([]float64, len(router.targets))
	before := 0.0
	for i, target := range router.targets {
		if !s.sendsBack(r, target) {
			weights[i] = router.cumulative[i] - before
		}
		before = router.cumulative[i]
	}
	switch {
	case slices.Max(weights) == 0:
		return nil, false
	case len(weights) == 1:
		return router.targets[0], true
	case router.rule == nil:
		return router.targets[router.random.Pick(dist.Cumulative(weights))], true
	}
	for range ruleTries * len(weights) {
		to = router.draw()
		if to != nil {
			to = router.applyRule(s, to.class)
		}
		if !s.sendsBack(r, to) {
			return to, true
		}
	}
	return nil, false
}

// repeatAtOnce moves on a job that its target has sent back, or has it wait for room at any of its targets.
func (b *blocking) repeatAtOnce(v *visit) {
	to, found := v.stop.reroute(v.request)
	switch {
	case !found:
		b.hold(v, nil)
	case v.stop.lacksPlace(v.request, to):
		b.hold(v, to)
	default:
		v.stop.depart(v, to)
	}
}

// lacksPlace says whether a job from this stop needs a place at a target, which may be nil, and has none.
func (s *stop) lacksPlace(r *request, to *stop) bool {
	return to != nil && r.reservation == nil && to.reservesAhead(s)
}

// retry routes a job again that waits for any of its targets, and says whether that wait has ended.
func (b *blocking) retry(v *visit) bool {
	to, found := v.stop.reroute(v.request)
	if !found {
		return false
	}
	b.withdraw(v)
	if v.stop.lacksPlace(v.request, to) {
		b.hold(v, to)
	} else {
		v.next = to
		unblock(v)
	}
	return true
}
