package numeric

import "math"

// Halley returns the root of an increasing function g, starting from u. At a
// point, f gives g, its slope and its bend (the slope of log slope). Both g and
// u must be on scales where 1e-5 is small, as logarithms are: from there one more
// step, which cubes the error, is the last. A step that leaves the bracket found
// so far gives way to bisection. The result is NaN if g is, or has no root.
func Halley(f func(u float64) (g, slope, bend float64), u float64) float64 {
	const near = 1e-5
	lo, hi := math.Inf(-1), math.Inf(1)
	for range 200 {
		g, slope, bend := f(u)
		switch {
		case g == 0:
			return u
		case g < 0:
			lo = u
		case g > 0:
			hi = u
		default:
			return math.NaN()
		}
		step := g / slope
		if c := step * bend / 2; math.Abs(c) < 0.75 {
			step /= 1 - c
		}
		next := u - step
		if math.Abs(g) < near && math.Abs(step) < near || next == u && slope < math.Inf(1) {
			return next
		}
		// Where g is nearly flat, a full step lands absurdly far away.
		reach := 2 + math.Abs(u)
		next = min(max(next, u-reach), u+reach)
		switch {
		case lo < next && next < hi:
		case math.IsInf(hi, 1):
			next = u + reach
		case math.IsInf(lo, -1):
			next = u - reach
		default:
			next = lo/2 + hi/2
			if next == lo || next == hi {
				return next
			}
		}
		u = next
	}
	return math.NaN()
}

// Least returns the least float64 in [lo, hi] at which ok holds, or hi if there
// is none. Once true, ok must stay true. It bisects the floats themselves, so
// that 64 calls are enough for any range, infinite ones included.
func Least(ok func(x float64) bool, lo, hi float64) float64 {
	i, j := rank(lo), rank(hi)
	for i < j {
		if m := i + (j-i)/2; ok(unrank(m)) {
			j = m
		} else {
			i = m + 1
		}
	}
	return unrank(j) + 0 // -0 + 0 is 0
}

const signBit = 1 << 63

// rank numbers the floats in ascending order.
func rank(x float64) uint64 {
	b := math.Float64bits(x)
	if b&signBit != 0 {
		return ^b
	}
	return b | signBit
}

func unrank(r uint64) float64 {
	if r&signBit != 0 {
		return math.Float64frombits(r &^ signBit)
	}
	return math.Float64frombits(^r)
}
