package tune

import (
	"context"
	"errors"
	"fmt"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/sampling/models"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// Rematch returns the sites of a proposal under the names that they have in the task's model.
// It serves a run that is too small for [Reuse].
func Rematch(ctx context.Context, task Task, sites []proposals.Site) ([]proposals.Site, error) {
	t, err := newTuner(ctx, task, sites)
	if err != nil {
		return nil, err
	}
	return t.noise.Sites[:len(sites)], nil
}

// Reuse searches for parts of the tail that a proposal misses, which may have been tuned
// for another model, and returns a copy with them added. Its ladders are found afresh.
// The task is that of the whole run.
func Reuse(ctx context.Context, task Task, p *proposals.Proposal) (*proposals.Proposal, error) {
	p = p.Clone()
	model, first := task.Pilot.Spec, task
	first.N = max(Share(task.N, model.Tails()), LeastN)
	r, err := Audit(ctx, first, Result{Proposal: *p})
	if err == nil {
		r, err = Widen(ctx, task, model, len(model.Outputs), model.Followers, r)
	}
	// The search goes further out than the proposal does, so the run may still work.
	if failed := (*models.DrawError)(nil); errors.As(err, &failed) && ctx.Err() == nil {
		p.Warnings = append(p.Warnings, ci.Warning{Code: ci.Unsettled, Message: fmt.Sprintf(
			"the proposal could not be tried against the model, which failed far out in its inputs (%v): part of the tail may be missed", failed.Err)})
		return p, nil
	}
	if err != nil {
		return nil, err
	}
	if proposals.NoiseInputs(r.Noise) != proposals.NoiseInputs(p.Noise) {
		p.Direction = nil
	}
	p.Components, p.Defensive, p.Noise = r.Components, r.Defensive, r.Noise
	p.Targets, p.Warnings, p.Centres, p.Further = r.Targets, r.Warnings, r.Centres, r.Further
	if (p.Ladders != nil || Unsettled(p)) && p.Screen == nil {
		_, err = Cover(ctx, task, model, Coverage{Cap: task.N}, p)
	}
	return p, err
}
