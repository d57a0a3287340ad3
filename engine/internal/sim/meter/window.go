package meter

import "github.com/kendall-queueing/kendall/engine/internal/replicate"

// Window is what the meters of a Set measured in one window, in their order.
type Window struct {
	Duration float64
	Stations []StationSample
	EndToEnd []EndToEndSample
}

// Merge adds another window of the same model: a later one, or the same one of another replication.
func (w *Window) Merge(other *Window) {
	w.Duration += other.Duration
	for i := range w.Stations {
		to, from := &w.Stations[i], &other.Stations[i]
		to.Add(&from.StationCounts)
		to.Wait.Merge(&from.Wait)
		to.Response.Merge(&from.Response)
		to.Starts.Merge(&from.Starts)
		to.Present.Merge(&from.Present)
	}
	for i := range w.EndToEnd {
		to, from := &w.EndToEnd[i], &other.EndToEnd[i]
		to.Add(&from.EndToEndCounts)
		to.Response.Merge(&from.Response)
	}
}

// StationSample is what a Station measured in one window.
type StationSample struct {
	StationCounts
	Wait, Response replicate.Histogram
	Starts         replicate.Histogram // empty unless the meter has them
	Present        replicate.Levels
}

// StationCounts are the sums in a StationSample.
type StationCounts struct {
	Arrivals, Lost, Abandoned, Completed float64

	Departed        float64 // completed within the window, whenever they arrived
	Stranded        float64 // were never seen to leave
	Delayed         float64 // jobs that had to wait
	ServerTime      float64 // of the servers that were scheduled or busy, if they follow a schedule
	OfferedWork     float64 // of the arrivals, where it comes from their sizes, their rows or a schedule
	BusyTime        float64 // of all servers
	QueuedTime      float64 // of all jobs, while they were not being served
	RemainingTime   float64 // from the start of each visit until its job left the network
	RemainingVisits float64 // in RemainingTime
	RuleCounts
}

// Add adds other counts.
func (c *StationCounts) Add(other *StationCounts) {
	c.Arrivals += other.Arrivals
	c.Lost += other.Lost
	c.Abandoned += other.Abandoned
	c.Completed += other.Completed
	c.Departed += other.Departed
	c.Stranded += other.Stranded
	c.ServerTime += other.ServerTime
	c.Delayed += other.Delayed
	c.OfferedWork += other.OfferedWork
	c.BusyTime += other.BusyTime
	c.QueuedTime += other.QueuedTime
	c.RemainingTime += other.RemainingTime
	c.RemainingVisits += other.RemainingVisits
	c.add(&other.RuleCounts)
}

// EndToEndSample is what an EndToEnd measured in one window.
type EndToEndSample struct {
	EndToEndCounts
	Response replicate.Histogram
}

// EndToEndCounts are the sums in an EndToEndSample.
type EndToEndCounts struct {
	Entered   float64 // came from outside
	Admitted  float64 // entered, and were not lost at their first station
	Dropped   float64 // were lost at any station
	Abandoned float64 // gave up at any station
	Left      float64 // left after service, or ended a cycle
	Departed  float64 // did so within the window, whenever they came
	Stranded  float64 // were never seen to
}

// Add adds other counts.
func (c *EndToEndCounts) Add(other *EndToEndCounts) {
	c.Entered += other.Entered
	c.Admitted += other.Admitted
	c.Dropped += other.Dropped
	c.Abandoned += other.Abandoned
	c.Left += other.Left
	c.Departed += other.Departed
	c.Stranded += other.Stranded
}
