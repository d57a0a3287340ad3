package engine_test

import (
	"fmt"
	"math"
	"testing"
)

const shortRuns = "simulation {\njobs = 20000\nreplications = 10\n}"

// The moments of a MAP's gaps come from its matrices, and those of the series from its semi-Markov chain.
func TestGapsKeepTheirCorrelation(t *testing.T) {
	for _, process := range []string{
		"markovian([[-1, 0.4], [0.6, -3]], [[0.4, 0.2], [0, 2.4]])", "mmpp([[-0.1, 0.1], [0.2, -0.2]], [5, 0])",
		"markovian([[-2, 2, 0], [0, -2, 0], [0, 0, -9]], [[0, 0, 0], [1.5, 0, 0.5], [1, 0, 8]])",
	} {
		source := ""
		for name, f := range map[string]string{"mean": "mean(%s)", "scv": "scv(%s)", "tail": "tail(%s, 1)", "first": "(1 + acf(%s, 1))", "third": "(1 + acf(%s, 3))"} {
			source += outputBlock(name, fmt.Sprintf(f, "gaps("+process+")")+" / "+fmt.Sprintf(f, process))
		}
		o := run(t, source)
		for _, name := range []string{"mean", "scv", "tail", "first", "third"} {
			o.exact("output."+name, 1)
		}
	}
}

// Lindley's recursion over one round gives the waits 0, 2 and 1. Each starting row leads to that same round.
func TestCycleKeepsItsOrder(t *testing.T) {
	o := run(t, hclBlock(`queue "served"`, "arrival = deterministic(2)", "service = cycle([4, 1, 0])", shortRuns)+
		hclBlock(`queue "arriving"`, "arrival = cycle([1, 3, 5])", "service = deterministic(2)", shortRuns))
	for address, want := range map[string]float64{"queue.served.wait_mean": 1, "queue.arriving.wait_mean": 1.0 / 3} {
		if got := o.rows[address].Number; math.Abs(got-want) > 1e-3 {
			t.Errorf("%s is %v, want %v", address, got, want)
		}
	}
}

// Beside a class that always has jobs, the other has half of the processor to itself: M/G/1 under processor sharing.
func TestGeneralizedSharingProtectsAClass(t *testing.T) {
	o := run(t, hclBlock(`queue "q"`, `discipline = "gps"`, shortRuns,
		hclBlock(`class "light"`, "arrival = poisson(0.25)", "service = deterministic(1)"),
		hclBlock(`class "heavy"`, "arrival = poisson(2)", "service = exponential(1)")))
	o.covers("queue.q.class.light.response_mean", 2/(1-0.5))
	o.covers("queue.q.class.heavy.throughput", 0.75)
	o.exact("queue.q.class.heavy.response_mean", math.Inf(1))
}
