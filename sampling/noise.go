package sampling

import (
	"context"

	"github.com/tailrisk-go/tailrisk/internal/pilot"
)

// model returns spec as the code below this package calls it.
func (spec Spec) model() pilot.Model {
	return pilot.Adapt(spec.Dim, spec.BatchSize, spec.NewEvaluator)
}

// steered returns spec with further inputs in place of the noise of the sites.
func (spec Spec) steered(sites []pilot.Site) Spec {
	if len(sites) == 0 {
		return spec
	}
	m := spec.model().Steered(sites)
	spec.Conditional = pilot.Conditional{} // its inputs are no longer the proposal's
	spec.Dim, spec.NewEvaluator = m.Dim, func() (Evaluator, error) {
		evaluate, err := m.NewEvaluator()
		return func(ctx context.Context, b *Batch) error { return evaluate(ctx, (*pilot.Batch)(b)) }, err
	}
	return spec
}
