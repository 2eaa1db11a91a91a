package credit

import (
	"cmp"
	"context"
	"slices"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/change"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/credit/internal/revisit"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A side is a book before or after a change, which gets a run of its own. A run can bend
// the noise toward only one book's tail, and a stored one has no way to lean elsewhere.
type side struct {
	book     *book.Book
	exact    book.Exact
	exposure float64
	number   uint64       // 0 for the base
	run      *revisit.Run // nil until it is needed
}

func newSide(family *book.Family, p *portfolio.Portfolio, number int) (*side, error) {
	b, exact, err := family.Book(p)
	return &side{book: b, exact: exact, exposure: exposureOf(p.Exposures), number: uint64(number)}, err
}

// sidesOf returns the book after each change that needs one, and nil for the others. The
// steps of a comparison, from firstStep on, have all or none.
func (l *laidOut) sidesOf(all []change.Change, firstStep int, method Method) ([]*side, error) {
	sides := make([]*side, len(all))
	if method == Crude {
		return sides, nil
	}
	l.base = &side{book: l.book, exact: l.exact, exposure: exposureOf(l.Exposures)}
	lumpy, lumpyStep := reduce.Lumpy(l.book), false
	for k, c := range all {
		var err error
		switch like := slices.IndexFunc(all[:k], c.Like); {
		case c.Like(change.Change{}):
			sides[k] = l.base
		case like >= 0 && sides[like] != nil:
			sides[k] = sides[like]
		default:
			if sides[k], err = newSide(l.family, l.With(c.Rows(l.Portfolio)), k+1); err != nil {
				return nil, err
			}
		}
		needed := lumpy || reduce.Lumpy(sides[k].book)
		if lumpyStep = lumpyStep || needed && k >= firstStep; !needed && k < firstStep {
			sides[k] = nil
		}
	}
	if !lumpyStep {
		clear(sides[firstStep:])
	}
	return sides, nil
}

// pairChange works out one that has sides, and lets their runs go.
func (l *laidOut) pairChange(ctx context.Context, s Settings, c *changeProfile) (err error) {
	if c.Paired == nil {
		if c.Paired, err = s.pair(ctx, l.base, c.apart); err != nil {
			return err
		}
	}
	last := l.base
	for j := range c.Steps {
		step := &c.Steps[j]
		if step.Paired == nil {
			if step.Paired, err = s.pair(ctx, last, step.apart); err == nil {
				err = l.saver.note(ctx)
			}
			if err != nil {
				return err
			}
		}
		last = step.apart
	}
	if c.apart != l.base {
		c.apart.run = nil
	}
	return l.saver.note(ctx)
}

// pair returns the change from one side to another at each level. Each has half the run's scenarios.
func (s Settings) pair(ctx context.Context, from, to *side) ([]revisit.Price, error) {
	const least, most = 10_000, 1 << 20
	confidence := s.confidence()
	if from == to {
		return slices.Repeat([]revisit.Price{{VaR: ci.Estimate{Confidence: confidence}, ES: ci.Estimate{Confidence: confidence}}}, len(s.Levels)), nil
	}
	for _, x := range []*side{from, to} {
		if x.run != nil {
			continue
		}
		seed := s.Seed ^ (x.number+1)<<40 // the runs must be independent
		model := reduce.New(x.book, x.exact, portfolio.Partition{}, reduce.Variants{})
		sample, err := adaptive.Run(ctx, sampling.New(model.Spec()), adaptive.Settings{
			N: min(max(cmp.Or(s.N, setting.DefaultN)/2, least, 2000*x.book.Years), most), Levels: s.Levels, Seed: seed, Workers: s.Workers, Confidence: confidence, Source: s.Source, Progress: s.Progress,
		})
		if err != nil {
			return nil, err
		}
		x.run = &revisit.Run{Sample: sample, Model: model, Factors: &x.book.Factors, Confidence: confidence}
	}
	return revisit.Pair(ctx, *from.run, *to.run, s.Levels)
}
