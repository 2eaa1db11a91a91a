package fingerprint

import (
	"reflect"
	"slices"
)

// Shared is memory that many values refer to, such as a table or a cache. A Reader knows it by its
// address and does not read it: it may be large, and others may be writing to it.
type Shared []extent

type extent struct{ first, end uintptr }

func (s Shared) has(address uintptr) bool {
	return slices.ContainsFunc(s, func(e extent) bool { return e.first <= address && address < e.end })
}

// Add notes what two values both refer to from the same place. Slices that they hold directly
// are left out if they have at most short elements.
func (s *Shared) Add(a, b any, short int) {
	s.add(reflect.ValueOf(a), reflect.ValueOf(b), short, mostPointers)
}

func (s *Shared) add(a, b reflect.Value, short, pointers int) {
	if !a.IsValid() || !b.IsValid() || a.Type() != b.Type() || pointers == 0 {
		return
	}
	kind := a.Kind()
	if kind == reflect.Pointer || kind == reflect.Slice || kind == reflect.Map {
		if a.Pointer() == b.Pointer() && (kind != reflect.Slice || a.Len() > short) {
			s.note(a)
			return
		}
		short, pointers = 0, pointers-1
	}
	switch kind {
	case reflect.Pointer, reflect.Interface:
		s.add(a.Elem(), b.Elem(), short, pointers)
	case reflect.Struct:
		for i := range a.NumField() {
			s.add(a.Field(i), b.Field(i), short, pointers)
		}
	case reflect.Array, reflect.Slice:
		for i := range min(a.Len(), b.Len()) {
			s.add(a.Index(i), b.Index(i), short, pointers)
		}
	case reflect.Map:
		for entry := a.MapRange(); entry.Next(); {
			s.add(entry.Value(), b.MapIndex(entry.Key()), short, pointers)
		}
	}
}

func (s *Shared) note(v reflect.Value) {
	size := uintptr(1)
	if v.Kind() == reflect.Slice {
		size = uintptr(v.Cap()) * v.Type().Elem().Size()
	}
	if !v.IsNil() && !s.has(v.Pointer()) {
		*s = append(*s, extent{v.Pointer(), v.Pointer() + size})
	}
}

// hasLock reports whether a type holds one of package sync.
func hasLock(t reflect.Type) bool {
	if t.Kind() != reflect.Struct {
		return false
	}
	for i := range t.NumField() {
		if hasLock(t.Field(i).Type) {
			return true
		}
	}
	return t.PkgPath() == "sync"
}

// isShared reports whether a value refers to shared memory. A struct with a lock is taken to be
// that, even if it was never seen in two values.
func (r *Reader[S]) isShared(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Slice, reflect.Map:
		return r.Shared.has(v.Pointer())
	case reflect.Pointer:
		locked, ok := r.locked[v.Type()]
		if !ok {
			if r.locked == nil {
				r.locked = map[reflect.Type]bool{}
			}
			locked = hasLock(v.Type().Elem())
			r.locked[v.Type()] = locked
		}
		return locked || r.Shared.has(v.Pointer())
	}
	return false
}
