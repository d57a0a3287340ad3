package trace

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/internal/lazy"
	"github.com/kendall-queueing/kendall/spec/table"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// readSampledTable reads one column of a table, such as an export from Grafana or Locust's history.
func readSampledTable(env *solve.Env, m *model.Series, given table.Unit) (*sampled, error) {
	r, err := table.Open(env, m.File, m.Options)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	asTrace := &model.Trace{File: m.File, TimeUnit: m.TimeUnit, Where: m.Where}
	clock, err := sampleTimes(r, m, asTrace)
	if err != nil {
		return nil, err
	}
	values, err := newSampleColumn(r, m.ValueColumn, clock, given)
	if err != nil {
		return nil, err
	}
	s := &sampled{name: cmp.Or(r.Columns[values.column].Name, "value"), keepLast: isLocustHistory(r.Columns)}
	s.provenance = fmt.Sprintf("Times come from %s of %s, values from %s.", r.Label(clock.column), r.Name(), r.Label(values.column))
	rows := newSelection(asTrace, model.Unlimited, 0)
	if err := rows.startTable(env, m.Where, r); err != nil {
		return nil, err
	}
	if s.keepLast && !namesColumn(m.Where, "name") {
		rows.conditions = append(rows.conditions, aggregatedRows(r))
		s.provenance += " Only the Aggregated rows are read."
	}
	if err := s.readRows(clock, values, rows); err != nil {
		return nil, err
	}
	switch {
	case rows.rows == 0:
	case m.Where != nil:
		err = rows.checkNotEmpty(asTrace)
	case rows.taken == 0:
		err = fmt.Errorf(`%s: no row is named Aggregated; pick the rows of one request with where = row.Name == "…"`, r.Name())
	}
	s.dim = values.seen.Dim
	s.share = values.seen.Dim == unit.None && values.seen.Scale == 0.01
	s.warnings = append(r.Warnings(), rows.warnings(r.Name())...)
	return s, err
}

func (s *sampled) readRows(clock *timeColumn, values *sampleColumn, rows *selection) error {
	for r := clock.Reader; r.Next(); {
		t, badTime := clock.next()
		taken, err := rows.decide(t, badTime)
		if err != nil {
			return err
		}
		if !taken {
			continue
		}
		if len(s.samples) == maxSamples {
			return fmt.Errorf("%s: it holds more than the limit of %d samples; export a longer step", r.Name(), maxSamples)
		}
		value, err := values.read(r)
		if err != nil {
			return err
		}
		s.samples = append(s.samples, sample{t, value})
	}
	return clock.Err()
}

func sampleTimes(r *table.Reader, m *model.Series, asTrace *model.Trace) (*timeColumn, error) {
	column, err := findColumn(r.Columns, m.TimeColumn)
	if err == nil && column == absent {
		column, _, err = detectTime(r, false)
	}
	if err != nil {
		return nil, invalidf("time_column", "%s: %v", r.Name(), err)
	}
	return newTimeColumn(r, column, asTrace)
}

// namesColumn reports whether a condition reads the column with that key.
func namesColumn(where *model.RowCondition, key string) bool {
	return where != nil && slices.ContainsFunc(where.Columns, func(name string) bool { return table.Key(name) == key })
}

// locustColumn finds a column of Locust's history by the key of its name, or gives absent.
func locustColumn(columns []table.Column, key string) int {
	return slices.IndexFunc(columns, func(c table.Column) bool { return table.Key(c.Name) == key })
}

func isLocustHistory(columns []table.Column) bool {
	return !slices.ContainsFunc([]string{"user_count", "name", "requests_s"}, func(key string) bool { return locustColumn(columns, key) == absent })
}

// aggregatedRows picks the rows in which Locust sums up all requests. Only those have no Type, so it warns of the
// first other row without one.
func aggregatedRows(r *table.Reader) func() (model.RowVerdict, error) {
	name, method := locustColumn(r.Columns, "name"), locustColumn(r.Columns, "type")
	warned := false
	return func() (model.RowVerdict, error) {
		if strings.EqualFold(r.Text(name), "Aggregated") {
			return model.RowPasses, nil
		}
		if !warned && method != absent && (r.Text(method) == "" || r.Text(method) == "None") {
			warned = true
			r.Warnf(`line %d has no Type, as a row of totals has, but its Name is %.60q, so it is left out with any like it; if it holds totals, name it "Aggregated"`, r.Line(), r.Text(name))
		}
		return model.RowFails, nil
	}
}

