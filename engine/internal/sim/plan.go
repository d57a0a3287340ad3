package sim

import (
	"cmp"
	"slices"
	"strconv"
	"sync"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/overload"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/sim/event"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// Histograms keep all values, or the frequent ones, only in models with so few meters, as that takes memory.
const maxMetersForAllValues, maxMetersForFrequentValues = 16, 200

// plan is what all runs of a network share. A queue is a network of one station.
type plan struct {
	*model.Routes
	queue   *model.Queue   // nil for a network
	traffic *model.Traffic // nil for a queue

	features        feature.Set
	stationFeatures []feature.Set
	noShortcuts     bool // for tests, which compare the shortcuts with the general parts
	forResidual     bool // a recording is replayed again, to measure the residual service
	random          bool
	byWindows       bool // its runs are those of a transient with windows
	startsWithJobs  bool // and those begin with jobs present
	scheduled       bool // it, or a block upstream, has a schedule
	cycle           Cycle
	horizon         float64 // the last recorded arrival, or input.NoHorizon
	tolerance       event.Tolerance

	stopPlans []stopPlan
	limited   []bool      // whether each station can be full
	slots     []float64   // the length of each station's TDM slots, or 0
	ports     []*portPlan // of each station, or nil
	lines     int         // of all stations
	// overloadShares are those of the classes of an overloaded queue, if theory has them.
	overloadShares []overload.Share

	meters         []meterPlan
	stationMeter   []int // the meter of each whole station, or −1 if no job reaches it
	endToEndMeters int   // one for each class of a network, and a last one for all if there are several
	detail         replicate.Detail

	extents func() *extents // found when first needed
}

// stopPlan is what is known of a stop before any run.
type stopPlan struct {
	class     model.Class
	role      []string      // names its random streams; clipped, so that appending copies it
	arrivals  input.Process // if jobs come from outside
	meter     int
	firstPeer int // the first stop whose jobs wait on equal terms with this one's
	prediction
}

// allClasses is the class of a meter that measures several.
const allClasses = -1

// meterPlan says what a station's meter measures. The meters of a station's classes come just before that of the whole.
type meterPlan struct {
	station, class int
	stops          []int
}

func newQueuePlan(q *model.Queue) (*plan, error) {
	station := model.Station{Facility: q.Facility, WhenFull: model.Drop}
	n := &model.Network{Address: q.Address, Simulation: q.Simulation}
	for _, class := range q.Classes {
		station.Visits = append(station.Visits, model.Visit{Class: class, Routing: model.ByProbability})
		n.Classes = append(n.Classes, model.JobClass{Name: class.Name, Priority: class.Priority})
	}
	n.Stations = []model.Station{station}
	uses := feature.OfQueue(q)
	if err := checkFeatures(q.Address, q, uses); err != nil {
		return nil, err
	}
	p := &plan{Routes: n.Routes(), queue: q, features: uses, stationFeatures: []feature.Set{uses}, random: queueIsRandom(q)}
	return p, p.prepare()
}

func newNetworkPlan(n *model.Network) (*plan, error) {
	traffic := n.Traffic()
	routes := traffic.Routes
	p := &plan{
		Routes: routes, traffic: traffic, features: feature.OfRoutes(routes), stationFeatures: feature.OfStations(routes),
		random: routesAreRandom(routes), endToEndMeters: len(n.Classes) + indicator(len(n.Classes) > 1),
	}
	if err := checkFeatures(n.Address, n, p.features); err != nil {
		return nil, err
	}
	return p, p.prepare()
}

func (p *plan) prepare() error {
	p.stopPlans = make([]stopPlan, len(p.Stops))
	p.limited = p.Limited()
	p.horizon = input.NoHorizon
	p.tolerance.Scale = p.shortestMeanTime()
	for s := range p.Stops {
		if err := p.prepareStop(s); err != nil {
			return err
		}
	}
	for i := range p.At {
		p.prepareMeters(i)
		p.findPeers(i)
		p.slots = append(p.slots, p.slotAt(i))
		p.ports = append(p.ports, p.planPort(i))
		p.lines += p.station(i).Lines()
	}
	schedules := p.Network.Schedules()
	p.scheduled = len(schedules) > 0
	p.cycle = CycleOf(schedules, p.outsideRate())
	p.detail = p.histogramDetail()
	p.predict()
	p.extents = sync.OnceValue(p.newExtents)
	return cmp.Or(p.checkSize(), p.checkLinks())
}

func (p *plan) station(i int) *model.Station { return &p.Network.Stations[i] }

// recorded says whether runs end with a recording.
func (p *plan) recorded() bool { return p.horizon >= 0 }

func (p *plan) jobLimit() int {
	if p.random {
		return maxJobs
	}
	return maxReplayedJobs
}

// blocks says whether a station can make a job stay on its server upstream.
func (p *plan) blocks(i int) bool {
	rule := p.station(i).WhenFull
	return p.limited[i] && rule != model.Drop && rule != model.PushOut
}

func (p *plan) anyBlocks() bool {
	for i := range p.At {
		if p.blocks(i) {
			return true
		}
	}
	return false
}

// blockable says whether a station's jobs can be held on their servers.
func (p *plan) blockable(i int) bool {
	blocks := func(next model.Share) bool { return p.blocks(p.Stops[next.To].Station) }
	return slices.ContainsFunc(p.At[i], func(s int) bool { return slices.ContainsFunc(p.Stops[s].Next, blocks) })
}

// shortestMeanTime is the least of the model's mean times above 0, or 1 if it has none.
func (p *plan) shortestMeanTime() float64 {
	shortest := inf
	for _, stop := range p.Stops {
		station := p.station(stop.Station)
		times := []float64{stop.Mean, station.Quantum, station.Slot, station.Processing, station.Propagation}
		for _, d := range []dist.IID{station.Vacation, station.Patience} {
			if d != nil {
				times = append(times, d.Mean())
			}
		}
		for _, time := range times {
			if time > 0 {
				shortest = min(shortest, time)
			}
		}
	}
	if shortest == inf {
		return 1
	}
	return shortest
}

func (p *plan) prepareStop(s int) (err error) {
	stop, planned := &p.Stops[s], &p.stopPlans[s]
	planned.class = p.Network.ClassAt(stop.Station, stop.Class)
	planned.role = []string{p.station(stop.Station).Name, planned.class.Name}
	if laterHop := len(p.Network.Classes[stop.Class].Path) > 0 && stop.Arrival == nil; laterHop {
		planned.class.Size = nil // a packet keeps its size
		planned.role = append(planned.role, strconv.Itoa(slices.Index(p.At[stop.Station], s)))
	}
	for split := stop.Within; split != nil; split = p.Stops[split.Fork].Within {
		fork, classes := &p.Stops[split.Fork], p.Network.Classes
		planned.role = append(planned.role, p.station(fork.Station).Name, classes[fork.Class].Name, classes[split.Class].Name)
	}
	planned.role = slices.Clip(planned.role)
	if stop.Arrival != nil {
		planned.arrivals, err = input.Prepare(stop.Arrival, PrepareDepartures, p.Network.Address, append(planned.role, "arrival")...)
		if err != nil {
			return err
		}
		p.horizon = max(p.horizon, planned.arrivals.Horizon)
	}
	return p.checkRows(s)
}

// checkRows refuses recorded values at a stop that can be reached by jobs without a row in that recording.
func (p *plan) checkRows(s int) error {
	class := &p.stopPlans[s].class
	for _, series := range []dist.Series{class.Service, class.Size} {
		recorded, ok := series.(*dist.Recorded)
		if !ok {
			continue
		}
		for from, reaches := range p.Upstream([]int{s}) {
			arrival := p.Stops[from].Arrival
			if reaches && (p.Closed(from) || arrival != nil && model.RecordedRows(arrival) != len(recorded.Data)) {
				name := p.station(p.Stops[s].Station).Name
				return &solve.InvalidError{Path: []string{"station", name}, Message: "Station " + strconv.Quote(name) +
					" takes recorded values, but not all of its jobs arrive from that recording. Take both from one trace, or draw the values at random with independent(…)."}
			}
		}
	}
	return nil
}

// prepareMeters gives each class at a station a meter, and the station one more if there are several.
func (p *plan) prepareMeters(i int) {
	first := len(p.meters)
	for _, s := range p.At[i] {
		class := p.Stops[s].Class
		if len(p.meters) == first || p.meters[len(p.meters)-1].class != class {
			p.meters = append(p.meters, meterPlan{station: i, class: class})
		}
		m := len(p.meters) - 1
		p.stopPlans[s].meter = m
		p.meters[m].stops = append(p.meters[m].stops, s)
	}
	if len(p.meters) > first+1 {
		p.meters = append(p.meters, meterPlan{station: i, class: allClasses, stops: p.At[i]})
	}
	whole := len(p.meters) - 1
	if len(p.At[i]) == 0 {
		whole = -1
	}
	p.stationMeter = append(p.stationMeter, whole)
}

// classMeters lists the meters of the single classes that make up a meter, which may be one itself.
func (p *plan) classMeters(m int) (meters []int) {
	for class := p.stopPlans[p.meters[m].stops[0]].meter; class <= m; class++ {
		if p.meters[class].class != allClasses {
			meters = append(meters, class)
		}
	}
	return meters
}

func (p *plan) findPeers(i int) {
	for _, s := range p.At[i] {
		equal := func(other int) bool { return p.neverAhead(s, other) && p.neverAhead(other, s) }
		p.stopPlans[s].firstPeer = p.At[i][slices.IndexFunc(p.At[i], equal)]
	}
}

// neverAhead says whether the jobs of stop a have no priority over those of stop b at their station.
// Where the shortest job goes first, a stop is as far behind as its longest job, and the other way round.
// Where the classes share by weight, no class has to wait for another of its own priority to empty, so each is ahead of the other.
func (p *plan) neverAhead(a, b int) bool {
	st := p.station(p.Stops[a].Station)
	if st.SharesByClass() {
		return p.Stops[a].Class == p.Stops[b].Class || p.rankOf(a) > p.rankOf(b)
	}
	if st.ServesAllAtOnce() {
		return true
	}
	if !st.RanksByLength() {
		return p.rankOf(a) >= p.rankOf(b)
	}
	shortestOfA, longestOfA := dist.Range(p.Stops[a].Work)
	shortestOfB, longestOfB := dist.Range(p.Stops[b].Work)
	if st.Discipline == model.LJF {
		return shortestOfA <= shortestOfB
	}
	return longestOfA >= longestOfB
}

// rankOf places a stop's jobs where the discipline ranks whole classes, and is 0 elsewhere. The least rank goes first.
func (p *plan) rankOf(s int) float64 {
	switch f := p.station(p.Stops[s].Station); {
	case f.Ranks():
		return float64(f.PriorityOf(&p.stopPlans[s].class))
	case f.RanksByMean():
		return f.RankOfMean(p.Stops[s].Mean)
	}
	return 0
}

// slotAt is the length of a station's TDM slots, or 0 if it has none.
func (p *plan) slotAt(i int) float64 {
	station := p.station(i)
	if station.Multiplexing != model.TDM || len(p.At[i]) == 0 {
		return 0
	}
	if slot := station.SlotFor(p.flowsAt(i)); slot > 0 {
		return slot
	}
	return p.tolerance.Scale
}

// histogramDetail asks for single values only where waits and responses can take one many times.
func (p *plan) histogramDetail() replicate.Detail {
	repeats := func(s model.Stop) bool {
		return input.HasAtoms(s.Work) || p.slots[s.Station] > 0 || p.hasBatchTimer(s.Station)
	}
	switch {
	case !p.random && len(p.meters) <= maxMetersForAllValues:
		return replicate.AllValues
	case len(p.meters) <= maxMetersForFrequentValues && slices.ContainsFunc(p.Stops, repeats):
		return replicate.FrequentValues
	default:
		return replicate.Continuous
	}
}

// checkSize declines a model that is past the limit from the start.
func (p *plan) checkSize() error {
	population, vacationers := 0.0, 0.0
	for _, class := range p.Network.Classes {
		population += float64(class.Population)
	}
	for i := range p.At {
		population += float64(p.station(i).Population)
		if p.station(i).Vacation != nil {
			vacationers += float64(p.station(i).Servers)
		}
	}
	switch {
	case population > maxJobs:
		return solve.Decline("a population above %d is too large to simulate", maxJobs)
	case vacationers > maxJobs:
		return solve.Decline("over %d servers that take vacations are too many to simulate", maxJobs)
	}
	return nil
}
