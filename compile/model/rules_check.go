package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/spec/dist"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// checkRules checks schedules, batches and pushing out at a facility that serves the given classes.
func (f *Facility) checkRules(p *problems, classes []Class) {
	f.checkSchedules(p)
	if f.Batch != nil {
		f.checkBatch(p)
	}
	if f.PushesOut && f.Discipline != Priority && len(classes) > 1 && slices.ContainsFunc(classes, func(c Class) bool { return c.Priority == 0 }) {
		p.refuse("when_full", "Missing priority", `Under when_full = "push_out" every class needs a priority; a job expels one with a higher number.`)
	}
}

func (f *Facility) checkSchedules(p *problems) {
	switch {
	case f.ServersSchedule == nil:
	case f.Dispatch != Shared:
		p.refuse("dispatch", "Cannot combine a schedule of servers with dispatch", "The line of a server that leaves would have nobody to serve it. Remove dispatch, or keep servers constant.")
	case f.Multiplexing != Statistical:
		p.refuse("servers", fmt.Sprintf("Cannot combine %s with servers", f.Multiplexing), "The channels share one link. Remove servers, and give bandwidth the schedule.")
	}
	if f.BandwidthSchedule != nil && f.Multiplexing == TDM {
		p.refuse("bandwidth", "Cannot combine tdm with a schedule of bandwidth", `Slots have a fixed length. Keep bandwidth constant, or use multiplexing = "fdm".`)
	}
	if when, stops := stopsForGood(f.BandwidthSchedule); stops {
		p.refuse("bandwidth", "Service stops for good", fmt.Sprintf(
			"From %s the bandwidth is 0 for ever, so a packet in progress would never end. End the schedule above 0, or give it { repeat = … }.", when))
	}
}

// stopsForGood says whether a schedule ends at 0 for ever, and names the item from which it does.
func stopsForGood(s *dist.Schedule) (when string, stops bool) {
	if s == nil || s.Mean() > 0 {
		return "", false
	}
	i := len(s.Values) - 1
	for i > 0 && s.Values[i-1] == 0 && (!s.Ramps() || s.Ends[i-1] == 0) {
		i--
	}
	return fmt.Sprintf("item %d of the schedule, at %s,", i+1, unit.Format(s.Times[i], unit.Time)), true
}

// checkClosing refuses servers that leave for good, unless the jobs of the class go away by themselves.
// overflows says that they go to another station after a wait.
func (f *Facility) checkClosing(p *problems, c *Class, overflows bool) {
	when, stops := stopsForGood(f.ServersSchedule)
	if !stops {
		return
	}
	leaves := overflows || (f.WaitingRoom == 0 || f.PatienceOf(c) != nil) && !c.Retry.Endless()
	if !leaves && !slices.ContainsFunc(*p, func(found Problem) bool { return found.Summary == noServerAgain }) {
		p.refuse("servers", noServerAgain, fmt.Sprintf(
			"From %s there is never a server again, and jobs would wait for ever. End the schedule with 1 or more, give it { repeat = … }, or let jobs give up with patience and limited retries.", when))
	}
}

const noServerAgain = "No server ever again"

func (f *Facility) checkBatch(p *problems) {
	conflict := func(attribute, why string) {
		p.refuse(attribute, "Cannot combine batch with "+attribute, why+" Remove "+attribute+" or batch.")
	}
	switch {
	case f.Interleaves():
		conflict("discipline", fmt.Sprintf("A batch keeps its server until it ends, which %s would interrupt.", f.Discipline))
	case f.Preemption != NoPreemption:
		conflict("preemption", "A batch keeps its server until it ends.")
	case f.Speed != nil:
		conflict("speed", "The time of a batch depends on its size through slowdown.")
	case f.Multiplexing == TDM:
		conflict("multiplexing", "A slot carries one packet.")
	}
	refuse := func(attribute, summary, detail string) {
		*p = append(*p, Problem{Path: []string{"batch", "", attribute}, Summary: summary, Detail: detail})
	}
	b := f.Batch
	if len(b.Slowdown) > b.Size {
		refuse("slowdown", "More factors than jobs", fmt.Sprintf("A batch has at most %d jobs, and slowdown lists %d factors. Shorten the list, or raise size.", b.Size, len(b.Slowdown)))
	}
	gathered := min(f.Capacity, min(f.WaitingRoom, b.Size)+1) // the job that fills a batch does not wait
	if f.Population > 0 {
		gathered = min(gathered, f.Population)
	}
	if math.IsInf(b.Wait, 1) && gathered < b.Size {
		refuse("wait", "No batch can ever start", fmt.Sprintf(
			"The server waits for %d jobs, but only %d can gather. Lower size, give wait a limit, or make more room.", b.Size, gathered))
	}
}

