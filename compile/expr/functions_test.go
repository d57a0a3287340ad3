package expr

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty/function"
	"github.com/zclconf/go-cty/cty/function/stdlib"

	"github.com/kendall-queueing/kendall/spec"
)

// closedForms gives, for calls with a numeric answer, the textbook formula for it. That formula is the oracle.
var closedForms = map[string]float64{
	// Distributions: a moment or a probability that depends on every argument and on their order.
	`mean(deterministic("2min"))`:                      120,
	`tail(exponential(2), 3)`:                          math.Exp(-1.5),
	`tail(erlang(2, 4), 6)`:                            (1 + 3) * math.Exp(-3),
	`variance(gamma(3, 0.5))`:                          0.5 * 9,
	`median(lognormal(3, 2))`:                          3 / math.Sqrt(1+2),
	`stddev(general(3, 4))`:                            6,
	`tail(hyperexponential([1, 4], [0.25, 0.75]), 2)`:  0.25*math.Exp(-2) + 0.75*math.Exp(-0.5),
	`variance(uniform(1, 4))`:                          9.0 / 12,
	`cdf(normal(1, 2), 2)`:                             0.5 * math.Erfc(-0.5/math.Sqrt2),
	`mean(normal("1s", "1s"))`:                         1 + math.Exp(-0.5)/math.Sqrt(2*math.Pi)/(0.5*math.Erfc(-1/math.Sqrt2)),
	`tail(weibull(2, 3), 6)`:                           math.Exp(-4),
	`tail(pareto(3, 2), 4)`:                            1.0 / 8,
	`mean(discrete([1, 5], [0.75, 0.25]))`:             2,
	`cdf(empirical([1, 1, 4]), 2)`:                     2.0 / 3,
	`mean(phase_type([0.5, 0.5], [[-2, 2], [0, -4]]))`: 0.5*(0.5+0.25) + 0.5*0.25,
	`variance(bernoulli(0.2))`:                         0.2 * 0.8,
	`pmf(poisson_count(2), 0) * exp(2)`:                1,
	`pmf(binomial(4, 0.25), 2)`:                        6 * 0.25 * 0.25 * 0.75 * 0.75,
	`pmf(geometric(0.25), 3)`:                          0.75 * 0.75 * 0.25,
	`pdf(exponential(2), 3)`:                           0.5 * math.Exp(-1.5),
	`quantile(exponential(2), "90%")`:                  2 * math.Ln10,
	`quantile(var.wait, 0.9)`:                          2 * math.Ln10,
	`scv(var.wait)`:                                    1,
	`tail(var.wait, "1min")`:                           math.Exp(-30),

	// Processes and series. The two-state chains spend 3/4 of the time in their first state.
	`mean(poisson("30/h"))`: 120,
	`rate(batch_markovian([[-3, 1], [3, -9]], [[[2, 0], [0, 0]], [[0, 0], [0, 6]]]))`:     0.75*2 + 0.25*12,
	`rate(markovian([[-3, 1], [3, -9]], [[2, 0], [0, 6]]))`:                               0.75*2 + 0.25*6,
	`rate(mmpp([[-1, 1], [3, -3]], [2, 6]))`:                                              0.75*2 + 0.25*6,
	`mean(marks(marked([[-4]], [[[3]], [[1]]], [deterministic(2), deterministic(6)])))`:   0.75*2 + 0.25*6,
	`mean(semi_markov([[0.9, 0.1], [0.3, 0.7]], [deterministic(2), deterministic(6)]))`:   0.75*2 + 0.25*6,
	`acf(semi_markov([[0.9, 0.1], [0.3, 0.7]], [deterministic(2), deterministic(6)]), 2)`: 0.6 * 0.6, // the second eigenvalue, squared
	`mean(gaps(poisson(4)))`: 0.25,
	`scv(cycle([1, 3]))`:     0.25,
	`1 + acf(independent(mmpp([[-1, 1], [3, -3]], [2, 60])), 1)`: 1,
	`rate(at([0, 2, 4, 6]))`:                                     0.5,
	`rate(batched(poisson(2), geometric(0.25)))`:                 8,
	`rate(merge([poisson(2), deterministic(4)]))`:                2.25,
	`tail(thin(poisson(4), 0.25), 1)`:                            math.Exp(-1),
	`variance(with_rate(erlang(4, 1), 0.5))`:                     4.0 / 4,
	`rate(scale(poisson(6), 3))`:                                 2,
	`variance(scale(uniform(0, 1), 6))`:                          3,
	`pmf(count(poisson(2), 1.5), 2)`:                             4.5 * math.Exp(-3),

	// Lists of numbers
	`variance([1, 2, 6])`:     (4 + 1 + 9) / 2.0,
	`geomean([2, 8, 32])`:     8,
	`sum(var.column)`:         6,
	`max(var.column)`:         3,
	`quantile([30, 10], 0.2)`: 14,

	// Numbers
	`erlang_b(2, 3)`: (8.0 / 6) / (1 + 2 + 2 + 8.0/6),
	`erlang_c(2, 3)`: 4 / (1 + 2 + 2 + 4.0),
	`erlang_c(5, 3)`: 1,
	// Γ(3/2, a) = √a exp(−a) + √π erfc(√a) / 2.
	`erlang_b(4, 0.5)`:  1 / (1 + math.Sqrt(math.Pi)*math.Erfc(2)*math.Exp(4)/4),
	`erlang_b(64, 1.5)`: 1 / (1 + 1.5/64*(1+math.Sqrt(math.Pi)*math.Erfc(8)*math.Exp(64)/16)),

	// Schedules, by the area under them.
	`mean(schedule([0, "1h"], [2, 5], { repeat = "3h" }))`:                                      4,
	`rate(thin(poisson(schedule([0, 1], [0, 4], { repeat = 4, ramp = true })), 0.5))`:           1,
	`rate(merge(poisson(1), poisson(schedule([0, 1], [0, 4], { repeat = 2 }))))`:                3,
	`mean(schedule([0, 1], [0, 1], { repeat = 2 }) * schedule([0, 1], [6, 0], { repeat = 3 }))`: 1,
	`mean(ceil(schedule([0, 4], [0, 4], { repeat = 4, ramp = true })))`:                         2.5,
	`mean(sum([schedule([0, 1], [0, 1], { repeat = 2 }), 2]))`:                                  2.5,
	`max(10 + -schedule([0, 1], ["2/s", "3/s"]) * "2s")`:                                        6,
	`exp(2)`:  math.E * math.E,
	`log(10)`: math.Ln10,
	`sqrt(2)`: math.Sqrt2,
}

