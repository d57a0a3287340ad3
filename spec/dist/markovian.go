package dist

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/internal/dense"
)

// MAP is a Markovian arrival process. A hidden phase changes at the rates D0 without an arrival, and at
// the rates D1 with one. D0 + D1 is an irreducible generator; with π its stationary distribution, the
// arrival rate is π D1 1.
type MAP struct {
	D0, D1     Matrix
	Stationary []float64 // π: the share of the time in each phase
}

// NewMAP makes a Markovian arrival process; with one phase that is a Poisson process.
func NewMAP(d0, d1 Matrix) (Process, error) {
	p, err := checkedMAP(d0, d1, "d0 + d1")
	if err != nil {
		return nil, err
	}
	if len(d0) == 1 {
		return NewPoisson(d1[0][0])
	}
	return p, nil
}

// checkedMAP makes a MAP if the rates are valid. Its errors call the generator by the given name.
func checkedMAP(d0, d1 Matrix, name string) (*MAP, error) {
	if err := cmp.Or(d0.checkShape("d0", len(d0), true), d1.checkShape("d1", len(d0), false)); err != nil {
		return nil, err
	}
	generator := d0.Plus(d1, 1)
	for i, total := range generator.RowSums() {
		if math.Abs(total) > sumTolerance*math.Abs(d0[i][i]) {
			return nil, fmt.Errorf("row %d of %s sums to %.6g; each row must sum to 0, so its diagonal entry in d0 would be %.12g", i+1, name, total, d0[i][i]-total)
		}
	}
	if err := generator.checkIrreducible(name); err != nil {
		return nil, err
	}
	if sum(d1.RowSums()) == 0 {
		return nil, errors.New("no state has arrivals; at least one arrival rate must be above 0")
	}
	return mapFromRates(d0.Scaled(1), d1), nil
}

// mapFromRates makes a MAP from rates that are known to be valid. It keeps d0, and sets its diagonal.
func mapFromRates(d0, d1 Matrix) *MAP {
	return &MAP{D0: d0.setDiagonal(d1.RowSums()), D1: d1, Stationary: d0.Plus(d1, 1).Stationary()}
}

// NewMMPP makes a Markov-modulated Poisson process, whose rate is rates[i] while a Markov chain is in
// state i. It is the MAP with D1 = diag(rates) and D0 = generator − D1.
func NewMMPP(generator Matrix, rates []float64) (Process, error) {
	if err := generator.checkShape("the generator", len(rates), true); err != nil {
		return nil, err
	}
	d1 := NewMatrix(len(rates))
	for i, total := range generator.RowSums() {
		if math.Abs(total) > sumTolerance*math.Abs(generator[i][i]) {
			return nil, fmt.Errorf("row %d of the generator sums to %.6g; each row must sum to 0, so its diagonal entry would be %.12g", i+1, total, generator[i][i]-total)
		}
		if err := notNegative("each rate", rates[i]); err != nil {
			return nil, err
		}
		d1[i][i] = rates[i]
	}
	if err := generator.checkIrreducible("the generator"); err != nil {
		return nil, err
	}
	return NewMAP(generator.Scaled(1).setDiagonal(rates), d1)
}

func (p *MAP) Rate() float64 { return dot(p.Stationary, p.D1.RowSums()) }

// AfterArrival is the stationary distribution of the phase just after an arrival: π D1 / rate.
func (p *MAP) AfterArrival() []float64 { return scaledBy(p.D1.VecMul(p.Stationary), 1/p.Rate()) }

func (p *MAP) Gaps() Distribution { return phaseType(p.AfterArrival(), p.D0.Scaled(1), p.D1.RowSums()) }

func (p *MAP) stretched(factor float64) *MAP {
	return &MAP{p.D0.Scaled(1 / factor), p.D1.Scaled(1 / factor), p.Stationary}
}

// Instants starts from the stationary distribution.
func (p *MAP) Instants(r *Rand) Stream { return p.InstantsFrom(r, r.Pick(Cumulative(p.Stationary))) }

// InstantsFrom starts from the given phase.
func (p *MAP) InstantsFrom(r *Rand, phase int) Stream {
	return newPhaseRun(r, phase, p.D0, []Matrix{p.D1})
}

