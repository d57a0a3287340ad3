package petri

import (
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
)

// A pump is a firing sequence that can be repeated for ever and adds tokens each time.
type pump struct {
	places []int
	reason string
}

func (p *pump) Error() string { return p.reason }

// A pumpSeeker compares markings with their ancestors. After the first few it looks at only so
// many that the search stays a small share of the exploration.
type pumpSeeker struct {
	*graph
	compared int
	earlier  []int
}

func (s *pumpSeeker) seek(i int, marking []int) error {
	const allowance, share = 20_000, 8
	if s.compared > allowance+i/share {
		return nil
	}
	if s.earlier == nil {
		s.earlier = s.initial()
	}
	for ancestor := i; ancestor > 0; s.compared++ {
		ancestor = int(s.parent[ancestor])
		s.space.State(ancestor, s.earlier)
		if !covers(marking, s.earlier) {
			continue
		}
		if err := s.repeatable(ancestor, i, marking); err != nil {
			return err
		}
	}
	return nil
}

func covers(marking, earlier []int) bool {
	for p, tokens := range earlier {
		if marking[p] < tokens {
			return false
		}
	}
	return true
}

// repeatable gives a *pump if the way from an ancestor to a larger marking stays open however
// many tokens it adds: they neither inhibit a step nor enable a transition that would come first.
func (s *pumpSeeker) repeatable(ancestor, i int, marking []int) error {
	grows := make([]bool, len(marking))
	for p := range marking {
		grows[p] = marking[p] > s.earlier[p]
	}
	// Most ways fail at their last step, which spares tracing the rest.
	at := s.initial()
	for ; i != ancestor; i = int(s.parent[i]) {
		s.compared += 4
		r := &s.rules[s.way(int(s.parent[i]), i)[0]]
		s.space.State(int(s.parent[i]), at)
		if slices.ContainsFunc(r.inhibit, func(a model.Arc) bool { return grows[a.Place] }) {
			return nil
		}
		for k := range s.rules {
			if rival := &s.rules[k]; rival.rank < r.rank && !rival.staysDisabled(at, grows) {
				return nil
			}
		}
	}
	places := where(grows, true)
	return &pump{places, "the net is unbounded: tokens can pile up in " + s.placeNames(places)}
}

func (r *rule) staysDisabled(marking []int, grows []bool) bool {
	return slices.ContainsFunc(r.input, func(a model.Arc) bool { return !grows[a.Place] && marking[a.Place] < a.Weight }) ||
		slices.ContainsFunc(r.inhibit, func(a model.Arc) bool { return marking[a.Place] >= a.Weight })
}
