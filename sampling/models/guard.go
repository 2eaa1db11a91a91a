package models

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// guard wraps the making of evaluators, and the evaluators made, in checks.
func guard(spec Spec) func() (Evaluator, error) {
	if spec.Losses != nil {
		spec.NewEvaluator = func() (Evaluator, error) { return spec.EachDraw(spec.Losses), nil }
	}
	return func() (_ Evaluator, err error) {
		defer func() {
			if r := recover(); r != nil {
				err = panicked(r)
			}
			if err != nil {
				err = fmt.Errorf("sampling: NewEvaluator: %w", err)
			}
		}()
		evaluate, err := spec.NewEvaluator()
		if err != nil {
			return nil, err
		}
		var room [][]float64 // for a caller that wants only the first output
		return func(ctx context.Context, b *Batch) error {
			if len(spec.Outputs) > 0 && b.Outputs == nil {
				if len(room) < len(b.Z) {
					room = numeric.Matrix(len(b.Z), len(spec.Outputs))
				}
				b.Outputs = room[:len(b.Z)]
				defer func() { b.Outputs = nil }()
			}
			return checked(ctx, evaluate, b, len(spec.Parts))
		}, nil
	}
}

// checked presets a batch's outputs, evaluates it, and turns any fault into a DrawError.
func checked(ctx context.Context, evaluate Evaluator, b *Batch, parts int) (err error) {
	if err := ctx.Err(); err != nil {
		return err
	}
	given := *b // the evaluator may replace a slice, where it should fill it
	defer func() {
		if r := recover(); r != nil {
			err = panicked(r)
		}
		*b = given
		switch {
		case err == nil, errors.As(err, new(*DrawError)), ctx.Err() != nil && errors.Is(err, ctx.Err()):
		case len(b.Z) == 1:
			err = b.ErrorAt(0, err)
		default:
			err = &DrawError{Draw: b.First, Count: len(b.Z), Err: err}
		}
	}()
	if b.drawn == nil {
		b.drawn = b.Z
	} else if len(b.Z) != len(b.drawn) || len(b.Z) > 0 && &b.Z[0] != &b.drawn[0] {
		b.ConditionalBatch = ConditionalBatch{} // a wrapper gave other inputs than these are for
	}
	for i := range b.Loss {
		b.Loss[i], b.LogRatio[i] = math.NaN(), 0
	}
	for _, rows := range [...][][]float64{b.Parts, b.Control, b.Outputs, b.TailControl, b.Residuals} {
		for _, row := range rows {
			clear(row)
		}
	}
	if b.Deviations != nil {
		*b.Deviations = (*b.Deviations)[:0]
	}
	if err := evaluate(ctx, b); err != nil {
		return err
	}
	if len(b.Loss) != len(given.Z) || len(b.LogRatio) != len(given.Z) {
		return fmt.Errorf("the model gave %d losses and %d log ratios for %d draws", len(b.Loss), len(b.LogRatio), len(given.Z))
	}
	copy(given.Loss, b.Loss)
	copy(given.LogRatio, b.LogRatio)
	return given.check(parts)
}

// check sets the losses from the outputs, and finds fault with what an evaluator gave.
func (b *Batch) check(parts int) error {
	for i, row := range b.Outputs {
		b.Loss[i] = row[0]
		if slices.ContainsFunc(row, math.IsNaN) {
			return b.ErrorAt(i, ErrNaN)
		}
	}
	for i, loss := range b.Loss {
		switch {
		case math.IsNaN(loss):
			return b.ErrorAt(i, ErrNaN)
		case !(b.LogRatio[i] <= numeric.MaxLogRatio):
			return b.ErrorAt(i, fmt.Errorf("the model's LogRatio is %v, want at most %d", b.LogRatio[i], numeric.MaxLogRatio))
		}
	}
	for _, rows := range [...][][]float64{b.Control, b.TailControl, b.Residuals} {
		for i, row := range rows {
			if !numeric.Finite(floats.Sum(row)) {
				return b.ErrorAt(i, nanError{fmt.Errorf("the model's Control is %v, want finite values", row)})
			}
		}
	}
	if b.Deviations != nil {
		for _, s := range *b.Deviations {
			if uint(s.Draw) >= uint(len(b.Parts)) || uint(s.Part) >= uint(len(b.Parts[0])) || !numeric.Finite(s.Amount+s.Own) {
				return fmt.Errorf("the model's Deviations hold %+v, want finite amounts in a draw and a part of the batch", s)
			}
		}
		return nil
	}
	for i := range b.Parts {
		for k := 0; parts > 0 && k < len(b.Parts[i])/parts; k++ {
			var total, size float64
			for _, part := range b.Parts[i][k*parts:][:parts] {
				total, size = total+part, size+math.Abs(part)
			}
			if loss := b.Output(i, k); total != loss && !(math.Abs(total-loss) <= 1e-9*size) {
				return b.ErrorAt(i, fmt.Errorf("the model's Parts add up to %v, want its loss of %v", total, loss))
			}
		}
	}
	return nil
}
