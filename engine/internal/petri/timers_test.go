package petri

import (
	"errors"
	"math"
	"testing"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// throughputs follows a net for some firings.
func throughputs(t *testing.T, m *model.Net) []float64 {
	t.Helper()
	sim := newNet(m).compile().newSimulator(env, m.Simulation, "net", 0)
	for range 4 {
		if err := sim.advance(50_000, math.Inf(1)); err != nil {
			t.Fatal(err)
		}
		sim.resetClock()
	}
	for k := range sim.fired {
		sim.fired[k] /= sim.epoch
	}
	return sim.fired
}

// Erlang's loss formula holds for any holding time.
func TestServersWithADelayGiveErlangsLoss(t *testing.T) {
	got := throughputs(t, parse("busy", "call rate=2: !busy*3 > busy", "end fixed=1 servers=99: busy >"))[1]
	if want := 2 * 15.0 / 19; math.Abs(got/want-1) > 0.01 {
		t.Errorf("throughput %v, want %v", got, want)
	}
}

// If the lost timer is chosen at random, each token has its own exponential patience, and outlasts the delay with probability 1/e.
func TestLostTimersAreChosenAtRandom(t *testing.T) {
	got := throughputs(t, parse("p", "come rate=5: > p", "end fixed=1 servers=999: p >", "quit rate=1 servers=999: p >"))[1]
	if want := 5 / math.E; math.Abs(got/want-1) > 0.02 {
		t.Errorf("throughput %v, want %v", got, want)
	}
}

// Three tokens against one are drawn first three times in four.
func TestServersMultiplyAWeight(t *testing.T) {
	m := parse("a=3 b=1 won", "first weight=1 servers=9: a > a won", "second weight=1 servers=9: b >")
	m.Transitions[0].Inhibit = []model.Arc{{Place: 2, Weight: 1}}
	m.Transitions[1].Inhibit = m.Transitions[0].Inhibit
	checkResults(t, solved(t, solveMarkovian, m), 1e-14, results{"b.tokens_mean": 0.75})
}

// Of the delays 1, 1 and 3 in turn, the third loses to a timeout of 2, so that a round takes 4.
func TestDelaysOfASeriesComeInTurn(t *testing.T) {
	m := parse("p=1 q", "work fixed=1: p > q", "timeout fixed=2: p > q", "again weight=1: q > p")
	m.Transitions[0].DelaySeries = &dist.Cycle{Of: dist.NewRecorded([]float64{1, 1, 3})}
	if got := throughputs(t, m); math.Abs(got[0]-0.5) > 1e-4 || math.Abs(got[1]-0.25) > 1e-4 {
		t.Errorf("throughputs %v, want 0.5 and 0.25", got)
	}
}

func TestTooManyTimers(t *testing.T) {
	if _, err := simulate(env, parse("p=2000000", "end fixed=1 servers=2000000: p > p")); !errors.As(err, new(*solve.InvalidError)) {
		t.Errorf("got %v", err)
	}
}
