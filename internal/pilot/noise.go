package pilot

import (
	"context"
	"math/rand/v2"
	"sync/atomic"

	"github.com/tailrisk-go/tailrisk/internal/noise"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/models"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// Steered returns m with a further input for each draw of the sites. The loss
// has the same law, but a rare value of the noise is now a region of the inputs.
// The model is called for one draw at a time.
func Steered(m models.Spec, sites []proposals.Site) models.Spec {
	if len(sites) == 0 {
		return m
	}
	steered := wrap(m, func(evaluate models.Evaluator) models.Evaluator {
		inputs, one, row := noise.NewInputs(sites), new(models.Batch), make([][]float64, 1)
		return func(ctx context.Context, b *models.Batch) error {
			for i, z := range b.Z {
				row[0] = z[:m.Dim:m.Dim]
				*one = models.Batch{
					First: b.First + i, Z: row, Rand: inputs.Rand(z[m.Dim:], b.Rand), Targets: b.Targets, Loss: b.Loss[i : i+1], LogRatio: b.LogRatio[i : i+1],
					Parts: rowOf(b.Parts, i), Outputs: rowOf(b.Outputs, i), Control: rowOf(b.Control, i),
				}
				if err := evaluate(ctx, one); err != nil {
					return err
				}
			}
			return nil
		}
	})
	steered.Dim += proposals.NoiseInputs(sites)
	steered.Conditional = models.Conditional{} // its inputs are no longer the proposal's
	return steered
}

func rowOf(rows [][]float64, i int) [][]float64 {
	if rows == nil {
		return nil
	}
	return rows[i : i+1]
}

// Survey makes one of the pilot's model, which gives it its Call and its Dim. Its loss
// is a sum of all the outputs.
func (p *Pilot) Survey(ctx context.Context, s noise.Survey) (noise.Found, error) {
	evaluate, err := p.NewEvaluator()
	if err != nil {
		return noise.Found{}, err
	}
	b := &models.Batch{Z: make([][]float64, 1), Loss: make([]float64, 1), LogRatio: make([]float64, 1)}
	if len(p.Outputs) > 0 {
		b.Outputs = numeric.Matrix(1, len(p.Outputs))
	}
	s.Dim = p.Dim
	s.Call = func(z []float64, rng *rand.Rand) (loss float64, err error) {
		b.First, b.Z[0], b.Rand = p.Calls, z, rng
		p.Calls++
		err = evaluate(ctx, b)
		for k := range max(len(p.Outputs), 1) {
			loss += b.Output(0, k) / float64(k+1) // so that opposite outputs do not cancel
		}
		return loss, err
	}
	return s.Run()
}

// Watched returns m, which now sets noisy if it draws from its rng.
func Watched(m models.Spec, noisy *atomic.Bool) models.Spec {
	return wrap(m, func(evaluate models.Evaluator) models.Evaluator {
		watch := new(noise.Watch)
		rng := rand.New(watch)
		return func(ctx context.Context, b *models.Batch) error {
			watch.Rand, b.Rand = b.Rand, rng
			err := evaluate(ctx, b)
			if watch.Used {
				noisy.Store(true)
			}
			return err
		}
	})
}
