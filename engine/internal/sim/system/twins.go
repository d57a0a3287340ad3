package system

import "github.com/kendall-queueing/kendall/compile/model"

// A storm's backlog takes long to follow past the last window, and all that time abandoned requests pile up behind it.
// They are not measured and nobody waits for them, so neighbours in a line that are alike are kept as one request and
// a count of its twins. That changes no result.

// joinTwin merges a request that has just been abandoned with the one before it in its line, if that is possible.
func (r *request) joinTwin() {
	v := r.entry.service
	if r.followed || r.state != awaitingThread || v.Discipline != model.FIFO || v.backlog.overloaded {
		return
	}
	l := r.line()
	before := l.lastAbandoned
	if before == nil || before.place+1 != r.place || before.entry != r.entry || before.priority != r.priority || before.tag != r.tag {
		l.lastAbandoned = r
		return
	}
	before.twins++
	before.place = r.place
	l.Remove(&r.node)
	r.free()
}

// splitTwin gives one of a request's twins as a request of its own.
func (r *request) splitTwin() *request {
	r.twins--
	twin := r.beget(r.entry)
	twin.at = r.at
	twin.replica = r.replica
	twin.fates = r.fates
	twin.arrived = r.arrived
	twin.abandoned = true
	return twin
}

// popRequest takes the next request from a line for threads.
func (l *line) popRequest() *request {
	l.length--
	r := l.first
	if r == nil {
		r = l.Pop().Value.request
	}
	if r.twins > 0 {
		l.first = r
		return r.splitTwin()
	}
	l.first = nil
	if r == l.lastAbandoned {
		l.lastAbandoned = nil
	}
	return r
}
