package engine_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/engine"
)

// These tests are of features that meet in one model.

// A load test of M/M/1 gives a service time of 20 ms. By Erlang C, 80/s then see a mean response of 55.6 ms at two
// servers and of 23.9 ms at three, and 30/s see 50 ms at one and 22 ms at two.
func TestASearchInOneModuleTakesTheCalibrationOfAnother(t *testing.T) {
	o := folders{
		"test/main.hcl": loadTest + outputBlock("time", "calibrate.c.best.s"),
		"plan/main.hcl": `
variable "rate" {}
variable "time" {}
variable "servers" { default = 8 }
queue "q" {
  arrival = poisson(var.rate)
  service = exponential(var.time)
  servers = var.servers
}
optimize "least" {
  vary       = { servers = range(1, 9) }
  minimize   = var.servers
  subject_to = [queue.q.response_mean < "30ms"]
}
output "servers" { value = optimize.least.best.servers }`,
		"main.hcl": callOf("test", "./test") + outputBlock("servers", "[for m in module.plan : m.servers]") +
			callOf("plan", "./plan", `for_each = { a = "30/s", b = "80/s" }`, "rate = each.value", "time = module.test.time"),
	}.run(t)
	o.exact("output.servers[0]", 2)
	o.exact("output.servers[1]", 3)
}

// The oracle is a separate program's Markov chain, whose state lists the classes in service and in line: 91 states in
// order of arrival, and 51 by priority. A batch takes the service time of its first job.
func TestBatchesWithPatienceAndClasses(t *testing.T) {
	const source = `
queue "q" {
  waiting_room = 3
  discipline   = %q
  METHOD
  batch { size = 2 }
  class "a" {
    arrival  = poisson(0.6)
    service  = exponential(0.8)
    patience = exponential(1)
    priority = 1
  }
  class "b" {
    arrival  = poisson(0.9)
    service  = exponential(2)
    patience = exponential(4)
    priority = 2
  }
  simulation {
    jobs         = 1500
    replications = 20
    warmup_jobs  = 100
  }
}
output "residual" { value = queue.q.residual_mean }`
	results := []string{"class.a.abandon_probability", "class.b.abandon_probability", "class.b.in_system_mean", "loss_probability", "batch_size_mean"}
	for discipline, want := range map[string]struct {
		results  []float64
		residual float64
	}{
		"fifo":     {[]float64{0.4831763006, 0.2421816908, 1.9027938464, 0.1674429510, 1.3863728865}, 1.6224522},
		"priority": {[]float64{0.4435017104, 0.2375272188, 1.8431306278, 0.1593056690, 1.3733293102}, 1.5416912},
	} {
		byAddress := map[string]float64{}
		for i, name := range results {
			byAddress["queue.q."+name] = want.results[i]
		}
		byEachMethod(t, fmt.Sprintf(source, discipline), byAddress).covers("output.residual", want.residual)
	}
}

// Jobs come at 0, 1, 1 and 3. The first is served alone until 2, and the next two together until 4. So the arrivals
// find 0, 1, 1 and 1 of service left.
func TestABatchCountsOnceInTheResidualService(t *testing.T) {
	o := run(t, hclBlock(`queue "q"`, "arrival = at([0, 1, 1, 3])", "service = deterministic(2)", "batch { size = 2 }")+
		outputBlock("residual", "queue.q.residual_mean"))
	o.exact("output.residual", 0.75)
}

// The oracle is flow balance: a system that loses nothing passes on the throughput of the queue that feeds it.
func TestAnyQueueCanFeedASystem(t *testing.T) {
	const source = `
system "s" {
  client "c" {
    arrival = queue.q.departures
    steps   = [delay(0.1)]
  }
}
simulation {
  jobs         = 1000
  replications = 8
}`
	for rule, throughput := range map[string]float64{
		"batch { size = 3 }": 0.5,
		"balk = [0.2]":       0.4,
		"servers = schedule([0, 1], [0, 3], { repeat = 2 })": 0.5,
		"waiting_room = 0\nretry { delay = exponential(1) }": 0.5,
	} {
		run(t, mm1("q", "0.5", rule)+source).covers("system.s.client.c.throughput", throughput)
	}
}

