package rare

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// maxPhases is the most hidden states of one process or series. Each twist costs their cube.
const maxPhases = 128

// inputs is a queue with its arrivals, sizes and service times in the forms that can be twisted.
type inputs struct {
	*model.Queue
	classes []class
	sources []source
	servers int // that can be busy at once; may be model.Unlimited
}

// class is one class of the queue.
type class struct {
	*model.Class
	rate float64
	rank int // the least goes first
	// A value is drawn as late as can be, since a twist should touch only the jobs that matter. So size is nil unless
	// the queue needs it when a job arrives, and service, which is drawn when it starts, is nil if the size gives it.
	size, service *series
	workPerBit    float64 // 0 unless the size gives the service time
}

// work gives the series that the service times come from, and their ratio to its values.
func (c *class) work() (s *series, factor float64) {
	if c.service != nil {
		return c.service, 1
	}
	return c.size, c.workPerBit
}

func (c *class) meanWork() float64 {
	s, factor := c.work()
	return factor * s.mean
}

// workTail is about the probability that a service lasts longer than a time.
func (c *class) workTail(time float64) (sum float64) {
	s, factor := c.work()
	for i, t := range s.tables {
		sum += s.shares[i] * t.tail(time/factor)
	}
	return sum
}

// series is the sizes or the service times of a class.
type series struct {
	tables      []table     // one, or one for each hidden state or kind of arrival
	shares      []float64   // of the values, that come from each table
	transitions dist.Matrix // nil unless the series is semi-Markov
	marked      bool        // the kind of the arrival picks the table
	mean        float64
}

// source is a renewal or Markovian process of events, each of which brings some jobs of one class.
type source struct {
	class int
	gaps  table // nil unless it is a renewal process

	moves      [][]move  // out of each phase of a Markovian process
	stationary []float64 // of the phases
	batches    []table   // the jobs that each kind of move brings; nil for one job

	// Each job of an event is replaced by a number of jobs from the first table, each of those by a number from
	// the next, and so on. Thinning replaces a job by 0 or 1.
	counts []table
}

// hidden is the kind of a move that brings no job.
const hidden = -1

// move is a transition of a Markovian process.
type move struct {
	rate     float64
	to, kind int
}

// newInputs converts a queue that has only supported features. Its error is a clause.
func newInputs(q *model.Queue) (*inputs, error) {
	in := &inputs{Queue: q, servers: min(q.Servers, q.Room())}
	for k := range q.Classes {
		c := class{Class: &q.Classes[k], rate: q.Classes[k].Arrival.Rate(), rank: rankOf(q, k)}
		size, service, workPerBit := valuesOf(q, c.Class)
		c.workPerBit = workPerBit
		var sizeErr, serviceErr error
		c.size, sizeErr = newSeries(size)
		c.service, serviceErr = newSeries(service)
		if sizeErr != nil || serviceErr != nil {
			return nil, errNoTable
		}
		if err := in.addSources(k, c.Arrival, nil); err != nil {
			return nil, err
		}
		in.classes = append(in.classes, c)
	}
	return in, nil
}

func rankOf(q *model.Queue, k int) int {
	if q.Discipline == model.FIFO {
		return 0
	}
	return q.PriorityOf(&q.Classes[k])
}

// valuesOf gives the series that are drawn for a class's jobs on arrival and at the start of service. Either may be nil.
func valuesOf(q *model.Queue, c *model.Class) (size, service dist.Series, workPerBit float64) {
	_, sizesAreMarks := c.Size.(*dist.Marks)
	_, servicesAreMarks := c.Service.(*dist.Marks)
	needsSize := c.Size != nil && (q.CapacitySize > 0 || c.CapacitySize > 0 || q.Discipline == model.DRR)
	needsWork := q.Discipline == model.WFQ
	switch {
	case c.Service == nil && (needsSize || needsWork || sizesAreMarks):
		return c.Size, nil, 1 / q.Bandwidth
	case needsSize:
		return c.Size, c.Service, 0
	case needsWork || servicesAreMarks:
		return c.Service, nil, 1
	}
	return nil, c.Work(q.Bandwidth), 0
}

// lawsOf lists the distributions that a series draws from, or nil for a recording.
func lawsOf(values dist.Series) []dist.IID {
	switch s := values.(type) {
	case dist.IID:
		return []dist.IID{s}
	case *dist.SemiMarkov:
		return s.Laws
	case *dist.Marks:
		laws := slices.Clone(s.Of.Sizes)
		for i := range laws {
			laws[i] = laws[i].Scaled(s.Factor)
		}
		return laws
	}
	return nil
}

func newSeries(values dist.Series) (*series, error) {
	if values == nil {
		return nil, nil
	}
	s := &series{shares: []float64{1}, mean: dist.Mean(values)}
	switch v := values.(type) {
	case *dist.SemiMarkov:
		s.shares = v.Stationary
		s.transitions = v.Transitions
	case *dist.Marks:
		s.shares = v.Of.Shares()
		s.marked = true
	}
	for _, law := range lawsOf(values) {
		t, err := tabulate(law)
		if err != nil {
			return nil, err
		}
		s.tables = append(s.tables, t)
	}
	return s, nil
}

