package states

import (
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/markov"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// chain is a network's Markov chain.
type chain struct {
	*layout
	keys      []string
	generator *markov.Generator
	start     []float64
}

// weighted is a distribution over states, in the order they are found.
type weighted struct {
	index
	weights []float64
}

func (w *weighted) add(s state, weight float64) {
	if number := w.number(s); number == len(w.weights) {
		w.weights = append(w.weights, weight)
	} else {
		w.weights[number] += weight
	}
}

func (l *layout) newMover() *mover { return &mover{scratch: scratch{layout: l}} }

func (l *layout) build(env *solve.Env) (*chain, error) {
	first, err := l.initial(env)
	if err != nil {
		return nil, err
	}
	m := l.newMover()
	generator, err := m.explore(env, &first.index, &markov.Builder{}, 0, l.limit())
	if err != nil {
		return nil, err
	}
	start := make([]float64, generator.Len())
	copy(start, first.weights)
	return &chain{l, first.keys, generator, start}, nil
}

// explore adds the rows of the states of x from the given one on, and of all that they lead to.
func (m *mover) explore(env *solve.Env, x *index, b *markov.Builder, from, limit int) (*markov.Generator, error) {
	m.emit = func(to state, rate float64) { b.Add(x.number(to), rate) }
	var s state
	for i := from; i < len(x.keys); i++ {
		if len(x.keys) > limit {
			return nil, solve.Decline("%s", tooMany(limit))
		}
		if x.bytes+b.Bytes() > maxChainBytes {
			return nil, solve.Decline("its Markov chain would take more than %d MiB", maxChainBytes>>20)
		}
		if i%256 == 0 && env.Err() != nil {
			return nil, env.Err()
		}
		s = decode(x.keys[i], s[:0])
		m.moves(s)
		b.EndRow()
	}
	return b.Generator(), nil
}

// unsolved turns a solver's failure into a refusal, so that another method can take over.
func unsolved(env *solve.Env, err error) error {
	if env.Err() != nil {
		return err
	}
	return solve.Decline("its Markov chain could not be solved: %v", err)
}

// visit calls a function with each state in turn.
func (c *chain) visit(env *solve.Env, each func(i int, s state)) error {
	var s state
	for i, key := range c.keys {
		if i%256 == 0 && env.Err() != nil {
			return env.Err()
		}
		s = decode(key, s[:0])
		each(i, s)
	}
	return nil
}

// initial is the distribution at time 0: arrival processes as the simulator starts them, and closed jobs
// at their reference stations or, where those are full, at the nearest stops with room.
func (l *layout) initial(env *solve.Env) (*weighted, error) {
	m, now := l.newMover(), &weighted{}
	now.add(nil, 1)
	var failure error
	step := func(change func(s state, weight float64)) {
		next := &weighted{}
		m.emit = next.add
		for i := 0; i < len(now.keys) && failure == nil; i++ {
			m.arena = m.arena[:0]
			change(decode(now.keys[i], nil), now.weights[i])
			if len(next.keys) > maxStates {
				failure = solve.Decline("%s", tooMany(maxStates))
			} else if env.Err() != nil {
				failure = env.Err()
			}
		}
		now = next
	}
	for k, stop := range l.stops {
		if stop.rule == model.RouteInTurn {
			step(func(s state, weight float64) { m.emit(m.with(s, run{role: pointer, stop: int32(k)}, false), weight) })
		}
		if stop.arrivals != nil {
			step(func(s state, weight float64) {
				for phase, p := range dist.InitialPhases(stop.Arrival) {
					if p > 0 {
						m.emit(m.with(s, run{role: source, stop: int32(k), extra: int32(phase)}, false), weight*p)
					}
				}
			})
		}
	}
	for c, class := range l.Network.Classes {
		if class.Population > maxStates {
			return nil, solve.Decline("%s", tooMany(maxStates))
		}
		places := l.nearest(l.Start[c])
		for k := 0; k < class.Population && failure == nil; k++ {
			step(func(s state, weight float64) {
				if at := slices.IndexFunc(places, func(p int) bool { return l.fits(s, l.stops[p].station) }); at >= 0 {
					m.admit(s, run{stop: int32(places[at])}, weight)
				} else {
					failure = solve.Decline("its jobs do not all find a place to start")
				}
			})
		}
	}
	return now, failure
}

// nearest lists the stops that can be reached from one, breadth first.
func (l *layout) nearest(from int) []int {
	if from < 0 {
		return nil
	}
	stops := []int{from}
	for k := 0; k < len(stops); k++ {
		for _, next := range l.stops[stops[k]].Next {
			if !slices.Contains(stops, next.To) {
				stops = append(stops, next.To)
			}
		}
	}
	return stops
}
