package jmt

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/hashicorp/hcl/v2/hclwrite"

	"github.com/kendall-queueing/kendall/spec/internal/quote"
)

const (
	networkAddress = "network.model"
	zeroTime       = "deterministic(0)"
)

// network is a model ready to be written. Its values are HCL expressions, and "" leaves an attribute out.
type network struct {
	title, description string
	notes              []string
	classes            []class
	stations           []*station
	regions            []region
	traces             []trace
	whatIf             *whatIf
	petri              *petriNet // written in place of the classes and stations, if the file has places or transitions
}

type class struct{ name, population, reference, priority string }

type station struct {
	name, note string
	attributes []attribute
	visits     []*visit // by class; nil for a class that never visits
}

type attribute struct{ name, value string }

type visit struct {
	arrival, service, weight, balk, need, switches, route, routing, patience, overflow, whenFull, retry string

	loadDependent bool // in the file; JMT's what-if analyses leave such a service as it is
}

// whatIf is a sweep of the variable x.
type whatIf struct {
	description, defaultValue string
	values                    string   // a list
	outputs                   []string // the entries of an object; nil for the usual ones
	mayEmpty                  bool     // a closed class may have no jobs
}

func (s *station) set(name, value string) {
	s.attributes = slices.DeleteFunc(s.attributes, func(a attribute) bool { return a.name == name })
	s.attributes = append(s.attributes, attribute{name, value})
}

// get gives the value of an attribute, or "".
func (s *station) get(name string) string {
	for _, a := range s.attributes {
		if a.name == name {
			return a.value
		}
	}
	return ""
}

// note adds a line to the comments at the top, unless it is "" or is there already.
func (n *network) note(text string) {
	if text != "" && !slices.Contains(n.notes, text) {
		n.notes = append(n.notes, text)
	}
}

// addRouter adds a station that takes no time.
func (n *network) addRouter(name, note string) *station {
	s := &station{name: name, note: note, visits: make([]*visit, len(n.classes))}
	s.set("servers", "inf")
	n.stations = append(n.stations, s)
	return s
}

func decimal(x float64) string {
	if x >= 1e-4 && x < 1e15 {
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}

// ratio writes a / b as a decimal if a short one says it exactly, else as a division.
func ratio(a, b float64) string {
	if short, _ := strconv.ParseFloat(strconv.FormatFloat(a/b, 'g', 6, 64), 64); b == 1 || short == a/b && a/b < 1e300 {
		return decimal(a / b)
	}
	return decimal(a) + " / " + decimal(b)
}

func list(items ...string) string { return "[" + strings.Join(items, ", ") + "]" }

func call(function string, arguments ...string) string {
	return function + "(" + strings.Join(arguments, ", ") + ")"
}

func entry(name, value string) string { return quote.Key(name) + " = " + value }

func object(entries ...string) string {
	if len(entries) == 0 {
		return "{}"
	}
	return "{ " + strings.Join(entries, ", ") + " }"
}

// member writes the step to a station or a class in an expression.
func member(kind, name string) string {
	if quote.Key(name) == name {
		return "." + kind + "." + name
	}
	return "." + kind + "[" + quote.String(name) + "]"
}

type writer struct{ bytes.Buffer }

func (w *writer) comment(text string) {
	printable := func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}
	if text != "" {
		fmt.Fprintf(w, "# %s\n", strings.TrimRight(strings.Map(printable, text), " "))
	}
}

func (w *writer) set(name, value string) {
	switch {
	case value == "":
	case name == "retry": // a block, of which the value is the delay
		fmt.Fprintf(w, "retry { delay = %s }\n", value)
	default:
		fmt.Fprintf(w, "%s = %s\n", name, value)
	}
}

func (w *writer) block(kind, name string, body func()) {
	fmt.Fprintf(w, "%s %s {\n", kind, quote.String(name))
	start := w.Len()
	body()
	if w.Len() == start {
		w.Truncate(start - 1)
	}
	w.WriteString("}\n")
}

