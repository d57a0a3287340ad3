package jmt

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
)

// taskCount is the distribution of the number of tasks that a fork sends along one branch. Its weights sum to 1.
type taskCount []weighted[int]

func exactly(tasks int) taskCount { return taskCount{{tasks, 1}} }

// newTaskCount adds up the weights of equal numbers, and scales all to probabilities. It gives nil if they are all 0.
func newTaskCount(counts []weighted[int]) (t taskCount) {
	weights, total := map[int]float64{}, 0.0
	for _, count := range counts {
		weights[count.to] += count.weight
		total += count.weight
	}
	for _, tasks := range slices.Sorted(maps.Keys(weights)) {
		if p := weights[tasks] / total; p > 0 {
			t = append(t, weighted[int]{tasks, p})
		}
	}
	return t
}

func (t taskCount) least() int { return t[0].to }
func (t taskCount) most() int  { return t[len(t)-1].to }

// none is the probability of no task.
func (t taskCount) none() float64 {
	if t.least() > 0 {
		return 0
	}
	return t[0].weight
}

func (t taskCount) text() string {
	if len(t) == 1 {
		return strconv.Itoa(t.least())
	}
	var counts, probabilities []string
	for _, count := range t {
		counts = append(counts, strconv.Itoa(count.to))
		probabilities = append(probabilities, strconv.FormatFloat(count.weight, 'g', 12, 64))
	}
	return call("discrete", list(counts...), list(probabilities...))
}

// branch is the tasks that a fork sends to one node.
type branch struct {
	to    *node
	tasks taskCount
}

// forkOption is one way in which a fork splits a job. Without branches, the job is dropped.
type forkOption = weighted[[]branch]

// readFork gives the routing of class c out of a fork. A Kendall fork draws the tasks of each branch independently, and
// a join is no fork. So where JMT does more, the node passes the job to one of several forks that are added.
func (s *jsimReader) readFork(n *node, c int) *routing {
	options := s.forkOptions(n, c)
	if len(options) == 1 && len(options[0].to) > 0 && !n.isJoin() {
		return s.forkRouting(n, c, options[0].to)
	}
	step := &routing{}
	for _, option := range options {
		var next *node
		if len(option.to) > 0 {
			next = s.addNode(n, "fork", "it sends the tasks.")
			next.routings[c] = s.forkRouting(n, c, option.to)
		} else {
			next = s.addNode(n, "without tasks", "JMT drops a job that gets no task.")
			next.routings[c] = &routing{}
			next.drops = true
		}
		if next.drops && s.closed[c] {
			s.unsupported(n.output, s.classAt(n, c), "a fork that can send no task, and so drops jobs of a closed class")
		}
		step.targets = append(step.targets, weighted[*node]{next, option.weight})
	}
	return step
}

func (s *jsimReader) forkRouting(n *node, c int, branches []branch) *routing {
	step := &routing{}
	for _, b := range branches {
		to := b.to
		if to.isSink() || slices.Contains(step.targets, weighted[*node]{to, 1}) {
			to = s.addHop(n, c, to)
		}
		step.targets = append(step.targets, weighted[*node]{to, 1})
		step.tasks = append(step.tasks, b.tasks)
	}
	return step
}

func (s *jsimReader) forkOptions(n *node, c int) []forkOption {
	strategy := s.byClass(parameterCalled(n.output, "ForkStrategy"))[c]
	kind := javaClass(strategy)
	if len(n.targets) == 0 {
		s.fail(n.at, "jobs of %s have nowhere to go; connect it to another node", s.classAt(n, c))
	}
	if value(parameterCalled(n.output, "isSimplifiedFork")) != "false" {
		perLink := parameterCalled(n.output, "jobsPerLink")
		return withSomeTask(toEach(n.targets, s.numberOfTasks(n.output, value(perLink))))
	}
	switch kind {
	case "ProbabilitiesFork":
		return withSomeTask(s.readBranchProbabilities(strategy))
	case "ClassSwitchFork", "MultiBranchClassSwitchFork":
		return withSomeTask(s.readBranchClasses(n, c, strategy))
	case "CombFork":
		return s.readRandomSubsets(n, c, strategy)
	}
	s.unsupported(n.output, s.classAt(n, c), "the fork strategy "+strconv.Quote(kind))
	return withSomeTask(toEach(n.targets, 1))
}

