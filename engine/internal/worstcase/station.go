package worstcase

import (
	"cmp"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// station is a facility as the analysis sees it: one line of identical servers. Where there are separate lines, any one
// of them may get all the jobs.
//
// Work is the longest time that a server can take, so each server does at least one second of work in a second.
type station struct {
	*model.Facility
	flows []*flow

	servers float64 // of the line; may be +Inf
	stretch float64 // turns a service time into work
	// The lengths of a TDM slot and of a frame are 0 elsewhere. The slot is also 0 if it is not known.
	slot, frame float64
}

// flow is the jobs of one stop at its station.
type flow struct {
	class      model.Class
	classIndex int
	station    *station
	in, out    traffic
	link       link // that all its jobs come over, if there is one

	// A flow is counted either in bits, or in jobs that each stand for the most work. least and most limit the work
	// that is counted for one job.
	inBits      bool
	work        curve
	least, most float64
	perBit      float64 // the work for a bit; 0 unless work is in proportion to size
	quickest    float64 // the shortest time in service

	delays
	line       *line       // nil unless its jobs start in order
	guarantees []guarantee // for its jobs alone; each holds by itself
	held       backlog
	mayFill    bool   // its jobs may find no room, so held counts only those that get in
	why        string // the reason if its delays are infinite
}

// link is a server upstream that sends one job after another.
type link struct {
	from      *station // nil if there is none
	gap       float64  // the least time between two jobs
	bandwidth float64  // +Inf unless it limits the bits
}

// delays holds upper bounds on a job's wait, and on its stay, which is the wait and the service.
type delays struct{ wait, stay float64 }

func noBounds() delays { return delays{inf, inf} }

func (d *delays) lower(to delays) {
	d.wait = min(d.wait, to.wait)
	d.stay = min(d.stay, to.stay)
}

func newStation(f *model.Facility) *station {
	st := &station{Facility: f, servers: float64(f.Servers), stretch: 1}
	switch {
	case f.Lines() > 1, f.Servers == model.Unlimited && f.Speed != nil:
		st.servers = 1 // Endless servers of a limited total speed are one shared processor.
	case f.Servers == model.Unlimited:
		st.servers = inf
	}
	if f.Speed != nil {
		slowest := f.Speed[len(f.Speed)-1] / st.servers
		for i, speed := range f.Speed {
			slowest = min(slowest, speed/min(float64(i+1), st.servers))
		}
		st.stretch /= slowest
	}
	if f.BandwidthSchedule != nil {
		lowest, peak := f.BandwidthSchedule.Range()
		st.stretch *= peak / lowest
	}
	if f.Multiplexing == model.FDM {
		st.stretch *= float64(f.Channels)
	}
	return st
}

// shares says whether all the jobs present are in service together.
func (st *station) shares() bool { return st.Discipline == model.PS || st.Servers == model.Unlimited }

// interrupts says whether a job that has started can be held up by others.
func (st *station) interrupts() bool {
	return st.shares() || st.Preemption != model.NoPreemption || st.Discipline == model.SRPT || st.Discipline == model.RoundRobin
}

// startsInOrder says whether the jobs of each flow start in their order of arrival, and are never held up by later ones.
func (st *station) startsInOrder() bool {
	return (st.Discipline == model.FIFO || st.Ranks()) && !st.shares()
}

// serial says whether the station is one server that finishes each job before it starts the next.
func (st *station) serial() bool { return st.servers == 1 && st.Lines() == 1 && !st.interrupts() }

// steady says whether no job is served faster than its service time says.
func (st *station) steady() bool { return st.Speed == nil && st.Multiplexing != model.TDM }

func (st *station) fixedDelay() float64 { return st.Processing + st.Propagation }

// keepsOrder says whether the flow's jobs leave in their order of arrival.
func (f *flow) keepsOrder() bool {
	st := f.station
	if st.servers == inf {
		return f.quickest == f.most
	}
	return st.servers == 1 && st.Lines() == 1 && st.startsInOrder()
}

// admit sets the flow's arrivals. A job that is larger than a buffer never gets in.
func (f *flow) admit(in traffic) {
	f.in = in.noLargerThan(min(cmp.Or(f.station.CapacitySize, inf), cmp.Or(f.class.CapacitySize, inf)))
}

// serviceTimes gives the least and the greatest service time of the flow's jobs, at a server's nominal speed.
func (f *flow) serviceTimes() (shortest, longest float64) {
	if f.class.Service == nil {
		return f.in.smallest / f.station.Bandwidth, f.in.largest / f.station.Bandwidth
	}
	shortest, longest = dist.Range(f.class.Service)
	if factor := f.class.ServiceFactor; factor != nil {
		lowest, peak := factor.Range()
		return shortest * lowest, longest * peak
	}
	return shortest, longest
}

// findSlots sets the lengths of a TDM slot and frame. The default slot is the mean service time, which is certain only
// if all are the same.
func (st *station) findSlots() {
	if st.Multiplexing != model.TDM {
		return
	}
	shortest, longest := inf, 0.0
	for _, f := range st.flows {
		lo, hi := f.serviceTimes()
		shortest = min(shortest, lo)
		longest = max(longest, hi)
	}
	st.slot = st.Slot
	if st.slot == 0 && shortest == longest {
		st.slot = longest
	}
	st.frame = st.slot * float64(st.Channels)
}

// measure turns the flow's arrivals into work.
func (f *flow) measure() {
	st := f.station
	shortest, longest := f.serviceTimes()
	f.most = product(longest, st.stretch)
	f.perBit = 0
	switch {
	case st.Multiplexing == model.TDM && (st.slot == 0 || f.most == inf):
		f.most = inf
	case st.Multiplexing == model.TDM:
		f.most = model.Slots(f.most, st.slot) * st.frame
	case f.class.Service == nil && st.stretch < inf:
		f.perBit = st.stretch / st.Bandwidth
	}
	f.quickest = 0
	if st.steady() {
		f.quickest = shortest
	}
	// Counting jobs loses nothing if the bits have no tighter limit, and a job then need not wait for itself.
	in := f.in
	f.inBits = f.perBit > 0 && (in.smallest == in.largest || len(in.jobs) == 0 || !in.bits.covers(in.jobs.times(in.largest)))
	if f.inBits {
		f.least = in.smallest * f.perBit
		f.work = in.bits.times(f.perBit)
	} else {
		f.least = f.most
		f.work = in.jobs.times(f.most)
	}
	if !in.shaped {
		f.work = nil
	}
}

// outLink describes the flow's station as the link over which its jobs go on.
func (f *flow) outLink() link {
	if st := f.station; st.serial() && st.steady() {
		l := link{from: st, gap: f.quickest, bandwidth: inf}
		if f.perBit > 0 {
			l.bandwidth = st.Bandwidth
		}
		return l
	}
	return link{bandwidth: inf}
}

// joined gives the limits that hold for the jobs of two flows over one link.
func (l link) joined(other link) link {
	return link{from: l.from, gap: min(l.gap, other.gap), bandwidth: max(l.bandwidth, other.bandwidth)}
}

// curves limits the jobs and the bits that come over the link. The first job may end just as an interval begins.
func (l link) curves(largest float64) (jobs, bits curve) {
	return newCurve(bucket{1, 1 / l.gap}), newCurve(bucket{largest, l.bandwidth})
}

// workOf gives the curve of the work of some flows. Those that come over one link share its limits.
func workOf(flows []*flow) curve {
	total := nothing()
	for left := flows; len(left) > 0; {
		group := left[:1]
		if from := left[0].link.from; from == nil {
			left = left[1:]
		} else {
			group, left = partition(left, func(f *flow) bool { return f.link.from == from })
		}
		total = total.plus(workOverLink(group))
	}
	return total
}

func workOverLink(flows []*flow) curve {
	work, shared, largest := flows[0].work, flows[0].link, flows[0].in.largest
	for _, f := range flows[1:] {
		work = work.plus(f.work)
		shared = shared.joined(f.link)
		largest = max(largest, f.in.largest)
	}
	if len(flows) == 1 || !allShaped(flows) {
		return work
	}
	jobs, bits := shared.curves(largest)
	if !slices.ContainsFunc(flows, func(f *flow) bool { return !f.inBits }) {
		work = work.limitedBy(bits.times(flows[0].perBit))
	}
	return work.limitedBy(jobs.times(mostWork(flows)))
}

// mostWork is the work of the longest job of some flows, or 0 if there are none.
func mostWork(flows []*flow) (most float64) {
	for _, f := range flows {
		most = max(most, f.most)
	}
	return most
}

func allShaped(flows []*flow) bool {
	return !slices.ContainsFunc(flows, func(f *flow) bool { return !f.in.shaped })
}

// allBySize says whether the work of all the flows is in proportion to their sizes.
func allBySize(flows []*flow) bool {
	return !slices.ContainsFunc(flows, func(f *flow) bool { return f.perBit == 0 })
}

// byClass groups some of a station's flows, which stand in order of class.
func byClass(flows []*flow) (classes [][]*flow) {
	for i, f := range flows {
		if i == 0 || f.classIndex != flows[i-1].classIndex {
			classes = append(classes, nil)
		}
		classes[len(classes)-1] = append(classes[len(classes)-1], f)
	}
	return classes
}

// partition divides flows into those that pass a test and the rest.
func partition(flows []*flow, test func(*flow) bool) (passed, rest []*flow) {
	for _, f := range flows {
		if test(f) {
			passed = append(passed, f)
		} else {
			rest = append(rest, f)
		}
	}
	return passed, rest
}

// measure turns the arrivals of all flows into work, and forgets their bounds.
func (st *station) measure() {
	st.findSlots()
	for _, f := range st.flows {
		f.measure()
		f.delays = noBounds()
		f.line = nil
		f.guarantees = nil
		f.why = ""
	}
}

// boundDelays finds the delays of all flows, once they are measured.
func (st *station) boundDelays() {
	switch {
	case st.servers == inf:
		st.boundWithoutWaiting()
	case st.startsInOrder():
		st.boundLines()
	default:
		st.boundInAnyOrder()
	}
	for _, f := range st.flows {
		f.stay -= st.frame - st.slot // A job leaves with its last slot, before the frame ends.
	}
}

func (st *station) boundWithoutWaiting() {
	for _, f := range st.flows {
		if f.in.shaped {
			f.delays = delays{0, f.most}
			f.guarantees = []guarantee{{}}
		}
		f.explain([]*flow{f}, nil)
	}
}

// depart sets the flow's departures, given a bound on its stay.
func (f *flow) depart(stay float64) {
	f.out = f.in.jittered(stay - f.quickest).limitedBy(f.outLink().curves(f.in.largest))
	if stay == inf {
		f.out.why = cmp.Or(f.in.why, "some arrivals come from a queue in which their delay has no bound")
	}
}

// boundOutput finds the flow's departures and its backlog, once its delays are known.
//
// Under a guarantee, a bucket whose rate is within the guaranteed one grows only by that rate times the stay of a job
// that has none of its flow ahead. A burst thus does not grow by the time that it takes to serve.
func (f *flow) boundOutput() {
	f.depart(f.stay)
	present := f.in.jittered(f.stay)
	for _, g := range f.guarantees {
		var jobs, bits curve
		if f.inBits {
			bits = f.in.bits.noFasterThan(1 / (g.perAhead * f.perBit))
		} else {
			jobs = f.in.jobs.noFasterThan(1 / product(g.perAhead, f.most))
		}
		alone := g.delays(f.most, f.most, f.most).stay
		present = present.limitedBy(jobs.jittered(alone), bits.jittered(alone))
		f.out = f.out.limitedBy(jobs.jittered(alone-f.quickest), bits.jittered(alone-f.quickest))
	}
	f.held = backlog{present.jobs.burst(), present.bits.burst()}
	if f.in.shaped {
		f.held = f.held.atMost(f.station.room()).atMost(roomOf(&f.class)).inWholeJobs([]*flow{f})
	}
}

// departures gives the traffic that leaves the station.
func (st *station) departures() traffic {
	if len(st.flows) == 0 {
		return traffic{shaped: true, jobs: nothing(), bits: nothing()}
	}
	shared := st.flows[0].outLink()
	streams := make([]traffic, len(st.flows))
	for i, f := range st.flows {
		streams[i] = f.out
		shared = shared.joined(f.outLink())
	}
	all := merge(streams)
	return all.limitedBy(shared.curves(all.largest))
}
