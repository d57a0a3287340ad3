package report

import (
	"context"
	"io"
	"strings"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/chart"
	"github.com/kendall-queueing/kendall/report/internal/digest"
	"github.com/kendall-queueing/kendall/report/internal/folder"
	"github.com/kendall-queueing/kendall/report/internal/match"
	"github.com/kendall-queueing/kendall/report/internal/page"
	"github.com/kendall-queueing/kendall/report/internal/sheet"
)

const reportFile = "report.md"

// renderer passes the files of a results folder to put. After the first error it passes no more.
type renderer struct {
	ctx   context.Context
	put   folder.Put
	names folder.Names
	err   error
	// copies lists the formats in which each chart is written again.
	copies []ChartFormat
	// warnings says what the charts leave out.
	warnings []result.Warning
	// diagram is as in page.Files.
	diagram func(address string, d result.Diagram) string
}

// render passes every file of a run's results folder to put. The report comes last, because it links to the others.
func (r *renderer) render(run *result.Run, workers int) error {
	ctx := r.ctx
	note := strings.TrimSpace(match.OriginOf(run).String() + " " + sheet.WarningNote(run.Checks))
	r.file(page.ResultsFile, note, func(w io.Writer) error { return sheet.Results(w, run) })
	tables := map[string]string{}
	for _, block := range run.Blocks {
		for _, exhibit := range block.Exhibits {
			if table, ok := exhibit.(result.Table); ok && table.File && tables[block.Address] == "" {
				tables[block.Address] = r.names.Claim(strings.TrimSuffix(block.Address+"."+table.Name, "."), ".csv")
				r.file(tables[block.Address], sheet.TableNote(table), func(w io.Writer) error { return sheet.Table(ctx, w, table) })
			}
		}
	}
	digests := make([]*digest.Digest, len(run.Sweeps))
	for i, sweep := range run.Sweeps {
		digests[i] = digest.New(sweep)
		tables[sweep.Address()] = r.names.Claim(sweep.Address(), ".csv")
		r.file(tables[sweep.Address()], sheet.LayoutOf(sweep).String(), func(w io.Writer) error {
			return sheet.Sweep(ctx, w, sweep, workers, digests[i].Add)
		})
	}
	if r.err == nil {
		r.warnings = page.PlotWarnings(run, digests)
		r.text(reportFile, page.Render(run, digests, page.Files{Table: tables, Chart: r.chart, Diagram: r.diagram}))
	}
	return r.err
}

func (r *renderer) file(name, note string, write func(io.Writer) error) {
	if r.err == nil {
		r.err = r.ctx.Err()
	}
	if r.err == nil {
		r.err = r.put(name, note, write)
	}
}

func (r *renderer) text(name string, text []byte) {
	r.file(name, "", func(w io.Writer) error {
		_, err := w.Write(text)
		return err
	})
}

// chart writes a chart as SVG, with its copies, and returns its file's name, or "" if it has nothing to show.
func (r *renderer) chart(address string, c result.Chart) string {
	if r.err != nil {
		return ""
	}
	drawing := chart.Draw(c)
	if drawing == nil {
		return ""
	}
	name := r.names.Claim(address+"."+c.Name, ".svg")
	r.text(name, drawing.SVG())
	r.copyChart(address, name, drawing)
	return name
}
