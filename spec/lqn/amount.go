package lqn

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// amount is a number, or a formula in the model's variables.
type amount struct {
	value   float64  // with the variables at their defaults; NaN if one of them has none
	formula string   // HCL that can stand as an operand; empty for a number
	reads   []string // the variables in the formula
}

func constant(x float64) amount { return amount{value: x} }

func (a amount) varies() bool { return a.formula != "" }

// is says whether the amount is that number, whatever the variables are.
func (a amount) is(x float64) bool { return !a.varies() && a.value == x }

func (a amount) infinite() bool { return a.is(math.Inf(1)) }

// String writes the amount as HCL.
func (a amount) String() string {
	if a.varies() {
		return a.formula
	}
	return number(a.value)
}

func (a amount) minus(b amount) amount { return combine(a, "-", b, a.value-b.value) }

func (a amount) over(b amount) amount {
	if b.is(1) {
		return a
	}
	return combine(a, "/", b, a.value/b.value)
}

func combine(a amount, operator string, b amount, value float64) amount {
	if !a.varies() && !b.varies() {
		return constant(value)
	}
	return amount{value, "(" + a.String() + " " + operator + " " + b.String() + ")", slices.Concat(a.reads, b.reads)}
}

// sum gathers the numbers, and each formula that recurs, into one term.
func sum(amounts []amount) (total amount) {
	var terms []string
	var numbers float64
	counts := map[string]float64{}
	for _, a := range amounts {
		total.value += a.value
		if !a.varies() {
			numbers += a.value
			continue
		}
		if counts[a.formula] == 0 {
			terms = append(terms, a.formula)
			total.reads = append(total.reads, a.reads...)
		}
		counts[a.formula]++
	}
	if len(terms) == 0 {
		return total
	}
	for i, term := range terms {
		if counts[term] > 1 {
			terms[i] = "(" + number(counts[term]) + " * " + term + ")"
		}
	}
	if numbers != 0 {
		terms = append(terms, number(numbers))
	}
	total.formula = strings.Join(terms, " + ")
	if len(terms) > 1 {
		total.formula = "(" + total.formula + ")"
	}
	return total
}

// shares divides amounts by their sum.
func shares(amounts []amount) (parts []amount) {
	total := sum(amounts)
	for _, a := range amounts {
		parts = append(parts, a.over(total))
	}
	return parts
}

func number(x float64) string {
	if math.IsInf(x, 1) {
		return "inf"
	}
	return strconv.FormatFloat(x, 'g', 12, 64)
}
