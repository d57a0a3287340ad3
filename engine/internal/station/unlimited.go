package station

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/curve"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/delay"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/distmath"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/occupancy"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	poissontable "github.com/kendall-queueing/kendall/internal/poisson"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// maxUnlimitedPieces bounds the pieces of a schedule that are integrated over, for all windows together or for one distribution.
const maxUnlimitedPieces = 2_000_000

// unlimitedFeatures are those of M(t)/G/∞. No order of service and no patience has an effect there.
var unlimitedFeatures = nonIdlingOrders.Union(generalService).With(feature.UnlimitedServers, feature.Patience, feature.FixedDelays,
	feature.SeveralClasses, feature.ScheduledArrivals, feature.Ramps)

// unlimitedOverTime solves M(t)/G/∞. The number of jobs at time t is Poisson, with the mean
//
//	m(t) = ∫ λ(t − u) P(S > u) du, over the u since the start.
var unlimitedOverTime = solve.Solver[*model.Transient]{
	Name: "no waiting", Kind: solve.Exact,
	Scope: func(t *model.Transient) string {
		return cmp.Or(scopeOverTime(t), reasonIf(t.Queue == nil || t.Queue.Servers != model.Unlimited, "a job may find every server busy"))
	},
	Supports: unlimitedFeatures.With(feature.Windows, feature.Warmup),
	Check: func(t *model.Transient) string {
		return cmp.Or(reasonIf(t.Queue.Processing > 0, fixedTimeOnTheWay), checkUnlimited(t.Queue))
	},
	Solve: solveUnlimitedOverTime,
}

// unlimitedOverCycle is the long run of M(t)/G/∞. Its means are those of the mean arrival rate.
var unlimitedOverCycle = solver{
	Name: "no waiting", Kind: solve.Exact,
	Scope: func(q *model.Queue) string {
		return cmp.Or(scopeOverCycle(q), reasonIf(q.Servers != model.Unlimited, "a job may find every server busy"))
	},
	Supports: unlimitedFeatures,
	Check:    checkUnlimited,
	Solve:    solveUnlimitedOverCycle,
}

func checkUnlimited(q *model.Queue) string {
	for i := range q.Classes {
		service := serviceOf(q, i)
		if why := distmath.WhyUnspecified(service); why != "" {
			return why
		}
		if breaks, _ := distmath.Breaks(service); breaks == nil || math.IsInf(service.Mean(), 1) {
			return "service times have an infinite mean or too many values"
		}
	}
	return ""
}

// An unlimitedClass is one class of M(t)/G/∞.
type unlimitedClass struct {
	rate    *dist.Schedule
	service dist.IID
	breaks  []float64 // of the service time
	longest float64   // next to no service takes longer
	start   float64   // the time at which the queue is empty
}

type unlimitedClasses []unlimitedClass

func newUnlimitedClasses(q *model.Queue, start float64) (classes unlimitedClasses) {
	for i, class := range q.Classes {
		c := unlimitedClass{service: serviceOf(q, i), start: start, longest: math.Inf(1)}
		if scheduled, ok := class.Arrival.(dist.ScheduledPoisson); ok {
			c.rate = scheduled.PerSecond
		} else {
			c.rate, _ = dist.NewSchedule([]float64{0}, []float64{class.Arrival.Rate()}, false, 0) // one point cannot be wrong
		}
		var complete bool
		c.breaks, complete = distmath.Breaks(c.service)
		if complete {
			c.longest = slices.Max(c.breaks)
			for c.longest*c.service.Tail(0.9*c.longest) < 1e-14*c.service.Mean() {
				c.longest *= 0.9
			}
		}
		classes = append(classes, c)
	}
	return classes
}

// eachPiece visits the pieces of the schedule that the jobs present at time t can have arrived in, with the least and the
// greatest of their ages. It takes them off a budget, and stops when that is used up.
func (c *unlimitedClass) eachPiece(t float64, budget *int, visit func(p dist.Piece, youngest, oldest float64)) {
	first := max(c.start, t-c.longest)
	for p := c.rate.Cursor(first); p.Start < t && *budget > 0; p.Next() {
		*budget--
		visit(p.Piece, max(0, t-p.End), t-max(first, p.Start))
		if p.End >= t {
			break
		}
	}
}

// meanAt is m(t), or NaN.
func (classes unlimitedClasses) meanAt(t float64, budget *int) (mean float64) {
	for _, c := range classes {
		c.eachPiece(t, budget, func(p dist.Piece, youngest, oldest float64) {
			if oldest > youngest {
				present := func(age float64) float64 { return max(0, p.At(t-age)) * c.service.Tail(age) }
				mean += curve.Integral(present, curve.MergeBreaks([]float64{youngest, oldest}, c.breaks))
			}
		})
	}
	if *budget <= 0 {
		return math.NaN()
	}
	return mean
}

