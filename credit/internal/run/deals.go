package run

import (
	"context"
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/credit/internal/compile"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/credit/internal/revisit"
	"github.com/tailrisk-go/tailrisk/credit/report"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A PricedDeal is what one deal adds to the portfolio's figures.
type PricedDeal struct {
	Name                   string
	Exposure, ExpectedLoss float64
	Prices                 []record.Price // at each level
}

// priceDeals prices the plan's deals on the run's scenarios or, if they may move the tail to
// where those seldom are, on runs of their own. After a failure it still lists the former.
func (r *runner) priceDeals(ctx context.Context) error {
	if r.Plan.Request.Deals == nil || r.Sample.Origin().Blocks < 2 {
		return nil
	}
	deals, factors, err := r.Plan.Deals()
	if err != nil {
		return err
	}
	s := r.settings
	levels, err := revisit.Measures(r.Sample, s.Levels)
	if err != nil {
		return err
	}
	s.Seed, s.N, s.Confidence = r.Sample.Origin().Seed, r.Sample.N(), levels[0].ES.Confidence
	reach, err := reachOf(r.Sample, levels)
	if err != nil {
		return err
	}
	var small []revisit.Deal
	isSmall := make([]bool, len(deals))
	for k, d := range deals {
		isSmall[k] = reach.serves(d)
		if isSmall[k] {
			small = append(small, revisit.Deal{New: d.Added.Book, Old: d.Held})
		}
	}
	var prices [][]record.Price
	if small != nil {
		main := revisit.Run{Sample: r.Sample, Model: r.Plan.Model, Confidence: s.Confidence}
		if prices, err = main.Price(ctx, factors, small, s.Levels, s.Workers); err != nil {
			return err
		}
	}
	large := largeDeals{runner: r, settings: s}
	for k, d := range deals {
		priced := PricedDeal{Name: d.Name, Exposure: d.Added.Exposure, ExpectedLoss: d.Added.Exact.ExpectedLoss}
		if isSmall[k] {
			priced.Prices, prices = prices[0], prices[1:]
		} else if err == nil {
			err = large.price(ctx, k, d, &priced)
		}
		if priced.Prices != nil {
			r.Deals = append(r.Deals, priced)
		}
	}
	return err
}

// A reach says how large a deal the scenarios of a run can price.
type reach struct {
	jump    float64 // on one default
	capital float64 // the run's least
}

// reachOf lets a default carry a scenario to VaR from a loss that is up to eight times as likely.
// Below that the run has few.
func reachOf(sample *sampling.Sample, levels []report.Measures) (reach, error) {
	const likelier = 8
	at := reach{math.Inf(1), math.Inf(1)}
	for _, l := range levels {
		below, err := sample.VaR(max(1-likelier*(1-l.Level), l.Level/2))
		if err != nil {
			return at, err
		}
		at.jump = min(at.jump, l.VaR.Value-below.Value)
		at.capital = min(at.capital, l.EC.Value)
	}
	return at, nil
}

// serves reports whether a deal is within reach.
func (at reach) serves(d compile.Deal) bool {
	const poolShare = 0.05 // of the capital
	if e := d.New[0]; e.Loans() > 1 {
		if e.EAD < 0 || d.Added.Largest > 0 && reduce.StressLoss(d.Added.Book) > poolShare*at.capital {
			return false
		}
	}
	return d.Additive() && d.Jump() <= at.jump
}

// largeDeals gives deals runs of their own, beside one of the portfolio.
type largeDeals struct {
	*runner
	settings Settings

	books *compile.WholeBooks // these are nil until a deal needs them
	pairs *pairer
}

// price fills in that of the deal k. The record keeps it, so that a saved run does not make it again.
func (l *largeDeals) price(ctx context.Context, k int, d compile.Deal, priced *PricedDeal) (err error) {
	s := l.settings
	if l.books == nil {
		if l.books, err = l.Plan.WholeBooks(); err != nil {
			return err
		}
		l.pairs = l.newPairer(s, l.books.Before)
	}
	after, err := l.books.After(k)
	if err != nil {
		return err
	}
	if !d.Additive() {
		priced.ExpectedLoss = after.Exact.ExpectedLoss - l.books.Before.Exact.ExpectedLoss
	}
	key := fmt.Sprintf("%x, deal %d, %d scenarios, levels %v", l.Plan.Portfolio.With(d.New).Hash(), k+1, s.N, s.Levels)
	if kept := l.Record.Deals[key]; len(kept) == len(s.Levels) {
		priced.Prices = kept
		return nil
	}
	defer l.pairs.forget(after)
	if priced.Prices, err = l.pairs.pair(ctx, l.books.Before, after); err != nil {
		return err
	}
	if l.Record.Deals == nil {
		l.Record.Deals = map[string][]record.Price{}
	}
	l.Record.Deals[key] = priced.Prices
	return l.saver.note(ctx)
}
