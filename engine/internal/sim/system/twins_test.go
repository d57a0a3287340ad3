package system

import (
	"slices"
	"testing"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/sim"
	"github.com/kendall-queueing/kendall/engine/internal/sim/input"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// The oracle is the same run without twins. A spike builds up two lines, which then drain.
func TestTwinsChangeNothing(t *testing.T) {
	spike := dist.ScheduledPoisson{PerSecond: stepsOf([]float64{0, 10}, []float64{300, 5}, 0)}
	for _, dispatch := range []model.Dispatch{model.AtRandom, model.Shared, model.Shortest} {
		front := with(newService(5, work(exp(0.01)), callWith(1, options{Timeout: 0.1, Retries: 1})), func(s *model.Service) {
			s.Replicas = 2
			s.Dispatch = dispatch
		})
		p := planOf(t, newSystem(spike, steps{callWith(0, options{Timeout: 0.5, Retries: 1})}, front, newService(1, work(exp(0.012)))))
		history := func(following bool) (seen []float64, mostTasks int) {
			s := newSimulator(p, input.NewReplication(solve.NewEnv(t.Context(), 1), 1, 0, input.NoHorizon), p.newSheet(dropped), p.givenReplicas())
			s.following = following
			for time := 10.0; time <= 400; time += 10 {
				s.run(sim.NoJobLimit, time)
				for _, c := range s.calls {
					seen = append(seen, c.Tries, c.Succeeded, float64(c.target.service.backlog.waiting))
				}
			}
			return seen, len(s.all)
		}
		want, separate := history(false)
		got, merged := history(true)
		if !slices.Equal(got, want) || merged > separate/3 {
			t.Errorf("%s: with %d tasks the run saw\n%v\nand with %d\n%v", dispatch, merged, got, separate, want)
		}
	}
}
