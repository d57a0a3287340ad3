package diff

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/kendall-queueing/kendall/engine/result"
	md "github.com/kendall-queueing/kendall/report/internal/markdown"
	"github.com/kendall-queueing/kendall/report/internal/page"
	"github.com/kendall-queueing/kendall/report/internal/sheet"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

// maxLines limits each list and table, to keep the text within the 65,536 characters of a pull request comment.
const maxLines = 40

// valueChanges is how results.csv has changed.
type valueChanges struct {
	checks                  []sheet.Pair
	outputs, results, noise []change
	added, removed, methods []md.Inline
	numAdded, numRemoved    int
}

// methodChange is a change in the kind of method that solved a block.
type methodChange struct {
	block    string
	from, to result.MethodKind
}

func compareValues(before, after []sheet.Value) *valueChanges {
	v := new(valueChanges)
	var added, removed []*sheet.Value
	reported := map[methodChange]bool{}
	for _, pair := range sheet.Pairs(before, after) {
		older, newer := pair.Before, pair.After
		switch {
		case sheet.IsCheck(cmp.Or(newer, older).Block):
			if older == nil || newer == nil || older.Cell != newer.Cell || older.OnlyWarns != newer.OnlyWarns {
				v.checks = append(v.checks, pair)
			}
		case older == nil:
			added = append(added, newer)
		case newer == nil:
			removed = append(removed, older)
		default:
			v.add(newer.Block, change{md.Code(newer.Name()), older.Cell, newer.Cell})
			key := methodChange{newer.Block, result.ParseMethodKind(older.Method), result.ParseMethodKind(newer.Method)}
			if key.from != key.to && key.from != "" && key.to != "" && !reported[key] && newer.Block != sheet.OutputBlock {
				v.methods = append(v.methods, md.Code(newer.Block)+md.Inline(": was "+key.from+", is now "+key.to))
				reported[key] = true
			}
		}
	}
	v.added = listByBlock(added)
	v.removed = listByBlock(removed)
	v.numAdded = len(added)
	v.numRemoved = len(removed)
	return v
}

func (v *valueChanges) add(block string, c change) {
	switch {
	case !c.moved():
	case c.withinNoise():
		v.noise = append(v.noise, c)
	case block == sheet.OutputBlock:
		v.outputs = append(v.outputs, c)
	default:
		v.results = append(v.results, c)
	}
}

// listByBlock lists values one by one, but gives only a count for a block that has many.
func listByBlock(values []*sheet.Value) []md.Inline {
	const maxListed = 5
	var items []md.Inline
	for len(values) > 0 {
		n := slices.IndexFunc(values, func(v *sheet.Value) bool { return v.Block != values[0].Block })
		if n < 0 {
			n = len(values)
		}
		if n > maxListed && values[0].Block != sheet.OutputBlock {
			items = append(items, md.Code(values[0].Block)+md.Inline(": "+show.Count(n, "value")))
		} else {
			for _, v := range values[:n] {
				items = append(items, md.Code(v.Name())+" = "+md.Cell(v.Cell, show.Value(v.Cell)))
			}
		}
		values = values[n:]
	}
	return items
}

// verdictOf words a check as the report does. The check is nil if the folder lacks it.
func verdictOf(check *sheet.Value) md.Inline {
	switch {
	case check == nil:
		return "absent"
	case check.Cell == result.Words(sheet.Undecided):
		return page.Undecided
	case check.Cell != result.Words("false"):
		return page.Pass
	case check.OnlyWarns:
		return page.Warn
	}
	return page.Fail
}

// countChecks counts the checks that have changed to a verdict.
func (v *valueChanges) countChecks(verdict md.Inline) (n int) {
	for _, pair := range v.checks {
		if verdictOf(pair.After) == verdict {
			n++
		}
	}
	return n
}

// headline returns the phrases of the opening sentence, such as "2 values moved".
func (v *valueChanges) headline() []string {
	var parts []string
	count := func(n int, noun, words string) {
		if n > 0 {
			parts = append(parts, show.Count(n, noun)+" "+words)
		}
	}
	broken, undecided, warning := v.countChecks(page.Fail), v.countChecks(page.Undecided), v.countChecks(page.Warn)
	count(broken, "check", "now failing")
	count(undecided, "check", "now undecided")
	count(warning, "check", "now warning")
	count(len(v.checks)-broken-undecided-warning, "check", "changed")
	count(len(v.outputs)+len(v.results), "value", "moved")
	count(len(v.noise), "simulated value", "within noise")
	count(v.numAdded, "value", "added")
	count(v.numRemoved, "value", "removed")
	count(len(v.methods), "method", "changed")
	return parts
}

func (v *valueChanges) write(d *md.Document) {
	v.writeChecks(d)
	for _, section := range []struct {
		heading, header md.Inline
		changes         []change
	}{{"Outputs", "Output", v.outputs}, {"Results", "Result", v.results}} {
		if len(section.changes) > 0 {
			d.Heading(3, section.heading)
			writeLargest(d, section.header, section.changes)
		}
	}
	if len(v.noise) > 0 {
		d.Details("Within noise: "+show.Count(len(v.noise), "simulated value")+" whose intervals overlap", func() { writeLargest(d, "Value", v.noise) })
	}
	for _, section := range []struct {
		heading md.Inline
		items   []md.Inline
	}{{"Methods", v.methods}, {"Added", v.added}, {"Removed", v.removed}} {
		if items := section.items; len(items) > 0 {
			if len(items) > maxLines {
				items = append(items[:maxLines], md.Inline("and "+show.Whole(len(items)-maxLines)+" more"))
			}
			d.Heading(3, section.heading)
			d.List(items)
		}
	}
}

// writeLargest writes all the changes in their order if they fit, and otherwise only the largest.
func writeLargest(d *md.Document, header md.Inline, changes []change) {
	if len(changes) > maxLines {
		d.Paragraph(md.Inline(fmt.Sprintf("The %d largest of %s:", maxLines, show.Count(len(changes), "change"))))
		changes = largest(changes, maxLines)
	}
	writeChanges(d, header, changes)
}

func (v *valueChanges) writeChecks(d *md.Document) {
	if len(v.checks) == 0 {
		return
	}
	names, before, after := md.Column{Header: "Check"}, md.Column{Header: "Before"}, md.Column{Header: "After"}
	shown := v.checks
	if len(shown) > maxLines {
		// The gravest verdicts come first.
		rank := func(p sheet.Pair) int {
			return slices.Index([]md.Inline{page.Warn, page.Undecided, page.Fail}, verdictOf(p.After))
		}
		shown = slices.SortedStableFunc(slices.Values(shown), func(a, b sheet.Pair) int { return rank(b) - rank(a) })[:maxLines]
	}
	for _, pair := range shown {
		check := cmp.Or(pair.After, pair.Before)
		name := check.Metric
		if check.Block != sheet.CheckBlock {
			name = check.Name()
		}
		names.Add(md.Code(name))
		before.Add(verdictOf(pair.Before))
		after.Add(verdictOf(pair.After))
	}
	d.Heading(3, "Checks")
	d.Table(names, before, after)
	if len(shown) < len(v.checks) {
		d.Paragraph(md.Text("Not shown: " + show.Count(len(v.checks)-len(shown), "more check") + "."))
	}
}
