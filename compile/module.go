package compile

import (
	"slices"

	"github.com/hashicorp/hcl/v2"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/spec"
	"github.com/kendall-queueing/kendall/spec/address"
)

// Module is the top level of a model, or the model that one module block calls. Its tasks stand in the graph once,
// however many instances the block has, and see only each other's names.
type Module struct {
	// Index is the module's place in Graph.Modules.
	Index int
	// Call is the task of the module block. It is nil at the top level.
	Call *Task
	// Tasks lists the module's own tasks in source order, without those of the modules that it calls.
	Tasks []int
	// Outputs lists the names of its outputs.
	Outputs []string

	graph     *Graph
	source    *spec.Model
	byAddress map[string]int
	// settings lists the simulation blocks that apply: those of the callers from the top level inward, and then its own.
	settings []*Task
}

// moduleHost is an expr.Host that evaluates one instance of a module.
type moduleHost interface {
	// Each gives the object { key, value } of the instance, whose module block has for_each.
	Each() (expr.Value, error)
}

// addModule declares the tasks of a model, and those of the modules that it calls.
func (g *Graph) addModule(source *spec.Model, call *Task) *Module {
	m := &Module{Index: len(g.Modules), Call: call, graph: g, source: source, byAddress: map[string]int{}}
	g.Modules = append(g.Modules, m)
	m.addFaults(source.Faults...)
	for _, b := range source.Blocks {
		m.declare(b)
	}
	m.Outputs = m.names(address.Output)
	return m
}

// declareCalled declares the tasks of the module that a block calls.
func (t *Task) declareCalled() {
	g := t.graph
	switch {
	case t.block.Module == nil || g.tooLarge: // The reason has been reported.
		t.Broken = true
	case len(g.Tasks) > spec.MaxInstances:
		t.Broken = true
		g.tooLarge = true
		g.Root().addFaults(spec.Mistake.At(t.Range, "Too many modules",
			"With its modules the model has more than the limit of %d blocks and locals. Call fewer, or give one module block a for_each.", spec.MaxInstances))
	default:
		t.Called = g.addModule(t.block.Module, t)
	}
}

// Holds says whether a task is in the module, or in one that it calls, directly or not.
func (m *Module) Holds(t *Task) bool {
	for t.Module != m && t.Module.Call != nil {
		t = t.Module.Call
	}
	return t.Module == m
}

// FullAddr gives the task's address as seen from the top level. It has no keys, so it stands for every instance.
func (t *Task) FullAddr() address.Block {
	if t.Module.Call == nil {
		return t.Addr
	}
	return t.Addr.In(t.Module.Call.FullAddr())
}

// find gives the index of the module's task with that type and name.
func (m *Module) find(blockType address.Type, name string) (task int, ok bool) {
	task, ok = m.byAddress[address.Block{Type: blockType, Name: name}.String()]
	return task, ok
}

// Output finds an output's task.
func (m *Module) Output(name string) (task int, ok bool) { return m.find(address.Output, name) }

// names lists the names of the module's tasks of a type.
func (m *Module) names(blockType address.Type) (names []string) {
	for _, i := range m.Tasks {
		if t := m.graph.Tasks[i]; t.Addr.Type == blockType && t.Kind != Validation {
			names = append(names, t.Name)
		}
	}
	return names
}

// addFaults records mistakes in the module's text.
func (m *Module) addFaults(faults ...*spec.Diagnostic) {
	if len(faults) > 0 {
		m.graph.Faults = append(m.graph.Faults, spec.Diagnostics(faults).In(m.call())...)
	}
}

// call describes the module blocks that lead to the module. It is nil at the top level.
func (m *Module) call() *spec.Call {
	if m.Call == nil {
		return nil
	}
	return &spec.Call{Instance: m.Call.FullAddr().String(), Range: m.Call.Range, Outer: m.Call.Module.call()}
}

// CallRange gives the place in the calling block to show beside an error of a task in a module: the attribute that sets
// the variable if the task validates one, and otherwise the block's header.
func (t *Task) CallRange() hcl.Range {
	if input := t.input(); input != nil && t.Kind == Validation {
		return input.Expr.Range()
	}
	return t.Module.Call.Range
}

// isInput says whether an attribute of a module block sets a variable.
func isInput(a *spec.Attribute) bool { return a.Field == nil }

