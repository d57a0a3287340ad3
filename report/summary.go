package report

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/page"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

// How many of each a summary lists.
const (
	mostBlocks  = 12
	mostOutputs = 24
	mostChecks  = 12
	mostResults = 6 // of a block
)

// SummaryOptions say how a summary is written.
type SummaryOptions struct {
	// Folder is the results folder as the user would type it, or empty if none was written.
	Folder string
	// Color allows terminal escapes.
	Color bool
}

// Summary writes the main results in lines of at most 80 columns, but for a long path to the report.
func Summary(w io.Writer, run *result.Run, options SummaryOptions) {
	t := &terminal{w: w, color: options.Color}
	if run.Title != "" {
		t.line(t.paint(bold, clip(run.Title, columns)))
	}
	t.blocks(run)
	t.outputs(run.Outputs)
	t.checks(run.Checks)
	if run.Reused > 0 || options.Folder != "" {
		t.gap()
	}
	if run.Reused > 0 {
		t.line(fmt.Sprintf("Reused %s of %s from the cache.", show.Whole(run.Reused), show.Count(run.Reused+run.Computed, "task")))
	}
	if options.Folder != "" {
		t.line("Report: " + show.Line(filepath.Join(options.Folder, reportFile)))
	}
}

// heading shortens what a block is before it shortens how it was solved.
func (t *terminal) heading(address, what string, how ...string) {
	join := func(facts ...string) string {
		return strings.Join(slices.DeleteFunc(facts, func(fact string) bool { return fact == "" }), ", ")
	}
	address = clip(address, columns/2)
	room, method := columns-2-show.Width(address), join(how...)
	t.line(t.paint(bold, address) + "  " + clip(join(clip(what, room-2-show.Width(method)), method), room))
}

func (t *terminal) blocks(run *result.Run) {
	families := page.Families(run.Blocks)
	if len(families)+len(run.Sweeps) > 0 {
		t.gap()
	}
	for _, f := range families[:min(len(families), mostBlocks)] {
		if len(f.Blocks) > 1 {
			t.heading(f.Address, show.Count(len(f.Blocks), "instance"), page.Methods(f.Blocks))
			continue
		}
		block := f.Blocks[0]
		var agreement string
		if len(block.Disagree) > 0 {
			agreement = "simulation disagrees"
		} else if len(block.Simulated) > 0 {
			agreement = "simulation agrees"
		}
		t.heading(block.Address, block.Notation, page.Kind(block.Method), agreement)
		t.halves(mainResults(block))
	}
	if len(families) > mostBlocks {
		t.line("and " + show.Count(len(families)-mostBlocks, "more block"))
	}
	for _, sweep := range run.Sweeps {
		kinds := make([]string, len(sweep.Methods))
		for i, method := range sweep.Methods {
			kinds[i] = page.Kind(method)
		}
		t.heading(sweep.Address(), page.Outcome(sweep), slices.Compact(kinds)...)
	}
}

// mainResults picks a block's most telling results; of a type that has none of those, its first.
func mainResults(block result.Block) [][2]string {
	var rows []result.Row
	for _, row := range page.Telling(block) {
		zero := row.Kind == result.Number && row.Number == 0 && row.Share
		if (row.Part == "" || block.Type == "optimize") && !strings.HasSuffix(row.Metric, "]") && !zero {
			rows = append(rows, row)
		}
	}
	slices.SortStableFunc(rows, func(a, b result.Row) int { return cmp.Compare(page.Rank(a.Metric), page.Rank(b.Metric)) })
	var items [][2]string
	for _, row := range rows[:min(len(rows), mostResults)] {
		items = append(items, [2]string{show.Address(row.Part, row.Metric), show.Value(row.Cell)})
	}
	return items
}

func (t *terminal) outputs(outputs []result.Output) {
	var pairs [][2]string
	for _, output := range outputs {
		for _, entry := range page.Entries(output.Rows) {
			pairs = append(pairs, [2]string{entry.Name, listed(entry.Rows)})
		}
	}
	if len(pairs) == 0 {
		return
	}
	t.gap()
	t.line(t.paint(bold, "Outputs"))
	t.pairs(pairs[:min(len(pairs), mostOutputs)])
	if len(pairs) > mostOutputs {
		t.line("  and " + show.Whole(len(pairs)-mostOutputs) + " more")
	}
}

// listed gives a value, or as many items of a list as a line is likely to hold.
func listed(rows []result.Row) string {
	text := show.Value(rows[0].Cell)
	for _, row := range rows[1:] {
		next := text + ", " + show.Value(row.Cell)
		if show.Width(next) > columns/2 {
			return text + ", … (" + show.Count(len(rows), "item") + ")"
		}
		text = next
	}
	return text
}

func (t *terminal) checks(checks []result.Check) {
	if len(checks) == 0 {
		return
	}
	t.gap()
	t.line(t.paint(bold, page.Tally(checks)))
	for _, check := range page.FailedFirst(checks)[:min(len(checks), mostChecks)] {
		verdict, doubt := t.paint(green, "pass"), ""
		if !check.Passed {
			verdict = t.paint(red, "FAIL")
		}
		if check.Uncertain {
			doubt = " (within noise)"
		}
		t.line("  " + verdict + "  " + clip(check.Name, columns-8-len(doubt)) + doubt)
	}
	if len(checks) > mostChecks {
		t.line("  and " + show.Whole(len(checks)-mostChecks) + " more")
	}
}
