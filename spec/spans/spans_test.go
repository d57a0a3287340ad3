package spans

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// oneLine takes the layout out of a model, so that steps can be compared.
func oneLine(model string) string {
	return strings.NewReplacer("[ ", "[", ", ]", "]").Replace(strings.Join(strings.Fields(model), " "))
}

func TestStepsFollowTheSpans(t *testing.T) {
	front := served("r", "", "front", 0, 20)
	for name, c := range map[string]struct {
		traces [][]made
		want   []string
	}{
		"a pair of spans gives the latency, whatever the callee's clock says": {
			[][]made{{front, asked("c", "r", "front", 2, 12), served("s", "c", "db", -500, -494)}},
			[]string{`[work("10ms"), call("db", { latency = "2ms" })]`, `[work("6ms")]`},
		},
		"a shared id": {
			[][]made{{front, asked("c", "r", "front", 2, 12), served("c", "r", "cart", 3, 11), asked("q", "c", "cart", 4, 7).to("sql")}},
			[]string{`call("cart", { latency = "1ms" })`, `[work("5ms"), call("sql")]`, `has no spans of its own`},
		},
		"calls in parallel, one branch with two": {
			[][]made{{front, served("a", "r", "a", 1, 11), served("b", "r", "b", 1, 4), served("c", "r", "c", 4, 9), served("d", "r", "d", 12, 15)}},
			[]string{`[work("7ms"), parallel([call("a"), [call("b"), call("c")]]), call("d")]`},
		},
		"a fan-out of varying width": {
			[][]made{
				{front, served("a", "r", "a", 0, 5), served("b", "r", "a", 0, 5)},
				{front, served("a", "r", "a", 0, 5), served("b", "r", "a", 0, 5), served("c", "r", "a", 0, 5)},
			},
			[]string{`choose([for n in [2, 3] : parallel([for i in range(n) : call("a")])], [0.5, 0.5])`},
		},
		"a loop inside an internal span": {
			[][]made{
				{front, served("i", "r", "front", 0, 15).as(""), served("a", "i", "a", 1, 3), served("b", "i", "a", 4, 6)},
				{front, served("a", "r", "a", 1, 5)},
			},
			[]string{`[work("16ms"), repeat(call("a"), discrete([1, 2], [0.5, 0.5]))]`},
		},
		"a cache that sometimes misses": {
			append(slices.Repeat([][]made{{front, served("a", "r", "cache", 1, 2)}}, 3), []made{front, served("a", "r", "cache", 1, 2), served("b", "r", "db", 3, 12)}),
			[]string{`[call("cache"), choose([work("19ms"), [work("10ms"), call("db")]], [0.75, 0.25])]`},
		},
		"a message, whose work is below the span of its receipt": {
			[][]made{{front, asked("p", "r", "front", 5, 6).as("producer"), served("c", "p", "mail", 50, 51).as("consumer"), served("w", "c", "mail", 51, 90).as("")}},
			[]string{`[work("20ms"), send("mail")]`, `[work("40ms")]`},
		},
		"a call that outlasts its request": {
			[][]made{{front, asked("c", "r", "front", 15, 60), served("s", "c", "audit", 16, 59)}},
			[]string{`[work("20ms"), send("audit")]`},
		},
		"a skewed callee without a client's span keeps its place": {
			slices.Repeat([][]made{{front, served("a", "r", "db", 102, 110), served("b", "r", "db", 111, 118)}}, 3),
			[]string{`[work("5ms"), repeat(call("db"), 2)]`},
		},
		"a missing parent": {
			[][]made{{front, served("s", "lost", "db", 3, 8)}},
			[]string{`[work("15ms"), call("db")]`, `parents are missing: 1 span.`, `of 1 request.`},
		},
		"a root whose caller is not traced": {
			[][]made{{served("r", "outside", "front", 0, 20), asked("x", "lost", "front", 70, 80)}},
			[]string{`steps = [call("front")]`, `is not known: 1 span.`},
		},
		"a lost server span is still a call": {
			[][]made{{front, asked("c", "r", "front", 2, 12), served("s", "c", "db", 2, 12)}, {front, asked("c", "r", "front", 2, 12)}},
			[]string{`[work("10ms"), call("db")]`},
		},
		"a failure that is passed on is counted once": {
			append(slices.Repeat([][]made{{front, served("a", "r", "db", 1, 6)}}, 3), []made{served("r", "", "front", 0, 7).failing(), served("a", "r", "db", 1, 6).failing()}),
			[]string{`[work("15ms"), call("db")]`, `[work("5ms"), fail(0.25)]`, `25% errors`},
		},
		"a failure that is survived": {
			[][]made{{front, served("a", "r", "ads", 1, 6).failing()}, {front, served("a", "r", "ads", 1, 6)}},
			[]string{`call("ads", { optional = true })`},
		},
		"endpoints without their ids, and names as text": {
			[][]made{
				{{id: "r", service: "a.b", name: "GET /users/17?x=1", end: 5}}, {{id: "r", service: "a.b", name: "GET /users/23", end: 5}},
				{{id: "r", service: "a.b", name: "${x}\n\"", end: 5}},
			},
			[]string{`{ "a_b.GET /users/{id}" = 0.667 "a_b.$${x} \"" = 0.333 }`, `default = "10/s"`},
		},
		"spans that were exported twice": {
			[][]made{{front, front, served("a", "r", "db", 1, 6), served("a", "r", "db", 1, 6)}},
			[]string{`[work("15ms"), call("db")]`, `2 spans of 1 request.`},
		},
	} {
		t.Run(name, func(t *testing.T) {
			model := imported(t, asZipkin(c.traces))
			for _, want := range c.want {
				if !strings.Contains(oneLine(model), want) {
					t.Errorf("want %s in\n%s", want, model)
				}
			}
			for format, content := range map[string]string{"Jaeger": asJaeger(c.traces), "OTLP": asOTLP(c.traces)} {
				if other := imported(t, content); other != model {
					t.Errorf("%s gives\n%s\nbut Zipkin\n%s", format, other, model)
				}
			}
			simulate(t, model, 40)
		})
	}
}

