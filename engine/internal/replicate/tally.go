package replicate

import (
	"math"
	"slices"
)

// A value's bin is the top of its bits: the exponent, and 8 bits that split each octave into 256 bins,
// each under 0.4% wide. binShift puts the edges just below round numbers, so that rounding errors
// do not scatter one value over two bins.
const (
	octaveBits = 8
	octaveBins = 1 << octaveBits
	dropBits   = 52 - octaveBits
	binShift   = 1 << 31
	// tiny is the least value that is told from 0, which bounds the range of bins.
	tiny = 1e-30
	// alike is the relative difference up to which two values are one atom.
	alike = 1e-7
	// maxExact is the most values that an exact tally keeps one by one.
	maxExact = 1 << 18
)

func binOf(x float64) int { return int((math.Float64bits(x) + binShift) >> dropBits) }

func edge(bin int) float64 { return math.Float64frombits(uint64(bin)<<dropBits - binShift) }

// Detail says how much a tally learns of single values.
type Detail uint8

// The levels of detail. Each counts the zeros exactly.
const (
	Smooth Detail = iota // for values without other atoms
	Lumpy                // finds each value that holds most of its bin
	Exact                // keeps every value while they are few, and is then Lumpy
)

// Tally gathers values that are not negative, in memory that does not grow with their number.
// The zero value is ready, and Smooth.
type Tally struct {
	counts       []uint32 // whole octaves, from bin first
	first        int
	sum, squares float64
	lo, hi       float64 // of the values above 0
	zeros        int
	Detail       Detail

	wrapped []int // a bin for each time that its count overflowed
	leaders []leader
	values  []float64
}

// leader is the value ahead in a bin by Boyer and Moore's majority vote, with its count since it led.
type leader struct {
	value       float64
	votes, hits int
}

// Add counts one value.
func (t *Tally) Add(x float64) {
	if x < tiny {
		t.zeros++
		return
	}
	if x < t.lo || x > t.hi {
		t.widen(x)
	}
	t.sum += x
	t.squares += x * x
	i := binOf(x) - t.first
	if t.counts[i]++; t.counts[i] == 0 || t.Detail != Smooth {
		t.note(i, x)
	}
}

// widen makes room for a new least or greatest value.
func (t *Tally) widen(x float64) {
	start := binOf(x) &^ (octaveBins - 1)
	if t.counts == nil {
		t.first, t.lo = start, x
	}
	t.lo, t.hi = min(t.lo, x), max(t.hi, x)
	before, after := max(0, t.first-start), max(0, start+octaveBins-t.first-len(t.counts))
	if before+after == 0 {
		return
	}
	t.first -= before
	t.counts = padded(t.counts, before, after)
	if t.Detail != Smooth {
		t.leaders = padded(t.leaders, before, after)
	}
}

func padded[T any](items []T, before, after int) []T {
	wider := make([]T, before+len(items)+after)
	copy(wider[before:], items)
	return wider
}

func (t *Tally) note(i int, x float64) {
	if t.counts[i] == 0 {
		t.wrapped = append(t.wrapped, t.first+i)
	}
	if t.Detail == Smooth {
		return
	}
	switch l := &t.leaders[i]; {
	case math.Abs(x-l.value) <= alike*x:
		l.votes++
		l.hits++
	case l.votes > 0:
		l.votes--
	default:
		*l = leader{x, 1, 1}
	}
	if t.Detail == Exact {
		if t.values = append(t.values, x); len(t.values) > maxExact {
			t.values, t.Detail = nil, Lumpy
		}
	}
}

// Reset forgets the values.
func (t *Tally) Reset() {
	clear(t.counts)
	clear(t.leaders)
	*t = Tally{counts: t.counts, first: t.first, leaders: t.leaders, lo: math.Inf(1), Detail: t.Detail}
}

// Spread packs the values counted so far.
func (t *Tally) Spread() Spread {
	s := Spread{Moments: Moments{float64(t.zeros), t.sum, t.squares}, Zeros: float64(t.zeros), Lo: t.lo, Hi: t.hi}
	for start := 0; start < len(t.counts); start += octaveBins {
		var bins octave
		for i, count := range t.counts[start : start+octaveBins] {
			bins[i] = int(count)
		}
		for _, bin := range t.wrapped {
			if i := bin - t.first - start; i >= 0 && i < octaveBins {
				bins[i] += 1 << 32
			}
		}
		s.Count += s.pack((t.first+start)>>octaveBits, &bins)
	}
	s.Bins = slices.Clone(s.Bins) // without spare capacity, as many are kept
	for _, x := range t.values {
		s.Atoms = append(s.Atoms, Atom{x, 1})
	}
	for _, l := range t.leaders {
		if t.Detail == Lumpy && l.hits > 1 {
			s.Atoms = append(s.Atoms, Atom{l.value, float64(l.hits)})
		}
	}
	s.Atoms = gather(s.Atoms)
	return s
}
