package sim

import "math"

// kind is what an event does. At one instant, events happen in this order.
type kind uint8

const (
	served        kind = iota // a job's service, or its turn, ends
	servedPlainly             // the same at a plain station
	progress                  // the same on a line whose pace varies
	returned                  // a server is back from a vacation, or its slot begins
	gaveUp                    // a job's patience ends
	refused                   // the place that a job hoped for at this instant has not come free
	delivered                 // a job comes to the end of a fixed delay
	woke                      // a finite source sends a job
	arrived                   // a job comes from outside
)

// event is something that is due. Its time is at + rest, where rest is what rounding cut off.
type event struct {
	at, rest float64
	job      *job
	index    int32 // of the line, pipe, station or source
	kind     kind
}

// timer names a pending event; 0 is none.
type timer int32

// entry is a timer with the bits of its time, which sort as the time does.
type entry struct {
	key   int64
	timer int64
}

const never = 0x7ff << 52 // the bits of +Inf

// agenda is the list of pending events: a tournament tree with a leaf for each timer. An update
// follows a fixed path and needs no branch that depends on the times, unlike one of a heap.
type agenda struct {
	tree   []entry // the root is tree[1], and timer t is tree[len(events)+t]
	events []event
	vacant []timer
	// spent is the timer that fired last. It is still in the tree, as the next event most often takes it over.
	spent timer
}

func (a *agenda) set(t timer, key int64) {
	tree, best := a.tree, int64(t)
	i := uint(len(a.events)) + uint(t)
	for ; i > 1; i >>= 1 {
		tree[i] = entry{key, best}
		other := tree[i^1]
		if other.key < key {
			best = other.timer
		}
		key = min(key, other.key)
	}
	tree[1] = entry{key, best}
}

// add gives a timer that sorts by the given time. The caller fills in its event.
func (a *agenda) add(time float64) timer {
	t := a.spent
	a.spent = 0
	if t == 0 {
		if len(a.vacant) == 0 {
			a.grow()
		}
		t, a.vacant = a.vacant[len(a.vacant)-1], a.vacant[:len(a.vacant)-1]
	}
	a.set(t, int64(math.Float64bits(time)))
	return t
}

func (a *agenda) cancel(t timer) {
	a.set(t, never)
	a.vacant = append(a.vacant, t)
}

// first gives the earliest entry, whose key is never if there is none.
func (a *agenda) first() entry {
	if a.spent != 0 {
		a.dropSpent()
	}
	return a.tree[1]
}

func (a *agenda) dropSpent() {
	a.cancel(a.spent)
	a.spent = 0
}

func (e entry) time() float64 { return math.Float64frombits(uint64(e.key)) }

func (a *agenda) grow() {
	old := len(a.events)
	leaves := a.tree[old:]
	size := max(4, 2*old)
	a.events = append(a.events, make([]event, size-old)...)
	a.tree = make([]entry, 2*size)
	copy(a.tree[size:], leaves)
	for t := size - 1; t >= old; t-- {
		a.tree[size+t] = entry{never, int64(t)}
		if t > 0 {
			a.vacant = append(a.vacant, timer(t))
		}
	}
	a.replay()
}

// replay plays every match of the tournament again.
func (a *agenda) replay() {
	for i := len(a.events) - 1; i >= 1; i-- {
		if a.tree[i] = a.tree[2*i]; a.tree[2*i+1].key < a.tree[i].key {
			a.tree[i] = a.tree[2*i+1]
		}
	}
}

// shift makes every event earlier by the same time.
func (a *agenda) shift(by float64) {
	for t := range a.events {
		leaf := &a.tree[len(a.events)+t]
		leaf.key = int64(math.Float64bits(leaf.time() - by))
		a.events[t].at -= by
	}
	a.replay()
}
