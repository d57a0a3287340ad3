package cache

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/kendall-queueing/kendall/internal/lazy"
)

const (
	partialSuffix = ".partial"
	// abandonedAge is the age at which a half-written entry can only be that of a killed run.
	abandonedAge = time.Hour
	// diskBlock is what a small file takes on disk.
	diskBlock = 4096
)

// entryName matches the names that this package makes; no other file in the folder is ever removed.
var entryName = lazy.Regexp(`^[0-9a-f]{64}\.kendall(\.\d+-\d+\.partial)?$`)

// Trim removes the entries that were used longest ago until the rest fit in limit bytes.
// It does nothing unless this run added some. Failures are ignored, as another run may be trimming too.
func (c *Cache) Trim(limit int64) {
	if c.computed.Load() == 0 {
		return
	}
	type entry struct {
		path string
		size int64
		used time.Time
	}
	var entries []entry
	folders, _ := os.ReadDir(c.dir)
	for _, folder := range folders {
		if len(folder.Name()) != 2 {
			continue
		}
		files, _ := os.ReadDir(filepath.Join(c.dir, folder.Name()))
		for _, file := range files {
			info, err := file.Info()
			path := filepath.Join(c.dir, folder.Name(), file.Name())
			switch {
			case err != nil || !entryName().MatchString(file.Name()):
			case !strings.HasSuffix(path, partialSuffix):
				entries = append(entries, entry{path, (info.Size()/diskBlock + 1) * diskBlock, info.ModTime()})
			case time.Since(info.ModTime()) > abandonedAge:
				_ = os.Remove(path)
			}
		}
	}
	slices.SortFunc(entries, func(a, b entry) int { return b.used.Compare(a.used) })
	for _, e := range entries {
		limit -= e.size
		if limit < 0 {
			_ = os.Remove(e.path)
		}
	}
}
