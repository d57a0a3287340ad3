package solve

import (
	"bufio"
	"crypto/sha256"
	"encoding/binary"
	"hash"
	"math"
	"reflect"
)

// Key is the digest of the inputs of some work.
type Key [sha256.Size]byte

// KeyOf digests plain data by content, through pointers, interfaces and unexported fields.
// Fields tagged `key:"-"` are skipped. Maps, functions and channels are a programming error.
func KeyOf(inputs ...any) Key {
	key, _ := KeyAndSizeOf(inputs...)
	return key
}

// KeyAndSizeOf is KeyOf, and also gives the bytes that it digested, which is about the memory that the inputs take.
func KeyAndSizeOf(inputs ...any) (key Key, bytes int) {
	sum := &countingHash{Hash: sha256.New()}
	d := digester{bufio.NewWriterSize(sum, 1024)}
	d.value(reflect.ValueOf(inputs))
	_ = d.Flush() // Writing to a hash cannot fail.
	return Key(sum.Sum(nil)), sum.written
}

type countingHash struct {
	hash.Hash
	written int
}

func (h *countingHash) Write(data []byte) (int, error) {
	h.written += len(data)
	return h.Hash.Write(data)
}

// digester writes values to a hash, each with its length or type, so that different values give different bytes.
type digester struct{ *bufio.Writer }

func (d digester) word(x uint64) {
	if d.Available() < 8 {
		_ = d.Flush()
	}
	_, _ = d.Write(binary.LittleEndian.AppendUint64(d.AvailableBuffer(), x))
}

func (d digester) text(s string) {
	d.word(uint64(len(s)))
	_, _ = d.WriteString(s)
}

func (d digester) flag(b bool) {
	if b {
		d.word(1)
	} else {
		d.word(0)
	}
}

func (d digester) value(v reflect.Value) {
	switch {
	case v.CanFloat():
		d.word(math.Float64bits(v.Float()))
	case v.CanInt():
		d.word(uint64(v.Int()))
	case v.CanUint():
		d.word(v.Uint())
	default:
		d.composite(v)
	}
}

func (d digester) composite(v reflect.Value) {
	switch v.Kind() {
	case reflect.Bool:
		d.flag(v.Bool())
	case reflect.String:
		d.text(v.String())
	case reflect.Pointer, reflect.Interface:
		d.flag(!v.IsNil())
		if !v.IsNil() {
			d.text(v.Elem().Type().String())
			d.value(v.Elem())
		}
	case reflect.Slice, reflect.Array:
		d.flag(v.Kind() == reflect.Slice && v.IsNil())
		d.word(uint64(v.Len()))
		for i := range v.Len() {
			d.value(v.Index(i))
		}
	case reflect.Struct:
		for i := range v.NumField() {
			if v.Type().Field(i).Tag != `key:"-"` {
				d.value(v.Field(i))
			}
		}
	default:
		panic("solve.KeyOf: cannot digest a " + v.Type().String())
	}
}
