package jmt

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

const netAddress = "petri_net.model"

// noteNetMeasures gives each measure of the file a comment with the estimate that JMT saved, and an output that means the same.
func (r *netReader) noteNetMeasures(sim, archive *element) {
	names := nameIndex{}
	for _, e := range sim.All("measure") {
		m := measure{name: measureName(e), class: allClasses, expression: r.resultOf(e)}
		r.measures = append(r.measures, m)
		if m.expression != "" {
			r.outputs = append(r.outputs, attribute{names.addUnique(cmp.Or(normalizeName(m.name), "measure")), outputValue(e.Attr("type"), m.expression)})
		}
	}
	r.listMeasures(archive)
	if r.whatIf == nil {
		return
	}
	r.whatIf.outputs = r.sweepOutputs()
	if r.whatIf.outputs == nil {
		for _, place := range r.text.Places {
			r.whatIf.outputs = append(r.whatIf.outputs, entry(place.Name+" tokens", tokensIn(place.Name)))
		}
	}
}

// outputValue keeps a time that no job has, as in a net that has stopped, from failing the run by its division by 0.
func outputValue(kind, expression string) string {
	if strings.Contains(kind, "Time") || kind == "System Power" {
		return call("try", expression, `"no job passes"`)
	}
	return expression
}

func tokensIn(place string) string { return netAddress + member("place", place) + ".tokens_mean" }

// flowRate writes the jobs that some flows move in a unit of time.
func flowRate(flows []flow) string {
	var terms []string
	for _, f := range flows {
		term := netAddress + member("transition", f.transition) + ".throughput"
		if f.jobs > 1 {
			term = strconv.Itoa(f.jobs) + " * " + term
		}
		terms = append(terms, term)
	}
	return total(terms)
}

// selection is the cells that a measure covers.
type selection []*cell

// cellsAt gives the cells of a class or of all, at a node or, if that is nil, at all.
func (r *netReader) cellsAt(at *node, class int) (cells selection) {
	for _, n := range r.nodes {
		for _, c := range n.classes() {
			if (at == nil || n == at) && (class == allClasses || c == class) {
				cells = append(cells, r.cellOf(n, c))
			}
		}
	}
	return cells
}

func (cells selection) jobs() string {
	var terms []string
	for _, own := range cells {
		for _, place := range own.holders {
			terms = append(terms, tokensIn(place))
		}
	}
	return total(terms)
}

// sum gives a cell with the flows of all.
func (cells selection) sum() (all cell) {
	for _, own := range cells {
		all.arrivals = append(all.arrivals, own.arrivals...)
		all.departures = append(all.departures, own.departures...)
		all.drops = append(all.drops, own.drops...)
	}
	return all
}

// moving leaves out the cells whose jobs never leave, since JMT takes no time from those.
func (cells selection) moving() selection {
	return slices.DeleteFunc(slices.Clone(cells), func(own *cell) bool { return own.departures == nil })
}

// resultOf writes a measure, or gives "" if nothing means the same.
func (r *netReader) resultOf(e *element) string {
	kind, name, className := e.Attr("type"), normalizeName(e.Attr("referenceNode")), normalizeName(e.Attr("referenceUserClass"))
	k, isNode := r.nodeNames[name]
	c, isClass := r.classNames[className]
	if className == "" {
		c = allClasses
	}
	switch {
	case e.Attr("nodeType") == "region", name != "" && (!isNode || k >= len(r.nodes) || r.nodes[k].owner != nil):
		return ""
	case kind == "Firing Throughput" && isNode: // Its class is a mode.
		return flowRate(r.firings(func(m *mode) int {
			if m.node == r.nodes[k] && (className == "" || m.name == className) {
				return 1
			}
			return 0
		}))
	case className != "" && !isClass:
		return ""
	case name == "":
		return r.ofWholeNet(kind, c)
	}
	return r.ofNetNode(r.nodes[k], kind, c)
}

// firings gives the flows of the modes, each of which moves the jobs that a function counts.
func (r *netReader) firings(jobs func(m *mode) int) (flows []flow) {
	for _, m := range r.modes {
		if moved := jobs(m); moved > 0 {
			flows = append(flows, flow{m.firing, moved})
		}
	}
	return flows
}

