package sim

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

func deficits(quantum float64) option {
	return func(f *model.Facility) { f.Discipline, f.QuantumSize = model.DRR, quantum }
}

var fairOrders = map[string]option{"wfq": order(model.WFQ), "drr": deficits(1)}

// port is a link of 1 bit a second, so that sizes are times. Its classes are named a, b, ….
func port(classes []model.Class, options ...option) *model.Queue {
	q := queue(nil, nil, append([]option{bandwidth(1)}, options...)...)
	q.Classes = slices.Clone(classes)
	for i := range q.Classes {
		q.Classes[i].Name = string(rune('a' + i))
	}
	return q
}

// packet is one of a recording. No two have the same size.
type packet struct {
	class    int
	at, size float64
}

// randomPackets loads a port to about 1, with sizes below 2.
func randomPackets(seed uint64, count int, weights []float64) ([]packet, []model.Class) {
	r, now := dist.NewRand(seed), 0.0
	packets := make([]packet, count)
	times, sizes := make([][]float64, len(weights)), make([][]float64, len(weights))
	for i := range packets {
		now += exp(1).Sample(r)
		p := packet{r.IntN(len(weights)), now, 2 * r.Float64()}
		packets[i] = p
		times[p.class] = append(times[p.class], p.at)
		sizes[p.class] = append(sizes[p.class], p.size)
	}
	classes := make([]model.Class, len(weights))
	for k := range classes {
		classes[k] = model.Class{Arrival: at(times[k]...), Size: recorded(sizes[k]...), Weight: weights[k]}
	}
	return packets, classes
}

// departuresBySize replays a queue.
func departuresBySize(t *testing.T, q *model.Queue) map[float64]float64 {
	t.Helper()
	s := must(newQueuePlan(q)).startFollowing(solve.NewEnv(t.Context(), 1))
	s.run(NoJobLimit, inf)
	if s.Err != nil {
		t.Fatal(s.Err)
	}
	departures := map[float64]float64{}
	for _, exit := range s.exits {
		departures[exit.Size] = exit.At
	}
	return departures
}

// fluidDepartures follows packets that are served together in real time, with no virtual time. The function sets the
// rates of those present, which are in order of arrival.
func fluidDepartures(packets []packet, rates func(present []int) []float64) []float64 {
	ends, left := make([]float64, len(packets)), make([]float64, len(packets))
	var present []int
	for now, next := 0.0, 0; next < len(packets) || len(present) > 0; {
		step, speeds := inf, rates(present)
		if next < len(packets) {
			step = packets[next].at - now
		}
		first := -1
		for k, i := range present {
			if speeds[k] > 0 && left[i]/speeds[k] < step {
				step, first = left[i]/speeds[k], k
			}
		}
		for k, i := range present {
			left[i] -= step * speeds[k]
		}
		now += step
		if first >= 0 {
			ends[present[first]] = now
			present = slices.Delete(present, first, first+1)
			continue
		}
		left[next] = packets[next].size
		present = append(present, next)
		next++
	}
	return ends
}

func gpsDepartures(packets []packet, weights []float64) []float64 {
	return fluidDepartures(packets, func(present []int) []float64 {
		rates, seen, total := make([]float64, len(present)), make([]bool, len(weights)), 0.0
		for k, i := range present {
			if class := packets[i].class; !seen[class] {
				seen[class] = true
				rates[k] = weights[class]
				total += weights[class]
			}
		}
		for k := range rates {
			rates[k] /= total
		}
		return rates
	})
}

// The oracle is GPS in real time. WFQ sends the waiting packet that GPS finishes first, and by Parekh and Gallager's
// bound ends it at most one largest packet later.
func TestWeightedFairQueueingFollowsGPS(t *testing.T) {
	weights := []float64{1, 2.5, 7, 0.2}
	for seed := range uint64(5) {
		packets, classes := randomPackets(seed, 600, weights)
		gps, got := gpsDepartures(packets, weights), departuresBySize(t, port(classes, order(model.WFQ)))
		var waiting []int
		for now, next := 0.0, 0; next < len(packets) || len(waiting) > 0; {
			if len(waiting) == 0 {
				now = max(now, packets[next].at)
			}
			for ; next < len(packets) && packets[next].at <= now; next++ {
				waiting = append(waiting, next)
			}
			slices.SortFunc(waiting, func(a, b int) int { return cmp.Compare(gps[a], gps[b]) })
			i := waiting[0]
			waiting = waiting[1:]
			now += packets[i].size
			if end := got[packets[i].size]; math.Abs(end-now) > 1e-9 || end > gps[i]+2 {
				t.Fatalf("seed %d: packet %d leaves at %g, want %g; under GPS at %g", seed, i, end, now, gps[i])
			}
		}
	}
}

