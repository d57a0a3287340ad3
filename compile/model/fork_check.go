package model

import "slices"

// checkForkSettings checks the attributes of forks and joins, before any route is followed.
func (c *networkCheck) checkForkSettings() {
	for i := range c.Network.Stations {
		station := &c.Network.Stations[i]
		if station.Join != nil {
			c.checkJoin(i)
		}
		if station.Fork && station.PushesOut {
			c.fail([]string{"station", station.Name, "when_full"}, "Cannot combine fork with push_out",
				"A job cannot be expelled from fork %q while its tasks leave. Push out at a station before the fork.", station.Name)
		}
		for k := range station.Visits {
			c.checkForkVisit(i, k)
		}
	}
}

func (c *networkCheck) checkForkVisit(i, k int) {
	station := &c.Network.Stations[i]
	visit := &station.Visits[k]
	switch {
	case visit.Need > 0 && station.Join == nil:
		c.fail(c.visitPath(i, k, "need"), "Need without a join",
			`Station %q gathers no tasks. Set need on the station that has join = "FORK".`, station.Name)
	case !station.Fork && visit.Tasks != nil:
		c.fail(c.visitPath(i, k, "route"), "Distribution in a route",
			"The route from station %q has a distribution, which only a fork takes, as a number of tasks. Give a probability, or set fork = true.", station.Name)
	case !station.Fork:
	case visit.Routing != ByProbability && visit.Routing != "":
		c.fail(c.visitPath(i, k, "routing"), "Cannot combine fork with routing",
			"Fork %q sends tasks to every station of its route, so there is nothing to choose. Send them to a station that has the routing rule.", station.Name)
	case slices.ContainsFunc(visit.Route, func(s Share) bool { return s.Probability > maxTasks }):
		c.fail(c.visitPath(i, k, "route"), "Too many tasks", "Fork %q may send at most %d tasks to a station. Lower the number.", station.Name, maxTasks)
	}
}

func (c *networkCheck) checkJoin(i int) {
	station := &c.Network.Stations[i]
	path := []string{"station", station.Name, "join"}
	if len(station.Join.Forks) == 0 {
		c.fail(path, "Join without a fork", "Station %q joins nothing. Name a fork, or remove join.", station.Name)
	}
	for _, fork := range station.Join.Forks {
		c.checkJoinOf(i, fork)
	}
	if attribute := station.admissionRule(); attribute != "" {
		c.fail(path, "Cannot combine join with "+attribute,
			"Join %q takes in every task, and keeps a job until it has gathered enough. Move %s to a station after the join.", station.Name, attribute)
	}
}

// checkJoinOf checks that station i can join one of its forks.
func (c *networkCheck) checkJoinOf(i, forkIndex int) {
	n := c.Network
	station := &n.Stations[i]
	fork, path := &n.Stations[forkIndex], []string{"station", station.Name, "join"}
	if !fork.Fork {
		c.fail(path, "Join without a fork", "Station %q joins %q, which is no fork. Set fork = true there, or name another station.", station.Name, fork.Name)
	} else if first := n.joinOf(forkIndex); first != i {
		c.fail(path, "Fork with two joins", "Stations %s both join %q, and a job's tasks must meet in one place. Remove one join.", n.Names([]int{first, i}), fork.Name)
	}
	for _, region := range n.Regions {
		if slices.Contains(region.Stations, i) && !slices.Contains(region.Stations, forkIndex) {
			c.fail([]string{"region", region.Name, "stations"}, "Region with a join but not its fork",
				"Region %q has join %q, which cannot turn a task away. Add fork %q, so that a job has its place from there on, or remove the join.",
				region.Name, station.Name, fork.Name)
		}
	}
}

