package portfolio

import (
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

type Curves struct {
	Ratings     []string
	Years       []float64
	Rates       [][]float64
	Assumptions []string
	Warnings    []ci.Warning
	File        File
	AsRead      Fingerprint
}

// MaxCurves bounds the ratings that have a curve.
const MaxCurves = 1000

// Check reports the first fault of c. The caller says where c came from.
func (c *Curves) Check() error {
	if err := checkRatings(c.Ratings, len(c.Rates), MaxCurves); err != nil {
		return err
	}
	if len(c.Years) == 0 || !numeric.AllFinite(c.Years) || c.Years[0] < 0 || !slices.IsSorted(c.Years) || len(slices.Compact(slices.Clone(c.Years))) < len(c.Years) {
		return fmt.Errorf("the years are %v, want some that rise from 0 or more", c.Years)
	}
	for k, rates := range c.Rates {
		if len(rates) != len(c.Years) || slices.ContainsFunc(rates, func(r float64) bool { return !(-0.5 <= r && r <= 10) }) {
			return fmt.Errorf("the rates of %.60q are %v, want a fraction from -0.5 to 10 for each of the %d years", c.Ratings[k], rates, len(c.Years))
		}
	}
	return nil
}

// Fingerprint returns that of the curves.
func (c *Curves) Fingerprint() Fingerprint {
	return FingerprintOf(c.Ratings, append([][]float64{c.Years}, c.Rates...)...)
}

// of returns the row of a rating, or Absent.
func (c *Curves) of(rating string) int { return MatchRating(c.Ratings, rating) }

// RateAt reads a curve, which is linear between its points and flat beyond.
func RateAt(years, rates []float64, t float64) float64 {
	k, _ := slices.BinarySearch(years, t)
	if k == 0 || k == len(years) {
		return rates[max(k-1, 0)]
	}
	return rates[k-1] + (rates[k]-rates[k-1])*(t-years[k-1])/(years[k]-years[k-1])
}

// Valued reports whether some row is worth more in one rating than in another.
func (p *Portfolio) Valued() bool {
	return p.Curves != nil || slices.ContainsFunc(p.Exposures, func(e Exposure) bool { return e.Values != nil })
}

// A Pricer values rows in each rating, as in CreditMetrics (Gupton, Finger and Bhatia,
// 1997). It is not safe for concurrent use.
type Pricer struct {
	p      *Portfolio
	lives  []float64
	bonds  map[[2]float64][]bond // by maturity and year
	curves []int                 // the row of each rating's curve; nil until it is needed
}

// A bond is the worth of a coupon of 1 and of a face value of 1, in one rating.
type bond struct{ coupons, face float64 }

// NewPricer returns that of a portfolio that has been checked.
func (t Timed) NewPricer() *Pricer {
	return &Pricer{p: t.Portfolio, lives: t.Lives, bonds: map[[2]float64][]bond{}}
}

// Values appends the worth of one loan of a row in each rating, at the end of a year. It
// appends nothing for a row that only default can change.
func (v *Pricer) Values(values []float64, row, year int) []float64 {
	p, e := v.p, &v.p.Exposures[row]
	switch {
	case e.Values == nil && p.Curves == nil:
	case p.RatingOf(e) == Absent:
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
func (v *Pricer) bondsAt(maturity, horizon float64) []bond {
	const instant = 1e-9 // a coupon that falls today has been paid, despite rounding
	key, c := [2]float64{maturity, horizon}, v.p.Curves
	if v.curves == nil {
		for _, rating := range v.p.Transitions.Ratings {
			v.curves = append(v.curves, c.of(rating))
		}
	}
	if v.bonds[key] == nil {
		for _, curve := range v.curves {
			rates := c.Rates[curve]
			discount := func(t float64) float64 { return math.Pow(1+RateAt(c.Years, rates, t-horizon), -max(t-horizon, 0)) }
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
func (p *Portfolio) Value() float64 {
	var total numeric.Sum
	var values []float64
	timed := p.Timed()
	p, pricer := timed.Portfolio, timed.NewPricer()
	for i := range p.Exposures {
		e, value := &p.Exposures[i], p.Exposures[i].EAD
		if e.Expired() {
			continue
		}
		if values = pricer.Values(values[:0], i, p.Horizon()); len(values) > 0 {
			value = values[max(p.RatingOf(e), 0)]
		}
		total = total.Plus(value * float64(e.Copies()))
	}
	return total.Value()
}
