package jmt

import (
	"bytes"
	"html"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hashicorp/hcl/v2/hclwrite"

	"github.com/kendall-queueing/kendall/compile"
	"github.com/kendall-queueing/kendall/engine"
	"github.com/kendall-queueing/kendall/spec"
)

func imported(t *testing.T, document string) ([]byte, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model.jsimg")
	if err := os.WriteFile(path, []byte(document), 0o600); err != nil {
		t.Fatal(err)
	}
	return Import(path)
}

func load(t *testing.T, text []byte) *spec.Model {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model.hcl")
	if err := os.WriteFile(path, text, 0o600); err != nil {
		t.Fatal(err)
	}
	m, err := spec.Load(path)
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return m
}

func evaluate(t *testing.T, document, expression string) float64 {
	t.Helper()
	text, err := imported(t, document)
	if err != nil {
		t.Fatal(err)
	}
	run, err := engine.Eval(t.Context(), compile.Compile(load(t, text), compile.Options{}), expression, engine.Options{Workers: 1})
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return run.Outputs[0].Rows[0].Number
}

const (
	response = "network.model.response_mean"
	oneJob   = `<closedclass name="c" population="1"/>`
	trickle  = `<openclass name="c" rate="0.1"/>`
)

var (
	fast     = []string{rate(2)}
	slow     = []string{rate(1)}
	both     = []string{rate(4), rate(4)}
	nothing  = of("ServiceTimeStrategy", "<value>null</value>")
	switcher = sectionOf("ClassSwitch", perClass("matrix", of("row", "<refClass>a</refClass>", scalar("cell", 1), "<refClass>b</refClass>", scalar("cell", 3))))
)

// answers holds models with results from the formulas of M/M/1, M/M/1/K, priority queues and the operational laws.
var answers = []struct {
	name, document, expression string
	want                       float64
}{
	{"drop", single(nodeSpec{times: fast, size: 2, rule: "drop"}, "", rate(1)), "network.model.loss_probability", 1.0 / 7},
	{"waiting queue", single(nodeSpec{times: fast, size: 2, rule: "waiting queue"}, "", rate(1)), response, 1},
	{"gate", single(nodeSpec{times: fast, size: 2, rule: "waiting queue", order: "RandStrategy"}, "", rate(1)), response, 1},
	{"region that drops", single(nodeSpec{times: fast}, regionOf(2, true, ""), rate(1)), "network.model.loss_probability", 1.0 / 7},
	{"region that holds", single(nodeSpec{times: fast}, regionOf(1, false, ""), rate(1)), `network.model.station["q gate"].response_mean`, 0.5},
	{"larger priority first", single(nodeSpec{times: both, order: "FCFSPRStrategyPriority"}, "", rate(1), rate(1)), "network.model.class.b.response_mean", 1.0 / 3},
	{"reneging", single(nodeSpec{times: slow, input: perClass("Impatience", strings.Replace(rate(1), "ServiceTimeStrategy", "Reneging", 1))}, "", rate(1)), "network.model.in_system_mean", 1},
	{"feedback", single(nodeSpec{times: []string{rate(6)}, routes: []string{empiricalRouting("q", 2, "out", 1)}}, connect("q", "q"), rate(1)), response, 1},
	{"split at the source", open(slow, connect("in", "p", "out")+connect("in", "q", "out"), nodeSpec{name: "p", times: slow}, nodeSpec{name: "q", times: fast}), response, (2 + 1/1.5) / 2},
	{"routed by the new class", open([]string{rate(1), nothing}, connect("in", "s", "p", "out")+connect("s", "q", "out"),
		nodeSpec{name: "s", middle: switcher, routes: []string{empiricalRouting("p", 1), empiricalRouting("q", 1)}}, nodeSpec{name: "p", times: both}, nodeSpec{name: "q", times: both}),
		"network.model.station.q.class.b.throughput", 0.75},
	{"visits of a closed class", mva(oneJob, "", center("listation", "cpu", "1", 5), center("listation", "disk", "2", 0.5), center("delaystation", "user", "4", 1)), "network.model.throughput", 0.1},
	{"visits of an open class", mva(trickle, "", center("listation", "cpu", "1", 5), center("delaystation", "wan", "2", 0.5)), response, 11},
	{"load dependence", mva(`<closedclass name="c" population="2"/>`, "", center("ldstation", "a", "1;0.5", 1), center("delaystation", "b", "1", 1)), "network.model.throughput", 1},
	{"what-if", mva(trickle, `<whatIf type="Service Demands" className="c" stationName="cpu" values="5.0;8.0"/>`, center("listation", "cpu", "1", 2)), "sweep.what_if.column.response[1]", 40},
}

func TestAnswers(t *testing.T) {
	for _, c := range answers {
		t.Run(c.name, func(t *testing.T) {
			if got := evaluate(t, c.document, c.expression); math.Abs(got-c.want) > 1e-9 {
				t.Errorf("%s = %v, want %v", c.expression, got, c.want)
			}
		})
	}
}

