package change

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
)

// Steps returns the way from p to q. Each change is from p, and holds all the steps
// up to the one that it is named for.
func Steps(p, q *portfolio.Portfolio) ([]Change, error) {
	if q != nil {
		q = Identified(q)
	}
	later, err := inFormOf(p, q, "the tape to compare")
	if err != nil {
		return nil, err
	}
	match, notes, err := matchRows(p, later, p.Origin.Numbered || q.Origin.Numbered)
	if err != nil {
		return nil, err
	}
	rows, dropped := slices.Clone(p.Exposures), make([]bool, len(p.Exposures))
	known, ids, matched := map[string]int{}, map[string]bool{}, make([]bool, len(later))
	for i, j := range match {
		if known[rows[i].Obligor], ids[rows[i].ID] = i, true; j != portfolio.Absent {
			matched[j] = true
		}
	}
	for j, e := range later {
		if matched[j] {
			continue
		}
		if i, ok := known[e.Obligor]; ok && e.Obligor != "" {
			leanLike(&e, &p.Exposures[i]) // until the last step
		}
		for ids[e.ID] { // or it would share that row's noise
			e.ID += "'"
		}
		rows, match, ids[e.ID] = append(rows, e), append(match, j), true
	}
	steps := []Change{between("new", p, rows, dropped)}
	for i := range dropped {
		dropped[i] = match[i] == portfolio.Absent
	}
	steps = append(steps, between("repaid", p, rows, dropped))
	for _, step := range []struct {
		name string
		take func(e, from *portfolio.Exposure)
	}{
		{"exposure", func(e, from *portfolio.Exposure) {
			e.EAD, e.Count, e.Coupon, e.Maturity, e.Values = from.EAD, from.Count, from.Coupon, from.Maturity, from.Values
		}},
		{"rating", func(e, from *portfolio.Exposure) { e.PD, e.Rating = from.PD, from.Rating }},
		{"LGD", func(e, from *portfolio.Exposure) {
			e.LGD, e.LGDStdDev, e.LGDRho = from.LGD, from.LGDStdDev, from.LGDRho
		}},
		{"correlation", leanLike},
	} {
		for i, j := range match {
			if j != portfolio.Absent {
				step.take(&rows[i], &later[j])
			}
		}
		steps = append(steps, between(step.name, p, rows, dropped))
	}
	steps[0].Notes = notes
	return steps, nil
}

// matchRows returns the row of later, if any, that each of p's has become.
func matchRows(p *portfolio.Portfolio, later []portfolio.Exposure, numbered bool) (match []int, notes []string, err error) {
	type key struct{ obligor, id string }
	keys := func(rows []portfolio.Exposure) (all []key, named bool) {
		seen := map[string]int{}
		for _, e := range rows {
			k := key{e.Obligor, e.ID}
			if numbered {
				seen[e.Obligor]++
				k.id = fmt.Sprint(seen[e.Obligor])
			}
			all, named = append(all, k), named || e.Obligor != ""
		}
		return all, named
	}
	before, wasNamed := keys(p.Exposures)
	after, isNamed := keys(later)
	switch {
	case wasNamed != isNamed:
		return nil, nil, errors.New("credit: only one of the two tapes names obligors, so their rows cannot be matched: give both that column, or neither")
	case numbered && !wasNamed:
		notes = append(notes, "The tapes lack ids and obligors, so their rows are matched in order. If any were added or removed, the steps mean little, though their total is right.")
	case numbered:
		notes = append(notes, "A tape has no ids, so an obligor's rows are matched in order.")
	}
	index := make(map[key]int, len(after))
	for j, k := range after {
		index[k] = j
	}
	found := 0
	for _, k := range before {
		j, ok := index[k]
		if ok {
			found++
		} else {
			j = portfolio.Absent
		}
		match = append(match, j)
	}
	return match, append(notes, fmt.Sprintf("Of the rows to compare, %d match by obligor and id, %d are new and %d were repaid. "+
		"The steps are taken in the order shown, each on top of those before it; another order would share the same total otherwise.",
		found, len(after)-found, len(before)-found)), nil
}
