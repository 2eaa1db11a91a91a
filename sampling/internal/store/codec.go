package store

import (
	"encoding/binary"
	"errors"
	"math"
)

// A codec writes or reads the values that it is shown, so that one function
// describes a format for both directions. Integers are varints, floats are
// their eight bytes, little end first, and a list follows its length.
type codec interface {
	word(x *uint64)
	float(x *float64)
	bytes(x *[]byte)
	// length codes the length of a list whose items take at least size bytes.
	length(n, size int) int
}

type encoder struct{ data []byte }

func (e *encoder) word(x *uint64) { e.data = binary.AppendUvarint(e.data, *x) }
func (e *encoder) float(x *float64) {
	e.data = binary.LittleEndian.AppendUint64(e.data, math.Float64bits(*x))
}

func (e *encoder) bytes(x *[]byte) {
	e.length(len(*x), 1)
	e.data = append(e.data, *x...)
}

func (e *encoder) length(n, _ int) int {
	e.data = binary.AppendUvarint(e.data, uint64(n))
	return n
}

func (e *encoder) floats(x []float64) { codeFloats(e, &x) }

// A decoder gives zeros after its first error, and so allocates no more.
type decoder struct {
	data []byte
	err  error
}

var errShort = errors.New("it ends too soon")

func (d *decoder) take(n int) []byte {
	if n > len(d.data) {
		d.data, d.err = nil, errShort
		return make([]byte, n)
	}
	taken := d.data[:n]
	d.data = d.data[n:]
	return taken
}

func (d *decoder) word(x *uint64) {
	var n int
	*x, n = binary.Uvarint(d.data)
	if n <= 0 {
		d.data, d.err, n = nil, errShort, 0
	}
	d.data = d.data[n:]
}

func (d *decoder) float(x *float64) { *x = math.Float64frombits(binary.LittleEndian.Uint64(d.take(8))) }

func (d *decoder) bytes(x *[]byte) { *x = append([]byte(nil), d.take(d.length(0, 1))...) }

func (d *decoder) length(_, size int) int {
	var n uint64
	d.word(&n)
	if n > uint64(len(d.data)/size) {
		d.data, d.err = nil, errShort
		return 0
	}
	return int(n)
}

// The functions below change a value only when decoding, since an encoded
// sample may be in use by other goroutines.

func codeInt[T ~int | ~int64](c codec, x *T) {
	w := uint64(*x)
	c.word(&w)
	if T(w) != *x {
		*x = T(w)
	}
}

// codeFlag codes a bool, and returns it.
func codeFlag(c codec, set bool) bool {
	var w uint64
	if set {
		w = 1
	}
	c.word(&w)
	return w != 0
}

func codeBool(c codec, x *bool) {
	if set := codeFlag(c, *x); set != *x {
		*x = set
	}
}

func codeString(c codec, x *string) {
	b := []byte(*x)
	c.bytes(&b)
	if string(b) != *x {
		*x = string(b)
	}
}

func codeList[T any](c codec, list *[]T, size int, item func(*T)) {
	if n := c.length(len(*list), size); n != len(*list) {
		*list = make([]T, n)
	}
	for i := range *list {
		item(&(*list)[i])
	}
}

func codeFloats(c codec, x *[]float64) { codeList(c, x, 8, c.float) }

func codeOptional[T any](c codec, x **T, item func(*T)) {
	if codeFlag(c, *x != nil) {
		if *x == nil {
			*x = new(T)
		}
		item(*x)
	}
}
