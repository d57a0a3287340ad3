package spec

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/kendall-queueing/kendall/spec/address"
)

// loader reads a model and the modules that it calls. It reads each folder once.
type loader struct {
	root      *Model
	overlay   Overlay
	except    []string // files that hold variables
	bytesLeft int64
	modules   map[string]*Model // by absolute path
	// open lists the folders that are being read, each called by the one before it.
	open         []string
	syntaxFaults Diagnostics
}

// read adds the declarations of some files to m, and loads the modules that they call. Call is nil for the root.
func (l *loader) read(m *Model, files []string, call *Call) error {
	for _, file := range files {
		if slices.ContainsFunc(l.except, func(other string) bool { return file == other || sameFile(file, other) }) {
			continue
		}
		body, faults := m.Sources.parseFile(file)
		l.bytesLeft -= int64(len(m.Sources[file]))
		if l.bytesLeft < 0 {
			return fmt.Errorf("its files hold more than the limit of %d MiB; move long lists to files that csv() reads", MaxSourceBytes>>20)
		}
		if body == nil {
			l.syntaxFaults = append(l.syntaxFaults, faults.In(call)...)
		} else {
			m.Faults = append(m.Faults, faults...)
			m.addFile(body)
		}
	}
	for _, b := range m.Blocks {
		if b.Schema != module || b.Attribute("source") == nil {
			continue
		}
		if err := l.loadModule(m, b, call); err != nil {
			return err
		}
	}
	m.Faults = append(m.Faults, findDuplicates(m.Blocks)...)
	return nil
}

// loadModule sets the Module of one of m's blocks, or else marks the block as broken.
func (l *loader) loadModule(m *Model, b *Block, outer *Call) error {
	source := b.Attribute("source").Expr
	folder, files, err := l.findModule(source)
	if err != nil {
		if folder != "" {
			l.root.MissingModules = append(l.root.MissingModules, folder)
		}
		m.fault(source.Range(), "Invalid source", "%s", Sentence(err.Error()))
		b.Broken = true
		return nil
	}
	if i := slices.IndexFunc(l.open, func(open string) bool { return sameFile(open, folder) }); i >= 0 {
		m.fault(source.Range(), "Cycle of modules", "Each of these folders calls the next, without end: %s → %s. Remove one of the module blocks.",
			strings.Join(l.open[i:], " → "), folder)
		b.Broken = true
		return nil
	}
	absolute, err := filepath.Abs(folder)
	if err != nil {
		return err
	}
	b.Module = l.modules[absolute]
	if b.Module != nil {
		return nil
	}
	b.Module = &Model{Name: filepath.Base(absolute), Sources: m.Sources}
	l.modules[absolute] = b.Module
	l.root.ModuleFolders = append(l.root.ModuleFolders, absolute)
	call := &Call{Instance: address.Block{Type: address.Module, Name: b.Name}.String(), Range: b.Range, Outer: outer}
	if outer != nil {
		call.Instance = outer.Instance + "." + call.Instance
	}
	l.open = append(l.open, folder)
	err = l.read(b.Module, files, call)
	l.open = l.open[:len(l.open)-1]
	return err
}

// findModule gives the folder that a source attribute names, even if it holds no model, and the model's files in it.
func (l *loader) findModule(source hclsyntax.Expression) (folder string, files []string, err error) {
	template, ok := source.(*hclsyntax.TemplateExpr)
	if !ok || !template.IsStringLiteral() {
		return "", nil, errors.New(`the source is a folder in quotes, such as "../service"; it is read before any expression, so it cannot be computed`)
	}
	value, _ := template.Value(nil) // A literal has no error.
	name := value.AsString()
	folder = filepath.FromSlash(strings.ReplaceAll(name, `\`, "/"))
	if !filepath.IsAbs(folder) {
		folder = filepath.Join(filepath.Dir(source.Range().Filename), folder)
	}
	switch info, err := os.Stat(folder); {
	case err != nil:
		return folder, nil, fmt.Errorf("there is no folder %q. %s", name, folderHint(folder))
	case !info.IsDir():
		return folder, nil, fmt.Errorf("%q is a file, and a module is a folder; give the file a folder of its own, and name that", name)
	}
	files, err = l.overlay.Files(filepath.Clean(folder))
	if err != nil {
		return folder, nil, fmt.Errorf("the folder %q has no .hcl file that can be read; name the folder that holds the module's files", name)
	}
	return folder, files, nil
}

// folderHint suggests what was meant by a folder that does not exist.
func folderHint(folder string) string {
	var names []string
	entries, _ := os.ReadDir(filepath.Dir(folder)) // only for a suggestion
	for _, entry := range entries {
		if entry.IsDir() {
			names = append(names, entry.Name())
		}
	}
	if nearest := Nearest(filepath.Base(folder), names); nearest != "" {
		return fmt.Sprintf("Did you mean %q?", nearest)
	}
	return "A source is a local folder, relative to the .hcl file."
}

// Call says in which instance of a module a diagnostic arose.
type Call struct {
	// Instance is the address of the module, with its keys if they matter: module.api["eu"].
	Instance string
	// others counts the further instances that have a diagnostic at the same place.
	others int
	// Range is that of the module block, or of the attribute that is at fault.
	Range hcl.Range
	// Outer is the call of the module that holds that block. It is nil at the top level.
	Outer *Call
}

// In gives the diagnostics with that call, apart from those that have one already.
func (ds Diagnostics) In(call *Call) Diagnostics {
	placed := slices.Clone(ds)
	for i, d := range ds {
		if d.Call == nil && call != nil {
			inside := *d
			inside.Call = call
			placed[i] = &inside
		}
	}
	return placed
}

// mergeInstances keeps, of the diagnostics at one place in a module, those of the first instance, and counts the others.
func mergeInstances(ds Diagnostics) (merged Diagnostics) {
	type sighting struct {
		place    hcl.Range
		instance string
	}
	first, seen := map[hcl.Range]*Call{}, map[sighting]bool{}
	for _, d := range ds {
		if d.Call == nil {
			merged = append(merged, d)
			continue
		}
		if first[d.Range] == nil {
			call := *d.Call
			first[d.Range] = &call
		}
		call, here := first[d.Range], sighting{d.Range, d.Call.Instance}
		switch {
		case call.Instance == here.instance:
			kept := *d
			kept.Call = call
			merged = append(merged, &kept)
		case !seen[here]:
			seen[here] = true
			call.others++
		}
	}
	return merged
}

// showCalls writes the module blocks that lead to a diagnostic, from the innermost outward.
func (s Sources) showCalls(call *Call) string {
	var out strings.Builder
	for ; call != nil; call = call.Outer {
		instances := call.Instance
		if call.others > 0 {
			instances += fmt.Sprintf(" (and %d more)", call.others)
		}
		fmt.Fprintf(&out, "\n  In %s, called at %s:%d:%d\n", Printable(instances), Printable(call.Range.Filename), call.Range.Start.Line, call.Range.Start.Column)
		out.WriteString(strings.TrimSuffix(s.excerpt(call.Range), "\n"))
	}
	return out.String()
}
