package worstcase_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

var models = flag.Int("models", 60, "the number of random ports, and of random networks")

// generator writes random models. Links have a bandwidth of 10 bit/s, and packets have up to 12 bits.
type generator struct {
	*rand.Rand
	replayed bool // no input is random
	shapers  string
	count    int
}

func (g *generator) pick(options ...string) string { return options[g.IntN(len(options))] }

// sometimes gives one of the options with the probability 1 / n, and otherwise nothing.
func (g *generator) sometimes(n int, options ...string) string {
	if g.IntN(n) > 0 {
		return ""
	}
	return g.pick(options...) + ";"
}

// source gives arrivals that come in bursts, so that a shaper is now greedy and now idle.
func (g *generator) source() (arrival, size string) {
	size = fmt.Sprintf(`deterministic("%dbit")`, 1+g.IntN(12))
	if !g.replayed {
		size = g.pick(size, `uniform("1bit", "12bit")`, `discrete(["1bit", "12bit"], [0.5, 0.5])`)
		return fmt.Sprintf("batched(poisson(%g), %d)", 0.005+0.03*g.Float64(), 1+g.IntN(25)), size
	}
	var instants, values []string
	for burst := range 12 {
		at := float64(80*burst) + []float64{0, 0.001, 0.002, 1, 10 * g.Float64()}[g.IntN(5)]
		for range 1 + g.IntN(20) {
			instants = append(instants, fmt.Sprint(at))
			values = append(values, g.pick(`"1bit"`, `"12bit"`, `"7bit"`))
		}
	}
	if g.IntN(2) == 0 {
		size = "[" + strings.Join(values, ", ") + "]"
	}
	return "at([" + strings.Join(instants, ", ") + "])", size
}

// shaper adds one that lets about the given bits a second pass, and gives its departures.
func (g *generator) shaper(input string, rate float64) string {
	g.count++
	name := fmt.Sprint("s", g.count)
	tick := fmt.Sprintf("tick = %g", 13/rate*(1+g.Float64()))
	body := g.pick(
		fmt.Sprintf(`kind = "token_bucket"; rate = "%gbit/s"; burst = "%dbit"; %s%s`, rate, 12+g.IntN(80),
			g.sometimes(4, tick, "tick = 0.7"), g.sometimes(3, fmt.Sprintf(`peak_rate = "%dbit/s"; peak_burst = "12bit"`, 4+g.IntN(20)))),
		fmt.Sprintf(`kind = "token_bucket"; rate = "%gbit/s"; burst = "%dbit"`, rate, 12*(1+g.IntN(6))),
		fmt.Sprintf(`kind = "token_bucket"; rate = %g; burst = %d; %s`, rate/12, 1+g.IntN(8), g.sometimes(4, tick)),
		fmt.Sprintf(`kind = "token_bucket"; rate = schedule([0, 30], [%g, %g], { repeat = 50 }); burst = 4`, rate/12, rate/40),
		fmt.Sprintf(`kind = "leaky_bucket"; rate = %s; %s`, g.pick(fmt.Sprintf(`"%gbit/s"`, rate), fmt.Sprint(rate/12)), g.sometimes(2, tick)))
	room := g.pick("waiting_room = 0", "waiting_room = 40", "waiting_room = 40")
	if strings.Contains(body, "leaky") && strings.Contains(body, "tick") {
		room = "waiting_room = 40" // Otherwise only a job that comes exactly at a tick would pass.
	}
	g.shapers += block(`shaper "`+name+`"`, input+";"+body+";"+room)
	return "shaper." + name + ".departures"
}

// traffic gives the arrival of a class, and its size where that is needed. One class in six is not shaped.
func (g *generator) traffic(rate float64, flow bool) string {
	arrival, size := g.source()
	if flow && strings.HasPrefix(size, "[") {
		size = `deterministic("12bit")`
	}
	if g.IntN(6) == 0 {
		return "arrival = " + arrival + "; size = " + size + ";"
	}
	arrival = g.shaper("arrival = "+arrival+"; size = "+size, rate)
	if g.IntN(6) == 0 {
		arrival = g.shaper("arrival = "+arrival, rate*(0.5+2*g.Float64()))
	}
	if g.IntN(6) == 0 {
		g.count++
		g.shapers += block(fmt.Sprintf(`queue "u%d"`, g.count), fmt.Sprintf(`arrival = %s; bandwidth = "%dbit/s";`, arrival, 8+g.IntN(20))+g.sometimes(2, "servers = 2"))
		arrival = fmt.Sprintf("queue.u%d.departures", g.count)
	}
	if flow && g.IntN(2) == 0 { // Otherwise its packets keep the sizes that the shaper counted.
		return "arrival = " + arrival + "; size = " + size + ";"
	}
	return "arrival = " + arrival + ";"
}

