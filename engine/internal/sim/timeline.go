package sim

import (
	"fmt"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/sim/event"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/unit"
)

const (
	// maxTimelineJobs is the most arrivals that a timeline's table follows.
	maxTimelineJobs = 100_000
	// maxChartedRows is the most rows of it that are drawn.
	maxChartedRows = 300
)

// timeline is the record of a replayed shaper.
type timeline struct {
	*model.Shaper
	tolerance     event.Tolerance
	jobs          []shapedJob // the first maxTimelineJobs
	firstUnlisted float64     // when the first job beyond them came; 0 if there is none
	departures    []float64
	mostWaiting   int
	longestWait   float64
}

// timelineRow is what happened at one instant, and the state after it.
type timelineRow struct {
	time, tokens, tokensBefore           float64
	arrivals, departures, drops, waiting int
	abandoned, present                   int // at a queue
}

func (t *timeline) add(job shapedJob, waiting int) {
	if len(t.jobs) < maxTimelineJobs {
		t.jobs = append(t.jobs, job)
	} else if t.firstUnlisted == 0 {
		t.firstUnlisted = max(job.At, math.SmallestNonzeroFloat64)
	}
	if !job.lost {
		t.departures = append(t.departures, job.At+job.wait)
		t.mostWaiting = max(t.mostWaiting, waiting)
		t.longestWait = max(t.longestWait, job.wait)
	}
}

// rows merges the arrivals with the departures.
func (t *timeline) rows() (rows []timelineRow) {
	arriving := t.jobs
	leaving := slices.DeleteFunc(slices.Clone(t.jobs), func(job shapedJob) bool { return job.lost })
	last := timelineRow{tokens: t.Burst}
	lastTick := -1.0 // whose credit is in last.tokens
	for {
		row := timelineRow{time: inf, waiting: last.waiting}
		if len(leaving) > 0 {
			row.time = leaving[0].At + leaving[0].wait
		}
		if len(arriving) > 0 && arriving[0].At <= row.time+t.tolerance.At(row.time) {
			row.time = arriving[0].At
		}
		if row.time == inf || t.firstUnlisted > 0 && row.time >= t.firstUnlisted {
			return rows
		}
		end := row.time + t.tolerance.At(row.time)
		gained := t.Rate * (row.time - last.time)
		if t.Tick > 0 {
			tick := max(-1, math.Floor((end-t.TickOffset)/t.Tick))
			gained = (tick - lastTick) * t.Rate * t.Tick
			lastTick = tick
		}
		row.tokensBefore = min(t.Burst, last.tokens+gained)
		row.tokens = row.tokensBefore
		for ; len(arriving) > 0 && arriving[0].At <= end; arriving = arriving[1:] {
			row.arrivals++
			row.drops += indicator(arriving[0].lost)
		}
		for ; len(leaving) > 0 && leaving[0].At+leaving[0].wait <= end; leaving = leaving[1:] {
			row.departures++
			row.tokens -= leaving[0].cost
		}
		if row.tokens < creditSlack*t.Burst {
			row.tokens = 0
		}
		row.waiting += row.arrivals - row.drops - row.departures
		rows = append(rows, row)
		last = row
	}
}

func (t *timeline) tokenDim() unit.Dim {
	if t.CountsBits {
		return unit.Size
	}
	return unit.None
}

func (t *timeline) exhibits() []result.Exhibit {
	rows := t.rows()
	from, to := busiest(rows)
	exhibits := []result.Exhibit{jobsChart(rows, from, to)}
	var columns []timelineColumn
	if !t.Leaky {
		columns = append(columns, timelineColumn{"tokens", func(r *timelineRow) result.Cell { return result.Quantity(r.tokens, t.tokenDim()) }})
		exhibits = append(exhibits, result.Chart{
			Name: "tokens", Title: "Tokens in the bucket", X: timeAxis, Y: result.Axis{Label: "tokens", Dim: t.tokenDim()},
			Series: []result.Series{t.tokenCurve(rows, from, to)},
		})
	}
	exhibits = append(exhibits, timelineTable(rows, columns)...)
	if t.firstUnlisted > 0 {
		exhibits = append(exhibits, tableEndsNote(maxTimelineJobs))
	}
	return exhibits
}

var timeAxis = result.Axis{Label: "time", Dim: unit.Time}

// timelineColumn is one column of a timeline's table.
type timelineColumn struct {
	name string
	cell func(*timelineRow) result.Cell
}

func countColumn(name string, count func(*timelineRow) int) timelineColumn {
	return timelineColumn{name, func(r *timelineRow) result.Cell { return result.Plain(float64(count(r))) }}
}

