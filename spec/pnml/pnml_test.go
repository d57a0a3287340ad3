package pnml

import (
	"bytes"
	"encoding/xml"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/hashicorp/hcl/v2/hclwrite"
)

func inNet(body string) string { return `<pnml><net id="n">` + body + `</net></pnml>` }

func translate(t *testing.T, document string) ([]byte, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "net.pnml")
	if err := os.WriteFile(path, []byte(document), 0o600); err != nil {
		t.Fatal(err)
	}
	return Import(path)
}

const paged = `<page id="one">
  <place id="p1"><name><text>ready</text></name><initialMarking><text> 3 </text></initialMarking></place>
  <place id="p2"><name><value>in use</value></name><initialMarking><value>Default,0</value></initialMarking></place>
  <page id="two">
    <referencePlace id="r2" ref="r1"/><referencePlace id="r1" ref="p1"/>
    <transition id="t1"><name><text>go</text></name></transition>
    <transition id="t2"><name><text>go</text></name></transition>
    <referenceTransition id="rt" ref="t2"/>
    <arc id="a" source="r2" target="t1"><inscription><text>2</text></inscription></arc>
    <arc id="b" source="p1" target="t1"/>
    <arc id="c" source="t1" target="p2"/>
    <arc id="d" source="p2" target="rt"><arctype><text>inhibitor</text></arctype></arc>
    <arc id="e" source="p1" target="t2"><type value="inhibitor"/><inscription><text>4</text></inscription></arc>
  </page>
</page>`

func TestPagesReferencesAndArcs(t *testing.T) {
	const want = `petri_net "n" {
  place "ready" { tokens = 3 }
  place "in use" { tokens = 0 }

  transition "go_t1" {
    input  = { ready = 3 }
    output = { "in use" = 1 }
  }

  transition "go_t2" {
    inhibit = { "in use" = 1, ready = 4 }
  }
}
`
	got, err := translate(t, inNet(paged))
	if err != nil || !strings.HasSuffix(string(got), want) {
		t.Fatalf("got %v\n%s", err, got)
	}
}

const pair = `<place id="p"/><transition id="t"/>`

func pipe(id, timed, rate, more string) string {
	return `<transition id="` + id + `"><timed><value>` + timed + `</value></timed><rate><value>` + rate + `</value></rate>` + more + `</transition>`
}

func stochastic(id, kind, parameters string) string {
	return `<transition id="` + id + `"><toolspecific tool="StochasticPetriNet"><property key="distributionType">` + kind +
		`</property><property key="distributionParameters">` + parameters + `</property><property key="weight">3</property></toolspecific></transition>`
}

func TestTimingAndCapacities(t *testing.T) {
	const place = `<place id="p"><capacity><value>5</value></capacity></place>`
	const inMinutes = `<toolspecific tool="StochasticPetriNet"><property key="timeUnit">minutes</property></toolspecific>`
	for body, want := range map[string]string{
		pipe("t", "true", "2.5", "<infiniteServer><value>true</value></infiniteServer>"):                             `"t" { rate = 2.5 servers = inf }`,
		pipe("t", "true", "1", "") + pipe("a", "false", "3", "<priority>4</priority>") + pipe("b", "false", "2", ""): `"a" { weight = 3 priority = 1 } transition "b" { weight = 2 priority = 2 }`,
		pipe("t", "false", "3", ""): `"t" { }`,
		stochastic("t", "EXPONENTIAL", "0.5") + stochastic("u", "IMMEDIATE", ""):                                     `"t" { rate = 0.5 } transition "u" { weight = 3 }`,
		inMinutes + stochastic("t", "EXPONENTIAL", "0.5") + stochastic("u", "UNIFORM", "1;2"):                        `"t" { rate = 1 / 30 } transition "u" { delay = uniform(60, 120) }`,
		`<transition id="t"><toolspecific tool="WoPeD"><time>0</time></toolspecific></transition>`:                   `"t" { }`,
		`<transition id="t"/><arc id="a" source="t" target="p" inscription="3"/><arc id="b" source="p" target="t"/>`: `inhibit = { p = 4 }`,
	} {
		got, err := translate(t, inNet(place+body))
		if err != nil || !strings.Contains(strings.Join(strings.Fields(string(got)), " "), want) {
			t.Errorf("%s: got %v, want %s in\n%s", body, err, want, got)
		}
	}
}

