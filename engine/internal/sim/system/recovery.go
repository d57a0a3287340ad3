package system

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/sim"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/unit"
)

const (
	// A system gets spikeTrials trials. Large ones vary little, so minSpikeTrials do once they have taken maxSpikeSteps.
	spikeTrials, minSpikeTrials, maxSpikeSteps = 8, 2, 12_000_000
	// minAmplification is the tries for each call from which retries are blamed for a storm.
	minAmplification = 1.05
)

// Recovery lists the supplements that give recovers, and so run only if that is read or reported.
var Recovery = recoverySolvers()

func recoverySolvers() []solve.Solver[*model.System] {
	scope := func(m *model.System) string {
		if !feature.OfSystem(m).Has(feature.RetriedCalls) {
			return "no call is retried"
		}
		return ""
	}
	solvers := sim.Solvers(scope, replayedFeatures, simulatedFeatures, isRandom, solveRecovery)
	for i := range solvers {
		solvers[i].Name = "spike"
		solvers[i].Supplement = true
	}
	return solvers
}

// verdict is what one trial shows.
type verdict uint8

const (
	doubtful verdict = iota
	recovered
	stormed
)

// spikeOutcome is one trial. Its times count from the start of the spike.
type spikeOutcome struct {
	Verdict verdict
	Reason  string  // a clause: why it is doubtful, or what keeps the successes away
	Factor  float64 // the most by which a client's load was multiplied
	Length  float64 // of the spike, as far as it was simulated
	Back    float64 // how long after its end the successes came back
	Left    float64 // the successes in a storm, as a share of the usual ones
	Steps   int
	Curve   []spikePoint
	// TooLarge marks a trial that is doubtful for the system's size, and Shrunk is the factor of a miniature, or 0.
	TooLarge bool
	Shrunk   float64
}

// spikePoint holds the rates of one stretch of a trial.
type spikePoint struct{ From, To, Successes, Usual, Requests, Retries float64 }

func solveRecovery(env *solve.Env, m *model.System) (*solve.Solution, error) {
	p, err := newPlan(m)
	if err != nil {
		return nil, err
	}
	outcomes, err := solve.Once(env, solve.KeyOf("spikes in a system", m), p.trySpikes)
	if err != nil {
		return nil, err
	}
	// Only the last trial can differ from the others.
	first, last := outcomes[0], outcomes[len(outcomes)-1]
	decided := first.Verdict == last.Verdict && last.Verdict != doubtful
	solution := &solve.Solution{}
	solution.Put(metric.Recovers, solve.Flag(decided && first.Verdict == recovered))
	if p.random {
		solution.Without = slices.Repeat([]*solve.Node{&solution.Node}, 2)
	}
	shown := last
	switch {
	case last.Verdict == doubtful:
		solution.Warnings = []string{"Whether it recovers from a spike is undecided, because " + last.Reason + "."}
	case !decided:
		if first.Verdict == stormed {
			shown = first
		}
		solution.Warnings = []string{"Whether it recovers from a spike is undecided, because it did in some trials and not in others. Where it did not, " + shown.Reason + "."}
	case last.Verdict == stormed:
		solution.Warnings = []string{"It does not recover from a spike, so its steady figures last only until the first one: " + last.Reason + "."}
	}
	if !decided {
		solution.Bounds = &solve.Node{}
		solution.Bounds.Put(metric.Recovers, solve.Flag(true))
	}
	solution.Exhibits = shown.exhibits
	return solution, nil
}

// trySpikes makes the trials on the system itself, or on its miniature if it proves too large.
func (p *plan) trySpikes(env *solve.Env) ([]spikeOutcome, error) {
	small := p.miniature()
	if small == nil {
		return runTrials(env, maxTrialTasks, p)
	}
	outcomes, err := runTrials(env, fullSizeTasks, p)
	if err != nil || !outcomes[len(outcomes)-1].TooLarge {
		return outcomes, err
	}
	var plans []*plan
	for _, m := range small.bracket() {
		scaled, err := newPlan(m)
		if err != nil {
			return nil, err
		}
		plans = append(plans, scaled)
	}
	outcomes, err = runTrials(env, maxTrialTasks, plans...)
	for i := range outcomes {
		outcomes[i].Shrunk = small.factor
	}
	return outcomes, err
}

