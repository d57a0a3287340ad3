package compile

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/hashicorp/hcl/v2"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec"
	"github.com/kendall-queueing/kendall/spec/dist"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// decoder evaluates a block's attributes and checks each against its schema. It gathers every error in err and goes on,
// so that a user sees them all; after an error its methods return a harmless value.
type decoder struct {
	scope *expr.Scope
	err   error
	// The attribute being read, and its value.
	current *attribute
	value   expr.Value
	// bareService says that some service time comes from a column without a unit.
	bareService bool
	// units says how the quantities read so far came by their units.
	units expr.UnitSource
	// resampled is the length of the last list that empirical made a distribution of, and recorded the number of
	// the last recorded arrivals.
	resampled, recorded int
	// written, unless nil, records the attributes that are set.
	written *writtenSettings
}

// load evaluates an attribute and makes it the current one. It says whether there is a value to read: null leaves an
// attribute unset.
func (d *decoder) load(a *attribute) bool {
	var err error
	d.current = a
	d.value, err = a.value(d.scope)
	if err != nil {
		d.err = expr.Join(d.err, err)
		return false
	}
	if d.value.Kind == expr.Null && (d.value.MissingReason() != nil || a.Field.Required) {
		d.fail(d.value.Expected("a value"))
	}
	if n := d.value.ResampledLength(); n > 0 {
		d.resampled = n
	}
	return d.value.Kind != expr.Null
}

// attributes loads each attribute that is set, and yields its name.
func (d *decoder) attributes(b *body) iter.Seq[string] {
	return func(yield func(string) bool) {
		for i := range b.attributes {
			a := &b.attributes[i]
			if !d.load(a) {
				continue
			}
			if d.written != nil {
				d.written.add(a)
			}
			if !yield(a.Name) {
				return
			}
		}
	}
}

// loadNamed loads the attribute of that name, and says whether it is set.
func (d *decoder) loadNamed(b *body, name string) bool {
	for i := range b.attributes {
		if b.attributes[i].Name == name {
			return d.load(&b.attributes[i])
		}
	}
	return false
}

// fail records an error about the attribute being read.
func (d *decoder) fail(err error) {
	if err != nil {
		d.failAt(d.current.Expr.Range(), "Invalid "+d.current.Name, err)
	}
}

// notDecoded reports an attribute that the schema has but no decoder reads. Ignoring it would give the results of another model.
func (d *decoder) notDecoded() {
	d.fail(expr.Failed("the attribute %s is not implemented here; remove it, and report this as a bug", d.current.Name))
}

func (d *decoder) failAt(place hcl.Range, summary string, err error) {
	d.err = expr.Join(d.err, expr.Place(err, place, summary))
}

func (d *decoder) text() string { return d.textOf(d.value) }

func (d *decoder) textOf(v expr.Value) string {
	text, err := v.Text()
	d.fail(err)
	return text
}

func (d *decoder) flag() bool {
	holds, err := d.value.Bool()
	d.fail(err)
	return holds
}

// word reads one of the words that the schema lists.
func (d *decoder) word() string { return d.wordOf(d.value) }

func (d *decoder) wordOf(v expr.Value) string {
	word, err := v.Text()
	if words := d.current.Field.Words; err == nil && !slices.Contains(words, word) {
		err = fmt.Errorf("there is no %s %q. %s", d.current.Name, word, spec.Suggest(word, words))
	}
	d.fail(err)
	return word
}

// count reads a whole number within the schema's range. Where inf is allowed, it gives model.Unlimited.
func (d *decoder) count() int {
	field := d.current.Field
	if field.Infinite && d.isInf() {
		return model.Unlimited
	}
	return d.wholeIn(d.value, field.Least, field.Most)
}

// isInf says whether the value is inf.
func (d *decoder) isInf() bool { return math.IsInf(d.value.Num, 1) && d.value.IsQuantity() }

func (d *decoder) wholeIn(v expr.Value, least, most int) int {
	n, err := v.Whole()
	switch {
	case err == nil && n < least:
		err = fmt.Errorf("expected %d or more, but found %d", least, n)
	case err == nil && n > most:
		err = fmt.Errorf("the limit is %d, and this is %d", most, n)
	}
	if err != nil {
		d.fail(err)
		return least
	}
	return n
}

