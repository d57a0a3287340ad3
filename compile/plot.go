package compile

import (
	"slices"
	"strconv"
	"strings"

	"github.com/hashicorp/hcl/v2"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec"
	"github.com/kendall-queueing/kendall/spec/address"
)

// Plot is a plot block. X, Y, Z, Series and Facet name columns.
type Plot struct {
	X, Series, Title string
	Y                []string
	LogX, LogY, LogZ bool
	Kind             string // a word of the schema, or empty
	Z, Facet         string
	XLabel, YLabel   string
	Kinds            []string          // one for each of Y, in place of Kind
	Legend           map[string]string // the words to show for names of columns and for text values
	Width            float64           // in inches; 0 if unset

	threshold *expr.Value // its unit is known only with the results
	body      *body
}

// Presentation evaluates a sweep's effects attribute and its plot blocks. Unless columns is nil, the plots may name only
// those columns.
func (t *Task) Presentation(s *expr.Scope, columns []string) (effects bool, plots []Plot, err error) {
	d := decoder{scope: s}
	if d.loadNamed(t.body, "effects") {
		effects = d.flag()
	}
	if d.err == nil && !effects && d.loadNamed(t.body, "factors") {
		d.fail(expr.Mismatch("factors are only for the effects; set effects = true"))
	}
	column := func(v expr.Value) string {
		name := d.textOf(v)
		if columns != nil && v.Kind != expr.Pending && !slices.Contains(columns, name) {
			d.fail(expr.Mismatch("the sweep has no column %q. %s", name, spec.Suggest(name, columns)))
		}
		return name
	}
	d.children(t.body, "plot", func(_ string, b *body) {
		plot := Plot{body: b}
		for name := range d.attributes(b) {
			switch name {
			case "x":
				plot.X = column(d.value)
			case "series":
				plot.Series = column(d.value)
			case "z":
				plot.Z = column(d.value)
			case "facet":
				plot.Facet = column(d.value)
			case "y":
				for _, v := range d.oneOrMore() {
					plot.Y = append(plot.Y, column(v))
				}
			case "kind":
				d.plotKinds(&plot)
			case "legend":
				plot.Legend = d.legend()
			default:
				d.plotStyle(name, &plot)
			}
		}
		if d.err == nil {
			d.err = plot.checkCombination(t.drawsInputs())
		}
		plots = append(plots, plot)
	})
	return effects, plots, d.err
}

// plotStyle reads an attribute that names no column or result.
func (d *decoder) plotStyle(name string, plot *Plot) {
	switch name {
	case "title":
		plot.Title = d.text()
	case "log_x":
		plot.LogX = d.flag()
	case "log_y":
		plot.LogY = d.flag()
	case "log_z":
		plot.LogZ = d.flag()
	case "kind":
		plot.Kind = d.word()
	case "x_label":
		plot.XLabel = d.text()
	case "y_label":
		plot.YLabel = d.text()
	case "width":
		plot.Width = d.inches()
	case "threshold":
		threshold := d.value
		_, _, err := threshold.Quantity()
		d.fail(err)
		plot.threshold = &threshold
	default:
		d.notDecoded()
	}
}

// plotKinds reads one kind for the whole plot, or a list with one for each column of y.
func (d *decoder) plotKinds(plot *Plot) {
	if d.value.Kind != expr.List {
		plot.Kind = d.word()
		return
	}
	plot.Kinds = []string{}
	for _, v := range d.itemsOf(d.value) {
		plot.Kinds = append(plot.Kinds, d.wordOf(v))
	}
}

func (d *decoder) legend() map[string]string {
	words, fields := map[string]string{}, d.fields()
	for _, name := range fields.Keys {
		v, _ := fields.Find(name)
		words[name] = d.textOf(v)
	}
	return words
}

// inches reads the width of a chart. The axes and a legend need at least the narrowest.
func (d *decoder) inches() float64 {
	const narrowest, widest = 2.5, 20
	text := strings.TrimSpace(d.text())
	for name, perInch := range map[string]float64{"in": 1, "cm": 2.54, "mm": 25.4, "pt": 72} {
		digits, inThisUnit := strings.CutSuffix(text, name)
		length, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
		if inches := length / perInch; inThisUnit && err == nil && inches >= narrowest && inches <= widest {
			return inches
		}
	}
	if d.value.Kind != expr.Pending {
		d.fail(expr.Mismatch(`expected a width from %vin to %vin, in "in", "cm", "mm" or "pt", such as "89mm", but found %s`, narrowest, widest, d.value.Describe()))
	}
	return 0
}

// TimePlot is a plot block of a transient. Y names results as the columns of the transient's table do.
type TimePlot struct {
	Plot
	With  []expr.Value // instances of other transients
	Range hcl.Range
}

// HasPlots says whether the block holds a plot block.
func (t *Task) HasPlots() bool {
	return t.body != nil && slices.ContainsFunc(t.body.children, func(b *body) bool { return b.Schema.Type == "plot" })
}

// TimePlots evaluates a transient's plot blocks. They are no part of its model, so Decode leaves them out.
// For an instance of for_each, the caller must first bind its Each.Value in the scope.
func (t *Task) TimePlots(s *expr.Scope) (plots []TimePlot, err error) {
	d := decoder{scope: s}
	d.children(t.body, "plot", func(_ string, b *body) {
		plot := TimePlot{Plot: Plot{body: b}, Range: b.Range}
		for name := range d.attributes(b) {
			switch name {
			case "y":
				for _, v := range d.oneOrMore() {
					plot.Y = append(plot.Y, d.resultName(t.Scope, v))
				}
			case "facet":
				plot.Facet = d.word()
			case "with":
				plot.With = d.transients(d.value)
			default:
				d.plotStyle(name, &plot.Plot)
			}
		}
		if d.err == nil {
			d.err = plot.checkCombination(false)
		}
		plots = append(plots, plot)
	})
	return plots, d.err
}

// resultName reads the name of a result of a scope, such as station.db.in_system_mean, and gives its usual spelling.
func (d *decoder) resultName(scope *metric.Scope, v expr.Value) string {
	text, err := v.Text()
	if err != nil {
		d.fail(err)
		return ""
	}
	path, err := address.Parse(text)
	if err != nil || len(path) == 0 {
		d.fail(expr.Mismatch(`%q is not the name of a result; write one such as "loss_rate" or "state.up.probability"`, text))
		return ""
	}
	rest := path
	for len(rest) > 2 && scope.Member(rest[0].Name) != nil {
		scope = scope.Member(rest[0].Name)
		rest = rest[2:]
	}
	switch name := rest[0].Name; {
	case scope.Member(name) != nil:
		d.fail(expr.Mismatch(`%q is not a whole name; write one such as "%s.NAME.%s"`, text, name, scope.Member(name).Metrics[0].Name))
	case scope.Find(name) == nil:
		d.fail(expr.Mismatch("there is no result %q here. %s", name, spec.Suggest(name, scope.Names())))
	case len(rest) > 1:
		d.fail(expr.Mismatch("%q goes on after the result %s; end it there", text, name))
	}
	return path.String()
}

// transients reads a transient, or any collection of them, such as a block with for_each.
func (d *decoder) transients(v expr.Value) (found []expr.Value) {
	if _, single := v.Record().(Subject); !single {
		if _, items, err := v.Entries(d.scope); err == nil {
			for _, item := range items {
				found = append(found, d.transients(item)...)
			}
			return found
		}
	}
	subject[*model.Transient](d, v, "a transient block, such as transient.full")
	return []expr.Value{v}
}
