package network

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// A diagram with more than these cannot be read.
const maxDrawnStations, maxDrawnEdges, maxEdgeLabels = 40, 100, 3

// Diagram gives what the report shows of a network beside its numbers, from any solver's results:
// its stations and routes with their utilizations, and the parts of each packet flow's delay.
func Diagram(n *model.Network, solved *solve.Node) []result.Exhibit {
	var exhibits []result.Exhibit
	if len(n.Stations) <= maxDrawnStations {
		if d := draw(n.Routes(), solved); len(d.Edges) <= maxDrawnEdges {
			exhibits = append(exhibits, d)
		}
	}
	if rows := delayParts(n, solved); len(rows) > 0 {
		columns := []string{"flow", "hops", "processing", "queueing", "transmission", "propagation"}
		exhibits = append(exhibits, result.NewTable("The parts of each flow's mean delay", columns, rows))
	}
	return exhibits
}

// draw gives a node for each station and an edge for each route. An open network also gets the nodes "in" and
// "out".
func draw(r *model.Routes, solved *solve.Node) result.Diagram {
	n, d := r.Network, result.Diagram{Title: "Stations and routes"}
	bottleneck, _ := solved.Get(metric.Bottleneck)
	name, _ := bottleneck.Other.(solve.Text)
	for i := range n.Stations {
		node := drawStation(n, i, solved.Member("station", n.Stations[i].Name))
		node.Stressed = string(name) == n.Stations[i].Name
		d.Nodes = append(d.Nodes, node)
	}
	var uses [][]edgeUse // by edge
	join := func(from, to, class int, label string) {
		k := slices.IndexFunc(d.Edges, func(e result.Edge) bool { return e.From == from && e.To == to })
		if k < 0 {
			k = len(d.Edges)
			d.Edges = append(d.Edges, result.Edge{From: from, To: to})
			uses = append(uses, nil)
		}
		if !slices.Contains(uses[k], edgeUse{class, label}) {
			uses[k] = append(uses[k], edgeUse{class, label})
		}
	}
	in, out := len(d.Nodes), len(d.Nodes)+1
	for i, stops := range r.At {
		for _, s := range stops {
			stop := &r.Stops[s]
			if stop.Arrival != nil {
				join(in, i, stop.Class, "")
			}
			for _, next := range stop.Next {
				join(i, r.Stops[next.To].Station, stop.Class, stepLabel(r, s, next))
			}
			if stop.Overflow >= 0 {
				join(i, r.Stops[stop.Overflow].Station, stop.Class, "overflow")
			}
			if stop.Exit > 0 && stop.Splits == nil {
				join(i, out, stop.Class, percent(stop.Exit))
			}
		}
	}
	for k := range d.Edges {
		edge, possible := &d.Edges[k], len(n.Classes)
		if edge.From != in {
			possible = classesAt(r, edge.From)
		}
		edge.Label = edgeLabel(n, uses[k], possible)
	}
	if slices.ContainsFunc(d.Edges, func(e result.Edge) bool { return e.From == in }) {
		d.Nodes = append(d.Nodes, result.Node{Lines: []string{"in"}, Shape: result.Circle}, result.Node{Lines: []string{"out"}, Shape: result.Circle})
	}
	return d
}

// classesAt counts the classes that come to a station, and the hops of a packet flow one by one.
func classesAt(r *model.Routes, i int) (count int) {
	for k, s := range r.At[i] {
		class := r.Stops[s].Class
		if k == 0 || r.Stops[r.At[i][k-1]].Class != class || len(r.Network.Classes[class].Path) > 0 {
			count++
		}
	}
	return count
}

// edgeUse is a class that takes an edge, with its label.
type edgeUse struct {
	class int
	label string
}

// edgeLabel names the classes that take an edge, unless all that possibly could take it alike.
func edgeLabel(n *model.Network, uses []edgeUse, possible int) string {
	alike := !slices.ContainsFunc(uses, func(u edgeUse) bool { return u.label != uses[0].label })
	switch {
	case alike && len(uses) == possible:
		return uses[0].label
	case len(uses) > maxEdgeLabels:
		return fmt.Sprintf("%d routes", len(uses))
	}
	var parts []string
	for _, u := range uses {
		parts = append(parts, strings.TrimSpace(n.Classes[u.class].Name+" "+u.label))
	}
	return strings.Join(parts, ", ")
}

