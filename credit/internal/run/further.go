package run

import (
	"cmp"
	"context"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/internal/revisit"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// longestFurtherRun bounds a fixed N, since a further run is neither cut into shards nor stored in part.
const longestFurtherRun = 2_000_000

// runFurther makes the runs that follow the main one: the base of a stress, the changes that
// need runs of their own, and the later groups of what-ifs. Each result goes into the record,
// and one that is there is not made again. Shards take turns.
func (r *runner) runFurther(ctx context.Context) error {
	s := r.settings
	s.Shard, s.Loss = sampling.Shard{}, nil
	if s.RelErr == 0 {
		s.N = min(s.N, longestFurtherRun)
	}
	var tasks []func() error
	if r.Record.Base != nil {
		tasks = append(tasks, func() error { return r.runBase(ctx, s) })
	}
	pairs := r.newPairer(s, r.Plan.Book)
	for k, c := range r.Plan.Changes {
		if c.After != nil {
			tasks = append(tasks, func() error { return pairs.fill(ctx, &r.Record.Changes[k], c) })
		}
	}
	rest := r.Record.Changes
	for g, size := range r.Plan.GroupSizes() {
		changes := rest[:size]
		rest = rest[size:]
		if g > 0 {
			tasks = append(tasks, func() error { return r.runGroup(ctx, s, g, changes) })
		}
	}
	for turn, task := range tasks {
		if shard := r.settings.Shard; shard.K > 0 && turn%shard.K != shard.I-1 {
			continue
		}
		if err := task(); err != nil {
			return err
		}
	}
	return nil
}

// runBase fills in the base of a stress.
func (r *runner) runBase(ctx context.Context, s Settings) error {
	if !r.Record.Base.Pending() {
		return nil
	}
	base, err := r.Plan.Unstressed()
	if err != nil {
		return err
	}
	sample, err := s.draw(ctx, base.Model.Spec())
	if err != nil {
		return err
	}
	levels, err := revisit.Measures(sample, s.Levels)
	if err != nil {
		return err
	}
	r.Record.Base = &record.Base{ExpectedLoss: base.Book.Exact.ExpectedLoss, Levels: levels}
	return r.saver.note(ctx)
}

// runGroup fills in the changes of a later group of what-ifs, from a run like the main one.
func (r *runner) runGroup(ctx context.Context, s Settings, g int, changes []record.Change) error {
	if !slices.ContainsFunc(changes, record.Change.Pending) {
		return nil
	}
	group, err := r.Plan.Group(g)
	if err != nil {
		return err
	}
	s.Seed ^= uint64(g) << 48
	pairs := r.newPairer(s, group.Book)
	var drawn []int // the changes that are outputs
	for k, c := range group.Changes {
		switch {
		case !changes[k].Pending():
		case c.After == nil:
			drawn = append(drawn, k)
		default:
			changes[k] = c.Change
			if err := pairs.fill(ctx, &changes[k], c); err != nil {
				return err
			}
		}
	}
	if drawn == nil {
		return nil
	}
	sample, err := s.draw(ctx, group.Model.Spec())
	if err != nil {
		return err
	}
	before := revisit.Unchanged(group.Book.Exact.GreatestLoss)
	err = stream.RunBlocks(context.Background(), s.Workers, len(drawn), func(_ context.Context, _, i int) (err error) {
		c := group.Changes[drawn[i]].Change
		c.Paired, err = revisit.Difference(sample, before, c, s.Levels, s.confidence())
		c.Output = "" // the group's sample is not kept
		changes[drawn[i]] = c
		return err
	})
	return cmp.Or(err, r.saver.note(ctx))
}
