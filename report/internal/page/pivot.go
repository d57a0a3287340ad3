package page

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/digest"
	md "github.com/kendall-queueing/kendall/report/internal/markdown"
	"github.com/kendall-queueing/kendall/report/internal/show"
	"github.com/kendall-queueing/kendall/spec/address"
)

const (
	// A table of more than maxLines is shortened to shortLines.
	maxLines   = 40
	shortLines = 12
)

// keyMetrics lists the results that stay visible when the rest are collapsed, the most important first.
var keyMetrics = []string{
	"utilization", "throughput", "probability", "tokens_mean", "availability", "loss_probability", "abandon_probability",
	"response_mean", "response_bound", "wait_mean", "in_system_mean", "response_p95", "bottleneck", "mttf", "count", "duration", "rate", "bandwidth",
}

// keyMetricsByKind takes the place of keyMetrics for some kinds of member. No list is longer than that one.
var keyMetricsByKind = map[string][]string{
	"client": {"throughput", "error_probability", "response_mean", "response_p99", "response_p50", "response_p95"},
	"service": {
		"utilization", "cpu_utilization", "arrival_rate", "response_mean", "response_p99", "wait_mean",
		"loss_probability", "error_probability", "wasted_probability", "replicas_mean",
	},
}

// Rank orders the results of a part for display: a more important result has a lower rank.
func Rank(part address.Path, metric string) int {
	order := keyMetrics
	if len(part) > 0 && keyMetricsByKind[part[0].Name] != nil {
		order = keyMetricsByKind[part[0].Name]
	}
	if i := slices.Index(order, metric); i >= 0 {
		return i
	}
	return len(keyMetrics)
}

// partTable adds the most important results of the parts as one table, and collapses the rest. Of many parts it shows
// only those with the highest values.
func (p *page) partTable(t *partTable) {
	metrics, zero := t.orderMetrics()
	if len(metrics) == 0 {
		return
	}
	for _, i := range metrics {
		p.glossary.add(t.blockType, t.part, address.Names(t.metrics[i]))
	}
	members := t.members
	var selection md.Inline
	switch {
	case len(members) <= maxLines:
	case t.failed > 0:
		members = members[:min(t.failed, maxLines)]
		selection = md.Inline(fmt.Sprintf("%d with a check that has not passed", len(members)))
	default:
		members = t.topMembers(metrics[0])
		selection = md.Inline(fmt.Sprintf("The %d highest by %s", len(members), md.Code(t.metrics[metrics[0]])))
	}
	keys, columns := p.pivot(t, members, metrics)
	table := func() {
		if len(members) < len(t.members) {
			p.Paragraph(selection + md.Inline(fmt.Sprintf(", of %s in %s:", show.Count(len(t.members), t.kinds[len(t.kinds)-1]), md.Link(ResultsFile))))
		}
		p.splitColumns(t, keys, columns, zero)
		if len(members) < len(t.members) && len(metrics) > 1 {
			p.memberRanges(t, metrics)
		}
	}
	if len(t.kinds) > 1 {
		p.Details("By "+strings.Join(t.kinds, " and "), table)
	} else {
		table()
	}
}

// splitColumns adds as many columns as fit on a page, then the rest, then a list of the metrics that are all zero.
func (p *page) splitColumns(t *partTable, keys, columns []md.Column, zero []md.Inline) {
	first := md.Fit(keys, columns)
	p.Table(slices.Concat(keys, columns[:first])...)
	rest := func() {
		if first < len(columns) {
			p.wideTable(keys, columns[first:], ResultsFile)
		}
		if len(zero) > 0 {
			p.Paragraph("Zero throughout: " + md.Join(zero, ", ") + ".")
		}
	}
	if first == len(columns) || len(t.kinds) > 1 {
		rest()
		return
	}
	p.Details("More results by "+t.kinds[0], rest)
}

