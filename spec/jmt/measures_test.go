package jmt

import (
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/compile"
	"github.com/kendall-queueing/kendall/engine"
)

var pairedWithM = regexp.MustCompile(`(?m)^#   m: (.*)$`)

// expectation is a model with a measure "m", and the value that JMT's definition gives it.
type expectation struct {
	name, document  string
	want, tolerance float64 // the tolerance is relative; 0 for a model that is solved exactly
}

// check evaluates the expression that the header pairs with the measure.
func (e expectation) check(t *testing.T) {
	t.Run(e.name, func(t *testing.T) {
		text, err := imported(t, e.document)
		if err != nil {
			t.Fatal(err)
		}
		expression := string(pairedWithM.FindSubmatch(text)[1])
		if got := evaluateText(t, text, expression); !(math.Abs(got-e.want) <= max(e.tolerance, 1e-9)*e.want) {
			t.Errorf("%s = %v, want %v\n%s", expression, got, e.want, text)
		}
	})
}

// evaluateText gives a simulated model short runs.
func evaluateText(t *testing.T, text []byte, expression string) float64 {
	t.Helper()
	const network = "network \"model\" {\n"
	short := strings.Replace(string(text), network, network+"simulation {\njobs = 10000\nreplications = 4\nwarmup_jobs = 500\n}\n", 1)
	run, err := engine.Eval(t.Context(), compile.Compile(load(t, []byte(short)), compile.Options{}), expression, engine.Options{Workers: 1})
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return run.Outputs[0].Rows[0].Number
}

func switchRows(rows ...[2]float64) string {
	var items []string
	for _, row := range rows {
		items = append(items, of("row", "<refClass>a</refClass>", scalar("cell", row[0]), "<refClass>b</refClass>", scalar("cell", row[1])))
	}
	return sectionOf("ClassSwitch", perClass("matrix", items...))
}

// The values follow from one job that goes round and never waits.
func TestMeasuresMeanWhatTheyDoInJMT(t *testing.T) {
	// The job thinks for 4 s, and works for 1 s.
	thinker := func(measure string) string {
		return closedModel([]int{1}, []string{"think"}, connect("think", "q", "think")+measure, delay("think", rate(0.25)), nodeSpec{name: "q", times: slow})
	}
	// The job goes round as a in 4 + 1 s, and then as b in 2 + 0.5 s.
	alternating := func(referenceOfB, measure string) string {
		return closedModel([]int{1, 0}, []string{"think", referenceOfB}, connect("think", "q", "s", "think")+measure, delay("think", rate(0.25), rate(0.5)),
			nodeSpec{name: "q", times: []string{rate(1), rate(2)}}, nodeSpec{name: "s", middle: switchRows([2]float64{0, 1}, [2]float64{1, 0})})
	}
	lossy := func(measure string) string {
		return single(nodeSpec{times: fast, size: 1, rule: "drop"}, measure, rate(1))
	}
	for _, e := range []expectation{
		{"a closed response has the thinking", thinker(asking("System Response Time", "", "a")), 5, 0},
		{"of all classes", thinker(asking("System Response Time", "", "")), 5, 0},
		{"power", thinker(asking("System Power", "", "")), 0.2 / 5, 0},
		{"a delay's utilization", thinker(asking("Utilization", "think", "a")), 0.8, 0},
		{"cycles of both classes", alternating("think", asking("System Response Time", "", "")), 3.75, 0},
		{"cycles of one class", alternating("none", asking("System Response Time", "", "a")), 7.5, 0},
		{"throughput of one class's cycles", alternating("none", asking("System Throughput", "", "")), 1 / 7.5, 0},
		{"a class with its own reference", alternating("q", asking("System Throughput", "", "b")), 1 / 7.5, 0},
		{"jobs by their present class", alternating("think", asking("System Number of Customers", "", "b")), 2.5 / 7.5, 0},
		{"residence in a cycle", alternating("none", asking("Residence Time", "q", "b")), 0.5, 0},
		{"arrivals with those dropped", lossy(asking("Arrival Rate", "q", "a")), 1, 0},
		{"residence of the jobs that complete", lossy(asking("Residence Time", "q", "")), 0.5, 0},
		{"a source that is left out", lossy(asking("Throughput", "in", "a")), 1, 0},
		{"a sink", lossy(asking("Throughput per Sink", "out", "")), 2.0 / 3, 0},
	} {
		e.check(t)
	}
	text, _ := imported(t, alternating("think", asking("System Response Time", "", "b")))
	if !strings.Contains(string(text), "m: no result of its own") {
		t.Errorf("no result is the time since the other class's cycle ended:\n%s", text)
	}
}
