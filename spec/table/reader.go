package table

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// source is a file that can be read more than once.
type source interface {
	records() (records, error)
}

// Reader streams the rows of a table.
type Reader struct {
	Columns []Column
	// Headed reports whether the file has a header that names its columns.
	Headed bool

	ctx       context.Context
	file      File
	source    source
	layout    *layout
	scanner   *rowScanner
	formats   []columnFormat
	decimal   byte // as the option gives it
	lookahead *lookahead
	warnings  []string
	err       error
	derived   *derivedColumns // nil if there are none
	// possibleHeader is the first line of a table in which no header was found, or 0. Names that are numbers look like data.
	possibleHeader int
}

// Open finds a table's layout and leaves the reader before its first row.
func Open(ctx context.Context, file File, options Options) (*Reader, error) {
	return open(ctx, file, options, maxFileBytes)
}

func open(ctx context.Context, file File, options Options, maxBytes int64) (*Reader, error) {
	return newReader(ctx, file, options, func(r *Reader, set settings) error { return r.findTable(options, set, maxBytes) })
}

// newReader makes a reader of the source and the layout that find sets.
func newReader(ctx context.Context, file File, options Options, find func(*Reader, settings) error) (*Reader, error) {
	r := &Reader{ctx: ctx, file: file}
	set, err := options.settings()
	if err == nil {
		err = find(r, set)
	}
	if err == nil {
		r.scanner, err = r.newScanner()
	}
	if err != nil {
		return nil, r.withFileName(err)
	}
	r.describeColumns(set)
	r.warnOfLayout()
	return r, nil
}

func (r *Reader) findTable(options Options, set settings, maxBytes int64) error {
	switch magic, err := firstBytes(r.file.Path); {
	case err != nil:
		return err
	case strings.HasPrefix(magic, zipMagic):
		return r.findSheet(options.Sheet, set.headerLine)
	case isParquet(magic):
		return r.findParquet()
	}
	delimited := &textSource{path: r.file.Path, encoding: options.Encoding, maxBytes: maxBytes}
	head, err := delimited.start()
	if err != nil {
		return err
	}
	if isJSON(head) {
		return r.findJSON(delimited)
	}
	r.source = delimited
	r.layout, err = delimited.detect(set)
	if err != nil {
		return err
	}
	return r.layout.check(set.headerLine)
}

func (l *layout) check(headerLine int) error {
	switch {
	case headerLine > 0 && l.header == nil:
		return fmt.Errorf("header_line is %d, but that line is empty or too far down", headerLine)
	case l.header == nil && len(l.body) == 0:
		return errors.New("it is empty")
	}
	return nil
}

func (r *Reader) describeColumns(set settings) {
	l := r.layout
	r.Headed = l.header != nil
	r.decimal = set.decimal
	if !r.Headed && set.headerLine == detectHeader {
		r.possibleHeader = l.start
	}
	r.Columns = make([]Column, l.width)
	r.formats = make([]columnFormat, l.width)
	for j := range r.Columns {
		c := &r.Columns[j]
		if r.Headed {
			c.Name = strings.Join(strings.FieldsFunc(l.header.cell(j), func(c rune) bool { return c == '\n' }), " ")
			var bare string
			bare, c.Unit, r.formats[j].remark = splitName(c.Name)
			c.Key = Key(bare)
		}
		if l.units != nil && c.Unit == (Unit{}) {
			unitText := unbracketed(l.units.cell(j))
			if u, ok := readUnit(unitText); ok && converts(unitText, u) {
				c.Unit = u
			} else {
				r.formats[j].remark = unitText
			}
		}
		remark := r.formats[j].remark
		if _, known := readUnit(remark); !known && c.Unit == (Unit{}) && unitLike().MatchString(remark) {
			c.DoubtfulUnit = remark
		}
		c.Examples = l.examplesOf(j)
		c.Holds = contentOf(c.Examples)
		c.Numeric = c.Holds == Numbers
		r.formats[j].decimal = set.decimal
		r.formats[j].order = set.order
		r.formats[j].learnDurations(c.Examples)
	}
	findSuffixes(r.Columns, r.formats)
	findCompactDates(r.Columns, set.order)
}

// contentOf returns the most common kind of content among the cells that are not missing.
func contentOf(cells []string) Content {
	var counts [TimesOfDay + 1]int
	for _, cell := range cells {
		kind := timeKind(cell)
		if kind == Words && isValue(cell) {
			kind = Numbers
		}
		if !isMissing(cell) {
			counts[kind]++
		}
	}
	if counts[Timestamps] > 0 { // a date without a time among timestamps means midnight
		counts[Timestamps] += counts[Dates]
		counts[Dates] = 0
	}
	commonest := Words
	for content, n := range counts {
		if n > 0 && n >= counts[commonest] {
			commonest = Content(content)
		}
	}
	return commonest
}

