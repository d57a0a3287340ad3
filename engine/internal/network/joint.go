package network

import (
	"math"
	"slices"
	"sync"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/engine/internal/network/internal/closed"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// addProductForm adds the joint probabilities to an exact solution, and the normalizing constant if all chains
// are closed. Both are computed when first read.
func (o *outcome) addProductForm(env *solve.Env, f *factored, s *solve.Solution) {
	logConstant := sync.OnceValues(func() (float64, error) { return f.demands(o.Traffic).LogConstant(env) })
	s.Joint = func(jobs map[int]int) (float64, error) { return o.jointProbability(env, f, jobs, logConstant) }
	if len(o.Select(o.Closed)) < len(o.Stops) {
		return
	}
	reported := func() (float64, error) {
		if o.mva != nil {
			return o.mva.LogConstant, nil
		}
		return logConstant()
	}
	s.Put(metric.LogNormalizingConstant, solve.Lazy(reported))
	s.Put(metric.NormalizingConstant, solve.Lazy(func() (float64, error) {
		logarithm, err := reported()
		if constant := math.Exp(logarithm); constant >= 0x1p-1022 && finite(constant) {
			return constant, err
		}
		return math.NaN(), err
	}))
}

// jointProbability gives the probability that some stations hold the given jobs. A station with only open classes
// is independent of all others (Jackson). For the rest it is the weight of the states with those jobs, over that
// of all states (Gordon and Newell).
func (o *outcome) jointProbability(env *solve.Env, f *factored, jobs map[int]int, logConstant func() (float64, error)) (float64, error) {
	probability := 1.0
	var shared []int
	for i := range o.At {
		switch n, given := jobs[i]; {
		case !given, len(o.At[i]) == 0 && n == 0:
		case len(o.At[i]) == 0:
			return 0, nil
		case f.hasClosedJobs(i):
			shared = append(shared, i)
		case o.counts[i] == nil:
			return math.NaN(), nil
		default:
			probability *= o.counts[i].PMF(float64(n))
		}
	}
	if len(shared) == 0 {
		return probability, nil
	}
	all, err := logConstant()
	if err != nil {
		return 0, err
	}
	// Each given station becomes a center, so that it can be told from the think time.
	apart := *f
	apart.kinds = slices.Clone(f.kinds)
	for _, i := range shared {
		apart.kinds[i] = symmetricStation
	}
	d := apart.demands(o.Traffic)
	rest := closed.Model{Population: d.Population, Think: d.Think}
	var fixed []closed.Fixed
	for c, i := range d.stations {
		n, given := jobs[i]
		if !given {
			rest.Centers = append(rest.Centers, d.Centers[c])
			continue
		}
		fixed = append(fixed, closed.Fixed{Center: d.Centers[c], Jobs: n})
		if f.kinds[i] == delayStation {
			all += d.Centers[c].OpenLoad // the constant leaves out the factor e^load of open jobs that never wait
		}
	}
	some, err := rest.LogConstant(env, fixed...)
	return probability * math.Exp(some-all), err
}
