package journal

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

// Wrap opens the journal at path for a model. It returns the model that
// answers from the journal where it can, and otherwise calls the first.
func Wrap(path string, inner models.Spec) (*File, models.Spec, error) {
	outputs, parts, about := len(inner.Outputs), store.ModelOf(inner).AllParts(), inner.About
	if outputs+parts > 0 {
		about += fmt.Sprint(inner.Outputs, inner.Parts)
	}
	file, err := Open(path, about, inner.Dim, 2+outputs+parts)
	spec := inner
	spec.Control, spec.Conditional, spec.BatchSize = false, models.Conditional{}, 1
	spec.NewEvaluator = func() (models.Evaluator, error) {
		r := &recorder{file: file, model: inner, outputs: outputs, parts: parts}
		return r.evaluate, nil
	}
	return file, spec, err
}

// A recorder is one worker's evaluator. A call's results are its loss and log ratio,
// then its outputs, then its parts.
type recorder struct {
	file           *File
	model          models.Spec
	inner          models.Evaluator // made only when a call is not in the journal
	outputs, parts int
}

func (r *recorder) evaluate(ctx context.Context, b *models.Batch) error {
	for i := range b.Z {
		results, err := r.results(ctx, b, i)
		if err != nil {
			return err
		}
		b.Loss[i], b.LogRatio[i] = results[0], results[1]
		if b.Outputs != nil {
			copy(b.Outputs[i], results[2:])
		}
		if b.Parts != nil {
			copy(b.Parts[i], results[2+r.outputs:])
		}
	}
	return nil
}

// results returns those of draw i: from the journal, or else from a call that it then keeps.
func (r *recorder) results(ctx context.Context, b *models.Batch, i int) (_ []float64, err error) {
	noise := &seededNoise{from: b.Rand}
	for _, known := range r.file.At(b.Z[i]) {
		if !known.Noisy || known.Seed == noise.seed() {
			return known.Results, nil
		}
	}
	if r.inner == nil {
		if r.inner, err = r.model.NewEvaluator(); err != nil {
			return nil, err
		}
	}
	results := make([]float64, 2+r.outputs+r.parts)
	one := &models.Batch{First: b.First + i, Z: b.Z[i : i+1], Rand: rand.New(noise), Loss: results[:1], LogRatio: results[1:2]}
	if r.outputs > 0 {
		one.Outputs = [][]float64{results[2 : 2+r.outputs]}
	}
	if r.parts > 0 {
		one.Parts = [][]float64{results[2+r.outputs:]}
	}
	start := time.Now()
	if err := r.inner(ctx, one); err != nil {
		return nil, err
	}
	call := Call{Noisy: noise.source != nil, Seed: noise.word, Results: results}
	if err := r.file.Add(b.Z[i], call, time.Since(start) > worthSyncing); err != nil {
		return nil, fmt.Errorf("writing the journal: %w", err)
	}
	return results, nil
}

// worthSyncing is the time of a call that is worth a wait for the disk. Quicker ones
// survive the end of the process, though not of the machine.
const worthSyncing = 50 * time.Millisecond

// seededNoise makes all of a call's noise from one word of the run's, which it takes
// only if it is needed. So a call that is skipped leaves the run's rng as it would have.
type seededNoise struct {
	from   *rand.Rand
	word   uint64
	source *rand.PCG
}

// seed returns the call's word, which it takes from the run the first time.
func (s *seededNoise) seed() uint64 {
	if s.source == nil {
		s.word = s.from.Uint64()
		s.source = rand.NewPCG(s.word, s.word*0x9e3779b97f4a7c15)
	}
	return s.word
}

func (s *seededNoise) Uint64() uint64 {
	s.seed()
	return s.source.Uint64()
}
