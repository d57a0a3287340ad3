package replicate

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

const (
	// eventBudget is the most events in the replications of a run that seeks a precision.
	eventBudget = 200_000_000
	// firstLength is the length of the first round, unless the budget allows only less, down to minLength.
	firstLength, minLength = 10_000, 100
	// Where jobs cost many events, the first round keeps to firstShare of the budget, down to costlyLength.
	firstShare, costlyLength = 0.2, 2000
	// replayLength is the length of a deterministic run that has no end of its own.
	replayLength = 1_000_000
	// maxKeptLevel is the Level beyond which a run is too large to keep between rounds.
	maxKeptLevel = 2000
)

// growthRule says how much longer the next round is. A half-width shrinks as 1 / √length, so a round that misses the
// precision by a factor f is followed by one margin × f² times as long, within least and most. The margin covers the
// error of an estimated variance.
type growthRule struct{ margin, least, most float64 }

var (
	// Runs that start again aim to make the second round the last.
	restartedGrowth = growthRule{margin: 1.4, least: 1.5, most: 300}
	// Runs that go on lose nothing by a round that falls short, so they aim nearer, and take smaller steps.
	resumedGrowth = growthRule{margin: 1.25, least: 1.4, most: 10}
)

// Goal is a mean that must be known to the precision.
type Goal struct {
	Name  string
	Value float64 // one that is not finite is ignored
	// Floor stands in for a smaller value, so that a negligible quantity does not use up the budget.
	Floor float64
}

// toPrecision lengthens the replications until every goal is met or the budget is spent.
func (e *Experiment[S]) toPrecision(env *solve.Env) (outcome[S], error) {
	p, cost, err := e.lengthsFor(env, Span{Count: firstLength}, pilots)
	if err != nil {
		return outcome[S]{}, err
	}
	perReplication := eventBudget / float64(e.Settings.Replications)
	p.Length.Count = max(firstLength, p.Warmup.Count)
	if cost > 0 {
		affordable := perReplication / cost
		first := max(min(firstLength, max(costlyLength, firstShare*affordable)), float64(p.Warmup.Count))
		p.Length.Count = max(minLength, int(min(first, affordable)))
	}
	p.Length.Count = max(p.Length.Count, e.MinLength)
	var kept []keptRun[S]
	if e.Extend != nil && e.groups() == e.Settings.Replications {
		kept = make([]keptRun[S], e.groups())
	}
	for {
		if !allGoOn(kept) {
			p.ensureMinWarmup()
			clear(kept)
		}
		out, events, err := e.round(env, p, kept)
		if err != nil {
			return out, err
		}
		e.findWorstGoal(&out)
		if e.Futile != nil && e.Futile(Pool(out.Groups...)) {
			out.Futile = true
			return out, nil
		}
		shortfall := out.Achieved / e.Settings.Precision
		affordable := eventBudget / float64(max(events, p.Length.Count))
		growth := e.growthToRepresent(&out, affordable)
		rule := restartedGrowth
		if allGoOn(kept) {
			rule = resumedGrowth
		}
		if shortfall > 1 {
			growth = max(growth, rule.margin*shortfall*shortfall)
		}
		if growth <= 1 || affordable < rule.least {
			return out, nil
		}
		p.Length = p.Length.times(min(max(growth, rule.least), rule.most, affordable))
	}
}

// keptRun is a replication between two rounds.
type keptRun[S any] struct {
	run    Run[S] // nil if it must start again
	sample S
	length int
}

func allGoOn[S any](kept []keptRun[S]) bool {
	return kept != nil && !slices.ContainsFunc(kept, func(k keptRun[S]) bool { return k.run == nil })
}

// goOn takes a replication to the length of a round, from where it stopped or else from its start.
func (e *Experiment[S]) goOn(env *solve.Env, replication int, p runLengths, k *keptRun[S]) (sample S, events int, err error) {
	if err := env.Err(); err != nil {
		return sample, 0, err
	}
	if k.run == nil {
		k.run, err = e.warmedUp(env, replication, p.Warmup)
	} else {
		k.run.Begin()
	}
	if err != nil {
		return sample, 0, err
	}
	later, events, err := measure(k.run, Span{Count: p.Length.Count - k.length})
	if err != nil {
		return sample, 0, err
	}
	if k.length == 0 {
		k.sample = later
	} else {
		e.Extend(k.sample, later)
	}
	k.length = p.Length.Count
	if k.run.Level() > maxKeptLevel {
		k.run = nil
	}
	return k.sample, events, nil
}

// growthToRepresent is the factor that makes the runs representative, or 0 if they are, or if it is not affordable.
func (e *Experiment[S]) growthToRepresent(out *outcome[S], affordable float64) float64 {
	if e.Shortfall == nil {
		return 0
	}
	if factor := e.Shortfall(Pool(out.Groups...)); factor > 1 && factor <= affordable {
		return restartedGrowth.margin * factor
	}
	return 0
}

// round takes all replications to one length, and counts their events. kept is nil unless the runs can go on.
func (e *Experiment[S]) round(env *solve.Env, p runLengths, kept []keptRun[S]) (out outcome[S], events int, err error) {
	out = outcome[S]{Plan: p, Groups: make([]S, e.groups())}
	counts := make([]int, e.groups())
	progress := e.progress(env)
	err = env.Parallel(e.groups(), func(group int) (err error) {
		if kept == nil {
			out.Groups[group], counts[group], err = e.group(env, group, p)
		} else {
			out.Groups[group], counts[group], err = e.goOn(env, group, p, &kept[group])
		}
		progress()
		return err
	})
	for _, count := range counts {
		events += count
	}
	return out, events, err
}

// findWorstGoal finds the goal with the widest relative interval.
func (e *Experiment[S]) findWorstGoal(out *outcome[S]) {
	all := Pool(out.Groups...)
	solution := e.estimates(all)
	e.control(solution, all)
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
