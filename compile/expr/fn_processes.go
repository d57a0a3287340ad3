package expr

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
	"github.com/kendall-queueing/kendall/spec/unit"
)

var processFunctions = []Function{
	define(signatureOf("poisson", "rate"), "independent arrivals at a rate, which may be a schedule", poisson),
	define(signatureOf("schedule", "times", "values").optional("options"), "a number that changes with time: each value holds from its time. `{ repeat = \"1d\" }` repeats it, and `{ ramp = true }` joins the points by lines", schedule),
	define(signatureOf("markovian", "d0", "d1"), "a Markovian arrival process: the phase moves by d0 without an arrival, by d1 with one", func(c *call) (Value, error) {
		return process(dist.NewMAP(c.matrix(0, unit.Rate), c.matrix(1, unit.Rate)))
	}),
	define(signatureOf("batch_markovian", "d0", "dks"), "a Markovian process of batches: the k-th matrix of the list brings k jobs at once", func(c *call) (Value, error) {
		return process(dist.NewBMAP(c.matrix(0, unit.Rate), c.rateMatrices(1)))
	}),
	define(signatureOf("mmpp", "generator", "rates"), "a Poisson process whose rate follows a Markov chain", func(c *call) (Value, error) {
		p, err := dist.NewMMPP(c.matrix(0, unit.Rate), c.numbersIn(1, unit.Rate))
		return NewProcess(p).timedBy(unit.Rate, c.args[1]), err
	}),
	define(signatureOf("marked", "d0", "d1s", "sizes"), "a Markovian process with several kinds of arrival, each with its matrix and its distribution of sizes", marked),
	define(signatureOf("marks", "process"), "the sizes of a `marked` process; with that process as `arrival`, each job has its own arrival's size", func(c *call) (Value, error) {
		p, ok := c.args[0].ref.(markedProcess)
		if !ok {
			return Value{}, c.args[0].Expected("a process made by marked()")
		}
		return NewSeries(&dist.Marks{Of: p.Marked, Factor: 1}, p.sizes), nil
	}),
	define(signatureOf("at", "instants"), "arrivals at the listed times", func(c *call) (Value, error) {
		p, err := dist.At(c.numbersIn(0, unit.Time))
		return NewProcess(p).timedBy(unit.Time, c.args[0]), err
	}),
	define(signatureOf("batched", "process", "counts"), "a batch at each arrival, admitted job by job; counts is a distribution or a number", batched),
	define(signatureOf("merge").repeated("processes"), "independent processes together; of objects, their keys, the last winning", merge),
	define(signatureOf("thin", "process", "p"), "keeps each arrival with probability p", func(c *call) (Value, error) {
		p, keep := c.process(0), c.plain(1)
		if c.err != nil {
			return Value{}, c.err
		}
		thinned, err := dist.Thin(p, keep)
		return NewProcess(thinned).timedBy(unit.Time, c.args[0]), err
	}),
	define(signatureOf("with_rate", "process", "rate"), "rescales time so that the process has that rate", func(c *call) (Value, error) {
		p, rate := c.process(0), c.in(1, unit.Rate)
		if c.err != nil {
			return Value{}, c.err
		}
		if len(model.SchedulesOf(p)) > 0 {
			return Value{}, Mismatch("rescaling time would move the points of the schedule too; multiply the schedule instead, as in s * rate / mean(s)")
		}
		rescaled, err := c.rescaledProcess(dist.WithRate(p, rate))
		return rescaled.timedBy(unit.Rate, c.args[1]), err
	}),
	define(signatureOf("semi_markov", "transitions", "distributions").optional("initial").inOneUnit(),
		"the state picks each value's distribution, then the chain steps; initial gives the probabilities of the first state", semiMarkov),
	define(signatureOf("scale", "x", "factor"), "multiplies the values of a distribution, a series or a list, or the gaps of a process; for service times the factor may be a schedule", scale),
	define(signatureOf("independent", "x").inOneUnit(), "keeps the marginal distribution of a series or a process, and drops the correlation", independent),
	define(signatureOf("gaps", "process"), "the series of the gaps between a process's arrivals, with their correlation; it can serve as service times", func(c *call) (Value, error) {
		p := c.process(0)
		if c.err != nil {
			return Value{}, c.err
		}
		series, err := dist.GapSeries(p)
		return NewSeries(series, c.args[0].Dim), err
	}),
	define(signatureOf("cycle", "values").inOneUnit(), "a list or a column as a series that repeats for ever, from a random start; its values go to the admitted jobs in turn", cycle),
	define(signatureOf("count", "process", "period"), "the distribution of the number of arrivals in a period that starts at a random time", func(c *call) (Value, error) {
		p, period := c.process(0), c.in(1, unit.Time)
		if c.err != nil {
			return Value{}, c.err
		}
		if !model.HasUpstream(p) && len(model.SchedulesOf(p)) > 0 {
			return Value{}, Mismatch("under a schedule the count depends on when the period starts; use poisson_count(rate * period), or the arrivals of a transient")
		}
		return c.distribution(unit.None)(dist.Count(p, period))
	}),
}

