package jmt

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

func limitOf(class string, jobs int) string {
	return fmt.Sprintf(`<classConstraint jobClass="%s" maxJobsPerClass="%d"/>`, class, jobs)
}

const droppingB = `<dropRules jobClass="b" dropThisClass="true"/>`

func ofRegion(kind, class string) string {
	return strings.Replace(asking(kind, "r", class), "<measure", `<measure nodeType="region"`, 1)
}

func reneging(x float64) string {
	return strings.Replace(rate(x), "ServiceTimeStrategy", "Reneging", 1)
}

// balkingFrom has jobs balk with a probability once so many wait.
func balkingFrom(waiting int, p float64) string {
	step := of("LDParameter", scalar("from", waiting), of("Exponential"), of("ExponentialPar"), scalar("function", p))
	return of("Balking", of("LoadDependentStrategy", of("LDParameter", step)), scalar("priorityActivated", false))
}

// withRules gives the classes of a model's only limited node a drop rule each.
func withRules(document string, rules ...string) string {
	for _, rule := range rules {
		document = strings.Replace(document, "<value>each</value>", "<value>"+rule+"</value>", 1)
	}
	return document
}

// meanOfWeights is the mean of a distribution on 0, 1, … that is proportional to the weights.
func meanOfWeights(weights ...float64) float64 {
	var sum, mean float64
	for n, w := range weights {
		sum += w
		mean += float64(n) * w
	}
	return mean / sum
}

// With a capacity of 2, one job blocked at the source and one more behind it, the jobs form an M/M/1/4 queue. JMT counts
// all but the last.
func TestABlockedSourceStops(t *testing.T) {
	q := nodeSpec{times: slow, size: 2, rule: "BAS blocking"}
	throughput := 0.9 * (1 - math.Pow(0.9, 4)*0.1/(1-math.Pow(0.9, 5)))
	jobs := meanOfWeights(1, 0.9, 0.81, 0.729+0.6561)
	second, every := []string{drawn("DeterministicDistr", 1)}, drawn("DeterministicDistr", 0.25)
	for _, e := range []expectation{
		{"throughput", single(q, asking("Throughput", "in", "a"), rate(0.9)), throughput, 0.02},
		{"jobs at the node", single(q, asking("Number of Customers", "q", "a"), rate(0.9)), jobs, 0.04},
		{"response", single(q, asking("System Response Time", "", ""), rate(0.9)), jobs / throughput, 0.04},
		// The node is always full, and each job is blocked for one service before it waits for one and has its own.
		{"constant gaps", single(nodeSpec{times: second, size: 2, rule: "BAS blocking"}, asking("System Response Time", "", ""), every), 3, 0.001},
		// Both classes always have a job ready, so they take turns, and b waits behind a although its own target is free.
		{"another class waits behind", strings.Replace(
			open([]string{every, drawn("DeterministicDistr", 0.125)}, connect("in", "q", "out")+connect("in", "out")+asking("Throughput", "in", "b"),
				nodeSpec{name: "q", times: append(second, second...), size: 1, rule: "BAS blocking"}),
			perClass("RoutingStrategy", random, random), perClass("RoutingStrategy", empiricalRouting("q", 1), empiricalRouting("out", 1)), 1), 1, 0.001},
	} {
		e.check(t)
	}
}

