package markdown

import (
	"fmt"
	"strings"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

// longestLabel is the most columns in a line of a diagram's label.
const longestLabel = 60

var outlines = map[result.Shape][2]string{
	result.Box:     {"[", "]"},
	result.Rounded: {"(", ")"},
	result.Circle:  {"((", "))"},
}

// Diagram adds a Mermaid flowchart.
func (d *Document) Diagram(diagram result.Diagram) {
	var out strings.Builder
	out.WriteString("flowchart " + direction(diagram) + "\n")
	var stressed []string
	for i, node := range diagram.Nodes {
		outline := outlines[node.Shape]
		fmt.Fprintf(&out, "  n%d%s%s%s\n", i, outline[0], label(node.Lines...), outline[1])
		if node.Stressed {
			stressed = append(stressed, fmt.Sprint("n", i))
		}
	}
	for _, edge := range diagram.Edges {
		arrow := "-->"
		if edge.Inhibits {
			arrow = "--o"
		}
		if edge.Label != "" {
			arrow += "|" + label(edge.Label) + "|"
		}
		fmt.Fprintf(&out, "  n%d %s n%d\n", edge.From, arrow, edge.To)
	}
	if len(stressed) > 0 {
		fmt.Fprintf(&out, "  classDef stressed stroke:#d55e00,stroke-width:3px\n  class %s stressed\n", strings.Join(stressed, ","))
	}
	d.Fence("mermaid", out.String())
}

// direction lays a deep graph out downwards, as a page would shrink it to fit sideways.
func direction(diagram result.Diagram) string {
	const mostAcross = 6
	depth := make([]int, len(diagram.Nodes))
	for to := range depth {
		for _, edge := range diagram.Edges {
			if edge.To == to && edge.From < to {
				depth[to] = max(depth[to], depth[edge.From]+1)
			}
		}
		if depth[to] >= mostAcross {
			return "TB"
		}
	}
	if len(diagram.Nodes) > 2*mostAcross {
		return "TB"
	}
	return "LR"
}

func label(lines ...string) string {
	escaped := make([]string, len(lines))
	for i, line := range lines {
		escaped[i] = references(show.Clip(show.Line(line), longestLabel), "#")
	}
	text := strings.Join(escaped, "<br>")
	if text == "" {
		text = " "
	}
	return `"` + text + `"`
}

// references writes as numeric references, each after a prefix, all of ASCII that could be markup.
func references(s, prefix string) string {
	var out strings.Builder
	runes := []rune(show.Line(s))
	for i, r := range runes {
		inside := i > 0 && i+1 < len(runes) && inWord(runes[i-1]) && inWord(runes[i+1])
		switch {
		case r > 127, inWord(r), strings.ContainsRune(" ,/='", r), inside && strings.ContainsRune("._-", r),
			r == '%' && i > 0 && inWord(runes[i-1]):
			out.WriteRune(r)
		default:
			fmt.Fprintf(&out, "%s%d;", prefix, r)
		}
	}
	return out.String()
}
