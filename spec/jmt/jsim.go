package jmt

import (
	"fmt"
	"slices"
	"strconv"
)

// jsimReader reads a model of JMT's simulator.
type jsimReader struct {
	*reader
	classNames, nodeNames nameIndex
	closed                []bool
	priorities            []int
	references            []*node // of each closed class
	nodes                 []*node // those of the file, and then the added ones
	splits                []*split
	measures              []measure
	oldEstimates          bool
	analysed              string // the kind of the what-if analysis, if one is enabled
}

// node is a node of the file, with its input, service and output sections, or one that the translation adds.
type node struct {
	*station
	at                     *element
	where                  string
	input, service, output *element
	targets                []*node
	routings               []*routing        // by class; nil for a class that never leaves from here
	visited                []bool            // by class
	switches               [][]weighted[int] // by class; nil for one that keeps its class
	strategies, matrix     []*element        // of routing and of switching, by class
	servers                int
	limit                  limit

	owner *node   // of an added node: the node of the file whose work it does
	added []*node // of a node of the file: those that it owns

	passed bool // of a join: whole jobs come to it too
	drops  bool // of an added node: it turns every job away
}

type weighted[T any] struct {
	to     T
	weight float64
}

func sectionKind(e *element) string { return e.Attr("className") }

func (n *node) isSource() bool { return sectionKind(n.input) == "RandomSource" }
func (n *node) isSink() bool   { return sectionKind(n.input) == "JobSink" }
func (n *node) isJoin() bool   { return sectionKind(n.input) == "Join" }
func (n *node) isFork() bool   { return sectionKind(n.output) == "Fork" }

// classes lists the classes that visit a node.
func (n *node) classes() (classes []int) {
	for c, visits := range n.visited {
		if visits {
			classes = append(classes, c)
		}
	}
	return classes
}

func (r *reader) readJSIM(sim, archive *element) {
	r.title = "JSIM"
	s := &jsimReader{reader: r, classNames: nameIndex{}, nodeNames: nameIndex{}, oldEstimates: hasOldEstimates(archive)}
	parametric := archive.Child("jmodel").Child("parametric")
	if parametric.Attr("enabled") != "false" {
		s.analysed = javaClass(parametric)
	}
	classes, nodes, connections := sim.All("userClass"), sim.All("node"), sim.All("connection")
	if len(classes) == 0 || len(nodes) == 0 {
		r.fail(sim, "the model has no classes or no stations")
	} else if len(classes)*(len(nodes)+len(connections)) > maxCells {
		r.fail(sim, "classes × (nodes + connections) is more than %d", maxCells)
	}
	for _, e := range sim.Children {
		if !slices.Contains([]string{"userClass", "node", "connection", "measure", "blockingRegion", "preload"}, e.Name) {
			r.unsupported(e, "the model", "a <"+e.Name+">")
		}
	}
	if r.err == nil && slices.ContainsFunc(nodes, isPlaceOrTransition) {
		s.readNet(sim, archive)
		return
	}
	// Each step assumes that the earlier ones have found no fault in the file.
	for _, step := range []func(){
		func() { s.readClasses(classes) },
		func() { s.readNodes(nodes) },
		func() { s.connect(connections) },
		func() { s.markVisited(classes) },
		s.arrangeForks,
		s.readStations,
		func() { s.readRegions(sim) },
		s.writeForks,
		s.writeRoutes,
		func() { s.noteMeasures(sim, archive) },
		func() { s.readWhatIf(parametric) },
	} {
		if r.err == nil {
			step()
		}
	}
}

func (s *jsimReader) readClasses(classes []*element) {
	for _, e := range classes {
		c := class{name: s.declare(s.classNames, e, "classes")}
		closed, priority := e.Attr("type") == "closed", 0
		if closed {
			what := fmt.Sprintf("the population of class %q", c.name)
			if s.nonNegative(e, what, e.Attr("customers")) > 0 {
				c.population = strconv.Itoa(s.count(e, what, e.Attr("customers")))
			}
		} else if e.Attr("type") != "open" {
			s.fail(e, "class %q is of the type %q, but must be open or closed", c.name, e.Attr("type"))
		}
		if text := e.Attr("priority"); text != "" {
			priority = s.count(e, fmt.Sprintf("the priority of class %q", c.name), text)
		}
		s.classes = append(s.classes, c)
		s.closed = append(s.closed, closed)
		s.priorities = append(s.priorities, priority)
	}
}

// sections lists the supported kinds of input, service and output section.
var sections = [3][]string{
	{"Queue", "RandomSource", "JobSink", "Join", "Storage", "Enabling"},
	{"Server", "PSServer", "PreemptiveServer", "Delay", "ServiceTunnel", "LogTunnel", "ClassSwitch", "Timing"},
	{"Router", "Fork", "Linkage", "Firing"},
}

func (s *jsimReader) newNode(name string, at *element) *node {
	classes := len(s.classes)
	n := &node{at: at, where: fmt.Sprintf("node %q", name), routings: make([]*routing, classes), visited: make([]bool, classes)}
	n.station = &station{name: name, visits: make([]*visit, classes)}
	n.switches = make([][]weighted[int], classes)
	s.nodes = append(s.nodes, n)
	return n
}

func (s *jsimReader) readNodes(nodes []*element) {
	for _, e := range nodes {
		n := s.newNode(s.declare(s.nodeNames, e, "nodes"), e)
		found := e.All("section")
		for k, part := range found {
			if k >= len(sections) || !slices.Contains(sections[k], sectionKind(part)) {
				s.unsupported(part, n.where, "a section of the kind "+strconv.Quote(sectionKind(part)))
			}
		}
		found = append(found, nil, nil, nil)
		n.input = found[0]
		n.service = found[1]
		n.output = found[2]
		if n.output == nil && !n.isSink() {
			s.fail(e, "%s needs an input, a service and an output section", n.where)
		}
		if sectionKind(n.output) == "Router" {
			n.strategies = s.byClass(n.output.Child("parameter"))
		}
		if sectionKind(n.service) == "ClassSwitch" {
			n.matrix = s.byClass(n.service.Child("parameter"))
		}
	}
}

// addNode adds a node that takes no time, and does a part of another's work. Its name is that of the other with a suffix.
func (s *jsimReader) addNode(to *node, suffix, note string) *node {
	owner := to
	if to.owner != nil {
		owner = to.owner
	}
	if len(s.nodes)*len(s.classes) > maxCells {
		s.fail(owner.at, "classes × nodes, with the nodes that the translation adds, is more than %d", maxCells)
		return to
	}
	n := s.newNode(s.nodeNames.addUnique(owner.name+" "+suffix), owner.at)
	n.where = owner.where
	n.note = "Added: " + note
	n.owner = owner
	owner.added = append(owner.added, n)
	return n
}

func (s *jsimReader) node(at *element, name string) *node {
	n := s.nodes[s.find(s.nodeNames, at, "node", name)]
	if n.owner != nil {
		s.fail(at, "there is no node called %q", name)
	}
	return n
}

func (s *jsimReader) connect(connections []*element) {
	made := map[[2]*node]bool{}
	for _, e := range connections {
		from, to := s.node(e, e.Attr("source")), s.node(e, e.Attr("target"))
		if to.isSource() || from.isSink() {
			s.fail(e, "a connection leads into a source or out of a sink")
		}
		if !made[[2]*node{from, to}] {
			made[[2]*node{from, to}] = true
			from.targets = append(from.targets, to)
		}
	}
}
