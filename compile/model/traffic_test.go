package model

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/spec/dist"
)

// networkOf builds a one-class network of exponential stations with the given means and routes.
func networkOf(means []float64, routes ...[]Share) *Network {
	n := &Network{Classes: []JobClass{{}}}
	for i, mean := range means {
		visit := Visit{Class: Class{Service: dist.Exponential{Scale: mean}}, Route: routes[i], Routing: ByProbability}
		n.Stations = append(n.Stations, Station{Name: fmt.Sprint("s", i), Facility: NewFacility(), WhenFull: Drop, Visits: []Visit{visit}})
	}
	return n
}

func (n *Network) withArrivals(rate float64) *Network {
	n.Stations[0].Visits[0].Arrival = dist.Poisson{PerSecond: rate}
	return n
}

func (n *Network) withPopulation(population int) *Network {
	n.Classes[0].Population = population
	return n
}

func wantClose(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-10*want) {
		t.Errorf("%s = %.15g, want %.15g", what, got, want)
	}
}

func TestVisitsOfALoopThatIsSeldomLeft(t *testing.T) {
	n := networkOf([]float64{1, 1, 1}, []Share{{1, 1}}, []Share{{2, 1 - 1e-12}, {0, 1e-12}}, []Share{{1, 1}}).withPopulation(3)
	wantClose(t, "visits", n.Traffic().Visits[1], 1e12)
}

func TestOverloadLimitsWhatFlowsOn(t *testing.T) {
	// Unlimited, both stations would get 4 a second. The first passes only 1, so the second keeps up.
	n := networkOf([]float64{1, 0.5}, []Share{{1, 1}}, []Share{{0, 0.5}}).withArrivals(2)
	traffic := n.Traffic()
	wantClose(t, "into the first", traffic.In[0], 2.5)
	wantClose(t, "into the second", traffic.In[1], 1)
	if !traffic.Overloaded(0) || traffic.Overloaded(1) || traffic.Bottleneck(-1) != 0 {
		t.Errorf("loads %v, bottleneck %d", traffic.Load, traffic.Bottleneck(-1))
	}
}

func TestLossesUpstreamLeaveOverloadInDoubt(t *testing.T) {
	n := networkOf([]float64{0.1, 1}, []Share{{1, 1}}, nil).withArrivals(1.05)
	n.Stations[0].Capacity = 1
	if n.Traffic().Overloaded(1) {
		t.Error("the first station loses 9.5% of the jobs, so the second is not overloaded")
	}
}

func randomNetwork(size int) *Network {
	r := rand.New(rand.NewPCG(1, 2))
	means, routes := make([]float64, size), make([][]Share, size)
	for i := range routes {
		means[i] = 1e-3
		routes[i] = []Share{{(i + 1) % size, 0.4}, {(i + 2 + r.IntN(size/2-2)) % size, 0.3}, {(i + size/2 + r.IntN(size/2)) % size, 0.299}}
	}
	return networkOf(means, routes...).withArrivals(1)
}

// The oracle is the equations themselves, with the solution put back in.
func TestWalkBalances(t *testing.T) {
	for _, size := range []int{10, 1000, 3500} {
		routes := randomNetwork(size).Routes()
		walk := routes.Walk(func(int, int) bool { return false })
		if iterated := len(walk.core) > 0; iterated != (size == 3500) {
			t.Fatalf("%d stations: %d are left to iteration", size, len(walk.core))
		}
		given := make([]float64, size)
		given[0] = 1
		flows, totals := walk.Flows(given), walk.Totals(given)
		inflow := append([]float64(nil), given...)
		for s, stop := range routes.Stops {
			ahead := given[s]
			for _, next := range stop.Next {
				inflow[next.To] += flows[s] * next.Probability
				ahead += totals[next.To] * next.Probability
			}
			wantClose(t, "total", totals[s], ahead)
		}
		for s := range inflow {
			wantClose(t, "flow", flows[s], inflow[s])
		}
	}
}

func TestNetworkCheck(t *testing.T) {
	two := []float64{1, 1}
	ring := func() *Network { return networkOf(two, []Share{{1, 1}}, []Share{{0, 1}}) }
	with := func(n *Network, change func(n *Network)) *Network {
		change(n)
		return n
	}
	for want, n := range map[string]*Network{
		"":                         ring().withPopulation(2),
		"sum to 1.2":               networkOf(two, []Share{{0, 0.6}, {1, 0.6}}, nil).withArrivals(1),
		`"s1" sums to 0.9`:         networkOf(two, []Share{{1, 1}}, []Share{{0, 0.9}}).withPopulation(2),
		`"s0" and "s1" are trap`:   ring().withArrivals(1),
		"never return":             networkOf(two, []Share{{1, 1}}, []Share{{1, 1}}).withPopulation(2),
		`comes to station "s1"`:    networkOf(two, nil, nil).withArrivals(1),
		"or set population":        ring(),
		"arrive from outside":      ring().withPopulation(1).withArrivals(1),
		"how long they take":       with(ring().withPopulation(1), func(n *Network) { n.Stations[1].Visits[0].Service = nil }),
		"would drop jobs":          with(ring().withPopulation(3), func(n *Network) { n.Stations[1].Capacity = 2 }),
		"needs the length of a tu": with(ring().withPopulation(3), func(n *Network) { n.Stations[1].Discipline = RoundRobin }),
		"room for only 2": with(ring().withPopulation(3), func(n *Network) {
			n.Regions = []Region{{Name: "all", Stations: []int{0, 1}, Capacity: 2}}
			n.Stations[0].WhenFull, n.Stations[1].WhenFull = Block, Block
		}),
	} {
		problems := n.Check()
		if want == "" && len(problems) > 0 || want != "" && (len(problems) != 1 || !strings.Contains(problems[0].Detail, want)) {
			t.Errorf("want %q, got %v", want, problems)
		}
	}
}

func BenchmarkTraffic(b *testing.B) {
	for _, size := range []int{10, 1000, 10000} {
		n := randomNetwork(size)
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			for b.Loop() {
				n.Traffic()
			}
		})
	}
}