// facility gives the settings of a link.
func (g *generator) facility() string {
	quantum := fmt.Sprintf(`discipline = "drr"; quantum = "%dbit"`, 2+g.IntN(20))
	const fifo, ranked, fair = `discipline = "fifo"`, `discipline = "priority"`, `discipline = "wfq"`
	body := `bandwidth = "10bit/s";` + g.sometimes(4, "processing = 0.3", "propagation = 2")
	if g.IntN(3) > 0 {
		body += g.pick(fifo, ranked, fair, fair, quantum, quantum) + ";"
		if g.IntN(8) == 0 && !g.replayed {
			return body + g.pick(`multiplexing = "fdm"; channels = 2`, `multiplexing = "tdm"; channels = 2; slot = 0.4`)
		}
		body += g.sometimes(6, "codel { target = 2 }", "patience = deterministic(6)")
	} else {
		body += g.pick(ranked+`; preemption = "resume"`, ranked+`; preemption = "restart"`, `discipline = "ps"`, `discipline = "ps"`, `discipline = "srpt"`,
			`discipline = "lifo"`, `discipline = "lifo"; preemption = "resume"`, `discipline = "sjf"`, `discipline = "round_robin"; quantum = 0.3`) + ";"
	}
	return body + g.sometimes(3, "servers = 2", "servers = 3", `servers = 2; dispatch = "round_robin"`, `servers = 2; dispatch = "shortest"`) +
		g.sometimes(8, "speed = [1, 2, 0.9, 3]") + g.sometimes(4, "capacity = 6", "waiting_room = 4", `capacity_size = "50bit"`)
}

func (g *generator) rank() string {
	return fmt.Sprintf("priority = %s; weight = %d;", g.pick("1", "2", "2", "2", "3"), 1+g.IntN(4))
}

// port gives a queue, and the parts of it that have results.
func (g *generator) port() (model string, parts []string) {
	body, classes := g.facility()+";", 1+g.IntN(4)
	for c := range classes {
		name := fmt.Sprint("c", c)
		body += class(name, g.traffic((0.3+g.Float64())*9/float64(classes), false)+g.rank()+g.sometimes(8, "capacity = 4", `capacity_size = "30bit"`))
		parts = append(parts, "queue.q.class."+name)
	}
	return block(`queue "q"`, body), append(parts, "queue.q")
}

// network gives flows over random paths, which may form cycles.
func (g *generator) network() (model string, parts []string) {
	stations, flows, body := 2+g.IntN(3), 1+g.IntN(4), ""
	visited := map[int]bool{}
	for c := range flows {
		var path []string
		for hop, i := 1+g.IntN(4), g.IntN(stations); hop > 0; hop-- {
			path = append(path, fmt.Sprintf(`"s%d"`, i))
			visited[i] = true
			i = (i + 1) % stations
		}
		name := fmt.Sprint("c", c)
		body += class(name, g.traffic((0.2+g.Float64())*6/float64(flows), true)+g.rank()+"path = ["+strings.Join(path, ", ")+"]")
		parts = append(parts, "network.n.class."+name)
	}
	for i := range stations {
		if visited[i] {
			body += block(fmt.Sprintf(`station "s%d"`, i), g.facility())
			parts = append(parts, fmt.Sprint("network.n.station.s", i))
		}
	}
	return block(`network "n"`, body), parts
}

// observation pairs a bound with the worst that a run saw, or −1 if it saw no job.
type observation struct{ bound, seen string }

func observationsOf(part string) []observation {
	largest := func(result string) string { return "try(quantile(" + part + "." + result + ", 1) / \"1s\", -1)" }
	response := observation{part + `.response_bound / "1s"`, largest("response")}
	if strings.HasPrefix(part, "network.n.class") {
		return []observation{response}
	}
	// No packet is smaller than a bit, so this holds the bits less tightly than TestBuffersOfTheBoundLoseNothing.
	backlog := observation{part + `.backlog_bound / "1bit"`, "try(quantile(" + part + ".in_system, 1), -1)"}
	return []observation{response, {part + `.wait_bound / "1s"`, largest("wait")}, backlog}
}

// The oracle is the simulator. Its percentiles are exact in a replay with few meters, and otherwise within 0.5%.
func TestNoDelayOrBacklogExceedsItsBound(t *testing.T) {
	for kind, write := range map[string]func(*generator) (string, []string){"ports": (*generator).port, "networks": (*generator).network} {
		var closeness []float64
		for seed := range *models {
			g := &generator{Rand: rand.New(rand.NewPCG(uint64(seed), 1)), replayed: seed%2 == 0}
			model, parts := write(g)
			model = block("simulation", "jobs = 600; replications = 2; warmup_jobs = 0") + g.shapers + model
			closeness = append(closeness, holdToBounds(t, model, parts)...)
		}
		slices.Sort(closeness)
		if len(closeness) < *models {
			t.Fatalf("only %d bounds of %s are finite", len(closeness), kind)
		}
		t.Logf("%s: %d finite bounds on responses; the worst seen is %.2f of the bound in the median, and %.2f at the lower quartile",
			kind, len(closeness), closeness[len(closeness)/2], closeness[len(closeness)/4])
	}
}

