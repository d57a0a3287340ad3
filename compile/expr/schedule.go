package expr

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec"
	"github.com/kendall-queueing/kendall/spec/dist"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// scheduleUses ends the message about a schedule that stands where it cannot.
const scheduleUses = "; a schedule can be the rate of poisson, servers, bandwidth, the rate of a shaper, chain or net, a closed population, replicas or users. " +
	`For service times write scale(exponential("1s"), FACTORS)`

var (
	scheduleOptions = []string{"repeat", "ramp"}

	errNoLongRun = errors.New("the schedule does not repeat, so it has no mean in the long run; give it { repeat = … }, or read the arrivals of a transient")
)

// NewSchedule makes a schedule whose values have that dimension.
func NewSchedule(s *dist.Schedule, dim unit.Dim) Value { return newValue(Schedule, dim, s) }

func (v Value) schedule() *dist.Schedule {
	s, _ := v.ref.(*dist.Schedule)
	return s
}

// ScheduleIn reads the value as a schedule of the given dimension. Bare numbers fit any but a size.
func (v Value) ScheduleIn(dim unit.Dim) (*dist.Schedule, error) {
	switch {
	case v.Kind != Schedule:
		return nil, v.Expected("a schedule")
	case v.Dim != dim && (v.Dim != unit.None || dim == unit.Size):
		return nil, Mismatch("expected a schedule in which each value is %s, but here each is %s%s", dim.Noun(), v.Dim.Noun(), conversionHint(v.Dim, dim))
	}
	return v.schedule(), nil
}

func schedule(c *call) (Value, error) {
	times := c.scheduleTimes()
	items := slices.Clone(c.items(1))
	for i, item := range items {
		items[i] = item.ApplySuffix(item.namedDim())
	}
	values, dim, err := numbers(items)
	c.fail(1, err)
	ramp, cycle := c.scheduleOptions()
	if err := Join(c.err, c.Build(len(times))); err != nil {
		return Value{}, err
	}
	s, err := dist.NewSchedule(times, values, ramp, cycle)
	return NewSchedule(s, dim), err
}

// scheduleTimes reads the first argument of schedule. Only there is "08:00" known to be a time of day.
func (c *call) scheduleTimes() []float64 {
	items := slices.Clone(c.items(0))
	for i, item := range items {
		if seconds, ok := item.timeOfDay(); ok {
			items[i] = Quantity(seconds, unit.Time)
		}
	}
	times, err := numbersIn(items, unit.Time)
	c.fail(0, err)
	return times
}

// timeOfDay reads text such as "08:00", "8:00:30" or "1:30 PM" as the seconds since midnight.
func (v Value) timeOfDay() (seconds float64, ok bool) {
	if v.Kind != Text || v.numeric || !strings.Contains(v.text(), ":") {
		return 0, false
	}
	text := strings.ToUpper(strings.Join(strings.Fields(v.text()), ""))
	for _, layout := range []string{"15:04", "15:04:05", "3:04PM", "3:04:05PM"} {
		if t, err := time.Parse(layout, text); err == nil {
			return float64(3600*t.Hour()+60*t.Minute()+t.Second()) + float64(t.Nanosecond())/1e9, true
		}
	}
	return 0, false
}

// scheduleOptions reads the third argument of schedule, if there is one.
func (c *call) scheduleOptions() (ramp bool, cycle float64) {
	if len(c.args) < 3 {
		return false, 0
	}
	options := c.fields(2)
	for i, key := range options.Keys {
		var err error
		switch v := options.Values[i]; {
		case !slices.Contains(scheduleOptions, key):
			err = Mismatch("there is no option %q. %s", key, spec.Suggest(key, scheduleOptions))
		case v.Kind == Null && v.MissingReason() == nil:
		case key == "ramp":
			ramp, err = v.Bool()
		default:
			cycle, err = v.In(unit.Time)
			if err == nil && (cycle <= 0 || math.IsInf(cycle, 1)) {
				err = fmt.Errorf(`repeat is the length of a cycle, such as "1d"; it must be above 0 and finite, not %s`, unit.Format(cycle, unit.Time))
			}
		}
		c.fail(2, err)
	}
	return ramp, cycle
}

func isSchedule(v Value) bool { return v.Kind == Schedule }

// holdsSchedule says whether a value is a schedule, or a list with one.
func holdsSchedule(v Value) bool { return isSchedule(v) || slices.ContainsFunc(v.items(), isSchedule) }

