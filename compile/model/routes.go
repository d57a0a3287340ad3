package model

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/spec/dist"
)

// routeTolerance is how far from 1 the probabilities of a route may sum and still count as 1.
// It allows for thirds written with ten digits.
const routeTolerance = 1e-9

// Stop is a node of the routing graph: one class at one station, or one hop of a packet flow. A flow that passes a
// station twice has two stops there, and so has a class that comes both as a job and as a task.
type Stop struct {
	Station, Class int
	Chain          int
	Arrival        dist.Process // from outside; nil if there is none
	Work           dist.Series  // service times; nil only in a network that fails Check
	Mean           float64      // of Work
	Next           []Share      // the stops that follow, each once
	Exit           float64      // probability of leaving the network after service
	// Steered says that the choice of the next stop depends on the state of the network, as under shortest-queue routing.
	// Next then holds equal shares.
	Steered bool
	// Overflow is the stop to which a job goes instead of being served here, or -1. It is not among Next.
	Overflow int
	// Within is the split whose tasks come here, or nil for whole jobs. Their step to its join is among Next.
	Within *Split
	// Splits are those of a fork, one for each class that a job may switch to. Next then holds mean numbers of tasks.
	Splits []*Split
}

// JobChain is a set of classes that switch into one another.
type JobChain struct {
	Classes    []int
	Population int // 0 for an open chain
	Reference  int // station at which a closed chain's cycles are counted
}

// Routes is the graph along which jobs move. It holds only what jobs can reach.
type Routes struct {
	Network *Network
	Stops   []Stop
	At      [][]int // the stops of each station, in order of class
	Chains  []JobChain
	ChainOf []int    // of each class
	Start   []int    // the stop at which each closed class begins; -1 for other classes
	Splits  []*Split // of all forks
}

// Routes builds the routing graph by a breadth-first search from the stops where jobs enter or start.
func (n *Network) Routes() *Routes {
	r := &Routes{Network: n, At: make([][]int, len(n.Stations)), Start: make([]int, len(n.Classes))}
	r.Stops = make([]Stop, 0, len(n.Stations))
	f := stopFinder{Routes: r, ofJobs: make([]int32, len(n.Stations)*len(n.Classes))}
	for c, class := range n.Classes {
		r.Start[c] = -1
		if len(class.Path) > 0 {
			continue
		}
		if class.Population > 0 {
			r.Start[c] = f.reach(class.Reference, c, nil)
		}
		for i := range n.Stations {
			if arrival := n.Stations[i].Visits[c].Arrival; arrival != nil {
				s := f.reach(i, c, nil)
				r.Stops[s].Arrival = arrival
			}
		}
	}
	for s := 0; s < len(r.Stops); s++ {
		f.linkStop(s)
	}
	for c := range n.Classes {
		r.addFlow(c)
	}
	for _, stops := range r.At {
		slices.SortStableFunc(stops, func(a, b int) int { return r.Stops[a].Class - r.Stops[b].Class })
	}
	r.findChains()
	return r
}

func (r *Routes) add(station, class int) int {
	stop := Stop{Station: station, Class: class, Work: r.Network.work(station, class), Overflow: -1}
	if stop.Work != nil {
		stop.Mean = dist.Mean(stop.Work)
	}
	r.Stops = append(r.Stops, stop)
	r.At[station] = append(r.At[station], len(r.Stops)-1)
	return len(r.Stops) - 1
}

// ClassAt describes a class as a station sees it. A size, priority or weight given at the station overrides the network's,
// except that a flow's packets always keep their own size. A fork or a join takes no time unless it is given some.
func (n *Network) ClassAt(station, class int) Class {
	job := n.Stations[station].Visits[class].Class
	job.Name = n.Classes[class].Name
	if size := n.Classes[class].Size; size != nil && (job.Size == nil || len(n.Classes[class].Path) > 0) {
		job.Size = size
	}
	if n.flowBringsSizes(class) {
		job.Size = nil
		job.flow = n.Classes[class].Arrival
	}
	if job.Priority == 0 {
		job.Priority = n.Classes[class].Priority
	}
	if job.Weight == 0 {
		job.Weight = n.Classes[class].Weight
	}
	if s := &n.Stations[station]; (s.Fork || s.Join != nil) && job.Service == nil && s.Bandwidth == 0 {
		job.Service = dist.Deterministic{}
	}
	return job
}

// flowBringsSizes says whether a class is a flow whose packets keep the sizes that they had in the block upstream.
func (n *Network) flowBringsSizes(class int) bool {
	c := &n.Classes[class]
	return len(c.Path) > 0 && c.Size == nil && n.Stations[c.Path[0]].Visits[class].Size == nil && carriedSizes(c.Arrival) != nil
}

// work gives a class's service times at a station, or nil if the model does not say.
func (n *Network) work(station, class int) dist.Series {
	job, bandwidth := n.ClassAt(station, class), n.Stations[station].Bandwidth
	if job.Service == nil && bandwidth == 0 {
		return nil
	}
	return job.Work(bandwidth)
}

