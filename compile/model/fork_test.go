package model

import (
	"slices"
	"testing"

	"github.com/kendall-queueing/kendall/spec/dist"
)

// forkAndJoin forks at s0 to s1 and s2, and joins at s3.
func forkAndJoin() *Network {
	n := networkOf([]float64{0, 1, 2, 0}, []Share{{1, 2}, {2, 0.5}}, []Share{{3, 1}}, []Share{{3, 1}}, nil)
	n.Stations[0].Fork = true
	n.Stations[3].Join = &Join{Forks: []int{0}}
	return n.withArrivals(0.1)
}

func (n *Network) visit(station int) *Visit { return &n.Stations[station].Visits[0] }

func (n *Network) closeLoop() {
	n.visit(0).Arrival = nil
	n.visit(3).Route = []Share{{0, 1}}
	n.withPopulation(2)
}

// The oracle is a count by hand. A job passes the fork twice on average, and a task at s1 is served four times.
func TestVisitsCountTasks(t *testing.T) {
	n := forkAndJoin()
	n.visit(1).Route = []Share{{1, 0.75}, {3, 0.25}}
	n.visit(3).Route = []Share{{0, 0.5}}
	n.withArrivals(0.01)
	traffic := n.Traffic()
	for i, want := range []float64{2, 16, 1, 2} {
		wantClose(t, "visits to "+n.Stations[i].Name, traffic.Visits[traffic.At[i][0]], want)
	}
	wantClose(t, "load", traffic.Load[1], 0.16)
	if i := traffic.Bottleneck(-1); i != 1 {
		t.Errorf("the bottleneck is station %d, want 1", i)
	}
}

func TestAQuorumLiftsTheLimitOnClosedTasks(t *testing.T) {
	n := forkAndJoin()
	n.closeLoop()
	if most := n.Routes().MaxJobs(1, 2); most != 6 {
		t.Errorf("two jobs of up to three tasks have %d", most)
	}
	n.visit(3).Need = 1
	if most := n.Routes().MaxJobs(1); most != Unlimited {
		t.Errorf("stragglers are limited to %d", most)
	}
}

func TestMistakesOfForksAndJoins(t *testing.T) {
	for want, change := range map[string]func(n *Network){
		"":                              func(n *Network) { n.visit(2).Route, n.visit(3).Need = nil, 2 },
		"Branch never reaches its join": func(n *Network) { n.visit(2).Route = nil },
		"Tasks leave before their join": func(n *Network) { n.visit(2).Route = []Share{{3, 0.9}} },
		"Tasks can never end":           func(n *Network) { n.visit(2).Route = []Share{{2, 1}} },
		"Tasks return to their fork":    func(n *Network) { n.visit(2).Route = []Share{{0, 0.1}, {3, 0.9}} },
		"Forks do not nest":             func(n *Network) { n.Stations[1].Fork = true },
		"Fork without tasks":            func(n *Network) { n.visit(0).Route = nil },
		"Too many tasks":                func(n *Network) { n.visit(0).Route = []Share{{1, 1e9}} },
		"Need is too large":             func(n *Network) { n.visit(3).Need = 4 },
		"Need without a join":           func(n *Network) { n.visit(0).Need = 1 },
		"Join without a fork":           func(n *Network) { n.Stations[3].Join.Forks = []int{1} },
		"Fork with two joins":           func(n *Network) { n.Stations[2].Join = &Join{Forks: []int{0}} },
		"Distribution in a route":       func(n *Network) { n.visit(1).Tasks = []dist.IID{dist.Deterministic{Value: 1}} },
		"Jobs can never leave":          func(n *Network) { n.visit(3).Route = []Share{{0, 1}} },

		"Cannot combine fork with routing":    func(n *Network) { n.visit(0).Routing = ShortestQueue },
		"Cannot combine join with capacity":   func(n *Network) { n.Stations[3].Capacity = 2 },
		"Region with a join but not its fork": func(n *Network) { n.Regions = []Region{{Stations: []int{1, 3}, Capacity: 1}} },
		"Region counts both jobs and tasks": func(n *Network) {
			n.Regions = []Region{{Stations: []int{0, 1, 3}, Capacity: 1}}
			n.visit(1).Arrival = dist.Poisson{PerSecond: 1}
		},
		"Fork without a join": func(n *Network) {
			n.closeLoop()
			n.Stations[3].Join = nil
			n.visit(3).Route = nil
		},
		"Reference station in a branch": func(n *Network) {
			n.closeLoop()
			n.Classes[0].Reference = 1
		},
	} {
		n := forkAndJoin()
		change(n)
		problems := n.Check()
		if found := slices.ContainsFunc(problems, func(p Problem) bool { return p.Summary == want || want == "" }); found != (want != "") {
			t.Errorf("want %q, got %+v", want, problems)
		}
	}
}
