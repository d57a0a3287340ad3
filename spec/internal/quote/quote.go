// Package quote writes other tools' names as HCL, for the importers.
package quote

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// String writes text as an HCL string. A brace after $ or % is spelt by its code, so that it starts
// no template: doubling the sign is misread where several stand together.
func String(text string) string {
	var b strings.Builder
	last := '"'
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			b.WriteString(`\` + string(r))
		case r > 0xffff && !unicode.IsPrint(r):
			fmt.Fprintf(&b, `\U%08x`, r)
		case !unicode.IsPrint(r) || r == '{' && (last == '$' || last == '%'):
			fmt.Fprintf(&b, `\u%04x`, r)
		default:
			b.WriteRune(r)
		}
		last = r
	}
	return `"` + b.String() + `"`
}

var identifier = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)

// Key writes the key of an object, bare where that is safe.
func Key(name string) string {
	if identifier.MatchString(name) && !slices.Contains([]string{"for", "null", "true", "false", "inf"}, name) {
		return name
	}
	return String(name)
}
