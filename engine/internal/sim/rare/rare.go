// Package rare estimates the loss probabilities of a queue by importance sampling, however small they are.
//
// It adds to an ordinary simulation, which gives all other results. Its parts are:
//
//	inputs.go, table.go    the arrivals, sizes and service times, in forms that can be twisted
//	cumulant.go, fluid.go  how the queue behaves on average under a twist
//	ascent.go, backlog.go  the likely ways to a loss, and the twists that make them typical
//	crowd.go               the same for many servers
//	twist.go               the twisted choices
//	queue.go, fair.go      a queue whose state can be copied
//	path.go                its course under a twist, and the weight of its losses
//	run.go, estimate.go    the pilot and the replications, and how far their results can be trusted
//
// docs/methods/rare.md describes the method.
package rare

import (
	"errors"
	"fmt"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/result"
)

// maxClasses is the most classes. The search for ascents grows as their cube.
const maxClasses = 16

// supported lists the features that the estimate has been checked against. Fixed delays change no loss.
var supported = feature.NewSet(
	feature.NonPoissonArrivals, feature.NonRenewalArrivals, feature.NonMarkovianArrivals,
	feature.NonExponentialService, feature.NonPhaseTypeService, feature.CorrelatedService,
	feature.SeveralServers, feature.UnlimitedServers, feature.LimitedRoom, feature.LimitedSize, feature.FixedDelays,
	feature.SeveralClasses, feature.Priorities, feature.PreemptResume, feature.PushOut, feature.ClassRoom, feature.ClassSize,
	feature.WFQ, feature.DRR,
)

// Obstacle says, as a clause, why the rare losses of a queue cannot be estimated, or gives "".
func Obstacle(q *model.Queue) string {
	if uses := feature.OfQueue(q); !supported.Covers(uses) {
		return feature.Explain(q, uses.Minus(supported))
	}
	if q.QueuesFairly() && (q.PushesOut || q.Preemption != model.NoPreemption) {
		return "jobs are pushed out or interrupted under fair queueing"
	}
	if len(q.Classes) > maxClasses {
		return fmt.Sprintf("there are more than %d classes", maxClasses)
	}
	for k := range q.Classes {
		if why := unsuitedArrivals(q.Classes[k].Arrival); why != "" {
			return why
		}
		if why := unsuitedValues(q, &q.Classes[k]); why != "" {
			return why
		}
	}
	return ""
}

// Refusal gives the error for a queue that has an obstacle, or nil.
func Refusal(q *model.Queue) error {
	if why := Obstacle(q); why != "" {
		return refusal(why)
	}
	return nil
}

func refusal(obstacle string) error {
	return &solve.InvalidError{Path: []string{"simulation", "", "rare"}, Message: fmt.Sprintf(
		"rare = true does not apply to this queue: %s. Set rare = false in its simulation block for an ordinary run", obstacle)}
}

// Solve gives the results of an ordinary simulation, with the loss probabilities replaced by estimates of its own.
// The function mayLose says whether a class can lose jobs at all.
func Solve(env *solve.Env, q *model.Queue, mayLose func(class int) bool, ordinary func() (*solve.Solution, error)) (*solve.Solution, error) {
	if err := Refusal(q); err != nil {
		return nil, err
	}
	in, err := newInputs(q)
	if err != nil {
		return nil, refusal(err.Error())
	}
	solution, err := ordinary()
	switch {
	case errors.Is(err, solve.ErrElsewhere):
		return nil, in.doShare(env, mayLose)
	case err != nil:
		return nil, err
	case solution.Unstable:
		return nil, refusal("a class without a limit is overloaded")
	}
	return solution, in.replaceLosses(env, mayLose, solution)
}

// doShare does the work of a shard that lacks some results of others. It gives solve.ErrElsewhere, unless something else fails.
func (in *inputs) doShare(env *solve.Env, mayLose func(class int) bool) error {
	for _, group := range in.groups(mayLose) {
		if _, _, err := newSampler(in, group).simulate(env); err != nil && !errors.Is(err, solve.ErrElsewhere) {
			return err
		}
	}
	return solve.ErrElsewhere
}

// replaceLosses estimates the losses that an ordinary run has not measured well enough, and puts them in its solution.
func (in *inputs) replaceLosses(env *solve.Env, mayLose func(class int) bool, solution *solve.Solution) error {
	losses := make([]loss, len(in.classes))
	excursions := 0.0
	for _, group := range in.groups(mayLose) {
		for _, k := range group {
			losses[k] = readLoss(solution, func(n *solve.Node) *solve.Node { return classNode(n, in.Classes[k].Name) })
		}
		if !slices.ContainsFunc(group, func(k int) bool { return !losses[k].isCommon(in.Simulation) }) {
			continue
		}
		s := newSampler(in, group)
		sampled, totals, err := s.simulate(env)
		if errors.Is(err, solve.ErrElsewhere) {
			return in.doShare(env, mayLose)
		}
		if err != nil {
			return err
		}
		excursions += totals.Sum(func(x *sample) float64 { return x.Excursions })
		warn(solution, sampled.Warnings...)
		for i, k := range group {
			var warning string
			losses[k], warning = s.judge(totals, k, readLoss(sampled, func(n *solve.Node) *solve.Node { return n.Members[i].Node }), losses[k])
			warn(solution, warning)
		}
	}
	if excursions > 0 {
		in.writeLosses(solution, losses)
		addNote(solution, excursions)
	}
	return nil
}

// groups divides the classes that can lose jobs into those that meet the same limits, and so share their excursions.
func (in *inputs) groups(mayLose func(class int) bool) (groups [][]int) {
	for k := range in.classes {
		c := &in.classes[k]
		if c.rate == 0 || !mayLose(k) || in.limitsOf(k) == nil {
			continue
		}
		shared := slices.IndexFunc(groups, func(group []int) bool {
			first := &in.classes[group[0]]
			return !hasOwnLimit(*c.Class) && !hasOwnLimit(*first.Class) && (!in.PushesOut || first.rank == c.rank)
		})
		if shared < 0 {
			groups = append(groups, []int{k})
		} else {
			groups[shared] = append(groups[shared], k)
		}
	}
	return groups
}

// writeLosses sets the losses of the classes, and their mean by arrival rate as that of the queue.
func (in *inputs) writeLosses(solution *solve.Solution, losses []loss) {
	whole := loss{without: make([]float64, len(solution.Without))}
	for k, l := range losses {
		if l.without == nil { // The class can lose no job.
			l.without = make([]float64, len(solution.Without))
		}
		l.write(solution, in.Classes[k].Name)
		whole.add(l, in.classes[k].rate/in.totalRate())
	}
	whole.write(solution, "")
}

// warn adds the warnings that are neither empty nor there already.
func warn(solution *solve.Solution, warnings ...string) {
	for _, warning := range warnings {
		if warning != "" && !slices.Contains(solution.Warnings, warning) {
			solution.Warnings = append(solution.Warnings, warning)
		}
	}
}

func addNote(solution *solve.Solution, excursions float64) {
	ordinary := solution.Exhibits
	note := result.Note(fmt.Sprintf("The loss probabilities come from importance sampling, in %.0f excursions.", excursions))
	solution.Exhibits = func() []result.Exhibit { return append(ordinary(), note) }
}
