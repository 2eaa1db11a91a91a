// Package models says what a model is, and how a sampler calls it. Package sampling
// has the same names, which programs write, and the ways to make and run a model.
package models

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
)

// A Model is a function from independent standard normals to a loss.
//
// sampling.Func makes the simplest. For one that uses rng, has parts, can fail, works in
// batches or knows more about itself, see [Spec].
type Model interface {
	// Dim returns the number of standard normal inputs.
	Dim() int
	// Loss is called concurrently, and must neither keep nor change z. It may
	// draw further noise from rng, which tuning notices and steers.
	Loss(z []float64, rng *rand.Rand) float64
}

// A DrawError says that the model failed, panicked or returned NaN. Such a
// draw is never skipped where that could bias the result.
type DrawError struct {
	Draw  int       // the number of the draw in its run, from 0
	Count int       // 1, or the size of a batch that failed as a whole and starts at Draw
	Z     []float64 // the inputs, if Count is 1
	Err   error
}

// Error names the draw, and says what went wrong.
func (e *DrawError) Error() string {
	if e.Count > 1 {
		return fmt.Sprintf("sampling: draws %d to %d: %v", e.Draw, e.Draw+e.Count-1, e.Err)
	}
	const shown = 8
	if len(e.Z) > shown {
		return fmt.Sprintf("sampling: draw %d (z starts %.6g): %v", e.Draw, e.Z[:shown], e.Err)
	}
	return fmt.Sprintf("sampling: draw %d (z = %.6g): %v", e.Draw, e.Z, e.Err)
}

// Unwrap returns the model's own error.
func (e *DrawError) Unwrap() error { return e.Err }

// ErrNaN is the cause of a [DrawError] where the model's arithmetic broke down. A run that
// is aimed at a tail passes over such draws if their chance is negligible beside the tail's.
var ErrNaN = errors.New("the model returned NaN")

// A nanError is an ErrNaN in other words.
type nanError struct{ error }

func (nanError) Unwrap() error { return ErrNaN }

func panicked(value any) error { return fmt.Errorf("the model panicked: %v", value) }

// oneByOne evaluates a batch through the two methods of a model.
func oneByOne(m Model) Evaluator {
	return eachDraw(func(b *Batch, i int) error {
		b.Loss[i] = m.Loss(b.Z[i], b.Rand)
		return nil
	})
}

// EachDraw returns the evaluator that calls a function like [Spec.Losses] for each draw.
// Made in NewEvaluator, that function may keep scratch memory.
func (spec Spec) EachDraw(losses func(out, z []float64, rng *rand.Rand) error) Evaluator {
	parts, outputs := max(len(spec.Parts), 1), max(len(spec.Outputs), 1)
	cut := outputs // how many outputs have parts
	if spec.PartsOfFirst {
		cut = 1
	}
	out := make([]float64, cut*parts+outputs-cut)
	return eachDraw(func(b *Batch, i int) error {
		clear(out)
		if err := losses(out, b.Z[i], b.Rand); err != nil {
			return err
		}
		totals := b.Loss[i : i+1]
		if b.Outputs != nil {
			totals = b.Outputs[i]
		}
		for k := range cut {
			totals[k] = 0
			for _, part := range out[k*parts:][:parts] {
				totals[k] += part
			}
		}
		copy(totals[cut:], out[cut*parts:])
		if b.Parts != nil {
			copy(b.Parts[i], out)
		}
		return nil
	})
}

// eachDraw evaluates a batch a draw at a time, and stops at the first that fails.
func eachDraw(evaluate func(b *Batch, i int) error) Evaluator {
	return func(ctx context.Context, b *Batch) (err error) {
		i, done := 0, ctx.Done()
		defer func() {
			if r := recover(); r != nil {
				err = b.ErrorAt(i, panicked(r))
			}
		}()
		for ; i < len(b.Z); i++ {
			select {
			case <-done:
				return ctx.Err()
			default:
			}
			if err := evaluate(b, i); err != nil {
				return b.ErrorAt(i, err)
			}
			if b.Outputs == nil && math.IsNaN(b.Loss[i]) {
				return b.ErrorAt(i, ErrNaN)
			}
		}
		return nil
	}
}
