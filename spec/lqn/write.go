package lqn

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/hashicorp/hcl/v2/hclwrite"

	"github.com/kendall-queueing/kendall/spec/internal/quote"
	"github.com/kendall-queueing/kendall/spec/internal/steptext"
)

const header = `# Imported from a layered queueing network. Its times have no unit, and count as seconds here.
# A task is a service, an entry an endpoint, and a processor a host. A reference task is also a client, which calls it.
# Utilizations here are shares of all threads or cores, where LQNS counts the busy ones.
`

func (t *translator) write() []byte {
	var system bytes.Buffer
	t.writeClients(&system)
	for _, k := range t.tasks {
		t.writeService(&system, k)
	}
	for _, p := range t.processors {
		if p.used && !p.cores.infinite() {
			writeStored(&system, p.source.Child("result-processor"), "utilization", p.cores)
			fmt.Fprintf(&system, "host %s {\ncores = %s\ndiscipline = %q\n}\n\n", quote.String(p.name), p.cores, p.discipline)
		}
	}
	b := bytes.NewBufferString(header)
	t.writeVariables(b)
	fmt.Fprintf(b, "\nsystem \"model\" {\n%s\n}\n", bytes.TrimSpace(system.Bytes()))
	return hclwrite.Format(b.Bytes())
}

func (t *translator) writeVariables(b *bytes.Buffer) {
	if t.usesProgram {
		b.WriteString("# The file's variables have the values with which its program first solves the model.\n")
	}
	if len(t.variables) > 0 {
		b.WriteString("\n")
	}
	for _, name := range slices.Sorted(maps.Keys(t.variables)) {
		if value := t.program().values[name].value; math.IsNaN(value) {
			fmt.Fprintf(b, "variable %q {} # the file does not tell its value; give it with --var\n", name[1:])
		} else {
			fmt.Fprintf(b, "variable %q { default = %s }\n", name[1:], number(value))
		}
	}
}

// client is a reference task, or the open arrivals of an entry.
type client struct {
	name, load, steps string // load and steps are HCL
	level             float64
}

func (t *translator) clients() (all []client) {
	taken := map[string]bool{}
	for _, k := range t.tasks {
		if k.reference {
			taken[k.name] = true
			all = append(all, t.customers(k))
		}
	}
	for _, k := range t.tasks {
		for _, e := range k.entries {
			if e.arrivalRate.is(0) {
				continue
			}
			name := replicaName(e.name, k.replica, k.replicas)
			for taken[name] {
				name += "_arrivals"
			}
			taken[name] = true
			// Nobody waits for an open arrival's answer, so it is not forwarded.
			all = append(all, client{name, fmt.Sprintf("arrival = poisson(%s)\n", e.arrivalRate), "[" + e.call() + "]", t.level(e.source, []*entry{e})})
		}
	}
	return all
}

// customers gives the client of a reference task. As in lqsim, it picks each of several entries equally often.
func (t *translator) customers(k *task) client {
	load := fmt.Sprintf("users = %s\n", k.threads)
	if !k.think.is(0) {
		load += "think = " + distribution(k.think, 1) + "\n"
	}
	var calls [][]string
	for _, e := range k.entries {
		calls = append(calls, []string{e.call()})
	}
	steps := choice(calls, slices.Repeat([]amount{constant(1)}, len(calls)))
	return client{k.name, load, steptext.List(steps), t.level(k.source, k.entries)}
}

func (e *entry) call() string { return "call(" + quote.String(e.target()) + ")" }

func (t *translator) writeClients(b *bytes.Buffer) {
	clients := t.clients()
	var levels []float64
	for _, c := range clients {
		levels = append(levels, c.level)
	}
	slices.Sort(levels)
	levels = slices.Compact(levels)
	for _, c := range clients {
		fmt.Fprintf(b, "client %s {\n%s", quote.String(c.name), c.load)
		if len(levels) > 1 {
			below, _ := slices.BinarySearch(levels, c.level)
			fmt.Fprintf(b, "priority = %d\n", len(levels)-below)
		}
		fmt.Fprintf(b, "steps = %s\n}\n\n", c.steps)
	}
}

func (t *translator) writeService(b *bytes.Buffer, k *task) {
	var endpoints bytes.Buffer
	var locks []string
	for _, e := range k.entries {
		var steps, needed []string
		if e.graph == nil {
			steps = t.phases(e)
		} else {
			steps, needed = t.activities(e)
		}
		locks = append(locks, needed...)
		if len(k.entries) == 1 {
			fmt.Fprintf(&endpoints, "steps = %s\n", steptext.List(steps))
		} else {
			fmt.Fprintf(&endpoints, "endpoint %s {\nsteps = %s\n}\n", quote.String(e.name), steptext.List(steps))
		}
	}
	writeStored(b, k.source.Child("result-task"), "throughput", constant(1))
	writeStored(b, k.source.Child("result-task"), "utilization", k.threads)
	fmt.Fprintf(b, "service %s {\n", quote.String(k.name))
	if k.ranked {
		fmt.Fprintf(b, "discipline = %q\n", byPriority)
	}
	if !k.processor.cores.infinite() {
		fmt.Fprintf(b, "host = %s\n", quote.String(k.processor.name))
	}
	if len(locks) > 0 {
		writeLocks(b, k, locks)
	} else if !k.threads.infinite() {
		fmt.Fprintf(b, "threads = %s\n", k.threads)
	}
	b.Write(endpoints.Bytes())
	b.WriteString("}\n\n")
}

func writeLocks(b *bytes.Buffer, k *task, locks []string) {
	b.WriteString("# The forks and joins do not nest, or have a quorum. So each activity holds a lock until it is done, and its successors wait for that lock.\n")
	b.WriteString("# Each thread is a replica, which gives each request its own locks.\n")
	fmt.Fprintf(b, "replicas = %s\nthreads = 1\n", k.threads)
	if !k.threads.is(1) {
		b.WriteString("dispatch = \"shared\"\n")
	}
	slices.Sort(locks)
	for _, lock := range slices.Compact(locks) {
		fmt.Fprintf(b, "pool %s { size = 1 }\n", quote.String(lock))
	}
}

// writeStored writes, as a comment, a result that the file holds. It is divided by the threads or cores that share it.
func writeStored(b *bytes.Buffer, result *element, name string, sharers amount) {
	value, err := strconv.ParseFloat(result.Attr(name), 64)
	if err != nil || sharers.infinite() || sharers.varies() {
		return
	}
	fmt.Fprintf(b, "# In the file: %s %.6g", name, value/sharers.value)
	if interval, err := strconv.ParseFloat(result.Child("result-conf-95").Attr(name), 64); err == nil {
		fmt.Fprintf(b, " ± %.2g", interval/sharers.value)
	}
	b.WriteString("\n")
}
