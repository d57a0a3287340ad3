package expr

import (
	"errors"
	"slices"
)

// A window in which no job arrived has no wait, and no probability of loss. Its item of such a list is Absent. Whatever
// is computed from Absent is Absent too. What sums up a list, a for expression's if, and a check pass over it.

// ErrNoJobs is the error of an operation that needs the value of Absent.
var ErrNoJobs error = &NoAnswerError{Reason: "no job of its window has that result"}

// Absent is the result of a window that has no job for it. It is null.
var Absent = Missing(ErrNoJobs)

// IsAbsent says whether the value is Absent.
func (v Value) IsAbsent() bool { return v.Kind == Null && errors.Is(v.MissingReason(), ErrNoJobs) }

// presentItems gives the items of a list that are not Absent.
func (v Value) presentItems() []Value {
	return slices.DeleteFunc(slices.Clone(v.items()), Value.IsAbsent)
}

// runOnPresent runs a function of a list on the items that are not Absent. If there is none and the function needs one,
// its value is Absent.
func (site *callSite) runOnPresent(s *Scope, args []Value) (Value, error) {
	if args[0].Kind != List {
		args = []Value{NewList(args)} // the numbers given to min or max
	}
	present := args[0].presentItems()
	v, err := site.run(s, slices.Concat([]Value{NewList(present)}, args[1:]))
	if err != nil && len(present) == 0 {
		return Absent, nil
	}
	return v, err
}

// summarizesAbsent says whether a call that has met Absent can be made again without it.
func (site *callSite) summarizesAbsent(args []Value) bool {
	return site.function.signature.summary && (args[0].Kind == List || site.syntax.ExpandFinal)
}

// run runs the function on other arguments than those written.
func (site *callSite) run(s *Scope, args []Value) (Value, error) {
	s.call = call{Scope: s, site: site, args: args}
	v, err := site.function.run(&s.call)
	if s.call.err != nil {
		return v, s.call.err
	}
	return v, err
}
