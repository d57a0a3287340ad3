package jmt

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/kendall-queueing/kendall/spec/internal/nettext"
)

// netReader reads a model that has places or transitions. All of it becomes one Petri net, its queues and routers too.
type netReader struct {
	*jsimReader
	petriNet
	placeNames, transitionNames nameIndex
	modes                       []*mode
	parts                       map[*node]*part
	cells                       map[jobsAt]*cell
	unfollowed                  []jobsAt              // reached, but not yet followed further
	turns                       map[*routing][]string // of each round robin: the place that marks each target's turn
}

// petriNet is a net ready to be written, with an output for each measure.
type petriNet struct {
	text    nettext.Net
	outputs []attribute
	// shortLines has, for each waiting line that may outgrow its positions, the mean number of jobs that have none.
	shortLines []attribute
}

type jobsAt struct {
	node  *node
	class int
}

// cell is what the net has for one class at one node.
type cell struct {
	initial       int
	fromStation   bool     // jobs come to it from something other than a transition
	entry, inside string   // the places of the jobs that come, and of those that are let in; they may be the same
	holders       []string // the places of the jobs that are at the node

	arrivals, departures, drops []flow
}

// flow is the jobs that each firing of a transition moves.
type flow struct {
	transition string
	jobs       int
}

func (n *node) isPlace() bool      { return sectionKind(n.input) == "Storage" }
func (n *node) isTransition() bool { return sectionKind(n.input) == "Enabling" }

// isPlaceOrTransition reports whether a node has one of the sections of a Petri net.
func isPlaceOrTransition(e *element) bool {
	return slices.ContainsFunc(e.All("section"), func(section *element) bool {
		return slices.Contains([]string{"Storage", "Linkage", "Enabling", "Timing", "Firing"}, sectionKind(section))
	})
}

func (s *jsimReader) readNet(sim, archive *element) {
	r := &netReader{
		jsimReader: s, placeNames: nameIndex{}, transitionNames: nameIndex{},
		parts: map[*node]*part{}, cells: map[jobsAt]*cell{}, turns: map[*routing][]string{},
	}
	r.text.Name = "model"
	s.petri = &r.petriNet
	// Each step assumes that the earlier ones have found no fault in the file.
	for _, step := range []func(){
		func() { r.readClasses(sim.All("userClass")) },
		func() { r.readNodes(sim.All("node")) },
		func() { r.checkNetNodes(sim) },
		func() { r.connect(sim.All("connection")) },
		r.readModes,
		func() { r.readMarking(sim) },
		r.followJobs,
		r.readParts,
		func() { r.readNetWhatIf(archive.Child("jmodel").Child("parametric")) },
		r.addEntries,
		r.addParts,
		r.addModes,
		func() { r.noteNetMeasures(sim, archive) },
	} {
		if r.err == nil {
			step()
		}
	}
	if len(r.text.Places) == 0 && r.refusals.Empty() {
		r.fail(sim, "no job ever comes to a place or a station; give a closed class a population, or connect a source")
	}
}

// checkNetNodes refuses what needs to tell one job from another, which the tokens of a net cannot.
func (r *netReader) checkNetNodes(sim *element) {
	const where = "the model, which has places and transitions,"
	for _, e := range sim.All("blockingRegion") {
		r.unsupported(e, where, "the finite capacity region "+strconv.Quote(e.Attr("name")))
	}
	for _, n := range r.nodes {
		kinds := [3]string{sectionKind(n.input), sectionKind(n.service), sectionKind(n.output)}
		whole := kinds == [3]string{"Storage", "ServiceTunnel", "Linkage"} || kinds == [3]string{"Enabling", "Timing", "Firing"}
		if isPlaceOrTransition(n.at) && !whole {
			r.fail(n.at, "%s has the sections %q, which make neither a place nor a transition", n.where, kinds)
		}
		if n.isFork() || n.isJoin() {
			r.unsupported(n.at, where, "the fork or join "+strconv.Quote(n.name))
		}
	}
}

// cellOf gives the cell of class c at a node, and notes that the class visits it.
func (r *netReader) cellOf(n *node, c int) *cell {
	at := jobsAt{n, c}
	if r.cells[at] == nil {
		r.cells[at] = &cell{}
		n.visited[c] = true
		r.unfollowed = append(r.unfollowed, at)
	}
	return r.cells[at]
}

