package jmt

import (
	"fmt"
	"strings"
	"testing"
)

// fromLoad is a range of a load-dependent time. The formula of its mean overrides the parameters.
func fromLoad(jobs int, kind, mean string, parameters ...string) string {
	return of("LDParameter", scalar("from", jobs), of(kind), of(kind+"Par", parameters...), scalar("function", mean))
}

func byLoad(ranges ...string) []string {
	return []string{of("LoadDependentStrategy", of("LDParameter", ranges...))}
}

var slowerFromThree = byLoad(fromLoad(3, "Exponential", "9"), fromLoad(1, "Exponential", "0.5"))

func alone(jobs int, times []string) string {
	return closedModel([]int{jobs}, []string{"q"}, connect("q", "q")+asking("Throughput", "q", ""), nodeSpec{name: "q", times: times})
}

// The values are those of the Pollaczek-Khinchine formula, of M/M/1/1, and of a server that is never idle.
func TestLoadDependenceWithoutEffect(t *testing.T) {
	queue := func(ranges ...string) string {
		return single(nodeSpec{times: byLoad(ranges...)}, asking("System Response Time", "", ""), rate(1))
	}
	for _, e := range []expectation{
		{"one range", queue(fromLoad(1, "Exponential", "1/4", scalar("lambda", 7))), 1.0 / 3, 0},
		{"equal ranges", queue(fromLoad(1, "DeterministicDistr", "0.5"), fromLoad(4, "DeterministicDistr", "1 / 2")), 0.75, 0},
		{"Erlang", queue(fromLoad(1, "Erlang", "0.5", scalar("alpha", 7), scalar("r", 2))), 0.875, 0},
		{"gamma", queue(fromLoad(1, "GammaDistr", "5.0E-1", scalar("alpha", 2), scalar("beta", 7))), 0.875, 0},
		{"one job", alone(1, byLoad(fromLoad(1, "Exponential", "(3*n-1)/8"))), 4, 0},
		{"a range beyond the population", alone(2, slowerFromThree), 2, 0},
		{"one place", single(nodeSpec{times: byLoad(fromLoad(1, "Exponential", "2/n")), size: 1, rule: "drop"}, asking("Throughput", "q", ""), rate(1)), 1.0 / 3, 0},
	} {
		e.check(t)
	}
}

func TestLoadDependenceWithEffectIsRefused(t *testing.T) {
	falling := byLoad(fromLoad(1, "Exponential", "2/n"))
	for name, document := range map[string]string{
		"two jobs":               alone(2, falling),
		"a range within reach":   alone(3, slowerFromThree),
		"a growing population":   analysing(alone(2, slowerFromThree), "NumberOfCustomer", "To=4"),
		"a growing capacity":     analysing(single(nodeSpec{times: falling, size: 1, rule: "drop"}, "", rate(1)), "TotalStationCapacity", "Station=q", "To=3"),
		"jobs that wait outside": single(nodeSpec{times: falling, size: 1, rule: "waiting queue"}, "", rate(1)),
		"another shape":          alone(2, byLoad(fromLoad(1, "Exponential", "1"), fromLoad(2, "DeterministicDistr", "1"))),
		"an unknown function":    alone(1, byLoad(fromLoad(1, "Exponential", "sin(n)"))),
		"no finite mean":         alone(1, byLoad(fromLoad(1, "Exponential", "1/(n-1)"))),
		"no mean at all":         alone(1, byLoad(fromLoad(1, "Exponential", "0/(n-1)"))),
		"an order by the means":  single(nodeSpec{times: append(byLoad(fromLoad(1, "Exponential", "0.2")), rate(9)), order: "SEPTStrategy"}, "", rate(1), rate(1)),
	} {
		if _, err := imported(t, document); !strings.Contains(fmt.Sprint(err), "load-dependent") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
