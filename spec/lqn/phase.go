package lqn

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/spec/internal/quote"
	"github.com/kendall-queueing/kendall/spec/internal/steptext"
)

// maxWritten bounds the activities and calls that are written, since replicas, branches and forwarding repeat them.
const maxWritten = 200_000

// spend counts one more activity or call, and says whether it may be written.
func (t *translator) spend(at *element) bool {
	t.written++
	if t.written == maxWritten {
		t.fail(at, "the model has over %d tasks, activities and calls once its replicas and branches are written out, which is the limit", maxWritten)
	}
	return t.written < maxWritten
}

// phases writes an entry's phases. It answers after the first, unless it is a reference task's.
func (t *translator) phases(e *entry) (steps []string) {
	phases := e.source.Child("entry-phase-activities").All("activity")
	phaseOf := func(a *element) float64 { return t.number(a, "phase", 1) }
	slices.SortStableFunc(phases, func(a, b *element) int { return cmp.Compare(phaseOf(a), phaseOf(b)) })
	replied := e.task.reference
	for _, a := range phases {
		body := t.activity(a, e.task)
		if len(body) > 0 && phaseOf(a) > 1 && !replied {
			steps = append(steps, e.reply()...)
			replied = true
		}
		steps = append(steps, body...)
	}
	return steps
}

// reply answers. A caller on the same processor then wants it at the same instant, and as in lqsim each goes first half of the time.
// A parallel step with one empty branch takes no time, and lets the caller pass.
func (e *entry) reply() []string {
	if e.besideCaller && e.task.processor.queues(2) {
		return []string{"reply()", "choose([[], parallel([[]])], [0.5, 0.5])"}
	}
	return []string{"reply()"}
}

// queues says whether some of that many slices, which start together, can have to wait for the others.
func (p *processor) queues(count int) bool {
	return p.discipline != bySharing && (p.cores.varies() || p.cores.value < float64(count))
}

// activity writes a phase or an activity. Its demand is cut into slices, one before each call and one after the last.
// Stochastic calls come in random order and geometric number; deterministic ones in the order of the file.
func (t *translator) activity(a *element, k *task) (steps []string) {
	if !t.spend(a) {
		return nil
	}
	if think := t.amount(a, "think-time", 0); !think.is(0) {
		steps = append(steps, "delay("+distribution(think, 1)+")")
	}
	calls, means := t.calls(a, k)
	var slice []string
	if demand := t.amount(a, "host-demand-mean", 0); !demand.is(0) {
		length := demand.over(k.processor.speed).over(sum(append(slices.Clip(means), constant(1))))
		slice = []string{"work(" + distribution(length, t.number(a, "host-demand-cvsq", 1)) + ")"}
	}
	steps = append(steps, slice...)
	switch order := cmp.Or(a.Attr("call-order"), "STOCHASTIC"); order {
	case "STOCHASTIC":
		return append(steps, loop(calls, means, slice)...)
	case "DETERMINISTIC":
		for i, call := range calls {
			if mean := means[i]; !mean.varies() && mean.value != math.Floor(mean.value) {
				t.fail(a, "%s is deterministic, so its numbers of calls must be whole", describe(a))
			}
			steps = append(steps, repeated(slices.Concat(call, slice), means[i])...)
		}
	default:
		t.unsupported(a, fmt.Sprintf("the call order %q", order))
	}
	return steps
}

// calls gives the steps of each call that an activity makes, and their mean numbers. Each replica that it calls gets the full number.
func (t *translator) calls(a *element, caller *task) (calls [][]string, means []amount) {
	for _, c := range a.Children {
		if c.Name != "synch-call" && c.Name != "asynch-call" {
			continue
		}
		mean := t.amount(c, "calls-mean", 1)
		for _, callee := range t.destinations(c, caller) {
			if mean.is(0) || !t.spend(c) {
				break
			}
			steps := []string{"send(" + quote.String(callee.target()) + ")"}
			if c.Name == "synch-call" {
				steps = t.rendezvous(callee, nil)
			}
			calls = append(calls, steps)
			means = append(means, mean)
		}
	}
	return calls, means
}

// rendezvous writes a synchronous call. An entry that forwards lets go of the request while the caller waits for the next,
// which is the same as the caller calling that one in turn. passed holds the entries that have forwarded it so far.
func (t *translator) rendezvous(callee *entry, passed []*entry) []string {
	if slices.Contains(passed, callee) {
		t.unsupported(callee.source, "forwarding that leads back to it")
		return nil
	}
	var onward [][]string
	var probabilities []amount
	for _, f := range callee.source.All("forwarding") {
		next, p := t.destinations(f, callee.task), t.amount(f, "prob", 1)
		if len(next) > 1 {
			t.unsupported(callee.source, "forwarding to several replicas")
		}
		if len(next) > 0 && !p.is(0) && t.spend(f) {
			onward = append(onward, t.rendezvous(next[0], append(slices.Clip(passed), callee)))
			probabilities = append(probabilities, p)
		}
	}
	switch answered := constant(1).minus(sum(probabilities)); {
	case answered.value < -tolerance:
		t.fail(callee.source, "the forwarding probabilities of %s sum to over 1", describe(callee.source))
	case answered.varies() || answered.value > tolerance:
		onward = append(onward, nil)
		probabilities = append(probabilities, answered)
	}
	return append([]string{callee.call()}, choice(onward, probabilities)...)
}

// tolerance is how far from 1 the probabilities of a choice may sum, as files round them.
const tolerance = 1e-4

// choice writes a choice among branches. Probabilities that are all numbers are scaled to a sum of exactly 1.
func choice(branches [][]string, probabilities []amount) []string {
	if len(branches) == 1 {
		return branches[0]
	}
	if !sum(probabilities).varies() {
		probabilities = shares(probabilities)
	}
	var written, numbers []string
	for i, branch := range branches {
		written = append(written, steptext.Branch(branch))
		numbers = append(numbers, probabilities[i].String())
	}
	return []string{"choose(" + steptext.List(written) + ", [" + strings.Join(numbers, ", ") + "])"}
}

// loop writes branches that are taken in random order, each followed by after. With Y their mean number in all,
// the loop ends before each round with the probability 1 / (1 + Y).
func loop(branches [][]string, means []amount, after []string) []string {
	if len(branches) == 0 {
		return nil
	}
	round := steptext.Branch(slices.Concat(choice(branches, shares(means)), after))
	return []string{fmt.Sprintf("repeat(%s, geometric(1 / (1 + %s)) - 1)", round, sum(means))}
}

func repeated(steps []string, count amount) []string {
	if count.is(1) {
		return steps
	}
	return []string{fmt.Sprintf("repeat(%s, %s)", steptext.Branch(steps), count)}
}

// distribution writes a time by its mean and squared coefficient of variation, in the family that lqsim takes for it:
// constant, gamma, exponential, or hyperexponential with balanced means. A formula multiplies the distribution, so that it may be 0.
func distribution(mean amount, scv float64) string {
	switch {
	case scv == 0:
		return mean.String()
	case mean.varies():
		return mean.String() + " * " + distribution(constant(1), scv)
	case scv < 1:
		return fmt.Sprintf("gamma(%s, %s)", mean, number(scv))
	case scv == 1:
		return fmt.Sprintf("exponential(%s)", mean)
	}
	rare := 1 / ((scv + 1) * (1 + math.Sqrt((scv-1)/(scv+1))))
	return fmt.Sprintf("hyperexponential([%s, %s], [%s, %s])", number(mean.value/2/(1-rare)), number(mean.value/2/rare), number(1-rare), number(rare))
}
