package petri

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/markov"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/result"
)

const (
	// smallNet is the number of markings that are solved faster than they are looked up.
	smallNet = 2000
	// besideSimulation is the number of markings explored for the structure of a simulated net.
	besideSimulation = 250_000
)

// An outcome is a result that the cache can keep, or why there is none.
type outcome[T any] struct {
	Value    T
	TooLarge string
}

// bySize runs work for a small net at once, and for a larger one through the cache.
func bySize[T any](env *solve.Env, n *net, limit int, key func() solve.Key, work func(env *solve.Env, limit int) (T, error)) (outcome[T], error) {
	attempt := func(env *solve.Env, limit int) (outcome[T], error) {
		value, err := work(env, limit)
		if tooLarge, ok := errors.AsType[*markov.TooLargeError](err); ok {
			return outcome[T]{TooLarge: n.tooLarge(tooLarge)}, nil
		}
		return outcome[T]{Value: value}, err
	}
	if out, err := attempt(env, min(limit, smallNet)); err != nil || out.TooLarge == "" || limit <= smallNet {
		return out, err
	}
	return solve.Once(env, key(), func(env *solve.Env) (outcome[T], error) { return attempt(env, limit) })
}

func (n *net) limit() int { return cmp.Or(n.MaxStates, markov.MaxStates) }

func (n *net) tooLarge(e *markov.TooLargeError) string {
	switch {
	case e.Memory:
		return fmt.Sprintf("the net is too large: its first %d markings already need %d MiB of memory", e.States, markov.MaxBytes>>20)
	case n.MaxStates == 0:
		return fmt.Sprintf("the net has more than %d markings, the default of max_states", e.States)
	}
	return fmt.Sprintf("the net has more than max_states = %d markings", e.States)
}

// structure gives the facts of a net, exploring up to limit markings.
func (n *net) structure(env *solve.Env, limit int) (outcome[facts], error) {
	return bySize(env, n, limit, func() solve.Key { return n.key("structure", limit) }, func(env *solve.Env, limit int) (facts, error) {
		gr, err := n.explore(env, limit)
		if found, ok := errors.AsType[*pump](err); ok {
			return n.unboundedFacts(env, found)
		}
		if err == nil {
			_, err = gr.judge(env)
		}
		return gr.facts, err
	})
}

func solveUntimed(env *solve.Env, m *model.Net) (*solve.Solution, error) {
	n := newNet(m)
	out, err := n.structure(env, n.limit())
	if err != nil {
		return nil, err
	}
	if out.TooLarge != "" {
		return nil, fmt.Errorf("%s; use fewer tokens, raise max_states if memory allows, or time the transitions and simulate", out.TooLarge)
	}
	return n.solution(env, &out.Value), nil
}

// solveStructure adds to a simulation what a short exploration shows.
func solveStructure(env *solve.Env, m *model.Net) (*solve.Solution, error) {
	n := newNet(m)
	out, err := n.structure(env, cmp.Or(n.MaxStates, besideSimulation))
	if errors.As(err, new(*solve.InvalidError)) && n.race(n.byRank) {
		return nil, solve.Decline("the delays may keep the net out of its endless loop of immediate transitions")
	}
	if err != nil {
		return nil, err
	}
	if out.TooLarge != "" {
		return nil, solve.Decline("the net has too many markings to explore beside a simulation; set max_states to explore more")
	}
	f := &out.Value
	if f.Unbounded && n.race(n.byRank) {
		return nil, solve.Decline("the delays may keep the tokens from piling up")
	}
	if f.Race {
		f = n.despiteTiming(f)
	}
	s := n.solution(env, f)
	s.Exhibits = func() []result.Exhibit { return n.findings(f) }
	return s, nil
}

// despiteTiming keeps the facts of a bounded net that hold even if some of its markings are never reached.
func (n *net) despiteTiming(f *facts) *facts {
	kept := &facts{Markings: unknown, Edges: unknown, Deadlocks: unknown, Bounds: n.initial(), Never: f.Never, NotLive: len(f.Never) > 0, Race: true}
	if f.Deadlocks == 0 {
		kept.Deadlocks = 0
	}
	for p, bound := range f.Bounds {
		if bound != kept.Bounds[p] {
			kept.Bounds[p] = unknown
		}
	}
	return kept
}

// solution sets what is known of the markings. Its members are the places, in order.
func (n *net) solution(env *solve.Env, f *facts) *solve.Solution {
	s := &solve.Solution{}
	set := func(node *solve.Node, m *metric.Metric, count int) {
		if count == omega {
			node.Set(m, math.Inf(1))
		} else if count != unknown {
			node.Set(m, float64(count))
		}
	}
	set(&s.Node, metric.Markings, f.Markings)
	set(&s.Node, metric.Edges, f.Edges)
	set(&s.Node, metric.Deadlocks, f.Deadlocks)
	s.Put(metric.Bounded, solve.Flag(!f.Unbounded))
	if f.Live || f.NotLive {
		s.Put(metric.Live, solve.Flag(f.Live))
	}
	for p, place := range n.Places {
		set(s.Add("place", place.Name), metric.Bound, f.Bounds[p])
	}
	s.Exhibits = func() []result.Exhibit { return n.exhibits(env, f) }
	return s
}