// phaseRun simulates the phase of a process with one or more kinds of arrival.
type phaseRun struct {
	r           *Rand
	now         float64
	phase, kind int // kind is that of the last arrival
	states      []phaseMoves
}

// phaseMoves lists the transitions out of one phase, with their cumulative probabilities.
type phaseMoves struct {
	meanSojourn float64
	cumulative  []float64
	to, kind    []int // kind is -1 for a move without an arrival
}

func newPhaseRun(r *Rand, phase int, d0 Matrix, arrivals []Matrix) *phaseRun {
	run := &phaseRun{r: r, phase: phase, states: make([]phaseMoves, len(d0))}
	for i := range d0 {
		state := &run.states[i]
		var rates []float64
		for k, m := range slices.Concat([]Matrix{d0}, arrivals) {
			for j, rate := range m[i] {
				if rate > 0 {
					rates = append(rates, rate)
					state.to = append(state.to, j)
					state.kind = append(state.kind, k-1)
				}
			}
		}
		state.meanSojourn, state.cumulative = -1/d0[i][i], Cumulative(rates)
	}
	return run
}

func (p *phaseRun) Next() float64 {
	for {
		state := &p.states[p.phase]
		p.now += state.meanSojourn * p.r.Exp()
		move := p.r.Pick(state.cumulative)
		p.phase, p.kind = state.to[move], state.kind[move]
		if p.kind >= 0 {
			return p.now
		}
	}
}

// ProcessPhases is the order of a process's MAP form, or 0 if it has none of at most MaxPhases.
func ProcessPhases(process Process) int {
	switch p := process.(type) {
	case Poisson:
		return int(indicator(p.PerSecond > 0))
	case Renewal:
		return Phases(p.Gap)
	case *MAP:
		return len(p.D0)
	case *Marked:
		return len(p.Arrivals.D0)
	case *Thinned:
		return ProcessPhases(p.Process)
	case *Merged:
		return p.phases(ProcessPhases)
	}
	return 0
}

// phases multiplies the orders of a merge's parts. It gives 0 if one of them is, or past MaxPhases.
func (p *Merged) phases(order func(Process) int) int {
	n := 1
	for _, part := range p.Parts {
		n *= order(part)
		if n > MaxPhases {
			return 0
		}
	}
	return n
}

// AsMAP gives the MAP form of a process for which ProcessPhases is not 0. The phases of a merge
// count with its last part's phase changing fastest.
func AsMAP(process Process) (*MAP, bool) {
	if ProcessPhases(process) == 0 {
		return nil, false
	}
	switch p := process.(type) {
	case *MAP:
		return p, true
	case *Marked:
		return p.Arrivals, true
	case Poisson:
		return mapFromRates(NewMatrix(1), Matrix{{p.PerSecond}}), true
	case Renewal:
		return renewalMAP(p.Gap), true
	case *Thinned:
		m, _ := AsMAP(p.Process)
		return &MAP{m.D0.Plus(m.D1, 1-p.Keep).setDiagonal(scaledBy(m.D1.RowSums(), p.Keep)), m.D1.Scaled(p.Keep), m.Stationary}, true
	case *Merged:
		d0, d1 := dense.New(1, 1), dense.New(1, 1)
		for _, part := range p.Parts {
			m, _ := AsMAP(part)
			d0 = dense.KroneckerSum(d0, dense.FromRows(m.D0))
			d1 = dense.KroneckerSum(d1, dense.FromRows(m.D1))
		}
		return mapFromRates(d0.ToRows(), d1.ToRows()), true
	}
	return nil, false
}

// renewalMAP gives the MAP with D0 = T and D1 = Exit × Alpha for phase-type gaps. It leaves out the phases
// that a gap never visits, which would make the process reducible.
func renewalMAP(gap IID) *MAP {
	d, _ := AsPhaseType(gap)
	visited := make([]bool, len(d.Alpha))
	for i, a := range d.Alpha {
		visited[i] = a > 0
	}
	var kept []int
	for i, yes := range d.T.reachable(visited, false) {
		if yes {
			kept = append(kept, i)
		}
	}
	d0, d1 := NewMatrix(len(kept)), NewMatrix(len(kept))
	for a, i := range kept {
		for b, j := range kept {
			d0[a][b], d1[a][b] = d.T[i][j], d.Exit[i]*d.Alpha[j]
		}
	}
	return mapFromRates(d0, d1)
}
