package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/spec/dist"
)

const (
	// maxSlices bounds the turns that a mean job takes under round_robin, each of which is an event.
	maxSlices = 100_000
	// maxLines bounds the lines of one facility.
	maxLines = 1_000_000
)

// problems gathers mistakes. The zero value is ready, and allocates only when one is added.
type problems []Problem

// refuse adds an error about an attribute.
func (p *problems) refuse(attribute, summary, detail string) {
	*p = append(*p, Problem{Path: []string{attribute}, Summary: summary, Detail: detail})
}

// warn adds a warning about an attribute.
func (p *problems) warn(attribute, summary, detail string) {
	*p = append(*p, Problem{Path: []string{attribute}, Summary: summary, Detail: detail, Warning: true})
}

// placeInClass moves the last problem's path into the block of class c, if that has a name.
func (p *problems) placeInClass(c *Class) {
	if last := &(*p)[len(*p)-1]; c.Name != "" {
		last.Path = append([]string{"class", c.Name}, last.Path...)
	}
}

// Check finds the combinations of attributes that have no meaning or no effect.
func (q *Queue) Check() []Problem {
	p := problems(q.Facility.Check(q.Classes))
	for i := range q.Classes {
		c := &q.Classes[i]
		switch {
		case c.Arrival == nil:
			p.refuse("arrival", "Missing arrival", `Say how jobs arrive, as in arrival = poisson("30/h").`)
			p.placeInClass(c)
		case c.Service == nil && c.Sizes() == nil:
			p.refuse("service", "Missing service", `Give a service time, as in service = exponential("2min"), or a size with a bandwidth.`)
			p.placeInClass(c)
		}
		q.checkClosing(&p, c, false)
		if p.checkInStep("service", c.Service, c.Arrival) || p.checkInStep("size", c.Size, c.Arrival) {
			p.placeInClass(c)
		}
	}
	if q.hasUnusedSizes() {
		p.refuse("size", "Size has no effect", "The time comes from service, and no capacity_size counts sizes. Remove size, or replace service by bandwidth.")
	}
	return p
}

// hasUnusedSizes says whether a class has a size, although no time and no limit depends on any.
func (q *Queue) hasUnusedSizes() bool {
	sized := false
	for i := range q.Classes {
		c := &q.Classes[i]
		if c.Service == nil || c.CapacitySize > 0 {
			return false
		}
		sized = sized || c.Size != nil
	}
	return sized && q.Discipline != DRR && q.CapacitySize == 0 && q.Bandwidth == 0
}

// Check finds the combinations that have no meaning or no effect at a queue or station that serves the given classes.
// The problems' paths start inside its block. It does not require an arrival or a service time.
func (f *Facility) Check(classes []Class) []Problem {
	var p problems
	f.checkOrder(&p)
	f.checkLines(&p)
	f.checkChannels(&p)
	f.checkWaiting(&p)
	f.checkRules(&p, classes)
	f.checkPort(&p, classes)
	for i := range classes {
		f.checkClass(&p, &classes[i], len(classes))
		f.checkClassRules(&p, &classes[i])
	}
	if f.Bandwidth > 0 && len(classes) > 0 && !slices.ContainsFunc(classes, func(c Class) bool { return c.Service == nil }) {
		p.refuse("bandwidth", "Both service and bandwidth", "The time is either service, or size / bandwidth. Remove service or bandwidth.")
	}
	return p
}

func (f *Facility) checkOrder(p *problems) {
	switch {
	case f.Discipline == RoundRobin && f.Quantum == 0:
		p.refuse("discipline", "Missing quantum", `round_robin needs the length of a turn, as in quantum = "10ms". For very short turns use discipline = "ps".`)
	case f.Discipline != RoundRobin && f.Quantum != 0:
		p.refuse("quantum", "Quantum has no effect", fmt.Sprintf(`Only "round_robin" and "drr" serve in turns, and the discipline is %q. Remove quantum or change the discipline.`, f.Discipline))
	}
	if f.Preemption != NoPreemption && f.Discipline != Priority && f.Discipline != LIFO {
		p.refuse("preemption", "Preemption has no effect", fmt.Sprintf(`Only "priority" and "lifo" take a preemption, and the discipline is %q. Remove preemption or change the discipline.`, f.Discipline))
	}
	if n := len(f.Speed); n > 0 && f.Speed[n-1] <= 0 {
		p.refuse("speed", "Service stops for good", "The last speed holds for any larger number of jobs, so it must be above 0.")
	}
}

func (f *Facility) checkLines(p *problems) {
	switch {
	case f.Dispatch != Shared && f.Servers == Unlimited:
		p.refuse("dispatch", "Dispatch with endless servers", "With servers = inf no job waits, so there are no lines to choose from. Remove dispatch or give a number of servers.")
	case f.Lines() > maxLines:
		p.refuse("dispatch", "Too many lines", fmt.Sprintf("At most %d servers or channels can have a line each.", maxLines))
	}
	switch {
	case f.Choices != 0 && f.Dispatch != Shortest:
		p.refuse("choices", "Choices have no effect", `Only dispatch = "shortest" compares lines. Remove choices or set that dispatch.`)
	case f.Choices > f.Servers:
		p.refuse("choices", "More choices than servers", fmt.Sprintf("A job cannot compare %d distinct servers out of %d. Lower choices, or remove it to compare all.", f.Choices, f.Servers))
	}
}

