package system

import (
	"math"
	"slices"
	"testing"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

func planOf(t *testing.T, m *model.System) *plan {
	t.Helper()
	p, err := newPlan(m)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// The oracle is the utilization law, by which each resource must keep its load.
func TestAMiniatureKeepsEveryLoad(t *testing.T) {
	m := newSystem(rate(20_000), steps{callWith(0, options{Timeout: 10, Retries: 2})},
		with(newService(32, work(exp(0.003)), callTo(1)), func(s *model.Service) {
			s.Replicas = 57
			s.Cores = 2
		}),
		with(newService(500, work(exp(0.002))), func(s *model.Service) { s.Cores = 64 }))
	small := planOf(t, m).miniature()
	if small == nil || small.factor < 10 {
		t.Fatalf("got %+v, want a tenth of the size or less", small)
	}
	higher, lower := small.bracket()[0].Load().All(), small.bracket()[1].Load().All()
	for i, load := range m.Load().All() {
		if lower[i] > load || higher[i] < load || math.Abs(higher[i]-lower[i]) > 0.15*load {
			t.Errorf("the load %g of resource %d became %g and %g", load, i, lower[i], higher[i])
		}
	}
	for name, change := range map[string]func(*model.System){
		"few cores":              func(m *model.System) { m.Services[1].Cores = 7 },
		"evenly spaced arrivals": func(m *model.System) { m.Clients[0].Arrival = every(1.0 / 20_000) },
	} {
		other := *m
		other.Clients = slices.Clone(m.Clients)
		other.Services = slices.Clone(m.Services)
		change(&other)
		if got := planOf(t, &other).miniature(); got != nil {
			t.Errorf("%s: got a miniature of 1/%g", name, got.factor)
		}
	}
}

// The oracle is the fluid limit: 3 × 20,000 tries a second are more than 334 threads can do.
func TestAStormOfALargeSystemIsFoundInItsMiniature(t *testing.T) {
	m := newSystem(rate(20_000), steps{callWith(0, options{Timeout: 10, Retries: 2})}, newService(334, work(exp(0.01))))
	outcomes, err := planOf(t, m).trySpikes(solve.NewEnv(t.Context(), 1))
	if err != nil || len(outcomes) < 2 {
		t.Fatal(outcomes, err)
	}
	for _, o := range outcomes {
		if o.Verdict != stormed || o.Shrunk == 0 {
			t.Errorf("got the verdict %d at 1/%g of the size: %s", o.Verdict, o.Shrunk, o.Reason)
		}
	}
}
