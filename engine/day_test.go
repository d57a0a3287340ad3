package engine_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/engine/result"
)

// The oracles in this file are small logs, worked by hand.

func TestAScheduleTakesTimesOfDay(t *testing.T) {
	cells := dataFile(t, "Interval,Agents\n00:00,0\n08:00,6\n20:00,0\n")
	minutes := dataFile(t, "Elapsed (mm:ss),Agents\n00:00,0\n08:00,6\n20:00,0\n")
	for times, want := range map[string]float64{
		`[0, "08:00", "20:00"]`:             3,
		`["12:00 AM", "8:00 am", "2:00PM"]`: 1.5,
		`["0:00:00", "8h", "08:14:24"]`:     0.06,
		"csv(" + cells + ")[*].interval":    3,
		"csv(" + minutes + ")[*].elapsed":   0.05,
	} {
		run(t, outputOf(`mean(schedule(`+times+`, [0, 6, 0], { repeat = "1d" }))`)).exact("output.x", want)
	}
	wantRefusal(t, outputOf(`exponential("04:30")`), "(h:mm) or (mm:ss)")
	wantRefusal(t, outputOf(`schedule(["08:00", "09:00"], [1, 2])`), "concat([0], times)")
	wantRefusal(t, outputOf(`schedule([0, "08:75"], [1, 2])`), "08:75")
}

func TestArithmeticOnArrivalsPointsToScale(t *testing.T) {
	wantRefusal(t, outputOf(`2 * poisson(1)`), "scale(process, 0.5)")
}

// In the first window 3 s of work arrive, in the second 8 s, of which one job waits for 4 s, and in the third 1 s.
func logByWindows(t *testing.T, attributes string) string {
	t.Helper()
	return dataBlock(`trace "t"`, dataFile(t, "time,work (s),bytes\n0,1,1\n5,2,2\n10,5,5\n11,3,3\n20,1,1\n"), "") +
		hclBlock(`queue "q"`, "arrival = trace.t.arrival", attributes) +
		hclBlock(`transient "day"`, "model = queue.q", `every = "10s"`, `until = "30s"`)
}

func TestAWindowIsOfferedTheWorkOfItsOwnRows(t *testing.T) {
	for attributes, second := range map[string]float64{
		"service = trace.t.column.work":                                       0.8,
		"service = trace.t.column.work\nservers = inf":                        0.8,
		"service = trace.t.column.work\nwaiting_room = 0":                     0.8,
		"size = trace.t.size\nbandwidth = \"1B/s\"":                           0.8,
		"service = scale(trace.t.column.work, schedule([0, 10.5], [1, 0.5]))": 0.65,
	} {
		o := run(t, logByWindows(t, attributes))
		o.exact("transient.day.offered_load[0]", 0.3)
		o.exact("transient.day.offered_load[1]", second)
	}
}

func TestTheReportNamesTheWorstWindow(t *testing.T) {
	table := run(t, logByWindows(t, "service = trace.t.column.work")).tableTitled("transient.day", "Worst windows")
	for i, want := range []float64{4, 7} {
		if row := table.Row(i); row[1] != result.Words("10 s to 20 s") || row[2].Number != want {
			t.Errorf("row %d is %v, want %v s in the second window", i, row, want)
		}
	}
}

// The second job finds 3 s left of the first one's batch, and the third finds 2 s.
func TestAnArrivalFindsTheRestOfABatch(t *testing.T) {
	source := hclBlock(`queue "q"`, "arrival = at([0, 1, 2])", "service = deterministic(4)", "batch { size = 2 }")
	run(t, source+outputOf("queue.q.residual_mean")).exact("output.x", 5.0/3)
}

func TestABatchOfRecordedTimesWarns(t *testing.T) {
	for size, want := range map[int]bool{1: false, 2: true} {
		o := run(t, logByWindows(t, fmt.Sprintf("service = trace.t.column.work\nbatch { size = %d }", size)))
		if o.warns("recorded times of its other jobs") != want {
			t.Errorf("batches of %d give the warnings %v", size, o.Warnings)
		}
	}
}

func TestALogOfTokensWarnsOnlyOfCoarseStamps(t *testing.T) {
	for _, c := range []struct {
		rowsInTick int
		attributes string
		warnings   int
	}{{1, "", 0}, {4, "", 1}, {4, `times = "instants"`, 0}} {
		var log strings.Builder
		log.WriteString("timestamp_ms,input_length,output_length\n")
		for i := range 600 {
			fmt.Fprintf(&log, "%d,%d,%d\n", i/c.rowsInTick*3000, 100+i%7, 10+i%3)
		}
		o := run(t, dataBlock(`trace "t"`, dataFile(t, log.String()), c.attributes))
		if len(o.Warnings) != c.warnings || c.warnings > 0 && !o.warns("about 4 rows at a time share one stamp, every 3 s") {
			t.Errorf("%+v: the warnings are %v", c, o.Warnings)
		}
	}
}

// The urgent jobs alone overload the server, so other jobs that are still waiting when they start are never served.
func TestRunsThatNeverEndAreNotRepeatedForPrecision(t *testing.T) {
	source := hclBlock(`queue "q"`, `discipline = "priority"`, "service = deterministic(1)",
		hclBlock(`class "urgent"`, "arrival = uniform(0.9, 1)", "priority = 1"),
		hclBlock(`class "other"`, "arrival = poisson(schedule([0, 2], [2, 0]))", "priority = 2")) +
		hclBlock(`transient "day"`, "model = queue.q", "until = 2", "simulation { replications = 2 }")
	notes := fmt.Sprint(exhibitsOf[result.Note](t, source))
	if !strings.Contains(notes, "since some jobs never left") {
		t.Errorf("the notes are %s", notes)
	}
}
