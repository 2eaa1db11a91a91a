package sampling

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/mixture"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"gonum.org/v1/gonum/floats"
)

// A block is the result of the draws of one span. It never changes, and a sample
// is a set of blocks; that is why samples merge exactly.
type block struct {
	span
	// The tail draws: one by one, or if they are more than rawBlock, in bins.
	loss, logWeight []float64
	bins            []bin
	extremes        []float64 // Spec.extremes of each, if they are kept one by one

	bands     bands     // their parts, if those are kept
	control   []float64 // the weighted sum of their control for each target
	meanTotal float64   // the sum of the mean draws' losses, each capped at meanCap
	meanTop   float64   // the greatest of those
}

// weightOf keeps a possible draw from underflowing to an impossible one.
func weightOf(logWeight float64) float64 {
	w := math.Exp(logWeight)
	if w == 0 && !math.IsInf(logWeight, -1) {
		return math.SmallestNonzeroFloat64
	}
	return w
}

// meanCap returns the loss above which the tail draws know more than the
// unshifted ones: the least target, if there is one.
func meanCap(targets []float64) float64 {
	if len(targets) == 0 {
		return math.Inf(1)
	}
	return targets[0]
}

// A drawer can draw any block of a run.
type drawer struct {
	spec        Spec
	streams     stream.Family
	tail, mean  source
	targets     []float64
	parts, bins *grid // parts is nil if they are not kept
	workers     []worker
}

// A worker is the scratch memory of one goroutine.
type worker struct {
	evaluate                  Evaluator
	extremes                  func(z []float64) float64
	z, parts, control         [][]float64
	loss, logRatio, logWeight []float64
	batch                     Batch
}

func newDrawer(spec Spec, p plan, source func(uint64) rand.Source, workers int) (d *drawer, err error) {
	if p.proposal != nil {
		spec = spec.steered(p.proposal.Noise)
	}
	d = &drawer{spec: spec, streams: stream.Family{Seed: p.seed, Source: source}, targets: p.targets(), workers: make([]worker, workers)}
	d.parts = partsGrid(len(spec.Parts), p.n, d.targets)
	d.tail, d.mean, err = p.proposal.sources(spec.Dim)
	return d, err
}

// idle returns a drawer of the same draws that holds no evaluators yet.
func (d *drawer) idle() *drawer {
	c := *d
	c.workers = make([]worker, len(d.workers))
	return &c
}

func (d *drawer) worker(i int) (*worker, error) {
	w := &d.workers[i]
	if w.evaluate != nil {
		return w, nil
	}
	size := min(d.spec.BatchSize, rawBlock)
	w.z, w.loss, w.logRatio, w.logWeight = numeric.Matrix(size, d.spec.Dim), make([]float64, size), make([]float64, size), make([]float64, size)
	if d.parts != nil {
		w.parts = numeric.Matrix(size, len(d.spec.Parts))
	}
	if d.spec.Control && len(d.targets) > 0 {
		w.control = numeric.Matrix(size, len(d.targets))
	}
	if d.spec.extremes != nil {
		w.extremes = d.spec.extremes()
	}
	var err error
	w.evaluate, err = d.spec.NewEvaluator()
	return w, err
}

// tailBatches shows keep the first n tail draws of a span.
func (d *drawer) tailBatches(ctx context.Context, w *worker, sp span, n int, keep func(b *Batch, logWeight []float64)) error {
	rng := d.streams.Rand(stream.Tail, sp.number)
	return w.batches(ctx, d.tail(sp.tail, rng), Batch{First: sp.first, Rand: rng, Targets: d.targets, Parts: w.parts, Control: w.control}, n, keep)
}

// probe returns the hash of the losses of the first batch of a span.
func (d *drawer) probe(ctx context.Context, sp span) (hash []byte, err error) {
	w, err := d.worker(0)
	if err != nil {
		return nil, err
	}
	err = d.tailBatches(ctx, w, sp, min(sp.tail, len(w.z)), func(b *Batch, _ []float64) { hash = hashOf(b.Loss) })
	return hash, err
}

func (d *drawer) block(ctx context.Context, worker int, sp span) (*block, error) {
	w, err := d.worker(worker)
	if err != nil {
		return nil, err
	}
	b, bins := &block{span: sp}, binner{}
	raw := sp.tail <= rawBlock
	if raw {
		b.loss, b.logWeight = make([]float64, 0, sp.tail), make([]float64, 0, sp.tail)
	}
	if w.control != nil {
		b.control = make([]float64, len(d.targets))
	}
	err = d.tailBatches(ctx, w, sp, sp.tail, func(batch *Batch, logWeight []float64) {
		if raw && w.extremes != nil {
			for _, z := range batch.Z {
				b.extremes = append(b.extremes, w.extremes(z))
			}
		}
		if raw {
			if b.loss, b.logWeight = append(b.loss, batch.Loss...), append(b.logWeight, logWeight...); batch.Parts == nil && batch.Control == nil {
				return
			}
		}
		for i, loss := range batch.Loss {
			weight := weightOf(logWeight[i])
			if !raw {
				bins.addDraw(d.bins, loss, weight)
			}
			if batch.Parts != nil {
				b.bands.add(d.parts, loss, weight, batch.Parts[i])
			}
			if batch.Control != nil {
				floats.AddScaled(b.control, weight, batch.Control[i])
			}
		}
	})
	if !raw {
		b.bins = bins.sorted()
	}
	if err == nil && sp.mean > 0 {
		err = d.drawMean(ctx, w, b)
	}
	if err != nil {
		return nil, err
	}
	return b, nil
}

func (d *drawer) drawMean(ctx context.Context, w *worker, b *block) error {
	var total numeric.Sum
	rng := d.streams.Rand(stream.Mean, b.number)
	b.meanTop = math.Inf(-1)
	err := w.batches(ctx, d.mean(b.mean, rng), Batch{First: b.first + b.tail, Rand: rng}, b.mean, func(batch *Batch, _ []float64) {
		for i, loss := range batch.Loss {
			loss = min(loss, meanCap(d.targets))
			total, b.meanTop = total.Plus(loss*math.Exp(batch.LogRatio[i])), max(b.meanTop, loss)
		}
	})
	b.meanTotal = total.Value()
	return err
}

// batches makes n draws, in batches modelled on like, and shows keep each with
// the log weights of its draws.
func (w *worker) batches(ctx context.Context, draw mixture.Draw, like Batch, n int, keep func(b *Batch, logWeight []float64)) error {
	for n > 0 {
		size, b := min(n, len(w.z)), &w.batch
		*b = like
		b.Z, b.Loss, b.LogRatio = w.z[:size], w.loss[:size], w.logRatio[:size]
		b.Parts, b.Control = b.Parts[:min(size, len(b.Parts))], b.Control[:min(size, len(b.Control))]
		logWeight := w.logWeight[:size]
		if err := propose(b, draw, logWeight); err != nil {
			return err
		}
		if err := w.evaluate(ctx, b); err != nil {
			return err
		}
		floats.Add(logWeight, b.LogRatio)
		keep(b, logWeight)
		like.First, n = like.First+size, n-size
	}
	return nil
}

// propose fills the batch's inputs from draw, which may be a user's.
func propose(b *Batch, draw mixture.Draw, logRatio []float64) (err error) {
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
