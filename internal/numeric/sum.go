package numeric

import (
	"math"
	"slices"
)

// A Sum carries about twice the digits of a float64, so that its rounded
// value all but never depends on the order of the terms. The zero value is 0.
type Sum struct{ hi, lo float64 }

// Plus returns s + x, by Knuth's error-free addition.
func (s Sum) Plus(x float64) Sum {
	hi := s.hi + x
	part := hi - s.hi
	return Sum{hi, s.lo + ((s.hi - (hi - part)) + (x - part))}
}

// Value returns the sum, rounded.
func (s Sum) Value() float64 {
	if math.IsInf(s.hi, 0) {
		return s.hi // lo is NaN
	}
	return s.hi + s.lo
}

// SumOf returns the sum of terms.
func SumOf(terms []float64) float64 {
	var s Sum
	for _, x := range terms {
		s = s.Plus(x)
	}
	return s.Value()
}

// Finite reports whether x is neither infinite nor NaN.
func Finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// AllFinite reports whether all the values are.
func AllFinite(values []float64) bool {
	return !slices.ContainsFunc(values, func(x float64) bool { return !Finite(x) })
}
