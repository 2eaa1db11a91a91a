// Package broken says what becomes of a point at which a model breaks down.
//
// Such points make an event B, whose chance is all that can be known of it. So until the
// main run they count as infinite losses. Tuning then seeks the likeliest part of B as it
// does any region of the tail, however far out it first met B, and the main run's weights
// estimate P(B). If that is [Negligible] the run passes over B, and otherwise it ends.
//
// An error or a panic is no breakdown: it may not be due to the inputs, and ends a run at once.
package broken

import (
	"context"
	"errors"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

// share is the part of a tail that is too small to show in its estimate.
const share = 1e-4

// Negligible reports whether a chance is too small to matter beside that of a tail.
func Negligible(chance, tail float64) bool { return chance <= share*tail }

// Reach returns the size that any of so many inputs exceeds only with a negligible chance.
func Reach(tail float64, inputs int) float64 {
	return normal.TailQuantile(share * tail / float64(2*inputs))
}

// Huge returns the size past which a loss marks a breakdown or an overflow, in a model whose
// tail lies at about this loss. The ES of a lognormal with a σ of 7 owes nothing to such losses.
func Huge(usual float64) float64 { return min(1e25*max(math.Abs(usual), 1), 1e290) }

// A Draw is one for which the model gave NaN.
type Draw struct {
	Index int   // in its batch
	Err   error // which gives its inputs
}

// Evaluate evaluates a batch, and returns the draws that gave NaN. Their losses are +Inf,
// and their other results 0.
//
// An evaluator that meets a NaN leaves its batch unfinished, so the other draws are
// evaluated again. The broken one is not, since other noise might hide it.
func Evaluate(ctx context.Context, evaluate models.Evaluator, b *models.Batch) ([]Draw, error) {
	err := evaluate(ctx, b)
	if err == nil {
		return nil, nil
	}
	var failed *models.DrawError
	if !errors.Is(err, models.ErrNaN) || !errors.As(err, &failed) || failed.Count != 1 {
		return nil, err
	}
	i, n := failed.Draw-b.First, len(b.Z)
	if i < 0 || i >= n { // a wrapper has numbered the draws its own way
		return nil, err
	}
	Fill(b, i, math.Inf(1))
	b.LogRatio[i] = 0
	draws := []Draw{{i, err}}
	if b.Deviations != nil {
		*b.Deviations = (*b.Deviations)[:0]
	}
	// The rest is halved, or a vectorised model would repeat all of it for each NaN.
	middle := (i + 1 + n) / 2
	for _, span := range [...][2]int{{0, i}, {i + 1, middle}, {middle, n}} {
		more, err := evaluateSpan(ctx, evaluate, b, span[0], span[1])
		if err != nil {
			return nil, err
		}
		draws = append(draws, more...)
	}
	return draws, nil
}

// evaluateSpan is Evaluate for the draws of b from lo to hi.
func evaluateSpan(ctx context.Context, evaluate models.Evaluator, b *models.Batch, lo, hi int) ([]Draw, error) {
	if lo == hi {
		return nil, nil
	}
	span := &models.Batch{
		First: b.First + lo, Z: b.Z[lo:hi], Rand: b.Rand, Targets: b.Targets, Loss: b.Loss[lo:hi], LogRatio: b.LogRatio[lo:hi],
		Parts: rows(b.Parts, lo, hi), Control: rows(b.Control, lo, hi), Outputs: rows(b.Outputs, lo, hi),
	}
	span.Knots, span.TailControl, span.Residuals = b.Knots, rows(b.TailControl, lo, hi), rows(b.Residuals, lo, hi)
	if b.Line != nil {
		span.Line = &models.Line{Direction: b.Line.Direction, Centre: b.Line.Centre, Ratio: b.Line.Ratio[lo:hi]}
	}
	if b.Deviations != nil {
		span.Deviations = new([]models.Deviation)
	}
	draws, err := Evaluate(ctx, evaluate, span)
	for k := range draws {
		draws[k].Index += lo
	}
	if b.Deviations != nil {
		for _, d := range *span.Deviations {
			d.Draw += lo
			*b.Deviations = append(*b.Deviations, d)
		}
	}
	return draws, err
}

// rows returns those from lo to hi, or nil if there are none.
func rows(all [][]float64, lo, hi int) [][]float64 {
	if all == nil {
		return nil
	}
	return all[lo:hi]
}

// Fill gives every output of draw i this loss, and sets its parts and controls to 0.
func Fill(b *models.Batch, i int, loss float64) {
	b.Loss[i] = loss
	if b.Outputs != nil {
		for k := range b.Outputs[i] {
			b.Outputs[i][k] = loss
		}
	}
	for _, all := range [...][][]float64{b.Parts, b.Control, b.TailControl, b.Residuals} {
		if all != nil {
			clear(all[i])
		}
	}
}
