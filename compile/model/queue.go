package model

import "github.com/kendall-queueing/kendall/spec/dist"

// Discipline is the order of service. Each constant is the word that the language uses.
type Discipline string

// The disciplines.
const (
	FIFO       Discipline = "fifo"
	LIFO       Discipline = "lifo"
	SIRO       Discipline = "siro"
	SJF        Discipline = "sjf"
	SRPT       Discipline = "srpt"
	PS         Discipline = "ps"
	RoundRobin Discipline = "round_robin"
	Priority   Discipline = "priority"
	LJF        Discipline = "ljf"  // longest job first
	SEPT       Discipline = "sept" // the class with the shortest mean service time first
	LEPT       Discipline = "lept" // the class with the longest
	WFQ        Discipline = "wfq"  // weighted fair queueing
	DRR        Discipline = "drr"  // deficit round robin
	GPS        Discipline = "gps"  // generalized processor sharing: a weight is that of a class, whose jobs divide its share
)

// Preemption says what becomes of the work of a job that loses its server.
type Preemption string

// The kinds of preemption.
const (
	NoPreemption Preemption = "none"
	Resume       Preemption = "resume"
	Restart      Preemption = "restart"
	Resample     Preemption = "resample"
)

// Dispatch says how jobs are spread over the servers' lines.
type Dispatch string

// The dispatch rules.
const (
	Shared   Dispatch = "shared"
	AtRandom Dispatch = "random"
	InTurn   Dispatch = "round_robin"
	Shortest Dispatch = "shortest"
)

// Multiplexing says how channels share a link.
type Multiplexing string

// The ways to multiplex.
const (
	Statistical Multiplexing = "statistical"
	FDM         Multiplexing = "fdm"
	TDM         Multiplexing = "tdm"
)

// Facility is what a queue and a network's station have in common: the servers, the waiting line and their rules.
type Facility struct {
	Servers      int     // or Unlimited
	Capacity     int     // most jobs inside, those in service included; Unlimited if unset
	WaitingRoom  int     // most jobs waiting; Unlimited if unset. At most one of the two is set
	CapacitySize float64 // bits; 0 if unset
	Bandwidth    float64 // bits a second; 0 if unset
	Population   int     // number of finite sources; 0 for an infinite population

	Discipline Discipline
	Preemption Preemption
	Quantum    float64 // 0 if unset

	Vacation       dist.IID  // nil if unset
	SingleVacation bool      // a server that returns to an empty queue waits, rather than leaving again
	Patience       dist.IID  // nil if unset
	Speed          []float64 // total speed with 1, 2, … jobs present; nil if unset

	Dispatch Dispatch
	Choices  int // how many lines Shortest compares; 0 for all

	Multiplexing Multiplexing
	Channels     int     // at least 1
	Slot         float64 // length of a TDM slot; 0 for the mean service time

	Processing, Propagation float64 // fixed delays before and after the queue

	// Each is nil if the value is constant. Otherwise Servers or Bandwidth holds its peak.
	ServersSchedule, BandwidthSchedule *dist.Schedule

	Batch     *Batch // nil if a server takes one job at a time
	PushesOut bool   // an arrival that finds it full expels a job of lower priority

	QuantumSize float64 // bits that a turn of DRR adds for each unit of weight; 0 if unset
	RED         *RED    // nil if unset
	CoDel       *CoDel  // nil if unset
}

// NewFacility gives a facility with every default: one server, first in first out, no limits.
func NewFacility() Facility {
	return Facility{
		Servers: 1, Capacity: Unlimited, WaitingRoom: Unlimited, Channels: 1,
		Discipline: FIFO, Preemption: NoPreemption, Dispatch: Shared, Multiplexing: Statistical,
	}
}

// Room is the most jobs that the facility holds, those in service included, whether Capacity or WaitingRoom sets that.
// It is Unlimited if neither does. With a schedule of servers or with batches, a WaitingRoom can be full before that.
func (f *Facility) Room() int {
	switch {
	case f.WaitingRoom == Unlimited || f.Servers == Unlimited:
		return f.Capacity
	case f.Batch != nil:
		return f.Servers*f.Batch.Size + f.WaitingRoom
	}
	return f.Servers + f.WaitingRoom
}

// ServesOnArrival says whether every job starts service as it arrives, however many are present. That holds under
// processor sharing and preemptive LIFO.
func (f *Facility) ServesOnArrival() bool {
	return f.SharesProcessor() || f.Discipline == LIFO && f.Preemption != NoPreemption
}

// Class is one kind of job at a queue, with what it inherits from the queue filled in.
type Class struct {
	Name     string // empty for the only class of a queue that declares none
	Arrival  dist.Process
	Service  dist.Series // nil when the time is Size / Bandwidth
	Size     dist.Series // bits; nil if unset, when jobs from another block keep their size
	Priority int         // 1 goes first; 0 if unset

	// ServiceFactor multiplies a value of Service, and is read when that service starts. It is nil if unset.
	ServiceFactor *dist.Schedule
	Balk          *Balk  // nil if unset
	Retry         *Retry // nil if unset

	// These are the class's own, and are not inherited. Its limits count its own jobs, and hold beside the facility's.
	Patience     dist.IID // nil if unset; see [Facility.PatienceOf]
	Capacity     int      // 0 if unset
	CapacitySize float64  // bits; 0 if unset
	Weight       float64  // 0 if unset; see [Class.WeightOrOne]

	flow dist.Process // at each hop of a packet flow that brings its sizes, the arrivals of the flow
}

// Work is the series of service times at a facility with the given bandwidth: Service, or else the sizes divided by the
// bandwidth. It is nil if the class has neither.
func (c *Class) Work(bandwidth float64) dist.Series {
	if c.Service != nil {
		return c.Service
	}
	if sizes := c.Sizes(); sizes != nil {
		return dist.Scale(sizes, 1/bandwidth)
	}
	return nil
}

// Queue is a queue block.
type Queue struct {
	Address string // such as queue.api["eu"]; random streams derive from it
	Facility
	Classes    []Class // at least one
	Simulation Simulation
}
