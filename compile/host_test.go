package compile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec"
	"github.com/kendall-queueing/kendall/spec/address"
)

// testHost evaluates a graph as the engine does while validating: it decodes models and solves none.
type testHost struct {
	t *testing.T
	*Graph
}

// compileIn compiles a model in dir, beside the empty files a.csv and b.csv.
func compileIn(t *testing.T, dir, source string, options Options) testHost {
	t.Helper()
	for name, content := range map[string]string{"m.hcl": source, "a.csv": "", "b.csv": ""} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	m, err := spec.Load(filepath.Join(dir, "m.hcl"))
	if err != nil {
		t.Fatal(err)
	}
	return testHost{t, Compile(m, options)}
}

func compileSource(t *testing.T, source string) testHost {
	t.Helper()
	return compileIn(t, t.TempDir(), source, Options{})
}

// block writes a block with one item on each line.
func block(header string, items ...string) string {
	return header + " {\n" + strings.Join(items, "\n") + "\n}\n"
}

// mm1 writes a valid queue with more items.
func mm1(name string, items ...string) string {
	return block(`queue "`+name+`"`, append([]string{"arrival = poisson(1)", "service = exponential(0.5)"}, items...)...)
}

func (h testHost) scope() *expr.Scope { return &expr.Scope{Context: h.t.Context(), Host: h} }

func (h testHost) task(name string) *Task {
	h.t.Helper()
	i, ok := h.Root().byAddress[name]
	if !ok {
		h.t.Fatalf("there is no task %s", name)
	}
	return h.Tasks[i]
}

func (h testHost) Read(task int) (expr.Value, error) {
	switch t := h.Tasks[task]; {
	case t.Broken:
		return expr.Unknown, nil
	case t.Value != nil:
		return t.Value(h.scope())
	default:
		return expr.NewResults(unsolved{h, t}), nil
	}
}

// unsolved is a block whose results are all pending.
type unsolved struct {
	host testHost
	task *Task
}

func (unsolved) Attr(*expr.Scope, string) (expr.Value, error) { return expr.Unknown, nil }
func (unsolved) Keys(*expr.Scope) ([]string, error)           { return nil, nil }
func (u unsolved) Address() string                            { return u.task.Address }

func (u unsolved) Subject(*expr.Scope) (string, any, error) {
	if u.task.Addr.Type == address.Trace {
		return u.task.Type, &model.Packets{Address: u.task.Address}, nil
	}
	decoded, err := u.task.Decode(u.host.scope(), u.task.Address, &Storage{})
	return u.task.Type, decoded.Model, err
}

// instances decodes each instance of a model block.
func (h testHost) instances(t *Task) ([]Decoded, error) {
	s := h.scope()
	if !t.Repeated() {
		decoded, err := t.Decode(s, t.Address, &Storage{})
		return []Decoded{decoded}, err
	}
	var all []Decoded
	each, err := t.Instances(s)
	for i := 0; i < len(each) && err == nil; i++ {
		s.Bind(each[i].Value)
		var decoded Decoded
		decoded, err = t.Decode(s, t.Addr.Instance(each[i].Key).String(), &Storage{})
		s.Unbind()
		all = append(all, decoded)
	}
	return all, err
}

// decode gives the model of a block that must be valid.
func decode[M any](h testHost, name string) *M {
	h.t.Helper()
	all, err := h.instances(h.task(name))
	if err != nil || h.Faults != nil {
		h.t.Fatal(err, h.Faults)
	}
	return all[0].Model.(*M)
}

// diagnostics gives the graph's faults or, if it has none, those found by decoding its blocks.
func (h testHost) diagnostics() spec.Diagnostics {
	if h.Faults != nil {
		return h.Faults
	}
	var err error
	for _, t := range h.Tasks {
		switch t.Kind {
		case Model:
			_, failed := h.instances(t)
			err = expr.Join(err, failed)
		case Sweep, Search:
			_, failed := t.Design(h.scope())
			err = expr.Join(err, failed)
		}
	}
	return h.Sources.Explain(spec.Findings(err)).Diagnostics
}

// addresses lists the addresses of the marked tasks.
func (h testHost) addresses(marked []bool) string {
	var list []string
	for i, t := range h.Tasks {
		if marked[i] {
			list = append(list, t.Address)
		}
	}
	return strings.Join(list, " ")
}

// wantPrinted compares a value's %v form with the expected text.
func wantPrinted(t *testing.T, what string, got any, want string) {
	t.Helper()
	if text := fmt.Sprint(got); text != want {
		t.Errorf("%s = %s, want %s", what, text, want)
	}
}