// The oracle is flow balance again. The exact throughput of the closed network is that of the queue behind it.
func TestAScheduledPopulationCanFeedAQueue(t *testing.T) {
	o := run(t, hclBlock(`network "n"`, "population = schedule([0, 5], [1, 4], { repeat = 10 })",
		hclBlock(`station "a"`, "servers = inf", "service = exponential(1)", "route = { b = 1 }"),
		hclBlock(`station "b"`, "service = exponential(1)", "route = { a = 1 }"))+
		hclBlock(`queue "q"`, "arrival = network.n.station.b.departures", "service = exponential(0.1)")+
		"simulation {\n jobs = 1000\n replications = 8\n}\n")
	o.covers("queue.q.throughput", o.rows["network.n.station.b.throughput"].Number)
}

// Station a has 1.3 servers on average, so they are busy for about 0.8 / 1.3 of their time. The one at b is for 0.4 of it.
func TestTheBottleneckCountsTheServersOnDuty(t *testing.T) {
	o := run(t, hclBlock(`network "n"`, simulated,
		hclBlock(`station "a"`, "arrival = poisson(0.8)", "service = exponential(1)", "route = { b = 1 }",
			"servers = schedule([0, 9], [1, 4], { repeat = 10 })"),
		hclBlock(`station "b"`, "service = exponential(0.5)"))+"simulation {\n jobs = 500\n replications = 4\n}\n")
	if got := o.rows["network.n.bottleneck"].Text; got != "a" {
		t.Errorf("the bottleneck is %q", got)
	}
}

// The server is on duty for 5 s of 10, and then ends its batch. So it passes about 0.6 × 4 jobs a second.
func TestAnOverloadOverTheCycleGoesStraightToTheSimulator(t *testing.T) {
	for rate, method := range map[string]string{"3": "simulat", "2": "periodic ctmc"} {
		source := mm1("q", rate, "servers = schedule([0, 5], [0, 1], { repeat = 10 })\nbatch { size = 4 }")
		steps, _, err := engine.Plan(t.Context(), graphOf(t, source), engine.Options{})
		if err != nil || !strings.Contains(steps[0].Method, method) {
			t.Errorf("at the rate %s the plan is %+v: %v", rate, steps, err)
		}
	}
}

// In M/M/1 at a load of 0.053, that share of the jobs wait, and the 95th percentile of the wait is log(1.06) / 0.947.
// Many short runs see under 5% wait, and so a percentile of 0.
func TestTheIntervalOfAPercentileReachesPastAnAtom(t *testing.T) {
	const queues = 100
	o := run(t, mm1("q", "0.053", simulated+fmt.Sprintf("\nfor_each = [for i in range(%d) : tostring(i)]", queues))+
		"simulation {\n jobs = 500\n replications = 10\n warmup_jobs = 10\n}\n")
	var zeros, covered int
	for i := range queues {
		row := o.rows[fmt.Sprintf(`queue.q["%d"].wait_p95`, i)]
		zeros += count(row.Number == 0)
		covered += count(math.Abs(row.Number-math.Log(1.06)/0.947) <= row.CI)
	}
	if zeros < 10 || covered < 89 {
		t.Errorf("of %d percentiles, %d are 0 and %d cover the truth", queues, zeros, covered)
	}
}

// An exponential fit has the mean of its samples, and so must have the same interval.
func TestAFitOfDrawsHasTheirInterval(t *testing.T) {
	o := run(t, `variable "x" { default = 1 }`+"\n"+
		hclBlock(`sweep "s"`, "sample = { x = uniform(1, 3) }", "points = 68", "outputs = { y = 2 * var.x }")+
		hclBlock(`fit "f"`, "samples = sweep.s.column.y", `family = "exponential"`)+
		outputBlock("fitted", "mean(fit.f.distribution)")+outputBlock("drawn", "mean(sweep.s.column.y)"))
	o.covers("output.fitted", 4)
	if fitted, drawn := o.rows["output.fitted"].CI, o.rows["output.drawn"].CI; math.Abs(fitted-drawn) > 1e-6*drawn {
		t.Errorf("the half-widths are %v and %v", fitted, drawn)
	}
}

func TestRemediesCanBeFollowed(t *testing.T) {
	wantError(t, mm1("q", "0.5", "patience = inf"), "leave the attribute out")
	model := folders{
		"main.hcl":   callOf("m", "./m"),
		"m/main.hcl": mm1("q", "schedule([0, 1], [0.5, 0.2])", "") + outputBlock("wait", "queue.q.wait_mean"),
	}
	const want = `Add to the module a block transient "over_time" with model = queue.q,`
	if _, err := engine.Run(t.Context(), model.graph(t), engine.Options{}); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error with %q", err, want)
	}
}
