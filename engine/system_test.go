package engine_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/engine"
)

// twoServices makes one request every 10 s, so nothing waits. The oracle is the sum of the steps' times.
var twoServices = lines(`variable "extra" { default = [] }; locals { locked = hold("p", delay(2)) }; system "s" {; ` +
	`client "c" {; arrival = deterministic(10); steps = [call("a.x"), call("b.y"), var.extra]; }; ` +
	`service "a" {; pool "p" { size = 1 }; endpoint "x" { steps = [work(1), local.locked] }; }; ` +
	`service "b" {; endpoint "y" { steps = local.locked }; }; pool "p" { size = 2 }; simulation { jobs = 1000 }; }`)

func TestEachServiceHasItsOwnEndpointsAndPools(t *testing.T) {
	o := run(t, twoServices+lines(`transient "t" {; model = system.s; every = 100; until = 300; }; `+
		`output "names" { value = join(" ", [for s in system.s.service : join("", concat(keys(s.endpoint), keys(s.pool)))]) }; `+
		`output "step" { value = local.locked }`))
	for address, want := range map[string]float64{
		"system.s.client.c.response_mean":                      5,
		"system.s.service.a.endpoint.x.response_mean":          3,
		"system.s.service.b.endpoint.y.response_mean":          2,
		"transient.t.service.a.pool.p.utilization[1]":          0.2,
		"transient.t.pool.p.utilization[1]":                    0.1,
		"transient.t.total.service.a.endpoint.x.response_mean": 3,
	} {
		o.exact(address, want)
	}
	for address, want := range map[string]string{"output.names": "xp y", "output.step": `hold("p", delay(2))`} {
		if got := o.rows[address].Text; got != want {
			t.Errorf("%s is %q, want %q", address, got, want)
		}
	}
	_, err := engine.Eval(t.Context(), graphOf(t, twoServices), "system.s.service.b.endpoint.x.throughput", engine.Options{})
	if want := `system.s.service.b has no endpoint "x"`; err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %s", err, want)
	}
}

// The points differ only in the type of a step or in what it holds, which the key of a solution must tell apart.
func TestASweepVariesSteps(t *testing.T) {
	o := run(t, twoServices+lines(`sweep "w" {; vary = { extra = [[], call("b"), send("b"), repeat(delay(1), 1), repeat(delay(3), 1)] }; `+
		`outputs = { r = system.s.client.c.response_mean }; }; output "r" { value = sweep.w.column.r }`))
	for address, want := range map[string]float64{"output.r[0]": 5, "output.r[1]": 7, "output.r[2]": 5, "output.r[3]": 6, "output.r[4]": 8} {
		o.exact(address, want)
	}
}

func TestAnOptionThatASweepGivesAnEffectIsNotIdle(t *testing.T) {
	model := strings.Replace(twoServices, `call("a.x")`, `call("a.x", { attempts = var.n, retry_budget = 0.1 })`, 1) + lines(`variable "n" { default = 1 }`)
	if o := run(t, model); !o.warns("`retry_budget` of the call") {
		t.Errorf("got %v, want a warning of the budget", o.Warnings)
	}
	if o := run(t, model+lines(`sweep "w" {; vary = { n = [1, 2] }; outputs = { r = system.s.client.c.throughput }; }`)); o.warns("has no effect") {
		t.Errorf("got %v, want no idle setting", o.Warnings)
	}
}

// While every try times out, the service gets three times the rate, and it can do 100 a second.
func TestRecoversInChecksSweepsAndSearches(t *testing.T) {
	model := lines(`variable "rate" { default = 60 }; simulation {; jobs = 500; replications = 4; }; system "s" {; ` +
		`client "c" {; arrival = poisson(var.rate); steps = [call("a", { timeout = 0.2, attempts = 3 })]; }; ` +
		`service "a" {; threads = 1; steps = [work(exponential(0.01))]; }; }; check "back" { condition = !system.s.recovers }; `)
	o := run(t, model+lines(`sweep "w" {; vary = { rate = [20, 50] }; outputs = { r = system.s.recovers }; }; output "r" { value = sweep.w.column.r }; `+
		`optimize "most" {; vary = { rate = [10, 25, 40, 55] }; maximize = var.rate; subject_to = [system.s.recovers]; }`))
	for address, want := range map[string]float64{"system.s.recovers": 0, "output.r[0]": 1, "output.r[1]": 0, "optimize.most.best.rate": 25} {
		if row, ok := o.rows[address]; !ok || row.Number != want || row.CI != 0 {
			t.Errorf("%s is %+v, want %v", address, row, want)
		}
	}
	if !o.Checks[0].Passed || !o.warns("sustains a retry storm") {
		t.Errorf("got %+v and %v", o.Checks, o.Warnings)
	}
	if o = run(t, strings.Replace(model, "default = 60", "default = 32", 1)); !o.Checks[0].Undecided || o.rows["system.s.recovers"].CI != 1 {
		t.Errorf("at the edge: got %+v and %v", o.Checks, o.Warnings)
	}
}

func TestATransientOfASystemHasAPrecisionOfItsOwn(t *testing.T) {
	model := lines(`system "s" {; client "c" {; arrival = poisson(50); steps = [work(exponential(0.1))]; }; }; ` +
		`transient "t" {; model = system.s; until = 20; }; `)
	for settings, want := range map[string]string{"replications = 4": "within 5%", "replications = 4; precision = 0.1": "within 10%"} {
		o := run(t, model+lines("simulation {; "+settings+"; }"))
		if notes := fmt.Sprint(o.Blocks[len(o.Blocks)-1].Exhibits); !strings.Contains(notes, want) {
			t.Errorf("%s: no note says %q", settings, want)
		}
	}
}
