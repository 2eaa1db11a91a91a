package book

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

// A timedRows is a portfolio with the years for which each row can default.
type timedRows struct {
	*portfolio.Portfolio
	Lives []float64
	// Whole has, for each row beyond those of the original, the row that it was cut from.
	Whole []int
}

// timedOf returns the lives of p's rows.
//
// With Years, a row lives up to its maturity. Without, loans are renewed to the end of the
// year. Protection is renewed only as far as it covers loans that mature no later than it
// does, so a row of it may be cut in two.
func timedOf(p *portfolio.Portfolio) timedRows {
	t := timedRows{Portfolio: p, Lives: make([]float64, len(p.Exposures))}
	hedged := map[string][]int{} // the rows of each obligor whose protection expires
	for i := range p.Exposures {
		e := &p.Exposures[i]
		t.Lives[i] = float64(p.Horizon())
		switch {
		case p.Years > 0 && e.Maturity > 0 && e.PD < 1:
			t.Lives[i] = min(e.Maturity, t.Lives[i])
		case e.Expires():
			t.Lives[i], hedged[e.Obligor] = e.Maturity, []int{}
		}
	}
	delete(hedged, "")
	if len(hedged) == 0 {
		return t
	}
	for i := range p.Exposures {
		if e := &p.Exposures[i]; hedged[e.Obligor] != nil && 0 < e.Maturity && e.Maturity < 1 && e.PD < 1 {
			hedged[e.Obligor] = append(hedged[e.Obligor], i)
		}
	}
	t.Portfolio = p.With(slices.Clone(p.Exposures))
	for _, obligor := range slices.Sorted(maps.Keys(hedged)) {
		t.renew(hedged[obligor])
	}
	return t
}

// renew takes the rows of one obligor that mature within the year.
func (t *timedRows) renew(rows []int) {
	slices.SortStableFunc(rows, func(i, j int) int { return cmp.Compare(t.Exposures[i].Maturity, t.Exposures[j].Maturity) })
	var uncovered float64 // the loans that have matured so far, less the protection renewed with them
	for len(rows) > 0 {
		var protection float64
		var ending []int
		for now := t.Exposures[rows[0]].Maturity; len(rows) > 0 && t.Exposures[rows[0]].Maturity == now; rows = rows[1:] {
			if ead := t.Exposures[rows[0]].EAD; ead < 0 {
				protection, ending = protection-ead, append(ending, rows[0])
			} else {
				uncovered += ead
			}
		}
		for _, i := range ending {
			t.renewShare(i, uncovered/protection)
		}
		uncovered = max(uncovered-protection, 0)
	}
}

func (t *timedRows) renewShare(row int, share float64) {
	const rounding = 1e-12
	switch {
	case share >= 1-rounding:
		t.Lives[row] = 1
	case share > rounding:
		renewed := t.Exposures[row]
		renewed.Resize(share * renewed.EAD)
		t.Exposures[row].Resize(t.Exposures[row].EAD - renewed.EAD)
		t.Exposures, t.Lives, t.Whole = append(t.Exposures, renewed), append(t.Lives, 1), append(t.Whole, row)
	}
}

// partOfYear returns the probability of default within a share of a year.
func partOfYear(pd, share float64) float64 {
	if share >= 1 {
		return pd
	}
	return -math.Expm1(share * math.Log1p(-pd))
}

// OneYear returns p over one year, in which maturities do not shorten the risk.
func OneYear(p *portfolio.Portfolio) *portfolio.Portfolio {
	q := *p
	q.Years, q.Persistence = 0, 0
	return &q
}
