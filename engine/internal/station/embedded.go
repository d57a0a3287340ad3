package station

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/markov"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/delay"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/distmath"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/occupancy"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// maxEmbeddedWork bounds the multiplications for the departures within a gap.
const maxEmbeddedWork = 1e9

// EventCounter gives the probabilities of 0, 1, … events of a Poisson process during a random time. The last is
// that of most or more.
type EventCounter func(env *solve.Env, duration dist.IID, rate float64, most int) ([]float64, error)

// Embedded is G/M/c/K, by the Markov chain of the number of jobs just after each arrival. Within a gap jobs only
// leave, and uniformization at the rate cμ gives how many do.
func Embedded(countEvents EventCounter) solve.Solver[*model.Queue] {
	return solver{
		Name: "embedded chain", Kind: solve.Exact,
		Scope: func(q *model.Queue) string { return reasonIf(q.Room() == model.Unlimited, "the room is unlimited") },
		Supports: generalArrivals.Union(nonIdlingOrders).With(
			feature.SeveralServers, feature.UnlimitedServers, feature.LimitedRoom, feature.FixedDelays),
		Check: checkEmbedded,
		Solve: func(env *solve.Env, q *model.Queue) (*solve.Solution, error) {
			return solveEmbedded(env, q, countEvents)
		},
	}
}

func checkEmbedded(q *model.Queue) string {
	gaps, _ := renewalGaps(q.Classes[0].Arrival)
	if gaps == nil || math.IsInf(gaps.Mean(), 1) {
		return "the gaps between arrivals are not independent with a finite mean"
	}
	return cmp.Or(
		reasonIf(!departuresAreMarkovian(q), "service times are not exponential, or their order depends on the jobs"),
		distmath.WhyUnspecified(gaps),
		reasonIf(q.Room() < 1, "there is no room for a job"),
		reasonIf(newDeathProcess(q).work() > maxEmbeddedWork, "there are too many places and servers"),
	)
}

// deathProcess is the number of jobs within a gap, uniformized at the rate of all servers together.
type deathProcess struct{ servers, room int }

func newDeathProcess(q *model.Queue) deathProcess {
	return deathProcess{servers: min(q.Servers, q.Room()), room: q.Room()}
}

// events is a number of events after which a full queue is empty, but for a probability below 1e-18. Each event
// ends a given service with the probability 1 / c.
func (d deathProcess) events() float64 {
	c := float64(d.servers)
	return float64(d.room) + c*math.Ceil(42+math.Log(c))
}

func (d deathProcess) work() float64 {
	return float64(d.room) * (float64(d.room) + d.events()*float64(d.servers))
}

// remaining gives the distribution of the jobs that are left of n, from that of the number of events. Every event
// takes a job away while all servers are busy.
func (d deathProcess) remaining(n int, events []float64) []float64 {
	left, busy := make([]float64, n+1), min(n, d.servers)
	for k, p := range events[:n-busy] {
		left[n-k] = p
	}
	now := make([]float64, busy+1)
	now[busy] = 1
	for _, p := range events[n-busy:] {
		floats.AddScaled(left[:busy+1], p, now)
		for j := 1; j <= busy; j++ {
			now[j-1] += now[j] * float64(j) / float64(d.servers)
			now[j] *= float64(d.servers-j) / float64(d.servers)
			if now[j] < 1e-300 {
				now[j] = 0 // subnormal numbers are slow
			}
		}
	}
	return left
}

func solveEmbedded(env *solve.Env, q *model.Queue, countEvents EventCounter) (*solve.Solution, error) {
	gaps, keep := renewalGaps(q.Classes[0].Arrival)
	d, mean := newDeathProcess(q), commonExponentialMean(q)
	events, err := countEvents(env, gaps, float64(d.servers)/mean, int(d.events()))
	if err != nil {
		return nil, err
	}
	// Each step takes a mean gap. By Wald's identity the chain's mean passage times are then the queue's.
	remaining := make([][]float64, d.room+1)
	chain := markov.Build(d.room+1, func(n int, add func(int, float64)) {
		remaining[n] = d.remaining(n, events)
		for found, p := range remaining[n] {
			add(min(found+1, d.room), p*keep/gaps.Mean())
			add(found, p*(1-keep)/gaps.Mean())
		}
	})
	after, err := chain.Steady(env, chain.PointMass(0))
	if err != nil {
		return nil, cmp.Or(env.Err(), solve.Decline("its Markov chain could not be solved: %v", err))
	}
	found := make([]float64, d.room+1)
	for n, p := range after {
		floats.AddScaled(found[:n+1], p, remaining[n])
	}
	f := d.measures(q, found, keep/gaps.Mean(), mean)
	s, processing := newSolution(q, &f, nil), q.Processing
	s.Put(metric.TimeToOverflowMean, solve.Lazy(sync.OnceValues(func() (float64, error) {
		full := make([]bool, d.room+1)
		full[d.room] = true
		passage, err := chain.MeanPassage(env, chain.PointMass(0), full)
		return processing + passage, err
	})))
	if neverWaits(q) || q.Discipline != model.PS {
		busy, _ := occupancy.NewTable(0, found, 0, 0).Split(d.servers)
		s.Set(metric.ResidualMean, busy*mean)
	}
	return s, nil
}

// measures follow from the distribution of the number of jobs that an arrival finds. The number goes from n to
// n + 1 as often as back, which gives its distribution over time.
func (d deathProcess) measures(q *model.Queue, found []float64, rate, mean float64) measures {
	admitted := floats.Sum(found[:d.room])
	levels := make([]float64, d.room+1)
	for n := 1; n <= d.room; n++ {
		levels[n] = rate * found[n-1] * mean / float64(min(n, d.servers))
	}
	levels[0] = max(0, 1-floats.Sum(levels))
	// A job that finds n waits for n − c + 1 departures.
	ahead := occupancy.NewTable(0, slices.Clone(found[:d.room]), 0, 0).Above(d.servers - 1)
	fullRate := float64(d.servers) / mean
	f := losslessMeasures(rate*admitted, mean, ahead.Mean()/fullRate, q.Servers)
	f.arrivalRate = rate
	f.offeredLoad = rate * mean
	f.lossProbability = found[d.room]
	if levels[0] > 1e-9 { // a smaller difference has lost its digits
		f.inSystem = occupancy.NewTable(0, levels, 0, 0)
	}
	if !q.ServesOnArrival() {
		f.waitProbability = ahead.Tail(0)
	}
	if isFIFO(q) {
		f.wait = delay.Stages(ahead, fullRate)
		f.response = delay.Lazy(func() dist.Distribution {
			return delay.Stages(ahead.PlusTrials(float64(d.servers), d.room+1), fullRate)
		})
	}
	return f
}
