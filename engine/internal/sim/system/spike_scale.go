package system

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
)

const (
	// A miniature is made small enough to get scaledRequests in its longest timeout, if its capacities allow.
	scaledRequests = 5000
	// No number of threads, cores or places is made less than fewestScaled, since few servers wait more at the same load.
	fewestScaled = 4
	// maxRounding is the largest share by which rounding may change a capacity. The load is varied by minMargin at least.
	maxRounding, minMargin = 0.04, 0.02
)

// miniature is a system whose rates and capacities are divided by one factor. Its times and loads stay the same, and so
// does the fluid limit that decides whether a large system recovers.
type miniature struct {
	model.System
	factor float64
	// rounding is the largest share by which a capacity differs from its due. It is +Inf if one would be too small.
	rounding float64
}

// miniature gives the smallest faithful one that is called for, or nil if there is none of half the size or less.
func (p *plan) miniature() *miniature {
	const step = 1.01
	for _, c := range p.Clients {
		if c.UsersSchedule != nil || c.Arrival != nil && scaledArrivals(c.Arrival, 1) == nil {
			return nil
		}
	}
	for factor := math.Floor(p.timeout / p.strideTime(scaledRequests)); factor >= 2 && factor < inf; factor = math.Floor(factor / step) {
		if m := shrink(p.System, factor); m.rounding <= maxRounding {
			return m
		}
	}
	return nil
}

// shrink divides the capacities of a system. Its clients are left to withLoad.
func shrink(system *model.System, factor float64) *miniature {
	m := &miniature{System: *system, factor: factor}
	m.Pools = m.scaledPools(m.Pools, 1/factor)
	m.Hosts = slices.Clone(m.Hosts)
	for i := range m.Hosts {
		host := &m.Hosts[i]
		if host.Discipline == model.PS || host.Cores == inf {
			host.Cores = m.scaledCores(host.Cores, 1/factor)
		} else {
			host.Cores = float64(m.scaledCount(int(host.Cores), 1/factor))
		}
	}
	m.Services = slices.Clone(m.Services)
	for i := range m.Services {
		m.shrinkService(&m.Services[i])
	}
	for _, c := range m.Clients {
		m.scaledCount(c.Users, 1/factor) // only to note the rounding
	}
	return m
}

// shrinkService takes away replicas if their number is fixed, and leaves the rest of the factor to the size of each.
func (m *miniature) shrinkService(s *model.Service) {
	ratio := 1 / m.factor
	if s.Autoscale == nil && s.ReplicasSchedule == nil && s.Replicas > 0 {
		left := max(1, int(float64(s.Replicas)/m.factor))
		ratio *= float64(s.Replicas) / float64(left)
		s.Replicas = left
		s.Choices = min(s.Choices, left)
	}
	s.Threads = m.scaledCount(s.Threads, ratio)
	s.WaitingRoom = m.scaledCount(s.WaitingRoom, ratio)
	s.Cores = m.scaledCores(s.Cores, ratio)
	s.Pools = m.scaledPools(s.Pools, ratio)
}

func (m *miniature) scaledPools(pools []model.Pool, ratio float64) []model.Pool {
	pools = slices.Clone(pools)
	for i := range pools {
		pools[i].Size = m.scaledCount(pools[i].Size, ratio)
	}
	return pools
}

// scaledCount multiplies a whole number, and notes its rounding.
func (m *miniature) scaledCount(count int, ratio float64) int {
	if count == 0 || count == model.Unlimited {
		return count
	}
	due := float64(count) * ratio
	rounded := math.Round(due)
	m.rounding = max(m.rounding, math.Abs(rounded/due-1))
	m.noteSize(float64(count), rounded)
	return int(rounded)
}

// scaledCores multiplies cores that are shared, and so may be a fraction.
func (m *miniature) scaledCores(cores, ratio float64) float64 {
	m.noteSize(cores, cores*ratio)
	return cores * ratio
}

func (m *miniature) noteSize(original, scaled float64) {
	const tolerance = 1e-9
	if scaled < min(original, fewestScaled)-tolerance {
		m.rounding = inf
	}
}

// bracket gives the miniature under a load that is higher, and under one that is lower, by more than its rounding.
// A verdict that holds for both does not rest on that.
func (m *miniature) bracket() []*model.System {
	margin := m.rounding + minMargin
	return []*model.System{m.withLoad(1 + margin), m.withLoad(1 - margin)}
}

func (m *miniature) withLoad(load float64) *model.System {
	system, ratio := m.System, load/m.factor
	system.Clients = slices.Clone(system.Clients)
	for i := range system.Clients {
		c := &system.Clients[i]
		c.Arrival = scaledArrivals(c.Arrival, ratio)
		c.Users = int(math.Round(float64(c.Users) * ratio))
	}
	return &system
}

// scaledArrivals multiplies the rate of a Poisson process. It gives nil for any other, whose bursts would not scale with it.
func scaledArrivals(process dist.Process, ratio float64) dist.Process {
	switch p := process.(type) {
	case dist.Poisson:
		return dist.Poisson{PerSecond: p.PerSecond * ratio}
	case dist.ScheduledPoisson:
		return dist.ScheduledPoisson{PerSecond: p.PerSecond.Scaled(ratio)}
	}
	return nil
}
