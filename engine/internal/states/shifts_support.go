package states

import (
	"fmt"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// ScheduleFeatures are those that a Course supports beside Features.
var ScheduleFeatures = feature.NewSet(feature.ScheduledArrivals, feature.ScheduledServers, feature.ScheduledBandwidth,
	feature.ScheduledService, feature.ScheduledPopulation, feature.Ramps)

// InspectTimed is Inspect for a network that may have schedules, over the times or the windows of a transient.
func InspectTimed(r *model.Routes, t *model.Transient) solve.Refusal {
	refusal := inspectScheduled(r)
	if refusal.None() && !t.Windowed() {
		refusal.Unmet = checkFullStates(r)
	}
	return refusal
}

// InspectCycle is Inspect for the long run of a network whose schedules repeat.
func InspectCycle(r *model.Routes) solve.Refusal {
	refusal := inspectScheduled(r)
	if !refusal.None() {
		return refusal
	}
	if math.IsInf(r.Network.Schedules().Cycle(), 1) {
		return solve.Refusal{Unmet: "its schedules have no common cycle"}
	}
	net := newTopology(r)
	for i := range net.stations {
		switch at := &net.stations[i]; {
		case (at.canBlock || at.canRepeat) && slices.ContainsFunc(net.At[i], net.canReturn):
			refusal.Unmet = about(at.Station, "holds jobs back on a circular route, and there are schedules")
		case at.lastSlowdown() > 0 && net.unbounded(at):
			refusal.Unmet = about(at.Station, "slows down as its unlimited line grows, and there are schedules")
		case net.leastLoad(at) >= net.capacityOverCycle(at):
			refusal.Unmet = about(at.Station, "seems to be overloaded over its cycle")
		}
	}
	return refusal
}

// capacityOverCycle estimates from above the factor by which its schedules change the work that a station can do. It spares
// an overloaded station ever longer chains. A server whose shift ends is taken to work on for one mean service time.
func (net *topology) capacityOverCycle(at *station) float64 {
	var speed, longest float64
	for _, k := range net.At[at.index] {
		visit := &at.Visits[net.stops[k].Class]
		slowest, fastest := 1.0, 1.0
		switch {
		case visit.ServiceFactor != nil:
			least, greatest := visit.ServiceFactor.Range()
			slowest, fastest = 1/greatest, 1/least
		case at.BandwidthSchedule == nil || visit.Service != nil:
		case at.ServersSchedule == nil:
			fastest = at.BandwidthSchedule.Mean() / at.Bandwidth
		default:
			least, greatest := at.BandwidthSchedule.Range()
			slowest, fastest = least/at.Bandwidth, greatest/at.Bandwidth
		}
		speed = max(speed, fastest)
		longest = max(longest, net.stops[k].Mean/slowest)
	}
	if speed == 0 { // no job comes here
		return 1
	}
	shifts := at.ServersSchedule
	if shifts == nil || !shifts.Repeats() {
		return speed
	}
	if at.Batch != nil {
		longest *= at.Batch.Factor(at.Batch.Size)
	}
	overtime := 0.0
	for i, servers := range shifts.Values {
		if leaving := servers - shifts.Values[(i+1)%len(shifts.Values)]; leaving > 0 {
			overtime += leaving * longest
		}
	}
	return speed * min(1, (shifts.Mean()+overtime/shifts.Cycle)/float64(at.Servers))
}

// canReturn says whether jobs can come back to the station of stop k, as they must for a deadlock.
func (net *topology) canReturn(k int) bool {
	for reached, grew := []int{net.stops[k].Station}, true; grew; {
		grew = false
		for _, from := range net.stops {
			for _, next := range from.Next {
				to := net.stops[next.To].Station
				switch {
				case !slices.Contains(reached, from.Station) || to == from.Station:
				case to == reached[0]:
					return true
				case !slices.Contains(reached, to):
					reached = append(reached, to)
					grew = true
				}
			}
		}
	}
	return false
}

func inspectScheduled(r *model.Routes) solve.Refusal {
	refusal := inspectWith(r, ScheduleFeatures)
	if !refusal.None() {
		return refusal
	}
	net := newTopology(r)
	for k := range net.stops {
		if why := net.checkSchedules(&net.stops[k]); why != "" {
			return solve.Refusal{Unmet: about(net.stops[k].station.Station, why)}
		}
	}
	return refusal
}

// checkSchedules tests the combinations of schedules with other features that the states do not describe.
func (net *topology) checkSchedules(stop *stop) string {
	at := stop.station
	visit, class := &at.Visits[stop.Class], &net.Network.Classes[stop.Class]
	factor := visit.ServiceFactor
	chain := &net.Chains[stop.Chain]
	switch {
	case at.ServersSchedule != nil && (at.servesAll || at.preempts || at.vacation != nil || len(at.Speed) > 0 || stop.service == nil):
		return "has a schedule of servers, and sharing, preemption, vacations, speeds or a service of no length"
	case at.ServersSchedule != nil && (at.canRepeat || at.WaitingRoom != model.Unlimited && (net.leadsTo(stop, at) || stop.holdsBack() && net.isFed(at))):
		return "has a schedule of servers, and repeated services or a waiting room for which served jobs wait"
	case factor != nil && (factor.Ramps() || stop.service == nil || slices.Min(factor.Values) == 0 || len(factorsOf(factor)) > maxFactors):
		return fmt.Sprintf("scales its service by a schedule that is not made of steps with at most %d values above 0", maxFactors)
	case factor != nil && (at.canRepeat || at.preempts && at.Preemption != model.Resume):
		return "scales its service by a schedule, and may draw it again"
	case visit.Routing == model.FastestService && len(net.Network.Schedules()) > 0:
		return "routes to the fastest service, and there are schedules"
	case class.PopulationSchedule != nil && (len(chain.Classes) > 1 || at.limited || at.canBlock || at.Batch != nil || factor != nil || stop.service == nil || stop.routing == model.RouteInTurn):
		return "serves a population with a schedule, and has class switching, limits, batches, a scaled service, routes in turn or a service of no length"
	}
	return ""
}
