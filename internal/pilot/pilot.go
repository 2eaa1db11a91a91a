// Package pilot calls a model on behalf of code that lies below package
// sampling, and turns the noise that a model draws into inputs.
package pilot

import (
	"context"
	"math"
	"math/rand/v2"
	"sync/atomic"

	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/stream"
)

// A Batch has the fields of sampling.Batch, which documents them, so that one
// converts to the other.
type Batch batch

type batch = struct {
	First       int
	Z           [][]float64
	Rand        *rand.Rand
	Targets     []float64
	Loss        []float64
	LogRatio    []float64
	Parts       [][]float64
	Control     [][]float64
	Outputs     [][]float64
	Line        *Line
	Knots       [][]float64
	TailControl [][]float64
	Surprises   *[]Surprise
}

// An Evaluator fills in the outputs of a batch.
type Evaluator func(ctx context.Context, b *Batch) error

// A Model is what a pilot needs of a sampling.Spec.
type Model struct {
	Dim, BatchSize int
	NewEvaluator   func() (Evaluator, error)
}

// Adapt returns the model whose evaluators are those of a sampling.Spec.
func Adapt[E ~func(context.Context, *B) error, B ~batch](dim, batchSize int, newEvaluator func() (E, error)) Model {
	return Model{dim, batchSize, func() (Evaluator, error) {
		evaluate, err := newEvaluator()
		var converted B
		return func(ctx context.Context, b *Batch) error {
			converted = B(*b)
			return evaluate(ctx, &converted)
		}, err
	}}
}

// Output returns the model whose loss is output k of m's n.
func (m Model) Output(k, n int) Model {
	if k == 0 {
		return m
	}
	return Model{m.Dim, m.BatchSize, func() (Evaluator, error) {
		evaluate, err := m.NewEvaluator()
		outputs := numeric.Matrix(m.BatchSize, n)
		return func(ctx context.Context, b *Batch) error {
			b.Outputs, b.Targets = outputs[:len(b.Z)], nil // targets are losses of the first
			err := evaluate(ctx, b)
			for i := range b.Loss {
				b.Loss[i] = outputs[i][k]
			}
			return err
		}, err
	}}
}

// Watched returns m, which now sets noisy if it draws from its rng.
func (m Model) Watched(noisy *atomic.Bool) Model {
	return Model{m.Dim, m.BatchSize, func() (Evaluator, error) {
		evaluate, err := m.NewEvaluator()
		noise := new(Shared)
		rng := rand.New(noise)
		return func(ctx context.Context, b *Batch) error {
			noise.Reset(b.Rand)
			b.Rand = rng
			err := evaluate(ctx, b)
			if len(noise.words) > 0 {
				noisy.Store(true)
			}
			return err
		}, err
	}}
}

// A Pilot makes the model calls of tuning, and counts them.
type Pilot struct {
	Model
	Streams  stream.Family
	Workers  int
	Progress func(calls int) error // may be nil
	Calls    int
	// Slow says that calls are few, and so go out one at a time.
	Slow bool

	evaluators []Evaluator // one for each worker, made at need
	blocks     int
}

// Use makes the pilot call m from now on.
func (p *Pilot) Use(m Model) { p.Model, p.evaluators = m, nil }

// Rand returns a stream that nothing else has used.
func (p *Pilot) Rand() *rand.Rand {
	p.blocks++
	return p.Streams.Rand(stream.Tuning, p.blocks-1)
}

// Draws are evaluated points.
type Draws struct {
	From      *mixture.Mixture
	Z         [][]float64
	Loss      []float64
	Noise     []float64 // the log likelihood ratio of the model's noise
	LogWeight []float64 // that of the inputs and the noise together
}

// Draw evaluates n independent points of the mixture of components.
func (p *Pilot) Draw(ctx context.Context, components []mixture.Component, n int, targets []float64) (d Draws, err error) {
	if d.From, err = mixture.New(p.Dim, components, nil); err != nil {
		return Draws{}, err
	}
	d.Z, d.LogWeight = numeric.Matrix(n, p.Dim), make([]float64, n)
	d.Loss, d.Noise, err = p.call(ctx, d.Z, targets, func(lo, hi int, rng *rand.Rand) {
		draw := d.From.Independent(rng)
		for i := lo; i < hi; i++ {
			d.LogWeight[i] = draw(d.Z[i])
		}
	})
	if err != nil {
		return Draws{}, err
	}
	for i, noise := range d.Noise {
		if d.LogWeight[i] += noise; math.IsInf(d.LogWeight[i], -1) {
			d.Noise[i] = d.LogWeight[i] // a void draw stays void under any mixture
		}
	}
	return d, nil
}

// Evaluate returns the loss at given points.
func (p *Pilot) Evaluate(ctx context.Context, z [][]float64) ([]float64, error) {
	loss, _, err := p.call(ctx, z, nil, func(int, int, *rand.Rand) {})
	return loss, err
}

// usualBatch is the BatchSize of a model that states none.
const usualBatch = 64

// call runs the model on z, block by block, each after fill has prepared it.
func (p *Pilot) call(ctx context.Context, z [][]float64, targets []float64, fill func(lo, hi int, rng *rand.Rand)) (loss, noise []float64, err error) {
	if p.evaluators == nil {
		p.evaluators = make([]Evaluator, p.Workers)
	}
	n := len(z)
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
	err = stream.RunBlocks(ctx, p.Workers, count, func(ctx context.Context, worker, b int) (err error) {
		if p.evaluators[worker] == nil {
			if p.evaluators[worker], err = p.NewEvaluator(); err != nil {
				return err
			}
		}
		lo, hi := b*size, min((b+1)*size, n)
		rng := p.Streams.Rand(stream.Tuning, p.blocks+b)
		fill(lo, hi, rng)
		return p.evaluators[worker](ctx, &Batch{
			First: p.Calls + lo, Z: z[lo:hi:hi], Rand: rng, Targets: targets, Loss: loss[lo:hi:hi], LogRatio: noise[lo:hi:hi],
		})
	})
	if err != nil {
		return nil, nil, err
	}
	if p.Calls, p.blocks = p.Calls+n, p.blocks+count; p.Progress != nil {
		err = p.Progress(p.Calls)
	}
	return loss, noise, err
}
