package pnml

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/internal/lazy"
	"github.com/kendall-queueing/kendall/spec/internal/nettext"
	"github.com/kendall-queueing/kendall/spec/xmlfile"
)

// PNML has no standard for time. Two dialects are read: PIPE's labels, and the properties that ProM and PM4Py
// put in a <toolspecific> of the tool StochasticPetriNet.

// pipeLabels are the labels with which PIPE times a transition.
var pipeLabels = []string{"timed", "rate", "infiniteServer", "priority"}

// readTiming reads when a transition fires. The result is empty if the file does not say.
func (n *net) readTiming(e *xmlfile.Element) (nettext.Timing, error) {
	if properties := stochasticProperties(e); properties != nil {
		return n.stochasticTiming(e, properties)
	}
	for _, data := range e.All("toolspecific") {
		if holdsTiming(data) {
			return nettext.Timing{}, data.Errorf("the transition %q is timed in the way of the tool %q, which cannot be imported; "+
				"remove that <toolspecific>, and give the transition a rate, a delay or a weight in the model", e.Attr("id"), data.Attr("tool"))
		}
	}
	if e.Child("timed") != nil {
		return n.pipeTiming(e)
	}
	return nettext.Timing{}, nil
}

var timingWord = lazy.Regexp(`(?i)rate$|delay|distribution|duration|^time$|^timed|stochastic|^priority$|^[el]ft$`)

// holdsTiming says whether a tool's own data has a setting that is named like a time, and is not off or 0.
func holdsTiming(e *xmlfile.Element) bool {
	setting := cmp.Or(content(e), e.Attr("value"))
	off := slices.Contains([]string{"0", "0.0", "false"}, setting)
	if !off && (timingWord().MatchString(e.Name) || timingWord().MatchString(e.Attr("key")) || timingWord().MatchString(e.Attr("id"))) {
		return true
	}
	return slices.ContainsFunc(e.Children, holdsTiming)
}

// pipeTiming reads PIPE's labels. Its rate is the weight of a transition that is not timed.
func (n *net) pipeTiming(e *xmlfile.Element) (timing nettext.Timing, err error) {
	rates, err := numbers(e, "rate", cmp.Or(content(e.Child("rate")), "1"), 1)
	if err != nil {
		return timing, err
	}
	if content(e.Child("timed")) != "true" {
		timing.Weight = decimal(rates[0])
		timing.Precedence = n.readCount(e, "priority", 1)
		return timing, nil
	}
	timing.Rate = decimal(rates[0])
	if content(e.Child("infiniteServer")) == "true" {
		timing.Servers = "inf"
	}
	return timing, nil
}

// stochasticProperties gives the properties of the tool StochasticPetriNet, or nil.
func stochasticProperties(e *xmlfile.Element) (properties map[string]string) {
	for _, data := range e.All("toolspecific") {
		if data.Attr("tool") != "StochasticPetriNet" {
			continue
		}
		properties = map[string]string{}
		for _, property := range data.All("property") {
			properties[property.Attr("key")] = property.Content()
		}
	}
	return properties
}

// timeUnits gives ProM's units in seconds.
var timeUnits = map[string]float64{
	"": 1, "unspecified": 1, "nanoseconds": 1e-9, "milliseconds": 1e-3, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86400,
}

// stochasticTiming reads a transition's properties. The parameter of an exponential is its mean in ProM, and its rate
// in PM4Py. Only ProM gives the net itself properties, which tells the two apart.
func (n *net) stochasticTiming(e *xmlfile.Element, properties map[string]string) (timing nettext.Timing, err error) {
	unit, known := timeUnits[strings.ToLower(n.properties["timeUnit"])]
	if !known {
		return timing, e.Errorf("the net's time unit %q cannot be imported; save it in seconds, minutes, hours or days", n.properties["timeUnit"])
	}
	kind := properties["distributionType"]
	count, known := map[string]int{"IMMEDIATE": 0, "EXPONENTIAL": 1, "DETERMINISTIC": 1, "UNIFORM": 2}[kind]
	policy := n.properties["executionPolicy"]
	switch {
	case !known || kind == "UNIFORM" && n.properties == nil: // outside ProM, its second parameter may be the end or the width
		return timing, e.Errorf("the transition %q has the distribution %q, which cannot be imported; make it EXPONENTIAL, and change its delay in the model", e.Attr("id"), kind)
	case policy != "" && !strings.Contains(policy, "enabling") && (kind != "EXPONENTIAL" && kind != "IMMEDIATE" || !strings.Contains(policy, "race")):
		return timing, e.Errorf("the net's execution policy is %q; only a race with enabling memory can be imported", policy)
	case kind == "IMMEDIATE":
		weights, err := numbers(e, "weight", cmp.Or(properties["weight"], "1"), 1)
		if err != nil {
			return timing, err
		}
		priorities, err := numbers(e, "priority", cmp.Or(properties["priority"], "0"), 1)
		if err != nil {
			return timing, err
		}
		return nettext.Timing{Weight: decimal(weights[0]), Precedence: int(min(priorities[0], maxCount))}, nil
	}
	p, err := numbers(e, "distributionParameters", properties["distributionParameters"], count)
	switch {
	case err != nil:
	case kind == "DETERMINISTIC":
		timing.Delay = "deterministic(" + decimal(p[0]*unit) + ")"
	case kind == "UNIFORM":
		timing.Delay = "uniform(" + decimal(p[0]*unit) + ", " + decimal(p[1]*unit) + ")"
	case n.properties != nil:
		timing.Rate = "1 / " + decimal(p[0]*unit)
		n.note = "The parameter of an exponential distribution is read as its mean, as ProM writes it."
	default:
		timing.Rate = decimal(p[0])
		n.note = "The parameter of an exponential distribution is read as its rate, as PM4Py writes it. ProM would write its mean."
	}
	return timing, err
}

// numbers reads that many numbers, which are parted by semicolons.
func numbers(owner *xmlfile.Element, name, text string, count int) ([]float64, error) {
	var values []float64
	for field := range strings.SplitSeq(strings.TrimSuffix(text, ";"), ";") {
		x, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
		if err != nil || !(x >= 0 && x <= math.MaxFloat32) {
			values = nil
			break
		}
		values = append(values, x)
	}
	if len(values) != count {
		return nil, owner.Errorf("the %s of %q is %q; write plain numbers that are not negative, %d in all, and no formula", name, owner.Attr("id"), text, count)
	}
	return values, nil
}

func decimal(x float64) string { return strconv.FormatFloat(x, 'g', 15, 64) }

// timed says whether time passes in the net.
func (n *net) timed() bool {
	return slices.ContainsFunc(n.transitions, func(t *node) bool { return t.timing.Rate != "" || t.timing.Delay != "" })
}

// settleTiming makes a transition without timing immediate in a timed net, and drops the weights in an untimed one.
func (n *net) settleTiming(e *xmlfile.Element) error {
	timed := n.timed()
	differs := slices.ContainsFunc(n.transitions, func(t *node) bool { return t.timing.Precedence != n.transitions[0].timing.Precedence })
	if !timed && differs && !n.timingFailed {
		return e.Errorf("the net %q has priorities but no timed transition, which cannot be imported; make the priorities equal, or time a transition", n.id)
	}
	for _, t := range n.transitions {
		switch {
		case !timed:
			t.timing = nettext.Timing{}
		case t.timing == nettext.Timing{}:
			t.timing.Weight = "1"
		}
	}
	return nil
}
