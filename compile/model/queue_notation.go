package model

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/spec/dist"
)

// Notation is Kendall's A/S/c/K/N, followed by the discipline and whatever else sets the queue apart.
func (q *Queue) Notation() string {
	arrival, service := processLetter(q.Classes[0].Arrival), seriesLetter(q.Classes[0].Work(q.Bandwidth))
	for i := range q.Classes[1:] {
		c := &q.Classes[i+1]
		arrival = mergedLetter(arrival, processLetter(c.Arrival))
		if seriesLetter(c.Work(q.Bandwidth)) != service {
			service = "G"
		}
	}
	fields := []string{arrival, service, countLetter(q.Servers)}
	if q.BandwidthSchedule != nil || q.anyClass(func(c Class) bool { return c.ServiceFactor != nil }) {
		fields[1] += "(t)"
	}
	if q.Batch != nil {
		fields[1] += fmt.Sprintf("[%d]", q.Batch.Size)
	}
	if q.ServersSchedule != nil {
		fields[2] = "c(t)"
	}
	if q.Room() != Unlimited || q.Population > 0 {
		fields = append(fields, q.roomLetter())
	}
	if q.Population > 0 {
		fields = append(fields, strconv.Itoa(q.Population))
	}
	text := strings.Join(fields, "/")
	if q.Patience != nil {
		text += "+" + seriesLetter(q.Patience)
	}
	return strings.Join(append([]string{text + " " + disciplineWords[q.Discipline]}, q.qualifiers()...), ", ")
}

// mergedLetter stands for two arrival processes together.
func mergedLetter(a, b string) string {
	poisson := func(letter string) bool { return letter == "M" || letter == "M(t)" }
	if poisson(a) && poisson(b) {
		return max(a, b)
	}
	return "G"
}

func (q *Queue) roomLetter() string {
	if q.ServersSchedule != nil && q.WaitingRoom != Unlimited {
		return strings.TrimSuffix(fmt.Sprintf("c(t)+%d", q.WaitingRoom), "+0")
	}
	return countLetter(q.Room())
}

func (q *Queue) anyClass(test func(Class) bool) bool { return slices.ContainsFunc(q.Classes, test) }

var disciplineWords = map[Discipline]string{
	FIFO: "FIFO", LIFO: "LIFO", SIRO: "SIRO", SJF: "SJF", SRPT: "SRPT", PS: "PS", RoundRobin: "round robin", Priority: "priority",
	LJF: "LJF", SEPT: "SEPT", LEPT: "LEPT", WFQ: "WFQ", DRR: "DRR", GPS: "GPS",
}

// qualifiers describes what the letters of the notation leave out.
func (q *Queue) qualifiers() []string {
	var words []string
	add := func(applies bool, format string, args ...any) {
		if applies {
			words = append(words, fmt.Sprintf(format, args...))
		}
	}
	add(q.Preemption != NoPreemption, "preemptive %s", q.Preemption)
	add(len(q.Classes) > 1, "%d classes", len(q.Classes))
	add(q.CapacitySize > 0, "buffer of %.12g bytes", q.CapacitySize/8)
	add(q.Vacation != nil && q.SingleVacation, "single vacations")
	add(q.Vacation != nil && !q.SingleVacation, "multiple vacations")
	add(q.Speed != nil, "load-dependent speed")
	add(q.Dispatch == AtRandom, "random dispatch")
	add(q.Dispatch == InTurn, "dispatch in turn")
	add(q.Dispatch == Shortest && q.Choices == 0, "shortest line")
	add(q.Dispatch == Shortest && q.Choices > 0, "shortest of %d lines", q.Choices)
	add(q.Multiplexing != Statistical, "%d %s channels", q.Channels, strings.ToUpper(string(q.Multiplexing)))
	add(q.anyClass(func(c Class) bool { return c.Patience != nil }), "patience by class")
	add(q.anyClass(func(c Class) bool { return c.HasLimit() }), "limits by class")
	add(q.anyClass(func(c Class) bool { return c.Balk != nil }), "balking")
	add(q.anyClass(func(c Class) bool { return c.Retry != nil }), "retries")
	add(q.PushesOut, "push-out")
	add(q.Discipline == PS && q.Discriminates(q.Classes), "weighted")
	add(q.RED != nil, "RED")
	add(q.CoDel != nil, "CoDel")
	return words
}

// Notation names the kind of bucket and its input.
func (s *Shaper) Notation() string {
	kind, counted := "token bucket", "jobs"
	switch {
	case s.Leaky:
		kind = "leaky bucket"
	case s.WaitingRoom == 0:
		kind = "token bucket policer"
	}
	if s.Tick > 0 {
		kind = "ticking " + kind
	}
	if s.CountsBits {
		counted = "bits"
	}
	text := fmt.Sprintf("%s counting %s, %s arrivals", kind, counted, processLetter(s.Arrival))
	if s.PeakRate > 0 {
		text += ", peak rate"
	}
	if s.RateSchedule != nil {
		text += ", scheduled rate"
	}
	if s.WaitingRoom != Unlimited && s.WaitingRoom > 0 {
		text += fmt.Sprintf(", room for %d to wait", s.WaitingRoom)
	}
	return text
}

func countLetter(n int) string {
	if n == Unlimited {
		return "∞"
	}
	return strconv.Itoa(n)
}

func processLetter(process dist.Process) string {
	switch p := process.(type) {
	case dist.Poisson:
		return "M"
	case dist.ScheduledPoisson:
		return "M(t)"
	case dist.Renewal:
		return seriesLetter(p.Gap)
	case *dist.MAP, *dist.Marked:
		return "MAP"
	case *dist.BMAP:
		return "BMAP"
	case *dist.Instants:
		return "Trace"
	case *dist.Batched:
		return processLetter(p.Process) + "[X]"
	}
	if dist.ProcessPhases(process) > 0 {
		return "MAP"
	}
	if dist.BatchPhases(process) > 0 {
		return "BMAP"
	}
	return "G"
}

func seriesLetter(series dist.Series) string {
	switch s := series.(type) {
	case dist.Exponential:
		return "M"
	case dist.Deterministic:
		return "D"
	case dist.Gamma:
		if s.Shape == math.Floor(s.Shape) {
			return fmt.Sprintf("E%.0f", s.Shape)
		}
	case *dist.Mixture:
		for _, part := range s.Laws {
			if !isExponential(part) {
				return "G"
			}
		}
		return fmt.Sprintf("H%d", len(s.Laws))
	case *dist.PhaseType:
		return "PH"
	case *dist.SemiMarkov:
		return "SM"
	case *dist.Recorded, *dist.Cycle:
		return "Trace"
	}
	return "G"
}