// addSources adds the sources of a process whose jobs are then replaced as counts says.
func (in *inputs) addSources(k int, process dist.Process, counts []table) (err error) {
	s := source{class: k, counts: counts}
	switch p := process.(type) {
	case *dist.Merged:
		for i := 0; i < len(p.Parts) && err == nil; i++ {
			err = in.addSources(k, p.Parts[i], counts)
		}
		return err
	case *dist.Thinned:
		kept := slices.DeleteFunc(table{atom(0, 1-p.Keep), atom(1, p.Keep)}, func(c cell) bool { return c.probability == 0 })
		return in.addSources(k, p.Process, slices.Concat([]table{kept}, counts))
	case *dist.Batched:
		sizes, err := tabulate(p.Counts)
		if err != nil {
			return err
		}
		return in.addSources(k, p.Process, slices.Concat([]table{sizes}, counts))
	case dist.Renewal:
		s.gaps, err = tabulate(p.Gap)
	case dist.Poisson:
		s.setMoves([]float64{1}, dist.Matrix{{0}}, []dist.Matrix{{{p.PerSecond}}})
	case *dist.MAP:
		s.setMoves(p.Stationary, p.D0, []dist.Matrix{p.D1})
	case *dist.Marked:
		s.setMoves(p.Arrivals.Stationary, p.Arrivals.D0, p.Kinds)
	case *dist.BMAP:
		s.setBatches(p)
	default:
		return errors.New("its arrivals are neither a renewal nor a Markovian process")
	}
	if process.Rate() > 0 {
		in.sources = append(in.sources, s)
	}
	return err
}

func (s *source) setMoves(stationary []float64, d0 dist.Matrix, kinds []dist.Matrix) {
	s.stationary = stationary
	s.moves = make([][]move, len(d0))
	for i, rates := range slices.Concat([]dist.Matrix{d0}, kinds) {
		for from, row := range rates {
			for to, rate := range row {
				if rate > 0 {
					s.moves[from] = append(s.moves[from], move{rate, to, hidden + i})
				}
			}
		}
	}
}

func (s *source) setBatches(p *dist.BMAP) {
	var kinds []dist.Matrix
	for _, kind := range p.Batches {
		var sizes table
		for i, probability := range kind.Sizes {
			if probability > 0 {
				sizes = append(sizes, atom(float64(i+1), probability))
			}
		}
		notEmpty := floats.Sum(kind.Sizes)
		s.batches = append(s.batches, sizes.scaled(1/notEmpty))
		kinds = append(kinds, kind.Rates.Scaled(notEmpty))
	}
	s.setMoves(p.Stationary, p.D0, kinds)
}

// unsuitedArrivals says, as a clause, why a process cannot be twisted, or gives "".
func unsuitedArrivals(process dist.Process) string {
	phases := 0
	switch p := process.(type) {
	case *dist.Merged, *dist.Thinned, *dist.Batched:
		for _, part := range model.Parts(p) {
			if why := unsuitedArrivals(part); why != "" {
				return why
			}
		}
	case dist.Poisson:
	case dist.Renewal:
		if math.IsInf(p.Gap.Variance(), 1) {
			return "the gaps between arrivals have an infinite variance"
		}
	case *dist.MAP:
		phases = len(p.D0)
	case *dist.Marked:
		phases = len(p.Arrivals.D0)
	case *dist.BMAP:
		phases = len(p.D0)
	case *model.Departures:
		return "the arrivals are the departures of another block; what enters that block would do, unless it changes the traffic much"
	default:
		return "the arrivals are recorded, or follow a schedule; a fit of a trace would do"
	}
	if phases > maxPhases {
		return fmt.Sprintf("an arrival process has more than %d phases", maxPhases)
	}
	return ""
}

// unsuitedValues is unsuitedArrivals for the sizes and service times of a class.
func unsuitedValues(q *model.Queue, c *model.Class) string {
	size, service, _ := valuesOf(q, c)
	marks, marked := size.(*dist.Marks)
	_, markedService := service.(*dist.Marks)
	_, correlatedService := service.(*dist.SemiMarkov)
	switch {
	case marked && !marks.Follows(c.Arrival), markedService:
		return "the sizes of a marked process are used with other arrivals than its own, or beside other sizes"
	case service != nil && q.Discipline == model.WFQ:
		return "wfq shares by service times that do not come from the sizes which fill the buffer"
	case correlatedService && q.PushesOut:
		return "jobs with semi-Markov service times are pushed out"
	}
	for _, values := range []dist.Series{size, service} {
		switch laws := lawsOf(values); {
		case values == nil:
		case laws == nil:
			return "the sizes or service times are recorded"
		case len(laws) > maxPhases:
			return fmt.Sprintf("a series has more than %d states", maxPhases)
		case slices.ContainsFunc(laws, hasHeavyTail):
			return "the sizes or service times have a heavy tail, which truncate(…) would bound"
		}
	}
	return ""
}

// hasHeavyTail says whether a tail may fall more slowly than every exponential. One huge job then causes the losses,
// which no exponential twist brings about.
func hasHeavyTail(d dist.IID) bool {
	return slices.ContainsFunc(dist.Unbounded(d), func(tail dist.IID) bool {
		switch t := tail.(type) {
		case dist.Exponential, dist.Gamma, dist.General, *dist.PhaseType, dist.Geometric, dist.Normal:
			return false
		case dist.Weibull:
			return t.Shape < 1
		default:
			return true
		}
	})
}
