package sim

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/overload"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// prediction is what theory says of a stop's line in the long run, which no run of finite length could show.
type prediction struct {
	stability   model.Stability
	arrivalRate float64 // as far as it is known
	load        float64 // of the open jobs that compete with this stop's; 0 if the line limits itself
	// waitTailIndex is the order from which the moments of the wait are infinite although the line is stable, or +Inf.
	waitTailIndex  float64
	starved        bool // its jobs are closed, and wait behind an overloaded line
	gathersForEver bool // it is a join that needs tasks from an overloaded line
}

func (p prediction) infiniteMeanWait() bool {
	return p.stability == model.Overloaded || p.starved || p.gathersForEver || p.waitTailIndex <= 1
}

// worstOf gives the least favourable prediction of some stops.
func (p *plan) worstOf(stops []int) prediction {
	worst := prediction{waitTailIndex: inf}
	for _, s := range stops {
		at := &p.stopPlans[s]
		worst.stability = max(worst.stability, at.stability)
		worst.waitTailIndex = min(worst.waitTailIndex, at.waitTailIndex)
		worst.starved = worst.starved || at.starved || at.gathersForEver
		worst.gathersForEver = worst.gathersForEver || at.gathersForEver
	}
	return worst
}

func (p *plan) overloadedStops() []int {
	return p.Select(func(s int) bool { return p.stopPlans[s].stability == model.Overloaded })
}

// flowsAt describes the jobs that reach a station, in the order of its stops. Closed jobs have no rate.
func (p *plan) flowsAt(i int) []model.Flow {
	if p.queue != nil {
		return p.queue.Flows(nil)
	}
	flows := make([]model.Flow, len(p.At[i]))
	for k, s := range p.At[i] {
		class := &p.stopPlans[s].class
		flows[k] = model.Flow{
			Rate: p.traffic.In[s], Work: p.Stops[s].Work.Marginal(),
			Regular: !p.random, Sifted: class.SizesBiasedByLoss(),
		}.Of(&p.station(i).Facility, class)
	}
	if p.station(i).SharesByClass() {
		p.sharePaces(i, flows)
	}
	return flows
}

// sharePaces divides the pace of a class among its stops at a station, whose jobs wait in one queue.
func (p *plan) sharePaces(i int, flows []model.Flow) {
	rates := map[int]float64{}
	for k, s := range p.At[i] {
		rates[p.Stops[s].Class] += flows[k].Rate
	}
	for k, s := range p.At[i] {
		if flows[k].Rate > 0 {
			flows[k].Pace *= flows[k].Rate / rates[p.Stops[s].Class]
		}
	}
}

// predict makes the prediction of every stop. A recording ends, so its lines are all stable.
func (p *plan) predict() {
	for s := range p.stopPlans {
		p.stopPlans[s].waitTailIndex = inf
	}
	if p.recorded() {
		return
	}
	for i, stops := range p.At {
		switch {
		case len(stops) > 0 && p.hasRules(i):
			p.predictUnderRules(i)
			p.doubtStarvedByCoDel(i)
		case len(stops) == 0 || p.limited[i]:
		case p.scheduled && withSchedules(stabilityFeatures).Covers(p.stationFeatures[i]):
			p.predictOverCycle(i)
		case !stabilityFeatures.Covers(p.stationFeatures[i]):
			p.leaveUndecided(i, func(*prediction) bool { return true })
		case !p.station(i).SelfLimiting():
			p.predictStation(i)
		}
	}
	if p.queue == nil {
		p.doubtDownstream()
	}
	p.markStarved()
}

