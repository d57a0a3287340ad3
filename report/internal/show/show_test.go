package show

import (
	"math"
	"slices"
	"testing"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/unit"
)

func simulated(c result.Cell, ci float64) result.Cell {
	c.Simulated = true
	c.CI = ci
	return c
}

func TestValue(t *testing.T) {
	for want, cell := range map[string]result.Cell{
		"3.562 s":          result.Quantity(3.56249, unit.Time),
		"135/h":            result.Quantity(135.0/3600, unit.Rate),
		"1e-30 s":          result.Quantity(1e-30, unit.Time),
		"10 years":         result.Quantity(3650*86400, unit.Time),
		"3,391,123":        result.Plain(3391123),
		"-12,346":          result.Plain(-12345.6),
		"10":               result.Plain(9.99999),
		"∞":                result.Quantity(math.Inf(1), unit.Time),
		"56.25%":           result.Probability(0.5625),
		"99.99987%":        result.Probability(0.99999871),
		"1.2e-60":          result.Probability(1.2e-60),
		"true":             result.Truth(true),
		"12.30 ± 0.46 ms":  simulated(result.Quantity(0.0123, unit.Time), 0.000456),
		"1.00 ± 0.10":      simulated(result.Plain(1), 0.0996),
		"123,500 ± 1200":   simulated(result.Plain(123456), 1234),
		"(1.23 ± 0.45)e-7": simulated(result.Probability(1.234e-7), 4.5e-8),
		"80.00 ± 0.12%":    simulated(result.Probability(0.8), 0.00123),
		"2 ± ∞":            simulated(result.Plain(2), math.Inf(1)),
		"a b\uFFFD[31m c":  result.Words("a\r\n b\x1b[31m \u202ec"),
	} {
		if got := Value(cell); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestTiesRoundAlikeWhateverTheLastBit(t *testing.T) {
	for _, x := range []float64{0.12345, 1.0625, 99.995, 12344.5} {
		if below, above := Value(result.Plain(x*(1-1e-14))), Value(result.Plain(x*(1+1e-14))); below != above {
			t.Errorf("%g gives %s and %s", x, below, above)
		}
	}
}

func TestColumnSharesAUnitWhereItCan(t *testing.T) {
	times := func(xs ...float64) (cells []result.Cell) {
		for _, x := range xs {
			cells = append(cells, result.Quantity(x, unit.Time))
		}
		return cells
	}
	for _, c := range []struct{ got, want []string }{
		{Column(times(0, 0.95, 2.5, math.Inf(1)), Digits), []string{"0 s", "0.95 s", "2.5 s", "∞"}},
		{Column(times(2e-6, 600), Digits), []string{"2 µs", "10 min"}},
		{Column(times(12, 300), Digits), []string{"12 s", "300 s"}},
		{Inputs(times(1000 * 86400)), []string{"1000 d"}},
		{Inputs(times(205, 240)), []string{"205 s", "240 s"}},
		{Inputs([]result.Cell{result.Quantity(1000.0/3600, unit.Rate)}), []string{"1000/h"}},
		{Inputs(times(1+1e-5/3, 1+2e-5/3)), []string{"1 s", "1.00001 s"}},
	} {
		if !slices.Equal(c.got, c.want) {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}

func TestClipCountsWideCharacters(t *testing.T) {
	if got := Clip("待ち行列の長さ", 8); got != "待ち行…" {
		t.Errorf("got %q", got)
	}
}

func TestFailedCheckDoesNotRoundOntoItsLimit(t *testing.T) {
	for want, c := range map[string]struct {
		read  result.Cell
		limit float64
	}{
		"99.9999999999999%": {result.Probability(1 - 1e-15), 1},
		"79.9996%":          {result.Probability(0.799996), 0.8},
		"2.00001 min":       {result.Quantity(120.0006, unit.Time), 120},
		"-5.00001":          {result.Plain(-5.00001), -5},
		"3.1412":            {result.Plain(3.1412), 3.1411},
		"3.002 ± 0.25":      {simulated(result.Plain(3.002), 0.25), 3},
		"4.123":             {result.Plain(4.123456), 3},
	} {
		if got := CheckValue(result.Check{Limits: map[float64]float64{c.read.Number: c.limit}}, c.read); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestARareEventShowsItsBound(t *testing.T) {
	if got, want := Value(result.Cell{Kind: result.Number, Number: 3.14e-15, Share: true, Simulated: true, CI: 1.3e-5}), "3.1e-15 ± 1.3e-5"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	for bound, want := range map[float64]string{1.5e-6: "0 ± 1.5e-6", 0.00033: "0 ± 0.033%"} {
		if got := Value(result.Cell{Kind: result.Number, Share: true, Simulated: true, CI: bound}); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
