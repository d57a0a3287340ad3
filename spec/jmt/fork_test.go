package jmt

import (
	"fmt"
	"strings"
	"testing"
)

var tunnel = sectionOf("ServiceTunnel")

func forkOutput(perLink, capacity int, strategies ...string) string {
	return sectionOf("Fork", parameter("jobsPerLink", perLink), parameter("block", capacity),
		parameter("isSimplifiedFork", strategies == nil), perClass("ForkStrategy", strategies...))
}

func fork(name string, perLink, capacity int, strategies ...string) nodeSpec {
	return nodeSpec{name: name, middle: tunnel, last: forkOutput(perLink, capacity, strategies...)}
}

func join(name string, strategies ...string) nodeSpec {
	return nodeSpec{name: name, first: sectionOf("Join", perClass("JoinStrategy", strategies...)), middle: tunnel}
}

var all = of("NormalJoin", scalar("numRequired", -1))

func quorum(tasks int) string { return of("PartialJoin", scalar("numRequired", tasks)) }

func chance[T string | int](value T, p float64) string {
	return of("EmpiricalEntry", scalar("value", value), scalar("probability", p))
}

func path(to string, p float64, counts ...string) string {
	return of("OutPath", chance(to, p), of("EmpiricalEntry", counts...))
}

// ofAAndB is the arrays of the classes a and b, and of a number for each.
func ofAAndB(a, b int) string {
	return of("String", scalar("class", "a"), scalar("class", "b")) + of("String", scalar("n", a), scalar("n", b))
}

func classPath(to string, a, b int) string {
	return of("ClassJobNum", scalar("stationName", to), ofAAndB(a, b))
}

// twoDelays forks jobs of class a to the delays p and q. A task takes 1 s on average in class a, and 0.5 s in class b.
func twoDelays(f, j nodeSpec, measure string) string {
	return open([]string{rate(0.25), nothing}, connect("in", "f", "p", "j", "out")+connect("f", "q", "j")+measure,
		f, j, delay("p", rate(1), rate(2)), delay("q", rate(1), rate(2)))
}

// The values are means of order statistics of exponential times: the k-th of n with mean 1 takes 1/n + … + 1/(n − k + 1).
func TestForks(t *testing.T) {
	response, within := asking("System Response Time", "", ""), 0.02
	probabilities := func(paths ...string) nodeSpec {
		return fork("f", 1, -1, of("ProbabilitiesFork", of("OutPath", paths...)))
	}
	byClass := func(paths ...string) nodeSpec {
		return fork("f", 1, -1, of("ClassSwitchFork", of("ClassJobNum", paths...)))
	}
	once, mixed := chance(1, 1), byClass(classPath("p", 2, 1), classPath("q", 0, 1))
	guard := func(a, b int) nodeSpec { return join("j", of("GuardJoin", ofAAndB(a, b))) }
	scaler := join("s", all)
	scaler.last = forkOutput(3, -1)
	for _, e := range []expectation{
		{"two tasks on each link", twoDelays(fork("f", 2, -1), join("j", all), response), 25.0 / 12, within},
		{"quorum", twoDelays(fork("f", 2, -1), join("j", quorum(2)), response), 7.0 / 12, within},
		{"random numbers of tasks", twoDelays(probabilities(path("p", 1, once), path("q", 0.5, chance(1, 0.5), chance(2, 0.5))), join("j", all), response), 0.5 + 1.5/4 + 11.0/24, within},
		{"jobs without tasks are dropped", twoDelays(probabilities(path("p", 0.5, once), path("q", 0.5, once)), join("j", all), asking("System Throughput", "", "")), 0.25 * 0.75, within},
		{"the others have one or two", twoDelays(probabilities(path("p", 0.5, once), path("q", 0.5, once)), join("j", all), response), (1 + 1 + 1.5) / 3, within},
		{"random subset", twoDelays(fork("f", 1, -1, of("CombFork", of("EmpiricalEntry", chance(1, 0.5), chance(2, 0.5)))), join("j", all), response), 1.25, within},
		{"tasks of another class", twoDelays(byClass(classPath("p", 1, 0), classPath("q", 0, 1)), join("j", all), response), 1 + 0.5 - 1.0/3, within},
		{"guard on one class of two", twoDelays(mixed, guard(0, 2), response), 0.75, within},
		{"guard on the first of each class", twoDelays(mixed, guard(1, 1), response), 0.5 + 0.25 - 1.0/6, within},
		// One job at a time makes an M/G/1 queue whose service has the mean 1.5 and the second moment 3.5.
		{"capacity", twoDelays(fork("f", 1, 1), join("j", all), response), 1.5 + 0.25*3.5/(2*(1-0.375)), within},
		{"from fork to join", open([]string{rate(1)}, connect("in", "f", "p", "j", "q", "out")+asking("Fork Join Response Time", "f", "a"),
			fork("f", 2, -1), join("j", all), delay("p", rate(1)), delay("q", rate(1))), 1.5, within},
		{"scaler", open([]string{rate(1)}, connect("in", "f", "p", "s", "q", "j", "out")+response,
			fork("f", 2, -1), scaler, join("j", all), delay("p", rate(1)), delay("q", rate(1))), 1.5 + 11.0/6, within},
		{"no join", open([]string{rate(1)}, connect("in", "f", "p", "out")+connect("f", "out")+response, fork("f", 2, -1), delay("p", rate(1))), 1.5, within},
		{"two forks with one join", open([]string{rate(1)}, connect("in", "f", "p", "j", "out")+connect("in", "g", "p")+response,
			fork("f", 1, -1), fork("g", 2, -1), join("j", all), delay("p", rate(1))), 1.25, within},
		{"a join for each class", open([]string{rate(1), rate(1)}, connect("in", "f", "p", "j", "out")+connect("p", "k", "out")+response,
			fork("f", 2, -1), join("j", all, all), join("k", all, quorum(1)),
			nodeSpec{name: "p", middle: delay("", rate(1), rate(1)).middle, routes: []string{empiricalRouting("j", 1), empiricalRouting("k", 1)}}), 1, within},
		{"closed", closedModel([]int{3}, []string{"think"}, connect("think", "f", "p", "j", "think")+response,
			delay("think", rate(1)), fork("f", 2, -1), join("j", all), delay("p", rate(1))), 2.5, within},
	} {
		e.check(t)
	}
}

