package jmt

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// allClasses stands in place of a class.
const allClasses = -1

// measure is one of the results that a file asks for.
type measure struct {
	name       string
	class      int
	expression string // gives it in the imported model; "" if nothing does
}

// noteMeasures adds a comment for each measure that the file asks for, with the expression that means the same and the
// estimate saved in the file. The measures need no output blocks, since every run gives all results.
func (s *jsimReader) noteMeasures(sim, archive *element) {
	results := &results{s, s.chains()}
	for _, e := range sim.All("measure") {
		m := measure{name: measureName(e), class: allClasses}
		known := true
		if name := normalizeName(e.Attr("referenceUserClass")); name != "" {
			m.class, known = s.classNames[name]
		}
		if known {
			m.expression = results.of(e, m.class)
		}
		s.measures = append(s.measures, m)
	}
	s.listMeasures(archive)
}

func measureName(e *element) string { return cmp.Or(e.Attr("name"), e.Attr("type")) }

// listMeasures adds the comments that pair each measure with its expression and its saved estimate.
func (s *jsimReader) listMeasures(archive *element) {
	if len(s.measures) > 0 {
		s.notes = append(s.notes, "The file's measures are these results:")
	}
	saved := savedEstimates(archive)
	for _, m := range s.measures {
		s.notes = append(s.notes, fmt.Sprintf("  %s: %s%s", m.name, cmp.Or(m.expression, "no result of its own"), saved[m.name]))
	}
}

// savedEstimates gives a remark for each measure that has an estimate in the file, or one for each step of a what-if analysis.
func savedEstimates(archive *element) map[string]string {
	saved := map[string]string{}
	for _, e := range archive.Child("results").All("measure") {
		var steps []string
		for _, sample := range e.All("sample") {
			if sample.Attr("validity") != "" {
				steps = append(steps, sample.Attr("meanValue"))
			}
		}
		if x := e.Attr("finalValue"); x != "" && e.Attr("state") != "3" { // state 3 means too few samples
			saved[e.Attr("name")] = " (JMT's estimate: " + x + ")"
		} else if steps != nil {
			// A what-if analysis names the whole system and all classes, which the measure's own name may leave out.
			name, remark := strings.TrimPrefix(e.Attr("name"), "Network_"), " (JMT's estimates: "+strings.Join(steps, ", ")+")"
			saved[name] = remark
			saved[strings.Replace(name, "All classes_", "", 1)] = remark
		}
	}
	return saved
}

// results writes JMT's measures as expressions of the imported network's results.
type results struct {
	*jsimReader
	chainOf []int
}

func (r *results) of(e *element, c int) string {
	kind, name := e.Attr("type"), normalizeName(e.Attr("referenceNode"))
	k, isNode := r.nodeNames[name]
	switch {
	case e.Attr("nodeType") == "region":
		return r.regionMeasure(name, kind, c)
	case name == "":
		return r.ofSystem(kind, c)
	case !isNode || k >= len(r.nodes) || r.nodes[k].owner != nil:
		return ""
	case r.nodes[k].isSource():
		return r.ofSource(r.nodes[k], kind, c)
	case r.nodes[k].isSink():
		return r.ofSink(r.nodes[k], kind, c)
	}
	return r.ofStation(r.nodes[k], kind, c)
}

// address writes a result of a station, or of the network if at is nil.
func (s *jsimReader) address(at *station, c int, metric string) string {
	path := networkAddress
	if at != nil {
		path += member("station", at.name)
	}
	if c != allClasses {
		path += member("class", s.classes[c].name)
	}
	return path + "." + metric
}

// total adds up terms, of which those that are "" are left out. It is "" if all are.
func total(terms []string) string {
	terms = slices.DeleteFunc(terms, func(term string) bool { return term == "" })
	if len(terms) > 1 {
		return call("sum", list(terms...))
	}
	return strings.Join(terms, "")
}

// quotient is "" if either part is.
func quotient(a, b string) string {
	if a == "" || b == "" {
		return ""
	}
	if strings.Contains(b, " / ") || strings.Contains(b, " * ") {
		b = "(" + b + ")"
	}
	return a + " / " + b
}

// eachOf gives a term for class c, or for each class.
func (r *results) eachOf(c int, term func(c int) string) (terms []string) {
	for k := range r.classes {
		if c == k || c == allClasses {
			terms = append(terms, term(k))
		}
	}
	return terms
}

