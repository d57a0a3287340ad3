package compile

import (
	"errors"
	"fmt"
	"slices"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/spec"
)

// Study is what a sweep or a search evaluates at each point.
type Study struct {
	// Outputs holds each output by itself. If their names are not fixed, it holds one nameless object.
	Outputs []Named
	// Reads lists the tasks that a point reads.
	Reads []int

	Objective      Named
	Maximize       bool
	Conditions     []Named     // each gives true or false, or a list of them
	Equations      []hcl.Range // the conditions that demand an equality
	objectiveReads []int
}

func (t *Task) compileStudy(c *expr.Compiler) {
	t.Study = &Study{}
	if len(c.Faults) > 0 || t.Broken {
		return
	}
	point := &Task{}
	inner := t.graph.compiler(point)
	named := func(name string, e hclsyntax.Expression) Named { return Named{name, e.Range(), inner.Compile(e)} }
	if t.Kind == Search {
		minimize, maximize := t.block.Attribute("minimize"), t.block.Attribute("maximize")
		if t.Study.Maximize = maximize != nil; t.Study.Maximize == (minimize != nil) {
			c.Faults = append(c.Faults, spec.Mistake.At(t.Range, "One objective is needed", "Set either minimize or maximize."))
			return
		}
		if t.Study.Maximize {
			minimize = maximize
		}
		t.Study.Objective = named(t.source(minimize.Expr), minimize.Expr)
		t.Study.objectiveReads = slices.Clone(point.Reads)
	}
	if a := t.block.Attribute("subject_to"); a != nil {
		conditions := []hclsyntax.Expression{a.Expr}
		if list, ok := a.Expr.(*hclsyntax.TupleConsExpr); ok {
			conditions = list.Exprs
		}
		for _, e := range conditions {
			t.Study.Conditions = append(t.Study.Conditions, named(t.source(e), e))
			t.Study.Equations = append(t.Study.Equations, equations(e)...)
		}
	}
	if a := t.block.Attribute("outputs"); a != nil {
		names, values := fixedKeys(a.Expr)
		for i, name := range names {
			if slices.Contains(names[:i], name) {
				c.Faults = append(c.Faults, spec.Mistake.At(values[i].Range(), "Output named twice", "There is already an output %q. Rename one.", name))
			}
			t.Study.Outputs = append(t.Study.Outputs, named(name, values[i]))
		}
	}
	t.Study.Reads = point.Reads
}

func equations(condition hclsyntax.Expression) []hcl.Range {
	switch e := condition.(type) {
	case *hclsyntax.ParenthesesExpr:
		return equations(e.Expression)
	case *hclsyntax.BinaryOpExpr:
		if e.Op == hclsyntax.OpLogicalAnd {
			return append(equations(e.LHS), equations(e.RHS)...)
		}
		if e.Op == hclsyntax.OpEqual {
			return []hcl.Range{e.Range()}
		}
	}
	return nil
}

// fixedKeys splits an object whose keys are all written out; anything else is one value without a name.
func fixedKeys(e hclsyntax.Expression) (names []string, values []hclsyntax.Expression) {
	object, ok := e.(*hclsyntax.ObjectConsExpr)
	for i := 0; ok && i < len(object.Items); i++ {
		key, _ := object.Items[i].KeyExpr.(*hclsyntax.ObjectConsKeyExpr)
		name := hcl.ExprAsKeyword(key.Wrapped)
		if text, quoted := key.Wrapped.(*hclsyntax.TemplateExpr); quoted && text.IsStringLiteral() {
			v, _ := text.Value(nil)
			name = v.AsString()
		}
		names, values, ok = append(names, spec.Normal(name)), append(values, object.Items[i].ValueExpr), name != "" && !key.ForceNonLiteral
	}
	if !ok {
		return []string{""}, []hclsyntax.Expression{e}
	}
	return names, values
}

// ObjectiveIsFree says whether a search's objective reads no model, so that candidates can be ranked without solving.
func (t *Task) ObjectiveIsFree() bool {
	for i, needed := range t.graph.Needed(t.Study.objectiveReads) {
		if needed && t.graph.Tasks[i].Kind >= Model {
			return false
		}
	}
	return true
}

// Factor is one entry of vary.
type Factor struct {
	Name     string
	Variable int          // its task
	Levels   []expr.Value // nil for a continuous range
	Range    expr.Value   // between(lo, hi)
}

// Design is the points of a sweep or a search: each row crossed with the grid of the factors.
type Design struct {
	Factors []Factor
	Rows    []*expr.Fields // nil without rows
	Columns []RowColumn
	// Points counts the combinations of rows and levels.
	Points   int
	Warnings []string
}

// RowColumn is one column of a sweep's rows.
type RowColumn struct {
	Name     string
	Variable int // the task that it sets, or -1 if it is only carried
}

// Design evaluates vary and rows.
func (t *Task) Design(s *expr.Scope) (*Design, error) {
	d, design := decoder{s: s}, &Design{Points: 1}
	for _, name := range []string{"vary", "rows"} {
		switch {
		case !d.only(t.body, name):
		case name == "vary":
			t.factors(&d, design)
		default:
			t.rows(&d, design)
		}
	}
	if d.err == nil && design.Factors == nil && design.Rows == nil {
		return nil, spec.Mistake.At(t.Range, "Nothing to vary", "Set vary = { variable = [values] }, or rows.")
	}
	return design, d.err
}

