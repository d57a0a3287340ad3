package replicate

import (
	"math"

	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

const (
	// budget is the most events in the replications of a run that seeks a precision.
	budget = 200_000_000
	// firstLength is the length of the first round, unless the budget allows only less, down to leastLength.
	firstLength, leastLength = 10_000, 100
	// replayLength is the length of a run without chance that has no end.
	replayLength = 1_000_000
	// A round is margin times as long as the last one's intervals ask, within these factors. The margin
	// covers the error of an estimated variance, so that the second round is most often the last.
	margin, leastGrowth, mostGrowth = 1.4, 1.5, 300
)

// Goal is a mean that must be known to the precision.
type Goal struct {
	Name  string
	Value float64 // one that is not finite is passed over
	// Floor stands in for a smaller value, so that a negligible quantity does not use up the budget.
	Floor float64
}

// toPrecision repeats the replications at a growing length until every goal is met or the budget is.
// Starting again costs little more than going on, and only one run for each worker is in memory.
func (e *Experiment) toPrecision(env *solve.Env) (outcome, error) {
	p, cost, err := e.planFor(env, Span{Count: firstLength}, pilots)
	if err != nil {
		return outcome{}, err
	}
	perReplication := budget / float64(e.Settings.Replications)
	p.Length.Count = max(firstLength, p.Warmup.Count)
	if cost > 0 {
		p.Length.Count = max(leastLength, int(min(float64(p.Length.Count), perReplication/cost)))
	}
	for {
		p.coverShare()
		out, events, err := e.round(env, p)
		if err != nil {
			return out, err
		}
		e.judge(&out)
		shortfall, affordable := out.Achieved/e.Settings.Precision, budget/float64(max(events, p.Length.Count))
		if shortfall <= 1 || affordable < leastGrowth {
			return out, nil
		}
		p.Length = p.Length.times(min(max(margin*shortfall*shortfall, leastGrowth), mostGrowth, affordable))
	}
}

func (e *Experiment) round(env *solve.Env, p plan) (out outcome, events int, err error) {
	out = outcome{Plan: p, Groups: make([]Sample, e.groups())}
	counts := make([]int, e.groups())
	progress := e.progress(env)
	err = env.Parallel(e.groups(), func(group int) (err error) {
		out.Groups[group], counts[group], err = e.group(env, group, p)
		progress()
		return err
	})
	for _, count := range counts {
		events += count
	}
	return out, events, err
}

// judge finds the goal with the widest relative interval.
func (e *Experiment) judge(out *outcome) {
	solution := e.estimates(Pool(out.Groups...))
	without := make([][]Goal, len(solution.Without))
	for k, node := range solution.Without {
		without[k] = e.Goals(node)
	}
	values := make([]float64, len(without))
	for i, goal := range e.Goals(&solution.Node) {
		for k := range without {
			values[k] = without[k][i].Value
		}
		size := max(math.Abs(goal.Value), goal.Floor)
		if size == 0 || math.IsInf(size, 0) {
			continue
		}
		if relative := solve.HalfWidth(values, e.Settings.Confidence) / size; relative > out.Achieved {
			out.Worst, out.Achieved = goal.Name, relative
		}
	}
}