func (f *Facility) checkChannels(p *problems) {
	if f.Slot != 0 && f.Multiplexing != TDM {
		p.refuse("slot", "Slot has no effect", `Only multiplexing = "tdm" has slots. Remove slot or set that multiplexing.`)
	}
	if f.Multiplexing == Statistical {
		return
	}
	conflict := func(attribute, why string) {
		p.refuse(attribute, fmt.Sprintf("Cannot combine %s with %s", f.Multiplexing, attribute), why+" Remove "+attribute+` or use multiplexing = "statistical".`)
	}
	if f.Servers != 1 {
		conflict("servers", "The channels share one link, and each has its own line.")
	}
	if f.Dispatch != Shared {
		conflict("dispatch", "Arrivals are already split at random among the channels.")
	}
	if f.Multiplexing != TDM {
		return
	}
	if f.Speed != nil {
		conflict("speed", "Slots have a fixed length.")
	}
	if f.Vacation != nil {
		conflict("vacation", "A channel's slots come at fixed times.")
	}
	if f.Preemption != NoPreemption {
		conflict("preemption", "A packet keeps its channel until its last slot ends.")
	}
	if f.Interleaves() {
		conflict("discipline", fmt.Sprintf("A packet keeps its channel until its last slot ends, which %s would interrupt.", f.Discipline))
	}
	if f.WaitingRoom == 0 {
		conflict("waiting_room", "Every packet waits for a slot, so all would be lost.")
	}
}

func (f *Facility) checkWaiting(p *problems) {
	switch {
	case f.Vacation == nil:
		if f.SingleVacation {
			p.refuse("vacation_policy", "Policy without a vacation", "Give the length of a vacation with vacation, or remove vacation_policy.")
		}
	case f.Servers == Unlimited:
		p.refuse("vacation", "Vacation with endless servers", "With servers = inf another server is always at hand. Remove vacation or give a number of servers.")
	case f.Vacation.Mean() <= 0 || math.IsInf(f.Vacation.Mean(), 1):
		p.refuse("vacation", "Vacation needs a finite mean above 0", "Give it such a mean, or remove vacation.")
	case f.WaitingRoom == 0 && !f.SingleVacation:
		p.refuse("waiting_room", "No job can ever enter", `An idle server is always on vacation, and no job may wait for it. Allow some to wait, or set vacation_policy = "single".`)
	}
	f.checkPatience(p, f.Patience)
	if f.Servers != Unlimited && f.Capacity < f.Servers {
		p.warn("capacity", "Capacity is below the servers", fmt.Sprintf(
			"capacity counts the jobs in service too, so at most %d of the %d servers are ever busy. For places to wait, use waiting_room.", f.Capacity, f.Servers))
	}
}

func (f *Facility) checkPatience(p *problems, patience dist.IID) {
	switch {
	case patience == nil:
	case f.SharesProcessor() && f.Vacation == nil && f.ServersSchedule == nil:
		p.refuse("patience", "Patience has no effect", `Under "ps" every job is in service at once, so none waits. Remove patience or change the discipline.`)
	case math.IsInf(patience.Mean(), 1):
		p.refuse("patience", "Patience needs a finite mean", "Give it a finite mean, or remove patience for jobs that wait for ever.")
	}
}

func (f *Facility) checkClass(p *problems, c *Class, classes int) {
	refuse := func(attribute, summary, detail string) {
		p.refuse(attribute, summary, detail)
		p.placeInClass(c)
	}
	if c.Service == nil && c.Sizes() != nil && f.Bandwidth == 0 {
		refuse("size", "Missing bandwidth", `A size gives a time only with a bandwidth, as in bandwidth = "10Mbit/s". Add one, or give service.`)
		return
	}
	if f.CapacitySize > 0 && c.Sizes() == nil {
		refuse("capacity_size", "Missing size", "capacity_size counts the sizes of packets, so every class needs a size. To count jobs, use capacity.")
	}
	if f.Discipline == Priority && c.Priority == 0 && classes > 1 {
		refuse("priority", "Missing priority", `Under discipline = "priority" every class needs a priority; 1 goes first.`)
	}
	if f.Population > 0 && c.Arrival != nil && IndependentGaps(c.Arrival) == nil {
		refuse("arrival", "Sources need independent gaps", "With population, arrival is the time for which one source stays idle. Give poisson(rate) with a constant rate, or a distribution.")
	}
	if f.Quantum > 0 && (c.Service != nil || c.Sizes() != nil) {
		if mean := dist.Mean(c.Work(f.Bandwidth)); mean > maxSlices*f.Quantum && !math.IsInf(mean, 1) {
			refuse("quantum", "Quantum is too short", fmt.Sprintf(`A mean job would take over %d turns. Use discipline = "ps", the limit of short turns.`, maxSlices))
		}
	}
}
