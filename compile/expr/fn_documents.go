package expr

import (
	"encoding/json"
	"fmt"
	"math"

	"github.com/kendall-queueing/kendall/internal/document"
	"github.com/kendall-queueing/kendall/spec"
	"github.com/kendall-queueing/kendall/spec/text"
)

// readFile gives the text of a file, which is read once in a run.
func readFile(c *call) (Value, error) {
	name, tables := c.text(0), c.site.tables
	if c.err != nil {
		return Value{}, c.err
	}
	file, err := tables.Locate(name, c.site.syntax.NameRange.Filename)
	if err != nil {
		return Value{}, err
	}
	if known, ok := tables.texts.Load(file); ok {
		return known.(Value), nil
	}
	content, guessed, err := text.ReadFile(file.Path, document.MaxBytes)
	if err != nil {
		return Value{}, Mismatch("%s: %v", file.Name, err)
	}
	if guessed {
		tables.warn(file.Name + " is not UTF-8, so it is read as Windows-1252. If accented letters come out wrong, save it as UTF-8.")
	}
	v := String(spec.Normal(string(content)))
	tables.texts.Store(file, v)
	return v, nil
}

// decoding makes jsondecode or yamldecode.
func decoding(parse func(string) (document.Node, error)) func(*call) (Value, error) {
	return func(c *call) (Value, error) {
		source := c.text(0)
		if c.err != nil {
			return Value{}, c.err
		}
		root, err := parse(source)
		if err != nil {
			return Value{}, err
		}
		return c.fromDocument(root), c.buildText(len(source))
	}
}

func (c *call) fromDocument(node document.Node) Value {
	c.fail(0, c.Build(1))
	switch node.Kind {
	case document.Null:
	case document.Bool:
		return Truth(node.Bool)
	case document.Number:
		return Plain(node.Number)
	case document.Text:
		c.fail(0, c.step(len(node.Text)/32)) // Aliases may repeat a long text.
		if c.err == nil {
			return String(spec.Normal(node.Text))
		}
	case document.List:
		items := make([]Value, len(node.Items))
		for i, item := range node.Items {
			items[i] = c.fromDocument(item)
		}
		return NewList(items)
	case document.Object:
		fields := &Fields{}
		for _, item := range node.Items {
			fields.Set(spec.Normal(item.Key), c.fromDocument(item))
		}
		return NewObject(fields)
	}
	return Value{}
}

func encodeJSON(c *call) (Value, error) {
	plain := c.toJSON(c.args[0])
	if c.err != nil {
		return Value{}, c.err
	}
	encoded, err := json.Marshal(plain)
	return String(string(encoded)), err
}

// toJSON gives a value in the types that package json writes.
func (c *call) toJSON(v Value) any {
	c.fail(0, c.Build(1+len(v.text())/32))
	switch {
	case c.err != nil, v.Kind == Null:
	case v.Kind == Bool:
		return v.Num != 0
	case v.Kind == Number && math.IsInf(v.Num, 0):
		c.fail(0, fmt.Errorf("JSON has no number for %s; guard it with a condition", v.textOrEmpty()))
	case v.Kind == Number:
		return snapToDecimal(v.Num)
	case v.Kind == Text:
		return v.text()
	case v.Kind == List:
		items := make([]any, len(v.items()))
		for i, item := range v.items() {
			items[i] = c.toJSON(item)
		}
		return items
	case v.Kind == Object:
		fields := map[string]any{}
		for i, key := range v.fields().Keys {
			fields[key] = c.toJSON(v.fields().Values[i])
		}
		return fields
	default:
		c.fail(0, v.Expected("numbers, text, true or false, lists and objects"))
	}
	return nil
}
