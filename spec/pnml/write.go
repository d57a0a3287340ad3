package pnml

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/hashicorp/hcl/v2/hclwrite"
	"github.com/zclconf/go-cty/cty"

	"github.com/kendall-queueing/kendall/spec/internal/nettext"
)

func write(nets []*net) []byte {
	var items []*identity
	for _, n := range nets {
		items = append(items, &n.identity)
	}
	assignUniqueNames(items)
	var b bytes.Buffer
	if slices.ContainsFunc(nets, (*net).timed) {
		b.WriteString("# Imported from PNML. Times without a unit count as seconds.\n")
	} else {
		b.WriteString("# Imported from PNML. To time a net, give each transition a rate, a delay or a weight.\n")
	}
	for _, n := range nets {
		n.write(&b)
	}
	return hclwrite.Format(b.Bytes())
}

func (n *net) write(b *bytes.Buffer) {
	for _, nodes := range [][]*node{n.places, n.transitions} {
		var items []*identity
		for _, node := range nodes {
			items = append(items, &node.identity)
		}
		assignUniqueNames(items)
	}
	written := nettext.Net{Name: n.name}
	for _, p := range n.places {
		written.Places = append(written.Places, nettext.Place{Name: p.name, Tokens: strconv.Itoa(p.tokens)})
	}
	for _, t := range n.transitions {
		written.Transitions = append(written.Transitions, nettext.Transition{
			Name: t.name, Input: byName(t.arcs[input]), Output: byName(t.arcs[output]), Inhibit: byName(t.arcs[inhibit]), Timing: t.timing,
		})
	}
	if n.note != "" {
		fmt.Fprintf(b, "# %s\n", n.note)
	}
	written.Write(b)
}

func byName(arcs []arc) (written []nettext.Arc) {
	for _, a := range arcs {
		written = append(written, nettext.Arc{Place: a.place.name, Weight: a.weight})
	}
	return written
}

// assignUniqueNames returns each item a distinct name. A name that is missing or shared is extended with the id, and
// then with a number if necessary.
func assignUniqueNames(items []*identity) {
	normalize := func(text string) string { return cty.NormalizeString(strings.Join(strings.Fields(text), " ")) }
	uses := map[string]int{}
	for _, l := range items {
		l.name = normalize(l.name)
		uses[l.name]++
	}
	taken := map[string]int{}
	var unnamed []*identity
	for _, l := range items {
		if l.name != "" && uses[l.name] == 1 {
			taken[l.name] = 1
		} else {
			unnamed = append(unnamed, l)
		}
	}
	for _, l := range unnamed {
		base := cmp.Or(normalize(l.id), "unnamed")
		if l.name != "" && l.name != base {
			base = l.name + "_" + base
		}
		for l.name = normalize(base); taken[l.name] > 0; l.name = normalize(fmt.Sprintf("%s_%d", base, taken[base])) {
			taken[base]++
		}
		taken[l.name] = 1
	}
}