// input gives the attribute of the calling block that sets a variable, or nil.
func (t *Task) input() *spec.Attribute {
	if t.Module.Call == nil || t.Addr.Type != address.Var {
		return nil
	}
	if a := t.Module.Call.block.Attribute(t.Name); a != nil && isInput(a) {
		return a
	}
	return nil
}

// compileCall holds the attributes of a module block against the variables of its module. Each is compiled with its
// variable, so that what reads one output depends on no more inputs than that does.
func (t *Task) compileCall(c *expr.Compiler) {
	if t.Repeated() {
		t.Value = t.eachByKey
	}
	if t.Called == nil {
		return
	}
	variables := t.Called.names(address.Var)
	var misspelt []string // the variables probably meant by unknown attributes, which are then not also reported as missing
	for _, a := range t.block.Attributes {
		if isInput(a) && !slices.Contains(variables, a.Name) {
			misspelt = append(misspelt, spec.Nearest(a.Name, variables))
			c.Faults = append(c.Faults, spec.Mistake.At(a.NameRange, "Unknown input",
				"The module declares no variable %q. %s", a.Name, spec.Suggest(a.Name, append(slices.Clip(variables), "for_each"))))
		}
	}
	for _, name := range variables {
		task, _ := t.Called.find(address.Var, name)
		variable := t.graph.Tasks[task]
		if t.block.Schema.Field(name) != nil {
			c.Faults = append(c.Faults, spec.Mistake.At(variable.Range, "Reserved name",
				"A module block cannot set the variable %q, since that attribute is its own. Rename the variable.", name))
		} else if variable.input() == nil && variable.block.Attribute("default") == nil && !slices.Contains(misspelt, name) {
			c.Faults = append(c.Faults, spec.Mistake.At(t.Range, "Missing input",
				"The module's variable %q has no default. Add %s = … to this block.", name, name))
		}
	}
}

// compileInput gives a module's variable the value that the calling block sets. Null leaves it its default.
func (t *Task) compileInput(a *spec.Attribute) {
	call := t.Module.Call
	c := call.Module.compiler(t)
	if call.Repeated() {
		c.Declare("each")
	}
	given, fallback := c.Compile(a.Expr), t.body.value("default")
	call.Module.addFaults(c.Faults...)
	t.Broken = t.Broken || len(c.Faults) > 0
	if call.Repeated() {
		given = withEach(given, eachOfInstance(a))
	}
	t.Value = func(s *expr.Scope) (expr.Value, error) {
		v, err := given(s)
		if err == nil && fallback != nil && v.Kind == expr.Null && v.MissingReason() == nil {
			return fallback(s)
		}
		return v, err
	}
}

// eachOfInstance gives the expression of an input's each. It is null if the input does not read it, which keeps a
// simulated for_each out of the provenance of the other inputs.
func eachOfInstance(a *spec.Attribute) expr.Func {
	if !slices.ContainsFunc(a.Expr.Variables(), func(r hcl.Traversal) bool { return r.RootName() == "each" }) {
		return expr.Constant(expr.Value{})
	}
	return func(s *expr.Scope) (expr.Value, error) { return s.Host.(moduleHost).Each() }
}

// outputsRead lists the outputs that the steps after a reference to a module block may read: one if it is written out, and else all.
func (t *Task) outputsRead(steps hcl.Traversal) (tasks []int, fault *spec.Diagnostic) {
	if t.Called == nil {
		return nil, nil
	}
	if t.Repeated() && len(steps) > 0 {
		steps = steps[1:] // the instance's key
	}
	names := t.Called.Outputs
	if len(steps) > 0 && expr.Key(steps[0]).Kind != expr.Null {
		names = []string{stepName(steps[0])}
	}
	for _, name := range names {
		task, ok := t.Called.Output(name)
		if !ok {
			return nil, spec.Mistake.At(steps[0].SourceRange(), "Unknown output", "%s has no output %q. %s", t.Address, name, t.Called.OutputHint(name))
		}
		tasks = append(tasks, task)
	}
	return tasks, nil
}

// OutputHint suggests what was meant by a name that is none of the module's outputs.
func (m *Module) OutputHint(name string) string {
	if slices.Contains(referenceRoots(), name) {
		return "Only outputs can be read from outside, by their names alone; add an output block to the module. " + spec.Suggest("", m.Outputs)
	}
	return spec.Suggest(name, m.Outputs)
}