// amount reads a number in the schema's dimension and range. Where inf is allowed, it gives 0, which means unset.
func (d *decoder) amount() float64 {
	field := d.current.Field
	if field.Infinite && d.isInf() {
		return 0
	}
	return d.amountOf(d.value, field.Dim, field.Zero)
}

// amountOf reads a finite number of that dimension, which must be above 0 unless zero is allowed.
func (d *decoder) amountOf(v expr.Value, dim unit.Dim, zero bool) float64 {
	d.units |= v.UnitSource(dim)
	x, err := v.In(dim)
	switch {
	case err != nil:
	case math.IsInf(x, 0):
		err = errors.New("expected a finite number, but found inf")
	case x < 0 && zero:
		err = fmt.Errorf("expected 0 or more, but found %s", unit.Format(x, dim))
	case x <= 0 && !zero:
		err = fmt.Errorf("expected more than 0, but found %s", unit.Format(x, dim))
	}
	d.fail(err)
	return x
}

func (d *decoder) series() dist.Series {
	d.units |= d.value.UnitSource(d.current.Field.Dim)
	series, err := d.value.Amounts(d.current.Field.Dim)
	d.fail(err)
	return series
}

// seriesOrList also takes a list, whose items belong to the recorded arrivals in turn.
func (d *decoder) seriesOrList() dist.Series {
	if d.value.Kind != expr.List {
		return d.series()
	}
	series, err := d.value.ListedAmounts(d.current.Field.Dim)
	d.fail(err)
	return series
}

func (d *decoder) distribution() dist.IID {
	series := d.series()
	iid, ok := series.(dist.IID)
	if !ok && series != nil {
		d.fail(expr.Mismatch("expected a distribution, but found a correlated or recorded series; independent(x) gives its distribution"))
	}
	return iid
}

func (d *decoder) process() dist.Process {
	d.units |= d.value.UnitSource(unit.Time)
	p, err := d.value.Process()
	d.fail(err)
	if instants, ok := p.(*dist.Instants); ok {
		d.recorded = len(instants.Times)
	}
	return p
}

func (d *decoder) itemsOf(v expr.Value) []expr.Value {
	items, err := v.Items()
	d.fail(err)
	return items
}

// oneOrMore reads a list, or a single value as a list of one.
func (d *decoder) oneOrMore() []expr.Value {
	if d.value.Kind == expr.List {
		return d.itemsOf(d.value)
	}
	return []expr.Value{d.value}
}

func (d *decoder) fields() *expr.Fields { return d.fieldsOf(d.value) }

func (d *decoder) fieldsOf(v expr.Value) *expr.Fields {
	fields, err := v.Fields(d.scope)
	d.fail(err)
	if err != nil {
		return &expr.Fields{}
	}
	return fields
}

// nameIndex numbers the named parts of one kind, such as a network's stations.
type nameIndex struct {
	noun  string
	list  []string
	index map[string]int
	// pending says that the list may be incomplete, so that an unknown name is not yet a mistake.
	pending bool
}

func (n *nameIndex) add(name string) (index int, fresh bool) {
	if i, ok := n.index[name]; ok {
		return i, false
	}
	if n.index == nil {
		n.index = map[string]int{}
	}
	n.index[name] = len(n.list)
	n.list = append(n.list, name)
	return len(n.list) - 1, true
}

func (n *nameIndex) find(name string) (int, error) {
	i, ok := n.index[name]
	switch {
	case ok:
		return i, nil
	case n.pending:
		return 0, expr.ErrPending
	}
	return 0, fmt.Errorf("there is no %s %q. %s", n.noun, name, spec.Suggest(name, n.list))
}

// member reads a name and gives its index.
func (d *decoder) member(n *nameIndex, v expr.Value) int {
	name, err := v.Text()
	i := 0
	if err == nil {
		i, err = n.find(name)
	}
	d.fail(err)
	return i
}

func (d *decoder) members(n *nameIndex, list expr.Value) []int {
	indexes := []int{}
	for _, item := range d.itemsOf(list) {
		indexes = append(indexes, d.member(n, item))
	}
	return indexes
}
