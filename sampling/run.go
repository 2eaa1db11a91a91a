package sampling

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/blocks"
)

// Run draws a sample of the model's losses: crudely, unless the settings give
// a proposal.
//
// If ctx ends or the model fails, Run returns the error and, if at least two
// blocks were finished, a sample of those, whose estimates warn that it is
// partial.
func Run(ctx context.Context, model Model, settings Settings) (*Sample, error) {
	spec, err := SpecOf(model)
	if err != nil {
		return nil, err
	}
	aimed := settings.Level != 0 || len(settings.Levels) > 0 || settings.Proposal != nil && len(settings.Proposal.Levels) > 0
	if settings, err = settings.resolve(spec); err != nil {
		return nil, err
	}
	d, err := newDrawer(spec, settings)
	if err != nil {
		return nil, err
	}
	r := &run{drawer: d, settings: settings, aimed: aimed, progress: Progress{Done: settings.Spent, Total: settings.N}}
	return r.complete(ctx)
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

// A run is the state of one call of Run.
type run struct {
	drawer   *drawer
	settings Settings
	aimed    bool     // the levels were asked for, and are not just the default
	blocks   []*block // the finished ones, in order

	mu       sync.Mutex
	progress Progress
}

// wave bounds the draws that are laid out at once.
const wave = 64 * maxSections * maxBlock

func (r *run) complete(ctx context.Context) (*Sample, error) {
	l, goal := newLayout(r.settings), r.settings.RelErr
	more := l.left
	if goal > 0 {
		more = 1
	}
	for {
		for end := l.drawn + more; l.drawn < end; {
			if err := r.draw(ctx, l.rounds(min(end-l.drawn, wave))); err != nil {
				return r.partial(), err
			}
		}
		s := r.sample()
		if goal == 0 {
			return s, nil
		}
		reached, err := s.precision(r.settings.Thresholds)
		switch {
		case err != nil || reached <= goal:
			return s, err
		case l.left == 0:
			s.warn(ci.RelErrNotReached, fmt.Sprintf("the run stopped at its cap of %d calls before it could vouch for ±%.2g%%: raise N or RelErr", r.settings.N, 100*goal))
			return s, nil
		}
		// Go most of the way to the projected need, which is itself uncertain.
		// Each check is a chance to stop on a standard error that is too small,
		// so they are kept few.
		drawn := float64(l.drawn)
		need := math.Min(drawn*(reached/goal)*(reached/goal), drawn+float64(l.left))
		more = min(int(max(min(0.9*need, 16*drawn)-drawn, drawn/4)), l.left)
		r.progress.Total, r.progress.RelErr = r.settings.Spent+int(min(need, 1<<62)), reached
	}
}

// draw adds the blocks of spans, or those of them that finish before an error.
func (r *run) draw(ctx context.Context, spans []span) error {
	last := spans[len(spans)-1]
	r.progress.Total = max(r.progress.Total, last.first+last.tail+last.mean)
	done := make([]*block, len(spans))
	err := blocks.Run(ctx, r.settings.Workers, len(spans), func(ctx context.Context, worker, i int) (err error) {
		if done[i], err = r.drawer.block(ctx, worker, spans[i]); err == nil && r.settings.Progress != nil {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.progress.Done += spans[i].tail + spans[i].mean
			r.settings.Progress(r.progress)
		}
		return err
	})
	r.blocks = append(r.blocks, slices.DeleteFunc(done, func(b *block) bool { return b == nil })...)
	return err
}

func (r *run) sample() *Sample {
	s := &Sample{
		blocks:     r.blocks,
		drawer:     r.drawer.idle(r.drawer.grid),
		spent:      r.settings.Spent,
		levels:     r.settings.Levels,
		confidence: r.settings.Confidence,
		aimed:      r.aimed,
		greatest:   r.drawer.spec.Max,
		knownMean:  r.drawer.spec.Mean,
		tilted:     r.settings.Proposal.tilted(),
	}
	if p := r.settings.Proposal; p != nil {
		s.warnings = slices.Clone(p.Warnings)
	}
	return s.index(newLayout(r.settings).sections)
}

func (r *run) partial() *Sample {
	if len(r.blocks) < 2 {
		return nil
	}
	s := r.sample()
	s.warn(ci.Partial, fmt.Sprintf("the run ended early, after %d calls: run it to the end before relying on it", s.N()))
	return s
}

// precision returns the widest relative half-width among the figures that
// RelErr governs. It is infinite while any of them rests on too few draws.
func (s *Sample) precision(thresholds []float64) (float64, error) {
	var worst float64
	note := func(e ci.Estimate, err error) error {
		worst = max(worst, e.RelErr())
		if hasCode(e.Warnings, ci.FewTailPoints) {
			worst = math.Inf(1)
		}
		return err
	}
	for _, p := range s.levels {
		if err := note(s.ES(p)); err != nil {
			return 0, err
		}
	}
	for _, x := range thresholds {
		if err := note(s.TailProb(x)); err != nil {
			return 0, err
		}
	}
	return worst, nil
}
