package model

import (
	"fmt"
	"slices"
	"strings"
)

// maxNamed is how many stations a message lists before it counts the rest.
const maxNamed = 6

// networkCheck gathers the problems of one network.
type networkCheck struct {
	*Routes
	problems []Problem
}

// Check finds the mistakes in a network whose values are each valid alone.
func (n *Network) Check() []Problem {
	c := &networkCheck{Routes: &Routes{Network: n}}
	if len(n.Stations) == 0 {
		c.fail(nil, "Network without stations", `Add a station "NAME" block.`)
		return c.problems
	}
	// Each stage relies on what the earlier ones have checked.
	c.checkClasses()
	c.checkShares()
	c.checkOverflows()
	c.checkForkSettings()
	if len(c.problems) > 0 {
		return c.problems
	}
	c.Routes = n.Routes()
	if !c.checkForks() {
		return c.problems
	}
	c.checkStations()
	c.checkStopRules()
	c.checkRegions()
	c.checkPauses()
	if len(c.Stops) == 0 {
		c.fail(nil, "Network without jobs",
			"Give a station an arrival for an open network, or set population for a closed one.")
		return c.problems
	}
	c.checkOpenChains()
	for k, chain := range c.Chains {
		if chain.Population > 0 && c.checkClosedRoutes(k) {
			c.checkClosedRoom(k)
		}
	}
	c.warnOfIdleParts()
	return c.problems
}

func (c *networkCheck) fail(path []string, summary, format string, args ...any) {
	c.report(Problem{Path: path, Summary: summary, Detail: fmt.Sprintf(format, args...)})
}

func (c *networkCheck) warn(path []string, summary, format string, args ...any) {
	c.report(Problem{Path: path, Summary: summary, Detail: fmt.Sprintf(format, args...), Warning: true})
}

// report adds a problem, unless it repeats the last one, as when several classes inherit one faulty attribute.
func (c *networkCheck) report(p Problem) {
	if n := len(c.problems); n == 0 || c.problems[n-1].Detail != p.Detail {
		c.problems = append(c.problems, p)
	}
}

// visitPath is the path to an attribute of a class at a station.
func (c *networkCheck) visitPath(station, class int, attribute string) []string {
	path := []string{"station", c.Network.Stations[station].Name}
	if name := c.Network.Classes[class].Name; name != "" {
		path = append(path, "class", name)
	}
	return append(path, attribute)
}

// classPath is the path to an attribute of a class.
func (c *networkCheck) classPath(class int, attribute string) []string {
	if name := c.Network.Classes[class].Name; name != "" {
		return []string{"class", name, attribute}
	}
	return []string{attribute}
}

// jobs names the jobs of a class in a sentence.
func (c *networkCheck) jobs(class int) string {
	if name := c.Network.Classes[class].Name; name != "" {
		return fmt.Sprintf("jobs of class %q", name)
	}
	return "jobs"
}

