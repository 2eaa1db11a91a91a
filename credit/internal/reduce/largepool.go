package reduce

import (
	"context"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// LargePool returns the model of a book that is cut into infinitely many loans. Its
// loss is the mean given the factors.
func LargePool(b *book.Book, exact book.Exact) sampling.Spec {
	return sampling.Spec{
		Dim: b.Dim, Mean: &exact.ExpectedLoss, Max: &exact.GreatestLoss, OwnsNoise: true, Directions: b.Directions(), BatchSize: batchSize(0),
		NewEvaluator: func() (sampling.Evaluator, error) {
			s, d, m := b.NewScenarios(), b.NewDrawer(), new(book.Moments)
			return func(_ context.Context, batch *sampling.Batch) error {
				for first := 0; first < len(batch.Z); first += kernel.Width {
					s.Set(batch.Z[first:min(first+kernel.Width, len(batch.Z))])
					d.Moments(s, m)
					for i, units := range m.Mean[:s.N] {
						batch.Loss[first+i] = units / b.PerUnit
					}
				}
				return nil
			}, nil
		},
	}
}
