package lqn

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/zclconf/go-cty/cty"
)

// The disciplines of a host, in Kendall's words.
const (
	inOrderOfArrival = "fifo"
	byPriority       = "priority"
	bySharing        = "ps"
)

// A processor, a task and an entry are each one replica.
type processor struct {
	name       string
	cores      amount // may be +Inf
	discipline string
	speed      amount
	used       bool
	source     *element
}

type task struct {
	name              string
	replica, replicas int
	processor         *processor
	threads           amount // may be +Inf
	reference         bool
	ranked            bool // its queue goes by the priorities of its entries
	think             amount
	entries           []*entry
	source            *element
}

type entry struct {
	name         string
	task         *task
	arrivalRate  amount
	source       *element
	graph        *graph // nil if the entry has phases
	callees      []*entry
	besideCaller bool // a task on its own processor waits for its answer
}

func (t *translator) read(root *element) {
	if root.Name != "lqn-model" {
		t.fail(root, "this is no layered model: it starts with <%s>, not with <lqn-model>", root.Name)
		return
	}
	t.checkElements(root)
	t.checkPragmas(slices.Concat(root.All("pragma"), root.Child("solver-params").All("pragma")))
	processors := map[string]bool{}
	tasks := map[string]bool{}
	for _, e := range root.All("processor") {
		sources := e.All("task")
		for _, group := range e.All("group") {
			sources = append(sources, group.All("task")...)
		}
		replicas := t.readProcessors(e, sources, processors)
		for _, source := range sources {
			t.readTasks(source, replicas, tasks)
		}
	}
	t.connect()
	hasLoad := slices.ContainsFunc(t.tasks, func(k *task) bool {
		return k.reference || slices.ContainsFunc(k.entries, func(e *entry) bool { return !e.arrivalRate.is(0) })
	})
	if !hasLoad {
		t.fail(root, "the model has no reference task and no open arrivals, so nothing happens in it; add one")
	}
}

// checkElements refuses the elements that are not read, unless they only steer a solver or hold its results.
func (t *translator) checkElements(parent *element) {
	for _, e := range parent.Children {
		switch e.Name {
		case "processor", "group", "task", "fan-in", "fan-out", "entry", "forwarding", "entry-phase-activities", "entry-activity-graph", "task-activities",
			"activity", "synch-call", "asynch-call", "precedence", "pre", "pre-AND", "pre-OR", "post", "post-AND", "post-OR", "post-LOOP", "reply-entry", "reply-activity":
			t.checkElements(e)
		case "solver-params", "pragma", "run-control", "plot-control", "parameters", "lqx", "results-collection", "service",
			"service-time-distribution", "queue-length-distribution":
		case "convergence-collection":
			t.unsupported(parent, "variables that SPEX iterates to a fixed point")
		default:
			if !strings.HasPrefix(e.Name, "result-") {
				t.fail(e, "%s has a <%s>, which Kendall cannot import; remove or replace it, and import again", describe(parent), e.Name)
			}
		}
	}
}

// checkPragmas refuses those that change what a model means, unlike the others, which only steer a solver.
func (t *translator) checkPragmas(pragmas []*element) {
	for _, pragma := range pragmas {
		changes := slices.Contains([]string{"processor-scheduling", "task-scheduling", "force-infinite", "quorum-delayed-calls"}, pragma.Attr("param"))
		if changes && !slices.Contains([]string{"default", "none", "keep_all", "keep-all"}, pragma.Attr("value")) {
			t.unsupported(pragma, fmt.Sprintf("the setting %q", pragma.Attr("param")))
		}
	}
}

func nameIn(e *element, attribute string) string {
	return cty.NormalizeString(strings.TrimSpace(e.Attr(attribute)))
}

// declare gives the name of one of an element's replicas, which must be new among its kind. A dot becomes "_", since it parts a service from its endpoint.
func (t *translator) declare(known map[string]bool, e *element, replica, replicas int) string {
	given := strings.ReplaceAll(nameIn(e, "name"), ".", "_")
	name := replicaName(given, replica, replicas)
	if given == "" || known[name] {
		t.fail(e, "%s needs a name that no other %s has", describe(e), e.Name)
	}
	known[name] = true
	return name
}

