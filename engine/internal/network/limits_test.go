package network

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/internal/states"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// withLimits draws one class on any routes, with capacities, regions and all three blocking rules.
func (d generator) withLimits() *model.Network {
	rules := []model.WhenFull{model.Drop, model.Block, model.Repeat}
	for {
		n, rule := blank(2+d.IntN(3), d.IntN(2)*(2+d.IntN(6))), rules[d.IntN(3)]
		isOpen, general := n.Classes[0].Population == 0, d.chance(0.2)
		for i := range n.Stations {
			s, visit := &n.Stations[i], &n.Stations[i].Visits[0]
			s.Servers, s.WhenFull = 1+d.IntN(2), rule
			s.Discipline = []model.Discipline{model.FIFO, model.FIFO, model.PS}[d.IntN(3)]
			if d.chance(0.15) {
				s.WhenFull = rules[d.IntN(3)]
			}
			if isOpen || d.chance(0.6) {
				s.Capacity = s.Servers + d.IntN(3)
			}
			mean := math.Exp(d.NormFloat64())
			visit.Service = exp(mean)
			if general {
				visit.Service = d.timeWithSCV(mean)
			}
			next, other, p := (i+1)%len(n.Stations), d.IntN(len(n.Stations)), 0.1+0.8*d.Float64()
			switch {
			case isOpen && next == 0:
			case other != next && d.chance(0.4):
				visit.Route = to(float64(next), p, float64(other), 1-p)
			case isOpen && d.chance(0.3):
				visit.Route = to(float64(next), p)
			default:
				visit.Route = to(float64(next), 1)
			}
			if isOpen && (i == 0 || d.chance(0.15)) {
				visit.Arrival = poisson(0.5 * math.Exp(d.NormFloat64()))
			}
		}
		if d.chance(0.3) {
			n.Regions = []model.Region{{Name: "r", Stations: d.Perm(len(n.Stations))[:2], Capacity: 1 + d.IntN(4)}}
		}
		if slices.ContainsFunc(n.Check(), func(p model.Problem) bool { return !p.Warning }) || solverNamed("ctmc").WhyNot(n) != "" {
			continue
		}
		if size, _ := states.Size(n.Traffic(), states.NetworkLimits); size < 1500 {
			return n
		}
	}
}

// The oracle is the exact chain, which also finds every deadlock.
func TestRandomLimitsLieWithinTheirBounds(t *testing.T) {
	given := map[string]int{}
	for seed := *firstSeed; seed < *firstSeed+5**networks; seed++ {
		n := generator{rand.New(rand.NewPCG(uint64(seed), 16))}.withLimits()
		exact, err := solverNamed("ctmc").Solve(solve.NewEnv(t.Context(), 1), n)
		if _, declined := errors.AsType[*solve.DeclinedError](err); err != nil {
			if !declined && !newFactored(n.Routes()).mayDeadlock() {
				t.Fatalf("seed %d: %v\n%s", seed, err, describe(n))
			}
			continue
		}
		checkBounds(t, n, values{"throughput": number(&exact.Node, metric.Throughput), "c0.throughput": number(&exact.Node, metric.Throughput)})
		if approximate := attempt(t, solverNamed("decomposition"), n); approximate != nil {
			checkLaws(t, solverNamed("decomposition"), n, approximate)
			given["approximation"]++
		} else if solverNamed("decomposition").WhyNot(n) == "" {
			given["declined"]++
			t.Log("declined", seed)
		}
		if t.Failed() {
			t.Fatalf("seed %d\n%s", seed, describe(n))
		}
		for path := range flatten(&solved(t, "bounds", n).Node) {
			given[path]++
		}
	}
	t.Log(given)
	if given["throughput_lower"] < *networks || given["approximation"] < *networks {
		t.Error("too few networks were tested")
	}
}

// Two jobs can circulate while the other two stand still at s0, and without the limit all four do.
func TestBoundsOfAClosedBlockingRing(t *testing.T) {
	n := line(4, nil, exp(1), exp(1), exp(1))
	n.Stations[1].Capacity = 2
	want(t, solved(t, "bounds", n), 1e-12, values{"throughput_lower": 2.0 / 4, "throughput_upper": 4.0 / 6})
}

// Marie's method is exact for a product form, and for two stations of which one is exponential.
func TestMarieIsExactWhereItShouldBe(t *testing.T) {
	productForm := line(7, nil, exp(0.3), exp(0.8), dist.Deterministic{Value: 2})
	productForm.Stations[1].Servers, productForm.Stations[2].Servers = 2, model.Unlimited
	productForm.Stations[0].Propagation = 0.5
	checkAgreement(t, "decomposition", flatten(&solved(t, "mva", productForm).Node), flatten(&solved(t, "decomposition", productForm).Node))

	repair := line(5, nil, exp(3), must(dist.NewErlang(3, 0.7)))
	repair.Stations[0].Servers = model.Unlimited
	want(t, solved(t, "decomposition", repair), 1e-7, values{"throughput": number(&solved(t, "ctmc", repair).Node, metric.Throughput)})
}