func TestMeansOfTheDistributions(t *testing.T) {
	row := func(a, b float64) string { return of("vector", scalar("entry", a), scalar("entry", b)) }
	matrices := func(kind, a, b string) string {
		return of("ServiceTimeStrategy", of(kind), of("Par", of("m", a), of("m", b)))
	}
	for distribution, mean := range map[string]float64{
		drawn("DeterministicDistr", 3): 3, drawn("Erlang", 4, 3): 0.75, drawn("GammaDistr", 3, 2): 6, drawn("HyperExp", 0.25, 1, 0.5): 1.75,
		drawn("Lognormal", -1, 2): math.E, drawn("Normal", 50, 1): 50, drawn("Pareto", 3, 2): 3, drawn("Uniform", 1, 2): 1.5,
		drawn("Weibull", 3, 0.5): 6, drawn("CoxianDistr", 1, 0.5, 0.25): 2.5, drawn("MMPP2Distr", 1, 5, 3, 1): 0.25,
		matrices("PhaseTypeDistr", row(1, 0), row(-2, 2)+row(0, -1)):     1.5,
		matrices("MAPDistr", row(-2, 2)+row(0, -1), row(0, 0)+row(1, 0)): 1.5,
	} {
		document := single(nodeSpec{middle: sectionOf("Delay", perClass("ServiceStrategy", rate(1)))}, "", distribution)
		if got := 1 / evaluate(t, document, "network.model.throughput"); math.Abs(got-mean) > 1e-9*mean {
			t.Errorf("mean %v, want %v: %s", got, mean, distribution)
		}
	}
}

func TestText(t *testing.T) {
	const want = `network "model" {
  class "a" {}

  station "q" {
    capacity  = 11
    when_full = "drop"
    arrival   = poisson(2)
    service   = exponential(1 / 3)
  }
}
`
	got, err := imported(t, single(nodeSpec{times: []string{rate(3)}, size: 11, rule: "drop"}, "", rate(2)))
	if err != nil || !strings.HasSuffix(string(got), want) {
		t.Errorf("%v\n%s", err, got)
	}
}

var awkward = []string{"M/M/1", `a "b" \`, "${x} %{y} $${z}", "for", "caf\u00e9", "1"}

func named(name string) string {
	return mva(oneJob, "", center("listation", html.EscapeString(name), "1", 1), center("listation", "other", "1", 2))
}

func TestNamesStayText(t *testing.T) {
	for _, name := range awkward {
		if got := evaluate(t, named(name), networkAddress+member("station", name)+".utilization"); math.Abs(got-1.0/3) > 1e-12 {
			t.Errorf("%q: utilization %v", name, got)
		}
	}
}

var refused = map[string]string{
	`"Semaphore"`:                    strings.Replace(single(nodeSpec{times: fast}, "", rate(1)), `"Queue"`, `"Semaphore"`, 1),
	`"EDDStrategy"`:                  single(nodeSpec{times: fast, order: "EDDStrategy"}, "", rate(1)),
	`"StudentT"`:                     single(nodeSpec{times: []string{drawn("StudentT", 3)}}, "", rate(1)),
	"LoadDependentStrategy":          single(nodeSpec{times: []string{of("LoadDependentStrategy")}}, "", rate(1)),
	`"LoadDependentRoutingStrategy"`: single(nodeSpec{times: fast, routes: []string{of("LoadDependentRoutingStrategy")}}, connect("q", "q"), rate(1)),
	`"setUpTime"`:                    single(nodeSpec{middle: sectionOf("Server", perClass("ServiceStrategy", rate(2)), perClass("setUpTime", rate(1)))}, "", rate(1)),
	"no routing":                     single(nodeSpec{times: fast, routes: []string{of("DisabledRoutingStrategy")}}, "", rate(1)),
	"no service time":                single(nodeSpec{times: []string{"<subParameter/>"}}, "", rate(1)),
	`no node called "ghost"`:         single(nodeSpec{times: fast}, connect("q", "ghost"), rate(1)),
	`is "1,5", but must be`:          mva(oneJob, "", center("listation", "cpu", "1,5", 1)),
	"must be a whole number":         mva(`<closedclass name="c" population="2.5"/>`, "", center("listation", "cpu", "1", 1)),
	"two stations are called":        named("other"),
	"this is no JMT model":           "<pnml/>",
}

func TestRefusals(t *testing.T) {
	for want, document := range refused {
		if _, err := imported(t, document); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "line 1") {
			t.Errorf("want %s, got %v", want, err)
		}
	}
}

// FuzzImport holds that whatever imports is a formatted model in the language.
func FuzzImport(f *testing.F) {
	for _, c := range answers {
		f.Add(c.document)
	}
	for _, document := range refused {
		f.Add(document)
	}
	for _, name := range awkward {
		f.Add(named(name))
	}
	f.Fuzz(func(t *testing.T, document string) {
		if text, err := imported(t, document); err == nil {
			load(t, text)
			if !bytes.Equal(text, hclwrite.Format(text)) {
				t.Errorf("not formatted:\n%s", text)
			}
		}
	})
}