// valueColumns lists the columns beside the time that hold numbers, or nothing in their first rows although they have a name.
func valueColumns(r *table.Reader, clock *timeColumn) (found []int) {
	for j, c := range r.Columns {
		holdsValue := c.Holds == table.Numbers || c.Holds == table.Words && slices.ContainsFunc(c.Examples, func(cell string) bool {
			_, _, ok := formattedValue(cell)
			return ok
		})
		mayHoldValue := c.Name != "" && !slices.ContainsFunc(c.Examples, func(cell string) bool { return !isBlank(cell) })
		isRowNumber := c.Name == "" && len(r.Columns) > 2 && countsRows(c)
		if j != clock.column && j != clock.dateColumn && (holdsValue || mayHoldValue) && !isRowNumber {
			found = append(found, j)
		}
	}
	return found
}

// sampleColumn reads the values of a series.
type sampleColumn struct {
	column int
	// bare is the unit of a cell without one, and given that which the model sets. Either may be zero.
	bare, given table.Unit
	// seen is the unit of the last value other than a bare 0; its Scale is 0 before that.
	seen table.Unit
}

func newSampleColumn(r *table.Reader, ref model.ColumnRef, clock *timeColumn, given table.Unit) (*sampleColumn, error) {
	column, err := findColumn(r.Columns, ref)
	if err == nil && column == absent {
		column, err = detectValues(r, clock)
	}
	if err != nil {
		return nil, invalidf("value_column", "%s: %v", r.Name(), err)
	}
	c := r.Columns[column]
	_, named := splitUnit(c)
	if isLocustHistory(r.Columns) {
		named = cmp.Or(locustUnit(c.Name), named)
	}
	switch {
	case given != table.Unit{} && named != table.Unit{} && given != named:
		r.Warnf("unit overrules the unit in the name of %s", r.Label(column))
	case given == table.Unit{} && named == table.Unit{} && hasAmbiguousUnit(c):
		return nil, invalidf("unit", "%s: the unit in the name of %s has more than one reading; set unit", r.Name(), r.Label(column))
	}
	bare := cmp.Or(given, named)
	return &sampleColumn{column: column, bare: bare, given: given, seen: bare}, nil
}

// hasAmbiguousUnit passes over a remark such as GET /api in a dashboard's legend.
func hasAmbiguousUnit(c table.Column) bool {
	return c.DoubtfulUnit != "" && !strings.Contains(c.DoubtfulUnit, " /") && !strings.HasPrefix(c.DoubtfulUnit, "/") || hasAmbiguousSuffix(c)
}

func detectValues(r *table.Reader, clock *timeColumn) (int, error) {
	if isLocustHistory(r.Columns) {
		return locustColumn(r.Columns, "requests_s"), nil
	}
	found := valueColumns(r, clock)
	switch len(found) {
	case 0:
		return absent, fmt.Errorf("no column beside the time holds numbers; set value_column to one of %s", listColumns(r.Columns))
	case 1:
		return found[0], nil
	}
	var columns []table.Column
	for _, j := range found {
		columns = append(columns, table.Column{Name: columnNames(r.Columns)[j]})
	}
	return absent, fmt.Errorf("several columns hold values; set value_column to one of %s", listColumns(columns))
}

// locustUnit gives the unit that Locust leaves out of a name: its percentiles, such as 95%, are milliseconds.
func locustUnit(name string) (u table.Unit) {
	switch key := table.Key(name); {
	case strings.HasSuffix(name, "%"), strings.HasSuffix(key, "response_time"):
		u, _ = table.UnitNamed("ms")
	case strings.HasSuffix(key, "content_size"):
		u, _ = table.UnitNamed("B")
	case key == "requests_s", key == "failures_s":
		u, _ = table.UnitNamed("/s")
	}
	return u
}