func (n *network) write() []byte {
	w := &writer{}
	w.comment("Imported from " + n.title + ". Times are in JMT's own unit, which Kendall calls a second.")
	for _, note := range n.notes {
		w.comment(note)
	}
	w.WriteString("\n")
	if n.whatIf != nil {
		w.block("variable", "x", func() {
			w.set("description", quote.String(n.whatIf.description))
			w.set("default", n.whatIf.defaultValue)
		})
		w.WriteString("\n")
	}
	n.writeTraces(w)
	if n.petri != nil {
		n.petri.write(w)
	} else {
		w.block("network", "model", func() { n.writeBody(w) })
	}
	if n.whatIf != nil {
		n.writeSweep(w)
	}
	return hclwrite.Format(w.Bytes())
}

func (n *network) writeBody(w *writer) {
	if n.description != "" {
		w.set("description", quote.String(n.description)+"\n")
	}
	for _, c := range n.classes {
		w.block("class", c.name, func() {
			w.set("population", c.population)
			if c.reference != "" {
				w.set("reference", quote.String(c.reference))
			}
			w.set("priority", c.priority)
		})
	}
	for _, s := range n.stations {
		w.WriteString("\n")
		w.comment(s.note)
		w.block("station", s.name, func() { n.writeStation(w, s) })
	}
	for _, r := range n.regions {
		n.writeRegion(w, r)
	}
}

// writeStation writes a station. An attribute that all its classes share is written once, and the others in class
// blocks.
func (n *network) writeStation(w *writer, s *station) {
	for _, a := range s.attributes {
		w.set(a.name, a.value)
	}
	visits := slices.DeleteFunc(slices.Clone(s.visits), func(v *visit) bool { return v == nil })
	attributes := []string{"arrival", "service", "weight", "balk", "need", "switch", "route", "routing", "patience", "overflow", "when_full", "retry"}
	values := func(v *visit) []string {
		return []string{v.arrival, v.service, v.weight, v.balk, v.need, v.switches, v.route, v.routing, v.patience, v.overflow, v.whenFull, v.retry}
	}
	shared := make([]bool, len(attributes))
	for k, name := range attributes {
		// With several classes, arrival stays in the class blocks: on the station it would apply to every open class,
		// even one that does not visit. Only a class takes a weight, and its when_full is an exception to the station's.
		shared[k] = len(visits) > 0 && name != "weight" && name != "when_full" && (name != "arrival" || len(n.classes) == 1) &&
			!slices.ContainsFunc(visits, func(v *visit) bool { return values(v)[k] != values(visits[0])[k] })
		if shared[k] {
			w.set(name, values(visits[0])[k])
		}
	}
	for c, v := range s.visits {
		if v == nil {
			continue
		}
		var own writer
		for k, value := range values(v) {
			if !shared[k] {
				own.set(attributes[k], value)
			}
		}
		if own.Len() > 0 {
			w.block("class", n.classes[c].name, func() { w.Write(own.Bytes()) })
		}
	}
}

// usualOutputs are those of a sweep for a file that asks for no measures.
func (n *network) usualOutputs() []string {
	outputs := []string{"throughput = " + networkAddress + ".throughput", "response = " + networkAddress + ".response_mean"}
	for _, s := range n.stations {
		if s.note == "" {
			outputs = append(outputs, entry(s.name+" jobs", networkAddress+member("station", s.name)+".in_system_mean"))
		}
	}
	return outputs
}

func (n *network) writeSweep(w *writer) {
	outputs := n.whatIf.outputs
	if outputs == nil {
		outputs = n.usualOutputs()
	}
	w.WriteString("\n")
	w.block("sweep", "what_if", func() {
		w.set("vary", object("x = "+n.whatIf.values))
		w.set("outputs", "{\n"+strings.Join(outputs, "\n")+"\n}")
	})
}
