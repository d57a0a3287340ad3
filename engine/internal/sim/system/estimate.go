package system

import (
	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/sim"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

const (
	// A probability is held to the precision only down to probabilityFloor, a service's utilization down to
	// utilizationFloor, and its requests present down to presenceFloor of those of all services.
	probabilityFloor, utilizationFloor, presenceFloor = 0.05, 0.25, 0.25
)

// estimator turns the totals of one window into results.
type estimator struct {
	*plan
	totals       totals
	time         float64       // the duration of the totals
	span         *model.Window // of a transient; nil in the long run
	isOverloaded func(resource int) bool
}

// partVisitor is told of each part, with a node for its results.
type partVisitor struct {
	client   func(n *solve.Node, client int)
	requests func(n *solve.Node, service, part int) // of a service or an endpoint
	resource func(n *solve.Node, resource int)      // of a host or a pool
}

// shape gives a node with a member for each part, which a visitor fills.
func (p *plan) shape(visit partVisitor) *solve.Node {
	root := &solve.Node{}
	for i, c := range p.Clients {
		visit.client(root.Add("client", c.Name), i)
	}
	for i, s := range p.Services {
		n, planned := root.Add("service", s.Name), &p.services[i]
		visit.requests(n, i, planned.whole)
		for k, endpoint := range s.Endpoints {
			if endpoint.Name != "" {
				visit.requests(n.Add("endpoint", endpoint.Name), i, planned.first+k)
			}
		}
		for k, pool := range s.Pools {
			visit.resource(n.Add("pool", pool.Name), planned.pools[k])
		}
	}
	for i, h := range p.Hosts {
		visit.resource(root.Add("host", h.Name), p.hosts[i])
	}
	for i, pool := range p.Pools {
		visit.resource(root.Add("pool", pool.Name), p.pools[i])
	}
	return root
}

func (e *estimator) system() *solve.Node {
	n := e.shape(partVisitor{e.setClient, e.setRequests, e.setResource})
	if e.span != nil {
		return n
	}
	all := estimator{plan: e.plan, totals: e.totals.All, time: durationOf(e.totals.All)}
	if i := all.bottleneck(); i != none {
		n.Put(metric.Bottleneck, solve.Text(e.resources[i].name))
	}
	return n
}

func (e *estimator) perTime(x float64) float64 { return replicate.Ratio(x, e.time) }

// hasFates says whether a part has results for what becomes of its requests. A window in which none arrived has not.
func (e *estimator) hasFates(all counts) bool { return e.span == nil || all.Arrivals > 0 }

func (e *estimator) setClient(n *solve.Node, client int) {
	c, all := countsOf(e.totals, client), countsOf(e.totals.All, client)
	e.setArrivals(n, c.Arrivals)
	n.Set(metric.Throughput, e.perTime(c.Ended))
	e.setPresent(n, c, all.EndlessStays > 0 && e.Clients[client].Arrival != nil)
	if e.hasFates(all) {
		n.Set(metric.ErrorProbability, replicate.Share(c.Errors, c.Errors+c.Successes))
	}
	neverSucceeds := e.span == nil && all.Successes == 0 && (all.Arrivals > 0 || all.PresentTime > 0)
	e.setTime(n, metric.ResponseMean, metric.Response, responsesAt(client), c.EndlessResponses, all.EndlessResponses, neverSucceeds)
}

func (e *estimator) setArrivals(n *solve.Node, arrivals float64) {
	n.Set(metric.ArrivalRate, e.perTime(arrivals))
	if e.span != nil {
		n.Set(metric.ArrivalCount, arrivals/runsOf(e.totals))
	}
}

func (e *estimator) setPresent(n *solve.Node, c counts, endless bool) {
	if endless {
		n.Put(metric.InSystemMean, solve.Known(inf))
	} else {
		n.Set(metric.InSystemMean, e.perTime(c.PresentTime))
	}
}

// setRequests sets the results of a service or of one of its endpoints.
func (e *estimator) setRequests(n *solve.Node, service, part int) {
	s, planned := &e.Services[service], &e.services[service]
	c, all, staff := countsOf(e.totals, part), countsOf(e.totals.All, part), staffingOf(e.totals, service)
	if e.isFlooded(service, part) {
		n.Put(metric.ArrivalRate, solve.Known(inf))
	} else {
		e.setArrivals(n, c.Arrivals)
	}
	n.Set(metric.Throughput, e.perTime(c.Ended))
	if e.hasFates(all) {
		n.Set(metric.LossProbability, replicate.Share(c.Rejected, c.Arrivals))
		n.Set(metric.ErrorProbability, replicate.Share(c.Errors, c.Arrivals))
	}
	if e.span == nil || all.Arrivals > all.Rejected {
		n.Set(metric.WastedProbability, replicate.Share(c.Wasted, c.Arrivals-c.Rejected))
	}
	if e.span == nil || staffingOf(e.totals.All, service).PresentTime > 0 {
		n.Set(metric.Utilization, e.utilization(planned.threads, part))
		n.Set(metric.CPUUtilization, e.utilization(planned.cores, part))
	}
	if s.Autoscale == nil && s.ReplicasSchedule == nil {
		n.Put(metric.ReplicasMean, solve.Known(s.Replicas))
	} else {
		n.Set(metric.ReplicasMean, e.perTime(staff.ReadyTime))
	}
	// An overloaded service has infinite waits, even if its better priorities or its latest requests are served.
	overloaded := e.isOverloaded(planned.threads) && all.Arrivals > 0 && (part == planned.whole || s.Discipline != model.Priority)
	e.setPresent(n, c, overloaded || all.EndlessStays > 0 && (s.Threads == model.Unlimited || s.WaitingRoom == model.Unlimited))
	e.setTime(n, metric.WaitMean, metric.Wait, waitsAt(part), c.EndlessWaits, all.EndlessWaits, overloaded)
	e.setTime(n, metric.ResponseMean, metric.Response, responsesAt(part), c.EndlessResponses, all.EndlessResponses, overloaded)
	if e.buriesRequests(service, part) {
		buried := c.PresentTime - c.BusyTime - e.totals.Sum(func(s *sample) float64 { return s.Parts[part].Wait.Sum })
		for i, entry := range n.Entries {
			if entry.Metric == metric.WaitMean || entry.Metric == metric.ResponseMean {
				n.Entries[i].Number += replicate.Ratio(buried, e.totals.Count(waitsAt(part)))
			}
		}
	}
}

// buriesRequests says whether the time that all requests spent in a service's line is more than the waits of those that
// left it, against Little's law. That happens where some settle at the bottom of a full line, and stay for longer than a run.
func (e *estimator) buriesRequests(service, part int) bool {
	const manyWaits, slack = 1000, 0.05
	all := e.totals.All
	if e.Services[service].Discipline == model.FIFO || e.span != nil || e.recorded() || e.isOverloaded(e.services[service].threads) {
		return false
	}
	c, waited := countsOf(all, part), all.Sum(func(s *sample) float64 { return s.Parts[part].Wait.Sum })
	return c.Cancelled+c.EndlessStays == 0 && all.Count(waitsAt(part)) >= manyWaits && c.PresentTime-c.BusyTime-waited > slack*c.PresentTime
}

// isFlooded says whether the tries at a service or an endpoint grow without end.
func (e *estimator) isFlooded(service, part int) bool {
	planned := &e.services[service]
	for k, endpoint := range e.endpointsOf(service) {
		if endpoint.orbit != none && (part == planned.whole || part == planned.first+k) && e.isOverloaded(endpoint.orbit) {
			return true
		}
	}
	return false
}

func (e *estimator) setResource(n *solve.Node, resource int) {
	part := e.resources[resource].part
	n.Set(metric.Utilization, e.utilization(resource, part))
	e.setTime(n, metric.WaitMean, metric.Wait, waitsAt(part), countsOf(e.totals, part).EndlessWaits, countsOf(e.totals.All, part).EndlessWaits, e.isOverloaded(resource))
}

// utilization is the share of a resource that a part took. It is 0 of an unlimited one.
func (e *estimator) utilization(resource, part int) float64 {
	r, c := &e.resources[resource], countsOf(e.totals, part)
	if r.capacity == inf {
		return 0
	}
	busy, time := c.BusyTime, e.time
	if r.kind == coresOfService || r.kind == coresOfHost && part != r.part {
		busy = c.CPUTime
	}
	if r.service != none {
		time = staffingOf(e.totals, r.service).PresentTime
	}
	return replicate.Share(busy, r.capacity*time)
}

// setTime sets a mean and a distribution from a histogram, and from the values that are infinite: in these totals, and in
// all. It leaves both out if there was no value, unless all count as infinite.
func (e *estimator) setTime(n *solve.Node, mean, distribution *metric.Metric, times histogramField, endless, allEndless float64, infinite bool) {
	if !infinite && allEndless == 0 {
		if e.totals.All.Count(times) > 0 {
			d := e.totals.Distribution(times)
			n.Set(mean, d.Mean())
			n.Put(distribution, solve.Distribution{Distribution: d})
		}
		return
	}
	finite := e.totals.Count(times)
	if infinite {
		finite = 0
	}
	n.Put(mean, solve.Known(inf))
	n.Put(distribution, solve.Distribution{Distribution: sim.PartlyInfinite(e.totals.Distribution(times), replicate.Share(finite, finite+endless))})
}

// goals lists the means that a run holds to its precision: those of the clients, and the load of each service.
func goals(n *solve.Node) (goals []replicate.Goal) {
	number := func(n *solve.Node, m *metric.Metric) float64 {
		e, _ := n.Get(m)
		return e.Number
	}
	present := 0.0
	for _, member := range n.Members {
		if member.Kind == "service" {
			present += number(member.Node, metric.InSystemMean)
		}
	}
	for _, member := range n.Members {
		add := func(m *metric.Metric, floor float64) {
			goals = append(goals, replicate.Goal{Name: member.Kind + "." + member.Name + "." + m.Name, Value: number(member.Node, m), Floor: floor})
		}
		if member.Kind == "client" {
			add(metric.Throughput, probabilityFloor*number(member.Node, metric.ArrivalRate))
			add(metric.ErrorProbability, probabilityFloor)
			add(metric.ResponseMean, 0)
		} else {
			add(metric.Utilization, utilizationFloor)
			add(metric.InSystemMean, presenceFloor*present)
		}
	}
	return goals
}
