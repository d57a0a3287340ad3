package dist

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
)

// Poisson is the Poisson process. With a rate of 0 nothing arrives.
type Poisson struct{ PerSecond float64 }

// NewPoisson makes a Poisson process.
func NewPoisson(rate float64) (Process, error) { return Poisson{rate}, notNegative("the rate", rate) }

func (p Poisson) Rate() float64 { return p.PerSecond }

func (p Poisson) Gaps() Distribution {
	if p.PerSecond == 0 {
		return nil
	}
	return Exponential{Scale: 1 / p.PerSecond}
}

func (p Poisson) Instants(r *Rand) Stream {
	if p.PerSecond == 0 {
		return &replay{}
	}
	return &poissonRun{gap: 1 / p.PerSecond, r: r}
}

type poissonRun struct {
	now, gap float64
	r        *Rand
}

func (p *poissonRun) Next() float64 {
	p.now += p.gap * p.r.Exp()
	return p.now
}

// Renewal has independent gaps that are not exponential. Its first arrival comes one gap after 0.
type Renewal struct{ Gap IID }

// FromGaps makes the process whose gaps are the series, which AsAmount has accepted.
func FromGaps(gaps Series) (Process, error) {
	if mean := Mean(gaps); !(mean > 0) || math.IsInf(mean, 0) {
		return nil, fmt.Errorf("the mean gap must be above 0 and finite, not %g", mean)
	}
	switch s := gaps.(type) {
	case Exponential:
		return NewPoisson(1 / s.Scale)
	case IID:
		return Renewal{s}, nil
	case *Cycle:
		return cyclicProcess{s}, nil
	case *Recorded:
		instants, now := scaledBy(s.Data, s.Factor), 0.0
		for i, gap := range instants {
			now += gap
			instants[i] = now
		}
		return NewInstants(instants), nil
	}
	return nil, errors.New("correlated gaps must be given as markovian(d0, d1) or mmpp(generator, rates); independent(x) drops the correlation")
}

func (p Renewal) Rate() float64      { return 1 / p.Gap.Mean() }
func (p Renewal) Gaps() Distribution { return p.Gap }

func (p Renewal) Instants(r *Rand) Stream {
	if fixed, ok := p.Gap.(Deterministic); ok {
		return &periodicRun{gap: fixed.Value}
	}
	return &renewalRun{gap: p.Gap, r: r}
}

type renewalRun struct {
	now float64
	gap IID
	r   *Rand
}

func (p *renewalRun) Next() float64 {
	p.now += p.gap.Sample(p.r)
	return p.now
}

// periodicRun gives arrivals with a constant gap. It multiplies, because a running sum would drift by
// rounding.
type periodicRun struct{ count, gap float64 }

func (p *periodicRun) Next() float64 {
	p.count++
	return p.count * p.gap
}

// Instants is a recorded process: arrivals at Times, which ascend from 0 or later.
type Instants struct {
	Times []float64
	gaps  func() Distribution `key:"-"`
}

// At makes the process that arrives at the given instants.
func At(instants []float64) (Process, error) {
	if len(instants) == 0 {
		return nil, errors.New("the list is empty; give at least one instant")
	}
	for i, t := range instants {
		if err := notNegative("each instant", t); err != nil {
			return nil, err
		}
		if i > 0 && !atLeast(t, instants[i-1]) {
			return nil, fmt.Errorf("instant %d (%g) comes before the one ahead of it (%g); list them in order, or use sort()", i+1, t, instants[i-1])
		}
	}
	return NewInstants(slices.Sorted(slices.Values(instants))), nil
}

// NewInstants makes a process of one or more ascending instants. It keeps the slice, which must not be
// changed afterwards.
func NewInstants(instants []float64) *Instants {
	p := &Instants{Times: instants}
	p.gaps = sync.OnceValue(func() Distribution {
		if len(instants) < 2 {
			return nil
		}
		return empirical(p.Differences())
	})
	return p
}

// Differences lists the gaps in a new slice.
func (p *Instants) Differences() []float64 {
	gaps := make([]float64, len(p.Times)-1)
	for i := range gaps {
		gaps[i] = p.Times[i+1] - p.Times[i]
	}
	return gaps
}

// Rate is (count − 1) / duration, or 0 if there is no duration.
func (p *Instants) Rate() float64 {
	last := len(p.Times) - 1
	if p.Times[last] == p.Times[0] {
		return 0
	}
	return float64(last) / (p.Times[last] - p.Times[0])
}

func (p *Instants) Gaps() Distribution    { return p.gaps() }
func (p *Instants) Instants(*Rand) Stream { return &replay{p.Times, 1} }

// WithRate rescales time so that the process has the given rate.
func WithRate(p Process, rate float64) (Process, error) {
	if _, ok := p.(Poisson); ok || rate == 0 {
		return NewPoisson(rate)
	}
	if err := positive("the rate", rate); err != nil {
		return nil, err
	}
	if p.Rate() == 0 {
		return nil, errors.New("the process has no rate to rescale")
	}
	return Stretch(p, p.Rate()/rate)
}

// Stretch multiplies every gap by a factor above 0.
func Stretch(process Process, factor float64) (Process, error) {
	switch p := process.(type) {
	case Poisson:
		return NewPoisson(p.PerSecond / factor)
	case ScheduledPoisson:
		return ScheduledPoisson{p.PerSecond.rescaled(factor, 1/factor)}, nil
	case Renewal:
		return FromGaps(p.Gap.Scaled(factor))
	case cyclicProcess:
		return FromGaps(Scale(p.Cycle, factor))
	case *Instants:
		return NewInstants(scaledBy(p.Times, factor)), nil
	case *MAP:
		return p.stretched(factor), nil
	case *BMAP:
		return p.stretched(factor), nil
	case *Marked:
		return p.stretched(factor), nil
	case *Batched:
		inner, err := Stretch(p.Process, factor)
		return &Batched{inner, p.Counts}, err
	case *Thinned:
		inner, err := Stretch(p.Process, factor)
		return &Thinned{inner, p.Keep}, err
	case *Merged:
		parts := make([]Process, len(p.Parts))
		for i, part := range p.Parts {
			var err error
			parts[i], err = Stretch(part, factor)
			if err != nil {
				return nil, err
			}
		}
		return &Merged{parts}, nil
	}
	return nil, errors.New("another block's departures cannot be rescaled; change that block's arrival instead")
}
