package sim

import (
	"slices"

	"github.com/kendall-queueing/kendall/engine/internal/sim/meter"
)

// spillway leads the jobs that overflow from one stop to another.
type spillway struct {
	to       *stop
	after    float64 // the longest wait, or +Inf
	circular bool    // overflow can bring a job back
}

// takes says whether a job may overflow. It tries each station once, until it has waited somewhere.
func (w *spillway) takes(v *visit) bool { return !slices.Contains(v.request.refusers, w.to.station) }

// overflow sends a job that is not at this stop to its spillway's.
func (s *stop) overflow(v *visit) {
	r, to := v.request, s.spillway.to
	v.fates().Count(meter.RuleCounts{Overflowed: 1})
	r.refusers = append(r.refusers, s.station)
	r.detoured = true
	r.size = to.sizeOf(r)
	if r.regionsOf != nil && !r.regionsOf.sharesRegion(to) {
		r.moveToRegions(nil)
	}
	if s.spillway.circular { // so that a run ends although its jobs only go round
		s.sim.jobs++
	}
	s.handOver(v, to)
}

// overflowLate sends on a job that has waited long enough, and has been taken out of its line.
func (s *stop) overflowLate(v *visit) {
	r := v.request
	r.stayed = s.station
	if v.entered < s.sim.calendar.Now {
		r.refusers = r.refusers[:0]
	}
	v.fates().Count(meter.RuleCounts{Displaced: 1})
	if s.spillway.takes(v) {
		s.overflow(v)
		return
	}
	v.fates().Lose()
	s.leaveUnserved(v, lost)
}

// overflowsInCircle says whether a chain of overflows from a stop has no end.
func (p *plan) overflowsInCircle(s int) bool {
	for range p.At {
		s = p.Stops[s].Overflow
		if s < 0 {
			return false
		}
	}
	return true
}
