package lqn

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/compile"
	"github.com/kendall-queueing/kendall/engine"
	"github.com/kendall-queueing/kendall/spec"
)

// The functions below build the parts of an LQN file.

func tag(name, attributes string, children ...string) string {
	return fmt.Sprintf("<%s %s>\n%s</%[1]s>\n", name, attributes, strings.Join(children, ""))
}

// alone is a task with one entry of its name, on a processor of its own.
func alone(name, processor, task string, inEntry ...string) string {
	return tag("processor", `name="`+name+`" `+processor, tag("task", `name="`+name+`" `+task, tag("entry", `name="`+name+`"`, inEntry...)))
}

func phases(activities ...string) string { return tag("entry-phase-activities", "", activities...) }

func phase(number int, demand float64, attributes string, calls ...string) string {
	return tag("activity", fmt.Sprintf(`name="p" phase="%d" host-demand-mean="%g" %s`, number, demand, attributes), calls...)
}

func calls(dest string, mean float64) string {
	return tag("synch-call", fmt.Sprintf(`dest=%q calls-mean="%g"`, dest, mean))
}

const (
	infinite  = `scheduling="inf"`
	reference = `scheduling="ref"`
	once      = `call-order="DETERMINISTIC"`
)

// user calls the entry s once in each cycle, after a pause of 10.
var user = alone("u", infinite, reference, phases(phase(1, 0, once+` think-time="10"`, calls("s", 1))))

// graphOf is a task s on a processor, with activities of constant length that are given as "a=1". The first is bound to its entry.
func graphOf(processor, activities string, rest ...string) string {
	var elements []string
	for i, a := range strings.Fields(activities) {
		name, demand, _ := strings.Cut(a, "=")
		attributes := fmt.Sprintf(`name=%q host-demand-mean=%q host-demand-cvsq="0"`, name, demand)
		if i == 0 {
			attributes += ` bound-to-entry="s"`
		}
		elements = append(elements, tag("activity", attributes))
	}
	return tag("processor", `name="s" `+processor, tag("task", `name="s"`, tag("entry", `name="s"`), tag("task-activities", "", append(elements, rest...)...)))
}

// leads is a precedence. Each side is an element with its attributes, then a colon and activities such as "b" or "b=0.5".
func leads(sides ...string) string {
	var elements []string
	for _, side := range sides {
		head, names, _ := strings.Cut(side, ":")
		element, attributes, _ := strings.Cut(head, " ")
		var activities []string
		for _, a := range strings.Fields(names) {
			name, weight, _ := strings.Cut(a, "=")
			activities = append(activities, tag("activity", fmt.Sprintf(`name=%q prob=%q count=%[2]q`, name, weight)))
		}
		elements = append(elements, tag(element, attributes, activities...))
	}
	return tag("precedence", "", elements...)
}

func replies(activity string) string {
	return tag("reply-entry", `name="s"`, tag("reply-activity", `name="`+activity+`"`))
}

