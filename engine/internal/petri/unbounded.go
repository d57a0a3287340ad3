package petri

import (
	"errors"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/markov"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// Limits of a coverability graph.
const (
	maxCoverNodes = 500_000
	maxCoverWork  = 300_000_000 // token counts compared
)

// A pump is a firing sequence that can be repeated for ever and adds tokens each time.
type pump struct {
	places []int
	reason string
}

func (p *pump) Error() string { return p.reason }

// A pumpSeeker compares markings with their ancestors. After the first few it looks at only so
// many that the search stays a small share of the exploration.
type pumpSeeker struct {
	*graph
	compared int
	earlier  []int
}

func (s *pumpSeeker) seek(i int, marking []int) error {
	const allowance, share = 20_000, 8
	if s.compared > allowance+i/share {
		return nil
	}
	if s.earlier == nil {
		s.earlier = s.initial()
	}
	for ancestor := i; ancestor > 0; s.compared++ {
		ancestor = int(s.parent[ancestor])
		s.space.State(ancestor, s.earlier)
		if !covers(marking, s.earlier) {
			continue
		}
		if err := s.repeatable(ancestor, i, marking); err != nil {
			return err
		}
	}
	return nil
}

func covers(marking, earlier []int) bool {
	for p, tokens := range earlier {
		if marking[p] < tokens {
			return false
		}
	}
	return true
}

// repeatable gives a *pump if the way from an ancestor to a larger marking stays open however
// many tokens it adds: they neither inhibit a step nor enable a transition that would come first.
func (s *pumpSeeker) repeatable(ancestor, i int, marking []int) error {
	grows := make([]bool, len(marking))
	for p := range marking {
		grows[p] = marking[p] > s.earlier[p]
	}
	// Most ways fail at their last step, which spares tracing the rest.
	at := s.initial()
	for ; i != ancestor; i = int(s.parent[i]) {
		s.compared += 4
		r := &s.rules[s.way(int(s.parent[i]), i)[0]]
		s.space.State(int(s.parent[i]), at)
		if slices.ContainsFunc(r.inhibit, func(a model.Arc) bool { return grows[a.Place] }) {
			return nil
		}
		for k := range s.rules {
			if rival := &s.rules[k]; rival.rank < r.rank && !rival.staysDisabled(at, grows) {
				return nil
			}
		}
	}
	places := where(grows, true)
	return &pump{places, "the net is unbounded: tokens can pile up in " + s.placeNames(places)}
}

func (r *rule) staysDisabled(marking []int, grows []bool) bool {
	return slices.ContainsFunc(r.input, func(a model.Arc) bool { return !grows[a.Place] && marking[a.Place] < a.Weight }) ||
		slices.ContainsFunc(r.inhibit, func(a model.Arc) bool { return marking[a.Place] >= a.Weight })
}

// tested marks the places in which more tokens can keep a transition from firing.
func (n *net) tested() []bool {
	tested := make([]bool, len(n.Places))
	for _, r := range n.rules {
		for _, a := range r.inhibit {
			tested[a.Place] = true
		}
		for _, a := range r.input {
			tested[a.Place] = tested[a.Place] || r.immediate()
		}
	}
	return tested
}

// cover builds the coverability graph of Karp and Miller: where a marking exceeds an ancestor, the
// larger counts become ω. Tested places must match exactly, so the graph is sound with inhibitors
// and priorities, but endless if such a place is unbounded. Past the limits it gives a TooLargeError.
// Each edge is passed to visit.
func (n *net) cover(env *solve.Env, limit int, visit func(from, transition, to int)) (*graph, error) {
	gr, tested, earlier, work := n.newGraph(), n.tested(), n.initial(), 0
	inspect := func(int, []int) error {
		if work > maxCoverWork {
			return &markov.TooLargeError{States: gr.space.Len()}
		}
		return env.Err()
	}
	return gr, gr.walk(env, limit, inspect, func(i, t int, marking []int) int {
		next := n.rules[t].after(marking)
		for ancestor := i; work <= maxCoverWork; ancestor = int(gr.parent[ancestor]) {
			gr.space.State(ancestor, earlier)
			accelerate(next, earlier, tested)
			if work += len(next) + 4; ancestor == 0 {
				break
			}
		}
		to := gr.space.Add(next)
		visit(i, t, to)
		return to
	})
}

func accelerate(marking, earlier []int, tested []bool) {
	for p, tokens := range earlier {
		if marking[p] < tokens || tested[p] && marking[p] > tokens {
			return
		}
	}
	for p, tokens := range earlier {
		if marking[p] > tokens {
			marking[p] = omega
		}
	}
}

// unboundedFacts gives what can be proved of a net that has a pump.
func (n *net) unboundedFacts(env *solve.Env, found *pump) (facts, error) {
	f := facts{Markings: omega, Edges: omega, Deadlocks: unknown, Bounds: slices.Repeat([]int{unknown}, len(n.Places)), Unbounded: true}
	if slices.ContainsFunc(n.rules, func(r rule) bool { return len(r.input)+len(r.inhibit) == 0 }) {
		f.Deadlocks = 0
	}
	tested := n.tested()
	for _, p := range found.places {
		f.Bounds[p] = omega
	}
	if slices.ContainsFunc(found.places, func(p int) bool { return tested[p] }) {
		return f, nil
	}
	gr, err := n.cover(env, maxCoverNodes, func(_, _, _ int) {})
	if _, tooLarge := errors.AsType[*markov.TooLargeError](err); tooLarge {
		return f, nil
	}
	if err == nil {
		_, err = gr.judge(env)
	}
	if err != nil {
		return f, err
	}
	// An edge that takes from ω may be closed to the markings that the node stands for.
	takesFromOmega := func(r *rule, marking []int) bool {
		return slices.ContainsFunc(r.input, func(a model.Arc) bool { return marking[a.Place] == omega })
	}
	f.Bounds, f.Never, f.NotLive = gr.Bounds, gr.Never, gr.NotLive
	f.Live = gr.Live && !slices.ContainsFunc(n.rules, func(r rule) bool { return takesFromOmega(&r, gr.Bounds) })
	marking := n.initial()
	for i := range gr.space.Len() {
		gr.space.State(i, marking)
		if !slices.ContainsFunc(n.fireable(marking, nil), func(t int) bool { return !takesFromOmega(&n.rules[t], marking) }) {
			return f, n.seekDeadlock(env, &f)
		}
	}
	f.Deadlocks = 0
	return f, nil
}

// seekDeadlock looks for a deadlock among the markings nearest to the start.
func (n *net) seekDeadlock(env *solve.Env, f *facts) error {
	const nearest = 100_000
	gr := n.newGraph()
	_ = gr.walk(env, nearest, func(int, []int) error { return nil }, // it always ends at the limit
		func(i, t int, _ []int) int { return gr.space.Step(i, n.rules[t].changes) })
	if gr.Deadlocks > 0 {
		f.Deadlock, f.Way, f.NotLive = gr.Deadlock, gr.Way, true
	}
	return env.Err()
}
