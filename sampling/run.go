package sampling

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// Run draws a sample of the model's losses: crudely, unless the settings give
// a proposal. One that was tuned for another run, or any mixture under RelErr,
// is first tried against the model, and extended where it misses the tail.
//
// If ctx ends or the model fails, Run returns the error and, if at least two
// blocks were finished, a sample of those, whose estimates warn that it is
// partial.
func Run(ctx context.Context, model Model, settings Settings) (*Sample, error) {
	spec, err := SpecOf(model)
	if err != nil {
		return nil, err
	}
	r, err := newRun(ctx, spec, settings, true)
	if err != nil {
		return nil, err
	}
	if settings.RelErr > 0 {
		return r.end(r.untilPrecise(ctx))
	}
	if err := r.fixed(ctx); err != nil || settings.Cap == 0 {
		return r.end(err)
	}
	return r.end(r.untilSettled(ctx))
}

// RunFunc samples from a scheme of your own, which returns a loss with the
// logarithm of its likelihood ratio. It is called concurrently.
//
// The settings must not have a Proposal. No draws are spent on the mean; for
// economic capital, give [EC] a crude sample too.
func RunFunc(ctx context.Context, draw func(rng *rand.Rand) (loss, logRatio float64), settings Settings) (*Sample, error) {
	if settings.Proposal != nil {
		return nil, errors.New("sampling: Proposal is set, but RunFunc draws for itself")
	}
	settings.SkipMean, settings.Proposal = true, &Proposal{Draw: func([]float64, *rand.Rand) float64 { return 0 }}
	return Run(ctx, New(Spec{BatchSize: 1, NewEvaluator: func() (Evaluator, error) {
		return func(_ context.Context, b *Batch) error {
			b.Loss[0], b.LogRatio[0] = draw(b.Rand)
			return nil
		}, nil
	}}), settings)
}

// Extend returns the sample with n more draws from its own proposal. The model
// must be the one that it came from, which a few calls check. With n = 0 it
// only gives a stored sample its model back, so that [Sample.Contributions] can
// replay the draws.
func (s *Sample) Extend(ctx context.Context, model Model, n int) (*Sample, error) {
	spec, err := SpecOf(model)
	switch {
	case err != nil:
		return nil, err
	case s.empty() || s.record.Imported || s.record.OwnDraw && s.drawer == nil:
		return nil, errors.New("sampling: the sample has no proposal to draw from: it is empty or imported, or its Proposal.Draw could not be stored")
	case s.record.Excerpt:
		return nil, errors.New("sampling: the sample is one output of a run: extend the sample that it came from")
	case n != 0 && (n < 2*s.record.Period || n > math.MaxInt-s.record.LaidOut.First):
		return nil, fmt.Errorf("sampling: n is %d, want 0 or at least %d", n, 2*s.record.Period)
	case n > 0 && !s.Complete():
		return nil, fmt.Errorf("sampling: the sample cannot be extended before it is complete: %s", s.record.Missing())
	}
	r := &run{contents: s.contents, settings: Settings{Seed: s.record.Seed, Workers: runtime.GOMAXPROCS(0)}}
	if s.drawer != nil {
		r.settings.Source, r.settings.Workers = s.drawer.streams.Source, len(s.drawer.workers)
	}
	r.record.Model, r.record.Blocks = store.ModelOf(spec), slices.Clone(s.record.Blocks)
	r.record.Knots, r.record.PartMeans, r.record.Probe = s.record.Knots, s.record.PartMeans, s.record.Probe
	if r.drawer, err = newDrawer(spec, r.record.Plan, r.law, r.settings.Source, r.settings.Workers); err != nil {
		return nil, err
	}
	r.record.Source, r.drawer.bins = sourceMark(r.settings), s.record.BinGrid
	if !s.record.Collected { // or else it has no draws that could be made again
		if r.record.Probe, err = r.drawer.probe(ctx, s.record.FirstSpan()); err != nil {
			return nil, err
		}
	}
	if err := r.record.Conflict(s.record.Plan); err != nil {
		return nil, fmt.Errorf("sampling: the sample cannot be extended: %w", err)
	}
	if n == 0 {
		return r.end(nil)
	}
	l := s.record.Layout()
	l.Next, r.record.Outcome, r.record.Shards = s.record.LaidOut, store.Finished, 0
	spans := l.Rounds(n, 0, s.record.AllParts())
	r.record.LaidOut = l.Next
	return r.end(r.draw(ctx, spans))
}

