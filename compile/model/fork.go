package model

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/spec/dist"
)

const (
	// maxTasks is the most tasks that a fork may send to one station for a job.
	maxTasks = 100_000
	// maxStopsWithForks is the most stops to which forks may add. Each way of nesting them has stops of its own.
	maxStopsWithForks = 250_000
)

// Join makes a station gather the tasks of one or more forks.
type Join struct {
	Forks []int // indexes of stations
}

// Split is the way in which one stop of a fork turns the jobs of one class into tasks. The tasks have stops of their
// own, so that every stop belongs to one split or to whole jobs. At a nested fork, the job is a task of the outer one.
type Split struct {
	Index       int     // in Routes.Splits
	Fork        int     // the stop
	Class       int     // of the job after the fork's switch, and of its new tasks
	Probability float64 // of that class
	Branches    []Branch
	Join        int     // the stop at which the job goes on, or -1 if it ends with its last task
	Need        int     // the tasks that the join waits for; 0 for all
	MaxTasks    float64 // the most tasks of a job; may be +Inf

	straggles bool // a task can outlive the whole job, since this split or one around it has a quorum
}

// Branch is the tasks that a fork sends to one stop.
type Branch struct {
	To    int
	Tasks dist.IID // their number for each job
}

// HasQuorum says whether a job can go on before all its tasks have come to the join.
func (p *Split) HasQuorum() bool { return p.Need > 0 && float64(p.Need) < p.MaxTasks }

// tasks gives the number of tasks for entry k of a fork's route. A fraction is the probability of one more.
func (v *Visit) tasks(k int) dist.IID {
	if v.Tasks != nil && v.Tasks[k] != nil {
		return v.Tasks[k]
	}
	whole, fraction := math.Modf(v.Route[k].Probability)
	if fraction == 0 {
		return dist.Deterministic{Value: whole}
	}
	return dist.Lattice(int(whole), []float64{1 - fraction, fraction})
}

// joinOf gives the station that joins a fork, or -1.
func (n *Network) joinOf(fork int) int {
	return slices.IndexFunc(n.Stations, func(s Station) bool { return s.Join != nil && slices.Contains(s.Join.Forks, fork) })
}

// stopFinder gives the stops of a graph that is being built, and adds those that are new.
type stopFinder struct {
	*Routes
	ofJobs  []int32 // by station and class: the stop's index + 1, or 0
	ofTasks map[taskStop]int
}

type taskStop struct {
	station, class int
	within         *Split
}

// reach gives the stop to which a route leads the tasks of a split, or whole jobs if that is nil. Tasks of any class
// that come to their join are at the stop of their job.
func (f *stopFinder) reach(station, class int, within *Split) int {
	if within == nil {
		slot := &f.ofJobs[station*len(f.Network.Classes)+class]
		if *slot == 0 {
			*slot = int32(f.add(station, class)) + 1
		}
		return int(*slot) - 1
	}
	if within.Join >= 0 && f.Stops[within.Join].Station == station {
		return within.Join
	}
	key := taskStop{station, class, within}
	s, found := f.ofTasks[key]
	if !found {
		s = f.add(station, class)
		f.Stops[s].Within = within
		if f.ofTasks == nil {
			f.ofTasks = map[taskStop]int{}
		}
		f.ofTasks[key] = s
	}
	return s
}

// linkFork gives a fork's stop its Splits, Next and Exit. It gives none to a stop that Check refuses since the graph
// would have no end.
func (f *stopFinder) linkFork(s int) {
	from := f.Stops[s]
	if f.enclosingSplit(s, from.Station) != nil || len(f.Stops) > maxStopsWithForks {
		return
	}
	visit, join := &f.Network.Stations[from.Station].Visits[from.Class], f.Network.joinOf(from.Station)
	for _, becomes := range visit.classesAfter(from.Class) {
		split := &Split{Index: len(f.Splits), Fork: s, Class: becomes.To, Probability: becomes.Probability, Join: -1}
		if join >= 0 {
			split.Join = f.reach(join, becomes.To, from.Within)
			split.Need = f.Network.Stations[join].Visits[becomes.To].Need
		} else {
			from.Exit = 1
		}
		for k, target := range visit.Route {
			to := f.reach(target.To, becomes.To, split)
			tasks := visit.tasks(k)
			_, most := tasks.Support()
			split.MaxTasks += most
			split.Branches = append(split.Branches, Branch{to, tasks})
			from.Next = append(from.Next, Share{to, becomes.Probability * target.Probability})
		}
		split.straggles = split.HasQuorum() || from.Within != nil && from.Within.straggles
		from.Splits = append(from.Splits, split)
		f.Splits = append(f.Splits, split)
	}
	f.Stops[s] = from
}

// enclosingSplit gives the split of a fork station of which stop s is a part, directly or by nesting, or nil.
func (r *Routes) enclosingSplit(s, fork int) *Split {
	split := r.Stops[s].Within
	for split != nil && r.Stops[split.Fork].Station != fork {
		split = r.Stops[split.Fork].Within
	}
	return split
}

// PartOf says whether stop s is one of the tasks of a split, or of a split that is nested in it.
func (r *Routes) PartOf(s int, split *Split) bool {
	return r.enclosingSplit(s, r.Stops[split.Fork].Station) == split
}

// gathers says whether the step from one stop to another brings a task to its join.
func (r *Routes) gathers(from, to int) bool {
	within := r.Stops[from].Within
	return within != nil && within.Join == to
}

