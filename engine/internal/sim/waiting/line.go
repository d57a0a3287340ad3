// Package waiting holds the simulator's waiting lines: one type for each order of service.
package waiting

import (
	"fmt"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// Job is what a discipline may know of a job.
type Job struct {
	Priority float64 // of its class, or the rank of its mean under SEPT and LEPT; the least goes first
	Work     float64 // left to do
	Sequence int     // its number in the order of admission, which it keeps when it waits again
}

// Line is the jobs that wait for a group of servers. T is the caller's own record of a job.
type Line[T any] interface {
	// Push adds a job.
	Push(n *Node[T], job Job)
	// Pop removes the job that is to be served next. The line must not be empty.
	Pop() *Node[T]
	// Remove takes out a job that leaves without service.
	Remove(n *Node[T])
}

// Ranker is a line whose order also applies to the jobs in service, so that it can preempt.
type Ranker interface {
	// Rank places a job. The least rank goes first, and among equals the first admitted.
	Rank(job Job) float64
}

// New gives an empty line for a discipline. It calls random only if the discipline draws random numbers.
// Fair queueing needs a [Scheduler] instead.
func New[T any](discipline model.Discipline, random func() *dist.Rand) (Line[T], error) {
	switch discipline {
	case model.FIFO, model.RoundRobin, model.PS, model.GPS:
		// Under round robin a job joins the back after each turn. Under processor sharing it waits
		// only while no server is at hand.
		return &firstInFirstOut[T]{}, nil
	case model.LIFO:
		return &lastInFirstOut[T]{}, nil
	case model.SIRO:
		return &randomOrder[T]{random: random()}, nil
	case model.SJF, model.SRPT:
		return &shortestFirst[T]{}, nil
	case model.LJF:
		return &longestFirst[T]{}, nil
	case model.Priority, model.SEPT, model.LEPT:
		return &byPriority[T]{}, nil
	default:
		return nil, fmt.Errorf("the simulator has no discipline %q", discipline)
	}
}

// firstInFirstOut serves jobs in the order in which they joined the line.
type firstInFirstOut[T any] struct{ List[T] }

func (l *firstInFirstOut[T]) Push(n *Node[T], _ Job) { l.Append(n) }

// lastInFirstOut serves the job that was admitted last.
type lastInFirstOut[T any] struct{ Heap[T] }

func (l *lastInFirstOut[T]) Rank(job Job) float64     { return -float64(job.Sequence) }
func (l *lastInFirstOut[T]) Push(n *Node[T], job Job) { l.Insert(n, l.Rank(job), job.Sequence) }

// shortestFirst serves the job with the least work left.
type shortestFirst[T any] struct{ Heap[T] }

func (l *shortestFirst[T]) Rank(job Job) float64     { return job.Work }
func (l *shortestFirst[T]) Push(n *Node[T], job Job) { l.Insert(n, l.Rank(job), job.Sequence) }

// longestFirst serves the job with the most work.
type longestFirst[T any] struct{ Heap[T] }

func (l *longestFirst[T]) Rank(job Job) float64     { return -job.Work }
func (l *longestFirst[T]) Push(n *Node[T], job Job) { l.Insert(n, l.Rank(job), job.Sequence) }

// byPriority serves the job whose class has the least priority number.
type byPriority[T any] struct{ Heap[T] }

func (l *byPriority[T]) Rank(job Job) float64     { return job.Priority }
func (l *byPriority[T]) Push(n *Node[T], job Job) { l.Insert(n, l.Rank(job), job.Sequence) }

// randomOrder serves each waiting job with the same probability.
type randomOrder[T any] struct {
	Heap[T]
	random *dist.Rand
}

func (l *randomOrder[T]) Push(n *Node[T], job Job) { l.Insert(n, 0, job.Sequence) }

func (l *randomOrder[T]) Pop() *Node[T] {
	n := l.nodes[l.random.IntN(len(l.nodes))]
	l.Remove(n)
	return n
}