// A run is a sample in the making.
type run struct {
	contents
	settings Settings
	known    map[int]*store.Block // blocks that need not be drawn again

	mu       sync.Mutex
	progress Progress
	shown    int // the calls that the user has been told of
	clock    setting.Clock
	saved    time.Time // when Checkpoint was last called
}

// newRun returns a run with no blocks. It may first try the proposal against the model.
func newRun(ctx context.Context, spec Spec, s Settings, mayTry bool) (r *run, err error) {
	aimed := s.Level != 0 || len(s.Levels) > 0 || s.Proposal != nil && len(s.Proposal.Levels) > 0
	if s, err = s.resolve(spec); err != nil {
		return nil, err
	}
	if mayTry {
		if s, err = s.tried(ctx, spec); err != nil {
			return nil, err
		}
	}
	r = &run{settings: s, known: map[int]*store.Block{}, progress: Progress{Done: s.Spent, Total: s.N}}
	r.law, r.record.Shards = s.Proposal.Clone(), s.Shard.K
	if r.record.Plan, err = newPlan(ctx, spec, s, aimed); err != nil {
		return nil, err
	}
	r.drawer, err = newDrawer(spec, r.record.Plan, r.law, s.Source, s.Workers)
	return r, err
}

// end returns the sample of the finished blocks, unless an error left too few.
func (r *run) end(err error) (*Sample, error) {
	r.drawer = r.drawer.idle()
	if err != nil && r.record.RelErr > 0 {
		r.record.Outcome = store.CutShort
	}
	if err != nil && len(r.record.Blocks) < 2 {
		return nil, err
	}
	return r.index(), err
}

// resume takes over the blocks of an earlier try at the same run. A shard or a
// resumed run calls the model for one batch, to be sure of which model it is.
func (r *run) resume(ctx context.Context) (err error) {
	earlier := r.settings.Resume
	if earlier == nil && r.record.Shards == 0 {
		return nil
	}
	if r.record.Probe, err = r.drawer.probe(ctx, r.record.FirstSpan()); err != nil || earlier == nil {
		return err
	}
	if err := r.record.Conflict(earlier.record.Plan); err != nil {
		return fmt.Errorf("sampling: Resume is from another run: %w", err)
	}
	for _, b := range earlier.record.Blocks {
		r.known[b.Number] = b
	}
	return nil
}

// fixed draws N, or its shard of them.
func (r *run) fixed(ctx context.Context) error {
	if err := r.resume(ctx); err != nil {
		return err
	}
	spans := r.record.Spans()
	r.record.LaidOut = store.Span{Number: len(spans), First: r.record.N}
	if slices.ContainsFunc(spans, func(sp store.Span) bool { return sp.Tail > store.RawBlock }) {
		// Every shard must cut its bins at the same edges, so each draws block 0.
		if err := r.climb(ctx, spans[:1]); err != nil {
			return err
		}
		scout, err := r.block(ctx, 0, spans[0])
		if err != nil {
			return err
		}
		if r.record.BinGrid, err = store.BinGrid(r.record.Plan, []*store.Block{scout}); err != nil {
			return err
		}
		r.known[0] = scout
	}
	if shard := r.settings.Shard; shard.K > 0 {
		spans = slices.DeleteFunc(spans, func(sp store.Span) bool { return store.ShardOf(sp, r.record.Spent, r.record.N, shard.K) != shard.I })
		r.progress.Total = r.record.Spent
		for _, sp := range spans {
			r.progress.Total += sp.Size()
		}
		if earlier := r.settings.Resume; earlier != nil && slices.ContainsFunc(earlier.record.Blocks, func(b *store.Block) bool { return !slices.Contains(spans, b.Span) }) {
			return fmt.Errorf("sampling: Resume has blocks that are not in shard %d of %d", shard.I, shard.K)
		}
	}
	return r.draw(ctx, spans)
}