// readProcessors gives the replicas of a processor.
func (t *translator) readProcessors(e *element, tasks []*element, names map[string]bool) (replicas []*processor) {
	p := processor{cores: t.multiplicity(e), discipline: inOrderOfArrival, speed: t.amount(e, "speed-factor", 1), source: e}
	switch scheduling := cmp.Or(e.Attr("scheduling"), "fcfs"); scheduling {
	case "fcfs", "inf":
	case "ps":
		p.discipline = bySharing
	case "ps-hol", "ps-pri":
		p.discipline = bySharing
		fallthrough
	case "hol", "pri", "pp":
		if t.ranked(e, tasks) {
			p.discipline = byPriority
		}
	default:
		t.unsupported(e, fmt.Sprintf("the scheduling %q", scheduling))
	}
	if p.speed.is(0) {
		t.fail(e, "the speed-factor of %s must be above 0", describe(e))
		p.speed = constant(1)
	}
	count := t.count(e, "replication")
	for i := 0; i < count && (i == 0 || t.spend(e)); i++ {
		replica := p
		replica.name = t.declare(names, e, i, count)
		replicas = append(replicas, &replica)
	}
	t.processors = append(t.processors, replicas...)
	return replicas
}

// readTasks reads the replicas of a task. Neighbours share a replica of the processor.
func (t *translator) readTasks(e *element, processors []*processor, names map[string]bool) {
	k := task{replicas: t.count(e, "replication"), threads: t.multiplicity(e), think: t.amount(e, "think-time", 0), source: e}
	switch scheduling := cmp.Or(e.Attr("scheduling"), "fcfs"); scheduling {
	case "fcfs", "inf":
	case "ref":
		k.reference = true
	case "hol", "pri", "pp":
		k.ranked = t.ranked(e, e.All("entry"))
	default:
		t.unsupported(e, fmt.Sprintf("the scheduling %q", scheduling))
	}
	t.checkTask(&k, len(processors))
	shared := t.readGraph(e.Child("task-activities"))
	for ; k.replica < k.replicas && e.Child("entry") != nil && t.spend(e); k.replica++ {
		replica := k
		replica.name = t.declare(names, e, k.replica, k.replicas)
		replica.processor = processors[k.replica*len(processors)/k.replicas]
		replica.processor.used = true
		entries := map[string]bool{}
		for _, source := range e.All("entry") {
			if t.spend(source) {
				replica.entries = append(replica.entries, t.readEntry(source, t.declare(entries, source, 0, 1), &replica, shared))
			}
		}
		t.tasks = append(t.tasks, &replica)
	}
}

func (t *translator) checkTask(k *task, processors int) {
	e := k.source
	if t.number(e, "queue-length", 0) > 0 {
		t.unsupported(e, "a limit on its queue of asynchronous messages")
	}
	if k.replicas%processors != 0 {
		t.fail(e, "the replicas of %s must be a multiple of its processor's", describe(e))
	}
	if e.Child("entry") == nil {
		t.fail(e, "%s has no entry; add one, or remove the task", describe(e))
	}
	if k.reference && k.threads.infinite() {
		t.unsupported(e, "infinitely many customers")
	}
	if !k.reference && !k.think.is(0) {
		t.unsupported(e, "a think time although it is no reference task")
	}
}

func (t *translator) readEntry(e *element, name string, k *task, shared *graph) *entry {
	n := &entry{name: name, task: k, arrivalRate: t.amount(e, "open-arrival-rate", 0), source: e}
	switch own := e.Child("entry-activity-graph"); {
	case own != nil:
		n.graph = t.readGraph(own)
	case len(e.Child("entry-phase-activities").All("activity")) == 0:
		n.graph = shared
	}
	if k.reference && !n.arrivalRate.is(0) {
		t.unsupported(e, "open arrivals although its task is a reference task")
	}
	given := nameIn(e, "name")
	if replicas := t.entries[given]; len(replicas) > 0 && replicas[0].source != e {
		t.fail(e, "%s needs a name that no other entry has", describe(e))
		return n
	}
	t.entries[given] = append(t.entries[given], n)
	return n
}

// target is how a step names the entry.
func (e *entry) target() string {
	if len(e.task.entries) == 1 {
		return e.task.name
	}
	return e.task.name + "." + e.name
}
