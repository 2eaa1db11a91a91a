package sampling

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/quantile"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
	"gonum.org/v1/gonum/floats"
)

// A drawer can draw any block of a run.
type drawer struct {
	spec        Spec
	streams     stream.Family
	tail, mean  source
	targets     []float64
	parts, bins *store.Grid // parts is nil if they are not kept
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

func newDrawer(spec Spec, p store.Plan, law *Proposal, source func(uint64) rand.Source, workers int) (d *drawer, err error) {
	if law != nil {
		spec = spec.steered(law.Noise)
	}
	d = &drawer{spec: spec, streams: stream.Family{Seed: p.Seed, Source: source}, targets: p.Targets, workers: make([]worker, workers)}
	d.parts = store.PartsGrid(len(spec.Parts), p.N, d.targets)
	d.tail, d.mean, err = law.sources(spec.Dim)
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
	size := min(d.spec.BatchSize, store.RawBlock)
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
func (d *drawer) tailBatches(ctx context.Context, w *worker, sp store.Span, n int, keep func(b *Batch, logWeight []float64)) error {
	rng := d.streams.Rand(stream.Tail, sp.Number)
	return w.batches(ctx, d.tail(sp.Tail, rng), Batch{First: sp.First, Rand: rng, Targets: d.targets, Parts: w.parts, Control: w.control}, n, keep)
}

// probe returns the hash of the losses of the first batch of a span.
func (d *drawer) probe(ctx context.Context, sp store.Span) (hash []byte, err error) {
	w, err := d.worker(0)
	if err != nil {
		return nil, err
	}
	err = d.tailBatches(ctx, w, sp, min(sp.Tail, len(w.z)), func(b *Batch, _ []float64) { hash = store.HashOf(b.Loss) })
	return hash, err
}

func (d *drawer) block(ctx context.Context, worker int, sp store.Span) (*store.Block, error) {
	w, err := d.worker(worker)
	if err != nil {
		return nil, err
	}
	b, bins := &store.Block{Span: sp}, store.Binner{}
	raw := sp.Tail <= store.RawBlock
	if raw {
		b.Loss, b.LogWeight = make([]float64, 0, sp.Tail), make([]float64, 0, sp.Tail)
	}
	if w.control != nil {
		b.Control = make([]float64, len(d.targets))
	}
	err = d.tailBatches(ctx, w, sp, sp.Tail, func(batch *Batch, logWeight []float64) {
		if raw && w.extremes != nil {
			for _, z := range batch.Z {
				b.Extremes = append(b.Extremes, w.extremes(z))
			}
		}
		if raw {
			if b.Loss, b.LogWeight = append(b.Loss, batch.Loss...), append(b.LogWeight, logWeight...); batch.Parts == nil && batch.Control == nil {
				return
			}
		}
		for i, loss := range batch.Loss {
			weight := store.WeightOf(logWeight[i])
			if !raw {
				bins.AddDraw(d.bins, loss, weight)
			}
			if batch.Parts != nil {
				b.Bands.Add(d.parts, loss, weight, batch.Parts[i])
			}
			if batch.Control != nil {
				floats.AddScaled(b.Control, weight, batch.Control[i])
			}
		}
	})
	if !raw {
		b.Bins = bins.Sorted()
	}
	if err == nil && sp.Mean > 0 {
		err = d.drawMean(ctx, w, b)
	}
	if err != nil {
		return nil, err
	}
	return b, nil
}

func (d *drawer) drawMean(ctx context.Context, w *worker, b *store.Block) error {
	var total numeric.Sum
	rng := d.streams.Rand(stream.Mean, b.Number)
	b.MeanTop = math.Inf(-1)
	err := w.batches(ctx, d.mean(b.Mean, rng), Batch{First: b.First + b.Tail, Rand: rng}, b.Mean, func(batch *Batch, _ []float64) {
		for i, loss := range batch.Loss {
			loss = min(loss, meanCap(d.targets))
			total, b.MeanTop = total.Plus(loss*math.Exp(batch.LogRatio[i])), max(b.MeanTop, loss)
		}
	})
	b.MeanTotal = total.Value()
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

// meanCap returns the loss above which the tail draws know more than the
// unshifted ones: the least target, if there is one.
func meanCap(targets []float64) float64 {
	if len(targets) == 0 {
		return math.Inf(1)
	}
	return targets[0]
}

// binGrid returns the grid for a run's large blocks. Its scale comes from raw
// blocks, and so do its centres if the plan has no targets.
func binGrid(p store.Plan, raw []*store.Block) (*store.Grid, error) {
	var loss, weight []float64
	for _, b := range raw {
		for i, x := range b.Loss {
			if numeric.Finite(x) {
				loss, weight = append(loss, x), append(weight, max(store.WeightOf(b.LogWeight[i]), math.SmallestNonzeroFloat64))
			}
		}
	}
	g := &store.Grid{Centres: slices.Concat(p.Targets, p.Thresholds), Inner: 12, Outer: 24, Bits: 7, Unit: 1}
	if len(loss) > 0 {
		f, err := quantile.New(loss, weight, quantile.FromTop)
		if err != nil {
			return nil, err
		}
		for _, l := range p.Levels {
			if x, err := f.TailQuantile(setting.TailMass(l)); err == nil && len(p.Targets) == 0 {
				g.Centres = append(g.Centres, x)
			}
		}
		slices.Sort(loss)
		n := len(loss) - 1
		g.Unit = min(cmp.Or(loss[n*9/10]-loss[n/10], loss[n]-loss[0], math.Abs(loss[0]), 1), math.MaxFloat64)
	}
	g.Centres = slices.DeleteFunc(g.Centres, func(x float64) bool { return !numeric.Finite(x) })
	if slices.Sort(g.Centres); len(g.Centres) == 0 {
		g.Centres = []float64{0}
	}
	g.Centres = slices.Compact(g.Centres)
	g.Bits = max(g.Bits-int(math.Log2(float64(len(g.Centres))))/2, 2)
	return g, nil
}
