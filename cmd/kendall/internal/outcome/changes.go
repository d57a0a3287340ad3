package outcome

import "github.com/kendall-queueing/kendall/engine/result"

// jsonChanges is what diff has found.
type jsonChanges struct {
	Checks  []jsonCheckChange  `json:"checks"`
	Results []jsonResultChange `json:"results"`
	Tables  []jsonTableChange  `json:"tables"`
}

type jsonCheckChange struct {
	Address string   `json:"address"`
	Before  *verdict `json:"before"`
	After   *verdict `json:"after"`
	// Severity is that of the later check, which a results folder tells only if it has not passed.
	Severity severity `json:"severity,omitempty"`
}

type jsonResultChange struct {
	Address string     `json:"address"`
	Before  *jsonValue `json:"before"`
	After   *jsonValue `json:"after"`
	Noise   bool       `json:"noise"`
}

type jsonTableChange struct {
	File           string             `json:"file"`
	Change         string             `json:"change"`
	RowsAdded      int                `json:"rows_added"`
	RowsRemoved    int                `json:"rows_removed"`
	ColumnsAdded   []string           `json:"columns_added"`
	ColumnsRemoved []string           `json:"columns_removed"`
	Columns        []jsonColumnChange `json:"columns"`
}

type jsonColumnChange struct {
	Name  string `json:"name"`
	Up    int    `json:"up"`
	Down  int    `json:"down"`
	Other int    `json:"other"`
	Noise int    `json:"noise"`
}

// changesOf gives empty lists for a comparison that is nil, because it failed.
func changesOf(c *result.Comparison) *jsonChanges {
	changes := &jsonChanges{[]jsonCheckChange{}, []jsonResultChange{}, []jsonTableChange{}}
	if c == nil {
		return changes
	}
	for _, check := range c.Checks {
		change := jsonCheckChange{Address: check.Address, Before: savedVerdict(check.Before), After: savedVerdict(check.After)}
		if check.Warning {
			change.Severity = warningSeverity
		} else if change.After != nil && *change.After != passed {
			change.Severity = errorSeverity
		}
		changes.Checks = append(changes.Checks, change)
	}
	for _, v := range c.Values {
		changes.Results = append(changes.Results, jsonResultChange{v.Address, savedValue(v.Before), savedValue(v.After), v.Noise})
	}
	for _, t := range c.Tables {
		table := jsonTableChange{t.File, "changed", t.RowsAdded, t.RowsRemoved, append([]string{}, t.ColumnsAdded...), append([]string{}, t.ColumnsRemoved...), []jsonColumnChange{}}
		if t.New {
			table.Change = "added"
		} else if t.Gone {
			table.Change = "removed"
		}
		for _, column := range t.Columns {
			table.Columns = append(table.Columns, jsonColumnChange(column))
		}
		changes.Tables = append(changes.Tables, table)
	}
	return changes
}

func savedVerdict(row *result.Row) *verdict {
	switch {
	case row == nil:
		return nil
	case row.Kind != result.Flag:
		return new(undecided)
	case row.Number != 0:
		return new(passed)
	}
	return new(failed)
}

func savedValue(row *result.Row) *jsonValue {
	if row == nil {
		return nil
	}
	return new(valueOf(*row))
}
