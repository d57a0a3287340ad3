package table

import (
	"slices"
	"strings"
	"unicode"
)

// layout is what the first rows say about a table.
type layout struct {
	dialect
	header, units *record // nil if there is none
	above         []record
	body          []record // the sampled rows of data
	start         int      // the first line that can hold data
	width         int
	valued        []bool // for each column: it mostly holds numbers or times
	hashIsData    bool   // every row starts like a comment, so none is one

	regular    bool // nearly all rows have the same number of cells
	valueBytes int  // how much of the body reads as numbers or times
}

// findLayout takes rows that are not blank.
func findLayout(all []record, d dialect, headerLine int) *layout {
	l := &layout{dialect: d}
	rows := slices.DeleteFunc(slices.Clone(all), func(r record) bool { return r.mark != "" })
	if l.hashIsData = len(rows) <= 1 && len(all) > len(rows) && looksLikeTaggedRows(all); l.hashIsData {
		rows = all
	}
	l.findValued(rows[len(rows)/2:])
	first := 0
	switch headerLine {
	case noHeader:
	case findHeader:
		first = l.findHeader(rows)
	default:
		first = l.takeHeader(all, rows, headerLine)
	}
	l.body = rows[first:]
	if first > 0 {
		l.start = max(l.start, rows[first-1].line+1)
	}
	if len(l.body) > 0 && l.header == nil {
		l.start = l.body[0].line
		if headerLine == findHeader {
			l.header = l.commentedHeader(all)
		}
	}
	l.measure()
	return l
}

// looksLikeTaggedRows holds where the last row starts with an id such as #1042.
func looksLikeTaggedRows(rows []record) bool {
	last := rows[len(rows)-1]
	return len(last.cells) > 1 && len(last.cells[0]) > 1 && !strings.Contains(last.cells[0], " ") && slices.ContainsFunc(last.cells, isValue)
}

// findValued judges the columns, and their number, by rows that are surely past any title.
func (l *layout) findValued(rows []record) {
	widths := map[int]int{}
	for _, row := range rows {
		n := len(row.cells)
		if widths[n]++; widths[n] > widths[l.width] || widths[n] == widths[l.width] && n > l.width {
			l.width = n
		}
	}
	l.valued = make([]bool, l.width)
	for j := range l.valued {
		values, others := 0, 0
		for _, row := range rows {
			if cell := row.cell(j); isValue(cell) {
				values++
			} else if !isMissing(cell) {
				others++
			}
		}
		l.valued[j] = values > 0 && values >= others
	}
}

// tally counts the values and the words that a row has in the columns of values.
func (l *layout) tally(row *record) (values, words int) {
	for j, valued := range l.valued {
		switch cell := row.cell(j); {
		case !valued:
		case isValue(cell):
			values++
		case isWordy(cell) && !isMissing(cell):
			words++
		}
	}
	return values, words
}

func (l *layout) isData(row *record) bool {
	values, words := l.tally(row)
	first, _ := row.first()
	spans := 2*len(row.cells) > l.width && !(l.blanks() && !isValue(first) && len(row.cells) != l.width)
	return spans && values > 0 && (values > words || isValue(first))
}

func (l *layout) isNames(row *record) bool {
	values, words := l.tally(row)
	return words > 0 && words >= values
}

// findHeader gives the index of the first row of data.
func (l *layout) findHeader(rows []record) int {
	data := slices.IndexFunc(rows, func(r record) bool { return l.isData(&r) })
	if data < 0 {
		return l.findHeaderOfText(rows)
	}
	if later := l.pastDetails(rows, data); later > 0 {
		data = later
	}
	header := -1
	for i := range data {
		if l.canName(&rows[i]) && (header < 0 || l.outranks(&rows[i], &rows[header])) {
			header = i
		}
	}
	if header >= 0 {
		l.above, l.header = rows[:header], &rows[header]
		return header + 1 + l.takeUnits(rows[header+1:])
	}
	// A row that starts with a digit is a faulty row of data, not a title.
	for data > 0 && len(rows[data-1].cells) == l.width && !isWordy(rows[data-1].cell(0)) {
		data--
	}
	l.above = rows[:data]
	return data
}

// findHeaderOfText serves tables without numbers, where the header is the first of the widest rows.
func (l *layout) findHeaderOfText(rows []record) int {
	if len(rows) == 0 {
		return 0
	}
	header := 0
	for i := range rows {
		if rows[header].filled() == 1 && rows[i].filled() > 1 {
			header = i
		}
	}
	l.above, l.header = rows[:header], &rows[header]
	return header + 1
}

// pastDetails skips lines such as "Exported,2024-03-01" that look like data but stand above a
// header. It gives the index of the first row of data below that header, or 0.
func (l *layout) pastDetails(rows []record, data int) int {
	for i := range len(rows) - 1 {
		row := &rows[i]
		apart := i > 0 && row.line > rows[i-1].line+1 && rows[i+1].line == row.line+1
		if i > data && l.isNames(row) && l.canName(row) && (row.filled() > 2 || l.valued[0] || apart) {
			if next := slices.IndexFunc(rows[i+1:], func(r record) bool { return l.isData(&r) }); next >= 0 {
				return i + 1 + next
			}
		}
		if first, _ := row.first(); row.filled() > 2 || !isWordy(first) {
			break
		}
	}
	return 0
}

// canName reports whether a row has the shape of this table's header.
func (l *layout) canName(row *record) bool {
	if l.blanks() && len(row.cells) != l.width && !l.lacksRowNames(row) && l.valued[l.width-1] {
		return false
	}
	_, words := l.tally(row)
	columns := 0
	for _, valued := range l.valued {
		if valued {
			columns++
		}
	}
	return words > 0 && (row.filled() > 1 || columns == 1 && (l.width == 1 || len(row.cells) > 1))
}

