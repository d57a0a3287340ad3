// Package system simulates and replays systems of services, with the calendar, inputs and waiting lines of package sim.
//
// A request (request.go) is one arrival at a client or an endpoint. It carries out its steps as a task (task.go), which
// has a task of its own for each branch of a parallel step. A task follows instructions (program.go) until it has to wait:
//
//	for a thread      service.go, replicas.go, autoscale.go
//	for a core        cores.go
//	for a place       pool.go
//	for an answer     call.go, guard.go
//
// Whatever ends a wait only marks the task as ready, and the event loop (simulator.go) resumes it. So no task
// runs inside another, and any other task can be stopped at any time.
//
// Two kinds of run serve the report: trials of a spike (recovery.go), and a run that traces critical paths (breakdown.go).
package system

import (
	"math"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/sim"
)

// The solvers of a system, and of a transient that follows one. A deterministic system is replayed, any other simulated.
var (
	Solvers   = sim.Solvers(nil, replayedFeatures, simulatedFeatures, isRandom, solveLongRun)
	Transient = sim.Solvers(transientScope, replayedFeatures, simulatedFeatures, func(t *model.Transient) bool { return isRandom(t.System) }, solveWindows)
)

// replayedFeatures are the features that the simulator has, and that draw no random numbers except where isRandom looks for them.
// The blocks that feed a client run on the simulator of queues, which has all of theirs.
var replayedFeatures = feature.NewSet(
	feature.NonPoissonArrivals, feature.NonRenewalArrivals, feature.NonMarkovianArrivals, feature.SeveralClasses, feature.ClosedClasses,
	feature.NonExponentialService, feature.NonPhaseTypeService, feature.CorrelatedService,
	feature.LimitedRoom, feature.LIFO, feature.Priorities, feature.RoundRobinDispatch, feature.ShortestDispatch,
	feature.ScheduledArrivals, feature.ScheduledService, feature.ScheduledPopulation, feature.ScheduledReplicas, feature.Ramps,
	feature.SeveralReplicas, feature.Autoscaling, feature.Hosts, feature.QueuedCores, feature.Pools,
	feature.CallCycles, feature.Sends, feature.ParallelSteps, feature.Quorums, feature.Failures, feature.EarlyReplies,
	feature.Timeouts, feature.RetriedCalls, feature.RetryBudgets, feature.Hedging, feature.Breakers,
	feature.Cancellation, feature.OptionalCalls, feature.CallLatency,
	feature.Windows, feature.Warmup,
).Union(feature.Upstream)

// simulatedFeatures are all the features that the simulator has.
var simulatedFeatures = replayedFeatures.With(feature.RandomDispatch)

var inf = math.Inf(1)

func transientScope(t *model.Transient) string {
	switch {
	case t.System == nil:
		return "the model is no system"
	case !t.Windowed():
		return "a system is followed only by windows"
	}
	return ""
}

func isRandom(m *model.System) bool {
	for _, c := range m.Clients {
		if sim.ProcessIsRandom(c.Arrival) || sim.SeriesIsRandom(c.Think) {
			return true
		}
	}
	for i := range m.Services {
		if s := &m.Services[i]; s.Dispatch == model.Shortest && samplesReplicas(s) {
			return true
		}
	}
	for step := range m.AllSteps() {
		if stepIsRandom(step) {
			return true
		}
	}
	return !replayedFeatures.Covers(feature.OfSystem(m))
}

// stepIsRandom leaves out the steps that a step holds.
func stepIsRandom(step model.Step) bool {
	switch step := step.(type) {
	case model.CallStep:
		return sim.SeriesIsRandom(step.Latency) || step.Retries > 0 && sim.SeriesIsRandom(step.Backoff)
	case model.ChooseStep:
		for _, p := range step.Probabilities {
			if p > 0 && p < 1 {
				return true
			}
		}
	case model.RepeatStep:
		return sim.SeriesIsRandom(step.Count) || step.Count.Mean() != math.Floor(step.Count.Mean())
	case model.FailStep:
		return step.Probability > 0 && step.Probability < 1
	}
	time, _ := model.TimeOf(step)
	return sim.SeriesIsRandom(time.Values)
}

// mostReplicas is the most replicas that take requests at one time.
func mostReplicas(s *model.Service) int {
	if s.Autoscale != nil {
		return max(s.Replicas, s.Autoscale.Max)
	}
	return s.Replicas
}

// samplesReplicas says whether shortest may compare only some of a service's replicas.
func samplesReplicas(s *model.Service) bool { return s.Choices > 0 && s.Choices < mostReplicas(s) }
