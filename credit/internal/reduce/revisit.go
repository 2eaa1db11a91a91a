package reduce

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Stretch is some scenarios of a sample, made again. It is valid for one call.
type Stretch struct {
	Section         int
	Z               [][]float64
	Loss, LogWeight []float64

	of *evaluator
}

// Revisit shows visit the scenarios of a sample of the model. It draws the book
// only for the first few, to be sure that they are the same.
func (m Model) Revisit(ctx context.Context, sample *sampling.Sample, visit func(*Stretch)) error {
	e, checked := m.evaluator(false), false
	return sample.Revisit(ctx, func(section int, b *sampling.Batch) error {
		logWeight := slices.Clone(b.LogRatio)
		for width := e.begin(b); e.first < len(b.Z); e.first += width {
			lo, hi := e.first, min(e.first+width, len(b.Z))
			for i := range hi - lo {
				e.scenarios.Salts.Set(i, b.Rand.Uint64())
			}
			if !checked {
				e.scenarios.Set(b.Z[lo:hi])
				e.draw(e.twisted())
				for i, loss := range b.Loss[lo:hi] {
					if !(math.Abs(e.loss[i]/e.PerUnit-loss) <= 1e-9*math.Abs(loss)) {
						return errors.New("credit: the portfolio does not give the stored losses")
					}
				}
				checked = true
			}
			visit(&Stretch{section, b.Z[lo:hi], b.Loss[lo:hi], logWeight[lo:hi], e})
		}
		return nil
	})
}

// Salts returns those of the scenarios.
func (s *Stretch) Salts() kernel.Salts { return s.of.scenarios.Salts }

// Coupling returns what the twist chose in the scenarios, or nil if there was none.
// It takes about as long as it did in the run.
func (s *Stretch) Coupling() *book.Coupling {
	e := s.of
	if !e.twisted() {
		return nil
	}
	e.scenarios.Set(s.Z)
	if e.steersByMoments() {
		e.bulk.Moments(e.scenarios, &e.moments)
	}
	e.couple(e.twister.decide(e))
	return &e.coupling
}
