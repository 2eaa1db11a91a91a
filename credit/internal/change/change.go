// Package change makes the changed portfolios that a run compares with its own: those
// of what-ifs, the steps to another tape, and deals.
package change

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

// absent is the index of a row or a rating that is not there.
const absent = -1

// A Change is the rows of a portfolio that differ, and what stands in their place.
type Change struct {
	Name    string
	Touched []int // by their index
	After   []portfolio.Exposure
	Notes   []string // what was assumed: clauses for a what-if, and sentences for a step
}

// Like reports whether two changes give the same portfolio.
func (c Change) Like(d Change) bool {
	return slices.Equal(c.Touched, d.Touched) && slices.EqualFunc(c.After, d.After, func(e, f portfolio.Exposure) bool { return e.Like(&f) })
}

// between returns the change from p to its rows as given, without the dropped ones.
// Any further rows are added. A row whose loss stays the same is not touched.
func between(name string, p *portfolio.Portfolio, rows []portfolio.Exposure, dropped []bool) Change {
	expiring := map[string]bool{}
	for _, all := range [][]portfolio.Exposure{p.Exposures, rows} {
		for i := range all {
			if e := &all[i]; e.Expires() && e.Obligor != "" {
				expiring[e.Obligor] = true
			}
		}
	}
	bare := func(e portfolio.Exposure) *portfolio.Exposure { return stripped(p, e, expiring[e.Obligor]) }
	differs := func(i int) bool {
		return i >= len(p.Exposures) || dropped[i] || !rows[i].Like(&p.Exposures[i]) && !bare(rows[i]).Like(bare(p.Exposures[i]))
	}
	// How long protection lasts depends on the obligor's other rows, so they change together.
	whole := map[string]bool{}
	for i := 0; i < len(rows) && len(expiring) > 0; i++ {
		if !differs(i) {
			continue
		}
		if whole[rows[i].Obligor] = expiring[rows[i].Obligor]; i < len(p.Exposures) {
			whole[p.Exposures[i].Obligor] = expiring[p.Exposures[i].Obligor]
		}
	}
	c := Change{Name: name}
	for i, e := range rows {
		if !differs(i) && !whole[e.Obligor] {
			continue
		}
		if i < len(p.Exposures) {
			c.Touched = append(c.Touched, i)
		}
		if i >= len(dropped) || !dropped[i] {
			c.After = append(c.After, *bare(e))
		}
	}
	return c
}

// stripped returns a row of p without the fields on which its loss does not depend.
func stripped(p *portfolio.Portfolio, e portfolio.Exposure, hedged bool) *portfolio.Exposure {
	e.AssetClass, e.Sales = "", 0
	if p.Curves != nil && e.Values == nil {
		return &e
	}
	if e.Coupon = 0; e.EAD >= 0 {
		e.Matured = false
	}
	if e.Maturity > float64(p.Horizon()) || p.Years == 0 && e.EAD >= 0 && !hedged {
		e.Maturity = 0
	}
	return &e
}

// live returns the rows that are not dropped, and the index of each.
func live(rows []portfolio.Exposure, dropped []bool) (left []portfolio.Exposure, index []int) {
	left = make([]portfolio.Exposure, 0, len(rows))
	for i := range rows {
		if !dropped[i] {
			left, index = append(left, rows[i]), append(index, i)
		}
	}
	return left, index
}

// owner names the obligor of a row that has an ID.
func owner(e *portfolio.Exposure) string { return cmp.Or(e.Obligor, "\x00"+e.ID) }

// Cells sorts the rows of p into cells that each change touches wholly or not at all.
// It also returns the cell of each row.
func Cells(p *portfolio.Portfolio, changes []Change) (cells [][]portfolio.Exposure, cellOf []int32) {
	cut := portfolio.Partition{Names: []string{""}, Of: make([]int32, len(p.Exposures))}
	for _, c := range changes {
		touched := portfolio.Partition{Names: []string{"", ""}, Of: make([]int32, len(p.Exposures))}
		for _, i := range c.Touched {
			touched.Of[i] = 1
		}
		cut = cut.Meet(touched)
	}
	cells = make([][]portfolio.Exposure, len(cut.Names))
	for i, k := range cut.Of {
		cells[k] = append(cells[k], p.Exposures[i])
	}
	return cells, cut.Of
}