// With Poisson arrivals at one server, the queue solvers are exact.
func TestOpenPrioritiesMatchCobham(t *testing.T) {
	for _, preemption := range []model.Preemption{model.NoPreemption, model.Resume} {
		n := blank(1, 0, 0)
		n.Stations[0].Discipline, n.Stations[0].Preemption = model.Priority, preemption
		for c, service := range []dist.IID{dist.Deterministic{Value: 1}, exp(2)} {
			n.Classes[c].Priority = 1 + c
			n.Stations[0].Visits[c].Arrival, n.Stations[0].Visits[c].Service = poisson(0.25), service
		}
		want(t, solved(t, "decomposition", n), 1e-9, meanResults(solved(t, "jackson", n)))
	}
}

func longLine(stations int) *model.Network {
	n := line(0, poisson(0.9), slices.Repeat([]dist.IID{exp(1)}, stations)...)
	for i := range n.Stations {
		n.Stations[i].Capacity, n.Stations[i].WhenFull = 5, model.Block
	}
	return n
}

func TestALongLineIsNearItsSimulation(t *testing.T) {
	n := longLine(50)
	n.Simulation.Jobs = 4000
	n.Simulation.WarmupJobs = 1000
	n.Simulation.Replications = 2
	run := meanResults(simulated(t, n))
	want(t, solved(t, "decomposition", n), 0.1, run)
	run["throughput"] = run["c0.throughput"]
	checkBounds(t, n, run)
	if lower := number(&solved(t, "bounds", n).Node, metric.ThroughputLower); lower < run["throughput"]/3 {
		t.Errorf("the lower bound %g is of no use", lower)
	}
}

func BenchmarkLongLine(b *testing.B) {
	for b.Loop() {
		solved(b, "decomposition", longLine(50))
	}
}

// The oracle is the Markov chain, which knows nothing of product forms.
func TestJointProbabilitiesOfRandomNetworks(t *testing.T) {
	compared := 0
	for seed := range *networks {
		d := generator{rand.New(rand.NewPCG(uint64(seed), 17))}
		n := d.network(true)
		if size, _ := states.Size(n.Traffic(), states.NetworkLimits); solverNamed("ctmc").WhyNot(n) != "" || solverNamed("mva").WhyNot(n) != "" || size > 1000 {
			continue
		}
		chain, err := solverNamed("ctmc").Solve(solve.NewEnv(t.Context(), 1), n)
		if err != nil {
			continue
		}
		product := solved(t, "mva", n)
		for range 6 {
			jobs := map[int]int{}
			for range 1 + d.IntN(3) {
				jobs[d.IntN(len(n.Stations))] = d.IntN(3)
			}
			compared++
			if p, q := must(product.Joint(jobs)), must(chain.Joint(jobs)); !(math.Abs(p-q) < 1e-9) {
				t.Errorf("seed %d: %v has probability %g, but %g in the chain\n%s", seed, jobs, p, q, describe(n))
			}
		}
	}
	t.Log(compared, "probabilities compared")
	if compared == 0 {
		t.Error("nothing was compared")
	}
}

// At one single server of demand 1, the jobs of four chains can stand in N! / (N₁! N₂! N₃! N₄!) orders.
func TestNormalizingConstantBeyondConvolution(t *testing.T) {
	const jobs = 64
	n := blank(1, jobs, jobs, jobs, jobs)
	for c := range n.Classes {
		n.Stations[0].Visits[c].Service = exp(1)
		n.Stations[0].Visits[c].Route = to(0, 1)
	}
	all, _ := math.Lgamma(4*jobs + 1)
	each, _ := math.Lgamma(jobs + 1)
	want(t, solved(t, "mva", n), 1e-10, values{"log_normalizing_constant": all - 4*each})
}

// With M equal single servers of demand D, the constant is C(N + M − 1, N) Dᴺ.
func TestNormalizingConstant(t *testing.T) {
	want(t, solved(t, "mva", line(4, nil, exp(2), exp(2), exp(2))), 1e-12, values{"normalizing_constant": 15 * 16})
	large := solved(t, "mva", line(10_000, nil, exp(0.001), exp(0.001)))
	want(t, large, 1e-12, values{"log_normalizing_constant": math.Log(10_001) + 10_000*math.Log(0.001)})
	if x := number(&large.Node, metric.NormalizingConstant); !math.IsNaN(x) {
		t.Errorf("a constant far below the least float64 is given as %g", x)
	}
	if p := must(large.Joint(map[int]int{0: 700})); !near(p, 1.0/10_001, 1e-8) {
		t.Errorf("all states are equally likely, but one has probability %g", p)
	}
}

func TestDecompositionNamesWhatItRefuses(t *testing.T) {
	ring := func(population int) *model.Network {
		n := line(population, nil, exp(1), exp(1), exp(1))
		for i := range n.Stations {
			n.Stations[i].Capacity = 2
		}
		return n
	}
	region, delayed := ring(3), ring(3)
	region.Regions = []model.Region{{Name: "r", Stations: []int{0, 1}, Capacity: 2}}
	delayed.Stations[1].Propagation = 1
	for reason, n := range map[string]*model.Network{
		"wait for one another": ring(6), "the limit of a region": region, `"s1" has a processing or propagation delay`: delayed,
	} {
		if why := solverNamed("decomposition").WhyNot(n); !strings.Contains(why, reason) {
			t.Errorf("got %q, want %q", why, reason)
		}
	}
	solved(t, "decomposition", ring(5))
}
