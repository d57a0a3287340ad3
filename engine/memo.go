package engine

import (
	"container/list"
	"errors"
	"sync"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// memo makes sure that equal work is done once in a run. It forgets the solutions used longest ago,
// so that memory does not grow with a sweep.
type memo struct {
	mu      sync.Mutex
	entries map[solve.Key]*list.Element
	recent  list.List // of *memoEntry, latest first
	weight  int
}

type memoEntry struct {
	key      solve.Key
	mu       sync.Mutex
	done     bool
	solution *solve.Solution
	err      error
	weight   int
}

// memoBudget is in units of about 16 kB, the size of one simulated distribution.
const memoBudget = 4096

func (m *memo) do(key solve.Key, kind solve.Kind, pool *solve.Pool, work func() (*solve.Solution, error)) (*solve.Solution, error) {
	e := m.entry(key)
	lock(&e.mu, pool)
	defer e.mu.Unlock()
	if !e.done {
		e.solution, e.err = work()
		e.done = !errors.Is(e.err, solve.ErrElsewhere)
		m.weigh(e, kind)
	}
	return e.solution, e.err
}

func (m *memo) entry(key solve.Key) *memoEntry {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.entries == nil {
		m.entries = map[solve.Key]*list.Element{}
	}
	if m.entries[key] == nil {
		m.entries[key] = m.recent.PushFront(&memoEntry{key: key})
	}
	m.recent.MoveToFront(m.entries[key])
	return m.entries[key].Value.(*memoEntry)
}

func (m *memo) weigh(e *memoEntry, kind solve.Kind) {
	const fewestKept, lightest, packetsPerUnit = 2, 8, 4096
	const replay = 512 // it keeps every delay
	weight := lightest
	if kind == solve.Replayed {
		weight = replay
	}
	if s := e.solution; s != nil && s.Packets != nil {
		weight += len(s.Packets.Times) / packetsPerUnit
	} else if s != nil {
		weight += (1 + len(s.Members)) * (1 + len(s.Without))
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if held := m.entries[e.key]; held != nil && held.Value.(*memoEntry) == e {
		m.weight, e.weight = m.weight+weight-e.weight, weight
	}
	for m.weight > memoBudget && m.recent.Len() > fewestKept {
		oldest := m.recent.Remove(m.recent.Back()).(*memoEntry)
		m.weight -= oldest.weight
		delete(m.entries, oldest.key)
	}
}

// essence is what a solver's answer depends on. Only random streams depend on a block's name and simulation settings.
func essence(s *solver, m any) any {
	if s.kind != solve.Exact && s.kind != solve.Approximate {
		return m
	}
	switch m := m.(type) {
	case *model.Queue:
		return []any{m.Facility, m.Classes}
	case *model.Network:
		return []any{m.Classes, m.Stations, m.Regions}
	case *model.Net:
		return []any{m.Places, m.Transitions, m.MaxStates}
	case *model.Chain:
		return []any{m.States, m.Moves, m.Discrete, m.Initial, m.Up, m.Groups}
	}
	return m
}