// readMarking reads where the jobs start. A closed class that the file puts nowhere starts at its reference station.
func (r *netReader) readMarking(sim *element) {
	placed := make([]int, len(r.classes))
	put := func(at *element, n *node, c, jobs int) {
		if n.isSource() || n.isSink() || n.isTransition() {
			r.fail(at, "jobs of %s start there, but it can hold none", r.classAt(n, c))
		}
		r.cellOf(n, c).initial += jobs
		placed[c] += jobs
	}
	for _, station := range sim.Child("preload").All("stationPopulations") {
		for _, e := range station.All("classPopulation") {
			if r.nonNegative(e, "an initial population", e.Attr("population")) > 0 {
				put(e, r.node(station, station.Attr("stationName")), r.find(r.classNames, e, "class", e.Attr("refClass")), r.count(e, "an initial population", e.Attr("population")))
			}
		}
	}
	r.references = make([]*node, len(r.classes))
	for c, e := range sim.All("userClass") {
		if k, known := r.nodeNames[normalizeName(e.Attr("referenceSource"))]; known {
			r.references[c] = r.nodes[k]
		}
		if placed[c] == 0 && r.population(c) > 0 {
			put(e, r.node(e, e.Attr("referenceSource")), c, r.population(c))
		} else if r.closed[c] && placed[c] != r.population(c) {
			r.note(fmt.Sprintf("Class %q has a population of %d, but its initial state has %d jobs. The net starts from that state.", r.classes[c].name, r.population(c), placed[c]))
		}
	}
}

// followJobs finds the classes that visit each node, from the sources, the initial marking and the arcs of the modes.
func (r *netReader) followJobs() {
	for _, n := range r.nodes {
		if !n.isSource() {
			continue
		}
		for c, strategy := range r.byClass(n.input.Child("parameter")) {
			if !isUnset(strategy) {
				r.cellOf(n, c)
			}
		}
	}
	for ; len(r.unfollowed) > 0 && r.err == nil; r.unfollowed = r.unfollowed[1:] {
		from := r.unfollowed[0]
		if n := from.node; n.isPlace() || n.isTransition() || n.isSink() {
			continue
		}
		for _, way := range r.waysOut(from.node, from.class) {
			if way.to.node.isTransition() {
				r.fail(from.node.at, "%s sends jobs to %s, which is a transition; put a place between them", from.node.where, way.to.node.where)
			}
			r.cellOf(way.to.node, way.to.class).fromStation = true
		}
	}
}

// readNetWhatIf turns a what-if analysis into a sweep, if it leaves the net's arcs as they are.
func (r *netReader) readNetWhatIf(e *element) {
	switch kind := javaClass(e); {
	case e == nil || e.Attr("enabled") == "false":
	case kind == "ArrivalRateParametricAnalysis", kind == "ServiceTimesParametricAnalysis", kind == "SeedParametricAnalysis",
		kind == "NumberOfCustomerParametricAnalysis" && r.populationsCanVary():
		r.readWhatIf(e)
	default:
		r.note(fmt.Sprintf("The file's what-if analysis (%s) is not translated for this net: write it as a sweep.", kind))
	}
}

// populationsCanVary reports whether each population is the tokens of one place, and nothing else depends on it.
func (r *netReader) populationsCanVary() bool {
	for c, n := range r.references {
		start := r.cells[jobsAt{n, c}]
		if r.population(c) > 0 && (start == nil || start.initial != r.population(c) || r.parts[n].hasGate(n)) {
			return false
		}
	}
	return !slices.ContainsFunc(r.nodes, func(n *node) bool { return r.parts[n].order == inTurn || r.parts[n].lifted })
}

// initialTokens writes the jobs with which class c starts at a node. A what-if analysis may have made them a variable.
func (r *netReader) initialTokens(n *node, c int) string {
	population := r.classes[c].population
	if _, err := strconv.Atoi(population); err != nil && population != "" && n == r.references[c] {
		return population
	}
	return strconv.Itoa(r.cellOf(n, c).initial)
}

// affordableMarkings gives the markings up to which an exact solution takes seconds, rounded down to one digit.
// Each marking costs time and memory for each place.
func affordableMarkings(places int) int {
	const most, least, counts = 500_000, 1000, 6_000_000
	markings, unit := max(least, min(most, counts/max(1, places))), 1
	for 10*unit <= markings {
		unit *= 10
	}
	return markings / unit * unit
}

func (p *petriNet) write(w *writer) {
	w.Truncate(w.Len() - 1) // The net brings its own empty line.
	p.text.MaxStates = affordableMarkings(len(p.text.Places))
	p.text.Write(&w.Buffer)
	for _, line := range p.shortLines {
		w.WriteString("\n")
		w.block("check", line.name, func() {
			w.set("condition", line.value+" < "+maxOutOfOrder)
			w.set("message", `"The line outgrows the positions that keep its order, so the results by class are not those of FCFS."`)
		})
	}
	for _, output := range p.outputs {
		w.WriteString("\n")
		w.block("output", output.name, func() { w.set("value", output.value) })
	}
}
