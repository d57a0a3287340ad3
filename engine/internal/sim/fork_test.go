package sim

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

func forking(station model.Station) model.Station {
	station.Fork = true
	return station
}

func joining(fork, need int, station model.Station) model.Station {
	station.Join = &model.Join{Forks: []int{fork}}
	for k := range station.Visits {
		station.Visits[k].Need = need
	}
	return station
}

// parallel forks at a to the given stations, which follow the join at b.
func parallel(arrival dist.Process, need int, tasks []model.Share, branches ...model.Station) *model.Network {
	stations := []model.Station{forking(node(arrival, nil, tasks)), joining(0, need, node(nil, nil, nil))}
	return network(0, model.Drop, append(stations, branches...)...)
}

func branch(service dist.Series, options ...option) model.Station {
	return node(nil, service, to(1, 1), options...)
}

func solvedFork(t *testing.T, n *model.Network) *solve.Solution {
	t.Helper()
	n.Simulation.Jobs = 2000
	for _, problem := range n.Check() {
		t.Fatal(problem.Detail)
	}
	return solved(t, Network, n)
}

// Two M/M/1 queues in parallel take (12 − ρ) / 8 / (μ − λ), the mean that follows from Flatto and Hahn's solution.
// The wait at the join is max − min = 2 max − the sum of the two responses.
func TestTwoParallelQueuesMatchFlattoAndHahn(t *testing.T) {
	const response = 11.5 / 8 / 0.5
	s := solvedFork(t, parallel(rate(0.5), 0, to(2, 1, 3, 1), branch(exp(1)), branch(exp(1))))
	expect(t, s, wants{
		"response_mean": response, "throughput": 0.5, "in_system_mean": 0.5 * response, "station.c.response_mean": 2,
		"station.b.wait_mean": 2*response - 4, "station.b.in_queue_mean": response - 2, "station.b.visits": 1, "station.c.remaining_mean": response,
	})
	if len(s.Warnings) > 0 {
		t.Errorf("warnings: %q", s.Warnings)
	}
}

// The k-th of n exponential times of mean 1 has the mean 1/n + … + 1/(n − k + 1).
func TestJoinsTakeOrderStatistics(t *testing.T) {
	delay := func(route []model.Share) model.Station { return node(nil, exp(1), route, servers(model.Unlimited)) }
	expect(t, solvedFork(t, parallel(rate(1), 3, to(2, 5), delay(to(1, 1)))),
		wants{"response_mean": 1.0/5 + 1.0/4 + 1.0/3, "station.b.wait_mean": 1.0/4 + 1.0/3, "station.c.visits": 5, "station.c.in_system_mean": 5})
	// One task or two, equally often; and none or one.
	expect(t, solvedFork(t, parallel(rate(1), 0, to(2, 1.5), delay(to(1, 1)))), wants{"response_mean": 1.25, "station.b.wait_probability": 0.5})
	expect(t, solvedFork(t, parallel(rate(1), 0, to(2, 0.5), delay(to(1, 1)))), wants{"response_mean": 0.5, "throughput": 1})

	const slowestOfFour = 25.0 / 12
	nested := parallel(rate(1), 0, to(2, 2), forking(node(nil, nil, to(3, 2))), delay(to(4, 1)), joining(2, 0, branch(nil)))
	expect(t, solvedFork(t, nested), wants{"response_mean": slowestOfFour, "response_p95": -math.Log(1 - math.Pow(0.95, 0.25)), "station.e.visits": 2})
	unjoined := network(0, model.Drop, forking(node(rate(1), nil, to(1, 4))), delay(nil))
	expect(t, solvedFork(t, unjoined), wants{"response_mean": slowestOfFour, "throughput": 1, "in_system_mean": slowestOfFour})

	// Half of the jobs go round again, after a service of 1 at the join.
	loop := parallel(rate(1), 0, to(2, 2), delay(to(1, 1)))
	loop.Stations[1].Servers = model.Unlimited
	loop.Stations[1].Visits[0].Service = exp(1)
	loop.Stations[1].Visits[0].Route = to(0, 0.5)
	expect(t, solvedFork(t, loop), wants{"response_mean": 5, "station.b.response_mean": 2, "station.c.visits": 4})
	if visits := loop.Traffic().Visits; !slices.Equal(visits, []float64{2, 2, 4}) {
		t.Errorf("the traffic equations give the visits %v", visits)
	}
}

