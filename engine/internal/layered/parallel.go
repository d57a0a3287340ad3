package layered

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// parallel starts all its branches, and ends when need of them have passed or when they no longer can.
// A branch that is left behind counts as running to its end.
type parallel struct {
	branches []node
	need     int
	// stoppable marks the branches that would use fewer resources if they were left behind.
	stoppable []bool
	place     string // of the step, for messages

	outcomes []outcome
}

func (n *parallel) measure() (o outcome) {
	n.outcomes = n.outcomes[:0]
	var passed, failed []timed
	var stuck []float64
	unbounded := 0
	for _, branch := range n.branches {
		b := branch.measure()
		n.outcomes = append(n.outcomes, b)
		passed = append(passed, b.passed)
		failed = append(failed, b.failed)
		stuck = append(stuck, b.stuck)
		if b.unbounded {
			unbounded++
		}
	}
	spare := len(n.branches) - n.need
	slices.Sort(stuck)
	return outcome{
		passed: orderStatistic(n.need, passed), failed: orderStatistic(spare+1, failed),
		unbounded: unbounded > spare, stuck: stuck[n.need-1],
	}
}

func (n *parallel) flow(f flow) {
	for _, branch := range n.branches {
		branch.flow(flow{rate: f.rate})
	}
}

// leftBehind is at least the probability that the step ends before branch b does.
func (n *parallel) leftBehind(b int) (p float64) {
	if n.need < len(n.branches) {
		return 1
	}
	for other, o := range n.outcomes {
		if other != b {
			p += (1 - p) * o.failed.p
		}
	}
	return p
}

// orderStatistic is the event that k of some independent events happen, with the time of the kth. Each time is taken
// as gamma distributed, and the variance that the times share is set apart and added to the result.
//
// With F(t) the probability that k have happened by t, E[T^j; A] = ∫ j t^(j−1) (F(∞) − F(t)) dt.
func orderStatistic(k int, events []timed) timed {
	probabilities := make([]float64, len(events))
	for i, e := range events {
		probabilities[i] = e.p
	}
	result := timed{p: atLeast(k, probabilities)}
	if result.p == 0 {
		return result
	}
	times, shared := independentParts(events)
	const order = 6
	var points, weights [order]float64
	edges := integrationEdges(times)
	for e := 1; e < len(edges); e++ {
		quad.Legendre{}.FixedLocations(points[:], weights[:], edges[e-1], edges[e])
		for p, t := range points {
			happened := 0.0
			for i := range times {
				if i == 0 || times[i] != times[i-1] {
					happened = times[i].cdf(t)
				}
				probabilities[i] = events[i].p * happened
			}
			later := weights[p] * max(0, result.p-atLeast(k, probabilities))
			result.first += later
			result.second += 2 * t * later
		}
	}
	result.shared = result.p * shared
	result.second += result.shared
	return result
}

// spread is a time that is known by its mean and variance.
type spread struct{ mean, variance float64 }

func (s spread) cdf(t float64) float64 {
	if s.variance > 1e-10*s.mean*s.mean && s.mean > 0 {
		return dist.Gamma{Shape: s.mean * s.mean / s.variance, Scale: s.variance / s.mean}.CDF(t)
	}
	if t < s.mean {
		return 0
	}
	return 1
}

// independentParts takes the shared variance out of each time, and gives its mean. No time shares more than another does.
func independentParts(events []timed) (times []spread, meanShared float64) {
	most, secondMost := 0.0, 0.0
	for _, e := range events {
		shared := replicate.Ratio(e.shared, e.p)
		secondMost = max(secondMost, min(most, shared))
		most = max(most, shared)
	}
	for _, e := range events {
		shared := min(replicate.Ratio(e.shared, e.p), secondMost, e.variance())
		times = append(times, spread{e.mean(), e.variance() - shared})
		meanShared += shared / float64(len(events))
	}
	return times, meanShared
}

// integrationEdges cuts the time axis into pieces on which every distribution function is smooth.
func integrationEdges(times []spread) []float64 {
	edges := []float64{0}
	var covered []spread
	for _, s := range times {
		deviation := math.Sqrt(s.variance)
		alike := func(c spread) bool {
			return math.Abs(c.mean-s.mean)+math.Abs(math.Sqrt(c.variance)-deviation) <= deviation/4
		}
		if slices.ContainsFunc(covered, alike) {
			continue
		}
		covered = append(covered, s)
		edges = append(edges, s.mean/256, s.mean/16)
		for _, z := range []float64{-6, -3, -1.5, 0} {
			edges = append(edges, max(0, s.mean+z*deviation))
		}
		for _, z := range []float64{0.5, 1.5, 3, 5, 8, 14, 32} {
			edges = append(edges, s.mean+z*max(deviation, replicate.Ratio(s.variance, s.mean)))
		}
	}
	slices.Sort(edges)
	return slices.Compact(edges)
}

// atLeast is the probability that k or more of some independent events happen, for k ≥ 1.
func atLeast(k int, probabilities []float64) (total float64) {
	if k == len(probabilities) {
		total = 1
		for _, p := range probabilities {
			total *= p
		}
		return total
	}
	exactly := make([]float64, k)
	exactly[0] = 1
	for _, p := range probabilities {
		total += p * exactly[k-1]
		for i := k - 1; i > 0; i-- {
			exactly[i] += p * (exactly[i-1] - exactly[i])
		}
		exactly[0] *= 1 - p
	}
	return total
}
