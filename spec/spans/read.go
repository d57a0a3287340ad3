package spans

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/spec/internal/refusal"
	"github.com/kendall-queueing/kendall/spec/text"
)

const (
	maxSpans     = 3_000_000 // they take about 1.5 GB
	maxFileBytes = 8 << 30
	maxNesting   = 8 // of the lists and envelopes around the spans
)

var extensions = []string{".json", ".jsonl", ".ndjson"}

// Named says whether a file has the name of a file of spans.
func Named(path string) bool { return slices.Contains(extensions, text.Extension(path)) }

// readPath reads a file, or every file of spans in and below a folder. It names the first problem of each file.
func readPath(path string) ([]*span, doubts, error) {
	r := &reader{names: map[string]string{}}
	info, err := os.Stat(path)
	if err == nil && info.IsDir() {
		var problems refusal.List
		err = filepath.WalkDir(path+string(filepath.Separator), func(file string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() || !Named(file) || strings.HasPrefix(entry.Name(), ".") {
				return err
			}
			problem := r.readFile(file)
			if len(r.spans) == maxSpans {
				return problem // every further file would pass the limit too
			}
			problems.Add(problem)
			return nil
		})
		problems.Add(err)
		err = problems.Err("")
	} else {
		err = r.readFile(path)
	}
	if err == nil && len(r.spans) == 0 {
		err = fmt.Errorf("%s holds no finished span; give the JSON of OTLP, Jaeger or Zipkin (version 2), in files that end in %s",
			path, strings.Join(extensions, ", "))
	}
	return r.spans, r.doubts, err
}

// doubts are what the reader passed over or guessed. The model's header tells of them.
type doubts struct {
	untimed, unknownKinds int // spans
	codePage              bool
}

// reader gathers the spans of several files.
type reader struct {
	decoder *json.Decoder
	spans   []*span
	doubts  doubts
	names   map[string]string // one copy of each name
}

func (r *reader) readFile(path string) error {
	file, content, err := openText(path)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	defer file.Close()
	r.decoder = json.NewDecoder(content)
	for err == nil && r.decoder.More() {
		err = r.value(0)
	}
	if err == nil {
		// More is also false at a stray bracket and after a failure to read.
		if _, err = r.decoder.Token(); errors.Is(err, io.EOF) {
			r.doubts.codePage = r.doubts.codePage || content.Guessed()
			return nil
		}
	}
	return fmt.Errorf("%s:%d: %w", path, lineAt(path, r.decoder.InputOffset()), explain(err))
}

func openText(path string) (*text.File, *text.Reader, error) {
	file, err := text.Open(path, maxFileBytes)
	if err != nil {
		return nil, nil, err
	}
	content, err := file.Text("")
	if err != nil {
		file.Close()
		return nil, nil, err
	}
	return file, content, nil
}

// lineAt reads a file again to find the line of an offset. Only an error pays for that.
func lineAt(path string, offset int64) int {
	file, content, err := openText(path)
	if err != nil {
		return 1
	}
	defer file.Close()
	var lines lineCounter
	_, _ = io.CopyN(&lines, content, offset+1) // if the file ends early, its last line is the answer
	return int(lines) + 1
}

type lineCounter int

func (c *lineCounter) Write(p []byte) (int, error) {
	*c += lineCounter(bytes.Count(p, []byte{'\n'}))
	return len(p), nil
}

// explain puts the errors of package json in the user's terms.
func explain(err error) error {
	var syntax *json.SyntaxError
	var wrongType *json.UnmarshalTypeError
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the file ends inside a record; copy it again, or remove its last record")
	case errors.As(err, &syntax):
		return fmt.Errorf("the record that starts here is not JSON (%w); export the spans as JSON, not as protocol buffers", err)
	case errors.As(err, &wrongType):
		return fmt.Errorf("a span's field %q cannot be a %s; export the spans again from OTLP, Jaeger or Zipkin", wrongType.Field, wrongType.Value)
	}
	return err
}

// value reads a list or an object, and the spans in it. The keys of an object tell its format.
func (r *reader) value(depth int) error {
	if depth > maxNesting {
		return errors.New("lists nest too deeply to be spans of OTLP, Jaeger or Zipkin")
	}
	token, err := r.decoder.Token()
	switch {
	case err != nil:
		return err
	case token == json.Delim('['):
		return r.rest(func() error { return r.value(depth + 1) })
	case token == json.Delim('{'):
		return r.object(depth)
	}
	return nil
}

// rest reads the items of a list or object that is open, and then its closing bracket.
func (r *reader) rest(item func() error) error {
	for r.decoder.More() {
		if err := item(); err != nil {
			return err
		}
	}
	_, err := r.decoder.Token()
	return err
}

// object reads an envelope, a Jaeger trace or a Zipkin span. Envelopes are streamed, since one can be the whole file.
func (r *reader) object(depth int) error {
	var jaeger jaegerTrace
	var zipkin zipkinSpan
	err := r.rest(func() error {
		token, err := r.decoder.Token()
		if err != nil {
			return err
		}
		switch key, _ := token.(string); key {
		case "data", "result", "trace", "traces":
			return r.value(depth + 1)
		case "resourceSpans", "resource_spans", "batches":
			return r.otlpResources()
		case "spans":
			return r.decoder.Decode(&jaeger.spans)
		case "processes":
			return r.decoder.Decode(&jaeger.processes)
		default:
			return zipkin.decodeField(r.decoder, key)
		}
	})
	if err != nil {
		return err
	}
	return errors.Join(r.addJaeger(&jaeger), r.addZipkin(&zipkin))
}

// latestTime is the year 2200 in nanoseconds. It keeps sums of times far from overflow.
const latestTime = 7_258_118_400e9

// add keeps a span, unless it never started or never finished.
func (r *reader) add(s *span) error {
	switch {
	case s.trace == "" || s.id == "":
		return fmt.Errorf("the span %q lacks its own id or its trace's; export the spans again from OTLP, Jaeger or Zipkin", s.name)
	case s.start < 0 || s.start > latestTime || s.end > latestTime:
		return fmt.Errorf("the span %q has a time outside the years 1970 to 2200; OTLP counts nanoseconds, and Jaeger and Zipkin microseconds", s.name)
	case len(r.spans) == maxSpans:
		return fmt.Errorf("there are over %d spans, which is the limit; a few thousand whole traces are enough", maxSpans)
	case s.start == 0 || s.end < s.start:
		r.doubts.untimed++
		return nil
	case s.kind == unknownKind:
		r.doubts.unknownKinds++
		s.kind = internal
	}
	// Zipkin and Jaeger may drop the zeros that lead an id, and write a missing parent as zeros.
	for _, id := range []*string{&s.trace, &s.id, &s.parentID} {
		*id = strings.TrimLeft(*id, "0")
	}
	for _, name := range []*string{&s.trace, &s.service, &s.name, &s.peer} {
		*name = r.intern(*name)
	}
	r.spans = append(r.spans, s)
	return nil
}

func (r *reader) intern(name string) string {
	if known, ok := r.names[name]; ok {
		return known
	}
	r.names[name] = name
	return name
}