// inChainOf gives a term for each class of the chain of class c, or for each class.
func (r *results) inChainOf(c int, term func(c int) string) (terms []string) {
	for k := range r.classes {
		if c == allClasses || r.chainOf[k] == r.chainOf[c] {
			terms = append(terms, term(k))
		}
	}
	return terms
}

func (r *results) ofSystem(kind string, c int) string {
	switch kind {
	case "System Throughput":
		return r.systemThroughput(c)
	case "System Response Time":
		return r.systemResponse(c)
	case "System Power":
		return quotient(r.systemThroughput(c), r.systemResponse(c))
	case "System Number of Customers", "Customer Number":
		return r.address(nil, c, "in_system_mean")
	}
	return r.lossMeasure(nil, kind, c)
}

// chainReference is the station at which Kendall counts the cycles of a closed class: that of the first class of its
// chain that has jobs.
func (r *results) chainReference(c int) *node {
	for k, class := range r.classes {
		if r.chainOf[k] == r.chainOf[c] && class.population != "" {
			return r.references[k]
		}
	}
	return nil
}

// cyclesAt is the station at which JMT counts the cycles of a closed class, or nil if the class never comes there.
func (r *results) cyclesAt(c int) *node {
	if n := r.references[c]; n != nil && n.visited[c] {
		return n
	}
	return nil
}

// countsAlike reports whether Kendall counts the same cycles of a class as JMT does.
func (r *results) countsAlike(c int) bool {
	n := r.chainReference(c)
	return n == r.cyclesAt(c) || r.cyclesAt(c) == nil && !n.visited[c]
}

// leavesBy lists the sinks that a class reaches.
func (r *results) leavesBy(c int) (sinks []*node) {
	for _, n := range r.nodes {
		if step := n.routings[c]; step != nil {
			for _, next := range step.targets {
				if next.to.isSink() && !slices.Contains(sinks, next.to) {
					sinks = append(sinks, next.to)
				}
			}
		}
	}
	return sinks
}

// systemThroughput counts the jobs that reach a sink, and those of a closed class that reach its own reference station.
func (r *results) systemThroughput(c int) string {
	differs := false
	terms := r.eachOf(c, func(c int) string {
		switch {
		case !r.closed[c] && r.leavesBy(c) == nil, r.closed[c] && r.cyclesAt(c) == nil:
			differs = differs || !r.countsAlike(c)
			return ""
		case r.countsAlike(c):
			return r.address(nil, c, "throughput")
		}
		differs = true
		return r.address(r.cyclesAt(c).station, c, "throughput")
	})
	if c == allClasses && !differs {
		return r.address(nil, c, "throughput")
	}
	return total(terms)
}

// systemResponse is the time from entering to a sink, or from one cycle's end to the next. For closed jobs Little's law
// gives it, with the time at the reference station that Kendall's response leaves out. It has no answer for one class of
// a chain whose cycles end in several.
func (r *results) systemResponse(c int) string {
	if c != allClasses && !r.closed[c] || !slices.Contains(r.closed, true) {
		if r.systemThroughput(c) == "" {
			return ""
		}
		return r.address(nil, c, "response_mean")
	}
	if c != allClasses && total(r.inChainOf(c, r.systemThroughput)) != r.systemThroughput(c) {
		return ""
	}
	jobs := r.inChainOf(c, func(c int) string {
		switch {
		case r.closed[c]:
			return r.address(nil, c, "in_system_mean")
		case r.systemThroughput(c) == "":
			return ""
		}
		return r.address(nil, c, "throughput") + " * " + r.address(nil, c, "response_mean")
	})
	if c == allClasses && !slices.Contains(r.closed, false) {
		jobs = []string{r.address(nil, c, "in_system_mean")}
	}
	return quotient(total(jobs), r.systemThroughput(c))
}

func (r *results) ofSource(n *node, kind string, c int) string {
	if kind != "Throughput" && kind != "Arrival Rate" {
		return ""
	}
	return total(r.eachOf(c, func(c int) string {
		if n.visited[c] {
			return r.address(n.station, c, "throughput")
		}
		if step := n.routings[c]; step != nil { // The source is left out, and the arrivals are those of its target.
			return rateOf(step.targets[0].to.visits[c].arrival)
		}
		return ""
	}))
}

// rateOf writes the rate of an arrival process.
func rateOf(process string) string {
	if rate, isPoisson := argumentOf("poisson", process); isPoisson {
		return rate
	}
	return call("rate", process)
}

// argumentOf gives the argument of an expression that is a call of one function.
func argumentOf(function, expression string) (string, bool) {
	rest, isCall := strings.CutPrefix(expression, function+"(")
	return strings.TrimSuffix(rest, ")"), isCall
}

