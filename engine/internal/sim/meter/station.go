package meter

import "github.com/kendall-queueing/kendall/engine/internal/replicate"

// Station measures one class at one station, or a whole station. What a class's meter counts, the
// meter of its whole station counts too.
type Station struct {
	// Whole is the meter of the whole station, if this is that of one of several classes.
	Whole *Station
	// Present is the number of jobs at the station now.
	Present int
	// WorkConserving, if not 0, is a number of servers that never idle while a job waits. The busy and
	// the waiting time then follow from the levels, and the caller need not report busy servers.
	WorkConserving int

	busy    float64 // servers, now
	riders  float64 // jobs in service beyond those, in batches
	updated float64 // the time up to which the window has counted Present and busy
	index   int32   // in the Set
	slotted bool    // it serves in slots
	staffed bool    // its servers follow a schedule

	// Routing rules look back to the start of the run, across windows.
	earlierBusyTime float64
	responseSum     float64
	responses       int

	servers float64 // scheduled now, if it is staffed
	posting

	// Starts is the times until service first started. It is nil where those are the waits.
	Starts *replicate.Tally

	OpenWindow
}

// OpenWindow is what a station's meter has counted since its window began.
type OpenWindow struct {
	Fates
	times

	Levels         replicate.Levels // of the jobs present
	Wait, Response replicate.Tally
}

// Fates counts the jobs that arrived, and what became of them.
type Fates struct {
	Arrivals, Lost, Abandoned, Completed int
	Delayed                              int     // jobs that had to wait
	OfferedWork                          float64 // of the arrivals, where it comes from their sizes, their rows or a schedule
	RuleCounts

	stranded        int
	remainingTime   float64 // from the start of a visit until the job left the network
	remainingVisits int     // in remainingTime
}

func (f *Fates) counts() StationCounts {
	return StationCounts{
		Arrivals: float64(f.Arrivals), Lost: float64(f.Lost), Abandoned: float64(f.Abandoned), Stranded: float64(f.stranded),
		Delayed: float64(f.Delayed), Completed: float64(f.Completed), OfferedWork: f.OfferedWork,
		RemainingTime: f.remainingTime, RemainingVisits: float64(f.remainingVisits), RuleCounts: f.RuleCounts,
	}
}

// times are the integrals over a window.
type times struct {
	busyTime, queuedTime float64
	slotTime             float64 // of the slots that carried a packet
	serverTime           float64 // of the servers that were scheduled or busy
}

// usedTime is the time of the slots that were used, or else of the busy servers.
func (m *Station) usedTime() float64 {
	if m.slotted {
		return m.slotTime
	}
	return max(0, m.busyTime)
}

// Staff sets the number of servers that are scheduled from now on.
func (m *Station) Staff(now float64, servers int) {
	m.integrate(now)
	m.staffed = true
	m.servers = float64(servers)
}

// Strand counts a job that was never seen to leave.
func (m *Station) Strand() {
	for ; m != nil; m = m.Whole {
		m.stranded++
	}
}

// Arrive counts an arrival, with the work that its size brings, or 0.
func (m *Station) Arrive(work float64) {
	for ; m != nil; m = m.Whole {
		m.Arrivals++
		m.OfferedWork += work
	}
}

// Lose counts an arrival that found no room.
func (m *Station) Lose() {
	for ; m != nil; m = m.Whole {
		m.Lost++
	}
}

// Abandon counts a job that left before the end of its service.
func (m *Station) Abandon() {
	for ; m != nil; m = m.Whole {
		m.Abandoned++
	}
}

// Delay counts a job that has to wait, or with −1 takes that back.
func (m *Station) Delay(jobs int) {
	for ; m != nil; m = m.Whole {
		m.Delayed += jobs
	}
}

// Complete counts a job that has been served. Its times go into the histograms only if tally is set.
func (m *Station) Complete(wait, response float64, tally bool) {
	m.responseSum += response
	m.responses++
	for ; m != nil; m = m.Whole {
		m.Completed++
		if tally {
			m.Wait.Add(wait)
			m.Response.Add(response)
		}
	}
}

