package sampling

import (
	"context"
	"encoding/json"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// newPlan fixes all that the blocks of a run depend on. Aimed says that its levels were asked for.
func newPlan(ctx context.Context, spec Spec, s Settings, aimed bool) (store.Plan, error) {
	p := store.Plan{
		Model:     store.ModelOf(spec),
		Generator: store.Generator{Platform: store.Platform(), Seed: s.Seed, Source: sourceMark(s)},
		Law:       store.Law{Tilted: tilted(s.Proposal)},
		Goal: store.Goal{
			Levels: s.Levels, Thresholds: slices.Clone(s.Thresholds), Aimed: aimed,
			Confidence: s.Confidence, RelErr: s.RelErr, RelErrOf: int(s.RelErrOf),
		},
		Size: store.Size{N: s.N, Spent: s.Spent, BlockCount: s.Blocks, MeanShare: s.MeanShare, Period: min(store.MaxSections, (s.N-s.Spent)/2)},
	}
	p.OneStream = s.Resume != nil && s.Resume.record.OneStream
	if s.Proposal != nil {
		p.OwnDraw, p.Collected = s.Proposal.Draw != nil, s.Proposal.Screen != nil
	}
	if p.Collected { // a screen wants a few draws to a section
		p.Period = min(p.Period, max((s.N-s.Spent)/4, 8))
	}
	p = withProposal(p, s.Proposal)
	if s.Proposal == nil {
		return p, nil
	}
	for _, l := range s.Proposal.Ladders {
		p.ClimbShare += l.Share
	}
	// Steered noise leaves the model other inputs than the proposal's, and a ladder picks its noise.
	if len(s.Proposal.Noise)+len(s.Proposal.Ladders) > 0 {
		return p, nil
	}
	c := spec.Conditional
	p.PartMeans = c.PartMeans && p.AllParts() == len(p.Parts)
	if c.SketchSuffices && c.Lines {
		p.FirstBlock = firstBlock(s.RelErr)
	}
	var err error
	p.Knots, err = knotsOf(ctx, spec, s)
	return p, err
}

// firstBlock returns the size of the first blocks for a model that has no region
// to be missed, and little noise left.
func firstBlock(relErr float64) int {
	switch {
	case relErr >= 0.003:
		return 16
	case relErr >= 0.001:
		return 32
	}
	return 64
}

// sourceMark tells one generator from another, by its first output.
func sourceMark(s Settings) uint64 {
	return stream.Family{Seed: s.Seed, Source: s.Source}.Rand(stream.Tail, 0).Uint64()
}

// withProposal returns p with the proposal's stored form and its targets.
func withProposal(p store.Plan, proposal *Proposal) store.Plan {
	if proposal != nil {
		storable := *proposal
		storable.Draw = nil
		p.Proposal, _ = json.Marshal(storable) // a run checks its numbers
		p.Targets, p.FurtherTargets = slices.Clone(proposal.Targets), nil
		for _, a := range proposal.Further {
			p.FurtherTargets = append(p.FurtherTargets, slices.Clone(a.Targets))
		}
	}
	return p
}
