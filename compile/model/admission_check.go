package model

// countedStops lists the stops at which a job or a task needs places in a region.
func (r *Routes) countedStops(region Region) (stops []int) {
	for _, i := range r.CountedStations(region) {
		for _, s := range r.At[i] {
			if region.PlacesOf(r.Stops[s].Class) > 0 {
				stops = append(stops, s)
			}
		}
	}
	return stops
}

// checkRegionClasses checks what a region needs to know of the classes that it counts.
func (c *networkCheck) checkRegionClasses(region Region) {
	n, path := c.Network, []string{"region", region.Name, "classes"}
	for _, s := range c.countedStops(region) {
		k, station := c.Stops[s].Class, &n.Stations[c.Stops[s].Station]
		switch {
		case region.PlacesOf(k) > region.Capacity:
			c.fail(path, "Job does not fit", "In region %q %s take %d places each, but there are only %d. Raise the capacity.",
				region.Name, c.jobs(k), region.PlacesOf(k), region.Capacity)
		case region.Places != nil && station.PushesOut:
			c.fail(path, "Pushing out of a region with classes",
				`Station %q pushes jobs out, which may not free the places that region %q lacks. Use when_full = "drop" there, or remove classes.`, station.Name, region.Name)
		case region.ByPriority && n.Classes[k].Priority == 0 && len(n.Classes) > 1:
			c.fail(c.classPath(k, "priority"), "Missing priority",
				"Region %q lets jobs in by priority, so class %q needs one in its block on the network; 1 goes first.", region.Name, n.Classes[k].Name)
		}
	}
}

// checkPauses refuses to pause arrivals whose times are fixed by something else.
func (c *networkCheck) checkPauses() {
	for _, stop := range c.Stops {
		station, arrival := &c.Network.Stations[stop.Station], stop.Arrival
		if station.WhenFull != Pause || arrival == nil || station.Visits[stop.Class].Drops {
			continue
		}
		if station.Population > 0 || UsesRecording(arrival) || HasUpstream(arrival) || len(SchedulesOf(arrival)) > 0 {
			c.fail([]string{"station", station.Name, "when_full"}, "Arrivals cannot pause",
				`The arrivals at station %q come from a population, a recording, a schedule or another block, which cannot stand still. Let them wait at a station in front, and use "block" here.`, station.Name)
		}
	}
}
