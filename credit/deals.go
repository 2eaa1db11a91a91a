package credit

import (
	"cmp"
	"context"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/credit/internal/revisit"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// revisiting returns the finished run, for further questions.
func (l *laidOut) revisiting(sample *sampling.Sample, s Settings, confidence float64) revisit.Run {
	return revisit.Run{Sample: sample, Model: l.model, Factors: &l.book.Factors, Confidence: confidence, Workers: s.workers()}
}

// addDeals prices the deals on the run's scenarios.
func (r *Report) addDeals(ctx context.Context, l *laidOut, sample *sampling.Sample, s Settings) error {
	var rows []portfolio.Exposure
	for _, d := range l.deals {
		rows = append(rows, d.New...)
	}
	family, err := l.family.Widened(l.With(rows))
	if err != nil {
		return err
	}
	books, changes := make([]revisit.Deal, len(l.deals)), make([]Change, len(l.deals))
	for k, d := range l.deals {
		b, exact, err := family.Book(l.With(d.New))
		if err == nil && d.Old != nil {
			books[k].Old, _, err = family.Book(l.With(d.Old))
		}
		if err != nil {
			return err
		}
		books[k].New, changes[k] = b, Change{Name: d.Name, Kind: "deal", Exposure: exposureOf(d.New), ExpectedLoss: exact.ExpectedLoss}
	}
	prices, err := l.revisiting(sample, s, r.Confidence).Price(ctx, &family.Factors, books, s.Levels)
	if err != nil {
		return err
	}
	if err := l.repriceLarge(ctx, family, books, prices, r, s); err != nil {
		return err
	}
	for k, c := range changes {
		for j, price := range prices[k] {
			own := r.Levels[j]
			price.VaR.Warnings, price.ES.Warnings = slices.Concat(own.VaR.Warnings, price.VaR.Warnings), slices.Concat(own.ES.Warnings, price.ES.Warnings)
			c.Levels = append(c.Levels, Measures{own.Level, price.VaR, price.ES, price.VaR.Plus(-c.ExpectedLoss)})
		}
		r.addChange(c)
	}
	return nil
}

// repriceLarge gives runs of their own to the pools that may move the tail to where the
// stored scenarios seldom are.
func (l *laidOut) repriceLarge(ctx context.Context, family *book.Family, books []revisit.Deal, prices [][]revisit.Price, r *Report, s Settings) (err error) {
	const large = 0.05 // of the capital
	least := slices.MinFunc(r.Levels, func(a, b LevelReport) int { return cmp.Compare(a.Level, b.Level) })
	s.Seed, s.N, s.Confidence = r.Seed, r.Scenarios, r.Confidence
	var base *side
	for k, d := range l.deals {
		if d.New[0].Copies() == 1 || books[k].New.Largest == 0 || reduce.StressLoss(books[k].New) <= large*least.EC.Value {
			continue
		}
		if base == nil {
			if base, err = newSide(family, l.Portfolio, 0); err != nil {
				return err
			}
		}
		with, err := newSide(family, l.With(slices.Concat(l.Exposures, d.New)), k+1)
		if err == nil {
			prices[k], err = s.pair(ctx, base, with)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
