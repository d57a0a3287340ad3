package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/kendall-queueing/kendall/compile"
	"github.com/kendall-queueing/kendall/engine"
)

type slurmFlags struct{}

func (f *slurmFlags) registerSlurm(*cobra.Command) {}

// onSlurm fills the cache through a job array; the plain run that follows assembles the report.
func (f *runFlags) onSlurm(context.Context, string, *compile.Graph, engine.Options) error {
	return errors.New("--executor slurm is not available in this build")
}
