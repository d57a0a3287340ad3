package page

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"

	"github.com/kendall-queueing/kendall/engine/result"
	md "github.com/kendall-queueing/kendall/report/internal/markdown"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

// The most items of each kind that are listed.
const (
	maxCheckValues = 8
	maxWarnings    = 20
	maxItems       = 12 // of a list or an object
)

// The verdicts of a check.
const (
	Pass      md.Inline = "✅\u00a0pass"
	Fail      md.Inline = "❌\u00a0**fail**"
	Warn      md.Inline = "⚠️\u00a0**warning**"
	Undecided md.Inline = "❔\u00a0**undecided**"
)

// CheckSummary says how many checks pass, fail or are undecided, as a sentence without its full stop.
func CheckSummary(checks []result.Check) string {
	others := slices.DeleteFunc(slices.Clone(checks), OnlyWarns)
	warnings := len(checks) - len(others)
	verb := "warn"
	if warnings == 1 {
		verb = "warns"
	}
	switch {
	case warnings == 0:
		return verdictSummary(checks)
	case !slices.ContainsFunc(others, result.Check.FailsRun):
		return fmt.Sprintf("No check fails, and %d of %d %s", warnings, len(checks), verb)
	}
	return fmt.Sprintf("%s, and %d %s", verdictSummary(checks), warnings, verb)
}

// OnlyWarns reports whether a check has not passed, and has the severity of a warning.
func OnlyWarns(check result.Check) bool { return check.Warning && !check.Passed }

func verdictSummary(checks []result.Check) string {
	failed, undecided := 0, 0
	for _, check := range checks {
		switch {
		case OnlyWarns(check):
		case check.Undecided:
			undecided++
		case !check.Passed:
			failed++
		}
	}
	verb := "are"
	if undecided == 1 {
		verb = "is"
	}
	switch {
	case undecided == 0:
		return decidedSummary(checks, failed)
	case len(checks) == 1:
		return "The check is undecided"
	case failed == 0:
		return fmt.Sprintf("%d of %d checks %s undecided", undecided, len(checks), verb)
	}
	return fmt.Sprintf("%s, and %d %s undecided", decidedSummary(checks, failed), undecided, verb)
}

func decidedSummary(checks []result.Check, failed int) string {
	switch {
	case len(checks) == 1 && failed == 0:
		return "The check passes"
	case len(checks) == 1:
		return "The check fails"
	case len(checks) == 2 && failed == 0:
		return "Both checks pass"
	case failed == 0:
		return fmt.Sprintf("All %d checks pass", len(checks))
	case failed == 1:
		return fmt.Sprintf("1 of %d checks fails", len(checks))
	}
	return fmt.Sprintf("%d of %d checks fail", failed, len(checks))
}

// FailedFirst returns the failed checks, those that only warn, and those that passed, each in their original order.
func FailedFirst(checks []result.Check) []result.Check {
	rank := func(c result.Check) int {
		switch {
		case c.FailsRun():
			return 0
		case !c.Passed:
			return 1
		}
		return 2
	}
	sorted := slices.Clone(checks)
	slices.SortStableFunc(sorted, func(a, b result.Check) int { return cmp.Compare(rank(a), rank(b)) })
	return sorted
}

// checkLine is a line of the table of checks: one check, or else several instances of one with the same verdict.
type checkLine struct {
	result.Check
	instances int // 0 for one check
}

// checkLines puts the failures first. Of a check with many instances, those that pass share a line, and so do the failures
// that the table has no room for.
func checkLines(checks []result.Check) (lines []checkLine) {
	type verdictKey struct {
		place   hcl.Range
		verdict md.Inline
	}
	instances, listed, shared := map[hcl.Range]int{}, map[verdictKey]int{}, map[verdictKey]int{}
	for _, check := range checks {
		instances[check.Range]++
	}
	for _, check := range FailedFirst(checks) {
		key := verdictKey{check.Range, verdictOf(check)}
		many := check.Range != hcl.Range{} && instances[check.Range] > maxInstances
		switch i, started := shared[key]; {
		case !many || key.verdict != Pass && listed[key] < maxLines:
			listed[key]++
			lines = append(lines, checkLine{Check: check})
		case started:
			lines[i].instances++
		default:
			shared[key] = len(lines)
			lines = append(lines, checkLine{check, 1})
		}
	}
	return lines
}

func verdictOf(check result.Check) (verdict md.Inline) {
	switch {
	case check.Undecided:
		verdict = Undecided
	case check.Passed:
		verdict = Pass
	case check.Warning:
		verdict = Warn
	default:
		verdict = Fail
	}
	if check.Uncertain {
		verdict += ", within noise"
	}
	return verdict
}