// warnOfLayout warns of a doubtful separator, and of a title row that is wide enough to be part of the table.
func (r *Reader) warnOfLayout() {
	l := r.layout
	if l.separatorWarning != "" {
		r.Warnf("%s", l.separatorWarning)
	}
	if i := slices.IndexFunc(l.titleRows, func(row record) bool { return row.countFilled() >= l.width && l.width == len(row.cells) }); i >= 0 {
		r.Warnf("line %d is taken as a title and left out; if it is part of the table, set header_line", l.titleRows[i].line)
	}
}

// Next moves to the next row of data. It returns false at the end of the file, and after an error.
func (r *Reader) Next() bool {
	for r.err == nil {
		r.err = r.scanner.next()
		if r.err == nil && (r.derived == nil || r.derive()) {
			return true
		}
	}
	return false
}

// Err returns the error that stopped Next, or nil at the end of the file.
func (r *Reader) Err() error {
	if errors.Is(r.err, io.EOF) {
		return nil
	}
	return r.withFileName(r.err)
}

// Close releases the file.
func (r *Reader) Close() { r.scanner.close() }

// Line is where the current row starts; in a worksheet or a Parquet file, its number.
func (r *Reader) Line() int { return r.scanner.row.line }

// Text returns a cell of the current row as written. Columns count from 0.
func (r *Reader) Text(column int) string { return r.scanner.row.cell(column) }

// Warnings lists what a user should know about the rows read so far.
func (r *Reader) Warnings() []string {
	all := slices.Clone(r.warnings)
	if r.derived != nil {
		for _, left := range r.derived.skipped {
			all = append(all, r.file.Name+": "+left.String()+".")
		}
	}
	if sheet, ok := r.source.(*worksheet); ok && sheet.formulaWarning != "" {
		all = append(all, r.file.Name+": "+sheet.formulaWarning+".")
	}
	for _, left := range r.scanner.skipped {
		if left.count > 0 {
			all = append(all, r.file.Name+": "+left.String()+".")
		}
	}
	return all
}

// Warnf adds a warning about the file, unless the same one has been added before.
func (r *Reader) Warnf(format string, args ...any) {
	if warning := r.file.Name + ": " + fmt.Sprintf(format, args...) + "."; !slices.Contains(r.warnings, warning) {
		r.warnings = append(r.warnings, warning)
	}
}

// Name is the file's name as the model spells it.
func (r *Reader) Name() string { return r.file.Name }

// Label names a column in a message: by its name, or else by its number from 1.
func (r *Reader) Label(column int) string {
	if name := r.Columns[column].Name; name != "" {
		return "column " + quoted(name)
	}
	return fmt.Sprintf("column %d", column+1)
}

// Errorf makes an error about a cell of the current row.
func (r *Reader) Errorf(column int, format string, args ...any) error {
	return fmt.Errorf("%s: %s", cellLocation(r.file, r.Line(), column, r.Columns[column].Name), fmt.Sprintf(format, args...))
}

// Expected returns an error saying that a cell is not what its column needs, such as "a number".
func (r *Reader) Expected(column int, what string) error {
	switch {
	case r.scanner.row.isUncalculated(column):
		return r.Errorf(column, "the formula %s %s", quoted(r.Text(column)), neverCalculated)
	case r.Text(column) == "" && r.derived != nil && column >= r.derived.first:
		name := r.Columns[column].Name
		return fmt.Errorf("%s, line %d: the row does not give its %s; leave such rows out with where = row.%s != null", r.file.Name, r.Line(), name, name)
	case r.Text(column) == "":
		return r.Errorf(column, "the cell is empty where %s is needed; %s", what, remedy("fill it in", r.Line(), r.possibleHeader))
	}
	return r.Errorf(column, "%s is not %s; %s", quoted(r.Text(column)), what, remedy("correct it", r.Line(), r.possibleHeader))
}

// remedy adds to the repair of a bad cell the other way out, which depends on whether its line may be a header.
func remedy(repair string, line, possibleHeader int) string {
	if line == possibleHeader {
		return fmt.Sprintf("%s, or set header_line = %d if this line names the columns", repair, line)
	}
	return repair + ", or remove the row"
}

func cellLocation(file File, line, column int, name string) string {
	if name != "" {
		name = " (" + strings.Trim(quoted(name), `"`) + ")"
	}
	return fmt.Sprintf("%s, line %d, column %d%s", file.Name, line, column+1, name)
}

// withFileName puts the file's name in front of an error. It leaves nil, a cancellation and a namedError as they are.
func (r *Reader) withFileName(err error) error {
	switch {
	case err == nil, errors.Is(err, r.ctx.Err()), errors.As(err, new(namedError)):
		return err
	case errors.As(err, new(*lineError)):
		return fmt.Errorf("%s, %w", r.file.Name, err)
	}
	return fmt.Errorf("%s: %w", r.file.Name, err)
}
