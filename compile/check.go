package compile

import (
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/kendall-queueing/kendall/compile/expr"
)

func (t *Task) compileCheck(c *expr.Compiler) {
	condition := t.block.Attribute("condition")
	if condition == nil {
		return
	}
	t.Value, t.Condition = t.body.value("condition"), t.source(condition.Expr)
	if len(c.Faults) == 0 {
		t.probe(c, condition.Expr)
	}
}

func (t *Task) source(e hclsyntax.Expression) string {
	return strings.Join(strings.Fields(t.graph.Sources.Text(e.Range())), " ")
}

// probe lists the values that a condition reads: each side of a comparison, and the references within it.
func (t *Task) probe(c *expr.Compiler, syntax hclsyntax.Expression) {
	switch e := syntax.(type) {
	case *hclsyntax.ParenthesesExpr:
		t.probe(c, e.Expression)
	case *hclsyntax.UnaryOpExpr:
		t.probe(c, e.Val)
	case *hclsyntax.BinaryOpExpr:
		if e.Op.Type != hclsyntax.OpEqual.Type {
			t.addProbe(c, e)
		}
		t.probe(c, e.LHS)
		t.probe(c, e.RHS)
	case *hclsyntax.ConditionalExpr:
		t.addProbe(c, e)
		t.probe(c, e.Condition)
	case *hclsyntax.FunctionCallExpr:
		t.addProbe(c, e)
		for _, arg := range e.Args {
			t.probe(c, arg)
		}
	case *hclsyntax.ForExpr:
		t.probeLoop(c, e)
	default:
		t.addProbe(c, e)
	}
}

// probeLoop turns [for q in qs : q.wait < limit] into the object of each q.wait, which says more than a list of flags.
func (t *Task) probeLoop(c *expr.Compiler, e *hclsyntax.ForExpr) {
	comparison, ok := e.ValExpr.(*hclsyntax.BinaryOpExpr)
	if !ok || comparison.Op.Type != hclsyntax.OpEqual.Type || e.KeyExpr != nil {
		t.addProbe(c, e)
		return
	}
	values := *e
	if values.KeyVar == "" {
		values.KeyVar = "[key]"
	}
	values.KeyExpr = &hclsyntax.ScopeTraversalExpr{Traversal: hcl.Traversal{hcl.TraverseRoot{Name: values.KeyVar}}}
	values.ValExpr = comparison.LHS
	t.Probes = append(t.Probes, Named{Name: t.source(comparison.LHS), Value: c.Compile(&values)})
}

func (t *Task) addProbe(c *expr.Compiler, e hclsyntax.Expression) {
	const most = 20
	if len(t.Probes) >= most || !slices.ContainsFunc(e.Variables(), func(r hcl.Traversal) bool { return r.RootName() != "inf" }) {
		return
	}
	if name := t.source(e); !slices.ContainsFunc(t.Probes, func(p Named) bool { return p.Name == name }) {
		t.Probes = append(t.Probes, Named{Name: name, Value: c.Compile(e)})
	}
}
