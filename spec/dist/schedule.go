package dist

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/spec/unit"
)

// Schedule is a number that changes with time, from time 0 on. It is made of pieces, each constant or a straight line.
// A piece holds from its start, and not at its end.
type Schedule struct {
	Times  []float64 // the start of each piece; they ascend from 0
	Values []float64 // at the start of each piece
	Ends   []float64 // just before the end of each piece; nil if all are constant
	// Cycle is the period with which the pieces from Lead on repeat. If it is 0, the last value holds for ever.
	Cycle float64
	// Lead is the time at which the first cycle starts, and one of Times. It is above 0 only where a schedule that
	// repeats was combined with one that does not.
	Lead float64

	areas           []float64 `key:"-"` // the integral up to the start of each piece, and then up to the end of the first cycle
	least, greatest float64   `key:"-"`
}

// NewSchedule makes the schedule in which values[i] holds from times[i]. With ramp, lines join the points. A cycle above
// 0 repeats it; a ramp then returns to the first value at the end of the cycle, unless a point stands there.
func NewSchedule(times, values []float64, ramp bool, cycle float64) (*Schedule, error) {
	if err := checkPoints(times, values); err != nil {
		return nil, err
	}
	last := len(times) - 1
	closesCycle := ramp && cycle > 0 && sameTime(times[last], cycle)
	if cycle > 0 && !closesCycle && (times[last] > cycle || sameTime(times[last], cycle)) {
		i := slices.IndexFunc(times, func(t float64) bool { return t > cycle || sameTime(t, cycle) })
		return nil, fmt.Errorf("item %d of the times is %s, but the schedule starts again at %s; remove that item, or lengthen repeat",
			i+1, formatTime(times[i]), formatTime(cycle))
	}
	s := &Schedule{Times: slices.Clone(times), Values: slices.Clone(values), Cycle: cycle}
	switch {
	case closesCycle:
		s.Ends = s.Values[1:]
		s.Times = s.Times[:last]
		s.Values = s.Values[:last]
	case ramp && cycle > 0:
		s.Ends = append(slices.Clone(values[1:]), values[0])
	case ramp:
		s.Ends = append(slices.Clone(values[1:]), values[last])
	}
	return s.finished(), nil
}

func checkPoints(times, values []float64) error {
	switch {
	case len(times) != len(values):
		return fmt.Errorf("there are %d times and %d values, so item %d has no partner; give one value for each time",
			len(times), len(values), min(len(times), len(values))+1)
	case len(times) == 0:
		return errors.New("the lists are empty; give at least the value at time 0")
	case times[0] != 0:
		return fmt.Errorf("item 1 of the times is %s, but a schedule starts at 0; add the value at 0, as in schedule(concat([0], times), concat([0], values)), or subtract the first time from each", formatTime(times[0]))
	}
	for i, t := range times {
		switch {
		case math.IsInf(t, 0):
			return fmt.Errorf("item %d of the times is not finite; remove it, since the last value holds for ever", i+1)
		case math.IsInf(values[i], 0):
			return fmt.Errorf("item %d of the values is not finite; give a large number instead", i+1)
		case i > 0 && t <= times[i-1]:
			return fmt.Errorf("item %d of the times is %s, which is not after item %d at %s; list the times in order, each once",
				i+1, formatTime(t), i, formatTime(times[i-1]))
		}
	}
	return nil
}

func formatTime(t float64) string { return unit.Format(t, unit.Time) }

// sameTime says whether two times differ only by rounding.
func sameTime(a, b float64) bool { return math.Abs(a-b) <= 1e-13*min(a, b) }

// finished fills in what follows from the exported fields.
func (s *Schedule) finished() *Schedule {
	if slices.Equal(s.Values, s.Ends) {
		s.Ends = nil
	}
	s.least, s.greatest = slices.Min(s.Values), slices.Max(s.Values)
	if s.Ramps() {
		s.least = min(s.least, slices.Min(s.Ends))
		s.greatest = max(s.greatest, slices.Max(s.Ends))
	}
	s.areas = make([]float64, len(s.Times)+1)
	for i := range s.Times {
		p := s.piece(i, 0)
		s.areas[i+1] = s.areas[i] + p.Integral(p.Start, p.End)
	}
	return s
}

