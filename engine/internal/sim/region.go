package sim

import (
	"cmp"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/sim/meter"
)

// region is a limit on the jobs in several stations together.
type region struct {
	*model.Region
	taken    int        // places
	stations []*station // those that can be full
}

func (s *simulator) buildRegion(r *model.Region, m *meter.Station) {
	shared := &region{Region: r}
	for _, i := range s.plan.CountedStations(*r) {
		st := &s.stations[i]
		st.regionMeters = append(st.regionMeters, m)
		st.ruled = true
		for _, at := range st.stops {
			if r.PlacesOf(at.class) > 0 {
				at.regionMeters = append(at.regionMeters, m)
			}
		}
		if st.admission.limited {
			st.admission.regions = append(st.admission.regions, shared)
			shared.stations = append(shared.stations, st)
		}
	}
}

// placesAt gives the places that a job takes while it is at a stop, which may be nil or outside the region.
func (r *region) placesAt(s *stop) int {
	if s == nil || !s.station.inRegion(r) {
		return 0
	}
	return r.PlacesOf(s.class)
}

// admits says whether a job can go from one stop, or nil, to another while so many places are taken. It keeps those
// that it has.
func (r *region) admits(from, to *stop, taken int) bool {
	more := r.PlacesOf(to.class) - r.placesAt(from)
	return more <= 0 || more <= r.Capacity-taken
}

// fitsRegions says whether the regions of this stop have room for a job that has the places of another, or of nil.
func (s *stop) fitsRegions(from *stop) bool {
	for _, region := range s.station.admission.regions {
		if !region.admits(from, s, region.taken) {
			return false
		}
	}
	return true
}

// outgrows says whether a job needs more places in some region here than at another stop.
func (s *stop) outgrows(from *stop) bool {
	return slices.ContainsFunc(s.station.admission.regions, func(r *region) bool { return r.placesAt(s) > r.placesAt(from) })
}

func (st *station) inRegion(r *region) bool { return slices.Contains(st.admission.regions, r) }

func (s *stop) sharesRegion(other *stop) bool {
	return slices.ContainsFunc(s.station.admission.regions, other.station.inRegion)
}

// moveToRegions moves a request from the regions that count it to those of a stop, which may be nil.
func (r *request) moveToRegions(to *stop) {
	if from := r.regionsOf; from != nil {
		for _, region := range from.station.admission.regions {
			places := region.PlacesOf(from.class)
			region.taken -= places
			if region.placesAt(to) >= places {
				continue
			}
			for _, st := range region.stations {
				st.sim.blocking.noteRoom(&st.admission)
			}
		}
	}
	r.regionsOf = nil
	if to != nil && to.station.admission.regions != nil {
		r.regionsOf = to
		for _, region := range to.station.admission.regions {
			region.taken += region.PlacesOf(to.class)
		}
	}
}

// entryRank orders the jobs that are blocked for this station, the least first. It is the priority of one that waits to
// enter a region which goes by that, and otherwise 0.
func (a *admission) entryRank(v *visit) int {
	from := v.request.regionsOf
	for _, region := range a.regions {
		if region.ByPriority && (from == nil || !from.station.inRegion(region)) {
			return a.station.sim.plan.Network.Classes[cmp.Or(v.next, v.stop).class].Priority
		}
	}
	return 0
}

// limitedByRegion says whether a region counts the jobs of stop s.
func (p *plan) limitedByRegion(s int) bool {
	stop := &p.Stops[s]
	return slices.ContainsFunc(p.Network.Regions, func(r model.Region) bool {
		return r.PlacesOf(stop.Class) > 0 && slices.Contains(r.Stations, stop.Station)
	})
}
