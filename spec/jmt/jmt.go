// Package jmt translates the models of Java Modelling Tools into the language: JMVA's .jmva files, and the
// simulator's .jsimg and .jsimw. What the language cannot say is refused by name.
// docs/how-to/come-from-jmt.md lists how each element is read.
package jmt

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/zclconf/go-cty/cty"

	"github.com/kendall-queueing/kendall/spec/xmlfile"
)

// maxCells bounds classes × (stations + connections), which a short file could make huge.
const maxCells = 1_000_000

type element = xmlfile.Element

// Import gives the model in a JMT file as formatted HCL.
func Import(path string) ([]byte, error) {
	root, err := xmlfile.Read(path)
	var n *network
	if err == nil {
		n, err = translate(root)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return n.write(), nil
}

func translate(root *element) (*network, error) {
	r := &reader{}
	switch {
	case root.Name == "model":
		r.analytic(root)
	case root.Name == "sim":
		r.simulation(root, nil)
	case root.Child("sim") != nil:
		r.simulation(root.Child("sim"), root)
	default:
		r.fail(root, "this is no JMT model: it starts with <%s>, not with <model>, <archive> or <sim>", root.Name)
	}
	return &r.network, r.err
}

// reader builds a network and keeps the first fault, so that its steps need not each pass one on.
type reader struct {
	network
	err error
}

func (r *reader) fail(at *element, format string, args ...any) {
	if r.err == nil && at == nil {
		r.err = fmt.Errorf(format, args...)
	} else if r.err == nil {
		r.err = at.Errorf(format, args...)
	}
}

// refuse names something that JMT has and the language lacks.
func (r *reader) refuse(at *element, where, what string) {
	r.fail(at, "%s has %s, which Kendall cannot model; remove or replace it in JMT, and import again", where, what)
}

func (r *reader) number(at *element, what, text string) float64 {
	x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		r.fail(at, "%s is %q, but must be a finite number such as 0.5", what, text)
		return 1
	}
	return x
}

func (r *reader) amount(at *element, what, text string) float64 {
	x := r.number(at, what, text)
	if x < 0 {
		r.fail(at, "%s is %s, but cannot be negative", what, text)
	}
	return math.Abs(x)
}

func (r *reader) count(at *element, what, text string) int {
	x := r.number(at, what, text)
	if x != math.Floor(x) || math.Abs(x) > math.MaxInt32 {
		r.fail(at, "%s is %s, but must be a whole number of at most %d", what, text, math.MaxInt32)
		return 1
	}
	return int(x)
}

// names numbers the classes or the nodes of a file.
type names map[string]int

func normal(name string) string { return cty.NormalizeString(strings.TrimSpace(name)) }

func (r *reader) declare(known names, at *element, kind string) string {
	name := normal(at.Attr("name"))
	if _, twice := known[name]; twice {
		r.fail(at, "two %s are called %q; rename one", kind, name)
	} else if name == "" {
		r.fail(at, "one of the %s has no name", kind)
	}
	known[name] = len(known)
	return name
}

// find gives 0 after a failure.
func (r *reader) find(known names, at *element, kind, name string) int {
	k, ok := known[normal(name)]
	if !ok {
		r.fail(at, "there is no %s called %q", kind, name)
	}
	return k
}

// fresh makes a name for a station that the translation adds.
func (known names) fresh(base string) string {
	name := base
	for k := 2; ; k++ {
		if _, taken := known[name]; !taken {
			known[name] = len(known)
			return name
		}
		name = fmt.Sprintf("%s %d", base, k)
	}
}
