package model

import "slices"

func (c *networkCheck) stationNames(stops []int) string {
	stations := make([]int, len(stops))
	for k, s := range stops {
		stations[k] = c.Stops[s].Station
	}
	return c.Network.Names(stations)
}

func (c *networkCheck) routePath(s int) []string {
	return c.visitPath(c.Stops[s].Station, c.Stops[s].Class, "route")
}

// checkOpenChains reports each open chain that has stops from which no route leads out of the network.
func (c *networkCheck) checkOpenChains() {
	canLeave := c.Upstream(c.Select(func(s int) bool { return c.Stops[s].Exit > 0 && c.Stops[s].Within == nil }))
	trapped := c.Select(func(s int) bool { return !c.Closed(s) && !canLeave[s] && c.Stops[s].Within == nil })
	for len(trapped) > 0 {
		first := c.Stops[trapped[0]]
		same := func(s int) bool { return c.Stops[s].Chain == first.Chain }
		these := c.Select(func(s int) bool { return same(s) && !canLeave[s] && c.Stops[s].Within == nil })
		c.fail(c.routePath(these[len(these)-1]), "Jobs can never leave",
			"Open %s that reach %s are trapped there. Let a route sum to less than 1, so that the rest leaves; for a closed network, set population instead of an arrival.",
			c.jobs(first.Class), c.stationNames(these))
		trapped = slices.DeleteFunc(trapped, same)
	}
}

// checkClosedRoutes says whether the jobs of closed chain k circulate for ever through their reference station.
func (c *networkCheck) checkClosedRoutes(k int) bool {
	n, before := c.Network, len(c.problems)
	own := c.Select(func(s int) bool { return c.Stops[s].Chain == k && c.Closed(s) })
	for _, s := range own {
		stop := &c.Stops[s]
		name := n.Stations[stop.Station].Name
		if stop.Arrival != nil {
			c.fail(c.visitPath(stop.Station, stop.Class, "arrival"), "Arrivals to a closed class",
				"At station %q %s arrive from outside, but they belong to a fixed population, or switch to or from a class that has one. Remove one of the two, or put the arrivals in a class of their own.",
				name, c.jobs(stop.Class))
		}
		if stop.Exit > 0 {
			c.fail(c.routePath(s), "Closed class leaks",
				"The route of %s from station %q sums to %.10g, but jobs of a fixed population cannot leave. Make it sum to 1.",
				c.jobs(stop.Class), name, 1-stop.Exit)
		}
	}
	if len(c.problems) > before {
		return false
	}
	recurrentStop := []int{c.recurrentStop(k)}
	onCycle, reachesCycle := c.Downstream(recurrentStop), c.Upstream(recurrentStop)
	circulating := c.Select(func(s int) bool { return onCycle[s] })
	class, reference := c.Stops[recurrentStop[0]].Class, n.Stations[c.Chains[k].Reference].Name
	switch {
	case !slices.ContainsFunc(circulating, c.AtReference):
		c.fail(c.routePath(recurrentStop[0]), "Jobs never return",
			"Once %s reach %s they never return to their reference station, %q. Route them back, or set reference to a station on their cycle.",
			c.jobs(class), c.stationNames(circulating), reference)
	case slices.ContainsFunc(own, func(s int) bool { return !reachesCycle[s] }):
		c.fail(c.routePath(recurrentStop[0]), "Closed class splits",
			"Some %s end up circulating through %s, and others on a cycle that never meets theirs. Join the cycles, or give each a class and a population of its own.",
			c.jobs(class), c.stationNames(circulating))
	case !slices.ContainsFunc(circulating, c.takesTime):
		c.fail(c.routePath(recurrentStop[0]), "Cycle takes no time",
			"The cycle of %s through %s takes no time, so their throughput has no limit. Give one of these stations a service time.",
			c.jobs(class), c.stationNames(circulating))
	}
	return len(c.problems) == before
}

func (c *networkCheck) takesTime(s int) bool {
	stop := &c.Stops[s]
	station := &c.Network.Stations[stop.Station]
	return stop.Work == nil || stop.Mean+station.Processing+station.Propagation > 0
}

// checkClosedRoom checks that the jobs of closed chain k fit in its stations and are never dropped.
func (c *networkCheck) checkClosedRoom(k int) {
	n, chain, limited := c.Network, &c.Chains[k], c.Limited()
	visited := make([]bool, len(n.Stations))
	var stations []int
	room := 0
	for i, stops := range c.At {
		visited[i] = slices.ContainsFunc(stops, func(s int) bool { return c.Stops[s].Chain == k })
		if !visited[i] {
			continue
		}
		station := &n.Stations[i]
		stations = append(stations, i)
		room += min(station.Room(), chain.Population)
		drops := func(s int) bool {
			visit := &station.Visits[c.Stops[s].Class]
			saved := visit.Retry.Endless() || visit.Overflow != nil && !station.PushesOut
			lost := station.WhenFull == Drop || station.PushesOut || visit.Drops
			return c.Stops[s].Chain == k && c.Closed(s) && lost && !saved
		}
		if limited[i] && slices.ContainsFunc(stops, drops) {
			c.fail([]string{"station", station.Name, "when_full"}, "Closed class leaks",
				`Station %q can be full and would drop jobs of a fixed population, which would then die out. Use "block" or "repeat".`, station.Name)
		}
	}
	for _, region := range n.Regions {
		if region.Places != nil { // The simulator finds out when it places the jobs.
			continue
		}
		inside := 0
		for _, i := range region.Stations {
			if visited[i] {
				inside += min(n.Stations[i].Room(), chain.Population)
				visited[i] = false // a station in two regions counts in the first only
			}
		}
		room -= max(0, inside-region.Capacity)
	}
	if room < chain.Population {
		c.fail(c.classPath(chain.Classes[0], "population"), "Population does not fit",
			"The population is %d, but there is room for only %d at %s. Lower the population or raise a capacity.",
			chain.Population, room, n.Names(stations))
	}
}
