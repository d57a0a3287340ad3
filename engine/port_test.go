package engine_test

import (
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/engine"
)

const policer = `shaper "edge" {
  kind         = "token_bucket"
  arrival      = poisson("20/s")
  rate         = "5/s"
  burst        = 3
  waiting_room = 0
}
`

func queueWith(attributes string) string {
	return "queue \"q\" {\n" + strings.ReplaceAll(attributes, ";", "\n") + "\n}\n"
}

func TestPlanFindsThePortsMistakesWithoutSolving(t *testing.T) {
	const rare, behind = "simulation { rare = true }", `arrival = shaper.edge.departures; service = exponential("10ms");`
	const heavy = `arrival = poisson("1/s"); service = lognormal("500ms", 1);`
	for attributes, want := range map[string]string{
		heavy + `capacity = 30; method = "simulate";` + rare:           "heavy tail",
		heavy + `capacity = 30; method = "both";` + rare:               "heavy tail",
		heavy + `capacity = 30;` + rare:                                "", // It is solved exactly.
		heavy + `method = "simulate";` + rare:                          "", // It loses nothing.
		behind + "capacity = 30;" + rare:                               "departures of another block",
		behind + `discipline = "priority"; class "a" {}; class "b" {}`: "needs a priority",
		`arrival = poisson("1Mbit/s"); service = exponential("1ms")`:   "mean size of a packet",
	} {
		_, _, err := engine.Plan(t.Context(), graphOf(t, policer+queueWith(attributes)), engine.Options{})
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", attributes, err, want)
		}
	}
}

// All that enters the policer would overload the queue, and what leaves it does not.
func TestPlanDoesNotTakeAPolicedQueueForOverloaded(t *testing.T) {
	steps, warnings, err := engine.Plan(t.Context(), graphOf(t, policer+queueWith(`arrival = shaper.edge.departures; service = exponential("100ms")`)), engine.Options{})
	if err != nil || len(warnings) > 0 || strings.HasPrefix(steps[1].Method, "exact") {
		t.Errorf("got %v, %v and %v", steps, warnings, err)
	}
}

func TestWeightsOfClassesThatShareNoPriorityAreWarnedOf(t *testing.T) {
	for priority, idle := range map[string]bool{"1": false, "2": true} {
		source := queueWith(`discipline = "wfq"; arrival = poisson("1/s"); service = exponential("10ms");` +
			`class "a" {; priority = 1; weight = 3; }; class "b" { priority = ` + priority + " }")
		_, warnings, err := engine.Plan(t.Context(), graphOf(t, source), engine.Options{})
		warned := false
		for _, w := range warnings {
			warned = warned || strings.Contains(w.Text, "a priority to itself")
		}
		if err != nil || warned != idle {
			t.Errorf("with the priorities 1 and %s: %v, %v", priority, warnings, err)
		}
	}
}

func TestAPlotRefusesAWidthOrKindsThatCannotBeDrawn(t *testing.T) {
	for attribute, want := range map[string]string{
		`width = "89mm"`: "", `width = "252 pt"`: "", `width = 3.5`: "expected a width", `width = "3mm"`: "expected a width", `width = "nanin"`: "expected a width",
		`kind = ["line", "scatter"]`: "", `kind = ["line"]`: "one for each column", `kind = ["line", "bar"]`: "can share a plot", `kind = ["line", "dots"]`: "no kind",
		`legend = "top"`: "object",
	} {
		source := "variable \"x\" { default = 1 }\nsweep \"s\" {\nvary = { x = [1, 2] }\noutputs = { a = var.x, b = var.x }\nplot {\ny = [\"a\", \"b\"]\n" + attribute + "\n}\n}\n"
		_, _, err := engine.Plan(t.Context(), graphOf(t, source), engine.Options{})
		if (err == nil) != (want == "") || err != nil && !strings.Contains(strings.ToLower(err.Error()), want) {
			t.Errorf("%s: got %v, want %q", attribute, err, want)
		}
	}
}