func (p *plan) predictStation(i int) {
	station, flows := p.station(i), p.flowsAt(i)
	for k, s := range p.At[i] {
		if p.Closed(s) || !(flows[k].Rate > 0) {
			continue
		}
		at := &p.stopPlans[s]
		at.stability = station.Stability(flows, k)
		at.arrivalRate = flows[k].Rate
		at.load, _ = station.Load(flows, k)
		if !station.LinesAreAlike(flows) && p.queue != nil && at.stability == model.Stable && at.load*float64(station.Lines()) >= 1 {
			at.stability = model.Undecided // one line may get more than its share of the work
		}
		at.waitTailIndex = waitTailIndex(&station.Facility, flows, k, at.load)
		if flows[k].Regular {
			at.load = 0
		}
	}
	if station.ServesBySize() && !station.ServesAllAtOnce() {
		p.spareShortJobs(i, flows)
	}
	if station.Discipline == model.LJF {
		p.doubtLongJobs(i)
	}
	if p.queue != nil {
		if p.overloadedStops() != nil {
			p.overloadShares = overload.Shares(&station.Facility, flows)
		}
		return
	}
	// Blocking, and closed jobs that can go first, use up capacity that the traffic equations do not see.
	fair := station.Discipline == model.FIFO || station.Discipline == model.PS
	hindered := p.blockable(i) || !fair && slices.ContainsFunc(p.At[i], p.Closed)
	p.leaveUndecided(i, func(at *prediction) bool { return !p.traffic.Certain[i] || hindered && at.stability == model.Stable })
}

// spareShortJobs finds the stops of an overloaded station that are stable, because the shortest job goes first
// and all theirs are short enough. The stop with the longest jobs is never among them.
func (p *plan) spareShortJobs(i int, flows []model.Flow) {
	stops := p.At[i]
	overloaded := func(s int) bool { return p.stopPlans[s].stability == model.Overloaded }
	if !slices.ContainsFunc(stops, overloaded) {
		return
	}
	cutoff := overload.FindCutoff(&p.station(i).Facility, flows)
	for k, s := range stops {
		at := &p.stopPlans[s]
		behind := func(other int) bool { return overloaded(other) && !p.neverAhead(s, other) }
		if !overloaded(s) || !slices.ContainsFunc(stops, behind) {
			continue
		}
		if cutoff == nil {
			at.prediction = prediction{stability: model.Undecided, arrivalRate: at.arrivalRate, waitTailIndex: inf}
		} else if load, stable := cutoff.Spares(k); stable {
			at.prediction = prediction{stability: model.Stable, arrivalRate: at.arrivalRate, load: load, waitTailIndex: inf}
		}
	}
}

// doubtLongJobs leaves it to the runs whether a stop escapes an overload because the longest job goes first. The stop
// with the shortest jobs never does.
func (p *plan) doubtLongJobs(i int) {
	for _, s := range p.At[i] {
		behind := func(other int) bool { return p.stopPlans[other].arrivalRate > 0 && !p.neverAhead(s, other) }
		if at := &p.stopPlans[s]; at.stability == model.Overloaded && slices.ContainsFunc(p.At[i], behind) {
			at.stability = model.Undecided
			at.load = 0
		}
	}
}

// leaveUndecided withdraws the prediction of those open stops of a station that are in doubt.
func (p *plan) leaveUndecided(i int, inDoubt func(*prediction) bool) {
	for _, s := range p.At[i] {
		if at := &p.stopPlans[s].prediction; !p.Closed(s) && inDoubt(at) {
			at.stability = model.Undecided
			at.load = 0
		}
	}
}

// doubtDownstream withdraws the verdict of overload where a station upstream may pass on less than the
// traffic equations say, or so evenly that a load of exactly 1 is stable.
func (p *plan) doubtDownstream() {
	const loadSlack = 1e-9
	var unsure, paced []int
	for s, stop := range p.Stops {
		at := &p.stopPlans[s]
		overloaded := at.stability == model.Overloaded
		for _, next := range stop.Next {
			switch {
			case at.stability == model.Undecided, overloaded && p.traffic.Load[stop.Station] < at.load*(1-loadSlack):
				unsure = append(unsure, next.To)
			case overloaded && p.Stops[next.To].Station != stop.Station:
				paced = append(paced, next.To)
			}
		}
	}
	afterUnsure, afterPaced := p.Downstream(unsure), p.Downstream(paced)
	for s := range p.stopPlans {
		at := &p.stopPlans[s]
		even := afterPaced[s] && math.Abs(at.load-1) < loadSlack && !SeriesIsRandom(at.class.Service) && !SeriesIsRandom(at.class.Size)
		if at.stability == model.Overloaded && (afterUnsure[s] || even) {
			at.stability = model.Undecided
			at.load = 0
		}
	}
}