func (s *jsimReader) numberOfTasks(at *element, text string) int {
	return max(0, s.count(at, "a number of tasks", text))
}

func toEach(targets []*node, tasks int) (branches []branch) {
	for _, to := range targets {
		branches = append(branches, branch{to, exactly(tasks)})
	}
	return branches
}

// withSomeTask sets apart the jobs that independent branches give no task. The options differ in which branch is the first
// to get some. Where one branch always does, there is just one option.
func withSomeTask(branches []branch) (options []forkOption) {
	branches = slices.DeleteFunc(branches, func(b branch) bool { return b.tasks.most() == 0 })
	if slices.ContainsFunc(branches, func(b branch) bool { return b.tasks.none() == 0 }) {
		return []forkOption{{branches, 1}}
	}
	noneYet := 1.0
	for k, b := range branches {
		first := branch{b.to, newTaskCount(b.tasks[1:])}
		options = append(options, forkOption{append([]branch{first}, branches[k+1:]...), noneYet * (1 - b.tasks.none())})
		noneYet *= b.tasks.none()
	}
	return append(options, forkOption{nil, noneYet})
}

// readBranchProbabilities reads the probability that each branch is taken, and the distribution of its tasks if it is.
func (s *jsimReader) readBranchProbabilities(strategy *element) (branches []branch) {
	for _, path := range subParameters(subParameter(strategy, 0)) {
		chosen := subParameter(path, 0)
		to := s.target(path, value(subParameter(chosen, 0)))
		taken := min(1, s.nonNegative(path, "the probability of a branch", value(subParameter(chosen, 1))))
		if taken == 0 {
			continue
		}
		counts := []weighted[int]{{0, 1 - taken}}
		for _, count := range s.readTaskCount(subParameter(path, 1), path) {
			counts = append(counts, weighted[int]{count.to, taken * count.weight})
		}
		branches = append(branches, branch{to, newTaskCount(counts)})
	}
	return branches
}

// readTaskCount reads an array of numbers with their probabilities.
func (s *jsimReader) readTaskCount(array, at *element) taskCount {
	var counts []weighted[int]
	for _, e := range subParameters(array) {
		p := min(1, s.nonNegative(e, "the probability of a number of tasks", value(subParameter(e, 1))))
		counts = append(counts, weighted[int]{s.numberOfTasks(e, value(subParameter(e, 0))), p})
	}
	t := newTaskCount(counts)
	if t == nil {
		s.fail(at, "the probabilities of a fork's numbers of tasks are all 0")
		return exactly(1)
	}
	return t
}

// readBranchClasses reads the number of tasks of each class for each branch.
func (s *jsimReader) readBranchClasses(n *node, c int, strategy *element) (branches []branch) {
	for _, path := range subParameters(subParameter(strategy, 0)) {
		to := s.target(path, value(subParameter(path, 0)))
		for _, tasks := range s.readNumbersByClass(subParameter(path, 1), subParameter(path, 2)) {
			hop := s.addSwitchingHop(n, c, []weighted[int]{{tasks.class, 1}}, to)
			branches = append(branches, branch{hop, exactly(tasks.number)})
		}
	}
	return branches
}

type classNumber struct{ class, number int }

// readNumbersByClass reads an array of classes and one of numbers of tasks, and leaves out the zeros.
func (s *jsimReader) readNumbersByClass(classes, numbers *element) (found []classNumber) {
	for k, e := range subParameters(classes) {
		class := s.find(s.classNames, e, "class", value(e))
		if number := s.numberOfTasks(e, value(subParameter(numbers, k))); number > 0 {
			found = append(found, classNumber{class, number})
		}
	}
	return found
}

// readRandomSubsets reads a fork that draws a number, and sends one task to each of so many branches, chosen at random.
func (s *jsimReader) readRandomSubsets(n *node, c int, strategy *element) (options []forkOption) {
	for _, size := range s.readTaskCount(subParameter(strategy, 0), strategy) {
		sets := subsets(n.targets, size.to)
		if sets == nil || len(options)+len(sets) > maxChoices {
			s.unsupported(strategy, s.classAt(n, c), fmt.Sprintf("a random subset that is larger than its branches, or one of more than %d", maxChoices))
			return withSomeTask(toEach(n.targets, 1))
		}
		for _, set := range sets {
			options = append(options, forkOption{toEach(set, 1), size.weight / float64(len(sets))})
		}
	}
	return options
}
