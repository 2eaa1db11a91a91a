package tape

import (
	"cmp"
	"io"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/check"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

const maxRatings = 10_000

var ratingsKind = kind{name: "ratings", flag: "ratings", content: "the PDs of ratings, for Ratings (-ratings)", settings: []string{"Columns"}, enough: 3}

// ReadRatings is credit.ReadRatings.
func ReadRatings(r io.Reader, s portfolio.ReadSettings) (*portfolio.Ratings, error) {
	roles := indexRoles(&s)
	scale, provenance, err := readBeside(&ratingsKind, r, s, roles.ratingsHeaderScore, roles.readRatings)
	if err != nil {
		return nil, err
	}
	scale.Provenance = provenance
	return scale, nil
}

func (x *roleIndex) ratingsHeaderScore(row, _ table.Row) int {
	has, n := x.named(row)
	if has[ratingRole] && has[pdRole] && !has[eadRole] {
		return 3
	}
	return min(n, 2)
}

func (x *roleIndex) readRatings(t *source) (*portfolio.Ratings, error) {
	if err := t.wrongKind(); err != nil && len(t.s.Columns) == 0 {
		return nil, err
	}
	cols, _, err := x.assign(t, table.Names{}, func(r role) bool { return r == ratingRole || r == pdRole })
	if err != nil {
		return nil, err
	}
	if cols[ratingRole] == absent && t.Header.Cell(0) == "" { // R and pandas leave the names of rows unnamed
		cols[ratingRole] = 0
	}
	for _, r := range []role{ratingRole, pdRole} {
		if cols[r] == absent {
			return nil, cmp.Or(x.unknownUnit(t, r), t.RowErrorf(t.Header, "no column is named %s; want a header with rating and pd, but found %.400s", r, text.QuoteSome(t.Header.Cells)))
		}
	}
	rows, err := t.Collect(maxRatings)
	if err != nil {
		return nil, err
	}
	column := x.column(t, pdRole, cols[pdRole])
	numbers := t.Numbers(t.Rows, []table.Column{column})
	scale := &portfolio.Ratings{PD: map[string]float64{}}
	rowOf := map[string]int{}
	for _, row := range rows {
		grade := row.Cell(cols[ratingRole])
		pd, err := numbers.At(&row, column)
		switch {
		case err != nil:
			return nil, err
		case !(0 <= pd && pd <= 1):
			return nil, t.Errorf(row, column.Index, "pd %s", check.OutsideUnitRange(pd))
		case grade == "":
			return nil, t.Errorf(row, cols[ratingRole], "the cell is empty, want a rating")
		case rowOf[grade] != 0:
			return nil, t.Errorf(row, cols[ratingRole], "row %d has the rating %.60q too", rowOf[grade], grade)
		}
		scale.PD[grade] = pd
		scale.Order = append(scale.Order, grade)
		rowOf[grade] = row.Number
	}
	var unused []int
	for col, header := range t.Header.Cells {
		if !slices.Contains(cols[:], col) && (header != "" || slices.ContainsFunc(rows, func(row table.Row) bool { return row.Cell(col) != "" })) {
			unused = append(unused, col)
		}
	}
	t.stateRoles(&cols)
	t.stateUnits(x, &cols, t.Rows)
	t.PassOver(unused...)
	return scale, nil
}
