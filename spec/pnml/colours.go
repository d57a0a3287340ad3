package pnml

import (
	"cmp"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/spec/xmlfile"
)

// PIPE's tokens may have colours, which markings and arcs count one by one, as in "Red,1,Blue,0".
// Such a net is unfolded: a place becomes one for each colour that it can hold.

// A count is a number of tokens of one colour. The colour is "" if the label names none.
type count struct {
	colour string
	tokens int
}

// readCounts reads a marking or an inscription, and leaves out the colours of which it has none. least is the default,
// and the minimum of a number without a colour.
func (n *net) readCounts(owner *xmlfile.Element, name string, least int) (counts []count) {
	e, text := n.label(owner, name)
	fields := strings.Split(text, ",")
	if len(fields)%2 != 0 {
		if tokens := n.wholeNumber(e, owner, name, text, least); tokens > 0 {
			counts = append(counts, count{"", tokens})
		}
		return counts
	}
	for pair := range slices.Chunk(fields, 2) {
		c := count{strings.TrimSpace(pair[0]), n.wholeNumber(e, owner, name, pair[1], 0)}
		switch token := n.colours[c.colour]; {
		case token == nil && c.colour != defaultColour:
			n.fail(e, "the <%s> of %q is %q, but the net has no <token> called %q; write a whole number", name, owner.Attr("id"), text, c.colour)
		case c.tokens == 0:
		case token.Attr("enabled") == "false":
			n.fail(token, "the colour %q is in use but switched off; switch it on, or remove its tokens and weights", c.colour)
		default:
			counts = append(counts, c)
		}
	}
	return counts
}

const defaultColour = "Default"

// readColours notes the colours that a net declares.
func (n *net) readColours(e *xmlfile.Element) {
	tokens := slices.Concat(e.All("token"), e.All("tokenclass"))
	for _, token := range tokens {
		n.colours[token.Attr("id")] = token
	}
	n.plainColour = defaultColour
	if len(tokens) > 0 && n.colours[defaultColour] == nil {
		n.plainColour = tokens[0].Attr("id")
	}
}

// part gives the place that holds one colour of a place's tokens.
func (n *net) part(place *node, colour string) *node {
	key := partKey{place, cmp.Or(colour, n.plainColour)}
	if n.parts[key] == nil {
		n.parts[key] = &node{identity: place.identity, source: place.source, capacity: place.capacity, colour: key.colour}
		place.parts = append(place.parts, n.parts[key])
	}
	return n.parts[key]
}

type partKey struct {
	place  *node
	colour string
}

// inhibit adds an inhibitor arc, once the colours of its place are known. PIPE 5 takes the arc to ask for an empty place, and
// earlier versions go by its weight for each colour. At a place of several colours, it must mean the same to both.
func (n *net) inhibit(a inhibitor) {
	parts := a.place.parts
	plain := len(a.weights) == 1 && a.weights[0].colour == ""
	weighty := slices.ContainsFunc(a.weights, func(c count) bool { return c.tokens > 1 })
	if !plain && len(a.weights) != len(parts) || len(parts) > 1 && weighty {
		n.fail(a.source, "the inhibitor arc %q has weights by colour, which versions of PIPE read differently; give it the weight 1 for each colour of its place", a.source.Attr("id"))
		return
	}
	for _, part := range parts {
		n.addArc(arcKey{a.transition, part, inhibit}, a.weights[0].tokens)
	}
}

// unfold replaces each place by its parts. Those of a place with several colours are named after both.
func (n *net) unfold() {
	var places []*node
	for _, p := range n.places {
		if len(p.parts) == 0 {
			n.part(p, "")
		}
		places = append(places, p.parts...)
		if len(p.parts) == 1 {
			continue
		}
		if p.capacity > 0 {
			n.fail(p.source, "the place %q has one capacity for several colours, which cannot be imported; remove it, and add a place that holds the free room", p.id)
		}
		for _, part := range p.parts {
			part.name = cmp.Or(p.name, p.id) + "_" + part.colour
		}
	}
	n.places = places
}