func TestWhatBlockingStops(t *testing.T) {
	q := nodeSpec{name: "q", times: slow, size: 1, rule: "BAS blocking"}
	shared := nodeSpec{name: "p", middle: sectionOf("PSServer", parameter("maxJobs", 1), perClass("ServiceStrategy", rate(1)))}
	router := nodeSpec{name: "r", middle: sectionOf("ServiceTunnel")}
	for _, e := range []expectation{
		// A blocked job takes no share, so this is a plain cycle of two equal stations with three jobs.
		{"processor sharing goes on", closedModel([]int{3}, []string{"p"}, connect("p", "q", "p")+asking("Throughput", "q", ""), shared, q), 0.75, 0},
		// A router's own line has no limit, so the source never stops, and this is an M/M/1 queue.
		{"a router takes every job", open(slow, connect("in", "r", "q", "out")+asking("System Response Time", "", ""), router,
			nodeSpec{name: "q", times: fast, size: 1, rule: "BAS blocking"}), 1, 1e-6},
	} {
		e.check(t)
	}
	// Half of an overload goes to q, and the router lets the other half out no faster.
	rest := connect("in", "r", "q", "out") + connect("r", "out") + asking("Throughput", "r", "")
	expectation{"a router passes one job at a time", open([]string{rate(4)}, rest, router, q), 2, 0.04}.check(t)
	text, _ := imported(t, closedModel([]int{3}, []string{"d"}, connect("d", "q", "d")+connect("d", "p", "d"), delay("d", rate(1)), q, nodeSpec{name: "p", times: slow}))
	if !strings.Contains(string(text), `station "d exit"`) {
		t.Errorf("a delay lets its jobs go one at a time:\n%s", text)
	}
}

func TestRegions(t *testing.T) {
	two := []string{rate(1), rate(1)}
	pool := func(rest string) string { return single(delay("q", two...), rest, two...) }
	const heavy = `<classSize jobClass="b" size="1.5"/><classSize jobClass="a" size="0.75"/><globalMemoryConstraint maxMemory="1.6"/>`
	const group = `<groupConstraint jobGroup="g" maxJobsPerGroup="1"/><groupClassList jobGroup="g"><groupClass jobClass="b"/></groupClassList>`
	for _, e := range []expectation{
		// Erlang's loss formula for one server at a load of 1.
		{"a limit on one class", pool(regionOf(-1, true, limitOf("a", 1)) + asking("System Drop Rate", "", "")), 0.5, 0.04},
		{"a limit on a group", pool(regionOf(-1, false, group+droppingB) + ofRegion("Drop Rate", "b")), 0.5, 0.04},
		// The product form has the weights 1, 1, 1/2 and 1 for no job, a, two a, and b.
		{"memory", pool(regionOf(-1, true, heavy+droppingB) + ofRegion("Throughput", "b")), 1 / 3.5, 0.04},
		{"memory in use", pool(regionOf(-1, true, heavy+droppingB) + ofRegion("FCR Memory", "")), (0.75 + 0.75 + 1.5) / 3.5, 0.04},
		// Class a sees an M/M/2 queue at a load of 1/2, whatever b does.
		{"one class waits, another is dropped", pool(regionOf(-1, false, limitOf("a", 2)+limitOf("b", 1)+droppingB) + ofRegion("Response Time", "a")), 4.0 / 3, 0.05},
		// Cobham's formula: the residual work is 1/8, and b goes first with a load of 1/4.
		{"entry by priority", single(nodeSpec{times: both}, regionOf(1, false, "")+ofRegion("Response Time", "b"), two...), 0.25 + 0.125/0.75, 0.04},
		// The member is an M/M/1/2 queue, and the region never fills.
		{"a member's own drops", single(nodeSpec{times: fast, size: 2, rule: "drop"}, regionOf(3, false, "")+asking("Drop Rate", "q", "a"), rate(1)), 1.0 / 7, 1e-6},
		// The member is an M/M/1/3 queue, with one job inside and the others in front.
		{"a member that blocks", single(nodeSpec{times: fast, size: 1, rule: "BAS blocking"}, regionOf(3, true, "")+asking("Number of Customers", "q", ""), rate(1)), meanOfWeights(8, 4, 2, 1), 1e-6},
	} {
		e.check(t)
	}
}

// With room for one job in the region, the two stations that a router chooses among are one M/M/1 queue.
func TestAChoiceAmongTheMembersOfARegion(t *testing.T) {
	chooser := nodeSpec{name: "c", middle: sectionOf("ServiceTunnel"), routes: []string{of("ShortestQueueLengthRoutingStrategy")}}
	rest := connect("in", "c", "p", "out") + connect("c", "q", "out") + regionOf(1, false, `<regionNode nodeName="p"/>`) + asking("System Response Time", "", "")
	expectation{"response", open([]string{rate(0.5)}, rest, chooser, nodeSpec{name: "p", times: fast}, nodeSpec{name: "q", times: fast}), 1 / 1.5, 0.05}.check(t)
}