// pointByPoint applies a function of numbers to arguments of which some are schedules, or lists with schedules.
func pointByPoint(args []Value, f func(args []Value) (Value, error)) (Value, error) {
	var (
		schedules []*dist.Schedule
		slots     []*Value // where the value of each schedule goes
		dim       unit.Dim
	)
	claim := func(values []Value) {
		for i, v := range values {
			if isSchedule(v) {
				schedules = append(schedules, v.schedule())
				slots = append(slots, &values[i])
				values[i] = Quantity(0, v.Dim)
			}
		}
	}
	args = slices.Clone(args)
	claim(args)
	for i, arg := range args {
		if arg.Kind == List {
			args[i] = NewList(slices.Clone(arg.items()))
			claim(args[i].items())
		}
	}
	combined, err := dist.Combine(func(values []float64) (float64, error) {
		for i, x := range values {
			slots[i].Num = x
		}
		v, err := f(args)
		if err == nil && v.Kind == Pending {
			err = ErrPending
		} else if err == nil && math.IsInf(v.Num, 0) {
			err = errors.New("the result is not finite; give a large number in place of inf")
		}
		dim = v.Dim
		return v.Num, err
	}, schedules...)
	if errors.Is(err, ErrPending) {
		return Unknown, nil
	}
	return NewSchedule(combined, dim), err
}

// runPointByPoint runs a numeric function on arguments with schedules.
func (site *callSite) runPointByPoint(s *Scope, args []Value) (Value, error) {
	v, err := pointByPoint(args, func(numbers []Value) (Value, error) { return site.run(s, numbers) })
	return v, s.countPieces(v, err)
}

// countPieces counts a new schedule against the limit on items, unless there is an error already.
func (s *Scope) countPieces(v Value, err error) error {
	if err != nil || !isSchedule(v) {
		return err
	}
	return s.Build(len(v.schedule().Times))
}

func poisson(c *call) (Value, error) {
	if !isSchedule(c.args[0]) {
		p, err := dist.NewPoisson(c.in(0, unit.Rate))
		return NewProcess(p).timedBy(unit.Rate, c.args[0]), err
	}
	rate, err := c.args[0].ScheduleIn(unit.Rate)
	if err != nil {
		return Value{}, err
	}
	return process(dist.NewScheduledPoisson(rate))
}

// hasLongRun says whether every schedule of a process repeats.
func hasLongRun(p dist.Process) bool { return model.SchedulesOf(p).Repeat() }

// scheduledSeries is scale(series, schedule). It is no dist.Series, so that nothing can take it for one.
type scheduledSeries struct {
	series dist.Series
	factor *dist.Schedule
}

// scaleWithSchedule is scale for a factor that is a schedule, or a series that has been scaled by one.
func scaleWithSchedule(x, factor Value) (Value, error) {
	series, ok := x.ref.(dist.Series)
	if scaled, again := x.ref.(scheduledSeries); again {
		product, err := arithmetic(multiply, NewSchedule(scaled.factor, unit.None), factor)
		if err != nil || product.Kind == Pending {
			return product, err
		}
		series = scaled.series
		factor = product
	} else if x.Kind == Process {
		return Value{}, Mismatch("a schedule cannot scale the gaps of a process; write poisson(schedule(…)) for a rate that changes")
	} else if !ok {
		return Value{}, x.Expected("a distribution, a series or a list")
	}
	err := factor.schedule().Check(func(value float64) error {
		if value < 0 {
			return fmt.Errorf("the factor must be 0 or more, not %g", value)
		}
		return nil
	})
	v := newValue(ScheduledSeries, x.Dim.Times(factor.Dim), scheduledSeries{series, factor.schedule()})
	if err == nil && v.Dim == unit.None {
		_, greatest := factor.schedule().Range()
		v.suffix = scaledSuffix(x.suffix, greatest)
	}
	return v, err
}

// ServiceTimes reads the value as a series of times, which may have been scaled by a schedule. The factor is nil if it
// is constant.
func (v Value) ServiceTimes() (times dist.Series, factor *dist.Schedule, err error) {
	scaled, ok := v.ref.(scheduledSeries)
	if !ok {
		times, err = v.Amounts(unit.Time)
		return times, nil, err
	}
	times, err = NewSeries(scaled.series, v.Dim).Amounts(unit.Time)
	if lo, hi := scaled.factor.Range(); lo == hi && err == nil {
		return dist.ScaleOrZero(times, lo), nil, nil
	}
	return times, scaled.factor, err
}
