package sampling

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

// A drawer can draw any block of a run.
type drawer struct {
	spec    Spec
	plan    store.Plan
	streams stream.Family
	sources               // with no line unless the model asks for it
	climbs  *climbs       // nil unless the proposal has ladders
	parts   []*store.Grid // for each output; nil where they are not kept
	bins    *store.Grid
	workers []worker
}

// A worker is the scratch memory of one goroutine.
type worker struct {
	evaluate  Evaluator
	extremes  func(z []float64) float64
	room      Batch // of the greatest size
	batch     Batch
	logWeight []float64
	line      *mixture.Line
	terms     []float64 // room for it
}

// newDrawer returns the drawer of a plan, for the model with its noise steered as the law says.
func newDrawer(spec Spec, p store.Plan, law *Proposal, source func(uint64) rand.Source, workers int) (d *drawer, err error) {
	if law != nil {
		spec = pilot.Steered(spec, law.Noise)
	}
	d = &drawer{spec: spec, plan: p, streams: stream.Family{Seed: p.Seed, Source: source}, workers: make([]worker, workers)}
	for k := range max(len(p.Outputs), 1) {
		d.parts = append(d.parts, p.PartsGrid(k))
	}
	if d.sources, err = sourcesOf(law, spec.Dim); err != nil {
		return d, err
	}
	if law != nil && len(law.Ladders) > 0 {
		d.spec.Conditional, d.spec.Control = models.Conditional{}, false
		d.climbs, err = newClimbs(law, p.ClimbShare, len(spec.Outputs))
	}
	if !d.spec.Conditional.Lines {
		d.line = nil
	}
	return d, err
}

// idle returns a drawer of the same draws that holds no evaluators yet.
func (d *drawer) idle() *drawer {
	c := *d
	c.workers = make([]worker, len(d.workers))
	return &c
}

// worker returns worker i, which it sets up the first time.
func (d *drawer) worker(i int) (*worker, error) {
	w := &d.workers[i]
	if w.evaluate != nil {
		return w, nil
	}
	size := min(d.spec.BatchSize, store.RawBlock)
	w.room = Batch{Z: numeric.Matrix(size, d.spec.Dim), Loss: make([]float64, size), LogRatio: make([]float64, size), Targets: d.plan.Targets}
	w.logWeight = make([]float64, size)
	if slices.ContainsFunc(d.parts, func(g *store.Grid) bool { return g != nil }) {
		w.room.Parts = numeric.Matrix(size, d.plan.AllParts())
	}
	if w.room.Parts != nil && d.plan.PartMeans && d.parts[0].Centres != nil {
		w.room.Deviations = new([]models.Deviation)
	}
	if d.plan.Knots != nil {
		w.room.Knots = d.plan.Knots
		w.room.TailControl = numeric.Matrix(size, d.plan.KnotCount())
		w.room.Residuals = numeric.Matrix(size, residuals)
	}
	if d.line != nil {
		w.line, w.terms = d.line, d.line.Room()
		w.room.Line = &models.Line{Direction: d.line.Direction, Centre: d.line.Centre, Ratio: make([]float64, size)}
	}
	if d.spec.Control && len(d.plan.Targets) > 0 {
		w.room.Control = numeric.Matrix(size, len(d.plan.Targets))
	}
	if len(d.spec.Outputs) > 0 {
		w.room.Outputs = numeric.Matrix(size, len(d.spec.Outputs))
	}
	if d.spec.Extremes != nil {
		w.extremes = d.spec.Extremes()
	}
	var err error
	w.evaluate, err = d.spec.NewEvaluator()
	return w, err
}

// streamsOf returns the streams of a block's inputs and of the model's noise.
// They are apart, so that the noise of a seed is the same under any proposal.
func (d *drawer) streamsOf(inputs, noise stream.Purpose, block int) (_, _ *rand.Rand) {
	rng := d.streams.Rand(inputs, block)
	if d.plan.OneStream {
		return rng, rng
	}
	return rng, d.streams.Rand(noise, block)
}

// tailBatches shows keep the first n tail draws of a span, after their repair.
func (d *drawer) tailBatches(ctx context.Context, w *worker, sp store.Span, n int, r *repair, keep func(b *Batch, logWeight []float64)) error {
	repaired, like := *w, w.room
	repaired.evaluate = r.around(w.evaluate, w.logWeight)
	rng, noise := d.streamsOf(stream.Tail, stream.TailNoise, sp.Number)
	like.First, like.Rand = sp.First, noise
	if d.climbs != nil && sp.Climb > 0 {
		return d.climbedBatches(ctx, &repaired, sp, rng, like, n, keep)
	}
	return repaired.batches(ctx, d.tail(sp.Tail, rng), like, n, keep)
}

