package sim

import (
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/sim/event"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// initialState is the state of a queue at time 0.
type initialState struct{ jobs, arrivalPhase, servicePhase int }

var emptyState = initialState{arrivalPhase: input.Stationary, servicePhase: input.Stationary}

// open starts the samplers, places the first jobs and starts the sources.
func (s *simulator) open(initial initialState) {
	if s.Err != nil {
		return
	}
	for i := range s.stops {
		s.stops[i].openSamplers(initial.servicePhase)
	}
	for i := range s.stations {
		s.stations[i].startShifts()
		if s.purpose != forTransient && s.plan.allowsDirect(i) && !s.stations[i].feeds && !s.stations[i].ruled {
			s.stations[i].stops[0].enableDirect()
		}
	}
	s.placeInitialJobs(initial.jobs)
	if s.purpose != forTransient && !s.OverTime {
		s.watchBacklogs()
	}
	for class, first := range s.plan.Start {
		if first >= 0 {
			s.startPopulation(&s.stops[first], &s.plan.Network.Classes[class])
		}
	}
	for i := range s.stations {
		s.stations[i].startVacations()
	}
	for i := range s.stations {
		sources := (*finiteSources)(&s.stations[i])
		for n := initial.jobs; n < sources.Population && s.Err == nil; n++ {
			sources.startIdling()
			s.PollIfLong(n)
		}
	}
	if s.purpose == forLongRun && s.plan.probesResidual() {
		s.addResidualProbe()
	}
	s.openSources(initial.arrivalPhase)
}

// openSamplers starts a stop's series. The phase is that of the one that gives its work.
func (s *stop) openSamplers(phase int) {
	class, arrival := &s.sim.plan.stopPlans[s.index].class, s.sim.plan.Stops[s.index].Arrival
	open := func(series dist.Series, role string, phase int) *input.Sampler {
		if series == nil {
			return nil
		}
		return input.NewSampler(series, arrival, s.stream(role), phase)
	}
	s.service = open(class.Service, "service", phase)
	if s.service != nil {
		phase = input.Stationary
	}
	s.size = open(class.Size, "size", phase)
	if arrival != nil && s.station.Population > 0 {
		s.sourceGaps = open(model.IndependentGaps(arrival), "arrival", input.Stationary)
	}
}

// startVacations sends away the idle servers that take multiple vacations.
func (st *station) startVacations() {
	if st.Vacation == nil || st.SingleVacation {
		return
	}
	for i := range st.groups {
		for g := &st.groups[i]; g.idle > 0; g.addIdle(-1) {
			g.sendAway(false)
		}
	}
}

func (s *simulator) openSources(phase int) {
	sources := 0
	for i := range s.stops {
		at := &s.stops[i]
		if s.plan.Stops[i].Arrival == nil || at.sourceGaps != nil {
			continue
		}
		source := &openSource{feed: at.openFeed(phase), stop: at, order: event.Arrival + event.Order(min(sources, maxOrderedSources))}
		if at.station.WhenFull == model.Pause && at.holdsBack() {
			(&pausingSource{openSource: *source}).scheduleNext()
		} else {
			source.scheduleNext()
		}
		sources++
	}
}

// openFeed starts a stop's arrivals, in a given phase if they are a MAP or BMAP.
func (s *stop) openFeed(phase int) input.Feed {
	p := s.sim.plan
	if phase >= 0 {
		if process, err := dist.AsBMAP(p.Stops[s.index].Arrival); err == nil {
			return input.Instants{Times: process.InstantsFrom(s.stream("arrival"), phase)}
		}
	}
	return p.stopPlans[s.index].arrivals.Open(s.sim.Replication)
}

// placeInitialJobs fills a queue. Each job's class is drawn in proportion to the arrival rates.
func (s *simulator) placeInitialJobs(count int) {
	if count == 0 {
		return
	}
	rates := make([]float64, len(s.stops))
	for i := range rates {
		rates[i] = max(rateAt(s.plan.Stops[i].Arrival, 0), 1e-300) // equal shares if all are 0
	}
	cumulative, random := dist.Cumulative(rates), s.Stream(s.plan.Network.Address, "start")
	for ; count > 0 && s.Err == nil; count-- {
		at := &s.stops[random.Pick(cumulative)]
		r := at.newRequest(input.Arrival{})
		if at.sourceGaps != nil {
			r.owner = (*finiteSources)(at.station)
		}
		placed := at.place(r)
		if !placed {
			s.Fail(&solve.InvalidError{Path: []string{"start"}, Message: "The queue has no room for that many jobs. Lower start."})
		}
	}
}

// placeClosedJobs puts a class's jobs at its reference station. Those that do not fit go to the
// stations after it, breadth first.
func (s *simulator) placeClosedJobs(first *stop, count int) {
	candidates, seen := []*stop{first}, map[*stop]bool{first: true}
	for ; count > 0 && s.Err == nil; count-- {
		r := candidates[0].newRequest(input.Arrival{})
		for !candidates[0].place(r) {
			for _, next := range candidates[0].router.targets {
				if !seen[next] {
					seen[next] = true
					candidates = append(candidates, next)
				}
			}
			candidates = candidates[1:]
			if len(candidates) == 0 {
				s.Fail(solve.Invalid("The stations have no room for all the jobs of the closed classes. Lower population or raise a capacity."))
				return
			}
			r.size = candidates[0].sizeOf(r)
		}
	}
}

// place puts a request straight into this stop's line, and says whether it fitted.
func (s *stop) place(r *request) bool {
	if a := &s.station.admission; a.limited {
		reserved := a.reserve(r, s)
		if !reserved {
			return false
		}
	}
	if s.balking != nil {
		r.decided = s // it is there already
	}
	r.visit.stop = s
	s.sim.placing = true
	s.enter(&r.visit)
	s.sim.placing = false
	return true
}
