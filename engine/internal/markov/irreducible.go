package markov

import "slices"

// plainlyIrreducible tries to show that every state reaches state 0 and is reached from it. It passes
// over the rows in order, which is far quicker for a large chain than the jumps of a depth-first
// search, and gives up if a few passes do not settle it.
func (g *Generator) plainlyIrreducible() bool {
	const passes = 12
	n := g.Len()
	marked := make([]bool, n)
	marked[0] = true
	for i := range n {
		if !marked[i] {
			return false
		}
		for _, e := range g.row(i) {
			marked[e.to] = true
		}
	}
	clear(marked[1:])
	left := n - 1
	for pass := 0; pass < passes && left > 0; pass++ {
		before := left
		for k := range n {
			i := k
			if pass%2 == 1 {
				i = n - 1 - k
			}
			if !marked[i] && slices.ContainsFunc(g.row(i), func(e edge) bool { return marked[e.to] }) {
				marked[i] = true
				left--
			}
		}
		if left == before {
			break
		}
	}
	return left == 0
}