// A job keeps one place from the fork to the join, for the longer of two tasks. With room for one job of class a, that
// class has an M/G/1/1 or an M/G/1 queue whose service has the mean 1.5 and the second moment 3.5, and b passes freely.
func TestForkInARegionWithALimitByClass(t *testing.T) {
	limited := func(drops bool, measure string) string {
		region := regionOf(-1, drops, `<regionNode nodeName="f"/><regionNode nodeName="j"/><classConstraint jobClass="a" maxJobsPerClass="1"/>`)
		return open([]string{rate(0.25), rate(0.25)}, connect("in", "f", "q", "j", "out")+region+measure,
			fork("f", 2, -1), join("j", all, all), delay("q", rate(1), rate(2)))
	}
	for _, e := range []expectation{
		{"dropped", limited(true, asking("System Throughput", "", "a")), 0.25 / 1.375, 0.02},
		{"drop rate", limited(true, ofRegion("Drop Rate", "a")), 0.25 * 0.375 / 1.375, 0.04},
		{"waiting", limited(false, asking("System Response Time", "", "a")), 1.5 + 0.25*3.5/(2*(1-0.375)), 0.03},
		{"the other class", limited(false, asking("System Response Time", "", "b")), 0.75, 0.02},
	} {
		e.check(t)
	}
}

func TestForksThatJMTWouldNeverJoin(t *testing.T) {
	for want, document := range map[string]string{
		"a quorum that a job may never reach": twoDelays(fork("f", 1, -1), join("j", quorum(3)), ""),
		"a guard that a job may never meet":   twoDelays(fork("f", 1, -1), join("j", of("GuardJoin", ofAAndB(1, 1))), ""),
		"tasks that can reach a sink":         twoDelays(fork("f", 1, -1), join("j", all), connect("p", "out")),
		"tasks that can be lost":              open(slow, connect("in", "f", "q", "j", "out"), fork("f", 2, 1), join("j", all), nodeSpec{name: "q", times: fast, size: 1, rule: "drop"}),
		"a region that holds a fork":          open(slow, connect("in", "f", "q", "out")+regionOf(2, true, `<regionNode nodeName="f"/>`), fork("f", 2, -1), delay("q", rate(1))),
		"tasks that come back":                twoDelays(fork("f", 1, -1), join("j", all), connect("p", "f")),
	} {
		if _, err := imported(t, document); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("want %s, got %v", want, err)
		}
	}
}
