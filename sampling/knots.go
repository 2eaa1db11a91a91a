package sampling

import (
	"context"
	"fmt"

	"github.com/tailrisk-go/tailrisk/internal/control"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

// knotsOf returns the knots of the model's tail control at each of the proposal's targets,
// or nil if it has none, or if the tail has no scale there.
func knotsOf(ctx context.Context, spec Spec, s Settings) (knots [][]float64, err error) {
	targets, scale := s.Proposal.Targets, spec.Conditional.TailScale
	if !spec.Conditional.TailControl || len(targets) == 0 || scale == nil && spec.Sketch == nil {
		return nil, nil
	}
	if scale == nil {
		if scale, err = meanExcess(ctx, spec, s); err != nil {
			return nil, err
		}
	}
	err = setting.Call("sampling: TailScale", func() {
		for _, target := range targets {
			knots = append(knots, control.KnotsAbout(target, scale(target)))
		}
	})
	if !store.Ascending(knots) {
		return nil, err
	}
	return knots, err
}

// meanExcess returns the function E[L - x | L > x] of the model's sketch, from a few draws
// of the proposal. That is the scale of a tail that is about exponential.
func meanExcess(ctx context.Context, spec Spec, s Settings) (func(x float64) float64, error) {
	const draws = 1000
	aimed := *s.Proposal
	aimed.Screen, aimed.Witness = nil, tune.JustTuned
	sketch, err := SpecOf(spec.Sketch)
	if err != nil {
		return nil, err
	}
	sketch.Conditional = models.Conditional{}
	// The seed's draws are not the run's.
	sample, err := Run(ctx, New(sketch), Settings{N: draws, SkipMean: true, Proposal: &aimed, Seed: ^s.Seed, Source: s.Source, Workers: s.Workers})
	if err != nil {
		return nil, fmt.Errorf("sampling: Sketch: %w", err)
	}
	return sample.figures().MeanExcess, nil
}
