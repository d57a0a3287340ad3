package dist

import (
	"math"
	"testing"
)

func TestErlangBFollowsItsRecurrence(t *testing.T) {
	for _, load := range []float64{1e-300, 1e-9, 0.3, 1, 4.5, 140, 1e4, 1e300} {
		want := 1.0
		for servers := range 300 {
			if got := ErlangB(load, servers); !(math.Abs(got-want) <= 1e-12*want+1e-305) {
				t.Errorf("ErlangB(%g, %d) is %g, want %g", load, servers, got, want)
			}
			want = load * want / (float64(servers+1) + load*want)
		}
	}
}
