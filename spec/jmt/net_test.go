package jmt

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/kendall-queueing/kendall/compile"
	"github.com/kendall-queueing/kendall/engine"
)

const (
	jobsThere  = "Number of Customers"
	throughput = "Throughput"
)

func fixed(time float64) string { return drawn("DeterministicDistr", time) }

func inP(jobs int, rest string) string { return closedModel([]int{jobs}, []string{"p"}, rest) }

// fedPlace has arrivals at the rate 1 to a place p, whose one server has the rate 2.
func fedPlace(place, rest string) string {
	return open(slow, place+connect("in", "p")+transitionOf("t", modeSpec{input: "p:1", output: "out:1", time: rate(2), servers: 1})+rest)
}

// choice has three tokens in p, and two immediate modes of which only the first to fire does. The second marks "won".
func choice(first, second modeSpec) string {
	first.inhibit, second.inhibit = "done:1", "done:1"
	first.output, second.output = "done:1", "done:1 won:1"
	return inP(3, places("p", "done", "won")+transitionOf("t", first, second)+asking(jobsThere, "won", ""))
}

// netAnswers holds nets with results from the formulas of M/M/1, M/M/1/K, the machine repairman and Erlang's loss system,
// or counted by hand.
var netAnswers = []struct {
	name, document string
	want           float64
}{
	{"drop", fedPlace(limitedPlace("p", 2, "drop"), asking("Drop Rate", "p", "")), 1.0 / 7},
	{"capacity of a class", fedPlace(limitedPlace("p", 5, "drop", 2), asking("System Throughput", "", "a")), 6.0 / 7},
	{"response with drops at the source", fedPlace(limitedPlace("p", 2, "drop"), asking("System Response Time", "", "")), 4.0 / 6},
	{"queue time of a place", fedPlace(limitedPlace("p", 2, "drop"), asking("Queue Time", "p", "")), 4.0 / 6},
	{"one capacity for two classes", open([]string{rate(1), rate(2)}, limitedPlace("p", 2, "drop")+connect("in", "p")+asking("System Drop Rate", "", "b")+
		transitionOf("t", modeSpec{input: "p:1,0", time: rate(1)}, modeSpec{input: "p:0,1", time: rate(2)})), 2 * 0.4},
	{"tokens wait for room", inP(2, places("p")+limitedPlace("q", 1, "BAS blocking")+asking(jobsThere, "q", "")+
		transitionOf("fail", modeSpec{input: "p:1", output: "q:1", time: rate(1)})+transitionOf("mend", modeSpec{input: "q:1", output: "p:1", time: rate(1)})), 6.0 / 5},
	{"a transition as source and sink", open([]string{nothing}, places("p")+asking("System Throughput", "", "")+
		transitionOf("t", modeSpec{inhibit: "p:2", output: "p:1", time: rate(0.5), servers: 2}, modeSpec{input: "p:1", time: rate(2), servers: 1})), 6.0 / 7},
	{"cycles end at the reference", inP(2, places("p", "q")+asking("System Response Time", "", "a")+
		transitionOf("t", modeSpec{input: "p:2", output: "q:1", time: rate(1)}, modeSpec{input: "q:1", output: "p:2", time: rate(1)})), 1.5},
	{"a limit that is never exceeded", closedModel([]int{1, 1}, []string{"p", "p"}, limitedPlace("p", 2, "waiting queue")+asking(throughput, "p", "")+
		transitionOf("t", modeSpec{input: "p:1,0", output: "p:1,0", time: rate(1)}, modeSpec{input: "p:0,1", output: "p:0,1", time: rate(3)})), 4},
	{"one mode's firings", inP(2, places("p", "q")+asking("Firing Throughput", "t", "m2")+
		transitionOf("t", modeSpec{input: "p:2", output: "q:1", time: rate(1)}, modeSpec{input: "q:1", output: "p:2", time: rate(1)})), 0.5},
	{"the larger priority first", choice(modeSpec{input: "p:1", priority: 1, weight: 9}, modeSpec{input: "p:1", priority: 2}), 1},
	{"weights times busy servers", choice(modeSpec{input: "p:1"}, modeSpec{input: "p:1", servers: 1, weight: 2}), 0.4},
	{"round robin", closedModel([]int{1}, []string{"d"}, places("p")+connect("d", "p")+connect("d", "d")+asking(throughput, "p", "")+
		transitionOf("t", modeSpec{input: "p:1", output: "d:1", time: rate(1)}), nodeSpec{name: "d", times: slow, routes: []string{of("RoundRobinStrategy")}}), 1.0 / 3},
	{"class switch", closedModel([]int{1, 0}, []string{"p", "p"}, places("p")+connect("s", "p")+asking(jobsThere, "p", "b")+
		transitionOf("t", modeSpec{input: "p:1,0", output: "s:1,0", time: rate(1)}, modeSpec{input: "p:0,1", output: "s:1,0", time: rate(3)}), nodeSpec{name: "s", middle: switcher}), 0.5},
}

