package pnml

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"

	"github.com/hashicorp/hcl/v2/hclwrite"
	"github.com/zclconf/go-cty/cty"

	"github.com/kendall-queueing/kendall/spec/internal/quote"
)

func write(nets []*net) []byte {
	var labels []*label
	for _, n := range nets {
		labels = append(labels, &n.label)
	}
	settle(labels)
	var b bytes.Buffer
	b.WriteString("# Imported from PNML. To time a net, give each transition a rate, a delay or a weight.\n")
	for _, n := range nets {
		n.write(&b)
	}
	return hclwrite.Format(b.Bytes())
}

func (n *net) write(b *bytes.Buffer) {
	for _, nodes := range [][]*node{n.places, n.transitions} {
		var labels []*label
		for _, node := range nodes {
			labels = append(labels, &node.label)
		}
		settle(labels)
	}
	fmt.Fprintf(b, "\npetri_net %s {\n", quote.String(n.name))
	for _, p := range n.places {
		fmt.Fprintf(b, "place %s { tokens = %d }\n", quote.String(p.name), p.tokens)
	}
	for _, t := range n.transitions {
		fmt.Fprintf(b, "\ntransition %s {\n", quote.String(t.name))
		for role, attribute := range []string{input: "input", output: "output", inhibit: "inhibit"} {
			var entries []string
			for _, a := range t.arcs[role] {
				entries = append(entries, fmt.Sprintf("%s = %d", quote.Key(a.place.name), a.weight))
			}
			if len(entries) > 0 {
				fmt.Fprintf(b, "%s = { %s }\n", attribute, strings.Join(entries, ", "))
			}
		}
		b.WriteString("}\n")
	}
	b.WriteString("}\n")
}

// settle gives each label a name that no other has: its own, else its id, else that with a number.
func settle(labels []*label) {
	tidy := func(text string) string { return cty.NormalizeString(strings.Join(strings.Fields(text), " ")) }
	uses := map[string]int{}
	for _, l := range labels {
		l.name = tidy(l.name)
		uses[l.name]++
	}
	taken := map[string]int{}
	var unnamed []*label
	for _, l := range labels {
		if l.name != "" && uses[l.name] == 1 {
			taken[l.name] = 1
		} else {
			unnamed = append(unnamed, l)
		}
	}
	for _, l := range unnamed {
		base := cmp.Or(tidy(l.id), "unnamed")
		if l.name != "" && l.name != base {
			base = l.name + "_" + base
		}
		for l.name = tidy(base); taken[l.name] > 0; l.name = tidy(fmt.Sprintf("%s_%d", base, taken[base])) {
			taken[base]++
		}
		taken[l.name] = 1
	}
}