// timelineTable gives the table with the columns of every timeline and some more, and a note if the charts show only part of it.
func timelineTable(rows []timelineRow, more []timelineColumn) []result.Exhibit {
	columns := append([]timelineColumn{
		{"time", func(r *timelineRow) result.Cell { return result.Quantity(r.time, unit.Time) }},
		countColumn("arrivals", func(r *timelineRow) int { return r.arrivals }),
		countColumn("departures", func(r *timelineRow) int { return r.departures }),
		countColumn("drops", func(r *timelineRow) int { return r.drops }),
		countColumn("waiting", func(r *timelineRow) int { return r.waiting }),
	}, more...)
	table := result.Table{Title: "Timeline", Len: len(rows), File: true}
	for _, column := range columns {
		table.Columns = append(table.Columns, column.name)
	}
	table.Row = func(i int) (cells []result.Cell) {
		for _, column := range columns {
			cells = append(cells, column.cell(&rows[i]))
		}
		return cells
	}
	if len(rows) > maxChartedRows {
		return []result.Exhibit{table, result.Note(fmt.Sprintf("The charts show the %d instants in a row with the most jobs waiting or dropped.", maxChartedRows))}
	}
	return []result.Exhibit{table}
}

// busiest gives the range of the rows that are drawn: the first in which the most jobs wait or are dropped.
func busiest(rows []timelineRow) (from, to int) {
	var sum, most int
	for i, row := range rows {
		sum += row.waiting + row.drops
		first := max(i+1-maxChartedRows, 0)
		if first > 0 {
			sum -= rows[first-1].waiting + rows[first-1].drops
		}
		if first == 0 || sum > most {
			from, to = first, i+1
			most = sum
		}
	}
	return from, to
}

// jobsChart draws the arrival and departure curves over a range of rows. The jobs present at its start count as arrived.
func jobsChart(all []timelineRow, from, to int) result.Chart {
	rows := slices.Clone(all[from:to])
	if from > 0 {
		rows[0].arrivals += max(all[from-1].waiting, all[from-1].present)
	}
	curve := func(name string, style result.Style, cumulative bool, value func(*timelineRow) int) result.Series {
		s, total := result.Series{Name: name, Style: style}, 0
		for i := range rows {
			total += value(&rows[i])
			if !cumulative {
				total = value(&rows[i])
			}
			if style != result.Dots || value(&rows[i]) > 0 {
				s.X = append(s.X, rows[i].time)
				s.Y = append(s.Y, float64(total))
			}
		}
		return s
	}
	jobs := result.Chart{Name: "timeline", Title: "Jobs so far, and jobs waiting", X: timeAxis, Y: result.Axis{Label: "jobs"}, Series: []result.Series{
		curve("arrived", result.Steps, true, func(r *timelineRow) int { return r.arrivals }),
		curve("left", result.Steps, true, func(r *timelineRow) int { return r.departures }),
		curve("waiting", result.Steps, false, func(r *timelineRow) int { return r.waiting }),
	}}
	if drops := curve("dropped", result.Dots, true, func(r *timelineRow) int { return r.drops }); drops.X != nil {
		jobs.Series = append(jobs.Series, drops)
	}
	if gone := curve("gave up", result.Dots, true, func(r *timelineRow) int { return r.abandoned }); gone.X != nil {
		jobs.Series = append(jobs.Series, gone)
	}
	return jobs
}

// tokenCurve follows the tokens between the rows too: up a slope until the bucket is full, or tick by tick.
func (t *timeline) tokenCurve(rows []timelineRow, from, to int) result.Series {
	s := result.Series{Name: "tokens", Style: result.Line}
	add := func(x, y float64) {
		s.X = append(s.X, x)
		s.Y = append(s.Y, y)
	}
	last := timelineRow{tokens: t.Burst}
	if from > 0 {
		last = rows[from-1]
	}
	for _, row := range rows[from:to] {
		add(last.time, last.tokens)
		if t.Tick == 0 {
			add(min(row.time, last.time+(t.Burst-last.tokens)/t.Rate), row.tokensBefore)
		} else {
			s.Style = result.Steps
			tick := max(0, math.Floor((last.time+t.tolerance.At(last.time)-t.TickOffset)/t.Tick)+1)
			for n, level := 0.0, last.tokens; n < maxChartedRows && level < row.tokensBefore; n++ {
				level = min(row.tokensBefore, level+t.Rate*t.Tick)
				add(min(row.time, t.TickOffset+(tick+n)*t.Tick), level)
			}
		}
		add(row.time, row.tokensBefore)
		last = row
	}
	add(last.time, last.tokens)
	return s
}
