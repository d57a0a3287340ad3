// Package trace reads captures and logs into packets, describes them, and compares the losses of
// a replayed queue with those of real runs. It also reads series of sampled values.
package trace

import (
	"context"
	"errors"
	"fmt"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/logs"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/table"
)

// maxPackets keeps a trace and the work of sorting it within 4 GiB.
const maxPackets = 50_000_000

// recording is a trace in the order of its file.
type recording struct {
	times    []float64 // seconds from the first row
	sizes    []float64 // bits; nil if there are none
	dropped  []bool    // nil if the trace does not say
	ids      []uint64  // for matching with the received file; nil if there are none
	idColumn table.Column
	// provenance says in a sentence where the values come from.
	provenance string
	warnings   []string
	// columns is empty for a capture.
	columns []table.Column
	// mayBeGaps says that the times are bare numbers of a table.
	mayBeGaps bool
	// log is nil unless the file is read as a tool's log.
	log *logs.Log
	// looksSampled says that a table has the columns of a dashboard's export.
	looksSampled bool
	// rows says which rows of the file the packets are.
	rows *selection
}

// Read reads a trace and gives its statistics. Every fault of the file is a solve.InvalidError.
func Read(env *solve.Env, m *model.Trace) (*model.Packets, *solve.Solution, error) {
	rec, err := readFile(env, m)
	if err != nil {
		return nil, nil, invalid(env, "file", err)
	}
	if m.Received != (table.File{}) {
		if err := rec.findLost(env, m); err != nil {
			return nil, nil, invalid(env, "received", err)
		}
	}
	order, err := rec.sort(env, m.File.Name)
	if err != nil {
		return nil, nil, err
	}
	rec.startAtZero()
	rec.warnIfSampled(m)
	rec.warnIfCoarse(m)
	columns := newColumns(env, m, rec)
	if m.MTU > 0 && rec.columns != nil {
		order, err = rec.cutRows(m, order)
		if err != nil {
			return nil, nil, err
		}
	}
	columns.order = order
	packets := &model.Packets{Address: m.Address, Times: rec.times, Sizes: rec.sizes, Dropped: rec.dropped}
	solution, err := describe(packets, rec)
	if err != nil {
		return nil, nil, invalid(env, "file", fmt.Errorf("%s: %w", m.File.Name, err))
	}
	named := solve.Columns{Names: columnNames(rec.columns), Read: columns.series}
	solution.Put(metric.Column, named)
	if rec.log != nil && rec.log.HasLatency {
		solution.Put(metric.Latency, latencyOf(named))
	}
	return packets, solution, nil
}

func readFile(env *solve.Env, m *model.Trace) (*recording, error) {
	read := readTable
	if isCapture(m.File) {
		read = readCapture
	}
	// Packets beyond the limit are needed to tell which of those before it arrived.
	limit := m.Limit
	if m.Received != (table.File{}) {
		limit = model.Unlimited
	}
	rows := newSelection(m, limit, 0)
	rec, err := read(env, m, rows)
	if err == nil && rows.hasSpan() && rows.earliest < 0 {
		// The span counts from the earliest row, which was not the first.
		rows = newSelection(m, limit, rows.earliest)
		rec, err = read(env, m, rows)
	}
	if err != nil {
		return nil, err
	}
	rec.rows = rows
	rec.provenance += rows.provenance()
	rec.warnings = append(rec.warnings, rows.warnings(m.File.Name)...)
	return rec, rows.checkNotEmpty(m)
}

// invalid turns an error into a fault of the given attribute, unless it names one already or the run was
// interrupted.
func invalid(ctx context.Context, attribute string, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if errors.As(err, new(*solve.InvalidError)) {
		return err
	}
	return invalidf(attribute, "%v", err)
}

func invalidf(attribute, format string, args ...any) error {
	return &solve.InvalidError{Path: []string{attribute}, Message: fmt.Sprintf(format, args...) + "."}
}

// checkProgress is called for each row or packet read. It reports progress, and stops a read that is interrupted.
func checkProgress(env *solve.Env, file table.File, count int) error {
	if count%1024 != 0 {
		return nil
	}
	if count%(1<<18) == 0 {
		env.Progress("reading "+file.Name, float64(count), 0)
	}
	return env.Err()
}

func tooManyPackets(file table.File) error {
	return fmt.Errorf("%s: it holds more than the limit of %d packets; read a part of it with limit, where, from or until", file.Name, maxPackets)
}

func (r *recording) warnf(format string, args ...any) {
	r.warnings = append(r.warnings, fmt.Sprintf(format, args...))
}

// sort puts the packets in time order, with ties in the order of the file. It gives the row of each packet, or nil
// if none moved.
func (r *recording) sort(ctx context.Context, name string) ([]int32, error) {
	reversals := 0
	for i := 1; i < len(r.times); i++ {
		if r.times[i] < r.times[i-1] {
			reversals++
		}
	}
	if reversals == 0 {
		return nil, nil
	}
	// Gaps that were mistaken for times go back at about every second packet.
	hint := ""
	if n := len(r.times); r.mayBeGaps && n >= 8 && reversals > n/4 && reversals < n*3/4 {
		hint = ` If the column holds the gaps between packets, set times = "gaps".`
	}
	if r.log == nil { // A log has its requests in the order of their ends.
		r.warnf("%s: the time goes back at %d of %d packets, so they are sorted into time order.%s", name, reversals, len(r.times), hint)
	}
	order, err := sortedIndexes(ctx, r.times)
	if err != nil {
		return nil, err
	}
	r.times = reordered(r.times, order)
	r.sizes = reordered(r.sizes, order)
	r.dropped = reordered(r.dropped, order)
	return order, nil
}

// startAtZero counts the times, which are in order, from the first.
func (r *recording) startAtZero() {
	if start := r.times[0]; start != 0 {
		for i := range r.times {
			r.times[i] -= start
		}
	}
}

// warnIfCoarse warns of a table whose clock seems to tick more slowly than its rows come. Its times start at 0.
func (r *recording) warnIfCoarse(m *model.Trace) {
	const leastTicks, leastTick = 100, 0.5
	if r.columns == nil || r.log != nil || m.Instants || m.Gaps {
		return
	}
	ticks := 0
	for i := 1; i < len(r.times); i++ {
		if r.times[i] > r.times[i-1] {
			ticks++
		}
	}
	if ticks < leastTicks || len(r.times) < 2*(ticks+1) {
		return
	}
	if tick := r.times[len(r.times)-1] / float64(ticks); tick >= leastTick {
		r.warnf(`%s: about %.0f rows at a time share one stamp, every %.2g s. They are replayed as arriving together, which overstates the waits if the stamps were rounded. `+
			`Log finer stamps, or set times = "instants" to confirm these.`, m.File.Name, float64(len(r.times))/float64(ticks+1), tick)
	}
}
