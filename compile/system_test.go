package compile

import (
	"math"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// The oracles in this file are the meanings and defaults in docs/language/systems.md, written out by hand.

// system writes a system whose client takes the given steps, with the services a and db and more blocks.
func system(steps string, more ...string) string {
	return block(`system "s"`, append([]string{
		block(`client "c"`, "arrival = poisson(1)", "steps = "+steps),
		service("a", "steps = [work(1)]"),
		service("db", block(`endpoint "read"`, "steps = []"), block(`endpoint "write"`, "steps = []")),
	}, more...)...)
}

func service(name string, items ...string) string { return block(`service "`+name+`"`, items...) }

func constantTime(x float64) model.StepTime {
	return model.StepTime{Values: dist.Deterministic{Value: x}}
}

func TestStepsInPlainNumbers(t *testing.T) {
	type steps = []model.Step
	callA, write := model.CallStep{}, model.Target{Service: 1, Endpoint: 1}
	for source, want := range map[string]steps{
		`work("2ms")`: {model.WorkStep{Time: constantTime(0.002)}},
		`[[delay(exponential("1min"))], null, [[reply()]], []]`: {model.DelayStep{Time: model.StepTime{Values: dist.Exponential{Scale: 60}}}, model.ReplyStep{}},
		`concat([send("db.write")], flatten([[fail("10%")]]))`:  {model.SendStep{Target: write}, model.FailStep{Probability: 0.1}},
		`[for i in range(3) : i == 1 ? null : call("a")]`:       {callA, callA},
		`parallel([call("a"), null, [], [call("a"), reply()]])`: {model.ParallelStep{Branches: []steps{{callA}, {}, {callA, model.ReplyStep{}}}, Need: 3}},
		`parallel([call("a"), call("a")], { need = 1 })`:        {model.ParallelStep{Branches: []steps{{callA}, {callA}}, Need: 1}},
		`choose([call("a"), null], [0.25, "75%"])`:              {model.ChooseStep{Branches: []steps{{callA}, {}}, Probabilities: []float64{0.25, 0.75}}},
		`repeat(hold("p", call("a")), 2.5)`:                     {model.RepeatStep{Steps: steps{model.HoldStep{Steps: steps{callA}}}, Count: dist.Deterministic{Value: 2.5}}},
		`call("x.y")`:                                           {model.CallStep{Target: model.Target{Service: 2}}},
		`call("x.y.z.w")`:                                       {model.CallStep{Target: model.Target{Service: 2}}},
		`call("a", { timeout = inf, hedge = inf, backoff = 0, latency = 0, attempts = 1, cancel = null })`: {callA},
		`call("a", { attempts = inf, backoff = "1s" })`:                                                    {model.CallStep{CallOptions: model.CallOptions{Retries: model.Unlimited, Backoff: dist.Deterministic{Value: 1}, BackoffFactor: 2}}},
		`call("db.write", { timeout = "1min", attempts = 3, backoff = exponential(4), backoff_factor = 5, retry_budget = "50%", hedge = 6,
			breaker = { failures = 7, open = 8 }, cancel = true, optional = true, latency = 9 })`: {model.CallStep{Target: write, CallOptions: model.CallOptions{
			Timeout: 60, Retries: 2, Backoff: dist.Exponential{Scale: 4}, BackoffFactor: 5, Budget: &model.RetryBudget{Earned: 0.5}, Hedge: &model.Hedge{After: 6},
			Breaker: &model.Breaker{Failures: 7, Open: 8}, Cancel: true, Optional: true, Latency: dist.Deterministic{Value: 9},
		}}},
	} {
		h := compileSource(t, block("locals", "steps = "+source)+system("local.steps", block(`pool "p"`, "size = 1"), service("x.y", block(`endpoint "z.w"`, "steps = []"))))
		wantEqual(t, decode[model.System](h, "system.s").Clients[0].Steps, want)
	}
}

func TestServiceDefaultsAndOwnPools(t *testing.T) {
	pool := block(`pool "p"`, "size = 3")
	h := compileSource(t, system("[]", pool, service("x", pool, "threads = 2", `steps = hold("p", [])`, block("autoscale", "min = 4", "max = 5", "target = 0.5"))))
	wantEqual(t, decode[model.System](h, "system.s").Services[2], model.Service{
		Name: "x", Endpoints: []model.Endpoint{{Steps: []model.Step{model.HoldStep{InService: true, Steps: []model.Step{}}}}},
		Replicas: 4, Autoscale: &model.Autoscale{Min: 4, Max: 5, Target: 0.5, Interval: 15, Cooldown: 300}, Dispatch: model.AtRandom,
		Threads: 2, WaitingRoom: model.Unlimited, Discipline: model.FIFO, Cores: math.Inf(1), Host: model.NoHost, Pools: []model.Pool{{Name: "p", Size: 3}},
	})
}

func TestDynamicServicesAndEndpoints(t *testing.T) {
	endpoints := block(`dynamic "endpoint"`, "for_each = service.value", block("content", "steps = work(endpoint.key + 1)"))
	h := compileSource(t, system(`call("y.v")`, block(`dynamic "service"`, `for_each = { x = ["t"], y = ["u", "v"] }`, block("content", endpoints))))
	s := decode[model.System](h, "system.s")
	wantEqual(t, s.Clients[0].Steps, []model.Step{model.CallStep{Target: model.Target{Service: 3, Endpoint: 1}}})
	wantEqual(t, s.Services[3].Endpoints[1], model.Endpoint{Name: "v", Steps: []model.Step{model.WorkStep{Time: constantTime(2)}}})
}

// The oracle is the same system, written with the values of that time.
func TestSystemAtATime(t *testing.T) {
	write := func(value string) *model.System {
		return decode[model.System](compileSource(t, block("locals", "n = "+value)+block(`system "s"`,
			block(`client "open"`, "arrival = poisson(local.n)", "steps = repeat(delay(local.n * 2), 2)"),
			block(`client "closed"`, "users = local.n + 1", "think = 1", "steps = []"),
			service("a", "replicas = local.n + 2", "steps = parallel([work(scale(exponential(1), local.n * 3))])"))), "system.s")
	}
	changing := write("schedule([0, 10], [4, 2])")
	wantEqual(t, changing.At(15), write("2"))
	wantEqual(t, len(changing.Schedules()), 5)
}

func TestSystemDiagnostics(t *testing.T) {
	const mistake, badValue = spec.Mistake, spec.BadValue
	local := func(value string) string { return block("locals", "x = "+value) }
	withService := func(items ...string) string { return system(`call("x")`, service("x", items...)) }
	closed := func(users, steps string) string {
		return block(`system "s"`, block(`client "c"`, "users = "+users, "steps = "+steps), service("x", "threads = 1", "waiting_room = 1", "steps = work(1)"))
	}
	autoscale := func(items ...string) string { return block("autoscale", items...) }
	dir := t.TempDir()
	for _, c := range []struct {
		source   string
		severity spec.Severity
		want     string
	}{
		// Names
		{local(`[reply(), repeat(call(«"bd"»), 2)]`) + system("local.x"), badValue, `no service "bd". Did you mean "db"`},
		{system(`send(«"bd.read"»)`), badValue, `Did you mean "db"`},
		{system(`call(«"read"»)`), badValue, `Did you mean "db.read"`},
		{system(`call(«"db.raed"»)`), badValue, `Did you mean "read"`},
		{system(`call(«"db"»)`), badValue, "several endpoints"},
		{system(`call(«"a.b"»)`), badValue, "declares no endpoints"},
		{system(`hold(«"lcok"», [])`, block(`pool "lock"`, "size = 1")), badValue, `Did you mean "lock"`},
		{system(`hold(«"p"», [])`, service("x", "steps = []", block(`pool "p"`, "size = 1"))), badValue, `no pool "p" here`},
		{withService("steps = []", `host = «"m"»`), badValue, `no host "m"`},

		// Steps and options
		{system(`[reply(), [«exponential(1)»]]`), mistake, "write work(…)"},
		{system(`parallel([reply(), «"a"»])`), mistake, `write call("a")`},
		{system(`parallel(«call("a")»)`), mistake, "a list of branches"},
		{system(`parallel([call("a")], { need = «2» })`), badValue, "which is 1"},
		{system(`choose([[], []], «[0.5, 0.4]»)`), badValue, "sum to 0.9"},
		{system(`choose([[]], «[0.5, 0.5]»)`), mistake, "each of the 1 branches"},
		{system(`choose([[], []], [0.5, «50»])`), badValue, "from 0 to 1"},
		{system(`«repeat(3, call("a"))»`), mistake, "step comes first"},
		{system(`repeat([], «inf»)`), badValue, "finite"},
		{system(`work(«"2/s"»)`), mistake, "Expected a time"},
		{system(`delay(«-1»)`), badValue, "0 or more"},
		{local(`{ attempts = 2, «timout» = 1 }`) + system(`call("a", local.x)`), mistake, `Did you mean "timeout"`},
		{local(`{ timeout = «0» }`) + system(`call("a", local.x)`), badValue, "more than 0"},
		{system(`call("a", { «retries» = 2 })`), mistake, `"attempts"`},
		{system(`call("a", { attempts = «0» })`), badValue, "first try counts"},
		{system(`call("a", { breaker = «{ failures = 2 }» })`), badValue, "both failures and open"},
		{system(`call("a", { breaker = { failures = 2, open = «"1B"» } })`), mistake, "Expected a time"},
		{withService("steps = [«work([1, 2])»]"), badValue, `client "c" reaches this step`},

		// Combinations
		{block(`«system "s"»`), badValue, "without clients"},
		{block(`system "s"`, block(`«client "c"»`, "steps = []")), badValue, "Missing arrival or users"},
		{block(`system "s"`, block(`client "c"`, "steps = []", "arrival = poisson(1)", "users = «2»")), badValue, "Both arrival and users"},
		{block(`system "s"`, block(`client "c"`, "steps = []", "arrival = poisson(1)", "think = «2»")), badValue, "Think time without users"},
		{system("[]", block(`«service "x"»`)), badValue, "Missing steps"},
		{withService("«steps» = []", block(`endpoint "e"`, "steps = []")), mistake, "Both steps and endpoints"},
		{withService("steps = []", "choices = «2»"), badValue, "Choices have no effect"},
		{system("[]", block(`host "h"`, "cores = 1"), service("x", "steps = []", "cores = «1»", `host = "h"`)), badValue, "Both cores and host"},
		{system("[]", block(`host "h"`, "cores = «1.5»", `discipline = "fifo"`)), badValue, "Fraction of a core"},
		{withService("steps = []", autoscale("max = 2", "target = «0.5»")), badValue, "Nothing to scale by"},
		{withService("steps = []", "cores = 1", autoscale("min = «3»", "max = 2", "target = 0.5")), badValue, "above its max"},
		{withService("steps = []", "cores = 1", "replicas = «schedule([0, 1], [1, 2])»", autoscale("max = 2", "target = 0.5")), badValue, "Both a schedule and autoscale"},
		{system("[]") + block(`transient "t"`, "model = system.s", "times = «[1]»"), badValue, "followed by windows"},

		// Requests that cannot end
		{withService(`steps = [call("a"), «call("x")»]`), badValue, "Calls that never end"},
		{withService(`steps = choose([repeat(«send("x")», 3), []], [0.5, 0.5])`), badValue, "Calls that never end"},
		{system(`call("y")`, service("x", `steps = choose([call("x"), []], [0.5, 0.5])`), service("y", `steps = [call("x"), «call("y")»]`)), badValue, `back to "y"`},
		{system(`«call("x", { attempts = inf })»`, service("x", "steps = [work(1), fail(1)]")), badValue, "Tries that never end"},
		{system(`«call("x", { attempts = inf })»`, service("x", "steps = work(1)", "threads = 1", "waiting_room = 0")), badValue, "Endless tries in no time"},
		{withService(`steps = [reply(), «hold("p", [work(1), hold("p", [])])»]`, block(`pool "p"`, "size = 1")), badValue, "Certain deadlock"},
		{closed("«1»", `[send("x"), reply(), work(1)]`), badValue, "clock would never move"},
		{closed("«1»", `parallel([call("x"), []], { need = 1 })`), badValue, "clock would never move"},
		{closed("«3»", `call("x")`), badValue, "turned away at once"},
	} {
		wantDiagnostic(t, dir, c.source, c.severity, c.want)
	}

	// Each of these is the nearest valid model to one above.
	for _, source := range []string{
		withService(`steps = choose([repeat(send("x"), 3), []], [0.3, 0.7])`),
		withService(`steps = hold("p", hold("p", []))`, block(`pool "p"`, "size = 2")),
		withService(`steps = [hold("p", []), hold("p", [])]`, block(`pool "p"`, "size = 1")),
		closed("2", `call("x")`),
		closed("3", `call("x", { latency = 0.1 })`),
		block(`system "s"`, block(`client "c"`, "arrival = at([0, 1])", "steps = work([1, 2])")),
	} {
		if found := compileIn(t, dir, source, Options{}).diagnostics(); len(found) > 0 {
			t.Errorf("%s\ngot %v, want no diagnostic", source, found)
		}
	}
}

// Sharing can double the steps at each use. That must be refused without making them.
func TestSharedStepsAreCountedAtEachUse(t *testing.T) {
	for _, double := range []string{"[x, x]", "parallel([x, x])", "repeat([x, x], 1)"} {
		steps := "reply()"
		for range 60 {
			steps = "[for x in [" + steps + "] : " + double + "][0]"
		}
		found := compileSource(t, system(steps)).diagnostics()
		if len(found) != 1 || !strings.Contains(found[0].Detail, "limit of 200000 steps") {
			t.Errorf("%s: got %v, want the limit on steps", double, found)
		}
	}
}

func TestIdleSettingsOfSystems(t *testing.T) {
	const all = `call("a"), call("db.read"), call("db.write"), `
	withCall := func(options string) string { return system(`[` + all + `call("a", {` + options + `})]`) }
	withService := func(items ...string) string { return system(`[`+all+`call("x")]`, service("x", items...)) }
	for source, want := range map[string]string{
		withCall(`timeout = 2, hedge = 1, attempts = 3, backoff = 1, backoff_factor = 3, retry_budget = 0.1, cancel = true`): "",
		withCall(`backoff = 1, retry_budget = 0.1`):                                                           `backoff of the call of "a" (m.hcl:4), retry_budget of the call of "a" (m.hcl:4)`,
		withCall(`attempts = 3, backoff_factor = 3`):                                                          `backoff_factor of the call of "a" (m.hcl:4)`,
		withCall(`timeout = 1, hedge = 1`):                                                                    `hedge of the call of "a" (m.hcl:4)`,
		withCall(`cancel = true`):                                                                             `cancel of the call of "a" (m.hcl:4)`,
		system(`[` + all + `[for n in [1, 2] : call("a", { attempts = n, backoff = 1 })]]`):                   "",
		system(`[` + all + `parallel([call("a", { cancel = true }), work(1)], { need = 1 })]`):                "",
		system(`call("db.read")`):                                                                             `Service "a", Endpoint "write" of service "db"`,
		system(`[`+all+`]`, block(`pool "p"`, "size = 1"), block(`host "h"`, "cores = 1")):                    `cores of host "h", size of pool "p"`,
		withService("steps = delay(1)", "cores = 1", "waiting_room = 1", `dispatch = "shortest"`):             `cores of service "x", waiting_room of service "x", dispatch of service "x"`,
		withService("steps = work(1)", "cores = 1", "threads = 1", "waiting_room = 1", `dispatch = "random"`): "",
	} {
		h := compileSource(t, source)
		decoded, err := h.task("system.s").Decode(h.scope(), "system.s", &Storage{FindIdle: true})
		var places []string
		for _, idle := range decoded.Idle {
			place, _, _ := strings.Cut(idle.Warning, " has no effect: ")
			places = append(places, strings.ReplaceAll(place, "`", ""))
		}
		if got := strings.Join(places, ", "); err != nil || got != want {
			t.Errorf("%s\ngot %q and %v, want %q", source, got, err, want)
		}
	}
}