func (design *Design) multiply(d *decoder, n int) {
	if design.Points *= n; design.Points > spec.MaxPoints {
		d.fail(expr.Mismatch("the grid has more than the limit of %d points; vary fewer values", spec.MaxPoints))
		design.Points = 1
	}
}

func (t *Task) factors(d *decoder, design *Design) {
	vary := d.fields()
	for i, name := range vary.Keys {
		factor, v := Factor{Name: name}, vary.Values[i]
		var known bool
		if factor.Variable, known = t.graph.Variable(name); !known {
			d.fail(expr.Mismatch("the model declares no variable %q. %s", name, spec.Suggest(name, t.graph.Names("var"))))
		}
		switch {
		case v.Kind == expr.Interval && t.Kind == Search:
			factor.Range = v
		case v.Kind == expr.Interval:
			d.fail(expr.Mismatch("between() is for optimize; a sweep takes a list, such as linspace(lo, hi, 20)"))
		default:
			if factor.Levels = d.itemsOf(v); v.Kind == expr.List && len(factor.Levels) == 0 {
				d.fail(fmt.Errorf("the list for %s is empty; give at least one value", name))
			}
			design.multiply(d, len(factor.Levels))
		}
		design.Factors = append(design.Factors, factor)
	}
}

func (t *Task) rows(d *decoder, design *Design) {
	rows := d.itemsOf(d.v)
	if d.v.Kind == expr.List && len(rows) == 0 {
		d.fail(errors.New("there are no rows; give at least one"))
	}
	for i := 0; i < len(rows) && d.err == nil; i++ {
		design.Rows = append(design.Rows, d.aligned(d.fieldsOf(rows[i]), design.Rows, i))
	}
	if d.err != nil {
		return
	}
	design.multiply(d, len(rows))
	header, sets := design.Rows[0], false
	for _, name := range header.Headings() {
		design.Columns = append(design.Columns, RowColumn{name, -1})
	}
	var unset []string
	for _, name := range t.graph.Names("var") {
		column := header.Column(name)
		switch {
		case column < 0:
			unset = append(unset, name)
		case slices.ContainsFunc(design.Factors, func(f Factor) bool { return f.Name == name }):
			d.fail(expr.Mismatch("both rows and vary set %s; remove one", name))
		case design.Columns[column].Variable >= 0:
			d.fail(expr.Mismatch("the column %q matches two variables; rename one of them", header.Keys[column]))
		default:
			task, _ := t.graph.Variable(name)
			design.Columns[column], sets = RowColumn{name, task}, true
		}
	}
	for _, column := range design.Columns {
		if near := spec.Nearest(column.Name, unset); near != "" && column.Variable < 0 {
			design.Warnings = append(design.Warnings, fmt.Sprintf("The column %q sets no variable, but nearly matches `var.%s`. Rename it if it should set that.", column.Name, near))
		}
	}
	if !sets {
		design.Warnings = append(design.Warnings, "No column of `rows` is named like a variable, so the rows set nothing and are only carried through.")
	}
}

// aligned gives row i with the keys of the first row, in their order.
func (d *decoder) aligned(row *expr.Fields, before []*expr.Fields, i int) *expr.Fields {
	if i == 0 || slices.Equal(row.Keys, before[0].Keys) {
		return row
	}
	ordered := &expr.Fields{}
	for _, key := range before[0].Keys {
		if v, ok := row.Find(key); ok {
			ordered.Set(key, v)
		}
	}
	if len(ordered.Keys) != len(row.Keys) || len(row.Keys) != len(before[0].Keys) {
		d.fail(expr.Mismatch("row %d has the keys %q, and the first has %q; give every row the same keys", i+1, row.Keys, before[0].Keys))
	}
	return ordered
}

// Plot is a plot block. X, Y and Series name columns.
type Plot struct {
	X, Series, Title string
	Y                []string
	LogX, LogY       bool
}

// Presentation evaluates a sweep's effects attribute and its plots. With columns, it checks the names that the plots use.
func (t *Task) Presentation(s *expr.Scope, columns []string) (effects bool, plots []Plot, err error) {
	d := decoder{s: s}
	if d.only(t.body, "effects") {
		effects = d.flag()
	}
	column := func(v expr.Value) string {
		name := d.textOf(v)
		if columns != nil && v.Kind != expr.Pending && !slices.Contains(columns, name) {
			d.fail(expr.Mismatch("the sweep has no column %q. %s", name, spec.Suggest(name, columns)))
		}
		return name
	}
	d.children(t.body, "plot", func(_ string, b *body) {
		var plot Plot
		for name := range d.attributes(b) {
			switch name {
			case "x":
				plot.X = column(d.v)
			case "series":
				plot.Series = column(d.v)
			case "y":
				for _, v := range d.oneOrMore() {
					plot.Y = append(plot.Y, column(v))
				}
			case "title":
				plot.Title = d.text()
			case "log_x":
				plot.LogX = d.flag()
			case "log_y":
				plot.LogY = d.flag()
			}
		}
		plots = append(plots, plot)
	})
	return effects, plots, d.err
}
