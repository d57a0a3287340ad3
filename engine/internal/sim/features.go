package sim

import "github.com/kendall-queueing/kendall/engine/internal/feature"

// Each list here is a promise about one method. A feature is added to a list only once that method
// has been checked against it, so the lists repeat one another on purpose.

// inputFeatures describe the arrivals and the service times, which package input draws for every method.
var inputFeatures = feature.NewSet(
	feature.NonPoissonArrivals, feature.NonRenewalArrivals, feature.NonMarkovianArrivals,
	feature.NonExponentialService, feature.NonPhaseTypeService, feature.CorrelatedService,
)

// replayedFeatures are the features that the simulator has, and that draw no random numbers except
// where randomness.go looks for them. A model with any other is not replayed.
var replayedFeatures = withSchedules(inputFeatures).With(
	feature.SeveralServers, feature.UnlimitedServers, feature.LimitedRoom, feature.LimitedSize, feature.FiniteSources,
	feature.Vacations, feature.SingleVacations, feature.Patience, feature.VaryingSpeed, feature.FixedDelays,
	feature.LIFO, feature.SJF, feature.SRPT, feature.ProcessorSharing, feature.RoundRobin, feature.Priorities,
	feature.LJF, feature.SEPT, feature.LEPT, feature.WFQ, feature.DRR, feature.WeightedSharing, feature.GPS,
	feature.PreemptResume, feature.PreemptRestart, feature.PreemptResample,
	feature.RoundRobinDispatch, feature.ShortestDispatch, feature.TDM, feature.SeveralClasses,
	feature.LeakyBucket, feature.CreditBySize, feature.CreditInTicks, feature.PeakRate,
	feature.ClosedClasses, feature.ClassSwitching, feature.PacketFlows, feature.Regions, feature.Blocking, feature.Repeating,
	feature.PriorityRegions, feature.Pausing, feature.ClassDrops,
	feature.RoundRobinRouting, feature.ShortestQueueRouting, feature.ShortestResponseRouting, feature.LeastUtilizedRouting, feature.FastestServiceRouting,
	feature.EmptyFirstRouting,
	feature.Forks, feature.Joins,
	feature.InitialJobs, feature.InitialPhases, feature.Windows, feature.Warmup,
).With(ruleFeatures...)

// simulatedFeatures are all the features that the simulator has. Those listed here make a model random.
var simulatedFeatures = replayedFeatures.With(feature.SIRO, feature.RandomDispatch, feature.FDM)

// inOrderFeatures are the features of a queue in which no job's fate depends on a later arrival.
var inOrderFeatures = withSchedules(inputFeatures).With(
	feature.SeveralServers, feature.UnlimitedServers, feature.LimitedRoom, feature.LimitedSize, feature.SeveralClasses,
	feature.Vacations, feature.SingleVacations, feature.Patience, feature.FixedDelays,
	feature.RandomDispatch, feature.RoundRobinDispatch, feature.ShortestDispatch, feature.FDM, feature.TDM,
)

// recursionFeatures are the features of a queue that the recursion handles.
var recursionFeatures = inputFeatures.With(feature.SeveralServers, feature.LimitedRoom, feature.FixedDelays)

// fifoLinesFeatures are the features of a queue that fifoLines handles.
var fifoLinesFeatures = inputFeatures.With(
	feature.SeveralServers, feature.UnlimitedServers, feature.LimitedRoom, feature.FixedDelays, feature.Patience,
	feature.RandomDispatch, feature.RoundRobinDispatch, feature.ShortestDispatch,
)

// sharedServersFeatures are the features of a queue that sharedServers handles.
var sharedServersFeatures = inputFeatures.With(
	feature.ProcessorSharing, feature.SeveralServers, feature.UnlimitedServers, feature.LimitedRoom, feature.FixedDelays,
)

// directFeatures are the features of a station that may be a direct stop. Its limits must also be
// too wide ever to be reached.
var directFeatures = inputFeatures.With(
	feature.SeveralServers, feature.UnlimitedServers, feature.FiniteSources, feature.FixedDelays, feature.LimitedRoom, feature.Regions,
	feature.ClassSwitching, feature.RoundRobinRouting, feature.FastestServiceRouting,
)

// directNetworkFeatures are the features that the rest of the model may have. None of them reads a
// direct stop's state, as routing to the shortest queue does, or takes a job out of it.
var directNetworkFeatures = directFeatures.With(
	feature.LimitedSize, feature.Vacations, feature.SingleVacations, feature.Patience, feature.VaryingSpeed,
	feature.LIFO, feature.SIRO, feature.SJF, feature.SRPT, feature.ProcessorSharing, feature.RoundRobin, feature.Priorities,
	feature.PreemptResume, feature.PreemptRestart, feature.PreemptResample,
	feature.RandomDispatch, feature.RoundRobinDispatch, feature.ShortestDispatch, feature.FDM, feature.TDM,
	feature.SeveralClasses, feature.ClosedClasses, feature.PacketFlows, feature.Blocking, feature.Repeating,
)

// allDirectFeatures are the features of a network that directNetwork handles, if all its stops are direct.
var allDirectFeatures = inputFeatures.With(feature.SeveralServers, feature.UnlimitedServers)

