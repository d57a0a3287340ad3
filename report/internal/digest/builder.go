package digest

import (
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/show"
)

const (
	// maxSamples is the most points that a curve keeps whole. A longer curve keeps only the extremes of neighbouring
	// points.
	maxSamples = 1 << 15
	// maxCategories is the most distinct texts on an x axis.
	maxCategories = 5000
)

// chartBuilder collects the points of one chart. x, series, facet, z and ys are indexes of the sweep's columns.
type chartBuilder struct {
	sweep               *result.Sweep
	plot                result.Plot
	explicit            bool // a plot block asks for this chart
	x, series, facet, z int
	ys                  []int
	xFactor             factor
	others              []*selection
	splitBySeries       bool // the series column changes along xFactor, so its values split a curve into several
	rowLabels           bool // x only labels the rows, so each row has its own position even if labels repeat

	curves        []*curve
	byKey         map[curveKey]*curve
	seriesValues  []result.Cell // the values of the series column that have a curve
	facetValues   []result.Cell // the values of the facet column that have a panel
	heat          heatGrid
	categories    []string // the values of x, if they are text
	categoryIndex map[string]int
	omissions     []string // a sentence for each reason why points were dropped
	reworded      []string // the keys of the plot's legend that have been used
}

// curveKey identifies a curve by the selected levels of the other factors, as one mixed-radix number, and by the indexes
// of its series value and its facet.
type curveKey struct{ levels, series, facet int }

// curve holds the samples of every y column for one combination of the other factors.
type curve struct {
	key     curveKey
	chosen  []int      // for each of the other factors, an index into its selected levels
	samples [][]sample // for each y column
	bucket  int        // the bucket of levels that the last two samples of each y column belong to
}

// sample is a point of a curve; y is NaN where the point failed.
type sample struct{ x, y, ci float64 }

// add takes consecutive points, of which the first has the index start in the sweep.
func (b *chartBuilder) add(start int, points []result.Point) {
	chosen := make([]int, len(b.others))
	for i := 0; i < len(points); i++ {
		key, skip := b.locate(start+i, chosen)
		if skip > 0 {
			i += skip - 1
			continue
		}
		cells := points[i].Cells
		var ok bool
		key.facet, ok = b.facetIndex(cells)
		if !ok {
			continue
		}
		if b.plot.Kind == result.HeatMap {
			b.nameLevels(chosen, cells)
			b.addTile(key.facet, &points[i])
			continue
		}
		level := b.xFactor.level(start + i)
		x, ok := b.position(level, cells)
		if ok && b.splitBySeries {
			key.series, ok = b.valueIndex(&b.seriesValues, b.series, cells, max(maxCurves/len(b.ys), 2))
		}
		if ok {
			b.curve(key, chosen, cells).add(level, b.xFactor.levels, x, cells, b.ys)
		}
	}
}

// locate finds the curve that a point belongs to. If it belongs to none, skip is the number of points from this one on
// that can be passed over.
func (b *chartBuilder) locate(point int, chosen []int) (key curveKey, skip int) {
	for j, c := range b.others {
		chosen[j] = slices.Index(c.chosen, c.level(point))
		if chosen[j] < 0 {
			return key, c.stride - point%c.stride
		}
		key.levels = key.levels*len(c.chosen) + chosen[j]
	}
	return key, 0
}

