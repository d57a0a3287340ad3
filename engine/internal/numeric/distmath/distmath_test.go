package distmath

import (
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/spec/dist"
)

// The closed forms and the fitted polynomial share no code.
func TestClosedFormsMatchFits(t *testing.T) {
	for _, d := range []dist.IID{dist.Exponential{Scale: 3}, dist.Gamma{Shape: 0.3, Scale: 2}, dist.Gamma{Shape: 40, Scale: 1e-9}} {
		closed, _ := Of(d)
		fitted, ok := fit(d)
		if !ok {
			t.Fatalf("no fit of %v", d)
		}
		for size := 1e-9; size < 300; size *= 3 {
			s := complex(size, 2*size) / complex(d.Mean(), 0)
			_, want := closed.At(s)
			if _, got := fitted.At(s); cmplx.Abs(got/want-1) > 1e-11 {
				t.Errorf("%v at %v: %v, want %v", d, s, got, want)
			}
			if got, want := fitted.LST(real(s)), closed.LST(real(s)); !(math.Abs(got/want-1) < 1e-9) {
				t.Errorf("%v discounted at %g: %g, want %g", d, real(s), got, want)
			}
		}
	}
}

func TestGeometricTransformMatchesItsAtoms(t *testing.T) {
	geometric := dist.Geometric{P: 0.3, Step: 2}
	closed, _ := Of(geometric)
	values, probabilities, _ := Atoms(geometric)
	for _, s := range []complex128{1e-8, 0.1 + 3i, 20 - 100i} {
		gotT, gotU := closed.At(s)
		if wantT, wantU := (atoms{values, probabilities}).At(s); cmplx.Abs(gotT/wantT-1)+cmplx.Abs(gotU/wantU-1) > 1e-12 {
			t.Errorf("at %v: %v and %v, want %v and %v", s, gotT, gotU, wantT, wantU)
		}
	}
}

func TestTooManyAtomsAreNotBlamedOnGeneral(t *testing.T) {
	sum := &dist.Sum{Terms: []dist.IID{dist.Geometric{P: 1e-4, Step: 1}, dist.Geometric{P: 1e-4, Step: math.Pi}}}
	if why := WhyUnspecified(sum); !strings.Contains(why, "too many separate values") {
		t.Errorf("the reason is %q", why)
	}
}

func TestTwoMomentsHaveNoTransform(t *testing.T) {
	general, _ := dist.NewGeneral(1, 2)
	mixed := dist.Mix([]float64{0.5, 0.5}, []dist.IID{general, dist.Exponential{Scale: 1}})
	if _, ok := Of(mixed); ok || FullySpecified(mixed) {
		t.Error("a mixture with general() counts as known in full")
	}
}
