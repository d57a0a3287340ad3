package sim

import (
	"slices"

	"github.com/kendall-queueing/kendall/engine/internal/sim/event"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// scheduledLink is a bandwidth that follows a schedule. A packet's work is its time at the peak, and is done at the speed
// bandwidth / peak.
type scheduledLink struct {
	bandwidth *input.Timetable
	peak      float64
	calendar  *event.Calendar
}

// workIn is the work done in a span that starts at a reading of the clock.
func (l *scheduledLink) workIn(from, span float64) float64 {
	return l.bandwidth.Area(l.calendar.Origin+from, span) / l.peak
}

// timeFor is how long some work takes from now on.
func (l *scheduledLink) timeFor(work float64) float64 {
	return l.bandwidth.Span(l.calendar.Elapsed(), work*l.peak)
}

// scheduledRate is fixedRate for a link whose bandwidth follows a schedule. The end of a turn is still known at its start.
type scheduledRate struct {
	fixedRate
	link *scheduledLink
}

func (s scheduledRate) start(v *visit) {
	if v.stop.service != nil {
		s.fixedRate.start(v)
		return
	}
	time := s.link.timeFor(v.work)
	v.turn = v.work
	if quantum := v.stop.station.quantum; time > quantum*quantumSlack {
		time = quantum
		v.turn = s.link.workIn(v.since, quantum)
	}
	s.startFor(v, time)
}

func (s scheduledRate) finish(v *visit) {
	if v.stop.service != nil {
		s.fixedRate.finish(v)
		return
	}
	s.stop(v, s.link.calendar.Now-v.since)
}

func (s scheduledRate) workLeft(v *visit) float64 {
	time := s.fixedRate.workLeft(v)
	if v.stop.service != nil {
		return time
	}
	return s.link.workIn(s.link.calendar.Now, time)
}

// followBandwidth has a group serve at its station's bandwidth of the moment, if that follows a schedule.
func (g *serverGroup) followBandwidth() {
	st := g.station
	if st.BandwidthSchedule == nil || !slices.ContainsFunc(st.sim.plan.At[st.index], st.sim.plan.servedBySize) {
		return
	}
	l := &scheduledLink{st.sim.Timetable(st.BandwidthSchedule), st.Bandwidth, st.calendar}
	switch {
	case g.variable != nil:
		g.variable.link = l
	case g.batches != nil:
		g.batches.link = l
	default:
		g.service = scheduledRate{link: l}
	}
}

// servedBySize says whether the work at a stop comes from the size and the bandwidth.
func (p *plan) servedBySize(s int) bool { return p.stopPlans[s].class.Service == nil }

// checkLinks declines a station whose jobs in service would share one virtual time, but not one speed.
func (p *plan) checkLinks() error {
	for i, stops := range p.At {
		f := p.station(i)
		mixed := slices.ContainsFunc(stops, p.servedBySize) && slices.ContainsFunc(stops, func(s int) bool { return !p.servedBySize(s) })
		if f.BandwidthSchedule != nil && mixed && (f.SharesProcessor() || f.Speed != nil) {
			return solve.Decline("under ps or speed, a schedule of bandwidth must act on every class; give each a size in place of its service")
		}
	}
	return nil
}

// serviceFactor is what the stop's service times are multiplied by at present.
func (s *stop) serviceFactor() float64 {
	clock := &s.sim.calendar.Clock
	return s.factor.At(clock.Elapsed() + clock.Slack)
}

// scaleWork applies the factor of the moment to work that starts for the first time.
func (v *visit) scaleWork() {
	v.work = product(v.stop.serviceFactor(), v.work)
	v.unscaled = false
}