func TestClosedForms(t *testing.T) {
	for source, want := range closedForms {
		if v, err := evaluate(t, source); err != nil || v.Kind != Number || !(math.Abs(v.Num-want) <= 1e-9*want) {
			t.Errorf("%s = %v, %v; want %v", source, v.Num, err, want)
		}
	}
}

// ctyFunctions are go-cty's own implementations of functions that have the same meaning here.
var ctyFunctions = map[string]function.Function{
	"abs": stdlib.AbsoluteFunc, "ceil": stdlib.CeilFunc, "floor": stdlib.FloorFunc, "signum": stdlib.SignumFunc, "pow": stdlib.PowFunc,
	"min": stdlib.MinFunc, "max": stdlib.MaxFunc, "log": stdlib.LogFunc, "range": stdlib.RangeFunc,
	"length": stdlib.LengthFunc, "concat": stdlib.ConcatFunc, "flatten": stdlib.FlattenFunc, "reverse": stdlib.ReverseListFunc,
	"sort": stdlib.SortFunc, "distinct": stdlib.DistinctFunc, "compact": stdlib.CompactFunc, "slice": stdlib.SliceFunc,
	"chunklist": stdlib.ChunklistFunc, "element": stdlib.ElementFunc, "contains": stdlib.ContainsFunc, "coalesce": stdlib.CoalesceFunc,
	"keys": stdlib.KeysFunc, "values": stdlib.ValuesFunc, "lookup": stdlib.LookupFunc, "zipmap": stdlib.ZipmapFunc, "merge": stdlib.MergeFunc,
	"setproduct": stdlib.SetProductFunc, "setunion": stdlib.SetUnionFunc, "setintersection": stdlib.SetIntersectionFunc, "setsubtract": stdlib.SetSubtractFunc,
	"join": stdlib.JoinFunc, "split": stdlib.SplitFunc, "replace": stdlib.ReplaceFunc, "formatlist": stdlib.FormatListFunc,
}

