// Package quote writes other tools' names as HCL, for the importers.
package quote

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/kendall-queueing/kendall/internal/lazy"
	"github.com/kendall-queueing/kendall/spec/address"
)

// String writes text as an HCL string for a file that people will read. It is address.Quote, with each
// invisible character then spelt by its code so that an imported name cannot hide or reorder the text around it.
func String(text string) string {
	var b strings.Builder
	for _, r := range address.Quote(text) {
		switch {
		case unicode.IsPrint(r):
			b.WriteRune(r)
		case r > 0xffff:
			fmt.Fprintf(&b, `\U%08x`, r)
		default:
			fmt.Fprintf(&b, `\u%04x`, r)
		}
	}
	return b.String()
}

var identifier = lazy.Regexp(`^[A-Za-z_][A-Za-z0-9_]*$`)

// Key writes the key of an object, bare where that is safe.
func Key(name string) string {
	if identifier().MatchString(name) && !slices.Contains([]string{"for", "null", "true", "false", "inf"}, name) {
		return name
	}
	return String(name)
}
