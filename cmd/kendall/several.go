package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/kendall-queueing/kendall/cmd/kendall/internal/models"
	"github.com/kendall-queueing/kendall/cmd/kendall/internal/outcome"
	"github.com/kendall-queueing/kendall/internal/words"
	"github.com/kendall-queueing/kendall/spec"
)

// findModels lists the models that the arguments name. A variable from outside then goes to those that declare it.
func (f *modelFlags) findModels(ctx context.Context, args []string) ([]string, error) {
	f.several = models.Several(args)
	if !f.several {
		return []string{pathOf(args)}, nil
	}
	paths, err := runAbandonable(ctx, func() ([]string, error) { return models.Find(args, f.varFiles) })
	if err == nil && len(f.vars)+len(f.varFiles) > 0 {
		f.sharedVariables, err = runAbandonable(ctx, func() ([]string, error) { return models.Variables(paths, f.varFiles), nil })
	}
	return paths, err
}

// eachModel works on one model after another, and goes on after one that fails. Its error has the worst exit status.
func (f *modelFlags) eachModel(ctx context.Context, paths []string, work func(*outcome.Model) error) error {
	worst := 0
	for _, path := range paths {
		m := &outcome.Model{Path: path, Strict: f.strict}
		f.found.Models = append(f.found.Models, m)
		if f.several {
			stderr.setHeading("In " + spec.Printable(path) + ":")
		}
		err := work(m)
		if err == nil && f.strict && m.Doubts() > 0 {
			fmt.Fprintf(stderr, "With --strict, the model fails on %s.\n", words.Count(m.Doubts(), "warning"))
			err = &exitError{status: statusCheckFailed}
		}
		if err != nil && errors.Is(err, ctx.Err()) {
			m.Status, _ = classify(runtimeFailure(ctx.Err()))
			return ctx.Err()
		}
		m.Status, m.Err = classify(err)
		worst = max(worst, reportError(err))
		stderr.setHeading("")
	}
	if f.several && !f.quiet {
		f.summarize()
	}
	if worst == 0 {
		return nil
	}
	return &exitError{status: worst}
}

// statusWords names the exit statuses of a model.
var statusWords = [...]string{0: "ok", statusCheckFailed: "failed", statusInvalid: "invalid", statusFailed: "unfinished"}

// summarize writes a line for each model, and the totals.
func (f *modelFlags) summarize() {
	var text strings.Builder
	var counts [len(statusWords)]int
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, m := range f.found.Models {
		counts[m.Status]++
		fmt.Fprintf(table, "%s\t%s\t%s\n", statusWords[m.Status], spec.Printable(m.Path), strings.Join(remarks(m), ", "))
	}
	_ = table.Flush() // A strings.Builder has no errors.
	for line := range strings.Lines(text.String()) {
		fmt.Fprintln(f.found.text(), strings.TrimSpace(line))
	}
	var totals []string
	for status, n := range counts {
		if n > 0 {
			totals = append(totals, fmt.Sprint(n, " ", statusWords[status]))
		}
	}
	fmt.Fprintf(f.found.text(), "\n%s: %s.\n", words.Count(len(f.found.Models), "model"), strings.Join(totals, ", "))
}

// remarks says in a few words each what there is to know of a model.
func remarks(m *outcome.Model) (parts []string) {
	passed, failedPoints := 0, 0
	for _, check := range m.Run.Checks {
		if check.Passed {
			passed++
		}
	}
	for _, sweep := range m.Run.Sweeps {
		failedPoints += sweep.Failed
	}
	add := func(applies bool, text string) {
		if applies {
			parts = append(parts, text)
		}
	}
	warnings := len(m.Run.Warnings) + len(m.Notices)
	add(len(m.Run.Checks) > 0, fmt.Sprintf("%d of %s passed", passed, words.Count(len(m.Run.Checks), "check")))
	add(failedPoints > 0, words.Count(failedPoints, "point")+" failed")
	add(warnings > 0, words.Count(warnings, "warning"))
	add(m.Stale != nil, "stale results")
	return parts
}