// sharedWithHCL are expressions on which HCL with ctyFunctions is the oracle. Their keys and sets are in order, since cty sorts those.
var sharedWithHCL = []string{
	`abs(-2.5)`, `ceil(-2.5)`, `floor(-2.5)`, `signum(-3)`, `signum(0)`, `pow(2, -3)`, `min(3, -1, 2)`, `max([3, 7, 2]...)`, `log(81, 3)`,
	`range(4)`, `range(0)`, `range(1, 10, 3)`, `range(5, 2)`, `range(1, 2, 0.25)`,
	`length([1, [2, 3]])`, `concat([1], [], [2, 3])`, `flatten([[1, [2]], [], 3])`, `reverse([1, "a", 3])`, `sort(["b", "B", "a"])`,
	`distinct([3, 1, 3, 2, 1])`, `compact(["a", "", "b"])`, `slice([1, 2, 3], 1, 3)`, `slice([1], 1, 1)`, `chunklist([1, 2, 3, 4, 5], 2)`,
	`element([1, 2, 3], 4)`, `contains([1, 2], 2)`, `contains(["a"], "b")`, `coalesce(null, 2, 3)`,
	`keys({ a = 2, b = 1 })`, `values({ a = 2, b = 1 })`, `lookup({ a = 1 }, "a", 5)`, `lookup({ a = 1 }, "b", 5)`, `zipmap(["a", "b"], [2, 1])`,
	`merge({ a = 1, b = 2 }, null, { b = 3, c = 4 })`, `setproduct([1, 2], ["a", "b"])`, `setunion([1, 2], [2, 3], [4])`,
	`setintersection([1, 2, 3], [2, 3], [3, 4])`, `setsubtract([1, 2, 3], [2, 5])`,
	`join(", ", ["a", 1, true])`, `split(",", "a,,b")`, `replace("banana", "an", "o")`, `formatlist("%s=%d%s", ["a", "b"], [1, 2], ";")`,

	`2 + 3 * 4 - 10 / 4`, `7 % 3`, `-7 % 3`, `7.5 % 2`, `!true || 1 < 2 && 2 >= 2`, `"2" * 3`, `null == null`, `null == 0`, `true != false`,
	`[1, [2]] == [1, [2]]`, `[1, 2] == [1]`, `[1, 2] == [1, 3]`, `{ a = 1, b = 2 } == { b = 2, a = 1 }`, `{ a = 1 } == { b = 1 }`,
	`[for i, x in ["a", "b", "c"] : "${i}${x}" if i != 1]`, `{ for k, v in { a = 1, b = 2 } : "${k}${k}" => v * 2 }`,
	`{ for x in [1, 2, 3, 4] : (x < 3 ? "low" : "top") => x... }`, `[for x in [1, 2] : [for x in [x * 10] : x + 1]]`, `[for x in [] : 1 / x]`,
	`[{ a = [1, 2] }, { a = [3, 4] }][*].a[1]`, `{ a = 1 }[*].a`, `null[*]`, `{ "a b" = [5, 6] }["a b"][2 - 1]`, `{ ("a") = 1, 2 = 3 }["2"]`,
	`"a${1.5}b${true}"`, `"%{if 1 > 2}x%{else}y%{endif}"`, `"a ${~ "b" ~} c"`, `"${[1]}"`, `"$${a} %%{b}"`,
}

