package slurm

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/internal/lazy"
)

// reservedOptions are the options of sbatch that would keep Kendall from submitting and following the array.
var reservedOptions = []string{"--array", "--wrap", "--wait", "--test-only", "--quiet"}

// reservedLetter matches their short forms, which may follow other letters that take no value, as in -HW.
var reservedLetter = lazy.Regexp(`^-[HOsv]*[aWQ]`)

// CheckArgs rejects the reserved options in every spelling. sbatch takes any unique beginning of a long option.
func CheckArgs(args []string) error {
	for _, arg := range args {
		option, _, _ := strings.Cut(arg, "=")
		begins := func(reserved string) bool { return len(option) > len("--") && strings.HasPrefix(reserved, option) }
		if slices.ContainsFunc(reservedOptions, begins) || reservedLetter().MatchString(arg) {
			return fmt.Errorf("--sbatch-arg cannot pass %s: Kendall submits and follows the array itself, and --shards sets its size", option)
		}
	}
	return nil
}

// clustersOption matches the option that lists the clusters to choose from, among arguments joined by line feeds.
var clustersOption = lazy.Regexp(`(?m)^(?:--clusters?[=\n]|-M\n?)(.+)$`)

// requestedClusters returns the comma-separated clusters that sbatch may submit to, or "" for the default.
func requestedClusters(args []string) string {
	found := clustersOption().FindAllStringSubmatch(strings.Join(args, "\n"), -1)
	if len(found) == 0 {
		return os.Getenv("SBATCH_CLUSTERS")
	}
	return found[len(found)-1][1]
}

// reservedVariables stand for options that Kendall sets or forbids, or change the exit status of a failure. The counts
// of processors are those of a job that Kendall itself runs in, and a shard would take them for its own.
var reservedVariables = []string{
	"SBATCH_WAIT", "SBATCH_ARRAY_INX", "SBATCH_JOB_NAME", "SBATCH_INPUT", "SBATCH_OUTPUT", "SBATCH_ERROR",
	"SLURM_EXIT_ERROR", "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE",
}

// environment returns the environment for Slurm's commands. It lacks the reserved variables, and those that would
// filter what squeue lists and what scancel cancels. A site's defaults, such as SBATCH_ACCOUNT, stay.
func environment() []string {
	return slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return slices.Contains(reservedVariables, name) || strings.HasPrefix(name, "SQUEUE_") || strings.HasPrefix(name, "SCANCEL_")
	})
}
