package model

import "slices"

// visitAttributes are those that a class at a station inherits from the station.
var visitAttributes = []string{"arrival", "service", "size", "priority", "weight", "route", "routing", "switch", "balk", "overflow", "overflow_after", "need"}

func (a *audit) network(r *Routes) {
	n, limited := r.Network, r.Limited()
	routedTo := make([]bool, len(n.Stations))
	for _, stop := range r.Stops {
		for _, next := range stop.Next {
			routedTo[r.Stops[next.To].Station] = true
		}
	}
	for i := range n.Stations {
		if len(r.At[i]) > 0 { // Check warns of a station that nothing reaches.
			a.station(r, i)
			a.whenFull(&n.Stations[i], limited[i], routedTo[i])
			if !limited[i] {
				a.neverFull(&n.Stations[i])
			}
		}
	}
	a.jobClasses(r)
	for _, region := range n.Regions {
		a.region(r, region)
	}
}

func (a *audit) whenFull(station *Station, limited, routedTo bool) {
	block := Site{}.In("station", station.Name)
	if !limited || station.WhenFull == Drop || station.PushesOut {
		for _, visit := range station.Visits {
			a.mark(block.In("class", visit.Name), "the station holds no job back. Remove it, or let the station block.", "when_full")
		}
	}
	switch {
	case station.WhenFull == Drop:
	case !limited:
		a.mark(block, "the station is never full. Give it a capacity that its jobs can fill, or remove it.", "when_full")
	case !routedTo && !station.PushesOut && station.WhenFull != Pause:
		a.mark(block, "only outside arrivals come here, and they are lost when it is full. Put a station in front for them to wait in, use \"pause\", or remove it.", "when_full")
	}
}

// neverFull examines the rules for the jobs that a station turns away, where none finds it full.
func (a *audit) neverFull(station *Station) {
	const reason = "the station is never full. Give it a capacity or a waiting_room, or set overflow_after."
	block := Site{}.In("station", station.Name)
	blocks := []Site{block}
	for _, visit := range station.Visits {
		blocks = append(blocks, block.In("class", visit.Name))
	}
	timed := slices.ContainsFunc(station.Visits, func(v Visit) bool { return v.Overflow.Timed() })
	leave := station.Patience != nil || station.DropsEarly() || slices.ContainsFunc(station.Visits, func(v Visit) bool { return v.mayLeaveUnserved() || v.Overflow != nil })
	for _, b := range blocks {
		if !timed {
			a.mark(b, reason, "overflow")
		}
		if !leave {
			a.mark(b.In("retry", ""), neverTurnedAway, "delay")
		}
	}
}

// classesAt lists the classes that visit a station, by index and as the station sees them.
func (r *Routes) classesAt(station int) (indexes []int, classes []Class) {
	for _, s := range r.At[station] {
		if k := r.Stops[s].Class; !slices.Contains(indexes, k) {
			indexes = append(indexes, k)
			classes = append(classes, r.Network.ClassAt(station, k))
		}
	}
	return indexes, classes
}

func (a *audit) station(r *Routes, i int) {
	n, station := r.Network, &r.Network.Stations[i]
	block := Site{}.In("station", station.Name)
	visitors, classes := r.classesAt(i)
	a.facility(block, &station.Facility, classes, r.MaxJobs(i), station.WhenFull == Drop || station.PushesOut)
	if !slices.ContainsFunc(r.At[i], func(s int) bool { return r.Stops[s].Arrival != nil }) {
		a.mark(block, "it counts the sources of outside arrivals, and none come here. For jobs that circulate, set the population of the network or of a class.", "population")
	}
	var visits []Site
	for k, class := range n.Classes {
		visit := block.In("class", class.Name)
		if !slices.Contains(visitors, k) {
			a.mark(visit, "no job of this class comes to the station. Route some to it, or remove the class's block.", visitAttributes...)
			continue
		}
		visits = append(visits, visit)
		for _, attribute := range visitAttributes {
			a.mark(visit, n.whyUnused(i, k, classes, attribute), attribute)
		}
	}
	a.markOverridden(block, visits, visitAttributes...)
	// An attribute of the station is idle if it is so for every class that inherits it.
	for _, attribute := range visitAttributes {
		var reasons []string
		for j, k := range visitors {
			if !a.written[visits[j].At(attribute)] {
				reasons = append(reasons, n.whyUnused(i, k, classes, attribute))
			}
		}
		if len(reasons) > 0 && !slices.Contains(reasons, "") {
			a.mark(block, reasons[0], attribute)
		}
	}
}

