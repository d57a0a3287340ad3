package outcome

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/hashicorp/hcl/v2"

	"github.com/kendall-queueing/kendall/spec"
)

// GitHub's runner reads a step's output, and obeys a line that starts with :: after any white space, or that has
// legacyCommand anywhere.
const legacyCommand = "##["

// Inert is a writer of lines that no runner takes for commands. Each write must start a line.
type Inert struct{ To io.Writer }

func (w Inert) Write(p []byte) (int, error) {
	text := strings.ReplaceAll(string(p), legacyCommand, "## [")
	if strings.Contains(text, "::") {
		text = regexp.MustCompile(`((?:^|[\r\n])[\s\pZ\v\x{85}\pC]*:):`).ReplaceAllString(text, "$1 :")
	}
	if _, err := io.WriteString(w.To, text); err != nil {
		return 0, err
	}
	return len(p), nil
}

// WriteAnnotations writes a workflow command for each diagnostic, and for each check that has not passed.
func (c *Command) WriteAnnotations(w io.Writer) {
	for _, d := range diagnosticsOf(c.Err) {
		annotate(w, d.severity, d.place, d.summary, d.message())
	}
	for _, m := range c.Models {
		// A place in a module does not say which model called it.
		prefix := ""
		if len(c.Models) > 1 {
			prefix = m.Path + ": "
		}
		for _, check := range m.Run.Checks {
			if m.fails(check) {
				annotate(w, errorSeverity, check.Range, prefix+check.Address(), explain(check))
			} else if !check.Passed {
				annotate(w, warningSeverity, check.Range, prefix+check.Address(), explain(check))
			}
		}
		for _, d := range mergeInstances(m.diagnostics()) {
			annotate(w, d.severity, d.place, prefix+d.summary, d.message())
		}
	}
}

// mergeInstances makes one diagnostic of those that differ only in their instance, since GitHub shows few annotations.
func mergeInstances(all []diagnostic) (merged []diagnostic) {
	counts := map[diagnostic]int{}
	withoutAddress := func(d diagnostic) diagnostic {
		d.address = ""
		return d
	}
	for _, d := range all {
		counts[withoutAddress(d)]++
		if counts[withoutAddress(d)] == 1 {
			merged = append(merged, d)
		}
	}
	for i, d := range merged {
		if others := counts[withoutAddress(d)] - 1; others > 0 && d.address != "" {
			merged[i].address += fmt.Sprintf(" and %d more", others)
		}
	}
	return merged
}

func annotate(w io.Writer, s severity, place hcl.Range, title, message string) {
	command := string(s)
	if s == hintSeverity {
		command = "notice"
	}
	var properties string
	// The place of a flag's value is no file.
	if _, err := os.Stat(place.Filename); err == nil {
		properties = "file=" + escapeProperty(inWorkspace(place.Filename)) + ","
	}
	if properties != "" && place.Start.Line > 0 {
		properties += fmt.Sprintf("line=%d,endLine=%d,", place.Start.Line, place.End.Line)
		if place.Start.Line == place.End.Line {
			properties += fmt.Sprintf("col=%d,endColumn=%d,", place.Start.Column, place.End.Column)
		}
	}
	fmt.Fprintf(w, "::%s %stitle=%s::%s\n", command, properties, escapeProperty(title), escapeMessage(message))
}

// escapeMessage keeps a text on the line of its command, and free of control characters.
func escapeMessage(text string) string {
	lines := strings.Split(strings.NewReplacer("%", "%25", legacyCommand, "## [").Replace(text), "\n")
	for i := range lines {
		lines[i] = spec.Printable(lines[i])
	}
	return strings.Join(lines, "%0A")
}

func escapeProperty(text string) string {
	return strings.NewReplacer(":", "%3A", ",", "%2C").Replace(escapeMessage(text))
}

// inWorkspace gives a file's path from the root of the repository, which is how GitHub knows it.
func inWorkspace(file string) string {
	full, err := filepath.Abs(file)
	if root := os.Getenv("GITHUB_WORKSPACE"); err == nil && root != "" {
		if relative, err := filepath.Rel(root, full); err == nil && filepath.IsLocal(relative) {
			file = relative
		}
	}
	return filepath.ToSlash(filepath.Clean(file))
}

func position(r hcl.Range) string {
	return fmt.Sprintf("%s:%d:%d", filepath.ToSlash(r.Filename), r.Start.Line, r.Start.Column)
}