// ofSink answers for a sink whose classes leave by no other.
func (r *results) ofSink(n *node, kind string, c int) string {
	alone := true
	byClass := func(metrics ...string) string {
		return total(r.eachOf(c, func(c int) string {
			sinks := r.leavesBy(c)
			if !slices.Contains(sinks, n) {
				return ""
			}
			alone = alone && len(sinks) == 1
			var factors []string
			for _, metric := range metrics {
				factors = append(factors, r.address(nil, c, metric))
			}
			return strings.Join(factors, " * ")
		}))
	}
	switch throughput := byClass("throughput"); {
	case !alone || throughput == "":
	case kind == "Throughput per Sink", kind == "Throughput", kind == "Arrival Rate":
		return throughput
	case kind == "Response Time per Sink" && !strings.HasPrefix(throughput, "sum("):
		return byClass("response_mean")
	case kind == "Response Time per Sink":
		return quotient(byClass("throughput", "response_mean"), throughput)
	}
	return ""
}

func (r *results) ofStation(n *node, kind string, c int) string {
	// JMT counts tasks at a join, where Kendall counts jobs, and counts a job at a class switch in its new class.
	if len(n.classes()) == 0 || n.isJoin() || c != allClasses && (!n.visited[c] || n.matrix != nil) {
		return ""
	}
	if expression, differs := r.limitedMeasure(n, kind, c); differs {
		return expression
	}
	own := func(metric string) string { return r.address(n.station, c, metric) }
	switch kind {
	case "Throughput":
		return own("throughput")
	case "Arrival Rate":
		if n.losesJobs() {
			return own("throughput") + " / (1 - " + own("loss_probability") + " - " + own("abandon_probability") + ")"
		}
		return own("throughput")
	case "Utilization":
		if sectionKind(n.service) == "Delay" {
			return own("in_system_mean")
		} else if n.get("servers") != "inf" {
			return own("utilization")
		}
	case "Fork Join Response Time":
		return r.forkToJoin(n, c)
	case "Fork Join Number of Customers":
		if time := r.forkToJoin(n, c); time != "" {
			return own("throughput") + " * (" + time + ")"
		}
	}
	switch kind {
	case "Number of Customers", "Queue Length":
		return own("in_system_mean")
	case "Queue Time":
		return own("wait_mean")
	case "Response Time":
		return own("response_mean")
	case "Residence Time":
		// Kendall's visits are for each job that enters, and JMT's for each that completes.
		return quotient(own("throughput")+" * "+own("response_mean"), r.chainThroughput(c))
	}
	return r.lossMeasure(n, kind, c)
}

func (r *results) chainThroughput(c int) string {
	if c == allClasses {
		return r.systemThroughput(c)
	}
	return total(r.inChainOf(c, r.systemThroughput))
}

// forkToJoin is the mean time from a job's arrival at a fork until its join lets it go. That is the time that remains at
// the fork less the time that remains after the join, if the join has no other jobs and none are lost.
func (r *results) forkToJoin(n *node, c int) string {
	k := slices.IndexFunc(r.splits, func(p *split) bool { return p.origin() == n })
	if k < 0 || r.splits[k].join == nil || slices.ContainsFunc(n.added, func(added *node) bool { return added.drops }) {
		return ""
	}
	join := r.splits[k].join
	irregular := func(p *split) bool {
		meetsThere := p.join != nil && (p.join == join || p.join.owner == join)
		if p.origin() != n {
			return meetsThere
		}
		loses := p.leaks || slices.ContainsFunc(p.stops, func(at stop) bool { return at.node.losesJobs() })
		nested := p.within != nil && p.within.origin() != n
		return !meetsThere || loses || nested
	}
	if join.passed || n.losesJobs() || slices.ContainsFunc(r.splits, irregular) || slices.Contains(r.references, join) {
		return ""
	}
	goesOn := func(step *routing) bool { return step != nil && (len(step.targets) > 1 || !step.reachesSink()) }
	if !slices.ContainsFunc(join.routings, goesOn) {
		return r.address(n.station, c, "remaining_mean")
	}
	return r.address(n.station, c, "remaining_mean") + " - " + r.address(join.station, c, "remaining_mean") + " + " + r.address(join.station, c, "wait_mean")
}

// population is the number of jobs that a class has in the file.
func (s *jsimReader) population(c int) int {
	jobs, _ := strconv.Atoi(s.classes[c].population)
	return jobs
}
