package worstcase

import (
	"context"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
)

// NeverFull says for each stop of a network whether its jobs are sure to find room under the limits of their station
// and their class. That holds if the backlogs without any limits stay within them: the first job to find no room would
// have met only traffic that kept to the curves. Other ways to lose a job are not considered.
func NeverFull(ctx context.Context, n *model.Network) []bool {
	limited := newAnalysis(ctx, n)
	fits := make([]bool, len(limited.flows))
	if limited.unsupported != "" || !slices.ContainsFunc(limited.entering, someShaped) {
		return fits
	}
	roomy := analyse(ctx, withoutLimits(n))
	for i, st := range roomy.stations {
		fitsStation := limited.stations[i].takes(st.backlogOf(st.flows))
		for _, s := range roomy.At[i] {
			own, _ := partition(st.flows, func(f *flow) bool { return f.classIndex == roomy.flows[s].classIndex })
			fits[s] = fitsStation && st.backlogOf(own).within(roomOf(&limited.flows[s].class))
		}
	}
	return fits
}

func someShaped(streams []traffic) bool {
	return slices.ContainsFunc(streams, func(t traffic) bool { return t.shaped })
}

func withoutLimits(n *model.Network) *model.Network {
	roomy := *n
	roomy.Stations = slices.Clone(n.Stations)
	for i := range roomy.Stations {
		st := &roomy.Stations[i]
		st.Capacity = model.Unlimited
		st.WaitingRoom = model.Unlimited
		st.CapacitySize = 0
		st.Visits = slices.Clone(st.Visits)
		for c := range st.Visits {
			st.Visits[c].Capacity = 0
			st.Visits[c].CapacitySize = 0
		}
	}
	return &roomy
}

func (b backlog) within(room backlog) bool { return b.jobs <= room.jobs && b.bits <= room.bits }

// takes says whether the station has room for a backlog, however its jobs are spread over the lines and the servers.
func (st *station) takes(held backlog) bool {
	room := st.room()
	if st.WaitingRoom != model.Unlimited && (st.Lines() > 1 || st.Multiplexing == model.TDM) { // Jobs may wait beside an idle server.
		room.jobs = min(room.jobs, float64(st.WaitingRoom))
	}
	return held.within(room)
}

// noteFullBuffers marks the shaped flows whose jobs may find no room.
func (a *analysis) noteFullBuffers(ctx context.Context) {
	none := backlog{inf, inf}
	hasLimit := func(f flow) bool { return f.in.shaped && (f.station.room() != none || roomOf(&f.class) != none) }
	if !slices.ContainsFunc(a.flows, hasLimit) {
		return
	}
	for s, fits := range NeverFull(ctx, a.Network) {
		a.flows[s].mayFill = !fits && hasLimit(a.flows[s])
	}
}
