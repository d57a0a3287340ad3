package compile

import (
	"math"
	"testing"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// The oracles in this file are the definitions in docs/language/time.md, worked by hand.

func TestAQueueFrozenAtATime(t *testing.T) {
	h := compileSource(t, block(`queue "q"`, `arrival = poisson(schedule([0, "1min"], [0, "120/min"], { ramp = true, repeat = "2min" }))`,
		`service = scale(exponential(2), schedule([0, 20], [1, 3], { repeat = 90 }))`, `servers = 0.1 * schedule([0, 10], [30, 0], { repeat = 60 })`))
	q := decode[model.Queue](h, "queue.q")
	wantEqual(t, []any{q.Servers, q.Schedules().Repeat(), q.Schedules().Cycle()}, []any{3, true, 360.0})
	frozen := q.At(390)
	wantEqual(t, frozen.Classes, []model.Class{{Arrival: dist.Poisson{PerSecond: 1}, Service: dist.Exponential{Scale: 6}}})
	wantEqual(t, []int{frozen.Servers, len(frozen.Schedules()), len(q.Schedules())}, []int{0, 0, 3})
}

func TestRoutesReachAnOverflow(t *testing.T) {
	h := compileSource(t, block(`network "n"`, block(`class "a"`), block(`class "b"`),
		block(`station "own"`, "arrival = poisson(9)", "service = exponential(1)", "capacity = 1", `overflow = "spare"`, block(`class "b"`, "overflow_after = 5")),
		block(`station "spare"`, "service = exponential(1)")))
	n := decode[model.Network](h, "network.n")
	wantEqual(t, []model.Overflow{*n.Stations[0].Visits[0].Overflow, *n.Stations[0].Visits[1].Overflow}, []model.Overflow{{To: 1, After: math.Inf(1)}, {To: 1, After: 5}})
	traffic := n.Traffic()
	if len(traffic.At[1]) != 2 || traffic.Certain[1] || traffic.Bottleneck(-1) != -1 {
		t.Errorf("the traffic equations leave the overflow out, but claim %+v", traffic)
	}
}

// Each queue is offered three times the work of its server, and its rules decide whether that overloads it.
func TestStabilityUnderSchedulesAndRules(t *testing.T) {
	for rule, want := range map[string]model.Stability{
		"servers = schedule([0, 1], [1, 0], { repeat = 2 })": model.Undecided, // left to the solvers, which know the cycle
		"balk = [0, 0.9]":                              model.Stable,     // a long line is joined at the rate 0.3
		"balk = [0, 0.5]":                              model.Overloaded, // and here at 1.5
		block("batch", "size = 8"):                     model.Stable,
		block("batch", "size = 2"):                     model.Overloaded,
		block(`class "c"`, "capacity = 3"):             model.Stable,
		"capacity = 3\n" + block("retry", "delay = 1"): model.Overloaded, // no job ever gives up
	} {
		q := decode[model.Queue](compileSource(t, block(`queue "q"`, "arrival = poisson(3)", "service = exponential(1)", rule)), "queue.q")
		if verdict := q.Stability(q.Flows(nil), 0); verdict != want {
			t.Errorf("%s: the verdict is %d, want %d", rule, verdict, want)
		}
	}
}

func TestWindowsCoverTheSpan(t *testing.T) {
	wantEqual(t, (&model.Transient{Every: 2, Until: 5}).Windows(), []model.Window{{End: 2}, {Start: 2, End: 4}, {Start: 4, End: 5}})
	wantEqual(t, (&model.Transient{Every: 0.1, Until: 0.1 * 6}).Windows()[3:5], []model.Window{{Start: 0.3, End: 0.4}, {Start: 0.4, End: 0.5}})
	wantEqual(t, len((&model.Transient{Every: 0.3, Until: 2.1}).Windows()), 7)
}
