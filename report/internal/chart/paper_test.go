package chart

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/plot/vg"

	"github.com/kendall-queueing/kendall/engine/result"
)

// exactAndSimulated gives a line and the dots that join it, for each of some policies.
func exactAndSimulated(policies ...string) (all []result.Series) {
	for i, policy := range policies {
		line := result.Series{Name: "exact", Group: policy, X: []float64{1000, 20000, 90000}, Y: []float64{1, 2, float64(3 + i)}}
		dots := line
		dots.Name, dots.Style, dots.Joins = "simulated", result.Dots, true
		all = append(all, line, dots)
	}
	return all
}

func TestDotsTakeTheLookOfTheLineThatTheyJoin(t *testing.T) {
	c := result.Chart{Series: exactAndSimulated("FIFO", "PS", "SRPT")}
	curves := prepareCurves(c)
	assignLooks(curves, c.Series)
	for i := 0; i < len(curves); i += 2 {
		line, dots := curves[i], curves[i+1]
		if line.color != seriesColor(i/2) || dots.color != line.color || dots.marker != i/2 || line.marking != noPoints {
			t.Errorf("policy %d has the line %+v and the dots %+v", i/2, line, dots)
		}
	}
	var names []string
	for _, key := range legendCurves(c, curves) {
		names = append(names, fullName(key.name, key.group))
	}
	if want := []string{"FIFO", "PS", "SRPT", "exact", "simulated"}; !slices.Equal(names, want) {
		t.Errorf("the legend has %q, want %q", names, want)
	}
}

// ends gives where a label begins and ends along x.
func ends(l *label) (left, right vg.Length) {
	face := l.face(1)
	width := face.Width(l.text) * vg.Length(math.Cos(l.degrees*math.Pi/180))
	left = l.at.X + vg.Length(l.align)*width
	return left, left + width
}

func TestTextFitsAChartOfAnyWidth(t *testing.T) {
	series := exactAndSimulated("first come, first served", "processor sharing", "shortest first")
	names := []string{"first come, first served", "processor sharing", "c", "d", "e", "f"}
	for _, inches := range []float64{2.5, 3.5, 5, 7.2, 12} {
		for kind, c := range map[string]result.Chart{
			"lines":  {Title: "A title that is too long for a column of a journal", Series: series},
			"facets": {Facets: []result.Facet{{Name: "a", Series: series}, {Name: "b", Series: series}, {Name: "c", Series: series}}},
			"bars":   {X: result.Axis{Names: names}, Series: []result.Series{{Style: result.Bars, X: []float64{0, 5}, Y: []float64{1, 2}}}},
		} {
			c.Width = inches
			d := Draw(c)
			var earlier []*label
			for _, s := range d.shapes {
				if s.kind != textLine {
					continue
				}
				left, right := ends(s.label)
				overlaps := slices.ContainsFunc(earlier, func(other *label) bool {
					from, to := ends(other)
					return s.label.degrees == 0 && other.at.Y == s.label.at.Y && from < right && left < to
				})
				if left < 0 || right > d.width || overlaps {
					t.Errorf("%s at %v inches: %q has no room", kind, inches, s.label.text)
				}
				earlier = append(earlier, s.label)
			}
		}
	}
}

func TestAPDFHasTheWidthAskedFor(t *testing.T) {
	var file bytes.Buffer
	if err := Draw(result.Chart{Width: 3.5, Series: exactAndSimulated("PS")}).PDF(&file); err != nil {
		t.Fatal(err)
	}
	if want := fmt.Sprintf("/MediaBox [0 0 %.2f ", 3.5*72); !bytes.Contains(file.Bytes(), []byte(want)) {
		t.Errorf("the file has no %q", want)
	}
}

func TestAnAxisOfSharesEndsAtTheWhole(t *testing.T) {
	c := result.Chart{Y: result.Axis{Share: true}, Series: []result.Series{{X: []float64{0, 1}, Y: []float64{0.1, 1}, CI: []float64{0.01, 0.01}}}}
	if _, y := newAxes(c, prepareCurves(c)); math.Abs(y.high-1) > 1e-9 {
		t.Errorf("the axis ends at %v", y.high)
	}
}
