package models

import (
	"context"
	"math/rand/v2"
	"slices"
)

// An Evaluator fills in the outputs of a batch, and keeps none of its slices.
// An error ends the run; for a NaN, see [ErrNaN]. A slow evaluator should watch ctx.
type Evaluator func(ctx context.Context, b *Batch) error

// A Batch is some draws to evaluate. Outputs have one entry a draw.
type Batch struct {
	First int         // the number in its run of the first draw
	Z     [][]float64 // the inputs of each draw, not to be changed
	Rand  *rand.Rand  // for the model's own noise

	// Targets are the losses at which the run is aimed, in ascending order.
	// When there are any, the evaluator may bend the law of its own noise
	// toward them, and then reports that in LogRatio.
	Targets []float64

	Loss     []float64 // output, which must be set, unless the model has Outputs
	LogRatio []float64 // output, preset to 0: the log likelihood ratio of the model's noise
	// Parts is nil unless the run wants them. Then it is an output, preset to 0,
	// with a row for each draw that must add up to its loss. With Outputs, a row
	// holds the parts of each output that has them, in turn.
	Parts [][]float64
	// Control is nil unless the Spec promises it and there are Targets. Then it is
	// an output, preset to 0, with a value for each draw and target that moves with
	// (loss - target)⁺ and has mean exactly 0. ES subtracts the best multiple of
	// it, so a poor control costs next to nothing. One whose mean is plainly not 0 is
	// left out, but a mean within its noise is a bias.
	Control [][]float64
	// Outputs is nil unless the Spec names some. Then it is an output, preset to 0,
	// with a row for each draw.
	Outputs [][]float64

	ConditionalBatch

	drawn [][]float64 // Z as the sampler gave it, once an evaluator has been called
}

// ErrorAt returns err as the failure of draw i, for an evaluator to return.
func (b *Batch) ErrorAt(i int, err error) error {
	return &DrawError{Draw: b.First + i, Count: 1, Z: slices.Clone(b.Z[i]), Err: err}
}

// Output returns output k of draw i. Output 0 is the loss.
func (b *Batch) Output(i, k int) float64 {
	if k == 0 {
		return b.Loss[i]
	}
	return b.Outputs[i][k]
}
