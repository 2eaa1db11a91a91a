package sampling

import (
	"context"
	"errors"
	"fmt"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/internal/tune"
)

// untried reports whether the run would trust a proposal that may not suit its
// model: one that was tuned for some other run, or any under RelErr, which
// would stop before a missed region could show.
func (s Settings) untried(outputs int) bool {
	p := s.Proposal
	if s.Resume != nil && s.Resume.record.Spent == 0 {
		return false // the run began without a trial
	}
	return p != nil && len(p.Components) > 0 && s.Spent == 0 && s.N >= tune.LeastN*max(outputs, 1) && (p.Fingerprint != "" || s.RelErr > 0)
}

// audited returns s after a search for parts of the tail that its proposal
// misses. They are added to the proposal, and the search's calls are Spent.
func (s Settings) audited(ctx context.Context, spec Spec) (Settings, error) {
	p := s.Proposal.clone()
	if _, _, _, err := p.sources(spec.Dim + pilot.Inputs(p.Noise)); err != nil {
		return s, nil // the run reports it
	}
	given := tune.Result{Defensive: p.Defensive, Noise: p.Noise, Targets: p.Targets, Warnings: p.Warnings, Centres: p.Centres}
	for _, c := range p.Components {
		given.Components = append(given.Components, mixture.Component(c))
	}
	caller := &pilot.Pilot{Model: spec.model(), Streams: stream.Family{Seed: s.Seed, Source: s.Source}, Workers: s.Workers}
	task := tune.Task{
		Pilot: caller, Goal: tune.NewGoal(s.Levels, s.Thresholds), N: max(tune.Share(s.N, len(spec.Outputs)-spec.Followers), tune.LeastN), Capped: s.RelErr > 0,
		Directions: spec.Directions, OwnsNoise: spec.OwnsNoise,
	}
	r, err := tune.Audit(ctx, task, given)
	if task.N = s.N; err == nil {
		r, err = tune.Widen(ctx, task, spec.model(), len(spec.Outputs), spec.Followers, r)
	}
	s.Proposal, s.Spent = p, caller.Calls

	// The search goes further out than the proposal does, so the run may still work.
	if failed := (*DrawError)(nil); errors.As(err, &failed) && ctx.Err() == nil {
		p.Warnings = append(p.Warnings, ci.Warning{Code: ci.Unsettled, Message: fmt.Sprintf(
			"the proposal could not be tried against the model, which failed far out in its inputs (%v): part of the tail may be missed", failed.Err)})
		return s, nil
	}
	if err != nil {
		return s, err
	}
	if more := pilot.Inputs(r.Noise) - pilot.Inputs(p.Noise); more != 0 {
		p.Direction = nil
	}
	p.Components, p.Defensive, p.Noise, p.Targets, p.Warnings = nil, r.Defensive, r.Noise, r.Targets, r.Warnings
	p.Centres, p.Further = r.Centres, r.Further
	for _, c := range r.Components {
		p.Components = append(p.Components, Component(c))
	}
	return s, nil
}