// The oracle is the Markov chain of the tasks (i, j) at two FIFO queues. Then max(i, j) jobs are forked, and the rest think.
func TestClosedForkMatchesItsChain(t *testing.T) {
	const jobs, side, think, first, second = 3, 4, 2.0, 1.0, 0.5
	balance := mat.NewDense(side*side, side*side, nil)
	for from := range side * side {
		i, j := from/side, from%side
		move := func(possible bool, to int, rate float64) {
			if possible {
				balance.Set(to, from, balance.At(to, from)+rate)
				balance.Set(from, from, balance.At(from, from)-rate)
			}
		}
		move(max(i, j) < jobs, from+side+1, float64(jobs-max(i, j))/think)
		move(i > 0, from-side, 1/first)
		move(j > 0, from-1, 1/second)
	}
	balance.SetRow(0, slices.Repeat([]float64{1}, side*side))
	var p mat.VecDense
	one := mat.NewVecDense(side*side, nil)
	one.SetVec(0, 1)
	if err := p.SolveVec(balance, one); err != nil {
		t.Fatal(err)
	}
	forked := 0.0
	for state := range side * side {
		forked += p.AtVec(state) * float64(max(state/side, state%side))
	}
	throughput := (jobs - forked) / think
	n := network(jobs, model.Block, node(nil, exp(think), to(1, 1), servers(model.Unlimited)), forking(node(nil, nil, to(2, 1, 3, 1))),
		node(nil, exp(first), to(4, 1)), node(nil, exp(second), to(4, 1)), joining(1, 0, node(nil, nil, to(0, 1))))
	expect(t, solvedFork(t, n), wants{"throughput": throughput, "response_mean": forked / throughput, "in_system_mean": jobs})
}

// A region of one place around a fork is Erlang's loss system, whose holding time is the slower of two tasks.
func TestRegionAroundAForkCountsJobs(t *testing.T) {
	n := parallel(rate(1), 0, to(2, 1, 3, 1), branch(exp(1)), branch(exp(1)))
	n.Regions = []model.Region{{Name: "r", Stations: []int{0, 1, 2, 3}, Capacity: 1}}
	expect(t, solvedFork(t, n), wants{"loss_probability": 0.6, "response_mean": 1.5, "region.r.in_system_mean": 0.6, "region.r.loss_probability": 0.6})
}

// An M/M/1/1 branch at load 1 loses half of its tasks, and with them their jobs unless the other task is enough.
func TestLostTasksLoseTheJobUnlessTheOthersAreEnough(t *testing.T) {
	for need, loss := range map[int]float64{0: 0.5, 1: 0} {
		n := parallel(rate(1), need, to(2, 1, 3, 1), branch(exp(1), capacity(1)), branch(exp(0.5)))
		expect(t, solvedFork(t, n), wants{"loss_probability": loss, "station.b.loss_probability": loss, "throughput": 1 - loss, "station.d.throughput": 1})
	}
}

// Lines that serve in order pass jobs to the join at the rate of the slowest.
func TestOverloadedBranches(t *testing.T) {
	n := parallel(rate(1), 0, to(2, 2, 3, 1, 4, 1), branch(exp(2)), branch(exp(2)), branch(exp(0.5)))
	n.Simulation.Jobs = 10_000
	n.Simulation.WarmupJobs = 20_000
	n.Simulation.Replications = 4
	expect(t, solved(t, Network, n), wants{
		"throughput": 0.25, "response_mean": inf, "in_system_mean": inf, "loss_probability": 0,
		"station.b.wait_mean": inf, "station.d.throughput": 0.5, "station.e.response_mean": 1,
	})
	// The first of two answers comes from the M/M/1 queue, once the other has fallen behind.
	hedged := parallel(rate(1), 1, to(2, 1, 3, 1), branch(exp(2)), branch(exp(0.5)))
	expect(t, solvedFork(t, hedged), wants{"throughput": 1, "response_mean": 1, "in_system_mean": 1, "station.c.wait_mean": inf})
}

// Jobs come at 0 and 1. The second task of each waits for the place that the first leaves, and its job on the fork.
func TestBlockedTasksHoldTheFork(t *testing.T) {
	n := parallel(at(0, 1), 0, to(2, 2), branch(fixed(2), capacity(1)))
	n.Stations[2].WhenFull = model.Block
	expect(t, solved(t, Network, n), wants{"response_mean": (4 + 7) / 2.0, "station.a.wait_mean": (2 + 5) / 2.0, "station.b.wait_mean": 2})
}

