// Package feature says what a model uses beyond the plainest model of its type.
//
// Solvers and the simulator's shortcuts list the features that they support, and get no model that
// uses another. A new feature therefore rules out every solver until someone adds it to a list.
// The plainest queue is M/M/1: one class, Poisson arrivals, exponential service, one server, first
// in first out, and no limit. A feature of a distribution or process is defined by what it is not,
// so that an unknown type has them all.
package feature

// Feature is one way in which a model departs from the plainest of its type.
type Feature uint8

// The features. Those of a facility and its classes apply to queues and to stations alike.
const (
	// Of a facility.
	SeveralServers Feature = iota // a finite number above 1
	UnlimitedServers
	LimitedRoom // capacity or waiting_room, of a shaper too
	LimitedSize // capacity_size
	FiniteSources
	Vacations
	SingleVacations // with Vacations
	Patience
	VaryingSpeed
	FixedDelays // processing or propagation

	// Of the order of service.
	LIFO
	SIRO
	SJF
	SRPT
	ProcessorSharing
	RoundRobin
	Priorities
	PreemptResume
	PreemptRestart
	PreemptResample
	LJF
	SEPT
	LEPT
	WFQ
	DRR
	WeightedSharing // with ProcessorSharing: the jobs of different classes get unequal shares
	GPS             // with ProcessorSharing: the jobs of a class divide its share

	// Of separate lines. One server, or one FDM channel, is a single line and has none of these.
	RandomDispatch
	RoundRobinDispatch
	ShortestDispatch
	FDM
	TDM

	// Of the jobs. One process or series may have several of these.
	SeveralClasses
	NonPoissonArrivals
	NonRenewalArrivals
	NonMarkovianArrivals
	NonExponentialService
	NonPhaseTypeService
	CorrelatedService // semi-Markov or recorded; it comes with the two above

	// Of schedules. The other features of such a model are those that it has at its peaks.
	ScheduledArrivals
	ScheduledServers
	ScheduledBandwidth
	ScheduledService // scale(service, schedule)
	ScheduledCredit  // a shaper's rate
	ScheduledPopulation
	ScheduledRates // of a chain or a net
	Ramps          // with one of the above

	// Of who gets served.
	Balking
	Retries
	BatchService
	PushOut
	Overflow
	TimedOverflow // with Overflow
	ClassPatience
	ClassRoom // capacity in a class
	ClassSize // capacity_size in a class
	RED
	AveragedRED // with RED: its weight is below 1
	CoDel

	// Of a shaper.
	LeakyBucket
	CreditBySize
	CreditInTicks
	PeakRate

	// Of a network.
	ClosedClasses
	ClassSwitching
	PacketFlows
	Regions
	ClassRegions    // a region counts some classes only, or gives them unequal places
	PriorityRegions // blocked jobs enter a region by priority
	Blocking        // when_full = "block" at a station that can be full
	Repeating       // when_full = "repeat", likewise
	Pausing         // when_full = "pause", likewise
	ClassDrops      // a class is lost where others are held back
	RoundRobinRouting
	ShortestQueueRouting
	ShortestResponseRouting
	LeastUtilizedRouting
	FastestServiceRouting
	EmptyFirstRouting
	Forks
	Joins

	// Of a system. It also uses the features of arrivals, service times, lines and closed classes.
	SeveralReplicas
	ScheduledReplicas
	Autoscaling
	Hosts
	QueuedCores // with Hosts: fifo or priority
	Pools
	CallCycles
	Sends
	ParallelSteps
	Quorums // with ParallelSteps
	Failures
	EarlyReplies
	Timeouts
	RetriedCalls
	RetryBudgets
	Hedging
	Breakers
	Cancellation
	OptionalCalls
	CallLatency

	// Of a chain. A Petri net may have up states and groups too.
	DiscreteTime
	UpStates
	StateGroups
	RandomStart
	Rewards

	// Of a Petri net.
	ExponentialTransitions
	DelayedTransitions
	NonExponentialDelays // with DelayedTransitions
	ImmediateTransitions
	InhibitorArcs
	TransitionServers
	TransitionPriorities

	// Of a transient, besides those of its model.
	InitialJobs
	InitialPhases
	Windows
	Warmup

	// Unknown stands for a value that this package does not know. No solver supports it.
	Unknown

	count
)