// read gives the value of the present row in base units, or NaN if it has none.
func (c *sampleColumn) read(r *table.Reader) (float64, error) {
	cell := r.Text(c.column)
	if isBlank(cell) || strings.EqualFold(cell, "no data") {
		return math.NaN(), nil
	}
	x, u, err := quantity(r, c.column)
	if last := cell[len(cell)-1:]; r.Columns[c.column].Holds != table.TimesOfDay && startsWithDigit(last) && u == r.Columns[c.column].Unit {
		u = table.Unit{} // The unit is that of the header.
	}
	if err != nil {
		var ok bool
		x, u, ok = formattedValue(cell)
		if !ok {
			return 0, err
		}
	}
	if u == (table.Unit{}) && x == 0 {
		return 0, nil
	}
	u = cmp.Or(u, c.bare, table.Unit{Scale: 1})
	switch {
	case c.given != table.Unit{} && u.Dim != c.given.Dim:
		return 0, r.Errorf(c.column, "%q is %s, but unit is %s; remove unit", cell, u.Dim.Noun(), c.given.Dim.Noun())
	case c.seen.Scale != 0 && u.Dim != c.seen.Dim:
		return 0, r.Errorf(c.column, "%q is %s, but the column's name or the cells above give %s; write all with their unit, or set unit", cell, u.Dim.Noun(), c.seen.Dim.Noun())
	}
	c.seen = u
	return u.Apply(x), nil
}

var (
	// formatted matches a number as Grafana shows it, such as 1.2 K, 3.5 Mil, 1.2K req/s or 40 Mb/s.
	formatted = lazy.Regexp(`^([-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)\s*(?:(K|k|Mil|M|Bil|B|G|Tri|T)(?:\s+|$))?(.*)$`)
	multiples = map[string]float64{"": 1, "K": 1e3, "k": 1e3, "M": 1e6, "Mil": 1e6, "B": 1e9, "G": 1e9, "Bil": 1e9, "T": 1e12, "Tri": 1e12}
	// dashboardThings are Grafana's abbreviations for what a rate counts.
	dashboardThings = strings.Fields("c p io rd wr evt msg rec rows req ops")
)

func formattedValue(cell string) (float64, table.Unit, bool) {
	match := formatted().FindStringSubmatch(strings.Join(strings.Fields(cell), " "))
	if match == nil {
		return 0, table.Unit{}, false
	}
	// The multiple goes into the exponent, so that 1.1 K is exactly 1100.
	x, err := strconv.ParseFloat(match[1], 64)
	if !strings.ContainsAny(match[1], "eE") {
		x, err = strconv.ParseFloat(fmt.Sprintf("%se%.0f", match[1], math.Log10(multiples[match[2]])), 64)
	} else {
		x *= multiples[match[2]]
	}
	if match[3] == "" {
		return x, table.Unit{}, err == nil
	}
	u, known := sampleUnit(match[3])
	return x, u, err == nil && known && !startsWithDigit(match[3])
}

// sampleUnit reads a unit of the language, an amount of one, or a unit as Grafana writes it.
func sampleUnit(name string) (table.Unit, bool) {
	if u, ok := table.UnitNamed(name); ok {
		return u, true
	}
	if x, dim, err := unit.Parse(name); err == nil {
		return table.Unit{Scale: x, Dim: dim}, x > 0 && !math.IsInf(x, 0)
	}
	thing, period, _ := strings.Cut(name, "/")
	if prefix, isBits := strings.CutSuffix(thing, "b"); isBits && period == "s" && slices.Contains([]string{"", "k", "M", "G", "T"}, prefix) {
		return table.UnitNamed(prefix + "bit/s")
	}
	if slices.Contains([]string{"kp", "Mp", "Gp"}, thing) && period == "s" {
		return table.UnitNamed(thing + "ps")
	}
	if !slices.Contains(dashboardThings, thing) {
		return table.Unit{}, false
	}
	if period == "m" {
		period = "min"
	}
	return table.UnitNamed("/" + period)
}
