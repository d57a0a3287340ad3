package report

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/page"
	"github.com/kendall-queueing/kendall/report/internal/show"
	"github.com/kendall-queueing/kendall/spec/address"
)

// The most items of each kind that a summary lists.
const (
	maxBlocks  = 12
	maxOutputs = 24
	maxChecks  = 12
	maxResults = 6 // for each block
)

// SummaryOptions say how a summary is written.
type SummaryOptions struct {
	// Folder is the results folder as the user would type it, or empty if none was written.
	Folder string
	// Color allows terminal escapes.
	Color bool
}

// Summary writes the main results for a terminal. No line exceeds 80 columns, except for a long path to the report.
func Summary(w io.Writer, run *result.Run, options SummaryOptions) {
	t := &terminal{w: w, color: options.Color}
	if run.Title != "" {
		t.line(t.paint(bold, clip(run.Title, screenWidth)))
	}
	t.blocks(run)
	t.outputs(run.Outputs)
	t.checks(run.Checks)
	if run.Reused > 0 || options.Folder != "" {
		t.blankLine()
	}
	if run.Reused > 0 {
		t.line(fmt.Sprintf("Reused %s of %s from the cache.", show.Whole(run.Reused), show.Count(run.Reused+run.Computed, "task")))
	}
	if options.Folder != "" {
		t.line("Report: " + show.Line(filepath.Join(options.Folder, reportFile)))
	}
}

// heading writes a block's address, its notation and how it was solved. If the line is too long, the notation is
// shortened first.
func (t *terminal) heading(name, notation string, methods ...string) {
	join := func(facts ...string) string {
		return strings.Join(slices.DeleteFunc(facts, func(fact string) bool { return fact == "" }), ", ")
	}
	name = clip(name, screenWidth/2)
	room, method := screenWidth-2-show.Width(name), join(slices.Clone(methods)...)
	t.line(t.paint(bold, name) + "  " + clip(join(clip(notation, room-2-show.Width(method)), method), room))
}

func (t *terminal) blocks(run *result.Run) {
	groups := page.GroupBlocks(run.Blocks)
	if len(groups)+len(run.Sweeps) > 0 {
		t.blankLine()
	}
	for _, group := range groups[:min(len(groups), maxBlocks)] {
		if len(group.Blocks) > 1 {
			t.heading(group.Title, show.Count(len(group.Blocks), "instance"), page.Methods(group.Blocks))
			continue
		}
		block := group.Blocks[0]
		var agreement string
		if len(block.Disagree) > 0 {
			agreement = "simulation disagrees"
		} else if len(block.Simulated) > 0 {
			agreement = "simulation agrees"
		}
		t.heading(block.Address, block.Notation, string(block.MethodKind()), agreement)
		t.pairsSideBySide(mainResults(block))
	}
	if len(groups) > maxBlocks {
		t.line("and " + show.Count(len(groups)-maxBlocks, "more block"))
	}
	for _, sweep := range run.Sweeps[:min(len(run.Sweeps), maxBlocks)] {
		t.heading(sweep.Address(), page.PointCounts(sweep), sweep.Methods...)
	}
	if len(run.Sweeps) > maxBlocks {
		t.line("and " + show.Count(len(run.Sweeps)-maxBlocks, "more sweep"))
	}
}

// mainResults returns the names and values of a block's most important results. Results that page.Rank does not know
// follow in their own order.
func mainResults(block result.Block) [][2]string {
	var rows, ofClients []result.Row
	for _, row := range page.InformativeRows(page.WithoutLists(block)) {
		// A policer delays nothing, and its delays say so in five ways.
		zero := row.Kind == result.Number && row.Number == 0 && (row.Share || address.Type(block.Type) == address.Shaper)
		if !zero && isMainResultOfClient(row) {
			ofClients = append(ofClients, row)
		}
		if zero || row.Part != "" && address.Type(block.Type) != address.Optimize {
			continue
		}
		// Items of lists and maps are left to the report.
		if path := row.MetricPath(); len(path) > 0 && path[len(path)-1].Kind == address.ByName {
			rows = append(rows, row)
		}
	}
	slices.SortStableFunc(rows, func(a, b result.Row) int {
		return cmp.Compare(page.Rank(a.PartPath(), a.Metric), page.Rank(b.PartPath(), b.Metric))
	})
	rows = append(rows, ofClients...)
	var items [][2]string
	for _, row := range rows[:min(len(rows), maxResults)] {
		items = append(items, [2]string{show.Address(row.Part, row.Metric), show.Value(row.Cell)})
	}
	return items
}

// isMainResultOfClient picks the results that sum up a system, which has few as a whole.
func isMainResultOfClient(row result.Row) bool {
	main := []string{metric.Throughput.Name, metric.ErrorProbability.Name, metric.ResponseMean.Name, metric.ResponseP99.Name}
	return slices.Contains(main, row.Metric) && len(row.PartPath()) == 2 && row.PartPath()[0].Name == "client"
}

func (t *terminal) outputs(outputs []result.Output) {
	var pairs [][2]string
	for _, output := range outputs {
		for _, entry := range page.Entries(output.Rows) {
			pairs = append(pairs, [2]string{entry.Name, formatList(entry.Rows)})
		}
	}
	if len(pairs) == 0 {
		return
	}
	t.blankLine()
	t.line(t.paint(bold, "Outputs"))
	t.pairs(pairs[:min(len(pairs), maxOutputs)])
	if len(pairs) > maxOutputs {
		t.line("  and " + show.Whole(len(pairs)-maxOutputs) + " more")
	}
}

// formatList formats a single value, or as many items of a list as fit in half a line.
func formatList(rows []result.Row) string {
	item := func(row result.Row) string {
		if row.Kind == result.Empty && len(rows) > 1 {
			return show.EmptyItem
		}
		return show.Value(row.Cell)
	}
	gap := page.LeadingGap(rows)
	text := item(rows[gap])
	if gap > 0 {
		text = "…, " + text
	}
	for _, row := range rows[gap+1:] {
		next := text + ", " + item(row)
		if show.Width(next) > screenWidth/2 {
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
	t.blankLine()
	t.line(t.paint(bold, page.CheckSummary(checks)))
	for _, check := range page.FailedFirst(checks)[:min(len(checks), maxChecks)] {
		verdict, noise := t.paint(green, "pass"), ""
		switch {
		case check.Undecided:
			verdict = t.paint(yellow, "undecided")
		case page.OnlyWarns(check):
			verdict = t.paint(yellow, "warn")
		case !check.Passed:
			verdict = t.paint(red, "FAIL")
		}
		if check.Uncertain {
			noise = " (within noise)"
		}
		t.line("  " + verdict + "  " + clip(check.Name, screenWidth-8-len(noise)) + noise)
	}
	if len(checks) > maxChecks {
		t.line("  and " + show.Whole(len(checks)-maxChecks) + " more")
	}
}
