package sim

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

func batches(size int, wait float64, slowdown ...float64) option {
	return func(f *model.Facility) { f.Batch = &model.Batch{Size: size, Wait: wait, Slowdown: slowdown} }
}

func pushingOut(f *model.Facility) { f.PushesOut = true }

func withBalking(q *model.Queue, probabilities ...float64) *model.Queue {
	q.Classes[0].Balk = &model.Balk{Probabilities: probabilities}
	return q
}

func withRetries(q *model.Queue, delay dist.IID, attempts int) *model.Queue {
	q.Classes[0].Retry = &model.Retry{Probability: 1, Delay: delay, Attempts: attempts}
	return q
}

func spilling(s model.Station, to int, after float64) model.Station {
	s.Visits[0].Overflow = &model.Overflow{To: to, After: after}
	return s
}

func TestRulesAgreeWithTheory(t *testing.T) {
	const ever = model.Unlimited
	ownRoom := twoClasses(rate(2), exp(1), rate(1), exp(1), servers(model.Unlimited))
	ownRoom.Classes[0].Capacity = 2
	ownPatience := twoClasses(rate(1), exp(1), rate(0), exp(1))
	ownPatience.Classes[0].Patience = exp(1)
	// The root in (0, 1) of r³ − 2r + 1, for batches of up to 2 at equal rates.
	root := (math.Sqrt(5) - 1) / 2
	for name, test := range map[string]struct {
		queue *model.Queue
		truth wants
	}{
		// The birth-death weights are 1, 1, 1/2.
		"balking": {withBalking(queue(rate(1), exp(1)), 0, 0.5, 1), wants{"loss_probability": 0.4, "in_system_mean": 0.8}},
		// The M/M/1 retrial queue: a job makes ρ / (1 − ρ) × (1 + θ / μ) more tries, at the retrial rate θ.
		"endless retries": {withRetries(queue(rate(0.5), exp(1), waitingRoom(0)), exp(0.5), ever), wants{"tries_mean": 4, "utilization": 0.5, "failure_probability": 0}},
		// A try that takes no time meets the same full queue, of Erlang's loss probability 1/2.
		"retries at once": {withRetries(queue(rate(1), exp(1), waitingRoom(0)), fixed(0), 3), wants{"tries_mean": 2, "failure_probability": 0.5, "loss_probability": 0.75}},
		// Bulk service has a geometric line.
		"batches":       {queue(rate(1), exp(1), batches(2, 0)), wants{"in_queue_mean": root / (1 - root) / (1 + (1 - root))}},
		"full batches":  {queue(rate(2), fixed(1), servers(model.Unlimited), batches(5, inf, 1, 2)), wants{"wait_mean": 1, "response_mean": 3, "batch_size_mean": 5, "wait_probability": 0.8}},
		"timed batches": {queue(rate(2), fixed(1), servers(model.Unlimited), batches(100, 1)), wants{"batch_size_mean": 3, "wait_mean": 2.0 / 3}},
		// The urgent class sees a loss system of its own, and both together see another.
		"pushing out": {
			twoClasses(rate(1), exp(1), rate(2), exp(1), servers(2), waitingRoom(0), pushingOut),
			wants{"class.hi.loss_probability": dist.ErlangB(1, 2), "loss_probability": dist.ErlangB(3, 2)},
		},
		"a class's room": {ownRoom, wants{"class.hi.loss_probability": dist.ErlangB(2, 2), "class.lo.loss_probability": 0}},
		// Patience as long as service makes the jobs present Poisson.
		"a class's patience": {ownPatience, wants{"in_system_mean": 1, "abandon_probability": math.Exp(-1)}},
	} {
		t.Run(name, func(t *testing.T) { expect(t, solved(t, Queue, test.queue), test.truth) })
	}
}

func TestAJobThatOverflowsAtOnceCannotGiveUp(t *testing.T) {
	first := spilling(node(rate(1), exp(1), nil), 1, 0)
	first.Patience = exp(1)
	if s := solved(t, Network, network(0, model.Drop, first, node(nil, exp(0.5), nil))); s.Warnings != nil {
		t.Errorf("the warnings are %q", s.Warnings)
	}
}

