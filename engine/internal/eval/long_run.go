package eval

import (
	"fmt"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/engine/internal/choice"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// LongRunError says that the instance has no long-run results, and shows the transient to write. It is nil if it has some.
func (in *Instance) LongRunError() error {
	if in.windowsNeeded == "" {
		return nil
	}
	// Only its own module can name a block, and does so without the module's address.
	local, where := in.ID(), ""
	if len(local.Module) > 0 {
		local.Module = nil
		where = " to the module"
	}
	return expr.Titled("No long run", fmt.Errorf("%s follows a schedule that does not repeat, so it has no long run. "+
		`Add%s a block transient "over_time" with model = %s, %s, and read its results; or give the schedule { repeat = … }`,
		in.address, where, local, in.windowsNeeded))
}

// Model gives the instance's model, which is nil while it is pending.
func (in *Instance) Model() feature.Model { return in.model }

// Followed gives the model that a transient follows, and says whether it does so by windows. It gives nil for any other block.
func (in *Instance) Followed() (m feature.Model, windowed bool) {
	if in.pending {
		return nil, false
	}
	return in.descriptor.Followed(in.model), in.byWindow()
}

// Simulates reports whether a validated instance would be simulated, or else has no solver.
func (in *Instance) Simulates() bool {
	if in.pending {
		return false
	}
	first := in.choice.First()
	return first == nil || first.Kind == solve.Simulated
}

// SolveWithoutSimulation is for an instance that only the report may want. It leaves the instance unsolved if that takes a
// simulation. Call it once no expression will read the instance any more.
func (in *Instance) SolveWithoutSimulation() error {
	if in.Solved() {
		return in.Solve()
	}
	if in.OnlyForWorstCases() {
		return nil
	}
	r := in.scenario.NewReader(FullSample)
	in.scenario.evaluator.Lock(&in.mu)
	defer in.mu.Unlock()
	analytic := true
	found := in.choice.Choose(func(s *choice.Solver) *solve.DeclinedError {
		analytic = s.Kind != solve.Simulated
		if !analytic {
			return nil
		}
		return in.attempt(r, s, &in.main)
	})
	in.unsimulated = found && analytic
	in.solved.Store(in.unsimulated)
	return in.main.err
}
