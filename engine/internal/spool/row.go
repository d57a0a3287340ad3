package spool

import (
	"encoding/binary"
	"math"

	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// Entry is a cell with, if it is simulated, its leave-one-out values: one list for each number of groups.
type Entry struct {
	result.Cell
	Without [][]float64
}

// Row is one point. Layout tells the sweep which columns the entries belong to.
type Row struct {
	Status  string
	Layout  int
	Entries []Entry
}

// StatusOK is the status of most rows, which is stored as nothing.
const StatusOK = "ok"

const (
	kindMask      = 3
	shareBit      = 4
	simulatedBit  = 8
	entryHeadSize = 3
)

// Append encodes the row.
func (r *Row) Append(out []byte) []byte {
	status := r.Status
	if status == StatusOK {
		status = ""
	}
	out = binary.AppendUvarint(binary.AppendUvarint(appendText(out, status), uint64(r.Layout)), uint64(len(r.Entries)))
	for i := range r.Entries {
		e := &r.Entries[i]
		head := byte(e.Kind)
		if e.Share {
			head |= shareBit
		}
		if e.Simulated {
			head |= simulatedBit
		}
		if out = append(out, head, byte(e.Dim.Time), byte(e.Dim.Size)); e.Kind == result.Text {
			out = appendText(out, e.Text)
		} else {
			out = appendNumber(out, e.Number)
		}
		if !e.Simulated {
			continue
		}
		out = append(appendNumber(out, e.CI), byte(len(e.Without)))
		for _, values := range e.Without {
			out = append(out, byte(len(values)))
			for _, x := range values {
				out = appendNumber(out, x)
			}
		}
	}
	return out
}

func appendText(out []byte, s string) []byte {
	return append(binary.AppendUvarint(out, uint64(len(s))), s...)
}

func appendNumber(out []byte, x float64) []byte {
	return binary.LittleEndian.AppendUint64(out, math.Float64bits(x))
}

type cursor []byte

func (c *cursor) take(n int) []byte {
	taken := (*c)[:n]
	*c = (*c)[n:]
	return taken
}

func (c *cursor) count() int {
	n, size := binary.Uvarint(*c)
	c.take(size)
	return int(n)
}

func (c *cursor) text() string    { return string(c.take(c.count())) }
func (c *cursor) number() float64 { return math.Float64frombits(binary.LittleEndian.Uint64(c.take(8))) }

// Decode reads the first row of data into r, reusing its memory, and returns the rest.
func (r *Row) Decode(data []byte) []byte {
	c := cursor(data)
	if r.Status = c.text(); r.Status == "" {
		r.Status = StatusOK
	}
	r.Layout, r.Entries = c.count(), r.Entries[:0]
	for range c.count() {
		head := c.take(entryHeadSize)
		r.Entries = append(r.Entries, Entry{})
		e := &r.Entries[len(r.Entries)-1]
		e.Kind, e.Share, e.Simulated = result.Kind(head[0]&kindMask), head[0]&shareBit != 0, head[0]&simulatedBit != 0
		if e.Dim = (unit.Dim{Time: int8(head[1]), Size: int8(head[2])}); e.Kind == result.Text {
			e.Text = c.text()
		} else {
			e.Number = c.number()
		}
		if !e.Simulated {
			continue
		}
		e.CI, e.Without = c.number(), make([][]float64, c.take(1)[0])
		for i := range e.Without {
			e.Without[i] = make([]float64, c.take(1)[0])
			for k := range e.Without[i] {
				e.Without[i][k] = c.number()
			}
		}
	}
	return c
}
