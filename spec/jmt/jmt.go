// Package jmt translates the models of Java Modelling Tools into Kendall's language: JMVA's .jmva files, and the
// simulator's .jsimg and .jsimw files. Anything that the language cannot express is an error that names it.
// docs/how-to/come-from-jmt.md lists how each element is read.
package jmt

import (
	"fmt"
	"math"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/zclconf/go-cty/cty"

	"github.com/kendall-queueing/kendall/spec/internal/refusal"
	"github.com/kendall-queueing/kendall/spec/xmlfile"
)

// maxCells bounds classes × (stations + connections), which a short file could make huge.
const maxCells = 1_000_000

type element = xmlfile.Element

// Import returns the model in a JMT file as formatted HCL.
func Import(path string) ([]byte, error) {
	root, err := xmlfile.Read(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	r := &reader{folder: filepath.Dir(path)}
	r.translate(root)
	r.refusals.Add(r.err)
	if err := r.refusals.Err(path + ": "); err != nil {
		return nil, err
	}
	return r.write(), nil
}

func (r *reader) translate(root *element) {
	switch {
	case root.Name == "model":
		r.readJMVA(root)
	case root.Name == "sim":
		r.readJSIM(root, nil)
	case root.Child("sim") != nil:
		r.readJSIM(root.Child("sim"), root)
	default:
		r.fail(root, "this is no JMT model: it starts with <%s>, not with <model>, <archive> or <sim>", root.Name)
	}
}

// reader builds a network. It keeps what goes wrong, so that its methods need not each return an error.
type reader struct {
	network
	folder   string // of the file
	err      error  // the first fault in the file, after which reading stops
	refusals refusal.List
}

// fail records a fault in the file.
func (r *reader) fail(at *element, format string, args ...any) {
	if r.err == nil {
		r.err = placed(at, format, args...)
	}
}

// refuse records something that cannot be translated. Reading goes on, so that the user learns of all such things at once.
func (r *reader) refuse(at *element, format string, args ...any) {
	if r.err == nil {
		r.refusals.Add(placed(at, format, args...))
	}
}

// unsupported refuses something that JMT can model and Kendall cannot.
func (r *reader) unsupported(at *element, where, what string) {
	r.refuse(at, "%s has %s, which Kendall cannot import; remove or replace it in JMT, and import again", where, what)
}

func placed(at *element, format string, args ...any) error {
	if at == nil {
		return fmt.Errorf(format, args...)
	}
	return at.Errorf(format, args...)
}

func (r *reader) number(at *element, what, text string) float64 {
	x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		r.fail(at, "%s is %q, but must be a finite number such as 0.5", what, text)
		return 1
	}
	return x
}

func (r *reader) nonNegative(at *element, what, text string) float64 {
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

// nameIndex maps the names of a file's classes or nodes to their indexes.
type nameIndex map[string]int

func normalizeName(name string) string { return cty.NormalizeString(strings.TrimSpace(name)) }

// declare adds the name of an element to known and returns it. The name must be new.
func (r *reader) declare(known nameIndex, at *element, kind string) string {
	name := normalizeName(at.Attr("name"))
	if _, twice := known[name]; twice {
		r.fail(at, "two %s are called %q; rename one", kind, name)
	} else if name == "" {
		r.fail(at, "one of the %s has no name", kind)
	}
	known[name] = len(known)
	return name
}

// find returns the index of a name. For an unknown name it records an error and returns 0.
func (r *reader) find(known nameIndex, at *element, kind, name string) int {
	k, ok := known[normalizeName(name)]
	if !ok {
		r.fail(at, "there is no %s called %q", kind, name)
	}
	return k
}

// addUnique declares and returns an unused name, for a station that the translation adds.
func (known nameIndex) addUnique(base string) string {
	name := base
	for k := 2; ; k++ {
		if _, taken := known[name]; !taken {
			known[name] = len(known)
			return name
		}
		name = fmt.Sprintf("%s %d", base, k)
	}
}
