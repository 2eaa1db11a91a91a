package sampling

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/gauss"
	"github.com/tailrisk-go/tailrisk/internal/matrix"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/internal/sum"
)

// A block is the result of the draws of one span.
type block struct {
	span
	loss, logWeight []float64 // of the tail draws
	meanTotal       float64   // the sum of the mean draws' losses
}

// A drawer can draw any block of a run.
type drawer struct {
	spec       Spec
	streams    stream.Family
	tail, mean source
	targets    []float64
	workers    []worker
}

// A worker is the scratch memory of one goroutine.
type worker struct {
	evaluate       Evaluator
	z              [][]float64
	loss, logRatio []float64
	batch          Batch
}

func newDrawer(spec Spec, s Settings) (*drawer, error) {
	d := &drawer{spec: spec, streams: stream.Family{Seed: s.Seed, Source: s.Source}, workers: make([]worker, s.Workers)}
	if s.Proposal != nil {
		d.targets = slices.Clone(s.Proposal.Targets)
	}
	var err error
	d.tail, d.mean, err = s.Proposal.sources(spec.Dim)
	return d, err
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
	}
	b := &block{span: sp, loss: make([]float64, 0, sp.tail), logWeight: make([]float64, sp.tail)}
	rng := d.streams.Rand(stream.Tail, sp.number)
	err := w.batches(ctx, d.tail(sp.tail, rng), rng, sp.first, d.targets, b.logWeight, func(batch *Batch) {
		b.loss = append(b.loss, batch.Loss...)
	})
	if err == nil && sp.mean > 0 {
		var total sum.Sum
		rng = d.streams.Rand(stream.Mean, sp.number)
		err = w.batches(ctx, d.mean(sp.mean, rng), rng, sp.first+sp.tail, nil, make([]float64, sp.mean), func(batch *Batch) {
			for _, loss := range batch.Loss {
				total = total.Plus(loss)
			}
		})
		b.meanTotal = total.Value()
	}
	if err != nil {
		return nil, err
	}
	return b, nil
}

// batches makes a draw for each entry of logWeight, and shows keep the results.
func (w *worker) batches(ctx context.Context, draw gauss.Draw, rng *rand.Rand, first int, targets, logWeight []float64, keep func(*Batch)) error {
	for part := range slices.Chunk(logWeight, len(w.z)) {
		n := len(part)
		for i := range part {
			part[i] = draw(w.z[i])
		}
		w.batch = Batch{First: first, Z: w.z[:n], Rand: rng, Targets: targets, Loss: w.loss[:n], LogRatio: w.logRatio[:n]}
		if err := w.evaluate(ctx, &w.batch); err != nil {
			return err
		}
		for i := range part {
			part[i] += w.logRatio[i]
		}
		keep(&w.batch)
		first += n
	}
	return nil
}
