// Package text formats numbers, and users' text, for people to read.
package text

import (
	"math"
	"strconv"
)

// Interval formats a value and its bounds to one decimal place: that of the
// second digit of the half-width. The bounds round outward, so the printed
// interval holds whatever the computed one does. An interval of no width
// keeps up to 15 digits, and an unbounded one with no width to go by keeps 3.
func Interval(value, lo, hi float64) (v, l, h string) {
	half := (hi - lo) / 2
	open := math.IsInf(half, 0)
	if open {
		half = min(value-lo, hi-value)
	}
	if !(half > 1e-13*math.Abs(value)) || math.IsInf(half, 0) {
		n := 15
		if open {
			n = 3
		}
		return significant(value, n), significant(lo, n), significant(hi, n)
	}
	place := int(math.Floor(math.Log10(half))) - 1
	unit := math.Pow10(place)
	size := max(math.Abs(value), half)
	format := func(x float64, round func(float64) float64) string {
		if math.IsInf(x, 0) {
			return significant(x, 1)
		}
		units := x / unit
		if nearest := math.Round(units); math.Abs(units-nearest) < 1e-6 {
			units = nearest // a bound that is on the grid stays there
		}
		x = round(units)*unit + 0 // adding 0 clears the sign of -0
		if x != 0 && (size < 1e-4 || size >= 1e15) {
			return strconv.FormatFloat(x, 'e', max(0, int(math.Floor(math.Log10(math.Abs(x))+1e-12))-place), 64)
		}
		if x == 0 && size < 1e-4 {
			return "0"
		}
		return strconv.FormatFloat(x, 'f', max(0, -place), 64)
	}
	return format(value, math.Round), format(lo, math.Floor), format(hi, math.Ceil)
}

// significant formats x with at most n digits, and no exponent where a person
// would write none.
func significant(x float64, n int) string {
	s := strconv.FormatFloat(x, 'g', n, 64)
	if a := math.Abs(x); 1e-4 <= a && a < 1e15 {
		rounded, _ := strconv.ParseFloat(s, 64)
		return strconv.FormatFloat(rounded, 'f', -1, 64)
	}
	return s
}