// randomTrace draws a request with too many shapes to list: optional calls, a loop and a fan-out, and a slow mode.
func randomTrace(random *rand.Rand) []made {
	trace := []made{{}}
	now := random.ExpFloat64()
	callAt := func(service string, start float64) (end float64) {
		id := fmt.Sprint("s", len(trace))
		work := 2 * random.ExpFloat64()
		if service == "db" && random.Float64() < 0.2 {
			work += 15
		}
		end = start + work + 0.5*random.ExpFloat64()
		trace = append(trace, asked("c"+id, "r", "front", start, end), served(id, "c"+id, service, 300+start, 300+start+work))
		return end
	}
	for _, service := range []string{"auth", "flags", "quota", "geo"} {
		if random.IntN(2) == 0 {
			now = callAt(service, now)
		}
	}
	for range 1 + random.IntN(12) {
		now = callAt("db", now)
	}
	start := now
	for range 2 + random.IntN(4) {
		now = max(now, callAt("shard", start))
	}
	trace[0] = served("r", "", "front", 0, now)
	return trace
}

// The oracle is the sample itself: the model must give back its latencies and its calls.
func TestAModelGivesBackWhatWasMeasured(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	const requests = 1000
	var traces [][]made
	var latencies []float64
	calls := map[string]float64{}
	for range requests {
		trace := randomTrace(random)
		traces = append(traces, trace)
		latencies = append(latencies, trace[0].end/1000)
		for _, m := range trace {
			if m.kind == "server" {
				calls[m.service]++
			}
		}
	}
	slices.Sort(latencies)
	model := imported(t, asZipkin(traces))
	if lines := strings.Count(model, "\n"); lines > 130 {
		t.Errorf("the model has %d lines:\n%s", lines, model)
	}
	run := simulate(t, model, 20_000)
	near := func(address string, want, tolerance float64) {
		t.Helper()
		if row, _ := run.Value("system.model." + address); !(math.Abs(row.Number/want-1) <= tolerance) {
			t.Errorf("%s is %g, but %g was measured", address, row.Number, want)
		}
	}
	near("client.traffic.response_mean", mean(latencies), 0.03)
	near("client.traffic.response_p99", quantile(latencies, 0.99), 0.12)
	for service, count := range calls {
		near("service."+service+".arrival_rate", 10*count/requests, 0.04)
	}
}

