package petri

import (
	"slices"

	"github.com/kendall-queueing/kendall/engine/internal/markov"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// A graph is a reachability or coverability graph: the markings, numbered breadth first, and the firings
// between them. Vanishing markings are states of its chain like the others, with the weights as rates.
type graph struct {
	*net
	space     *markov.Space
	chain     *markov.Generator
	parent    []int32 // the marking from which each was first reached
	vanishing []bool
	fired     []bool // for each transition, whether some marking lets it fire
	properties
}

// properties is what is known of a net's markings. Any count may be the constant unknown.
type properties struct {
	Markings, Edges, Deadlocks int   // omega if infinite
	Bounds                     []int // of each place; omega if it is unbounded
	Live, NotLive              bool  // both are false if liveness is not known
	NeverFire                  []int // transitions that cannot fire at all
	Deadlock                   []int // the deadlock nearest to the initial marking, or nil
	ToDeadlock                 []int // a shortest firing sequence to it
	Unbounded                  bool
	// OrderRestricted says that some marking enables transitions whose delays may rule out an order of firing.
	OrderRestricted bool
}

const unknown = -1

// explore builds the reachability graph. It stops with an *unboundedError once it has proof that the net is unbounded.
func (n *net) explore(env *solve.Env, limit int) (*graph, error) {
	gr := n.newGraph()
	detector := growthDetector{graph: gr}
	err := gr.build(env, limit, detector.inspect, gr.successor, func() markov.PageExpander { return newPageExpander(&detector) })
	return gr, err
}

// successor gives the number of the marking that follows marking i when transition t fires.
func (gr *graph) successor(i, t int, _ []int) int { return gr.space.Step(i, gr.rules[t].changes) }

func (n *net) newGraph() *graph {
	return n.graphOn(markov.NewSpace(n.initial()), []int32{0})
}

// graphOn gives a graph that has recorded none of the markings in a space.
func (n *net) graphOn(space *markov.Space, parent []int32) *graph {
	return &graph{net: n, space: space, parent: parent, fired: make([]bool, len(n.rules)), properties: properties{Bounds: n.initial()}}
}

// build explores up to limit markings. It calls inspect on each, and stops if that fails.
// For each fireable transition t, it calls fire for the number of the next marking.
// If newExpander is not nil, its expanders take the place of both where many markings are waiting.
func (gr *graph) build(env *solve.Env, limit int, inspect func(i int, marking []int) error, fire func(i, t int, marking []int) int,
	newExpander func() markov.PageExpander,
) (err error) {
	var b markov.Builder
	var steps [][]markov.Change
	var fireable []int
	marking := gr.initial()
	gr.chain, err = gr.space.Walk(env, &b, limit, func(i int) error {
		gr.space.State(i, marking)
		if err := inspect(i, marking); err != nil {
			return err
		}
		fireable = gr.fireable(marking, fireable)
		gr.record(i, marking, fireable)
		steps = steps[:0]
		for _, t := range fireable {
			steps = append(steps, gr.rules[t].changes)
		}
		gr.space.Prefetch(i, steps)
		for _, t := range fireable {
			next := fire(i, t, marking)
			if next == len(gr.parent) {
				gr.parent = append(gr.parent, int32(i))
			}
			b.Add(next, gr.rules[t].firingRate(marking))
		}
		return nil
	}, newExpander)
	gr.NeverFire = indexesOf(gr.fired, false)
	return err
}

// record adds marking i to the properties.
func (gr *graph) record(i int, marking, fireable []int) {
	for p, tokens := range marking {
		if tokens > gr.Bounds[p] {
			gr.Bounds[p] = tokens
		}
	}
	for _, t := range fireable {
		if !gr.fired[t] { // Writing each time would make workers contend for a cache line.
			gr.fired[t] = true
		}
	}
	vanishing := gr.isVanishing(fireable)
	gr.vanishing = append(gr.vanishing, vanishing)
	if !vanishing {
		gr.Markings++
		gr.Edges += len(fireable)
		gr.OrderRestricted = gr.OrderRestricted || gr.restrictsOrder(fireable)
	}
	if len(fireable) == 0 {
		gr.Deadlocks++
		if gr.Deadlocks == 1 {
			gr.Deadlock = slices.Clone(marking)
			gr.ToDeadlock = gr.firingSequence(0, i)
		}
	}
}

// restrictsOrder reports whether timing may rule out an order of firing among transitions that are enabled
// together. It cannot if at most one has a restricted delay, and that is one timer with independent
// delays above 0: the others can always end before it or after it, unless a schedule pauses one.
func (n *net) restrictsOrder(enabled []int) bool {
	count, pauses := 0, false
	for _, t := range enabled {
		pauses = pauses || n.rules[t].pauses
		if n.rules[t].restricted {
			count++
			timed := &n.Transitions[t]
			if len(enabled) > 1 && (timed.Delay.Mean() == 0 || timed.Servers > 1 || timed.DelaySeries != nil) {
				return true
			}
		}
	}
	return count > 1 || count == 1 && pauses
}

// firingSequence gives the transitions that lead from the marking ancestor to its descendant i.
func (gr *graph) firingSequence(ancestor, i int) (sequence []int) {
	from, to := gr.initial(), gr.initial()
	for ; i != ancestor; i = int(gr.parent[i]) {
		gr.space.State(int(gr.parent[i]), from)
		gr.space.State(i, to)
		fireable := gr.fireable(from, nil)
		// Only in a coverability graph can none match, and there the sequence is not used.
		k := slices.IndexFunc(fireable, func(t int) bool { return slices.Equal(gr.rules[t].after(from), to) })
		sequence = append(sequence, fireable[max(0, k)])
	}
	slices.Reverse(sequence)
	return sequence
}

// decideLiveness sets Live or NotLive, and gives the communicating classes. The net is live if every
// transition fires in every closed class. A closed class of vanishing markings alone is an error,
// since no time passes in it.
func (gr *graph) decideLiveness(env *solve.Env) (*markov.Classes, error) {
	classes, err := gr.chain.Classes(env, nil)
	if err != nil {
		return nil, err
	}
	marking, fired := gr.initial(), make([]bool, len(gr.rules))
	var fireable []int
	for class := range classes.Len() {
		if !classes.Closed(class) {
			continue
		}
		members := classes.Members(class)
		allVanishing := !slices.ContainsFunc(members, func(i int32) bool { return !gr.vanishing[i] })
		if gr.NotLive && !allVanishing {
			continue
		}
		clear(fired)
		missing := len(fired)
		for k := 0; k < len(members) && missing > 0; k++ {
			if k%1024 == 0 && env.Err() != nil {
				return nil, env.Err()
			}
			gr.space.State(int(members[k]), marking)
			fireable = gr.fireable(marking, fireable)
			for _, t := range fireable {
				if !fired[t] {
					fired[t] = true
					missing--
				}
			}
		}
		if allVanishing {
			return nil, gr.immediateLoopError(indexesOf(fired, true))
		}
		gr.NotLive = missing > 0
	}
	gr.Live = !gr.NotLive
	return classes, nil
}
