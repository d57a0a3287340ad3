package lqn

import (
	"slices"
)

// In LQNS a priority belongs to a task at its processor, or to an entry in its task's queue. In Kendall it belongs to a client.
// The two are the same if all that a client's requests meet, where priorities count, has one priority.

// ranked says whether the scheduling of a processor or a task tells its tasks or entries apart. Equal priorities make it none.
// It refuses those that do so by preemption.
func (t *translator) ranked(e *element, members []*element) bool {
	differ := slices.ContainsFunc(members, func(m *element) bool { return t.number(m, "priority", 0) != t.number(members[0], "priority", 0) })
	if !differ || t.multiplicity(e).infinite() {
		return false
	}
	if e.Attr("scheduling") != "hol" {
		t.unsupported(e, "priorities that preempt")
		return false
	}
	t.hasPriorities = true
	return true
}

// level gives the one priority that the requests to some entries meet. The highest goes first.
func (t *translator) level(client *element, entries []*entry) float64 {
	var levels []float64
	seen := map[*entry]bool{}
	for pending := slices.Clone(entries); len(pending) > 0 && t.hasPriorities; pending = pending[1:] {
		e := pending[0]
		if seen[e] || !t.spend(e.source) {
			continue
		}
		seen[e] = true
		if e.task.processor.discipline == byPriority {
			levels = append(levels, t.number(e.task.source, "priority", 0))
		}
		if e.task.ranked {
			levels = append(levels, t.number(e.source, "priority", 0))
		}
		pending = append(pending, e.callees...)
	}
	if len(levels) == 0 {
		return 0
	}
	if slices.Min(levels) != slices.Max(levels) {
		t.unsupported(client, "requests that meet tasks or entries of different priorities")
	}
	return levels[0]
}
