package sim

import (
	"math"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// Most stations of most networks are plain: one class in one FIFO line, with no limit, nothing that holds
// a server back, and service times that never tie. A job's departure is then known when it joins, so a
// visit is one event and no job is kept in a line. The random numbers and results are those of enter and endTurn.

// maxPlainServers bounds the servers whose times a plain station keeps.
const maxPlainServers = 1 << 12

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
	servers := l.station(i).Servers
	_, marks := p.class.Service.(*dist.Marks)
	return p.stability == model.Stable && p.class.Service != nil && !marks && !lumpy(p.class.Service) && p.class.Size == nil &&
		!l.blockable(i) && (servers <= maxPlainServers || servers == model.Unlimited)
}

func (st *station) makePlain() {
	s := st.stops[0]
	s.plain, s.fixed, s.lead = true, st.fixed, st.inbound.delay
	s.direct, s.prompt = !s.closed && st.inbound.delay == 0, st.outbound.delay == 0 && s.routing == ""
	s.nextWork, s.nextStop = s.service.next(), s.next[s.pick()]
	if st.Servers != model.Unlimited {
		s.freeAt = make([]float64, st.Servers)
	}
}

func (k *kernel) enterPlainly(j *job, s *stop) {
	now, m, work := k.now, s.meter, s.nextWork
	start := now
	if free := s.freeAt; len(free) > 0 {
		// Times that are not negative compare as their bits do, which takes no branch.
		start = math.Float64frombits(uint64(max(keyOf(free[0]), keyOf(now))))
		if free[0] = start + work; len(free) > 1 {
			sink(free)
		}
	}
	t := k.take()
	k.set(t, keyOf(start+work))
	e := &k.agenda.events[t]
	e.at, e.rest, e.job, e.index, e.kind = start+work, 0, j, s.index, servedPlainly
	j.stop, j.waited, j.served = s, start-now, work
	if v := s.service; v.mean > 0 {
		s.nextWork = v.mean * v.r.Exp()
	} else {
		s.nextWork = v.next()
	}
	m.delayed += one(start > now)
	m.levels.Add(m.present, now-m.since)
	m.since, m.present, m.arrivals = now, m.present+1, m.arrivals+1
	if s.ledger != nil {
		k.record(j, m, now-s.lead)
	}
}

// sink restores a heap of times whose least has grown.
func sink(times []float64) {
	i, x := 0, times[0]
	for child := 1; child < len(times); child = 2*i + 1 {
		if child+1 < len(times) {
			child += one(times[child+1] < times[child])
		}
		if x <= times[child] {
			break
		}
		times[i], i = times[child], child
	}
	times[i] = x
}

func (k *kernel) endPlainly(j *job, s *stop) {
	now, m, to, waited, served := k.now, s.meter, s.nextStop, j.waited, j.served
	m.levels.Add(m.present, now-m.since)
	m.since, m.present, m.completed = now, m.present-1, m.completed+1
	if to != nil && to.direct && s.prompt {
		k.enterPlainly(j, to)
	} else {
		k.count += one(s.reference)
		k.pass(j, s, k.aim(j, to))
	}
	s.nextStop = s.next[s.pick()]
	m.wait.Add(waited)
	m.response.Add(waited + served + s.fixed)
}