// controlFeatures are the features under which the jobs that are served have the mean service time of their
// class, and keep their servers busy for just that time.
var controlFeatures = feature.NewSet(
	feature.NonPoissonArrivals, feature.NonRenewalArrivals, feature.NonMarkovianArrivals, feature.NonExponentialService, feature.NonPhaseTypeService,
	feature.SeveralServers, feature.UnlimitedServers, feature.LimitedRoom, feature.FixedDelays, feature.SeveralClasses, feature.ClosedClasses,
	feature.LIFO, feature.SIRO, feature.ProcessorSharing, feature.Priorities, feature.PreemptResume,
	feature.RandomDispatch, feature.RoundRobinDispatch, feature.ShortestDispatch,
)

// prefillFeatures are the features of a station whose overloaded line holds a fair sample of its
// arrivals, so that it can be filled at the start.
var prefillFeatures = inputFeatures.With(
	feature.SeveralServers, feature.UnlimitedServers, feature.LimitedRoom, feature.LimitedSize, feature.FiniteSources, feature.Regions, feature.Blocking, feature.Repeating,
	feature.Vacations, feature.SingleVacations, feature.Patience, feature.VaryingSpeed, feature.FixedDelays,
	feature.Priorities, feature.PreemptResume, feature.PreemptRestart, feature.PreemptResample, feature.SEPT, feature.LEPT, feature.WFQ, feature.DRR,
	feature.RandomDispatch, feature.RoundRobinDispatch, feature.ShortestDispatch, feature.FDM, feature.TDM, feature.SeveralClasses, feature.ClassSwitching,
	feature.RoundRobinRouting, feature.ShortestQueueRouting, feature.ShortestResponseRouting, feature.LeastUtilizedRouting, feature.FastestServiceRouting,
	feature.EmptyFirstRouting,
)

// stabilityFeatures are the features of a station whose stability and infinite means stability.go can
// predict. The line of any other station is watched during the runs.
var stabilityFeatures = prefillFeatures.With(
	feature.LIFO, feature.SIRO, feature.SJF, feature.SRPT, feature.ProcessorSharing, feature.RoundRobin, feature.Forks, feature.Joins,
)

// regeneratingFeatures are the features that leave no trace of the past in a model that has emptied.
var regeneratingFeatures = inputFeatures.With(
	feature.SeveralServers, feature.UnlimitedServers, feature.LimitedRoom, feature.LimitedSize, feature.Patience, feature.VaryingSpeed,
	feature.FixedDelays, feature.LIFO, feature.SJF, feature.SRPT, feature.ProcessorSharing, feature.RoundRobin, feature.ShortestDispatch,
	feature.Regions, feature.Blocking, feature.Repeating, feature.PacketFlows, feature.InitialJobs,
)

// extentFeatures are the features of a model in which extent.go can tell what cannot happen. With any other,
// every loss, wait and length of a line counts as possible.
var extentFeatures = inputFeatures.With(
	feature.SeveralServers, feature.UnlimitedServers, feature.LimitedRoom, feature.LimitedSize, feature.FiniteSources, feature.Regions, feature.Blocking, feature.Repeating,
	feature.Vacations, feature.SingleVacations, feature.Patience, feature.VaryingSpeed, feature.FixedDelays,
	feature.LIFO, feature.SIRO, feature.SJF, feature.SRPT, feature.ProcessorSharing, feature.RoundRobin,
	feature.LJF, feature.SEPT, feature.LEPT, feature.WFQ, feature.DRR, feature.WeightedSharing, feature.GPS,
	feature.Priorities, feature.PreemptResume, feature.PreemptRestart, feature.PreemptResample,
	feature.RandomDispatch, feature.RoundRobinDispatch, feature.ShortestDispatch, feature.FDM, feature.TDM,
	feature.SeveralClasses, feature.ClassSwitching, feature.ClosedClasses, feature.PacketFlows,
	feature.RoundRobinRouting, feature.ShortestQueueRouting, feature.ShortestResponseRouting, feature.LeastUtilizedRouting, feature.FastestServiceRouting,
	feature.EmptyFirstRouting,
)

// shaperExtentFeatures are the same for a shaper.
var shaperExtentFeatures = inputFeatures.With(feature.LimitedRoom, feature.LeakyBucket, feature.CreditBySize, feature.CreditInTicks)

// lostWhenFullFeatures are the features of a queue whose arrivals are Poisson, and are lost exactly
// when it is full. A transient then has its loss rate without a difference quotient.
var lostWhenFullFeatures = withSchedules(feature.Set{}).With(
	feature.SeveralServers, feature.UnlimitedServers, feature.LimitedRoom, feature.SeveralClasses, feature.TDM,
	feature.Vacations, feature.SingleVacations, feature.Patience, feature.VaryingSpeed, feature.FixedDelays,
	feature.LIFO, feature.SIRO, feature.SJF, feature.SRPT, feature.ProcessorSharing, feature.RoundRobin, feature.Priorities,
	feature.LJF, feature.SEPT, feature.LEPT, feature.WFQ, feature.DRR, feature.WeightedSharing, feature.GPS,
	feature.PreemptResume, feature.PreemptRestart, feature.PreemptResample,
	feature.NonExponentialService, feature.NonPhaseTypeService, feature.CorrelatedService,
)
