package sim

import "slices"

// sizeSlack lets a packet fit that overruns the buffer only by rounding.
const sizeSlack = 1 + 1e-12

// admission decides whether a station has room for a job, and in which of its lines.
// A job that a full station would block reserves its place before it leaves its last server.
type admission struct {
	station    *station
	dispatcher dispatcher
	lengths    *lineLengths // nil if there is one line
	limited    bool         // the station can be full
	blocks     bool         // jobs from other stations that find it full stay where they are
	byClass    bool         // some class has a limit of its own
	regions    []*region

	admitted   int     // jobs so far
	dispatched int     // turns taken so far, by reservations and by jobs that were turned away
	reserved   int     // places for jobs that are on their way
	bits       float64 // of the jobs present and on their way, if the station is limited
	blocked    []blockedVisit
}

// admit gives the server group that an arriving job joins, or nil if there is no room.
func (a *admission) admit(r *request, at *stop) *serverGroup {
	if !a.limited && len(a.station.groups) == 1 {
		return &a.station.groups[0]
	}
	return a.claim(r, at)
}

// claim turns a job's reservation into a place. A job that has none tries to make one.
func (a *admission) claim(r *request, at *stop) *serverGroup {
	if r.reservation == nil {
		a.reserve(r, at)
	}
	g := r.reservation
	if g == nil {
		a.passTurn()
		return nil
	}
	r.reservation = nil
	a.reserved--
	return g
}

// passTurn counts a job that was lost or sent back as dispatched. A blocked job has not had its turn yet.
func (a *admission) passTurn() { a.dispatched++ }

// reservesAhead says whether a job from a stop needs its place at this one before it leaves there.
func (s *stop) reservesAhead(from *stop) bool {
	a := &s.station.admission
	return a.limited && s != from.gathersAt && (s.holdsBack() || s.station == from.station && (s.room == nil || s.room == from.room) && !s.outgrows(from))
}

// holdsBack says whether a job that finds no room at this stop stays where it is.
func (s *stop) holdsBack() bool { return s.station.admission.blocks && s.spillway == nil && !s.drops }

// reserve takes a place for a job at one of the station's stops, and says whether there was one.
func (a *admission) reserve(r *request, at *stop) bool {
	a.station.sim.PollIfLong(a.station.Choices)
	g := a.chooseGroup()
	if a.limited && !a.fits(r, at, g) {
		return false
	}
	a.take(r, at, g)
	return true
}

// chooseGroup gives the server group for the next job.
func (a *admission) chooseGroup() *serverGroup {
	return &a.station.groups[a.dispatcher.choose(a.lengths, a.dispatched)]
}

// take reserves a place in a server group, whether or not there is room.
func (a *admission) take(r *request, at *stop, g *serverGroup) {
	a.dispatched++
	a.reserved++
	a.bits += r.size
	at.room.add(1, r.size)
	r.reservation = g
	r.reservedRoom = at.room
	if r.regionsOf != nil || a.regions != nil {
		r.moveToRegions(at)
	}
}

// cancelReservation frees the place of a job that will not come.
func (a *admission) cancelReservation(r *request) {
	r.reservation = nil
	a.reserved--
	r.reservedRoom.add(-1, -r.size)
	a.release(r.size)
}

// release frees the buffer of a job that no longer counts as present or reserved.
func (a *admission) release(bits float64) {
	if !a.limited {
		return
	}
	a.bits -= bits
	if a.station.meter.Present+a.reserved == 0 {
		a.bits = 0 // drops the rounding errors
	}
	a.station.sim.blocking.noteRoom(a)
}

// fits says whether every limit leaves room for a job at a stop and in a server group. A job that comes back to
// its own station keeps its place there.
func (a *admission) fits(r *request, at *stop, g *serverGroup) bool {
	st := a.station
	if v := &r.visit; v.group != nil && v.group.station == st {
		return (at.room == v.stop.room || at.room.fits(r.size)) && at.fitsRegions(r.regionsOf)
	}
	if st.meter.Present+a.reserved >= st.Capacity || !at.room.fits(r.size) {
		return false
	}
	if st.CapacitySize > 0 && a.bits+r.size > st.CapacitySize*sizeSlack {
		return false
	}
	// The jobs on their way take the idle servers first. If one is left, this job needs no waiting place.
	willWait := a.reserved - g.idle
	if g.batches != nil {
		if !a.hasWaitingPlace(g) {
			return false
		}
	} else if willWait >= 0 && st.meter.Present-st.occupied+willWait >= st.WaitingRoom {
		return false
	}
	return a.regions == nil || at.fitsRegions(r.regionsOf)
}

// full says whether no further job could enter, whatever its size.
func (a *admission) full() bool {
	st := a.station
	if st.meter.Present >= st.Capacity || a.regions != nil && !slices.ContainsFunc(st.stops, func(s *stop) bool { return s.fitsRegions(nil) }) {
		return true
	}
	if st.Batch != nil {
		return !a.hasWaitingPlace(a.roomiestGroup())
	}
	return st.meter.Present-st.occupied >= st.WaitingRoom && st.firstIdleGroup() == nil
}

// firstIdleGroup gives the first server group with an idle server, or nil.
func (st *station) firstIdleGroup() *serverGroup {
	groups := st.groups
	if l := st.admission.lengths; l != nil && l.indexed {
		groups = groups[l.firstShortest():][:1]
	}
	for i := range groups {
		if groups[i].idle > 0 {
			return &groups[i]
		}
	}
	return nil
}
