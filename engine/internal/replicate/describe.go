package replicate

import (
	"fmt"
	"strconv"

	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/result"
)

// minEvents is the number of events below which an estimate of their rate is doubtful. They come in
// clusters, so far fewer of them are independent.
const minEvents = 100

// RareWarning gives a warning if an event was seen too seldom for its interval to be trusted, and otherwise "".
// The event is a plural such as "losses", and estimate names the result that counts it.
func RareWarning(event, estimate string, seen float64) string {
	switch {
	case seen == 0:
		return fmt.Sprintf("The simulation saw no %s, so %s is 0 only as far as this run can tell, and its interval is an upper bound. A longer run may see some.", event, estimate)
	case seen < minEvents:
		return fmt.Sprintf("The simulation saw few %s (%.0f), so %s and its interval are rough. Raise jobs in the simulation block.", event, seen, estimate)
	}
	return ""
}

func (e *Experiment[S]) describe(solution *solve.Solution, out *outcome[S], controlled bool) {
	note := fmt.Sprintf("Simulated in %d replications %s.", e.Settings.Replications, e.describeLengths(out.Plan))
	if controlled {
		note += " The means are corrected by control variates."
	}
	switch precision := 100 * e.Settings.Precision; {
	case !e.seeksPrecision():
	case out.Achieved <= e.Settings.Precision:
		note += fmt.Sprintf(" The run ended when the means were within %g%%.", precision)
	case out.Futile:
		note += " The run ended short of its precision, since some jobs never left. Set jobs in a simulation block for a longer run."
	default:
		note += " The run ended with its budget."
		solution.Warnings = append(solution.Warnings, fmt.Sprintf(
			"The simulation used its budget of %s events before it reached a precision of %g%%: %s is within %.2g%%. Set jobs in a simulation block for a longer run.",
			withCommas(eventBudget), precision, out.Worst, 100*out.Achieved))
	}
	annotate(solution, out.Plan, note)
}

func (e *Experiment[S]) describeReplay(solution *solve.Solution, p runLengths) {
	annotate(solution, p, fmt.Sprintf("Nothing is random, so there is one run %s.", e.describeLengths(p)))
}

func annotate(solution *solve.Solution, p runLengths, note string) {
	if p.Unsettled {
		solution.Warnings = append(solution.Warnings,
			"The model had not settled by the end of the longest warm-up that is tried, so the results may be biased by its start. Set a longer warmup or warmup_jobs in a simulation block.")
	}
	solution.Exhibits = func() []result.Exhibit { return []result.Exhibit{result.Note(note)} }
}

func (e *Experiment[S]) describeLengths(p runLengths) string {
	switch {
	case e.RunsToEnd:
		return "over the whole input, from an empty start"
	case p.Warmup == Span{}:
		return "of " + e.formatSpan(p.Length)
	case p.Detected:
		return fmt.Sprintf("of %s, after a detected warm-up of %s", e.formatSpan(p.Length), e.formatSpan(p.Warmup))
	}
	return fmt.Sprintf("of %s, after a warm-up of %s", e.formatSpan(p.Length), e.formatSpan(p.Warmup))
}

func (e *Experiment[S]) formatSpan(s Span) string {
	count, time := withCommas(s.Count)+" "+e.Unit, fmt.Sprintf("%.6g s", s.Time)
	switch {
	case s.Time == 0:
		return count
	case s.Count == 0:
		return time
	}
	return count + " or " + time
}

// withCommas writes a count with commas between the thousands.
func withCommas(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", withCommas(n/1000), n%1000)
}

// UnrepresentativeWarning tells of runs that lack something which their inputs imply, as the clause says. They
// must be so many times their length, which is 0 unless it is a number of jobs or firings.
func UnrepresentativeWarning(clause string, factor float64, length int) string {
	remedy := fmt.Sprintf("Make the runs about %.2g times as long", factor)
	if length > 0 {
		remedy = fmt.Sprintf("Set jobs in the simulation block to about %.2g", factor*float64(length))
	}
	return fmt.Sprintf("The simulation is not representative: %s. Its results may be far outside their intervals, and decide no check. %s, or use an exact method.", clause, remedy)
}
