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

// content returns the value of a label. The standard puts it in <text>; older tools use <value>, or nothing.
func content(e *xmlfile.Element) string {
	return cmp.Or(e.Child("text").Content(), e.Child("value").Content(), e.Content())
}

func identityOf(e *xmlfile.Element) identity { return identity{e.Attr("id"), content(e.Child("name"))} }

// label gives the named label of owner and its text. If that is an attribute, or missing, the element is the owner.
func (n *net) label(owner *xmlfile.Element, name string) (*xmlfile.Element, string) {
	if items := owner.All(name); len(items) > 1 {
		n.fail(items[1], "%q has a second <%s>; remove one", owner.Attr("id"), name)
	}
	e := owner.Child(name)
	if e != nil {
		n.checkChildren(e, "text", "value")
	}
	return cmp.Or(e, owner), cmp.Or(content(e), owner.Attr(name))
}

// readCount reads the named label of owner as a whole number. least is both its minimum and its default.
func (n *net) readCount(owner *xmlfile.Element, name string, least int) int {
	e, text := n.label(owner, name)
	return n.wholeNumber(e, owner, name, strings.TrimPrefix(text, defaultColour+","), least)
}

func (n *net) wholeNumber(at, owner *xmlfile.Element, name, text string, least int) int {
	if text == "" {
		return least
	}
	x, err := strconv.Atoi(strings.TrimSpace(text))
	if err != nil || x < least || x > maxCount {
		n.fail(at, "the <%s> of %q is %q; write a whole number from %d to %d", name, owner.Attr("id"), text, least, maxCount)
		return least
	}
	return x
}

// arcType reads the several ways in which tools mark a special arc.
func arcType(e *xmlfile.Element) string {
	kind := e.Attr("type")
	for _, mark := range slices.Concat(e.All("type"), e.All("arctype")) {
		kind = cmp.Or(mark.Attr("value"), content(mark), kind)
	}
	return strings.ToLower(kind)
}

// checkChildren refuses each child that is not among known and cannot be ignored.
func (n *net) checkChildren(e *xmlfile.Element, known ...string) {
	for _, child := range e.Children {
		if !slices.Contains(known, child.Name) {
			n.checkIgnorable(child, e)
		}
	}
}

// checkIgnorable refuses an element unless the net behaves the same without it.
func (n *net) checkIgnorable(e, owner *xmlfile.Element) {
	var ignorable bool
	switch e.Name {
	case "name", "graphics", "toolspecific", "finalmarkings", "labels", "token", "tokenclass", "arcpath", "orientation",
		"stategroup", "definition", "parameter": // a named parameter's value also stands where it is used
		ignorable = true
	case "tagged":
		ignorable = content(e) == "false"
	case "priority":
		ignorable = content(e) == "1"
	}
	if ignorable {
		return
	}
	n.fail(e, "<%s> in the <%s> %q cannot be imported: only place/transition nets can, with weights, capacities, inhibitor arcs and timing; "+
		"remove it from the file and add its effect to the model", e.Name, owner.Name, owner.Attr("id"))
}