// whyUnused says why an attribute does not matter to class k at station i, or gives "". The station serves the given classes.
func (n *Network) whyUnused(i, k int, classes []Class, attribute string) string {
	station, flow := &n.Stations[i], len(n.Classes[k].Path) > 0
	visit := &station.Visits[k]
	switch {
	case flow && slices.Contains([]string{"arrival", "route", "routing", "switch"}, attribute):
		return "the jobs are packets of a flow, which has its own arrival and path. Remove it, or change the flow."
	case attribute == "size" && flow && (n.Classes[k].Size != nil || n.flowBringsSizes(k)):
		return "the packets of a flow keep their own size. Remove it, or change the flow's size."
	case attribute == "size" && !station.usesSize(k):
		return "the time comes from service, and no capacity_size counts sizes. Remove it, or replace service by bandwidth."
	case attribute == "priority":
		return station.whyUnranked(classes)
	case attribute == "weight":
		return station.whyUnweighted(classes)
	case attribute == "routing" && visit.Routing != ByProbability && len(visit.Route) < 2:
		return "the route has fewer than two stations to choose from. Add one, or remove it."
	case attribute == "switch" && len(visit.Switch) == 1 && visit.Switch[0].To == k:
		return "the jobs switch to the class that they have. Name another, or remove it."
	}
	return ""
}

// usesSize says whether the sizes of a class's jobs matter at the station.
func (s *Station) usesSize(class int) bool {
	return s.Visits[class].Service == nil || s.Discipline == DRR || s.CapacitySize > 0 || s.Visits[class].CapacitySize > 0
}

func (a *audit) jobClasses(r *Routes) {
	const open = "only a closed class has cycles to count. Remove it, or set population."
	n := r.Network
	visits, ranked, sized := make([]bool, len(n.Classes)), make([]bool, len(n.Classes)), make([]bool, len(n.Classes))
	weighted := make([]bool, len(n.Classes))
	for _, stop := range r.Stops {
		k, station := stop.Class, &n.Stations[stop.Station]
		visits[k] = true
		ranked[k] = ranked[k] || station.Ranks() || station.PushesOut
		weighted[k] = weighted[k] || station.weighs()
		sized[k] = sized[k] || station.usesSize(k)
	}
	for _, region := range n.Regions {
		for _, s := range r.countedStops(region) {
			k := r.Stops[s].Class
			ranked[k] = ranked[k] || region.ByPriority
		}
	}
	var closed []Site
	for k, class := range n.Classes {
		block := Site{}.In("class", class.Name)
		if !visits[k] { // Check warns of a class without jobs.
			continue
		}
		if r.Chains[r.ChainOf[k]].Population > 0 {
			closed = append(closed, block)
		} else {
			a.mark(block, open, "reference")
		}
		if !ranked[k] {
			a.mark(block, `no station that the class visits has discipline = "priority". Set that, or remove it.`, "priority")
		}
		if !weighted[k] {
			a.mark(block, `no station that the class visits has the discipline "wfq", "drr" or "ps". Set one of them, or remove it.`, "weight")
		}
		if !sized[k] {
			a.mark(block, "each station that the class visits takes its time from service. Remove it, or replace service by bandwidth.", "size")
		}
	}
	if closed == nil {
		a.mark(Site{}, open, "reference")
	}
	a.markOverridden(Site{}, closed, "reference")
}

func (a *audit) region(r *Routes, region Region) {
	block, stops := Site{}.In("region", region.Name), r.countedStops(region)
	rooms, largest, blocks := 0, 0, false
	for _, s := range stops {
		station := &r.Network.Stations[r.Stops[s].Station]
		largest = max(largest, region.PlacesOf(r.Stops[s].Class))
		blocks = blocks || station.WhenFull != Drop && !station.PushesOut
	}
	if region.ByPriority && !blocks {
		a.mark(block, `no job waits to enter. Set when_full = "block" at its stations, or remove it.`, "discipline")
	}
	for _, i := range region.Stations {
		rooms += min(r.Network.Stations[i].Room(), region.Capacity+1)
	}
	if region.Capacity >= r.maxPlaces(region, r.CountedStations(region)) || region.Capacity/max(1, largest) > rooms {
		a.mark(block, "its stations never hold more jobs than that. Lower it, or remove the region.", "capacity")
	}
}
