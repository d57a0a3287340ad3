package page

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/chart"
	"github.com/kendall-queueing/kendall/report/internal/digest"
	md "github.com/kendall-queueing/kendall/report/internal/markdown"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

// chart adds a chart, and reports whether it had anything to show. The caption goes on to say what the axes leave out.
func (p *page) chart(address string, c result.Chart, caption string) bool {
	file := p.files.Chart(address, c)
	if file != "" {
		p.Paragraph(md.Image(c.Title, file))
		p.Paragraph(md.Text(strings.TrimSpace(caption + " " + strings.Join(chart.GapsOf(c).Notes, " "))))
	} else if c.Requested {
		p.Paragraph(md.Text(fmt.Sprintf("“%s” has no finite value to plot.", c.Title)))
	}
	return file != ""
}

// PlotWarnings gives a warning for each plot block of which the report leaves out a curve, a facet or a tile.
func PlotWarnings(run *result.Run, digests []*digest.Digest) (warnings []result.Warning) {
	warn := func(address, text string) {
		if warning := (result.Warning{Address: address, Text: text}); text != "" && !slices.Contains(warnings, warning) {
			warnings = append(warnings, warning)
		}
	}
	for _, group := range GroupBlocks(run.Blocks) {
		for _, block := range group.Blocks {
			for _, exhibit := range block.Exhibits {
				c, ok := exhibit.(result.Chart)
				switch {
				case !ok || !c.Requested:
				case len(group.Blocks) > maxInstances:
					warn(group.Title, fmt.Sprintf("Its plots are not drawn, since it has more than %d instances. Name it in `with` of another transient's plot.", maxInstances))
				default:
					warn(block.Address, plotWarning(c, "List fewer results in `y`, or split them among plots."))
				}
			}
		}
	}
	tabled := tabledSweeps(digests)
	for _, d := range digests {
		if len(d.Sweep.Plots) == 0 {
			continue
		}
		if alike := tabled[d.Sweep.Name]; len(d.Sweep.Module) > 0 && alike != nil {
			warn(alike[0].Address(), fmt.Sprintf("Its plots are not drawn, nor those of the other instances, since there are more than %d. To draw one, run it with `--target`.", maxInstances))
			continue
		}
		for _, figure := range d.Figures() {
			warn(d.Sweep.Address(), plotWarning(figure.Chart, "Give each variable a part in the plot, as its `series` or its `facet`, or sweep fewer values."))
			if unused := figure.UnusedLegend; len(unused) > 0 {
				warn(d.Sweep.Address(), fmt.Sprintf("The plot “%s” shows no column or value called `%s`. Correct or remove that in its `legend`.", figure.Chart.Title, strings.Join(unused, "` or `")))
			}
		}
	}
	return warnings
}

// plotWarning says what a chart leaves out, or is empty. remedy says how to make room.
func plotWarning(c result.Chart, remedy string) string {
	const maxNamed = 4
	var sentences []string
	if c.Omitted != "" {
		sentences = append(sentences, c.Omitted, remedy)
	}
	if gaps := chart.GapsOf(c); gaps.Curves != nil {
		names := strings.Join(gaps.Curves[:min(len(gaps.Curves), maxNamed)], "; ")
		if len(gaps.Curves) > maxNamed {
			names += "; and " + show.Count(len(gaps.Curves)-maxNamed, "more curve")
		}
		if names == "" {
			names = c.Y.Label
		}
		sentences = append(append(sentences, "No point can be drawn of "+names+"."), gaps.Notes...)
	}
	if sentences == nil {
		return ""
	}
	return "The plot “" + c.Title + "” is incomplete. " + strings.Join(sentences, " ")
}
