package document

import "strings"

// A parser takes seconds and gigabytes to reach maxNodes. These functions count values in the text alone, and never too many.

// countJSON refuses JSON with more than maxNodes values.
func countJSON(source string) error {
	b, line := budget{nodes: 1}, 1
	for i := 0; i < len(source); i++ {
		switch source[i] {
		case '\n':
			line++
		case '"':
			i = closingQuote(source, i)
		case ',', '[', '{':
			if startsItem(source[i+1:]) {
				if err := b.spend(line, 0); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// startsItem reports whether the text after a comma or an opening bracket begins with an item.
func startsItem(rest string) bool {
	rest = strings.TrimLeft(rest, " \t\r\n")
	return rest != "" && rest[0] != ']' && rest[0] != '}'
}

// closingQuote gives the index of the quote that ends the string at start, or the length of the text.
func closingQuote(source string, start int) int {
	for i := start + 1; i < len(source); i++ {
		if source[i] == source[start] {
			return i
		}
		if source[i] == '\\' && source[start] == '"' {
			i++
		}
	}
	return len(source)
}

// countYAML refuses YAML with more than maxNodes items of lists and objects. It stops at a block of text, which may hold anything.
func countYAML(source string) error {
	var b budget
	line, depth := 1, 0 // of brackets
	atValue := true     // a value may begin here, so a quote or a bracket is no part of plain text
	for i := 0; i < len(source); i++ {
		c, item := source[i], false
		switch {
		case c == '\n':
			line++
			atValue = atValue || depth == 0
		case isSpace(source, i):
		case c == '#' && isSpace(source, i-1):
			comment, _, _ := strings.Cut(source[i:], "\n")
			i += len(comment) - 1
		case atValue && strings.IndexByte("|>", c) >= 0:
			return nil
		case atValue && (c == '"' || c == '\''):
			end := closingQuote(source, i)
			line += strings.Count(source[i:end], "\n")
			i = end
		case atValue && (c == '&' || c == '!'): // An anchor or a tag comes before its value.
			for !isSpace(source, i+1) {
				i++
			}
		case (c == '[' || c == '{') && (atValue || depth > 0):
			depth++
			atValue = true
			item = startsItem(source[i+1:])
		case (c == ']' || c == '}') && depth > 0:
			depth--
		case c == ',' && depth > 0:
			atValue = true
			item = startsItem(source[i+1:])
		case (c == ':' || c == '-' && atValue) && isSpace(source, i+1):
			atValue = true
			item = depth == 0
		case atValue && c == ':': // as after the quoted key in {"a":1}
		default:
			atValue = false
		}
		if item {
			if err := b.spend(line, 0); err != nil {
				return err
			}
		}
	}
	return nil
}

// isSpace reports whether byte i is white space, or outside the text.
func isSpace(source string, i int) bool {
	return i < 0 || i >= len(source) || source[i] == ' ' || source[i] == '\n' || source[i] == '\t' || source[i] == '\r'
}