const colours = `<token id="Red"/><token id="Blue"/><place id="p"><initialMarking>Red,2,Blue,1</initialMarking></place><place id="q"/><transition id="t"/>`

func TestColoursAreUnfolded(t *testing.T) {
	got, err := translate(t, inNet(colours+`<transition id="u"/><arc source="p" target="t" inscription="Blue,1,Red,0"/>`+
		`<arc source="t" target="q" inscription="Blue,0,Red,3"/><arc source="p" target="u" type="inhibitor"/><arc source="q" target="u"/>`))
	const want = `place "p_Red" { tokens = 2 } place "p_Blue" { tokens = 1 } place "q" { tokens = 0 } ` +
		`transition "t" { input = { p_Blue = 1 } output = { q = 3 } } transition "u" { input = { q = 1 } inhibit = { p_Red = 1, p_Blue = 1 } }`
	if err != nil || !strings.Contains(strings.Join(strings.Fields(string(got)), " "), want) {
		t.Errorf("got %v\n%s", err, got)
	}
}

func TestAllProblemsAreNamedAtOnce(t *testing.T) {
	_, err := translate(t, `<pnml><net id="a"><place id="p"><initialMarking>x</initialMarking><capacity>y</capacity><one/><two/></place><transition id="t"/>`+
		`<arc id="r" source="p" target="gone" type="reset"><three/></arc></net><net id="b"/></pnml>`)
	wants := []string{`"x"`, `"y"`, "<one>", "<two>", "<three>", `"reset"`, `"gone"`, `"b" has no <place>`}
	for _, want := range wants {
		if err == nil || !strings.Contains(err.Error(), want) || strings.Count(err.Error(), ": line 1: ") != len(wants) {
			t.Fatalf("got %v, want %s among %d problems", err, want, len(wants))
		}
	}
}

var refused = []struct{ document, want string }{
	{`<model/>`, "<model>"},
	{`<pnml/>`, "no <net>"},
	{inNet(colours + `<arc source="p" target="t" type="inhibitor" inscription="Red,1,Blue,0"/>`), "weights by colour"},
	{inNet(colours + `<place id="c" capacity="3" initialMarking="Red,1,Blue,1"/>`), "one capacity for several colours"},
	{inNet(colours + `<token id="Off" enabled="false"/><place id="c" initialMarking="Off,1"/>`), "switched off"},
	{inNet(`<place id="c" initialMarking="1,000"/>`), `no <token> called "1"`},
	{`<pnml><net id="n" type="grammar/symmetricnet"/></pnml>`, "high-level"},
	{inNet(``), "no <place>"},
	{inNet(`<place/>`), "no id"},
	{inNet(pair + `<place id="t"/>`), "used twice"},
	{inNet(`<place id="p"><hlinitialMarking/></place>`), "<hlinitialMarking>"},
	{inNet(`<place id="p"><capacity>1</capacity></place><transition id="t"/><arc id="a" source="t" target="p" inscription="2"/>`), "can never fire"},
	{inNet(pair + pipe("u", "true", "2 * #(p)", "")), "no formula"},
	{inNet(`<place id="p"/>` + pipe("u", "false", "1", "<priority>2</priority>") + pipe("v", "false", "1", "")), "priorities but no timed"},
	{inNet(pair + stochastic("u", "BETA", "1;2")), `"BETA"`},
	{inNet(pair + `<transition id="u"><toolspecific tool="x"><stochastic><delay value="3"/></stochastic></toolspecific></transition>`), `the tool "x"`},
	{inNet(pair + `<transition id="u"><delay/></transition><transition id="v"><guard/></transition>`), "<guard>"},
	{inNet(`<place id="p"><initialMarking><text>1.5</text></initialMarking></place>`), `"1.5"`},
	{inNet(`<place id="p"><initialMarking><token/><structure/></initialMarking></place>`), "in the <initialMarking>"},
	{inNet(pair + `<transition id="u"><delay/></transition>`), "<delay>"},
	{inNet(pair + `<declaration/>`), "<declaration>"},
	{inNet(pair + `<arc id="a" source="p" target="t"><type value="reset"/></arc>`), `"reset"`},
	{inNet(pair + `<arc id="a" source="t" target="p" type="inhibitor"/>`), "turn it round"},
	{inNet(pair + `<arc id="a" source="p" target="p"/>`), "a place and a transition"},
	{inNet(pair + `<arc id="a" source="p" target="x"/>`), `"x"`},
	{inNet(pair + `<arc id="a" source="p" target="t"><inscription><text>0</text></inscription></arc>`), "from 1"},
	{inNet(pair + `<referencePlace id="r" ref="r"/><arc id="a" source="r" target="t"/>`), "back to itself"},
	{inNet(pair + `<referencePlace id="r" ref="t"/><arc id="a" source="p" target="r"/>`), "other kind"},
}

