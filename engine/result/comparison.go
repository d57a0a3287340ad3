package result

// Comparison is how a later results folder differs from an earlier one.
type Comparison struct {
	// Checks and Values list the rows of results.csv that have changed in value or in kind of method. The cell of a
	// check is a flag, or text if it is undecided.
	Checks, Values []Change
	Tables         []TableChange
}

// Change is a row in two folders. One side is nil if that folder lacks it.
type Change struct {
	Address       string
	Before, After *Row
	Noise         bool // the values differ, but their intervals overlap
	Warning       bool // the later check has not passed, and only warns
}

// TableChange is how the CSV file of a sweep or a block has changed.
type TableChange struct {
	File                         string
	New, Gone                    bool
	RowsAdded, RowsRemoved       int
	ColumnsAdded, ColumnsRemoved []string
	Columns                      []ColumnChange
}

// ColumnChange counts the rows in which a column has gone up, gone down, changed otherwise, or moved within its intervals.
type ColumnChange struct {
	Name                   string
	Up, Down, Other, Noise int
}
