package portfolio

import (
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/internal/agency"
)

// Defaults returns what the model takes where no exposure says otherwise, as sentences.
func (p *Portfolio) Defaults() (sentences []string) {
	var joined, random, classed bool
	for i := range p.Exposures {
		e := &p.Exposures[i]
		joined, random, classed = joined || e.Obligor != "", random || e.LGDStdDev > 0, classed || e.AssetClass != ""
	}
	var clauses []string
	if !joined {
		clauses = append(clauses, "each loan has an obligor of its own")
	}
	if !random {
		clauses = append(clauses, "each LGD is fixed")
	}
	if !classed {
		clauses = append(clauses, "the Basel asset class is corporate")
	}
	if clauses != nil {
		sentences = append(sentences, "As no row says otherwise, "+strings.Join(clauses, "; ")+".")
	}
	if note := p.BaselMaturity(); note != "" {
		sentences = append(sentences, "The Basel capital is "+note+".")
	}
	return append(sentences, p.curveAssumptions()...)
}

// curveAssumptions says which ratings of the transitions take the curve of another name.
func (p *Portfolio) curveAssumptions() []string {
	if p.Curves == nil {
		return nil
	}
	matches := agency.Matches{}
	for _, rating := range p.Transitions.Ratings {
		matches.Note(rating, p.Curves.Ratings[agency.Match(p.Curves.Ratings, rating)])
	}
	return matches.Assumptions("the curves")
}
