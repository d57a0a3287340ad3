package jmt

import (
	"cmp"
	"slices"
	"strings"
)

// resultAt writes a result of a station, or of one of its classes. It is "" if the class never comes there.
func (s *jsimReader) resultAt(at *station, c int, metric string) string {
	if at == nil || c != allClasses && at.visits[c] == nil {
		return ""
	}
	return s.address(at, c, metric)
}

// sumAt adds up a result over some stations, of which those that are nil are left out.
func (s *jsimReader) sumAt(stations []*station, c int, metric string) string {
	var terms []string
	for _, at := range stations {
		terms = append(terms, s.resultAt(at, c, metric))
	}
	return total(terms)
}

// rateOfFate writes how many jobs of class c meet a fate in a unit of time, from its share of the arrivals at a station.
func (s *jsimReader) rateOfFate(at *station, c int, share string) string {
	v, own := at.visits[c], func(metric string) string { return s.resultAt(at, c, metric) }
	served := "1 - " + own("loss_probability")
	if v.reneges() {
		served += " - " + own("abandon_probability")
	}
	if v.overflow != "" {
		served += " - " + own("overflow_probability")
	}
	return own("throughput") + " * " + own(share) + " / (" + served + ")"
}

// classesAmong lists class c, or all classes, as far as they visit a station.
func classesAmong(at *station, c int) (classes []int) {
	for k, v := range at.visits {
		if v != nil && (c == k || c == allClasses) {
			classes = append(classes, k)
		}
	}
	return classes
}

// sumOverNodes adds up a term for class c, or each class, at a node, or at each if n is nil. A term is "" for 0, and
// the sum is "" unless every term is known. The system's measures leave tasks out, which Kendall's stations do not tell from jobs.
func (s *jsimReader) sumOverNodes(n *node, c int, term func(n *node, c int) (string, bool)) string {
	var terms []string
	for _, at := range s.nodes {
		if n != nil && at != n {
			continue
		}
		for _, k := range classesAmong(at.station, c) {
			own, known := term(at, k)
			if !known || own != "" && n == nil && s.hasTasks(at, k) {
				return ""
			}
			terms = append(terms, own)
		}
	}
	return cmp.Or(total(terms), "0")
}

func (s *jsimReader) hasTasks(n *node, c int) bool {
	return slices.ContainsFunc(s.splits, func(p *split) bool {
		return slices.ContainsFunc(p.stops, func(at stop) bool { return at.node == n && at.class == c })
	})
}

// lossMeasure writes a measure of the jobs that are not served at once, at a node or in the system if n is nil. It is ""
// for a measure of another kind.
func (s *jsimReader) lossMeasure(n *node, kind string, c int) string {
	kind = strings.TrimPrefix(kind, "System ")
	switch kind {
	case "Drop Rate":
		return s.dropRate(n, c)
	case "Balking Rate", "Reneging Rate", "Retrial Rate", "Retrial Orbit Size":
		return s.impatienceRate(n, kind, c)
	}
	return ""
}

// dropRate writes JMT's Drop Rate of a node, which leaves out what its region drops, or the System Drop Rate if n is nil.
// Kendall counts the jobs that balk as lost too, so there is no answer for a class that does both at one node.
func (s *jsimReader) dropRate(n *node, c int) string {
	return s.sumOverNodes(n, c, func(at *node, c int) (string, bool) {
		var terms []string
		if n == nil {
			terms = append(terms, s.regionDrops(at, c))
		}
		drops := at.limit.ownRule(c) == dropped
		if drops {
			terms = append(terms, s.rateOfFate(at.station, c, "loss_probability"))
		}
		return total(terms), !at.drops && (!drops || !at.visits[c].balks())
	})
}

// regionDrops writes the rate at which a region drops the jobs of class c that are bound for a node, or "" if it drops none.
func (s *jsimReader) regionDrops(n *node, c int) string {
	r := s.regionOf(n)
	if r == nil || !r.drops[c] || n.owner != nil || n.isJoin() {
		return ""
	}
	var terms []string
	if door := n.limit.door; door != nil && door.visits[c] != nil {
		terms = append(terms, s.rateOfFate(door, c, "loss_probability"))
	}
	if !n.hasOwnRules() && s.routingsInto(n) != nil {
		terms = append(terms, s.rateOfFate(n.station, c, "loss_probability"))
	}
	return total(terms)
}

// impatienceRate writes one of JMT's measures of balking, reneging and retrials at a node, or in the system if n is nil.
func (s *jsimReader) impatienceRate(n *node, kind string, c int) string {
	return s.sumOverNodes(n, c, func(at *node, c int) (string, bool) {
		v := at.visits[c]
		retrials := s.resultAt(at.station, c, "throughput") + " * (" + s.resultAt(at.station, c, "tries_mean") + " - 1)"
		switch {
		case kind == "Balking Rate" && v.balks() && at.owner == nil:
			return s.rateOfFate(at.station, c, "loss_probability"), at.limit.ownRule(c) != dropped
		case kind == "Reneging Rate" && v.reneges():
			return s.rateOfFate(at.station, c, "abandon_probability"), true
		case kind == "Retrial Rate" && v.retries():
			return retrials, true
		case kind == "Retrial Orbit Size" && v.retries(): // by Little's law
			return retrials + " * " + call("mean", v.retry), true
		}
		return "", true
	})
}

