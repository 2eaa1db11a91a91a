package adaptive

import (
	"context"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/level"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// Run tunes a proposal for the tail of the model's loss, and draws a sample
// from it. On an error it returns what [sampling.Run] does.
func Run(ctx context.Context, model sampling.Model, settings Settings) (*sampling.Sample, error) {
	t, s, err := tune(ctx, model, settings)
	if err != nil {
		return nil, err
	}
	return sampling.Run(ctx, model, sampling.Settings{
		N: s.N, Levels: s.Levels, RelErr: s.RelErr, Seed: s.Seed, Source: s.Source, Workers: s.Workers,
		Confidence: s.Confidence, Progress: s.Progress, SkipMean: s.SkipMean, Proposal: t.proposal, Spent: t.calls,
	})
}

type tuning struct {
	proposal *sampling.Proposal
	calls    int
	steps    []Step
}

func tune(ctx context.Context, model sampling.Model, s Settings) (*tuning, Settings, error) {
	spec, err := sampling.SpecOf(model)
	if err != nil {
		return nil, s, err
	}
	if s, err = s.resolve(spec.Dim); err != nil {
		return nil, s, err
	}
	budget := min(max(s.N/16, min(s.N/2, 1500)), 20_000)
	if s.RelErr > 0 {
		budget = min(budget, 3000)
	}
	// A shift serves the levels above its own better than those below.
	p, r := newPilot(spec, s), newRobbinsMonro(spec.Dim, level.Tail(slices.Min(s.Levels)), s)
	if err := r.run(ctx, p, budget); err != nil {
		return nil, s, err
	}
	proposal := sampling.Shift(r.shift(s.Leading == 0))
	proposal.Levels = s.Levels
	return &tuning{proposal, p.calls, r.steps}, s, nil
}
