package credit

import (
	"cmp"
	"slices"
	"sync"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/change"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// Model returns the portfolio's loss as a model, which knows its mean and does
// not change with the portfolio afterwards.
//
// Its inputs are the principal components of the factors in use, the largest
// first; past 128 factors only the first few are. Under the t copula one more follows: the normal score of the
// chi-square, whose low values are the adverse ones. Over several Years, the inputs of the
// later ones come before that, and the loss by each earlier year is an output: "year 1" and so on.
//
// The exposures' own noise is drawn inside the model. It is keyed by each one's
// Obligor or ID, so two portfolios with the same factors, run with one seed,
// differ only where their rows do. If that noise matters to the tail, as it does
// with large names or little correlation, the model bends it toward the targets
// of a run and reports the likelihood ratio. It offers a control for the rest.
func (p *Portfolio) Model() (sampling.Model, error) { return modelOf(layOut(p, Settings{}, false)) }

// ModelBy is [Portfolio.Model] with the loss cut into parts, for
// [sampling.Sample.Contributions]. The column is "id", "sector", "obligor",
// "asset_class" or one of LabelNames, in any letter case.
//
// Each value of the column is a part, in order of first appearance. By "id"
// every exposure is one, called "#3" if it is the third and has no ID; so, by
// "obligor", is every exposure that has no Obligor. Exposures already in default
// count in their parts, and the cut does not change the losses drawn.
func (p *Portfolio) ModelBy(column string) (sampling.Model, error) {
	return modelOf(layOut(p, Settings{Breakdowns: []string{column}}, false))
}

// A laidOut is a portfolio that is ready to simulate.
type laidOut struct {
	*portfolio.Portfolio
	changedSinceRead bool
	basel            func() portfolio.BaselCapital

	family *book.Family
	book   *book.Book
	exact  book.Exact
	model  reduce.Model

	parts      portfolio.Partition // the coarsest that serves every breakdown
	breakdowns []breakdown         // nil unless there are several

	variants reduce.Variants
	base     *side // nil unless there are changes
	changes  []changeProfile
	groups   [][][]portfolio.Edit // of the what-ifs; the first group's are in the model
	deals    []change.Deal
	notes    []string // on those

	saver *saver // nil unless the run is stored
}

// layOut checks p, and lays it out with the breakdowns and the changes of s. A run
// with changes needs its rows identified.
func layOut(outer *Portfolio, s Settings, identify bool) (_ *laidOut, err error) {
	p := (*portfolio.Portfolio)(outer)
	if err := p.Check(); err != nil {
		return nil, err
	}
	l := &laidOut{changedSinceRead: p.ChangedSinceRead()}
	p = p.Rated()
	l.basel = sync.OnceValue(p.BaselCapital)
	if l.parts, l.breakdowns, err = cutBy(p, s.Breakdowns); err != nil {
		return nil, err
	}
	if identify {
		p = change.Identified(p)
	}
	l.Portfolio = p
	whatIfs, err := l.groupWhatIfs(s.WhatIfs)
	var steps []change.Change
	compared := "the other portfolio"
	if err == nil && s.Compare != nil {
		steps, err = change.Steps(p, (*portfolio.Portfolio)(s.Compare))
		compared = cmp.Or(s.Compare.File.Name, compared)
	}
	if err == nil && s.Deals != nil {
		l.deals, err = change.Deals(p, (*portfolio.Portfolio)(s.Deals))
	}
	if err != nil {
		return nil, err
	}
	return l, l.compile(whatIfs, steps, compared, s.Method)
}

// compile makes the model of l's portfolio, with these changes.
func (l *laidOut) compile(whatIfs, steps []change.Change, compared string, method Method) (err error) {
	members := []*portfolio.Portfolio{l.Portfolio}
	for _, c := range slices.Concat(whatIfs, steps) {
		members = append(members, l.With(c.After))
	}
	if l.family, err = book.NewFamily(members...); err != nil {
		return err
	}
	if l.book, l.exact, err = l.family.Book(l.Portfolio); err != nil {
		return err
	}
	if err := l.addChanges(whatIfs, steps, compared, method); err != nil {
		return err
	}
	l.model = reduce.New(l.book, l.exact, l.parts, l.variants)
	return nil
}

func modelOf(l *laidOut, err error) (sampling.Model, error) {
	if err != nil {
		return nil, err
	}
	return sampling.New(l.model.Spec()), nil
}