// clauses words each feature as the reason for a refusal.
var clauses = [count]string{
	SeveralServers:   "there is more than one server",
	UnlimitedServers: "the servers are unlimited",
	LimitedRoom:      "the room is limited",
	LimitedSize:      "the buffer is limited by size",
	FiniteSources:    "the sources are finite",
	Vacations:        "the server takes vacations",
	SingleVacations:  "vacations come one at a time",
	Patience:         "jobs run out of patience",
	VaryingSpeed:     "the speed depends on the number of jobs",
	FixedDelays:      "there is a processing or propagation delay",

	LIFO:             "the latest job is served first",
	SIRO:             "jobs are served in random order",
	SJF:              "the shortest job is served first",
	SRPT:             "the job with the least work left is served first",
	ProcessorSharing: "jobs share the processor",
	RoundRobin:       "jobs are served in time slices",
	Priorities:       "jobs are served by priority",
	PreemptResume:    "services are interrupted and resumed",
	PreemptRestart:   "interrupted services start again",
	PreemptResample:  "interrupted services are drawn afresh",
	LJF:              "the longest job is served first",
	SEPT:             "the class with the shortest mean is served first",
	LEPT:             "the class with the longest mean is served first",
	WFQ:              "classes are served by weighted fair queueing",
	DRR:              "classes are served by deficit round robin",
	WeightedSharing:  "classes share the processor by weight",
	GPS:              "each class has a share of the processor, which its jobs divide",

	RandomDispatch:     "jobs are spread over separate lines at random",
	RoundRobinDispatch: "jobs are spread over separate lines in turn",
	ShortestDispatch:   "jobs join the shortest line",
	FDM:                "the link is split into channels",
	TDM:                "the link is divided into time slots",

	SeveralClasses:        "there are several classes",
	NonPoissonArrivals:    "arrivals are not Poisson",
	NonRenewalArrivals:    "the gaps between arrivals are not independent",
	NonMarkovianArrivals:  "arrivals are not a Markovian arrival process",
	NonExponentialService: "service times are not exponential",
	NonPhaseTypeService:   "service times are not phase-type",
	CorrelatedService:     "service times are not independent",

	ScheduledArrivals:   "the arrival rate follows a schedule",
	ScheduledServers:    "the servers follow a schedule",
	ScheduledBandwidth:  "the bandwidth follows a schedule",
	ScheduledService:    "service times follow a schedule",
	ScheduledCredit:     "the rate of credit follows a schedule",
	ScheduledPopulation: "the population follows a schedule",
	ScheduledRates:      "a rate follows a schedule",
	Ramps:               "a schedule ramps",

	Balking:       "arrivals balk",
	Retries:       "jobs try again",
	BatchService:  "jobs are served in batches",
	PushOut:       "arrivals push out jobs of lower priority",
	Overflow:      "jobs overflow to another station",
	TimedOverflow: "jobs overflow after a wait",
	ClassPatience: "a class has its own patience",
	ClassRoom:     "a class has its own capacity",
	ClassSize:     "a class has its own share of the buffer",
	RED:           "arrivals are dropped early at random",
	AveragedRED:   "early drops follow a moving average",
	CoDel:         "CoDel drops jobs that have waited",

	LeakyBucket:   "the bucket is a leaky one",
	CreditBySize:  "credit is spent by size",
	CreditInTicks: "credit comes in ticks",
	PeakRate:      "a second bucket limits the peak rate",

	ClosedClasses:           "a fixed population of jobs circulates",
	ClassSwitching:          "jobs switch class",
	PacketFlows:             "packets follow the path of their flow",
	Regions:                 "stations share the limit of a region",
	ClassRegions:            "a region counts jobs by their class",
	PriorityRegions:         "jobs enter a region by priority",
	Pausing:                 "arrivals pause while a station is full",
	ClassDrops:              "some classes are lost where others are held back",
	Blocking:                "jobs are blocked while their next station is full",
	Repeating:               "service is repeated while the next station is full",
	RoundRobinRouting:       "jobs are routed in turn",
	ShortestQueueRouting:    "jobs are routed to the shortest queue",
	ShortestResponseRouting: "jobs are routed by the response times so far",
	LeastUtilizedRouting:    "jobs are routed by the utilization so far",
	FastestServiceRouting:   "jobs are routed to the fastest service",
	EmptyFirstRouting:       "jobs are routed to empty stations first",
	Forks:                   "jobs fork into tasks",
	Joins:                   "tasks are joined",

	SeveralReplicas:   "there are several replicas",
	ScheduledReplicas: "the replicas follow a schedule",
	Autoscaling:       "an autoscaler sets the replicas",
	Hosts:             "the cores are those of a host",
	QueuedCores:       "work waits in line for a core",
	Pools:             "a step holds a place in a pool",
	CallCycles:        "calls form a cycle",
	Sends:             "a request is sent without waiting for its answer",
	ParallelSteps:     "steps run in parallel",
	Quorums:           "a parallel step needs only some of its branches",
	Failures:          "a step fails at random",
	EarlyReplies:      "a request is answered before its last step",
	Timeouts:          "a call has a timeout",
	RetriedCalls:      "a call is tried again",
	RetryBudgets:      "a call has a retry budget",
	Hedging:           "a call is hedged",
	Breakers:          "a call has a circuit breaker",
	Cancellation:      "an abandoned call is cancelled",
	OptionalCalls:     "a call is optional",
	CallLatency:       "a call has a network delay",

	DiscreteTime: "time is discrete",
	UpStates:     "some states are marked as up",
	StateGroups:  "states are grouped",
	RandomStart:  "the initial state is random",
	Rewards:      "states earn rewards",

	ExponentialTransitions: "firing has a rate",
	DelayedTransitions:     "firing has a delay",
	NonExponentialDelays:   "the delay is not exponential",
	ImmediateTransitions:   "firing is immediate",
	InhibitorArcs:          "there is an inhibitor arc",
	TransitionServers:      "several firings run at once",
	TransitionPriorities:   "firing has a priority",

	InitialJobs:   "the queue does not start empty",
	InitialPhases: "a hidden state is given for time 0",
	Windows:       "results are asked for by window",
	Warmup:        "a warm-up comes before time 0",

	Unknown: "the model has a setting that no solver knows",
}

// String words the feature as a clause, such as "jobs run out of patience".
func (f Feature) String() string { return clauses[f] }
