// Package noise steers the values that a model draws from its rng.
//
// A draw is known by its place in the source and its count there, as Wingate, Stuhlmüller and
// Goodman (2011) name the choices of a probabilistic program. So it keeps its input however many
// others came before it. A place is the method of rand.Rand, and the files and lines that led to
// it. Unlike the names of functions, those do not depend on the compiler or on what it inlines.
package noise

import (
	"fmt"
	"math/rand/v2"
	"path"
	"runtime"
	"slices"
	"strings"
	"sync"
)

// A Site is a place where a model draws.
type Site struct {
	Name  string
	Index int // among those that its source has met

	kind kind
	bits int // see proposals.Site
}

// sites tells which site is drawing. Return addresses do that quickly, and the stack is read in
// full only when they are new.
type sites struct {
	all     []*Site
	frames  int // enough to tell those apart
	byTrace map[uint64]*Site
	recent  [64]traced
}

type traced struct {
	key uint64
	at  *Site
}

const (
	namedCallers = 6  // lines of the model, in a site's name
	mostFrames   = 32 // that are read to find those
	wrappers     = 3  // frames that the compiler may add, and that the runtime does not show
)

// current returns the site of the draw in progress.
func (s *sites) current() *Site {
	key := trace(max(s.frames, 1))
	slot := &s.recent[key%uint64(len(s.recent))]
	if slot.key == key {
		return slot.at
	}
	at := s.byTrace[key]
	if at == nil {
		name, frames := nameOf(callers())
		at = s.named(name)
		if frames+wrappers > s.frames {
			s.frames, s.byTrace, s.recent = frames+wrappers, map[uint64]*Site{}, [64]traced{}
			return at
		}
		s.byTrace[key] = at
	}
	*slot = traced{key, at}
	return at
}

// named returns the site of that name, which it makes if there is none.
func (s *sites) named(name string) *Site {
	i := slices.IndexFunc(s.all, func(at *Site) bool { return at.Name == name })
	if i < 0 {
		i = len(s.all)
		s.all = append(s.all, &Site{Name: name, Index: i, kind: kindOf(methodOf(name))})
	}
	return s.all[i]
}

func methodOf(name string) string {
	method, _, _ := strings.Cut(name, " ")
	return method
}

// callers returns the stack from its caller on, with a frame for each inlined call too.
func callers() (stack []runtime.Frame) {
	var calls [mostFrames]uintptr
	frames := runtime.CallersFrames(calls[:runtime.Callers(2, calls[:])])
	for more := true; more; {
		var f runtime.Frame
		f, more = frames.Next()
		stack = append(stack, f)
	}
	return stack
}

// nameOf returns the method that the model called and the lines that led there, and the
// number of frames that decide them.
func nameOf(stack []runtime.Frame) (name string, frames int) {
	method, masked := "Uint64", false
	var lines []string
	for _, f := range stack {
		frames++
		called, isMethod := methodAt(f)
		file, ours := strings.CutPrefix(f.File, root())
		ours = ours && !strings.HasSuffix(file, "_test.go")
		if ours && (strings.HasPrefix(file, "sampling/models/") || strings.HasPrefix(file, "splitting/internal/")) {
			break // the model was called from here
		}
		switch {
		case ours && strings.HasPrefix(file, "internal/noise/"):
		case isMethod && lines == nil:
			method, masked = called, masked || slices.Contains(maskLines(), lineOf(f))
		default:
			lines = append(lines, lineOf(f))
		}
		if len(lines) == namedCallers {
			break
		}
	}
	if masked {
		method += maskSuffix
	}
	return strings.Join(append([]string{method}, lines...), " "), frames
}

// methodAt returns the method of rand.Rand that a frame is in, with no type arguments.
func methodAt(f runtime.Frame) (method string, ok bool) {
	method, ok = strings.CutPrefix(f.Function, "math/rand/v2.(*Rand).")
	method, _, _ = strings.Cut(method, "[")
	return method, ok
}

func lineOf(f runtime.Frame) string { return fmt.Sprintf("%s:%d", path.Base(f.File), f.Line) }

// root returns the directory of this library's source, as frames give it.
var root = sync.OnceValue(func() string {
	_, file, _, _ := runtime.Caller(0)
	return strings.TrimSuffix(file, "internal/noise/site.go")
})

// maskSuffix follows the method of a whole number whose range is a power of two.
const maskSuffix = "&"

// maskLines returns the lines of package rand that only such a range goes through.
var maskLines = sync.OnceValue(func() []string {
	var masked, scaled spy
	rand.New(&masked).IntN(4)
	rand.New(&scaled).IntN(3)
	return slices.DeleteFunc(masked, func(line string) bool { return slices.Contains(scaled, line) })
})

// A spy is a source that notes the lines of package rand that call it.
type spy []string

func (s *spy) Uint64() uint64 {
	for _, f := range callers() {
		if _, ok := methodAt(f); ok {
			*s = append(*s, lineOf(f))
		} else if *s != nil {
			break
		}
	}
	return 1 << 62
}
