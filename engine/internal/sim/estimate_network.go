package sim

import (
	"slices"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// networkEstimator adds to an estimator what the stations of a network have in common.
type networkEstimator struct {
	*estimator
	// chainJobs is, for each chain, what its visits are counted for: the jobs admitted from outside, or the cycles.
	chainJobs    []float64
	chainStarved []bool
	// These mark the stops whose jobs may have passed an overloaded line, may have passed a line
	// with an infinite mean wait, and may have such a line ahead.
	afterOverload, afterInfiniteWait, beforeInfiniteWait []bool
	// holdingForLong lists the stops that keep whole jobs for an infinite mean time.
	holdingForLong []int
}

func (e *estimator) setNetwork(n *solve.Node) {
	infiniteWait := e.Select(func(s int) bool { return e.stopPlans[s].infiniteMeanWait() })
	network := networkEstimator{
		estimator: e, chainJobs: make([]float64, len(e.Chains)), chainStarved: make([]bool, len(e.Chains)),
		afterOverload:     e.affectedBy(e.overloadedStops(), e.Downstream),
		afterInfiniteWait: e.affectedBy(infiniteWait, e.Downstream), beforeInfiniteWait: e.affectedBy(infiniteWait, e.Upstream),
		holdingForLong: e.holdingJobs(infiniteWait),
	}
	for s, stop := range e.Stops {
		network.chainStarved[stop.Chain] = network.chainStarved[stop.Chain] || e.stopPlans[s].starved
	}
	classes := make([]int, len(e.Network.Classes))
	for c := range classes {
		classes[c] = c
		network.chainJobs[e.ChainOf[c]] += e.endToEndCounts(c).Admitted + network.cycles(c)
	}
	network.setEndToEnd(n, e.endToEndMeters-1, classes)
	for c, class := range e.Network.Classes {
		if class.Name != "" {
			network.setEndToEnd(n.Add("class", class.Name), c, []int{c})
		}
	}
	for i := range e.At {
		network.setStation(n.Add("station", e.station(i).Name), i)
	}
	for k, region := range e.Network.Regions {
		e.setRegion(n.Add("region", region.Name), k)
	}
}

// cycles is the completions of a closed class at its chain's reference station.
func (e *networkEstimator) cycles(class int) float64 {
	if chain := &e.Chains[e.ChainOf[class]]; chain.Population > 0 {
		for _, s := range e.At[chain.Reference] {
			if e.Stops[s].Class == class {
				return e.counts(e.stopPlans[s].meter).Departed
			}
		}
	}
	return 0
}

// setEndToEnd sets the results of one class or of all, which the end-to-end meter m measures.
func (e *networkEstimator) setEndToEnd(n *solve.Node, m int, classes []int) {
	var completions, entered float64
	for _, c := range classes {
		if chain := e.ChainOf[c]; e.Chains[chain].Population == 0 {
			completions += e.endToEndCounts(c).Departed
		} else if !e.chainStarved[chain] {
			completions += e.cycles(c)
		}
	}
	// A job may be lost in another class than it entered in, so losses are a share of the whole chain.
	for c := range e.Network.Classes {
		if len(classes) > 1 || e.ChainOf[c] == e.ChainOf[classes[0]] {
			entered += e.endToEndCounts(c).Entered
		}
	}
	counts := e.endToEndCounts(m)
	present, predicted := e.overAllStations(classes)
	n.Set(metric.Throughput, e.perTime(completions))
	n.Set(metric.LossProbability, replicate.Share(counts.Dropped, entered))
	n.Set(metric.AbandonProbability, replicate.Share(counts.Abandoned, entered))
	setMean(n, metric.InSystemMean, present)
	if e.all().endToEndCounts(m).Left > 0 || predicted.infiniteMeanWait() {
		e.setTime(n, metric.ResponseMean, metric.Response, endToEndResponses(m), counts.Left, predicted)
	}
	if e.span != nil {
		e.adaptEndToEnd(n, m, classes)
	} else if i := e.bottleneck(classes); i >= 0 {
		n.Put(metric.Bottleneck, solve.Text(e.station(i).Name))
	}
}

// overAllStations gives the mean jobs present of one class or of all, and the worst that those jobs go through.
func (e *networkEstimator) overAllStations(classes []int) (present float64, worst prediction) {
	worst.waitTailIndex = inf
	for m, planned := range e.meters {
		if planned.class == allClasses || len(classes) == 1 && planned.class != classes[0] {
			continue
		}
		if e.Splits == nil {
			present += e.Levels(presentAt(m)).Mean()
		}
		for _, s := range planned.stops {
			if slices.Contains(e.holdingForLong, s) && !e.Closed(s) {
				present = inf
			}
			stop := &e.Stops[s]
			switch {
			case stop.Within != nil:
			case e.chainStarved[stop.Chain]:
				worst.starved = true
			case stop.Exit > 0 && e.afterOverload[s]:
				worst.stability = model.Overloaded
			case stop.Exit > 0 && e.afterInfiniteWait[s]:
				worst.waitTailIndex = 1
			}
		}
	}
	if e.Splits != nil {
		for _, c := range classes {
			present += e.Levels(presentAt(e.jobMeter(c))).Mean()
		}
	}
	// Other classes still complete, so only the mean of all together is infinite.
	if worst.starved && len(classes) > 1 {
		worst.starved = false
		worst.waitTailIndex = 1
	}
	return present, worst
}

// bottleneck is the station that the traffic equations name, or else the busiest that the classes visit, or −1.
func (e *networkEstimator) bottleneck(classes []int) int {
	class := allClasses
	if len(classes) == 1 {
		class = classes[0]
	}
	if i := e.traffic.Bottleneck(class); i >= 0 {
		return i
	}
	visited := func(s int) bool { return class == allClasses || e.Stops[s].Chain == e.ChainOf[class] }
	busiest, most := -1, 0.0
	for i, stops := range e.At {
		if !slices.ContainsFunc(stops, visited) {
			continue
		}
		c := e.all().counts(e.stationMeter[i])
		serverTime := e.servers(i) * e.all().duration()
		if e.station(i).ServersSchedule != nil {
			serverTime = c.ServerTime
		}
		if busy := replicate.Share(c.BusyTime, serverTime); busy > most {
			busiest, most = i, busy
		}
	}
	return busiest
}

func (e *networkEstimator) setStation(n *solve.Node, i int) {
	whole := e.stationMeter[i]
	if whole < 0 {
		setUnvisited(n)
		if e.span != nil {
			n.Put(metric.ArrivalCount, solve.Known(0))
		}
		return
	}
	allJobs := 0.0
	for _, jobs := range e.chainJobs {
		allJobs += jobs
	}
	e.setVisits(n, whole, allJobs)
	for _, m := range e.classMeters(whole) {
		if class := e.meters[m].class; e.Network.Classes[class].Name != "" {
			e.setVisits(n.Add("class", e.Network.Classes[class].Name), m, e.chainJobs[e.ChainOf[class]])
		}
	}
}

// setUnvisited sets the results of a station that no job reaches.
func setUnvisited(n *solve.Node) {
	for _, m := range []*metric.Metric{
		metric.OfferedLoad, metric.Utilization, metric.Throughput, metric.InSystemMean, metric.InQueueMean,
		metric.Visits, metric.Demand, metric.ResidenceMean,
		metric.LossProbability, metric.AbandonProbability, metric.WaitProbability, metric.WaitMean,
	} {
		n.Put(m, solve.Known(0))
	}
	for _, m := range []*metric.Metric{metric.Wait, metric.InSystem, metric.TimeToStart} {
		n.Put(m, solve.Distribution{Distribution: dist.Deterministic{}})
	}
}

// setVisits sets the results of a meter in a network, with its visits counted for so many jobs.
func (e *networkEstimator) setVisits(n *solve.Node, m int, jobs float64) {
	e.setMeter(n, m)
	stops, c := e.meters[m].stops, e.counts(m)
	visits := replicate.Ratio(c.Completed, jobs)
	if slices.ContainsFunc(stops, func(s int) bool { return e.afterOverload[s] || e.chainStarved[e.Stops[s].Chain] }) {
		visits = e.routedVisits(stops, jobs)
	}
	n.Set(metric.Visits, visits)
	setMean(n, metric.Demand, product(visits, e.meanWork(m)))
	if predicted := e.worstOf(stops); predicted.infiniteMeanWait() {
		setMean(n, metric.ResidenceMean, inf)
	} else {
		n.Set(metric.ResidenceMean, visits*number(n, metric.ResponseMean))
	}
	if slices.ContainsFunc(stops, func(s int) bool { return e.beforeInfiniteWait[s] }) {
		setMean(n, metric.RemainingMean, inf)
	} else if e.all().counts(m).RemainingVisits > 0 {
		n.Set(metric.RemainingMean, replicate.Ratio(c.RemainingTime, c.RemainingVisits))
	}
	e.adaptVisits(n, m)
}

// meanWork is the mean service time of the jobs that complete, or of those that arrive at an overloaded station.
func (e *networkEstimator) meanWork(m int) float64 {
	planned := &e.meters[m]
	if planned.class != allClasses {
		return replicate.Ratio(e.offeredWork(m), e.counts(m).Arrivals)
	}
	overloaded := e.worstOf(planned.stops).stability == model.Overloaded
	var work, jobs float64
	for _, class := range e.classMeters(m) {
		c := e.counts(class)
		count := c.Completed
		if overloaded {
			count = c.Arrivals
		}
		work += product(count, e.meanWork(class))
		jobs += count
	}
	return replicate.Ratio(work, jobs)
}

// routedVisits is the visits that the routes give, for where an overloaded line holds most jobs back.
func (e *networkEstimator) routedVisits(stops []int, jobs float64) (visits float64) {
	for _, s := range stops {
		weight := 1.0
		if own := e.chainJobs[e.Stops[s].Chain]; own != jobs {
			weight = replicate.Ratio(own, jobs)
		}
		visits += weight * e.traffic.Visits[s]
	}
	return visits
}
