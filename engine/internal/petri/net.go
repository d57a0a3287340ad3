package petri

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/markov"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

const (
	// maxTime is the largest finite time.
	maxTime = math.MaxFloat64
	// omega stands for any number of tokens, however large.
	omega = 1 << 61
	// timedRank is the rank of every transition that is not immediate.
	timedRank = math.MaxInt
)

// A net is a model with the firing rules of its transitions.
type net struct {
	*model.Net
	rules  []rule // one for each transition
	byRank []int  // the transitions in ascending order of rank, which is their order of precedence
}

// A rule says when a transition fires and how it changes the marking.
type rule struct {
	input, inhibit []model.Arc
	changes        []markov.Change
	rank           int     // an immediate transition's priority, else timedRank
	rate           float64 // of one server; the weight if immediate; 1 if untimed or with a general delay
	servers        int
	off            bool // its rate or weight is 0, so it never fires
	restricted     bool // see restrictedDelay
	pauses         bool // its scheduled rate is 0 at some time
	scheduled      bool // its rate follows a schedule, and the field rate holds the peak
}

func newNet(m *model.Net) *net {
	n := &net{Net: m, rules: make([]rule, len(m.Transitions)), byRank: make([]int, len(m.Transitions))}
	for i := range m.Transitions {
		t := &m.Transitions[i]
		r := rule{input: t.Input, inhibit: t.Inhibit, changes: netChanges(t), rank: timedRank, rate: 1, servers: max(1, t.Servers), off: t.Off, restricted: restrictedDelay(t)}
		r.pauses = pauses(t)
		r.scheduled = t.RateSchedule != nil
		switch {
		case t.Immediate():
			r.rank = max(1, t.Priority)
			r.rate = t.Weight
		case t.Rate > 0:
			r.rate = t.Rate
		case t.Delay != nil && !generalDelay(t):
			r.rate = 1 / t.Delay.Mean()
		}
		n.rules[i] = r
		n.byRank[i] = i
	}
	slices.SortStableFunc(n.byRank, func(a, b int) int { return cmp.Compare(n.rules[a].rank, n.rules[b].rank) })
	return n
}

// netChanges gives the net change of each place that a firing changes, in the order of the places.
func netChanges(t *model.Transition) []markov.Change {
	var changes []markov.Change
	for _, a := range t.Output {
		changes = append(changes, markov.Change{At: a.Place, By: a.Weight})
	}
	for _, a := range t.Input {
		changes = append(changes, markov.Change{At: a.Place, By: -a.Weight})
	}
	slices.SortFunc(changes, func(a, b markov.Change) int { return cmp.Compare(a.At, b.At) })
	for k := 1; k < len(changes); k++ {
		if changes[k].At == changes[k-1].At {
			changes[k].By += changes[k-1].By
			changes[k-1].By = 0
		}
	}
	return slices.DeleteFunc(changes, func(c markov.Change) bool { return c.By == 0 })
}

// key is the cache key of everything that the markings and their chain depend on, and of any further values.
func (n *net) key(more ...any) solve.Key {
	return solve.KeyOf(n.Places, n.Transitions, n.MaxStates, n.Up, n.Groups, more)
}

func (n *net) initial() []int {
	marking := make([]int, len(n.Places))
	for p, place := range n.Places {
		marking[p] = place.Tokens
	}
	return marking
}

func (r *rule) immediate() bool { return r.rank != timedRank }

func (r *rule) enabled(marking []int) bool { return r.margin(marking) >= 0 }

// firingRate is the rate of an enabled transition, or its weight if it is immediate.
func (r *rule) firingRate(marking []int) float64 {
	if r.servers == 1 {
		return r.rate
	}
	return r.rate * float64(r.busyServers(marking))
}

// busyServers is min(servers, enabling degree) for an enabled transition.
// The enabling degree is the number of full sets of input tokens.
func (r *rule) busyServers(marking []int) int {
	busy := r.servers
	for _, a := range r.input {
		busy = min(busy, marking[a.Place]/a.Weight)
	}
	return busy
}

// fireable lists the enabled transitions of the lowest rank that has any. It reuses the memory of buffer.
func (n *net) fireable(marking, buffer []int) []int {
	buffer = slices.Grow(buffer[:0], len(n.rules))[:len(n.rules)]
	count, rank := 0, 0
	for _, t := range n.byRank {
		r := &n.rules[t]
		if r.rank > rank {
			if count > 0 {
				break
			}
			rank = r.rank
		}
		// Whether a transition is enabled is hard to foresee, so it is found without a branch.
		buffer[count] = t
		count += 1 + r.margin(marking)>>(bits.UintSize-1)
	}
	return buffer[:count]
}

// margin is negative if and only if the transition is disabled.
func (r *rule) margin(marking []int) (margin int) {
	if r.off {
		return -1
	}
	for _, a := range r.input {
		margin |= marking[a.Place] - a.Weight
	}
	for _, a := range r.inhibit {
		margin |= a.Weight - 1 - marking[a.Place]
	}
	return margin
}

// isVanishing reports whether a marking with these fireable transitions is left at once.
func (n *net) isVanishing(fireable []int) bool {
	return len(fireable) > 0 && n.rules[fireable[0]].immediate()
}

// after gives the marking that follows a firing. A count of ω stays ω.
func (r *rule) after(marking []int) []int {
	next := slices.Clone(marking)
	for _, c := range r.changes {
		if next[c.At] != omega {
			next[c.At] += c.By
		}
	}
	return next
}

// quotedList joins the first few of count names, each quoted.
func quotedList(count int, name func(k int) string) string {
	const shown = 10
	var names []string
	for k := range min(count, shown) {
		names = append(names, fmt.Sprintf("%q", name(k)))
	}
	if count > shown {
		names = append(names, fmt.Sprintf("and %d more", count-shown))
	}
	return strings.Join(names, ", ")
}

func (n *net) transitionNames(which []int) string {
	return quotedList(len(which), func(k int) string { return n.Transitions[which[k]].Name })
}

func (n *net) placeNames(which []int) string {
	return quotedList(len(which), func(k int) string { return n.Places[which[k]].Name })
}

// names lists the names of all the places and of all the transitions.
func (n *net) names() (places, transitions []string) {
	for _, p := range n.Places {
		places = append(places, p.Name)
	}
	for _, t := range n.Transitions {
		transitions = append(transitions, t.Name)
	}
	return places, transitions
}

// indexesOf lists the indexes at which a list has the value.
func indexesOf[T comparable](list []T, value T) (indexes []int) {
	for i, item := range list {
		if item == value {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

// immediateLoopError is the error of transitions that fire for ever while no time passes.
func (n *net) immediateLoopError(loop []int) error {
	return &solve.InvalidError{
		Path: []string{"transition", n.Transitions[loop[0]].Name},
		Message: fmt.Sprintf("the immediate transitions %s fire in a loop that never ends, so no time passes; "+
			"give one of them a rate, or add a way out of the loop", n.transitionNames(loop)),
	}
}