func TestAFolderJoinsTheFilesOfATrace(t *testing.T) {
	first := save(t, "front.jsonl", asOTLP([][]made{{served("r", "", "front", 0, 20)}}))
	folder := filepath.Dir(first)
	for name, content := range map[string]string{"db.json": asZipkin([][]made{{served("a", "r", "db", 1, 6)}}), "notes.txt": "not spans"} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	model, err := Import(folder)
	if err != nil || !strings.Contains(oneLine(string(model)), `[work("15ms"), call("db")]`) {
		t.Errorf("got %v and\n%s", err, model)
	}
}

func TestEveryBadFileOfAFolderIsNamed(t *testing.T) {
	folder := filepath.Dir(save(t, "a.json", "["))
	if err := os.WriteFile(filepath.Join(folder, "b.json"), []byte("]"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Import(folder); err == nil || !strings.Contains(err.Error(), "a.json:1: ") || !strings.Contains(err.Error(), "b.json:1: ") {
		t.Errorf("got %v", err)
	}
}

func TestTheHeaderTellsOfGuesses(t *testing.T) {
	content := asZipkin([][]made{{served("r", "", "front", 0, 20), asked("c", "r", "front", 1, 2).as("caller"), served("s", "r", "db", 3, 4)}})
	content = strings.NewReplacer(`"timestamp": 1700000000003000`, `"timestamp": null`, `"front"`, "\"caf\xe9\"").Replace(content)
	model := imported(t, content)
	for _, want := range []string{"no start or no end: 1 span.", "or consumer: 1 span.", "Windows-1252", `service "café"`} {
		if !strings.Contains(model, want) {
			t.Errorf("want %s in\n%s", want, model)
		}
	}
}

func TestBadFilesAreNamed(t *testing.T) {
	good := asOTLP([][]made{{served("r", "", "front", 0, 20)}})
	for content, want := range map[string]string{
		"":                         "holds no finished span",
		`{"name": "package"}`:      "holds no finished span",
		good + good[:len(good)/2]:  "spans.json:2: the file ends inside a record",
		good + good + "\n\x0a\x12": "not JSON",
		good + "]":                 "spans.json:2: the record that starts here is not JSON",
		strings.Repeat("[", 100):   "nest too deeply",
		`{"resourceSpans": 3}`:     "must be a list",
		strings.Replace(good, `"1700000000000000000"`, `"noon"`, 1):                      `"noon" is no time`,
		strings.Replace(good, `"name": "front"`, `"name": 3`, 1):                         "cannot be a number",
		`[{"traceId": "a", "id": "b", "binaryAnnotations": []}]`:                         "version 1",
		`[{"traceId": "a", "id": "b", "timestamp": 1700000000000000000, "duration": 5}]`: "outside the years",
		asZipkin([][]made{{served("a", "b", "x", 0, 1), served("b", "a", "x", 0, 1)}}):   "every span has a parent",
	} {
		if _, err := Import(save(t, "spans.json", content)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q gives %v, want %q", content, err, want)
		}
	}
}

func FuzzImport(f *testing.F) {
	traces := [][]made{randomTrace(rand.New(rand.NewPCG(3, 4)))}
	for _, content := range []string{asZipkin(traces), asJaeger(traces), asOTLP(traces)} {
		f.Add(content)
	}
	f.Fuzz(func(t *testing.T, content string) {
		model, err := Import(save(t, "spans.json", content))
		if err == nil && (strings.Contains(string(model), "(NaN") || strings.Contains(string(model), " NaN)")) {
			t.Errorf("the model holds a NaN:\n%s", model)
		}
	})
}