func TestOverflowAgreesWithErlang(t *testing.T) {
	group := func(arrival dist.Process, n int) model.Station {
		return node(arrival, exp(1), nil, servers(n), waitingRoom(0))
	}
	chain := network(0, model.Drop, spilling(group(rate(4), 2), 1, inf), spilling(group(nil, 1), 2, inf), group(nil, 2))
	expect(t, solved(t, Network, chain), wants{"station.a.overflow_probability": dist.ErlangB(4, 2), "loss_probability": dist.ErlangB(4, 5), "station.a.loss_probability": 0})
	atOnce := func(arrival dist.Process, to int) model.Station { return spilling(node(arrival, exp(1), nil), to, 0) }
	for _, circle := range []*model.Network{
		network(0, model.Drop, spilling(group(rate(1), 1), 1, inf), spilling(group(rate(1), 1), 0, inf)),
		network(0, model.Drop, atOnce(rate(1), 1), atOnce(rate(1), 0)),
	} {
		expect(t, solved(t, Network, circle), wants{"loss_probability": dist.ErlangB(2, 2)})
	}
}

func TestNetworksCountAbandonmentAndRegions(t *testing.T) {
	n := network(0, model.Drop, node(rate(1), exp(1), nil, patience(exp(1))), node(rate(1), exp(1), to(2, 1), servers(2)), node(nil, exp(1), nil, servers(2)))
	n.Regions = []model.Region{{Name: "r", Stations: []int{1, 2}, Capacity: 2}}
	loss := dist.ErlangB(2, 2)
	expect(t, solved(t, Network, n), wants{"abandon_probability": math.Exp(-1) / 2, "region.r.loss_probability": loss, "region.r.in_system_mean": 2 * (1 - loss)})
}

func TestTimeToStartAgreesWithTheory(t *testing.T) {
	for name, test := range map[string]struct {
		queue         *model.Queue
		within, share float64
		neverStarts   bool
	}{
		"recursion":       {queue(rate(0.5), exp(1), delays(1, 5)), 3, 1 - 0.5*math.Exp(-1), false},
		"direct":          {queue(rate(1), exp(1), servers(2)), 1, 1 - math.Exp(-1)/3, false},
		"losses":          {queue(rate(1), exp(1), capacity(2)), 1, (2 - math.Exp(-1)) / 3, true},
		"sharing":         {queue(rate(0.5), exp(1), order(model.PS)), 0, 1, false},
		"overloaded":      {queue(rate(2), exp(1)), 1e9, 0, true},
		"overloaded lifo": {queue(rate(2), exp(1), order(model.LIFO)), 1e9, 0.5, true},
		// The urgent half finds no wait half the time. The others start at once only in an empty queue.
		"preemption": {twoClasses(rate(0.25), exp(1), rate(0.25), exp(1), preempting(model.Priority, model.Resume)), 0, (0.75 + 0.5) / 2, false},
	} {
		e, _ := solved(t, Queue, test.queue).Get(metric.TimeToStart)
		d := e.Other.(solve.Distribution)
		if got := d.CDF(test.within); math.Abs(got-test.share) > 0.01 || (d.Mean() == inf) != test.neverStarts {
			t.Errorf("%s: %v start within %v, want %v; the mean is %v", name, got, test.within, test.share, d.Mean())
		}
	}
}

