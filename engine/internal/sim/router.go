package sim

import (
	"fmt"
	"math"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
)

const (
	// fewTargets is the most targets among which a router picks by counting, which is quicker than a
	// search whose branches the processor cannot predict.
	fewTargets = 4
	// certain is probability 1 in the units of router.thresholds.
	certain = 1 << 62
)

// router chooses the next stop of the jobs that leave one stop. It draws a target by probability.
// A routing rule, if there is one, then chooses among the targets of the class that was drawn.
type router struct {
	targets    []*stop   // nil stands for leaving the network
	cumulative []float64 // probabilities of the targets
	// thresholds are the first of those as integers. Those from the last target on are certain.
	thresholds [fewTargets - 1]int64
	random     dist.Rand

	rule   routingRule // nil if the draw decides
	routed int         // jobs that the rule has routed
}

// routingRule scores a target, of which the least wins. One target at a time is in turn.
type routingRule func(from, to *stop, inTurn bool) float64

func newRouter(targets []*stop, probabilities []float64) router {
	r := router{targets: targets, cumulative: dist.Cumulative(probabilities)}
	for i := range r.thresholds {
		r.thresholds[i] = certain
		if i < len(targets)-1 {
			r.thresholds[i] = int64(r.cumulative[i] * certain)
		}
	}
	return r
}

// newRoutingRule gives nil for a rule that the route's probabilities already express.
func newRoutingRule(routing model.Routing) (rule routingRule, err error) {
	switch routing {
	case "", model.ByProbability, model.FastestService:
	case model.RouteInTurn:
		rule = func(_, _ *stop, inTurn bool) float64 { return float64(indicator(!inTurn)) }
	case model.ShortestQueue:
		rule = jobsAhead
	case model.ShortestResponse:
		rule = responseSoFar
	case model.EmptyThenShortestResponse:
		rule = emptyFirst(responseSoFar)
	case model.EmptyThenFastest:
		rule = emptyFirst(func(_, to *stop, _ bool) float64 { return to.sim.plan.Stops[to.index].Mean })
	case model.LeastUtilized:
		rule = busyTimePerServer
	default:
		err = fmt.Errorf("the simulator has no routing rule %q", routing)
	}
	return rule, err
}

// jobsAhead counts the jobs at a target and on their way there, without the one that is being routed.
func jobsAhead(from, to *stop, _ bool) float64 {
	st := to.station
	return float64(st.meter.Present + st.admission.reserved - indicator(st == from.station))
}

func responseSoFar(_, to *stop, _ bool) float64 { return to.meter.MeanResponseSoFar() }

// emptyFirst puts the empty targets before all others. The scores of the rule are not negative, so −1 / score is below
// them all, and keeps their order.
func emptyFirst(rule routingRule) routingRule {
	return func(from, to *stop, inTurn bool) float64 {
		score := rule(from, to, inTurn)
		if jobsAhead(from, to, inTurn) == 0 {
			return -1 / min(score, math.MaxFloat64)
		}
		return score
	}
}

func busyTimePerServer(_, to *stop, _ bool) float64 {
	st := to.station
	return st.meter.BusyTimeSoFar(st.calendar.Now) / (float64(st.Servers) * st.stretch)
}

// draw picks a target by probability.
func (r *router) draw() *stop {
	if len(r.targets) > fewTargets {
		return r.targets[r.random.Pick(r.cumulative)]
	}
	// Each shift gives −1 if u is below that threshold, else 0.
	u := int64(r.random.Uint64() >> 2)
	return r.targets[3+(u-r.thresholds[0])>>63+(u-r.thresholds[1])>>63+(u-r.thresholds[2])>>63]
}

// applyRule picks the target of a class with the least score. Ties are broken at random, by reservoir sampling.
func (r *router) applyRule(from *stop, class int) (best *stop) {
	candidates := 0
	for _, to := range r.targets {
		candidates += indicator(to != nil && to.class == class)
	}
	least, ties, position := inf, 0, 0
	for _, to := range r.targets {
		if to == nil || to.class != class {
			continue
		}
		score := r.rule(from, to, position == r.routed%candidates)
		position++
		if score < least {
			least = score
			ties = 0
		}
		if score == least {
			ties++
			if ties == 1 || r.random.IntN(ties) == 0 {
				best = to
			}
		}
	}
	r.routed++
	return best
}

// route gives a request's next stop, or nil if it leaves, and gives it the size that it will have there.
func (s *stop) route(r *request) *stop { return s.routeDrawn(r, s.router.draw()) }

// routeDrawn is route for a target that has been drawn.
func (s *stop) routeDrawn(r *request, to *stop) *stop {
	if to == nil {
		return nil
	}
	if s.router.rule != nil {
		to = s.router.applyRule(s, to.class)
	}
	r.size = to.sizeOf(r)
	return to
}
