package eval

import (
	"fmt"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/choice"
	"github.com/kendall-queueing/kendall/engine/internal/exhibit"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/result"
)

// maxInstancesCharted is the most instances of a for_each that each get a chart of their delays.
const maxInstancesCharted = 4

// Plan says how a validated instance would be solved.
func (in *Instance) Plan() result.Step {
	if in.pending || in.mayBeShapedBelowOverload() {
		return result.Step{Address: in.address, Method: "chosen later", Reason: "it reads results that are not known yet"}
	}
	first := in.choice.First()
	step := result.Step{Address: in.address, Notation: in.descriptor.Notation(in.model), Method: first.Label, Reason: in.choice.Reason(first)}
	if risk := first.Risk(in.model); risk != "" {
		step.Reason += "; but it may give up while working, since " + risk
	}
	if s := in.simulator(); s != nil && s.Label != first.Label {
		step.Method += ", and " + s.Label
	}
	return step
}

// mayBeShapedBelowOverload says whether validation found the instance overloaded by all that enters the shapers before
// it, of which they may pass less.
func (in *Instance) mayBeShapedBelowOverload() bool {
	d := in.descriptor.Departures(in.model, "")
	return in.choice.First().AnyMethod && d != nil && slices.ContainsFunc(model.Parts(d), model.HasUpstream)
}

// PlanUnsolved is Plan for an instance that the run does not set out to solve.
func (in *Instance) PlanUnsolved(method, reason string) result.Step {
	return result.Step{Address: in.address, Notation: in.descriptor.Notation(in.model), Method: method, Reason: reason}
}

// Report lists the results and exhibits of an instance, which is one of count that are alike.
// The warnings are those that Warnings does not give; some may be empty.
func (in *Instance) Report(count int) (block result.Block, warnings []string, err error) {
	r := in.scenario.NewReader(FullSample)
	main, err := in.mainAnswer(r)
	if err != nil {
		return block, nil, err
	}
	block = result.Block{
		Type: in.task.Type, Address: in.address, ID: in.ID(), Description: in.description,
		Notation: in.descriptor.Notation(in.model), Method: main.solver.Label, SolvedBy: result.MethodKind(main.solver.Kind),
	}
	// That an ordinary exact solver was used needs no reason.
	if main.solver.Kind != solve.Exact || main.solver.AnyMethod {
		block.Reason = in.choice.Reason(main.solver)
	}
	block.Rows, err = listing{reader: r, solvers: in.reportedSolvers(), withFilledIn: true}.rows(in.whole())
	if err != nil {
		return block, nil, err
	}
	simulationWarning, err := in.addSimulation(r, &block)
	if err != nil {
		return block, nil, err
	}
	plots, err := in.plotCharts()
	if err != nil {
		return block, nil, err
	}
	for _, sentence := range in.explainWorstCases() {
		block.Exhibits = append(block.Exhibits, result.Note(sentence))
	}
	in.reported = count <= maxInstancesCharted
	replayExhibits, replayWarning := in.compareWithReplay()
	block.Exhibits = slices.Concat(block.Exhibits, replayExhibits, in.exhibits(block.Rows, plots, count))
	return block, []string{simulationWarning, replayWarning}, r.Context.Err()
}

// reportedSolvers lists the main solver, and the supplements that add to its results.
func (in *Instance) reportedSolvers() []*choice.Solver {
	main := in.main.solver
	solvers := []*choice.Solver{main}
	if main.AnyMethod || main.Kind != solve.Simulated && !in.descriptor.SupplementsAnalytic {
		return solvers
	}
	for _, s := range in.descriptor.Solvers {
		if s.Supplement && in.choice.CanFillIn(main, s) {
			solvers = append(solvers, s)
		}
	}
	return solvers
}

// addSimulation sets the simulated rows beside the analytic ones under the method both.
func (in *Instance) addSimulation(r *Reader, block *result.Block) (warning string, err error) {
	main := in.main.solver
	if in.choice.Method() == choice.Both && main.Kind == solve.Simulated {
		warning = "No analytic method applies, so the simulation has nothing beside it."
	}
	simulator := in.simulator()
	if simulator == nil || simulator == main {
		return warning, nil
	}
	block.Simulated, err = listing{reader: r, solvers: []*choice.Solver{simulator}}.rows(in.whole())
	block.Disagree = disagreements(block.Rows, block.Simulated)
	if block.Disagree != nil && main.Kind == solve.Exact {
		warning = fmt.Sprintf("The simulation disagrees with the exact solution on %d of %d results. It may be too short, or see too few rare events.",
			len(block.Disagree), len(block.Simulated))
	}
	return warning, err
}

// disagreements lists the simulated rows that miss the analytic value by more than twice their
// half-width. One result in twenty would miss it by one half-width by chance.
func disagreements(analytic, simulated []result.Row) (missed []result.Row) {
	const (
		rounding            = 1e-9
		histogramResolution = 0.005 // the relative error of a simulated percentile
		tooRareToSee        = 1e-4  // allowed for a result that no replication moved
	)
	type name struct{ part, metric string }
	expected := map[name]float64{}
	for _, row := range analytic {
		expected[name{row.Part, row.Metric}] = row.Number
	}
	for _, row := range simulated {
		want, ok := expected[name{row.Part, row.Metric}]
		if !ok || row.Kind != result.Number || want == row.Number {
			continue
		}
		tolerance := 2*row.CI + rounding*math.Abs(row.Number)
		if m := metric.Queue.Find(row.MetricPath()[0].Name); m != nil && m.Of != nil {
			tolerance += histogramResolution * row.Number
		}
		if row.CI == 0 && row.Simulated {
			tolerance += tooRareToSee
		}
		if !(math.Abs(want-row.Number) <= tolerance) {
			missed = append(missed, row)
		}
	}
	return missed
}

// exhibits gathers what the report shows beside the rows of an instance, which is one of count.
func (in *Instance) exhibits(rows []result.Row, plots []result.Chart, count int) []result.Exhibit {
	source := exhibit.Source{Solution: in.main.Solution, Kind: in.main.solver.Kind, Confidence: in.confidence(), Rows: rows, Plots: plots, Annotations: in.annotations()}
	exhibits := in.descriptor.Exhibits(in.model, source)
	if in.main.Exhibits != nil {
		exhibits = append(exhibits, in.main.Exhibits()...)
	}
	for _, extra := range in.extraAnswers() {
		if extra.solver.Supplement && extra.Exhibits != nil {
			exhibits = append(exhibits, extra.Exhibits()...)
		}
	}
	if count <= maxInstancesCharted {
		exhibits = append(exhibits, source.DelayChart()...)
	}
	return exhibits
}

// confidence is the level of the intervals of the instance's own results.
func (in *Instance) confidence() float64 {
	if settings := in.descriptor.Simulation(in.model); settings != nil {
		return settings.Confidence
	}
	return in.scenario.evaluator.Confidence
}
