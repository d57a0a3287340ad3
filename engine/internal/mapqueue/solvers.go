package mapqueue

import (
	"fmt"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/distmath"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// Queue lists the solvers of a queue's long run.
var Queue = []solve.Solver[*model.Queue]{
	{
		Name: "MAP/SM/1/b", Kind: solve.Exact,
		Scope: scopeFinite, Supports: queueFeatures, Check: checkQueue, Solve: solveFinite,
	},
	{
		Name: "MAP/SM/1", Kind: solve.Exact,
		Supports: queueFeatures.Without(feature.LimitedRoom), Check: checkUnlimited, Solve: solveUnlimited,
	},
}

// Transient lists the solvers of a queue's behaviour over time.
var Transient = []solve.Solver[*model.Transient]{{
	Name: "MAP/SM/1/b by Laplace inversion", Kind: solve.Exact,
	Scope:    scopeTransient,
	Supports: queueFeatures.With(feature.InitialJobs, feature.InitialPhases),
	Check:    checkTransient,
	Risk:     transientRisk,
	Solve:    solveTransient,
}}

// Shaper lists the solvers of a shaper's long run.
var Shaper = []solve.Solver[*model.Shaper]{{
	Name: "chain of the bucket's level", Kind: solve.Exact,
	Supports: arrivalFeatures.With(feature.LimitedRoom, feature.LeakyBucket, feature.CreditBySize, feature.CreditInTicks),
	Check:    checkShaper,
	Solve:    solveShaper,
}}

var (
	// arrivalFeatures has NonMarkovianArrivals for the sake of batches, which a plain MAP cannot express.
	// Only the processes that dist.BatchPhases knows pass the checks.
	arrivalFeatures = feature.NewSet(feature.NonPoissonArrivals, feature.NonRenewalArrivals, feature.NonMarkovianArrivals)

	// commonFeatures are supported under each of the three orders of service that follow.
	commonFeatures = arrivalFeatures.With(feature.LimitedRoom, feature.FixedDelays,
		feature.NonExponentialService, feature.NonPhaseTypeService)

	// fifoFeatures are those of a first-in, first-out queue. Of correlated services, only the
	// semi-Markov ones pass the checks.
	fifoFeatures = commonFeatures.With(feature.SeveralClasses, feature.CorrelatedService)

	// onePriorityFeatures are those of a priority queue with one class. No job outranks another,
	// so none is overtaken or preempted.
	onePriorityFeatures = commonFeatures.With(feature.CorrelatedService,
		feature.Priorities, feature.PreemptResume, feature.PreemptRestart, feature.PreemptResample)

	// reorderedFeatures are those of an order that ignores service times and interrupts none. With
	// independent service times, the number of jobs then moves as under FIFO, though the delays do not.
	reorderedFeatures = commonFeatures.With(feature.SeveralClasses, feature.LIFO, feature.SIRO)

	queueFeatures = fifoFeatures.Union(onePriorityFeatures).Union(reorderedFeatures)
)

// fullLoad is the least load that counts as 1.
const fullLoad = 1 - 1e-12

const notMarkovian = "arrivals are not a Markovian arrival process"

var (
	tooManyPhases = fmt.Sprintf("arrival phases × service states exceed %d", maxPhases)
	tooManyPlaces = fmt.Sprintf("the buffer has more than %d places", maxLevels)
)

// inArrivalOrder reports whether a queue with these features serves its jobs in order of arrival.
func inArrivalOrder(uses feature.Set) bool {
	return fifoFeatures.Covers(uses) || onePriorityFeatures.Covers(uses)
}

func scopeFinite(q *model.Queue) string {
	if q.Room() == model.Unlimited {
		return "the buffer is unlimited"
	}
	return ""
}

// checkQueue tests a queue's sizes and its combination of features, whatever its buffer.
func checkQueue(q *model.Queue) string {
	uses := feature.OfQueue(q)
	switch {
	case q.Room() < 1:
		return "there is no room for a job"
	case q.Room() > maxLevels && q.Room() != model.Unlimited:
		return tooManyPlaces
	case uses.Has(feature.SeveralClasses) && (uses.Has(feature.NonPoissonArrivals) || uses.Has(feature.CorrelatedService)):
		return "there are several classes, not all with Poisson arrivals and independent service times"
	case !inArrivalOrder(uses) && !reorderedFeatures.Covers(uses):
		return "jobs are not served in order of arrival"
	}
	return checkSystem(pooled(q))
}

// checkSystem says why arrivals and service times are not those of a system.
func checkSystem(arrival dist.Process, work dist.Series) string {
	durations, _, _ := statesOf(work)
	switch phases := dist.BatchPhases(arrival); {
	case phases == 0:
		return whyNoBMAP(arrival)
	case durations == nil:
		return "service times are neither independent nor semi-Markov"
	case phases*len(durations) > maxPhases:
		return tooManyPhases
	}
	for _, duration := range durations {
		if why := distmath.WhyUnspecified(duration); why != "" {
			return why
		}
	}
	if mean := dist.Mean(work); mean == 0 || math.IsInf(mean, 0) {
		return "the mean service time is 0 or infinite"
	}
	return ""
}

// whyNoBMAP says why dist.BatchPhases is 0 for a process.
func whyNoBMAP(arrival dist.Process) string {
	if slices.ContainsFunc(dist.Sources(arrival), func(p dist.Process) bool { return dist.BatchPhases(p) == 0 }) {
		return notMarkovian
	}
	return tooManyPhases
}

func checkUnlimited(q *model.Queue) string {
	if reason := checkQueue(q); reason != "" {
		return reason
	}
	if arrival, work := pooled(q); arrival.Rate()*dist.Mean(work) >= fullLoad {
		return "the queue is overloaded"
	}
	return ""
}

func scopeTransient(t *model.Transient) string {
	if t.Queue == nil {
		return "the model is not a queue"
	}
	return ""
}

func checkTransient(t *model.Transient) string {
	q := t.Queue
	if reason := checkQueue(q); reason != "" {
		return reason
	}
	_, work := pooled(q)
	durations, _, _ := statesOf(work)
	switch {
	case q.Processing > 0: // the other fixed delay, propagation, comes after the queue and does no harm
		return "jobs spend a fixed time on the way"
	case len(q.Classes) > 1 && t.Start > 0:
		return "the jobs at the start belong to several classes"
	case slices.ContainsFunc(durations, canTakeNoTime):
		return "a service can take no time"
	case t.Start > maxLevels:
		return tooManyPlaces
	}
	return ""
}

// transientRisk foresees the transients that may prove too costly, or too rough for inversion and beyond stepping.
func transientRisk(t *model.Transient) string {
	const maxSteppedSize, maxSteppedRatio, likelyTerms = 1 << 13, 200, 30
	s, err := newSystem(pooled(t.Queue))
	if err != nil {
		return err.Error()
	}
	capacity := t.Queue.Room()
	if capacity == model.Unlimited {
		if s.load() >= fullLoad {
			return "the queue grows without end"
		}
		capacity = t.Start + 4*firstCapacity
	}
	longest, order := 0.0, s.order()
	for _, duration := range s.services {
		longest = max(longest, duration.Quantile(1-1e-6))
	}
	_, rate := s.uniformized(1)
	values := distinctValues(s.services)
	steps := values != nil && order*capacity <= maxSteppedSize && longest <= maxSteppedRatio*values[0]
	switch {
	case firstTerms*float64(capacity)*productCost(2*order, 2*order, 2*order*min(capacity, likelyTerms)) > maxTransientWork/4:
		return "there are many phases and places"
	case rate*longest > maxSteppedEvents:
		return "the arrivals' phase moves thousands of times in a long service"
	case !steps && slices.ContainsFunc(s.services, distmath.HasAtoms):
		return "service times that take exact values put jumps into the results"
	}
	return ""
}

func checkShaper(s *model.Shaper) string {
	switch phases := dist.BatchPhases(s.Arrival); {
	case phases == 0:
		return whyNoBMAP(s.Arrival)
	case phases > maxPhases:
		return tooManyPhases
	}
	if _, reason := bucketOf(s); reason != "" {
		return reason
	}
	if s.Overloaded() {
		return "the shaper is overloaded"
	}
	return ""
}
