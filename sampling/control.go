package sampling

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/spread"
	"gonum.org/v1/gonum/floats"
)

// controlled returns the average of (L - x)⁺ less the multiple of the model's
// control that leaves the sections most alike, and what that takes from each
// section's error. The multiple is fitted, so a useless control costs only one
// degree of freedom.
func (s *Sample) controlled(x float64) (a average, taken []float64) {
	a = s.excess(x)
	targets, k := s.record.Targets, float64(len(s.sections))
	if !s.record.Control || len(targets) == 0 || k < 8 || !numeric.Finite(a.mean) {
		return a, nil
	}
	nearest := 0
	for j, t := range targets {
		if math.Abs(t-x) < math.Abs(targets[nearest]-x) {
			nearest = j
		}
	}
	totals := make([]float64, len(s.sections))
	for i, c := range s.sections {
		for _, b := range c.blocks {
			totals[i] += b.Control[nearest]
		}
	}
	mean, errors := spread.Errors(totals, s.sizes)
	size := floats.Norm(errors, 2)
	floats.Scale(1/size, errors)
	along := floats.Dot(a.errors, errors)
	corrected := a.mean - along*mean/size
	if !(corrected > 0) || !numeric.Finite(corrected) {
		return a, nil
	}
	floats.Scale(along, errors)
	floats.Sub(a.errors, errors)
	// The standard error of a regression's intercept.
	a.mean, a.stdErr = corrected, floats.Norm(a.errors, 2)*math.Sqrt((k-1+(mean/size)*(mean/size))/(k-2))
	return a, errors
}
