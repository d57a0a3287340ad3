package blocktype

import (
	"fmt"
	"slices"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/exhibit"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/spec/dist"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// transientScope gives the results of a transient: those of its model if it has windows.
func transientScope(t *model.Transient) *metric.Scope {
	switch {
	case !t.Windowed():
		return metric.Transient
	case t.Queue != nil:
		return metric.QueueByWindow
	case t.Shaper != nil:
		return metric.ShaperByWindow
	case t.Network != nil:
		return metric.NetworkByWindow
	case t.System != nil:
		return metric.SystemByWindow
	case t.Chain != nil:
		return metric.ChainByWindow
	}
	return metric.NetByWindow
}

func followedModel(t *model.Transient) feature.Model {
	switch {
	case t.Queue != nil:
		return t.Queue
	case t.Shaper != nil:
		return t.Shaper
	case t.Network != nil:
		return t.Network
	case t.System != nil:
		return t.System
	case t.Chain != nil:
		return t.Chain
	}
	return t.Net
}

// suggestWindows words the windows of a transient for a model with schedules. They reach one step past their last point.
func suggestWindows(schedules model.Schedules) string {
	const mostWindows = 200
	var last, step float64
	for _, s := range schedules {
		if n := len(s.Times); n > 1 && s.Times[n-1] > last {
			last = s.Times[n-1]
			step = last - s.Times[n-2]
		}
	}
	until := last + step
	return fmt.Sprintf("every = %q and until = %q", unit.Format(max(step, until/mostWindows), unit.Time), unit.Format(until, unit.Time))
}

// timeline gives a transient's windows, with the schedules to draw beside its results. Arrivals are among the results.
func timeline(t *model.Transient) exhibit.Timeline {
	line := exhibit.Timeline{Windows: t.Windows(), Steps: t.Chain != nil && t.Chain.Discrete}
	add := func(owner, name string, dim unit.Dim, s *dist.Schedule) {
		if s != nil {
			line.Inputs = append(line.Inputs, exhibit.Input{Owner: owner, Name: name, Dim: dim, Schedule: s})
		}
	}
	switch {
	case t.Queue != nil:
		servers := t.Queue.ServersSchedule
		if servers == nil && t.Queue.Servers != model.Unlimited {
			servers, _ = dist.NewSchedule([]float64{0}, []float64{float64(t.Queue.Servers)}, false, 0)
		}
		add("", "servers", unit.None, servers)
		add("", "bandwidth", unit.Bandwidth, t.Queue.BandwidthSchedule)
	case t.Shaper != nil && t.Shaper.CountsBits:
		add("", "rate", unit.Bandwidth, t.Shaper.RateSchedule)
	case t.Shaper != nil:
		add("", "rate", unit.Rate, t.Shaper.RateSchedule)
	case t.Network != nil:
		for _, class := range t.Network.Classes {
			add(class.Name, "population", unit.None, class.PopulationSchedule)
		}
		for i := range t.Network.Stations {
			station := &t.Network.Stations[i]
			add(station.Name, "servers", unit.None, station.ServersSchedule)
			add(station.Name, "bandwidth", unit.Bandwidth, station.BandwidthSchedule)
		}
	case t.System != nil:
		for _, client := range t.System.Clients {
			add(client.Name, "users", unit.None, client.UsersSchedule)
		}
	}
	return line
}

// lacksRule names the rule that a model must have before the result exists, or gives "".
func lacksRule(m feature.Model, wanted *metric.Metric) string {
	rules := []struct {
		results []*metric.Metric
		feature feature.Feature
		needs   string
	}{
		{[]*metric.Metric{metric.TriesMean, metric.FailureProbability}, feature.Retries, "jobs that come again; add a retry block"},
		{[]*metric.Metric{metric.BatchSizeMean}, feature.BatchService, "service in batches; add a batch block"},
		{[]*metric.Metric{metric.OverflowShare}, feature.Overflow, "a station to overflow to; set overflow"},
	}
	for _, rule := range rules {
		if slices.Contains(rule.results, wanted) && !feature.Of(m).Has(rule.feature) {
			return rule.needs
		}
	}
	return ""
}
