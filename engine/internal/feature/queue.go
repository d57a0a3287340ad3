package feature

import (
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// OfQueue gives the features that a queue uses.
func OfQueue(q *model.Queue) Set {
	s := OfFacility(&q.Facility)
	s.note(SeveralClasses, len(q.Classes) > 1)
	s.note(WeightedSharing, q.Discriminates(q.Classes))
	for i := range q.Classes {
		s = s.Union(OfClass(&q.Classes[i], q.Bandwidth))
	}
	return s
}

// OfFacility gives the features that a queue or station uses, whatever its jobs.
func OfFacility(f *model.Facility) Set {
	var s Set
	s.note(SeveralServers, f.Servers > 1 && f.Servers != model.Unlimited)
	s.note(UnlimitedServers, f.Servers == model.Unlimited)
	s.note(LimitedRoom, f.Room() != model.Unlimited)
	s.note(LimitedSize, f.CapacitySize > 0)
	s.note(FiniteSources, f.Population > 0)
	s.note(Vacations, f.Vacation != nil)
	s.note(SingleVacations, f.Vacation != nil && f.SingleVacation)
	s.note(Patience, f.Patience != nil)
	s.note(VaryingSpeed, f.Speed != nil)
	s.note(FixedDelays, f.Processing > 0 || f.Propagation > 0)
	s.noteSchedule(ScheduledServers, f.ServersSchedule)
	s.noteSchedule(ScheduledBandwidth, f.BandwidthSchedule)
	s.note(BatchService, f.Batch != nil)
	s.note(PushOut, f.PushesOut)
	s.note(RED, f.RED != nil)
	s.note(AveragedRED, f.RED != nil && f.RED.Weight < 1)
	s.note(CoDel, f.CoDel != nil)
	s.noteDiscipline(f.Discipline)
	s.notePreemption(f.Preemption)
	s.noteDispatch(f.Dispatch, f.Servers)
	s.noteMultiplexing(f.Multiplexing, f.Channels)
	return s
}

// OfClass gives the features that a class's arrivals and service times use at a facility with the
// given bandwidth. Either may be missing at a station.
func OfClass(c *model.Class, bandwidth float64) Set {
	s := ofArrivals(c.Arrival)
	s.noteSchedule(ScheduledService, c.ServiceFactor)
	s.note(Balking, c.Balk != nil)
	s.note(Retries, c.Retry != nil)
	s.note(ClassPatience, c.Patience != nil)
	s.note(ClassRoom, c.Capacity > 0)
	s.note(ClassSize, c.CapacitySize > 0)
	if c.Service == nil && bandwidth == 0 {
		return s
	}
	// Scaling keeps a distribution's family, so the sizes stand for the service times.
	work := c.Service
	if work == nil {
		work = c.Sizes()
	}
	return s.Union(ofWork(work))
}

// OfShaper gives the features that a shaper uses.
func OfShaper(b *model.Shaper) Set {
	s := ofArrivals(b.Arrival)
	s.noteSchedule(ScheduledCredit, b.RateSchedule)
	s.note(LeakyBucket, b.Leaky)
	s.note(CreditBySize, b.CountsBits)
	s.note(CreditInTicks, b.Tick > 0)
	s.note(PeakRate, b.PeakRate > 0)
	s.note(LimitedRoom, b.WaitingRoom != model.Unlimited)
	return s
}

func ofArrivals(p dist.Process) Set {
	if _, poisson := p.(dist.Poisson); poisson || p == nil {
		return Set{}
	}
	s := ofSources(p)
	if _, poisson := p.(dist.ScheduledPoisson); poisson {
		return s
	}
	s.add(NonPoissonArrivals)
	s.note(NonRenewalArrivals, model.IndependentGaps(p) == nil)
	s.note(NonMarkovianArrivals, dist.ProcessPhases(p) == 0)
	return s
}

// Upstream is the features of a block that count for the blocks that it feeds too, since a simulation of those
// runs it.
var Upstream = NewSet(
	ScheduledArrivals, ScheduledServers, ScheduledBandwidth, ScheduledService, ScheduledCredit, ScheduledPopulation, Ramps,
	Balking, Retries, BatchService, PushOut, ClassPatience, ClassRoom, ClassSize,
)

// ofSources gives the features of the schedules and the blocks that a process is made from.
func ofSources(process dist.Process) (s Set) {
	switch p := process.(type) {
	case dist.ScheduledPoisson:
		s.noteSchedule(ScheduledArrivals, p.PerSecond)
	case *model.Departures:
		switch {
		case p.Shaper != nil:
			s = OfShaper(p.Shaper)
		case p.Network != nil:
			s = OfNetwork(p.Network)
		default:
			s = OfQueue(p.Queue)
		}
		return s.Minus(s.Minus(Upstream))
	}
	for _, part := range model.Parts(process) {
		s = s.Union(ofSources(part))
	}
	return s
}

// noteSchedule adds f if the schedule is set.
func (s *Set) noteSchedule(f Feature, schedule *dist.Schedule) {
	if schedule != nil {
		s.add(f)
		s.note(Ramps, schedule.Ramps())
	}
}

func ofWork(work dist.Series) Set {
	if _, exponential := work.(dist.Exponential); exponential || work == nil {
		return Set{}
	}
	iid, independent := work.(dist.IID)
	if !independent {
		return NewSet(NonExponentialService, NonPhaseTypeService, CorrelatedService)
	}
	var s Set
	phases := dist.Phases(iid)
	s.note(NonExponentialService, phases != 1)
	s.note(NonPhaseTypeService, phases == 0)
	return s
}

func (s *Set) noteDiscipline(d model.Discipline) {
	switch d {
	case model.FIFO:
	case model.LIFO:
		s.add(LIFO)
	case model.SIRO:
		s.add(SIRO)
	case model.SJF:
		s.add(SJF)
	case model.SRPT:
		s.add(SRPT)
	case model.PS:
		s.add(ProcessorSharing)
	case model.GPS:
		s.add(ProcessorSharing)
		s.add(GPS)
	case model.RoundRobin:
		s.add(RoundRobin)
	case model.Priority:
		s.add(Priorities)
	case model.LJF:
		s.add(LJF)
	case model.SEPT:
		s.add(SEPT)
	case model.LEPT:
		s.add(LEPT)
	case model.WFQ:
		s.add(WFQ)
	case model.DRR:
		s.add(DRR)
	default:
		s.add(Unknown)
	}
}

func (s *Set) notePreemption(p model.Preemption) {
	switch p {
	case model.NoPreemption:
	case model.Resume:
		s.add(PreemptResume)
	case model.Restart:
		s.add(PreemptRestart)
	case model.Resample:
		s.add(PreemptResample)
	default:
		s.add(Unknown)
	}
}

func (s *Set) noteDispatch(d model.Dispatch, servers int) {
	switch d {
	case model.Shared:
	case model.AtRandom:
		s.note(RandomDispatch, servers > 1)
	case model.InTurn:
		s.note(RoundRobinDispatch, servers > 1)
	case model.Shortest:
		s.note(ShortestDispatch, servers > 1)
	default:
		s.add(Unknown)
	}
}

func (s *Set) noteMultiplexing(m model.Multiplexing, channels int) {
	switch m {
	case model.Statistical:
	case model.FDM:
		s.note(FDM, channels > 1)
	case model.TDM:
		s.add(TDM)
	default:
		s.add(Unknown)
	}
}
