package sim

import (
	"math"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// drawnVacations is about how many vacations of an idle stretch are drawn, for each unit of 1 + scv.
// That many make the one in progress as good as stationary, so earlier ones count at their mean.
const drawnVacations = 100

// A server on one vacation after another, or a channel whose slots go by unused, has no timer
// until a job needs it. An idle stretch then costs the same however long it is.

// dismiss sends a server to rest: after a job, or when it is back and finds none.
func (k *kernel) dismiss(l *line, back bool) {
	st := l.station
	switch {
	case st.SingleVacation:
		k.after(st.Vacation.Sample(st.vacation), returned, l.index, nil)
	case back || st.slot > 0:
		l.away = append(l.away, k.now)
	default:
		l.away = append(l.away, k.now+st.Vacation.Sample(st.vacation))
	}
	if l.waiting > 0 {
		k.recall(l)
	}
}

// recall schedules the return of every resting server of a line.
func (k *kernel) recall(l *line) {
	st := l.station
	for _, end := range l.away {
		if st.slot > 0 {
			end = k.nextSlot(l)
		} else {
			end = k.vacationEnd(st, end)
		}
		k.schedule(end, 0, returned, 0, l.index, nil)
	}
	l.away = l.away[:0]
}

// vacationEnd is the first end of a vacation from now on, given the end of an earlier one.
func (k *kernel) vacationEnd(st *station, end float64) float64 {
	mean := st.Vacation.Mean()
	if idle := (k.now - end) / mean; idle > drawnVacations {
		end += mean * max(0, math.Floor(idle-drawnVacations*(1+min(dist.SCV(st.Vacation), drawnVacations))))
	}
	for rest := 0.0; end < k.now-k.slack && k.step(); {
		end, rest = sum(end, rest, st.Vacation.Sample(st.vacation))
	}
	return end
}

// nextSlot is the first start of a slot of a channel from now on. Channel 0 has a slot at time 0.
func (k *kernel) nextSlot(l *line) float64 {
	st := l.station
	frame := st.slot * float64(len(st.lines))
	first := st.slot*float64(l.index-st.lines[0].index) - math.Mod(k.origin, frame)
	return first + frame*math.Ceil((k.now-k.slack-first)/frame)
}

// takeSlots makes a job's turn last from the start of its first slot to the end of its last.
func (k *kernel) takeSlots(j *job) {
	st := j.stop.station
	slots, frame := model.Slots(j.work, st.slot), st.slot*float64(len(st.lines))
	j.work = (slots-1)*frame + st.slot
	if j.served > 0 { // sent again, from the end of a slot
		j.work = slots * frame
	}
	j.turn = j.work
	for m := j.stop.meter; m != nil; m = m.whole {
		m.slotTime += slots * st.slot
	}
}

func (k *kernel) comeBack(l *line) {
	if l.station.elastic {
		k.catchUp(l)
		defer k.repace(l)
	}
	k.assign(l, true)
	k.ease(l.station)
}