func TestImpatienceAndDropRules(t *testing.T) {
	patient := of("Impatience", "<value>null</value>")
	retrial := nodeSpec{times: slow, size: 1, rule: "retrial", input: perClass("retrialDistributions", rate(2))}
	mixed := withRules(single(nodeSpec{times: []string{rate(2), rate(2)}, size: 1, rule: "each"}, asking("Drop Rate", "q", ""), rate(1), rate(1)), "waiting queue", "drop")
	for _, e := range []expectation{
		// Jobs balk once one waits, which makes an M/M/1/2 queue.
		{"balking", single(nodeSpec{times: fast, input: perClass("Impatience", balkingFrom(1, 1))}, asking("Balking Rate", "q", "a"), rate(1)), 1.0 / 7, 1e-6},
		// Patience as long as service makes the jobs present Poisson.
		{"reneging of one class", single(nodeSpec{times: []string{rate(1), rate(1)}, input: perClass("Impatience", reneging(1), patient)},
			asking("System Reneging Rate", "", ""), rate(1), rate(1e-9)), math.Exp(-1), 0.04},
		// The orbit of the M/M/1 retrial queue has ρ (λ / θ + ρ) / (1 − ρ) jobs, at the retrial rate θ.
		{"the orbit", single(retrial, asking("Retrial Orbit Size", "q", "a"), rate(0.5)), 0.75, 0.06},
		{"retrials", single(retrial, asking("System Retrial Rate", "", ""), rate(0.5)), 1.5, 0.06},
		// The birth-death weights are 1, 1, 1/2, 1/4, …, and b is dropped unless the node is empty.
		{"rules by class", mixed, 2.0 / 3, 0.04},
	} {
		e.check(t)
	}
}

// A node holds two jobs, and a freed server chooses among the one in the line and the first in front. So with one job of
// a and two of b, which goes first and comes straight back, there is always one of b to choose.
func TestAFreedServerSeesTheFirstJobInFront(t *testing.T) {
	q := nodeSpec{name: "q", times: []string{rate(1), rate(1)}, size: 2, rule: "waiting queue", order: "TailStrategyPriority"}
	document := closedModel([]int{1, 2}, []string{"q", "q"}, connect("q", "q")+asking("Throughput", "q", "b"), q)
	expectation{"b takes the server", strings.Replace(document, `name="b"`, `name="b" priority="1"`, 1), 1, 0.02}.check(t)
}

func TestRefusalsOfLimits(t *testing.T) {
	two := []string{rate(1), rate(1)}
	for want, document := range map[string]string{
		"room for several":          single(nodeSpec{times: both}, regionOf(4, false, `<classWeight jobClass="b" weight="2"/>`), two...),
		`no job of class "b"`:       single(nodeSpec{times: both}, regionOf(4, false, limitOf("b", 0)), two...),
		"counts differently":        open([]string{rate(1), nothing}, connect("in", "q", "out")+regionOf(-1, true, limitOf("a", 1)), nodeSpec{name: "q", middle: switcher}),
		"in a region already":       single(nodeSpec{times: fast}, regionOf(2, true, "")+strings.Replace(regionOf(1, true, ""), `"r"`, `"s"`, 1), rate(1)),
		"no time between the tries": single(nodeSpec{times: fast, size: 2, rule: "retrial"}, "", rate(1)),
		"wait for room":             single(nodeSpec{times: fast, size: 2, rule: "BAS blocking", input: perClass("Impatience", reneging(1))}, "", rate(1)),
		"of a closed class":         closedModel([]int{2}, []string{"q"}, connect("q", "q")+regionOf(-1, true, limitOf("a", 1)), nodeSpec{name: "q", times: fast}),
	} {
		if _, err := imported(t, document); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %s, got %v", want, err)
		}
	}
}
