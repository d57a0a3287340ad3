package station

import (
	"cmp"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/markov"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

const (
	// maxTransientStates bounds the numbers of jobs, times the phases of the arrivals, that are followed over time.
	maxTransientStates = 1 << 20
	// escape is the greatest probability of ever passing the last number of jobs that is followed.
	escape = 1e-14
)

// Transient lists the exact solvers of a queue's behaviour over time.
var Transient = []solve.Solver[*model.Transient]{{Name: "Markov chain", Kind: solve.Exact, Unfit: transientUnfit, Solve: solveTransient}}

func transientUnfit(t *model.Transient) string {
	q := t.Queue
	if q == nil {
		return "the model is not a queue"
	}
	if why := beyond(q, ladderFeatures); why != "" {
		return why
	}
	_, exponentialPatience := q.Patience.(dist.Exponential)
	_, poisson := q.Classes[0].Arrival.(dist.Poisson)
	switch {
	case commonExponential(q) == 0:
		return notExponential
	case q.Discipline == model.SJF || q.Discipline == model.SRPT || q.Preemption == model.Restart:
		return "the order of service depends on the length of jobs"
	case q.Patience != nil && !exponentialPatience:
		return "patience is not exponential"
	case q.Processing > 0 || q.Population > 0 && q.Propagation > 0:
		return "jobs spend a fixed time on the way"
	case q.Population > 0:
		return cmp.Or(when(len(q.Classes) > 1, "several classes share the sources"), when(!poisson, "the sources' idle times are not exponential"))
	}
	return when(dist.ProcessPhases(allArrivals(q)) == 0, "arrivals are not Markovian")
}

func allArrivals(q *model.Queue) dist.Process {
	parts := make([]dist.Process, len(q.Classes))
	for i := range parts {
		parts[i] = q.Classes[i].Arrival
	}
	if len(parts) == 1 {
		return parts[0]
	}
	return dist.Merge(parts...)
}

// phased is a ladder whose arrivals are a MAP, followed up to last jobs. State n × phases + i has n jobs and phase i.
type phased struct {
	ladder
	arrivals *dist.MAP
	last     int
	*markov.Generator
	start []float64
	edge  []bool // the states with last jobs
}

func (p *phased) phases() int { return len(p.arrivals.D0) }

func (p *phased) build(t *model.Transient) {
	phases := p.phases()
	p.Generator = markov.Build((p.last+1)*phases, func(from int, add func(int, float64)) {
		n, i := from/phases, from%phases
		for j := range phases {
			if j != i {
				add(n*phases+j, p.arrivals.D0[i][j])
			}
			add(min(n+1, p.last)*phases+j, p.up(n)*p.arrivals.D1[i][j])
		}
		if n > 0 {
			add(from-phases, p.down(n))
		}
	})
	p.start, p.edge = make([]float64, p.Len()), make([]bool, p.Len())
	if t.ArrivalState >= 0 {
		p.start[t.Start*phases+t.ArrivalState] = 1
	} else {
		copy(p.start[t.Start*phases:], p.arrivals.Stationary)
	}
	for i := range phases {
		p.edge[p.last*phases+i] = true
	}
}

// reached gives the probability of having been at the edge by each time.
func (p *phased) reached(env *solve.Env, times []float64) (solve.List, error) {
	reached := make(solve.List, len(times))
	err := p.Absorbing(p.edge).Transient(env, p.start, times, func(i int, state []float64) {
		for _, share := range state[p.last*p.phases():] {
			reached[i] = min(reached[i]+share, 1)
		}
	})
	return reached, err
}

// follow builds the chain. Of a large or unlimited room it keeps only as much as can be reached in the time.
func follow(env *solve.Env, t *model.Transient) (*phased, error) {
	p := &phased{ladder: ladderOf(t.Queue, 1, commonExponential(t.Queue))}
	p.arrivals, _ = dist.AsMAP(allArrivals(t.Queue))
	switch {
	case t.Start > p.top():
		return nil, &solve.InvalidError{Path: []string{"start"}, Message: "The queue cannot hold that many jobs. Lower start."}
	case t.ArrivalState >= p.phases():
		return nil, &solve.InvalidError{Path: []string{"arrival_state"}, Message: "The arrivals have no such state. States count from 0."}
	}
	for margin := 64; ; margin *= 2 {
		if p.last = min(t.Start, maxTransientStates) + margin; p.top() <= max(p.last, 4096) {
			p.last = p.top()
		}
		if p.last >= maxTransientStates/p.phases() {
			return nil, solve.Decline("the queue can reach more than %d states in that time", maxTransientStates)
		}
		if p.build(t); p.last == p.top() || len(t.Times) == 0 {
			return p, nil
		}
		reached, err := p.reached(env, []float64{slices.Max(t.Times)})
		if err != nil || reached[0] < escape {
			return p, err
		}
	}
}

func solveTransient(env *solve.Env, t *model.Transient) (*solve.Solution, error) {
	p, err := follow(env, t)
	if err != nil {
		return nil, err
	}
	phases, fills := p.phases(), p.last == p.room
	arriving := p.arrivals.D1.RowSums()
	lost := func(weights []float64) (sum float64) {
		for i := 0; fills && i < phases; i++ {
			sum += weights[p.last*phases+i] * p.up(p.last) * arriving[i]
		}
		return sum
	}
	n := len(t.Times)
	losses, lossRate, present, overflow := make(solve.List, n), make(solve.List, n), make(solve.List, n), make(solve.List, n)
	err = p.Accumulate(env, p.start, t.Times, func(i int, state, spent []float64) {
		losses[i], lossRate[i] = lost(spent), lost(state)
		for k, share := range state {
			present[i] += share * float64(k/phases)
		}
	})
	if err == nil && fills {
		overflow, err = p.reached(env, t.Times)
	}
	if err != nil {
		return nil, err
	}
	s := &solve.Solution{}
	s.Put(metric.Losses, losses)
	s.Put(metric.LossRate, lossRate)
	s.Put(metric.InSystemMean, present)
	s.Put(metric.OverflowProbability, overflow)
	if fills {
		mean, err := p.MeanPassage(env, p.start, p.edge)
		s.Set(metric.TimeToOverflowMean, mean)
		return s, err
	}
	if p.room > p.top() || p.room == model.Unlimited {
		s.Set(metric.TimeToOverflowMean, math.Inf(1))
	}
	return s, nil
}
