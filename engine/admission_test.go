package engine_test

import (
	"math"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/engine"
)

// twoClassPool has jobs of classes a and b arrive at a rate of 1 each, and stay for a mean of 1 in the region "r".
func twoClassPool(station, region string) string {
	return lines(`network "n" {; simulation {; jobs = 5000; replications = 8; warmup_jobs = 200; }; class "a" {}; class "b" {}; ` +
		`station "in" {; servers = inf; arrival = poisson(1); service = deterministic(0); route = { pool = 1 }; }; ` +
		`station "pool" {; servers = inf; service = exponential(1); ` + station + `; }; region "r" {; stations = ["pool"]; ` + region + `; }; }`)
}

// The product form of a loss system has the weights 1, 1, 1/2 and 1 for no job, a, two a, and b.
func TestARegionCountsPlaces(t *testing.T) {
	o := run(t, twoClassPool("", "capacity = 2; classes = { a = 1, b = 2 }"))
	o.covers("network.n.class.a.loss_probability", 1.5/3.5)
	o.covers("network.n.class.b.loss_probability", 2.5/3.5)
	o.covers("network.n.region.r.in_system_mean", 3/3.5)
}

// Class a sees an M/M/1/1 queue, and b an M/M/∞ queue.
func TestARegionCountsOnlyItsClasses(t *testing.T) {
	o := run(t, twoClassPool("", `capacity = 1; classes = ["a"]`))
	o.covers("network.n.region.r.loss_probability", 0.5)
	o.covers("network.n.region.r.in_system_mean", 0.5)
	o.covers("network.n.class.b.in_system_mean", 1)
	if overloaded := run(t, strings.Replace(twoClassPool("", `capacity = 1; classes = ["a"]`), "servers = inf\nservice = exponential(1)", "service = exponential(2)", 1)); !math.IsInf(overloaded.rows["network.n.class.b.response_mean"].Number, 1) {
		t.Errorf("the line of a class that no region counts can grow without end, but its response is %+v", overloaded.rows["network.n.class.b.response_mean"])
	}
}

// The birth-death weights are 1, 2, 2, 1, 1/2, …, and b is lost from two jobs on.
func TestOneClassIsLostWhereAnotherWaits(t *testing.T) {
	o := run(t, twoClassPool(`when_full = "block"; class "b" { when_full = "drop" }`, "capacity = 2"))
	o.covers("network.n.class.b.loss_probability", 4.0/7)
	o.covers("network.n.class.a.throughput", 1)
}

// The job that waits outside makes this an M/M/1/3 queue, of which the network has all but that job.
func TestArrivalsPause(t *testing.T) {
	o := run(t, lines(`network "n" {; simulation {; jobs = 5000; replications = 8; warmup_jobs = 200; }; `+
		`station "q" {; arrival = poisson(1); service = exponential(1); capacity = 2; when_full = "pause"; }; }`))
	o.covers("network.n.throughput", 0.75)
	o.covers("network.n.in_system_mean", 1.25)
	o.covers("network.n.response_mean", 1.25/0.75)
	if len(o.Warnings) > 0 {
		t.Errorf("warnings: %v", o.Warnings)
	}
}

func TestMistakesOfAdmission(t *testing.T) {
	for want, source := range map[string]string{
		"take 3 places each": twoClassPool("", "capacity = 2; classes = { b = 3 }"),
		`no class "c"`:       twoClassPool("", `capacity = 2; classes = ["c"]`),
		"needs one":          twoClassPool(`when_full = "block"`, `capacity = 2; discipline = "priority"`),
		"cannot stand still": twoClassPool(`when_full = "pause"; arrival = at([1, 2])`, "capacity = 2"),
	} {
		if _, err := engine.Run(t.Context(), graphOf(t, source), engine.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %s, got %v", want, err)
		}
	}
}
