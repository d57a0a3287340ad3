package sim

import (
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// to pairs stations with probabilities.
func to(pairs ...float64) (route []model.Share) {
	for i := 0; i < len(pairs); i += 2 {
		route = append(route, model.Share{To: int(pairs[i]), Probability: pairs[i+1]})
	}
	return route
}

func node(arrival dist.Process, service dist.Series, route []model.Share, options ...option) model.Station {
	visit := model.Visit{Class: model.Class{Arrival: arrival, Service: service}, Route: route, Routing: model.ByProbability}
	return model.Station{Facility: facility(options...), WhenFull: model.Drop, Visits: []model.Visit{visit}}
}

// network names its stations a, b, c, …; it is closed if it has jobs.
func network(jobs int, rule model.WhenFull, stations ...model.Station) *model.Network {
	for i := range stations {
		stations[i].Name, stations[i].WhenFull = string(rune('a'+i)), rule
	}
	return &model.Network{Address: "network.n", Classes: []model.JobClass{{Population: jobs}}, Stations: stations, Simulation: settings(10_000)}
}

func TestNetworksAgreeWithTheory(t *testing.T) {
	tandem := func(rule model.WhenFull) *model.Network {
		return network(0, rule, node(rate(1), exp(0.8), to(1, 1), capacity(3)), node(nil, exp(1), nil, capacity(4)))
	}
	region := network(0, model.Drop, node(rate(1), exp(0.8), to(1, 1)), node(nil, exp(1), nil))
	region.Regions = []model.Region{{Stations: []int{0, 1}, Capacity: 7}}

	flow := network(0, model.Drop, node(nil, nil, nil, bandwidth(8e6), delays(0, 0.002)), node(nil, nil, nil, bandwidth(8e6)))
	flow.Classes = []model.JobClass{{Name: "f", Arrival: rate(800), Size: exp(8000), Path: []int{0, 1}}}

	steered := func(rule model.Routing) *model.Network {
		n := network(0, model.Drop, node(rate(1.5), fixed(0), to(1, 0.5, 2, 0.5)), node(nil, exp(1), nil), node(nil, exp(1), nil))
		n.Stations[0].Visits[0].Routing = rule
		return n
	}

	// Each job passes one processor-sharing station twice, as two classes.
	switching := network(0, model.Drop, node(rate(0.2), fixed(1), to(0, 1), order(model.PS)))
	switching.Classes = []model.JobClass{{Name: "x"}, {Name: "y"}}
	switching.Stations[0].Visits[0].Switch = to(1, 1)
	switching.Stations[0].Visits = append(switching.Stations[0].Visits, node(nil, exp(2), nil).Visits[0])

	for name, c := range map[string]struct {
		n    *model.Network
		want wants
	}{
		"Jackson": {network(0, model.Drop,
			node(rate(4), exp(0.1), to(1, 0.6, 2, 0.2)), node(nil, exp(0.4), to(0, 0.3, 2, 0.4), servers(2)), node(rate(0.5), exp(0.2), to(1, 0.1, 2, 0.25))),
			wants{"response_mean": 1.49674390838, "station.b.wait_mean": 0.341020227162, "station.a.visits": 1.11501659832, "station.b.remaining_mean": 1.73758675482}},
		"Gordon-Newell": {network(20, model.Block,
			node(nil, exp(5), to(1, 1), servers(model.Unlimited)), node(nil, exp(0.04), to(2, 0.7, 0, 0.3)), node(nil, exp(0.03), to(1, 1))),
			wants{"throughput": 3.74661987901, "response_mean": 0.338144953546, "station.c.in_system_mean": 0.347660304869, "station.c.demand": 0.07, "in_system_mean": 20}},
		"many visits": {network(0, model.Drop, node(rate(0.01), exp(1), to(0, 0.95))), wants{"response_mean": 25, "station.a.remaining_mean": 25}},
		"drop":        {tandem(model.Drop), wants{"throughput": 0.736417297227, "loss_probability": 1 - 0.736417297227}},
		"block":       {tandem(model.Block), wants{"throughput": 0.774523530988, "station.a.utilization": 0.8 * 0.774523530988}},
		"repeat":      {tandem(model.Repeat), wants{"throughput": 0.758935879967}},
		"region":      {region, wants{"throughput": 0.821834286579}},
		"flow":        {flow, wants{"class.f.response_mean": 0.0105289271286, "station.b.offered_load": 0.8}},
		"shortest":    {steered(model.ShortestQueue), wants{"response_mean": 2.4480535265}},
		"in turn":     {steered(model.RouteInTurn), wants{"response_mean": 3.09716754071}},
		"least used":  {steered(model.LeastUtilized), wants{"station.b.utilization": 0.75}},
		"switching":   {switching, wants{"class.y.response_mean": 7.5, "class.x.throughput": 0, "station.a.class.x.in_system_mean": 0.5, "station.a.visits": 2}},
		"overload": {network(0, model.Drop, node(rate(2), exp(0.1), to(1, 0.75)), node(nil, exp(1), to(2, 1)), node(nil, exp(0.5), nil)), wants{
			"response_mean": inf, "throughput": 1.5, "station.a.wait_mean": 0.025, "station.b.wait_mean": inf, "station.c.response_mean": 1,
			"station.c.visits": 0.75, "station.a.remaining_mean": inf, "station.c.remaining_mean": 1,
		}},
		"load 1": {network(0, model.Drop, node(rate(1), exp(1), to(1, 1)), node(nil, exp(0.5), nil)), wants{
			"station.a.wait_mean": inf, "station.a.utilization": 1, "station.b.response_mean": 1, "throughput": 1,
		}},
		// Two stations of rate 1 without room between them carry only 2/3.
		"overload by blocking": {network(0, model.Block, node(rate(0.95), exp(1), to(1, 1)), node(nil, exp(1), nil, capacity(1))),
			wants{"throughput": 2.0 / 3, "station.a.wait_mean": inf, "station.b.response_mean": 1}},
	} {
		if name == "many visits" {
			c.n.Simulation.Jobs = 2000
		}
		t.Run(name, func(t *testing.T) { expect(t, solved(t, Network, c.n), c.want) })
	}
}

func TestDeparturesComeFirstAlongALine(t *testing.T) {
	for _, rule := range []model.WhenFull{model.Drop, model.Block, model.Repeat} {
		n := network(0, rule, node(every(0.3), fixed(0.1+0.2), to(1, 1), capacity(1)), node(nil, fixed(0.3), to(2, 1), capacity(1)), node(nil, fixed(0.3), nil, capacity(1)))
		expect(t, solved(t, Network, n), wants{"loss_probability": 0, "response_mean": 0.9, "station.c.wait_probability": 0})
	}
}

func TestDeadlockNamesItsStations(t *testing.T) {
	for _, rule := range []model.WhenFull{model.Block, model.Repeat} {
		// Station a works on while b and c hold each other.
		n := network(0, rule, node(rate(0.5), exp(1), nil), node(rate(1), exp(1), to(2, 1), capacity(2)), node(nil, exp(1), to(1, 0.5), capacity(1)))
		if rule == model.Repeat {
			n.Stations[2].Visits[0].Route = to(1, 1)
		}
		if _, err := try(t, Network, n); err == nil || !strings.Contains(err.Error(), `deadlock at "b" and "c"`) {
			t.Errorf("%s: got %v, want a deadlock at b and c", rule, err)
		}
	}
}

func TestNetworkOverTime(t *testing.T) {
	// One job hops between two stations at rate 1, so it is back at the first with probability (1 + e^(−2t)) / 2.
	n := network(1, model.Block, node(nil, exp(1), to(1, 1)), node(nil, exp(1), to(0, 1)))
	s := solved(t, Transient, &model.Transient{Network: n, Times: []float64{0.5}, Simulation: settings(1000)})
	expect(t, s, wants{"station.a.in_system_mean": 0.683939720586, "in_system_mean": 1})
}

func TestAStationThatNothingReachesHasNoWaitOrLoss(t *testing.T) {
	n := network(0, model.Drop, node(rate(0.5), exp(1), nil), node(nil, exp(1), nil))
	expect(t, solved(t, Network, n), wants{"station.b.wait_mean": 0, "station.b.wait_p95": 0, "station.b.loss_probability": 0})
}
