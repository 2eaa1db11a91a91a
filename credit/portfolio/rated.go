package portfolio

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/agency"
	"github.com/tailrisk-go/tailrisk/credit/internal/check"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// ratedRows move between the ratings of the transitions, and may have a value in each.
var ratedRows = rowKind{fault: (*Portfolio).migrationFault, resolve: (*Portfolio).rated, assumptions: (*Portfolio).valueAssumptions}

// RatingOf returns the place of e's rating on the scale, or -1 if it is in default
// already. With no Transitions the scale has one rating.
func (p *Portfolio) RatingOf(e *Exposure) int {
	if p.Transitions == nil {
		return 0
	}
	return agency.Match(p.Transitions.Ratings, e.Rating)
}

// Valued reports whether some row is worth more in one rating than in another.
func (p *Portfolio) Valued() bool {
	return p.Curves != nil || slices.ContainsFunc(p.Exposures, func(e Exposure) bool { return e.Values != nil })
}

// migrationFault returns the first field of e, if any, that does not suit p's transitions.
func (p *Portfolio) migrationFault(e *Exposure) (field, problem string) {
	t := p.Transitions
	switch {
	case t == nil && e.Values != nil:
		return "Values", "is set, but values in each rating need Transitions"
	case t == nil:
	case e.PD < 1 && p.RatingOf(e) < 0:
		return "Rating", fmt.Sprintf("is %.60q, which the transitions lack: want one of %s", e.Rating, text.QuoteSome(t.Ratings))
	case e.Values != nil && (len(e.Values) != len(t.Ratings) || !numeric.AllFinite(e.Values)):
		return "Values", fmt.Sprintf("are %v, want a finite amount for each of the %d ratings", e.Values, len(t.Ratings))
	case e.Values != nil || p.Curves == nil:
	case !(0 <= e.Coupon && e.Coupon <= 1):
		return "Coupon", check.OutsideUnitRange(e.Coupon)
	case e.Maturity == 0 && !e.Matured && p.RatingOf(e) >= 0:
		return "Maturity", "is empty or 0, want the years to the last payment, which the curves discount"
	}
	return "", ""
}

// rated returns p with each rating named as the transitions name it, and each PD of 0
// replaced by that of the row's rating.
func (p *Portfolio) rated() *Portfolio {
	t := p.Transitions
	if t == nil {
		return p
	}
	rated, matches := p, agency.Matches{}
	for i := range p.Exposures {
		e := &p.Exposures[i]
		k := p.RatingOf(e)
		if k < 0 || e.Rating == t.Ratings[k] && (e.PD > 0 || t.PD(k) == 0) {
			continue
		}
		if rated == p {
			rated = p.With(slices.Clone(p.Exposures))
		}
		matches.Note(e.Rating, t.Ratings[k])
		rated.Exposures[i].Rating = t.Ratings[k]
		rated.Exposures[i].PD = cmp.Or(e.PD, t.PD(k))
	}
	if len(matches) > 0 {
		rated.Assumptions = slices.Concat(p.Assumptions, matches.Assumptions("the transitions"))
	}
	return rated
}

func (p *Portfolio) valueAssumptions() []string {
	if p.Transitions == nil {
		return nil
	}
	if !p.Valued() {
		return []string{"There are no curves and no values, so only defaults lose."}
	}
	unvalued := func(e *Exposure) bool { return e.Values == nil && p.Curves == nil }
	return slices.Concat(
		[]string{"A loss is the value at the horizon with the rating unchanged, less the value there in the end, which in default is ead·(1 - LGD)."},
		p.say("Only default loses on the %s with no values, which count at their face value.", unvalued),
	)
}
