package sampling

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling/internal/estimate"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// A Contribution is one part's share of the risk, by Euler's allocation. Over
// all parts, the values add up to the sample's VaR and ES.
type Contribution struct {
	Name string
	// VaR is E[part | L = VaR]. Unless many draws fall on VaR exactly, it is an
	// average over the nearest losses, adjusted to the total.
	VaR ci.Estimate
	// ES is the mean of the part over the tail, where an atom at VaR counts for
	// as much of it as lies in the tail.
	ES ci.Estimate
}

// Contributions allocates VaR and ES at p to the Parts of the model's [Spec],
// in their order.
//
// A sample keeps what this needs for every level if it is small, and otherwise
// for the levels that its proposal was tuned for. In any other case the draws
// are replayed, which calls the model as often again.
func (s *Sample) Contributions(ctx context.Context, p float64) ([]Contribution, error) {
	if s.empty() {
		return nil, estimate.ErrEmpty
	}
	each := make([]int, len(s.record.Parts))
	for j := range each {
		each[j] = j
	}
	return s.GroupedContributions(ctx, p, s.record.Parts, each)
}

// GroupedContributions is [Sample.Contributions] for groups of parts, where part j
// lies in the group names[groupOf[j]]. So one run serves several breakdowns.
func (s *Sample) GroupedContributions(ctx context.Context, p float64, names []string, groupOf []int) ([]Contribution, error) {
	if s.empty() {
		return nil, estimate.ErrEmpty
	}
	if len(s.record.Parts) == 0 {
		return nil, errors.New("sampling: the loss has no parts: name them in the model's Spec.Parts")
	}
	if len(groupOf) != len(s.record.Parts) || slices.Min(groupOf) < 0 || slices.Max(groupOf) >= len(names) {
		return nil, fmt.Errorf("sampling: groupOf has %d entries, want an index of the %d names for each of %d parts", len(groupOf), len(names), len(s.record.Parts))
	}
	shares, err := s.figures().Shares(p, len(names), groupOf, func(g *store.Grid) ([]*store.Block, error) { return s.replay(ctx, g) })
	var out []Contribution
	for j, share := range shares {
		out = append(out, Contribution{names[j], share.VaR, share.ES})
	}
	return out, err
}

// replayable reports whether what chose the sample's inputs is still at hand.
func (s *Sample) replayable() bool { return !s.record.Collected || s.law != nil && s.law.Screen != nil }

// replay draws the sample's blocks again, with their parts summed on g.
func (s *Sample) replay(ctx context.Context, g *store.Grid) ([]*store.Block, error) {
	if !s.replayable() {
		return nil, errors.New("sampling: the sample kept no parts near this level, and its draws came from a sampler that adapted as it went, so they cannot be replayed: aim the run at this level, or freeze its proposal")
	}
	if s.drawer == nil {
		return nil, errors.New("sampling: the stored sample kept no parts near this level: give it its model, by Extend with n = 0, to replay the draws")
	}
	d, again := s.drawer.idle(), make([]*store.Block, len(s.record.Blocks))
	d.parts = make([]*store.Grid, len(d.parts))
	d.parts[s.output], d.bins = g, cmp.Or(s.whole, s).record.BinGrid
	if err := d.climb(ctx, spansOf(s.record.Blocks), nil); err != nil {
		return nil, err
	}
	return again, stream.RunBlocks(ctx, len(d.workers), len(again), func(ctx context.Context, worker, i int) (err error) {
		sp := s.record.Blocks[i].Span
		sp.Mean = 0
		b, err := d.block(ctx, worker, sp)
		if err != nil {
			return err
		}
		again[i] = b.Output(s.output)
		if !(slices.Equal(again[i].Loss, s.record.Blocks[i].Loss) && slices.Equal(again[i].Bins, s.record.Blocks[i].Bins)) {
			err = fmt.Errorf("sampling: block %d gave other losses when replayed: the model must depend only on its inputs and its rng", sp.Number)
		}
		return err
	})
}