// The oracle is Shreedhar and Varghese's bound: over any time in which two classes are backlogged, what they send for
// each unit of weight differs by at most a quantum and two largest packets. The least weight is 1.
func TestDeficitRoundRobinIsFairOverEveryInterval(t *testing.T) {
	weights := []float64{1, 3, 2}
	for _, quantum := range []float64{0.01, 0.7, 2, 9} {
		packets, classes := randomPackets(3, 1500, weights)
		for k := range classes {
			classes[k].Arrival = at(make([]float64, model.RecordedRows(classes[k].Arrival))...)
		}
		got := departuresBySize(t, port(classes, deficits(quantum)))
		slices.SortFunc(packets, func(a, b packet) int { return cmp.Compare(got[a.size], got[b.size]) })
		for other := 1; other < len(weights); other++ {
			var lead, least, most float64
			for _, p := range packets[1:800] { // The first found the link idle, and no class runs out so soon.
				lead += p.size / weights[p.class] * float64(indicator(p.class == 0)-indicator(p.class == other))
				least, most = min(least, lead), max(most, lead)
			}
			if most-least > quantum+2*2 {
				t.Errorf("quantum %g: classes 0 and %d drift apart by %g", quantum, other, most-least)
			}
		}
	}
}

// The order is worked by hand. Class a has 5 a turn and b 10, and the packet of 1 finds the link idle.
func TestDeficitsCarryOver(t *testing.T) {
	got := departuresBySize(t, port([]model.Class{
		{Arrival: at(0, 0, 0, 0), Size: recorded(1, 2, 7.5, 3)},
		{Arrival: at(0, 0, 0), Size: recorded(4, 5, 6), Weight: 2},
	}, deficits(5)))
	now := 0.0
	for _, size := range []float64{1, 2, 4, 5, 7.5, 6, 3} {
		now += size
		if got[size] != now {
			t.Errorf("the packet of %g leaves at %g, want %g", size, got[size], now)
		}
	}
}

// The oracle is Kleinrock's conservation law, Σ ρ W = ρ W₀ / (1 − ρ), and Cobham's formula for a class that goes first.
func TestNewOrdersConserveWork(t *testing.T) {
	classes := []model.Class{
		{Arrival: rate(0.4), Size: fixed(0.5), Priority: 1},
		{Arrival: rate(0.3), Size: fixed(1), Weight: 3},
		{Arrival: rate(0.1), Size: fixed(2)},
	}
	const residual = (0.4*0.25 + 0.3 + 0.1*4) / 2
	for name, c := range map[string]struct {
		order option
		first string
	}{
		"wfq": {order(model.WFQ), "a"}, "drr": {deficits(1), "a"},
		"sept": {order(model.SEPT), "a"}, "lept": {order(model.LEPT), "c"}, "ljf": {order(model.LJF), "c"},
	} {
		t.Run(name, func(t *testing.T) {
			s := solved(t, Queue, port(classes, c.order))
			expect(t, s, wants{"class." + c.first + ".wait_mean": residual / (1 - 0.2)})
			work := func(n *solve.Node) float64 {
				return 0.2*lookup(t, n, "class.a.wait_mean") + 0.3*lookup(t, n, "class.b.wait_mean") + 0.2*lookup(t, n, "class.c.wait_mean")
			}
			var without []float64
			for _, n := range s.Without {
				without = append(without, work(n))
			}
			if got, want := work(&s.Node), 0.7*residual/0.3; math.Abs(got-want) > 2*solve.HalfWidth(without, 0.95) {
				t.Errorf("the waiting work is %g, want %g", got, want)
			}
		})
	}
}

