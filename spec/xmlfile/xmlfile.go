// Package xmlfile reads an XML file, in whatever encoding it declares, into a small tree that
// knows its line numbers. Its errors leave out the file's name, which the caller adds.
package xmlfile

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/kendall-queueing/kendall/internal/lazy"
	"github.com/kendall-queueing/kendall/spec/text"
)

// The limits of an XML file.
const (
	maxBytes = 128 << 20
	maxDepth = 256
	// maxNodes counts elements and attributes.
	maxNodes = 8_000_000
)

// Read returns the root element of a file, which may be gzipped. Entities that a file defines
// for itself are refused, and nothing outside the file is fetched.
func Read(path string) (*Element, error) {
	content, err := readText(path)
	if err != nil {
		return nil, err
	}
	root, err := parse(content)
	var syntax *xml.SyntaxError
	if errors.As(err, &syntax) {
		return nil, fmt.Errorf("line %d: the XML is malformed: %s", syntax.Line, syntax.Msg)
	}
	return root, err
}

var declaration = lazy.Regexp(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)["']`)

// readText decodes the file. It ignores a declared code page if the bytes are valid non-ASCII UTF-8, because editors
// often convert a file and leave its declaration unchanged.
func readText(path string) ([]byte, error) {
	content, guessed, err := text.ReadFile(path, maxBytes)
	if err != nil {
		return nil, err
	}
	name := ""
	if match := declaration().FindSubmatch(content); match != nil {
		name = strings.ToLower(string(match[1]))
	}
	unicode := !guessed && bytes.ContainsFunc(content, func(c rune) bool { return c >= utf8.RuneSelf })
	if name != "" && !strings.HasPrefix(name, "utf") && !unicode {
		content, guessed, err = decode(path, name)
	}
	if err == nil && guessed {
		err = errors.New(`it is not UTF-8; save it as UTF-8, or name its code page in the first line, as in <?xml version="1.0" encoding="windows-1252"?>`)
	}
	return content, err
}

func decode(path, encoding string) (content []byte, guessed bool, err error) {
	file, err := text.Open(path, maxBytes)
	if err != nil {
		return nil, false, err
	}
	defer file.Close()
	decoded, err := file.Text(encoding)
	if err != nil {
		return nil, false, err
	}
	content, err = io.ReadAll(decoded)
	return content, decoded.Guessed(), err
}

// openElement is an element whose end tag is still to come.
type openElement struct {
	*Element
	text []byte
}

func parse(content []byte) (*Element, error) {
	if len(bytes.TrimSpace(content)) == 0 {
		return nil, errors.New("it is empty")
	}
	if !bytes.HasPrefix(bytes.TrimSpace(content), []byte("<")) {
		return nil, errors.New("it is not XML")
	}
	// The equals signs bound the attributes of malformed text too: the decoder allocates all those of a tag before it returns.
	if bytes.Count(content, []byte("=")) > maxNodes || countNodes(content) > maxNodes {
		return nil, errTooMany
	}
	decoder := xml.NewDecoder(bytes.NewReader(content))
	decoder.Entity = xml.HTMLEntity
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	document := &Element{}
	stack := []openElement{{Element: document}}
	for nodes := 0; nodes <= maxNodes; {
		line, _ := decoder.InputPos()
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return onlyChild(document)
		}
		if err != nil {
			return nil, err
		}
		top := &stack[len(stack)-1]
		switch token := token.(type) {
		case xml.StartElement:
			if len(stack) > maxDepth {
				return nil, fmt.Errorf("line %d: elements are nested deeper than the limit of %d", line, maxDepth)
			}
			child := &Element{Name: token.Name.Local, Line: line, attributes: token.Attr}
			top.Children = append(top.Children, child)
			stack = append(stack, openElement{Element: child})
			nodes += 1 + len(token.Attr)
		case xml.CharData:
			top.text = append(top.text, token...)
		case xml.EndElement:
			top.Text = string(bytes.TrimSpace(top.text))
			stack = stack[:len(stack)-1]
		}
	}
	return nil, errTooMany
}

var errTooMany = fmt.Errorf("it has more than the limit of %d elements and attributes", maxNodes)

func onlyChild(document *Element) (*Element, error) {
	switch len(document.Children) {
	case 0:
		return nil, errors.New("it holds no XML element")
	case 1:
		return document.Children[0], nil
	}
	second := document.Children[1]
	return nil, second.Errorf("<%s> follows the end of the document; keep one document in a file", second.Name)
}
