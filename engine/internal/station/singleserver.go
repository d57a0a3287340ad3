package station

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/delay"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/distmath"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/occupancy"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// singleServer is M/G/1 with classes and vacations, under FIFO, LIFO, SIRO or priorities. It generalizes the
// formula of Pollaczek and Khinchine,
//
//	E[W] = λ E[S²] / (2 (1 − ρ))
//
// by following a delay.TaggedJob of each class. Under priorities the lower classes may be overloaded.
var singleServer = solver{
	Name: "Pollaczek-Khinchine", Kind: solve.Exact,
	Supports: generalService.Union(priorityOrders).With(feature.LIFO, feature.SIRO,
		feature.Vacations, feature.SingleVacations, feature.SeveralClasses, feature.FixedDelays),
	Check: checkSingleServer,
	Solve: solveSingleServer,
}

func checkSingleServer(q *model.Queue) string {
	preemptiveLIFO := q.Discipline == model.LIFO && q.Preemption != model.NoPreemption
	return cmp.Or(
		checkServiceMeans(q),
		reasonIf(losesWork(q), "preemption wastes work"),
		reasonIf(preemptiveLIFO && q.Vacation != nil, "preemptive LIFO is combined with vacations"),
		checkVacation(q),
		reasonIf(q.Overloaded(), overloaded),
	)
}

// checkVacation requires the whole distribution of a single vacation, since the rate of such vacations depends
// on the probability that no job arrives during one.
func checkVacation(q *model.Queue) string {
	if q.Vacation == nil || !q.SingleVacation {
		return ""
	}
	return distmath.WhyUnspecified(q.Vacation)
}

// vacationFlow gives the vacations as a flow of jobs that occupy the server, given the arrival rate and the
// share 1 − ρ of time without work. Multiple vacations V fill that time, so their rate is (1 − ρ) / E[V].
// After a single vacation in which no job arrived the server idles, which adds E[e^(−λV)] / λ to E[V].
func vacationFlow(q *model.Queue, rate, idle float64) (delay.Flow, error) {
	if q.Vacation == nil || idle <= 0 || q.SingleVacation && rate == 0 {
		return delay.Flow{}, nil
	}
	cycle := q.Vacation.Mean()
	if q.SingleVacation {
		transform, ok := distmath.Of(q.Vacation)
		if ok {
			cycle += transform.LST(rate) / rate
		}
		if !ok || math.IsNaN(cycle) {
			return delay.Flow{}, solve.Decline("the transform of the vacation does not converge")
		}
	}
	return delay.Flow{Rate: idle / cycle, Work: q.Vacation, Role: delay.FinishesFirst}, nil
}

// priorityQueue is a queue with the throughput of each class. Its lower priorities may be overloaded.
type priorityQueue struct {
	*model.Queue
	flows      []model.Flow
	throughput []float64
	overloaded []bool
}

func newPriorityQueue(q *model.Queue) priorityQueue {
	n := len(q.Classes)
	s := priorityQueue{Queue: q, flows: q.Flows(nil), throughput: make([]float64, n), overloaded: make([]bool, n)}
	for i := range s.flows {
		s.throughput[i], _ = q.CompletionRate(s.flows, i)
		s.overloaded[i] = q.Stability(s.flows, i) == model.Overloaded
	}
	return s
}

// role says how the jobs of class k delay a job of class i.
func (s *priorityQueue) role(k, i int) delay.Role {
	discipline, preemption := effectiveDiscipline(s.Queue)
	inService := delay.FinishesFirst
	if preemption != model.NoPreemption {
		inService = 0
	}
	switch {
	case discipline == model.LIFO:
		return inService | delay.Overtakes
	case !s.Competes(&s.flows[k], &s.flows[i]):
		return inService
	case !s.Competes(&s.flows[i], &s.flows[k]):
		return delay.FinishesFirst | delay.Precedes | delay.Overtakes
	}
	return delay.FinishesFirst | delay.Precedes
}

