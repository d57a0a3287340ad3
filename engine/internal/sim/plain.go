package sim

import "github.com/kendall-queueing/kendall/compile/model"

// Most stations of most networks are plain: one class in one FIFO line, with no limit and nothing that
// holds a server back. The two functions here do for them what enter and endTurn do for any station,
// with the same random numbers and results, and none of the tests for other attributes.

// simple says whether servers take the jobs of one line in order, each to its end, and do nothing else.
func simple(f *model.Facility) bool {
	return f.Discipline == model.FIFO && f.Lines() == 1 && f.Multiplexing == model.Statistical &&
		f.Vacation == nil && f.Patience == nil && f.Speed == nil
}

func (l *layout) isPlain(i int) bool {
	if len(l.At[i]) != 1 || l.general || l.steered || l.limited[i] || !simple(&l.station(i).Facility) {
		return false
	}
	p := &l.places[l.At[i][0]]
	return p.stability == model.Stable && p.class.Service != nil && p.class.Size == nil && !l.blockable(i)
}

func (k *kernel) enterPlainly(j *job) {
	s, now := j.stop, k.now
	m, l := s.meter, &s.station.lines[0]
	m.levels.Add(m.present, now-m.since)
	m.since, m.present, m.arrivals = now, m.present+1, m.arrivals+1
	if v := s.service; v.mean > 0 {
		j.served = v.mean * v.r.Exp()
	} else {
		j.served = v.draw(j.tag)
		v.admit()
	}
	if s.ledger != nil {
		k.record(j, m, now-s.station.inbound.delay)
	}
	j.entered = now
	if l.free == 0 {
		m.delayed++
		l.queue.push(j)
		return
	}
	l.free--
	j.waited = 0
	k.startPlainly(j)
}

func (k *kernel) startPlainly(j *job) {
	at, rest := sum(k.now, k.rest, j.served)
	e := &k.agenda.events[k.add(at)]
	e.at, e.rest, e.job, e.kind = at, rest, j, servedPlainly
}

func (k *kernel) endPlainly(j *job) {
	s, now := j.stop, k.now
	st, m := s.station, s.meter
	l := &st.lines[0]
	m.levels.Add(m.present, now-m.since)
	m.since, m.present, m.completed = now, m.present-1, m.completed+1
	m.wait.Add(j.waited)
	m.response.Add(j.waited + j.served + st.fixed)
	k.count += one(s.reference)
	to := k.route(j)
	if l.queue.head != nil {
		next := l.queue.pop()
		if next.waited = now - next.entered; next.waited == 0 {
			m.delayed--
		}
		k.startPlainly(next)
	} else {
		l.free++
	}
	if to != nil && to.direct && st.outbound.delay == 0 && to.station.inbound.head == nil && !k.tied() {
		j.stop = to
		k.enterPlainly(j)
	} else {
		k.pass(j, s, to)
	}
}