// markedProcess remembers the dimension of a marked process's sizes.
type markedProcess struct {
	*dist.Marked
	sizes unit.Dim
}

func process(p dist.Process, err error) (Value, error) { return NewProcess(p), err }

// rescaledProcess wraps the first argument's process after a change of time scale. A marked process keeps the dimension
// of its sizes.
func (c *call) rescaledProcess(p dist.Process, err error) (Value, error) {
	before, wasMarked := c.args[0].ref.(markedProcess)
	if after, isMarked := p.(*dist.Marked); wasMarked && isMarked {
		p = markedProcess{after, before.sizes}
	}
	return process(p, err)
}

func (c *call) process(i int) dist.Process {
	p, err := c.args[i].Process()
	c.fail(i, err)
	return p
}

// distributions reads argument i as a list of distributions of one dimension.
func (c *call) distributions(i int) (list []dist.IID, dim unit.Dim) {
	items := c.items(i)
	for _, item := range items {
		d, ok := item.ref.(dist.IID)
		if !ok {
			c.fail(i, item.Expected("a list of distributions"))
		}
		list = append(list, d)
		if dim == unit.None {
			dim = item.Dim
		}
	}
	for _, item := range items {
		if item.Dim != dim && (item.Dim != unit.None || dim == unit.Size) {
			c.fail(i, Mismatch("the distributions must be of one kind, but here one gives %s and another %s", dim.Noun(), item.Dim.Noun()))
		}
	}
	return list, dim
}

func semiMarkov(c *call) (Value, error) {
	transitions := c.matrix(0, unit.None)
	byState, dim := c.distributions(1)
	if c.err != nil {
		return Value{}, c.err
	}
	if len(c.args) > 2 {
		series, err := dist.NewSemiMarkovFrom(transitions, byState, c.numbersIn(2, unit.None))
		return NewSeries(series, dim), err
	}
	series, err := dist.NewSemiMarkov(transitions, byState)
	return NewSeries(series, dim), err
}

// rateMatrices reads argument i as a list of matrices of rates.
func (c *call) rateMatrices(i int) (list []dist.Matrix) {
	for _, item := range c.items(i) {
		list = append(list, c.matrixOf(i, item, unit.Rate))
	}
	return list
}

func marked(c *call) (Value, error) {
	d0, kinds := c.matrix(0, unit.Rate), c.rateMatrices(1)
	sizes, dim := c.distributions(2)
	if c.err != nil {
		return Value{}, c.err
	}
	p, err := dist.NewMarked(d0, kinds, sizes)
	return process(markedProcess{p, dim}, err)
}

