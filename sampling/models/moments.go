package models

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/control"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// withMoments returns the spec whose evaluator makes the controls that Moments allow.
// They are made beside the loss that the moments describe, so they keep their mean of 0
// under a wrapper that changes it.
func (spec Spec) withMoments() Spec {
	moments, inner, dim := spec.Conditional.Moments, guard(spec), spec.Dim
	spec.Conditional.Moments = nil
	spec.Control, spec.Conditional.TailControl, spec.Conditional.Lines = true, true, true
	spec.Losses = nil
	spec.NewEvaluator = func() (Evaluator, error) {
		evaluate, err := inner()
		c := &controller{inner: evaluate, moments: moments, moved: make([]float64, dim)}
		return c.evaluate, err
	}
	if spec.Sketch == nil {
		spec.Sketch = New(Spec{Dim: dim, OwnsNoise: true, Losses: func(out, z []float64, rng *rand.Rand) error {
			mean, variance := moments(z)
			out[0] = mean + math.Sqrt(variance)*rng.NormFloat64()
			return checkMoments(mean, variance)
		}})
	}
	return spec
}

func checkMoments(mean, variance float64) error {
	if !(numeric.Finite(mean) && numeric.Finite(variance) && variance >= 0) {
		return nanError{fmt.Errorf("the model's Moments are %v and %v, want a finite mean, and a finite variance of at least 0", mean, variance)}
	}
	return nil
}

// A controller is one worker's evaluator of a model with Moments.
type controller struct {
	inner   Evaluator
	moments func(z []float64) (mean, variance float64)
	moved   []float64 // a point on a draw's line
}

func (c *controller) evaluate(ctx context.Context, b *Batch) error {
	if err := c.inner(ctx, b); err != nil || b.TailControl == nil || b.Control == nil {
		return err
	}
	return eachDraw(c.control)(ctx, b)
}

// control fills in the controls of draw i.
func (c *controller) control(b *Batch, i int) error {
	mean, variance := c.moments(b.Z[i])
	if err := checkMoments(mean, variance); err != nil {
		return err
	}
	const leastSD = 1e-3 // of the tail's scale
	sd := max(math.Sqrt(variance), leastSD*control.ScaleOf(b.Knots[0]))
	residual := (b.Loss[i] - mean) / sd
	noise := control.Noise{Mean: mean, SD: sd, First: residual, Second: residual*residual - variance/sd/sd}
	b.Residuals[i][0], b.Residuals[i][1] = noise.First, noise.Second/math.Sqrt2
	for j, target := range b.Targets {
		tail, scale := b.TailControl[i][j*control.Knots:], control.ScaleOf(b.Knots[j])
		b.Control[i][j] = noise.Excess(target)
		noise.AddTail(tail, target, scale)
		if b.Line == nil {
			continue
		}
		t, ratio := floats.Dot(b.Line.Direction, b.Z[i]), b.Line.Ratio[i]
		crossing := control.FindCrossing(func(place float64) (mean, sd float64) {
			mean, variance := c.moments(floats.AddScaledTo(c.moved, b.Z[i], place-t, b.Line.Direction))
			return mean, math.Sqrt(variance)
		}, b.Line.Centre, target)
		if crossing.Found() {
			b.Control[i][j] += crossing.Excess(t, ratio)
			crossing.AddTail(tail, t, ratio, scale)
		}
	}
	return nil
}