// lacksRowNames holds for a header that has no cell above the row names, as R and pandas write.
func (l *layout) lacksRowNames(header *record) bool {
	return len(header.cells) == l.width-1 && l.width > 2 && (l.blanks() || l.separator == "\t")
}

// outranks reports whether a row is the header rather than an earlier one, which is then a title.
func (l *layout) outranks(row, earlier *record) bool {
	if isUnitRow(row) && row.line == earlier.line+1 && row.filled() <= earlier.filled() {
		return false
	}
	_, words := l.tally(row)
	_, earlierWords := l.tally(earlier)
	if words == 1 && row.filled() > 1 && row.filled() <= earlier.filled() && row.line == earlier.line+1 && !strings.HasSuffix(earlier.cells[0], ":") {
		return false // more likely a row of data with one bad cell
	}
	return words >= earlierWords || row.line > earlier.line+1
}

func (l *layout) takeHeader(all, rows []record, line int) int {
	l.start = line + 1
	if i := slices.IndexFunc(all, func(r record) bool { return r.line == line }); i >= 0 {
		l.header = &all[i]
		if all[i].mark != "" && len(all[i].cells[0]) > len(all[i].mark) || len(all[i].cells) > l.width {
			l.header = uncommented(all[i], l.width)
		}
	}
	first := slices.IndexFunc(rows, func(r record) bool { return r.line > line })
	if first < 0 {
		return len(rows)
	}
	return first + l.takeUnits(rows[first:])
}

// takeUnits gives the number of rows that it takes: 1 for a row of units, else 0.
func (l *layout) takeUnits(rows []record) int {
	if len(rows) > 0 && isUnitRow(&rows[0]) && slices.Contains(l.valued, true) {
		l.units = &rows[0]
		return 1
	}
	return 0
}

func isUnitRow(row *record) bool {
	units, others := 0, 0
	for _, cell := range row.cells {
		_, isUnit := readUnit(unbracketed(cell))
		switch {
		case cell == "":
		case isValue(cell):
			return false
		case isUnit, cell == "-", cell != unbracketed(cell):
			units++
		default:
			others++
		}
	}
	return units > others
}

// commentedHeader finds names such as "# time size" in the comments above the data.
func (l *layout) commentedHeader(all []record) *record {
	var found *record
	for _, row := range all {
		if row.line >= l.start {
			break
		}
		if row.mark == "" {
			continue
		}
		names := uncommented(row, l.width)
		if values, _ := l.tally(names); len(names.cells) == l.width && values == 0 && l.canName(names) && !strings.HasSuffix(names.cells[0], ":") {
			if found = names; strings.HasPrefix(strings.ToLower(row.cells[0]), "#fields") {
				break
			}
		}
	}
	return found
}

// uncommented drops a row's comment mark, unless the mark is the name of the first column.
func uncommented(row record, width int) *record {
	row.cells = slices.Clone(row.cells)
	bare := trim(strings.TrimLeft(row.cells[0], row.mark))
	if label := strings.ToLower(strings.TrimSuffix(bare, ":")); len(row.cells) > width && (label == "" || label == "fields") {
		row.cells = row.cells[1:]
	} else if bare != "" {
		row.cells[0] = bare
	}
	return &row
}

func (l *layout) measure() {
	alike := 0
	for _, row := range l.body {
		if len(row.cells) == l.width {
			alike++
		}
		for _, cell := range row.cells {
			// Digits in groups may as well be separate cells.
			if isValue(cell) && !(strings.Contains(cell, " ") && isNumeral(cell)) {
				l.valueBytes += len(cell)
			}
		}
	}
	l.regular = 10*alike >= 9*len(l.body)
	if l.header == nil {
		return
	}
	if l.lacksRowNames(l.header) && numbersRows(l.body, l.width) {
		l.header.cells = slices.Insert(slices.Clone(l.header.cells), 0, "")
	}
	l.regular = l.regular || !slices.ContainsFunc(l.body, func(r record) bool { return r.extent() > len(l.header.cells) }) && !l.blanks()
	l.width = len(l.header.cells)
	l.valued = append(l.valued, make([]bool, max(0, l.width-len(l.valued)))...)[:l.width]
}

// numbersRows reports whether the first column counts the rows.
func numbersRows(rows []record, width int) bool {
	for i, row := range rows {
		if len(row.cells) != width || !allDigits(row.cells[0]) || i > 0 && row.cells[0] == rows[i-1].cells[0] {
			return false
		}
	}
	return len(rows) > 0 && (rows[0].cells[0] == "0" || rows[0].cells[0] == "1")
}

// isValue reports whether a cell is a number, a quantity, a date or a time, in any convention.
func isValue(cell string) bool {
	if !strings.ContainsFunc(cell, unicode.IsDigit) || len(cell) > maxValueBytes {
		return false
	}
	if n, ok := scanNumeral(cell); ok {
		if _, isUnit := readSuffix(n.suffix); isUnit {
			return true
		}
		if _, isTime := readCompound(cell, n); isTime {
			return true
		}
	}
	return stampKind(cell) != Words
}

func isNumeral(cell string) bool {
	n, ok := scanNumeral(cell)
	return ok && n.suffix == ""
}

// isWordy reports whether a cell could be a name: it has letters, and does not start as a number does.
func isWordy(cell string) bool {
	return strings.ContainsFunc(cell, unicode.IsLetter) && !isDigit(cell[0])
}

func isMissing(cell string) bool {
	switch strings.ToLower(cell) {
	case "", "-", "--", "?", "na", "n/a", "n.a.", "nan", "null", "none", "nil", "inf", `\n`:
		return true
	}
	return isSheetError(cell)
}
