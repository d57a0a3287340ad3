package sim

import (
	"fmt"
	"sync"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/result"
)

// maxQueueTimelineJobs is the most arrivals that a queue's timeline follows. Queues replay long captures far
// more often than shapers do, and their reports must stay small.
const maxQueueTimelineJobs = 1000

// addTimeline adds the departures and the timeline of a queue that replays a recording. Each takes a run of
// its own, which is made only if it is read or reported.
func (p *plan) addTimeline(env *solve.Env, solution *solve.Solution) {
	solution.Put(metric.DepartureTimes, solve.Deferred(sync.OnceValues(func() (solve.Other, error) {
		s := p.startFollowing(env)
		s.run(NoJobLimit, inf)
		times := make(solve.List, len(s.exits))
		for i, exit := range s.exits {
			times[i] = exit.At
		}
		return times, s.Err
	})))
	note := solution.Exhibits
	solution.Exhibits = func() []result.Exhibit { return append(note(), p.timelineExhibits(env)...) }
}

// startFollowing starts a run from time 0 that keeps its departures.
func (p *plan) startFollowing(env *solve.Env) *simulator {
	s := newSimulator(p, input.NewReplication(env, 0, 0, p.horizon), forTransient)
	s.keepsExits = true
	s.open(emptyState)
	return s
}

// timelineRows runs the queue an instant at a time, and says whether the rows reach the end of the run.
func (p *plan) timelineRows(env *solve.Env) (rows []timelineRow, complete bool) {
	s := p.startFollowing(env)
	st := &s.stations[0]
	var before timelineRow // its counts are those since time 0
	for s.Err == nil {
		next, _ := s.calendar.Peek()
		if next == nil {
			return rows, true
		}
		now := timelineRow{time: s.calendar.Origin + next.At}
		s.run(NoJobLimit, now.time)
		if s.jobs > maxQueueTimelineJobs {
			break
		}
		now.arrivals = s.jobs
		now.departures = len(s.exits)
		now.drops = st.meter.Lost
		now.abandoned = st.meter.Abandoned
		now.present = st.meter.Present
		for i := range st.groups {
			now.waiting += st.groups[i].waiting
		}
		before.time = now.time
		if now != before {
			rows = append(rows, now.since(before))
		}
		before = now
	}
	return rows, false
}

// since turns the counts since time 0 into those since an earlier row.
func (r timelineRow) since(earlier timelineRow) timelineRow {
	r.arrivals -= earlier.arrivals
	r.departures -= earlier.departures
	r.drops -= earlier.drops
	r.abandoned -= earlier.abandoned
	return r
}

func (p *plan) timelineExhibits(env *solve.Env) []result.Exhibit {
	rows, complete := p.timelineRows(env)
	columns := []timelineColumn{countColumn("in_system", func(r *timelineRow) int { return r.present })}
	if p.hasPatience(0) {
		columns = append(columns, countColumn("abandoned", func(r *timelineRow) int { return r.abandoned }))
	}
	from, to := busiest(rows)
	exhibits := append([]result.Exhibit{jobsChart(rows, from, to)}, timelineTable(rows, columns)...)
	if !complete {
		exhibits = append(exhibits, tableEndsNote(maxQueueTimelineJobs))
	}
	return exhibits
}

func tableEndsNote(arrivals int) result.Exhibit {
	return result.Note(fmt.Sprintf("The table ends after %d arrivals; the results count them all.", arrivals))
}
