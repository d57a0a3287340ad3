package lqn

import (
	"fmt"
	"slices"

	"github.com/kendall-queueing/kendall/spec/internal/steptext"
)

// walker writes the activity graph of one entry as nested steps.
type walker struct {
	*translator
	entry *entry
	open  map[*activity]bool // the activities on the path from the start
	// tangled says that forks and joins do not nest, or that a join has a quorum, so that the steps are of no use.
	tangled bool
}

// path is steps, and the join at which they stop. That is nil if nothing follows them.
type path struct {
	steps []string
	join  *precedence
}

// activities writes an entry's graph. It gives the locks that the steps need, if any.
func (t *translator) activities(e *entry) (steps, locks []string) {
	first := t.start(e)
	if first == nil {
		return nil, nil
	}
	w := &walker{translator: t, entry: e, open: map[*activity]bool{}}
	whole := w.past(w.from(first))
	if w.tangled || whole.join != nil {
		return w.byLocks(first)
	}
	if rest := len(whole.steps) - len(e.reply()); rest >= 0 && slices.Equal(whole.steps[rest:], e.reply()) {
		return whole.steps[:rest], nil
	}
	return whole.steps, nil
}

// body writes one activity, and its reply.
func (w *walker) body(a *activity) []string {
	steps := w.activity(a.source, w.entry.task)
	if slices.Contains(a.answers, nameIn(w.entry.source, "name")) && !w.entry.task.reference {
		steps = append(steps, w.entry.reply()...)
	}
	return steps
}

// from writes an activity and what follows it, up to a join of branches that it did not fork.
func (w *walker) from(a *activity) path {
	if w.open[a] {
		w.unsupported(a.source, "a precedence that leads back to it")
		return path{}
	}
	if w.written >= maxWritten {
		return path{}
	}
	w.open[a] = true
	defer delete(w.open, a)
	steps := w.body(a)
	if a.after == nil || len(a.after.from) > 1 {
		return path{steps, a.after}
	}
	return w.onward(steps, a.after)
}

// onward adds to some steps what a precedence starts.
func (w *walker) onward(steps []string, p *precedence) path {
	var next path
	switch {
	case p.fork == looped:
		next = w.loop(p)
	case len(p.to) == 0:
	case len(p.to) == 1:
		next = w.from(p.to[0])
	case p.fork == all:
		next = w.parallel(p)
	default:
		next = w.alternatives(p)
	}
	return path{slices.Concat(steps, next.steps), next.join}
}

// past goes on through the joins of alternatives, which wait for nothing.
func (w *walker) past(p path) path {
	for p.join != nil && p.join.join != all && w.spend(p.join.source) {
		p = w.onward(p.steps, p.join)
	}
	return p
}

func (w *walker) loop(p *precedence) path {
	var branches [][]string
	var means []amount
	for i, a := range p.to {
		branch := w.past(w.from(a))
		w.tangled = w.tangled || branch.join != nil
		if !p.weights[i].is(0) {
			branches = append(branches, branch.steps)
			means = append(means, p.weights[i])
		}
	}
	var rest path
	if p.exit != nil {
		rest = w.from(p.exit)
	}
	return path{slices.Concat(loop(branches, means, nil), rest.steps), rest.join}
}

func (w *walker) parallel(p *precedence) path {
	var branches []path
	var written []string
	for _, a := range p.to {
		branch := w.past(w.from(a))
		branches = append(branches, branch)
		written = append(written, steptext.Branch(branch.steps))
	}
	steps := []string{fork(written, w.entry.task.processor)}
	switch join := branches[0].join; {
	case !meet(branches) || join != nil && (len(join.from) != len(branches) || join.quorum > 0):
		w.tangled = true
	case join != nil:
		return w.onward(steps, join)
	}
	return path{steps: steps}
}

// fork starts branches together. Where they must queue for their processor, each goes first equally often, as in lqsim.
func fork(branches []string, p *processor) string {
	n := len(branches)
	if !p.queues(n) {
		return "parallel(" + steptext.List(branches) + ")"
	}
	return fmt.Sprintf("choose([for first in range(%d) : parallel([for i in range(%[1]d) : %s[(first + i) %% %[1]d]])], [for i in range(%[1]d) : 1 / %[1]d])",
		n, steptext.List(branches))
}

// alternatives writes a choice. If its branches do not meet at one join, each gets its own copy of what follows.
func (w *walker) alternatives(p *precedence) path {
	var branches []path
	for _, a := range p.to {
		branches = append(branches, w.from(a))
	}
	if !meet(branches) {
		for i := range branches {
			branches[i] = w.past(branches[i])
		}
		w.tangled = w.tangled || !meet(branches)
	}
	var written [][]string
	for _, branch := range branches {
		written = append(written, branch.steps)
	}
	whole := path{choice(written, p.weights), branches[0].join}
	if whole.join != nil && whole.join.join != all {
		return w.onward(whole.steps, whole.join)
	}
	return whole
}

func meet(branches []path) bool {
	return !slices.ContainsFunc(branches, func(p path) bool { return p.join != branches[0].join })
}
