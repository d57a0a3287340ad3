package engine

import (
	"github.com/kendall-queueing/kendall/compile"
	"github.com/kendall-queueing/kendall/engine/result"
)

// share does one shard's part of the work. Searches are handed out whole; the rest is divided as it is met.
func (r *run) share(wanted []bool) error {
	return r.pool.Each(r.ctx, len(r.graph.Order), func(i int) error {
		task := r.graph.Order[i]
		t := r.graph.Tasks[task]
		if !wanted[task] || t.Kind == compile.Search && i%r.shards != r.shard {
			return nil
		}
		if !t.Solves() && r.readsStudy(t) {
			return nil // left to the run that assembles the results
		}
		err := r.root.settle(task, t, &result.Run{})
		if err == nil && t.Kind == compile.Model && r.root.slots[task].basis.simulated() {
			err = r.root.report(task, t, &result.Run{})
		}
		// A failure of the model is for that run to report; it must not look like a failure of the shard.
		if err != nil && r.ctx.Err() == nil {
			return r.cache.Trouble()
		}
		return err
	})
}

func (r *run) readsStudy(t *compile.Task) bool {
	for task, needed := range r.graph.Needed(t.Reads) {
		if kind := r.graph.Tasks[task].Kind; needed && (kind == compile.Sweep || kind == compile.Search) {
			return true
		}
	}
	return false
}
