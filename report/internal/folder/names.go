package folder

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// longestStem, in bytes, leaves room for a folder within Windows's 260 characters.
const longestStem = 100

// Names hands out file names that are valid and distinct on Linux, macOS and Windows.
// The zero value is ready to use.
type Names struct{ taken map[string]bool }

var indexToDot = strings.NewReplacer(`["`, ".", `"]`, "")

// Claim names a file after an address, which starts with a block type and so is no Windows device:
// queue.api["eu"] gives queue.api.eu.csv. A name that loses characters, or that differs from an
// earlier one only in case, ends in a hash of the address.
func (n *Names) Claim(address, extension string) string {
	plain := norm.NFC.String(indexToDot.Replace(address))
	stem := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '.' || r == '-' {
			return r
		}
		return '_'
	}, plain)
	stem = strings.ReplaceAll(stem, "..", "__")
	stem = strings.ToValidUTF8(stem[:min(len(stem), longestStem)], "")
	name := stem + extension
	for attempt := 0; n.taken[fold(name)] || attempt == 0 && stem != plain; attempt++ {
		hash := sha256.Sum256(fmt.Append(nil, address, attempt))
		name = fmt.Sprintf("%s-%x%s", stem, hash[:3], extension)
	}
	if n.taken == nil {
		n.taken = map[string]bool{}
	}
	n.taken[fold(name)] = true
	return name
}

func fold(name string) string { return strings.ToLower(strings.ToUpper(name)) }
