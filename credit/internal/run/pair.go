package run

import (
	"cmp"
	"context"

	"github.com/tailrisk-go/tailrisk/credit/internal/compile"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/internal/revisit"
	"github.com/tailrisk-go/tailrisk/internal/setting"
)

// A pairer compares books that each get a run of their own.
type pairer struct {
	settings Settings
	saver    *saver
	before   *compile.Book // the unchanged one
	runs     map[*compile.Book]revisit.Run
}

func (r *runner) newPairer(s Settings, before *compile.Book) *pairer {
	return &pairer{s, r.saver, before, map[*compile.Book]revisit.Run{}}
}

// fill gives the record of a change, and of its steps, the prices that they lack.
func (p *pairer) fill(ctx context.Context, figures *record.Change, c compile.Change) (err error) {
	if !figures.Pending() {
		return nil
	}
	defer p.forget(c.After)
	if figures.Paired == nil {
		if figures.Paired, err = p.pair(ctx, p.before, c.After); err != nil {
			return err
		}
	}
	from := p.before
	for j, to := range c.AfterSteps {
		if step := &figures.Steps[j]; step.Paired == nil {
			if step.Paired, err = p.pair(ctx, from, to); err != nil {
				return err
			}
			if err := p.saver.note(ctx); err != nil {
				return err
			}
		}
		from = to
	}
	return p.saver.note(ctx)
}

// pair returns the change from one book to another at each level.
func (p *pairer) pair(ctx context.Context, from, to *compile.Book) ([]record.Price, error) {
	if from == to {
		return revisit.NoChange(len(p.settings.Levels), p.settings.confidence()), nil
	}
	first, err := p.runOf(ctx, from)
	if err != nil {
		return nil, err
	}
	second, err := p.runOf(ctx, to)
	if err != nil {
		return nil, err
	}
	return revisit.Pair(ctx, first, second, p.settings.Levels)
}

// runOf returns that of a book, which has half the main run's scenarios.
func (p *pairer) runOf(ctx context.Context, b *compile.Book) (revisit.Run, error) {
	const least, leastForEachYear, most = 10_000, 2000, 1 << 20
	if run, ok := p.runs[b]; ok {
		return run, nil
	}
	s, model := p.settings, b.Model()
	n := min(max(cmp.Or(s.N, setting.DefaultN)/2, least, leastForEachYear*b.Years), most)
	sample, err := s.drawShort(ctx, model.Spec(), n, uint64(b.Number+1)<<40)
	if err != nil {
		return revisit.Run{}, err
	}
	p.runs[b] = revisit.Run{Sample: sample, Model: model, Confidence: s.confidence()}
	return p.runs[b], nil
}

// forget frees the run of a changed book.
func (p *pairer) forget(b *compile.Book) {
	if b != p.before {
		delete(p.runs, b)
	}
}
