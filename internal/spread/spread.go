// Package spread estimates a mean and its standard error from the totals of
// independent sections.
package spread

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"gonum.org/v1/gonum/floats"
)

// Mean returns the mean per draw of at least two sections, where section i
// has sizes[i] draws that add up to totals[i]. Nil sizes are all 1.
//
// Draws within a section may depend on each other in any way. With equal sizes
// the standard error is the usual one of the sections' means.
func Mean(totals, sizes []float64) (mean, stdErr float64) {
	mean, errors := Errors(totals, sizes)
	return mean, floats.Norm(errors, 2) // scaled, so that 1e-200 survives squaring
}

// Errors returns the mean, and each section's share of its error. Dot
// products of the shares estimate variances and covariances of means.
func Errors(totals, sizes []float64) (mean float64, errors []float64) {
	size := func(i int) float64 {
		if sizes == nil {
			return 1
		}
		return sizes[i]
	}
	var total numeric.Sum
	var n float64
	for i, x := range totals {
		total, n = total.Plus(x), n+size(i)
	}
	mean = total.Value() / n
	errors = make([]float64, len(totals))
	for i, x := range totals {
		// A section pulls the mean toward itself, by its share of the draws.
		if share := size(i) / n; 0 < share && share < 1 {
			errors[i] = (x/size(i) - mean) * share / math.Sqrt(1-share)
		}
	}
	return mean, errors
}
