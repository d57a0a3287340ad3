package station

import "github.com/kendall-queueing/kendall/engine/internal/feature"

// Groups of features that several solvers support. A feature that is added to a group is claimed for
// every solver that uses the group.
var (
	// generalArrivals covers every arrival process.
	generalArrivals = feature.NewSet(feature.NonPoissonArrivals, feature.NonRenewalArrivals, feature.NonMarkovianArrivals)
	// generalService covers independent service times of any distribution.
	generalService = feature.NewSet(feature.NonExponentialService, feature.NonPhaseTypeService)
	// priorityOrders covers priorities with any preemption. A solver of FIFO queues supports it because
	// equal priorities are FIFO, and then checks that they are equal.
	priorityOrders = feature.NewSet(feature.Priorities, feature.PreemptResume, feature.PreemptRestart, feature.PreemptResample)
	// nonIdlingOrders covers the disciplines that leave no server idle while a job waits. They
	// cannot be told apart where no job waits.
	nonIdlingOrders = priorityOrders.With(feature.LIFO, feature.SIRO, feature.SJF, feature.SRPT, feature.ProcessorSharing, feature.RoundRobin)
	// stateDependentRates covers the features that only make the rates depend on the number of jobs present.
	stateDependentRates = feature.NewSet(feature.SeveralServers, feature.UnlimitedServers, feature.LimitedRoom,
		feature.FiniteSources, feature.Patience, feature.VaryingSpeed)
)

// Reasons for a refusal that several solvers give.
const (
	notPoisson     = "arrivals are not Poisson"
	notExponential = "service times are not exponential with one mean"
	notFIFO        = "jobs are not served first in, first out"
	notOblivious   = "the order of service depends on the jobs, or interrupts them"
	overloaded     = "the queue is overloaded"
	zeroSpeed      = "service stops at some numbers of jobs"
)

// reasonIf gives the reason if a condition fails, or else "". With cmp.Or it picks the first of several.
func reasonIf(fails bool, reason string) string {
	if fails {
		return reason
	}
	return ""
}
