package spec

import (
	"bytes"
	"path/filepath"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"

	"github.com/kendall-queueing/kendall/internal/document"
	"github.com/kendall-queueing/kendall/spec/text"
)

// documentParser gives the parser for a variable file whose name says JSON or YAML, or nil.
func documentParser(path string) func(string) (document.Node, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".json":
		return document.ParseJSON
	case ".yaml", ".yml":
		return document.ParseYAML
	}
	return nil
}

// IsDocument says whether a variable file's name ends as that of JSON or YAML does.
func IsDocument(path string) bool { return documentParser(path) != nil }

// parseDocument reads variables from a file of JSON or YAML.
func (s Sources) parseDocument(path string) ([]*Attribute, Diagnostics) {
	source, guessedEncoding, err := text.ReadFile(path, MaxSourceBytes)
	if err != nil {
		return nil, unreadable(path, err)
	}
	s[path] = source
	if len(bytes.TrimSpace(source)) == 0 {
		return nil, Diagnostics{Warning.At(hcl.Range{}, "Empty variable file", "%s is empty, so it sets no variable. Check that it was saved whole.", path)}
	}
	root, err := documentParser(path)(string(source))
	if err != nil {
		return nil, unreadable(path, err)
	}
	if root.Kind != document.Object && root.Kind != document.Null {
		return nil, Diagnostics{Mistake.At(hcl.Range{}, "Cannot read "+path, `It must hold one object with a key for each variable, such as {"calls": "135/h"}.`)}
	}
	lines := lineRanges(path, source)
	var found []*Attribute
	for _, item := range root.Items {
		place := lines[min(item.Line, len(lines))-1]
		found = append(found, &Attribute{Name: Normal(item.Key), NameRange: place, Expr: literalOf(item, place)})
	}
	if guessedEncoding {
		return found, notUTF8(path)
	}
	return found, nil
}

// lineRanges gives the range of each line of a file.
func lineRanges(path string, source []byte) (ranges []hcl.Range) {
	start := 0
	for i, line := range bytes.Split(source, []byte("\n")) {
		ranges = append(ranges, hcl.Range{
			Filename: path,
			Start:    hcl.Pos{Line: i + 1, Column: 1, Byte: start},
			End:      hcl.Pos{Line: i + 1, Column: 1 + len(line), Byte: start + len(line)},
		})
		start += len(line) + 1
	}
	return ranges
}

// literalOf writes a node as an expression. Its text is never a template.
func literalOf(node document.Node, place hcl.Range) hclsyntax.Expression {
	value := cty.NullVal(cty.DynamicPseudoType)
	switch node.Kind {
	case document.Null:
	case document.Bool:
		value = cty.BoolVal(node.Bool)
	case document.Number:
		value = cty.NumberFloatVal(node.Number)
	case document.Text:
		value = cty.StringVal(node.Text)
	case document.List:
		list := &hclsyntax.TupleConsExpr{SrcRange: place}
		for _, item := range node.Items {
			list.Exprs = append(list.Exprs, literalOf(item, place))
		}
		return list
	case document.Object:
		object := &hclsyntax.ObjectConsExpr{SrcRange: place}
		for _, item := range node.Items {
			key := &hclsyntax.LiteralValueExpr{Val: cty.StringVal(item.Key), SrcRange: place}
			object.Items = append(object.Items, hclsyntax.ObjectConsItem{KeyExpr: key, ValueExpr: literalOf(item, place)})
		}
		return object
	}
	return &hclsyntax.LiteralValueExpr{Val: value, SrcRange: place}
}
