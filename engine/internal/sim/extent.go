package sim

import (
	"context"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/worstcase"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// extent is the worst that can happen at a station, however long it runs. It tells an event that cannot happen from
// one that a run did not see. Where theory does not say, the event is taken to be possible.
type extent struct {
	// offered is the most jobs that would be present if there were room for all, and present the most that are.
	offered, present float64
	// offeredBits is the same for their sizes.
	offeredBits float64
	longestWait float64
	// The least and the greatest time on a server.
	shortestService, longestService float64
	departures                      envelope
}

// anyExtent is that of a station of which nothing is known.
var anyExtent = extent{offered: inf, present: inf, offeredBits: inf, longestWait: inf, longestService: inf, departures: noEnvelope}

// extents holds the extent of each station of a plan.
type extents struct {
	*plan
	stations  []*extent
	known     bool    // the model has only extentFeatures
	ordinary  bool    // it has those, schedules and forks, so that jobs are lost only for lack of room and leave only by patience
	feeders   [][]int // the stations that send jobs to each
	neverFull []bool  // the stops whose shapers are known to leave room for every job; nil if none has a shaper
	failing   []bool  // the splits whose jobs may be left with too few tasks
}

func (p *plan) newExtents() *extents {
	e := &extents{plan: p, stations: make([]*extent, len(p.At)), feeders: make([][]int, len(p.At))}
	e.known = extentFeatures.Covers(p.features) && !p.startsWithJobs
	e.ordinary = withSchedules(extentFeatures).With(feature.Forks, feature.Joins, feature.Pausing, feature.PriorityRegions).Covers(p.features)
	for _, stop := range p.Stops {
		for _, next := range stop.Next {
			if to := p.Stops[next.To].Station; !slices.Contains(e.feeders[to], stop.Station) {
				e.feeders[to] = append(e.feeders[to], stop.Station)
			}
		}
	}
	if slices.Contains(p.limited, true) && !p.startsWithJobs && slices.ContainsFunc(p.Stops, func(s model.Stop) bool { return model.HasUpstream(s.Arrival) }) {
		e.neverFull = worstcase.NeverFull(context.Background(), p.Network)
	}
	for i := range p.At {
		e.at(i)
	}
	e.failing = e.failingSplits()
	return e
}

// at gives a station's extent. While that is being found, a cycle of routes sees departures without a bound.
func (e *extents) at(i int) *extent {
	if !e.known {
		return &anyExtent
	}
	if e.stations[i] != nil {
		return e.stations[i]
	}
	x := &extent{departures: noEnvelope}
	e.stations[i] = x
	x.shortestService, x.longestService = e.serviceRange(e.At[i])
	arrivals := e.arrivalsAt(i)
	x.offered = min(e.population(i), e.mostHeld(i, arrivals, x.longestService))
	x.offeredBits = x.offered * e.largestSize(i)
	shapedBits, shaped := e.shapedBacklog(i)
	if shaped {
		x.offeredBits = min(x.offeredBits, shapedBits)
	}
	x.present = min(x.offered, LimitOf(e.station(i).Room()))
	for _, region := range e.Network.Regions {
		if slices.Contains(region.Stations, i) {
			x.present = min(x.present, float64(region.Capacity))
		}
	}
	x.longestWait = e.longestWait(i, x)
	if shaped && e.station(i).Discipline == model.FIFO {
		x.longestWait = min(x.longestWait, shapedBits/e.station(i).Bandwidth)
	}
	x.departures = e.departuresOf(i, x, arrivals)
	return x
}

// LimitOf gives a count that may be model.Unlimited as a number.
func LimitOf(count int) float64 {
	if count == model.Unlimited {
		return inf
	}
	return float64(count)
}

// population is the most jobs that exist to be at a station.
func (e *extents) population(i int) float64 {
	if sources := e.station(i).Population; sources > 0 && e.feeders[i] == nil {
		return float64(sources)
	}
	return LimitOf(e.MaxJobs(i))
}

// serviceRange gives the least and the greatest time on a server, for some stops of one station.
func (p *plan) serviceRange(stops []int) (lo, hi float64) {
	lo = inf
	for _, s := range stops {
		least, most := dist.Range(p.Stops[s].Work)
		f := p.station(p.Stops[s].Station)
		switch {
		case f.Speed != nil || f.Multiplexing == model.TDM || f.Preemption == model.Restart || f.Preemption == model.Resample:
			return 0, inf
		case f.Multiplexing == model.FDM:
			least *= float64(f.Channels)
			most *= float64(f.Channels)
		}
		lo = min(lo, least)
		if p.blockable(p.Stops[s].Station) { // it may be repeated
			most = inf
		}
		hi = max(hi, most)
	}
	return lo, hi
}

func (p *plan) largestSize(i int) (largest float64) {
	for _, s := range p.At[i] {
		sizes := p.stopPlans[s].class.Sizes()
		if sizes == nil {
			return inf
		}
		_, most := dist.Range(sizes)
		largest = max(largest, most)
	}
	return largest
}

func (e *extents) arrivalsAt(i int) (sum envelope) {
	for _, s := range e.At[i] {
		if e.Closed(s) || e.station(i).Population > 0 {
			return noEnvelope
		}
		sum = sum.plus(envelopeOf(e.Stops[s].Arrival))
	}
	for _, from := range e.feeders[i] {
		sum = sum.plus(e.at(from).departures)
	}
	return sum
}

// servedAtOnce is the number of jobs up to which none has to wait.
func (p *plan) servedAtOnce(i int) float64 {
	f := p.station(i)
	switch {
	case f.Vacation != nil || f.Multiplexing == model.TDM:
		return 0
	case f.Lines() > 1 && (f.Dispatch != model.Shortest || f.Choices > 0 && f.Choices < f.Servers):
		return 1
	}
	return LimitOf(f.Servers)
}

// servesInTurn says whether each job keeps one server for its service time, and no server idles while a job waits.
func (p *plan) servesInTurn(i int) bool {
	f := p.station(i)
	interrupts := f.Interleaves() || f.Preemption != model.NoPreemption
	return !interrupts && f.Lines() == 1 && p.servedAtOnce(i) > 0 && !p.blockable(i)
}

// mostHeld bounds the jobs present by those that can arrive during one service, if the servers keep up with them.
func (p *plan) mostHeld(i int, arrivals envelope, longestService float64) float64 {
	const rounding = 1e-9
	duringService, servers := arrivals.within(longestService), p.servedAtOnce(i)
	switch {
	case arrivals.rate == 0:
		return duringService
	case p.blockable(i):
		return inf
	case duringService <= servers:
		return duringService
	case p.servesInTurn(i) && arrivals.rate*longestService <= servers*(1+rounding):
		return duringService + servers - 1
	}
	return inf
}

// shapedBacklog bounds the bits at a link that only a shaper feeds, no faster than the link can send. They are the
// shaper's burst, and the part of a packet that has been sent.
func (e *extents) shapedBacklog(i int) (bits float64, bounded bool) {
	if len(e.At[i]) != 1 || e.feeders[i] != nil {
		return 0, false
	}
	s, f := e.At[i][0], e.station(i)
	d, fed := e.Stops[s].Arrival.(*model.Departures)
	class := &e.stopPlans[s].class
	if !fed || d.Shaper == nil || !d.Shaper.CountsBits || !shaperExtentFeatures.Covers(feature.OfShaper(d.Shaper)) || class.Size != nil || class.Service != nil {
		return 0, false
	}
	keepsUp := e.servesInTurn(i) && f.Servers == 1 && f.Speed == nil && d.Shaper.Rate <= f.Bandwidth
	return creditAtOnce(d.Shaper) + min(e.largestSize(i), d.Shaper.MaxCost()), keepsUp
}

func (e *extents) longestWait(i int, x *extent) float64 {
	f, servers := e.station(i), e.servedAtOnce(i)
	longest := inf
	switch {
	case e.waitsWhenBlocked(i) || f.SharesProcessor() && f.Speed != nil:
		return inf
	case x.present <= servers || f.WaitingRoom == 0 && f.Lines() > 1 && servers > 0 && f.Discipline == model.FIFO:
		return 0
	case f.Discipline == model.FIFO && e.servesInTurn(i):
		longest = product(x.longestService, math.Ceil((x.present-servers)/servers))
	}
	if f.Patience != nil && !f.SharesProcessor() {
		_, patience := f.Patience.Support()
		longest = min(longest, patience)
	}
	return longest
}

// waitsWhenBlocked says whether a full station downstream can make a job wait on its server. A service that is
// repeated is no wait, unless it takes no time.
func (e *extents) waitsWhenBlocked(i int) bool {
	holds := func(s int) bool {
		return slices.ContainsFunc(e.Stops[s].Next, func(next model.Share) bool {
			to := e.Stops[next.To].Station
			return e.blocks(to) && (e.station(to).WhenFull != model.Repeat || e.Stops[s].Mean == 0)
		})
	}
	return slices.ContainsFunc(e.At[i], holds)
}

// departuresOf bounds the jobs that leave a station: by its arrivals and how much their delays differ, or by its servers.
func (e *extents) departuresOf(i int, x *extent, arrivals envelope) envelope {
	delayed, paced := noEnvelope, noEnvelope
	if jitter := x.longestWait + x.longestService - x.shortestService; jitter < inf && e.station(i).Patience == nil {
		delayed = envelope{arrivals.burst + product(jitter, arrivals.rate), arrivals.rate}
	}
	if e.servesInTurn(i) && !slices.ContainsFunc(e.At[i], e.Closed) {
		paced = spacedBy(x.shortestService).times(e.servedAtOnce(i))
	}
	if delayed.rate < paced.rate {
		return delayed
	}
	return paced
}

// mayLose says whether a job can be lost at a stop.
func (e *extents) mayLose(s int) bool { return e.mayTurnAwayAt(s) || e.mayLackTasks(s) }

// mayTurnAwayAt says whether a stop can lose a job that comes to it.
func (e *extents) mayTurnAwayAt(s int) bool {
	i := e.Stops[s].Station
	if e.neverFull != nil && e.neverFull[s] && e.losesOnlyWhenFull(s) {
		return false
	}
	if !e.ordinary {
		return e.mayLoseUnderRules(s)
	}
	if !e.limited[i] || e.alwaysHeldBack(s) {
		return false
	}
	f, x := e.station(i), e.at(i)
	room := LimitOf(f.Room())
	if f.WaitingRoom != model.Unlimited {
		room = float64(f.WaitingRoom) + e.servedAtOnce(i)
	}
	overfilled := func(region model.Region) bool {
		jobs := 0.0
		for _, member := range region.Stations {
			jobs += e.at(member).offered
		}
		return slices.Contains(region.Stations, i) && (jobs > float64(region.Capacity) || len(region.Stations) > 1 && !slices.ContainsFunc(e.At[i], e.Closed))
	}
	return x.offered > room || f.CapacitySize > 0 && x.offeredBits > f.CapacitySize || slices.ContainsFunc(e.Network.Regions, overfilled)
}

// losesOnlyWhenFull says whether the limits of its station and its class are all that can cost a stop a job.
func (p *plan) losesOnlyWhenFull(s int) bool {
	f := p.station(p.Stops[s].Station)
	return p.stopPlans[s].class.Balk == nil && !f.DropsEarly() && !f.PushesOut && p.Network.Regions == nil
}

// mayDelay says whether an arrival at a station can find that it cannot start at once.
func (e *extents) mayDelay(i int) bool {
	f := e.station(i)
	return !e.ordinary || f.ServersSchedule != nil || f.Join != nil || e.at(i).longestWait > 0 && e.at(i).present > e.servedAtOnce(i) && (!f.ServesOnArrival() || f.Vacation != nil)
}

// mayAbandon says whether a job can run out of patience at a station.
func (e *extents) mayAbandon(i int) bool {
	mayWait := func(s int) bool {
		overflow := e.station(i).Visits[e.Stops[s].Class].Overflow
		return overflow == nil || overflow.After > 0
	}
	if !slices.ContainsFunc(e.At[i], mayWait) {
		return false
	}
	patience := e.station(i).Patience
	if patience == nil || e.at(i).longestWait == 0 {
		return !e.ordinary && e.hasPatience(i)
	}
	shortest, _ := patience.Support()
	return shortest <= e.at(i).longestWait
}

// mayEmpty says whether a station can run out of jobs.
func (e *extents) mayEmpty(i int) bool {
	for _, s := range e.At[i] {
		leaves := slices.ContainsFunc(e.Stops[s].Next, func(next model.Share) bool { return e.Stops[next.To].Station != i })
		if e.Closed(s) && !leaves || !gapsAreUnbounded(e.Stops[s].Arrival) && e.at(i).shortestService > 0 {
			return false
		}
	}
	return true
}

// responseRange gives the least and the greatest response of some stops of one station.
func (e *extents) responseRange(stops []int) (lo, hi float64) {
	i := e.Stops[stops[0]].Station
	if !e.known {
		return 0, inf
	}
	lo, hi = e.serviceRange(stops)
	delays := e.station(i).Processing + e.station(i).Propagation
	return lo + delays, hi + e.at(i).longestWait + delays
}

// timesToExit gives, for each stop, the least and the greatest time from there until an open job leaves.
// A stop on a cycle of routes has no greatest.
func (e *extents) timesToExit() (lo, hi []float64) {
	lo, hi = make([]float64, len(e.Stops)), slices.Repeat([]float64{inf}, len(e.Stops))
	visited := make([]bool, len(e.Stops))
	var visit func(s int)
	visit = func(s int) {
		if visited[s] {
			return
		}
		visited[s] = true
		least, most := inf, 0.0
		if e.Stops[s].Exit > 0 || len(e.Stops[s].Next) == 0 {
			least = 0
		}
		for _, next := range e.Stops[s].Next {
			visit(next.To)
			least = min(least, lo[next.To])
			most = max(most, hi[next.To])
		}
		shortest, longest := e.responseRange([]int{s})
		lo[s] = shortest + least
		hi[s] = longest + most
	}
	for s := range e.Stops {
		visit(s)
	}
	return lo, hi
}
