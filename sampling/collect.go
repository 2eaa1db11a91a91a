package sampling

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// A Draw is one call of a model, for [Collect].
type Draw struct {
	Loss     float64
	LogRatio float64   // of the law that it was drawn from
	Parts    []float64 // nil in every draw, or one for each of the model's
}

// Collect returns the sample of draws that a sampler of your own has made of a
// model with one output. Each may come from a law that earlier ones have shaped:
// their errors are then uncorrelated, which is all that the intervals need.
//
// Of the settings it takes the levels, Thresholds, Seed, Source, Confidence,
// Spent, and the Proposal from which [Sample.Extend] is to draw more.
func Collect(model Model, draws []Draw, settings Settings) (*Sample, error) {
	spec, err := SpecOf(model)
	switch {
	case err != nil:
		return nil, err
	case len(spec.Outputs) > 1:
		return nil, fmt.Errorf("sampling: the model has %d Outputs, but a Draw has one loss", len(spec.Outputs))
	case len(draws) < leastN:
		return nil, fmt.Errorf("sampling: there are %d draws, want at least %d", len(draws), leastN)
	}
	s := settings
	s = Settings{
		N: s.Spent + len(draws), Spent: s.Spent, Level: s.Level, Levels: s.Levels, Thresholds: s.Thresholds,
		Seed: s.Seed, Source: s.Source, Confidence: s.Confidence, Proposal: s.Proposal, SkipMean: true,
	}
	r, err := newRun(context.Background(), spec, s, false)
	if err != nil {
		return nil, err
	}
	r.record.Collected, r.record.Tilted = true, true
	// Shuffled, every section has its share of the early, noisier draws.
	draws = slices.Clone(draws)
	stream.Family{Seed: s.Seed}.Rand(stream.Tail, 0).Shuffle(len(draws), func(i, j int) { draws[i], draws[j] = draws[j], draws[i] })
	spans := r.record.Spans()
	for _, sp := range spans {
		if sp.Tail > store.RawBlock && r.record.BinGrid == nil {
			if r.record.BinGrid, err = store.BinGrid(r.record.Plan, r.record.Blocks); err != nil {
				return nil, err
			}
			r.drawer.bins = r.record.BinGrid
		}
		b, err := batchOf(draws[sp.First-s.Spent:][:sp.Tail], spec.Parts, draws[0].Parts != nil)
		if err != nil {
			return nil, fmt.Errorf("sampling: Collect: %w", err)
		}
		t := r.drawer.newTally(sp)
		t.add(b, b.LogRatio)
		r.record.Blocks = append(r.record.Blocks, t.done())
	}
	r.record.LaidOut = store.Span{Number: len(spans), First: s.N}
	return r.index(), nil
}

// batchOf returns the draws as a checked batch.
func batchOf(draws []Draw, parts []string, withParts bool) (*Batch, error) {
	n := len(draws)
	b := &Batch{Z: make([][]float64, n), Loss: make([]float64, n), LogRatio: make([]float64, n)}
	if withParts {
		b.Parts = numeric.Matrix(n, len(parts))
	}
	fill := func(context.Context, *Batch) error {
		for i, d := range draws {
			if withParts != (d.Parts != nil) || withParts && len(d.Parts) != len(parts) {
				return fmt.Errorf("a draw has %d Parts, want the model's %d in every draw, or none in any", len(d.Parts), len(parts))
			}
			b.Loss[i], b.LogRatio[i] = d.Loss, d.LogRatio
			if withParts {
				copy(b.Parts[i], d.Parts)
			}
		}
		return nil
	}
	// The draws pass the checks that a model's own would.
	spec, err := SpecOf(New(Spec{Parts: parts, NewEvaluator: func() (Evaluator, error) { return fill, nil }}))
	if err != nil {
		return nil, err
	}
	evaluate, err := spec.NewEvaluator()
	if err != nil {
		return nil, err
	}
	return b, errors.Unwrap(evaluate(context.Background(), b))
}
