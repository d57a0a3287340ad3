package model

import (
	"slices"

	"github.com/kendall-queueing/kendall/spec/dist"
)

// Closed says whether stop s belongs to a closed chain, which limits its jobs. Tasks that can outlive their job have no
// such limit, and count as open.
func (r *Routes) Closed(s int) bool {
	stop := &r.Stops[s]
	return r.Chains[stop.Chain].Population > 0 && (stop.Within == nil || !stop.Within.straggles)
}

// AtReference says whether a cycle of a closed chain begins at stop s.
func (r *Routes) AtReference(s int) bool {
	return r.Closed(s) && r.Chains[r.Stops[s].Chain].Reference == r.Stops[s].Station
}

// IsThinkTime says whether the time at stop s is think time, which a closed chain's response leaves out. It is if the
// stop is at the reference station, and that has unlimited servers.
func (r *Routes) IsThinkTime(s int) bool {
	return r.AtReference(s) && r.Network.Stations[r.Stops[s].Station].Servers == Unlimited
}

// InTurn says whether stop s routes its jobs round robin among two or more stations.
func (r *Routes) InTurn(s int) bool {
	stop := &r.Stops[s]
	visit := &r.Network.Stations[stop.Station].Visits[stop.Class]
	return visit.Routing == RouteInTurn && len(visit.Route) > 1 && len(stop.Next) > 1
}

// KeepsSize says whether the service time at stop s comes from a random size that the job may use again at another stop.
// The two service times are then not independent.
func (r *Routes) KeepsSize(s int) bool {
	c := r.Stops[s].Class
	class := &r.Network.Classes[c]
	usesSize := func(station int) bool { return r.Network.Stations[station].Visits[c].Service == nil }
	sizes := class.Size
	if r.Network.flowBringsSizes(c) {
		sizes = carriedSizes(class.Arrival)
	}
	if sizes == nil || !usesSize(r.Stops[s].Station) {
		return false
	}
	if lo, hi := dist.Range(sizes); lo == hi {
		return false
	}
	first := slices.IndexFunc(class.Path, usesSize)
	return first < 0 || slices.ContainsFunc(class.Path[first+1:], usesSize)
}

// MaxJobs is the most jobs that could be at the stations together if they had no capacities. That is the total
// population of the closed chains that visit them, times the most tasks of a job, or Unlimited if an open chain does.
func (r *Routes) MaxJobs(stations ...int) int { return r.maxPlaces(Region{}, stations) }

// maxPlaces is MaxJobs, with each job counted as a region counts its class.
func (r *Routes) maxPlaces(region Region, stations []int) int {
	most := 0.0
	copies := make([]float64, len(r.Chains))
	for _, i := range stations {
		for _, s := range r.At[i] {
			places := region.PlacesOf(r.Stops[s].Class)
			if places > 0 && !r.Closed(s) {
				return Unlimited
			}
			if k, own := r.Stops[s].Chain, r.copies(s)*float64(places); own > copies[k] {
				most += (own - copies[k]) * float64(r.Chains[k].Population)
				copies[k] = own
			}
		}
	}
	if most >= Unlimited {
		return Unlimited
	}
	return int(most)
}

// Limited says for each station whether a job can find it, or one of its regions, full.
func (r *Routes) Limited() []bool {
	n := r.Network
	limited := make([]bool, len(n.Stations))
	for i := range n.Stations {
		s := &n.Stations[i]
		limited[i] = len(r.At[i]) > 0 && (s.CapacitySize > 0 || s.Room() != Unlimited && s.Room() < r.MaxJobs(i) || r.limitedOtherwise(i))
	}
	for _, region := range n.Regions {
		if region.Capacity < r.maxPlaces(region, r.CountedStations(region)) {
			for _, s := range r.countedStops(region) {
				limited[r.Stops[s].Station] = true
			}
		}
	}
	return limited
}

// limitedOtherwise says whether station i can be full with fewer jobs than its Room: for one class, or because not all
// the places in service can be used.
func (r *Routes) limitedOtherwise(i int) bool {
	s := &r.Network.Stations[i]
	if (s.ServersSchedule != nil || s.Batch != nil) && s.WaitingRoom < r.MaxJobs(i) {
		return true
	}
	return slices.ContainsFunc(r.At[i], func(stop int) bool { return s.Visits[r.Stops[stop].Class].HasLimit() })
}

// successors lists the stops to which a job can go from stop s, served or not. The probability of an overflow is unset.
func (r *Routes) successors(s int) []Share {
	stop := &r.Stops[s]
	next := stop.Next
	if stop.Splits != nil {
		next = slices.Concat(next, r.ownSteps(s))
	}
	if stop.Overflow < 0 {
		return next
	}
	return append(slices.Clip(next), Share{To: stop.Overflow})
}

// Downstream marks the stops that jobs can reach from the given ones, those included.
func (r *Routes) Downstream(from []int) []bool {
	return reachableFrom(len(r.Stops), from, r.successors)
}

// Upstream marks the stops from which jobs can reach the given ones, those included.
func (r *Routes) Upstream(to []int) []bool {
	before := make([][]Share, len(r.Stops))
	for s := range r.Stops {
		for _, next := range r.successors(s) {
			before[next.To] = append(before[next.To], Share{To: s})
		}
	}
	return reachableFrom(len(r.Stops), to, func(s int) []Share { return before[s] })
}

// Select lists the stops that pass a test.
func (r *Routes) Select(test func(s int) bool) []int {
	var stops []int
	for s := range r.Stops {
		if test(s) {
			stops = append(stops, s)
		}
	}
	return stops
}

// reachableFrom marks the nodes of a graph of n nodes that a breadth-first search reaches from the given ones.
func reachableFrom(n int, from []int, neighbours func(int) []Share) []bool {
	marked := make([]bool, n)
	pending := slices.Clone(from)
	for _, s := range from {
		marked[s] = true
	}
	for k := 0; k < len(pending); k++ {
		for _, next := range neighbours(pending[k]) {
			if !marked[next.To] {
				marked[next.To] = true
				pending = append(pending, next.To)
			}
		}
	}
	return marked
}
