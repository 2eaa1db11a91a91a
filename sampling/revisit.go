package sampling

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/sampling/internal/estimate"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// Revisit shows visit the draws that the sample keeps one by one, which are at
// least its first 130,000 or so, and up to two million. It makes their inputs again
// from the seed, and calls the model only to climb the ladders of a stored or merged sample.
//
// A batch has Z, Targets, the model's Rand as it was at the start of its block,
// Loss, and in LogRatio the whole log likelihood ratio. The batches of one section
// come together and in order; draws of different sections are independent.
//
// A stored sample needs its model, from [Sample.Extend], unless it has no ladder and comes
// from this build and kind of CPU.
func (s *Sample) Revisit(ctx context.Context, visit func(section int, b *Batch) error) error {
	switch {
	case s.empty():
		return estimate.ErrEmpty
	case s.record.Imported || !s.replayable() || s.record.OneStream || s.record.OwnDraw && s.drawer == nil || s.law != nil && s.law.Noise != nil:
		return errors.New("sampling: the sample's inputs cannot be made again: it was imported or collected, its model's noise was steered, or an earlier build stored it")
	}
	var source func(uint64) rand.Source
	if s.drawer != nil {
		source = s.drawer.streams.Source
	} else if s.record.Platform != store.Platform() || s.record.Source != sourceMark(Settings{Seed: s.record.Seed}) {
		return fmt.Errorf("sampling: the sample's inputs cannot be made again: it comes from another generator, build or kind of CPU (%q)", s.record.Platform)
	}
	spec := Spec{Dim: s.record.Dim, BatchSize: s.record.BatchSize, Outputs: cmp.Or(s.whole, s).record.Outputs, NewEvaluator: func() (Evaluator, error) { return nil, nil }}
	d, err := newDrawer(spec, store.Plan{Generator: s.record.Generator, Law: s.record.Law, Size: s.record.Size}, s.law, source, 1)
	if err != nil {
		return err
	}
	w, err := d.worker(0)
	if err != nil {
		return err
	}
	raw := slices.DeleteFunc(slices.Clone(s.record.Blocks), func(b *store.Block) bool { return len(b.Loss) == 0 })
	if d.climbs != nil {
		if s.drawer == nil {
			return errors.New("sampling: the stored sample has draws from a ladder, which only its model can make again: give it that, by Extend with n = 0")
		}
		d.climbs = s.drawer.climbs
		if err := s.drawer.idle().climb(ctx, spansOf(raw), nil); err != nil {
			return err
		}
	}
	for section, blocks := range s.record.BySection(raw) {
		for _, block := range blocks {
			w.evaluate = func(ctx context.Context, b *Batch) error {
				copy(b.Loss, block.Loss[b.First-block.First:])
				copy(b.LogRatio, block.LogWeight[b.First-block.First:])
				return errors.Join(ctx.Err(), visit(section, b))
			}
			if err := d.tailBatches(ctx, w, block.Span, block.Tail, nil, func(*Batch, []float64) {}); err != nil {
				return err
			}
		}
	}
	return nil
}
