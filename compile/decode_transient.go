package compile

import (
	"cmp"
	"fmt"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// systemWindowPrecision is the default precision of a transient of a system. Each of its windows is held to it, and one
// run through a spike takes millions of events, so 1% would nearly always use up the budget.
const systemWindowPrecision = 0.05

const maxTimes = 100_000

func (d *blockDecoder) transient() *model.Transient {
	t := &model.Transient{Address: d.address, ArrivalState: -1, ServiceState: -1}
	if d.loadNamed(d.task.body, "model") {
		const what = "a queue, shaper, network, system, chain or petri_net block, such as queue.port"
		switch m := subject[any](&d.decoder, d.value, what).(type) {
		case *model.Queue:
			t.Queue = m
		case *model.Shaper:
			t.Shaper = m
		case *model.Network:
			t.Network = m
		case *model.System:
			t.System = m
		case *model.Chain:
			t.Chain = m
		case *model.Net:
			t.Net = m
		case nil:
		default:
			d.fail(expr.Mismatch("expected %s, but found %s", what, d.value.Record().Address()))
		}
	}
	modelKnown := d.err == nil
	steps := t.Chain != nil && t.Chain.Discrete
	for name := range d.attributes(d.task.body) {
		switch name {
		case "model": // read above, since the others depend on it
		case "times":
			t.Times = d.times(steps)
		case "every":
			t.Every = d.span(steps)
		case "until":
			t.Until = d.span(steps)
		case "warmup":
			t.Warmup = d.span(steps)
		case "start", "arrival_state", "service_state":
			n := d.count()
			if modelKnown {
				d.fail(setStart(t, name, n))
			}
		default:
			d.common(name)
		}
	}
	t.Every = cmp.Or(t.Every, t.Until)
	defaults := model.DefaultSimulation()
	if t.System != nil {
		defaults.Precision = systemWindowPrecision
	}
	t.Simulation = d.simulationOver(defaults)
	return t
}

// span reads a length of time, or a whole number of steps for a chain in discrete time.
func (d *decoder) span(steps bool) float64 {
	if !steps {
		return d.amount()
	}
	return float64(d.wholeIn(expr.Plain(d.amountOf(d.value, unit.None, d.current.Field.Zero)), 0, 1<<53))
}

// times reads the times at which to look, or whole numbers of steps for a chain in discrete time.
func (d *decoder) times(steps bool) (times []float64) {
	if items, _ := d.value.Items(); len(items) > maxTimes {
		d.fail(expr.Mismatch("there are %d times, and the limit is %d", len(items), maxTimes))
		return nil
	}
	if !steps {
		return d.amounts(unit.Time, true)
	}
	for _, step := range d.amounts(unit.None, true) {
		times = append(times, float64(d.wholeIn(expr.Plain(step), 0, 1<<53)))
	}
	return times
}

// setStart sets the jobs, the arrival phase or the service phase of a queue at time 0.
func setStart(t *model.Transient, name string, n int) error {
	q := t.Queue
	if q == nil {
		return expr.Mismatch("%s is only for a queue; other models start from their own initial state", name)
	}
	states := 1
	switch name {
	case "start":
		t.Start = n
		if n > q.Room() || q.Population > 0 && n > q.Population {
			return fmt.Errorf("the queue cannot hold %d jobs; start with fewer", n)
		}
		return nil
	case "arrival_state":
		t.ArrivalState = n
		states = max(1, dist.BatchPhases(q.Classes[0].Arrival))
	case "service_state":
		if hidden, ok := q.Classes[0].Work(q.Bandwidth).(*dist.SemiMarkov); ok {
			states = len(hidden.Laws)
		}
		t.ServiceState = n
	}
	if n >= states {
		return fmt.Errorf("the hidden states count from 0 to %d, so there is no state %d", states-1, n)
	}
	return nil
}