// position returns the x coordinate of a point, or false if the point cannot be shown.
func (b *chartBuilder) position(level int, cells []result.Cell) (float64, bool) {
	switch {
	case b.x == noColumn:
		return float64(level + 1), true
	case b.rowLabels:
		for len(b.categories) <= level {
			b.categories = append(b.categories, "")
		}
		b.categories[level] = show.Input(cells[b.x])
		return float64(level), true
	case cells[b.x].Kind == result.Empty:
		return 0, false
	case cells[b.x].Kind == result.Number && b.categories == nil:
		return cells[b.x].Number, true
	case b.categories == nil && len(b.curves) > 0: // text in a column of numbers
		b.omit("Points whose " + b.columnName(b.x) + " is no number are left out.")
		return 0, false
	}
	name := show.Input(cells[b.x])
	place, known := b.categoryIndex[name]
	if !known {
		if len(b.categories) == maxCategories {
			b.omitBeyond(maxCategories, b.x)
			return 0, false
		}
		if b.categoryIndex == nil {
			b.categoryIndex = map[string]int{}
		}
		place = len(b.categories)
		b.categoryIndex[name] = len(b.categories)
		b.categories = append(b.categories, name)
	}
	return float64(place), true
}

// valueIndex returns the index of a column's value among those seen so far, or false if it is empty or there is no
// room for it.
func (b *chartBuilder) valueIndex(seen *[]result.Cell, column int, cells []result.Cell, room int) (int, bool) {
	value := cells[column]
	if i := slices.Index(*seen, value); i >= 0 || value.Kind == result.Empty {
		return i, i >= 0
	}
	if len(*seen) >= room {
		b.omitBeyond(room, column)
		return 0, false
	}
	*seen = append(*seen, value)
	return len(*seen) - 1, true
}

// facetIndex returns the panel of a point, or false if it has none.
func (b *chartBuilder) facetIndex(cells []result.Cell) (int, bool) {
	if b.facet == noColumn {
		return 0, true
	}
	return b.valueIndex(&b.facetValues, b.facet, cells, maxFacets)
}

func (b *chartBuilder) omit(sentence string) {
	if !slices.Contains(b.omissions, sentence) {
		b.omissions = append(b.omissions, sentence)
	}
}

func (b *chartBuilder) omitBeyond(room, column int) {
	b.omit("Shows only the first " + show.Count(room, "value") + " of " + b.columnName(column) + ".")
}

// nameLevels keeps the cells that name the chosen level of each of the other factors.
func (b *chartBuilder) nameLevels(chosen []int, cells []result.Cell) {
	for j, other := range b.others {
		for k, column := range other.labels {
			other.cells[k][chosen[j]] = cells[column]
		}
	}
}

// curve returns the curve with the given key, and creates it at its first point.
func (b *chartBuilder) curve(key curveKey, chosen []int, cells []result.Cell) *curve {
	if c := b.byKey[key]; c != nil {
		return c
	}
	b.nameLevels(chosen, cells)
	if b.byKey == nil {
		b.byKey = map[curveKey]*curve{}
	}
	c := &curve{key: key, chosen: slices.Clone(chosen), samples: make([][]sample, len(b.ys)), bucket: -1}
	b.byKey[key] = c
	b.curves = append(b.curves, c)
	return c
}

// add appends the point at the given level of the x factor. A curve of more than maxSamples levels keeps only the
// lowest and the highest point of each bucket of levels, so that no spike is lost.
func (c *curve) add(level, levels int, x float64, cells []result.Cell, ys []int) {
	bucket := level / (levels/(maxSamples/8) + 1)
	for k, y := range ys {
		next := sample{x: x, y: math.NaN(), ci: cells[y].CI}
		if kind := cells[y].Kind; kind == result.Number || kind == result.Flag {
			next.y = cells[y].Number
		}
		switch samples := c.samples[k]; {
		case levels <= maxSamples:
			c.samples[k] = append(samples, next)
		case bucket != c.bucket:
			c.samples[k] = append(samples, next, next)
		case finite(next.y):
			low, high := &samples[len(samples)-2], &samples[len(samples)-1]
			margin := 1e-9 * math.Abs(next.y) // so that a processor's last digit does not decide which point is kept
			if !finite(low.y) || next.y < low.y-margin {
				*low = next
			}
			if !finite(high.y) || next.y > high.y+margin {
				*high = next
			}
		}
	}
	c.bucket = bucket
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