func save(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// Each expected value is worked out by hand, from the formula in the case's name or from the longest path.
func TestImportedModelsGiveKnownResults(t *testing.T) {
	const response = "service.s.response_mean"
	open := func(demand string) string {
		return tag("processor", `name="p"`, tag("task", `name="s"`, tag("entry", `name="e" open-arrival-rate="0.25"`, phases(demand))))
	}
	const fixed = ` host-demand-cvsq="0"`
	arrivals := func(name, attributes string) string {
		return tag("entry", `name="`+name+`" open-arrival-rate="0.25" `+attributes, phases(phase(1, 1, fixed)))
	}
	repair := func(task, activity string) string {
		return alone("u", "", reference+` multiplicity="$n" `+task, phases(tag("activity", `name="p" host-demand-mean="$d" `+activity)))
	}
	quorum := graphOf(infinite, "a=1 x=6 y=1 z=2 e=1", leads("pre:a", "post-AND:x y z"), leads(`pre-AND quorum="2":x y z`, "post:e"), replies("e"))
	for name, c := range map[string]struct {
		model, result string
		want          float64
	}{
		"Pollaczek-Khinchine with a hyperexponential demand": {open(phase(1, 1, `host-demand-cvsq="3"`)), response, 1 + 0.25*4/(2*0.75)},
		"Pollaczek-Khinchine with a second phase": {
			open(phase(2, 1, `host-demand-cvsq="0"`) + phase(1, 1, `host-demand-cvsq="0.5"`)), response, 1 + 0.25*4.5/(2*0.5),
		},
		"machine repair on a fast processor": {
			alone("u", `speed-factor="2"`, reference+` multiplicity="2" think-time="1"`, phases(phase(1, 2, ""))), "client.u.throughput", 0.8,
		},
		"a geometric number of calls": {
			alone("u", infinite, reference, phases(phase(1, 1, "", calls("s", 2), calls("z", 0.5)))) + alone("s", "", "", phases(phase(1, 1, ""))) + alone("z", "", "", phases(phase(1, 4, ""))),
			"client.u.response_mean", 5,
		},
		"forwarding": {
			user + alone("s", "", "", tag("forwarding", `dest="z" prob="0.25"`), phases(phase(1, 1, ""))) + alone("z", "", "", phases(phase(1, 8, ""))),
			"client.u.response_mean", 13,
		},
		"an asynchronous call": {
			alone("u", infinite, reference, phases(phase(1, 4, "", tag("asynch-call", `dest="s" calls-mean="0.5"`)))) + alone("s", "", "", phases(phase(1, 1, ""))),
			"service.s.utilization", 0.125,
		},
		"a fork around a choice": {
			user + graphOf(infinite, "a=1 b=0 c=3 x=1 y=7 m=1 z=2", leads("pre:a", "post-AND:b c"), leads("pre:b", "post-OR:x=0.5 y=0.5"),
				leads("pre-OR:x y", "post:m"), leads("pre-AND:m c", "post:z"), replies("z")),
			response, 1 + (3+8)/2.0 + 2,
		},
		"alternatives that meet only in part": {
			user + graphOf(infinite, "a=1 x=1 y=2 z=3 m=10", leads("pre:a", "post-OR:x=0.25 y=0.25 z=0.5"), leads("pre-OR:x y", "post:m")), response, 1 + 11/4.0 + 12/4.0 + 3/2.0,
		},
		"a loop": {user + graphOf("", "a=1 x=2 z=1", leads("pre:a", `post-LOOP end="z":x=1.5`), replies("z")), response, 5},
		"a reply from a branch that goes first half of the time": {
			alone("u", infinite, reference, phases(phase(1, 10, once+` host-demand-cvsq="0"`, calls("s", 1)))) +
				graphOf("", "a=1 x=2 y=4", leads("pre:a", "post-AND:x y"), replies("x")),
			response, 1 + 2 + 4/2.0,
		},
		"forks and joins that do not nest": {
			user + graphOf(infinite, "a=1 b=1 c=3 x=6 y=1 d=4 e=1", leads("pre:a", "post-AND:b c"), leads("pre:b", "post-AND:x y"),
				leads("pre-AND:y c", "post:d"), leads("pre-AND:x d", "post:e")),
			response, 9,
		},
		"a quorum, after a wait for the last request's late branch": {user + quorum, response, 4 + 3 - 10*(1-math.Exp(-0.3))},
		"the branch that misses a quorum keeps the thread":          {alone("u", infinite, reference, phases(phase(1, 0, once, calls("s", 1)))) + quorum, "client.u.throughput", 1 / 7.0},
		"a caller on the same processor goes first half of the time": {
			tag("processor", `name="p"`,
				tag("task", `name="u" `+reference, tag("entry", `name="u"`, phases(phase(1, 2, once+fixed, calls("s", 1)), phase(2, 0, `think-time="1e6"`)))),
				tag("task", `name="s"`, tag("entry", `name="s"`, phases(phase(1, 1, fixed), phase(2, 4, fixed))))),
			"host.p.wait_mean", (4 + 1) / 2.0 / 4,
		},
		"replicas that share their servers": {
			tag("processor", `name="p" replication="2"`, tag("task", `name="u" replication="4" `+reference, tag("fan-out", `dest="s" value="3"`),
				tag("entry", `name="u"`, phases(phase(1, 2, fixed, calls("s", 0.5)))))) +
				tag("processor", `name="s" `+infinite, tag("task", `name="s" replication="6" `+infinite, tag("fan-in", `source="u" value="2"`),
					tag("entry", `name="s"`, phases(phase(1, 0, ""))))),
			"service.s_6.throughput", 2 * 0.25 * 0.5,
		},
		"Cobham with priorities by task": {
			tag("processor", `name="p" scheduling="hol"`, tag("task", `name="a" `+infinite, arrivals("a", "")), tag("task", `name="b" priority="3" `+infinite, arrivals("b", ""))),
			"client.b.response_mean", 1 + 0.25/0.75,
		},
		"Cobham with priorities by entry": {
			tag("processor", `name="p"`, tag("task", `name="s" scheduling="hol"`, arrivals("a", ""), arrivals("b", `priority="1"`))),
			"client.a.response_mean", 1 + 0.25/0.75/0.5,
		},
		"a reference task with two entries": {
			tag("processor", `name="p"`, tag("task", `name="u" `+reference, tag("entry", `name="a"`, phases(phase(1, 1, ""))), tag("entry", `name="b"`, phases(phase(1, 3, ""))))),
			"client.u.response_mean", 2,
		},
		"machine repair with SPEX parameters": {tag("parameters", "", "$n = [2:10,2] # users\n$z = .5; $d = 2 * $z\n") + repair(`think-time="$d"`, ""), "client.u.throughput", 0.8},
		"machine repair in the loops of LQX": {
			tag("lqx", "", `users = [2, @infinity]; println("a; b"); foreach (i, $n in users) { for (j = 4; j > 0; j = j - 1) { $d = j / 4; /* first */ if (solve()) { $d = 9; } } }`) +
				repair(`think-time="$d"`, ""),
			"client.u.throughput", 0.8,
		},
		"a variable that decides a distribution": {tag("parameters", "", "$n = 1\n$d = 3\n$c = 0") + repair("", `host-demand-cvsq="$c"`), "client.u.response_p99", 3},
		"variable calls and forwarding": {
			tag("parameters", "", "$y = 2\n$p = 0.25\n$none = 0") +
				alone("u", infinite, reference, phases(tag("activity", `name="p" host-demand-mean="$none"`, tag("synch-call", `dest="s" calls-mean="$y"`), tag("synch-call", `dest="z" calls-mean="$y"`), calls("z", 1)))) +
				alone("s", "", "", tag("forwarding", `dest="z" prob="$p"`), phases(phase(1, 1, ""))) + alone("z", "", "", phases(phase(1, 4, ""))),
			"client.u.response_mean", 2*(1+0.25*4) + 3*4,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			model, err := Import(save(t, "m.lqnx", tag("lqn-model", "", c.model)))
			if err != nil {
				t.Fatal(err)
			}
			loaded, err := spec.Load(save(t, "m.hcl", string(model)+"simulation {\njobs = 4000\nreplications = 10\n}\n"))
			if err != nil {
				t.Fatal(err)
			}
			run, err := engine.Run(t.Context(), compile.Compile(loaded, compile.Options{}), engine.Options{})
			if err != nil {
				t.Fatalf("%v in\n%s", err, model)
			}
			defer func() { _ = run.Close() }()
			if row, _ := run.Value("system.model." + c.result); !(math.Abs(row.Number-c.want) <= min(2*row.CI+1e-9, 0.06*c.want)) {
				t.Errorf("%s is %g ± %g, want %g, in\n%s", c.result, row.Number, row.CI, c.want, model)
			}
		})
	}
}

