package pnml

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/spec/xmlfile"
)

// maxCount bounds tokens and weights, as the language does.
const maxCount = 1_000_000_000

// content gives the value of a label. The standard puts it in <text>; older tools use <value>, or nothing.
func content(e *xmlfile.Element) string {
	return cmp.Or(e.Child("text").Content(), e.Child("value").Content(), e.Content())
}

func labelOf(e *xmlfile.Element) label { return label{e.Attr("id"), content(e.Child("name"))} }

// count reads a label that holds a whole number of at least least, which is also its default.
func count(owner *xmlfile.Element, name string, least int) (int, error) {
	labels := owner.All(name)
	if len(labels) > 1 {
		return 0, labels[1].Errorf("%q has a second <%s>; remove one", owner.Attr("id"), name)
	}
	e := owner.Child(name)
	if e != nil {
		if err := onlyKnown(e, "text", "value"); err != nil {
			return 0, err
		}
	}
	text := cmp.Or(content(e), owner.Attr(name))
	if text == "" {
		return least, nil
	}
	// PIPE writes the colour of the tokens first.
	n, err := strconv.Atoi(strings.TrimPrefix(text, "Default,"))
	if err != nil || n < least || n > maxCount {
		return 0, cmp.Or(e, owner).Errorf("the <%s> of %q is %q; write a whole number from %d to %d", name, owner.Attr("id"), text, least, maxCount)
	}
	return n, nil
}

// arcType reads the several ways in which tools mark a special arc.
func arcType(e *xmlfile.Element) string {
	kind := e.Attr("type")
	for _, mark := range slices.Concat(e.All("type"), e.All("arctype")) {
		kind = cmp.Or(mark.Attr("value"), content(mark), kind)
	}
	return strings.ToLower(kind)
}

// onlyKnown refuses any child that has a meaning, other than those named.
func onlyKnown(e *xmlfile.Element, known ...string) error {
	for _, child := range e.Children {
		if !slices.Contains(known, child.Name) {
			if err := harmless(child, e); err != nil {
				return err
			}
		}
	}
	return nil
}

// harmless refuses an element unless leaving it out keeps the net's behaviour.
func harmless(e, owner *xmlfile.Element) error {
	var fine bool
	switch e.Name {
	case "name", "graphics", "toolspecific", "finalmarkings", "labels", "token", "tokenclass", "arcpath", "orientation":
		fine = true
	case "capacity":
		fine = content(e) == "0" // unlimited
	case "timed", "tagged":
		fine = content(e) == "false"
	case "priority":
		fine = content(e) == "1"
	case "rate", "infiniteServer": // PIPE writes these for every transition; <timed> decides
		fine = owner.Child("timed") != nil
	}
	if fine {
		return nil
	}
	return e.Errorf("<%s> in the <%s> %q cannot be imported: only untimed place/transition nets can, with weights and inhibitor arcs; "+
		"remove it from the file and add its effect to the model", e.Name, owner.Name, owner.Attr("id"))
}