// regionMeasure writes one of JMT's measures of a finite capacity region. Its jobs and its response time include the
// wait in front of it, and its capacity and memory do not.
func (r *results) regionMeasure(name, kind string, c int) string {
	k := slices.IndexFunc(r.regions, func(limited region) bool { return limited.name == name && limited.at != nil })
	if k < 0 {
		return ""
	}
	limited := &r.regions[k]
	var gates []*station
	var drops []string
	for _, n := range limited.members {
		gates = append(gates, n.limit.regionGate)
		for _, class := range classesAmong(n.station, c) {
			drops = append(drops, r.regionDrops(n, class))
		}
	}
	waiting, inside, admitted := r.sumAt(gates, c, "in_system_mean"), r.jobsInside(limited, c), r.sumAt(gates, c, "throughput")
	if limited.bypassed {
		admitted = ""
	} else if admitted != "" && total(drops) != "" {
		admitted = call("sum", list(admitted, "-"+total(drops)))
	}
	present := ""
	if inside != "" {
		present = total([]string{waiting, inside})
	}
	switch kind {
	case "Drop Rate":
		return cmp.Or(total(drops), "0")
	case "Throughput":
		return admitted
	case "Number of Customers", "Queue Length":
		return present
	case "Response Time":
		return quotient(present, admitted)
	case "Residence Time":
		return quotient(present, r.chainThroughput(c))
	case "FCR Capacity", "FCR Total Weight":
		return r.amountInside(limited, limited.weights)
	case "FCR Memory", "FCR Memory Occupation":
		return r.amountInside(limited, limited.sizes)
	}
	return ""
}

// jobsInside writes the mean number of jobs of a class in a region. It is "" for one class among those that fork or switch there.
func (s *jsimReader) jobsInside(r *region, c int) string {
	if c == allClasses && r.capacity > 0 {
		return networkAddress + member("region", r.name) + ".in_system_mean"
	}
	var stations []*station
	for _, n := range r.members {
		if n.isFork() || c != allClasses && slices.ContainsFunc(n.switches, func(row []weighted[int]) bool { return row != nil }) {
			return ""
		}
		if len(n.classes()) > 0 {
			stations = append(stations, n.station, n.limit.door, n.limit.gate)
		}
	}
	return s.sumAt(stations, c, "in_system_mean")
}

// amountInside writes the mean sum of the weights or the sizes of a region's jobs.
func (s *jsimReader) amountInside(r *region, amounts []float64) string {
	if slices.Min(amounts) == slices.Max(amounts) && s.jobsInside(r, allClasses) != "" {
		return strings.TrimPrefix(decimal(amounts[0])+" * ", "1 * ") + s.jobsInside(r, allClasses)
	}
	var terms []string
	for c, amount := range amounts {
		if !r.visitedBy(c) {
			continue
		}
		jobs := s.jobsInside(r, c)
		if jobs == "" {
			return ""
		}
		terms = append(terms, decimal(amount)+" * "+jobs)
	}
	return total(terms)
}

// limitedMeasure writes a measure of a node whose limits make it differ from the station's own result, and reports
// whether it does. JMT counts a job from the moment that it asks for room, but not in the queue until it has got it.
func (r *results) limitedMeasure(n *node, kind string, c int) (expression string, differs bool) {
	l, retries := &n.limit, n.some((*visit).retries)
	switch kind {
	case "Arrival Rate":
		return "", retries || l.region != 0 && r.routingsInto(n) != nil
	case "Queue Time":
		return "", l.merged || l.miscounted || l.front != nil && l.own != nil
	case "Number of Customers", "Queue Length", "Response Time", "Residence Time":
	default:
		return "", false
	}
	jobs := r.sumAt(append([]*station{n.station}, l.front...), c, "in_system_mean")
	switch {
	case l.miscounted:
		return "", true
	case kind != "Response Time" && kind != "Residence Time":
		return jobs, true
	case retries:
		return "", true
	case l.front == nil || l.own == nil:
		return "", false
	case n.some((*visit).reneges): // Little's law would count the time of the jobs that give up.
		return "", true
	case kind == "Response Time":
		return quotient(jobs, r.address(n.station, c, "throughput")), true
	}
	return quotient(jobs, r.chainThroughput(c)), true
}

// losesJobs reports whether some of the jobs that come to a node may leave unserved.
func (n *node) losesJobs() bool {
	return n.limit.rule == drop || n.some(func(v *visit) bool { return v.whenFull != "" || v.balks() || v.reneges() })
}
