package tape

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

type Ratings struct {
	PD          map[string]float64
	Order       []string // as the file had them
	File        portfolio.File
	Assumptions []string
	Warnings    []ci.Warning
}

const maxRatings = 10_000

// ReadRatings is credit.ReadRatings.
func ReadRatings(r io.Reader, s ReadSettings) (*Ratings, error) {
	if err := s.onlyFor("ReadRatings", "Columns"); err != nil {
		return nil, err
	}
	roles := indexRoles(&s)
	t, err := s.open(r, ratingsKind, func(row, _ table.Row) int {
		has, n := roles.named(row)
		if has[ratingRole] && has[pdRole] && !has[eadRole] {
			return 3
		}
		return min(n, 2)
	}, 3)
	if err != nil {
		return nil, err
	}
	if err := t.wrongKind(); err != nil && len(s.Columns) == 0 {
		return nil, fmt.Errorf("credit: %w", err)
	}
	pds, order, err := readScale(t, roles)
	if err := t.conclude(err); err != nil {
		return nil, err
	}
	return &Ratings{pds, order, portfolio.File{Name: s.Name, SHA256: t.SHA256}, t.assumptions, t.warnings}, nil
}

func readScale(t *source, roles *roleIndex) (_ map[string]float64, order []string, _ error) {
	cols, _, err := roles.assign(t, nameIndex{}, func(r role) bool { return r == ratingRole || r == pdRole })
	if err != nil {
		return nil, nil, err
	}
	if cols[ratingRole] == portfolio.Absent && t.Header.Cell(0) == "" { // R and pandas leave the names of rows unnamed
		cols[ratingRole] = 0
	}
	for _, r := range []role{ratingRole, pdRole} {
		if cols[r] == portfolio.Absent {
			return nil, nil, cmp.Or(roles.unknownUnit(t, r), t.RowErrorf(t.Header, "no column is named %s; want a header with rating and pd, but found %.400s", r, text.QuoteSome(t.Header.Cells)))
		}
	}
	rows, err := t.Collect(maxRatings)
	if err != nil {
		return nil, nil, err
	}
	column := roles.column(t, pdRole, cols[pdRole])
	numbers := t.Numbers(t.Rows, []table.Column{column})
	pds, rowOf := map[string]float64{}, map[string]int{}
	for _, row := range rows {
		grade := row.Cell(cols[ratingRole])
		pd, err := numbers.At(&row, column)
		switch {
		case err != nil:
			return nil, nil, err
		case !(0 <= pd && pd <= 1):
			return nil, nil, t.Errorf(row, column.Index, "pd %s", portfolio.OutsideUnitRange(pd))
		case grade == "":
			return nil, nil, t.Errorf(row, cols[ratingRole], "the cell is empty, want a rating")
		case rowOf[grade] != 0:
			return nil, nil, t.Errorf(row, cols[ratingRole], "row %d has the rating %.60q too", rowOf[grade], grade)
		}
		pds[grade], rowOf[grade], order = pd, row.Number, append(order, grade)
	}
	var idle []int
	for col, header := range t.Header.Cells {
		if !slices.Contains(cols[:], col) && (header != "" || slices.ContainsFunc(rows, func(row table.Row) bool { return row.Cell(col) != "" })) {
			idle = append(idle, col)
		}
	}
	t.stateRoles(&cols)
	t.stateUnits(roles, &cols, t.Rows)
	t.passOver(idle)
	return pds, order, nil
}

// Find returns the scale's name of a grade: as it is spelt or else, if only one fits,
// without regard to case, spaces and the kind of dash. Failing that, BBB- falls to
// BBB if the scale has no notches of it.
func (r *Ratings) Find(grade string) (found string, ok bool) {
	if _, ok := r.PD[grade]; ok {
		return grade, true
	}
	fits := 0
	for name := range r.PD {
		if portfolio.SameRating(name, grade) {
			found, fits = name, fits+1
		}
	}
	if fits > 0 {
		return found, fits == 1
	}
	names := slices.Sorted(maps.Keys(r.PD))
	if k := portfolio.MatchRating(names, grade); k != portfolio.Absent {
		return names[k], true
	}
	return "", false
}

// Ordered returns the grades from the best to the worst.
func (r *Ratings) Ordered() []string {
	var grades []string
	for grade := range r.PD {
		grades = append(grades, grade)
	}
	place := func(grade string) int { return slices.Index(r.Order, grade) }
	slices.SortFunc(grades, func(a, b string) int {
		return cmp.Or(cmp.Compare(r.PD[a], r.PD[b]), place(a)-place(b), cmp.Compare(a, b))
	})
	return grades
}