// checks adds the section of verdicts, with the failed checks first.
func (p *page) checks(checks []result.Check) {
	if len(checks) == 0 {
		return
	}
	p.Heading(2, "Checks")
	p.Paragraph(md.Inline("**" + CheckSummary(checks) + ".**"))
	verdicts, names, conditions := md.Column{Header: "Verdict"}, md.Column{Header: "Check"}, md.Column{Header: "Condition"}
	read := md.Column{Header: "Values"}
	var messages []md.Inline
	for _, line := range checkLines(checks) {
		verdicts.Add(verdictOf(line.Check))
		conditions.Add(md.Code(show.Clip(show.Line(line.Condition), md.MaxCellWidth)))
		if line.instances > 0 {
			noun := "instance"
			if verdictOf(line.Check) != Pass {
				noun = "more instance"
			}
			names.Add(md.Code(line.ID.Name))
			read.Add(md.Text(show.Count(line.instances, noun)))
			continue
		}
		names.Add(md.Code(line.Name))
		read.Add(p.valuesRead(line.Check))
		if !line.Passed && !line.Undecided && line.Message != "" {
			mark := md.Inline("❌ ")
			if line.Warning {
				mark = "⚠️ "
			}
			messages = append(messages, mark+md.Code(line.Name)+": "+md.Text(line.Message))
		}
	}
	p.List(messages)
	p.Table(verdicts, names, conditions, read)
}

// valuesRead is the last cell of a check's line.
func (p *page) valuesRead(check result.Check) md.Inline {
	named := len(check.Read) > 1
	if check.Passed {
		// A single value that starts the condition needs no name, because the neighbouring cell shows it.
		check.Read = outermostValues(check.Read)
		named = named && (len(check.Read) > 1 || !strings.HasPrefix(check.Condition, check.Read[0].Metric))
	}
	return p.checkValues(check, named)
}

// outermostValues drops each value that is a subexpression of the one before it. Those are of interest only when a
// check fails.
func outermostValues(rows []result.Row) []result.Row {
	var kept []result.Row
	for _, row := range rows {
		if len(kept) == 0 || !strings.ContainsAny(kept[len(kept)-1].Metric, "( ") || !strings.Contains(kept[len(kept)-1].Metric, row.Metric) {
			kept = append(kept, row)
		}
	}
	return kept
}

// checkValues formats the values that a check read, one a line, with their expressions if named is set.
func (p *page) checkValues(check result.Check, named bool) md.Inline {
	rows := check.Read
	var lines []md.Inline
	for _, row := range rows[:min(len(rows), maxCheckValues)] {
		line := p.cell(row.Cell, show.CheckValue(check, row.Cell))
		if named {
			line = md.Code(row.Metric) + " = " + line
		}
		lines = append(lines, line)
	}
	if len(rows) > maxCheckValues {
		lines = append(lines, md.Inline(fmt.Sprintf("and %d more", len(rows)-maxCheckValues)))
	}
	return md.Join(lines, "<br>")
}

// WarningGroup is a warning's text with all the addresses that it applies to.
type WarningGroup struct {
	Addresses []string
	Text      string
}

// GroupWarnings merges the warnings that have the same text.
func GroupWarnings(warnings []result.Warning) []WarningGroup {
	var groups []WarningGroup
	index := map[string]int{}
	for _, w := range warnings {
		i, known := index[w.Text]
		if !known {
			i = len(groups)
			index[w.Text] = len(groups)
			groups = append(groups, WarningGroup{Text: w.Text})
		}
		if w.Address != "" {
			groups[i].Addresses = append(groups[i].Addresses, w.Address)
		}
	}
	return groups
}

// Prefix lists the first few addresses, each formatted by quote, followed by a colon and a space. It is empty if there
// are no addresses.
func (r WarningGroup) Prefix(quote func(string) string) string {
	const maxAddresses = 3
	var text string
	for i, address := range r.Addresses[:min(len(r.Addresses), maxAddresses)] {
		if i > 0 {
			text += ", "
		}
		text += quote(address)
	}
	if len(r.Addresses) > maxAddresses {
		text += " and " + show.Whole(len(r.Addresses)-maxAddresses) + " more"
	}
	if text != "" {
		text += ": "
	}
	return text
}

func (p *page) warnings(warnings []result.Warning) {
	groups := GroupWarnings(warnings)
	if len(groups) == 0 {
		return
	}
	p.Heading(2, "Warnings")
	items := make([]md.Inline, len(groups))
	for i, r := range groups {
		items[i] = "⚠️ " + md.Inline(r.Prefix(func(s string) string { return string(md.Code(s)) })) + md.Prose(r.Text)
	}
	p.List(items[:min(len(items), maxWarnings)])
	if len(items) > maxWarnings {
		p.Details(show.Count(len(items)-maxWarnings, "more warning"), func() { p.List(items[maxWarnings:]) })
	}
}