// The oracle is weighted max-min fairness: the priority class takes 0.1, the light one 0.2, and the rest goes 3 to 1.
func TestOverloadedPortSharesByWeight(t *testing.T) {
	steps := must(dist.NewSchedule([]float64{0, 10}, []float64{1.5, 0.5}, false, 20))
	for variant, change := range map[string]func(*model.Queue){
		"unlimited": func(*model.Queue) {},
		"capacity":  func(q *model.Queue) { q.Classes[2].Capacity, q.Classes[3].CapacitySize = 40, 40 },
		"patience":  func(q *model.Queue) { q.Classes[2].Patience, q.Classes[3].Patience = fixed(60), exp(100) },
		"mixed":     func(q *model.Queue) { q.Classes[2].Patience = fixed(60) },
		"servers":   func(q *model.Queue) { q.Servers, q.Bandwidth = 4, 0.25 },
		"schedule":  func(q *model.Queue) { q.Bandwidth, q.BandwidthSchedule = 1.5, steps },
	} {
		for name, fair := range fairOrders {
			t.Run(name+" "+variant, func(t *testing.T) {
				q := port([]model.Class{
					{Arrival: rate(0.1), Size: fixed(1), Priority: 1},
					{Arrival: rate(0.2), Size: exp(1), Weight: 4},
					{Arrival: rate(0.6), Size: fixed(2), Weight: 3},
					{Arrival: rate(1), Size: fixed(0.5)},
				}, fair)
				q.Simulation = settings(3000)
				q.Simulation.Warmup = 500
				change(q)
				s := solved(t, Queue, q)
				expect(t, s, wants{"class.a.throughput": 0.1, "class.b.throughput": 0.2, "class.c.throughput": 0.525 / 2, "class.d.throughput": 0.175 / 0.5})
				if variant != "schedule" { // Theory gives the throughputs of an overload, but the busy times are measured.
					expect(t, s, wants{"class.c.utilization": 0.525, "class.d.utilization": 0.175})
				}
				for k, class := range q.Classes {
					endless := k >= 2 && !q.Limits(&class)
					if wait := lookup(t, &s.Node, "class."+class.Name+".wait_mean"); (wait == inf) != endless {
						t.Errorf("class %s waits %g", class.Name, wait)
					}
				}
			})
		}
	}
}

// The oracle divides the servers afresh at each event, and takes from the jobs that have more than one.
func TestWeightedSharingAgreesWithFluidModel(t *testing.T) {
	weights := []float64{1, 8, 2.5}
	for _, c := range []struct {
		count      float64
		discipline model.Discipline
	}{{1, model.PS}, {3, model.PS}, {1, model.GPS}, {3, model.GPS}} {
		count := c.count
		packets, classes := randomPackets(7, 400, weights)
		want := fluidDepartures(packets, func(present []int) []float64 {
			rates, jobs := make([]float64, len(present)), make([]float64, len(weights))
			for _, i := range present {
				jobs[packets[i].class]++
			}
			weightOf := func(i int) float64 {
				if c.discipline == model.GPS {
					return weights[packets[i].class] / jobs[packets[i].class]
				}
				return weights[packets[i].class]
			}
			for range present {
				spare, total := count, 0.0
				for k, i := range present {
					spare -= math.Floor(rates[k])
					total += weightOf(i) * float64(indicator(rates[k] < 1))
				}
				for k, i := range present {
					if rates[k] < 1 {
						rates[k] = min(1, spare*weightOf(i)/total)
					}
				}
			}
			for k := range rates {
				rates[k] /= count
			}
			return rates
		})
		got := departuresBySize(t, port(classes, order(c.discipline), servers(int(count)), bandwidth(1/count)))
		for i, p := range packets {
			if math.Abs(got[p.size]-want[i]) > 1e-8 {
				t.Fatalf("%g servers: packet %d leaves at %g, want %g", count, i, got[p.size], want[i])
			}
		}
	}
}

// With rates 1 and weights 1 and 4, θ solves 1 / (1 + θ) + 4 / (4 + θ) = 1, so it is 2.
func TestOverloadedWeightedSharing(t *testing.T) {
	q := port([]model.Class{{Arrival: rate(1), Size: exp(1)}, {Arrival: rate(1), Size: exp(1), Weight: 4}}, order(model.PS))
	q.Simulation = settings(20_000)
	q.Simulation.Replications = 4
	q.Simulation.Warmup = 50_000
	expect(t, solved(t, Queue, q), wants{"class.a.throughput": 1.0 / 3, "class.a.utilization": 1.0 / 3, "class.b.throughput": 2.0 / 3, "class.a.wait_mean": inf})
}

// The averages are worked by hand: 0, 0.5, 1.25 and 2.125 for the first four, then 1.0625 for the one that finds the queue empty.
func TestREDFollowsItsAverage(t *testing.T) {
	for limit, lost := range map[float64]float64{2.2: 0, 2: 1, 1.2: 2, 0.4: 4} {
		q := queue(at(0, 0, 0, 0, 100), fixed(1), func(f *model.Facility) { f.RED = &model.RED{Max: limit, Weight: 0.5} })
		expect(t, solved(t, Queue, q), wants{"loss_probability": lost / 5})
	}
}

