package lqn

import (
	"math"
	"slices"
	"strings"
)

// graph is the activities of a task, and the order among them.
type graph struct {
	activities []*activity
}

type activity struct {
	name    string
	source  *element
	before  *precedence // the one that starts it, or nil
	after   *precedence // the one that its end leads to, or nil
	answers []string    // the entries that it replies to
}

// connective is how a precedence joins or forks: the ending of its element's name.
type connective string

const (
	single connective = ""
	all    connective = "-AND"
	either connective = "-OR"
	looped connective = "-LOOP"
)

// precedence leads from the ends of some activities to the starts of others.
type precedence struct {
	source     *element
	join, fork connective
	from, to   []*activity
	quorum     int       // how many of from it waits for, if fewer than all
	weights    []amount  // for each of to: its probability, or its mean count in a loop
	exit       *activity // follows a loop; may be nil
}

func (t *translator) readGraph(e *element) *graph {
	g := &graph{}
	byName := map[string]*activity{}
	for _, source := range e.All("activity") {
		a := &activity{name: nameIn(source, "name"), source: source}
		if byName[a.name] != nil {
			t.fail(source, "%s needs a name that no other activity of its task has", describe(source))
		}
		byName[a.name] = a
		g.activities = append(g.activities, a)
	}
	find := func(at *element, attribute string) *activity {
		a := byName[nameIn(at, attribute)]
		if a == nil {
			t.fail(at, "the task has no activity called %q", at.Attr(attribute))
			return &activity{source: at}
		}
		return a
	}
	for _, source := range e.All("precedence") {
		t.readPrecedence(source, find)
	}
	for _, reply := range e.All("reply-entry") {
		for _, source := range reply.All("reply-activity") {
			a := find(source, "name")
			a.answers = append(a.answers, nameIn(reply, "name"))
		}
	}
	return g
}

func (t *translator) readPrecedence(e *element, find func(at *element, attribute string) *activity) {
	p := &precedence{source: e}
	for _, side := range e.Children {
		if ending, ok := strings.CutPrefix(side.Name, "pre"); ok {
			p.join = connective(ending)
			for _, source := range side.All("activity") {
				p.from = append(p.from, find(source, "name"))
			}
			if quorum := t.number(side, "quorum", 0); quorum > 0 && quorum < float64(len(p.from)) {
				p.quorum = int(math.Ceil(quorum))
			}
		} else if ending, ok := strings.CutPrefix(side.Name, "post"); ok {
			p.fork = connective(ending)
			t.readFork(p, side, find)
		}
	}
	if !slices.Contains([]connective{single, all, either}, p.join) || !slices.Contains([]connective{single, all, either, looped}, p.fork) ||
		p.fork == single && len(p.to) > 1 {
		t.unsupported(e, "a kind of join or fork that is not known")
		return
	}
	for _, a := range p.from {
		if a.after != nil {
			t.fail(e, "the activity %q comes first in two precedences; fork after it in one", a.name)
		}
		a.after = p
	}
	for _, a := range p.to {
		if a.before != nil {
			t.fail(e, "the activity %q comes last in two precedences; join before it in one", a.name)
		}
		a.before = p
	}
}

func (t *translator) readFork(p *precedence, side *element, find func(at *element, attribute string) *activity) {
	weight := "prob"
	if p.fork == looped {
		weight = "count"
	}
	for _, source := range side.All("activity") {
		p.to = append(p.to, find(source, "name"))
		p.weights = append(p.weights, t.amount(source, weight, 1))
	}
	if total := sum(p.weights).value; p.fork == either && math.Abs(total-1) > tolerance {
		t.fail(side, "the probabilities of the branches sum to %s, not to 1", number(total))
	}
	if side.Attr("end") != "" {
		p.exit = find(side, "end")
	}
}

// start finds the activity with which an entry begins.
func (t *translator) start(e *entry) *activity {
	name := nameIn(e.source, "name")
	for _, a := range e.graph.activities {
		if nameIn(a.source, "bound-to-entry") == name {
			return a
		}
	}
	if e.source.Child("entry-activity-graph") != nil {
		if i := slices.IndexFunc(e.graph.activities, func(a *activity) bool { return a.before == nil }); i >= 0 {
			return e.graph.activities[i]
		}
	}
	t.fail(e.source, "%s has no phases, and no activity is bound to it; give it one", describe(e.source))
	return nil
}

// reachedFrom lists an activity, which may be nil, and all that can follow it.
func reachedFrom(first *activity) (reached []*activity) {
	seen := map[*activity]bool{nil: true}
	passed := map[*precedence]bool{nil: true}
	for pending := []*activity{first}; len(pending) > 0; pending = pending[1:] {
		a := pending[0]
		if seen[a] {
			continue
		}
		seen[a] = true
		reached = append(reached, a)
		if !passed[a.after] {
			passed[a.after] = true
			pending = append(append(pending, a.after.to...), a.after.exit)
		}
	}
	return reached
}