// Identified returns p with an ID in every row. A row's noise follows its ID, and
// would otherwise change with its content.
func Identified(p *portfolio.Portfolio) *portfolio.Portfolio {
	if !slices.ContainsFunc(p.Exposures, func(e portfolio.Exposure) bool { return e.ID == "" }) {
		return p
	}
	p = p.With(slices.Clone(p.Exposures))
	taken := map[string]bool{}
	for i := range p.Exposures {
		taken[p.Exposures[i].ID] = true
	}
	p.Origin.Numbered = p.Origin.Numbered || len(taken) == 1
	for i := range p.Exposures {
		for e, id := &p.Exposures[i], fmt.Sprint("#", i+1); e.ID == ""; id += "'" {
			if !taken[id] {
				e.ID = id
			}
		}
	}
	return p
}

// inFormOf returns q's rows as rows of p, whose factors they must be on.
func inFormOf(p, q *portfolio.Portfolio, what string) ([]portfolio.Exposure, error) {
	if q != nil && q.Transitions != nil && (p.Transitions == nil || !slices.Equal(p.Transitions.Ratings, q.Transitions.Ratings)) {
		return nil, fmt.Errorf("credit: the Transitions (-transitions) of %s are not the portfolio's: the two must share them", what)
	}
	if q != nil {
		q = q.With(q.Exposures)
		q.Transitions, q.Curves, q.Years, q.Persistence = p.Transitions, p.Curves, p.Years, p.Persistence
	}
	if err := q.Check(); err != nil {
		return nil, fmt.Errorf("%w, in %s", err, what)
	}
	if u, v := p.Origin.Unit, q.Origin.Unit; u.Differs(v) {
		return nil, fmt.Errorf("credit: the amounts of the portfolio are in %.40q, and those of %s in %.40q: give both in one unit", u.Name, what, v.Name)
	}
	if (p.Exposures[0].Loadings == nil) != (q.Exposures[0].Loadings == nil) {
		return nil, fmt.Errorf("credit: of the portfolio and %s, one has loadings and the other sectors: give both in one form", what)
	}
	if f, g := p.Factors, q.Factors; f != nil && g != nil && (f.Corr != nil || g.Corr != nil) &&
		!(slices.Equal(f.Names, g.Names) && slices.EqualFunc(f.Corr, g.Corr, slices.Equal)) || f == nil && g != nil || q.DoF != 0 && q.DoF != p.DoF {
		return nil, fmt.Errorf("credit: the Factors (-factors) or the DoF (-dof) of %s are not the portfolio's: the two must share them", what)
	}
	rows, index := slices.Clone(q.Resolved().Exposures), p.FactorIndex()
	for i := range rows {
		e := &rows[i]
		if e.Labels = make([]string, len(p.LabelNames)); e.Loadings == nil {
			if _, ok := index[e.Sector]; !ok && p.Factors != nil {
				return nil, fmt.Errorf("credit: the sector %q of %s is none of the portfolio's factors", e.Sector, what)
			}
			continue
		}
		e.Loadings = make([]float64, len(p.FactorNames()))
		for k, a := range q.Exposures[i].Loadings {
			at, ok := index[q.Factors.Names[k]]
			if !ok {
				return nil, fmt.Errorf("credit: the factor %q of %s is none of the portfolio's", q.Factors.Names[k], what)
			}
			e.Loadings[at] = a
		}
	}
	return rows, nil
}

// leanLike gives e the systematic risk of another row.
func leanLike(e, other *portfolio.Exposure) {
	e.Sector, e.Rho, e.Loadings = other.Sector, other.Rho, other.Loadings
}

// Rows returns all those of p after the change.
func (c Change) Rows(p *portfolio.Portfolio) (rows []portfolio.Exposure) {
	first := 0
	for _, i := range c.Touched {
		rows, first = append(rows, p.Exposures[first:i]...), i+1
	}
	return slices.Concat(rows, p.Exposures[first:], c.After)
}
