// Package nettext writes a Petri net as HCL, for the importers. The caller formats the whole file afterwards.
package nettext

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/spec/internal/quote"
)

// Net is a net whose places, and whose transitions, have distinct names.
type Net struct {
	Name        string
	Places      []Place
	Transitions []Transition
	MaxStates   int    // the most markings to explore; 0 for the default
	Precision   string // of a simulation, as HCL; "" for the default
}

// Place is a place with its initial tokens, which are HCL.
type Place struct{ Name, Tokens string }

// Arc is an arc to or from the named place.
type Arc struct {
	Place  string
	Weight int
}

// Transition is a transition with its arcs.
type Transition struct {
	Name                   string
	Input, Output, Inhibit []Arc
	Timing
}

// Timing says when a transition fires. Its texts are HCL. At most one of Rate, Delay and Weight is set.
type Timing struct {
	Rate, Servers, Delay, Weight string
	// Precedence orders immediate transitions, the highest first, as most tools do.
	Precedence int
}

// Write adds the net to a model.
func (n *Net) Write(b *bytes.Buffer) {
	fmt.Fprintf(b, "\npetri_net %s {\n", quote.String(n.Name))
	if n.MaxStates > 0 {
		fmt.Fprintf(b, "max_states = %d # A larger net is simulated.\n\n", n.MaxStates)
	}
	if n.Precision != "" {
		fmt.Fprintf(b, "simulation { precision = %s }\n\n", n.Precision)
	}
	for _, p := range n.Places {
		fmt.Fprintf(b, "place %s { tokens = %s }\n", quote.String(p.Name), p.Tokens)
	}
	levels := n.precedences()
	for _, t := range n.Transitions {
		fmt.Fprintf(b, "\ntransition %s {\n", quote.String(t.Name))
		priority := ""
		if t.Weight != "" && len(levels) > 1 {
			rank, _ := slices.BinarySearch(levels, t.Precedence)
			priority = fmt.Sprint(len(levels) - rank)
		}
		for _, attribute := range [][2]string{
			{"input", arcs(t.Input)}, {"output", arcs(t.Output)}, {"inhibit", arcs(t.Inhibit)},
			{"rate", t.Rate}, {"servers", t.Servers}, {"delay", t.Delay}, {"weight", t.Weight}, {"priority", priority},
		} {
			if attribute[1] != "" {
				fmt.Fprintf(b, "%s = %s\n", attribute[0], attribute[1])
			}
		}
		b.WriteString("}\n")
	}
	b.WriteString("}\n")
}

// precedences lists those of the immediate transitions, in rising order.
func (n *Net) precedences() (levels []int) {
	for _, t := range n.Transitions {
		if t.Weight != "" {
			levels = append(levels, t.Precedence)
		}
	}
	slices.Sort(levels)
	return slices.Compact(levels)
}

func arcs(all []Arc) string {
	if len(all) == 0 {
		return ""
	}
	entries := make([]string, len(all))
	for i, a := range all {
		entries[i] = fmt.Sprintf("%s = %d", quote.Key(a.Place), a.Weight)
	}
	return "{ " + strings.Join(entries, ", ") + " }"
}
