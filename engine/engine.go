// Package engine runs a task graph: it picks a method for each model, evaluates tasks side by side,
// and gives the results as plain values.
package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync/atomic"

	"github.com/kendall-queueing/kendall/compile"
	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/cache"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec"
)

// DefaultCacheBytes is the size that the cache is trimmed to unless Options says otherwise.
const DefaultCacheBytes = 2 << 30

// Options are the settings of a run. The zero value solves everything on every processor, without a cache.
type Options struct {
	// Method, if set, overrides each block's method and solver.
	Method Method
	// Targets, if set, limits the run to these blocks and what they read: "queue.desk", "sweep.staffing".
	Targets []string
	Workers int
	// Cache is the folder for the results of expensive tasks, and CacheBytes its size limit.
	Cache      string
	CacheBytes int64
	// Progress, if set, is called from any goroutine as long tasks advance.
	Progress func(Progress)
	// Notice, if set, is told of trouble that does not change the results, such as a cache that cannot be written.
	Notice func(text string)
}

// Progress says how far one stage of a task has come.
type Progress struct {
	Task, Stage string
	Done, Total float64 // Total is 0 if it is not known
	Finished    bool    // the whole task has ended
}

// run is the state of one evaluation of a graph.
type run struct {
	ctx     context.Context
	graph   *compile.Graph
	options Options
	solvers [][]*solver // by task
	fits    [][]int     // by task
	pool    *solve.Pool
	cache   *cache.Cache
	memo    memo
	root    *frame
	built   atomic.Int64

	confidence    float64
	shard, shards int // shards is 0 unless the run is one of several
	// dry marks validation, which solves nothing, runs on one goroutine, and gathers faults.
	dry    bool
	faults spec.Diagnostics
}

func newRun(ctx context.Context, g *compile.Graph, options Options) *run {
	options.Workers = cmp.Or(options.Workers, runtime.GOMAXPROCS(0))
	r := &run{ctx: ctx, graph: g, options: options, pool: solve.NewPool(options.Workers), confidence: model.DefaultSimulation().Confidence}
	r.fits = r.fitsRead()
	if options.Cache != "" {
		r.cache = cache.Open(options.Cache)
	}
	for _, t := range g.Tasks {
		r.solvers = append(r.solvers, solvers[t.Type])
	}
	return r
}

// start begins a pass over the graph with nothing evaluated.
func (r *run) start(dry bool) {
	r.dry, r.root = dry, &frame{run: r, slots: make([]slot, len(r.graph.Tasks))}
	r.built.Store(0)
}

// env gives a solver its environment, and a function to call when it has finished.
func (r *run) env(address string, shown, yielding bool) (env *solve.Env, finished func()) {
	env, finished = &solve.Env{Context: r.ctx, Pool: r.pool}, func() {}
	if r.shards > 0 {
		env.Store = cache.Shard{Cache: r.cache, Index: r.shard, Count: r.shards, Needs: !yielding}
	} else if r.cache != nil {
		env.Store = r.cache
	}
	if progress := r.options.Progress; shown && progress != nil {
		var over atomic.Bool // a lazy result may still report
		env.Report = func(stage string, done, total float64) {
			if !over.Load() {
				progress(Progress{Task: address, Stage: stage, Done: done, Total: total})
			}
		}
		finished = func() { over.Store(true); progress(Progress{Task: address, Finished: true}) }
	}
	return env, finished
}

// halts says whether an error ends more than the evaluation that met it.
func (r *run) halts(err error) bool { return r.ctx.Err() != nil || errors.Is(err, solve.ErrElsewhere) }

// finish tidies the cache, and turns whatever ended the run into the error that the caller gets.
func (r *run) finish(err *error) {
	if fault := recover(); fault != nil {
		*err = internalError(fault)
	}
	if r.cache != nil && r.shards == 0 && r.ctx.Err() == nil {
		r.cache.Trim(cmp.Or(r.options.CacheBytes, DefaultCacheBytes))
		if trouble := r.cache.Trouble(); trouble != nil && r.options.Notice != nil {
			r.options.Notice(fmt.Sprintf("The cache cannot be written, so the next run computes everything again: %v.", trouble))
		}
	}
	if r.ctx.Err() != nil {
		*err = r.ctx.Err()
	} else if _, explained := errors.AsType[*spec.Error](*err); *err != nil && !explained {
		*err = r.graph.Sources.Explain(spec.Findings(*err))
	}
}

