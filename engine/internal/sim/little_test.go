package sim

import (
	"testing"

	"github.com/kendall-queueing/kendall/compile/model"
)

func TestShortRunsOfAFullStackFollowLittlesLaw(t *testing.T) {
	q := queue(rate(2), exp(1), capacity(50), order(model.LIFO))
	q.Simulation.Jobs = 100
	s := solved(t, Queue, q)
	expect(t, s, wants{"wait_mean": 48})
	expectWarning(t, s, "Little's law")
}

// The two jobs of hi never leave the server to lo, so each waits for one service of the other.
func TestAClassThatIsNeverServedIsNoPartOfTheWait(t *testing.T) {
	station := model.Station{Name: "s", Facility: facility(order(model.Priority)), WhenFull: model.Block}
	n := &model.Network{Address: "network.n", Simulation: settings(5000)}
	for i, name := range []string{"hi", "lo"} {
		n.Classes = append(n.Classes, model.JobClass{Name: name, Population: 2, Priority: i + 1})
		station.Visits = append(station.Visits, model.Visit{Class: model.Class{Service: exp(1)}, Route: to(0, 1), Routing: model.ByProbability})
	}
	n.Stations = []model.Station{station}
	s := solved(t, Network, n)
	expect(t, s, wants{"station.s.wait_mean": 1, "station.s.response_mean": 2})
	expectWarning(t, s, "never served")
}
