package report

import (
	"io"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/page"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

// mostProblems is how many warnings, and how many values that a check read, are listed.
const mostProblems = 20

// Problems writes, for standard error, the warnings and each failed check with the values it read.
// A message stays on one line, however long, so that a search of a log finds it.
func Problems(w io.Writer, run *result.Run, color bool) {
	t := &terminal{w: w, color: color}
	remarks := page.Remarks(run.Warnings)
	for _, r := range remarks[:min(len(remarks), mostProblems)] {
		t.line(t.paint(yellow, "Warning:") + " " + r.Places(show.Line) + show.Line(r.Text))
	}
	if len(remarks) > mostProblems {
		t.line("The report has " + show.Count(len(remarks)-mostProblems, "more warning") + ".")
	}
	for _, check := range run.Checks {
		if check.Passed {
			continue
		}
		t.gap()
		heading := t.paint(red, "Check failed:") + " " + show.Line(check.Name)
		if check.Message != "" {
			heading += ": " + show.Line(check.Message)
		}
		t.line(heading)
		t.line("  " + show.Line(check.Condition))
		for _, row := range check.Read[:min(len(check.Read), mostProblems)] {
			t.line("  with " + show.Line(row.Metric) + " = " + show.Value(row.Cell))
		}
		if len(check.Read) > mostProblems {
			t.line("  and " + show.Count(len(check.Read)-mostProblems, "more value"))
		}
	}
}
