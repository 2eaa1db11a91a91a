// Package setting checks the settings that every kind of run shares, and
// fills in their defaults, so that one name means one thing everywhere.
package setting

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
)

// The defaults.
const (
	DefaultN          = 100_000
	DefaultCap        = 20_000_000 // N when RelErr is set, and the most calls of a run that goes on by itself
	DefaultRelErr     = 0.1        // where that run stops
	DefaultLevel      = 0.999
	DefaultConfidence = 0.95
)

// maxWorkers keeps a mistyped Workers from exhausting memory.
const maxWorkers = 4096

// Common holds the shared settings.
type Common struct {
	N          int
	RelErr     float64
	Workers    int
	Confidence float64
	Source     func(seed uint64) rand.Source
	Level      float64
	Levels     []float64 // once resolved, these hold Level too
	Thresholds []float64
}

// Resolve returns c with its defaults, or an error in the name of pkg.
func (c Common) Resolve(pkg string) (Common, error) {
	switch {
	case c.N < 0:
		return c, fmt.Errorf("%s: N is %d, want a positive number of model calls", pkg, c.N)
	case !(0 <= c.RelErr && c.RelErr < 1):
		return c, fmt.Errorf("%s: RelErr is %v, want a fraction below 1, such as 0.01 for ±1%%", pkg, c.RelErr)
	case slices.ContainsFunc(c.Thresholds, math.IsNaN):
		return c, fmt.Errorf("%s: Thresholds is %v, want numbers", pkg, c.Thresholds)
	case c.Workers < 0:
		return c, fmt.Errorf("%s: Workers is %d, want a positive number, or 0 for every core", pkg, c.Workers)
	}
	if c.Source != nil {
		// Sections that repeat each other would give intervals of no width.
		a, b := c.Source(0x9e3779b97f4a7c15), c.Source(0x3c6ef372fe94f82a)
		if a == nil || b == nil || sameValue(a, b) || a.Uint64() == b.Uint64() {
			return c, fmt.Errorf("%s: Source gives the same numbers for different seeds, or none: want a new source, seeded with its argument, on each call", pkg)
		}
	}
	if c.RelErr > 0 {
		c.N = cmp.Or(c.N, DefaultCap)
	}
	c.N = cmp.Or(c.N, DefaultN)
	c.Workers = min(cmp.Or(c.Workers, runtime.GOMAXPROCS(0)), maxWorkers)
	var err error
	if c.Confidence, err = Confidence(pkg, c.Confidence); err != nil {
		return c, err
	}
	c.Levels, err = Levels(pkg, c.Level, c.Levels)
	return c, err
}

func sameValue(a, b rand.Source) bool { return reflect.TypeOf(a).Comparable() && a == b }

// Confidence returns c, or the default in place of 0.
func Confidence(pkg string, c float64) (float64, error) {
	c = cmp.Or(c, DefaultConfidence)
	return c, CheckLevel(pkg, "Confidence", c)
}

// Levels merges the fields Level and Levels into a new slice, which is empty
// if neither is set.
func Levels(pkg string, one float64, many []float64) ([]float64, error) {
	if one != 0 {
		if len(many) > 0 {
			return nil, fmt.Errorf("%s: Level is %v and Levels is %v, want only one of them", pkg, one, many)
		}
		return []float64{one}, CheckLevel(pkg, "Level", one)
	}
	for i, p := range many {
		if err := CheckLevel(pkg, fmt.Sprintf("Levels[%d]", i), p); err != nil {
			return nil, err
		}
	}
	return slices.Clone(many), nil
}

// Call runs a function that the user has set, and returns its panic as an error.
// On a worker's goroutine nothing else could recover it.
func Call(name string, f func()) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("%s panicked: %v", name, r)
		}
	}()
	f()
	return nil
}