func internalError(fault any) error {
	what, _, _ := strings.Cut(fmt.Sprint(fault), "\n")
	return fmt.Errorf("this is a fault in Kendall, not in the model; please report it with the model (%s)", what)
}

// Run evaluates the graph. Its error is the context's, or a *spec.Error. Close the result when done with it.
func Run(ctx context.Context, g *compile.Graph, options Options) (found *result.Run, err error) {
	r := newRun(ctx, g, options)
	defer r.finish(&err)
	wanted, err := r.prepare()
	if err != nil {
		return nil, err
	}
	if found, err = r.collect(wanted); err == nil && r.cache != nil {
		found.Computed, found.Reused = r.cache.Counts()
	}
	return found, err
}

// RunShard computes share index of count, counted from 1, of the expensive tasks into the cache.
// Once every shard has, Run finds them all there. It says how many pieces it computed and how many it found done.
func RunShard(ctx context.Context, g *compile.Graph, options Options, index, count int) (computed, reused int, err error) {
	if options.Cache == "" || index < 1 || index > count {
		return 0, 0, errors.New("a shard needs a cache, and an index from 1 to the number of shards")
	}
	r := newRun(ctx, g, options)
	defer r.finish(&err)
	r.shard, r.shards = index-1, count
	wanted, err := r.prepare()
	if err == nil {
		err = r.share(wanted)
	}
	computed, reused = r.cache.Counts()
	return computed, reused, cmp.Or(err, r.cache.Trouble())
}

// Eval gives the value of an expression over the graph, solving only what it needs.
func Eval(ctx context.Context, g *compile.Graph, source string, options Options) (value *result.Run, err error) {
	r := newRun(ctx, g, options)
	defer func() {
		if failed, ok := errors.AsType[*spec.Error](err); ok {
			err = g.Sources.With(compile.ExpressionFile, source).Explain(failed.Diagnostics)
		}
	}()
	defer r.finish(&err)
	t, err := g.Expression(source)
	if faults := append(spec.Findings(err), r.graphFaults()...); faults != nil {
		return nil, faults
	}
	r.start(false)
	if err := r.readSettings(); err != nil {
		return nil, err
	}
	output, warning, err := r.root.output(t)
	value = &result.Run{Confidence: r.confidence, Outputs: []result.Output{output}, Warnings: warningsOf("", append(g.Tables.Warnings(), warning)...)}
	for i, t := range g.Tasks {
		value.Warnings = append(value.Warnings, r.root.warningsOf(i, t)...)
	}
	return value, err
}

// prepare validates the graph, and readies the run to evaluate the tasks that it marks.
func (r *run) prepare() (wanted []bool, err error) {
	if wanted, err = r.targets(); err != nil {
		return nil, err
	}
	if err := r.validate(wanted); err != nil {
		return nil, err
	}
	r.start(false)
	return wanted, r.readSettings()
}

func (r *run) readSettings() error {
	for _, t := range r.graph.Tasks {
		if t.Kind == compile.Settings && !t.Broken {
			settings, err := t.Settings(&r.root.reader(world{}).Scope)
			r.confidence = settings.Confidence
			return err
		}
	}
	return nil
}

// targets marks the tasks to evaluate.
func (r *run) targets() ([]bool, error) {
	var chosen []int
	var addresses []string
	for i, t := range r.graph.Tasks {
		if addresses = append(addresses, t.Address); r.options.Targets == nil || t.Kind == compile.Heading {
			chosen = append(chosen, i)
		}
	}
	for _, target := range r.options.Targets {
		before := len(chosen)
		for i, address := range addresses {
			if target == address || r.graph.Tasks[i].Repeated() && strings.HasPrefix(target, address+"[") {
				chosen = append(chosen, i)
			}
		}
		if len(chosen) == before {
			return nil, expr.Place(expr.Mismatch("there is no block %s. %s", target, spec.Suggest(target, addresses)), nowhere, "Unknown target")
		}
	}
	return r.graph.Needed(chosen), nil
}
