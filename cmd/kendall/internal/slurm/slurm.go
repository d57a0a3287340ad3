// Package slurm runs the shards of a model as a Slurm job array, waits for them, and resubmits those that fail. It
// needs only sbatch, squeue and scancel, and a folder that the nodes share.
package slurm

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

const (
	// maxAttempts is the most times that a shard is submitted. Each attempt resumes from the cache.
	maxAttempts = 3
	// The interval between polls of the queue grows, so that short jobs end promptly and long ones put little load on
	// the controller.
	firstPause = 100 * time.Millisecond
	maxPause   = 10 * time.Second
	// maxOutage is how long squeue or sbatch may keep failing, as it does while a controller restarts.
	maxOutage = 10 * time.Minute
)

// Array describes the shards to run.
type Array struct {
	// Command is the program and its arguments; --shard and --workers are added to it.
	Command []string
	// WorkDir is where the command runs, and SharedDir where its logs may go. Both are absolute.
	WorkDir, SharedDir string
	Shards             int
	// SbatchArgs are the user's own options, which must have passed CheckArgs. No other text of the user's reaches
	// sbatch's command line.
	SbatchArgs []string
	// Log receives a line at each change of state, and Warn receives what the user must act on.
	Log, Warn func(string)
}

// run is the state of an array while it is running.
type run struct {
	Array
	client
	logs   string
	shards []shard
	// submissions counts the arrays that sbatch has accepted.
	submissions int
	// refusals counts the failures of sbatch since it last succeeded, and firstRefusal is the time of the first.
	refusals     int
	firstRefusal time.Time
	warnedOf     []job // the jobs that have been reported as held
}

// Run returns when every shard has finished. If it gives up or ctx is done, it cancels the shards that are still in
// the queue. It keeps the shards' logs only if a shard has failed for the last time.
func (a Array) Run(ctx context.Context) error {
	if err := os.MkdirAll(a.SharedDir, 0o777); err != nil {
		return err
	}
	logs, err := os.MkdirTemp(a.SharedDir, "kendall-")
	if err != nil {
		return err
	}
	r := &run{Array: a, client: client{name: filepath.Base(logs), userArgs: a.SbatchArgs}, logs: logs, shards: make([]shard, a.Shards)}
	for i := range r.shards {
		r.shards[i].index = i + 1
	}
	err = r.watch(ctx)
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	r.cancelRemaining(context.WithoutCancel(ctx))
	if failure := new(shardError); !errors.As(err, &failure) {
		_ = os.RemoveAll(logs) // leftover logs do no harm
	}
	return err
}

// watch submits shards and polls the queue until all are done.
func (r *run) watch(ctx context.Context) error {
	previous, lastAnswer := "", time.Now()
	for pause := firstPause; ; pause = min(pause+pause/4, maxPause) {
		if err := r.submitIdle(ctx); err != nil && (ctx.Err() != nil || !r.retriesAfter(err)) {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
		queue, err := r.queue(ctx, r.activeJobs())
		if err != nil {
			if errors.Is(err, errNoSlurm) || time.Since(lastAnswer) > maxOutage {
				return err
			}
			previous = r.logIfChanged(previous, "Slurm does not answer; trying again: "+err.Error())
			continue
		}
		lastAnswer = time.Now()
		if err := r.update(queue); err != nil {
			return err
		}
		r.warnOfHolds()
		line, done := r.progress()
		previous = r.logIfChanged(previous, line)
		if done {
			return nil
		}
	}
}

// logIfChanged logs a line unless it equals the previous one, and returns it.
func (r *run) logIfChanged(previous, line string) string {
	if line != previous {
		r.Log(line)
	}
	return line
}

// submitIdle submits, as one array, the shards that are neither done nor in the queue.
func (r *run) submitIdle(ctx context.Context) error {
	var idle []int
	for _, s := range r.shards {
		if !s.done && !s.queued() {
			idle = append(idle, s.index)
		}
	}
	if len(idle) == 0 {
		return nil
	}
	// The prefix keeps apart the files of two jobs that have the same number on different clusters.
	prefix := filepath.Join(r.logs, fmt.Sprintf("%d-", r.submissions+1))
	array, err := r.submit(ctx, idle, r.script(prefix))
	if err != nil {
		return err
	}
	r.submissions++
	r.refusals = 0
	for _, index := range idle {
		r.shards[index-1].job = array
		r.shards[index-1].files = fmt.Sprintf("%s%s_%d", prefix, array.number, index)
		r.shards[index-1].attempts++
	}
	r.Log(fmt.Sprintf("Slurm: submitted job %s, array %s", array, ranges(idle)))
	return nil
}

// retriesAfter records a failure of sbatch, and reports whether to submit again. Shards that are in the queue are never
// given up for it.
func (r *run) retriesAfter(err error) bool {
	if errors.Is(err, errNoSlurm) || errors.Is(err, errNoJobNumber) {
		return false
	}
	r.refusals++
	if r.refusals == 1 {
		r.firstRefusal = time.Now()
	}
	passing := passingFailure().MatchString(err.Error()) && time.Since(r.firstRefusal) < maxOutage
	// Options that sbatch has accepted before are unlikely to be at fault, whatever it says now.
	acceptedBefore := r.submissions > 0 && r.refusals < maxAttempts
	retries := passing || acceptedBefore || len(r.activeJobs()) > 0
	if retries && r.refusals == 1 {
		r.Log("Slurm did not take the job; trying again: " + err.Error())
	}
	return retries
}

// cancelRemaining cancels the jobs that may still be in the queue, and warns if it cannot.
func (r *run) cancelRemaining(ctx context.Context) {
	jobs := r.activeJobs()
	if err := r.cancel(ctx, jobs); err != nil {
		r.Warn("jobs may be left in Slurm's queue: " + err.Error())
	} else if len(jobs) > 0 {
		r.Log("Slurm: cancelled the remaining shards")
	}
}