func TestNetAnswers(t *testing.T) {
	for _, c := range netAnswers {
		t.Run(c.name, func(t *testing.T) {
			if got := evaluate(t, c.document, netMeasure(t, c.document)); math.Abs(got-c.want) > 1e-9 {
				t.Errorf("got %v, want %v", got, c.want)
			}
		})
	}
}

// netMeasure gives the expression that the comments pair with the measure "m".
func netMeasure(t *testing.T, document string) string {
	t.Helper()
	text, err := imported(t, document)
	if err != nil {
		t.Fatal(err)
	}
	_, rest, _ := strings.Cut(string(text), "#   m: ")
	expression, _, _ := strings.Cut(rest, "\n")
	return expression
}

// The oracle is the same model without the place and the transition, which is solved as a network.
func TestQueuesInANet(t *testing.T) {
	times := []string{rate(3), rate(1)}
	server := func(kind string, servers int, more ...string) string {
		return sectionOf(kind, parameter("maxJobs", servers), perClass("ServiceStrategy", times...), strings.Join(more, ""))
	}
	sharing := func(kind string) string {
		return server("PSServer", 1, perClass("PSStrategy", of(kind), of(kind)), perClass("serviceWeights", scalar("w", 1), scalar("w", 4)))
	}
	for name, q := range map[string]nodeSpec{
		"FCFS": {times: times}, "two servers": {middle: server("Server", 2)}, "RAND": {times: times, order: "RandStrategy"},
		"priority": {times: times, order: "TailStrategyPriority"}, "PS": {middle: server("PSServer", 2)},
		"DPS": {middle: sharing("DPSStrategy")}, "GPS": {middle: sharing("GPSStrategy")},
	} {
		t.Run(name, func(t *testing.T) {
			q.name = "q"
			measures, tolerance := []string{asking("Response Time", "q", "a"), asking("Utilization", "q", "b")}, 1e-8
			if name == "DPS" || name == "GPS" { // The network is simulated. The two differ from each other by 3%.
				measures = measures[:1]
				tolerance = 0.005
			}
			for _, measure := range measures {
				ranked := strings.NewReplacer(`name="b" type`, `name="b" priority="1" type`)
				net := ranked.Replace(queueInNet(2, 2, q, measure))
				network := ranked.Replace(closedModel([]int{2, 2}, []string{"d", "d"}, connect("q", "d", "q")+measure, q, delay("d", rate(1), rate(0.5))))
				if got, want := evaluate(t, net, netMeasure(t, net)), evaluate(t, network, netMeasure(t, network)); math.Abs(got/want-1) > tolerance {
					t.Errorf("%s: got %v, want %v", measure, got, want)
				}
			}
		})
	}
}

// Two open classes pass a FCFS queue with a pool of three tokens, and are lost if none is free. That is M/M/1/3 at the load 1/2.
func TestPoolBoundsALine(t *testing.T) {
	document := open([]string{rate(0.5), rate(1.5)}, places("p", "pool", "done")+connect("in", "p")+connect("q", "done")+asking(jobsThere, "q", "b")+
		`<preload><stationPopulations stationName="pool"><classPopulation population="3" refClass="a"/></stationPopulations></preload>`+
		transitionOf("enter", modeSpec{input: "p:1,0 pool:1", output: "q:1,0", priority: 1}, modeSpec{input: "p:0,1 pool:1", output: "q:0,1", priority: 1},
			modeSpec{input: "p:1,0"}, modeSpec{input: "p:0,1"})+
		transitionOf("leave", modeSpec{input: "done:1,0", output: "pool:1"}, modeSpec{input: "done:0,1", output: "pool:1"}), nodeSpec{name: "q", times: both})
	if got, want := evaluate(t, document, netMeasure(t, document)), 0.75*11/15; math.Abs(got-want) > 1e-9 {
		t.Errorf("got %v, want %v", got, want)
	}
}

// The oracle is the formula of Pollaczek and Khinchine: the wait is (0.2 × 2 + 0.05 × 32) / (2 × 0.6).
func TestLineWithoutABound(t *testing.T) {
	document := open([]string{rate(0.2), rate(0.05)}, handOver("q")+connect("in", "p")+connect("q", "out")+asking("Response Time", "q", "a"),
		nodeSpec{name: "q", times: []string{rate(1), rate(0.25)}})
	text, err := imported(t, document)
	if err != nil || !strings.Contains(string(text), `check "q positions suffice"`) {
		t.Fatalf("no check watches the length of the line: %v", err)
	}
	short := strings.Replace(string(text), "simulation { precision = 0.03 }", "simulation {\njobs = 200000\nreplications = 4\nwarmup_jobs = 2000\n}", 1)
	if got, want := evaluateText(t, []byte(short), "output.m"), 1+2/1.2; math.Abs(got/want-1) > 0.05 {
		t.Errorf("got %v, want %v", got, want)
	}
}

