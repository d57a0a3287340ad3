package jmt

import (
	"cmp"
	"fmt"
	"strings"
)

// The functions in this file build the parts of JMT's files.

func scalar(name string, x any) string {
	return fmt.Sprintf(`<subParameter classPath="java.lang.Double" name="%s"><value>%v</value></subParameter>`, name, x)
}

func of(class string, parts ...string) string {
	return fmt.Sprintf(`<subParameter classPath="jmt.engine.%s" name="x">%s</subParameter>`, class, strings.Join(parts, ""))
}

func parameter(name string, x any) string {
	return fmt.Sprintf(`<parameter classPath="java.lang.Integer" name="%s"><value>%v</value></parameter>`, name, x)
}

// perClass returns the items to the classes a, b, ….
func perClass(name string, items ...string) string {
	text := fmt.Sprintf(`<parameter array="true" classPath="jmt.engine.%s" name="%[1]s">`, name)
	for c, item := range items {
		text += fmt.Sprintf("<refClass>%c</refClass>%s", 'a'+c, item)
	}
	return text + "</parameter>"
}

func drawn(kind string, values ...float64) string {
	var parts []string
	for _, x := range values {
		parts = append(parts, scalar("p", x))
	}
	return of("ServiceTimeStrategy", of(kind), of(kind+"Par", parts...))
}

func rate(x float64) string { return drawn("Exponential", x) }

var random = of("RandomStrategy")

func empiricalRouting(pairs ...any) string {
	var entries []string
	for k := 0; k < len(pairs); k += 2 {
		entries = append(entries, of("EmpiricalEntry", scalar("stationName", pairs[k]), scalar("probability", pairs[k+1])))
	}
	return of("EmpiricalStrategy", of("EmpiricalEntry", entries...))
}

func sectionOf(kind string, parameters ...string) string {
	return fmt.Sprintf(`<section className="%s">%s</section>`, kind, strings.Join(parameters, ""))
}

// nodeSpec describes a node. The defaults are an unlimited queue, one server and random routing.
type nodeSpec struct {
	name, rule, order, input, middle string
	first, last                      string // the input and output sections, if they are no queue and router
	size                             int
	times, routes                    []string
}

func (b nodeSpec) xml(classes int) string {
	each := func(item, usual string) []string {
		if item == "" {
			item = usual
		}
		return strings.Split(strings.Repeat(item+"\x00", classes), "\x00")[:classes]
	}
	if b.size == 0 {
		b.size = -1
	}
	if b.routes == nil {
		b.routes = each(random, "")
	}
	if b.middle == "" {
		b.middle = sectionOf("Server", parameter("maxJobs", 1), perClass("ServiceStrategy", b.times...))
	}
	if b.order != "" {
		b.order = of(b.order)
	}
	input := sectionOf("Queue", parameter("size", b.size), perClass("dropStrategies", each(scalar("dropStrategy", b.rule), "")...),
		perClass("QueuePutStrategy", each(b.order, of("TailStrategy"))...), b.input)
	output := sectionOf("Router", perClass("RoutingStrategy", b.routes...))
	return fmt.Sprintf(`<node name="%s">%s%s%s</node>`, b.name, cmp.Or(b.first, input), b.middle, cmp.Or(b.last, output))
}

func connect(names ...string) (text string) {
	for k := 1; k < len(names); k++ {
		text += fmt.Sprintf(`<connection source="%s" target="%s"/>`, names[k-1], names[k])
	}
	return text
}

// open writes a model with a source "in", a sink "out" and a class for each arrival. Later classes have higher priority.
func open(arrivals []string, rest string, boxes ...nodeSpec) string {
	text, routes := "<archive><sim>", []string{}
	for c := range arrivals {
		text += fmt.Sprintf(`<userClass name="%c" type="open" priority="%d" referenceSource="in"/>`, 'a'+c, 5*c)
		routes = append(routes, random)
	}
	text += `<node name="out">` + sectionOf("JobSink") + `</node><node name="in">` + sectionOf("RandomSource", perClass("ServiceStrategy", arrivals...)) +
		sectionOf("ServiceTunnel") + sectionOf("Router", perClass("RoutingStrategy", routes...)) + "</node>"
	for _, b := range boxes {
		text += b.xml(len(arrivals))
	}
	return text + rest + "</sim></archive>"
}

// single is one node q between the source and the sink.
func single(b nodeSpec, rest string, arrivals ...string) string {
	b.name = "q"
	return open(arrivals, connect("in", "q", "out")+rest, b)
}

func regionOf(jobs int, drops bool, more string) string {
	return fmt.Sprintf(`<blockingRegion name="r"><regionNode nodeName="q"/><globalConstraint maxJobs="%d"/>`+
		`<dropRules jobClass="a" dropThisClass="%v"/>%s</blockingRegion>`, jobs, drops, more)
}

// mva writes a JMVA model of one class c.
func mva(class, rest string, stations ...string) string {
	return "<model><parameters><classes>" + class + "</classes><stations>" + strings.Join(stations, "") + "</stations></parameters>" + rest + "</model>"
}

func center(kind, name, times string, visits float64) string {
	item := "servicetime"
	if kind == "ldstation" {
		item = "servicetimes"
	}
	return fmt.Sprintf(`<%s name="%s"><servicetimes><%s customerclass="c">%s</%[3]s></servicetimes>`+
		`<visits><visit customerclass="c">%[5]v</visit></visits></%[1]s>`, kind, name, item, times, visits)
}

// closedModel writes a model whose classes a, b, … have these populations and reference stations.
func closedModel(populations []int, references []string, rest string, boxes ...nodeSpec) string {
	text := "<archive><sim>"
	for c, jobs := range populations {
		text += fmt.Sprintf(`<userClass name="%c" type="closed" customers="%d" referenceSource="%s"/>`, 'a'+c, jobs, references[c])
	}
	for _, b := range boxes {
		text += b.xml(len(populations))
	}
	return text + rest + "</sim></archive>"
}

func delay(name string, times ...string) nodeSpec {
	return nodeSpec{name: name, middle: sectionOf("Delay", perClass("ServiceStrategy", times...))}
}

// asking is the measure "m" of a node and a class, either of which may be "".
func asking(kind, node, class string) string {
	return fmt.Sprintf(`<measure name="m" type="%s" referenceNode="%s" referenceUserClass="%s"/>`, kind, node, class)
}
