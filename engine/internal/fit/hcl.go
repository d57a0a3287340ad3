package fit

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// printedDigits is as many as results.csv has.
const printedDigits = 12

// hcl writes the model as a locals block.
func (v view) hcl() string {
	var b strings.Builder
	p := v.Arrival.withRate(v.rate())
	b.WriteString("locals {\n  arrival = markovian(\n")
	writeMatrix(&b, p.d0(), p.States)
	writeMatrix(&b, p.Arriving, p.States)
	b.WriteString("  )\n")
	switch s := v.Sizes; {
	case s.States == 1:
		fmt.Fprintf(&b, "  size = %s\n", s.law(0))
	case s.States > 1:
		b.WriteString("  size = semi_markov(\n")
		writeMatrix(&b, s.Step, s.States)
		b.WriteString("    [\n")
		for state := range s.States {
			fmt.Fprintf(&b, "      %s,\n", s.law(state))
		}
		b.WriteString("    ],\n  )\n")
	}
	b.WriteString("}\n")
	return b.String()
}

// law writes the distribution of a state's sizes.
func (s sizeChain) law(state int) string {
	if len(s.Values) == 1 {
		return "deterministic(" + bytes(s.Values[0]) + ")"
	}
	return "discrete(" + list(s.Values, bytes) + ", " + list(s.emissions(state), number) + ")"
}

func writeMatrix(b *strings.Builder, a []float64, n int) {
	b.WriteString("    [\n")
	for row := range slices.Chunk(a, n) {
		fmt.Fprintf(b, "      %s,\n", list(row, number))
	}
	b.WriteString("    ],\n")
}

func list(values []float64, format func(float64) string) string {
	items := make([]string, len(values))
	for i, x := range values {
		items[i] = format(x)
	}
	return "[" + strings.Join(items, ", ") + "]"
}

func number(x float64) string { return strconv.FormatFloat(x, 'g', printedDigits, 64) }

func bytes(bits float64) string { return `"` + number(bits/8) + `B"` }
