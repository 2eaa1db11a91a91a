package store

import (
	"math"
)

// A Block is the result of the draws of one span. It never changes, and a sample
// is a set of blocks; that is why samples merge exactly.
type Block struct {
	Span
	// The tail draws: one by one, or if they are more than rawBlock, in bins.
	Loss, LogWeight []float64
	Bins            []Bin
	Extremes        []float64 // Spec.extremes of each, if they are kept one by one

	Bands     bands     // their parts, if those are kept
	Control   []float64 // the weighted sum of their control for each target
	MeanTotal float64   // the sum of the mean draws' losses, each capped at meanCap
	MeanTop   float64   // the greatest of those
}

// WeightOf keeps a possible draw from underflowing to an impossible one.
func WeightOf(logWeight float64) float64 {
	w := math.Exp(logWeight)
	if w == 0 && !math.IsInf(logWeight, -1) {
		return math.SmallestNonzeroFloat64
	}
	return w
}
