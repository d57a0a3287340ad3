// Package refusal gathers what an importer cannot translate, so that all of it is reported at once.
package refusal

import (
	"errors"
	"fmt"
)

const mostShown = 50

// List holds problems in the order in which they were found, each once. The zero List is empty.
type List struct {
	shown []error
	known map[string]bool
}

// Add records a problem, unless it is nil.
func (l *List) Add(problem error) {
	if problem == nil || l.known[problem.Error()] {
		return
	}
	if l.known == nil {
		l.known = map[string]bool{}
	}
	l.known[problem.Error()] = true
	if len(l.shown) < mostShown {
		l.shown = append(l.shown, problem)
	}
}

// Empty reports whether there is no problem.
func (l *List) Empty() bool { return len(l.known) == 0 }

// Err gives the first problems, one to a line and each after the prefix, and counts the rest. It is nil if there are none.
func (l *List) Err(prefix string) error {
	var lines []error
	for _, problem := range l.shown {
		lines = append(lines, fmt.Errorf("%s%w", prefix, problem))
	}
	if more := len(l.known) - len(l.shown); more > 0 {
		lines = append(lines, fmt.Errorf("%sand %d more", prefix, more))
	}
	return errors.Join(lines...)
}
