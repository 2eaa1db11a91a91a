package mixture

import "gonum.org/v1/gonum/floats"

// Scaled returns a copy of v, times a factor.
func Scaled(factor float64, v []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(v)), factor, v)
}

// Unit returns a copy of v, which is not zero, scaled to length 1.
func Unit(v []float64) []float64 { return Scaled(1/floats.Norm(v, 2), v) }

// Orthonormalize makes u a unit vector across the orthonormal basis, and
// reports whether anything was left to make one of.
func Orthonormalize(u []float64, basis [][]float64) bool {
	before := floats.Norm(u, 2)
	for range 2 { // the second pass removes the rounding of the first
		for _, b := range basis {
			floats.AddScaled(u, -floats.Dot(u, b), b)
		}
	}
	after := floats.Norm(u, 2)
	floats.Scale(1/after, u)
	return after > 1e-8*before
}
