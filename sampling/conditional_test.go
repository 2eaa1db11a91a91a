package sampling_test

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

// integrable is the loss z + noise. Its tail control is the indicator less its mean
// given z.
func integrable(knots func(target float64) []float64) sampling.Model {
	const noise = 0.75
	return sampling.New(sampling.Spec{Dim: 1, OwnsNoise: true, Conditional: models.Conditional{Knots: knots}, NewEvaluator: func() (sampling.Evaluator, error) {
		return func(_ context.Context, b *sampling.Batch) error {
			for i, z := range b.Z {
				b.Loss[i] = z[0] + noise*b.Rand.NormFloat64()
				for k := 0; b.TailControl != nil && k < len(b.Knots[0]); k++ {
					if b.TailControl[i][k] = -distuv.UnitNormal.CDF((z[0] - b.Knots[0][k]) / noise); b.Loss[i] > b.Knots[0][k] {
						b.TailControl[i][k]++
					}
				}
			}
			return nil
		}, nil
	}})
}

func TestTailControlTightensVaR(t *testing.T) {
	const p = 0.999
	truth := 1.25 * distuv.UnitNormal.Quantile(p)
	proposal := sampling.Shift([]float64{2.5})
	proposal.Levels, proposal.Targets = []float64{p}, []float64{truth + 0.01}
	stdErr := func(knots func(float64) []float64) float64 {
		s, err := sampling.Run(t.Context(), integrable(knots), sampling.Settings{N: 100_000, Proposal: proposal})
		if err != nil {
			t.Fatal(err)
		}
		e, err := s.VaR(p)
		if err == nil {
			err = trial.Agrees(e.Value, e.StdErr, truth, 0.01*truth)
		}
		if err != nil {
			t.Fatal(err)
		}
		return e.StdErr
	}
	plain, controlled := stdErr(nil), stdErr(func(target float64) (knots []float64) {
		for k := -40.0; k <= 40; k++ {
			knots = append(knots, target+k/500)
		}
		return knots
	})
	if !(controlled < plain/2) {
		t.Errorf("the standard error is %v with the control and %v without", controlled, plain)
	}
	unsound := integrable(func(target float64) []float64 { return []float64{target, math.NaN()} })
	if _, err := sampling.Run(t.Context(), unsound, sampling.Settings{N: 1000, Proposal: proposal}); err == nil {
		t.Error("a knot of NaN was accepted")
	}
}
