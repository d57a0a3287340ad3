package sim

import (
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/sim/rare"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// seeksRareLosses says whether the settings ask for rare losses, and the model is a random queue that can have some.
func (p *plan) seeksRareLosses() bool {
	return p.queue != nil && p.queue.Simulation.Rare && p.random && slices.ContainsFunc(p.At[0], p.extents().mayLose)
}

// RefuseRareLosses gives the error with which a simulation of the queue would refuse rare = true, or nil. It solves nothing.
func RefuseRareLosses(m feature.Model) error {
	q := m.(*model.Queue)
	if !q.Simulation.Rare {
		return nil
	}
	// A queue without a plan has another fault, which its run reports.
	if p, err := newQueuePlan(q); err == nil && p.seeksRareLosses() {
		return rare.Refusal(q)
	}
	return nil
}

func (p *plan) solveWithRareLosses(env *solve.Env) (*solve.Solution, error) {
	mayLose := func(class int) bool {
		return slices.ContainsFunc(p.At[0], func(s int) bool { return p.Stops[s].Class == class && p.extents().mayLose(s) })
	}
	return rare.Solve(env, p.queue, mayLose, func() (*solve.Solution, error) { return p.solve(env) })
}

// ofRareLosses warns of losses that were seldom seen, unless package rare estimates them. It points there if that could.
func (w warner) ofRareLosses() {
	if w.seeksRareLosses() {
		return
	}
	w.solution.MayBeRare = w.queue != nil && !w.solution.Unstable && rare.Obstacle(w.queue) == ""
	before := len(w.solution.Warnings)
	w.ofRareEvent("losses", "loss_probability", w.lossesAt)
	if w.solution.MayBeRare && len(w.solution.Warnings) > before {
		w.solution.Warnings[before] += " Or set rare = true in the simulation block, which estimates a tiny loss."
	}
}
