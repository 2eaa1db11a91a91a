package book

import (
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/agency"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A pricer values rows in each rating, as in CreditMetrics (Gupton, Finger and Bhatia,
// 1997). It is not safe for concurrent use.
type pricer struct {
	p      *portfolio.Portfolio
	lives  []float64
	bonds  map[[2]float64][]bond // by maturity and year
	curves []int                 // the row of each rating's curve; nil until it is needed
}

// A bond is the worth of a coupon of 1 and of a face value of 1, in one rating.
type bond struct{ coupons, face float64 }

// newPricer returns that of a portfolio that has been checked.
func (t timedRows) newPricer() *pricer {
	return &pricer{p: t.Portfolio, lives: t.Lives, bonds: map[[2]float64][]bond{}}
}

// Values appends the worth of one loan of a row in each rating, at the end of a year. It
// appends nothing for a row that only default can change.
func (v *pricer) Values(values []float64, row, year int) []float64 {
	p, e := v.p, &v.p.Exposures[row]
	switch {
	case e.Values == nil && p.Curves == nil:
	case p.RatingOf(e) < 0:
		for range p.Transitions.Ratings {
			values = append(values, e.EAD*(1-e.LGD))
		}
	case e.Values == nil && e.Matured: // it is due now, whatever the rating
		for range p.Transitions.Ratings {
			values = append(values, e.EAD)
		}
	case e.Values == nil:
		for _, b := range v.bondsAt(e.Maturity, float64(year)) {
			values = append(values, e.EAD*(e.Coupon*b.coupons+b.face))
		}
	case v.lives[row] < float64(year), p.Years > 0 && e.Maturity == float64(year): // it has been repaid
		for range e.Values {
			values = append(values, e.Values[p.RatingOf(e)])
		}
	default:
		values = append(values, e.Values...)
	}
	return values
}

// bondsAt holds what is paid by the horizon as cash, and discounts the rest to it.
func (v *pricer) bondsAt(maturity, horizon float64) []bond {
	const instant = 1e-9 // a coupon that falls today has been paid, despite rounding
	key, c := [2]float64{maturity, horizon}, v.p.Curves
	if v.curves == nil {
		for _, rating := range v.p.Transitions.Ratings {
			v.curves = append(v.curves, agency.Match(c.Ratings, rating))
		}
	}
	if v.bonds[key] == nil {
		for _, curve := range v.curves {
			rates := c.Rates[curve]
			discount := func(t float64) float64 {
				return math.Pow(1+portfolio.RateAt(c.Years, rates, t-horizon), -max(t-horizon, 0))
			}
			b := bond{discount(maturity), discount(maturity)}
			for t := maturity - 1; t > instant; t-- {
				b.coupons += discount(t)
			}
			v.bonds[key] = append(v.bonds[key], b)
		}
	}
	return v.bonds[key]
}

// Value returns that of the book at the horizon, if no rating changes. A row that
// has no values counts at its face value.
func Value(p *portfolio.Portfolio) float64 {
	var total numeric.Sum
	var values []float64
	timed := timedOf(p)
	p, pricer := timed.Portfolio, timed.newPricer()
	for i := range p.Exposures {
		e, value := &p.Exposures[i], p.Exposures[i].EAD
		if e.Expired() {
			continue
		}
		if values = pricer.Values(values[:0], i, p.Horizon()); len(values) > 0 {
			value = values[max(p.RatingOf(e), 0)]
		}
		total = total.Plus(value * float64(e.Loans()))
	}
	return total.Value()
}

// DefaultsOnly returns p without the values that let a change of rating lose anything.
func DefaultsOnly(p *portfolio.Portfolio) *portfolio.Portfolio {
	if !p.Valued() {
		return p
	}
	q := p.With(slices.Clone(p.Exposures))
	q.Curves = nil
	for i := range q.Exposures {
		q.Exposures[i].Values = nil
	}
	return q
}
