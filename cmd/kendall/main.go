// Command kendall evaluates HCL models of services, queues, networks and router ports, and writes CSV and Markdown.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/kendall-queueing/kendall/spec"
)

// The exit statuses.
const (
	statusCheckFailed = 1
	statusInvalid     = 2
	statusFailed      = 3
	statusInterrupted = 130
)

// exitError ends the program with a status. Its cause, if it has one, is printed.
type exitError struct {
	status int
	cause  error
}

func (e *exitError) Error() string { return fmt.Sprint(e.cause) }
func (e *exitError) Unwrap() error { return e.cause }

// runtimeFailure returns an error the exit status of a failure that neither the model nor the command line caused. It
// returns nil for nil.
func runtimeFailure(err error) error {
	if err == nil {
		return nil
	}
	return &exitError{statusFailed, err}
}

// version is set when a release is built.
var version string

func main() { os.Exit(execute(os.Args[1:])) }

func execute(args []string) (status int) {
	tuneGC()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second Ctrl-C kills at once
	found := new(findings)
	root := rootCommand(found)
	root.SetOut(stdout)
	root.SetArgs(protectExpression(root, args))
	command, err := root.ExecuteContextC(ctx)
	if err != nil {
		recoverFormat(command, args)
	}
	err = found.write(command, err)
	if errors.Is(err, context.Canceled) {
		return reportError(err)
	}
	if lost := stdout.finish(); lost != nil {
		if !errors.Is(err, lost) {
			reportError(err)
		}
		err = runtimeFailure(fmt.Errorf("cannot write to standard output: %w", lost))
	}
	return reportError(err)
}

// classify gives the exit status for an error, and what is still to be said of it, which may be nil.
func classify(err error) (status int, cause error) {
	if err == nil {
		return 0, nil
	}
	if errors.Is(err, context.Canceled) {
		return statusInterrupted, err
	}
	if explained, ok := errors.AsType[*spec.Error](err); ok {
		if explained.Invalid() {
			return statusInvalid, explained
		}
		return statusFailed, explained
	}
	if exit, ok := errors.AsType[*exitError](err); ok {
		return exit.status, exit.cause
	}
	return statusInvalid, err
}

// reportError prints an error, if there is one, and returns the exit status for it.
func reportError(err error) int {
	status, cause := classify(err)
	_, explained := errors.AsType[*spec.Error](cause)
	switch {
	case status == statusInterrupted:
		fmt.Fprintln(stderr, "Interrupted. Earlier results are as they were.")
	case explained:
		fmt.Fprintln(stderr, cause)
	case cause != nil:
		fmt.Fprintln(stderr, "Error:", printable(cause.Error()))
	}
	return status
}

func rootCommand(found *findings) *cobra.Command {
	root := &cobra.Command{
		Use:   "kendall",
		Short: "Evaluate models of services, queues, networks and router ports",
		Long: `Kendall evaluates HCL models of services, queues, networks and router ports:
exactly where theory allows, by simulation elsewhere. It writes CSV and Markdown.

A model is one .hcl file, or every .hcl file of one folder. For run, validate
and fmt, DIR/... stands for every model in and below a folder.

Exit status: 0 done; 1 a check failed, --check found stale files, or --strict a
warning; 2 the model, its data or the command line is invalid; 3 an evaluation
failed, or output was lost; 130 interrupted. Of several models, the highest.`,
		Example: `  kendall init desk
  kendall run desk
  kendall eval 'erlang_c(4.5, 8)'`,
		Version: programVersion(), SilenceErrors: true, SilenceUsage: true,
	}
	root.SetVersionTemplate("kendall {{.Version}}\n")
	root.SetFlagErrorFunc(func(c *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, c.CommandPath())
	})
	root.AddCommand(runCommand(found), validateCommand(found), planCommand(found), evalCommand(found), fmtCommand(found), initCommand(), diffCommand(found), importCommand())
	root.AddCommand(lspCommand(), serveCommand())
	return root
}

func programVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		return info.Main.Version
	}
	return version
}