// linkStop sets the Next, Exit, Steered and Overflow of stop s.
func (f *stopFinder) linkStop(s int) {
	n, class, within := f.Network, f.Stops[s].Class, f.Stops[s].Within
	station := &n.Stations[f.Stops[s].Station]
	visit := &station.Visits[class]
	if station.Fork {
		f.linkFork(s)
	} else {
		f.linkRoute(s, visit)
	}
	if visit.Overflow != nil {
		overflow := f.reach(visit.Overflow.To, class, within)
		f.Stops[s].Overflow = overflow
	}
}

func (f *stopFinder) linkRoute(s int, visit *Visit) {
	n, class, within := f.Network, f.Stops[s].Class, f.Stops[s].Within
	stay := totalProbability(visit.Route)
	var next []Share
	for _, becomes := range visit.classesAfter(class) {
		targets := n.targets(visit, becomes.To)
		weight := becomes.Probability * roundToOne(stay) / totalProbability(targets)
		for _, target := range targets {
			if target.Probability > 0 {
				next = append(next, Share{f.reach(target.To, becomes.To, within), weight * target.Probability})
			}
		}
	}
	if within != nil {
		next = mergeShares(next) // Tasks of all classes have one stop at the join.
	}
	stop := &f.Stops[s]
	stop.Next = next
	stop.Exit = 1 - roundToOne(stay)
	switch visit.Routing {
	case ShortestQueue, ShortestResponse, LeastUtilized, EmptyThenShortestResponse, EmptyThenFastest:
		stop.Steered = len(visit.Route) > 1
	}
}

// classesAfter gives the probability of each class that a job may have after this visit.
func (v *Visit) classesAfter(class int) []Share {
	after := make([]Share, 0, len(v.Switch)+1)
	keep := 1 - roundToOne(totalProbability(v.Switch))
	for _, share := range v.Switch {
		if share.To == class {
			keep += share.Probability
		} else if share.Probability > 0 {
			after = append(after, share)
		}
	}
	if keep > 0 {
		after = append(after, Share{class, keep})
	}
	return after
}

// targets gives the weights with which jobs of a class pick the stations of a route in the long run. Under
// FastestService the fastest stations get equal weights. Under the other rules that ignore probabilities, all do.
func (n *Network) targets(v *Visit, class int) []Share {
	if v.Routing == ByProbability || v.Routing == "" || totalProbability(v.Route) == 0 {
		return v.Route
	}
	var best []Share
	least := math.Inf(1)
	for _, target := range v.Route {
		mean := 0.0
		if work := n.work(target.To, class); v.Routing == FastestService && work != nil {
			mean = dist.Mean(work)
		}
		if mean < least {
			least = mean
			best = best[:0]
		}
		if mean == least {
			best = append(best, Share{target.To, 1})
		}
	}
	return best
}

// addFlow adds a stop for each hop of class c's path, if it has one.
func (r *Routes) addFlow(c int) {
	class := &r.Network.Classes[c]
	for hop, station := range class.Path {
		s := r.add(station, c)
		if hop == 0 {
			r.Stops[s].Arrival = class.Arrival
		}
		if hop == len(class.Path)-1 {
			r.Stops[s].Exit = 1
		} else {
			r.Stops[s].Next = []Share{{s + 1, 1}}
		}
	}
}

// findChains groups the classes that switch into one another, by union-find. A chain's root is its first class.
func (r *Routes) findChains() {
	classes := r.Network.Classes
	parent := make([]int, len(classes))
	for c := range parent {
		parent[c] = c
	}
	root := func(c int) int {
		for parent[c] != c {
			parent[c] = parent[parent[c]]
			c = parent[c]
		}
		return c
	}
	for _, stop := range r.Stops {
		for _, next := range stop.Next {
			a, b := root(stop.Class), root(r.Stops[next.To].Class)
			parent[max(a, b)] = min(a, b)
		}
	}
	r.ChainOf = make([]int, len(classes))
	for c, class := range classes {
		if root(c) == c {
			r.ChainOf[c] = len(r.Chains)
			r.Chains = append(r.Chains, JobChain{})
		}
		r.ChainOf[c] = r.ChainOf[root(c)]
		chain := &r.Chains[r.ChainOf[c]]
		if chain.Population == 0 {
			chain.Reference = class.Reference
		}
		chain.Classes = append(chain.Classes, c)
		chain.Population += class.Population
	}
	for s := range r.Stops {
		r.Stops[s].Chain = r.ChainOf[r.Stops[s].Class]
	}
}

func totalProbability(shares []Share) float64 {
	sum := 0.0
	for _, s := range shares {
		sum += s.Probability
	}
	return sum
}

// roundToOne gives 1 for a sum of probabilities that is within routeTolerance of 1 or above it.
func roundToOne(p float64) float64 {
	if p > 1-routeTolerance {
		return 1
	}
	return p
}
