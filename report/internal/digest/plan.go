package digest

import (
	"slices"

	"github.com/kendall-queueing/kendall/engine/result"
)

const (
	mostPlots = 8 // that a sweep gets unasked
	// A chart has at most mostCurves for the series that a plot block names, and fewCurves otherwise.
	mostCurves = 16
	fewCurves  = 6
	// mostLabelled is how many rows can stand along an axis under their own labels.
	mostLabelled = 400
	// none stands for no column; as x, it means the number of the row.
	none = -1
)

// factor is one dimension of a sweep's grid: a varied variable, or the rows.
type factor struct {
	columns        []int
	levels, stride int
}

func (f factor) level(point int) int { return point / f.stride % f.levels }

// factors lists the dimensions, the slowest first. The first is the rows, of which a plain grid has one.
func factors(sweep *result.Sweep) []factor {
	all, stride := []factor{}, 1
	var rows factor
	for i, column := range slices.Backward(sweep.Columns) {
		switch column.Role {
		case result.Varied:
			all = append(all, factor{columns: []int{i}, levels: max(column.Levels, 1), stride: stride})
			stride *= max(column.Levels, 1)
		case result.Carried, result.RowInput:
			rows.columns = append(rows.columns, i)
		}
	}
	rows.levels, rows.stride = max(sweep.Len/stride, 1), stride
	slices.Reverse(rows.columns)
	all = append(all, rows)
	slices.Reverse(all)
	return all
}

// plan makes a sketch for each plot block, or else for each output. first shows which columns hold text.
func plan(sweep *result.Sweep, first result.Point) []*sketch {
	find := func(name string) int {
		return slices.IndexFunc(sweep.Columns, func(c result.Column) bool { return c.Name == name })
	}
	var outputs []int
	for i, column := range sweep.Columns {
		if kind := first.Cells[i].Kind; column.Role == result.Computed && (kind == result.Number || kind == result.Empty) {
			outputs = append(outputs, i)
		}
	}
	var sketches []*sketch
	for _, plot := range sweep.Plots {
		s := &sketch{sweep: sweep, plot: plot, asked: true, x: find(plot.X), series: find(plot.Series)}
		for _, name := range plot.Y {
			if y := find(name); y != none {
				s.ys = append(s.ys, y)
			}
		}
		if len(s.ys) == 0 {
			s.ys = outputs[:min(len(outputs), 1)]
		}
		if len(s.ys) > 0 {
			sketches = append(sketches, s)
		}
	}
	if len(sweep.Plots) == 0 && sweep.Len > 1 {
		for _, y := range outputs[:min(len(outputs), mostPlots)] {
			sketches = append(sketches, &sketch{sweep: sweep, x: none, series: none, ys: []int{y}})
		}
	}
	for _, s := range sketches {
		s.arrange(factors(sweep), first)
	}
	return sketches
}

// arrange chooses the factor that runs along each curve, and the levels of the others that get a curve.
func (s *sketch) arrange(all []factor, first result.Point) {
	holding := func(column int) int {
		return slices.IndexFunc(all, func(f factor) bool { return slices.Contains(f.columns, column) })
	}
	along, grouped := holding(s.x), holding(s.series)
	if along == none {
		along = longest(all, grouped, first)
	}
	s.along = all[along]
	if s.x == none {
		s.x = s.defaultX(first)
	}
	s.splits = s.series != none && (grouped == none || grouped == along)

	room := max(fewCurves/len(s.ys), 1)
	if s.splits {
		room = 1
	}
	if grouped != none && grouped != along {
		s.others = append(s.others, choose(all[grouped], max(mostCurves/len(s.ys), 2), []int{s.series}))
		room = max(room/all[grouped].levels, 1)
	}
	for i, f := range all {
		if i != along && i != grouped && f.levels > 1 {
			s.others = append(s.others, choose(f, room, s.labelColumns(f, first)))
			room = max(room/f.levels, 1)
		}
	}
}

// longest finds the factor that makes the best x axis: numbers before text, then the most levels.
func longest(all []factor, except int, first result.Point) int {
	best, bestScore := 0, 0
	for i, f := range all {
		score := f.levels
		if f.levels > 2 && len(f.columns) == 1 && first.Cells[f.columns[0]].Kind == result.Number {
			score *= 4
		}
		if i == except {
			score = min(f.levels, 2) - 1
		} else if f.levels == 1 {
			score = 0
		}
		if score >= bestScore {
			best, bestScore = i, score
		}
	}
	return best
}

// defaultX takes a varied variable; of rows, their label if they are few, or the one variable that they set.
func (s *sketch) defaultX(first result.Point) int {
	var inputs []int
	for _, i := range s.along.columns {
		if i == s.series {
			continue
		}
		if first.Cells[i].Kind == result.Text && s.along.levels <= mostLabelled {
			s.rowLabels = s.sweep.Columns[i].Role != result.Varied
			return i
		}
		if s.sweep.Columns[i].Role != result.Carried && first.Cells[i].Kind != result.Text {
			inputs = append(inputs, i)
		}
	}
	if len(inputs) == 1 {
		return inputs[0]
	}
	return none
}

// labelColumns gives the columns that name a level: the first that holds text, else all that set a variable.
func (s *sketch) labelColumns(f factor, first result.Point) []int {
	var inputs []int
	for _, i := range f.columns {
		if first.Cells[i].Kind == result.Text {
			return []int{i}
		}
		if s.sweep.Columns[i].Role != result.Carried {
			inputs = append(inputs, i)
		}
	}
	return inputs
}

// choice is the levels of a factor that a chart shows.
type choice struct {
	factor
	chosen []int
	labels []int           // the columns that name a level
	cells  [][]result.Cell // of each label column, at each chosen level
}

// choose spreads at most room levels from the first to the last, or takes the middle one.
func choose(f factor, room int, labels []int) *choice {
	c := &choice{factor: f, labels: labels}
	n := min(room, f.levels)
	for i := range n {
		if n == 1 {
			c.chosen = append(c.chosen, f.levels/2)
		} else {
			c.chosen = append(c.chosen, (i*(f.levels-1)+(n-1)/2)/(n-1))
		}
	}
	for range labels {
		c.cells = append(c.cells, make([]result.Cell, n))
	}
	return c
}
