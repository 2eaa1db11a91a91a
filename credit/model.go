package credit

import (
	"context"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/sampling"
	"gonum.org/v1/gonum/floats"
)

// Model returns the portfolio's loss as a model, which knows its mean and does
// not change with the portfolio afterwards.
//
// Its inputs are the principal components of the factors in use, the largest
// first. The exposures' own noise is drawn inside the model.
func (p *Portfolio) Model() (sampling.Model, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	b, err := newBook(p)
	if err != nil {
		return nil, err
	}
	return sampling.New(sampling.Spec{
		Dim:          b.dim,
		Mean:         &b.expectedLoss,
		NewEvaluator: func() (sampling.Evaluator, error) { return newScenarios(b).evaluate, nil },
	}), nil
}

// scenarios is one worker's scratch memory.
type scenarios struct {
	book *book
	x    []float32 // the factors
	p    []float32 // a chunk's default probabilities
	mask []uint8
	rand kernel.Rand
}

func newScenarios(b *book) *scenarios {
	return &scenarios{book: b, x: make([]float32, len(b.root)+1), p: make([]float32, chunkSize), mask: make([]uint8, chunkSize/8)}
}

func (s *scenarios) evaluate(ctx context.Context, batch *sampling.Batch) error {
	s.rand.Seed(batch.Rand)
	for i, z := range batch.Z {
		if err := ctx.Err(); err != nil {
			return err
		}
		for k, row := range s.book.root {
			s.x[k] = float32(floats.Dot(row, z))
		}
		units := s.book.certain
		for c := range s.book.chunks {
			chunk := &s.book.chunks[c]
			units += s.rand.Draw(s.probabilities(chunk), chunk.loss, s.mask)
		}
		batch.Loss[i] = units / s.book.perUnit
	}
	return nil
}

// probabilities returns the chunk's default probabilities given the factors.
func (s *scenarios) probabilities(c *chunk) []float32 {
	t := s.p[:len(c.loss)]
	for _, r := range c.runs {
		kernel.Affine(t[r.lo:r.hi], c.threshold[r.lo:r.hi], r.slope, 1, s.x[r.factor])
	}
	for _, r := range c.further {
		kernel.AddScaled(t, r.slope, s.x[r.factor])
	}
	kernel.Phi(t)
	return t
}