// A token that is taken and put back at the rate 1 restarts a delay of 1, which then ends once in e − 1 on average.
func TestPuttingATokenBackRestartsADelay(t *testing.T) {
	document := inP(1, places("p")+asking("Firing Throughput", "t", "m1")+
		transitionOf("t", modeSpec{input: "p:1", output: "p:1", time: fixed(1)}, modeSpec{input: "p:1", output: "p:1", time: rate(1)}))
	if got, want := evaluate(t, document, netMeasure(t, document)), 1/(math.E-1); math.Abs(got/want-1) > 0.03 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestNetThatStopsStillRuns(t *testing.T) {
	document := inP(1, places("p")+asking("Response Time", "p", "")+transitionOf("t", modeSpec{input: "p:1", time: rate(1)}))
	text, err := imported(t, document)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := engine.Eval(t.Context(), compile.Compile(load(t, text), compile.Options{}), "output.m", engine.Options{Workers: 1}); err != nil {
		t.Error(err)
	}
}

func TestWhatIfOfANet(t *testing.T) {
	const analysis = `</sim><jmodel><parametric classPath="jmt.NumberOfCustomerParametricAnalysis" enabled="true">` +
		`<field name="To" value="3"/><field name="Steps" value="3"/></parametric></jmodel>`
	document := inP(1, places("p")+asking("Firing Throughput", "t", "")+transitionOf("t", modeSpec{input: "p:1", output: "p:1", time: rate(2)}))
	if got := evaluate(t, strings.Replace(document, "</sim>", analysis, 1), "sweep.what_if.column.m[2]"); math.Abs(got-6) > 1e-9 {
		t.Errorf("three tokens fire at the rate %v, want 6", got)
	}
}

func TestNetRefusals(t *testing.T) {
	erlangs := perClass("ServiceStrategy", drawn("Erlang", 1, 2), rate(1))
	for want, document := range map[string]string{
		"LCFS":                    queueInNet(1, 1, nodeSpec{times: both, order: "HeadStrategy"}, ""),
		"the discipline sjf":      queueInNet(1, 1, nodeSpec{times: both, order: "SJFStrategy"}, ""),
		"not exponential":         queueInNet(1, 1, nodeSpec{middle: sectionOf("PSServer", parameter("maxJobs", 1), erlangs)}, ""),
		"under one capacity":      queueInNet(1, 1, nodeSpec{times: both, size: 1, rule: "waiting queue"}, ""),
		"finite capacity region":  queueInNet(1, 1, nodeSpec{times: both}, regionOf(1, true, "")),
		"state of its targets":    queueInNet(1, 1, nodeSpec{times: both, routes: []string{of("ShortestQueueLengthRoutingStrategy"), random}}, connect("q", "p")),
		"put a place between":     queueInNet(1, 1, nodeSpec{times: both}, connect("q", "t")),
		"BAS blocking":            fedPlace(limitedPlace("p", 2, "BAS blocking"), ""),
		"needs no token":          inP(1, places("p")+transitionOf("t", modeSpec{output: "p:1", time: rate(1)})),
		"same deterministic time": inP(1, places("p")+transitionOf("t", modeSpec{input: "p:1", time: fixed(1)}, modeSpec{input: "p:1", time: fixed(1)})),
	} {
		if _, err := imported(t, document); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// TestDamagedNets changes every third value, one at a time, as TestDamagedFiles does.
func TestDamagedNets(t *testing.T) {
	path, turn := filepath.Join(t.TempDir(), "model.jsimg"), 0
	values := []string{"", "0", "-1", "1e308", "5e-324", "a", "q", "p", "t", "in", "out", "null", "Storage"}
	for _, sound := range []string{netAnswers[4].document, queueInNet(2, 1, nodeSpec{times: both}, asking("Queue Time", "q", ""))} {
		for _, at := range valuePattern.FindAllStringSubmatchIndex(sound, -1) {
			turn++
			if turn%3 != 0 {
				continue
			}
			document := sound[:max(at[2], at[4])] + values[turn%len(values)] + sound[max(at[3], at[5]):]
			if err := os.WriteFile(path, []byte(document), 0o600); err != nil {
				t.Fatal(err)
			}
			text, _ := Import(path)
			if _, faults := hclsyntax.ParseConfig(text, "", hcl.InitialPos); faults.HasErrors() || notNumber.Match(text) {
				t.Fatalf("%s\ngives\n%s", document, text)
			}
		}
	}
}