// UseSlots counts the time of slots that carry a packet. It takes the place of the busy time.
func (m *Station) UseSlots(time float64) {
	for ; m != nil; m = m.Whole {
		m.slotTime += time
		m.slotted = true
	}
}

// Change adds to the jobs present and to the busy servers.
func (m *Station) Change(now float64, present int, busy float64) {
	for ; m != nil; m = m.Whole {
		if now != m.updated {
			m.integrate(now)
		}
		m.Present += present
		m.busy += busy
	}
}

// Elapse gives the time since the last change, which the caller adds to Levels before it changes
// Present. That is a quicker Change for a meter that is WorkConserving and has no Whole.
func (m *Station) Elapse(now float64) float64 {
	dt := now - m.updated
	m.updated = now
	return dt
}

// AddBusyTime counts a time with so many busy servers, for a caller that adds to Levels itself.
func (m *Station) AddBusyTime(time, busy float64) {
	m.busyTime += time * busy
	m.queuedTime += time * (float64(m.Present) - busy)
}

// ClearBusy sets the busy servers of an empty station to exactly 0, which drops the rounding errors
// of fractional changes.
func (m *Station) ClearBusy() {
	for ; m != nil; m = m.Whole {
		m.busy = 0
		m.riders = 0
	}
}

// BusyTimeSoFar is the time that the servers have been busy since the start of the run.
func (m *Station) BusyTimeSoFar(now float64) float64 {
	return m.earlierBusyTime + m.busyTime + m.busy*(now-m.updated)
}

// MeanResponseSoFar is a class's mean response since the start of the run, or 0 before the first.
func (m *Station) MeanResponseSoFar() float64 { return m.responseSum / float64(max(1, m.responses)) }

// integrate counts the time up to now. It comes before any change of Present or busy.
func (m *Station) integrate(now float64) {
	dt := m.Elapse(now)
	m.Levels.Add(m.Present, dt)
	m.busyTime += dt * m.busy
	m.queuedTime += dt * (float64(m.Present) - m.busy - m.riders)
	if m.staffed {
		m.serverTime += dt * max(m.servers, m.busy)
	}
}

// Restart discards the open window and begins another.
func (m *Station) Restart(now float64) {
	m.integrate(now)
	m.earlierBusyTime += m.busyTime
	m.Wait.Reset()
	m.Response.Reset()
	if m.Starts != nil {
		m.Starts.Reset()
	}
	m.OpenWindow = OpenWindow{Wait: m.Wait, Response: m.Response}
}

// Close ends the open window, gives its measurements and begins another.
func (m *Station) Close(now float64) StationSample {
	m.integrate(now)
	busy, queued := m.usedTime(), m.queuedTime
	if m.WorkConserving > 0 {
		busy, queued = m.timesFromLevels()
	}
	sample := StationSample{StationCounts: m.counts(), Wait: m.Wait.Histogram(), Response: m.Response.Histogram(), Present: m.Levels.Packed()}
	sample.Departed = sample.Completed
	sample.Delayed = max(0, sample.Delayed)
	sample.BusyTime = max(0, busy)
	sample.QueuedTime = max(0, queued)
	sample.ServerTime = m.serverTime
	sample.RemainingTime = max(0, sample.RemainingTime)
	if m.Starts != nil {
		sample.Starts = m.Starts.Histogram()
	}
	m.Restart(now)
	return sample
}

// timesFromLevels integrates min(n, c) busy servers and n − min(n, c) waiting jobs over the time with n present.
func (m *Station) timesFromLevels() (busy, queued float64) {
	servers := m.WorkConserving
	for i, time := range m.Levels.Time {
		n := m.Levels.First + i
		busy += time * float64(min(n, servers))
		queued += time * float64(n-min(n, servers))
	}
	// Levels too far apart to be kept one by one are known by their moments.
	farBusy := min(m.Levels.Sum, m.Levels.Count*float64(servers))
	return busy + farBusy, queued + m.Levels.Sum - farBusy
}
