package layered

import (
	"fmt"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
	"github.com/kendall-queueing/kendall/spec/dist"
)

const (
	// maxTimedOut is the share of a call's tries that may run into a timeout which is left out.
	maxTimedOut = 1e-4
	// maxLeftBehind is how often a branch may be left behind that would then stop, since it counts as running on.
	maxLeftBehind = 0.05
	// maxExcess is how far the submodels may disagree, as the use of a resource over its capacity.
	maxExcess = 1.05
)

// whyUnsound says, as a clause, why the solution is no answer, or gives "".
func (l *layers) whyUnsound() string {
	for _, c := range l.calls {
		if c.endless {
			return fmt.Sprintf("the tries of %s, or the pauses between them, add up to no finite time", c.name)
		}
		if c.timeout > 0 && c.timedOut() > maxTimedOut {
			return fmt.Sprintf("%s can run into its timeout", c.name)
		}
	}
	for _, p := range l.parallels {
		for b, stoppable := range p.stoppable {
			if stoppable && p.leftBehind(b) > maxLeftBehind {
				return fmt.Sprintf("at %s a parallel step often leaves a branch behind that then stops", p.place)
			}
		}
	}
	for _, r := range l.resources {
		if r.overloaded && len(r.byPriority) > 1 {
			return fmt.Sprintf("%s are overloaded and go by priority", r.name)
		}
		if !r.overloaded && r.used() > maxExcess {
			return fmt.Sprintf("its layers disagree on the load of %s", r.name)
		}
	}
	if !l.overloaded() && l.system.Load().Overloaded() {
		return "its layers find no overload, though the steps' times add up to one"
	}
	for i, c := range l.clients {
		if !c.holder.open() && c.holder.cycle <= tiny {
			return fmt.Sprintf("the users of client %q neither think nor wait", l.system.Clients[i].Name)
		}
	}
	return ""
}

func (l *layers) overloaded() bool {
	return slices.ContainsFunc(l.resources, func(r *resource) bool { return r.overloaded })
}

// used is the share of a resource that the steps' times and rates ask for.
func (r *resource) used() float64 { return r.hold.first / r.capacity / float64(r.copies) }

// timedOut estimates the share of a call's tries that outlast its timeout: the larger of the gamma and the lognormal
// tail with their two moments.
func (c *call) timedOut() float64 {
	t := c.try.ended()
	if c.try.unbounded || t.mean() >= c.timeout {
		return 1
	}
	lognormal, err := dist.NewLognormal(t.mean(), replicate.Ratio(t.variance(), t.mean()*t.mean()))
	if err != nil {
		return 0 // the time is constant
	}
	return max(lognormal.Tail(c.timeout), 1-spread{t.mean(), t.variance()}.cdf(c.timeout))
}

func (l *layers) hasTimeouts() bool {
	return slices.ContainsFunc(l.calls, func(c *call) bool { return c.timeout > 0 })
}

// abandons says whether some call can be abandoned.
func (l *layers) abandons() bool {
	return l.hasTimeouts() || slices.ContainsFunc(l.parallels, func(p *parallel) bool {
		return p.leftBehind(0)+p.leftBehind(1) > 0
	})
}

// roughest finds a resource at which the method is known to be poor, and says why.
func (l *layers) roughest() (*resource, string) {
	requests := 0.0
	for _, c := range l.clients {
		requests += c.rate
	}
	for _, r := range l.resources {
		inBackground := r.afterReply > 0.1 || len(r.links) > 1 && slices.ContainsFunc(r.links, func(k *link) bool { return k.holder == l.unawaited })
		switch {
		case inBackground && r.capacity <= 4 && r.rate > 1.1*requests:
			return r, "are few, and a request may wait there behind its own unfinished work"
		case r.used() > 0.75 && slices.ContainsFunc(r.links, func(k *link) bool { return k.freedom < 0.9 }):
			return r, "are busy, and a few requests reach them by several paths"
		case r.siblings > 1.5 && r.waiting() > r.hold.first/2:
			return r, "keep parallel calls of one request waiting"
		case r.holder != nil && r.waiting() > r.hold.first/5 && r.holder.waiting() > r.hold.first/8:
			return r, "are busy, and are held through long waits for others"
		}
	}
	return nil, ""
}

// waiting is the mean number of visits that a link's resource holds up, in its line or by sharing.
func (k *link) waiting() float64 {
	if k.resource.order == model.PS {
		return k.rate*k.wait.first + (k.stretch.first-1)*k.hold.first
	}
	return k.rate * k.wait.first
}

func (r *resource) waiting() (sum float64) {
	for _, k := range r.links {
		sum += k.waiting()
	}
	return sum
}

// waiting leaves out cores that the holder has to itself, which the method treats well.
func (h *holder) waiting() (sum float64) {
	for _, k := range h.links {
		if r := k.resource; r.holder != nil || len(r.links) > 1 {
			sum += k.waiting()
		}
	}
	return sum
}

func (l *layers) warnings() (warnings []string) {
	for _, r := range l.resources {
		if r.overloaded {
			warnings = append(warnings, fmt.Sprintf("The system is overloaded: the line for %s grows without end. "+
				"Add capacity there or in what it waits for, or lower the load.", r.name))
		}
	}
	if r, why := l.roughest(); r != nil && warnings == nil {
		warnings = append(warnings, fmt.Sprintf("The layered approximation can be off by a third or more here, since %s %s. "+
			"Simulate the system before you rely on its times.", r.name, why))
	}
	if l.hasTimeouts() {
		warnings = append(warnings, "The layered approximation leaves out the timeouts, which tries seldom reach at this load. "+
			"Simulate the system to learn how often they do, and whether it recovers from a spike.")
	}
	return warnings
}
