// Package diff says how two results folders differ, in Markdown or as values.
package diff

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/report/internal/folder"
	md "github.com/kendall-queueing/kendall/report/internal/markdown"
	"github.com/kendall-queueing/kendall/report/internal/page"
	"github.com/kendall-queueing/kendall/report/internal/sheet"
	"github.com/kendall-queueing/kendall/report/internal/show"
	"github.com/kendall-queueing/kendall/spec/address"
)

// snapshot is a results folder that has been read.
type snapshot struct {
	dir    string
	values []sheet.Value
	tables map[string]sheet.Layout // by file name
}

func readSnapshot(dir string) (*snapshot, error) {
	path := filepath.Join(dir, page.ResultsFile)
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return nil, fmt.Errorf("%s is a file; name the results folder that holds it", dir)
	}
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is not a results folder: it has no %s", dir, page.ResultsFile)
	}
	if err != nil {
		return nil, err
	}
	s := &snapshot{dir: dir, tables: map[string]sheet.Layout{}}
	s.values, err = sheet.ReadResults(file)
	if err := errors.Join(err, file.Close()); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for i, v := range s.values {
		if m := standardResult(v); m != nil {
			s.values[i].Cell.Share = m.Share
		}
	}
	manifest, err := folder.ReadManifest(dir)
	if err != nil {
		return nil, err
	}
	// The note counts rows, so it holds only for the file as it was written.
	if entry, listed := manifest.Find(page.ResultsFile); listed && entry.Intact(dir) {
		sheet.MarkWarnings(s.values, entry.Note)
	}
	return s, s.findTables(manifest)
}

// standardResult finds a saved value in the table of results. It returns nil if the value is not there, or if its
// address cannot be read, as after an edit by hand.
func standardResult(v sheet.Value) *metric.Metric {
	block, errBlock := address.ParseBlock(v.Block)
	part, errPart := address.Parse(v.Part)
	name, errName := address.Parse(v.Metric)
	if errors.Join(errBlock, errPart, errName) != nil {
		return nil
	}
	return page.Lookup(block.Type, part, name)
}

// typesWithTables are the types of block that have a CSV file of their own. Its name starts with the type.
var typesWithTables = []address.Type{address.Sweep, address.Calibrate, address.Transient, address.Shaper, address.LossComparison, address.PetriNet, address.Module}

// findTables lists the CSV files of sweeps and blocks. It uses the manifest, or the files' names if there is no
// manifest.
func (s *snapshot) findTables(manifest folder.Manifest) error {
	notes := map[string]string{}
	for _, entry := range manifest {
		notes[entry.Name] = entry.Note
	}
	files, err := os.ReadDir(s.dir)
	for _, file := range files {
		name := file.Name()
		note, listed := notes[name]
		kind, _, _ := strings.Cut(name, ".")
		likely := len(manifest) == 0 && slices.Contains(typesWithTables, address.Type(kind))
		if (listed || likely) && name != page.ResultsFile && filepath.Ext(name) == ".csv" {
			s.tables[name] = sheet.ParseLayout(note)
		}
	}
	return err
}

func readAndCompareTables(oldDir, newDir string) (before, after *snapshot, tables []*tableChanges, err error) {
	before, err = readSnapshot(oldDir)
	if err == nil {
		after, err = readSnapshot(newDir)
	}
	if err == nil {
		tables, err = compareTables(before, after)
	}
	return before, after, tables, err
}

// Folders compares an earlier folder with a later one.
func Folders(oldDir, newDir string) ([]byte, error) {
	before, after, tables, err := readAndCompareTables(oldDir, newDir)
	if err != nil {
		return nil, err
	}
	values := compareValues(before.values, after.values)
	var d md.Document
	d.Heading(2, "Changes in results")
	headline := values.headline()
	if len(tables) > 0 {
		headline = append(headline, show.Count(len(tables), "table")+" changed")
	}
	if len(headline) == 0 {
		headline = []string{"No changes"}
	}
	d.Paragraph(md.Inline("**" + strings.Join(headline, "; ") + ".**"))
	values.write(&d)
	for _, table := range tables {
		table.write(&d)
	}
	return d.Bytes(), nil
}
