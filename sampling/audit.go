package sampling

import (
	"context"

	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// tried returns s with a proposal that the run can trust.
func (s Settings) tried(ctx context.Context, spec Spec) (Settings, error) {
	if s.Proposal == nil {
		return s, nil
	}
	doubted, err := s.doubtsProposal(ctx, spec)
	proposal := *s.Proposal
	proposal.Witness, s.Proposal = "", &proposal // the run is the same, wherever it was tuned
	if err != nil || !doubted {
		return s, err
	}
	return s.audited(ctx, spec)
}

// doubtsProposal reports whether the proposal may not suit the model: it was tuned for some
// other run, or it is any under RelErr, which would stop before a missed region could show.
func (s Settings) doubtsProposal(ctx context.Context, spec Spec) (bool, error) {
	p := s.Proposal
	switch {
	case len(p.Components) == 0 || p.Witness == tune.JustTuned:
		return false, nil
	case s.tooFewToSearch(spec) && (p.Noise == nil || s.N-s.Spent < leastToMatch):
		return false, nil
	case s.Resume != nil && s.Resume.record.Spent == s.Spent: // the run began without a trial
		return false, nil
	case s.Spent == 0:
		return p.Fingerprint != "" || s.RelErr > 0, nil
	case p.Witness == "":
		return p.Fingerprint != "", nil
	}
	witness, err := tune.Witness(ctx, spec, s.N)
	return witness != p.Witness, err
}

// audited returns s after a search for parts of the tail that its proposal
// misses. They are added to the proposal, and the search's calls are Spent.
func (s Settings) audited(ctx context.Context, spec Spec) (Settings, error) {
	if _, err := sourcesOf(s.Proposal, spec.Dim+proposals.NoiseInputs(s.Proposal.Noise)); err != nil {
		return s, nil // the run reports it
	}
	caller := &pilot.Pilot{Spec: spec, Streams: stream.Family{Seed: s.Seed, Source: s.Source}, Workers: s.Workers}
	task := tune.Task{
		Pilot: caller, Goal: tune.NewGoal(s.Levels, s.Thresholds), N: s.N - s.Spent, Capped: s.RelErr > 0,
		Directions: spec.Directions, OwnsNoise: spec.OwnsNoise,
	}
	var err error
	if s.tooFewToSearch(spec) {
		s.Proposal.Noise, err = tune.Rematch(ctx, task, s.Proposal.Noise)
	} else {
		s.Proposal, err = tune.Reuse(ctx, task, s.Proposal)
	}
	s.Spent += caller.Calls
	return s, err
}

// leastToMatch is the fewest calls that leave room for a survey of the model's noise.
const leastToMatch = 50

func (s Settings) tooFewToSearch(spec Spec) bool { return s.N-s.Spent < tune.LeastN*spec.Tails() }
