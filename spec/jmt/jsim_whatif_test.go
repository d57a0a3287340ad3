package jmt

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

// analysing adds a what-if analysis of three steps to a model. Each setting is a name, "=" and a value.
func analysing(document, kind string, settings ...string) string {
	text := fmt.Sprintf(`</sim><jmodel><parametric classPath="jmt.gui.%sParametricAnalysis" enabled="true">`, kind)
	for _, setting := range append(settings, "Steps=3") {
		name, value, _ := strings.Cut(setting, "=")
		text += fmt.Sprintf(`<field name="%s" value="%s"/>`, name, value)
	}
	return strings.Replace(document, "</sim>", text+"</parametric></jmodel>", 1)
}

// The values are those of M/M/1, M/M/1/K, M/M/2, M/D/1 and of delays, at the middle step.
func TestWhatIfAnalyses(t *testing.T) {
	const one, ofA, atQ = "Is single class=true", "Class=a", "Station=q"
	response := asking("System Response Time", "", "")
	queue := single(nodeSpec{times: []string{rate(4)}}, response, rate(1))
	circuit := closedModel([]int{2, 4}, []string{"q", "q"}, connect("q", "q")+asking("Throughput", "q", "a"), delay("q", rate(1), rate(1)))
	split := open(slow, connect("in", "p", "out")+connect("p", "q", "out")+asking("Throughput", "q", ""),
		nodeSpec{name: "p", times: fast, routes: []string{empiricalRouting("q", 0.1, "out", 0.9)}}, nodeSpec{name: "q", times: fast})
	for name, c := range map[string]struct {
		document string
		want     float64
	}{
		"one arrival rate":  {analysing(queue, "ArrivalRate", one, ofA, "To=3"), 0.5},
		"all arrival rates": {analysing(queue, "ArrivalRate", "Is single class=false", "To=300"), 0.5},
		"other gaps":        {analysing(single(delay("", rate(1)), asking("Throughput", "q", ""), drawn("Erlang", 4, 2)), "ArrivalRate", one, ofA, "To=4"), 3},
		"one service time":  {analysing(queue, "ServiceTimes", one, ofA, atQ, "To=0.75"), 1},
		"other times":       {analysing(single(nodeSpec{times: []string{drawn("DeterministicDistr", 0.25)}}, response, rate(1)), "ServiceTimes", one, ofA, atQ, "To=0.75"), 0.75},
		"all service times": {analysing(queue, "ServiceTimes", "Is single class=false", atQ, "To=300"), 1},
		"one population":    {analysing(circuit, "NumberOfCustomer", one, ofA, "To=10"), 4},
		"all populations":   {analysing(circuit, "NumberOfCustomer", "Is single class=false", "To=12"), 3},
		"population mix":    {analysing(circuit, "PopulationMix", ofA, "From=0", "To=1"), 3},
		"servers":           {analysing(single(nodeSpec{times: slow}, response, rate(1)), "NumberOfServers", atQ, "From=1", "To=3"), 4.0 / 3},
		"capacity":          {analysing(single(nodeSpec{times: fast, size: 1, rule: "drop"}, asking("Throughput", "q", ""), rate(1)), "TotalStationCapacity", atQ, "From=1", "To=3"), 6.0 / 7},
		"routing":           {analysing(split, "RoutingProbabilities", one, ofA, "Station=p", "Destination station=q", "From=0.2", "To=0.6"), 0.4},
	} {
		t.Run(name, func(t *testing.T) {
			if got := evaluate(t, c.document, "sweep.what_if.column.m[1]"); math.Abs(got-c.want) > 1e-9 {
				t.Errorf("got %v, want %v", got, c.want)
			}
		})
	}
}

func TestSavedStepsOfAllClasses(t *testing.T) {
	const results = `<results><measure name="q_All classes_Throughput"><sample meanValue="1.25" validity="true"/></measure></results></archive>`
	document := single(nodeSpec{times: fast}, strings.Replace(asking("Throughput", "q", ""), `"m"`, `"q_Throughput"`, 1), rate(1))
	text, err := imported(t, strings.Replace(document, "</archive>", results, 1))
	if err != nil || !strings.Contains(string(text), "JMT's estimates: 1.25") {
		t.Errorf("%v\n%s", err, text)
	}
}
