package replicate

import (
	"math"
	"sync"

	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// maxTailError caps the relative half-width h in widening, whose formula has a pole at 1.
const maxTailError = 0.9

// pooledHistogram is one histogram of every jackknife group, and their sum.
type pooledHistogram struct {
	parts      []*Histogram
	all        Histogram
	confidence float64

	// Every leave-one-out estimate asks for the same percentiles, so they are remembered.
	mutex       sync.Mutex
	percentiles map[float64]percentile
}

// percentile is a pooled percentile, with what its interval needs.
type percentile struct {
	value    float64
	widening float64 // the factor by which the jackknife's interval grows

	// Near the edge of an atom the jackknife fails, as it does for levels. Leaving out the unusual group
	// then moves the percentile by shift, and leaving out another does not move it. Elsewhere shift is 0.
	shift   float64
	unusual int
}

// without gives the distribution of all groups but one, or of all if that is -1.
func (h *pooledHistogram) without(group int) *empirical {
	d := &empirical{all: &h.all, omitted: &noValues}
	for k, part := range h.parts {
		if k == group {
			d.omitted = part
		} else {
			d.moments.add(part.Moments)
		}
	}
	return d
}

func (h *pooledHistogram) percentile(p float64) percentile {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	found, ok := h.percentiles[p]
	if !ok {
		found.value = h.without(-1).Quantile(p)
		found.widening = h.widening(found.value, p)
		found.shift, found.unusual = h.shiftFromAtom(found.value, p)
		if h.percentiles == nil {
			h.percentiles = map[float64]percentile{}
		}
		h.percentiles[p] = found
	}
	return found
}

// widening is the factor by which the interval of the p-quantile x grows. If the share of values
// beyond x is known to a relative error e, the true share may be 1 / (1 − e) times as large. In an
// exponential tail that moves the quantile by −log(1 − e) where the jackknife allows for e, so the
// factor is −log(1 − e) / e.
func (h *pooledHistogram) widening(x, p float64) float64 {
	beyond := make([]float64, len(h.parts))
	var count, allBeyond, squares float64
	for k, part := range h.parts {
		beyond[k] = part.Count - (&empirical{all: part, omitted: &noValues}).countUpTo(x)
		count += part.Count
		allBeyond += beyond[k]
	}
	for k, part := range h.parts {
		residual := beyond[k] - allBeyond*part.Count/count
		squares += residual * residual
	}
	// The error is two standard errors, relative to 1 − p and not to the observed share: beyond an
	// atom that share can be far smaller, which is no reason for doubt.
	groups := float64(len(h.parts))
	e := min(2*math.Sqrt(squares*groups/(groups-1))/((1-p)*count), maxTailError)
	if !(e > 0) {
		return 1
	}
	return -math.Log1p(-e) / e
}

// shiftFromAtom gives the shift and the unusual group of the p-quantile x, by Woodruff's method. The shift is 0 unless
// x is an atom that outweighs the error of the shares on either side of it, and p is within that error of its edge.
func (h *pooledHistogram) shiftFromAtom(x, p float64) (shift float64, unusual int) {
	all := h.without(-1)
	atom := all.PMF(x)
	if atom == 0 {
		return 0, 0
	}
	above, unusual := h.shareError(all, func(d *empirical) float64 { return d.Tail(x) })
	below, _ := h.shareError(all, func(d *empirical) float64 { return d.Tail(x) + d.PMF(x) })
	if atom <= max(above, below) {
		return 0, 0
	}
	hi := all.Quantile(p + min(above, maxTailError*(1-p)))
	lo := all.Quantile(p - min(below, maxTailError*p))
	return shiftFor(max(hi-x, x-lo), len(h.parts), h.confidence), unusual
}

// shareError gives the jackknife half-width of a share of the values, and the group that moves it most.
func (h *pooledHistogram) shareError(all *empirical, share func(*empirical) float64) (halfWidth float64, unusual int) {
	pooled := share(all)
	moves := make([]float64, len(h.parts))
	for k, part := range h.parts {
		if part.Count > 0 {
			own := share(&empirical{all: part, omitted: &noValues, moments: part.Moments})
			moves[k] = Ratio((pooled-own)*part.Count, all.moments.Count-part.Count)
		}
	}
	return solve.HalfWidth(moves, h.confidence), farthest(moves)
}

// leaveOneOut is the distribution of all groups but one, which serves only to make intervals.
//
// A run that misses the rare long busy periods has a far percentile that is too low, and also a
// jackknife interval that is too narrow. Its percentiles are therefore moved away from the pooled one.
type leaveOneOut struct {
	*empirical
	pooled *pooledHistogram
	group  int // the one that is left out
}

func (l leaveOneOut) Quantile(p float64) float64 {
	centre := l.pooled.percentile(p)
	switch {
	case centre.shift == 0:
		return max(0, centre.value+centre.widening*(l.empirical.Quantile(p)-centre.value))
	case l.group == centre.unusual:
		return centre.value + centre.shift
	default:
		return centre.value
	}
}
