package credit

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/change"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/credit/internal/revisit"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// revisiting returns the finished run, for further questions.
func (l *laidOut) revisiting(sample *sampling.Sample, s Settings, confidence float64) revisit.Run {
	return revisit.Run{Sample: sample, Model: l.model, Factors: &l.book.Factors, Confidence: confidence, Workers: s.workers()}
}

// addDeals prices the deals on the run's scenarios or, if they may move the tail to where
// those seldom are, on runs of their own. It keeps the prices of the latter in f.
func (r *Report) addDeals(ctx context.Context, f *profile, l *laidOut, sample *sampling.Sample, s Settings) error {
	var rows []portfolio.Exposure
	for _, d := range l.deals {
		rows = append(rows, d.New...)
	}
	family, err := l.family.Widened(l.With(rows))
	if err != nil {
		return err
	}
	reach, err := reachOf(sample, r)
	if err != nil {
		return err
	}
	var small []revisit.Deal
	changes, large := make([]Change, len(l.deals)), make([]bool, len(l.deals))
	for k, d := range l.deals {
		var books revisit.Deal
		var exact book.Exact
		if books.New, exact, err = family.Book(l.With(d.New)); err == nil && d.Old != nil {
			books.Old, _, err = family.Book(l.With(d.Old))
		}
		if err != nil {
			return err
		}
		changes[k] = Change{Name: d.Name, Kind: "deal", Exposure: exposureOf(d.New), ExpectedLoss: exact.ExpectedLoss}
		if large[k] = !reach.serves(d, books.New); !large[k] {
			small = append(small, books)
		}
	}
	var prices [][]revisit.Price
	if small != nil {
		if prices, err = l.revisiting(sample, s, r.Confidence).Price(ctx, &family.Factors, small, s.Levels); err != nil {
			return err
		}
	}
	s.Seed, s.N, s.Confidence = r.Seed, r.Scenarios, r.Confidence
	pairer := dealPairer{laidOut: l, added: l.With(rows), kept: f, Settings: s}
	for k, c := range changes {
		var price []revisit.Price
		if !large[k] {
			price, prices = prices[0], prices[1:]
		} else if err == nil {
			var added float64
			if price, added, err = pairer.price(ctx, k); !l.deals[k].Additive() {
				c.ExpectedLoss = added
			}
		}
		for j, p := range price {
			own := r.Levels[j]
			p.VaR.Warnings, p.ES.Warnings = slices.Concat(own.VaR.Warnings, p.VaR.Warnings), slices.Concat(own.ES.Warnings, p.ES.Warnings)
			c.Levels = append(c.Levels, Measures{own.Level, p.VaR, p.ES, p.VaR.Plus(-c.ExpectedLoss)})
		}
		if price != nil {
			r.addChange(c)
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
func reachOf(sample *sampling.Sample, r *Report) (reach, error) {
	const likelier = 8
	at := reach{math.Inf(1), math.Inf(1)}
	for _, l := range r.Levels {
		below, err := sample.VaR(max(1-likelier*(1-l.Level), l.Level/2))
		if err != nil {
			return at, err
		}
		at = reach{min(at.jump, l.VaR.Value-below.Value), min(at.capital, l.EC.Value)}
	}
	return at, nil
}

// serves reports whether a deal, whose new rows make the book b, is within reach.
func (at reach) serves(d change.Deal, b *book.Book) bool {
	const poolShare = 0.05 // of the capital
	if e := d.New[0]; e.Loans() > 1 && (e.EAD < 0 || b.Largest > 0 && reduce.StressLoss(b) > poolShare*at.capital) {
		return false
	}
	return d.Additive() && d.Jump() <= at.jump
}

// A dealPairer gives deals runs of their own, beside one of the portfolio.
type dealPairer struct {
	*laidOut
	Settings
	added *portfolio.Portfolio // the rows of all the deals
	kept  *profile

	wide   *book.Family // these are nil until a deal needs them
	before *side
}

// price returns that of the deal k at each level, and what it adds to the expected loss.
func (p *dealPairer) price(ctx context.Context, k int) (prices []revisit.Price, expectedLoss float64, err error) {
	if p.before == nil {
		if p.wide, err = book.NewFamily(p.Portfolio, p.added); err == nil {
			p.before, err = newSide(p.wide, p.Portfolio, 0)
		}
		if err != nil {
			return nil, 0, err
		}
	}
	d := p.deals[k]
	after, err := newSide(p.wide, p.With(d.Rows(p.Portfolio)), k+1)
	if err != nil {
		return nil, 0, err
	}
	key := fmt.Sprintf("%x, deal %d, %d scenarios, levels %v", p.With(d.New).Hash(), k+1, p.N, p.Levels)
	if prices = p.kept.Deals[key]; len(prices) != len(p.Levels) {
		if prices, err = p.pair(ctx, p.before, after); err != nil {
			return nil, 0, err
		}
		if p.kept.Deals == nil {
			p.kept.Deals = map[string][]revisit.Price{}
		}
		p.kept.Deals[key] = prices
		err = p.saver.note(ctx)
	}
	return prices, after.exact.ExpectedLoss - p.before.exact.ExpectedLoss, err
}
