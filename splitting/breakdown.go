package splitting

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/broken"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

// refusingFarBreakdowns returns an evaluator whose loss is -Inf where the model breaks down at an
// input so extreme that it cannot matter beside the tail that the search saw. A chain that leaps
// there is then refused. Any other point of a chain is too likely to pass over.
func refusingFarBreakdowns(evaluate models.Evaluator, seen tune.Bound, inputs int) models.Evaluator {
	if !(seen.Least > 0) {
		return evaluate
	}
	huge, reach := broken.Huge(seen.Loss), broken.Reach(seen.Least, inputs)
	far := func(z []float64) bool { return floats.Norm(z, math.Inf(1)) > reach }
	return func(ctx context.Context, b *models.Batch) error {
		nans, err := broken.Evaluate(ctx, evaluate, b)
		if err != nil {
			return err
		}
		for _, d := range nans {
			if !far(b.Z[d.Index]) {
				return d.Err
			}
		}
		for i, loss := range b.Loss {
			if loss >= huge && far(b.Z[i]) {
				b.Loss[i] = math.Inf(-1)
			}
		}
		return nil
	}
}
