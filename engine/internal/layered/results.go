package layered

import (
	"math"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/callgraph"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/result"
)

// solution writes the results. A part that no request reaches has no times.
func (l *layers) solution() *solve.Solution {
	s := &solve.Solution{Warnings: l.warnings(), Unstable: l.overloaded()}
	if name := l.bottleneck(); name != "" {
		s.Put(metric.Bottleneck, solve.Text(name))
	}
	for i := range l.system.Clients {
		l.writeClient(s.Add("client", l.system.Clients[i].Name), i)
	}
	for i := range l.system.Services {
		l.writeService(s.Add("service", l.system.Services[i].Name), i)
	}
	for i, host := range l.system.Hosts {
		l.writeResource(s.Add("host", host.Name), part{coresPart, -1, i})
	}
	for i, pool := range l.system.Pools {
		l.writeResource(s.Add("pool", pool.Name), part{poolPart, -1, i})
	}
	system := l.system
	s.Exhibits = func() []result.Exhibit { return callgraph.Draw(system, &s.Node, nil) }
	return s
}

func (l *layers) writeClient(n *solve.Node, i int) {
	m, c := l.meter(part{clientPart, -1, i}), l.clients[i]
	arrivals, successes := m.arrivals, m.passed
	present := unless(m.answerUnbounded, m.untilPassed+m.untilFailed+c.rate*c.heldBack)
	if m.answerUnbounded && !c.holder.open() {
		arrivals, successes = 0, 0
		present = float64(c.holder.users)
	}
	n.Set(metric.ArrivalRate, visible(arrivals))
	n.Set(metric.Throughput, visible(successes))
	l.writeErrors(n, m)
	n.Set(metric.InSystemMean, visible(present))
	if passed := c.request.outcome.passed; passed.p > 0 {
		n.Set(metric.ResponseMean, unless(m.answerUnbounded, passed.mean()+c.heldBack))
	}
}

// writeErrors sets the share of errors, unless the timeouts that are left out could be much of it.
func (l *layers) writeErrors(n *solve.Node, m *meter) {
	if share := replicate.Ratio(m.failed, m.arrivals); !l.hasTimeouts() || share >= 100*maxTimedOut {
		n.Set(metric.ErrorProbability, min(1, share))
	}
}

func (l *layers) writeService(n *solve.Node, i int) {
	service := &l.system.Services[i]
	l.writeRequests(n, i, l.serviceMeter(i))
	for e, endpoint := range service.Endpoints {
		if endpoint.Name != "" {
			l.writeRequests(n.Add("endpoint", endpoint.Name), i, l.meter(part{endpointPart, i, e}))
		}
	}
	for p, pool := range service.Pools {
		l.writeResource(n.Add("pool", pool.Name), part{poolPart, i, p})
	}
}

// serviceMeter sums the meters of a service's endpoints.
func (l *layers) serviceMeter(service int) *meter {
	sum := &meter{}
	for e := range l.system.Services[service].Endpoints {
		m := l.meter(part{endpointPart, service, e})
		sum.arrivals += m.arrivals
		sum.completed += m.completed
		sum.failed += m.failed
		sum.waiting += m.waiting
		sum.untilPassed += m.untilPassed
		sum.untilFailed += m.untilFailed
		sum.busy += m.busy
		sum.work += m.work
		sum.waitUnbounded = sum.waitUnbounded || m.waitUnbounded
		sum.answerUnbounded = sum.answerUnbounded || m.answerUnbounded
		sum.endUnbounded = sum.endUnbounded || m.endUnbounded
	}
	return sum
}

func (l *layers) writeRequests(n *solve.Node, service int, m *meter) {
	n.Set(metric.ArrivalRate, visible(m.arrivals))
	n.Set(metric.Throughput, visible(m.completed))
	n.Set(metric.LossProbability, 0)
	l.writeErrors(n, m)
	if !l.abandons() {
		n.Set(metric.WastedProbability, 0)
	}
	n.Set(metric.Utilization, l.share(m.busy, part{threadsPart, service, 0}))
	n.Set(metric.CPUUtilization, l.share(m.work, l.coresOf(service)))
	n.Set(metric.ReplicasMean, float64(l.system.Services[service].Replicas))
	n.Set(metric.InSystemMean, unless(m.endUnbounded, visible(m.waiting+m.busy)))
	if m.arrivals > 0 {
		n.Set(metric.WaitMean, unless(m.waitUnbounded, m.waiting/m.arrivals))
		n.Set(metric.ResponseMean, unless(m.answerUnbounded, (m.untilPassed+m.untilFailed)/m.arrivals))
	}
}

// writeResource writes a host or a pool. The wait at a host is all the time of a step but its work.
func (l *layers) writeResource(n *solve.Node, p part) {
	m := l.meter(p)
	n.Set(metric.Utilization, l.utilization(p))
	waiting := m.waiting
	if p.kind == coresPart {
		waiting = max(0, m.untilPassed-m.busy*min(1, l.size(p)))
	}
	if m.arrivals > 0 {
		n.Set(metric.WaitMean, unless(m.waitUnbounded, waiting/m.arrivals))
	}
}

// share is the part of all replicas' threads, cores or places that a number of them is.
func (l *layers) share(busy float64, p part) float64 {
	size := l.size(p)
	if p.service >= 0 {
		size *= float64(l.system.Services[p.service].Replicas)
	}
	return min(1, visible(busy/size))
}

func (l *layers) utilization(p part) float64 {
	switch p.kind {
	case threadsPart:
		return l.share(l.serviceMeter(p.service).busy, p)
	case coresPart:
		return l.share(l.meter(p).busy*min(1, l.size(p)), p)
	default:
		return l.share(l.meter(p).busy, p)
	}
}

// bottleneck names the part that limits the system, or gives "" if none is limited and used.
func (l *layers) bottleneck() string {
	var parts []part
	for i, service := range l.system.Services {
		parts = append(parts, part{threadsPart, i, 0}, l.coresOf(i))
		for p := range service.Pools {
			parts = append(parts, part{poolPart, i, p})
		}
	}
	for p := range l.system.Pools {
		parts = append(parts, part{poolPart, -1, p})
	}
	utilizations := make([]float64, len(parts))
	for i, p := range parts {
		utilizations[i] = l.utilization(p)
	}
	found := callgraph.Bottleneck(utilizations, func(holder int) []bool {
		below, r := make([]bool, len(parts)), l.resourceOf[parts[holder]]
		for i, p := range parts {
			below[i] = r != nil && r.holder.leadsTo(l.resourceOf[p])
		}
		return below
	})
	if found < 0 {
		return ""
	}
	return nameOf(l.system, parts[found])
}

// nameOf gives the name of the service, host or pool that a part belongs to.
func nameOf(system *model.System, p part) string {
	switch {
	case p.service >= 0:
		return system.Services[p.service].Name
	case p.kind == coresPart:
		return system.Hosts[p.index].Name
	}
	return system.Pools[p.index].Name
}

// unless gives x, or +Inf if it is unbounded.
func unless(unbounded bool, x float64) float64 {
	if unbounded {
		return math.Inf(1)
	}
	return x
}

// visible gives 0 for what comes only from putting tiny in the place of 0.
func visible(x float64) float64 {
	if x < 1e10*tiny {
		return 0
	}
	return x
}
