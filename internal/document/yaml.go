package document

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"go.yaml.in/yaml/v3"
)

// ParseYAML reads one YAML document, with its aliases and merge keys written out. Empty text is null.
func ParseYAML(source string) (Node, error) {
	if err := checkLength(source); err != nil {
		return Node{}, err
	}
	if err := countYAML(source); err != nil {
		return Node{}, err
	}
	decoder := yaml.NewDecoder(strings.NewReader(source))
	var found Node
	var b budget
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return found, nil
		}
		if err != nil {
			return Node{}, fmt.Errorf("it is not valid YAML: %s", strings.TrimPrefix(err.Error(), "yaml: "))
		}
		node, err := b.fromYAML(document.Content[0], 0)
		switch {
		case err != nil:
			return Node{}, err
		case node.Kind == Null: // as after a final ---
		case found.Kind != Null:
			return Node{}, fmt.Errorf("line %d starts a second YAML document; keep one in each file", document.Line)
		default:
			found = node
		}
	}
}

func (b *budget) fromYAML(y *yaml.Node, depth int) (Node, error) {
	if err := b.spend(y.Line, depth); err != nil {
		return Node{}, err
	}
	switch tag := y.ShortTag(); {
	case y.Kind == yaml.AliasNode:
		return b.fromYAML(y.Alias, depth+1)
	case y.Kind == yaml.MappingNode && tag == "!!map":
		return b.fromMapping(y, depth)
	case y.Kind == yaml.SequenceNode && tag == "!!seq":
		list := Node{Kind: List, Line: y.Line}
		for _, content := range y.Content {
			item, err := b.fromYAML(content, depth+1)
			if err != nil {
				return Node{}, err
			}
			list.Items = append(list.Items, item)
		}
		return list, nil
	case y.Kind == yaml.ScalarNode:
		return fromScalar(y)
	}
	return Node{}, unknownTag(y)
}

func unknownTag(y *yaml.Node) error {
	return fmt.Errorf("line %d: the tag %.40q has no meaning here; write the value itself", y.Line, y.Tag)
}

func fromScalar(y *yaml.Node) (Node, error) {
	node := Node{Line: y.Line}
	var err error
	switch tag := y.ShortTag(); {
	case tag == "!!null":
	case tag == "!!str", tag == "!!timestamp", tag == "!!int" && hasLeadingZero(y.Value):
		node.Kind = Text
		node.Text = y.Value
	case tag == "!!bool":
		node.Kind = Bool
		err = y.Decode(&node.Bool)
	case tag == "!!int", tag == "!!float":
		node.Kind = Number
		err = y.Decode(&node.Number)
	default:
		return Node{}, unknownTag(y)
	}
	if err != nil || math.IsNaN(node.Number) {
		return Node{}, fmt.Errorf("line %d: %.40q is not a valid %s; correct it, or write null", y.Line, y.Value, strings.TrimPrefix(y.ShortTag(), "!!"))
	}
	return node, nil
}

// hasLeadingZero reports whether a whole number is written as 010 is, which is 8 in YAML 1.1 and 10 in YAML 1.2.
// Such a number stays text, which reads as a decimal where a number is needed.
func hasLeadingZero(digits string) bool {
	digits = strings.TrimLeft(digits, "+-")
	return len(digits) > 1 && digits[0] == '0' && '0' <= digits[1] && digits[1] <= '9'
}

// fromMapping gives an object. Its own keys overrule merged ones, and of those the earlier wins.
func (b *budget) fromMapping(y *yaml.Node, depth int) (Node, error) {
	object, keys := Node{Kind: Object, Line: y.Line}, keySet{}
	var merged []Node
	for i := 0; i < len(y.Content); i += 2 {
		key := y.Content[i]
		if key.Kind == yaml.AliasNode {
			key = key.Alias
		}
		item, err := b.fromYAML(y.Content[i+1], depth+1)
		switch {
		case err != nil:
		case key.Kind != yaml.ScalarNode:
			err = fmt.Errorf("line %d: a key must be text or a number, not a list or an object", key.Line)
		case key.ShortTag() == "!!merge" && item.Kind == List:
			merged = append(merged, item.Items...)
		case key.ShortTag() == "!!merge":
			merged = append(merged, item)
		default:
			item.Key = key.Value
			item.Line = key.Line
			object.Items = append(object.Items, item)
			err = keys.add(key.Value, key.Line)
		}
		if err != nil {
			return Node{}, err
		}
	}
	for _, other := range merged {
		if other.Kind != Object {
			return Node{}, fmt.Errorf("line %d: << merges an object or a list of objects, as in <<: *defaults", y.Line)
		}
		for _, item := range other.Items {
			if !keys[item.Key] {
				keys[item.Key] = true
				object.Items = append(object.Items, item)
			}
		}
	}
	return object, nil
}
