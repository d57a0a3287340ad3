package document

import (
	"fmt"
	"strings"
	"testing"
)

func show(n Node) string {
	var items []string
	for _, item := range n.Items {
		items = append(items, strings.TrimPrefix(item.Key+"="+show(item), "="))
	}
	return [...]string{
		Null: "null", Bool: fmt.Sprint(n.Bool), Number: fmt.Sprint(n.Number), Text: fmt.Sprintf("%q", n.Text),
		List: "[" + strings.Join(items, " ") + "]", Object: "{" + strings.Join(items, " ") + "}",
	}[n.Kind]
}

// The oracles are the rules of JSON and of YAML's core schema and merge key, applied by hand.
func TestParse(t *testing.T) {
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 12; i++ {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d,", i-1), 10))
	}
	for _, c := range []struct {
		parse        func(string) (Node, error)
		source, want string
	}{
		{ParseJSON, `{"b": [1, 2.5e1, null], "a": {"c": true, "d": "\u00e9"}}`, `{b=[1 25 null] a={c=true d="é"}}`},
		{ParseJSON, "{\n\"a\": 1,\n\"a\": 2}", `line 3: the key "a" stands twice`},
		{ParseJSON, "{\n\"a\": 1,\n}", "line 3 is not valid JSON"},
		{ParseJSON, "{}\n{}", "line 2 is not valid JSON"},
		{ParseJSON, "", "line 1 is not valid JSON"},
		{ParseJSON, "1e999", "beyond the limit"},
		{ParseJSON, strings.Repeat("[", 300) + strings.Repeat("]", 300), "nest deeper"},
		{ParseYAML, "b: 200/s\na: [010, 0x10, 1e3, no, true, ~, 2024-03-01, .inf]", `{b="200/s" a=["010" 16 1000 "no" true null "2024-03-01" +Inf]}`},
		{ParseYAML, "p: &p {a: 1, b: 1}\nq: &q {b: 2, c: 2}\nr:\n  <<: [*p, *q]\n  a: 3", "r={a=3 b=1 c=2}"},
		{ParseYAML, "---\na: 1\n---\n", "{a=1}"},
		{ParseYAML, "# nothing", "null"},
		{ParseYAML, "a: 1\n---\na: 2", "second YAML document"},
		{ParseYAML, "a: 1\na: 2", `line 2: the key "a" stands twice`},
		{ParseYAML, "a: !Ref b", "the tag"},
		{ParseYAML, "a: .nan", "not a valid float"},
		{ParseYAML, "a: &a [*a]", "holds itself"},
		{ParseYAML, "a:\n\tb: 1", "not valid YAML: line 2"},
		{ParseYAML, bomb, "more than the limit"},
	} {
		node, err := c.parse(c.source)
		got := show(node)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%.60q: got %s, want %s", c.source, got, c.want)
		}
	}
}
