package sweep

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/kendall-queueing/kendall/compile"
	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/engine/internal/design"
	"github.com/kendall-queueing/kendall/engine/internal/eval"
	"github.com/kendall-queueing/kendall/engine/internal/spool"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/address"
)

// A layout is the list of a row's output columns. Rows have different ones if an output is a list
// or an object whose items vary. A row stores the number of its layout; two numbers are fixed.
const (
	noOutputs     = 0 // The point failed.
	scalarOutputs = 1 // Each output is one column.
)

// Table is the rows of a sweep, as expressions and the report read them.
type Table struct {
	Result result.Sweep

	task     *compile.Task
	id       address.Block
	grid     *design.Grid
	outputs  []address.Path
	spool    spool.Spool
	tally    tally
	warnings []string
	effects  *effects // nil unless the block asks for them

	layoutsMu    sync.Mutex
	layouts      [][]string     // the headings of each layout
	layoutByText map[string]int // by the headings, joined
	// columnOfEntry gives, for each layout, the column of each of a row's entries.
	columnOfEntry map[int][]int

	columnValues sync.Map  // columnKey → expr.Value, for the columns that expressions read
	lastOmitting sync.Map  // column index → the columnKey of the latest list without a group of draws
	buffers      sync.Pool // of *[]byte, for reading the spool
}

func newTable(t *compile.Task, id address.Block, grid *design.Grid, outputs []address.Path) *Table {
	return &Table{
		task: t, id: id, grid: grid, outputs: outputs,
		layouts:      [][]string{noOutputs: nil, scalarOutputs: headingsOf(outputs)},
		layoutByText: map[string]int{}, columnOfEntry: map[int][]int{},
	}
}

func headingsOf(paths []address.Path) []string {
	headings := make([]string, len(paths))
	for i, path := range paths {
		headings[i] = path.Heading()
	}
	return headings
}

// layoutOf finds or adds the layout of a row whose outputs have those paths.
func (t *Table) layoutOf(paths []address.Path) int {
	if slices.EqualFunc(paths, t.outputs, address.Path.Equal) {
		return scalarOutputs
	}
	headings := headingsOf(paths)
	text := strings.Join(headings, "\x00")
	t.layoutsMu.Lock()
	defer t.layoutsMu.Unlock()
	layout, known := t.layoutByText[text]
	if !known {
		layout = len(t.layouts)
		t.layoutByText[text] = layout
		t.layouts = append(t.layouts, headings)
	}
	return layout
}

// finish completes the result once every point is in.
func (t *Table) finish(r *eval.Reader) error {
	t.Result = result.Sweep{
		Name: t.task.Name, Module: t.id.Module, Len: t.grid.Points, Points: points{t},
		Unstable: t.tally.unstable, Infeasible: t.tally.infeasible, Failed: t.tally.failed,
	}
	used := t.tally.provenance
	if used.Has(eval.KnownToSimulator) {
		used |= eval.FromSimulation // The method of that point was a simulation too.
	}
	for _, source := range []eval.Provenance{eval.FromApproximation, eval.FromExact, eval.FromReplay, eval.FromSimulation} {
		if used.Has(source) {
			t.Result.Methods = append(t.Result.Methods, string(source.Kind()))
		}
	}
	t.addInputColumns()
	err := t.addOutputColumns()
	if err == nil {
		err = t.checkReservedNames()
	}
	if err != nil {
		return expr.Place(err, t.task.Place("outputs"), "Two columns of one name")
	}
	t.gatherWarnings()
	return t.present(r)
}

// present evaluates the block's plots and description, and finds the effects if it asks for them.
func (t *Table) present(r *eval.Reader) error {
	// If every point failed, the columns are not known and there is nothing to plot.
	var columns []string
	if !t.allFailed() {
		columns = t.columnNames()
	}
	wantsEffects, plots, err := t.task.Presentation(&r.Scope, columns)
	if err != nil {
		return err
	}
	if columns != nil {
		for _, p := range plots {
			if err := t.addPlot(p); err != nil {
				return err
			}
		}
	}
	t.Result.Description, err = t.task.Text(&r.Scope, "description")
	// Only the base scenario's sweeps are reported.
	if err == nil && t.grid.Draws > 0 && r.Scenario().IsBase() {
		err = t.reportSpreads(r.Scenario())
	}
	if err != nil || !wantsEffects {
		return err
	}
	return expr.Place(t.findEffects(r.Scenario()), t.task.Place("effects"), "Cannot find the effects")
}