// admissionRule names an attribute by which a station turns jobs away, loses them or groups them, or gives "".
func (s *Station) admissionRule() string {
	some := func(has func(Visit) bool) bool { return slices.ContainsFunc(s.Visits, has) }
	switch {
	case s.Capacity != Unlimited || some(func(v Visit) bool { return v.Capacity > 0 }):
		return "capacity"
	case s.WaitingRoom != Unlimited:
		return "waiting_room"
	case s.CapacitySize > 0 || some(func(v Visit) bool { return v.CapacitySize > 0 }):
		return "capacity_size"
	case s.Patience != nil || some(func(v Visit) bool { return v.Patience != nil }):
		return "patience"
	case s.Batch != nil:
		return "batch"
	case some(func(v Visit) bool { return v.Balk != nil }):
		return "balk"
	case some(func(v Visit) bool { return v.Retry != nil }):
		return "retry"
	case some(func(v Visit) bool { return v.Overflow != nil }):
		return "overflow"
	}
	return ""
}

// checkForks says whether the tasks of every fork come to an end, and at their join if they must.
func (c *networkCheck) checkForks() bool {
	if c.Splits == nil {
		return true
	}
	sound := func() bool { return !slices.ContainsFunc(c.problems, func(p Problem) bool { return !p.Warning }) }
	c.checkNesting()
	if !sound() {
		return false
	}
	for _, split := range c.Splits {
		c.checkSplit(split)
	}
	for _, region := range c.Network.Regions {
		c.checkEnclosure(region)
	}
	return sound()
}

// checkNesting reports the tasks that come to a station that is for their job.
func (c *networkCheck) checkNesting() {
	n := c.Network
	if len(c.Stops) > maxStopsWithForks {
		c.fail(nil, "Network too large", "Its stations, classes and nested forks combine in over %d ways, which is the limit. Nest fewer forks.", maxStopsWithForks)
		return
	}
	for s, stop := range c.Stops {
		if stop.Within == nil {
			continue
		}
		station, fork := &n.Stations[stop.Station], c.Stops[stop.Within.Fork]
		forkName, chain := n.Stations[fork.Station].Name, &c.Chains[stop.Chain]
		switch {
		case c.enclosingSplit(s, stop.Station) != nil:
			c.fail(c.routePath(stop.Within.Fork), "Tasks return to their fork",
				"Tasks of fork %q come back to %q before they are joined, and would fork without end. Route them to a station with join = %[2]q first.", forkName, station.Name)
		case station.Fork && n.joinOf(stop.Station) >= 0 && n.joinOf(stop.Station) == n.joinOf(fork.Station):
			c.fail(c.routePath(stop.Within.Fork), "Forks do not nest",
				"Fork %q splits the tasks of fork %q, and both have the same join. Give the inner fork a join of its own.", station.Name, forkName)
		case station.Join != nil && slices.ContainsFunc(station.Join.Forks, func(outer int) bool { return c.enclosingSplit(s, outer) != nil }):
			c.fail(c.routePath(stop.Within.Fork), "Forks do not nest",
				"Tasks of the inner fork %q come to %q, which joins the outer one. Route them to a station with join = %[1]q first.", forkName, station.Name)
		case chain.Population > 0 && chain.Reference == stop.Station:
			c.fail(c.classPath(chain.Classes[0], "reference"), "Reference station in a branch",
				"Cycles are counted at station %q, which tasks of fork %q visit. Set reference to a station that only whole jobs visit, such as the fork.", station.Name, forkName)
		}
	}
}

func (c *networkCheck) checkSplit(split *Split) {
	fork := &c.Stops[split.Fork]
	name := c.Network.Stations[fork.Station].Name
	switch {
	case len(split.Branches) == 0:
		c.fail(c.routePath(split.Fork), "Fork without tasks",
			"Fork %q sends no task for %s. Give it a route with the number of tasks for each station, such as { a = 1, b = 1 }.", name, c.jobs(fork.Class))
	case split.Join < 0 && c.Closed(split.Fork):
		c.fail([]string{"station", name, "fork"}, "Fork without a join",
			"The %s of a fixed population fork at %q, and must go on afterwards. Route the tasks to a station with join = %[2]q.", c.jobs(fork.Class), name)
	case float64(split.Need) > split.MaxTasks:
		join := &c.Stops[split.Join]
		c.fail(c.visitPath(join.Station, join.Class, "need"), "Need is too large",
			"Join %q needs %d tasks, but fork %q sends at most %g. Lower need, or send more.", c.Network.Stations[join.Station].Name, split.Need, name, split.MaxTasks)
	case c.checkTasksEnd(split) && split.Join >= 0:
		c.checkBranchesMeet(split)
	}
}

