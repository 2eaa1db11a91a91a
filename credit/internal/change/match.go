package change

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

// A key is what two rows of one obligor have in common if they are the same loan.
type key struct {
	obligor, id, sector string
	ead, pd, lgd        float64
}

// matchRows returns the row of later, if any, that each of p's has become.
func matchRows(p *portfolio.Portfolio, later []portfolio.Exposure, numbered bool) (match []int, notes []string, err error) {
	type row = portfolio.Exposure
	wasNamed := slices.ContainsFunc(p.Exposures, named)
	if lacksNames(p.Exposures, later, numbered) || lacksNames(later, p.Exposures, numbered) {
		return nil, nil, errors.New("credit: only one of the two tapes names obligors, so their rows cannot be matched: give both that column, or neither")
	}
	keys, by := []func(*row) key{func(e *row) key { return key{obligor: e.Obligor, id: e.ID} }}, "obligor and id"
	if numbered {
		keys, by = []func(*row) key{
			func(e *row) key { return key{obligor: e.Obligor, sector: e.Sector, ead: e.EAD, pd: e.PD, lgd: e.LGD} },
			func(e *row) key { return key{obligor: e.Obligor, sector: e.Sector, ead: e.EAD} },
			func(e *row) key { return key{obligor: e.Obligor} },
		}, "content or order"
		notes = append(notes, "A tape has no ids, so an obligor's rows are matched by their ead, pd, lgd and sector, then by ead and sector, and the rest in order.")
		if !wasNamed {
			notes[0] = "The tapes lack ids and obligors, so rows are matched by their ead, pd, lgd and sector, then by ead and sector, and the rest in order. The total of the steps does not depend on that."
		}
	}
	match, taken, found := slices.Repeat([]int{absent}, len(p.Exposures)), make([]bool, len(later)), 0
	for _, keyOf := range keys {
		free := map[key][]int{}
		for j := range later {
			if !taken[j] {
				k := keyOf(&later[j])
				free[k] = append(free[k], j)
			}
		}
		for i := range match {
			if k := keyOf(&p.Exposures[i]); match[i] == absent && len(free[k]) > 0 {
				match[i], taken[free[k][0]], free[k], found = free[k][0], true, free[k][1:], found+1
			}
		}
	}
	return match, append(notes, fmt.Sprintf("Of the rows to compare, %d match by %s, %d are new and %d were repaid. "+
		"The steps are taken in the order shown, each on top of those before it; another order would share the same total otherwise.",
		found, by, len(later)-found, len(match)-found)), nil
}

func named(e portfolio.Exposure) bool { return e.Obligor != "" }

// lacksNames reports whether rows name no obligors, though the others do for the same loans.
func lacksNames(rows, others []portfolio.Exposure, numbered bool) bool {
	if slices.ContainsFunc(rows, named) {
		return false
	}
	if numbered {
		return !slices.ContainsFunc(others, func(e portfolio.Exposure) bool { return !named(e) })
	}
	ids := map[string]bool{}
	for i := range rows {
		ids[rows[i].ID] = true
	}
	return slices.ContainsFunc(others, func(e portfolio.Exposure) bool { return named(e) && ids[e.ID] })
}