// rfcCoDel is a queue with the loop of RFC 8289, which takes packets out until it has one to send. It gives their departures by size.
func rfcCoDel(packets []packet, target, interval, largest float64) map[float64]float64 {
	var line []packet
	var now, bits, firstAbove, dropNext, count, lastCount float64
	dropping := false
	take := func() (p packet, mayDrop bool) {
		p, line = line[0], line[1:]
		bits -= p.size
		switch {
		case now-p.at < target || bits <= largest*(1+1e-9):
			firstAbove = 0
		case firstAbove == 0:
			firstAbove = now + interval
		default:
			mayDrop = now >= firstAbove
		}
		return p, mayDrop
	}
	departures := map[float64]float64{}
	for len(packets)+len(line) > 0 {
		if len(line) == 0 {
			now = max(now, packets[0].at)
		}
		for ; len(packets) > 0 && packets[0].at <= now; packets = packets[1:] {
			line = append(line, packets[0])
			bits += packets[0].size
		}
		p, mayDrop := take()
		if dropping {
			for dropping = mayDrop; dropping && now >= dropNext; {
				count++
				p, dropping = take()
				if dropping {
					dropNext += interval / math.Sqrt(count)
				}
			}
		} else if mayDrop {
			p, _ = take()
			dropping = true
			delta := count - lastCount
			count = 1
			if delta > 1 && now-dropNext < 16*interval {
				count = delta
			}
			dropNext = now + interval/math.Sqrt(count)
			lastCount = count
		}
		now += p.size
		departures[p.size] = now
	}
	return departures
}

func controlled(target, interval float64) option {
	return func(f *model.Facility) { f.CoDel = &model.CoDel{Target: target, Interval: interval} }
}

func TestCoDelDropsThePacketsOfItsRFC(t *testing.T) {
	for _, interval := range []float64{0.5, 4, 30} {
		packets, classes := randomPackets(11, 4000, []float64{1, 1})
		largest := slices.MaxFunc(packets, func(a, b packet) int { return cmp.Compare(a.size, b.size) }).size
		q := port(classes, controlled(3, interval))
		want, got := rfcCoDel(packets, 3, interval, largest), departuresBySize(t, q)
		for i, p := range packets {
			if math.Abs(got[p.size]-want[p.size]) > 1e-9 {
				t.Fatalf("interval %g: packet %d leaves at %g, want %g; 0 is a drop", interval, i, got[p.size], want[p.size])
			}
		}
		if len(want) > len(packets)-50 {
			t.Errorf("interval %g: only %d drops are compared", interval, len(packets)-len(want))
		}
		expect(t, solved(t, Queue, q), wants{"loss_probability": 1 - float64(len(want))/float64(len(packets))})
	}
}

// A class within its share has a CoDel of its own, which sees no standing queue. The other loses its excess.
func TestCoDelSparesALightClass(t *testing.T) {
	for name, fair := range fairOrders {
		t.Run(name, func(t *testing.T) {
			q := port([]model.Class{{Arrival: every(5), Size: fixed(1)}, {Arrival: rate(1.6), Size: fixed(1)}}, fair, controlled(30, 4))
			expect(t, solved(t, Queue, q), wants{"class.a.loss_probability": 0, "class.b.loss_probability": 0.5})
		})
	}
}

func TestCoDelWarnsOfRunsTooShortForAnOverload(t *testing.T) {
	q := queue(rate(3), fixed(1), controlled(5, 100))
	q.Simulation = settings(1000)
	q.Simulation.Warmup = 100
	expectWarning(t, solved(t, Queue, q), "too short for CoDel")
}

// The oracle is the definition: what leaves from job i to job j fits both buckets, and each job leaves as soon as that allows.
func TestTwoBucketsPassEachJobAsSoonAsBothAllow(t *testing.T) {
	packets, classes := randomPackets(5, 500, []float64{1})
	for _, buckets := range [][2][2]float64{{{1.1, 12}, {2, 2}}, {{2, 2.5}, {1.05, 9}}} {
		for _, room := range []int{0, 3, model.Unlimited} {
			t.Run(fmt.Sprint(buckets, room), func(t *testing.T) {
				var want, costs []float64
				for _, p := range packets {
					leaves := p.at
					for _, b := range buckets {
						sum := p.size
						for i, cost := range slices.Backward(costs) {
							sum += cost
							leaves = max(leaves, want[i]+max(0, sum-b[1])/b[0])
						}
					}
					gone, _ := slices.BinarySearch(want, p.at)
					if leaves == p.at || len(want)-gone < room {
						want, costs = append(want, leaves), append(costs, p.size)
					}
				}
				s := &model.Shaper{
					Arrival: classes[0].Arrival, Size: classes[0].Size, CountsBits: true, WaitingRoom: room, Simulation: settings(0),
					Rate: buckets[0][0], Burst: buckets[0][1], PeakRate: buckets[1][0], PeakBurst: buckets[1][1],
				}
				got := listOf(&solved(t, Shaper, s).Node, metric.DepartureTimes)
				if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
					t.Errorf("%d jobs leave, want %d, or their times differ", len(got), len(want))
				}
			})
		}
	}
}
