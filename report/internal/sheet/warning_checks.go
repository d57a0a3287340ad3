package sheet

import (
	"slices"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/engine/result"
)

// warningKey starts the field of the manifest that tells a warning from a failure, which results.csv does not.
const warningKey = "warning="

// WarningNote lists the positions, from 1, of the checks that have not passed and only warn. It is a field for the
// manifest's note on results.csv, and is empty if there are none.
func WarningNote(checks []result.Check) string {
	var positions []string
	for i, check := range checks {
		if check.Warning && !check.Passed {
			positions = append(positions, strconv.Itoa(i+1))
		}
	}
	if positions == nil {
		return ""
	}
	return warningKey + strings.Join(positions, ",")
}

// MarkWarnings sets OnlyWarns in the values of results.csv, from the manifest's note on that file.
func MarkWarnings(values []Value, note string) {
	var checks []*Value
	for i := range values {
		if IsCheck(values[i].Block) {
			checks = append(checks, &values[i])
		}
	}
	fields := strings.Fields(note)
	field := slices.IndexFunc(fields, func(field string) bool { return strings.HasPrefix(field, warningKey) })
	if field < 0 {
		return
	}
	for text := range strings.SplitSeq(strings.TrimPrefix(fields[field], warningKey), ",") {
		if position, err := strconv.Atoi(text); err == nil && position >= 1 && position <= len(checks) {
			checks[position-1].OnlyWarns = true
		}
	}
}
