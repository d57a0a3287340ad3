// Package examples holds models that each answer one practical question, with their results.
package examples

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/compile"
	"github.com/kendall-queueing/kendall/engine"
	"github.com/kendall-queueing/kendall/report"
	"github.com/kendall-queueing/kendall/spec"
)

var update = flag.Bool("update", false, "rewrite each example's results folder")

// showsAWarning marks the examples whose subject is a model that misleads.
var showsAWarning = map[string]bool{"retry-storm": true, "bursty-traffic": true, "router-buffer": true}

// Each example is formatted, is in the index, passes its checks without a warning, and has the results that kendall run --check wants.
func TestExamples(t *testing.T) {
	models, _ := filepath.Glob("*/main.hcl")
	index, err := os.ReadFile("README.md")
	if err != nil || len(models) == 0 {
		t.Fatalf("%d examples: %v", len(models), err)
	}
	for _, path := range models {
		dir := filepath.Dir(path)
		t.Run(dir, func(t *testing.T) {
			t.Parallel()
			if !strings.Contains(string(index), "("+dir+"/results/report.md)") {
				t.Error("README.md does not link to its report")
			}
			if _, differs, err := spec.Format(path); differs || err != nil {
				t.Errorf("it is not formatted: %v", err)
			}
			runExample(t, dir)
		})
	}
}

func runExample(t *testing.T, dir string) {
	model, err := spec.Load(dir)
	if err != nil {
		t.Fatal(err)
	}
	run, err := engine.Run(t.Context(), compile.Compile(model, compile.Options{}), engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = run.Close() }()
	for _, check := range run.Checks {
		if !check.Passed {
			t.Errorf("check %s fails", check.Name)
		}
	}
	if len(run.Warnings) > 0 != showsAWarning[dir] {
		t.Errorf("its warnings are %v", run.Warnings)
	}
	for _, sweep := range run.Sweeps {
		if sweep.Failed > 0 {
			t.Errorf("%d points of sweep %s fail", sweep.Failed, sweep.Name)
		}
	}
	if *update {
		if err := report.Write(t.Context(), model.Results, run, 1); err != nil {
			t.Fatal(err)
		}
	}
	if stale, err := report.Check(t.Context(), model.Results, run, 1); err != nil || stale != nil {
		t.Errorf("the results are stale (go test ./examples -update rewrites them): %v\n%s", err, strings.Join(stale, "\n"))
	}
}
