package adaptive

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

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

// newPilot checks the model and the settings.
func newPilot(model sampling.Model, s Settings) (*pilot, error) {
	spec, err := sampling.SpecOf(model)
	if err != nil {
		return nil, err
	}
	if s, err = s.resolve(spec.Dim); err != nil {
		return nil, err
	}
	return &pilot{spec: spec, settings: s, evaluators: make([]sampling.Evaluator, s.Workers)}, nil
}

// useSketch makes the pilot call the model's sketch. That is cheap, so even a
// small run gets a full tuning.
func (p *pilot) useSketch() error {
	sketch, err := sampling.SpecOf(p.spec.Sketch)
	if err != nil {
		return fmt.Errorf("adaptive: Sketch: %w", err)
	}
	if sketch.Dim != p.spec.Dim {
		return fmt.Errorf("adaptive: the Sketch has %d inputs, want the model's %d", sketch.Dim, p.spec.Dim)
	}
	sketch.Directions = append(slices.Clone(p.spec.Directions), sketch.Directions...)
	p.spec, p.settings.N, p.settings.Progress = sketch, max(p.settings.N, 50_000), nil
	return nil
}

// draws are evaluated points.
type draws struct {
	from      *gauss.Mixture
	z         [][]float64
	loss      []float64
	noise     []float64 // the log likelihood ratio of the model's noise
	logWeight []float64 // that of the inputs and the noise together
}

// draw evaluates n independent points of the mixture of components. A limit
// other than 0 clips the inputs to within it, which spoils the weights.
func (p *pilot) draw(ctx context.Context, components []gauss.Component, n int, targets []float64, limit float64) (d draws, err error) {
	if d.from, err = gauss.New(p.spec.Dim, components, nil); err != nil {
		return draws{}, err
	}
	d.z, d.logWeight = matrix.New(n, p.spec.Dim), make([]float64, n)
	d.loss, d.noise, err = p.call(ctx, d.z, targets, func(lo, hi int, rng *rand.Rand) {
		draw := d.from.Independent(rng)
		for i := lo; i < hi; i++ {
			if d.logWeight[i] = draw(d.z[i]); limit > 0 {
				for j, x := range d.z[i] {
					d.z[i][j] = min(max(x, -limit), limit)
				}
			}
		}
	})
	if err != nil {
		return draws{}, err
	}
	for i, noise := range d.noise {
		if d.logWeight[i] += noise; math.IsInf(d.logWeight[i], -1) {
			d.noise[i] = d.logWeight[i] // a void draw stays void under any mixture
		}
	}
	return d, nil
}

// evaluate returns the loss at given points.
func (p *pilot) evaluate(ctx context.Context, z [][]float64) ([]float64, error) {
	loss, _, err := p.call(ctx, z, nil, func(int, int, *rand.Rand) {})
	return loss, err
}

// call runs the model on z, block by block, each after fill has prepared it.
func (p *pilot) call(ctx context.Context, z [][]float64, targets []float64, fill func(lo, hi int, rng *rand.Rand)) (loss, noise []float64, err error) {
	n := len(z)
	loss, noise = make([]float64, n), make([]float64, n)
	// Small blocks, so that a slow model keeps many workers busy.
	size := min(p.spec.BatchSize, max(n/32, 4))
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
		fill(lo, hi, rng)
		return p.evaluators[worker](ctx, &sampling.Batch{
			First: p.calls + lo, Z: z[lo:hi:hi], Rand: rng, Targets: targets, Loss: loss[lo:hi:hi], LogRatio: noise[lo:hi:hi],
		})
	})
	if err != nil {
		return nil, nil, err
	}
	p.calls, p.blocks = p.calls+n, p.blocks+count
	if s := p.settings; s.Progress != nil {
		s.Progress(sampling.Progress{Done: p.calls, Total: s.N})
	}
	return loss, noise, nil
}
