package sim

import (
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// random says whether a series, which may be nil, depends on chance.
func random(series dist.Series) bool {
	switch series.(type) {
	case nil, dist.Deterministic, *dist.Recorded:
		return false
	}
	return true
}

func processIsRandom(process dist.Process) bool {
	switch p := process.(type) {
	case nil, *dist.Instants:
		return false
	case dist.Poisson:
		return p.PerSecond > 0
	case dist.Renewal:
		return random(p.Gap)
	case *dist.Batched:
		return random(p.Counts) || processIsRandom(p.Process)
	case *dist.Merged:
		return slices.ContainsFunc(p.Parts, processIsRandom)
	case *model.Departures:
		if p.Shaper != nil {
			return shaperIsRandom(p.Shaper)
		}
		return queueIsRandom(p.Queue)
	}
	return true
}

func classIsRandom(c model.Class) bool {
	return processIsRandom(c.Arrival) || random(c.Service) || random(c.Size)
}

func facilityIsRandom(f *model.Facility) bool {
	scattered := f.Multiplexing != model.Statistical || f.Dispatch == model.AtRandom || f.Choices > 0 && f.Choices < f.Servers
	return f.Discipline == model.SIRO || scattered && f.Lines() > 1 || random(f.Vacation) || random(f.Patience)
}

func queueIsRandom(q *model.Queue) bool {
	return slices.ContainsFunc(q.Classes, classIsRandom) || facilityIsRandom(&q.Facility)
}

func shaperIsRandom(s *model.Shaper) bool { return processIsRandom(s.Arrival) || random(s.Size) }

func networkIsRandom(n *model.Network) bool { return routesAreRandom(n.Routes()) }

func routesAreRandom(r *model.Routes) bool {
	return slices.ContainsFunc(r.Stops, func(s model.Stop) bool {
		station, class := &r.Network.Stations[s.Station], r.Network.ClassAt(s.Station, s.Class)
		visit := &station.Visits[s.Class]
		class.Arrival = s.Arrival
		choice := len(s.Next) > 1 && (visit.Routing != model.RouteInTurn || len(visit.Switch) > 0) || len(s.Next) > 0 && s.Exit > 0
		return choice || classIsRandom(class) || facilityIsRandom(&station.Facility)
	})
}

func transientIsRandom(t *model.Transient) bool {
	if t.Queue == nil {
		return networkIsRandom(t.Network)
	}
	return queueIsRandom(t.Queue) || t.Start > 0 && len(t.Queue.Classes) > 1
}
