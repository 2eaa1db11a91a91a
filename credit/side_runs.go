package credit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/change"
	"github.com/tailrisk-go/tailrisk/credit/internal/revisit"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// longestSideRun bounds a fixed N, since a side run is neither cut into shards nor stored in part.
const longestSideRun = 2_000_000

// runSides makes the runs that follow the main one: the base of a stress, the changes that
// need runs of their own, and the later groups of what-ifs. Each result goes into f, and one
// that is there is not made again. Shards take turns.
func (l *laidOut) runSides(ctx context.Context, s Settings, f *profile) error {
	shard, turn := s.Shard, 0
	mine := func() bool {
		turn++
		return shard.K == 0 || (turn-1)%shard.K == shard.I-1
	}
	if s.Shard, s.Loss = (sampling.Shard{}), nil; s.RelErr == 0 {
		s.N = min(s.N, longestSideRun)
	}
	if f.Base != nil && mine() && f.Base.Levels == nil {
		if err := l.runBase(ctx, s, f.Base); err != nil {
			return err
		}
	}
	for k := range f.Changes {
		if c := &f.Changes[k]; c.apart != nil && mine() && c.pending() {
			if err := l.pairChange(ctx, s, c); err != nil {
				return err
			}
		}
	}
	rest := f.Changes
	for g, group := range l.groups {
		changes := rest[:len(group)]
		if rest = rest[len(group):]; g > 0 && mine() && slices.ContainsFunc(changes, changeProfile.pending) {
			if err := l.runGroup(ctx, s, g, changes); err != nil {
				return err
			}
		}
	}
	return nil
}

// runGroup fills in the changes of a later group of what-ifs, from a run like the main one.
func (l *laidOut) runGroup(ctx context.Context, s Settings, g int, changes []changeProfile) error {
	whatIfs, err := change.WhatIfs(l.Portfolio, l.groups[g]...)
	if err != nil {
		return err
	}
	own := &laidOut{Portfolio: l.Portfolio, saver: l.saver}
	if err := own.compile(whatIfs, nil, "", s.Method); err != nil {
		return err
	}
	s.Seed ^= uint64(g) << 48
	var drawn []int // those that are outputs
	for k, c := range own.changes {
		switch {
		case !changes[k].pending():
		case c.apart == nil:
			drawn = append(drawn, k)
		default:
			changes[k] = c
			err := own.pairChange(ctx, s, &changes[k])
			if changes[k].apart = nil; err != nil {
				return err
			}
		}
	}
	if drawn == nil {
		return nil
	}
	sample, err := s.draw(ctx, own.model.Spec(), nil, nil)
	if err != nil {
		return err
	}
	err = stream.RunBlocks(context.Background(), s.workers(), len(drawn), func(_ context.Context, _, i int) (err error) {
		changes[drawn[i]], err = own.changes[drawn[i]].settled(own.exact.GreatestLoss, sample, s)
		return err
	})
	return cmp.Or(err, l.saver.note(ctx))
}

// settled returns c with its figures in place of its output.
func (c changeProfile) settled(greatest float64, sample *sampling.Sample, s Settings) (changeProfile, error) {
	d, err := c.since(unchanged(greatest), sample, s.Levels, s.confidence())
	c.Output = ""
	for k := 0; k < len(d.Levels) && err == nil; k++ {
		c.Paired = append(c.Paired, revisit.Price{VaR: d.Levels[k].VaR, ES: d.Levels[k].ES})
	}
	return c, err
}

// adopt takes the results of side runs that f lacks from another profile of the same run.
func (f *profile) adopt(other *profile) {
	if f.Base != nil && f.Base.Levels == nil && other.Base != nil {
		f.Base = other.Base
	}
	adoptChanges(f.Changes, other.Changes)
	if f.Deals == nil {
		f.Deals = other.Deals
	}
}

func adoptChanges(own, others []changeProfile) {
	for k := 0; k < len(own) && len(own) == len(others); k++ {
		if c, other := &own[k], others[k]; c.Output == "" && c.Paired == nil && other.Paired != nil {
			c.Exposure, c.ExpectedLoss, c.Paired = other.Exposure, other.ExpectedLoss, other.Paired
		}
		adoptChanges(own[k].Steps, others[k].Steps)
	}
}

// pending reports whether any side run is still to be made.
func (f *profile) pending() bool {
	return f.Base != nil && f.Base.Levels == nil || slices.ContainsFunc(f.Changes, changeProfile.pending)
}

// aimedAt reports whether all the levels are among the run's own.
func aimedAt(sample *sampling.Sample, levels []float64) bool {
	own := sample.Origin().Levels
	return !slices.ContainsFunc(levels, func(p float64) bool { return !slices.Contains(own, p) })
}

// whyNoSideRun says why a report lacks the figures of one.
func whyNoSideRun(sample *sampling.Sample, aimed bool) error {
	if !aimed {
		return fmt.Errorf("they had runs of their own, so they are known only at the levels %v", sample.Origin().Levels)
	}
	return errors.New("their own runs were cut short, or are in another shard")
}

// continued returns a Progress that counts the scenarios of each further run on from the last.
func continued(show func(sampling.Progress)) func(sampling.Progress) {
	if show == nil {
		return nil
	}
	before, last := 0, 0
	return func(now sampling.Progress) {
		if now.Done < last {
			before += last
		}
		last, now.Done, now.Total = now.Done, before+now.Done, before+now.Total
		show(now)
	}
}