func TestSameAsHCL(t *testing.T) {
	for _, source := range sharedWithHCL {
		syntax, _ := spec.Sources{}.ParseExpression("test", source)
		oracle, faults := syntax.Value(&hcl.EvalContext{Functions: ctyFunctions})
		if faults != nil {
			t.Fatalf("%s: %v", source, faults)
		}
		wantValues(t, map[string]string{source: show(fromCty(oracle))})
	}
}

// documented gives the values of the remaining functions. The oracle is each function's line in docs/reference.md.
var documented = map[string]string{
	`can(probability(exponential(1), { a = 1 }))`: "false", // it takes a network, so package engine tests its values
	`linspace(0, 1, 5)`:                           "[0, 0.25, 0.5, 0.75, 1]", `linspace(3, 9, 1)`: "[3]", `logspace("1ms", "1s", 4)`: "[0.001 s, 0.01 s, 0.1 s, 1 s]",
	`range(0, 1, 0.1)[3]`: "0.3", `length(range(0, 0.9, 0.3))`: "3", `range(0, "1h", "30min")`: "[0 s, 1800 s]", `between("1s", "1min")`: "1 60",
	`round(2.5)`: "3", `round(2.4)`: "2", `floor(0.3 / 0.1)`: "3", `ceil("1500ms")`: "2 s", `abs("-2s")`: "2 s", `pow("2s", -1)`: "0.5 1/s",
	`scale([1, 2], "1min")`: "[60 s, 120 s]", `mean(scale(exponential(1), 0))`: "0", `median([3, 1, 2])`: "2", `sum([])`: "0",

	`length("żółw")`: "4", `length({ a = 1 })`: "1", `keys({ b = 1, a = 2 })`: "[b, a]", `sort([10, 9])`: "[9, 10]", `sort(["10", "9"])`: "[10, 9]",
	`distinct(["1min", "60s"])`: "[1min]", `index([5, 6], 6)`: "1", `alltrue([])`: "true", `alltrue([true, false])`: "false",
	`anytrue([])`: "false", `anytrue([false, true])`: "true", `toset([2, 1, 2])`: "[2, 1]", `tolist(var.column)`: "[3 s, 1 s, 2 s]", `tomap({ a = 1 })`: "{a=1}",

	`format("%.1f %s %t", "1min" * 1, inf, true)`: "60.0 inf true", `format("plain")`: "plain", `formatlist("%d", 1)`: "[1]",
	`upper("żb")`: "ŻB", `lower("AB")`: "ab", `title("mean wait")`: "Mean Wait", `trim("-a-b+", "+-")`: "a-b", `trimspace(" a b\n")`: "a b",
	`trimprefix("aab", "a")`: "ab", `trimsuffix("abb", "b")`: "ab", `chomp("a \r\n")`: "a ", `substr("żółw", 1, 2)`: "ół", `strlen("żółw")`: "4", `strrev("abc")`: "cba",
	`regex("(\\w)=(\\d)", "a=1 b=2")`: "[a, 1]", `regexall("\\d", "a=1 b=2")`: "[1, 2]", `parseint("ff", 16)`: "255",
	`[startswith("ab", "a"), startswith("ab", "b")]`: "[true, false]", `[endswith("ab", "a"), endswith("ab", "b")]`: "[false, true]",
	`[strcontains("abc", "b"), strcontains("b", "abc")]`: "[true, false]",
	`strlen(tostring(1.5))`:                              "3", `tonumber("2min")`: "120 s", `!tobool("TRUE")`: "false",

	`try(1 / 0, [][0], 3, 1 / 0)`: "3", `try(var.infeasible, 0)`: "0", `[can(1), can({}.a), can(var.infeasible)]`: "[true, false, false]",
}

func TestDocumentedValues(t *testing.T) { wantValues(t, documented) }