func TestAllProblemsAreNamedAtOnce(t *testing.T) {
	work := phases(phase(1, 1, ""))
	for model, wants := range map[string][]string{
		user + alone("s", `scheduling="cfs" replication="2"`, `scheduling="semaphore"`, tag("cache", ""), phases(phase(1, 1, `host-demand-cvsq="$c"`, calls("nobody", 1)))): {
			`the processor "s" has the scheduling "cfs"`, "a multiple of its processor's", `"semaphore"`, "<cache>", `the variable "$c"`, `no entry called "nobody"`,
		},
		user + alone("s", "", "", tag("forwarding", `dest="s" prob="0.5"`), work):          {"forwarding that leads back"},
		user + alone("s", "", `replication="2"`, work) + tag("convergence-collection", ""): {"times its fan-out", "fixed point"},
		tag("processor", `name="p" scheduling="hol"`, tag("task", `name="u" priority="1" `+reference, tag("entry", `name="u"`, phases(phase(1, 1, "", calls("s", 1))))),
			tag("task", `name="s"`, tag("entry", `name="s"`, work))): {"different priorities"},
		user + graphOf("", "a=1 other=1 z=1", leads("pre-AND:a other", "post:z")):                 {"from different entries"},
		user + graphOf("", "a=1 b=1", leads("pre:a", "post:b"), leads("pre:b", "post:a")):         {"leads back to it"},
		user + graphOf("", "a=1 x=1 y=1", leads("pre:a", "post-OR:x=0.5 y=0.2"), replies("gone")): {"sum to 0.7", `no activity called "gone"`},
		user + tag("processor", `name="p" scheduling="pri"`, tag("task", `name="s" priority="1"`, tag("entry", `name="s"`, work)), tag("task", `name="t"`)): {
			"priorities that preempt", "has no entry",
		},
		alone("s", "", "", work): {"line 1", "nothing happens"},
	} {
		_, err := Import(save(t, "m.lqnx", tag("lqn-model", "", model)))
		for _, want := range wants {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	}
}

func TestVariableHasNoDefaultUnlessItsFirstValueIsCertain(t *testing.T) {
	for _, program := range []string{
		"", "$d = sqrt(2); solve();", "$d = 1; if (x) { $d = 2; } solve();", "$d = 1; for (i = 0; i &lt; 3; i = i + 1) { $d = i; } solve();",
		"$d = 1; $e = $d; $d = 2; solve();", "$d = 1; read_data(file, $d); solve();", "$d = 2 ** 3; solve();",
	} {
		user := alone("u", "", reference, phases(tag("activity", `name="p" host-demand-mean="$d"`)))
		model, err := Import(save(t, "m.lqnx", tag("lqn-model", "", user, tag("lqx", "", program))))
		if err != nil || !strings.Contains(string(model), `variable "d" {} `) {
			t.Errorf("%s: got %v in\n%s", program, err, model)
		}
	}
}
