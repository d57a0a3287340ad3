package compile

import (
	"strings"
	"testing"
)

// The oracles in this file are the sections "Sweeps" and "Searches" of docs/language/studies.md.

var twoVariables = block(`variable "load"`, "default = 1") + block(`variable "servers"`, "default = 1")

func TestDesignOfASweep(t *testing.T) {
	for _, c := range []struct {
		items            string
		points           int
		columns, warning string
	}{
		{"vary = { servers = [1, 2, 3], load = [1, 2] }", 6, "[]", ""},
		{`rows = [{ note = "a", servers = 1 }, { servers = 2, note = "b" }]`, 2, "[{note -1} {servers 1}]", ""},
		{"rows = [{ servers = 1 }, { servers = 2 }]\nvary = { load = [1, 2, 3] }", 6, "[{servers 1}]", ""},
		{"rows = [{ load = 1, server = 2 }]", 1, "[{load 0} {server -1}]", "nearly matches `var.servers`"},
		{"rows = [{ note = 1 }]", 1, "[{note -1}]", "the rows set nothing"},
	} {
		h := compileSource(t, twoVariables+block(`sweep "s"`, "outputs = { x = var.load / var.servers }", c.items))
		design, err := h.task("sweep.s").Design(h.scope())
		if err != nil {
			t.Fatal(err)
		}
		wantPrinted(t, c.items, design.Columns, c.columns)
		warnings := strings.Join(design.Warnings, " ")
		if design.Points != c.points || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%s: %d points, warnings %q", c.items, design.Points, warnings)
		}
		for _, row := range design.Rows {
			wantEqual(t, row.Keys, design.Rows[0].Keys)
		}
	}
}

func TestOutputsAreSeparateIfTheirNamesAreFixed(t *testing.T) {
	for outputs, want := range map[string][]string{
		`{ b = 1, "a b" = 2 }`:          {"b", "a b"},
		`{ b = 1, "x${var.load}" = 2 }`: {""},
		`{ (var.load) = 1 }`:            {""},
		`{ for x in ["a"] : x => 1 }`:   {""},
	} {
		h := compileSource(t, twoVariables+block(`sweep "s"`, "vary = { load = [1] }", "outputs = "+outputs))
		var names []string
		for _, output := range h.task("sweep.s").Study.Outputs {
			names = append(names, output.Name)
		}
		wantEqual(t, names, want)
	}
}

func TestSearch(t *testing.T) {
	h := compileSource(t, twoVariables+mm1("q")+block("locals", "wait = queue.q.wait_mean", "levels = [1, 2]")+
		block(`optimize "cheap"`, "vary = { servers = local.levels, load = between(1, 2) }", "minimize = 2 * var.servers",
			"subject_to = [local.wait < 1, (var.load == 1 && var.servers > 0), var.load == 2 || true]")+
		block(`optimize "fast"`, "vary = { servers = [1] }", "maximize = -local.wait"))
	cheap, fast := h.task("optimize.cheap"), h.task("optimize.fast")
	if cheap.Study.Maximize || !cheap.ObjectiveIsFree() || !fast.Study.Maximize || fast.ObjectiveIsFree() {
		t.Error("cheap minimizes without solving, and fast maximizes a result")
	}
	wantPrinted(t, "objective", cheap.Study.Objective.Name, "2 * var.servers")
	wantPrinted(t, "what a point needs", h.addresses(h.Needed(cheap.Study.Reads)), "var.load var.servers queue.q local.wait")
	if s := cheap.Study; len(s.Conditions) != 3 || len(s.Equations) != 1 || h.Sources.Text(s.Equations[0]) != "var.load == 1" {
		t.Errorf("%d conditions, with the equations %v", len(s.Conditions), s.Equations)
	}
	design, err := cheap.Design(h.scope())
	if err != nil {
		t.Fatal(err)
	}
	if lo, hi := design.Factors[1].Range.Ends(); design.Points != 2 || design.Factors[1].Levels != nil || lo != 1 || hi != 2 {
		t.Errorf("got %+v", design)
	}
}

func TestPlots(t *testing.T) {
	h := compileSource(t, twoVariables+block(`sweep "s"`, "vary = { load = [1] }", "outputs = {}", "effects = true",
		block("plot", `x = "load"`, `y = "wait"`, "log_x = true"), block("plot", `y = ["wait", "loss"]`, `series = "load"`, `title = "T"`, "log_y = true")))
	effects, plots, err := h.task("sweep.s").Presentation(h.scope(), []string{"load", "wait", "loss"})
	if err != nil || !effects {
		t.Errorf("effects = %v, %v", effects, err)
	}
	for i := range plots {
		plots[i].body = nil
	}
	wantEqual(t, plots, []Plot{{X: "load", Y: []string{"wait"}, LogX: true}, {Y: []string{"wait", "loss"}, Series: "load", Title: "T", LogY: true}})
	if _, _, err := h.task("sweep.s").Presentation(h.scope(), []string{"load", "wait"}); err == nil || !strings.Contains(err.Error(), `no column "loss"`) {
		t.Errorf("got %v, want the unknown column", err)
	}
}
