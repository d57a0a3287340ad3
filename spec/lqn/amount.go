package lqn

import (
	"math"
	"slices"
	"strconv"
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

func (a amount) plus(b amount) amount {
	if a.is(0) {
		return b
	}
	return combine(a, "+", b, a.value+b.value)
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

// sum adds the numbers first, which keeps a formula short.
func sum(amounts []amount) amount {
	var numbers, formulas amount
	for _, a := range amounts {
		if a.varies() {
			formulas = formulas.plus(a)
		} else {
			numbers = numbers.plus(a)
		}
	}
	if !formulas.varies() {
		return numbers
	}
	return numbers.plus(formulas)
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
