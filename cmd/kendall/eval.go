package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kendall-queueing/kendall/cmd/kendall/internal/outcome"
	"github.com/kendall-queueing/kendall/engine"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/internal/lazy"
	"github.com/kendall-queueing/kendall/report"
	"github.com/kendall-queueing/kendall/spec"
	"github.com/kendall-queueing/kendall/spec/unit"
)

func evalCommand(found *findings) *cobra.Command {
	f := modelFlags{found: found}
	var path string
	c := &cobra.Command{
		Use:   "eval [--model PATH] EXPR",
		Short: "Print the value of one expression, solving only what it needs",
		Long: `Print the value of one expression, solving only what it needs.

Numbers are in base units, as in results.csv. Without --model, an expression that
names a block reads the model in the current folder.`,
		Example: `  kendall eval '"1500B" / "10Mbit/s"'
  kendall eval 'quantile(exponential("36min"), 0.9)'
  kendall eval --model desk.hcl --var agents=9 'cdf(queue.desk.time_to_start, "20s")'`,
		Args: cobra.ExactArgs(1),
		RunE: func(c *cobra.Command, args []string) error {
			return f.withTimeout(c.Context(), func(ctx context.Context) error { return f.eval(ctx, path, args[0]) })
		},
	}
	f.register(c)
	f.registerSolving()
	found.registerFormat(c, jsonFormat)
	c.Flags().StringVar(&path, "model", "", "the model at `PATH` (default: the current folder)")
	return c
}

// flagSyntax matches the flags of eval, known or misspelt. Its only short flag is -h.
var flagSyntax = lazy.Regexp(`^(-h$|--[A-Za-z])`)

// protectExpression moves an expression of eval that starts with a minus sign behind "--", where it is not taken for a
// flag. It returns other command lines as they are.
func protectExpression(root *cobra.Command, args []string) []string {
	command, _, err := root.Find(args)
	if err != nil || command.Name() != "eval" || slices.Contains(args, "--") {
		return args
	}
	var others, expressions []string
	isValue := false // of the flag before
	for _, arg := range args {
		if !isValue && strings.HasPrefix(arg, "-") && !flagSyntax().MatchString(arg) {
			expressions = append(expressions, arg)
			continue
		}
		others = append(others, arg)
		name, isLong := strings.CutPrefix(arg, "--")
		flag := command.Flags().Lookup(name)
		isValue = !isValue && isLong && flag != nil && flag.NoOptDefVal == ""
	}
	return slices.Concat(others, []string{"--"}, expressions)
}

func (f *modelFlags) eval(ctx context.Context, path, source string) error {
	options, err := f.options()
	if err != nil {
		return err
	}
	if path == "" && needsModel(source) {
		path = "."
	}
	return f.eachModel(ctx, []string{path}, func(m *outcome.Model) error { return f.evalIn(ctx, m, source, options) })
}

func (f *modelFlags) evalIn(ctx context.Context, m *outcome.Model, source string, options engine.Options) error {
	graph, options, err := f.loadModel(ctx, m, options)
	if err != nil {
		return err
	}
	var stopProgress func()
	options.Progress, stopProgress = startProgress(f.quiet)
	value, err := runAbandonable(ctx, func() (*result.Run, error) { return engine.Eval(ctx, graph, source, options) })
	stopProgress()
	if err != nil {
		return err
	}
	m.Run = *value
	if f.found.format != jsonFormat {
		printRows(value.Outputs[0].Rows)
	}
	report.Problems(stderr, value, useColor(os.Stderr))
	return nil
}

func printRows(rows []result.Row) {
	for _, row := range rows {
		line := printable(formatCell(row.Cell))
		if row.Metric != "" {
			line = spec.Printable(row.Metric) + " = " + line
		}
		fmt.Fprintln(data(), line)
	}
}

// needsModel reports whether an expression names something that only a model could declare.
func needsModel(source string) bool {
	syntax, diagnostics := spec.Sources{}.ParseExpression("", source)
	if diagnostics != nil {
		return false
	}
	for _, reference := range syntax.Variables() {
		if len(reference) > 1 {
			return true
		}
	}
	return false
}

// formatCell formats a value in base units, with twelve digits.
func formatCell(c result.Cell) string {
	switch c.Kind {
	case result.Number:
		text := unit.FormatDigits(c.Number, unit.None, 12)
		if c.Simulated {
			text += " ± " + unit.FormatDigits(c.CI, unit.None, 3)
		}
		return strings.TrimSpace(text + " " + c.Dim.Base())
	case result.Flag:
		return strconv.FormatBool(c.Number != 0)
	case result.Text:
		return c.Text
	}
	return "null"
}
