package slurm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kendall-queueing/kendall/internal/lazy"
)

// cancelTimeout bounds how long Ctrl-C waits for a controller that does not answer.
const cancelTimeout = 15 * time.Second

var errNoSlurm = errors.New("run this where Slurm's commands are installed, such as on a login node")

// errNoJobNumber says that sbatch succeeded, and yet its job cannot be followed.
var errNoJobNumber = errors.New("instead of a job number")

// client runs Slurm's commands.
type client struct {
	name     string   // of the jobs, unless the user gives one
	userArgs []string // for sbatch
	// mayHaveSubmitted records that sbatch failed or was interrupted, and may have created a job whose number is
	// unknown.
	mayHaveSubmitted bool
}

// job identifies a submitted array. Each cluster numbers its own jobs, and sbatch chooses the cluster anew at each
// submission. The cluster is empty for the default one.
type job struct{ number, cluster string }

func (j job) String() string {
	if j.cluster == "" {
		return j.number
	}
	return j.number + " on " + j.cluster
}

// taskID identifies one task of an array. Its index is as squeue prints it.
type taskID struct {
	job
	index string
}

// onClusters returns a command's arguments, after the option that selects the clusters if there are any.
func onClusters(clusters string, args ...string) []string {
	if clusters == "" {
		return args
	}
	return append([]string{"--clusters=" + clusters}, args...)
}

// numbersByCluster groups the numbers of jobs by their cluster.
func numbersByCluster(jobs []job) map[string][]string {
	numbers := map[string][]string{}
	for _, j := range jobs {
		numbers[j.cluster] = append(numbers[j.cluster], j.number)
	}
	return numbers
}

// runCommand runs one of Slurm's commands with the given standard input, and returns its standard output.
func runCommand(ctx context.Context, input, program string, args ...string) (string, error) {
	command := exec.CommandContext(ctx, program, args...)
	command.Env = environment()
	var stderr bytes.Buffer
	command.Stdin = strings.NewReader(input)
	command.Stderr = &stderr
	command.WaitDelay = time.Second
	out, err := command.Output()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return "", fmt.Errorf("%s is not on the PATH: %w", program, errNoSlurm)
	case err != nil:
		return "", fmt.Errorf("%s: %w: %s", program, err, printable(strings.Join(strings.Fields(stderr.String()), " ")))
	}
	return string(out), nil
}

var submitted = lazy.Regexp(`(?m)^([0-9]+)(?:;([[:graph:]]+))?$`)

// passingFailure matches what sbatch says when the controller or its database is busy, restarting or out of reach.
// The exit status is the same for every failure.
var passingFailure = lazy.Regexp(`(?i)timed out|temporarily|try again|unable to contact|connection (refused|reset|failure)|` +
	`communication|zero bytes|standby mode|queue full|problem talking to the database`)

// submit submits an array of the tasks with these indices.
func (c *client) submit(ctx context.Context, indices []int, script string) (job, error) {
	args := slices.Concat([]string{"--parsable", "--array=" + ranges(indices), "--job-name=" + c.name, "--output=/dev/null"}, c.userArgs)
	out, err := runCommand(ctx, script, "sbatch", args...)
	if err != nil {
		c.mayHaveSubmitted = c.mayHaveSubmitted || !errors.Is(err, errNoSlurm)
		return job{}, err
	}
	found := submitted().FindStringSubmatch(out)
	if found == nil {
		c.mayHaveSubmitted = true
		return job{}, fmt.Errorf("sbatch printed %q %w", out, errNoJobNumber)
	}
	return job{number: found[1], cluster: found[2]}, nil
}

// queue returns the tasks of the given arrays that Slurm still knows.
func (c *client) queue(ctx context.Context, jobs []job) (map[taskID]task, error) {
	tasks := map[taskID]task{}
	for cluster, numbers := range numbersByCluster(jobs) {
		args := onClusters(cluster, "--noheader", "--array", "--states=all", "--format=%F_%K|%T|%r", "--jobs="+strings.Join(numbers, ","))
		out, err := runCommand(ctx, "", "squeue", args...)
		// squeue fails if Slurm has forgotten the job. Only its message tells that from other failures.
		if err != nil && !strings.Contains(err.Error(), "Invalid job id") {
			return nil, err
		}
		for line := range strings.Lines(out) {
			if fields := strings.SplitN(strings.TrimSpace(printable(line)), "|", 3); len(fields) == 3 {
				number, index, _ := strings.Cut(fields[0], "_")
				tasks[taskID{job{number, cluster}, index}] = task{state: fields[1], reason: fields[2]}
			}
		}
	}
	return tasks, nil
}

// cancel cancels the given jobs, and any that a failed sbatch has created.
func (c *client) cancel(ctx context.Context, jobs []job) error {
	ctx, stop := context.WithTimeout(ctx, cancelTimeout)
	defer stop()
	var failures error
	for cluster, numbers := range numbersByCluster(jobs) {
		_, err := runCommand(ctx, "", "scancel", append(onClusters(cluster, "--quiet"), numbers...)...)
		failures = errors.Join(failures, err)
	}
	if c.mayHaveSubmitted {
		// The error is ignored: most likely there is no such job, and whatever made sbatch fail makes this fail too.
		_, _ = runCommand(ctx, "", "scancel", onClusters(requestedClusters(c.userArgs), "--quiet", "--name="+c.name)...)
	}
	return failures
}

// ranges writes ascending indices as sbatch reads them: 1-3,7.
func ranges(indices []int) string {
	var parts []string
	for start, end := 0, 0; start < len(indices); start = end + 1 {
		for end = start; end+1 < len(indices) && indices[end+1] == indices[end]+1; {
			end++
		}
		part := strconv.Itoa(indices[start])
		if end > start {
			part += "-" + strconv.Itoa(indices[end])
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ",")
}
