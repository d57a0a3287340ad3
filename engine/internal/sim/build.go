package sim

import (
	"cmp"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/sim/event"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/sim/meter"
	"github.com/kendall-queueing/kendall/engine/internal/sim/waiting"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// newSimulator builds the parts of an empty model, which open then starts. If the model has a
// setting that no part knows, the simulator has failed.
func newSimulator(p *plan, replication *input.Replication, use purpose) *simulator {
	s := &simulator{
		Replication: replication, calendar: event.NewCalendar(p.tolerance), plan: p, purpose: use,
		stations: make([]station, len(p.At)), stops: make([]stop, len(p.Stops)),
		meters: newMeters(p, use), overflows: noOverflows(), lastArrival: inf,
		upkeep: upkeep{maxClock: maxClockScales * p.tolerance.Scale},
	}
	for i := range s.stations {
		s.buildStation(i)
	}
	for i := range s.stops {
		s.buildStop(i)
	}
	for k := range p.Network.Regions {
		s.buildRegion(&p.Network.Regions[k], &s.meters.Stations[p.regionMeter(k)])
	}
	if p.Splits != nil {
		s.buildForks()
	}
	return s
}

func newMeters(p *plan, use purpose) meter.Set {
	detail := replicate.Continuous
	if use == forLongRun {
		detail = p.detail
	}
	set := meter.NewSet(p.meterCount(), p.endToEndMeters, detail)
	for i, m := range p.meters {
		if whole := p.stationMeter[m.station]; whole != i {
			set.Stations[i].Whole = &set.Stations[whole]
		}
		if (use == forLongRun || p.byWindows) && p.talliesStarts(m.station) {
			set.Stations[i].Starts = &replicate.Tally{Detail: detail}
		}
	}
	return set
}

func (s *simulator) buildStation(i int) {
	p, st := s.plan, &s.stations[i]
	f := p.station(i)
	*st = station{
		Station: f, sim: s, calendar: &s.calendar, index: i,
		inbound:   fixedDelay{state: inInboundDelay, calendar: &s.calendar},
		admission: admission{station: st, limited: p.limited[i], blocks: p.blocks(i)},
		outbound:  fixedDelay{state: inOutboundDelay, calendar: &s.calendar},
		stretch:   1, fixedTime: f.Processing + f.Propagation, quantum: cmp.Or(f.Quantum, inf),
		overflows: noOverflows(), ruled: p.hasRules(i),
		sharing:    f.SharesProcessor(),
		preemptive: f.Preemption != model.NoPreemption || f.Discipline == model.SRPT,
	}
	if p.stationMeter[i] >= 0 {
		st.meter = &s.meters.Stations[p.stationMeter[i]]
	}
	if f.Multiplexing == model.FDM {
		st.stretch = float64(f.Channels)
	}
	// In the long run, the fixed delays of a lone queue only add to the response, and need no events.
	if p.queue == nil || f.Population > 0 || s.purpose == forTransient || p.scheduled || p.features.Has(feature.Retries) {
		st.inbound.time = f.Processing
		st.outbound.time = f.Propagation
	}
	if f.RED != nil {
		st.red = &earlyDetection{RED: f.RED, random: st.stream("red")}
	}
	if f.Patience != nil {
		st.patienceStream = st.stream("patience")
	}
	for _, index := range p.At[i] {
		s.stops[index].position = len(st.stops)
		st.stops = append(st.stops, &s.stops[index])
	}
	var err error
	st.admission.dispatcher, err = newDispatcher(&f.Facility, func() *dist.Rand { return st.stream("dispatch") })
	s.Fail(err)
	st.buildGroups(p.slots[i])
}

// stream gives the random numbers of one of the station's sources of randomness.
func (st *station) stream(role string) *dist.Rand {
	return st.sim.Stream(st.sim.plan.Network.Address, st.Name, role)
}

// buildGroups makes the server groups. The slot is the length of a TDM slot, or 0.
func (st *station) buildGroups(slot float64) {
	lines := st.Lines()
	if len(st.stops) == 0 { // Its settings have not been checked, and may give endless lines.
		lines = 1
	}
	st.groups = make([]serverGroup, lines)
	if lines > 1 {
		st.admission.lengths = newLineLengths(&st.Facility)
	}
	// All groups share one stream for each role.
	var orderStream, vacationStream *dist.Rand
	order := func() *dist.Rand {
		if orderStream == nil {
			orderStream = st.stream("order")
		}
		return orderStream
	}
	if st.Vacation != nil {
		vacationStream = st.stream("vacation")
	}
	for i := range st.groups {
		g := &st.groups[i]
		*g = serverGroup{station: st, index: i, idle: st.serversPerGroup(), service: fixedRate{}}
		if st.Dispatch == model.Shortest {
			g.lengths = st.admission.lengths
		}
		if st.sharing || st.Speed != nil {
			g.variable = newVariableRate(g)
			g.service = g.variable
		}
		if st.sim.plan.stationFeatures[st.index].Has(feature.WeightedSharing) {
			g.variable.weighted = newWeightedRate(g.variable)
			g.service = g.variable.weighted
		}
		if st.Batch != nil {
			g.batches = &batcher{Batch: st.Batch, group: g}
			g.service = g.batches
		}
		g.followBandwidth()
		switch {
		case slot > 0:
			slots := &timeSlots{group: g, channel: i, slot: slot, frame: slot * float64(len(st.groups)), away: true}
			g.service = slots
			g.absence = slots
			g.addIdle(-g.idle)
		case st.Vacation != nil && st.SingleVacation:
			g.absence = &singleVacations{group: g, random: vacationStream}
		case st.Vacation != nil:
			g.absence = &multipleVacations{group: g, random: vacationStream}
		}
		g.buildLine(order)
	}
}

// buildLine gives a group that has its service a waiting line.
func (g *serverGroup) buildLine(order func() *dist.Rand) {
	st := g.station
	if port := st.sim.plan.ports[st.index]; port != nil {
		g.buildPort(port)
		return
	}
	line, err := waiting.New[*visit](st.Discipline, order)
	st.sim.Fail(err)
	g.line = line
}

func (st *station) serversPerGroup() int {
	if len(st.groups) > 1 {
		return 1
	}
	return st.Servers
}

func (s *simulator) buildStop(index int) {
	p, at := s.plan, &s.stops[index]
	route, planned := &p.Stops[index], &p.stopPlans[index]
	at.sim = s
	at.station = &s.stations[route.Station]
	at.meter = &s.meters.Stations[planned.meter]
	if p.queue == nil {
		at.endToEnd = &s.meters.EndToEnd[route.Class]
	}
	at.index = index
	at.class = route.Class
	at.priority = float64(planned.class.Priority)
	at.rank = p.rankOf(index)
	at.drops = at.station.Visits[route.Class].Drops
	at.closed = p.Closed(index)
	at.reference = p.AtReference(index)
	at.thinking = at.reference && at.station.Servers == model.Unlimited
	at.keepsSize = len(p.Network.Classes[route.Class].Path) > 0 && planned.class.Service == nil
	at.factor = s.Timetable(planned.class.ServiceFactor)
	at.timesStart = at.meter.Starts != nil && p.startsInFiniteTime(index)
	at.buildRouter(route)
	at.buildRules()
}

func (s *stop) buildRouter(route *model.Stop) {
	var targets []*stop
	var probabilities []float64
	for _, next := range route.Next {
		targets = append(targets, &s.sim.stops[next.To])
		probabilities = append(probabilities, next.Probability)
	}
	if route.Exit > 0 {
		targets = append(targets, nil)
		probabilities = append(probabilities, route.Exit)
	}
	if route.Splits != nil {
		targets, probabilities = forkRoute(route, s.sim.stops)
	}
	s.router = newRouter(targets, probabilities)
	if len(targets) > 1 {
		var err error
		s.router.random = *s.stream("route")
		s.router.rule, err = newRoutingRule(s.station.Visits[s.class].Routing)
		s.sim.Fail(err)
	}
}

// stream gives the random numbers of one of the stop's sources of randomness.
func (s *stop) stream(role string) *dist.Rand {
	p := s.sim.plan
	return s.sim.Stream(p.Network.Address, append(p.stopPlans[s.index].role, role)...)
}
