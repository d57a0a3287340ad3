package sim

import (
	"fmt"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/sim/event"
)

// blocking holds jobs on their servers while their next station is full, and releases them in the
// order in which they were blocked, over the whole network.
type blocking struct {
	count    int          // of jobs blocked so far
	withRoom []*admission // have blocked jobs, and have freed a place during the present event
}

// blockedVisit is a job that waits upstream for a place at a station.
type blockedVisit struct {
	*visit
	rank   int // see admission.entryRank
	number int // in the order of blocking
}

func (v blockedVisit) goesBefore(other blockedVisit) bool {
	return v.rank < other.rank || v.rank == other.rank && v.number < other.number
}

// block deals with a job whose next stop is full.
func (b *blocking) block(v *visit, to *stop) {
	sim := to.sim
	switch to.station.WhenFull {
	case model.Block, model.Pause:
	case model.Repeat:
		if v.stop.repeatsAtOnce(to) {
			to.station.admission.passTurn()
			b.repeatAtOnce(v)
			return
		}
		if !sim.calendar.ServerEventNow() {
			to.station.admission.passTurn()
			v.group.serveAgain(v)
			return
		}
		// The other departures of this instant first get their chance to make room.
		sim.calendar.After(0, event.RepeatService, (*stillFull)(v), &v.repeatTimer)
	default:
		sim.Fail(fmt.Errorf("the simulator cannot block a job under when_full = %q", to.station.WhenFull))
	}
	b.hold(v, to)
}

// hold keeps a job on its server until a stop has room, or any of its targets if that is nil.
func (b *blocking) hold(v *visit, to *stop) {
	b.count++
	v.state = blocked
	v.next = to
	v.eachAwaited(func(target *admission) {
		added := blockedVisit{v, target.entryRank(v), b.count}
		position := len(target.blocked)
		for position > 0 && added.goesBefore(target.blocked[position-1]) {
			position--
		}
		target.blocked = slices.Insert(target.blocked, position, added)
	})
}

// eachAwaited visits the stations at which a blocked job waits for room.
func (v *visit) eachAwaited(do func(*admission)) {
	if v.next != nil {
		do(&v.next.station.admission)
		return
	}
	for _, to := range v.stop.router.targets {
		if to != nil && to.station.admission.limited {
			do(&to.station.admission)
		}
	}
}

// stillFull is the event that no departure of this instant has made room for a job that repeats its service.
type stillFull visit

func (e *stillFull) Handle() {
	v := (*visit)(e)
	g := v.group
	v.stop.sim.blocking.withdraw(v)
	v.next.station.admission.passTurn()
	g.beforeChange()
	g.serveAgain(v)
	g.afterChange()
}

// withdraw ends a blocked job's wait for a place.
func (*blocking) withdraw(v *visit) {
	v.eachAwaited(func(target *admission) {
		target.blocked = slices.DeleteFunc(target.blocked, func(other blockedVisit) bool { return other.visit == v })
	})
	v.stop.sim.calendar.Cancel(&v.repeatTimer)
}

// noteRoom records that a station may have room for a blocked job.
func (b *blocking) noteRoom(a *admission) {
	if len(a.blocked) > 0 {
		b.withRoom = append(b.withRoom, a)
	}
}

func (b *blocking) mayRelease() bool { return len(b.withRoom) > 0 }

// releaseAll lets go the blocked jobs that now fit. Each may make room for another.
func (b *blocking) releaseAll() {
	for {
		target, position := b.firstToRelease()
		if target == nil {
			return
		}
		released := b.release(target, position)
		if !released { // the line or the station that a rule chose is full
			b.withRoom = slices.DeleteFunc(b.withRoom, func(a *admission) bool { return a == target })
		}
	}
}

// release tries to let go one of the jobs that a station has blocked.
func (b *blocking) release(target *admission, position int) bool {
	v := target.blocked[position].visit
	if v.next == nil {
		return b.retry(v)
	}
	reserved := target.reserve(v.request, v.next)
	if !reserved {
		return false
	}
	// The job is most often the first, so those before it are the ones to move.
	copy(target.blocked[1:], target.blocked[:position])
	target.blocked = target.blocked[1:]
	unblock(v)
	return true
}

// firstToRelease finds the earliest blocked job that fits, by its target and its position among the
// jobs blocked there. It drops the stations at which none fits.
func (b *blocking) firstToRelease() (target *admission, position int) {
	kept := b.withRoom[:0]
	for _, a := range b.withRoom {
		i := a.firstBlockedThatFits()
		if i < 0 {
			continue
		}
		kept = append(kept, a)
		if target == nil || a.blocked[i].goesBefore(target.blocked[position]) {
			target, position = a, i
		}
	}
	b.withRoom = kept
	return target, position
}

// firstBlockedThatFits gives the position of the first blocked job with room here, or −1. A job can
// pass those before it only because it needs fewer places than they do in a region, or because only their class is full.
func (a *admission) firstBlockedThatFits() int {
	g := a.roomiestGroup()
	for i, v := range a.blocked {
		if v.fitsAt(a, g) {
			return i
		}
		if a.regions == nil && !a.byClass {
			break
		}
	}
	return -1
}

// fitsAt says whether a blocked job has room in a group of a station that it waits for.
func (v *visit) fitsAt(a *admission, g *serverGroup) bool {
	if v.next != nil {
		return a.fits(v.request, v.next, g)
	}
	return slices.ContainsFunc(v.stop.router.targets, func(to *stop) bool { return to != nil && to.station == a.station && a.fits(v.request, to, g) })
}

// unblock lets a job depart that has got its place. The time that it was blocked counts as waiting.
func unblock(v *visit) {
	if source := v.request.paused; source != nil {
		source.resume(v.request)
		return
	}
	g := v.group
	if g == nil { // a task at its fork
		v.request.family.unblock(v.request)
		return
	}
	calendar := g.station.calendar
	calendar.Cancel(&v.repeatTimer)
	g.beforeChange()
	v.waited += calendar.Now - v.since
	v.stop.depart(v, v.next)
	g.afterChange()
}