// area is the integral of m over a window. That is ∫ P(S > u) A(u) du, where A(u) is the number of arrivals in the window moved
// back by u.
func (c *unlimitedClass) area(w model.Window, budget *int) float64 {
	ages := []float64{0}
	for _, t := range [2]float64{w.Start, w.End} {
		c.eachPiece(t, budget, func(_ dist.Piece, _, oldest float64) { ages = append(ages, oldest) })
	}
	return curve.Integral(func(age float64) float64 {
		return c.service.Tail(age) * c.rate.Integral(max(c.start, w.Start-age), max(c.start, w.End-age))
	}, curve.MergeBreaks(ages, c.breaks))
}

// count gives the distribution of the number of jobs over a window: the mixture of the Poisson distributions at all its times.
func (classes unlimitedClasses) count(w model.Window) dist.Distribution {
	const points, tolerance, maxMean = 8, 1e-10, 1e6
	budget := maxUnlimitedPieces / 10
	mix := func(from, to float64) (times []float64) {
		var at, weights [points]float64
		quad.Legendre{}.FixedLocations(at[:], weights[:], from, to)
		for i, t := range at {
			mean := classes.meanAt(t, &budget)
			if !(mean <= maxMean) {
				budget = 0
				break
			}
			first, shares := poissontable.Weights(mean, 1e-20, 1e-20, nil)
			times = addAt(times, first, weights[i], shares)
		}
		return times
	}
	var all []float64
	var refine func(from, to float64, whole []float64)
	refine = func(from, to float64, whole []float64) {
		middle := (from + to) / 2
		left, right := mix(from, middle), mix(middle, to)
		both := addAt(slices.Clone(left), 0, 1, right)
		if floats.Norm(addAt(whole, 0, -1, both), 1) <= tolerance*max(to-from, (w.End-w.Start)/100) || budget <= 0 {
			all = addAt(all, 0, 1, both)
			return
		}
		refine(from, middle, left)
		refine(middle, to, right)
	}
	for from := w.Start; from < w.End && budget > 0; {
		to := w.End
		for _, c := range classes {
			to = min(to, c.rate.NextChange(from))
		}
		// After a change m moves within a few services, which the first points of a long time would miss.
		for length := classes.shortestService(); from < to; length *= 8 {
			end := min(to, max(from+length, math.Nextafter(from, to)))
			refine(from, end, mix(from, end))
			from = end
		}
	}
	if budget <= 0 {
		return nil
	}
	return delay.WithError(occupancy.NewTable(0, all, 0, 0), 10*tolerance)
}

// shortestService is the least of the mean service times above 0.
func (classes unlimitedClasses) shortestService() float64 {
	least := math.Inf(1)
	for _, c := range classes {
		if mean := c.service.Mean(); mean > 0 {
			least = min(least, mean)
		}
	}
	return least
}

// addAt adds a multiple of some values to a list from an index on, and extends the list as needed.
func addAt(list []float64, first int, factor float64, values []float64) []float64 {
	list = append(list, make([]float64, max(0, first+len(values)-len(list)))...)
	floats.AddScaled(list[first:][:len(values)], factor, values)
	return list
}

// unlimitedTotals are the integrals of one class over a window.
type unlimitedTotals struct{ arrivals, completions, area float64 }

var errTooManyPieces = solve.Decline("too many pieces of its schedule lie within one service time")

func solveUnlimitedOverTime(env *solve.Env, t *model.Transient) (*solve.Solution, error) {
	classes, budget := newUnlimitedClasses(t.Queue, -t.Warmup), maxUnlimitedPieces
	if !t.Windowed() {
		return classes.atTimes(t.Times)
	}
	if !classes.fitBudget(t.Windows()) {
		return nil, errTooManyPieces
	}
	s, whole := &solve.Solution{}, make([]unlimitedTotals, len(classes))
	present := make([]float64, len(classes))
	for i := range classes {
		present[i] = classes[i:i+1].meanAt(0, &budget)
	}
	for _, w := range t.Windows() {
		totals := make([]unlimitedTotals, len(classes))
		for i, c := range classes {
			own, before := &totals[i], present[i]
			own.arrivals = c.rate.Integral(w.Start, w.End)
			own.area = c.area(w, &budget)
			present[i] = classes[i:i+1].meanAt(w.End, &budget)
			own.completions = own.arrivals + before - present[i]
			if own.completions < 1e-12*(own.arrivals+before) { // all of it is rounding
				own.completions = 0
			}
			if math.IsNaN(own.area + own.completions) {
				return nil, errTooManyPieces
			}
			whole[i].arrivals += own.arrivals
			whole[i].completions += own.completions
			whole[i].area += own.area
		}
		s.Windows = append(s.Windows, &solve.Node{})
		classes.writeWindow(s.Windows[len(s.Windows)-1], t.Queue, w, totals)
		if err := env.Err(); err != nil {
			return nil, err
		}
	}
	classes.writeWindow(&s.Node, t.Queue, model.Window{End: t.Until}, whole)
	return s, nil
}

