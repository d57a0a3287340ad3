package sim

import (
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
)

// hasSharedLimit says whether a limit of its station as a whole, or of a region, holds for the jobs of stop s.
func (p *plan) hasSharedLimit(s int) bool {
	i := p.Stops[s].Station
	f := p.station(i)
	return p.limited[i] && (f.Room() != model.Unlimited || f.CapacitySize > 0 || p.limitedByRegion(s))
}

// limitsItself says whether the jobs of a stop that are at its station stay finite at any load.
func (p *plan) limitsItself(s int) bool {
	stop := &p.Stops[s]
	f := p.station(stop.Station)
	movesOn := f.Visits[stop.Class].Overflow.Timed() && !f.ServesAllAtOnce() && !p.overflowsInCircle(s)
	return movesOn || p.hasSharedLimit(s) || f.Limits(&p.stopPlans[s].class)
}

// backsUpInOrbit says whether the jobs that a stop cannot serve gather in its orbit, and not in its line.
func (p *plan) backsUpInOrbit(s int) bool {
	return p.stopPlans[s].class.Retry.Endless() && p.station(p.Stops[s].Station).Population == 0 && !p.Closed(s) && p.limitsItself(s)
}

// fedFromOutside says whether all the jobs of a station come from outside, so that their rates are known.
func (p *plan) fedFromOutside(i int) bool {
	return !slices.ContainsFunc(p.Stops, func(from model.Stop) bool {
		return from.Overflow >= 0 && p.Stops[from.Overflow].Station == i ||
			slices.ContainsFunc(from.Next, func(next model.Share) bool { return p.Stops[next.To].Station == i })
	})
}

// predictUnderRules judges the open stops of a station with rules of admission or service.
func (p *plan) predictUnderRules(i int) {
	f, flows := p.station(i), p.flowsAt(i)
	ratesTell := p.queue != nil || p.fedFromOutside(i) && !p.blockable(i) && !slices.ContainsFunc([]feature.Feature{feature.Overflow, feature.Regions, feature.Pausing}, p.stationFeatures[i].Has)
	for k, s := range p.At[i] {
		at := &p.stopPlans[s]
		at.arrivalRate = flows[k].Rate
		switch {
		case p.Closed(s) || p.limitsItself(s) && !p.backsUpInOrbit(s):
		case !ratesTell:
			at.stability = model.Undecided
		case flows[k].Rate > 0:
			at.stability = f.Stability(flows, k)
			if at.stability == model.Stable && f.Servers == 1 {
				at.waitTailIndex = waitTailIndex(&f.Facility, flows, k, 0)
			}
		}
	}
}

// overloadsWith says whether a stop is overloaded whenever another at its station is, behind which it waits.
// Each orbit is judged by itself.
func (p *plan) overloadsWith(s, other int) bool {
	if s == other || !p.hasRules(p.Stops[s].Station) {
		return true
	}
	return !p.limitsItself(s) && !p.backsUpInOrbit(other)
}

// waitsBehindOverload says whether a stop's few jobs stay for ever behind a line that grows without end.
func (p *plan) waitsBehindOverload(s int) bool {
	i := p.Stops[s].Station
	f := p.station(i)
	if !p.hasRules(i) || f.PatienceOf(&p.stopPlans[s].class) != nil && !f.ServesAllAtOnce() || f.Discipline == model.LIFO || f.RanksByLength() {
		return false
	}
	return !f.Visits[p.Stops[s].Class].Overflow.Timed() && slices.ContainsFunc(p.At[i], func(other int) bool {
		return p.stopPlans[other].stability == model.Overloaded && !p.backsUpInOrbit(other) && p.neverAhead(s, other)
	})
}

// hasOverloadedOrbit says whether a stop's orbit grows without end.
func (p *plan) hasOverloadedOrbit(s int) bool {
	return p.stopPlans[s].stability == model.Overloaded && p.backsUpInOrbit(s)
}

// floods says whether a stop's orbit grows without end and keeps its room full. The jobs present, and the waits of
// the tries that get in, are then finite.
func (p *plan) floods(s int) bool {
	class := &p.stopPlans[s].class
	return p.hasOverloadedOrbit(s) && (p.hasSharedLimit(s) || class.HasLimit() || class.Balk.At(model.Unlimited) == 1)
}

// overloadedOnlyOutside says whether those of some stops that are overloaded all flood.
func (p *plan) overloadedOnlyOutside(stops []int) bool {
	return !slices.ContainsFunc(stops, func(s int) bool {
		return p.stopPlans[s].stability == model.Overloaded && !p.floods(s)
	})
}