func (t *Table) allFailed() bool { return t.tally.failed == t.grid.Points }

func (t *Table) columnNames() (names []string) {
	for _, column := range t.Result.Columns {
		names = append(names, column.Name)
	}
	return names
}

func (t *Table) addInputColumns() {
	for _, column := range t.grid.Columns {
		role := result.RowInput
		if column.Variable < 0 {
			role = result.Carried
		}
		t.Result.Columns = append(t.Result.Columns, result.Column{Name: column.Name, Role: role})
	}
	for _, factor := range t.grid.Factors {
		t.Result.Columns = append(t.Result.Columns, result.Column{Name: factor.Name, Role: result.Varied, Levels: len(factor.Levels)})
	}
	for _, uncertain := range t.grid.Uncertain {
		t.Result.Columns = append(t.Result.Columns, result.Column{Name: uncertain.Name, Role: result.Drawn, Levels: t.grid.Draws})
	}
}

// addOutputColumns adds the union of the layouts' columns in the order first met, and describes every column.
func (t *Table) addOutputColumns() error {
	inputs := len(t.Result.Columns)
	indexByName := t.indexByName()
	layouts := t.tally.layouts
	if t.allFailed() && !slices.Contains(t.layouts[scalarOutputs], "") {
		// No row has an output, but their names are fixed, so they still head columns.
		layouts = append(layouts, layoutColumns{scalarOutputs, make([]result.Column, inputs+len(t.outputs))})
	}
	for _, l := range layouts {
		var columnOfEntry []int
		for i := range inputs {
			columnOfEntry = append(columnOfEntry, i)
		}
		for _, name := range t.layouts[l.layout] {
			index, known := indexByName[name]
			if known && index < inputs {
				return design.DuplicateColumn(name)
			}
			if !known {
				index = len(t.Result.Columns)
				indexByName[name] = index
				t.Result.Columns = append(t.Result.Columns, result.Column{Name: name, Role: result.Computed})
			}
			columnOfEntry = append(columnOfEntry, index)
		}
		for i, seen := range l.columns {
			widen(&t.Result.Columns[columnOfEntry[i]], seen.Dim, seen.Share, seen.Simulated)
		}
		t.columnOfEntry[l.layout] = columnOfEntry
	}
	return nil
}

func (t *Table) indexByName() map[string]int {
	index := map[string]int{}
	for i, column := range t.Result.Columns {
		index[column.Name] = i
	}
	return index
}

// checkReservedNames refuses a column with a name that the CSV file uses for an interval or the status.
func (t *Table) checkReservedNames() error {
	indexByName := t.indexByName()
	for _, column := range t.Result.Columns {
		if _, taken := indexByName[column.Name+"_ci"]; taken && column.Simulated {
			return expr.Mismatch("the interval of %[1]s takes the column %[1]s_ci; rename that column", column.Name)
		}
	}
	if _, taken := indexByName[design.StatusColumn]; taken {
		return expr.Mismatch("the last column is called %q; rename the other one", design.StatusColumn)
	}
	return nil
}

func (t *Table) gatherWarnings() {
	t.warnings = slices.Clone(t.grid.Warnings)
	if t.tally.failed > 0 {
		t.warnings = append(t.warnings, fmt.Sprintf("%d of %d points failed. The first is %s", t.tally.failed, t.grid.Points, t.tally.firstFailure))
	}
	for _, g := range t.tally.warnings {
		where := fmt.Sprintf("row %d", g.firstPoint+1)
		if g.count > 1 {
			where += fmt.Sprintf(" (and %d more of the %d)", g.count-1, t.grid.Points)
		}
		t.warnings = append(t.warnings, fmt.Sprintf("`%s` in %s: %s", g.block, where, g.firstText))
	}
}

// Warnings implements eval.Study.
func (t *Table) Warnings(bool) []string { return t.warnings }