// markOverloaded marks a stop as overloaded, and with it those that wait on equal terms or behind it.
func (p *plan) markOverloaded(stop int) {
	for _, s := range p.At[p.Stops[stop].Station] {
		if !p.Closed(s) && p.neverAhead(s, stop) && p.overloadsWith(s, stop) {
			p.stopPlans[s].stability = model.Overloaded
		}
	}
	p.markStarved()
}

func (p *plan) markStarved() {
	for s, stop := range p.Stops {
		p.stopPlans[s].starved = p.Closed(s) && slices.ContainsFunc(p.At[stop.Station], func(other int) bool {
			return p.stopPlans[other].stability == model.Overloaded && !p.backsUpInOrbit(other) && p.neverAhead(s, other)
		})
	}
	p.predictJoins()
}

// waitTailIndex is the order from which the moments of the wait of flow i are infinite: k (α − 1).
//
// A job waits long when k servers are each held by a long job or vacation, so that the others cannot
// carry the load. Each of them adds α − 1 for a tail of index α (Scheller-Wolf's condition). With one
// server that is Kiefer and Wolfowitz's rule that the mean wait needs a finite variance.
func waitTailIndex(f *model.Facility, flows []model.Flow, i int, load float64) float64 {
	if f.Servers == model.Unlimited {
		return inf
	}
	alpha := input.TailIndex(f.Vacation)
	shares := sharesServers(f)
	for k := range flows {
		if shares || flows[k].Rate == 0 || flows[k].Sifted || f.Preemption != model.NoPreemption && !f.Competes(&flows[k], &flows[i]) {
			continue
		}
		rate, poisson := 0.0, false
		if f.Preemption != model.NoPreemption {
			rate, poisson = f.Interruptions(flows, k)
		}
		switch {
		case f.Preemption == model.Resample && rate > 0: // an interruption cuts a long time short
		case f.Preemption == model.Restart && poisson && rate > 0 && model.ExpMoment(flows[k].Work, 2*rate) == inf:
			alpha = min(alpha, 2) // the time until an attempt succeeds has an infinite variance
		default:
			alpha = min(alpha, input.TailIndex(flows[k].Work))
		}
	}
	held := max(1, float64(f.Servers)-math.Floor(load*float64(f.Servers)))
	switch {
	case f.Dispatch == model.AtRandom || f.Dispatch == model.InTurn:
		held = 1
	case f.Choices > 0:
		held = min(held, float64(f.Choices))
	}
	return held * (alpha - 1)
}

// sharesServers says whether the discipline lets no long job keep a server from the short ones.
func sharesServers(f *model.Facility) bool {
	return f.Interleaves() || f.Discipline == model.LIFO && f.Preemption != model.NoPreemption
}

// checkMeans declines a model that has no steady state because a mean service time is infinite.
func (p *plan) checkMeans() error {
	for s, stop := range p.Stops {
		if stop.Mean == inf && p.stopPlans[s].stability != model.Overloaded && !p.recorded() {
			return solve.Decline("the mean service time is infinite, so there is no steady state; use a Pareto shape above 1")
		}
	}
	return nil
}

// nearlyOverloaded says whether the runs were too short to show that a stop's line is stable. At a load ρ near 1
// the line is empty for the share 1 − ρ of the time, holds about 1 / (1 − ρ) jobs, and forgets its past in the
// square of that many. A line at or just above load 1 always looks like one whose runs are too short for that.
func (p *plan) nearlyOverloaded(t totals, s int) bool {
	const mostTimeEmpty = 0.1
	m := p.stopPlans[s].meter
	present, servers := t.Levels(presentAt(m)), float64(p.placesInService(p.Stops[s].Station))
	empty := present.CDF(servers)
	if i := p.Stops[s].Station; p.station(i).Join != nil { // The jobs that wait for tasks are not in its line.
		empty = max(empty, 1-t.counts(p.stationMeter[i]).BusyTime/t.duration()/p.servers(i))
	}
	length := max(1/empty, present.Mean()-servers)
	jobs := t.counts(m).Arrivals / float64(p.Network.Simulation.Replications)
	return p.random && empty < mostTimeEmpty && jobs < minRelaxationTimes*length*length
}
