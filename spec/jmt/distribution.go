package jmt

import (
	"fmt"
	"math"
	"strconv"
)

// arity is the number of parameters of each distribution whose parameters are all plain numbers.
var arity = map[string]int{
	"Exponential": 1, "DeterministicDistr": 1, "Erlang": 2, "GammaDistr": 2, "Lognormal": 2, "Normal": 2,
	"Pareto": 2, "Uniform": 2, "Weibull": 2, "HyperExp": 3, "CoxianDistr": 3, "MMPP2Distr": 4,
}

// distribution translates a distribution of service times, or of interarrival times if arrivals is set. Parameters are
// read by position, as JMT itself passes them.
func (r *reader) distribution(strategy *element, where string, arrivals bool) string {
	kind, given := javaClass(subParameter(strategy, 0)), subParameters(subParameter(strategy, 1))
	switch {
	case kind == "":
		r.fail(strategy, "%s names no distribution", where)
		return ""
	case kind == "Replayer" && len(given) == 1:
		return r.replayed(given[0], where)
	case kind == "Burst":
		return r.burst(strategy, where, arrivals)
	case !arrivals && (kind == "MAPDistr" || kind == "MMPP2Distr"):
		return call("gaps", r.distribution(strategy, where, true))
	case kind == "PhaseTypeDistr" && len(given) == 2 && len(subParameters(given[0])) == 1:
		return call("phase_type", r.vector(subParameter(given[0], 0)), r.matrix(given[1]))
	case kind == "MAPDistr" && len(given) == 2:
		return call("markovian", r.matrix(given[0]), r.matrix(given[1]))
	case arity[kind] == 0:
		r.unsupported(strategy, where, "the distribution "+strconv.Quote(kind))
		return zeroTime
	case arity[kind] != len(given):
		r.fail(strategy, "the distribution %s of %s has %d parameters instead of %d", kind, where, len(given), arity[kind])
		return ""
	}
	p := make([]float64, len(given))
	for k, e := range given {
		what := fmt.Sprintf("the parameter %q of %s", e.Attr("name"), where)
		if k == 0 && (kind == "Lognormal" || kind == "Normal") {
			p[k] = r.number(e, what, value(e))
		} else {
			p[k] = r.nonNegative(e, what, value(e))
		}
	}
	if kind == "Exponential" && arrivals {
		return call("poisson", decimal(p[0]))
	}
	if kind == "Lognormal" && math.Abs(p[0])+p[1]*p[1] > 300 || kind == "GammaDistr" && p[0]*p[1] > 1e300 {
		r.fail(strategy, "the parameters of the distribution %s of %s are too large", kind, where)
	}
	return distributionCall(kind, p)
}

// distributionCall writes the HCL call for one of JMT's distributions. Each case notes JMT's order of parameters.
func distributionCall(kind string, p []float64) string {
	switch kind {
	case "Exponential": // rate
		return call("exponential", ratio(1, p[0]))
	case "Erlang": // rate of each stage, stages
		return call("erlang", decimal(p[1]), ratio(p[1], p[0]))
	case "GammaDistr": // shape, scale
		return call("gamma", decimal(p[0]*p[1]), ratio(1, p[0]))
	case "Lognormal": // mean and deviation of the logarithm
		return call("lognormal", decimal(math.Exp(p[0]+p[1]*p[1]/2)), decimal(math.Expm1(p[1]*p[1])))
	case "Normal": // JMT also draws again until the value is positive
		return call("normal", decimal(p[0]), decimal(p[1]))
	case "Pareto":
		return call("pareto", decimal(p[0]), decimal(p[1]))
	case "Uniform":
		return call("uniform", decimal(p[0]), decimal(p[1]))
	case "Weibull": // scale, shape
		return call("weibull", decimal(p[1]), decimal(p[0]))
	case "HyperExp": // probability of the first branch, then the two rates
		return call("hyperexponential", list(ratio(1, p[1]), ratio(1, p[2])), list(decimal(p[0]), "1 - "+decimal(p[0])))
	case "CoxianDistr": // two rates, then the probability of ending after the first phase
		onward := fmt.Sprintf("%s * (1 - %s)", decimal(p[0]), decimal(p[2]))
		return call("phase_type", "[1, 0]", list(list(decimal(-p[0]), onward), list("0", decimal(-p[1]))))
	case "MMPP2Distr": // two arrival rates, then the rates of leaving each phase
		generator := list(list(decimal(-p[2]), decimal(p[2])), list(decimal(p[3]), decimal(-p[3])))
		return call("mmpp", generator, list(decimal(p[0]), decimal(p[1])))
	}
	return call("deterministic", decimal(p[0]))
}

func (r *reader) vector(e *element) string {
	var entries []string
	for _, item := range subParameters(e) {
		entries = append(entries, decimal(r.number(item, "an entry of a matrix", value(item))))
	}
	return list(entries...)
}

func (r *reader) matrix(e *element) string {
	var rows []string
	for _, row := range subParameters(e) {
		rows = append(rows, r.vector(row))
	}
	return list(rows...)
}

// burst translates arrivals that alternate between intervals of two kinds, A and B. With exponential lengths and gaps
// that is a Markov-modulated Poisson process.
func (r *reader) burst(strategy *element, where string, arrivals bool) string {
	// The distribution has the probability of A, the two lengths, and whether the kinds alternate. Its parameter has the gaps.
	intervals, gaps := subParameter(strategy, 0), subParameter(strategy, 1)
	var rates []float64
	for _, part := range []*element{subParameter(intervals, 1), subParameter(intervals, 2), subParameter(gaps, 0), subParameter(gaps, 1)} {
		if !arrivals || javaClass(subParameter(part, 0)) != "Exponential" {
			r.unsupported(strategy, where, `the distribution "Burst" for service, or with parts that are not exponential`)
			return zeroTime
		}
		rate := subParameter(subParameter(part, 1), 0)
		rates = append(rates, r.nonNegative(rate, "a rate of the bursts of "+where, value(rate)))
	}
	leaveA, leaveB := rates[0], rates[1]
	if value(subParameter(intervals, 3)) != "true" {
		chance := subParameter(intervals, 0)
		ofA := min(1, r.nonNegative(chance, "the probability of the bursts of "+where, value(chance)))
		leaveA *= 1 - ofA
		leaveB *= ofA
	}
	switch {
	case leaveA == 0:
		return call("poisson", decimal(rates[2]))
	case leaveB == 0:
		return call("poisson", decimal(rates[3]))
	}
	return distributionCall("MMPP2Distr", []float64{rates[2], rates[3], leaveA, leaveB})
}