// checkClassRules checks what a class has of patience, limits and retries.
func (f *Facility) checkClassRules(p *problems, c *Class) {
	first := len(*p)
	f.checkPatience(p, c.Patience)
	if c.CapacitySize > 0 && f.CapacitySize == 0 && c.Sizes() == nil {
		p.refuse("capacity_size", "Missing size", "capacity_size counts the sizes of packets, so the class needs a size. To count jobs, use capacity.")
	}
	if c.Capacity > 0 && f.Batch != nil && math.IsInf(f.Batch.Wait, 1) && c.Capacity < f.Batch.Size {
		p.warn("capacity", "The class cannot fill a batch", fmt.Sprintf(
			"The server waits for %d jobs, and only %d of this class may be present. They wait until other classes fill the batch.", f.Batch.Size, c.Capacity))
	}
	if recorded, ok := c.Service.(*dist.Recorded); ok && recorded.Source != "" && f.Batch != nil && f.Batch.Size > 1 {
		p.warn("service", "A batch takes the time of its first job",
			"The recorded times of its other jobs are not used, so a long job may end early. If each job keeps its own time, give the queue a server for each place in a batch, or use a system with threads.")
	}
	if r := c.Retry; r != nil && (math.IsInf(r.Delay.Mean(), 1) || r.Delay.Mean() == 0 && r.Endless()) {
		*p = append(*p, Problem{Path: []string{"retry", "", "delay"}, Summary: "Delay needs a finite mean above 0",
			Detail: "Give the delay such a mean. Without a delay, limit the tries with attempts."})
	}
	for i := first; i < len(*p) && c.Name != ""; i++ {
		(*p)[i].Path = append([]string{"class", c.Name}, (*p)[i].Path...)
	}
}

// checkOverflows checks the targets of the overflows, before any route is followed.
func (c *networkCheck) checkOverflows() {
	n := c.Network
	for i := range n.Stations {
		for k := range n.Stations[i].Visits {
			switch overflow := n.Stations[i].Visits[k].Overflow; {
			case overflow == nil:
			case overflow.To == i:
				c.fail(c.visitPath(i, k, "overflow"), "Overflow to the same station",
					"Station %q overflows to itself. Name another station; for jobs that come again later, use a retry block.", n.Stations[i].Name)
			case slices.Contains(n.Classes[k].Path, i):
				c.fail(c.visitPath(i, k, "overflow"), "Overflow of a packet flow",
					"Class %q follows its path, so it cannot overflow at station %q. Move overflow into the blocks of the other classes, or give this one routes.",
					n.Classes[k].Name, n.Stations[i].Name)
			}
		}
	}
}

// checkStopRules checks the rules of each class at each station that it reaches.
func (c *networkCheck) checkStopRules() {
	var limited []bool
	for s := range c.Stops {
		stop := &c.Stops[s]
		station := &c.Network.Stations[stop.Station]
		visit := &station.Visits[stop.Class]
		c.checkEarlyDrops(s)
		var found problems
		station.checkClosing(&found, &visit.Class, visit.Overflow.Timed())
		for _, p := range found {
			c.fail([]string{"station", station.Name, "servers"}, p.Summary, "%s", p.Detail)
		}
		if visit.Overflow == nil && visit.Balk == nil {
			continue
		}
		if limited == nil {
			limited = c.Limited()
		}
		c.checkTurningAway(s, limited)
	}
}

// checkTurningAway checks the balking and the overflow of stop s.
func (c *networkCheck) checkTurningAway(s int, limited []bool) {
	stop := &c.Stops[s]
	station := &c.Network.Stations[stop.Station]
	visit := &station.Visits[stop.Class]
	path := func(attribute string) []string { return c.visitPath(stop.Station, stop.Class, attribute) }
	switch overflow := visit.Overflow; {
	case c.Closed(s) && visit.Balk != nil && !visit.Retry.Endless():
		c.fail(path("balk"), "Closed class leaks",
			"At station %q %s balk, but jobs of a fixed population cannot leave. Remove balk, or let them come again with retry { delay = … }.", station.Name, c.jobs(stop.Class))
	case overflow == nil:
	case c.Closed(s) && limited[overflow.To]:
		c.fail(path("overflow"), "Closed class leaks",
			"Station %q overflows to %q, which can be full too and would drop jobs of a fixed population. Remove that station's limit.",
			station.Name, c.Network.Stations[overflow.To].Name)
	}
}
