package eval

import (
	"container/list"
	"errors"
	"sync"

	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// Sizes of solutions are rough, in units of about 16 kB, which is one simulated distribution.
const (
	memoCapacity   = 4096
	minSize        = 8
	replaySize     = 512 // A replay keeps every delay.
	packetsPerUnit = 4096
	bytesPerUnit   = 16 << 10
	// minEntries are kept whatever their size.
	minEntries = 2
)

// memo makes sure that equal work is done once in a run. It evicts the least recently used
// solutions, so that memory does not grow with a sweep.
type memo struct {
	mu      sync.Mutex
	entries map[solve.Key]*list.Element
	recent  list.List // of *memoEntry, the most recently used first
	size    int
}

type memoEntry struct {
	key      solve.Key
	mu       sync.Mutex
	done     bool
	solution *solve.Solution
	err      error
	size     int
}

// do gives the remembered outcome for the key, or else runs work. Callers with the same key wait for the first.
func (m *memo) do(key solve.Key, kind solve.Kind, inputBytes int, pool *solve.Pool, work func() (*solve.Solution, error)) (*solve.Solution, error) {
	e := m.entry(key)
	lock(&e.mu, pool)
	defer e.mu.Unlock()
	if !e.done {
		e.solution, e.err = work()
		e.done = !errors.Is(e.err, solve.ErrElsewhere)
		if inputs := heldInputs(kind, inputBytes); inputs > memoCapacity {
			m.forget(e)
		} else {
			// Other solutions may share the inputs, so those count for no more than a replay.
			m.resize(e, max(sizeOf(e.solution, kind), min(inputs, replaySize)))
		}
	}
	return e.solution, e.err
}

// entry finds or adds the key's entry, and marks it as the most recently used.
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

func sizeOf(s *solve.Solution, kind solve.Kind) int {
	size := minSize
	if kind == solve.Replayed {
		size = replaySize
	}
	switch {
	case s == nil:
		return size
	case s.Packets != nil:
		return size + len(s.Packets.Times)/packetsPerUnit
	}
	return size + (1+len(s.Members))*(1+len(s.Without))
}

// heldInputs is the size of the inputs that a solution keeps alive. That of a run holds its model, and so any column
// that was computed for one point of a sweep.
func heldInputs(kind solve.Kind, inputBytes int) int {
	if kind != solve.Replayed && kind != solve.Simulated {
		return 0
	}
	return inputBytes / bytesPerUnit
}

// forget evicts an entry that has no size yet. The callers that wait for it still get its outcome.
func (m *memo) forget(e *memoEntry) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if held := m.entries[e.key]; held != nil && held.Value.(*memoEntry) == e {
		m.recent.Remove(held)
		delete(m.entries, e.key)
	}
}

// resize records an entry's size, and evicts entries until the rest fit.
func (m *memo) resize(e *memoEntry, size int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	// The entry may have been evicted while its work ran.
	if held := m.entries[e.key]; held != nil && held.Value.(*memoEntry) == e {
		m.size += size - e.size
		e.size = size
	}
	for m.size > memoCapacity && m.recent.Len() > minEntries {
		oldest := m.recent.Remove(m.recent.Back()).(*memoEntry)
		m.size -= oldest.size
		delete(m.entries, oldest.key)
	}
}
