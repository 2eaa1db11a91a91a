// Package compile turns a portfolio, and the changes asked of it, into a plan: the model
// to simulate, and the figures that need no simulation.
//
// A plan hands out the models of further runs one at a time, so that memory need not
// hold them all.
package compile

import (
	"cmp"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/change"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A Request is what a run asks of a portfolio, beyond its loss.
type Request struct {
	Breakdowns     []string // the columns to cut the loss by
	WhatIfs        *portfolio.WhatIfs
	Compare, Deals *portfolio.Portfolio

	// Crude says that the run aims at no tail, so that no change needs a run of its own.
	Crude bool
	// Identify gives every row an ID, as WhatIfs and Compare do.
	Identify bool
}

// A Plan is a portfolio that is ready to simulate.
type Plan struct {
	*Simulation // of the main run
	Request     Request

	asGiven    *portfolio.Portfolio
	parts      portfolio.Partition // the coarsest that serves every breakdown
	breakdowns []record.Breakdown  // nil unless there are several
	groups     []group             // of the what-ifs; the first is in the main run
	deals      []change.Deal
	notes      []string // on the what-ifs and the comparison
}

// A Simulation is what one run draws: the loss of a portfolio, and its changes.
type Simulation struct {
	Portfolio *portfolio.Portfolio // in its resolved form
	Book      *Book
	Model     reduce.Model
	Changes   []Change // the what-ifs, and then any comparison

	family *book.Family
}

// A Book is the law of one portfolio's loss, with its exact figures.
type Book struct {
	*book.Book
	Exact    book.Exact
	Exposure float64
	Number   int // tells apart the books that a run compares; 0 for the unchanged one
}

// New checks p, and compiles it.
func New(p *portfolio.Portfolio, r Request) (_ *Plan, err error) {
	if err := p.Check(); err != nil {
		return nil, err
	}
	plan := &Plan{Request: r, asGiven: p}
	p = p.Resolved()
	if plan.parts, plan.breakdowns, err = cutBy(p, r.Breakdowns); err != nil {
		return nil, err
	}
	if r.Identify || r.WhatIfs != nil || r.Compare != nil {
		p = change.Identified(p)
	}

	changes := changeSet{crude: r.Crude}
	if r.WhatIfs != nil {
		if changes.whatIfs, err = plan.groupWhatIfs(p); err != nil {
			return nil, err
		}
	}
	if r.Compare != nil {
		if changes.steps, err = change.Steps(p, r.Compare); err != nil {
			return nil, err
		}
		changes.compared = cmp.Or(r.Compare.File.Name, "the other portfolio")
		plan.notes = append(plan.notes, changes.steps[0].Notes...)
	}
	if r.Deals != nil {
		if plan.deals, err = change.Deals(p, r.Deals); err != nil {
			return nil, err
		}
	}
	if plan.Simulation, err = newSimulation(p, plan.parts, changes); err != nil {
		return nil, err
	}
	plan.listLaterGroups()
	return plan, nil
}

func newSimulation(p *portfolio.Portfolio, parts portfolio.Partition, changes changeSet) (_ *Simulation, err error) {
	members := []*portfolio.Portfolio{p}
	for _, c := range changes.all() {
		members = append(members, p.With(c.After))
	}
	s := &Simulation{Portfolio: p}
	if s.family, err = book.NewFamily(members...); err != nil {
		return nil, err
	}
	if s.Book, err = newBook(s.family, p, 0); err != nil {
		return nil, err
	}
	variants, err := s.addChanges(changes)
	if err != nil {
		return nil, err
	}
	s.Model = reduce.New(s.Book.Book, s.Book.Exact, parts, variants)
	return s, nil
}

// Unstressed returns the simulation of the portfolio with no factor given.
func (p *Plan) Unstressed() (*Simulation, error) {
	base := *p.Portfolio
	base.Given = nil
	return newSimulation(&base, portfolio.Partition{}, changeSet{})
}

func newBook(family *book.Family, p *portfolio.Portfolio, number int) (*Book, error) {
	b, exact, err := family.Book(p)
	if err != nil {
		return nil, err
	}
	var exposure numeric.Sum
	for i := range p.Exposures {
		exposure = exposure.Plus(p.Exposures[i].TotalEAD())
	}
	return &Book{b, exact, exposure.Value(), number}, nil
}

// bookOf compiles some rows on the simulation's own inputs.
func (s *Simulation) bookOf(rows []portfolio.Exposure) (*Book, error) {
	return newBook(s.family, s.Portfolio.With(rows), 0)
}

// Model returns that of the book alone, with no parts and no changes.
func (b *Book) Model() reduce.Model {
	return reduce.New(b.Book, b.Exact, portfolio.Partition{}, reduce.Variants{})
}