// tableCalls are evaluated beside tableFiles, whose content is the oracle.
var (
	tableFiles = map[string]string{
		"t.csv":    "name,Limit (ms),id\na,1500,007\nb,,12\n",
		"semi.csv": "x;y\n1,5;2\n",
	}
	tableCalls = map[string]string{
		`substr(file("semi.csv"), 0, 3)`:                      "x;y",
		`jsonencode({ b = ["2min" * 1, null], a = "<" })`:     `{"a":"\u003c","b":[120,null]}`,
		`jsondecode("{\"b\": [1, true], \"a\": 2}")`:          "{b=[1, true], a=2}",
		`yamldecode("a: &x 2min\nb: *x").b * 1`:               "120 s",
		`csv("t.csv")[*].name`:                                "[a, b]",
		`csv("t.csv")[0].limit`:                               "1.5 s",
		`csv("t.csv")[0]["Limit (ms)"]`:                       "1.5 s",
		`[for r in csv("t.csv") : "#${r.id}"]`:                "[#007, #12]",
		`csv("t.csv")[0].id + 1`:                              "8",
		`try(csv("t.csv")[1].limit * 2, "empty")`:             "empty",
		`csv("semi.csv", { separator = ";", decimal = "," })`: "[{x=1.5, y=2}]",
	}
)

func TestTables(t *testing.T) {
	dir := t.TempDir()
	for name, content := range tableFiles {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	file := filepath.Join(dir, "m.hcl")
	for source, want := range tableCalls {
		if v, err := evaluateIn(t, file, source); err != nil || show(v) != want {
			t.Errorf("%s = %s, %v; want %s", source, show(v), err, want)
		}
	}
	for source, want := range map[string]string{
		`csv("t.csv")[1].limit * 2`:        "is empty",
		`csv("t.cvs")`:                     `Did you mean "t.csv"`,
		`csv("a\t.csv")`:                   "forward slashes",
		`csv("t.csv", { separatr = ";" })`: `Did you mean "separator"`,
	} {
		if _, err := evaluateIn(t, file, source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v; want an error with %q", source, err, want)
		}
	}
}

func TestEveryFunctionHasAnExpectedValue(t *testing.T) {
	called := map[string]bool{}
	record := func(source string) {
		syntax, _ := spec.Sources{}.ParseExpression("test", source)
		_ = hclsyntax.VisitAll(syntax, func(node hclsyntax.Node) hcl.Diagnostics {
			if call, ok := node.(*hclsyntax.FunctionCallExpr); ok {
				called[call.Name] = true
			}
			return nil
		})
	}
	for source := range closedForms {
		record(source)
	}
	for _, source := range sharedWithHCL {
		record(source)
	}
	for source := range distributionCalls {
		record(source)
	}
	record(prometheusCall)
	for source := range documented {
		record(source)
	}
	for source := range stepTexts {
		record(source)
	}
	for source := range tableCalls {
		record(source)
	}
	for _, name := range functionNames() {
		if !called[name] {
			t.Errorf("no table in this file calls %s, or it is defined twice", name)
		}
		delete(called, name)
	}
}

// The oracle is the notation that docs/reference.md explains: brackets mark an optional parameter, and … a repeated one.
func TestSignatures(t *testing.T) {
	for _, c := range []struct {
		name, text string
		accepts    string // a mark for each number of arguments from 0
	}{
		{"abs", "abs(x)", "-+---"},
		{"linspace", "linspace(a, b, n)", "---+-"},
		{"log", "log(x, [base])", "-++--"},
		{"range", "range([start], end, [step])", "-+++-"},
		{"min", "min(numbers…)", "-++++"},
		{"format", "format(pattern, [values…])", "-++++"},
		{"formatlist", "formatlist(pattern, values…)", "--+++"},
		{"can", "can(expression)", "-+---"},
	} {
		f := findFunction(c.name)
		if f.Signature != c.text {
			t.Errorf("got %s, want %s", f.Signature, c.text)
		}
		for n, mark := range c.accepts {
			if f.signature.accepts(n) != (mark == '+') {
				t.Errorf("%s is wrong about %d arguments", c.text, n)
			}
		}
	}
}
