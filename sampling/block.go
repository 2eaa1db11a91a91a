package sampling

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/gauss"
	"github.com/tailrisk-go/tailrisk/internal/matrix"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/internal/sum"
	"gonum.org/v1/gonum/floats"
)

// A block is the result of the draws of one span.
type block struct {
	span
	loss, logWeight []float64 // of the tail draws
	meanTotal       float64   // the sum of the mean draws' losses, each capped at the drawer's cap
	meanTop         float64   // the greatest of those
	bands           bands     // the parts of the tail draws, if they are kept
}

// A drawer can draw any block of a run.
type drawer struct {
	spec       Spec
	streams    stream.Family
	tail, mean source
	targets    []float64
	grid       *grid // for the parts; nil if they are not kept
	workers    []worker
}

// A worker is the scratch memory of one goroutine.
type worker struct {
	evaluate       Evaluator
	z, parts       [][]float64
	loss, logRatio []float64
	batch          Batch
}

func newDrawer(spec Spec, s Settings) (*drawer, error) {
	d := &drawer{spec: spec, streams: stream.Family{Seed: s.Seed, Source: s.Source}, workers: make([]worker, s.Workers)}
	if s.Proposal != nil {
		d.targets = slices.Clone(s.Proposal.Targets)
	}
	d.grid = partsGrid(len(spec.Parts), s.N, d.targets)
	var err error
	d.tail, d.mean, err = s.Proposal.sources(spec.Dim)
	return d, err
}

// idle returns a drawer of the same draws, which keeps parts on grid and holds
// no evaluators yet.
func (d *drawer) idle(g *grid) *drawer {
	c := *d
	c.grid, c.workers = g, make([]worker, len(d.workers))
	return &c
}

// meanCap returns the loss above which the tail draws know more than the
// unshifted ones: the least target, if there is one.
func (d *drawer) meanCap() float64 {
	if len(d.targets) == 0 {
		return math.Inf(1)
	}
	return d.targets[0]
}

func (d *drawer) block(ctx context.Context, worker int, sp span) (*block, error) {
	w := &d.workers[worker]
	if w.evaluate == nil {
		evaluate, err := d.spec.NewEvaluator()
		if err != nil {
			return nil, err
		}
		size := min(d.spec.BatchSize, maxBlock)
		w.evaluate, w.z, w.loss, w.logRatio = evaluate, matrix.New(size, d.spec.Dim), make([]float64, size), make([]float64, size)
		if d.grid != nil {
			w.parts = matrix.New(size, len(d.spec.Parts))
		}
	}
	b := &block{span: sp, loss: make([]float64, 0, sp.tail), logWeight: make([]float64, sp.tail)}
	rng := d.streams.Rand(stream.Tail, sp.number)
	err := w.batches(ctx, d.tail(sp.tail, rng), Batch{First: sp.first, Rand: rng, Targets: d.targets, Parts: w.parts}, b.logWeight, func(batch *Batch) {
		for i, parts := range batch.Parts {
			b.bands.add(d.grid, batch.Loss[i], math.Exp(b.logWeight[len(b.loss)+i]), parts)
		}
		b.loss = append(b.loss, batch.Loss...)
	})
	if err == nil && sp.mean > 0 {
		var total sum.Sum
		rng, b.meanTop = d.streams.Rand(stream.Mean, sp.number), math.Inf(-1)
		err = w.batches(ctx, d.mean(sp.mean, rng), Batch{First: sp.first + sp.tail, Rand: rng}, make([]float64, sp.mean), func(batch *Batch) {
			for i, loss := range batch.Loss {
				loss = min(loss, d.meanCap())
				total, b.meanTop = total.Plus(loss*math.Exp(batch.LogRatio[i])), max(b.meanTop, loss)
			}
		})
		b.meanTotal = total.Value()
	}
	if err != nil {
		return nil, err
	}
	return b, nil
}

// batches makes a draw for each entry of logWeight, in batches modelled on
// like, and shows keep the results.
func (w *worker) batches(ctx context.Context, draw gauss.Draw, like Batch, logWeight []float64, keep func(*Batch)) error {
	for chunk := range slices.Chunk(logWeight, len(w.z)) {
		n, b := len(chunk), &w.batch
		*b = like
		b.Z, b.Loss, b.LogRatio = w.z[:n], w.loss[:n], w.logRatio[:n]
		if b.Parts != nil {
			b.Parts = b.Parts[:n]
		}
		if err := propose(b, draw, chunk); err != nil {
			return err
		}
		if err := w.evaluate(ctx, b); err != nil {
			return err
		}
		floats.Add(chunk, b.LogRatio)
		keep(b)
		like.First += n
	}
	return nil
}

// propose fills the batch's inputs from draw, which may be a user's.
func propose(b *Batch, draw gauss.Draw, logRatio []float64) (err error) {
	i := 0
	defer func() {
		if r := recover(); r != nil {
			err = b.errorAt(i, fmt.Errorf("the proposal panicked: %v", r))
		}
	}()
	for ; i < len(b.Z); i++ {
		if logRatio[i] = draw(b.Z[i]); !(logRatio[i] <= maxLogRatio) {
			return b.errorAt(i, fmt.Errorf("the proposal's log ratio is %v, want at most %d", logRatio[i], maxLogRatio))
		}
	}
	return nil
}
