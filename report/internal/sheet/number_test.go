package sheet

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestNumbersMatchStrconv(t *testing.T) {
	check := func(x float64) {
		for _, v := range []float64{x, -x, math.Nextafter(x, 0), math.Nextafter(x, math.Inf(1))} {
			if v == 0 || math.IsNaN(v) || math.IsInf(v, 0) {
				continue
			}
			if got, want := string(appendNumber(nil, v)), strconv.FormatFloat(v, 'g', 12, 64); got != want {
				t.Fatalf("%x gives %s, want %s", v, got, want)
			}
		}
	}
	for power := -324; power <= 308; power++ {
		for _, mantissa := range []string{"1", "9.999999999995", "9.9999999999949", "9.999999999999", "1.000000000005", "1.5"} {
			x, _ := strconv.ParseFloat(mantissa+"e"+strconv.Itoa(power), 64)
			check(x)
		}
	}
	for power := -1074; power < 1024; power++ {
		check(math.Ldexp(1, power))
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 100_000 {
		check(math.Float64frombits(random.Uint64()))
		check(random.Float64() * math.Pow10(random.IntN(24)-8))
		check(float64(random.IntN(1e6)) / 1000)
		nearTie := float64(1e11+random.Int64N(9e11)) + 0.5 + (random.Float64()-0.5)*4*tieMargin
		check(nearTie * math.Pow10(random.IntN(560)-290))
	}
}

func TestSpecialNumbers(t *testing.T) {
	for want, x := range map[string]float64{"inf": math.Inf(1), "-inf": math.Inf(-1), "0": math.Copysign(0, -1), "": math.NaN()} {
		if got := string(appendNumber(nil, x)); got != want {
			t.Errorf("%v gives %q, want %q", x, got, want)
		}
	}
}

func BenchmarkNumber(b *testing.B) {
	var values [1024]float64
	random := rand.New(rand.NewPCG(1, 2))
	for i := range values {
		values[i] = math.Exp(random.NormFloat64() * 5)
	}
	for name, format := range map[string]func([]byte, float64) []byte{
		"ours":    appendNumber,
		"strconv": func(b []byte, x float64) []byte { return strconv.AppendFloat(b, x, 'g', 12, 64) },
	} {
		b.Run(name, func(b *testing.B) {
			buffer := make([]byte, 0, 32)
			for i := 0; b.Loop(); i++ {
				format(buffer, values[i%len(values)])
			}
		})
	}
}
