package sim

import (
	"slices"
	"sync"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

const (
	// overflowEvents is the least budget for the runs to a first overflow, in all replications together.
	overflowEvents = 2_000_000
	// overflowOverrun is how many times its budget a replication may take to finish its last run.
	overflowOverrun = 4
	// minOverflows is the fewest overflows from which their mean time is given.
	minOverflows = 40
	// overflowsPerCut is the fewest overflows for each run that is cut short. Such a run counts with
	// its time and no overflow, which is right only for an exponential tail.
	overflowsPerCut = 20
	// anyStation, in place of a station, watches for the first overflow in the whole model.
	anyStation = -1
)

// overflowSample is what some runs to a first overflow showed of each station that they watched.
type overflowSample struct{ Stations []overflowTimes }

type overflowTimes struct {
	Times    replicate.Histogram // of the runs that overflowed
	CutShort float64             // runs that ended without an overflow
	CutTime  float64             // of those runs
	Never    float64             // runs that went round a recording without one
}

// Merge adds another replication.
func (s *overflowSample) Merge(other *overflowSample) {
	for k := range s.Stations {
		to, from := &s.Stations[k], &other.Stations[k]
		to.Times.Merge(&from.Times)
		to.CutShort += from.CutShort
		to.CutTime += from.CutTime
		to.Never += from.Never
	}
}

// overflowTrials is a replication that runs again and again until each of some stations has overflowed.
type overflowTrials struct {
	trials
	number, replications int
	stations             []int // or only anyStation

	sample  overflowSample
	tallies []replicate.Tally
}

// start opens the next run.
func (t *overflowTrials) start() *simulator {
	s := t.next()
	s.limit.overflows = len(t.stations)
	for _, i := range t.stations {
		s.overflowsAt(i).watched = true
	}
	s.open(t.initial)
	return s
}

// Advance starts runs until their events reach the span's count. Finishing the last one keeps
// total time / overflows free of bias, by Wald's identity.
func (t *overflowTrials) Advance(span replicate.Span) error {
	if t.plan.recorded() {
		t.fromStartingRows()
		return t.Err
	}
	for t.EventCount < span.Count && t.Err == nil {
		s := t.start()
		for s.awaitsOverflow() && s.Err == nil && s.Events() < overflowOverrun*span.Count && !s.calendar.Empty() {
			s.run(s.jobs+input.PollEvery, inf)
		}
		t.end(s)
		for k, i := range t.stations {
			if o := s.overflowsAt(i); o.happened() {
				t.tallies[k].Add(o.first)
			} else {
				t.sample.Stations[k].CutTime += s.calendar.Elapsed()
				t.sample.Stations[k].CutShort++
			}
		}
		allAlike := !t.plan.random && t.initial.jobs == 0
		startsFull := t.initial.jobs > 0 && float64(t.initial.jobs) >= LimitOf(t.plan.station(0).Room())
		if s.awaitsOverflow() || allAlike || startsFull && t.started >= minOverflows {
			break
		}
	}
	return t.Err
}

// Finish gives the measurements.
func (t *overflowTrials) Finish() (*overflowSample, error) {
	for k := range t.tallies {
		t.sample.Stations[k].Times = t.tallies[k].Histogram()
	}
	return &t.sample, t.Err
}

// addTimeToOverflow adds the time to overflow of a queue, or of the stations of a network, that the long runs
// saw full often enough. Stations share their runs, but those that are seldom full do not hold up the others.
func (p *plan) addTimeToOverflow(env *solve.Env, solution *solve.Solution, t totals) {
	const often = 100 * minOverflows
	spent := t.Sum(func(s *sample) float64 { return s.Events })
	budget := max(overflowEvents, spent/8)
	put := func(stations ...int) {
		p.putTimeToOverflow(env, solution, overflowQuestion{stations, p.Network.Simulation.Seed, emptyState, int(budget)})
	}
	var frequent, rare []int
	for i := range p.At {
		expected, watched := t.Sum(func(s *sample) float64 { return s.Overflows[i] })/spent*budget, i
		if p.queue != nil {
			watched = anyStation
		}
		switch {
		case !p.limited[i]:
		case p.recorded() && expected > 0:
			put(watched)
		case p.recorded() && !p.random: // the start at the first row sees no overflow, so the mean needs no runs
			put(watched)
			p.resultsAt(&solution.Node, watched).Set(metric.TimeToOverflowMean, inf)
		case expected >= often, expected > 0 && !p.random:
			frequent = append(frequent, watched)
		case expected >= minOverflows:
			rare = append(rare, watched)
		}
	}
	put(frequent...)
	put(rare...)
}

// resultsAt finds the results of a station among those of its block, which are also those of anyStation.
func (p *plan) resultsAt(block *solve.Node, station int) *solve.Node {
	if station == anyStation {
		return block
	}
	return block.Member("station", p.station(station).Name)
}

// overflowQuestion says which times to a first overflow are wanted, and how many events they may take.
type overflowQuestion struct {
	stations []int // or only anyStation
	seed     uint64
	initial  initialState
	events   int
}

// solveTimeToOverflow gives a member for each station, which lacks the results if its overflows are too rare.
// It makes as many jackknife groups as the solution that it joins has, which is 0 for a replay.
func (p *plan) solveTimeToOverflow(env *solve.Env, q overflowQuestion, groups int) (solution *solve.Solution, err error) {
	settings := p.Network.Simulation
	settings.Replications = max(1, groups)
	settings.Jobs = q.events / settings.Replications
	settings.Duration = 0
	e := &replicate.Experiment[*overflowSample]{
		Settings: settings, NoWarmup: true,
		Start: func(env *solve.Env, number int) (replicate.Run[*overflowSample], error) {
			n := len(q.stations)
			t := &overflowTrials{
				trials: trials{Replication: input.NewReplication(env, q.seed, number, p.horizon), plan: p, initial: q.initial},
				number: number, replications: settings.Replications, stations: q.stations,
				sample: overflowSample{make([]overflowTimes, n)}, tallies: make([]replicate.Tally, n),
			}
			for k := range t.tallies {
				t.tallies[k].Detail = replicate.FrequentValues
				if groups == 0 {
					t.tallies[k].Detail = replicate.AllValues
				}
			}
			return t, nil
		},
		Estimate: func(t *replicate.Totals[*overflowSample]) *solve.Node {
			n := &solve.Node{}
			for k := range q.stations {
				setTimeToOverflow(n.Add("station", ""), t, k, groups > 0 && !p.recorded())
			}
			return n
		},
	}
	if groups == 0 {
		solution, _, err = replicate.Replay(env, e)
		return solution, err
	}
	e.Key = solve.KeyOf("times to overflow", p.Network, q, groups)
	solution, t, err := replicate.Simulate(env, e)
	if err == nil {
		solution.Bounds = boundTimesToOverflow(t, &solution.Node, settings.Confidence)
	}
	return solution, err
}

// boundTimesToOverflow bounds the shares of the times that no run saw. A model that starts full has only the time 0.
func boundTimesToOverflow(t *replicate.Totals[*overflowSample], estimates *solve.Node, confidence float64) *solve.Node {
	bounds := &solve.Node{}
	for k, station := range estimates.Members {
		n := bounds.Add("station", "")
		if number(station.Node, metric.TimeToOverflowMean) > 0 {
			times := func(s *overflowSample) *replicate.Histogram { return &s.Stations[k].Times }
			putBounded(n, station.Node, metric.TimeToOverflow, t.BoundedDistribution(times, replicate.Support{Hi: inf, AboveZero: true}, confidence))
		}
	}
	return bounds
}

// setTimeToOverflow sets the results of the kth watched station. A run that was cut short has no place in a
// distribution, so there is then only a mean.
func setTimeToOverflow(n *solve.Node, t *replicate.Totals[*overflowSample], k int, needsMany bool) {
	times := func(s *overflowSample) *replicate.Histogram { return &s.Stations[k].Times }
	never := func(s *overflowSample) float64 { return s.Stations[k].Never }
	seen, cut := t.All.Count(times), t.All.Sum(func(s *overflowSample) float64 { return s.Stations[k].CutShort })
	if needsMany && seen < minOverflows || cut > seen/overflowsPerCut {
		return
	}
	d, count := t.Distribution(times), t.Count(times)
	if t.All.Sum(never) > 0 {
		d = unbounded{d, replicate.Share(count, count+t.Sum(never)), 1}
	}
	n.Set(metric.TimeToOverflowMean, d.Mean()+replicate.Ratio(t.Sum(func(s *overflowSample) float64 { return s.Stations[k].CutTime }), count))
	if cut == 0 {
		n.Put(metric.TimeToOverflow, solve.Distribution{Distribution: d})
	}
}

// putTimeToOverflow adds times to overflow to a solution, to be found only if one is read.
func (p *plan) putTimeToOverflow(env *solve.Env, solution *solve.Solution, q overflowQuestion) {
	groups := len(solution.Without)
	find := sync.OnceValues(func() (*solve.Solution, error) { return p.solveTimeToOverflow(env, q, groups) })
	if solution.Bounds != nil {
		for k, i := range q.stations {
			p.resultsAt(solution.Bounds, i).Put(metric.TimeToOverflow, solve.Deferred(func() (solve.Other, error) {
				found, err := find()
				if err != nil {
					return nil, err
				}
				e, _ := found.Bounds.Members[k].Node.Get(metric.TimeToOverflow)
				return e.Other, nil
			}))
		}
	}
	for sample, root := range slices.Concat([]*solve.Node{&solution.Node}, solution.Without) {
		for k, i := range q.stations {
			get := func(m *metric.Metric) (solve.Entry, error) {
				found, err := find()
				if err != nil {
					return solve.Entry{}, err
				}
				from := &found.Node
				if sample > 0 {
					from = found.Without[sample-1]
				}
				if e, ok := from.Members[k].Node.Get(m); ok {
					return e, nil
				}
				return solve.Entry{}, solve.Decline("overflows are too rare for a simulation to time them")
			}
			to := p.resultsAt(root, i)
			to.Put(metric.TimeToOverflowMean, solve.Lazy(func() (float64, error) {
				e, err := get(metric.TimeToOverflowMean)
				return e.Number, err
			}))
			to.Put(metric.TimeToOverflow, solve.Deferred(func() (solve.Other, error) {
				e, err := get(metric.TimeToOverflow)
				return e.Other, err
			}))
		}
	}
}