// orderMetrics returns the indexes of the metrics in display order, with those that most members lack at the end.
// Metrics that are zero for every member are returned separately, by name.
func (t *partTable) orderMetrics() (metrics []int, zero []md.Inline) {
	ranks := make([]int, len(t.metrics))
	for i, name := range t.metrics {
		zeros, absent := 0, 0
		for _, m := range t.members {
			switch value, simulated := cellAt(m.values, i), cellAt(m.simulated, i); {
			case value.Kind == result.Empty && simulated.Kind == result.Empty:
				absent++
			case isZero(value) && simulated.Number == 0:
				zeros++
			}
		}
		ranks[i] = Rank(t.part, name)
		if 2*absent > len(t.members) {
			ranks[i] = len(keyMetrics) + 1
		}
		if zeros == len(t.members) && len(t.metrics) > 3 {
			zero = append(zero, md.Code(name))
		} else {
			metrics = append(metrics, i)
		}
	}
	slices.SortStableFunc(metrics, func(a, b int) int { return cmp.Compare(ranks[a], ranks[b]) })
	return metrics, zero
}

func isZero(c result.Cell) bool { return c.Kind == result.Number && c.Number == 0 && c.CI == 0 }

// topMembers returns the members with the highest values of a metric. Values are compared to 24 bits, so that ties go
// to the first member whatever the rounding error.
func (t *partTable) topMembers(metric int) []*member {
	rounded := func(m *member) float64 {
		fraction, power := math.Frexp(cellAt(m.values, metric).Number)
		return math.Ldexp(float64(float32(fraction)), power)
	}
	members := slices.Clone(t.members)
	slices.SortStableFunc(members, func(a, b *member) int { return cmp.Compare(rounded(b), rounded(a)) })
	return members[:shortLines]
}

// pivot builds the key columns and a column for each metric. Each member has one line, and a second for its simulated
// values if it has any.
func (p *page) pivot(t *partTable, members []*member, metrics []int) (keys, columns []md.Column) {
	type line struct {
		*member
		isSimulated bool
	}
	var lines []line
	for _, m := range members {
		lines = append(lines, line{member: m})
		if len(m.simulated) > 0 {
			lines = append(lines, line{m, true})
		}
	}
	for k, kind := range t.kinds {
		key := md.Column{Header: md.Text(kind)}
		for _, l := range lines {
			switch {
			case !l.isSimulated:
				key.Add(md.Text(show.Clip(l.names[k], md.MaxCellWidth)))
			case k == len(t.kinds)-1:
				key.Add("↳\u00a0*simulated*")
			default:
				key.Add("")
			}
		}
		keys = append(keys, key)
	}
	for _, i := range metrics {
		cells := make([]result.Cell, len(lines))
		for j, l := range lines {
			cells[j] = cellAt(l.values, i)
			if l.isSimulated {
				cells[j] = cellAt(l.simulated, i)
			}
		}
		column := p.column(md.Text(t.metrics[i]), cells)
		for j, l := range lines {
			if l.isSimulated && slices.Contains(l.disagreeing, t.metrics[i]) {
				column.Cells[j] = disagreementMark + "\u00a0" + column.Cells[j]
			}
		}
		columns = append(columns, column)
	}
	return keys, columns
}

// memberRanges adds a collapsed table of the range of each metric over all members.
func (p *page) memberRanges(t *partTable, metrics []int) {
	names, ranges := make([]string, len(metrics)), make([]digest.Range, len(metrics))
	for k, i := range metrics {
		names[k] = t.metrics[i]
		for _, m := range t.members {
			cell := cellAt(m.values, i)
			ranges[k].Add(&cell)
		}
	}
	p.Details("Ranges over all "+show.Whole(len(t.members)), func() { p.ranges("Result", names, ranges) })
}

// ranges adds a table of the least, mean and greatest value of each named range that holds numbers.
func (p *page) ranges(header md.Inline, names []string, ranges []digest.Range) {
	columns := []md.Column{
		{Header: header}, {Header: "Least", Numeric: true}, {Header: "Mean", Numeric: true},
		{Header: "Most", Numeric: true}, {Header: "Infinite, not counted", Numeric: true},
	}
	for i, r := range ranges {
		if r.Finite+r.Infinite == 0 {
			continue
		}
		cells := []result.Cell{r.Min, r.Mean(), r.Max}
		columns[0].Add(md.Code(names[i]))
		for k, text := range show.Column(cells, show.Digits) {
			columns[k+1].Add(p.cell(cells[k], text))
		}
		if r.Infinite > 0 {
			columns[4].Add(md.Inline(show.Whole(r.Infinite)))
		} else {
			columns[4].Add("")
		}
	}
	p.Table(columns...)
}
