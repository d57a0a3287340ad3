package digest

import (
	"maps"
	"slices"
)

// reword gives the words that the plot's legend has for a name or a value. Without any, it gives the name and false.
func (b *chartBuilder) reword(name string) (string, bool) {
	words, found := b.plot.Legend[name]
	if !found {
		return name, false
	}
	if !slices.Contains(b.reworded, name) {
		b.reworded = append(b.reworded, name)
	}
	return words, true
}

func (b *chartBuilder) rewordAll(names []string) (all []string) {
	for _, name := range names {
		words, _ := b.reword(name)
		all = append(all, words)
	}
	return all
}

// label is what the chart calls a column.
func (b *chartBuilder) label(column int) string {
	words, _ := b.reword(b.columnName(column))
	return words
}

// setting names a curve or a panel by its value in a column. The legend's words for the value stand alone.
func (b *chartBuilder) setting(column int, value string) string {
	label := b.label(column)
	if words, found := b.reword(value); found {
		return words
	}
	return label + " = " + value
}

func (b *chartBuilder) unusedLegend() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(b.plot.Legend)), func(name string) bool { return slices.Contains(b.reworded, name) })
}
