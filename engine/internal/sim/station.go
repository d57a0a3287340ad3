package sim

import (
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// station is the state of a station in a run, with its attributes in the form that the kernel tests.
type station struct {
	lines    []line
	whole    *meter
	occupied int // servers that hold a job
	stretch  float64
	fixed    float64 // processing and propagation
	quantum  float64 // +Inf without turns

	inOrder    bool // the waiting jobs are a chain, not a heap
	sharing    bool // processor sharing
	elastic    bool // the pace of service varies
	preemptive bool
	limited    bool
	holds      bool // jobs that find it full stay upstream
	rests      bool // servers take vacations or wait for slots

	*model.Station
	index             int
	stops             []*stop
	inbound, outbound *pipe // inbound also serves to put an arrival behind the departures of its instant
	slot              float64

	reserved int
	bits     float64
	regions  []*region
	blocked  []blocking // jobs that wait upstream for a place here, in order

	turn                               int   // the next line under round_robin dispatch
	shuffled                           []int // lines, from which choices are drawn
	dispatch, order, vacation, endures *dist.Rand
}

// line is a set of servers with the jobs that wait for them.
type line struct {
	station *station
	free    int // idle servers at hand
	present int
	waiting int
	queue   chain
	ranked  heap
	serving heap      // kept only where service can be cut short or change its pace
	away    []float64 // for each resting server without a timer, when its vacation ends
	index   int32

	// Where the pace varies, a job ends when done reaches its key.
	timer         timer
	sharers       int       // servers that serve
	updated, pace float64   // pace is the speed of each job in service
	done          float64   // integral of pace
	share, slowed float64   // a job's share of a server, and the integral of the rest
	counts        []int     // jobs in service, and
	credited      []float64 // the busy servers that the meters know of, for each stop of the station
}

// stop is the state of one class at one station.
type stop struct {
	station *station
	meter   *meter
	ledger  *ledger // nil in a queue
	service *values // nil if the work comes from the size
	size    *values // nil if a job keeps its size

	plain       bool      // see plain.go; the rest of this group is set only then
	direct      bool      // a job that comes joins at once
	prompt      bool      // a job that leaves moves on at once
	freeAt      []float64 // a heap of the times at which the servers have done their work; nil if they are endless
	fixed, lead float64   // the station's fixed delays, and the part before the line
	// The next job's work and the next route are drawn ahead, so that no event waits for them.
	nextWork float64
	nextStop *stop

	next       []*stop              // nil stands for leaving
	cumulative []float64            // of next
	bounds     [fewRoutes - 1]int64 // the same in units of 2⁻⁶², then 1
	router     dist.Rand
	routing    model.Routing
	turn       int

	closed, reference bool
	thinks            bool // the time here is no part of a cycle's response
	flow              bool // packets keep their size
	endless           bool // the line is overloaded
	class             int
	position          int // among the station's stops
	index             int32
	priority          float64

	// crowd counts the jobs that wait on equal terms, where they may pile up; they are held to most.
	crowd                *int
	most, backlogAtBegin int

	gaps *values // of a finite source
}

type region struct {
	present, capacity int
	stations          []*station
}

// pipe is a fixed delay. Jobs leave it in order, so one timer serves them all.
type pipe struct {
	chain
	delay    float64
	index    int32
	outbound bool
}

// source is the arrivals from outside to one stop.
type source struct {
	feed  feed
	stop  *stop
	due   packet
	index int32
}
