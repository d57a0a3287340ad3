package model

import (
	"fmt"
	"slices"

	"github.com/kendall-queueing/kendall/spec/dist"
)

// Parts lists the processes that a process is made from. For a block's departures, those are the block's arrivals.
func Parts(process dist.Process) []dist.Process {
	switch p := process.(type) {
	case *dist.Thinned:
		return []dist.Process{p.Process}
	case *dist.Batched:
		return []dist.Process{p.Process}
	case *dist.Merged:
		return p.Parts
	case *Departures:
		if p.Shaper != nil {
			return []dist.Process{p.Shaper.Arrival}
		}
		if p.Network != nil {
			return p.Network.outsideArrivals()
		}
		parts := make([]dist.Process, len(p.Queue.Classes))
		for i := range parts {
			parts[i] = p.Queue.Classes[i].Arrival
		}
		return parts
	}
	return nil
}

// UsesRecording says whether some of a process's arrivals are recorded. A run then ends when the recording does.
func UsesRecording(p dist.Process) bool {
	_, recorded := p.(*dist.Instants)
	return recorded || slices.ContainsFunc(Parts(p), UsesRecording)
}

// RecordedRows is the length of the recording that all of a process's jobs come from, or 0 if there is no such
// recording.
func RecordedRows(p dist.Process) int {
	if recorded, ok := p.(*dist.Instants); ok {
		return len(recorded.Times)
	}
	if circulates(p) {
		return 0
	}
	rows := 0
	for i, part := range Parts(p) {
		if n := RecordedRows(part); i == 0 {
			rows = n
		} else if n != rows {
			return 0
		}
	}
	return rows
}

// HasUpstream says whether some of a process's jobs are the departures of another block.
func HasUpstream(p dist.Process) bool {
	_, fed := p.(*Departures)
	return fed || slices.ContainsFunc(Parts(p), HasUpstream)
}

// rateIsSimulated says whether a process's rate depends on a simulated throughput.
func rateIsSimulated(p dist.Process) bool {
	if d, ok := p.(*Departures); ok && d.Estimated {
		return true
	}
	return slices.ContainsFunc(Parts(p), rateIsSimulated)
}

// IndependentGaps gives the distribution of a renewal process's gaps, or nil for any other process.
func IndependentGaps(process dist.Process) dist.IID {
	switch p := process.(type) {
	case dist.Renewal:
		return p.Gap
	case dist.Poisson:
		return dist.Exponential{Scale: 1 / p.PerSecond}
	}
	return nil
}

// Sizes is the series of a class's sizes: its own, or else those that its jobs bring from
// the block that they left. It is nil if there are none.
func (c *Class) Sizes() dist.Series {
	if c.Size != nil {
		return c.Size
	}
	return carriedSizes(c.origin())
}

// origin is the process from which the class's jobs bring their sizes, if it has none of its own.
func (c *Class) origin() dist.Process {
	if c.flow != nil {
		return c.flow
	}
	return c.Arrival
}

// Sizes is like Class.Sizes.
func (s *Shaper) Sizes() dist.Series { return (&Class{Arrival: s.Arrival, Size: s.Size}).Sizes() }

// carriedSizes gives the sizes that jobs bring from the blocks upstream, or nil if some bring none. Several sources give
// a mixture, weighted by their rates. Losses on the way are ignored.
func carriedSizes(p dist.Process) dist.Series {
	if !HasUpstream(p) {
		return nil
	}
	d, departs := p.(*Departures)
	if departs && d.Network != nil {
		return d.Network.sizesAt(d.Station)
	}
	var sizes []dist.Series
	var rates []float64
	for i, part := range Parts(p) {
		rates = append(rates, part.Rate())
		switch {
		case !departs:
			sizes = append(sizes, carriedSizes(part))
		case d.Shaper != nil:
			sizes = append(sizes, d.Shaper.Sizes())
		default:
			sizes = append(sizes, d.Queue.Classes[i].Sizes())
		}
		if sizes[i] == nil {
			return nil
		}
	}
	return mixByRate(sizes, rates)
}

// mixByRate gives the sizes of several streams together.
func mixByRate(sizes []dist.Series, rates []float64) dist.Series {
	var weights []float64
	var marginals []dist.IID
	sum := 0.0
	for i := 0; i < len(rates) && len(rates) > 1; i++ {
		if rate := rates[i]; rate > 0 {
			weights = append(weights, rate)
			marginals = append(marginals, sizes[i].Marginal())
			sum += rate
		}
	}
	if sum == 0 {
		return sizes[0]
	}
	for i := range weights {
		weights[i] /= sum
	}
	return dist.Mix(weights, marginals)
}

// flowOf describes the jobs of a process with the given service times; nil stands for one unit each. keepsSize says that
// the service times come from the sizes that the jobs had upstream.
func flowOf(p dist.Process, work dist.Series, keepsSize bool) Flow {
	if work == nil {
		work = dist.Deterministic{Value: 1}
	}
	marginal, independent := work.(dist.IID)
	if !independent {
		marginal = work.Marginal()
	}
	_, poisson := p.(dist.Poisson)
	_, constant := marginal.(dist.Deterministic)
	flow := Flow{Rate: p.Rate(), Work: marginal, Poisson: poisson && independent, Regular: constant && periodic(p)}
	flow.correlated = !independent
	if !poisson && HasUpstream(p) {
		flow.correlated = flow.correlated || keepsSize && !constant
		flow.Smoothed = constant || keepsSize
		flow.Rough = rateIsSimulated(p)
	}
	return flow
}

// periodic says whether a process is deterministic and repeats.
func periodic(process dist.Process) bool {
	switch p := process.(type) {
	case dist.Renewal:
		_, constant := p.Gap.(dist.Deterministic)
		return constant
	case *dist.Batched:
		_, constant := p.Counts.(dist.Deterministic)
		return constant && periodic(p.Process)
	case *dist.Merged:
		return !slices.ContainsFunc(p.Parts, func(part dist.Process) bool { return !periodic(part) })
	}
	return false
}

// checkInStep refuses recorded values unless there is one recorded arrival for each. It says whether it refused.
func (p *problems) checkInStep(attribute string, values dist.Series, arrival dist.Process) bool {
	recorded, ok := values.(*dist.Recorded)
	if !ok || arrival == nil || RecordedRows(arrival) == len(recorded.Data) {
		return false
	}
	cause := "the arrivals do not all come from one recording"
	if rows := RecordedRows(arrival); rows > 0 {
		cause = fmt.Sprintf("there are %d arrivals", rows)
	}
	p.refuse(attribute, "Recorded values are out of step", fmt.Sprintf(
		"Each of the %d recorded values belongs to one recorded arrival, but %s. Take both from one trace, list one value for each instant of at(…), or draw the values at random with independent(…).",
		len(recorded.Data), cause))
	return true
}
