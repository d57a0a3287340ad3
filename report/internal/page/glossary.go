package page

import (
	"maps"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/compile/metric"
	md "github.com/kendall-queueing/kendall/report/internal/markdown"
)

// scopes holds the table of results of each type of block.
var scopes = map[string]*metric.Scope{
	"queue": metric.Queue, "shaper": metric.Shaper, "network": metric.Network, "chain": metric.Chain,
	"petri_net": metric.Net, "trace": metric.Trace, "fit": metric.Fit,
	"loss_comparison": metric.LossComparison, "transient": metric.Transient,
}

// Lookup finds a standard result by its block's type, the steps of its part, and its name. It may give nil.
func Lookup(blockType string, part []string, name string) *metric.Metric {
	scope := scopes[blockType]
	for i := 0; i < len(part) && scope != nil; i += 2 {
		scope = scope.Member(part[i])
	}
	if scope == nil {
		return nil
	}
	name, _ = listName(name)
	return scope.Find(name)
}

// glossary holds the meaning of each result on the page.
type glossary map[string]string

func (g *glossary) add(blockType string, part []string, name string) {
	m := Lookup(blockType, part, name)
	if m == nil {
		return
	}
	if *g == nil {
		*g = glossary{}
	}
	if m.Of != nil {
		m = m.Of // its percentiles explain themselves
	} else if of := Lookup(blockType, part, strings.TrimSuffix(name, "_mean")); of == metric.Wait || of == metric.Response {
		m = of // and so does its mean
	}
	(*g)[m.Name] = m.Meaning
}

func (g glossary) write(d *md.Document) {
	if len(g) == 0 {
		return
	}
	names, meanings := md.Column{Header: "Result"}, md.Column{Header: "Meaning"}
	for _, name := range slices.Sorted(maps.Keys(g)) {
		names.Add(md.Code(name))
		meanings.Add(md.Prose(g[name]))
	}
	d.Details("What the names mean", func() { d.Table(names, meanings) })
}
