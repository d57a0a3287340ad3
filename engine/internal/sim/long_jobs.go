package sim

import (
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
)

// offeredLoad is the work that came to a station in the runs, in Erlangs.
func (p *plan) offeredLoad(t totals, i int) float64 {
	e := estimator{plan: p, totals: t, time: t.duration()}
	return e.perTime(e.offeredWork(p.stationMeter[i]))
}

// feelsLongJobs says whether a station's line grows while one long job or vacation holds a server, because the
// other servers are overloaded.
func (p *plan) feelsLongJobs(t totals, i int) bool {
	f := p.station(i)
	if p.stationMeter[i] < 0 || f.Servers == model.Unlimited || p.worstOf(p.At[i]).stability == model.Overloaded {
		return false
	}
	return (f.Vacation != nil || !sharesServers(&f.Facility)) && (f.Lines() > 1 || float64(f.Servers)-p.offeredLoad(t, i) <= 1)
}

// fillingTime is about how long a station's line goes on growing behind a long job, until a limit, a population
// or patience stops it. It is infinite if nothing does.
func (p *plan) fillingTime(t totals, i int) float64 {
	f, c := p.station(i), t.counts(p.stationMeter[i])
	sources, _ := p.sourcesOf(i)
	places := min(LimitOf(f.Room()), sources)
	for _, region := range p.Network.Regions {
		if region.Places == nil && slices.Contains(region.Stations, i) {
			places = min(places, float64(region.Capacity))
		}
	}
	time := places * t.duration() / max(1, c.Arrivals)
	if f.CapacitySize > 0 && f.Bandwidth > 0 {
		time = min(time, f.CapacitySize/f.Bandwidth/p.offeredLoad(t, i))
	}
	if f.Patience != nil {
		time = min(time, f.Patience.Mean())
	}
	return time
}

// holds lists what keeps the servers of a station from a line, if the stops have so many visits: services, unless
// the jobs share the servers, and vacations.
func (p *plan) holds(t totals, i int, visits []float64) (draws []Draw) {
	f := p.station(i)
	if !sharesServers(&f.Facility) {
		for _, s := range p.At[i] {
			draws = append(draws, Draw{p.Stops[s].Work.Marginal(), visits[s]})
		}
	}
	if f.Vacation == nil {
		return draws
	}
	idle := max(0, 1-p.offeredLoad(t, i)/f.ServiceCapacity())
	vacations := idle * float64(f.Servers) * t.duration() / f.Vacation.Mean()
	if f.SingleVacation {
		vacations = min(vacations, idle*t.counts(p.stationMeter[i]).Arrivals)
	}
	return append(draws, Draw{f.Vacation, vacations})
}

// longJobPromises holds the runs against the waiting that long jobs and vacations cause at a station. One of the length S
// causes waits in proportion to S², or to S T if the line stops growing after the time T.
func (p *plan) longJobPromises(t totals, i int, visits []float64) []Promise {
	if !p.feelsLongJobs(t, i) {
		return nil
	}
	subject := "service times"
	if p.station(i).Vacation != nil {
		subject = "service times and vacations"
	}
	draws, filling := p.holds(t, i, visits), p.fillingTime(t, i)
	return p.at(p.At[i], reachPromises(subject, 2, func(factor float64) float64 {
		missed := shareBeyondReach(draws, 2, factor)
		if missed == 0 || filling == inf {
			return missed
		}
		beyond := min(missed*jointMoment(draws, 2), filling*shareBeyondReach(draws, 1, factor)*jointMoment(draws, 1))
		within := 0.0
		for _, d := range draws {
			within += d.Count * input.SquareWithinReach(d.From, factor*d.Count)
		}
		return beyond / (within + beyond)
	}))
}

// lostToLongJobs is about how many jobs a station would lose, in runs of this length, behind services and vacations that
// are too rare for them to meet. Those that outlast the filling time turn away all who come in the rest of their time.
func (p *plan) lostToLongJobs(t totals, i int) float64 {
	if p.recorded() || !p.feelsLongJobs(t, i) {
		return 0
	}
	full, filling := 0.0, p.fillingTime(t, i)
	for _, d := range p.holds(t, i, p.expectedVisits(t)) {
		if d.Count > 0 && d.From.Mean() < inf && d.From.Tail(filling) > 0 {
			full += d.Count * min(input.MomentBeyondReach(d.From, 1, d.Count), input.MomentBeyond(d.From, 1, filling))
		}
	}
	return full * t.counts(p.stationMeter[i]).Arrivals / t.duration()
}

// squareBeyondReach is the part of the second moment of service at some stops that the runs cannot be expected to see,
// or 0 if that part is slight.
func (p *plan) squareBeyondReach(t totals, stops []int) float64 {
	if p.recorded() {
		return 0
	}
	var draws []Draw
	visits, count := p.expectedVisits(t), 0.0
	for _, s := range stops {
		draws = append(draws, Draw{p.Stops[s].Work.Marginal(), visits[s]})
		count += visits[s]
	}
	if missed := shareBeyondReach(draws, 2, 1); missed > slightSquareMissed {
		return missed * jointMoment(draws, 2) / count
	}
	return 0
}