// ownSteps is Next for the job or task itself: from a fork it goes on to the join.
func (r *Routes) ownSteps(s int) (steps []Share) {
	if r.Stops[s].Splits == nil {
		return r.Stops[s].Next
	}
	for _, split := range r.Stops[s].Splits {
		if split.Join >= 0 {
			steps = append(steps, Share{split.Join, split.Probability})
		}
	}
	return steps
}

// taskSteps gives the mean number of tasks that stop s sends to each other, less those that go straight to the join.
func (r *Routes) taskSteps(s int) (steps []Share) {
	for _, split := range r.Stops[s].Splits {
		for _, branch := range split.Branches {
			if branch.To != split.Join {
				steps = append(steps, Share{branch.To, split.Probability * branch.Tasks.Mean()})
			}
		}
	}
	return steps
}

// addOutflow adds what a rate of departures from stop s brings to the other stops.
func (r *Routes) addOutflow(entering []float64, s int, rate float64) {
	for _, next := range slices.Concat(r.ownSteps(s), r.taskSteps(s)) {
		if !r.gathers(s, next.To) {
			entering[next.To] += rate * next.Probability
		}
	}
}

// branchFlows is Walk.Flows with the tasks of the forks, other than those whose output is given. Each round finds
// the flows of one more level of nesting.
func (r *Routes) branchFlows(w *Walk, entering []float64, outputGiven func(s int) bool) []float64 {
	flows := w.Flows(entering)
	for level := flows; level != nil && r.Splits != nil; {
		tasks := make([]float64, len(r.Stops))
		for s, rate := range level {
			if rate == 0 || outputGiven(s) {
				continue
			}
			for _, next := range r.taskSteps(s) {
				tasks[next.To] += rate * next.Probability
			}
		}
		if slices.Max(tasks) == 0 {
			break
		}
		level = w.Flows(tasks)
		if level == nil {
			return nil
		}
		for s, rate := range level {
			flows[s] += rate
		}
	}
	return flows
}

// branchStops lists the stops that the tasks of a branch can visit themselves, before their join.
func (r *Routes) branchStops(split *Split, branch Branch) []int {
	var stops []int
	seen := map[int]bool{split.Join: true, -1: true}
	add := func(s int) {
		if !seen[s] {
			seen[s] = true
			stops = append(stops, s)
		}
	}
	add(branch.To)
	for k := 0; k < len(stops); k++ {
		for _, next := range r.ownSteps(stops[k]) {
			add(next.To)
		}
		add(r.Stops[stops[k]].Overflow)
	}
	return stops
}

// HeldUp says for each split whether its job may depend on a task that passes one of some stops. It does not if the
// other branches always make a quorum.
func (r *Routes) HeldUp(stops []int) []bool {
	held := make([]bool, len(r.Splits))
	if len(stops) == 0 || len(r.Splits) == 0 {
		return held
	}
	marked := make([]bool, len(r.Stops))
	for _, s := range stops {
		marked[s] = true
	}
	for k, split := range slices.Backward(r.Splits) { // A nested split comes after the one around it.
		passes, others := false, 0.0
		for _, branch := range split.Branches {
			if slices.ContainsFunc(r.branchStops(split, branch), func(s int) bool { return marked[s] }) {
				passes = true
			} else {
				least, _ := branch.Tasks.Support()
				others += least
			}
		}
		held[k] = passes && (split.Need == 0 || others < float64(split.Need))
		marked[split.Fork] = marked[split.Fork] || held[k]
	}
	return held
}

// copies bounds the tasks that one job has at once while any is at stop s, if none outlives the job.
func (r *Routes) copies(s int) float64 {
	split := r.Stops[s].Within
	if split == nil {
		return 1
	}
	for r.Stops[split.Fork].Within != nil {
		split = r.Stops[split.Fork].Within
	}
	return r.mostLeaves(split)
}

// mostLeaves bounds the tasks that a split and those nested in it make of one job.
func (r *Routes) mostLeaves(split *Split) float64 {
	nested := 1.0
	for _, inner := range r.Splits[split.Index+1:] {
		if r.Stops[inner.Fork].Within == split {
			nested = max(nested, r.mostLeaves(inner))
		}
	}
	return split.MaxTasks * nested
}

// encloses says whether a region has both the fork and the join of a split. A job then keeps its one place there
// from the fork to the join, and its tasks need none.
func (r *Routes) encloses(region Region, split *Split) bool {
	return split.Join >= 0 && slices.Contains(region.Stations, r.Stops[split.Fork].Station) &&
		slices.Contains(region.Stations, r.Stops[split.Join].Station)
}

// enclosed says whether stop s has the tasks of a split that a region encloses.
func (r *Routes) enclosed(region Region, s int) bool {
	split := r.Stops[s].Within
	return split != nil && (r.encloses(region, split) || r.enclosed(region, split.Fork))
}

// CountedStations lists those stations of a region at which a job or a task needs a place in it.
func (r *Routes) CountedStations(region Region) []int {
	return slices.DeleteFunc(slices.Clone(region.Stations), func(i int) bool {
		return len(r.At[i]) > 0 && r.enclosed(region, r.At[i][0])
	})
}

// mergeShares adds up the shares of one target.
func mergeShares(shares []Share) (merged []Share) {
	for _, share := range shares {
		if k := slices.IndexFunc(merged, func(m Share) bool { return m.To == share.To }); k >= 0 {
			merged[k].Probability += share.Probability
		} else {
			merged = append(merged, share)
		}
	}
	return merged
}
