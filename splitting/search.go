package splitting

import (
	"context"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	calls "github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// searchShare is the most of the calls that the search may take. It adds up to
// an eighth to the error.
const searchShare = 0.2

// search looks for the regions of the tail as package adaptive does, and so
// also for those that no slope leads to, which a ladder would miss. Chains then
// leap between them. Noise that drives the tail becomes inputs, to be shaken.
// It returns the warnings that bear on the run.
func (e *engine) search(ctx context.Context, goal tune.Goal) (warnings []ci.Warning, err error) {
	s := e.settings
	n := int(2 * searchShare * float64(s.N))
	if !s.leaps() || n < tune.LeastN {
		return nil, nil
	}
	p := e.caller
	r, err := tune.Learn(ctx, tune.Task{Pilot: p, Goal: goal, N: n, Capped: s.RelErr > 0, Rough: true, Directions: e.spec.Directions, OwnsNoise: e.spec.OwnsNoise})
	if err != nil {
		return nil, err
	}
	e.calls, e.model, e.seen = p.Calls, calls.Steered(e.model, r.Noise), r.Seen
	e.found, e.hidden = r.Proposal.Clone(), r.Hidden
	// Where the slope leads to the whole tail, leaps to it only dilute the other
	// moves. So would those to the wide component, which only bounds the weights.
	if r.Hidden {
		e.regions = slices.DeleteFunc(r.Components, func(c proposals.Component) bool { return c.Limit > 0 })
	}
	// Chains find their own way where tuning did not settle.
	return slices.DeleteFunc(r.Warnings, func(w ci.Warning) bool { return w.Code == ci.Unsettled }), nil
}

// compareWithSearch warns if the chains found less of the tail than the search saw.
func (e *engine) compareWithSearch(s *Sample) {
	if p, _ := s.TailProb(e.seen.Loss); p.Hi < e.seen.Least {
		s.warn(ci.Unsettled, fmt.Sprintf(
			"a search put the probability beyond %.6g at %.2g or more, but the chains found %.2g, so they missed part of the tail: use package adaptive", e.seen.Loss, e.seen.Least, p.Value))
	}
}