// forkedNetwork draws a fork at s0 with its join at s1, branches s2 and s3, and an inner fork at s4 over s5 with its join at s6.
func (c modelGenerator) forkedNetwork() *model.Network {
	n := &model.Network{Address: "network.n", Simulation: settings(0), Classes: []model.JobClass{{Name: "x", Priority: 1}, {Name: "y", Priority: 2}}}
	routes := [][][]model.Share{
		{to(2, 1, 3, 2), to(2, 1.5, 4, 1), to(1, 1, 3, 1, 4, 2)}, {nil, to(0, 0.2), to(2, 0.2)},
		{to(1, 1), to(3, 0.5, 1, 0.5), to(2, 0.3, 1, 0.6)}, {to(1, 1), to(4, 0.5, 1, 0.5)},
		{to(5, 2), to(5, 0.5)}, {to(6, 1), to(5, 0.3, 6, 0.7)}, {to(1, 1), to(4, 0.2, 1, 0.8)},
	}
	for i, choices := range routes {
		station := model.Station{Name: fmt.Sprint("s", i), Facility: facility(), WhenFull: oneOf(c, model.Drop, model.Block, model.Repeat), Fork: i == 0 || i == 4}
		if c.IntN(2) == 0 {
			station.Facility = c.facility()
			station.Bandwidth = 0
			station.CapacitySize = 0
			if station.Servers == model.Unlimited {
				station.Vacation = nil
			}
		}
		for class := range n.Classes {
			visit := model.Visit{Class: model.Class{Service: c.distribution(0.3)}, Route: oneOf(c, choices...), Switch: oneOf(c, nil, nil, to(float64(1-class), 0.5))}
			if i == 0 {
				times := make([]float64, 40)
				for k := range times[1:] {
					times[k+1] = times[k] + float64(c.IntN(8))/2
				}
				visit.Arrival = at(times...)
			}
			if i == 2 && c.IntN(3) == 0 {
				visit.Overflow = &model.Overflow{To: oneOf(c, 1, 3), After: oneOf(c, inf, 0.5)}
			}
			if i == 3 && c.IntN(3) == 0 {
				visit.Retry = &model.Retry{Probability: 1, Delay: exp(1), Attempts: 3}
			}
			station.Visits = append(station.Visits, visit)
		}
		if i == 1 || i == 6 {
			station.Facility = facility(order(oneOf(c, model.FIFO, model.PS)))
			station = joining(map[int]int{1: 0, 6: 4}[i], c.IntN(2), station)
		}
		n.Stations = append(n.Stations, station)
	}
	if c.IntN(2) == 0 {
		n.Regions = []model.Region{{Name: "r", Stations: oneOf(c, []int{0, 1}, []int{2, 3}, []int{4, 5, 6}, []int{0, 2}), Capacity: 4}}
	}
	return n
}

// The oracles are conservation and Little's law, over runs that end empty.
func TestForksKeepTheLawsInAnyCombination(t *testing.T) {
	ran, lossless := 0, 0
	for seed := range uint64(400) {
		n := modelGenerator{dist.NewRand(seed)}.forkedNetwork()
		if slices.ContainsFunc(n.Check(), func(p model.Problem) bool { return !p.Warning }) {
			continue
		}
		p := must(newNetworkPlan(n))
		s := newSimulator(p, input.NewReplication(solve.NewEnv(t.Context(), 1), 1, 0, p.horizon), forLongRun)
		s.open(emptyState)
		s.run(NoJobLimit, 30)
		foreseen := findDeadlock(s)
		s.run(NoJobLimit, inf)
		measured, err := s.Finish()
		if err != nil && strings.Contains(err.Error(), "deadlock") {
			continue
		} else if err != nil || foreseen != nil || s.requests.live() > 0 {
			t.Fatalf("seed %d: %d requests never end, with the error %v, and halfway %v", seed, s.requests.live(), err, foreseen)
		}
		ran++
		same := func(law string, a, b float64) {
			if !(math.Abs(a-b) <= 1e-7*(1+math.Abs(a))) {
				t.Fatalf("seed %d breaks %s: %v against %v", seed, law, a, b)
			}
		}
		w := &measured.Window
		jobs := &w.EndToEnd[p.endToEndMeters-1]
		same("the balance of the network", jobs.Entered, jobs.Left+jobs.Dropped+jobs.Abandoned)
		for m := range s.meters.Stations {
			same("the count of those present", 0, float64(s.meters.Stations[m].Present))
		}
		for m, planned := range p.meters {
			c := &w.Stations[m]
			same("flow balance", c.Arrivals, c.Completed+c.Lost+c.Abandoned+c.Overflowed)
			if p.station(planned.station).Join != nil && c.Lost == 0 {
				same("Little's law at a join", c.Present.Sum, c.Response.Sum)
			}
		}
		for i := range s.stations {
			a := &s.stations[i].admission
			held := slices.ContainsFunc(a.regions, func(r *region) bool { return r.taken != 0 })
			same("the release of places", 0, float64(s.stations[i].occupied+a.reserved+len(a.blocked)+indicator(held)))
		}
		undelayed := !slices.ContainsFunc(s.stops, func(at stop) bool { return !at.isTask && (at.station.fixedTime > 0 || at.orbit != nil) })
		if jobs.Entered == jobs.Left && undelayed {
			lossless++
			same("Little's law for the network", w.Stations[p.jobMeter(0)].Present.Sum+w.Stations[p.jobMeter(1)].Present.Sum, jobs.Response.Sum)
		}
	}
	if ran < 100 || lossless < 10 {
		t.Errorf("only %d models ran, %d of them without losses", ran, lossless)
	}
}
