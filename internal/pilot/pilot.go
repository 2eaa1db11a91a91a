// Package pilot calls a model on behalf of code that lies below package
// sampling, with its noise steered if need be.
package pilot

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/broken"
	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling/models"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// Output returns the model whose loss is output k of m's.
func Output(m models.Spec, k int) models.Spec {
	if k == 0 {
		return m
	}
	return wrap(m, func(evaluate models.Evaluator) models.Evaluator {
		outputs := numeric.Matrix(m.BatchSize, len(m.Outputs))
		return func(ctx context.Context, b *models.Batch) error {
			b.Outputs, b.Targets = outputs[:len(b.Z)], nil // targets are losses of the first
			err := evaluate(ctx, b)
			for i := range b.Loss {
				b.Loss[i] = outputs[i][k]
			}
			return err
		}
	})
}

// wrap returns m with each of its evaluators passed through change.
func wrap(m models.Spec, change func(models.Evaluator) models.Evaluator) models.Spec {
	inner := m.NewEvaluator
	m.NewEvaluator = func() (models.Evaluator, error) {
		evaluate, err := inner()
		return change(evaluate), err
	}
	return m
}

// A Pilot makes the model calls of tuning, and counts them.
type Pilot struct {
	models.Spec
	Streams  stream.Family         // the source of every draw
	Workers  int                   // goroutines, at least 1
	Progress func(calls int) error // may be nil
	Calls    int                   // of the model so far
	// Slow says that calls are few, and so go out one at a time.
	Slow bool
	// Bent says that the model has been seen to bend its own noise toward its targets.
	Bent bool
	// Strict says that the draws make an estimate, so that any NaN is an error. Otherwise
	// a NaN counts as an infinite loss, as package broken explains.
	Strict bool

	evaluators []models.Evaluator // one for each worker, made at need
	blocks     int
}

// Use makes the pilot call m from now on.
func (p *Pilot) Use(m models.Spec) { p.Spec, p.evaluators = m, nil }

// Rand returns a stream that nothing else has used.
func (p *Pilot) Rand() *rand.Rand {
	p.blocks++
	return p.Streams.Rand(stream.Tuning, p.blocks-1)
}

// Draws are evaluated points.
type Draws struct {
	From      *mixture.Mixture // the law of the points
	Z         [][]float64      // one row for each point
	Loss      []float64        // the model's, at each
	Noise     []float64        // the log likelihood ratio of the model's noise
	LogWeight []float64        // that of the inputs and the noise together
}

// Draw evaluates n independent points of the mixture of components.
func (p *Pilot) Draw(ctx context.Context, components []proposals.Component, n int, targets []float64) (d Draws, err error) {
	if d.From, err = mixture.New(p.Dim, components, nil); err != nil {
		return Draws{}, err
	}
	d.Z, d.LogWeight = numeric.Matrix(n, p.Dim), make([]float64, n)
	var nans []broken.Draw
	d.Loss, d.Noise, nans, err = p.call(ctx, d.Z, targets, func(lo, hi int, rng *rand.Rand) {
		draw := d.From.Independent(rng)
		for i := lo; i < hi; i++ {
			d.LogWeight[i] = draw(d.Z[i])
		}
	})
	if err != nil {
		return Draws{}, err
	}
	var chance float64
	for _, nan := range nans {
		chance += math.Exp(d.LogWeight[nan.Index]) / float64(n)
		if !broken.Negligible(chance, 1) { // beside any tail, so there is no need to go on
			return Draws{}, nan.Err
		}
	}
	for i, noise := range d.Noise {
		d.LogWeight[i] += noise
		p.Bent = p.Bent || noise != 0
		if math.IsInf(d.LogWeight[i], -1) {
			d.Noise[i] = d.LogWeight[i] // a void draw stays void under any mixture
		}
	}
	return d, nil
}

// Evaluate returns the loss at given points.
func (p *Pilot) Evaluate(ctx context.Context, z [][]float64) ([]float64, error) {
	loss, _, _, err := p.call(ctx, z, nil, func(int, int, *rand.Rand) {})
	return loss, err
}

// Evaluators returns a function that gives each worker its evaluator, which it makes at need.
func (p *Pilot) Evaluators() func(worker int) (models.Evaluator, error) {
	if p.evaluators == nil {
		p.evaluators = make([]models.Evaluator, p.Workers)
	}
	return func(worker int) (evaluate models.Evaluator, err error) {
		if p.evaluators[worker] == nil {
			p.evaluators[worker], err = p.NewEvaluator()
		}
		return p.evaluators[worker], err
	}
}

// usualBatch is the BatchSize of a model that states none.
const usualBatch = 64

// call runs the model on z, block by block, each after fill has prepared it.
func (p *Pilot) call(ctx context.Context, z [][]float64, targets []float64, fill func(lo, hi int, rng *rand.Rand)) (loss, noise []float64, nans []broken.Draw, err error) {
	evaluator, n := p.Evaluators(), len(z)
	loss, noise = make([]float64, n), make([]float64, n)
	// Small blocks, so that a slow model keeps many workers busy.
	size := min(p.BatchSize, max(n/32, 4))
	if p.Slow {
		size = 1
	}
	if p.BatchSize > usualBatch { // the model asked for large ones, so it is vectorised
		size = max(size, usualBatch)
	}
	count := (n + size - 1) / size
	met := make([][]broken.Draw, count)
	err = stream.RunBlocks(ctx, p.Workers, count, func(ctx context.Context, worker, b int) error {
		evaluate, err := evaluator(worker)
		if err != nil {
			return err
		}
		lo, hi := b*size, min((b+1)*size, n)
		rng := p.Streams.Rand(stream.Tuning, p.blocks+b)
		fill(lo, hi, rng)
		batch := &models.Batch{First: p.Calls + lo, Z: z[lo:hi:hi], Rand: rng, Targets: targets, Loss: loss[lo:hi:hi], LogRatio: noise[lo:hi:hi]}
		if p.Strict {
			return evaluate(ctx, batch)
		}
		met[b], err = broken.Evaluate(ctx, evaluate, batch)
		for k := range met[b] {
			met[b][k].Index += lo
		}
		return err
	})
	if err != nil {
		return nil, nil, nil, err
	}
	p.Calls, p.blocks = p.Calls+n, p.blocks+count
	if p.Progress != nil {
		err = p.Progress(p.Calls)
	}
	return loss, noise, slices.Concat(met...), err
}
