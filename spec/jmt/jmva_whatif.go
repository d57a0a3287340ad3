package jmt

import (
	"fmt"
	"math"
	"strings"
)

// readWhatIf turns JMVA's what-if analysis into a sweep of var.x. If the analysis names a class, x is that class's
// value; otherwise x is a factor on the value of every class.
func (a *jmvaReader) readWhatIf(e *element) {
	w := &whatIf{defaultValue: "1"}
	var values []string
	for text := range strings.SplitSeq(strings.TrimSuffix(e.Attr("values"), ";"), ";") {
		values = append(values, decimal(a.nonNegative(e, "a what-if value", text)))
	}
	w.values = list(values...)
	only, whose := -1, "factor on every class's"
	if name := e.Attr("className"); name != "" {
		only = a.find(a.classNames, e, "class", name)
		whose = fmt.Sprintf("class %s's", a.classes[only].name)
	}
	// vary returns the expression for class c, whose value in the file is x.
	vary := func(c int, x float64, unchanged string) string {
		switch {
		case c == only:
			w.defaultValue = decimal(x)
			return "var.x"
		case only < 0 && x > 0:
			return decimal(x) + " * var.x"
		}
		return unchanged
	}
	switch kind := e.Attr("type"); kind {
	case "Arrival Rates":
		w.description = whose + " arrival rate"
		for c, rate := range a.sizes {
			a.rates[c] = vary(c, rate, a.rates[c])
		}
	case "Customer Numbers", "Number of Customers":
		w.description = whose + " population"
		for c, jobs := range a.sizes {
			if population := vary(c, max(jobs, 1), ""); a.closed[c] && population != "" && (jobs > 0 || c == only) {
				a.classes[c].population = call("round", population)
			}
		}
	case "Service Demands":
		i := a.find(a.stationNames, e, "station", e.Attr("stationName"))
		w.description = whose + " demand at " + a.stations[i].name
		for c, time := range a.times[i] {
			if c == only && a.visits[i][c] > 0 && !math.IsInf(time*a.visits[i][c], 1) {
				a.means[i][c] = vary(c, time*a.visits[i][c], "") + " / " + decimal(a.visits[i][c])
			} else if c != only {
				a.means[i][c] = vary(c, time, a.means[i][c])
			}
		}
	case "Population Mix":
		w.description = whose + " share of the closed jobs"
		w.defaultValue = a.populationMix(e, only)
	default:
		a.unsupported(e, "the model", fmt.Sprintf("a what-if analysis of %q", kind))
	}
	a.whatIf = w
}

// populationMix makes var.x the named class's share of the jobs of two closed classes. It returns the share that this
// class has in the file.
func (a *jmvaReader) populationMix(e *element, named int) string {
	var closed []int
	jobs := 0.0
	for c, is := range a.closed {
		if is {
			closed = append(closed, c)
			jobs += a.sizes[c]
		}
	}
	if len(closed) != 2 || named < 0 || !a.closed[named] || jobs == 0 {
		a.fail(e, "a what-if analysis of the population mix needs two closed classes with jobs, and must name one")
		return ""
	}
	a.mix(named, closed[0]+closed[1]-named, jobs)
	return ratio(a.sizes[named], jobs)
}

// mix divides jobs between two classes, of which the first gets the share var.x.
func (n *network) mix(first, second int, jobs float64) {
	own := call("round", decimal(jobs)+" * var.x")
	n.classes[first].population = own
	n.classes[second].population = decimal(jobs) + " - " + own
}
