// Package lqn translates a layered queueing network, as LQNS and lqsim store it in .lqnx and .lqxo files, into a
// system in Kendall's language. Whatever the language cannot express is an error that names it.
// docs/how-to/come-from-lqns.md lists how each element is read.
package lqn

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"sync"

	"github.com/kendall-queueing/kendall/spec/internal/refusal"
	"github.com/kendall-queueing/kendall/spec/xmlfile"
)

type element = xmlfile.Element

// Import returns the model in an LQN file as formatted HCL.
func Import(path string) ([]byte, error) {
	root, err := xmlfile.Read(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	t, model := translate(root, false)
	if t.needsNumbers {
		// A variable that decides the model's shape could not be varied, so none is offered.
		t, model = translate(root, true)
	}
	if err := t.problems.Err(path + ": "); err != nil {
		return nil, err
	}
	return model, nil
}

func translate(root *element, frozen bool) (*translator, []byte) {
	t := &translator{
		program: sync.OnceValue(func() *program { return newProgram(root, frozen) }),
		entries: map[string][]*entry{}, variables: map[string]bool{},
	}
	t.read(root)
	return t, t.write()
}

// translator holds the model, and gathers its problems so that all are reported at once.
type translator struct {
	processors    []*processor
	tasks         []*task
	entries       map[string][]*entry // the replicas of each
	hasPriorities bool
	problems      refusal.List
	written       int // activities and calls so far

	program      func() *program
	usesProgram  bool
	variables    map[string]bool // those that the model reads
	needsNumbers bool            // a variable stands where only a number can
}

func (t *translator) fail(at *element, format string, args ...any) {
	t.problems.Add(at.Errorf(format, args...))
}

// unsupported records something that LQNS can model and Kendall cannot.
func (t *translator) unsupported(at *element, what string) {
	t.fail(at, "%s has %s, which Kendall cannot model; remove or replace it, and import again", describe(at), what)
}

func describe(e *element) string {
	if name := e.Attr("name"); name != "" {
		return fmt.Sprintf("the %s %q", e.Name, name)
	}
	return "the <" + e.Name + ">"
}

// amount reads an attribute that cannot be negative, and may be a variable.
func (t *translator) amount(e *element, attribute string, otherwise float64) amount {
	text := strings.TrimSpace(e.Attr(attribute))
	if text == "" {
		return constant(otherwise)
	}
	x, err := strconv.ParseFloat(text, 64)
	a, ok := constant(x), err == nil && !math.IsNaN(x)
	if strings.Contains(text, "$") {
		t.usesProgram = true
		a, ok = t.program().evaluate(text)
	}
	unlimited := attribute == "multiplicity" && math.IsInf(a.value, 1)
	if !ok || a.value < 0 || a.value > 1e100 && !unlimited {
		t.fail(e, "%s of %s is %q, but must be a number that is not negative", attribute, describe(e), text)
		return constant(otherwise)
	}
	for _, name := range a.reads {
		t.variables[name] = true
	}
	return a
}

// number reads an attribute on which the model's shape depends.
func (t *translator) number(e *element, attribute string, otherwise float64) float64 {
	a := t.amount(e, attribute, otherwise)
	if !a.varies() {
		return a.value
	}
	t.needsNumbers = true
	t.fail(e, "%s of %s is the variable %q, whose value cannot be told from the file's program; put a number there", attribute, describe(e), e.Attr(attribute))
	return otherwise
}

// multiplicity reads the threads of a task or the cores of a processor, which may be +Inf.
func (t *translator) multiplicity(e *element) amount {
	if e.Attr("scheduling") == "inf" || e.Attr("multiplicity") == "@infinity" {
		return constant(math.Inf(1))
	}
	n := t.amount(e, "multiplicity", 1)
	if n.is(0) {
		return constant(math.Inf(1))
	}
	if !n.varies() && !n.infinite() && (n.value != math.Floor(n.value) || n.value > 1e9) {
		t.fail(e, "the multiplicity of %s must be a whole number of at most a billion", describe(e))
	}
	return n
}
