package jmt

import (
	"cmp"
	"fmt"
	"strings"
)

// The functions in this file build the places and transitions of JMT's files. The classes are a, b, ….

func array(name string, items ...string) string {
	return fmt.Sprintf(`<parameter array="true" classPath="jmt.engine.x" name="%s">%s</parameter>`, name, strings.Join(items, ""))
}

// limitedPlace has a capacity in all, a rule for each of two classes, and capacities by class.
func limitedPlace(name string, total int, rule string, capacities ...int) string {
	var limits []string
	for _, capacity := range capacities {
		limits = append(limits, scalar("capacity", capacity))
	}
	storage := sectionOf("Storage", parameter("totalCapacity", total), array("capacities", limits...), array("dropRules", scalar("dropRule", rule), scalar("dropRule", rule)))
	return fmt.Sprintf(`<node name="%s">%s%s%s</node>`, name, storage, sectionOf("ServiceTunnel"), sectionOf("Linkage"))
}

func places(names ...string) (text string) {
	for _, name := range names {
		text += limitedPlace(name, -1, "drop")
	}
	return text
}

// modeSpec describes a mode. Arcs such as "p:1,0 q:2" give each node's weights by class. The defaults are no time, unlimited
// servers and a weight of 1.
type modeSpec struct {
	input, inhibit, output, time string
	servers, priority            int
	weight                       float64
}

// transitionOf writes a transition and its connections. Its modes are m1, m2, ….
func transitionOf(name string, modes ...modeSpec) string {
	connections := ""
	each := func(parameter string, item func(m modeSpec) string) string {
		var items []string
		for _, m := range modes {
			items = append(items, item(m))
		}
		return array(parameter, items...)
	}
	matrix := func(arcs string, leads bool) string {
		var vectors []string
		for _, arc := range strings.Fields(arcs) {
			other, weights, _ := strings.Cut(arc, ":")
			var entries []string
			for _, weight := range strings.Split(weights, ",") {
				entries = append(entries, scalar("entry", weight))
			}
			vectors = append(vectors, of("TransitionVector", scalar("stationName", other), of("Integer", entries...)))
			if leads {
				connections += connect(name, other)
			} else {
				connections += connect(other, name)
			}
		}
		return of("TransitionMatrix", of("TransitionVector", vectors...))
	}
	count := 0
	sections := sectionOf("Enabling",
		each("enablingConditions", func(m modeSpec) string { return matrix(m.input, false) }),
		each("inhibitingConditions", func(m modeSpec) string { return matrix(m.inhibit, false) }))
	sections += sectionOf("Timing",
		each("modeNames", func(modeSpec) string {
			count++
			return scalar("modeName", fmt.Sprint("m", count))
		}),
		each("numbersOfServers", func(m modeSpec) string { return scalar("n", cmp.Or(m.servers, -1)) }),
		each("timingStrategies", func(m modeSpec) string { return cmp.Or(m.time, of("ZeroServiceTimeStrategy")) }),
		each("firingPriorities", func(m modeSpec) string { return scalar("p", m.priority) }),
		each("firingWeights", func(m modeSpec) string { return scalar("w", cmp.Or(m.weight, 1)) }))
	sections += sectionOf("Firing", each("firingOutcomes", func(m modeSpec) string { return matrix(m.output, true) }))
	return fmt.Sprintf(`<node name="%s">%s</node>%s`, name, sections, connections)
}

// handOver is a place p, from which a transition at once passes the classes a and b on to a node.
func handOver(to string) string {
	return places("p") + transitionOf("t", modeSpec{input: "p:1,0", output: to + ":1,0"}, modeSpec{input: "p:0,1", output: to + ":0,1"})
}

// queueInNet has a queue q of two classes, whose jobs then think at d.
func queueInNet(a, b int, q nodeSpec, rest string) string {
	q.name = "q"
	return closedModel([]int{a, b}, []string{"d", "d"}, handOver("q")+connect("q", "d", "p")+rest, q, delay("d", rate(1), rate(0.5)))
}
