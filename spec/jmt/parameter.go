package jmt

import (
	"slices"
	"strings"
)

// The simulator's files are serialized Java objects. A parameter has a classPath, and either a value or the
// subParameters of its constructor. In an array, each subParameter follows the refClass element that names its job
// class.

// javaClass is the last part of a parameter's classPath.
func javaClass(e *element) string {
	path := e.Attr("classPath")
	return path[strings.LastIndex(path, ".")+1:]
}

func value(e *element) string { return e.Child("value").Content() }

// parameterCalled returns a section's parameter of some name, or nil.
func parameterCalled(section *element, name string) *element {
	parameters := section.All("parameter")
	if k := slices.IndexFunc(parameters, func(p *element) bool { return p.Attr("name") == name }); k >= 0 {
		return parameters[k]
	}
	return nil
}

func subParameters(e *element) []*element { return e.All("subParameter") }

// subParameter returns the k-th subParameter, or nil.
func subParameter(e *element, k int) *element {
	if all := subParameters(e); k < len(all) {
		return all[k]
	}
	return nil
}

// byClass returns the item of an array parameter for each class. An item without a refClass belongs to the class at
// its position.
func (s *jsimReader) byClass(array *element) []*element {
	items := make([]*element, len(s.classes))
	if array == nil {
		return items
	}
	var classes []int
	place := 0
	for _, e := range array.Children {
		if e.Name == "refClass" {
			classes = append(classes, s.find(s.classNames, e, "class", e.Text))
			continue
		}
		if len(classes) == 0 && place < len(items) {
			classes = append(classes, place)
		}
		for _, c := range classes {
			items[c] = e
		}
		classes = classes[:0]
		place++
	}
	return items
}

// allValuesIn reports whether every value inside a parameter is one of the given words.
func allValuesIn(e *element, words ...string) bool {
	if e.Name == "value" {
		return slices.Contains(words, e.Text)
	}
	return !slices.ContainsFunc(e.Children, func(child *element) bool { return !allValuesIn(child, words...) })
}

// isUnset reports whether a parameter has no effect, because it holds no value other than null or false. That includes
// a zero-time strategy, which has no value at all.
func isUnset(e *element) bool { return e == nil || allValuesIn(e, "null", "false", "") }
