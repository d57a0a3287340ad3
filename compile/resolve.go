package compile

import (
	"cmp"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/spec"
	"github.com/kendall-queueing/kendall/spec/address"
)

// The members of the results of a sweep, a search and a calibration.
var (
	SweepMembers       = []string{"column", "effect"}
	SearchMembers      = []string{"best", "objective", "outputs", "feasible"}
	CalibrationMembers = []string{"best", "error_max", "standard_error"}
)

// compiler gives an expression compiler that sees the module's names, and records what t reads.
func (m *Module) compiler(t *Task) *expr.Compiler {
	return &expr.Compiler{Tables: m.graph.Tables, RatesAllowed: t.ratesAllowed, Resolve: func(reference hcl.Traversal) (int, int, *spec.Diagnostic) {
		task, fault := m.resolve(reference)
		if fault != nil {
			return 0, 0, fault
		}
		read := m.graph.Tasks[task]
		// A validation reads the values as they were set, so the rules of two variables may name each other.
		if read.validation != nil && t.Kind != Validation {
			read = read.validation
		}
		outputs, fault := read.outputsRead(reference[2:])
		t.Reads = append(append(t.Reads, read.Index), outputs...)
		t.noteResultRead(read, reference[2:])
		return read.Index, 2, cmp.Or(fault, read.checkMembers(reference[2:]))
	}}
}

// resolve finds the task that the first two steps of a reference name.
func (m *Module) resolve(reference hcl.Traversal) (int, *spec.Diagnostic) {
	const mostExplained = 200 // each suggestion compares every name, so a model full of faults gets no more
	root := spec.Normal(reference.RootName())
	if !slices.Contains(referenceRoots(), root) {
		return 0, spec.Mistake.At(reference[0].SourceRange(), "Unknown name", "There is nothing called %q. %s", root, m.rootHint(root, len(reference) == 1))
	}
	if len(reference) == 1 {
		return 0, spec.Mistake.At(reference.SourceRange(), "Incomplete reference", "Name one, as in %s.NAME. %s", root, spec.Suggest("", m.names(address.Type(root))))
	}
	name, _ := expr.Key(reference[1]).Text()
	if task, ok := m.find(address.Type(root), name); ok {
		return task, nil
	}
	hint := ""
	if len(m.graph.Faults) <= mostExplained {
		hint = " " + spec.Suggest(name, m.names(address.Type(root)))
	}
	return 0, spec.Mistake.At(reference[:2].SourceRange(), "Unknown name", "There is no %s.%s", address.Names(root, name), hint)
}

// rootHint suggests what was meant by a reference with an unknown first word. alone says that no step follows it.
func (m *Module) rootHint(root string, alone bool) string {
	for _, i := range m.Tasks {
		if t := m.graph.Tasks[i]; t.Name == root && t.blockType.readable {
			return "Did you mean " + t.Address + "?"
		}
	}
	switch {
	case root == "each" && m.Call != nil:
		return "It exists only in a block with for_each. To use that of the module block, pass it in as a variable."
	case root == "each":
		return "It exists only in a block with for_each."
	case root == "row":
		return "It exists only in the where of a trace or a series."
	case root == "variable":
		return `Did you mean "var"?`
	case alone:
		return `Text and quantities go in quotes, as in "fifo" and "135/h".`
	}
	return spec.Suggest(root, referenceRoots())
}

// checkMembers checks the result names that follow a reference to the task, as far as they are written out. Doing so
// while compiling also covers the branches that no evaluation takes.
func (t *Task) checkMembers(steps hcl.Traversal) *spec.Diagnostic {
	if t.Repeated() && len(steps) > 0 {
		steps = steps[1:] // the instance's key
	}
	if len(steps) == 0 {
		return nil
	}
	name, _ := expr.Key(steps[0]).Text()
	if members := t.blockType.members; members != nil && !slices.Contains(members, name) {
		return noSuchResult(steps[0], name, members)
	}
	// A part takes two steps, its kind and its name, as in station.db. A metric ends the check.
	for scope := t.Scope; scope != nil && len(steps) > 0; {
		name, _ = expr.Key(steps[0]).Text()
		if name == metric.TotalName && scope.Total != nil {
			scope = scope.Total
			steps = steps[1:]
			continue
		}
		member := scope.Member(name)
		if member == nil && scope.Find(name) == nil {
			if hint := missingKindHint(scope, name, steps[1:]); hint != "" {
				return spec.Mistake.At(steps[0].SourceRange(), "Unknown result", "There is no result %q here. %s", name, hint)
			}
			return noSuchResult(steps[0], name, scope.Names())
		}
		scope = member
		steps = steps[min(2, len(steps)):]
	}
	return nil
}

// missingKindHint suggests the kinds that may have been left out before the name of a part, as in network.shop.db.utilization.
// It is empty if the name looks misspelt, or if the next step is no result of any kind of part.
func missingKindHint(scope *metric.Scope, name string, rest hcl.Traversal) string {
	if len(rest) == 0 || spec.Nearest(name, scope.Names()) != "" {
		return ""
	}
	next, _ := expr.Key(rest[0]).Text()
	var forms []string
	for _, part := range scope.Parts {
		if slices.Contains(part.Scope.Names(), next) {
			forms = append(forms, part.Kind+"."+name)
		}
	}
	if forms == nil {
		return ""
	}
	return "The name of a part follows its kind: " + strings.Join(forms, " or ") + "."
}

func noSuchResult(step hcl.Traverser, name string, choices []string) *spec.Diagnostic {
	return spec.Mistake.At(step.SourceRange(), "Unknown result", "There is no result %q here. %s", name, spec.Suggest(name, choices))
}
