package fit

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Plane returns the normal of the plane that best parts the points that are in
// from the others, toward the former, or nil if all are on one side. It is a
// logistic regression with a light penalty. Where the edge is sharp, the angle of
// its error falls as d/n, and that of a mean or of least squares as the root of it.
func Plane(z [][]float64, in []bool) []float64 {
	const penalty, steps = 0.002, 40
	d, n := len(z[0]), float64(len(z))
	centre, inside := make([]float64, d), 0
	for i := range z {
		floats.AddScaled(centre, 1/n, z[i])
		if in[i] {
			inside++
		}
	}
	if inside == 0 || inside == len(z) {
		return nil
	}
	// The last entry of w is the intercept. The steps are Barzilai and Borwein's
	// (1988); gonum's optimisers would add x/tools to every importer's modules.
	w, gradient, before := make([]float64, d+1), make([]float64, d+1), make([]float64, d+1)
	step := 1.0
	for k := range steps {
		floats.ScaleTo(gradient[:d], penalty*float64(d)/n, w[:d])
		gradient[d] = 0
		offset := w[d] - floats.Dot(w[:d], centre)
		for i := range z {
			pull := 1 / (1 + math.Exp(-floats.Dot(w[:d], z[i])-offset))
			if in[i] {
				pull--
			}
			if math.Abs(pull) > 1e-4 {
				floats.AddScaled(gradient[:d], pull/n, z[i])
				gradient[d] += pull / n
			}
		}
		floats.AddScaled(gradient[:d], -gradient[d], centre)
		if change := floats.SubTo(make([]float64, d+1), before, gradient); k > 0 && floats.Dot(before, change) > 0 {
			step *= floats.Dot(before, change) / floats.Dot(change, change)
		}
		floats.AddScaled(w, -step, gradient)
		copy(before, gradient)
	}
	if size := floats.Norm(w[:d], 2); !(size > 0) || math.IsInf(size, 0) {
		return nil
	}
	return w[:d]
}
