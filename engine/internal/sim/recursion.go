package sim

import (
	"math"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
)

// singleFIFO says whether a layout is one class at one plain FIFO server that cannot pile up.
func (l *layout) singleFIFO() bool {
	q := l.queue
	return q != nil && len(q.Classes) == 1 && q.Servers == 1 && q.Discipline == model.FIFO && q.Multiplexing == model.Statistical &&
		q.CapacitySize == 0 && q.Population == 0 && q.Vacation == nil && q.Patience == nil && q.Speed == nil &&
		l.places[0].stability == model.Stable
}

// ring holds instants in the order in which they were added.
type ring struct {
	instants   []float64 // a power of two of them
	head, tail int
}

func (r *ring) len() int { return r.tail - r.head }

func (r *ring) first() float64 { return r.instants[r.head&(len(r.instants)-1)] }

func (r *ring) push(x float64) {
	if r.len() == len(r.instants) {
		r.grow()
	}
	r.instants[r.tail&(len(r.instants)-1)] = x
	r.tail++
}

func (r *ring) grow() {
	wider := make([]float64, max(64, 2*len(r.instants)))
	for i := r.head; i < r.tail; i++ {
		wider[i&(len(wider)-1)] = r.instants[i&(len(r.instants)-1)]
	}
	r.instants = wider
}

// recursion runs a single FIFO server by Lindley's recursion: a job starts when it comes or when the one
// before it ends. It draws the kernel's random numbers and gives its results, several times as fast.
// Times count from the start of the busy period.
type recursion struct {
	*world
	precision
	meter
	feed      feed
	due       packet
	work      *values
	bandwidth float64 // 0 if work gives times, not sizes
	room      int
	fixed     float64

	leaving        ring
	origin, now    float64
	free, freeRest float64 // when the server has done all its work
	began          float64 // since the start
	fills          int
	firstFill      float64
}

func newRecursion(l *layout, w *world) *recursion {
	p, q := &l.places[0], l.queue
	r := &recursion{world: w, precision: l.precision, feed: p.inlet.open(w), room: q.Room(), fixed: q.Processing + q.Propagation, firstFill: inf}
	r.wait.Detail, r.response.Detail = l.detail, l.detail
	series, role := p.class.Service, "service"
	if series == nil {
		series, role, r.bandwidth = p.class.Size, "size", q.Bandwidth
	}
	if series != nil {
		r.work = newValues(series, p.class.Arrival, w.stream(q.Address, append(p.role, role)...), -1)
	}
	r.due = r.feed.next()
	return r
}

// Advance goes on for a span.
func (r *recursion) Advance(span replicate.Span) error {
	count, until := limits(span, r.origin+r.now)
	for last := min(until+r.at(until), math.MaxFloat64); count > 0 && r.due.at <= last && r.step(); count-- {
		r.arrive(r.due)
		r.due = r.feed.next()
	}
	switch {
	case count == 0 || r.err != nil:
	case until < inf:
		r.pass(until-r.origin, r.at(until))
	default:
		r.pass(max(r.now, r.free), 0)
	}
	return r.err
}

// pass lets time go by, and the jobs leave that end by then.
func (r *recursion) pass(to, slack float64) {
	now, jobs := r.now, &r.leaving
	for n := jobs.len(); n > 0; n-- {
		end := jobs.first()
		if end > to+slack {
			break
		}
		if end > to-slack {
			end = to
		}
		r.levels.Add(n, end-now)
		now = end
		jobs.head++
		r.completed++
	}
	r.levels.Add(jobs.len(), to-now)
	r.now = to
}

func (r *recursion) arrive(p packet) {
	r.pass(p.at-r.origin, r.at(p.at))
	r.arrivals++
	work := p.size
	if r.work != nil {
		work = r.work.draw(p.tag)
	}
	if r.bandwidth > 0 {
		work /= r.bandwidth
		r.offered += work
	}
	present := r.leaving.len()
	if present >= r.room-1 {
		r.fills++
		if r.firstFill = min(r.firstFill, p.at); present >= r.room {
			r.lost++
			return
		}
	}
	if r.work != nil {
		r.work.admit()
	}
	if present == 0 {
		r.origin, r.now, r.free, r.freeRest = p.at, 0, 0, 0
	} else if r.delayed++; present >= 4*maxJobs {
		r.fail(errTooManyJobs)
	}
	wait := r.free - r.now
	r.wait.Add(wait)
	r.response.Add(wait + work + r.fixed)
	r.free, r.freeRest = sum(r.free, r.freeRest, work)
	r.leaving.push(r.free)
}

// Events counts an arrival and a departure as one, which takes about as long as an event of the kernel.
func (r *recursion) Events() int { return r.events }

// Level is the number of jobs present.
func (r *recursion) Level() float64 { return float64(r.leaving.len()) }

// Begin ends the warm-up.
func (r *recursion) Begin() {
	r.reset(0)
	r.began, r.fills = r.origin+r.now, 0
}

// Finish gives the measurements.
func (r *recursion) Finish() (replicate.Sample, error) {
	for i, time := range r.levels.Time {
		if n := r.levels.First + i; n > 0 {
			r.busyTime += time
			r.queueTime += time * float64(n-1)
		}
	}
	// Levels too far apart to be kept one by one are known by their moments.
	r.busyTime += r.levels.Count
	r.queueTime += r.levels.Sum - r.levels.Count
	s := replicate.Sample{Sums: runSumsOf(r.origin-r.began+r.now, r.events, r.fills, r.firstFill)}
	r.report(&s)
	s.Sums = append(s.Sums, 0)
	return s, r.err
}
