package sampling

import (
	"context"

	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// untried reports whether the run would trust a proposal that may not suit its
// model: one that was tuned for some other run, or any under RelErr, which
// would stop before a missed region could show.
func (s Settings) untried(tails int) bool {
	p := s.Proposal
	if s.Resume != nil && s.Resume.record.Spent == 0 {
		return false // the run began without a trial
	}
	return p != nil && len(p.Components) > 0 && s.Spent == 0 && s.N >= tune.LeastN*tails && (p.Fingerprint != "" || s.RelErr > 0)
}

// audited returns s after a search for parts of the tail that its proposal
// misses. They are added to the proposal, and the search's calls are Spent.
func (s Settings) audited(ctx context.Context, spec Spec) (Settings, error) {
	if _, err := sourcesOf(s.Proposal, spec.Dim+proposals.NoiseInputs(s.Proposal.Noise)); err != nil {
		return s, nil // the run reports it
	}
	caller := &pilot.Pilot{Spec: spec, Streams: stream.Family{Seed: s.Seed, Source: s.Source}, Workers: s.Workers}
	p, err := tune.Reuse(ctx, tune.Task{
		Pilot: caller, Goal: tune.NewGoal(s.Levels, s.Thresholds), N: s.N, Capped: s.RelErr > 0,
		Directions: spec.Directions, OwnsNoise: spec.OwnsNoise,
	}, s.Proposal)
	s.Proposal, s.Spent = p, caller.Calls
	return s, err
}
