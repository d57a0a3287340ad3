package engine_test

import (
	"math"
	"testing"
)

// Two jobs share a server in turns. Job a always comes straight back, and b first thinks. The product form would have b
// wait 1 s. It waits 1 − 2 / (e + 1) for the rest of a's turn, whose age has a density in proportion to e^(−2x), and
// 1 / e for the turns of a between its own.
func TestTurnsOnALoopHaveNoProductForm(t *testing.T) {
	o := run(t, hclBlock(`network "n"`, shortRuns,
		hclBlock(`class "a"`, "population = 1", `reference = "cpu"`),
		hclBlock(`class "b"`, "population = 1", `reference = "user"`),
		hclBlock(`station "user"`, "servers = inf", "service = exponential(1)", "route = { cpu = 1 }"),
		hclBlock(`station "cpu"`, `discipline = "round_robin"`, "quantum = 1", "service = exponential(1)",
			hclBlock(`class "a"`, "route = { cpu = 1 }"), hclBlock(`class "b"`, "route = { user = 1 }"))))
	o.covers("network.n.station.cpu.class.b.wait_mean", 1-2/(math.E+1)+1/math.E)
}
