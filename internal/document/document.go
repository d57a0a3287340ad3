// Package document reads JSON and YAML text into one kind of tree, which keeps the order of keys.
package document

import "fmt"

const (
	// MaxBytes bounds the text of a document.
	MaxBytes = 16 << 20
	// maxNodes bounds the values of a document. What an alias stands for counts each time.
	maxNodes = 2_000_000
	maxDepth = 200
)

// Kind is the type of a node.
type Kind uint8

// The kinds of node.
const (
	Null Kind = iota
	Bool
	Number
	Text
	List
	Object
)

// Node is one value of a document.
type Node struct {
	Kind   Kind
	Bool   bool
	Number float64
	Text   string
	// Items are those of a list, or the values of an object.
	Items []Node
	// Key is the node's name in the object that holds it.
	Key string
	// Line is where the node's key stands, or else the node itself, counted from 1.
	Line int
}

// budget counts the nodes of one document.
type budget struct{ nodes int }

// spend counts a node, and checks the limits.
func (b *budget) spend(line, depth int) error {
	b.nodes++
	switch {
	case b.nodes > maxNodes:
		return fmt.Errorf("line %d: the document holds more than the limit of %d values, with each alias written out; a trace block reads larger files", line, maxNodes)
	case depth > maxDepth:
		return fmt.Errorf("line %d: lists and objects nest deeper than the limit of %d, or an alias holds itself", line, maxDepth)
	}
	return nil
}

func checkLength(source string) error {
	if len(source) > MaxBytes {
		return fmt.Errorf("the text is longer than the limit of %d MiB; a trace block reads larger files", MaxBytes>>20)
	}
	return nil
}

// keySet holds the keys of one object.
type keySet map[string]bool

// add refuses a second use of a key, since either value could be the one meant.
func (s keySet) add(key string, line int) error {
	if s[key] {
		return fmt.Errorf("line %d: the key %.60q stands twice; remove or rename one", line, key)
	}
	s[key] = true
	return nil
}
