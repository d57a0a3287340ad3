// Package pnml translates place/transition nets from the Petri Net Markup Language into models.
package pnml

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/spec/internal/nettext"
	"github.com/kendall-queueing/kendall/spec/internal/refusal"
	"github.com/kendall-queueing/kendall/spec/xmlfile"
)

// Import returns the nets of a PNML file as formatted HCL. Anything that affects a net's behaviour and cannot be
// translated is an error that names it. Layout, and tool-specific data other than timing, are left out.
func Import(path string) ([]byte, error) {
	root, err := xmlfile.Read(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	var problems refusal.List
	var nets []*net
	for _, e := range root.All("net") {
		nets = append(nets, readNet(e, &problems))
	}
	if root.Name != "pnml" {
		problems.Add(root.Errorf("the file starts with <%s>, not <pnml>; export the net as PNML", root.Name))
	} else if len(nets) == 0 {
		problems.Add(root.Errorf("there is no <net> in the file"))
	}
	if err := problems.Err(path + ": "); err != nil {
		return nil, err
	}
	return write(nets), nil
}

// A node is a place or a transition.
type node struct {
	identity
	source     *xmlfile.Element
	transition bool
	tokens     int
	capacity   int     // 0 for none
	parts      []*node // of a place in the file, one for each colour
	colour     string  // of a part
	timing     nettext.Timing
	arcs       [3][]arc // of a transition, by role
}

// An identity is what the file calls something: its id, and its name if it has one.
type identity struct{ id, name string }

type arc struct {
	place  *node
	weight int
}

// The roles of arcs.
const (
	input = iota
	output
	inhibit
)

type net struct {
	identity
	places, transitions []*node
	properties          map[string]string // of the tool StochasticPetriNet; nil if it has none
	note                string            // how the timing was read, if that is in doubt

	nodes      map[string]*node
	references map[string]*xmlfile.Element
	arcs       []*xmlfile.Element
	arcIndex   map[arcKey]int // among the arcs of its transition and role
	inhibitors []inhibitor

	colours     map[string]*xmlfile.Element
	plainColour string // of the tokens that a label counts without naming one
	parts       map[partKey]*node

	problems     *refusal.List
	timingFailed bool
}

func (n *net) fail(at *xmlfile.Element, format string, args ...any) {
	n.problems.Add(at.Errorf(format, args...))
}

// readNet goes on after a problem, so that all are reported at once. The net is of no use if there is one.
func readNet(e *xmlfile.Element, problems *refusal.List) *net {
	n := &net{
		identity: identityOf(e), properties: stochasticProperties(e), problems: problems,
		nodes: map[string]*node{}, references: map[string]*xmlfile.Element{}, arcIndex: map[arcKey]int{},
		colours: map[string]*xmlfile.Element{}, parts: map[partKey]*node{},
	}
	kind := strings.ToLower(e.Attr("type"))
	for _, coloured := range []string{"symmetric", "highlevel", "hlpn", "hlcore", "colo"} {
		if strings.Contains(kind, coloured) {
			n.fail(e, "the net's type is %q, a high-level net; unfold it into a place/transition net", e.Attr("type"))
			return n
		}
	}
	n.readColours(e)
	n.readPage(e)
	if len(n.places) == 0 {
		n.fail(e, "the net %q has no <place>", n.id)
	}
	for _, a := range n.arcs {
		n.readArc(a)
	}
	n.unfold()
	for _, a := range n.inhibitors {
		n.inhibit(a)
	}
	for _, t := range n.transitions {
		n.keepCapacities(t)
	}
	problems.Add(n.settleTiming(e))
	return n
}

// keepCapacities adds the inhibitor arcs that keep a transition from filling a place past its capacity.
func (n *net) keepCapacities(t *node) {
	for _, out := range t.arcs[output] {
		if out.place.capacity == 0 {
			continue
		}
		at := func(a arc) bool { return a.place == out.place }
		gain := out.weight
		if i := slices.IndexFunc(t.arcs[input], at); i >= 0 {
			gain -= t.arcs[input][i].weight
		}
		tooFull := out.place.capacity - gain + 1
		switch i := slices.IndexFunc(t.arcs[inhibit], at); {
		case gain <= 0:
		case tooFull < 1:
			n.fail(t.source, "the transition %q can never fire, as it gives %q more tokens than its capacity; raise that, or remove the transition", t.id, out.place.id)
		case i >= 0:
			t.arcs[inhibit][i].weight = min(t.arcs[inhibit][i].weight, tooFull)
		default:
			t.arcs[inhibit] = append(t.arcs[inhibit], arc{out.place, tooFull})
		}
	}
}

func (n *net) readPage(page *xmlfile.Element) {
	for _, e := range page.Children {
		switch e.Name {
		case "page":
			n.readPage(e)
		case "place", "transition", "referencePlace", "referenceTransition":
			n.readNode(e)
		case "arc":
			n.arcs = append(n.arcs, e)
		default:
			n.checkIgnorable(e, page)
		}
	}
}

func (n *net) readNode(e *xmlfile.Element) {
	added := &node{identity: identityOf(e), source: e, transition: e.Name == "transition"}
	switch {
	case added.id == "":
		n.fail(e, "a <%s> has no id", e.Name)
		return
	case n.nodes[added.id] != nil || n.references[added.id] != nil:
		n.fail(e, "the id %q is used twice; give each node its own", added.id)
		return
	}
	var labels []string
	switch e.Name {
	case "place":
		n.nodes[added.id] = added
		n.places = append(n.places, added)
		added.capacity = n.readCount(e, "capacity", 0)
		for _, c := range n.readCounts(e, "initialMarking", 0) {
			n.part(added, c.colour).tokens += c.tokens
		}
		labels = []string{"initialMarking", "capacity"}
	case "transition":
		n.nodes[added.id] = added
		n.transitions = append(n.transitions, added)
		timing, err := n.readTiming(e)
		n.problems.Add(err)
		n.timingFailed = n.timingFailed || err != nil
		added.timing = timing
		if e.Child("timed") != nil {
			labels = pipeLabels
		}
	default:
		n.references[added.id] = e
	}
	n.checkChildren(e, labels...)
}

// resolve follows reference nodes from one end of an arc to a place or a transition.
func (n *net) resolve(a *xmlfile.Element, end string) (*node, error) {
	var path []*xmlfile.Element
	id := a.Attr(end)
	for ; n.nodes[id] == nil; id = n.references[id].Attr("ref") {
		if n.references[id] == nil {
			return nil, a.Errorf("the %s of the arc %q leads to %q, which is no place or transition", end, a.Attr("id"), id)
		}
		path = append(path, n.references[id])
		if len(path) > len(n.references) {
			return nil, n.references[id].Errorf("the reference %q leads back to itself", id)
		}
	}
	found := n.nodes[id]
	for _, e := range path {
		if found.transition != (e.Name == "referenceTransition") {
			return nil, e.Errorf("the <%s> %q leads to %q, which is of the other kind", e.Name, e.Attr("id"), found.id)
		}
		n.nodes[e.Attr("id")] = found
	}
	return found, nil
}

type arcKey struct {
	transition, place *node
	role              int
}

// An inhibitor is an inhibitor arc from a place in the file.
type inhibitor struct {
	source            *xmlfile.Element
	transition, place *node
	weights           []count
}

// readArc adds an arc to its transition, or an inhibitor arc to the net's list.
func (n *net) readArc(e *xmlfile.Element) {
	weights := n.readCounts(e, "inscription", 1)
	n.checkChildren(e, "inscription", "type", "arctype")
	kind := arcType(e)
	if !slices.Contains([]string{"", "normal", "regular", "inhibitor"}, kind) {
		n.fail(e, "the arc %q is of the type %q; only normal and inhibitor arcs can be imported", e.Attr("id"), kind)
	}
	source, err := n.resolve(e, "source")
	n.problems.Add(err)
	target, err := n.resolve(e, "target")
	n.problems.Add(err)
	switch {
	case source == nil || target == nil:
	case source.transition == target.transition:
		n.fail(e, "the arc %q joins %q and %q; an arc joins a place and a transition", e.Attr("id"), source.id, target.id)
	case kind == "inhibitor" && source.transition:
		n.fail(e, "the inhibitor arc %q starts at a transition; turn it round", e.Attr("id"))
	case kind == "inhibitor":
		for _, c := range weights {
			if c.colour != "" {
				n.part(source, c.colour)
			}
		}
		n.inhibitors = append(n.inhibitors, inhibitor{e, target, source, weights})
	case source.transition:
		for _, c := range weights {
			n.addArc(arcKey{source, n.part(target, c.colour), output}, c.tokens)
		}
	default:
		for _, c := range weights {
			n.addArc(arcKey{target, n.part(source, c.colour), input}, c.tokens)
		}
	}
}

// addArc merges parallel arcs: their weights add up, but of inhibitor arcs the smallest counts.
func (n *net) addArc(key arcKey, weight int) {
	arcs := &key.transition.arcs[key.role]
	switch at, repeated := n.arcIndex[key]; {
	case !repeated:
		n.arcIndex[key] = len(*arcs)
		*arcs = append(*arcs, arc{key.place, weight})
	case key.role == inhibit:
		(*arcs)[at].weight = min((*arcs)[at].weight, weight)
	default:
		(*arcs)[at].weight += weight
	}
}
