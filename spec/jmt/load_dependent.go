package jmt

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
)

// JMT draws a load-dependent time when a service starts, by the n jobs that are then at the node, the served one among
// them. Kendall has no such time, so only one that is the same for every possible n can be translated.

// loadRange is the service time from some number of jobs on.
type loadRange struct {
	from                     int
	distribution, parameters *element
	mean                     string // a formula in n, which overrides the mean of the parameters
}

// readService translates the service strategy of class c at a node.
func (s *jsimReader) readService(n *node, c int, strategy *element) {
	v := n.visits[c]
	if javaClass(strategy) == "LoadDependentStrategy" {
		if time := s.steadyTime(n, c, strategy); time != "" {
			v.service = time
			v.loadDependent = true
			return
		}
	}
	v.service = s.readTimes(strategy, s.classAt(n, c), false)
}

// steadyTime gives the distribution that a load-dependent strategy has at every load of its node, or "" if there is none.
func (s *jsimReader) steadyTime(n *node, c int, strategy *element) (time string) {
	most, needsBound := s.mostPresent(n), false
	for k, r := range s.readLoadRanges(strategy) {
		if k > 0 && r.from > most {
			needsBound = true
			break
		}
		varies := strings.Contains(r.mean, "n")
		own := s.timeOfOneJob(r, s.classAt(n, c))
		if own == "" || varies && most > 1 || k > 0 && own != time {
			return ""
		}
		time = own
		needsBound = needsBound || varies
	}
	if needsBound {
		s.note(fmt.Sprintf("The service of %s depends on the load in JMT. Its time here holds only while the node's jobs cannot exceed %d.", s.classAt(n, c), most))
	}
	return time
}

// readLoadRanges gives the ranges in ascending order.
func (s *jsimReader) readLoadRanges(strategy *element) (ranges []loadRange) {
	for _, e := range subParameters(subParameter(strategy, 0)) {
		from := s.count(e, "the start of a range of load", value(subParameter(e, 0)))
		ranges = append(ranges, loadRange{from, subParameter(e, 1), subParameter(e, 2), strings.ToLower(value(subParameter(e, 3)))})
	}
	slices.SortStableFunc(ranges, func(a, b loadRange) int { return cmp.Compare(a.from, b.from) })
	return ranges
}

// timeOfOneJob writes the distribution of a range for n = 1. It is "" unless JMT sets the mean by scaling the
// distribution, which it does for these four.
func (s *jsimReader) timeOfOneJob(r loadRange, where string) string {
	mean, known := valueAtOne(r.mean)
	if !known {
		return ""
	}
	shape := func(k int) float64 {
		e := subParameter(r.parameters, k)
		return s.nonNegative(r.distribution, "the shape of a load-dependent time of "+where, value(e))
	}
	switch javaClass(r.distribution) {
	case "Exponential":
		return call("exponential", decimal(mean))
	case "DeterministicDistr":
		return call("deterministic", decimal(mean))
	case "Erlang":
		return call("erlang", decimal(shape(1)), decimal(mean))
	case "GammaDistr":
		return call("gamma", decimal(mean), ratio(1, shape(0)))
	}
	return ""
}

// valueAtOne computes a formula in n for n = 1, if it has only the four operations, which HCL reads as JMT does, and
// its value is positive and finite.
func valueAtOne(formula string) (x float64, known bool) {
	if arithmetic, _ := regexp.MatchString(`^[-+*/(). 0-9en]{1,200}$`, formula); !arithmetic {
		return 0, false
	}
	expression, problems := hclsyntax.ParseExpression([]byte(strings.ReplaceAll(formula, "n", "(1)")), "", hcl.InitialPos)
	if problems.HasErrors() {
		return 0, false
	}
	result, problems := expression.Value(nil)
	if problems.HasErrors() || result.Type() != cty.Number {
		return 0, false
	}
	x, _ = result.AsBigFloat().Float64()
	return x, x > 0 && !math.IsInf(x, 0)
}

// mostPresent bounds the jobs at a node, in every step of the what-if analysis. It is math.MaxInt if nothing does.
func (s *jsimReader) mostPresent(n *node) int {
	most := math.MaxInt
	makesJobs := func(at *node) bool { return at.isFork() || at.isTransition() }
	hasOpen := slices.ContainsFunc(n.classes(), func(c int) bool { return !s.closed[c] })
	if !hasOpen && !slices.ContainsFunc(s.nodes, makesJobs) && s.analysed != "NumberOfCustomerParametricAnalysis" {
		most = 0
		for c := range s.classes {
			most += s.population(c)
		}
	}
	// JMT counts the jobs that wait for room too, so a capacity is a bound only if it drops them.
	size, rules := parameterCalled(n.input, "size"), parameterCalled(n.input, "dropStrategies")
	if size != nil && rules != nil && allValuesIn(rules, string(dropped)) && s.analysed != "TotalStationCapacityParametricAnalysis" {
		if capacity := s.count(size, "the capacity of "+n.where, value(size)); capacity > 0 {
			most = min(most, capacity)
		}
	}
	return most
}
