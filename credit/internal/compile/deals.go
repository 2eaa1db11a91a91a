package compile

import (
	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/change"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

// A Deal is what one obligor would add.
type Deal struct {
	change.Deal
	Added *Book      // of its new rows
	Held  *book.Book // of those that the obligor has; nil for a new one
}

// Deals returns the books of the deals, and their factors: the run's, and any more that they lean on.
func (p *Plan) Deals() ([]Deal, *book.Factors, error) {
	family, err := p.family.Widened(p.dealRows())
	if err != nil {
		return nil, nil, err
	}
	deals := make([]Deal, len(p.deals))
	for k, d := range p.deals {
		deals[k].Deal = d
		if deals[k].Added, err = newBook(family, p.Portfolio.With(d.New), 0); err != nil {
			return nil, nil, err
		}
		if d.Old == nil {
			continue
		}
		if deals[k].Held, _, err = family.Book(p.Portfolio.With(d.Old)); err != nil {
			return nil, nil, err
		}
	}
	return deals, &family.Factors, nil
}

// dealRows returns the rows of all the deals.
func (p *Plan) dealRows() *portfolio.Portfolio {
	var rows []portfolio.Exposure
	for _, d := range p.deals {
		rows = append(rows, d.New...)
	}
	return p.Portfolio.With(rows)
}

// WholeBooks are those of the portfolio before and after each deal, on one set of inputs.
// They serve a deal that needs a run of its own.
type WholeBooks struct {
	Before *Book
	plan   *Plan
	family *book.Family
}

// WholeBooks returns those for the plan's deals.
func (p *Plan) WholeBooks() (*WholeBooks, error) {
	family, err := book.NewFamily(p.Portfolio, p.dealRows())
	if err != nil {
		return nil, err
	}
	before, err := newBook(family, p.Portfolio, 0)
	return &WholeBooks{before, p, family}, err
}

// After returns the portfolio's book with the deal k added.
func (w *WholeBooks) After(k int) (*Book, error) {
	p := w.plan.Portfolio
	return newBook(w.family, p.With(w.plan.deals[k].Rows(p)), k+1)
}
