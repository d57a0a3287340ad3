package replicate

import (
	"sync"

	"github.com/kendall-queueing/kendall/spec/dist"
)

// Sample is what one replication measured. Each simulator has its own: S is a pointer to a struct
// of sums, Histograms and Levels. The cache stores it with encoding/gob, so its fields are exported.
type Sample[S any] interface {
	// Merge adds the measurements of another replication of the same model.
	Merge(other S)
}

// Totals is the samples of all jackknife groups, or of all but one. Its methods take a function
// that selects one field of a sample.
type Totals[S any] struct {
	// All is the totals with no group left out.
	All *Totals[S]

	groups  []S
	omitted int // the group that is left out, or -1
	// confidence is the level of the intervals. Only All has it.
	confidence float64

	// Only All has these. Each pooled histogram is filed under the address of its first part.
	mutex  *sync.Mutex
	pooled map[*Histogram]*pooledHistogram
}

// Pool gives the totals of one or more groups.
func Pool[S any](groups ...S) *Totals[S] {
	t := &Totals[S]{groups: groups, omitted: -1, mutex: &sync.Mutex{}, pooled: map[*Histogram]*pooledHistogram{}}
	t.All = t
	return t
}

func (t *Totals[S]) without(group int) *Totals[S] {
	return &Totals[S]{All: t.All, groups: t.groups, omitted: group}
}

// Each visits the sample of every group that is not left out.
func (t *Totals[S]) Each(visit func(S)) {
	for k, sample := range t.groups {
		if k != t.omitted {
			visit(sample)
		}
	}
}

// Groups lists the sample of each group, including one that is left out.
func (t *Totals[S]) Groups() []S { return t.groups }

// Sum adds up a number over the groups.
func (t *Totals[S]) Sum(field func(S) float64) (total float64) {
	t.Each(func(s S) { total += field(s) })
	return total
}

// ByGroup lists a number for each group.
func (t *Totals[S]) ByGroup(field func(S) float64) (values []float64) {
	t.Each(func(s S) { values = append(values, field(s)) })
	return values
}

// Count is the number of values in a histogram.
func (t *Totals[S]) Count(field func(S) *Histogram) (count float64) {
	t.Each(func(s S) { count += field(s).Count })
	return count
}

// Distribution is the distribution of the values in a histogram. Without any values it is the constant 0.
func (t *Totals[S]) Distribution(field func(S) *Histogram) dist.Distribution {
	pooled := t.All.pool(field)
	d := pooled.without(t.omitted)
	switch {
	case d.moments.Count == 0:
		return dist.Deterministic{}
	case t.omitted >= 0:
		return leaveOneOut{d, pooled, t.omitted}
	default:
		return d
	}
}

// pool merges a histogram over all groups, the first time that it is asked for.
func (t *Totals[S]) pool(field func(S) *Histogram) *pooledHistogram {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	key := field(t.groups[0])
	if t.pooled[key] == nil {
		var parts []*Histogram
		t.Each(func(s S) { parts = append(parts, field(s)) })
		t.pooled[key] = &pooledHistogram{parts: parts, all: merged(parts), confidence: t.confidence}
	}
	return t.pooled[key]
}

// Levels is the distribution over time of a level. If no time was measured it is the constant 0.
func (t *Totals[S]) Levels(field func(S) *Levels) dist.Distribution {
	switch d := t.levels(field); {
	case d.moments.Count == 0:
		return dist.Deterministic{}
	case t.omitted >= 0:
		return levelsLeftOut{d, func() *levelDistribution { return t.All.levels(field) }, t.omitted, t.All.confidence}
	default:
		return d
	}
}

func (t *Totals[S]) levels(field func(S) *Levels) *levelDistribution {
	d := &levelDistribution{parts: make([]*Levels, 0, len(t.groups))}
	t.Each(func(s S) {
		d.parts = append(d.parts, field(s))
		d.moments.add(field(s).Moments)
	})
	return d
}

// Ratio is a / b, or 0 if b is 0. A group that holds every occurrence of a rare event then widens
// the interval, where NaN would destroy it.
func Ratio(a, b float64) float64 {
	if b == 0 {
		return 0
	}
	return a / b
}

// Share is the Ratio of a part to its whole, and at most 1.
func Share(part, whole float64) float64 { return min(1, Ratio(part, whole)) }

// Moments are the total weight, the sum and the sum of squares of some values.
type Moments struct{ Count, Sum, Squares float64 }

func (m *Moments) add(other Moments) {
	m.Count += other.Count
	m.Sum += other.Sum
	m.Squares += other.Squares
}

func (m *Moments) mean() float64 { return m.Sum / m.Count }

func (m *Moments) variance() float64 { return max(0, m.Squares/m.Count-m.mean()*m.mean()) }
