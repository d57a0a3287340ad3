package eval

import (
	"slices"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

const rareIgnored = "rare = true applies only to the long run of a queue, so the losses here come from an ordinary run. " +
	"Model the part that loses jobs as a queue, or set rare = false in this block's simulation block."

// ignoresRare says whether an answer simulated losses in the ordinary way although its settings ask for rare ones.
func (in *Instance) ignoresRare(a *answer) bool {
	if a.solver.Kind != solve.Simulated || in.descriptor.RefuseRareLosses != nil {
		return false
	}
	settings := in.descriptor.Simulation(in.model)
	return settings != nil && settings.Rare && (showsLoss(&a.Node) || a.Bounds != nil && showsLoss(a.Bounds))
}

// showsLoss says whether a node or one of its members has losses.
func showsLoss(n *solve.Node) bool {
	share, _ := n.Get(metric.LossProbability)
	overTime, _ := n.Get(metric.Losses)
	counts, _ := overTime.Other.(solve.List)
	return share.Number > 0 || slices.ContainsFunc(counts, func(count float64) bool { return count > 0 }) ||
		slices.ContainsFunc(n.Members, func(m solve.Member) bool { return showsLoss(m.Node) })
}
