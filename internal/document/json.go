package document

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// ParseJSON reads one JSON value.
func ParseJSON(source string) (Node, error) {
	if err := checkLength(source); err != nil {
		return Node{}, err
	}
	// The tokens alone would show neither the place of a mistake nor text after the value.
	if fault, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(source), new(json.RawMessage))); ok {
		line := 1 + strings.Count(source[:max(0, fault.Offset-1)], "\n")
		return Node{}, fmt.Errorf("line %d is not valid JSON: %w. JSON holds one value, with double quotes, and no comments or final commas", line, fault)
	}
	if err := countJSON(source); err != nil {
		return Node{}, err
	}
	p := &jsonParser{Decoder: json.NewDecoder(strings.NewReader(source)), source: source, line: 1}
	p.UseNumber()
	return p.value(0)
}

type jsonParser struct {
	*json.Decoder
	budget
	source string
	line   int // of the last token
}

func (p *jsonParser) token() (json.Token, error) {
	start := p.InputOffset()
	token, err := p.Token()
	p.line += strings.Count(p.source[start:p.InputOffset()], "\n")
	return token, err
}

// more is More, and counts the lines that it passes over.
func (p *jsonParser) more() bool {
	start := p.InputOffset()
	more := p.More()
	p.line += strings.Count(p.source[start:p.InputOffset()], "\n")
	return more
}

func (p *jsonParser) value(depth int) (Node, error) {
	token, err := p.token()
	if err == nil {
		err = p.spend(p.line, depth)
	}
	if err != nil {
		return Node{}, err
	}
	switch token := token.(type) {
	case bool:
		return Node{Kind: Bool, Bool: token, Line: p.line}, nil
	case string:
		return Node{Kind: Text, Text: token, Line: p.line}, nil
	case json.Number:
		x, err := token.Float64()
		if err != nil {
			return Node{}, fmt.Errorf("line %d: the number %.40s is beyond the limit of 1e308", p.line, token)
		}
		return Node{Kind: Number, Number: x, Line: p.line}, nil
	case json.Delim:
		if token == '{' {
			return p.collection(Object, depth)
		}
		return p.collection(List, depth)
	}
	return Node{Line: p.line}, nil
}

// collection reads a list or an object after its opening bracket.
func (p *jsonParser) collection(kind Kind, depth int) (Node, error) {
	node, keys := Node{Kind: kind, Line: p.line}, keySet{}
	for p.more() {
		key := ""
		if kind == Object {
			token, err := p.token()
			if err != nil {
				return Node{}, err
			}
			key, _ = token.(string)
			if err := keys.add(key, p.line); err != nil {
				return Node{}, err
			}
		}
		line := p.line
		item, err := p.value(depth + 1)
		if err != nil {
			return Node{}, err
		}
		item.Key = key
		item.Line = line
		node.Items = append(node.Items, item)
	}
	_, err := p.token()
	return node, err
}
