package text

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode/utf32"
)

func save(t testing.TB, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func encoded(t *testing.T, e encoding.Encoding, s string) string {
	t.Helper()
	out, err := e.NewEncoder().String(s)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func gzipped(s string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, s)
	_ = w.Close()
	return out.String()
}

func TestEverySavedFormReadsAlike(t *testing.T) {
	// The odd length moves characters and line ends across the borders of the buffer.
	for _, repeats := range []int{1, 70001} {
		clean := strings.Repeat("café € 2µs\n\nx=1\n", repeats)
		windows := strings.ReplaceAll(clean, "\n", "\r\n")
		for name, content := range map[string]string{
			"clean":          clean,
			"mark":           "\ufeff" + clean,
			"CRLF":           windows,
			"CR":             strings.ReplaceAll(clean, "\n", "\r"),
			"DOS":            windows + "\x1a",
			"UTF-16LE":       encoded(t, utf16LE, "\ufeff"+windows),
			"UTF-16BE":       encoded(t, utf16BE, "\ufeff"+clean),
			"bare UTF-16LE":  encoded(t, utf16LE, clean),
			"bare UTF-16BE":  encoded(t, utf16BE, windows),
			"UTF-32":         encoded(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), clean),
			"Windows-1252":   encoded(t, charmap.Windows1252, windows),
			"gzip of UTF-16": gzipped(encoded(t, utf16LE, "\ufeff"+windows)),
		} {
			if got, _, err := ReadFile(save(t, content), 1<<30); err != nil || string(got) != clean {
				t.Errorf("%s × %d: got %.40q, %v", name, repeats, got, err)
			}
		}
	}
}

func TestNamedEncodingIsNoGuess(t *testing.T) {
	path := save(t, encoded(t, charmap.Windows1250, "Łódź"))
	for name, want := range map[string]string{"windows-1250": "Łódź", "CP1250": "Łódź", "": "£ódŸ"} {
		file, err := Open(path, 100)
		if err != nil {
			t.Fatal(err)
		}
		r, err := file.Text(name)
		if err != nil {
			t.Fatal(err)
		}
		if got, _ := io.ReadAll(r); string(got) != want || r.Guessed() != (name == "") {
			t.Errorf("%q: got %q, guessed %v", name, got, r.Guessed())
		}
		file.Close()
	}
}

func TestRefusals(t *testing.T) {
	whole := gzipped(strings.Repeat("0123456789", 50))
	for want, path := range map[string]string{
		"folder":         t.TempDir(),
		"device":         os.DevNull,
		"limit of 1 KiB": save(t, strings.Repeat("x", 1025)),
		"more than":      save(t, gzipped(strings.Repeat("x", 1025))),
		"cut off":        save(t, whole[:len(whole)-10]),
		"damaged":        save(t, whole[:len(whole)-5]+"wrong"),
		"binary":         save(t, "abcdefghijklmnopqrstuvwxyz\x00\x00\x01"),
		"zip archive":    save(t, "PK\x03\x04"),
	} {
		if _, _, err := ReadFile(path, 1024); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), path) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	if _, _, err := ReadFile(filepath.Join(t.TempDir(), "absent"), 1); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func FuzzReadFile(f *testing.F) {
	for _, seed := range []string{"", "a\r\nb\r", "\xff\xfea\x00\r", "\xe2\x82", "\x1f\x8b\x08", gzipped("x\r")} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) {
		got, _, err := ReadFile(save(t, content), 1<<20)
		if err == nil && (!utf8.Valid(got) || bytes.ContainsAny(got, "\r\x00")) {
			t.Errorf("got %q", got)
		}
	})
}
