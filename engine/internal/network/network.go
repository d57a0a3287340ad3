// Package network solves queueing networks without simulating them: exactly where they have a product
// form or a small Markov chain, and otherwise by approximations that carry that label. It also gives
// their bounds and their diagram. docs/methods/networks.md has the assumptions, costs and limits.
//
// Each solver works out the figures of every stop, which is one class at one station,
// and one writer turns those into the results of stations, classes and the whole.
package network

import (
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// Solvers lists the exact solvers of a network's long run, then the approximate ones, then the supplements.
var Solvers = []solve.Solver[*model.Network]{
	{Name: "jackson", Kind: solve.Exact, Unfit: jacksonUnfit, Solve: byMVA.solve},
	{Name: "mva", Kind: solve.Exact, Unfit: byMVA.unfit, Solve: byMVA.solve},
	{Name: "convolution", Kind: solve.Exact, Unfit: byConvolution.unfit, Solve: byConvolution.solve},
	{Name: "ctmc", Kind: solve.Exact, Unfit: chainUnfit, Solve: solveChain},
	{Name: "kleinrock", Kind: solve.Approximate, Unfit: kleinrockUnfit, Solve: solveKleinrock},
	{Name: "decomposition", Kind: solve.Approximate, Unfit: decompositionUnfit, Solve: solveDecomposition},
	{Name: "approximate_mva", Kind: solve.Approximate, Unfit: byLinearizer.unfit, Solve: byLinearizer.solve},
	{Name: "bounds", Kind: solve.Exact, Supplement: true, Unfit: boundsUnfit, Solve: solveBounds},
}

// Transient lists the solvers of a network's behaviour over time.
var Transient = []solve.Solver[*model.Transient]{
	{Name: "ctmc", Kind: solve.Exact, Unfit: transientUnfit, Solve: solveTransient},
}
