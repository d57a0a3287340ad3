package jmt

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"
)

const (
	// unbounded stands for a number of jobs for which no bound is known.
	unbounded = math.MaxInt
	// maxEquations and maxMoves bound the state equation that is solved, since the simplex method is dense.
	maxEquations, maxMoves = 250, 1000
)

// mostJobs bounds the jobs of some classes in the whole model. It adds the classes from which those are made, until
// nothing makes more jobs of the set than it takes.
func (r *netReader) mostJobs(classes []int) (jobs int) {
	set := map[int]bool{}
	for _, c := range classes {
		set[c] = true
	}
	inSet := func(c int) bool { return set[c] }
	grows := func(m *mode) bool { return weightOfClass(m.output, inSet) > weightOfClass(m.input, inSet) }
	for size := 0; size < len(set); {
		size = len(set)
		for _, m := range r.modes {
			if grows(m) {
				for _, a := range m.input {
					set[a.class] = true
				}
			}
		}
		for _, n := range r.nodes {
			for c, row := range n.switches {
				if slices.ContainsFunc(row, func(to weighted[int]) bool { return set[to.to] }) {
					set[c] = true
				}
			}
		}
	}
	if slices.ContainsFunc(r.modes, grows) {
		return unbounded
	}
	for at, own := range r.cells {
		if !set[at.class] {
			continue
		}
		if at.node.isSource() {
			return unbounded
		}
		jobs += own.initial
	}
	return jobs
}

// mostJobsAt bounds the jobs of some classes at one node.
func (r *netReader) mostJobsAt(n *node, classes []int) int {
	jobs := min(r.mostJobs(classes), r.stateEquationBound(n, classes))
	if capacity := r.parts[n].capacity; capacity >= 0 {
		return min(jobs, capacity)
	}
	return jobs
}

// stateEquationBound maximizes the jobs of some classes at a node over the markings M = M₀ + C x with M, x ≥ 0, where
// column k of C is what move k changes. Those include every reachable marking, so this finds bounds such as that of a
// pool of tokens, of which each job holds one.
func (r *netReader) stateEquationBound(target *node, classes []int) int {
	row := map[jobsAt]int{}
	var initial []float64
	for _, n := range r.nodes {
		for _, c := range n.classes() {
			if !n.isSource() && !n.isSink() {
				row[jobsAt{n, c}] = len(initial)
				initial = append(initial, float64(r.cellOf(n, c).initial))
			}
		}
	}
	if len(row) > maxEquations {
		return unbounded
	}
	moves := r.moves(row)
	if len(moves) == 0 || len(moves) > maxMoves {
		return unbounded
	}
	// The variables are M and then x, and the equations M − C x = M₀. So M = M₀ is a basic solution to start from.
	equations := mat.NewDense(len(row), len(row)+len(moves), nil)
	basis, cost := make([]int, len(row)), make([]float64, len(row)+len(moves))
	for i := range basis {
		basis[i] = i
		equations.Set(i, i, 1)
		for k, change := range moves {
			equations.Set(i, len(row)+k, -change[i])
		}
	}
	for _, c := range classes {
		cost[row[jobsAt{target, c}]] = -1
	}
	const tolerance, rounding = 1e-9, 1e-3
	least, _, err := lp.Simplex(cost, equations, initial, tolerance, basis)
	if err != nil || -least > math.MaxInt32 {
		return unbounded
	}
	return int(-least + rounding)
}

// moves lists what each mode, and each step of a job from one node to the next, changes in the rows of the state equation.
// Drops are left out, since they only take jobs away.
func (r *netReader) moves(row map[jobsAt]int) (moves [][]float64) {
	add := func(input, output []arc) {
		change := make([]float64, len(row))
		count := func(arcs []arc, sign int) {
			for _, a := range arcs {
				if i, holds := row[a.jobsAt]; holds {
					change[i] += float64(sign * a.weight)
				}
			}
		}
		count(input, -1)
		count(output, 1)
		if slices.ContainsFunc(change, func(by float64) bool { return by != 0 }) {
			moves = append(moves, change)
		}
	}
	for _, m := range r.modes {
		add(m.input, m.output)
	}
	for _, n := range r.nodes {
		if n.isPlace() || n.isSink() {
			continue
		}
		for _, c := range n.classes() {
			for _, way := range r.waysOut(n, c) {
				add([]arc{{jobsAt{n, c}, 1}}, []arc{{way.to, 1}})
			}
		}
	}
	return moves
}