// holdToBounds gives for each finite bound on a response the share of it that was reached.
func holdToBounds(t *testing.T, model string, parts []string) (closeness []float64) {
	t.Helper()
	var expressions []string
	for _, part := range parts {
		for _, o := range observationsOf(part) {
			expressions = append(expressions, o.bound, o.seen)
		}
	}
	numbers, _ := evaluate(t, model, expressions...)
	for i := 0; i < len(numbers); i += 2 {
		bound, seen := numbers[i], numbers[i+1]
		if !(seen <= bound*1.005+1e-9) {
			t.Errorf("%s is %v, but a run saw %v:\n%s", expressions[i], bound, seen, model)
		}
		if bound < inf && seen > 0 && strings.Contains(expressions[i], "response") {
			closeness = append(closeness, seen/bound)
		}
	}
	return closeness
}

// The oracle is a replay with each class's buffer set to its bound, and the common one to the queue's.
func TestBuffersOfTheBoundLoseNothing(t *testing.T) {
	for seed := range *models / 2 {
		g := &generator{Rand: rand.New(rand.NewPCG(uint64(seed), 2)), replayed: true}
		settings := `bandwidth = "10bit/s";` + g.pick("", `discipline = "priority"`, `discipline = "wfq"`, `discipline = "drr"; quantum = "9bit"`, `discipline = "ps"`) + ";"
		free, fitted := settings, settings+"capacity_size = queue.free.backlog_bound;"
		for _, name := range []string{"a", "b", "c"} {
			arrival, size := g.source()
			body := "arrival = " + g.shaper("arrival = "+arrival+"; size = "+size, 1+2*g.Float64()) + ";" + g.rank()
			free += class(name, body)
			fitted += class(name, body+"capacity_size = queue.free.class."+name+".backlog_bound")
		}
		model := g.shapers + block(`queue "free"`, free) + block(`queue "fitted"`, fitted)
		if got, _ := evaluate(t, model, "queue.fitted.loss_probability"); got[0] != 0 {
			t.Errorf("it loses %v:\n%s", got[0], model)
		}
	}
}

// greedy is a token bucket that is full at an instant, and from then on sends all that it may.
func greedy(name string, from float64, size, rate, burst string) string {
	return block(`shaper "`+name+`"`, fmt.Sprintf(
		`kind = "token_bucket"; arrival = batched(at([%g]), 300); size = deterministic("%s"); rate = "%s"; burst = "%s"`, from, size, rate, burst))
}

// The oracle is a replay of greedy sources. docs/methods/worst-cases.md gives these shares.
func TestGreedySourcesComeClose(t *testing.T) {
	// A flood of long packets comes first, and the class that is watched comes last.
	sources := greedy("a", 2e-6, "500B", "2Mbit/s", "10kB") + greedy("b", 1e-6, "1000B", "3Mbit/s", "20kB")
	const flood = `arrival = batched(at([0]), 300); size = deterministic("1500B");`
	link := func(settings, a, b, bulk string) string {
		body := `bandwidth = "10Mbit/s";` + settings + ";" + class("a", fromA+a) + class("b", fromB+b)
		if bulk != "" {
			body += class("bulk", flood+bulk)
		}
		return block(`queue "q"`, body)
	}
	path := func(settings, b string) string {
		body := class("a", fromA+`size = deterministic("500B"); path = ["s0", "s1", "s2"]`) + class("b", b+`path = ["s0", "s1", "s2"]`)
		return block(`network "n"`, body+strings.ReplaceAll(links(3, settings), "10bit", "10Mbit"))
	}
	const atPort, onPath = "queue.q.class.a", "network.n.class.a"
	for _, c := range []struct {
		name, model, part string
		least             float64
	}{
		{"fifo", link("", "", "", ""), atPort, 0.99},
		{"top priority", link(`discipline = "priority"`, "priority = 1", "priority = 2", "priority = 3"), atPort, 0.99},
		{"second priority", link(`discipline = "priority"`, "priority = 2", "priority = 1", "priority = 3"), atPort, 0.95},
		{"wfq", link(`discipline = "wfq"`, "weight = 1", "weight = 1", "weight = 1"), atPort, 0.9},
		{"drr", link(`discipline = "drr"; quantum = "1500B"`, "weight = 1", "weight = 1", "weight = 1"), atPort, 0.8},
		{"priority over drr", link(`discipline = "drr"; quantum = "1500B"`, "weight = 1", "priority = 1", "weight = 1"), atPort, 0.8},
		{"lifo", link(`discipline = "lifo"`, "", "", ""), "queue.q", 0.9},
		{"ps", link(`discipline = "ps"`, "", "", ""), atPort, 0.6},
		{"three hops of fifo", path("", fromB+`size = deterministic("1000B");`), onPath, 0.9},
		{"three hops of wfq", path(`discipline = "wfq"`, flood), onPath, 0.8},
	} {
		got, _ := evaluate(t, sources+c.model, c.part+".response_bound", "quantile("+c.part+".response, 1)")
		share := got[1] / got[0]
		t.Logf("%s: the bound is %.2f ms, and the worst seen %.2f ms, or %.1f%%", c.name, 1e3*got[0], 1e3*got[1], 100*share)
		if !(share >= c.least && share <= 1+1e-9) {
			t.Errorf("%s reaches %v of its bound, want from %v to 1", c.name, share, c.least)
		}
	}
}