// solution is newSolution, with a warning that names any overloaded classes.
func (s *priorityQueue) solution(all *measures, classes []measures) *solve.Solution {
	if !slices.Contains(s.overloaded, true) {
		return newSolution(s.Queue, all, classes)
	}
	all.wait = delay.Infinite{}
	all.response = delay.Infinite{}
	all.inSystem = delay.Infinite{}
	all.utilization = 1
	solution := newSolution(s.Queue, all, classes)
	solution.Unstable = true
	solution.WarnLazily = func() []string {
		var names []string
		for i, overloaded := range s.overloaded {
			if overloaded {
				names = append(names, fmt.Sprintf("%q", s.Classes[i].Name))
			}
		}
		return []string{fmt.Sprintf("The queue is overloaded: %s. The higher priorities are served, but jobs of %s pile up without end.",
			describeLoad(totalLoad(s.Queue, s.flows)), strings.Join(names, ", "))}
	}
	return solution
}

// mg1 is a queue of one server, with its vacations.
type mg1 struct {
	priorityQueue
	env      *solve.Env
	vacation delay.Flow
}

// taggedJob follows a job with the given service time, to which class k has role(k).
func (m *mg1) taggedJob(service dist.IID, role func(k int) delay.Role) *delay.TaggedJob {
	flows := make([]delay.Flow, 0, len(m.flows)+1)
	for k := range m.flows {
		flows = append(flows, delay.Flow{Rate: m.throughput[k], Work: m.flows[k].Work, Role: role(k)})
	}
	flows = append(flows, m.vacation)
	_, preemption := effectiveDiscipline(m.Queue)
	return &delay.TaggedJob{Context: m.env, Flows: flows, Service: service, Preemptive: preemption != model.NoPreemption}
}

// fifoRole is the role of every class under FIFO. Non-preemptive LIFO and SIRO have the same number of
// jobs in the system as FIFO, so it serves for that distribution too.
func fifoRole(int) delay.Role { return delay.FinishesFirst | delay.Precedes }

// class gives the measures of class i. Under preemptive LIFO the caller replaces the number in the system.
func (m *mg1) class(i int) measures {
	if m.overloaded[i] {
		return overloadedClass(m.Queue, m.flows, i)
	}
	flow := &m.flows[i]
	job := m.taggedJob(flow.Work, func(k int) delay.Role { return m.role(k, i) })
	c := losslessMeasures(flow.Rate, flow.Work.Mean(), job.WaitMean(), 1)
	c.waitProbability = job.WaitProbability()
	if m.Discipline != model.SIRO {
		c.wait = job.Wait()
		c.response = job.Response(c.wait)
	}
	if m.Discipline == model.LIFO {
		job = m.taggedJob(flow.Work, fifoRole)
	}
	c.inSystem = job.InSystem(flow.Rate)
	return c
}

func solveSingleServer(env *solve.Env, q *model.Queue) (*solve.Solution, error) {
	m := mg1{priorityQueue: newPriorityQueue(q), env: env}
	rate, mean, weights := totalTraffic(q)
	idle := 1 - rate*mean
	if slices.Contains(m.overloaded, true) {
		idle = 0
	}
	var err error
	m.vacation, err = vacationFlow(q, rate, idle)
	if err != nil {
		return nil, err
	}
	classes := make([]measures, len(m.flows))
	services := make([]dist.IID, len(m.flows))
	for i := range classes {
		classes[i] = m.class(i)
		services[i] = m.flows[i].Work
	}
	all := combineClasses(classes)
	switch discipline, preemption := effectiveDiscipline(q); {
	case discipline == model.LIFO && preemption != model.NoPreemption:
		// Preemptive LIFO is insensitive: the number of jobs is geometric, as in M/M/1.
		all.inSystem = delay.Lazy(newBirthDeath(q, rate, mean).distribution)
		for i := range classes {
			if !m.overloaded[i] {
				classes[i].inSystem = occupancy.Thin(all.inSystem, min(weights[i]*services[i].Mean()/mean, 1))
			}
		}
	case discipline != model.Priority && len(classes) > 1:
		all.wait = classes[0].wait
		all.inSystem = m.taggedJob(dist.Mix(weights, services), fifoRole).InSystem(rate)
	}
	return m.solution(&all, classes), nil
}
