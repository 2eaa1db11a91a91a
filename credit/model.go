package credit

import (
	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// Model returns the portfolio's loss as a model, which knows its mean and does
// not change with the portfolio afterwards.
//
// Its inputs are the principal components of the factors in use, the largest
// first; past 128 factors only the first few are. Under the t copula one more follows: the normal score of the
// chi-square, whose low values are the adverse ones.
//
// The exposures' own noise is drawn inside the model. It is keyed by each one's
// Obligor or ID, so two portfolios with the same factors, run with one seed,
// differ only where their rows do. If that noise matters to the tail, as it does
// with large names or little correlation, the model bends it toward the targets
// of a run and reports the likelihood ratio. It offers a control for the rest.
func (p *Portfolio) Model() (sampling.Model, error) { return modelOf(layOut(p.inner(), nil)) }

// ModelBy is [Portfolio.Model] with the loss cut into parts, for
// [sampling.Sample.Contributions]. The column is "id", "sector", "obligor",
// "asset_class" or one of LabelNames, in any letter case.
//
// Each value of the column is a part, in order of first appearance. By "id"
// every exposure is one, called "#3" if it is the third and has no ID; so, by
// "obligor", is every exposure that has no Obligor. Exposures already in default
// count in their parts, and the cut does not change the losses drawn.
func (p *Portfolio) ModelBy(column string) (sampling.Model, error) {
	return modelOf(layOut(p.inner(), &column))
}

// A laidOut is a portfolio that is ready to simulate.
type laidOut struct {
	*portfolio.Portfolio
	book  *book.Book
	exact book.Exact
	parts portfolio.Partition
}

// layOut checks p, and cuts it into parts by a column unless that is nil.
func layOut(p *portfolio.Portfolio, column *string) (l laidOut, err error) {
	if err := p.Check(); err != nil {
		return l, err
	}
	if l.Portfolio = p; column != nil {
		if l.parts, err = p.Partition(*column); err != nil {
			return l, err
		}
	}
	l.book, l.exact, err = book.New(p)
	return l, err
}

func modelOf(l laidOut, err error) (sampling.Model, error) {
	if err != nil {
		return nil, err
	}
	return sampling.New(l.spec()), nil
}

func (l laidOut) spec() sampling.Spec { return reduce.Spec(l.book, l.exact, l.parts) }