// fitBudget says whether the pieces within a service of the windows' ends are few enough. Each is visited three times.
func (classes unlimitedClasses) fitBudget(windows []model.Window) bool {
	budget := maxUnlimitedPieces / 3
	for _, w := range windows {
		for _, c := range classes {
			c.eachPiece(w.End, &budget, func(dist.Piece, float64, float64) {})
		}
	}
	return budget > 0
}

func (classes unlimitedClasses) atTimes(times []float64) (*solve.Solution, error) {
	present, budget := make(solve.List, len(times)), maxUnlimitedPieces
	for i, t := range times {
		present[i] = classes.meanAt(t, &budget)
	}
	if floats.HasNaN(present) {
		return nil, errTooManyPieces
	}
	s := &solve.Solution{}
	s.Put(metric.InSystemMean, present)
	for _, m := range []*metric.Metric{metric.Losses, metric.LossRate, metric.OverflowProbability} {
		s.Put(m, make(solve.List, len(times)))
	}
	s.Set(metric.TimeToOverflowMean, math.Inf(1))
	s.Put(metric.TimeToOverflow, boxedInfinite)
	return s, nil
}

// writeWindow writes the results of the queue and of its named classes.
func (classes unlimitedClasses) writeWindow(node *solve.Node, q *model.Queue, w model.Window, totals []unlimitedTotals) {
	classes.writeTogether(node, q, w, totals)
	for i, class := range q.Classes {
		if class.Name != "" {
			classes[i:i+1].writeTogether(node.Add("class", class.Name), q, w, totals[i:i+1])
		}
	}
}

func (classes unlimitedClasses) writeTogether(node *solve.Node, q *model.Queue, w model.Window, totals []unlimitedTotals) {
	var arrivals, completions, area, work float64
	var services []dist.Distribution
	for i, own := range totals {
		arrivals += own.arrivals
		completions += own.completions
		area += own.area
		work += own.arrivals * classes[i].service.Mean()
		services = append(services, classes[i].service)
	}
	length := w.End - w.Start
	node.Set(metric.ArrivalCount, arrivals)
	node.Set(metric.OfferedLoad, work/length)
	node.Set(metric.Utilization, 0)
	node.Set(metric.Throughput, completions/length)
	node.Set(metric.InSystemMean, area/length)
	node.Set(metric.InQueueMean, 0)
	node.Put(metric.InSystem, solve.Distribution{Distribution: delay.Lazy(func() dist.Distribution { return classes.count(w) })})
	if arrivals == 0 {
		return
	}
	for _, m := range []*metric.Metric{metric.LossProbability, metric.AbandonProbability, metric.WaitProbability, metric.WaitMean} {
		node.Set(m, 0)
	}
	node.Set(metric.ResponseMean, work/arrivals+q.Propagation)
	node.Put(metric.Wait, solve.Distribution{Distribution: alwaysZero})
	node.Put(metric.TimeToStart, solve.Distribution{Distribution: alwaysZero})
	response := delay.Mix(normalized(len(totals), func(i int) float64 { return totals[i].arrivals }), services)
	node.Put(metric.Response, solve.Distribution{Distribution: delay.Shift(response, q.Propagation)})
}

func solveUnlimitedOverCycle(env *solve.Env, q *model.Queue) (*solve.Solution, error) {
	s, err := solveNoWaiting(env, averaged(q))
	if err != nil {
		return nil, err
	}
	classes, cycle := newUnlimitedClasses(q, 0), q.Schedules().Cycle()
	put := func(node *solve.Node, classes unlimitedClasses) {
		// The only class shares its entries with the queue.
		node.Entries = slices.DeleteFunc(slices.Clone(node.Entries), func(e solve.Entry) bool { return e.Metric == metric.InSystem })
		node.Put(metric.TimeToStart, solve.Distribution{Distribution: dist.Deterministic{Value: q.Processing}})
		node.Put(metric.InSystem, solve.Distribution{Distribution: delay.Lazy(func() dist.Distribution {
			longest := slices.MaxFunc(classes, func(a, b unlimitedClass) int { return cmp.Compare(a.longest, b.longest) }).longest
			settled := cycle * math.Ceil(longest/cycle)
			if !(settled <= maxUnlimitedPieces*cycle) || math.IsInf(cycle, 1) {
				return nil
			}
			return classes.count(model.Window{Start: settled, End: settled + cycle})
		})})
	}
	put(&s.Node, classes)
	for i, member := range s.Members {
		put(member.Node, classes[i:i+1])
	}
	return s, nil
}
