package jmt

import (
	"math"

	"github.com/kendall-queueing/kendall/spec/internal/quote"
)

// probabilities formats weights divided by their sum, as JMT uses them. Weights that sum to 1 already are kept as they
// are.
func probabilities[T any](shares []weighted[T]) []string {
	sum, texts := 0.0, make([]string, len(shares))
	for _, share := range shares {
		sum = min(sum+share.weight, math.MaxFloat64)
	}
	if math.Abs(sum-1) < 1e-12 {
		sum = 1
	}
	for k, share := range shares {
		texts[k] = ratio(share.weight, sum)
	}
	return texts
}

// route writes the routing of class c out of a node into v, which is its visit to that node or to a router added after
// it.
func (s *jsimReader) route(n *node, c int, v *visit) {
	step := n.routings[c]
	var entries []string
	for k, p := range probabilities(step.targets) {
		if to := step.targets[k].to; !to.isSink() {
			entrance := s.entrance(n, to, c)
			if step.tasks != nil {
				p = step.tasks[k].text()
			}
			entries = append(entries, entry(entrance.name, p))
		}
	}
	if len(entries) > 0 {
		v.route = object(entries...)
	}
	if step.rule != "" {
		v.routing = quote.String(step.rule)
	}
}

// writeRoutes lists the stations and sets their routes. A source is left out if its jobs can arrive directly at their
// only target.
func (s *jsimReader) writeRoutes() {
	for _, n := range s.nodes {
		if n.isSource() {
			s.bypassSource(n)
		}
		if !n.isSink() && (!n.isSource() && n.owner == nil || len(n.classes()) > 0) {
			s.stations = append(s.stations, n.station)
		}
	}
	for _, n := range s.nodes {
		if n.matrix != nil {
			s.writeSwitch(n)
			continue
		}
		for _, c := range n.classes() {
			s.route(n, c, n.visits[c])
			n.visits[c].switches = s.switchEntries(n, c)
		}
	}
	for _, n := range s.nodes {
		if n.limit.rule != "" {
			n.set("when_full", quote.String(n.limit.rule))
		}
	}
}

// writeSwitch translates a class switch. JMT routes a job by its new class, and Kendall by its old one. So a router is
// added after the switch if the classes' routes differ, or if jobs leave the network and must be counted in their new
// class.
func (s *jsimReader) writeSwitch(n *node) {
	onward, sameRoutes := make([]*visit, len(s.classes)), true
	var first *visit
	for c, step := range n.routings {
		if step != nil {
			onward[c] = &visit{service: zeroTime}
			s.route(n, c, onward[c])
			if first == nil {
				first = onward[c]
			}
			sameRoutes = sameRoutes && *onward[c] == *first && step.rule != "round_robin" && !step.reachesSink()
		}
	}
	if !sameRoutes {
		router := s.addRouter(s.nodeNames.addUnique(n.name+" routes"), "Added: it routes jobs by the class that they have just taken.")
		router.visits = onward
		first = &visit{route: object(entry(router.name, "1"))}
		if k := n.limit.region - 1; k >= 0 {
			s.regions[k].stations = append(s.regions[k].stations, quote.String(router.name))
			router.set("when_full", quote.String(n.limit.rule))
		}
	}
	for _, c := range n.classes() {
		n.visits[c].route = first.route
		n.visits[c].routing = first.routing
		n.visits[c].switches = s.switchEntries(n, c)
	}
}