// probe returns the hash of the losses of the first batch of a span.
func (d *drawer) probe(ctx context.Context, sp store.Span) (hash []byte, err error) {
	w, err := d.worker(0)
	if err != nil {
		return nil, err
	}
	n := min(sp.Tail, len(w.room.Z))
	if d.climbs != nil && n > sp.Tail-d.places(sp) {
		if err := d.climb(ctx, []store.Span{sp}, nil); err != nil {
			return nil, err
		}
	}
	t, r := d.newTally(store.Span{}), newRepair(&d.plan, sp)
	err = d.tailBatches(ctx, w, sp, n, r, t.add)
	if r.limited == 0 {
		return t.done().Hash(d.spec.BatchSize), err
	}
	// Only the whole block shows whether the batch's huge losses stand.
	if err := d.climb(ctx, []store.Span{sp}, nil); err != nil {
		return nil, err
	}
	b, err := d.block(ctx, 0, sp)
	if err != nil {
		return nil, err
	}
	return b.Hash(d.spec.BatchSize), nil
}

// block makes the draws of a span.
func (d *drawer) block(ctx context.Context, worker int, sp store.Span) (*store.Block, error) {
	w, err := d.worker(worker)
	if err != nil {
		return nil, err
	}
	r := newRepair(&d.plan, sp)
	b, err := d.repairedBlock(ctx, w, sp, r)
	if errors.Is(err, errHugeMatters) {
		return d.repairedBlock(ctx, w, sp, r.again())
	}
	return b, err
}

func (d *drawer) repairedBlock(ctx context.Context, w *worker, sp store.Span, r *repair) (*store.Block, error) {
	t := d.newTally(sp)
	climbed := d.climbs.of(sp)
	t.extremes, t.block.Climbed, t.block.Lost = w.extremes, climbed.calls, climbed.lost
	if err := d.tailBatches(ctx, w, sp, sp.Tail, r, t.add); err != nil {
		return nil, err
	}
	t.block.Breaks, t.block.PassedOver = r.Breaks, r.Weight+r.limited
	if sp.Mean > 0 {
		rng, noise := d.streamsOf(stream.Mean, stream.MeanNoise, sp.Number)
		like := Batch{First: sp.First + sp.Tail, Rand: noise, Z: w.room.Z, Loss: w.room.Loss, LogRatio: w.room.LogRatio, Outputs: w.room.Outputs}
		if err := w.batches(ctx, d.mean(sp.Mean, rng), like, sp.Mean, t.addUnshifted); err != nil {
			return nil, err
		}
	}
	return t.done(), nil
}

// batches makes n draws, in batches that are cut from like, and shows keep each
// with the log weights of its draws.
func (w *worker) batches(ctx context.Context, draw mixture.Draw, like Batch, n int, keep func(b *Batch, logWeight []float64)) error {
	for n > 0 {
		size, b := min(n, len(like.Z)), &w.batch
		*b = like
		b.Loss, b.LogRatio = b.Loss[:size], b.LogRatio[:size]
		for _, rows := range [...]*[][]float64{&b.Z, &b.Parts, &b.Control, &b.Outputs, &b.TailControl, &b.Residuals} {
			*rows = (*rows)[:min(size, len(*rows))]
		}
		logWeight := w.logWeight[:size]
		if err := propose(b, draw, logWeight); err != nil {
			return err
		}
		if b.Line != nil {
			b.Line.Ratio = b.Line.Ratio[:size]
			for i, z := range b.Z {
				b.Line.Ratio[i] = w.line.Ratio(z, w.terms)
			}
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
			err = b.ErrorAt(i, fmt.Errorf("the proposal panicked: %v", r))
		}
	}()
	for ; i < len(b.Z); i++ {
		logRatio[i] = draw(b.Z[i])
		if !(logRatio[i] <= numeric.MaxLogRatio) {
			return b.ErrorAt(i, fmt.Errorf("the proposal's log ratio is %v, want at most %d", logRatio[i], numeric.MaxLogRatio))
		}
	}
	return nil
}
