package spec

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
)

func load(t *testing.T, source string) (*Model, string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "m.hcl")
	if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
		t.Fatal(err)
	}
	m, err := Load(path)
	if err != nil {
		return nil, err.Error()
	}
	return m, m.Sources.Explain(m.Faults).Error()
}

func TestMistakesNameTheRemedy(t *testing.T) {
	value := func(text string) string { return "output \"x\" {\n  value = " + text + "\n}\n" }
	for source, want := range map[string]string{
		value("“2min”"): "Curly quotes", value("2min"): `write "2min"`, value("80%"): `write "80%"`, value("0,5"): "as in 0.5", value("3 – 1"): "plain hyphen",
		value(`"C:\Users\me\a.csv"`): `"C:/Users/me/a.csv"`, value(`"a${1e10000000}"`): "out of range", value("1e-999"): "out of range",
		value(strings.Repeat("[", 100_000)): "nest at most", value(strings.Repeat("-", 100_000) + "1"): "at most 20000 operators",
		value(strings.Repeat("true ? 1 : ", 50_000) + "1"):      "at most 20000 operators",
		value(`"` + strings.Repeat("%{if true}", 50_000) + `"`): "at most 20000 operators",
		"qeueu \"a\" {}":                     `Did you mean "queue"`,
		"queue {}":                           `queue "NAME"`,
		"queue \"a\" {\n severs = 2\n}":      `Did you mean "servers"`,
		"queue \"a\" {\n simulation = {}\n}": "without an equals sign",
		"sweep \"a\" {\n outputs {}\n}":      "with an equals sign",
		"output \"a\" {}":                    "needs value",
		"locals { a = 1 }\nlocals { a = 2 }": "already declared at",
		"network \"n\" {\n dynamic \"station\" {\n for_each = []\n}\n}": "content",
		"network \"n\" {\n station \"a\" {}\n station \"a\" {}\n}":      "already declared",
		"calls = 3": "--var-file",
		"output \"x\" {\n  valeu = \"\x1b[31m\"\n}\n":                            "     2 |   valeu = \" [31m\"\n       |   ^^^^^\n",
		strings.Repeat("# padding padding padding padding\n", MaxSourceBytes/30): "limit",
	} {
		if _, got := load(t, source); !strings.Contains(got, want) {
			t.Errorf("%.60q gives\n%.400s\nwant %q", source, got, want)
		}
	}
}

func TestOrdinaryTextPassesTheScreen(t *testing.T) {
	source := `locals {
  a = [0,5]
  b = [for x in [1] : 2 if x > 0]
  c = 7%2
  d = "tab\t \u00e9 \\ \"q\""
  e = { f = 1,g = 2 }
}
` + "locals {\n  long = [" + strings.Repeat(`{ a = "s${1 + 1}" }, `, 30_000) + "]\n}\n"
	if m, said := load(t, source); m == nil || said != "" {
		t.Fatalf("%.500s", said)
	}
}

func TestEncodingsGiveTheSameModel(t *testing.T) {
	const source = "queue \"caf\u00e9\" {\n  servers = 2\n}\n"
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(source)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for name, saved := range map[string]string{
		"byte-order mark": "\ufeff" + source, "CRLF": strings.ReplaceAll(source, "\n", "\r\n"), "CR": strings.ReplaceAll(source, "\n", "\r"),
		"UTF-16": string(wide), "Windows-1252": strings.ReplaceAll(source, "\u00e9", "\xe9"), "decomposed": strings.ReplaceAll(source, "\u00e9", "e\u0301"),
	} {
		if m, said := load(t, saved); m == nil || m.Blocks[0].Name != "caf\u00e9" || m.Blocks[0].Attribute("servers") == nil {
			t.Errorf("%s: %s", name, said)
		}
	}
}