func drawStation(n *model.Network, i int, solved *solve.Node) result.Node {
	s := &n.Stations[i]
	node := result.Node{Lines: []string{s.Name}}
	facts := forkFacts(n, s)
	if s.Servers == model.Unlimited {
		node.Shape = result.Rounded
	} else if s.Servers > 1 {
		facts = append(facts, fmt.Sprintf("%d servers", s.Servers))
	}
	if s.Room() != model.Unlimited {
		facts = append(facts, fmt.Sprintf("holds %d", s.Room()))
	}
	for _, region := range n.Regions {
		if slices.Contains(region.Stations, i) {
			facts = append(facts, "in "+region.Name)
		}
	}
	if len(facts) > 0 {
		node.Lines = append(node.Lines, strings.Join(facts, ", "))
	}
	if solved != nil && s.Servers != model.Unlimited {
		if busy := number(solved, metric.Utilization); !math.IsNaN(busy) {
			node.Lines = append(node.Lines, fmt.Sprintf("%.1f%% busy", 100*busy))
		}
	}
	return node
}

// forkFacts says whether a station is a join or a fork, with the need that all its classes have.
func forkFacts(n *model.Network, s *model.Station) (facts []string) {
	if s.Join != nil {
		var forks []string
		for _, fork := range s.Join.Forks {
			forks = append(forks, n.Stations[fork].Name)
		}
		fact, need := "joins "+strings.Join(forks, ", "), s.Visits[0].Need
		if need > 0 && !slices.ContainsFunc(s.Visits, func(v model.Visit) bool { return v.Need != need }) {
			fact += fmt.Sprintf(", needs %d", need)
		}
		facts = append(facts, fact)
	}
	if s.Fork {
		facts = append(facts, "fork")
	}
	return facts
}

// stepLabel gives the probability, the rule or the mean number of tasks of a step from stop s, and the new class if
// the job switches.
func stepLabel(r *model.Routes, s int, next model.Share) string {
	from, label := &r.Stops[s], percent(next.Probability)
	if from.Splits != nil {
		label = "× " + strconv.FormatFloat(next.Probability, 'g', 6, 64)
	} else if from.Steered || r.InTurn(s) {
		label = strings.ReplaceAll(string(r.Network.Stations[from.Station].Visits[from.Class].Routing), "_", " ")
	}
	if class := r.Stops[next.To].Class; class != from.Class {
		label = strings.TrimSpace(label + " as " + r.Network.Classes[class].Name)
	}
	return label
}

// percent words a probability. It gives "" for 1, so that a step that every job takes has no label.
func percent(p float64) string {
	if p > 1-1e-9 {
		return ""
	}
	return strconv.FormatFloat(100*p, 'g', 3, 64) + "%"
}

// delayParts splits each packet flow's mean delay into processing, queueing, transmission and propagation.
func delayParts(n *model.Network, solved *solve.Node) (rows [][]result.Cell) {
	stations := map[string]*solve.Node{}
	for _, member := range solved.Members {
		if member.Kind == "station" {
			stations[member.Name] = member.Node
		}
	}
	for _, class := range n.Classes {
		var processing, queueing, transmission, propagation float64
		for _, i := range class.Path {
			s, wait, response := &n.Stations[i], math.NaN(), math.NaN()
			if node := stations[s.Name]; node != nil && node.Member("class", class.Name) != nil {
				node = node.Member("class", class.Name)
				wait, response = number(node, metric.WaitMean), number(node, metric.ResponseMean)
			}
			processing += s.Processing
			propagation += s.Propagation
			queueing += wait
			transmission += max(0, response-wait-fixedDelay(s))
		}
		if len(class.Path) > 0 && finite(queueing+transmission) {
			row := []result.Cell{result.Words(class.Name), result.Plain(float64(len(class.Path)))}
			for _, time := range []float64{processing, queueing, transmission, propagation} {
				row = append(row, result.Quantity(time, unit.Time))
			}
			rows = append(rows, row)
		}
	}
	return rows
}
