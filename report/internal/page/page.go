// Package page lays out report.md.
package page

import (
	"fmt"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/digest"
	md "github.com/kendall-queueing/kendall/report/internal/markdown"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

// Marker is the first line of every report.
const Marker = "<!-- Written by Kendall. The next run replaces this file. -->"

// ResultsFile is the file that holds every value.
const ResultsFile = "results.csv"

// VariablesHeading heads the section of the values that the user set.
const VariablesHeading = "Variables"

// Files are the other files of the folder, which the report links to.
type Files struct {
	// Table names the CSV file of the block or sweep at an address.
	Table map[string]string
	// Chart writes a chart of the block at an address and names its file, or gives "" if it shows nothing.
	Chart func(address string, chart result.Chart) string
}

type page struct {
	md.Document
	files Files
	terms glossary
	// intervals says that some value on the page has one.
	intervals bool
}

// Render gives the text of the report. There is a digest for each of the run's sweeps.
func Render(run *result.Run, digests []*digest.Digest, files Files) []byte {
	p := &page{files: files}
	p.Paragraph(Marker)
	title := md.Text(run.Title)
	if title == "" {
		title = "Results"
	}
	p.Heading(1, title)
	p.Description(run.Description)
	p.checks(run.Checks)
	p.warnings(run.Warnings)
	p.values("Outputs", "Output", run.Outputs, show.Value)
	p.values(VariablesHeading, "Variable", run.Variables, show.Input)
	for _, family := range Families(run.Blocks) {
		p.family(family)
	}
	for _, d := range digests {
		p.sweep(d)
	}
	p.closing(run.Confidence)
	return p.Bytes()
}

func (p *page) closing(confidence float64) {
	p.Paragraph("---")
	text := md.Link(ResultsFile) + " has every value, in seconds and bits."
	if p.intervals && confidence > 0 {
		text += " " + md.Text("± gives half the width of a "+show.Input(result.Probability(confidence))+" confidence interval, unless a block says otherwise.")
	}
	p.Paragraph(text)
	p.terms.write(&p.Document)
}

// column makes a column of values in one unit.
func (p *page) column(header md.Inline, cells []result.Cell) md.Column {
	return p.columnOf(header, cells, show.Column(cells, show.Digits))
}

func (p *page) columnOf(header md.Inline, cells []result.Cell, texts []string) md.Column {
	column := md.Column{Header: header}
	for i, cell := range cells {
		column.Numeric = column.Numeric || cell.Kind == result.Number
		column.Add(p.cell(cell, texts[i]))
	}
	return column
}

func (p *page) cell(cell result.Cell, text string) md.Inline {
	p.intervals = p.intervals || cell.Simulated
	return md.Cell(cell, text)
}

// mostTables is how many tables the columns of a wide one are dealt out to.
const mostTables = 4

// wide adds a table, in several pieces if it is too wide for one.
func (p *page) wide(keys, columns []md.Column, file string) {
	tables := md.Split(keys, columns)
	left := 0
	for i, table := range tables {
		if i < mostTables {
			p.Table(table...)
		} else {
			left += len(table) - len(keys)
		}
	}
	p.more(left, "more column", file)
}

// more says how many things are left out, and where they are if a file has them.
func (p *page) more(n int, noun, file string) {
	switch {
	case n <= 0:
	case file == "":
		p.Paragraph(md.Inline(fmt.Sprintf("Not shown: %s.", show.Count(n, noun))))
	default:
		p.Paragraph(md.Link(file) + md.Inline(fmt.Sprintf(" has %s.", show.Count(n, noun))))
	}
}
