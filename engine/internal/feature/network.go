package feature

import (
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
)

// OfNetwork gives the features that a network uses. A class counts only at the stations that it can
// reach, and a station that no job reaches does not count.
func OfNetwork(n *model.Network) Set { return OfRoutes(n.Routes()) }

// OfRoutes is OfNetwork for a network whose routes are at hand.
func OfRoutes(r *model.Routes) Set {
	var s Set
	s.note(SeveralClasses, len(r.Network.Classes) > 1)
	for _, class := range r.Network.Classes {
		s.note(ClosedClasses, class.Population > 0)
		s.noteSchedule(ScheduledPopulation, class.PopulationSchedule)
		s.note(PacketFlows, len(class.Path) > 0)
	}
	for _, station := range OfStations(r) {
		s = s.Union(station)
	}
	return s
}

// OfStations gives the features that each station of a network uses, with those of the classes
// that reach it and of the routes that leave it.
func OfStations(r *model.Routes) []Set {
	sets := make([]Set, len(r.At))
	limited := r.Limited()
	for i, stops := range r.At {
		if len(stops) > 0 {
			sets[i] = ofStation(r, i, limited[i])
		}
	}
	return sets
}

func ofStation(r *model.Routes, i int, limited bool) Set {
	station := &r.Network.Stations[i]
	s := OfFacility(&station.Facility)
	for _, region := range r.Network.Regions {
		if slices.Contains(region.Stations, i) {
			s.add(Regions)
			s.note(ClassRegions, region.Places != nil)
			s.note(PriorityRegions, region.ByPriority)
		}
	}
	s.note(WeightedSharing, r.Discriminates(i))
	s.noteWhenFull(station.WhenFull, limited)
	s.note(Forks, station.Fork)
	s.note(Joins, station.Join != nil)
	for _, k := range r.At[i] {
		stop := &r.Stops[k]
		visit := &station.Visits[stop.Class]
		class := r.Network.ClassAt(i, stop.Class)
		class.Arrival = stop.Arrival
		s = s.Union(OfClass(&class, station.Bandwidth))
		s.note(SeveralClasses, stop.Class != r.Stops[r.At[i][0]].Class)
		s.note(ClassDrops, visit.Drops && (s.Has(Blocking) || s.Has(Repeating)))
		if len(r.Network.Classes[stop.Class].Path) > 0 {
			continue // a packet flow follows its path, whatever routes it inherits
		}
		s.note(Overflow, visit.Overflow != nil)
		s.note(TimedOverflow, visit.Overflow.Timed())
		s.note(ClassSwitching, len(visit.Switch) > 0)
		s.noteRouting(visit.Routing, len(visit.Route) > 1 && (visit.Routing != model.RouteInTurn || r.InTurn(k)))
	}
	return s
}

func (s *Set) noteWhenFull(rule model.WhenFull, limited bool) {
	switch rule {
	case model.Drop:
	case model.PushOut:
		s.add(PushOut)
	case model.Block:
		s.note(Blocking, limited)
	case model.Pause:
		s.note(Blocking, limited)
		s.note(Pausing, limited)
	case model.Repeat:
		s.note(Repeating, limited)
	default:
		s.add(Unknown)
	}
}

// noteRouting adds a routing rule's feature if the route leaves the rule a choice to make.
func (s *Set) noteRouting(rule model.Routing, chooses bool) {
	switch rule {
	case model.ByProbability, "":
	case model.RouteInTurn:
		s.note(RoundRobinRouting, chooses)
	case model.ShortestQueue:
		s.note(ShortestQueueRouting, chooses)
	case model.ShortestResponse:
		s.note(ShortestResponseRouting, chooses)
	case model.LeastUtilized:
		s.note(LeastUtilizedRouting, chooses)
	case model.FastestService:
		s.note(FastestServiceRouting, chooses)
	case model.EmptyThenShortestResponse:
		s.note(EmptyFirstRouting, chooses)
		s.note(ShortestResponseRouting, chooses)
	case model.EmptyThenFastest:
		s.note(EmptyFirstRouting, chooses)
	default:
		s.add(Unknown)
	}
}
