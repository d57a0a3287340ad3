package chart

import (
	"bytes"
	"encoding/xml"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/unit"
)

type drawing struct {
	Texts []string `xml:"text"`
	Paths []struct {
		Class string `xml:"class,attr"`
		D     string `xml:"d,attr"`
	} `xml:"path"`
}

func parse(t *testing.T, svg []byte) drawing {
	t.Helper()
	var d drawing
	if err := xml.Unmarshal(svg, &d); err != nil {
		t.Fatalf("%v in\n%s", err, svg)
	}
	return d
}

func TestLabelsCarryUnitsAndStayText(t *testing.T) {
	const name = `</text><script>"&`
	d := parse(t, SVG(result.Chart{
		Title: name + "\x00", X: result.Axis{Label: "calls", Dim: unit.Rate}, Y: result.Axis{Label: "loss", Share: true},
		Series: []result.Series{{Name: name, X: []float64{100.0 / 3600, 200.0 / 3600}, Y: []float64{0, 0.5}}, {Name: "none"}},
	}))
	for _, want := range []string{name, name + "\uFFFD", "calls (per h)", "loss (%)", "200", "50", "none (no points)"} {
		if !slices.Contains(d.Texts, want) {
			t.Errorf("no %q among %q", want, d.Texts)
		}
	}
}

func TestInfinityBreaksALine(t *testing.T) {
	d := parse(t, SVG(result.Chart{Series: []result.Series{{X: []float64{1, 2, 3, 4, 5}, Y: []float64{1, 2, math.Inf(1), 2, 1}}}}))
	for _, path := range d.Paths {
		if path.Class == "line c0" && !strings.Contains(path.D, "h0") && strings.Count(path.D, "M") == 2 {
			return
		}
	}
	t.Errorf("no line in two pieces among %v", d.Paths)
}

func TestNothingToShowGivesNoChart(t *testing.T) {
	if svg := SVG(result.Chart{Series: []result.Series{{X: []float64{1}, Y: []float64{math.Inf(1)}}}}); svg != nil {
		t.Errorf("got %s", svg)
	}
}

func TestLongSeriesMakeSmallFilesAndKeepSpikes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	series := result.Series{}
	for i := range 200_000 {
		series.X = append(series.X, float64(i))
		series.Y = append(series.Y, random.Float64())
	}
	series.Y[123_457] = 10
	svg := SVG(result.Chart{Series: []result.Series{series}})
	if len(svg) > 40_000 {
		t.Errorf("the file has %d bytes", len(svg))
	}
	d := parse(t, svg)
	top := func(class string) float64 {
		highest := math.Inf(1)
		for _, path := range d.Paths {
			for _, pair := range coordinates.FindAllStringSubmatch(path.D, -1) {
				if y, _ := strconv.ParseFloat(pair[2], 64); path.Class == class {
					highest = min(highest, y)
				}
			}
		}
		return highest
	}
	if spike, grid := top("line c0"), top("line rule"); spike != grid {
		t.Errorf("the line reaches %g, and the grid's 10 is at %g", spike, grid)
	}
}

var coordinates = regexp.MustCompile(`([-0-9.]+),([-0-9.]+)`)

// TestAnyNumbersStayOnThePage draws series of extreme, equal and unshowable values in every style.
func TestAnyNumbersStayOnThePage(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	special := []float64{0, 1, 1 + 1e-15, 1 + 1e-10, -1, 5e-324, 1e-299, 1e299, -1e299, math.MaxFloat64, math.Inf(1), math.NaN()}
	for range 1500 {
		values := func(n int) []float64 {
			size, xs := math.Pow10(random.IntN(60)-30), make([]float64, n)
			for i, kind := 0, random.IntN(3); i < n; i++ {
				xs[i] = []float64{size * random.Float64(), size, special[random.IntN(len(special))]}[kind]
			}
			return xs
		}
		axis := func() result.Axis {
			return result.Axis{Log: random.IntN(2) == 0, Dim: unit.Dim{Time: int8(random.IntN(3) - 1)}}
		}
		n := 1 + random.IntN(4)*random.IntN(12)
		c := result.Chart{X: axis(), Y: axis(), Series: []result.Series{{Style: result.Style(random.IntN(5)), X: values(n), Y: values(n), CI: values(n)}}}
		svg := SVG(c)
		if bytes.Contains(svg, []byte("NaN")) || bytes.Contains(svg, []byte("Inf")) {
			t.Fatalf("%+v gives\n%s", c, svg)
		}
		if svg == nil {
			continue
		}
		for _, path := range parse(t, svg).Paths {
			for _, pair := range coordinates.FindAllStringSubmatch(path.D, -1) {
				x, _ := strconv.ParseFloat(pair[1], 64)
				if y, _ := strconv.ParseFloat(pair[2], 64); x < 0 || x > usualWidth || y < 0 || y > usualHeight+titleSpace+2*margin-4 {
					t.Fatalf("%+v has a point at %s", c, pair[0])
				}
			}
		}
	}
}

func BenchmarkSVG(b *testing.B) {
	c := result.Chart{Title: "Waiting time", X: result.Axis{Label: "t"}, Y: result.Axis{Label: "p"}, Series: make([]result.Series, 1)}
	for i := range 200 {
		c.Series[0].X = append(c.Series[0].X, float64(i))
		c.Series[0].Y = append(c.Series[0].Y, math.Exp(-float64(i)/40))
	}
	for b.Loop() {
		SVG(c)
	}
}

// SVG draws a chart, or gives nil if it has nothing to show.
func SVG(c result.Chart) []byte {
	if d := Draw(c); d != nil {
		return d.SVG()
	}
	return nil
}