func (r *run) block(ctx context.Context, worker int, sp store.Span) (*store.Block, error) {
	if b := r.known[sp.Number]; b != nil && b.Span == sp {
		return b, nil
	}
	return r.drawer.block(ctx, worker, sp)
}

// draw adds the blocks of spans, or those of them that finish before an error.
func (r *run) draw(ctx context.Context, spans []store.Span) (err error) {
	if r.record.BinGrid == nil && slices.ContainsFunc(spans, func(sp store.Span) bool { return sp.Tail > store.RawBlock }) {
		if r.record.BinGrid, err = store.BinGrid(r.record.Plan, r.record.Blocks); err != nil {
			return err
		}
	}
	r.drawer.bins = r.record.BinGrid
	for len(spans) > 0 {
		n := len(spans)
		if r.drawer.climbs != nil { // a round at a time, so that little is lost if the run ends early
			n = min(n, r.record.Period-spans[0].Number%r.record.Period)
		}
		if err := r.climb(ctx, spans[:n]); err != nil {
			return err
		}
		err := stream.RunBlocks(ctx, r.settings.Workers, n, func(ctx context.Context, worker, i int) error {
			b, err := r.block(ctx, worker, spans[i])
			if err != nil {
				return err
			}
			return r.add(b)
		})
		if err != nil {
			return cmp.Or(err, r.dropBroken())
		}
		spans = spans[n:]
	}
	return r.dropBroken()
}

// climb takes populations up the ladders for the blocks that are not known.
func (r *run) climb(ctx context.Context, spans []store.Span) error {
	unknown := slices.DeleteFunc(slices.Clone(spans), func(sp store.Span) bool { return r.known[sp.Number] != nil && r.known[sp.Number].Span == sp })
	return r.drawer.climb(ctx, unknown, func(calls int) error { return r.show(r.progress.Done + calls) })
}

// show tells the user that so many calls are done, unless more have been shown already.
func (r *run) show(done int) error {
	if r.settings.Progress == nil {
		return nil
	}
	now := r.progress
	r.shown = max(r.shown, done)
	now.Done, now.Left = r.shown, r.clock.Left(time.Now(), r.shown, now.Total)
	return setting.Call("sampling: Progress", func() { r.settings.Progress(now) })
}

// add takes in a finished block, and tells the user.
func (r *run) add(b *store.Block) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	at, _ := slices.BinarySearchFunc(r.record.Blocks, b.Number, func(c *store.Block, number int) int { return c.Number - number })
	r.record.Blocks = slices.Insert(r.record.Blocks, at, b)
	if b.Number == 0 {
		r.record.Probe = b.Hash(r.record.BatchSize)
	}
	r.progress.Done += b.Size()
	if err := r.show(r.progress.Done); err != nil {
		return err
	}
	// A checkpoint with fewer blocks than were resumed would lose work.
	if r.settings.Checkpoint == nil || len(r.record.Blocks) <= len(r.known) || time.Now().Before(r.saved.Add(checkpointGap)) {
		return nil
	}
	if r.breakdown() != nil { // a resumed run would not know of it
		return nil
	}
	start, snapshot := time.Now(), r.contents
	snapshot.record.Blocks, snapshot.drawer = slices.Clone(r.record.Blocks), nil
	var err error
	panicked := setting.Call("sampling: Checkpoint", func() { err = r.settings.Checkpoint(snapshot.index()) })
	r.saved = time.Now().Add(20 * time.Since(start)) // so that it takes at most 5% of the time
	return cmp.Or(panicked, err)
}

// checkpointGap is the least time between checkpoints.
const checkpointGap = 500 * time.Millisecond
