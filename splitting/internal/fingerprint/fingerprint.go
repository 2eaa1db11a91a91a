// Package fingerprint hashes a value of any type by its contents, so that a chain's state is known
// again when it recurs. Some of the contents, such as a clock, can be left out.
package fingerprint

import (
	"math"
	"reflect"
	"slices"
)

// A Leaf is one number, boolean or string inside a value.
type Leaf struct {
	Path uint64 // a hash of the fields, indices and keys that lead to it
	Bits uint64
}

// A Reader reads values of one type. It is not for concurrent use.
type Reader[S any] struct {
	Shared Shared

	locked map[reflect.Type]bool // by the type of a pointer
	value  S
	leaves []Leaf
}

// mostPointers bounds the references that are followed in a row, since they may form a cycle.
const mostPointers = 5

// Leaves returns those of a value. They are valid until the Reader's next call.
func (r *Reader[S]) Leaves(value S) []Leaf {
	r.value = value
	r.leaves = r.appendLeaves(r.leaves[:0], reflect.ValueOf(&r.value).Elem(), 1, mostPointers)
	return r.leaves
}

// Hash returns a hash of the leaves of a value whose paths are not hidden.
func (r *Reader[S]) Hash(value S, hidden []uint64) uint64 { return sum(r.Leaves(value), hidden) }

// sum does not depend on the order of the leaves, which for a map is random.
func sum(leaves []Leaf, hidden []uint64) (hash uint64) {
	for _, l := range leaves {
		if !slices.Contains(hidden, l.Path) {
			hash += Join(l.Path, l.Bits)
		}
	}
	return hash
}

// Join returns a hash of a hash and a word, by the finaliser of Steele, Lea and Flood's SplitMix64.
func Join(hash, word uint64) uint64 {
	x := hash + (word+1)*0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

func (r *Reader[S]) appendLeaves(leaves []Leaf, v reflect.Value, path uint64, pointers int) []Leaf {
	switch kind := v.Kind(); {
	case v.CanInt():
		return append(leaves, Leaf{path, uint64(v.Int())})
	case v.CanUint():
		return append(leaves, Leaf{path, v.Uint()})
	case v.CanFloat():
		return append(leaves, Leaf{path, math.Float64bits(v.Float())})
	case v.CanComplex():
		return append(leaves, Leaf{path, Join(math.Float64bits(real(v.Complex())), math.Float64bits(imag(v.Complex())))})
	case kind == reflect.Bool && v.Bool():
		return append(leaves, Leaf{path, 1})
	case kind == reflect.Bool:
		return append(leaves, Leaf{path, 0})
	case kind == reflect.String:
		var bits uint64
		for _, b := range []byte(v.String()) {
			bits = Join(bits, uint64(b))
		}
		return append(leaves, Leaf{path, bits})
	case kind == reflect.Struct:
		for i := range v.NumField() {
			leaves = r.appendLeaves(leaves, v.Field(i), Join(path, uint64(i)), pointers)
		}
	case kind == reflect.Array:
		return r.appendElements(leaves, v, path, pointers)
	case pointers == 0:
	case r.isShared(v):
		address := uint64(v.Pointer())
		if kind == reflect.Slice {
			address = Join(address, uint64(v.Len()))
		}
		return append(leaves, Leaf{path, address})
	case kind == reflect.Slice:
		return r.appendElements(leaves, v, path, pointers-1)
	case kind == reflect.Pointer, kind == reflect.Interface:
		return r.appendLeaves(leaves, v.Elem(), path, pointers-1)
	case kind == reflect.Map:
		for entry := v.MapRange(); entry.Next(); {
			at := Join(path, sum(r.appendLeaves(nil, entry.Key(), 1, pointers-1), nil))
			leaves = append(leaves, Leaf{Path: ^at}) // a set's values have no leaves
			leaves = r.appendLeaves(leaves, entry.Value(), at, pointers-1)
		}
	}
	return leaves
}

func (r *Reader[S]) appendElements(leaves []Leaf, v reflect.Value, path uint64, pointers int) []Leaf {
	for i := range v.Len() {
		leaves = r.appendLeaves(leaves, v.Index(i), Join(path, uint64(i)), pointers)
	}
	return leaves
}
