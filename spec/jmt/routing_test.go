package jmt

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// balanced sends Poisson arrivals through a router to queues p, q, … with these rates of service.
func balanced(arrivals float64, strategy, rest string, rates ...float64) string {
	boxes := []nodeSpec{{name: "lb", middle: tunnel, routes: []string{strategy}}}
	for k, x := range rates {
		name := string(rune('p' + k))
		boxes = append(boxes, nodeSpec{name: name, times: []string{rate(x)}})
		rest += connect("lb", name, "out")
	}
	return open([]string{rate(arrivals)}, connect("in", "lb")+rest, boxes...)
}

func switchingRoute(to string, p, a, b float64) string {
	return of("ClassSwitchRoutingParameter", scalar("stationName", to), scalar("probability", p), of("EmpiricalEntry", chance("a", a), chance("b", b)))
}

func TestRoutings(t *testing.T) {
	weights := of("WeightedRoundRobinStrategy", of("WeightEntry", chance("p", 6), chance("q", 2)))
	switching := func(measure string) string {
		routes := of("ClassSwitchRoutingStrategy", of("Parameter", switchingRoute("q", 0.25, 0, 1), switchingRoute("out", 0.75, 0.6, 0.4)))
		return open([]string{rate(1), nothing}, connect("in", "p", "q", "out")+connect("p", "out")+measure,
			nodeSpec{name: "p", times: both, routes: []string{routes, random}}, nodeSpec{name: "q", times: both})
	}
	for _, e := range []expectation{
		// The Markov chain of the two lines, cut at 150 jobs, gives this. The rule alone would overload the faster queue.
		{"fastest among the empty", balanced(2.2, of("FastestServiceRoutingStrategy"), asking("System Response Time", "", ""), 2, 1.5), 1.2787, 0.05},
		// The faster queue soon has the shorter mean response, so at a light load it takes the jobs that find it empty: 1 / (1 + ρ) of them.
		{"shortest response among the empty", balanced(1, of("ShortestResponseTimeRoutingStrategy"), asking("Throughput", "p", ""), 20, 5), 20.0 / 21, 0.01},
		{"weighted round robin", balanced(1, weights, asking("Throughput", "q", ""), 2, 2), 0.25, 0.02},
		// With nearly no service, each queue is the shortest of a set equally often.
		{"power of k", balanced(1, of("PowerOfKRoutingStrategy", scalar("k", 2), scalar("withMemory", false)), asking("Throughput", "r", ""), 99, 99, 99), 1.0 / 3, 0.03},
		{"a sink takes its turn", balanced(1, of("RoundRobinStrategy"), connect("lb", "out")+asking("Throughput", "p", ""), 2), 0.5, 0.02},
		{"the class depends on the target", switching(asking("Throughput", "q", "b")), 0.25, 0},
		{"a job leaves in its new class", switching(asking("System Throughput", "", "b")), 0.25 + 0.75*0.4, 0},
	} {
		e.check(t)
	}
}

func TestOldEstimatesKeepTheirRouting(t *testing.T) {
	document := strings.Replace(balanced(1, of("FastestServiceRoutingStrategy"), "", 2, 1.5), "</sim>", "</sim><results/>", 1)
	for year, want := range map[int]string{2017: `"fastest_service"`, 2024: `"empty_then_fastest"`} {
		text, err := imported(t, strings.Replace(document, "<archive>", fmt.Sprintf(`<archive timestamp="Tue Sep 19 03:12:58 BST %d">`, year), 1))
		if err != nil || !strings.Contains(string(text), want) {
			t.Errorf("%d: %v\n%s", year, err, text)
		}
	}
}

// sharing is a processor for the classes a and b, with the weights 3 and 1.
func sharing(kind string) nodeSpec {
	return nodeSpec{name: "q", middle: sectionOf("PSServer", parameter("maxJobs", 1), perClass("ServiceStrategy", rate(1), rate(1)),
		perClass("PSStrategy", of(kind), of(kind)), perClass("serviceWeights", scalar("w", 3), scalar("w", 1)))}
}

func TestDisciplinesAndService(t *testing.T) {
	// The jobs never leave the processor, so their shares are constant.
	shared := func(kind string) string {
		return closedModel([]int{1, 2}, []string{"q", "q"}, connect("q", "q")+asking("Throughput", "q", "a"), sharing(kind))
	}
	// The work that an arrival finds in service is 0.25 × (1 + 0.25), from which Cobham's formula gives the waits.
	byMean := func(order string) string {
		return single(nodeSpec{times: []string{rate(1), rate(2)}, order: order}, asking("Queue Time", "q", "a"), rate(0.25), rate(0.25))
	}
	exponential := func(x float64) string {
		return of("DistributionContainer", of("Exponential"), of("ExponentialPar", scalar("lambda", x)))
	}
	burst := of("ServiceTimeStrategy", of("Burst", scalar("p", 0.25), exponential(1), exponential(2), scalar("roundRobin", false)), of("BurstPar", exponential(5), exponential(1)))
	for _, e := range []expectation{
		{"DPS", shared("DPSStrategy"), 3.0 / 5, 0.02},
		{"GPS", shared("GPSStrategy"), 3.0 / 4, 0.02},
		{"SEPT", byMean("SEPTStrategy"), 0.3125 / (0.875 * 0.625), 0.06},
		{"LEPT", byMean("LEPTStrategy"), 0.3125 / 0.75, 0.06},
		{"Markovian service", single(nodeSpec{times: []string{drawn("MMPP2Distr", 1, 5, 3, 1)}}, asking("Utilization", "q", ""), rate(1)), 0.25, 0.02},
		{"disabled service", open(slow, connect("in", "p", "q", "out")+asking("System Response Time", "", ""),
			nodeSpec{name: "p", times: []string{of("DisabledServiceTimeStrategy")}}, nodeSpec{name: "q", times: fast}), 1, 0},
		// Intervals of A take 0.25 × 1 of every 0.25 × 1 + 0.75 × 0.5 seconds.
		{"bursts", single(delay("", rate(1)), asking("System Throughput", "", ""), burst), 0.4*5 + 0.6, 0},
	} {
		e.check(t)
	}
}

// Jobs come every 2 s and take 3, 1, 1 and 1 s in turn, so one in four waits for 1 s.
func TestReplayerKeepsTheOrder(t *testing.T) {
	folder := t.TempDir()
	replayer := of("ServiceTimeStrategy", of("Replayer"), of("ReplayerPar", scalar("fileName", `C:\elsewhere\times.txt`)))
	for name, content := range map[string]string{
		"times.txt": "3\n1\n1\n1\n", "model.jsimg": single(nodeSpec{times: []string{replayer}}, "", drawn("DeterministicDistr", 2)),
	} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	text, err := Import(filepath.Join(folder, "model.jsimg"))
	if err != nil {
		t.Fatal(err)
	}
	if got := evaluateText(t, text, "network.model.station.q.wait_mean"); math.Abs(got-0.25) > 1e-3 {
		t.Errorf("wait %v\n%s", got, text)
	}
}

func TestRefusalsComeAllAtOnce(t *testing.T) {
	_, err := imported(t, open(slow, connect("in", "p", "q", "out")+connect("p", "out"),
		nodeSpec{name: "p", times: []string{drawn("StudentT", 3)}, routes: []string{of("LoadDependentRoutingStrategy")}},
		nodeSpec{name: "q", times: fast, order: "EDDStrategy"}))
	for _, want := range []string{"StudentT", "LoadDependentRoutingStrategy", "EDDStrategy"} {
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("want %s, got %v", want, err)
		}
	}
}