// runTrials makes independent trials of each plan in turn, until one is doubtful or differs from those before it.
// They run one at a time, since each may take much memory.
func runTrials(env *solve.Env, maxTasks int, plans ...*plan) (outcomes []spikeOutcome, _ error) {
	var loads []*loadProfile
	for _, p := range plans {
		loads = append(loads, p.newLoadProfile(env))
	}
	trials := len(plans)
	if plans[0].random {
		trials = spikeTrials
	}
	for number, steps := 0, 0; number < trials && (number < minSpikeTrials || steps < maxSpikeSteps); number++ {
		env.Progress("spikes", float64(number), float64(trials))
		outcome := newSpikeTrial(env, loads[number%len(loads)], number, maxTasks).run()
		if err := env.Err(); err != nil {
			return nil, err
		}
		outcomes = append(outcomes, outcome)
		steps += outcome.Steps
		if outcome.Verdict == doubtful || outcome.Verdict != outcomes[0].Verdict {
			break
		}
	}
	return outcomes, nil
}

// blame words what keeps the successes away between two snapshots of a trial: the call that makes the most retries.
func (t *spikeTrial) blame(from, to *snapshot) string {
	var worst *call
	var most traffic
	for i, c := range t.retried {
		if made := to.trafficSince(from, i); made.Calls > 0 && made.retries() > most.retries() {
			worst = c
			most = made
		}
	}
	if worst == nil || most.Tries < minAmplification*most.Calls {
		return "retries add little, but the successes stay away for over a hundred times the spike's length. " +
			"Shorten the lines with a waiting_room, stop abandoned work with cancel = true, or add capacity"
	}
	return fmt.Sprintf("the call from %s to %s sustains a retry storm, with %.2g tries for each call. "+
		"Try a retry_budget, fewer attempts, or a waiting_room whose wait is shorter than the timeout",
		t.plan.entries[worst.from].words(), t.plan.entries[worst.to].words(), min(most.Tries/most.Calls, sim.LimitOf(worst.Retries)+1))
}

// words names a client, a service or an endpoint in a message.
func (e *entryPlan) words() string {
	name := e.role[1]
	if e.service != none && e.role[2] != "" {
		name += "." + e.role[2]
	}
	return fmt.Sprintf("%s %q", e.role[0], name)
}

// exhibits tells of a trial, and charts it.
func (o spikeOutcome) exhibits() []result.Exhibit {
	// A storm is drawn for so many lengths of the spike, which then still shows.
	const drawnLengths = 8
	if o.Length == 0 {
		return nil
	}
	note := fmt.Sprintf("A spike of up to %.0f times the load lasted %s.", o.Factor, roughTime(o.Length))
	switch {
	case o.Verdict == recovered && o.Back == 0:
		note += " The successes were at their usual rate as soon as it ended."
	case o.Verdict == recovered:
		note += fmt.Sprintf(" The successes were back %s after its end.", roughTime(o.Back))
	case o.Verdict == stormed:
		note += fmt.Sprintf(" The successes then stayed at %.0f%% of their usual rate.", 100*o.Left)
	}
	if o.Shrunk > 0 {
		note += fmt.Sprintf(" The system is too large for such trials, so they had 1/%.0f of its rates and capacities. The chart is scaled back.", o.Shrunk)
	}
	scale := max(1, o.Shrunk)
	successes := result.Series{Name: "successes", Style: result.Steps}
	usual := result.Series{Name: "their usual rate", Style: result.Dashed}
	requests := result.Series{Name: "requests", Style: result.Steps}
	retries := result.Series{Name: "retries of all calls", Style: result.Steps}
	add := func(time float64, p spikePoint) {
		successes.X = append(successes.X, time)
		successes.Y = append(successes.Y, scale*p.Successes)
		usual.Y = append(usual.Y, scale*p.Usual)
		requests.Y = append(requests.Y, scale*p.Requests)
		retries.Y = append(retries.Y, scale*p.Retries)
	}
	for i, p := range o.Curve {
		add(max(p.From, -o.Length/2), p)
		if i == len(o.Curve)-1 || o.Verdict == stormed && p.To > drawnLengths*o.Length {
			add(p.To, p)
			break
		}
	}
	usual.X = successes.X
	requests.X = successes.X
	retries.X = successes.X
	return []result.Exhibit{result.Note(note), result.Chart{
		Name: "spike", Title: "Successes through a spike",
		X: result.Axis{Label: "time since the spike began", Dim: unit.Time}, Y: result.Axis{Label: "successes", Dim: unit.Rate},
		Series: []result.Series{successes, usual},
		Below:  []result.Panel{{Y: result.Axis{Label: "load", Dim: unit.Rate}, Series: []result.Series{requests, retries}}},
		Marked: []result.Stretch{{To: o.Length}}, MarkedName: "spike",
	}}
}

// roughTime words a time with two digits.
func roughTime(time float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(time, 'g', 2, 64), 64)
	return unit.Format(rounded, unit.Time)
}
