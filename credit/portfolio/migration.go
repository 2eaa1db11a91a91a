package portfolio

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

type Transitions struct {
	Ratings     []string
	P           [][]float64
	Assumptions []string
	Warnings    []ci.Warning
	File        File
	AsRead      Fingerprint
}

// MaxRatings and MaxYears bound the work of a scenario, which grows with the
// square of the one and with the other.
const MaxRatings, MaxYears = 40, 50

// Never stands for a row's own PD of 0, since 0 means that of its rating.
const Never = 1e-30

// Check reports the first fault of t. The caller says where t came from.
func (t *Transitions) Check() error {
	if err := checkRatings(t.Ratings, len(t.P), MaxRatings); err != nil {
		return err
	}
	for k, row := range t.P {
		if len(row) != len(t.Ratings)+1 {
			return fmt.Errorf("the row of %.60q has %d entries, want one for each of the %d ratings and one for default", t.Ratings[k], len(row), len(t.Ratings))
		}
		if slices.ContainsFunc(row, func(p float64) bool { return !(p >= 0) }) || !(math.Abs(floats.Sum(row)-1) <= 1e-9) {
			return fmt.Errorf("the row of %.60q is %v, want probabilities that add up to 1", t.Ratings[k], row)
		}
	}
	return nil
}

func checkRatings(ratings []string, rows, most int) error {
	if len(ratings) > most {
		return fmt.Errorf("%d ratings are over the limit of %d: merge neighbouring grades", len(ratings), most)
	}
	if len(ratings) == 0 || rows != len(ratings) {
		return fmt.Errorf("there are %d ratings and %d rows, want from 1 to %d of each", len(ratings), rows, most)
	}
	for k, name := range ratings {
		if name == "" || slices.Contains(ratings[:k], name) {
			return fmt.Errorf("rating %d is %.60q, want a name of its own", k+1, name)
		}
	}
	return nil
}

// PD returns that of rating k.
func (t *Transitions) PD(k int) float64 { return t.P[k][len(t.Ratings)] }

// Row returns the moves from rating k if its PD is pd. The others are scaled to fit.
func (t *Transitions) Row(k int, pd float64) []float64 {
	row, n := slices.Clone(t.P[k]), len(t.Ratings)
	if pd == row[n] {
		return row
	}
	if rest := floats.Sum(row[:n]); rest > 0 {
		floats.Scale((1-pd)/rest, row[:n])
	} else {
		row[k] = 1 - pd
	}
	row[n] = pd
	return row
}

// Fingerprint returns that of the matrix.
func (t *Transitions) Fingerprint() Fingerprint { return FingerprintOf(t.Ratings, t.P...) }

// Horizon returns the number of years that p is followed for.
func (p *Portfolio) Horizon() int { return max(p.Years, 1) }

// RatingOf returns the place of e's rating on the scale, or Absent if it is in default
// already. With no Transitions the scale has one rating.
func (p *Portfolio) RatingOf(e *Exposure) int {
	if p.Transitions == nil {
		return 0
	}
	return MatchRating(p.Transitions.Ratings, e.Rating)
}

// Rated returns p with each rating named as the transitions name it, and each PD of 0
// replaced by that of the row's rating.
func (p *Portfolio) Rated() *Portfolio {
	t, rated, matches := p.Transitions, p, Matches{}
	for i := 0; i < len(p.Exposures) && t != nil; i++ {
		e := &p.Exposures[i]
		k := p.RatingOf(e)
		if k == Absent || e.Rating == t.Ratings[k] && (e.PD > 0 || t.PD(k) == 0) {
			continue
		}
		if rated == p {
			rated = p.With(slices.Clone(p.Exposures))
		}
		matches.Note(e.Rating, t.Ratings[k])
		rated.Exposures[i].Rating, rated.Exposures[i].PD = t.Ratings[k], cmp.Or(e.PD, t.PD(k))
	}
	if len(matches) > 0 {
		rated.Assumptions = slices.Concat(p.Assumptions, matches.Assumptions("the transitions"))
	}
	return rated
}

// OneYear returns p over one year, in which maturities do not shorten the risk.
func (p *Portfolio) OneYear() *Portfolio {
	q := *p
	q.Years, q.Persistence = 0, 0
	return &q
}

// DefaultsOnly returns p without the values that let a change of rating lose anything.
func (p *Portfolio) DefaultsOnly() *Portfolio {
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

func (p *Portfolio) checkHorizon() error {
	switch {
	case p.Years < 0 || p.Years > MaxYears:
		return fmt.Errorf("credit: Years (-years) is %d, want from 1 to %d", p.Years, MaxYears)
	case !(math.Abs(p.Persistence) <= 1):
		return fmt.Errorf("credit: Persistence (-persistence) is %v, want a correlation from -1 to 1", p.Persistence)
	case p.Persistence != 0 && p.Years == 0:
		return errors.New("credit: Persistence (-persistence) ties one year to the next, so it needs Years (-years)")
	}
	return CheckTables(p.Transitions, p.Curves)
}

// CheckTables reports the first fault of either table, which may be nil, or between them.
func CheckTables(t *Transitions, c *Curves) error {
	if t != nil {
		if err := t.Check(); err != nil {
			return fmt.Errorf("credit: Transitions: %w", err)
		}
	}
	if c == nil {
		return nil
	}
	if t == nil {
		return errors.New("credit: Curves (-curves) value a change of rating, so they need Transitions (-transitions FILE)")
	}
	if err := c.Check(); err != nil {
		return fmt.Errorf("credit: Curves: %w", err)
	}
	for _, rating := range t.Ratings {
		if c.of(rating) == Absent {
			return fmt.Errorf("credit: Curves (-curves) lack the rating %.60q of the transitions: they have %s", rating, text.QuoteSome(c.Ratings))
		}
	}
	return nil
}

// migrationFault returns the first field of e, if any, that does not suit p's transitions.
func (p *Portfolio) migrationFault(e *Exposure) (field, problem string) {
	t := p.Transitions
	switch {
	case t == nil && e.Values != nil:
		return "Values", "is set, but values in each rating need Transitions"
	case t == nil:
	case e.PD < 1 && p.RatingOf(e) == Absent:
		return "Rating", fmt.Sprintf("is %.60q, which the transitions lack: want one of %s", e.Rating, text.QuoteSome(t.Ratings))
	case e.Values != nil && (len(e.Values) != len(t.Ratings) || !numeric.AllFinite(e.Values)):
		return "Values", fmt.Sprintf("are %v, want a finite amount for each of the %d ratings", e.Values, len(t.Ratings))
	case e.Values != nil || p.Curves == nil:
	case !(0 <= e.Coupon && e.Coupon <= 1):
		return "Coupon", OutsideUnitRange(e.Coupon)
	case e.Maturity == 0 && !e.Matured && p.RatingOf(e) != Absent:
		return "Maturity", "is empty or 0, want the years to the last payment, which the curves discount"
	}
	return "", ""
}
