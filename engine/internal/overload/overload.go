// Package overload gives the long-run throughput of each class at a facility whose line grows without end.
//
// The backlog soon dwarfs every fluctuation, so the shares follow from rates alone. Below, λ is a flow's
// arrival rate, S its service time, and C the service capacity.
package overload

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/distmath"
)

// Share is what one flow gets of a facility.
type Share struct {
	Throughput float64
	// Busy is its part of the service capacity, with the work on jobs that never finish. It is NaN where the
	// flows share by arrivals and this one's mean service time is infinite.
	Busy float64
}

// Shares gives each flow's share of a facility without limits, or nil if only a simulation can tell.
func Shares(f *model.Facility, flows []model.Flow) []Share {
	if shares := byArrivals(f, flows); shares != nil {
		return shares
	}
	switch {
	case !f.LinesAreAlike(flows), f.Discipline == model.GPS && len(flows) > 1:
		return nil
	case f.SharesByClass() && f.QueuesFairly():
		return byWeight(f, flows)
	case f.ServesAllAtOnce(), f.Discipline == model.LIFO && f.Preemption == model.Resume && PoissonAtOneServer(f, flows):
		return byAttainedService(flows, f.ServiceCapacity())
	case f.ServesBySize():
		if cutoff := FindCutoff(f, flows); cutoff != nil {
			return cutoff.shares()
		}
	}
	return nil
}

// PoissonAtOneServer says whether the facility is an M/G/1 queue.
func PoissonAtOneServer(f *model.Facility, flows []model.Flow) bool {
	return f.Servers == 1 && f.Lines() == 1 && !slices.ContainsFunc(flows, func(flow model.Flow) bool { return !flow.Poisson })
}

func byArrivals(f *model.Facility, flows []model.Flow) []Share {
	shares := make([]Share, len(flows))
	for i := range flows {
		throughput, known := f.CompletionRate(flows, i)
		if !known {
			return nil
		}
		serverTime, _ := f.ServerTime(flows, i)
		shares[i] = ShareAt(f, throughput, serverTime)
	}
	return shares
}

// ShareAt is the share of a flow whose jobs each hold a server for some mean time, and all finish once begun.
func ShareAt(f *model.Facility, throughput, serverTime float64) Share {
	switch {
	case math.IsInf(serverTime, 1):
		return Share{throughput, math.NaN()}
	case throughput == 0:
		return Share{}
	}
	return Share{throughput, throughput * serverTime / f.ServiceCapacity()}
}

// byAttainedService gives the shares where a job that needs the work x finishes with probability e^(−θx).
// A job then gets the work (1 − E[e^(−θS)]) / θ on average, and θ is where that uses up the capacity:
//
//	Σ λ (1 − E[e^(−θS)]) / θ = C
//
// Under processor sharing θCt jobs are present at time t, so one that came at time u has had the work
// log(t / u) / θ. Under preemptive LIFO, e^(−θx) is the probability that a busy period begun by the work x ends.
// A job of weight w is served w times as fast, so θ / w takes the place of θ.
func byAttainedService(flows []model.Flow, capacity float64) []Share {
	transforms := make([]distmath.Transform, len(flows))
	weightedRate := 0.0
	for i, flow := range flows {
		transform, ok := distmath.Of(flow.Work)
		if !ok {
			return nil
		}
		transforms[i] = transform
		weightedRate += flow.Rate * flow.Weight
	}
	busy := func(i int, theta float64) float64 {
		work, _ := transforms[i].At(complex(theta/flows[i].Weight, 0))
		return flows[i].Rate * real(work) / capacity
	}
	most := weightedRate / capacity
	theta := leastWhere(most*1e-16, most, func(theta float64) bool {
		total := 0.0
		for i := range flows {
			total += busy(i, theta)
		}
		return total <= 1
	})
	shares := make([]Share, len(flows))
	for i, flow := range flows {
		shares[i] = Share{Throughput: flow.Rate * transforms[i].LST(theta/flow.Weight), Busy: busy(i, theta)}
		if math.IsNaN(shares[i].Throughput + shares[i].Busy) {
			return nil
		}
	}
	return shares
}

// leastWhere gives the least number from lo ≥ 0 to hi at which a monotone condition holds, or hi.
// It bisects the bits of the numbers, so it lands exactly on a jump.
func leastWhere(lo, hi float64, holds func(float64) bool) float64 {
	from, to := math.Float64bits(lo), math.Float64bits(hi)
	for from < to {
		middle := from + (to-from)/2
		if holds(math.Float64frombits(middle)) {
			to = middle
		} else {
			from = middle + 1
		}
	}
	return math.Float64frombits(to)
}
