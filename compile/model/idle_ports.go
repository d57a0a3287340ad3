package model

import (
	"fmt"
	"slices"

	"github.com/kendall-queueing/kendall/spec/dist"
)

// weighs says whether the discipline reads the weights of the classes.
func (f *Facility) weighs() bool { return f.QueuesFairly() || f.SharesProcessor() }

// whyUnweighted says why the weights of the classes do not matter at a facility, or gives "".
func (f *Facility) whyUnweighted(classes []Class) string {
	switch {
	case !f.weighs():
		return fmt.Sprintf(`the discipline is %q, which has no shares. Set discipline to "wfq", "drr", "ps" or "gps", or remove it.`, f.Discipline)
	case len(classes) == 1:
		return "there is only one class to share among. Remove it, or add classes."
	case f.Servers == Unlimited:
		return "with servers = inf every job has a server to itself. Remove it, or give a number of servers."
	case f.QueuesFairly() && !f.sharePriority(classes):
		return "weights share among the classes of one priority, and each class has a priority to itself. Give those that are to share the same priority, or none."
	}
	return ""
}

// sharePriority says whether some two of the classes have the same priority.
func (f *Facility) sharePriority(classes []Class) bool {
	priorities := map[int]bool{}
	for i := range classes {
		priorities[f.PriorityOf(&classes[i])] = true
	}
	return len(priorities) < len(classes)
}

// port examines fair queueing, the orders by mean, and RED.
func (a *audit) port(block Site, f *Facility, classes []Class) {
	if f.QueuesFairly() && len(classes) == 1 {
		a.mark(block, "there is only one class, so its jobs are served in order of arrival. Add classes, or remove it.", "discipline", "quantum")
	}
	if f.RanksByMean() && !f.meansDiffer(classes) {
		a.mark(block, "all the classes have the same mean service time, so jobs are served in order of arrival. Remove it, or let the means differ.", "discipline")
	}
	if f.RED != nil && f.Room() != Unlimited && f.RED.Min >= float64(f.Room()) {
		a.mark(block.In("red", ""), "there are never more jobs than that, so none is dropped early. Lower it, or make more room.", "min")
	}
}

func (f *Facility) meansDiffer(classes []Class) bool {
	rank := func(c Class) float64 { return f.RankOfMean(dist.Mean(c.Work(f.Bandwidth))) }
	return slices.ContainsFunc(classes, func(c Class) bool { return rank(c) != rank(classes[0]) })
}

// peak examines a shaper's second bucket.
func (a *audit) peak(s *Shaper) {
	if s.PeakRate >= s.Rate && s.PeakBurst >= s.Burst+s.Rate*s.Tick {
		a.mark(Site{}, "the second bucket is as fast and as deep as the first, so it holds no job back. Lower peak_burst, or remove both.", "peak_rate")
	}
}
