// Package worstcase bounds the delays and backlogs of queues and networks behind shapers, by network calculus.
// docs/methods/worst-cases.md has the formulas, their reasons and their limits.
//
// A shaper gives its traffic an arrival curve. A station gives each flow, which is the jobs of one stop, some
// guarantees of service. From the two follow the flow's delays, its backlog and the curve of its departures.
// A bound is never too low: whatever is not proved is infinite, and comes with a reason.
package worstcase

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/unit"
)

const solverName = "network calculus"

// The solvers take every model, and so list no features. They give infinite bounds for those that are not in supported.
var (
	Queue   = solve.Solver[*model.Queue]{Name: solverName, Kind: solve.Exact, Cheap: true, Supplement: true, Solve: solveQueue}
	Network = solve.Solver[*model.Network]{Name: solverName, Kind: solve.Exact, Cheap: true, Supplement: true, Solve: solveNetwork}
)

// Shaped says whether some jobs of a queue or a network have passed a shaper. Otherwise no bound is finite.
func Shaped(d *model.Departures) bool { return slices.ContainsFunc(model.Parts(d), passesShaper) }

// bounds are the three results of a part of a model.
type bounds struct {
	wait, response float64
	held           backlog
	mayFill        bool   // some jobs may find no room
	why            string // the reason for infinite delays
}

func solveQueue(env *solve.Env, q *model.Queue) (*solve.Solution, error) {
	a := analyse(env, asNetwork(q))
	solution := a.newSolution(env)
	a.setStation(&solution.Node, 0)
	return solution, env.Err()
}

func solveNetwork(env *solve.Env, n *model.Network) (*solve.Solution, error) {
	a := analyse(env, n)
	solution := a.newSolution(env)
	journeys := a.journeys()
	whole := a.endToEnd(a.Select(func(int) bool { return true }), journeys)
	var ofClasses backlog
	for c, class := range n.Classes {
		own := a.endToEnd(a.Select(func(s int) bool { return a.Stops[s].Class == c }), journeys)
		ofClasses = ofClasses.plus(own.held)
		if class.Name != "" {
			a.set(solution.Add("class", class.Name), own)
		}
	}
	whole.held = whole.held.atMost(ofClasses)
	a.set(&solution.Node, whole)
	for i := range n.Stations {
		if len(a.At[i]) > 0 {
			a.setStation(solution.Add("station", n.Stations[i].Name), i)
		}
	}
	return solution, env.Err()
}

// newSolution starts the solution that set fills.
func (a *analysis) newSolution(env *solve.Env) *solve.Solution {
	a.noteFullBuffers(env)
	a.solution = &solve.Solution{}
	if a.sized {
		a.solution.Dims = map[*metric.Metric]unit.Dim{metric.BacklogBound: unit.Size}
	}
	return a.solution
}

// setStation sets the results of a station and of the classes that come to it.
func (a *analysis) setStation(n *solve.Node, i int) {
	st := a.stations[i]
	a.set(n, st.boundsOf(st.flows))
	for _, flows := range byClass(st.flows) {
		if name := flows[0].class.Name; name != "" {
			a.set(n.Add("class", name), st.boundsOf(flows))
		}
	}
}

// boundsOf gives the bounds of some of a station's flows together.
func (st *station) boundsOf(flows []*flow) bounds {
	b := bounds{held: st.backlogOf(flows)}
	for _, f := range flows {
		b.wait = max(b.wait, f.wait)
		b.response = max(b.response, f.stay+st.fixedDelay())
		b.why = cmp.Or(b.why, f.why)
		b.mayFill = b.mayFill || f.mayFill
	}
	return b
}

// endToEnd gives the bounds of the jobs of some stops, from their entry into the network.
func (a *analysis) endToEnd(stops []int, journeys []journey) (b bounds) {
	atStation := make([][]*flow, len(a.stations))
	for _, s := range stops {
		b.wait = max(b.wait, journeys[s].wait)
		b.response = max(b.response, journeys[s].response)
		b.mayFill = b.mayFill || a.flows[s].mayFill
		atStation[a.Stops[s].Station] = append(atStation[a.Stops[s].Station], &a.flows[s])
	}
	for i, flows := range atStation {
		if flows != nil {
			b.held = b.held.plus(a.stations[i].backlogOf(flows))
		}
	}
	if len(stops) > 0 && a.isOnePath(stops) { // All that it holds has come within one response.
		first := &a.flows[stops[0]]
		present := first.in.jittered(b.response)
		b.held = b.held.atMost(backlog{present.jobs.burst(), present.bits.burst()}.inWholeJobs([]*flow{first}))
	}
	b.why = a.whyEndToEnd(stops)
	return b
}

// isOnePath says whether the stops are the hops of one packet flow.
func (a *analysis) isOnePath(stops []int) bool {
	class := a.Stops[stops[0]].Class
	return len(a.Network.Classes[class].Path) == len(stops) && !slices.ContainsFunc(stops, func(s int) bool { return a.Stops[s].Class != class })
}

// whyEndToEnd gives the reason of the first stop without a bound on the way to some stops, or "" if there is none.
func (a *analysis) whyEndToEnd(stops []int) string {
	if a.unsupported != "" {
		return a.unsupported
	}
	for s, onTheWay := range a.Upstream(stops) {
		if why := a.flows[s].why; onTheWay && why != "" {
			return fmt.Sprintf("at station %q, %s", a.Network.Stations[a.Stops[s].Station].Name, why)
		}
	}
	return ""
}

// set puts bounds on a node. A backlog is in bits if every job of the model has a size, and otherwise in jobs.
func (a *analysis) set(n *solve.Node, b bounds) {
	put := func(m *metric.Metric, x float64, otherwise string) {
		if x < inf {
			n.Set(m, x)
		} else {
			n.Put(m, solve.Unbounded(cmp.Or(b.why, otherwise)))
		}
	}
	if b.mayFill {
		a.solution.MayFill = append(a.solution.MayFill, n)
	}
	put(metric.WaitBound, b.wait, overloadReason)
	put(metric.ResponseBound, b.response, overloadReason)
	if a.sized {
		put(metric.BacklogBound, b.held.bits, "the packets have no largest size")
	} else {
		put(metric.BacklogBound, b.held.jobs, tinyJobsReason)
	}
}
