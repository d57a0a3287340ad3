package petri

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// Past these sizes an exhibit is unreadable.
const (
	maxDrawnNodes, maxDrawnArcs = 60, 120
	maxListedFirings            = 200
)

func (n *net) exhibits(env *solve.Env, props *properties) []result.Exhibit {
	return slices.Concat(n.diagram(), n.findings(props), n.invariantExhibits(env), n.tree(env, props))
}

func (n *net) diagram() []result.Exhibit {
	d := result.Diagram{Title: "The net"}
	for _, place := range n.Places {
		node := result.Node{Lines: []string{place.Name}, Shape: result.Circle}
		if place.Tokens > 3 {
			node.Lines = append(node.Lines, strconv.Itoa(place.Tokens)+" ●")
		} else if place.Tokens > 0 {
			node.Lines = append(node.Lines, strings.Repeat("●", place.Tokens))
		}
		d.Nodes = append(d.Nodes, node)
	}
	for i := range n.Transitions {
		t, at := &n.Transitions[i], len(d.Nodes)
		d.Nodes = append(d.Nodes, result.Node{Lines: append([]string{t.Name}, timingLabel(t)...)})
		for _, a := range t.Input {
			d.Edges = append(d.Edges, result.Edge{From: a.Place, To: at, Label: arcLabel(a)})
		}
		for _, a := range t.Inhibit {
			d.Edges = append(d.Edges, result.Edge{From: a.Place, To: at, Label: arcLabel(a), Inhibits: true})
		}
		for _, a := range t.Output {
			d.Edges = append(d.Edges, result.Edge{From: at, To: a.Place, Label: arcLabel(a)})
		}
	}
	if len(d.Nodes) > maxDrawnNodes || len(d.Edges) > maxDrawnArcs {
		return nil
	}
	return []result.Exhibit{d}
}

func arcLabel(a model.Arc) string {
	if a.Weight > 1 {
		return strconv.Itoa(a.Weight)
	}
	return ""
}

// timingLabel gives the lines under a transition's name in the diagram.
func timingLabel(t *model.Transition) []string {
	switch {
	case t.Off:
		return []string{"never fires"}
	case t.Servers > 1 && t.Rate == 0:
		single, servers := *t, fmt.Sprintf("%d servers", t.Servers)
		single.Servers = 1
		if t.Servers == model.Unlimited {
			servers = "unlimited servers"
		}
		return append(timingLabel(&single), servers)
	case t.Immediate() && t.Priority > 0:
		return []string{fmt.Sprintf("weight %.4g, priority %d", t.Weight, t.Priority)}
	case t.Immediate():
		return []string{fmt.Sprintf("weight %.4g", t.Weight)}
	case t.Delay != nil:
		return []string{"mean delay " + unit.Format(t.Delay.Mean(), unit.Time)}
	case t.RateSchedule != nil:
		peak := *t
		peak.RateSchedule = nil
		return append([]string{"scheduled, up to"}, timingLabel(&peak)...)
	case t.Servers == model.Unlimited:
		return []string{unit.Format(t.Rate, unit.Rate) + " each"}
	case t.Servers > 1:
		return []string{fmt.Sprintf("%d × %s", t.Servers, unit.Format(t.Rate, unit.Rate))}
	case t.Rate > 0:
		return []string{unit.Format(t.Rate, unit.Rate)}
	}
	return nil
}

// findings puts the properties into words.
func (n *net) findings(props *properties) (shown []result.Exhibit) {
	if props.Unbounded {
		note := "The net is unbounded: tokens can pile up in " + n.placeNames(indexesOf(props.Bounds, omega)) + "."
		if props.Deadlocks == unknown || props.Live == props.NotLive || slices.Contains(props.Bounds, unknown) {
			note += " Of deadlocks, liveness and the other bounds, only what can be proved is given."
		}
		shown = append(shown, result.Note(note))
	}
	if props.OrderRestricted {
		shown = append(shown, result.Note("The delays may rule out some orders of firing, so only what holds for every order is given of the markings."))
	}
	if len(props.NeverFire) > 0 {
		shown = append(shown, result.Note("These transitions can never fire: "+n.transitionNames(props.NeverFire)+"."))
	}
	if props.Deadlock == nil {
		return shown
	}
	var steps []string
	for _, t := range props.ToDeadlock[:min(len(props.ToDeadlock), maxListedFirings)] {
		steps = append(steps, n.Transitions[t].Name)
	}
	if more := len(props.ToDeadlock) - len(steps); more > 0 {
		steps = append(steps, fmt.Sprintf("… (%d more)", more))
	}
	if len(steps) == 0 {
		return append(shown, result.Note("Nothing can fire in the initial marking."))
	}
	return append(shown, result.Code{
		Title: "A shortest firing sequence to a deadlock", Language: "text",
		Text: strings.Join(steps, " → ") + "\nends in " + n.formatMarking(props.Deadlock) + "\n",
	})
}

// formatMarking writes a marking as the places that hold tokens, such as {a: 1, b: ω}.
func (n *net) formatMarking(marking []int) string {
	var held []string
	for p, tokens := range marking {
		if tokens == omega {
			held = append(held, n.Places[p].Name+": ω")
		} else if tokens > 0 {
			held = append(held, fmt.Sprintf("%s: %d", n.Places[p].Name, tokens))
		}
	}
	return "{" + strings.Join(held, ", ") + "}"
}

// invariantExhibits gives the incidence matrix and the invariants.
func (n *net) invariantExhibits(env *solve.Env) []result.Exhibit {
	if len(n.rules) == 0 {
		return nil
	}
	if max(len(n.Places), len(n.rules)) > maxInvariantNodes {
		return []result.Exhibit{result.Note(fmt.Sprintf("The incidence matrix and the invariants are given for up to %d places and transitions.", maxInvariantNodes))}
	}
	places, transitions := n.names()
	matrix := n.incidence()
	table := result.Table{Title: "Incidence matrix", Columns: append([]string{"place"}, transitions...), Len: len(matrix), Row: func(p int) []result.Cell {
		cells := []result.Cell{result.Words(places[p])}
		for _, change := range matrix[p] {
			cells = append(cells, result.Plain(float64(change)))
		}
		return cells
	}}
	return []result.Exhibit{
		table,
		invariantTable(env, "Place", matrix, []string{"weighted tokens", "always"}, func(weights []int) []result.Cell {
			return []result.Cell{result.Words(weightedSum(weights, places)), result.Plain(n.conserved(weights))}
		}),
		invariantTable(env, "Transition", transposed(matrix), []string{"firings that restore a marking"}, func(weights []int) []result.Cell {
			return []result.Cell{result.Words(weightedSum(weights, transitions))}
		}),
	}
}

func invariantTable(env *solve.Env, kind string, matrix [][]int, columns []string, row func(weights []int) []result.Cell) result.Exhibit {
	flows, ok := semiflows(env, matrix)
	switch {
	case !ok:
		return result.Note(kind + " invariants: there are too many to list.")
	case len(flows) == 0:
		return result.Note(kind + " invariants: there are none.")
	}
	return result.Table{Title: kind + " invariants", Columns: columns, Len: len(flows), Row: func(i int) []result.Cell { return row(flows[i]) }}
}

// weightedSum writes an invariant, such as "reading + 3 × writing".
func weightedSum(weights []int, names []string) string {
	var terms []string
	for i, weight := range weights {
		if weight == 1 {
			terms = append(terms, names[i])
		} else if weight > 1 {
			terms = append(terms, fmt.Sprintf("%d × %s", weight, names[i]))
		}
	}
	return strings.Join(terms, " + ")
}