func batched(c *call) (Value, error) {
	p := c.process(0)
	counts, ok := c.args[1].ref.(dist.IID)
	if c.args[1].Kind == Number {
		counts = dist.Deterministic{Value: c.plain(1)}
	} else if !ok || c.args[1].Dim != unit.None {
		c.fail(1, c.args[1].Expected("a distribution of whole numbers, such as geometric(0.5)"))
	}
	if c.err != nil {
		return Value{}, c.err
	}
	batches, err := dist.Batch(p, counts)
	return NewProcess(batches).timedBy(unit.Time, c.args[0]), err
}

// merge joins objects if its first argument is one or is null, and otherwise superposes processes.
func merge(c *call) (Value, error) {
	if first := c.args[0].Kind; first == Object || first == Null {
		return mergeObjects(c)
	}
	if len(c.args) == 1 && c.args[0].Kind == List && len(c.args[0].items()) > 0 {
		c.args = c.items(0)
	}
	const mostParts = 10_000
	parts, total := make([]dist.Process, len(c.args)), 0
	for i := range parts {
		parts[i] = c.process(i)
		switch p := parts[i].(type) {
		case *dist.Instants:
			c.fail(i, c.Build(len(p.Times)/4))
		case dist.Poisson:
		default:
			total += len(dist.Sources(p))
		}
	}
	if total > mostParts {
		return Value{}, Mismatch("this merges more than the limit of %d processes that are not Poisson", mostParts)
	}
	if c.err != nil {
		return Value{}, c.err
	}
	return NewProcess(dist.Merge(parts...)).timedBy(unit.Time, c.args...), nil
}

func scale(c *call) (Value, error) {
	x := c.args[0]
	if x.Kind == List {
		scaled := make([]Value, len(c.items(0)))
		err := c.Build(len(scaled))
		for i := 0; i < len(scaled) && err == nil; i++ {
			scaled[i], err = arithmetic(multiply, x.items()[i], c.args[1])
		}
		return NewList(scaled), err
	}
	if x.Kind != Process || isSchedule(c.args[1]) {
		return scaleRandom(x, c.args[1])
	}
	factor := c.plain(1)
	switch {
	case c.err != nil:
		return Value{}, c.err
	case factor <= 0 || math.IsInf(factor, 0):
		return Value{}, fmt.Errorf("the factor must be above 0 and finite, not %g", factor)
	}
	return c.scaleProcess(factor)
}

// independent replaces a series by its marginal distribution, and a process by the renewal process with the same
// distribution of gaps.
func independent(c *call) (Value, error) {
	x := c.args[0]
	switch x.ref.(type) {
	case *dist.Recorded, *dist.Instants:
		if c.Faithful {
			return x, nil
		}
	}
	if series, ok := x.ref.(dist.Series); ok {
		return NewSeries(series.Marginal(), x.Dim), nil
	}
	p := c.process(0)
	if c.err != nil || p.Rate() == 0 {
		return x, c.err
	}
	gaps, ok := p.Gaps().(dist.IID)
	if !ok {
		return Value{}, errUnknownGaps
	}
	renewal, err := dist.FromGaps(gaps)
	return NewProcess(renewal).timedBy(unit.Time, x), err
}

// cycle repeats a list or a column for ever.
func cycle(c *call) (Value, error) {
	if recorded, ok := c.args[0].ref.(*dist.Recorded); ok {
		return NewSeries(&dist.Cycle{Of: recorded}, c.args[0].Dim), nil
	}
	values, dim := c.notRates()
	if c.err != nil {
		return Value{}, c.err
	}
	if len(values) == 0 || slices.ContainsFunc(values, func(x float64) bool { return math.IsInf(x, 0) }) {
		return Value{}, errors.New("the list must have at least one value, and all must be finite")
	}
	return NewSeries(&dist.Cycle{Of: dist.NewRecorded(values)}, dim), nil
}

var errUnknownGaps = errors.New("the distribution of this process's gaps has no exact form; it has one for Markovian, renewal and recorded processes")
