package model

import "github.com/kendall-queueing/kendall/spec/dist"

// WhenFull says what happens to a job that another station sends to a full one.
type WhenFull string

// The blocking rules.
const (
	Drop   WhenFull = "drop"
	Block  WhenFull = "block"
	Repeat WhenFull = "repeat"
	// PushOut comes with [Facility.PushesOut]. A job that can expel nobody is dropped.
	PushOut WhenFull = "push_out"
	// Pause is Block, and an arrival from outside waits there too. Its process stands still until it is let in.
	Pause WhenFull = "pause"
)

// Routing says how a job picks one of the targets of its route. Every rule but ByProbability
// ignores the probabilities, apart from the share that leaves the network.
type Routing string

// The routing rules. Ties are broken at random.
const (
	ByProbability    Routing = "probability"
	RouteInTurn      Routing = "round_robin"
	ShortestQueue    Routing = "shortest_queue"    // fewest jobs present, of all classes
	ShortestResponse Routing = "shortest_response" // least mean response of the job's class so far
	LeastUtilized    Routing = "least_utilized"    // least utilization so far
	FastestService   Routing = "fastest_service"   // least mean service time of the job's class

	// These two choose among the empty stations if there are any, and otherwise among all.
	EmptyThenShortestResponse Routing = "empty_then_shortest_response"
	EmptyThenFastest          Routing = "empty_then_fastest"
)

// Share is the probability of one target, which is the index of a station or of a class.
type Share struct {
	To          int
	Probability float64
}

// Visit says what one class does at one station, with what it inherits filled in.
// Arrival is nil without outside arrivals; Service and Size are both nil where neither is given.
type Visit struct {
	Class
	// Switch changes the job's class after service; the rest keep their class. The job then
	// follows this visit's Route, whatever its new class.
	Switch  []Share
	Route   []Share // in source order; the rest leaves. At a fork, the mean numbers of tasks
	Routing Routing
	// Overflow is nil if unset. A job that overflows keeps its class.
	Overflow *Overflow
	// Tasks is nil, or has for each entry of a fork's Route the distribution of the number of tasks, if it was given one.
	Tasks []dist.IID
	Need  int // the tasks that a join waits for; 0 for all
	// Drops says that the class is lost at a full station, whatever the station's WhenFull.
	Drops bool
}

// Station is one station of a network.
type Station struct {
	Name string
	Facility
	WhenFull WhenFull // the default is filled in: Block if any class is closed, else Drop
	Visits   []Visit  // one for each class of the network
	Fork     bool     // a job that has been served is split into tasks
	Join     *Join    // nil if unset
}

// JobClass is one class of a network.
type JobClass struct {
	Name       string  // empty for the only class of a network that declares none
	Population int     // 0 for an open class, or one that jobs reach only by switching
	Reference  int     // index of a station
	Priority   int     // 1 goes first; 0 if unset
	Weight     float64 // 0 if unset
	// PopulationSchedule is nil if the population is constant. Otherwise Population holds its peak.
	PopulationSchedule *dist.Schedule

	// A packet flow has all three of these, and follows Path whatever the stations' routes.
	Arrival dist.Process
	Size    dist.Series
	Path    []int
}

// Region is a limit on the jobs in several stations together.
type Region struct {
	Name     string
	Stations []int
	Capacity int
	// Places has, for each class, how much of the capacity one job takes. It is nil if every job takes 1.
	Places     []int
	ByPriority bool // blocked jobs enter by the priority of their class, and then in order
}

// PlacesOf gives how much of the capacity a job of a class takes, which is 0 if the region does not count it.
func (r *Region) PlacesOf(class int) int {
	if r.Places == nil {
		return 1
	}
	return r.Places[class]
}

// Network is a network block.
type Network struct {
	Address    string
	Classes    []JobClass // at least one
	Stations   []Station
	Regions    []Region
	Simulation Simulation
}
