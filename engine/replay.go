package engine

import (
	"fmt"
	"math"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/dist"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// misleading is the factor between a fitted model's figure and the trace's own at which a run warns.
const misleading = 3

// fewestLosses is how many packets either side must lose before the two can be told apart.
const fewestLosses = 10

// fitsRead lists, for each queue or shaper task, the fits that it reads.
func (r *run) fitsRead() [][]int {
	fits := make([][]int, len(r.graph.Tasks))
	for fit, t := range r.graph.Tasks {
		if t.Type != "fit" {
			continue
		}
		for task, reached := range r.graph.Reached([]int{fit}, nil) {
			if kind := r.graph.Tasks[task].Type; reached && (kind == "queue" || kind == "shaper") {
				fits[task] = append(fits[task], fit)
			}
		}
	}
	return fits
}

// asTrace stands in for a fit, and gives its trace's own arrivals and sizes.
type asTrace struct {
	*instance
	used *bool
}

func (a asTrace) Attr(s *expr.Scope, name string) (expr.Value, error) {
	packets := a.Model.(*model.Fit).Trace
	switch {
	case name == metric.Arrival.Name:
		*a.used = true
		return expr.NewProcess(dist.NewInstants(packets.Times)), nil
	case name == metric.Size.Name && packets.Sizes != nil:
		*a.used = true
		return expr.NewSeries(dist.NewRecorded(packets.Sizes), unit.Size), nil
	}
	return a.instance.Attr(s, name)
}

// replayed gives the same block with every fit that it reads replaced by its trace, and the length of the shortest of those.
// It also says whether the block reads a fit's arrivals or sizes at all.
func (in *instance) replayed(fits []int) (twin *instance, r *reader, packets int, used bool) {
	shadow := in.frame.child(in.frame.below(fits))
	shadow.replays = true
	r, packets = in.frame.reader(world{}), math.MaxInt
	for i, fit := range fits {
		v, err := r.Read(fit)
		if err != nil {
			return nil, nil, 0, false
		}
		all, standIns := instancesOf(v), &family{keys: &expr.Fields{}}
		for _, one := range all {
			packets = min(packets, len(one.Model.(*model.Fit).Trace.Times))
		}
		if each, ok := v.Record().(*family); ok {
			for k, key := range each.keys.Keys {
				standIns.keys.Set(key, expr.NewResults(asTrace{all[k], &used}))
			}
			shadow.override(i, expr.NewResults(standIns))
		} else {
			shadow.override(i, expr.NewResults(asTrace{all[0], &used}))
		}
	}
	r = shadow.reader(world{})
	v, err := r.Read(in.index)
	if twins := instancesOf(v); err == nil && in.key < len(twins) {
		twin = twins[in.key]
		twin.Method = string(Auto)
		// Where another input is random, two passes over the whole trace tell a factor of 3.
		switch m := twin.Model.(type) {
		case *model.Queue:
			m.Simulation.Replications = 2
		case *model.Shaper:
			m.Simulation.Replications = 2
		}
	}
	return twin, r, packets, used
}

// againstReplay sets a block that a fit feeds beside the same block fed by the trace itself.
// It gives nothing where the trace cannot take the fit's place.
func (in *instance) againstReplay() (exhibits []result.Exhibit, warning string) {
	fits := in.frame.run.fits[in.index]
	if fits == nil || !in.solved.Load() || in.main.err != nil || in.main.solver.kind == solve.Replayed {
		return nil, ""
	}
	twin, r, packets, standsIn := in.replayed(fits)
	if twin == nil || !standsIn {
		return nil, ""
	}
	replay, err := twin.answer(r)
	if err != nil || replay.solver.kind != solve.Replayed && replay.solver.kind != solve.Simulated {
		return nil, ""
	}
	var rows [][]result.Cell
	for _, m := range []*metric.Metric{metric.LossProbability, metric.WaitMean} {
		fitted, ok, _ := in.root().valueIn(r, &in.main, m)
		actual, also, _ := twin.root().valueIn(r, replay, m)
		larger := max(fitted.Num, actual.Num)
		if !ok || !also || larger == 0 {
			continue
		}
		fitted.Sampled, actual.Sampled = false, false
		rows = append(rows, []result.Cell{result.Words(m.Name), cellOf(fitted), cellOf(actual)})
		measurable := m != metric.LossProbability || larger*float64(packets) >= fewestLosses
		if warning == "" && measurable && larger > misleading*min(fitted.Num, actual.Num) {
			warning = fmt.Sprintf("The fitted model gives a `%s` of %s, but the same block fed by its trace gives %s: they differ by more than a factor of %d. %s",
				m.Name, unit.Format(fitted.Num, m.Dim), unit.Format(actual.Num, m.Dim), misleading, in.fitRemedy(fits))
		}
	}
	if rows != nil {
		exhibits = append(exhibits, result.NewTable("The fitted model beside a replay of its trace", []string{"result", "model", "replay"}, rows))
	}
	return exhibits, warning
}

func (in *instance) fitRemedy(fits []int) string {
	const replay = "feed the block from the trace's own `arrival` and `size`."
	for _, fit := range fits {
		v, _ := in.frame.reader(world{}).Read(fit)
		for _, one := range instancesOf(v) {
			if !one.Model.(*model.Fit).Burstiness {
				return "Set `objective = \"burstiness\"` in the fit and use its `arrival` and `size` as they are, or " + replay
			}
		}
	}
	return "Trust the replay here: " + replay
}
