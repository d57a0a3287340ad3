package xmlfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func read(t *testing.T, content string) (*Element, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file.xml")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return Read(path)
}

func TestEncodingsAndLines(t *testing.T) {
	document := func(encoding, name string) string {
		return `<?xml version="1.0" encoding="` + encoding + `"?>` + "\r\n<n:net xmlns:n='urn:n'>\r\n<place id='p'/>\r\n<place id='q'><name> " + name + " </name></place></n:net>"
	}
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(document("UTF-16", "Łódź"))
	for name, content := range map[string]string{
		"UTF-8":             "\ufeff" + document("UTF-8", "Łódź"),
		"UTF-16":            wide,
		"code page":         document("ISO-8859-2", "\xa3\xf3d\xbc"),
		"re-saved as UTF-8": document("ISO-8859-1", "Łódź"),
		"late accents":      strings.Replace(document("ISO-8859-1", "Łódź"), "?>", "?>"+strings.Repeat(" ", 100_000), 1),
		"no longer UTF-16":  document("UTF-16", "Łódź"),
	} {
		root, err := read(t, content)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		q := root.All("place")[1]
		if root.Name != "net" || q.Attr("id") != "q" || q.Line != 4 || q.Child("name").Content() != "Łódź" {
			t.Errorf("%s: got %+v, %+v", name, q, q.Child("name"))
		}
		if absent := root.Child("no").Child("such"); absent.Content()+absent.Attr("id") != "" || absent.All("x") != nil {
			t.Errorf("%s: an absent element is not empty", name)
		}
	}
}

var refusals = map[string]string{
	"line 3: the XML is malformed": "<a>\n<b>\n</a>",
	"unexpected EOF":               "<a><b/>",
	"limit of 256":                 strings.Repeat("<a>", 1000),
	"entity":                       `<!DOCTYPE a [<!ENTITY x "y">]><a>&x;</a>`,
	"not UTF-8":                    "<a>caf\xe9</a>",
	"name its code page":           `<?xml version="1.0" encoding="UTF-8"?><a>` + "\xcf\xf0\xe8</a>",
	"is empty":                     "\n",
	"not XML":                      "a,b\n",
	"no XML element":               "<!-- -->",
	"line 2: <b> follows":          "<a/>\n<b/>",
	"not known":                    `<?xml version="1.0" encoding="runes"?><a/>`,
}

func TestRefusals(t *testing.T) {
	for want, content := range refusals {
		if _, err := read(t, content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, content := range refusals {
		f.Add([]byte(content))
	}
	f.Add([]byte("<a x='1'>t<b><![CDATA[<]]></b></a>"))
	f.Fuzz(func(t *testing.T, content []byte) {
		if root, err := parse(content); err == nil && root.Line < 1 {
			t.Errorf("got %+v", root)
		}
	})
}
