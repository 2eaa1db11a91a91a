package sampling

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tailrisk-go/tailrisk/sampling/internal/journal"
)

// A Journal keeps each call of a slow model in a file as it returns. A run with the same
// settings asks for the same inputs, so one that was killed, tuning included, is started
// again and repeats no call.
type Journal struct {
	file  *journal.File
	model Model
}

// OpenJournal opens the file at path for a model's calls, or creates it.
//
// A journal cannot see that a model has changed. Describe the model and its data in
// Spec.About, and the journal of another is refused. So is one that is already open, in
// this process or another.
func OpenJournal(path string, model Model) (*Journal, error) {
	inner, err := SpecOf(model)
	if err != nil {
		return nil, err
	}
	outputs, parts := len(inner.Outputs), inner.allParts()
	about := inner.About
	if outputs+parts > 0 {
		about += fmt.Sprint(inner.Outputs, inner.Parts)
	}
	file, err := journal.Open(path, about, inner.Dim, 2+outputs+parts)
	if err != nil {
		return nil, fmt.Errorf("sampling: %w", err)
	}
	spec := inner
	spec.Control, spec.BatchSize = false, 1
	spec.NewEvaluator = func() (Evaluator, error) {
		var evaluate Evaluator // made only when a call is not in the journal
		return func(ctx context.Context, b *Batch) error {
			for i, z := range b.Z {
				noise := &seededNoise{from: b.Rand}
				known := file.At(z)
				k := slices.IndexFunc(known, func(c journal.Call) bool { return !c.Noisy || c.Seed == noise.seed() })
				if k >= 0 {
					b.setResults(i, known[k].Results, outputs)
					continue
				}
				if evaluate == nil {
					var err error
					if evaluate, err = inner.NewEvaluator(); err != nil {
						return err
					}
				}
				results, start := make([]float64, 2+outputs+parts), time.Now()
				one := &Batch{First: b.First + i, Z: b.Z[i : i+1], Rand: rand.New(noise), Loss: results[:1], LogRatio: results[1:2]}
				if outputs > 0 {
					one.Outputs = [][]float64{results[2 : 2+outputs]}
				}
				if parts > 0 {
					one.Parts = [][]float64{results[2+outputs:]}
				}
				if err := evaluate(ctx, one); err != nil {
					return err
				}
				call := journal.Call{Noisy: noise.source != nil, Seed: noise.word, Results: results}
				if err := file.Add(z, call, time.Since(start) > worthSyncing); err != nil {
					return fmt.Errorf("writing the journal: %w", err)
				}
				b.setResults(i, results, outputs)
			}
			return nil
		}, nil
	}
	return &Journal{file, New(spec)}, nil
}

// worthSyncing is the time of a call that is worth a wait for the disk. Quicker ones
// survive the end of the process, though not of the machine.
const worthSyncing = 50 * time.Millisecond

func (b *Batch) setResults(i int, results []float64, outputs int) {
	b.Loss[i], b.LogRatio[i] = results[0], results[1]
	if b.Outputs != nil {
		copy(b.Outputs[i], results[2:])
	}
	if b.Parts != nil {
		copy(b.Parts[i], results[2+outputs:])
	}
}

// seededNoise makes all of a call's noise from one word of the run's, which it takes
// only if it is needed. So a call that is skipped leaves the run's rng as it would have.
type seededNoise struct {
	from   *rand.Rand
	word   uint64
	source *rand.PCG
}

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

// Model returns the model that answers from the journal where it can, and otherwise
// calls the first, one draw at a time. Its noise from rng cannot be steered.
func (j *Journal) Model() Model { return j.model }

// Len returns the number of calls that the journal holds.
func (j *Journal) Len() int { return j.file.Len() }

// Close closes the file. Every call is in it already.
func (j *Journal) Close() error { return j.file.Close() }
