package adaptive

import (
	"context"

	"github.com/tailrisk-go/tailrisk/internal/blocks"
	"github.com/tailrisk-go/tailrisk/internal/gauss"
	"github.com/tailrisk-go/tailrisk/internal/matrix"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A pilot makes the model calls of tuning.
type pilot struct {
	spec       sampling.Spec
	settings   Settings
	evaluators []sampling.Evaluator // one for each worker, made at need
	calls      int
	blocks     int
}

func newPilot(spec sampling.Spec, s Settings) *pilot {
	return &pilot{spec: spec, settings: s, evaluators: make([]sampling.Evaluator, s.Workers)}
}

// draws are evaluated points.
type draws struct {
	z         [][]float64
	loss      []float64
	logWeight []float64 // of the inputs and the model's noise together
}

// draw evaluates n independent points of the mixture of components.
func (p *pilot) draw(ctx context.Context, components []gauss.Component, n int, targets []float64) (draws, error) {
	m, err := gauss.New(p.spec.Dim, components, nil)
	if err != nil {
		return draws{}, err
	}
	d := draws{z: matrix.New(n, p.spec.Dim), loss: make([]float64, n), logWeight: make([]float64, n)}
	noise := make([]float64, n)
	// Small blocks, so that a slow model keeps many workers busy.
	size := min(p.spec.BatchSize, max(n/32, 8))
	count := (n + size - 1) / size
	streams := stream.Family{Seed: p.settings.Seed, Source: p.settings.Source}
	err = blocks.Run(ctx, p.settings.Workers, count, func(ctx context.Context, worker, b int) (err error) {
		if p.evaluators[worker] == nil {
			if p.evaluators[worker], err = p.spec.NewEvaluator(); err != nil {
				return err
			}
		}
		lo, hi := b*size, min((b+1)*size, n)
		rng := streams.Rand(stream.Tuning, p.blocks+b)
		draw := m.Independent(rng)
		for i := lo; i < hi; i++ {
			d.logWeight[i] = draw(d.z[i])
		}
		return p.evaluators[worker](ctx, &sampling.Batch{
			First: p.calls + lo, Z: d.z[lo:hi:hi], Rand: rng, Targets: targets, Loss: d.loss[lo:hi:hi], LogRatio: noise[lo:hi:hi],
		})
	})
	if err != nil {
		return draws{}, err
	}
	for i := range noise {
		d.logWeight[i] += noise[i]
	}
	p.calls, p.blocks = p.calls+n, p.blocks+count
	if s := p.settings; s.Progress != nil {
		s.Progress(sampling.Progress{Done: p.calls, Total: s.N})
	}
	return d, nil
}
