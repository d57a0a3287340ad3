// Package words puts counts into English, for messages and reports.
package words

import (
	"strconv"
	"strings"
)

// Noun gives a regular noun in the form that goes with the number n.
func Noun(n int, singular string) string {
	switch {
	case n == 1:
		return singular
	case strings.HasSuffix(singular, "s"):
		return singular + "es"
	}
	return singular + "s"
}

// Count gives a number of things, such as "1 check" or "3 classes".
func Count(n int, singular string) string { return strconv.Itoa(n) + " " + Noun(n, singular) }
