package compile

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/report"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// Record returns the figures that need no simulation, for a run at these levels, and
// states what was assumed.
func (p *Plan) Record(levels []float64) *record.Record {
	q := p.Portfolio
	r := &record.Record{
		Law:        record.Law{Years: q.Years, Persistence: q.Persistence, DoF: q.DoF},
		Notes:      record.Notes{Assumptions: slices.Concat(q.Assumptions, q.Defaults()), Warnings: q.Warnings},
		Allocation: p.allocation(),
		Factors:    p.factorMap(),
	}
	for _, c := range p.Changes {
		r.Changes = append(r.Changes, c.Change)
	}
	p.addTotals(r)
	p.addStress(r)
	p.addLGDs(r)
	p.addInputs(r)
	p.addValuation(r)
	r.Assumptions = append(r.Assumptions, q.RowAssumptions()...)
	if w := p.Request.WhatIfs; w != nil {
		r.AddInput("what-if", w.File, false)
		r.Assumptions = append(r.Assumptions, w.Assumptions...)
		r.Warnings = slices.Concat(r.Warnings, w.Warnings)
	}
	r.AddTape("compare", p.Request.Compare)
	r.Assumptions = append(r.Assumptions, p.notes...)
	p.addBasel(r, levels)
	return r
}

func (p *Plan) addTotals(r *record.Record) {
	var defaulted, lost numeric.Sum
	named := map[string]bool{}
	for i := range p.Portfolio.Exposures {
		e := &p.Portfolio.Exposures[i]
		r.Loans += e.Loans()
		if e.Obligor == "" {
			r.Obligors += e.Loans()
		} else {
			named[e.Obligor] = true
		}
		if e.PD == 1 {
			r.Defaulted.Loans += e.Loans()
			defaulted = defaulted.Plus(e.TotalEAD())
			lost = lost.Plus(e.TotalEAD() * e.LGD)
		}
	}
	r.Obligors += len(named)
	r.Exposure, r.Greatest = p.Book.Exposure, p.Book.Exact.GreatestLoss
	r.Defaulted.Exposure, r.Defaulted.ExpectedLoss = defaulted.Value(), lost.Value()
}

// addStress states the copula, and the factors that are given.
func (p *Plan) addStress(r *record.Record) {
	q := p.Portfolio
	if q.DoF != 0 {
		r.Assume("Returns have a Student t copula, whose degrees of freedom are %.6g.", q.DoF)
	}
	fixed, _ := q.Fixed() // it has been checked
	if fixed == nil {
		return
	}
	r.Given, r.Base = map[string]float64{}, new(record.Base)
	for _, f := range fixed {
		r.Given[q.FactorNames()[f.Factor]] = f.Value
	}
	r.Assume("The figures are conditional on the given factors, but for those of the base. The Basel capital, a formula of the PDs, is the base's, so there is no bridge from it.")
}

// addLGDs states how random LGDs are read.
func (p *Plan) addLGDs(r *record.Record) {
	q := p.Portfolio
	if q.UnconditionalLGD && r.Given == nil && !p.Book.Migrates() {
		mean, untied := p.Book.Exact.ExpectedLoss, book.UntiedLoss(q)
		if mean > untied*(1+1e-4) {
			r.UntiedLoss = untied
			r.Assume("Tied LGDs raise the expected loss by %s%%, from %s, since defaults come in bad states.",
				text.Significant(100*(mean/untied-1), 2), text.Exact(untied))
		}
	}
	switch {
	case !slices.ContainsFunc(q.Exposures, func(e portfolio.Exposure) bool { return e.LGDStdDev > 0 && e.LGDRho > 0 }):
	case q.UnconditionalLGD:
		r.Assume("Each lgd is the mean over all states of the economy, and not over defaults.")
	default:
		r.Assume("Each lgd is the mean over defaults, as banks estimate it, so a tie to the factors does not raise the expected loss.")
	}
	switch {
	case !slices.ContainsFunc(q.Exposures, func(e portfolio.Exposure) bool { return e.LGDStdDev > 0 && e.Obligor != "" }):
	case q.SeparateLGDs:
		r.Assume("Each of an obligor's facilities recovers by itself.")
	default:
		r.Assume("An obligor's facilities recover together: their random LGDs have one draw between them.")
	}
}

func (p *Plan) addInputs(r *record.Record) {
	q := p.asGiven
	r.AddInput("portfolio", q.File, q.ChangedSinceRead())
	if f := q.Factors; f != nil {
		r.AddInput("factors", f.File, f.ChangedSinceRead())
	}
	r.AddInput("ratings", q.Ratings, false)
	if t := q.Transitions; t != nil {
		r.AddInput("transitions", t.File, t.ChangedSinceRead())
	}
	if c := q.Curves; c != nil {
		r.AddInput("curves", c.File, c.ChangedSinceRead())
	}
}

// addValuation adds that of a book which is marked to market.
func (p *Plan) addValuation(r *record.Record) {
	q, exact := p.Portfolio, p.Book.Exact
	if !q.Valued() {
		return
	}
	value := book.Value(q)
	r.Valuation = &report.Valuation{
		Value:         value,
		MeanValue:     value - exact.ExpectedLoss,
		DefaultLoss:   exact.ExpectedLoss - exact.MigrationLoss,
		MigrationLoss: exact.MigrationLoss,
	}
	r.Defaulted.ExpectedLoss = 0
	for i := range q.Exposures {
		if q.Exposures[i].PD == 1 {
			r.Defaulted.ExpectedLoss += exact.RowLoss[i]
		}
	}
}

// factorMap returns that of the factors in use.
func (p *Plan) factorMap() *record.FactorMap {
	f, m := &p.Book.Factors, new(record.FactorMap)
	for _, k := range f.Used {
		m.Names = append(m.Names, p.Portfolio.FactorNames()[k])
	}
	if f.Years == 1 {
		m.Root, m.Mean = f.Root, f.Mean
		return m
	}
	m.Shocks = f.Shocks()
	for k := range f.Root {
		row, mean := f.Sum(k, 0, f.Years)
		floats.Scale(1/float64(f.Years), row)
		m.Root = append(m.Root, row)
		m.Mean = append(m.Mean, mean/float64(f.Years))
	}
	return m
}
