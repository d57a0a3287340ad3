package eval

import (
	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// maxUpstream bounds the blocks and sources that one simulation of departures runs. A block that is read twice runs twice.
const maxUpstream = 10_000

// departures gives the process that leaves a queue, a shaper or a station. Its rate only tells the block that
// it feeds whether that is overloaded, so it is taken from the full sample whatever the reader's is.
func (p part) departures(r *Reader) (expr.Value, error) {
	station := ""
	if p.path != nil {
		station = p.path[0].name
	}
	d := p.instance.descriptor.Departures(p.instance.model, station)
	if countProcesses(d) > maxUpstream {
		return expr.Value{}, expr.Mismatch("more than the limit of %d blocks and sources feed %s; use a network block", maxUpstream, p.Address())
	}
	if p.instance.LongRunError() != nil || r.scenario.onlyWorstCases() || r.scenario.evaluator.validating {
		// Without a long run there is no throughput, and worst cases and validation need none. The rate of the arrivals gives the scale.
		d.Throughput = arrivalRate(d)
		d.Estimated = true
		return expr.NewProcess(d), nil //nolint:nilerr // departures need no long run
	}
	upstream := r.scenario.NewReader(FullSample)
	throughput, err := p.read(upstream, metric.Throughput)
	r.Provenance |= upstream.Provenance & (Overloaded | Failed)
	d.Throughput = throughput.Num
	d.Estimated = upstream.Provenance.Simulated()
	if err == nil && d.Estimated && !upstream.Provenance.Has(Overloaded) && isLossless(d) {
		// All that arrives leaves, so sampling noise need not decide whether the next block is overloaded.
		d.Estimated = false
		d.Throughput = arrivalRate(d)
	}
	return expr.NewProcess(d), err
}

// arrivalRate is the rate at which jobs come to the block that they then leave.
func arrivalRate(d *model.Departures) (rate float64) {
	for _, source := range model.Parts(d) {
		rate += source.Rate()
	}
	return rate
}

// countProcesses counts a process and all that feed it.
func countProcesses(p dist.Process) int {
	n := 1
	for _, source := range model.Parts(p) {
		n += countProcesses(source)
	}
	return n
}

// isLossless reports whether every arrival departs, provided that the block is not overloaded.
func isLossless(d *model.Departures) bool {
	if d.Network != nil {
		return false // a station's throughput is not the sum of the network's arrivals
	}
	if d.Queue != nil {
		return d.Queue.Lossless()
	}
	s := d.Shaper
	return s.WaitingRoom == model.Unlimited && (!s.CountsBits || s.Sizes().Marginal().Tail(s.MaxCost()) == 0)
}
