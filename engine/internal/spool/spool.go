// Package spool holds a sweep's rows between their evaluation and their writing: in memory while they
// are few, then in a temporary file, so that memory does not grow with the grid.
package spool

import (
	"fmt"
	"os"
	"runtime"
	"slices"
)

const mostInMemory = 4 << 20

// Spool is a sequence of chunks. One goroutine adds them; afterwards any may read.
type Spool struct {
	ends   []int64
	memory []byte // the first chunks
	file   *os.File
}

// Add appends one chunk, made of the parts in order.
func (s *Spool) Add(parts [][]byte) error {
	var end int64
	if len(s.ends) > 0 {
		end = s.ends[len(s.ends)-1]
	}
	if s.file == nil && end > mostInMemory {
		file, err := os.CreateTemp("", "kendall-sweep-")
		if err != nil {
			return spoolError(err)
		}
		s.file = file
		// Where an open file can be removed, not even a killed run leaves it behind.
		_ = os.Remove(file.Name())
		runtime.AddCleanup(s, discard, file)
	}
	for _, part := range parts {
		end += int64(len(part))
		if s.file == nil {
			s.memory = append(s.memory, part...)
		} else if _, err := s.file.Write(part); err != nil {
			return spoolError(err)
		}
	}
	s.ends = append(s.ends, end)
	return nil
}

func spoolError(err error) error {
	return fmt.Errorf("cannot keep the sweep's rows in the temporary folder: %w; free some space, or set TMPDIR", err)
}

// Chunks is the number of chunks.
func (s *Spool) Chunks() int { return len(s.ends) }

// Read gives chunk i, which may use the buffer. The caller does not change it.
func (s *Spool) Read(i int, buffer *[]byte) ([]byte, error) {
	start, end := int64(0), s.ends[i]
	if i > 0 {
		start = s.ends[i-1]
	}
	if end <= int64(len(s.memory)) {
		return s.memory[start:end], nil
	}
	*buffer = slices.Grow((*buffer)[:0], int(end-start))[:end-start]
	if _, err := s.file.ReadAt(*buffer, start-int64(len(s.memory))); err != nil {
		return nil, spoolError(err)
	}
	return *buffer, nil
}

// Close frees the temporary file.
func (s *Spool) Close() error {
	if s.file != nil {
		discard(s.file)
	}
	return nil
}

func discard(file *os.File) {
	if file.Close() == nil && runtime.GOOS == "windows" {
		_ = os.Remove(file.Name())
	}
}
