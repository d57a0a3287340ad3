package lqn

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/kendall-queueing/kendall/spec/internal/quote"
	"github.com/kendall-queueing/kendall/spec/internal/steptext"
)

// byLocks writes a graph whose forks and joins do not nest, or have a quorum. Every activity gets a branch, which takes a lock at the start
// and keeps it until the activity is done. An activity waits for another by taking that one's lock for no time.
// The branches that miss a quorum run on, and keep the thread. The locks must be one request's alone, so each thread of the task becomes a replica.
func (w *walker) byLocks(first *activity) (steps, locks []string) {
	order, ok := inOrder(first, 0)
	if !ok {
		w.unsupported(w.entry.source, "a join of activities from different entries, or a choice or a loop beside a quorum or beside forks and joins that do not nest")
		return nil, nil
	}
	if w.entry.task.threads.infinite() {
		w.unsupported(w.entry.source, "a quorum, or forks and joins that do not nest, in a task with infinitely many threads")
	}
	var branches []string
	for _, a := range order {
		var body []string
		if a != first {
			body = await(a.before)
		}
		body = append(body, w.body(a)...)
		branches = append(branches, fmt.Sprintf("hold(%s, %s)", quote.String(a.name), steptext.Branch(body)))
		locks = append(locks, a.name)
	}
	orders := w.startingOrders(order)
	if len(orders) == 1 {
		return []string{"parallel(" + steptext.List(branches) + ")"}, locks
	}
	return []string{fmt.Sprintf("choose([for order in %s : parallel([for i in order : %s[i]])], [for i in range(%[3]d) : 1 / %[3]d])",
		steptext.List(orders), steptext.List(branches), len(orders))}, locks
}

// await writes the wait for the activities that a precedence joins.
func await(p *precedence) (steps []string) {
	for _, earlier := range p.from {
		steps = append(steps, fmt.Sprintf("hold(%s, [])", quote.String(earlier.name)))
	}
	if p.quorum > 0 {
		return []string{fmt.Sprintf("parallel(%s, { need = %d })", steptext.List(steps), p.quorum)}
	}
	return steps
}

// startingOrders lists orders of the branches, as HCL lists of their positions, in which each branch of a fork that must queue
// for its processor goes first equally often.
func (w *walker) startingOrders(activities []*activity) (orders []string) {
	const mostOrders = 60
	count := 1
	positions := map[*activity]string{}
	for i, a := range activities {
		positions[a] = strconv.Itoa(i)
		if a.after == nil || len(a.after.to) < 2 || !w.entry.task.processor.queues(len(activities)) {
			continue
		}
		for step := count; count%len(a.after.to) != 0 && count < mostOrders; {
			count += step
		}
	}
	for turn := range count {
		order, _ := inOrder(activities[0], turn)
		var written []string
		for _, a := range order {
			written = append(written, positions[a])
		}
		orders = append(orders, "["+strings.Join(written, ", ")+"]")
	}
	return orders
}

// inOrder lists the activities from first on, each after those that it waits for. The branches of each fork are rotated by turn places.
// It fails unless all of them run exactly once for each request.
func inOrder(first *activity, turn int) (order []*activity, ok bool) {
	order = []*activity{first}
	ended := map[*precedence]int{}
	for i := 0; i < len(order); i++ {
		p := order[i].after
		if p == nil {
			continue
		}
		if len(p.from) > 1 && p.join != all || p.fork == either || p.fork == looped || slices.Contains(p.to, first) {
			return nil, false
		}
		ended[p]++
		if ended[p] == len(p.from) {
			for j := range p.to {
				order = append(order, p.to[(turn+j)%len(p.to)])
			}
		}
	}
	for p, count := range ended {
		if count != len(p.from) {
			return nil, false
		}
	}
	return order, true
}