func TestRefusalsNameTheirCause(t *testing.T) {
	for _, c := range refused {
		if _, err := translate(t, c.document); err == nil || !strings.Contains(err.Error(), c.want) || !strings.Contains(err.Error(), "line 1") {
			t.Errorf("%s: got %v, want %s", c.document, err, c.want)
		}
	}
}

// placesOf checks that the text is formatted HCL in which names are unique and every arc names a place.
func placesOf(t *testing.T, text []byte) (places []string) {
	t.Helper()
	file, diags := hclsyntax.ParseConfig(text, "", hcl.InitialPos)
	if diags.HasErrors() || !bytes.Equal(text, hclwrite.Format(text)) {
		t.Fatalf("%v in\n%s", diags, text)
	}
	for _, n := range file.Body.(*hclsyntax.Body).Blocks {
		names := map[string][]string{}
		for _, b := range n.Body.Blocks {
			if slices.Contains(names[b.Type], b.Labels[0]) {
				t.Fatalf("%q twice in\n%s", b.Labels[0], text)
			}
			names[b.Type] = append(names[b.Type], b.Labels[0])
			for _, a := range b.Body.Attributes {
				value, diags := a.Expr.Value(nil)
				if diags.HasErrors() {
					t.Fatalf("%v in\n%s", diags, text)
				}
				if b.Type == "transition" {
					for place := range value.AsValueMap() {
						if !slices.Contains(names["place"], place) {
							t.Fatalf("no place %q in\n%s", place, text)
						}
					}
				}
			}
		}
		places = names["place"]
	}
	return places
}

func named(name string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(name))
	return inNet(`<place id="p"><name><text>` + escaped.String() + `</text></name></place><place id="q"/>` +
		`<transition id="t"/><arc source="p" target="t"/><arc source="q" target="t"/>`)
}

var awkward = []string{`${x}`, `$${x}`, `$$${`, `%{ if }`, `%%{`, `a"b\c`, "for", "null", "a-1", "1", "é", "a\u202eb", "# }", "$"}

func TestNamesStayText(t *testing.T) {
	for _, name := range awkward {
		text, err := translate(t, named(name))
		if err != nil {
			t.Fatal(err)
		}
		if got := placesOf(t, text)[0]; got != name {
			t.Errorf("%q became %q", name, got)
		}
	}
}

func FuzzImport(f *testing.F) {
	f.Add(inNet(paged))
	for _, c := range refused {
		f.Add(c.document)
	}
	for _, name := range append(awkward, "q", "e\u0301") {
		f.Add(named(name))
	}
	f.Fuzz(func(t *testing.T, document string) {
		if text, err := translate(t, document); err == nil {
			placesOf(t, text)
		}
	})
}