// checkTasksEnd says whether the tasks of a split can reach their join, or leave, from each of their stops.
func (c *networkCheck) checkTasksEnd(split *Split) bool {
	own := c.Select(func(s int) bool { return c.Stops[s].Within == split })
	before := make([][]Share, len(c.Stops))
	var ends []int
	for _, s := range own {
		for _, next := range c.ownSteps(s) {
			before[next.To] = append(before[next.To], Share{To: s})
		}
		if c.Stops[s].Exit > 0 {
			ends = append(ends, s)
		}
	}
	if split.Join >= 0 {
		ends = append(ends, split.Join)
	}
	canEnd := reachableFrom(len(c.Stops), ends, func(s int) []Share { return before[s] })
	trapped := slices.DeleteFunc(own, func(s int) bool { return canEnd[s] })
	if len(trapped) > 0 {
		c.fail(c.routePath(trapped[len(trapped)-1]), "Tasks can never end",
			"Tasks of fork %s that reach %s are trapped there. Route some on to the fork's join; if it has none, let a route sum to less than 1.",
			c.stationNames([]int{split.Fork}), c.stationNames(trapped))
	}
	return len(trapped) == 0
}

// checkBranchesMeet reports tasks that leave the network although their join needs them.
func (c *networkCheck) checkBranchesMeet(split *Split) {
	fork, join := c.stationNames([]int{split.Fork}), c.stationNames([]int{split.Join})
	gathers := func(s int) bool {
		return slices.ContainsFunc(c.ownSteps(s), func(next Share) bool { return next.To == split.Join })
	}
	possible, astray, leak := 0.0, -1, -1
	for _, branch := range split.Branches {
		stops := c.branchStops(split, branch)
		if k := slices.IndexFunc(stops, func(s int) bool { return c.Stops[s].Exit > 0 }); k >= 0 {
			leak = stops[k]
		}
		if branch.To == split.Join || slices.ContainsFunc(stops, gathers) {
			_, most := branch.Tasks.Support()
			possible += most
		} else {
			astray = leak
		}
	}
	switch {
	case astray >= 0 && (split.Need == 0 || possible < float64(split.Need)):
		c.fail(c.routePath(astray), "Branch never reaches its join",
			"Tasks of fork %s leave the network after station %s, so join %s never gets enough. Route them to the join, or set its need to the number that come.",
			fork, c.stationNames([]int{astray}), join)
	case leak >= 0 && !split.HasQuorum() && !c.Closed(leak): // A closed chain's leak is an error of its own.
		c.warn(c.routePath(leak), "Tasks leave before their join",
			"Some tasks of fork %s leave the network after station %s, and their jobs are then lost at join %s. If that is not meant, make the route sum to 1.",
			fork, c.stationNames([]int{leak}), join)
	}
}

// checkEnclosure refuses a station of a region at which some visits need a place in it and others do not.
func (c *networkCheck) checkEnclosure(region Region) {
	for _, i := range region.Stations {
		enclosed := func(s int) bool { return c.enclosed(region, s) }
		if slices.ContainsFunc(c.At[i], enclosed) && slices.ContainsFunc(c.At[i], func(s int) bool { return !enclosed(s) }) {
			c.fail([]string{"region", region.Name, "stations"}, "Region counts both jobs and tasks",
				"Region %q has a fork and its join, so it counts their jobs and not the tasks. But station %s has other visitors too. Take it out of the region: a job keeps its place while its tasks are there.",
				region.Name, c.Network.Names([]int{i}))
		}
	}
}