func TestRulesAreReplayed(t *testing.T) {
	for name, test := range map[string]struct {
		queue *model.Queue
		truth wants
	}{
		// The batches start at 1 with two jobs, at 4 with three, and at 8 with one.
		"batches": {queue(at(0, 0.5, 2, 3, 3.5, 3.5), fixed(2), batches(3, 1, 1, 1.5, 2)), wants{"wait_mean": 9.5 / 6, "batch_size_mean": 2, "utilization": 0.9}},
		"ties":    {queue(at(0, 0, 0), fixed(1), batches(2, 0), waitingRoom(0)), wants{"batch_size_mean": 2, "loss_probability": 1.0 / 3}},
		// The second job fails at 1 and 2, and the third gets in at 3.
		"retries": {withRetries(queue(at(0, 1, 2), fixed(3), waitingRoom(0)), fixed(1), 2), wants{"tries_mean": 5.0 / 3, "failure_probability": 1.0 / 3}},
		"pushing out": {
			twoClasses(at(1), fixed(1), at(0, 0.5), fixed(4), capacity(2), pushingOut),
			wants{"class.lo.loss_probability": 0.5, "class.hi.wait_mean": 3, "class.lo.response_mean": 4},
		},
	} {
		t.Run(name, func(t *testing.T) {
			if queueIsRandom(test.queue) {
				t.Fatal("the model is taken to be random")
			}
			expect(t, solved(t, Queue, test.queue), test.truth)
		})
	}
}

func TestRulesDecideOverload(t *testing.T) {
	orbit := withRetries(queue(rate(2), exp(1), waitingRoom(0)), exp(1), model.Unlimited)
	for _, q := range []*model.Queue{
		queue(rate(3), exp(1), batches(4, 0, 1, 1.5)), withBalking(queue(rate(3), exp(1)), 0, 0.5),
		withRetries(withBalking(queue(rate(1.5), exp(1)), 0.5), exp(1), 2),
		withRetries(queue(rate(2), exp(1), patience(exp(1))), exp(1), model.Unlimited),
	} {
		s := solved(t, Queue, q)
		expect(t, s, wants{"wait_mean": inf})
		expectWarning(t, s, "at least as fast")
	}
	expect(t, solved(t, Queue, orbit), wants{"tries_mean": inf, "loss_probability": 1, "throughput": 1, "failure_probability": 0.5, "utilization": 1, "response_mean": 1})

	// Only the runs can tell that this orbit grows.
	downstream := network(0, model.Drop, node(rate(3), exp(0.1), to(1, 1)), node(nil, exp(1), nil, waitingRoom(0)))
	downstream.Stations[1].Visits[0].Retry = &model.Retry{Probability: 1, Delay: exp(20), Attempts: model.Unlimited}
	expect(t, solved(t, Network, downstream), wants{"station.b.tries_mean": inf})
}

func TestJobsThatCanNeverBeServedAreReported(t *testing.T) {
	if _, err := try(t, Queue, withRetries(withBalking(queue(at(0, 1), fixed(1)), 1), fixed(1), model.Unlimited)); err == nil || !strings.Contains(err.Error(), "attempts") {
		t.Errorf("a job that always balks gives %v", err)
	}
	closed := network(3, model.Drop, node(nil, exp(1), to(0, 0.5, 1, 0.5), batches(2, inf)), node(nil, exp(1), to(0, 1), batches(3, inf)))
	if _, err := try(t, Network, closed); err == nil || !strings.Contains(err.Error(), "full batch") {
		t.Errorf("batches that never fill give %v", err)
	}
	expectWarning(t, solved(t, Queue, queue(at(0, 1, 2), fixed(1), batches(2, inf))), "never fill a batch")
}

// addRules gives the stations and classes of a network some rules.
func (c modelGenerator) addRules(n *model.Network) {
	for i := range n.Stations {
		s := &n.Stations[i]
		if c.IntN(3) == 0 {
			s.WhenFull = model.PushOut
			s.PushesOut = true
		}
		if s.Preemption == model.NoPreemption && s.Speed == nil && s.Multiplexing != model.TDM && !s.ServesOnArrival() && s.Quantum == 0 && s.Discipline != model.SRPT {
			oneOf(c, batches(2, 0), batches(3, 0.5, 1, 2), batches(4, 2), func(*model.Facility) {})(&s.Facility)
		}
		for k := range s.Visits {
			v := &s.Visits[k]
			v.Balk = oneOf(c, nil, nil, &model.Balk{Probabilities: []float64{0, 0.5, 0.7}})
			v.Retry = oneOf(c, nil, &model.Retry{Probability: oneOf(c, 0.5, 1), Delay: c.distribution(oneOf(c, 0.5, 2)), Attempts: 3})
			v.Patience = oneOf(c, nil, nil, nil, c.distribution(1))
			v.Capacity = oneOf(c, 0, 0, 0, 2)
			v.CapacitySize = oneOf(c, 0, 0, 0, 1.5)
			if len(n.Stations) > 1 {
				v.Overflow = oneOf(c, nil, &model.Overflow{To: (i + 1) % len(n.Stations), After: oneOf(c, inf, 0, 0.5)})
			}
		}
	}
}

