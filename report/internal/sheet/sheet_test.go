package sheet

import (
	"bytes"
	"math"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/unit"
)

func TestTextIsNeverAFormula(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "'=1+1", "+A1": "'+A1", "-2+3": "'-2+3", "@SUM(A1)": "'@SUM(A1)", "\t=1": "'\t=1", "  =1": "'  =1", "＝1": "'＝1",
		"-5": "-5", "+1.5e-3": "+1.5e-3", "-10%": "-10%", "07:05": "07:05", "a,\"b\"\nc": "a,\"b\"\nc", "a=b": "a=b",
	} {
		record, err := NewReader(bytes.NewReader(line(nil).text(text).text("next").end())).Read()
		if err != nil || len(record) != 2 || record[0] != want {
			t.Errorf("%q reads back as %q, %v; want %q", text, record, err, want)
		}
	}
}

func TestTableAddsIntervalsWhereAnyCellHasOne(t *testing.T) {
	simulated := result.Cell{Kind: result.Number, Number: 2, CI: 0.25, Simulated: true}
	var out strings.Builder
	err := Table(t.Context(), &out, result.NewTable("", []string{"t", "x", "up"}, [][]result.Cell{
		{result.Plain(0), result.Plain(math.Inf(1)), result.Truth(true)},
		{result.Plain(1), simulated, {}},
	}))
	if want := "t,x,x_ci,up\n0,inf,,true\n1,2,0.25,\n"; err != nil || out.String() != want {
		t.Errorf("got %q, %v; want %q", out.String(), err, want)
	}
}

func TestUnitsReadBack(t *testing.T) {
	for time := int8(-3); time <= 3; time++ {
		for size := int8(-3); size <= 3; size++ {
			if dim := (unit.Dim{Time: time, Size: size}); parseBase(dim.Base()) != dim {
				t.Errorf("%q reads as %v", dim.Base(), parseBase(dim.Base()))
			}
		}
	}
}

func TestNear(t *testing.T) {
	for _, c := range []struct {
		a, b float64
		want bool
	}{
		{1.23456789012, 1.23456789013, true}, {1, 1.00000001, false}, {1e-60, 1e-50, false},
		{0, 2e-17, true}, {-1e-16, 1e-16, true}, {0, 1e-9, false},
		{math.Inf(1), math.Inf(1), true}, {math.Inf(1), 1e308, false},
	} {
		if Near(c.a, c.b) != c.want {
			t.Errorf("Near(%g, %g) is not %v", c.a, c.b, c.want)
		}
	}
}