func (r *netReader) ofNetNode(n *node, kind string, c int) string {
	cells := r.cellsAt(n, c)
	flows, p := cells.sum(), r.parts[n]
	switch {
	case n.isTransition() && kind == "Throughput": // JMT counts the tokens that it gives.
		return flowRate(r.firings(func(m *mode) int {
			if m.node != n {
				return 0
			}
			return weightOfClass(m.output, func(given int) bool { return c == allClasses || given == c })
		}))
	case cells == nil:
		return ""
	case c != allClasses && slices.ContainsFunc(n.switches, func(row []weighted[int]) bool { return row != nil }):
		return "" // JMT counts a job there in its new class.
	case n.isSink() && kind == "Response Time per Sink" && slices.Equal(flows.arrivals, r.completions(c)):
		return r.netResponse(c)
	case n.isSink() && (kind == "Throughput per Sink" || kind == "Throughput"), !n.isSource() && kind == "Arrival Rate":
		return flowRate(flows.arrivals)
	case kind == "Throughput", kind == "Arrival Rate":
		return flowRate(flows.departures)
	case kind == "Drop Rate":
		return cmp.Or(flowRate(flows.drops), "0")
	case kind == "Utilization" && sectionKind(n.service) == "Delay":
		return cells.jobs()
	case kind == "Utilization" && n.hasServers() && n.get("servers") == "":
		return r.busyServers(n, c)
	case kind == "Utilization" && n.hasServers() && n.get("servers") != "inf":
		return quotient(r.busyServers(n, c), n.get("servers"))
	}
	// JMT counts the tokens that wait in front of a place as its own, and the jobs in front of a queue nowhere.
	holdsBack := slices.ContainsFunc(n.classes(), p.holdsBack)
	response := quotient(cells.moving().jobs(), flowRate(flows.departures))
	switch {
	case holdsBack && !n.isPlace():
	case kind == "Number of Customers", kind == "Queue Length":
		return cells.jobs()
	case p.lastFirst || response == "": // Old tokens may stay for ever, so Little's law need not hold.
	case kind == "Response Time", kind == "Queue Time" && n.isPlace() && !holdsBack:
		return response
	case kind == "Queue Time" && sectionKind(n.service) == "Server":
		return quotient("("+cells.jobs()+" - "+r.busyServers(n, c)+")", flowRate(flows.departures))
	}
	return ""
}

// busyServers writes the mean number of servers that work for a class, or for all, by the utilization law.
func (r *netReader) busyServers(n *node, class int) string {
	var terms []string
	for _, c := range n.classes() {
		if departures := r.cellOf(n, c).departures; departures != nil && (class == allClasses || c == class) {
			terms = append(terms, flowRate(departures)+" * "+call("mean", n.visits[c].service)+` * "1s"`)
		}
	}
	return total(terms)
}

// completions gives the flows that JMT counts as the system's throughput: jobs that reach a sink or the reference
// station of their class, and tokens that a mode takes without giving any of their class.
func (r *netReader) completions(class int) (flows []flow) {
	for c, reference := range r.references {
		if class != allClasses && c != class {
			continue
		}
		for _, n := range r.nodes {
			if n.visited[c] && (n.isSink() || n == reference) {
				flows = append(flows, r.cellOf(n, c).arrivals...)
			}
		}
		own := func(other int) bool { return other == c }
		flows = append(flows, r.firings(func(m *mode) (jobs int) {
			if weightOfClass(m.output, own) == 0 {
				jobs += weightOfClass(m.input, own)
			}
			if m.node == reference {
				jobs += weightOfClass(m.input, own)
			}
			return jobs
		})...)
	}
	return flows
}

func (r *netReader) ofWholeNet(kind string, c int) string {
	switch kind {
	case "System Number of Customers", "Customer Number":
		return r.cellsAt(nil, c).jobs()
	case "System Throughput":
		return flowRate(r.completions(c))
	case "System Response Time":
		return r.netResponse(c)
	case "System Power":
		return quotient(flowRate(r.completions(c)), r.netResponse(c))
	case "System Drop Rate":
		return cmp.Or(flowRate(r.cellsAt(nil, c).sum().drops), "0")
	}
	return ""
}

// netResponse writes the system's response time by Little's law. That holds because a mode hands the ages of the tokens
// that it takes on to those of the same class that it gives. It fails if jobs are dropped after spending time in the
// model, and for a class that exchanges jobs with another.
func (r *netReader) netResponse(class int) string {
	switches := false
	for _, n := range r.nodes {
		switches = switches || slices.ContainsFunc(n.switches, func(row []weighted[int]) bool { return row != nil })
		if r.parts[n].lastFirst || r.dropsAgedJobs(n, class) {
			return ""
		}
	}
	if switches && (class != allClasses || slices.Contains(r.closed, true)) {
		return ""
	}
	var cells selection
	for c := range r.classes {
		if (class == allClasses || c == class) && (switches || r.completions(c) != nil) {
			cells = append(cells, r.cellsAt(nil, c).moving()...)
		}
	}
	return quotient(cells.jobs(), flowRate(r.completions(class)))
}

// dropsAgedJobs reports whether a node may drop jobs that come from anywhere but a source.
func (r *netReader) dropsAgedJobs(n *node, class int) bool {
	return r.cellsAt(n, class).sum().drops != nil &&
		slices.ContainsFunc(r.nodes, func(from *node) bool { return !from.isSource() && slices.Contains(from.targets, n) })
}
