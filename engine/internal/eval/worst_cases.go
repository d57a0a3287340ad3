package eval

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/internal/worstcase"
	"github.com/kendall-queueing/kendall/spec/address"
)

// readWorstCase gives a worst case to an expression. It needs no long run, and solves nothing else of the instance.
func (p *part) readWorstCase(r *Reader, m *metric.Metric) (expr.Value, error) {
	in := p.instance
	in.noteRead(true)
	if in.scenario.evaluator.validating {
		return p.placeholder(m), nil
	}
	a, err := in.answerBy(r, in.descriptor.WorstCases)
	if err != nil {
		return expr.Value{}, err
	}
	v, ok, err := p.valueIn(r, a, m)
	if !ok && err == nil { // No job comes to this part.
		r.Provenance |= a.provenance(false)
		dim, own := a.Dims[m]
		if !own {
			dim = m.Dim
		}
		return expr.Quantity(0, dim), nil
	}
	remark := func(text string) { in.extras().noteRemark(append(p.steps(), address.Name(m.Name)).String(), text) }
	if why, infinite := p.whyUnbounded(a, m); infinite {
		in.extras().markFilledIn(resultKey{p.steps().String(), m})
		remark("infinite, because " + why)
	} else if m == metric.BacklogBound && slices.Contains(a.MayFill, p.node(a, FullSample)) {
		remark(fullBufferRemark)
	}
	return v, err
}

// fullBufferRemark keeps a user from sizing a buffer by a bound that the buffer itself sets.
const fullBufferRemark = "for the jobs that get into a buffer which may fill and lose others. To size the buffer, read the bound while it is `inf`"

// whyUnbounded gives the reason why a worst case is infinite, or false if it is not.
func (p *part) whyUnbounded(a *answer, m *metric.Metric) (string, bool) {
	node := p.node(a, FullSample)
	if node == nil {
		return "", false
	}
	e, _ := node.Get(m)
	why, infinite := e.Other.(solve.Unbounded)
	return string(why), infinite
}

// listedWorstCase gives a worst case for the report, with its answer. That is nil for an infinite one that nothing has read.
func (p *part) listedWorstCase(r *Reader, m *metric.Metric, wasRead bool) (expr.Value, *answer, error) {
	in := p.instance
	if !wasRead && !in.isShaped() {
		return expr.Value{}, nil, nil
	}
	a, err := in.answerBy(r, in.descriptor.WorstCases)
	if err != nil {
		return expr.Value{}, nil, err
	}
	if _, infinite := p.whyUnbounded(a, m); infinite && !wasRead {
		return expr.Value{}, nil, nil
	}
	v, ok, err := p.valueIn(r, a, m)
	if !ok {
		return v, nil, err
	}
	return v, a, err
}

// isShaped says whether some of the instance's jobs have passed a shaper. The report asks for each of its parts.
func (in *Instance) isShaped() bool {
	x := in.extras()
	x.shapedOnce.Do(func() { x.shaped = worstcase.Shaped(in.descriptor.Departures(in.model, "")) })
	return x.shaped
}

// noteRemark records that an expression has read a worst case which needs a remark. That goes on from "It is".
func (x *instanceExtras) noteRemark(result, remark string) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.remarks == nil {
		x.remarks = map[string][]string{}
	}
	if !slices.Contains(x.remarks[remark], result) {
		x.remarks[remark] = append(x.remarks[remark], result)
	}
}

// explainWorstCases gives a sentence for each remark on the worst cases that expressions have read.
func (in *Instance) explainWorstCases() (sentences []string) {
	x := in.lazyExtras.Load()
	if x == nil {
		return nil
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	for remark, results := range x.remarks {
		verb := "is"
		if len(results) > 1 {
			verb = "are"
		}
		sentences = append(sentences, fmt.Sprintf("`%s` %s %s.", strings.Join(slices.Sorted(slices.Values(results)), "`, `"), verb, remark))
	}
	slices.Sort(sentences)
	return sentences
}

// onlyWorstCases says whether the scenario's queues, shapers and networks are read for nothing but worst cases and departures.
func (s *Scenario) onlyWorstCases() bool {
	if s.point.variation == nil {
		return s.evaluator.OnlyWorstCases
	}
	return s.point.variation.OnlyWorstCases
}

// OnlyForWorstCases says whether the instance is read for nothing else. It must then not be solved, since the rates of
// the departures that feed it are not their true ones.
func (in *Instance) OnlyForWorstCases() bool {
	return !in.pending && in.scenario.onlyWorstCases() && in.task.HasDepartures()
}