// Names lists stations for a message, each once and in source order.
func (n *Network) Names(stations []int) string {
	stations = slices.Compact(slices.Sorted(slices.Values(stations)))
	var names []string
	for _, i := range stations[:min(len(stations), maxNamed)] {
		names = append(names, fmt.Sprintf("%q", n.Stations[i].Name))
	}
	if rest := len(stations) - len(names); rest > 0 {
		names = append(names, fmt.Sprintf("%d more", rest))
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}

func (c *networkCheck) checkClasses() {
	for k, class := range c.Network.Classes {
		switch flow := len(class.Path) > 0; {
		case flow && class.Population > 0:
			c.fail(c.classPath(k, "population"), "Closed packet flow",
				"Class %q has a path, so its packets arrive and leave. Remove population, or use routes instead of the path.", class.Name)
		case flow && class.Arrival == nil:
			c.fail(c.classPath(k, "path"), "Packet flow without arrivals", "Class %q has a path, so it needs an arrival too.", class.Name)
		case !flow && class.Arrival != nil:
			c.fail(c.classPath(k, "arrival"), "Packet flow without a path",
				"Class %q has an arrival but no path. List its stations in path, or move the arrival to the class's block in a station.", class.Name)
		}
	}
}

func (c *networkCheck) checkShares() {
	n := c.Network
	for i := range n.Stations {
		name := n.Stations[i].Name
		for k := range n.Stations[i].Visits {
			visit := &n.Stations[i].Visits[k]
			if sum := totalProbability(visit.Route); sum > 1+routeTolerance && !n.Stations[i].Fork && visit.Tasks == nil {
				c.fail(c.visitPath(i, k, "route"), "Route sums to more than 1",
					"The probabilities of the route from station %q sum to %.10g. They may sum to 1 at most; in an open network the rest leaves.", name, sum)
			}
			if sum := totalProbability(visit.Switch); sum > 1+routeTolerance {
				c.fail(c.visitPath(i, k, "switch"), "Switch sums to more than 1",
					"The probabilities of changing class at station %q sum to %.10g. They may sum to 1 at most; the rest keep their class.", name, sum)
			}
			for _, share := range visit.Switch {
				if to := &n.Classes[share.To]; len(to.Path) > 0 && share.To != k {
					c.fail(c.visitPath(i, k, "switch"), "Switch into a packet flow",
						"At station %q jobs switch to class %q, which follows a path from its start. Give that class routes instead.", name, to.Name)
				}
			}
		}
	}
}

func (c *networkCheck) checkStations() {
	n := c.Network
	for i := range n.Stations {
		station := &n.Stations[i]
		var classes []Class
		complete := true
		for k, s := range c.At[i] {
			stop := &c.Stops[s]
			if k > 0 && c.Stops[c.At[i][k-1]].Class == stop.Class {
				continue
			}
			class := n.ClassAt(i, stop.Class)
			class.Arrival = stop.Arrival
			classes = append(classes, class)
			if class.Service == nil && class.Size == nil && class.flow == nil {
				complete = false
				c.fail(c.visitPath(i, stop.Class, "service"), "Missing service",
					"Station %q is visited by %s, but does not say how long they take. Give it service, or size and bandwidth.", station.Name, c.jobs(stop.Class))
			} else if stop.Work == nil {
				complete = false
				c.fail(c.visitPath(i, stop.Class, "bandwidth"), "Missing bandwidth",
					"Station %q is visited by %s that have a size. Give it bandwidth, or a service time.", station.Name, c.jobs(stop.Class))
			}
		}
		if len(classes) == 0 || !complete {
			continue
		}
		for _, p := range station.Check(classes) {
			p.Path = append([]string{"station", station.Name}, p.Path...)
			c.report(p)
		}
	}
}

func (c *networkCheck) checkRegions() {
	for _, region := range c.Network.Regions {
		path := []string{"region", region.Name, "stations"}
		if len(region.Stations) == 0 {
			c.fail(path, "Region without stations", "List the stations that share the capacity of region %q.", region.Name)
		}
		sorted := slices.Sorted(slices.Values(region.Stations))
		for k := 1; k < len(sorted); k++ {
			if sorted[k] == sorted[k-1] {
				c.fail(path, "Station listed twice", "Region %q lists station %s twice. Remove one.", region.Name, c.Network.Names(sorted[k:k+1]))
			}
		}
		c.checkRegionClasses(region)
	}
}

func (c *networkCheck) warnOfIdleParts() {
	used := make([]bool, len(c.Network.Classes))
	for _, stop := range c.Stops {
		used[stop.Class] = true
	}
	var ofTasks string
	if c.Splits != nil {
		ofTasks = " A task that switches on its way into a join does not count: its job keeps its own class."
	}
	for k, class := range c.Network.Classes {
		if !used[k] {
			c.warn([]string{"class", class.Name}, "Class without jobs",
				"Class %q has no population and no arrival, and no job switches to it. Give it one of these, or remove it.%s", class.Name, ofTasks)
		}
	}
	for i, stops := range c.At {
		if name := c.Network.Stations[i].Name; len(stops) == 0 {
			c.warn([]string{"station", name}, "Station that nothing reaches",
				"No job ever comes to station %q. Route jobs to it, give it an arrival, or remove it.", name)
		}
	}
}
