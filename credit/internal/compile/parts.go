package compile

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/report"
)

// cutBy returns the parts in which the rows agree in every column and, if those are
// several, how the parts add up to each.
func cutBy(p *portfolio.Portfolio, columns []string) (parts portfolio.Partition, breakdowns []record.Breakdown, err error) {
	cuts := make([]portfolio.Partition, len(columns))
	for k, column := range columns {
		if cuts[k], err = p.Partition(column); err != nil {
			return parts, nil, err
		}
		if slices.Contains(columns[:k], column) {
			return parts, nil, fmt.Errorf("credit: the column %q is given twice for contributions", column)
		}
		parts = parts.Meet(cuts[k])
	}
	if len(cuts) < 2 {
		return parts, nil, nil
	}
	for k, cut := range cuts {
		b := record.Breakdown{By: columns[k], Names: cut.Names, GroupOf: make([]int, len(parts.Names))}
		for i, part := range parts.Of {
			b.GroupOf[part] = int(cut.Of[i])
		}
		breakdowns = append(breakdowns, b)
	}
	return parts, breakdowns, nil
}

// allocation returns the exact figures of the parts.
func (p *Plan) allocation() record.Allocation {
	a := record.Allocation{Parts: make([]record.Part, len(p.parts.Names)), Breakdowns: p.breakdowns}
	if columns := p.Request.Breakdowns; len(columns) > 0 {
		a.By = columns[len(columns)-1]
	}
	for i, k := range p.parts.Of {
		e, loss := &p.Portfolio.Exposures[i], p.Book.Exact.RowLoss[i]
		a.Parts[k].Add(record.Part{Exposure: e.TotalEAD(), ExpectedLoss: loss, AtRisk: loss != 0 && e.PD < 1, Rows: 1, Loans: e.Loans()})
	}
	return a
}

// A Watchlist is the obligors that have most to lose.
type Watchlist struct {
	Obligors  []report.Defaulter // with no Probability yet
	Book      *book.Book         // of their defaults
	ObligorOf []int              // each row of that book
}

// Watchlist returns up to n obligors, among the single loans that may or may not default.
func (p *Plan) Watchlist(n int) (w Watchlist, err error) {
	obligors, err := p.Portfolio.Partition("obligor")
	if err != nil {
		return w, err
	}
	type candidate struct {
		report.Defaulter
		atStake float64
		rows    []portfolio.Exposure
	}
	all := make([]candidate, len(obligors.Names))
	for i, k := range obligors.Of {
		e, c := &p.Portfolio.Exposures[i], &all[k]
		if e.Loans() == 1 && e.EAD > 0 && 0 < e.PD && e.PD < 1 {
			c.Name = obligors.Names[k]
			c.Exposure += e.EAD
			c.atStake += e.EAD * e.LGD
			c.rows = append(c.rows, *e)
		}
	}
	all = slices.DeleteFunc(all, func(c candidate) bool { return c.atStake == 0 })
	slices.SortStableFunc(all, func(c, d candidate) int { return cmp.Compare(d.atStake, c.atStake) })
	var rows []portfolio.Exposure
	for k, c := range all[:min(len(all), n)] {
		w.Obligors = append(w.Obligors, c.Defaulter)
		w.ObligorOf = append(w.ObligorOf, slices.Repeat([]int{k}, len(c.rows))...)
		rows = append(rows, c.rows...)
	}
	w.Book, _, err = p.family.Book(book.DefaultsOnly(p.Portfolio.With(rows)))
	return w, err
}
