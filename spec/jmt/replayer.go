package jmt

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/spec/internal/quote"
)

// trace is a file of times, one on each line, that JMT's Replayer reads round and round.
type trace struct {
	given string // its path in the JMT file
	path  string // in the imported model
	found bool
}

func traceName(k int) string { return fmt.Sprintf("replayed_%d", k+1) }

// replayed gives the series of the times in the file that a parameter names.
func (r *reader) replayed(file *element, where string) string {
	given := value(file)
	if given == "" {
		r.fail(file, "the Replayer of %s names no file", where)
	}
	k := slices.IndexFunc(r.traces, func(t trace) bool { return t.given == given })
	if k < 0 {
		k = len(r.traces)
		r.traces = append(r.traces, r.locate(given))
	}
	return call("cycle", "trace."+traceName(k)+".column.column_1")
}

// locate looks for a replayed file beside the JMT file, and then where that says it is. The path is often one of another
// machine. The imported model may be saved anywhere, so it gets the whole path, unless the file is in the current folder.
func (r *reader) locate(given string) trace {
	name := cmp.Or(given[strings.LastIndexAny(given, `/\`)+1:], given)
	asGiven := given
	if !filepath.IsAbs(given) {
		asGiven = filepath.Join(r.folder, given)
	}
	for _, path := range []string{filepath.Join(r.folder, name), asGiven} {
		info, err := os.Stat(path)
		if err != nil || !info.Mode().IsRegular() {
			continue
		}
		if whole, err := filepath.Abs(path); err == nil && path != name {
			path = whole
		}
		return trace{given: given, path: filepath.ToSlash(path), found: true}
	}
	return trace{given: given, path: name}
}

func (n *network) writeTraces(w *writer) {
	for k, t := range n.traces {
		if !t.found {
			w.comment("JMT replays " + t.given + ", which was not found. Put a copy beside this file.")
		}
		w.block("trace", traceName(k), func() {
			w.set("file", quote.String(t.path))
			w.set("header_line", `"none"`)
			w.set("times", `"gaps"`)
		})
		w.WriteString("\n")
	}
}