// addAdmissionRules gives a network a region that counts by class, and stations that pause or drop one class.
func (c modelGenerator) addAdmissionRules(n *model.Network) {
	region := model.Region{Capacity: 3, ByPriority: c.IntN(2) == 0}
	for k := range n.Classes {
		region.Places = append(region.Places, c.IntN(3))
		n.Classes[k].Priority = 1 + c.IntN(2)
	}
	for i := range n.Stations {
		s := &n.Stations[i]
		if !s.PushesOut {
			region.Stations = append(region.Stations, i)
			s.WhenFull = oneOf(c, s.WhenFull, model.Block, model.Pause)
			s.Visits[0].Drops = c.IntN(3) == 0
		}
	}
	n.Regions = append(n.Regions, region)
}

func TestAnyCombinationOfRulesKeepsTheLaws(t *testing.T) {
	ran := 0
	for seed := range uint64(1500) {
		generator := modelGenerator{dist.NewRand(seed)}
		n := generator.network()
		generator.addRules(n)
		if seed%2 == 1 {
			generator.addAdmissionRules(n)
		}
		if slices.ContainsFunc(n.Check(), func(p model.Problem) bool { return !p.Warning }) {
			continue
		}
		p := must(newNetworkPlan(n))
		s := newSimulator(p, input.NewReplication(solve.NewEnv(t.Context(), 1), seed, 0, p.horizon), forLongRun)
		s.open(emptyState)
		s.run(NoJobLimit, 1e4)
		if !s.calendar.Empty() || s.requests.live() > 0 {
			if findDeadlock(s) == nil && !p.anyBlocks() {
				t.Fatalf("seed %d: %d jobs never leave", seed, s.requests.live())
			}
			continue
		}
		ran++
		same := func(law string, a, b float64) {
			if !(math.Abs(a-b) <= 1e-7*(1+math.Abs(a))) {
				t.Fatalf("seed %d breaks %s: %v against %v", seed, law, a, b)
			}
		}
		w := must(s.Finish()).Window
		for m, planned := range p.meters {
			station, c := p.station(planned.station), &w.Stations[m]
			same("the balance of tries", c.Arrivals, c.Completed+c.Lost+c.Abandoned+c.Overflowed)
			same("the balance of failures", c.Lost+c.Abandoned, c.Retries+c.Failed)
			same("the count of starts", c.Arrivals-c.Unstarted(), p.startsAt(m)(&sample{Window: w}).Count)
			same("the limit on servers", 0, max(0, c.BusyTime/w.Duration-p.servers(planned.station)))
			if c.Abandoned+c.Displaced == 0 {
				same("Little's law for the line", c.QueuedTime, c.Wait.Sum)
			}
			if most := float64(c.Present.First + len(c.Present.Time) - 1); planned.class != allClasses && station.Visits[planned.class].Capacity > 0 {
				same("the limit of a class", 0, max(0, most-float64(station.Visits[planned.class].Capacity)))
			}
		}
		all := &w.EndToEnd[p.endToEndMeters-1]
		same("the balance of the network", all.Entered, all.Left+all.Dropped+all.Abandoned)
		for i := range s.stations {
			st := &s.stations[i]
			if !st.admission.limited {
				continue
			}
			held := st.occupied + st.admission.reserved
			for _, at := range st.stops {
				if at.room != nil {
					held += at.room.jobs
				}
			}
			for _, region := range st.admission.regions {
				held += region.taken
			}
			same("the return of places", 0, float64(held)+st.admission.bits)
		}
	}
	if ran < 200 {
		t.Errorf("only %d models ran", ran)
	}
}