// Repeats says whether the whole schedule repeats, so that it has a long run.
func (s *Schedule) Repeats() bool { return s.Cycle > 0 && s.Lead == 0 }

// Ramps says whether some piece is not constant.
func (s *Schedule) Ramps() bool { return s.Ends != nil }

// Range gives the least and the greatest value.
func (s *Schedule) Range() (lo, hi float64) { return s.least, s.greatest }

// Peak is the greatest value.
func (s *Schedule) Peak() float64 {
	_, hi := s.Range()
	return hi
}

// Mean is the mean over a cycle, or the last value if there is no cycle.
func (s *Schedule) Mean() float64 {
	if s.Cycle == 0 {
		return s.Values[len(s.Values)-1]
	}
	return s.cycleArea() / s.Cycle
}

// firstOfCycle is the index of the piece with which a cycle starts.
func (s *Schedule) firstOfCycle() int {
	if s.Lead == 0 {
		return 0
	}
	i, _ := slices.BinarySearch(s.Times, s.Lead)
	return i
}

func (s *Schedule) cycleArea() float64 { return s.areas[len(s.Times)] - s.areas[s.firstOfCycle()] }

// At is the value at time t. Before 0 it is the value at 0, which is what a warm-up needs.
func (s *Schedule) At(t float64) float64 {
	c := s.Cursor(t)
	return c.At(t)
}

// NextChange is the end of the piece that holds at t, or +Inf. The next piece may have the same value.
func (s *Schedule) NextChange(t float64) float64 { return s.Cursor(t).End }

// Integral is the area under the schedule between two finite times, from ≤ to.
func (s *Schedule) Integral(from, to float64) float64 {
	first, last := s.Cursor(from), s.Cursor(to)
	if to <= first.End {
		return first.Integral(from, to)
	}
	head := first.Integral(from, first.End)
	first.Next()
	return head + (last.areaBefore() - first.areaBefore()) + last.Integral(last.Start, to)
}

// Scaled is the schedule with every value multiplied by a factor.
func (s *Schedule) Scaled(factor float64) *Schedule { return s.rescaled(1, factor) }

func (s *Schedule) rescaled(timeFactor, valueFactor float64) *Schedule {
	scaled := &Schedule{
		Times: scaledBy(s.Times, timeFactor), Values: scaledBy(s.Values, valueFactor), Cycle: s.Cycle * timeFactor, Lead: s.Lead * timeFactor,
	}
	if s.Ramps() {
		scaled.Ends = scaledBy(s.Ends, valueFactor)
	}
	return scaled.finished()
}

// Check applies a test to the value at each end of each piece, and names the first item that fails it.
func (s *Schedule) Check(test func(value float64) error) error {
	for i, value := range s.Values {
		if err := test(value); err != nil {
			return fmt.Errorf("item %d of the schedule, at %s: %w", i+1, formatTime(s.Times[i]), err)
		}
		if !s.Ramps() {
			continue
		}
		if err := test(s.Ends[i]); err != nil {
			return fmt.Errorf("item %d of the schedule, at %s: %w", i+2, formatTime(s.piece(i, 0).End), err)
		}
	}
	return nil
}

// Delayed is the schedule that holds its value of time 0 for a while first. A run with a warm-up of that length can
// then count its time from 0.
func (s *Schedule) Delayed(delay float64) *Schedule {
	if delay == 0 {
		return s
	}
	later := &Schedule{Times: []float64{0}, Values: slices.Concat(s.Values[:1], s.Values), Cycle: s.Cycle}
	for _, t := range s.Times {
		later.Times = append(later.Times, t+delay)
	}
	if s.Ramps() {
		later.Ends = slices.Concat(s.Values[:1], s.Ends)
	}
	if s.Cycle > 0 {
		later.Lead = s.Lead + delay
	}
	return later.finished()
}
