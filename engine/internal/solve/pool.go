package solve

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/sourcegraph/conc"
)

// Pool bounds the goroutines that compute. The caller of Each always works itself and takes on
// helpers only as slots come free, so nested calls cannot deadlock.
type Pool struct{ spare chan struct{} }

// NewPool makes a pool of that many workers, the first caller included.
func NewPool(workers int) *Pool {
	p := &Pool{spare: make(chan struct{}, 1<<20)}
	for range workers - 1 {
		p.spare <- struct{}{}
	}
	return p
}

// Each runs work(0) … work(n−1), started in order. It starts nothing after an error,
// and returns the error of the lowest index, so the outcome does not depend on timing.
func (p *Pool) Each(ctx context.Context, n int, work func(i int) error) error {
	var (
		next, helping atomic.Int64
		mu            sync.Mutex
		first         error
		firstAt       = n
		helpers       conc.WaitGroup
		started       = make(chan struct{}) // closed once no work is left to start
		drain         func()
	)
	allStarted := sync.OnceFunc(func() { close(started) })
	recruit := func() {
		select {
		case <-started:
		case <-p.spare:
			defer func() { p.spare <- struct{}{} }()
			helping.Add(1)
			defer helping.Add(-1)
			drain()
		}
	}
	drain = func() {
		defer allStarted()
		if int(next.Load()) < n-1 {
			helpers.Go(recruit)
		}
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			err := ctx.Err()
			if err == nil {
				err = work(i)
			}
			if err != nil {
				next.Store(int64(n))
				mu.Lock()
				if i < firstAt {
					first, firstAt = err, i
				}
				mu.Unlock()
			}
		}
	}
	drain()
	if helping.Load() > 0 {
		p.Idle(helpers.Wait)
	} else {
		helpers.Wait()
	}
	return first
}

// Idle lends the caller's slot to others while it waits.
func (p *Pool) Idle(wait func()) {
	p.spare <- struct{}{}
	// Taking the slot back must not block: its borrower may be waiting for this caller.
	defer func() {
		select {
		case <-p.spare:
		default:
			go func() { <-p.spare }()
		}
	}()
	wait()
}
