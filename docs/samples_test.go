// Package docs holds the manual, and the tests that keep it true.
package docs

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/compile"
	"github.com/kendall-queueing/kendall/engine"
	"github.com/kendall-queueing/kendall/report"
	"github.com/kendall-queueing/kendall/spec"
)

// eachPage visits the manual's pages and the READMEs.
func eachPage(t *testing.T, visit func(path, text string)) {
	t.Helper()
	top, _ := filepath.Glob("*.md")
	nested, _ := filepath.Glob("*/*.md")
	for _, path := range slices.Concat(top, nested, []string{"../README.md", "../examples/README.md"}) {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		visit(path, strings.ReplaceAll(string(text), "\r\n", "\n"))
	}
}

// A block fenced as hcl is a whole model. If a text block follows at once, each of its lines is in the run's summary.
// A block fenced as terraform is a fragment, of which the syntax and the attributes are checked.
var sample = regexp.MustCompile("(?s)```(hcl|terraform)\n(.*?)```\n(?:\n```text\n(.*?)```)?")

func TestSamplesRun(t *testing.T) {
	eachPage(t, func(page, text string) {
		for i, found := range sample.FindAllStringSubmatch(text, -1) {
			t.Run(fmt.Sprintf("%s#%d", page, i+1), func(t *testing.T) {
				t.Parallel()
				path := filepath.Join(t.TempDir(), "sample.hcl")
				if err := os.WriteFile(path, []byte(found[2]), 0o600); err != nil {
					t.Fatal(err)
				}
				model, err := spec.Load(path)
				if err != nil {
					t.Fatal(err)
				}
				if found[1] == "hcl" {
					runSample(t, model, found[3])
				} else if i := slices.IndexFunc(model.Faults, func(d *spec.Diagnostic) bool { return d.Summary == "Unknown attribute" }); i >= 0 {
					t.Error(model.Faults[i])
				}
			})
		}
	})
}

func runSample(t *testing.T, model *spec.Model, shown string) {
	run, err := engine.Run(t.Context(), compile.Compile(model, compile.Options{}), engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = run.Close() }()
	var summary strings.Builder
	report.Summary(&summary, run, report.SummaryOptions{})
	report.Problems(&summary, run, false)
	for line := range strings.Lines(shown) {
		if !strings.Contains(summary.String(), line) {
			t.Errorf("the page shows %q, but the summary is\n%s", line, &summary)
		}
	}
}
