package lqn

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
)

// program holds what a file's SPEX parameters or LQX program have assigned when they first solve the model.
// A name that starts with "$" becomes a variable, unless it is computed from others. It has no default if its value cannot be told.
type program struct {
	values map[string]amount
	read   map[string]bool // the variables that a formula reads
	frozen bool            // known values are numbers, not variables
}

// programSyntax matches the simple statements at the start of a text. Those that assign capture a name and a value.
type programSyntax struct {
	remark, solve, output, parameter, token *regexp.Regexp
	assignments                             []*regexp.Regexp
}

var syntax = sync.OnceValue(func() programSyntax {
	const name = `\$?[A-Za-z_]\w*`
	compile := func(pattern string) *regexp.Regexp {
		return regexp.MustCompile(strings.ReplaceAll(pattern, "NAME", name))
	}
	return programSyntax{
		remark:    compile(`(?s)"(?:\\.|[^"\\])*"|/\*.*?\*/|(?://|#)[^\n]*`),
		solve:     compile(`^[^;{}]*\bsolve\s*\(`),
		output:    compile(`^\s*(?:print|file_)\w*\s*\([^;{}]*;`),
		parameter: compile(`^\s*(?:NAME\s*,\s*)?(NAME)\s*=([^;\n]*)`),
		token:     compile(`^\s*(NAME|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[-+*/()])`),
		assignments: []*regexp.Regexp{
			compile(`^\s*(NAME)\s*=([^;{}]*);`),
			compile(`^\s*foreach\s*\(\s*(?:NAME\s*,\s*)?(NAME)\s+in\b([^;{}]*)\)\s*\{`),
			compile(`^\s*for\s*\(\s*(NAME)\s*=([^;{}]*);[^;{}]*;[^;{}]*\)\s*\{`),
		},
	}
})

func newProgram(root *element, frozen bool) *program {
	p := &program{values: map[string]amount{}, read: map[string]bool{}, frozen: frozen}
	if !p.followSPEX(root.Child("parameters").Content()) || !p.followLQX(root.Child("lqx").Content()) {
		clear(p.values)
	}
	return p
}

// followSPEX makes the assignments of a list of parameters, and says whether it understood them all.
func (p *program) followSPEX(text string) bool {
	text = syntax().remark.ReplaceAllString(text, "")
	for strings.TrimSpace(text) != "" {
		match := syntax().parameter.FindStringSubmatch(text)
		if match == nil || !p.assign(match[1], match[2]) {
			return false
		}
		text = strings.TrimPrefix(text[len(match[0]):], ";")
	}
	return true
}

// followLQX makes the assignments up to the first solve, entering each loop, and says whether it understood all that came before.
func (p *program) followLQX(text string) bool {
	text = syntax().remark.ReplaceAllString(text, "")
	for strings.TrimSpace(text) != "" && !syntax().solve.MatchString(text) {
		statement := syntax().output.FindString(text)
		for _, assignment := range syntax().assignments {
			if match := assignment.FindStringSubmatch(text); match != nil && p.assign(match[1], match[2]) {
				statement = match[0]
			}
		}
		if statement == "" {
			return false
		}
		text = text[len(statement):]
	}
	return true
}

// assign gives a name the value of an expression, or the first of a list or a range. It fails for a variable whose earlier value is in use.
func (p *program) assign(name, expression string) bool {
	if list, ok := strings.CutPrefix(strings.TrimSpace(expression), "["); ok {
		expression = list[:max(0, strings.IndexAny(list, ",:]"))]
	}
	a, ok := p.evaluate(expression)
	if !ok {
		a = constant(math.NaN())
	}
	if strings.HasPrefix(name, "$") && !a.varies() && (!p.frozen || math.IsNaN(a.value)) {
		a = variable(name, a.value)
	}
	p.values[name] = a
	return !p.read[name]
}

func variable(name string, value float64) amount {
	return amount{value, "var." + name[1:], []string{name}}
}

// lookup gives the value of a name, and says whether it can be written.
func (p *program) lookup(name string) (amount, bool) {
	a, assigned := p.values[name]
	if !assigned && strings.HasPrefix(name, "$") {
		a = variable(name, math.NaN())
		p.values[name] = a
		assigned = true
	}
	for _, read := range a.reads {
		p.read[read] = true
	}
	return a, assigned && (a.varies() || !math.IsNaN(a.value))
}

// maxFormula is the length in bytes past which an expression is not read.
const maxFormula = 1000

// evaluate reads arithmetic on numbers and names, and says whether the text is that.
func (p *program) evaluate(text string) (whole amount, ok bool) {
	text = strings.TrimSpace(text)
	if text == "@infinity" || text == "inf" {
		return constant(math.Inf(1)), true
	}
	var formula, numbers []string
	for text != "" && len(text) <= maxFormula {
		match := syntax().token.FindStringSubmatch(text)
		if match == nil {
			return amount{}, false
		}
		text = text[len(match[0]):]
		token := match[1]
		if len(token) == 1 && strings.ContainsAny(token, "+-*/()") {
			formula = append(formula, token)
			numbers = append(numbers, token)
			continue
		}
		operand, ok := p.operand(token)
		if !ok || len(formula) == 0 && text == "" {
			return operand, ok
		}
		formula = append(formula, operand.String())
		numbers = append(numbers, number(operand.value))
		whole.reads = append(whole.reads, operand.reads...)
	}
	whole.value, ok = arithmetic(strings.Join(numbers, " "))
	if len(whole.reads) > 0 {
		whole.formula = "(" + strings.Join(formula, " ") + ")"
	}
	return whole, ok && len(whole.formula) <= maxFormula && (whole.varies() || !math.IsNaN(whole.value))
}

func (p *program) operand(token string) (amount, bool) {
	if first := token[0]; first != '.' && (first < '0' || first > '9') {
		return p.lookup(token)
	}
	x, err := strconv.ParseFloat(token, 64)
	return constant(x), err == nil
}

// arithmetic computes an expression, and says whether it is well formed. It gives NaN if an operand is not finite.
func arithmetic(text string) (float64, bool) {
	expression, problems := hclsyntax.ParseExpression([]byte(text), "", hcl.InitialPos)
	if _, isCall := expression.(*hclsyntax.FunctionCallExpr); isCall || problems.HasErrors() {
		return 0, false
	}
	value, problems := expression.Value(nil)
	if problems.HasErrors() || value.Type() != cty.Number {
		return math.NaN(), true
	}
	x, _ := value.AsBigFloat().Float64()
	return x, true
}
