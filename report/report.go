// Package report turns the results of a run into a folder of CSV, Markdown and SVG files and
// into a summary for the terminal. It also compares results with earlier ones.
package report

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/report/internal/folder"
	md "github.com/kendall-queueing/kendall/report/internal/markdown"
	"github.com/kendall-queueing/kendall/report/internal/page"
)

// Write makes dir the results folder of a run, on at most that many workers.
//
// Each file appears whole or not at all, and an error or a cancellation leaves the previous results
// as they were. Files of an earlier run that this one lacks are removed. A file that Kendall did
// not write is never removed or replaced: one that is in the way is an error.
// Writers to one folder take turns.
func Write(ctx context.Context, dir string, run *result.Run, workers int) error {
	err := folder.Update{
		Dir:       dir,
		Render:    func(put folder.Put) error { return render(ctx, run, workers, put) },
		Recognize: recognizer(dir),
	}.Apply(ctx)
	if err == nil || ctx.Err() != nil {
		return err
	}
	if fault := new(fs.PathError); errors.As(err, &fault) && filepath.IsLocal(relative(dir, fault.Path)) {
		err = fault.Err // the name of a draft or of the lock means nothing to a user
	}
	return fmt.Errorf("cannot write the results to %s: %w", dir, err)
}

// relative is empty if there is no way from dir to path.
func relative(dir, path string) string {
	way, _ := filepath.Rel(dir, path)
	return way
}

// recognizer knows our files in a folder that was copied without its manifest, as hidden files
// often are: they are a report that bears our marker, and the files that it links to.
func recognizer(dir string) func(name string) bool {
	report := sync.OnceValue(func() []byte {
		file, err := os.Open(filepath.Join(dir, reportFile))
		if err != nil {
			return nil
		}
		text, err := io.ReadAll(io.LimitReader(file, 1<<26))
		if errors.Join(err, file.Close()) != nil || !bytes.HasPrefix(text, []byte(page.Marker)) {
			return nil
		}
		return text
	})
	return func(name string) bool {
		return report() != nil && (name == reportFile || bytes.Contains(report(), []byte(md.Target(name))))
	}
}
