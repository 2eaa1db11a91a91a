package tape

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/check"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

const maxRatings = 10_000

// ReadRatings is credit.ReadRatings.
func ReadRatings(r io.Reader, s portfolio.ReadSettings) (*portfolio.Ratings, error) {
	if err := onlyFor(&s, "ReadRatings", "Columns"); err != nil {
		return nil, err
	}
	roles := indexRoles(&s)
	t, err := open(&s, r, ratingsKind, func(row, _ table.Row) int {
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
	return &portfolio.Ratings{PD: pds, Order: order, Provenance: t.provenance(s.Name)}, nil
}

func readScale(t *source, roles *roleIndex) (_ map[string]float64, order []string, _ error) {
	cols, _, err := roles.assign(t, nameIndex{}, func(r role) bool { return r == ratingRole || r == pdRole })
	if err != nil {
		return nil, nil, err
	}
	if cols[ratingRole] == absent && t.Header.Cell(0) == "" { // R and pandas leave the names of rows unnamed
		cols[ratingRole] = 0
	}
	for _, r := range []role{ratingRole, pdRole} {
		if cols[r] == absent {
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
			return nil, nil, t.Errorf(row, column.Index, "pd %s", check.OutsideUnitRange(pd))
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
