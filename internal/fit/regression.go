package fit

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Slope returns the least-squares slope of y on z, or nil if it explains less
// than half the variance of points held back from the fit.
//
// It starts from a multiple of guess, which may be nil, and takes a few steps
// of conjugate gradients, so it improves on the guess even with fewer points
// than dimensions.
func Slope(z [][]float64, y, guess []float64) []float64 {
	const holdEvery, steps = 8, 15
	var fit, held regression
	for i := range z {
		r := &fit
		if i%holdEvery == 0 {
			r = &held
		}
		r.z = append(r.z, z[i])
		r.y = append(r.y, y[i])
	}
	if len(held.z) < 5 {
		return nil
	}
	centre(fit.y)
	centre(held.y)
	slope, residual := make([]float64, len(z[0])), slices.Clone(fit.y)
	descend := func(direction []float64) {
		image := fit.times(direction)
		if size := floats.Dot(image, image); size > 0 {
			step := floats.Dot(image, residual) / size
			floats.AddScaled(slope, step, direction)
			floats.AddScaled(residual, -step, image)
		}
	}
	if guess != nil {
		descend(guess)
	}
	direction := make([]float64, len(slope))
	var first, previous float64
	for k := range steps {
		gradient := make([]float64, len(slope))
		for i, z := range fit.z {
			floats.AddScaled(gradient, residual[i], z)
		}
		size := floats.Dot(gradient, gradient)
		if k == 0 {
			first, previous = size, size
		}
		if size <= 1e-5*first {
			break
		}
		floats.AddScaledTo(direction, gradient, size/previous, direction)
		descend(direction)
		previous = size
	}
	miss := held.times(slope)
	floats.Sub(miss, held.y)
	if !(floats.Dot(miss, miss) < floats.Dot(held.y, held.y)/2) {
		return nil
	}
	return slope
}

type regression struct {
	z [][]float64
	y []float64
}

// times returns z·v for each point, centred, which stands in for an intercept.
func (r regression) times(v []float64) []float64 {
	out := make([]float64, len(r.z))
	for i, z := range r.z {
		out[i] = floats.Dot(z, v)
	}
	centre(out)
	return out
}

func centre(v []float64) { floats.AddConst(-total(v)/float64(len(v)), v) }
